"""The maps of several masts on one grid: the strongest level, the best server, and what each mast adds."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import memory
from pyforest._core.plausible import BUDGET, THRESHOLD
from pyforest._core.progress import progress_bar
from pyforest._core.results import Record
from pyforest._core.validate import Bounds, FloatArray, describe, real_scalar, whole_number
from pyforest._files.writing.columns import for_how_long
from pyforest._files.writing.geotiff import NETWORK_STAMP, geotiff_bytes
from pyforest._scene.chance import SPREAD_DB, chance_of
from pyforest._scene.coverage import NO_FADING, Area, Coverage, grid_bounds, map_grid, solve_cells, warn_of_cells
from pyforest._scene.map_view import MapView, level_cells, save_map
from pyforest._scene.relays import Relay, best_relays
from pyforest._signal.rice import AVAILABILITY
from pyforest._site.antenna import checked_antenna
from pyforest._site.site import AnySite, check_heights
from pyforest._solve.method import Method

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_SERVER = -1
_MAPS = ("loss_db", "error_db", "path_loss_db", "coherent", "diffuse")
_NOT_TEXT = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_BYTES_A_CELL, _BYTES_A_SOLVED_CELL = 60, 40

Mask = NDArray[np.bool_]


class _Best(NamedTuple):
    """The masts taken together."""

    received_dbm: FloatArray
    server: NDArray[np.intp]
    error_db: FloatArray
    """The best server's. It is infinite where no mast has an answer, and NaN where none knows the cell."""
    within_reach: Mask


@dataclass(frozen=True, eq=False, repr=False)
class Network(Record):
    """The result of `Scene.network`. Each array is indexed [y, x], and row 0 is southmost.

    A mast does not serve a cell for which it has no answer, where its ``error_db`` is infinite.

    Attributes
    ----------
    names : tuple of str
        The masts, in the order given.
    budget_db : tuple of float
        One for each name.
    x_m, y_m : ndarray
        The cells' centres.
    availability : float or None
        As it was given.
    """

    names: tuple[str, ...]
    budget_db: tuple[float, ...]
    x_m: FloatArray
    y_m: FloatArray
    availability: float | None
    _parts: tuple[Coverage, ...]
    """Each mast's map, cut to its reach, so that a county's masts fit in memory."""

    @property
    def maps(self) -> Mapping[str, Coverage]:
        """Each mast's own map by its name, on the network's grid."""
        return _Maps(self)

    @property
    def received_dbm(self) -> FloatArray:
        """The strongest level in each cell. It is NaN where no mast has an answer."""
        return self._cached_best.received_dbm

    @property
    def best_server(self) -> NDArray[np.intp]:
        """The index in `names` of the mast that gives that level, or -1 where none does."""
        return self._cached_best.server

    @property
    def crs(self) -> str | None:
        """The projection of `x_m` and `y_m`, as WKT, or None if the scene has none."""
        return self._parts[0].crs

    @property
    def bounds_m(self) -> Bounds:
        """The outer edges: west, south, east and north."""
        return grid_bounds(self.x_m, self.y_m, self._parts[0].cell_m)

    def __repr__(self) -> str:
        return f"<Network of {self._counted()}, on {len(self.x_m):,} by {len(self.y_m):,} cells>"

    def with_offset(self, offset_db: float) -> Network:
        """The network with a calibration's offset added to every loss, as by `Coverage.with_offset`."""
        return replace(self, _parts=tuple(part.with_offset(offset_db) for part in self._parts))

    def ranking(self, threshold_dbm: float) -> list[tuple[str, float]]:
        """The masts in the order to build them: each is the one that adds most to those before it.

        This greedy order starts with the best single mast. Its first two need not be the best pair.

        Parameters
        ----------
        threshold_dbm : float
            The lowest level that the receiver can use.

        Returns
        -------
        list of (str, float)
            A name, and the share that is covered with that mast and those before it. The share is of the cells that
            are within some mast's reach and not unknown, or NaN if there are none.
        """
        known, total, ranked = np.count_nonzero(~np.isnan(self._cached_best.error_db)), 0, []
        left, is_dark = self._covered(threshold_dbm), np.ones(self.received_dbm.shape, dtype=bool)
        while left:
            gains = {name: int(np.count_nonzero(is_dark[window] & cells)) for name, (window, cells) in left.items()}
            name = max(gains, key=gains.__getitem__)
            window, cells = left.pop(name)
            is_dark[window] &= ~cells
            total += gains[name]
            ranked.append((name, total / int(known) if known else math.nan))
        return ranked

    def chance(self, threshold_dbm: float, *, spread_db: float = SPREAD_DB) -> FloatArray:
        """The odds that the best server reaches a threshold in each cell. See `Coverage.chance`."""
        return np.asarray(chance_of(self.received_dbm, self._cached_best.error_db, threshold_dbm, spread_db))

    def relays(self, threshold_dbm: float, count: int = 5) -> list[Relay]:
        """The places that hear all of the masts best, well apart, with the best first.

        Parameters
        ----------
        threshold_dbm : float
            The lowest level that a receiver can use.
        count : int
            The most to give. There are none if no cell has an answer for every mast.
        """
        threshold_dbm, maps = real_scalar("threshold_dbm", threshold_dbm, THRESHOLD), self.maps
        levels = (maps[name]._answered_dbm(b, self.availability) for name, b in zip(maps, self.budget_db, strict=True))
        margins = {name: level - threshold_dbm for name, level in zip(maps, levels, strict=True)}
        return best_relays(margins, maps[self.names[0]], whole_number("count", count, 1, 1000))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        threshold_dbm: float | None = None,
        colour_range_db: Sequence[float] | None = None,
        credit: str | None = None,
        spread_db: float = SPREAD_DB,
        classes: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write a GeoTIFF with the bands `received_dbm`, `best_server` and `error_db`.

        The arguments are those of `Coverage.save`, and so are ``.kmz`` and ``.html`` files.
        """
        style = {"threshold_dbm": threshold_dbm, "colour_range_db": colour_range_db, "credit": credit}
        save_map(path, overwrite, self._geotiff, self._view, spread_db, classes, **style)

    def plot(
        self,
        *,
        threshold_dbm: float | None = None,
        colour_range_db: Sequence[float] | None = None,
        credit: str | None = None,
    ) -> Figure:
        """Draw the canopy, the strongest level and the best server. The arguments are those of `Coverage.plot`."""
        return self._view().styled(threshold_dbm, colour_range_db, credit).figure()

    def _window(self, part: Coverage) -> tuple[slice, slice]:
        row, column = np.searchsorted(self.y_m, part.y_m[0]), np.searchsorted(self.x_m, part.x_m[0])
        return slice(row, row + len(part.y_m)), slice(column, column + len(part.x_m))

    @cached_property
    def _cached_levels(self) -> list[FloatArray]:
        pairs = zip(self._parts, self.budget_db, strict=True)
        return [part._answered_dbm(budget_db, self.availability) for part, budget_db in pairs]

    @cached_property
    def _cached_best(self) -> _Best:
        shape = len(self.y_m), len(self.x_m)
        level, error = np.full((2, *shape), math.nan)
        best = _Best(level, np.full(shape, NO_SERVER), error, np.zeros(shape, dtype=bool))
        for index, (part, own) in enumerate(zip(self._parts, self._cached_levels, strict=True)):
            level, server, error, _ = (array[self._window(part)] for array in best)
            wins = (own > level) | (np.isnan(level) & ~np.isnan(part.error_db))
            level[wins], error[wins] = own[wins], part.error_db[wins]
            server[wins & (own > -math.inf)] = index
            best.within_reach[self._window(part)] |= part._within_reach
        for array in best:
            array.flags.writeable = False
        return best

    def _covered(self, threshold_dbm: float) -> dict[str, tuple[tuple[slice, slice], Mask]]:
        """Each mast's window of the grid, and the cells in it that the mast covers alone."""
        threshold_dbm = real_scalar("threshold_dbm", threshold_dbm, THRESHOLD)
        masts = zip(self.names, self._parts, self._cached_levels, strict=True)
        return {name: (self._window(part), level >= threshold_dbm) for name, part, level in masts}

    def _counted(self) -> str:
        return f"{len(self.names):,} mast{'s' * (len(self.names) > 1)}"

    def _title(self) -> str:
        return self._parts[0]._title(self._counted())

    def _geotiff(self) -> bytes:
        best, first, (west, south, *_) = self._cached_best, self._parts[0], self.bounds_m
        server = np.where(best.server == NO_SERVER, math.nan, best.server)
        bands: dict[str, Any] = {"received_dbm": best.received_dbm, "best_server": server, "error_db": best.error_db}
        if first.reach_m is not None:
            bands["within_reach"] = best.within_reach
        shared = {name: value for name, value in first._tags(None, self.availability).items() if name[:3] != "tx_"}
        positions = [part.tx.position_m.tolist() for part in self._parts]
        masts = {"names": self.names, "budget_db": self.budget_db, "position_m": positions}
        tags = {name: json.dumps(value) for name, value in (shared | masts).items()}
        place: dict[str, Any] = {"west_m": west, "south_m": south, "cell_m": first.cell_m, "crs": self.crs}
        return geotiff_bytes(bands, **place, tags=tags, stamp=NETWORK_STAMP)

    def _views(self) -> dict[str, MapView]:
        masts = zip(self.names, self._parts, self.budget_db, strict=True)
        return {name: part._view(budget_db, self.availability) for name, part, budget_db in masts}

    def _view(self) -> MapView:
        best, label = self._cached_best, f"strongest level{for_how_long(self.availability)} (dBm)"
        by_wave = self._parts[0]._by_wave
        cells = level_cells(best.received_dbm, best.error_db, by_wave, best.within_reach, label, self._title())
        masts_m = {name: part.tx.position_m.tolist() for name, part in zip(self.names, self._parts, strict=True)}
        return MapView(self._parts[0]._site, self.bounds_m, masts_m, cells, best.server, parts=self._views)


class _Maps(Mapping[str, Coverage]):
    """Spreads a mast's map over the whole grid when it is asked for."""

    def __init__(self, network: Network) -> None:
        self._network, self._parts = network, dict(zip(network.names, network._parts, strict=True))

    def __getitem__(self, name: str) -> Coverage:
        network, part = self._network, self._parts[name]
        if part.loss_db.size == network.x_m.size * network.y_m.size:
            return part
        maps: dict[str, Any] = {field: np.full((len(network.y_m), len(network.x_m)), math.nan) for field in _MAPS}
        for field, whole in maps.items():
            whole[network._window(part)] = getattr(part, field)
        return replace(part, x_m=network.x_m, y_m=network.y_m, **maps)

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __repr__(self) -> str:
        return f"<The maps of {describe(list(self))}>"


def check_mast(site: AnySite, name: Any, mast: Any, *, needs_aim: bool = True) -> None:
    """Refuse now what would fail only when this mast's turn came."""
    if not isinstance(name, str) or not name.strip() or _NOT_TEXT.search(name):
        raise ValueError(f"a mast's name must be one line of text, got {describe(name)}")
    site.check_inside(f"the mast {name!r}", checked_antenna(f"the mast {name!r}", mast).position_m)
    if needs_aim and mast._needs_aim:
        raise ValueError(f"the mast {name!r} has a beam, and no one receiver to face; give it an azimuth")


def solve_network(
    site: AnySite, masts: Any, budget_db: Any, availability: float | None, area: Area, method: Method
) -> Network:
    """The masts are solved in turn, each on all the workers."""
    if not isinstance(masts, Mapping) or not masts:
        example = '{"north": Antenna((0, 500, 20))}'
        raise ValueError(f"masts must give each name an Antenna, as {example} does; got {describe(masts)}")
    for name, mast in masts.items():
        check_mast(site, name, mast)
    check_heights(site, {repr(name): mast.position_m for name, mast in masts.items()})
    given = budget_db if isinstance(budget_db, Mapping) else dict.fromkeys(masts, budget_db)
    if odd := [name for name in (*masts, *given) if (name in masts) != (name in given)]:
        raise ValueError(f"budget_db must be a number, or have the same names as the masts; one lacks {odd[0]!r}")
    budgets = tuple(real_scalar(f"budget_db of {name!r}", given[name], BUDGET) for name in masts)
    if availability is not None:
        availability = real_scalar("availability", availability, AVAILABILITY)
        if not method.scatter:
            raise ValueError(NO_FADING)

    x, y = map_grid(site, list(masts.values()), area)
    reach_m = (area.reach_m or math.inf) + area.cell_m
    windows = [(tx, _near(x, tx.position_m[0], reach_m), _near(y, tx.position_m[1], reach_m)) for tx in masts.values()]
    memory.require(_BYTES_A_CELL * x.size * y.size + _BYTES_A_SOLVED_CELL * sum(a.size * b.size for _, a, b in windows))
    parts: list[Coverage] = []
    with progress_bar("masts", shown=len(masts) > 1) as advance:
        for window in windows:
            advance(len(parts), len(windows))
            parts.append(solve_cells(site, *window, area, method))
    warn_of_cells(parts, method.tolerance_db, list(masts))
    return Network(tuple(masts), budgets, x, y, availability, tuple(parts))


def _near(centres: FloatArray, at: float, reach_m: float) -> FloatArray:
    """Those within reach, or else the nearest."""
    distance = np.abs(centres - at)
    return centres[distance <= max(reach_m, distance.min())]
