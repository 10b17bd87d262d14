"""The path losses of a field campaign, and their preparation for a fit."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core.errors import warn
from pyforest._core.projection import GLOBE, reproject
from pyforest._core.results import Tabular
from pyforest._core.units import DB_PER_E_FOLD, FREQUENCY, LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray, Range, describe, real_scalar
from pyforest._scene.link import free_space_db
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._survey.distances import east_north_m, straight_lines_m

_CELL = Range(1e-3, 1e6, "between 0.001 and 1e6 metres")
_LENGTH = Range(0.0, 1e6)
_CELL_WAVELENGTHS = 20
_LOOSEST_MEAN_DB = 1.0
_GREATEST_GAIN_DB = 6.0  # A perfect reflection from the ground
_SAME_SITE_M = 50.0


@dataclass(frozen=True, eq=False)
class ExcessLosses(Tabular):
    """What `fit` needs of a campaign, from `Campaign.prepare`.

    Attributes
    ----------
    depth_m : numpy.ndarray
        The foliage on the straight line between the antennas; 0 for a place before the forest.
    loss_db : numpy.ndarray
        The local mean of the loss in excess of free space.
    at_least : numpy.ndarray of bool
        Where the true loss is this or more.
    samples : numpy.ndarray of int
        The readings behind each mean.
    """

    depth_m: FloatArray
    loss_db: FloatArray
    at_least: NDArray[np.bool_]
    samples: NDArray[np.int64]

    @property
    def noise_floor_db(self) -> FloatArray:
        """`at_least` as `fit` takes it: the loss where that is a bound, and infinite elsewhere."""
        return np.where(self.at_least, self.loss_db, np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Campaign(Tabular):
    """Path losses at places, from `read_campaign`. It prints as an account of the log.

    Each array has one value a place. What the log does not give is None.

    Attributes
    ----------
    path_loss_db : numpy.ndarray
        The whole loss between the antennas, free space included.
    at_least : numpy.ndarray of bool
        Where the true loss is this or more: a reading at the receiver's floor, or a lost packet.
    samples : numpy.ndarray of int
        The readings behind each loss: 1, but for `local_means`.
    distance_m : numpy.ndarray or None
        Over the ground if both ends' positions are known, and otherwise as logged.
    latitude_deg, longitude_deg, x_m, y_m : numpy.ndarray or None
        The end that moves, in WGS 84 or in the log's own projection.
    tx_latitude_deg, tx_longitude_deg, tx_x_m, tx_y_m : numpy.ndarray or None
        The fixed end.
    sender : numpy.ndarray of str, or None
        The name in each row.
    left_out : dict
        The number of rows that were left out, for each reason.
    notes : tuple of str
        What was changed or assumed in reading the rest.
    """

    path_loss_db: FloatArray
    at_least: NDArray[np.bool_]
    samples: NDArray[np.int64]
    distance_m: FloatArray | None = None
    latitude_deg: FloatArray | None = None
    longitude_deg: FloatArray | None = None
    x_m: FloatArray | None = None
    y_m: FloatArray | None = None
    tx_latitude_deg: FloatArray | None = None
    tx_longitude_deg: FloatArray | None = None
    tx_x_m: FloatArray | None = None
    tx_y_m: FloatArray | None = None
    sender: NDArray[np.object_] | None = None
    left_out: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def _of(cls, arrays: Mapping[str, Any], left_out: Mapping[str, int], notes: tuple[str, ...]) -> Campaign:
        single = {"samples": np.ones(len(arrays["path_loss_db"]), dtype=np.int64)}
        return cls(**{**single, **arrays}, left_out=dict(left_out), notes=notes)

    def _columns(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def __repr__(self) -> str:
        return f"<Campaign of {self.samples.sum():,} readings>"

    def __str__(self) -> str:
        loss, readings = self.path_loss_db, self.samples.sum()
        first = f"{readings:,} readings" + f" in {len(loss):,} local means" * bool(readings > len(loss))
        first += f": path loss {loss.min():.1f} to {loss.max():.1f} dB"
        if self.distance_m is not None:
            first += f", at {self.distance_m.min():,.0f} to {self.distance_m.max():,.0f} m"
        lines = [f'{self.at_least.sum():,} of the losses mean "at least this"'] * bool(self.at_least.any())
        lines += [f"left out: {count:,} with {reason}" for reason, count in self.left_out.items()]
        wrapped = (
            textwrap.fill(text, 88, initial_indent="  ", subsequent_indent="    ") for text in (*lines, *self.notes)
        )
        return "\n".join([first, *wrapped])

    def local_means(self, cell_m: float) -> Campaign:
        """The mean power in each square of ground, or in each step of distance if there are no coordinates.

        Senders are kept apart. Free space is taken out before the mean and put back at the mean distance.
        A mean is `at_least` if its clipped and lost readings leave it uncertain by more than 1 dB.

        Parameters
        ----------
        cell_m : float
            The side of a square.

        Returns
        -------
        Campaign
            With the places in the order in which they were first met.
        """
        first, cell = self._cells(real_scalar("cell_m", cell_m, _CELL))
        samples = np.bincount(cell, self.samples)

        def mean(values: FloatArray) -> FloatArray:
            return np.bincount(cell, values * self.samples) / samples

        arrays = {}
        for name, values in self._columns().items():
            if name.endswith(("_m", "_deg")):
                step = values - values[first][cell]
                step = step - 360 * np.round(step / 360) if name.endswith("longitude_deg") else step
                arrays[name] = values[first] + mean(step)
        loss = self.path_loss_db
        if self.distance_m is not None:
            loss = loss - 20 * np.log10(self.distance_m / arrays["distance_m"][cell])
        least = np.full(len(first), np.inf)
        np.minimum.at(least, cell, loss)
        power = np.exp((least[cell] - loss) / DB_PER_E_FOLD)
        # A reading that is a bound has a power between that bound and nothing.
        most, fewest = mean(power), mean(np.where(self.at_least, 0, power))
        at_least = fewest * np.exp(_LOOSEST_MEAN_DB / DB_PER_E_FOLD) < most
        arrays["path_loss_db"] = least - DB_PER_E_FOLD * np.log(np.where(at_least, most, (most + fewest) / 2))
        others = {"at_least": at_least, "samples": samples.astype(np.int64)}
        names = {} if self.sender is None else {"sender": self.sender[first]}
        return Campaign._of({**arrays, **others, **names}, self.left_out, self.notes)

    def _cells(self, cell_m: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first reading in each cell, and each reading's cell."""
        axes, fixed = self._on_plane(""), self._on_plane("tx_")
        if not axes or (not fixed and self.distance_m is not None):  # A lone position may be that of the fixed end.
            axes.append(self._distance_m())
        keys = [np.floor(axis / cell_m) for axis in axes]
        # A fixed end's logged position wanders, so it is cut more coarsely, and about its first value.
        keys += [np.round((axis - axis[0]) / max(cell_m, 2 * _SAME_SITE_M)) for axis in fixed]
        if self.sender is not None:
            numbers: dict[str, int] = {}
            keys.append(np.array([numbers.setdefault(name, len(numbers)) for name in self.sender]))
        cell = np.zeros(len(self.samples), dtype=np.intp)
        for key in keys:
            _, first, cell = np.unique(
                cell * len(cell) + np.unique(key, return_inverse=True)[1], return_index=True, return_inverse=True
            )
        order = np.argsort(first)
        return first[order], np.argsort(order)[cell]

    def _on_plane(self, end: str) -> list[FloatArray]:
        """An end's x and y, or its metres east and north of the first transmitter or place; empty if unknown."""
        given = self._columns()
        if f"{end}x_m" in given:
            return [given[f"{end}x_m"], given[f"{end}y_m"]]
        if f"{end}latitude_deg" not in given:
            return []
        origin = "tx_" if "tx_latitude_deg" in given else ""
        places = given[f"{end}latitude_deg"], given[f"{end}longitude_deg"]
        return list(east_north_m(*places, given[f"{origin}latitude_deg"][0], given[f"{origin}longitude_deg"][0]))

    def _distance_m(self) -> FloatArray:
        if self.distance_m is None:
            raise self._no_transmitter()
        return self.distance_m

    def _no_transmitter(self) -> ValueError:
        name = "tx_position= (--tx-position)" if self.x_m is None else "tx_position_m= (--tx-position-m)"
        return ValueError(f"the log does not say where the transmitter is; read it with {name}")

    def positions_m(self, scene: Scene, tx: Antenna, *, height_m: float = 1.5) -> FloatArray:
        """The places in a scene, as rows of x, y and height.

        Projected coordinates are taken to be the scene's. Degrees go through `Scene.position` in a scene with a
        ``crs``, and in any other become metres east and north of `tx`.

        Parameters
        ----------
        scene : Scene
            The site.
        tx : Antenna
            The fixed end, in that scene.
        height_m : float
            The height of the moving antenna above the ground.
        """
        for name, value, kind in (("scene", scene, Scene), ("tx", tx, Antenna)):
            if not isinstance(value, kind):
                raise ValueError(f"{name} must be of type {kind.__name__}, got {describe(value)}")
        height = real_scalar("height_m", height_m, _LENGTH)
        places, fixed, site = self._on_plane(""), self._on_plane("tx_"), np.array(tx.position_m[:2])
        if not places:
            raise ValueError("the log has distances but no coordinates, so it has no places in a scene; give edge_m")
        ground = np.column_stack(places)
        if self.latitude_deg is not None and self.longitude_deg is not None and self._is_in_degrees_on(scene):
            ground = scene.position(self.latitude_deg, self.longitude_deg, height)[:, :2]
            fixed = fixed and self._on_map(scene, "tx_")
        elif self.x_m is None:
            if not fixed:
                raise self._no_transmitter()
            site_in_log = np.median(fixed, axis=1)
            ground += site - site_in_log
            site = site_in_log
        if fixed and (apart := np.hypot(fixed[0] - site[0], fixed[1] - site[1]).max()) > _SAME_SITE_M:
            raise ValueError(
                f"the log's transmitter is up to {apart:,.0f} m from tx; read one sender with sender= (--sender), "
                "or give its position with tx_position= (--tx-position) or tx_position_m= (--tx-position-m)"
            )
        return np.column_stack([ground, np.full(len(ground), height)])

    def _is_in_degrees_on(self, scene: Scene) -> bool:
        return self.x_m is None and self.latitude_deg is not None and scene.crs is not None

    def _on_map(self, scene: Scene, end: str) -> list[FloatArray]:
        """An end's degrees as the x and y of a scene with a crs, however far off the map."""
        given = self._columns()
        return list(reproject(GLOBE, str(scene.crs), given[f"{end}longitude_deg"], given[f"{end}latitude_deg"]))

    def _within(self, scene: Scene) -> Campaign:
        """Without the places off the map. If that is all of them they stay, for `positions_m` to refuse."""
        if not self._is_in_degrees_on(scene):
            return self
        (x, y), (west, south, east, north) = self._on_map(scene, ""), scene.bounds_m
        inside = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        if inside.all() or not inside.any():
            return self
        left_out = self.left_out | {"a place off the map": int(self.samples[~inside].sum())}
        return Campaign._of({name: values[inside] for name, values in self._columns().items()}, left_out, self.notes)

    def prepare(
        self,
        frequency_ghz: float,
        *,
        edge_m: float | None = None,
        scene: Scene | None = None,
        tx: Antenna | None = None,
        height_m: float = 1.5,
        cell_m: float | None = None,
    ) -> ExcessLosses:
        """Local means of the excess over free space, against depth in foliage. Give `edge_m`, or `scene` and `tx`.

        Parameters
        ----------
        frequency_ghz : float
            The link's frequency.
        edge_m : float, optional
            The distance from the transmitter to the forest, along every path; 0 if it stands among the trees.
        scene, tx, height_m
            As in `positions_m`. Depth and distance are then those of the straight line between the antennas.
        cell_m : float, optional
            As in `local_means`; 20 wavelengths by default. With 0, every reading is kept.

        Warns
        -----
        ValidityWarning
            If the losses are well under that of free space, or no path crosses foliage.
        """
        frequency = real_scalar("frequency_ghz", frequency_ghz, FREQUENCY)
        if (edge_m is None) == (scene is None) or (scene is None) != (tx is None):
            raise ValueError("give either edge_m, the distance from the transmitter to the forest, or scene and tx")
        cell = _CELL_WAVELENGTHS * LIGHT_M_PER_NS / frequency if cell_m is None else cell_m
        means = self.local_means(cell) if real_scalar("cell_m", cell, Range(0.0, np.inf)) else self
        if scene is None or tx is None:
            distance = means._distance_m()
            depth = np.maximum(distance - real_scalar("edge_m", edge_m, _LENGTH), 0)
        else:
            places = means.positions_m(scene, tx, height_m=height_m)
            distance, depth = straight_lines_m(scene._cached_site, tx, places)
            if count := np.count_nonzero(np.isnan(depth)):
                raise ValueError(
                    f"the way to {count:,} of {len(depth):,} places is off the rasters or crosses a place with no "
                    'data; drop them or, if such places are open ground, read the rasters with missing="open"'
                )
        loss = means.path_loss_db - free_space_db(distance, frequency)
        if (middle := np.median(loss)) < -_GREATEST_GAIN_DB:
            doubts = "the link budget, the frequency and the unit of the distances"
            warn(f"the median loss is {-middle:.1f} dB less than that of free space; check {doubts}")
        if not depth.any():
            warn(f"no path crosses any foliage; check {'edge_m' if scene is None else 'the scene and the heights'}")
        return ExcessLosses(depth, loss, means.at_least, means.samples)
