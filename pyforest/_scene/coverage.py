"""A map of the loss from one transmitter."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits, memory
from pyforest._core.errors import ConvergenceWarning, warn
from pyforest._core.optional import optional_module
from pyforest._core.plausible import BUDGET, THRESHOLD
from pyforest._core.results import Record
from pyforest._core.validate import (
    Bounds,
    FloatArray,
    Range,
    checked_bounds,
    optional_scalar,
    real_scalar,
)
from pyforest._files.writing.columns import for_how_long
from pyforest._files.writing.geotiff import geotiff_bytes
from pyforest._scene.chance import SPREAD_DB, chance_of
from pyforest._scene.link import free_space_db
from pyforest._scene.map_view import MapView, level_cells, save_map
from pyforest._signal.rice import AVAILABILITY, tone_margin_db
from pyforest._site.antenna import Antenna, checked_antenna
from pyforest._site.ranges import COORDINATE, GAP_REMEDY, HEIGHT, OFFSET
from pyforest._site.site import AnySite, Site
from pyforest._site.transect import ProfileSite
from pyforest._solve.cell_scatter import METHOD_ERROR_DB
from pyforest._solve.method import Method
from pyforest._solve.places import powers_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELL = Range(0.01, 1e5, "between 0.01 and 100,000 metres")
_REACH = Range(0.01, 1e8, "between 0.01 metres and 100,000 km")
NO_FADING = "it is the scattered power that fades, so a map with scatter=False has no fade margin"
_BOUNDS_OPTION = "bounds_m= (--map-bounds-m)"
_BYTES_A_CELL = 200
_MARGIN = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Record):
    """The result of `Scene.coverage`. Each map is indexed [y, x], and row 0 is southmost.

    A cell is NaN if the way to it crosses a place with no data, or if it is beyond `reach_m`.

    Attributes
    ----------
    x_m, y_m : ndarray
        The cells' centres.
    loss_db, error_db, path_loss_db, coherent, diffuse : ndarray
        As for a `Link` to the receiver at each centre. With the wave, `error_db` holds the method's error too.
    cell_m, height_m, frequency_ghz : float
        As they were given.
    tx : Antenna
        The transmitter.
    scatter : bool
        False for a quick look, which leaves out the scattered power.
    reach_m, rx
        As they were given, or None.
    """

    x_m: FloatArray
    y_m: FloatArray
    loss_db: FloatArray
    error_db: FloatArray
    path_loss_db: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    cell_m: float
    height_m: float
    frequency_ghz: float
    tx: Antenna
    scatter: bool
    _site: AnySite = field(compare=False)
    reach_m: float | None = None
    _by_wave: bool = field(default=True, compare=False)
    rx: Antenna | None = None

    @property
    def crs(self) -> str | None:
        """The projection of `x_m` and `y_m`, as WKT, or None if the scene has none."""
        return self._site.crs

    @property
    def bounds_m(self) -> Bounds:
        """The outer edges: west, south, east and north."""
        return grid_bounds(self.x_m, self.y_m, self.cell_m)

    @property
    def _within_reach(self) -> NDArray[np.bool_]:
        return _within(self.x_m, self.y_m, self.tx, self.reach_m)

    @property
    def unknown_cells(self) -> int:
        """The number of cells within reach that are NaN."""
        return int(np.count_nonzero(np.isnan(self.loss_db) & self._within_reach))

    def __repr__(self) -> str:
        return f"<Coverage of {len(self.x_m):,} by {len(self.y_m):,} cells of {self.cell_m:g} m>"

    def with_offset(self, offset_db: float) -> Coverage:
        """The map with a calibration's offset added to every loss.

        Parameters
        ----------
        offset_db : float
            That of a `Calibration` or a `SavedCalibration`, whose forest the map was made with.
        """
        offset_db = real_scalar("offset_db", offset_db, OFFSET)
        share = 10 ** (-offset_db / 10)
        loss_db, path_loss_db = self.loss_db + offset_db, self.path_loss_db + offset_db
        coherent, diffuse = self.coherent * share, self.diffuse * share
        return replace(self, loss_db=loss_db, path_loss_db=path_loss_db, coherent=coherent, diffuse=diffuse)

    def fade_margin_db(self, availability: float) -> FloatArray:
        """How far below its mean the level of one tone may fall, in each cell. See `Channel.fade_margin_db`.

        Parameters
        ----------
        availability : float
            The share of the time for which the margin is enough, such as 0.99.
        """
        availability = real_scalar("availability", availability, AVAILABILITY)
        if not self.scatter:
            raise ValueError(NO_FADING)
        return tone_margin_db(self.coherent, self.diffuse, availability)

    def received_dbm(self, budget_db: float, *, availability: float | None = None) -> FloatArray:
        """The level in each cell. Where `error_db` is infinite, it is no answer, and must not be relied on.

        Parameters
        ----------
        budget_db : float
            The transmitted power in dBm, plus both antennas' peak gains, less cable losses.
        availability : float, optional
            Gives the level that is exceeded for this share of the time. By default, it is the mean power.
        """
        mean = real_scalar("budget_db", budget_db, BUDGET) - self.path_loss_db
        return mean if availability is None else mean - self.fade_margin_db(availability)

    def covered_share(self, threshold_dbm: float, *, budget_db: float, availability: float | None = None) -> float:
        """The share of the known cells that receive at least a given level. `unknown_cells` counts the others.

        A cell whose `error_db` is infinite has no answer. It is among the known cells, and is never covered.

        Parameters
        ----------
        threshold_dbm : float
            The lowest level that the receiver can use.
        budget_db, availability : float
            As for `received_dbm`.

        Returns
        -------
        float
            From 0 to 1, or NaN if no cell is known.
        """
        threshold_dbm = real_scalar("threshold_dbm", threshold_dbm, THRESHOLD)
        level, known = self._answered_dbm(budget_db, availability), int(np.sum(~np.isnan(self.loss_db)))
        return int(np.count_nonzero(level >= threshold_dbm)) / known if known else math.nan

    def chance(
        self, threshold_dbm: float, *, budget_db: float, spread_db: float = SPREAD_DB, availability: float | None = None
    ) -> FloatArray:
        """The odds, from 0 to 1, that the real level in each cell reaches a threshold, though the model errs.

        They are 0 where `error_db` is infinite, and NaN in an unknown cell.

        Parameters
        ----------
        threshold_dbm, budget_db, availability : float
            As for `covered_share`.
        spread_db : float
            The model's RMS error against measurements. A calibration has its own.
        """
        level_dbm = self.received_dbm(budget_db, availability=availability)
        return np.asarray(chance_of(level_dbm, self.error_db, threshold_dbm, spread_db))

    def _answered_dbm(self, budget_db: float, availability: float | None) -> FloatArray:
        return np.where(np.isinf(self.error_db), math.nan, self.received_dbm(budget_db, availability=availability))

    def _bands(self, budget_db: float | None = None, availability: float | None = None) -> dict[str, FloatArray]:
        bands = {"path_loss_db": self.path_loss_db, "error_db": self.error_db, "loss_db": self.loss_db}
        if availability is not None:
            bands["fade_margin_db"] = self.fade_margin_db(availability)
        if budget_db is not None:
            bands["received_dbm"] = self._answered_dbm(budget_db, availability)
        return bands

    def _tags(self, budget_db: float | None = None, availability: float | None = None) -> dict[str, float]:
        tags = {"frequency_ghz": self.frequency_ghz, "height_m": self.height_m, "scatter": int(self.scatter)}
        mast = dict(zip(("tx_x_m", "tx_y_m", "tx_height_m"), self.tx.position_m.tolist(), strict=True))
        given = {"budget_db": budget_db, "availability": availability, "reach_m": self.reach_m}
        return tags | mast | {name: float(value) for name, value in given.items() if value is not None}

    def _title(self, source: str | None = None) -> str:
        source = source or f"a {self.tx.position_m[2]:g} m mast"
        title = f"{self.frequency_ghz:g} GHz from {source}, to {self.height_m:g} m above the ground"
        return title if self.scatter else f"{title}, without the scattered power"

    def _geotiff(self, budget_db: float | None, availability: float | None) -> bytes:
        reach = {} if self.reach_m is None else {"within_reach": self._within_reach}
        bands, (west, south, *_) = self._bands(budget_db, availability) | reach, self.bounds_m
        tags = {name: repr(value) for name, value in self._tags(budget_db, availability).items()}
        return geotiff_bytes(bands, west_m=west, south_m=south, cell_m=self.cell_m, crs=self.crs, tags=tags)

    def _view(self, budget_db: float | None, availability: float | None) -> MapView:
        level = self.received_dbm(0 if budget_db is None else budget_db, availability=availability)
        when = for_how_long(availability)
        words = f"received level{when} (dBm)", self._title()
        cells = level_cells(level, self.error_db, self._by_wave, self._within_reach, *words)
        if budget_db is None:
            cells = cells._replace(values=-cells.values, label=f"path loss{when} (dB)", higher_is_better=False)
        return MapView(self._site, self.bounds_m, {"mast": self.tx.position_m.tolist()}, cells)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        budget_db: float | None = None,
        availability: float | None = None,
        threshold_dbm: float | None = None,
        colour_range_db: Sequence[float] | None = None,
        credit: str | None = None,
        spread_db: float = SPREAD_DB,
        classes: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write a GeoTIFF with the bands `path_loss_db`, `error_db` and `loss_db`; a ``.kmz``; or an ``.html`` page.

        With `reach_m`, the last band is `within_reach`. The ``.ovr`` and ``.aux.xml`` files that a GIS kept of an
        earlier map of this name are removed.

        Parameters
        ----------
        path, overwrite : Any
            As for `Forest.save`.
        budget_db, availability : float, optional
            As for `received_dbm`. An availability adds the band `fade_margin_db`, and then a budget `received_dbm`,
            which is NaN in a cell with no answer.
        threshold_dbm, colour_range_db, credit : optional
            For a ``.kmz``, as for `plot`. Cells under the threshold are left clear.
        spread_db, classes : optional
            A web page shows good, marginal and none, by the `chance` of the threshold. With `classes`, so does a KMZ.
        """
        style = {"threshold_dbm": threshold_dbm, "colour_range_db": colour_range_db, "credit": credit}
        geotiff, view = partial(self._geotiff, budget_db, availability), partial(self._view, budget_db, availability)
        save_map(path, overwrite, geotiff, view, spread_db, classes, **style)

    def to_xarray(self) -> Any:
        """The maps, with the dimensions y and x."""
        maps = {name: (("y", "x"), values.copy()) for name, values in self._bands().items()}
        attributes = self._tags() | ({"crs": self.crs} if self.crs else {})
        return optional_module("xarray", "dask").Dataset(maps, {"y": self.y_m, "x": self.x_m}, attributes)

    def plot(
        self,
        *,
        budget_db: float | None = None,
        threshold_dbm: float | None = None,
        availability: float | None = None,
        colour_range_db: Sequence[float] | None = None,
        credit: str | None = None,
    ) -> Figure:
        """Draw the path loss beside the canopy, or with a budget the received level.

        Parameters
        ----------
        budget_db, availability : float, optional
            As for `received_dbm`. With no budget, the fade margin is added to the path loss.
        threshold_dbm : float, optional
            Outlines the area that receives this level. It needs a budget.
        colour_range_db : (float, float), optional
            The ends of the colour bar. By default they are 60 and 160 dB, or with a budget -140 and -40 dBm.
        credit : str, optional
            A line under the picture, for the source of the rasters.
        """
        return self._view(budget_db, availability).styled(threshold_dbm, colour_range_db, credit).figure()


class Area(NamedTuple):
    """The arguments of `Scene.coverage` that say where its cells are, and what receives there."""

    cell_m: float
    height_m: float
    reach_m: float | None
    bounds_m: Bounds | None
    rx: Antenna | None

    @classmethod
    def of(cls, cell_m: Any, height_m: Any, reach_m: Any, bounds_m: Any, rx: Any) -> Area:
        if rx is not None and checked_antenna("rx", rx).target_m is not None:
            raise ValueError("a map's receiver is at many places, so give it an azimuth, or no aim to face the mast")
        sizes = real_scalar("cell_m", cell_m, _CELL), real_scalar("height_m", height_m, HEIGHT)
        reach_m = optional_scalar("reach_m", reach_m, _REACH)
        return cls(
            *sizes, reach_m, None if bounds_m is None else checked_bounds(_BOUNDS_OPTION, bounds_m, COORDINATE), rx
        )


def map_grid(site: AnySite, masts: Sequence[Antenna], area: Area) -> tuple[FloatArray, FloatArray]:
    """The x and y of the cells' centres."""
    cell_m, _, reach_m, bounds_m, _ = area
    places = np.array([mast.position_m[:2] for mast in masts])
    first, last = places.min(axis=0), places.max(axis=0)
    low, high = np.reshape(bounds_m or _default_bounds(site, first, last), (2, 2))
    if bounds_m is None and reach_m is not None:
        # Whole cells are cut off, so the others stay where they were.
        low = low + cell_m * np.maximum((first - reach_m - low) // cell_m, 0)
        high = np.minimum(high, low + cell_m * np.ceil((last + reach_m - low) / cell_m))
    spans = ((high - low) / cell_m).tolist()
    what = f"the number of the map's cells, which a larger cell_m= (--cell-m) or a smaller {_BOUNDS_OPTION} lowers,"
    limits.check_limit(what, math.prod(max(n, 1) for n in spans), limits.MAP_CELLS)
    x, y = (edge + cell_m * (np.arange(max(int(n + 0.5), 1)) + 0.5) for edge, n in zip(low, spans, strict=True))
    for mast in masts:
        site.check_inside("tx", mast.position_m)
    nearest_m = min(math.hypot(np.abs(x - east).min(), np.abs(y - north).min()) for east, north in places)
    if reach_m is not None and nearest_m > reach_m:
        raise ValueError(f"no cell of the map has its centre within reach_m= (--reach-m), {reach_m:g} m, of a mast")
    return x, y


def grid_bounds(x_m: FloatArray, y_m: FloatArray, cell_m: float) -> Bounds:
    """The outer edges of the cells with these centres."""
    half = cell_m / 2
    return float(x_m[0] - half), float(y_m[0] - half), float(x_m[-1] + half), float(y_m[-1] + half)


def solve_cells(site: AnySite, tx: Antenna, x: FloatArray, y: FloatArray, area: Area, method: Method) -> Coverage:
    """Those with these centres."""
    cell_m, height_m, reach_m, _, rx = area
    memory.require(_BYTES_A_CELL * x.size * y.size)
    maps = np.full((5, len(y), len(x)), math.nan)
    if (is_within := _within(x, y, tx, reach_m)).any():
        positions = np.stack(np.broadcast_arrays(x, y[:, np.newaxis], height_m), axis=-1)[is_within]
        maps[:, is_within] = powers_at(site, tx, positions, method, rx)
    loss, error, coherent, diffuse, path_loss = maps
    path_loss[:] = loss + free_space_db(maps[-1], method.frequency_ghz)  # It takes the distance's place.
    given = cell_m, height_m, method.frequency_ghz, tx, method.scatter
    return Coverage(x, y, loss, error, path_loss, coherent, diffuse, *given, site, reach_m, method.diffraction, rx)


def warn_of_cells(maps: Sequence[Coverage], tolerance_db: float, names: Sequence[str] = ()) -> None:
    """Count the cells that are unknown, and those that missed the tolerance. Of several masts, name theirs."""

    def whose(counts: Sequence[int]) -> str:
        listed = [f"{name!r} has {count:,}" for name, count in zip(names, counts, strict=False) if count]
        return f" ({', '.join(listed[:5])}{', and others more' * (len(listed) > 5)})" * (len(names) > 1)

    cells = f"of {sum(np.count_nonzero(area._within_reach) for area in maps):,} cells"
    cells += f" in the maps of {len(maps):,} masts" * (len(maps) > 1)
    if count := sum(unknown := [area.unknown_cells for area in maps]):
        warn(
            f"{count:,} {cells} are NaN, because the way to them is off the rasters or crosses a place with no data"
            f"{whose(unknown)}; {GAP_REMEDY}"
        )
    missed = [_missed(area, tolerance_db) for area in maps]
    if count := sum(map(len, missed)):
        rare = sum(int(np.isinf(errors_db).sum()) for errors_db in missed)
        warn(
            f"{count:,} {cells} did not reach the tolerance of {tolerance_db:g} dB, as error_db shows"
            + whose(list(map(len, missed)))
            + f". In {rare:,} of them it is inf, and there is no answer: the power is too rare to sample" * bool(rare),
            ConvergenceWarning,
        )


def _missed(area: Coverage, tolerance_db: float) -> FloatArray:
    """The errors that sampling has left too large. With the wave, an infinite one marks only the bound on the loss."""
    is_missed = area.error_db > math.hypot(tolerance_db, METHOD_ERROR_DB * area._by_wave) * (1 + 1e-9)
    return area.error_db[is_missed & ~(area._by_wave & np.isinf(area.error_db))]


def _within(x_m: FloatArray, y_m: FloatArray, tx: Antenna, reach_m: float | None) -> NDArray[np.bool_]:
    return np.hypot(x_m - tx.position_m[0], y_m[:, np.newaxis] - tx.position_m[1]) <= (reach_m or math.inf)


def _default_bounds(site: AnySite, first: FloatArray, last: FloatArray) -> Bounds:
    """The rasters' extent, a strip along a profile, or a little more than the stands and the masts' least and most."""
    if isinstance(site, ProfileSite):
        west, east = site.bounds_m[::2]
        return west, first[1] - _MARGIN * (east - west), east, last[1] + _MARGIN * (east - west)
    if not isinstance(site, Site):
        return site.bounds_m
    if not site.stands:
        raise ValueError(f"this scene has no stands to give the map its extent, so give {_BOUNDS_OPTION}")
    low, high = np.minimum(site.bounds_m[:2], first), np.maximum(site.bounds_m[2:], last)
    margin = _MARGIN * (high - low).max()
    return checked_bounds(_BOUNDS_OPTION, [*(low - margin), *(high + margin)], COORDINATE)
