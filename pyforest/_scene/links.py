"""Arrays of links. Those that share an end with many others share its radials, as a map's cells do."""

from __future__ import annotations

import contextvars
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch, limits
from pyforest._core.errors import ConvergenceWarning, held_warnings, warn
from pyforest._core.plausible import BUDGET
from pyforest._core.progress import progress_bar
from pyforest._core.results import Tabular, stored_as
from pyforest._core.validate import FloatArray, broadcast_shape, real_scalar
from pyforest._scene.chance import SPREAD_DB, chance_of
from pyforest._scene.link import Link, bare_loss_db, foliage_and_ground, free_space_db, solve_link
from pyforest._site.air import link_added_db
from pyforest._site.antenna import Antenna
from pyforest._site.ranges import GAP_REMEDY, LEAST_RANGE_M, checked_points
from pyforest._site.site import AnySite, Setting, check_heights, check_outdoors
from pyforest._solve.coherent import unscattered
from pyforest._solve.method import Method
from pyforest._solve.places import powers_at

_FEWEST_SHARING = 200
"""Fewer links from one end are solved one by one, which is slower but the more exact."""
_MOST_LINKS, _NAMED = 10_000_000, 5
_SOLVED = ("loss_db", "error_db", "coherent", "diffuse")

Indices = NDArray[np.intp]


@stored_as("end of links 1")
class End(NamedTuple):
    """The antennas at one end. Those that differ only in position are of one kind."""

    positions_m: FloatArray
    kind: Indices
    kinds: tuple[Antenna, ...]

    @classmethod
    def of(cls, name: str, given: Any) -> End:
        antennas = np.asarray(given, dtype=getattr(given, "dtype", object))
        if not antennas.size or not all(isinstance(one, Antenna) for one in antennas.flat):
            positions_m = checked_points(name, given)
            return cls(positions_m, np.zeros(positions_m.shape[:-1], dtype=np.intp), (Antenna((0, 0, 0)),))
        numbers: dict[Any, tuple[int, Antenna]] = {}
        keys = list(map(_kind_of, antennas.flat))
        kind = [numbers.setdefault(key, (len(numbers), one))[0] for key, one in zip(keys, antennas.flat, strict=True)]
        positions_m = np.reshape([one.position_m for one in antennas.flat], (*antennas.shape, 3))
        return cls(positions_m, np.reshape(kind, antennas.shape), tuple(one for _, one in numbers.values()))

    def flat(self, shape: tuple[int, ...]) -> End:
        positions_m = np.broadcast_to(self.positions_m, (*shape, 3)).reshape(-1, 3)
        return End(positions_m, np.broadcast_to(self.kind, shape).ravel(), self.kinds)

    def antenna(self, index: int) -> Antenna:
        return replace(self.kinds[self.kind[index]], position_m=self.positions_m[index])

    def numbered(self) -> Indices:
        """A number for each link, which is the same where the antenna is."""
        return np.unique(np.column_stack([self.positions_m, self.kind]), return_inverse=True, axis=0)[1].ravel()


def _kind_of(antenna: Antenna) -> tuple[Any, ...]:
    target = None if antenna.target_m is None else antenna.target_m.tobytes()
    return tuple((vars(antenna) | {"position_m": None, "target_m": target, "pattern": id(antenna.pattern)}).values())


@dataclass(frozen=True, eq=False, repr=False)
class Links(Tabular):
    """The result of `Scene.links`. An index gives a `Link`, and a slice fewer `Links`.

    A link is NaN if an end is off the map or indoors, if both are at one place, or if the way has no data.

    Attributes
    ----------
    loss_db, error_db, path_loss_db, coherent, diffuse, total, foliage_depth_m, distance_m : ndarray
        As for a `Link`, in the shape that the ends broadcast to.
    """

    loss_db: FloatArray
    error_db: FloatArray
    path_loss_db: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    total: FloatArray
    foliage_depth_m: FloatArray
    distance_m: FloatArray
    _number: Indices = field(compare=False)
    """Each link's place in the two ends."""
    _tx: End = field(compare=False)
    _rx: End = field(compare=False)
    _site: AnySite = field(compare=False)
    _method: tuple[Any, ...] = field(compare=False)

    @cached_property
    def ground_loss_db(self) -> FloatArray:
        """As for a `Link`. It is solved when it is first read."""
        loss_db, is_known = np.full(self.loss_db.shape, math.nan), ~np.isnan(self.loss_db)
        loss_db[is_known] = _each(lambda i: _ground_db(self._setting(i)), self._number[is_known], self._method[3])
        loss_db.flags.writeable = False
        return loss_db

    def chance(self, threshold_dbm: float, *, budget_db: float, spread_db: float = SPREAD_DB) -> FloatArray:
        """The odds, from 0 to 1, that each real link's mean level reaches a threshold. See `Coverage.chance`."""
        level_dbm = real_scalar("budget_db", budget_db, BUDGET) - self.path_loss_db
        return np.asarray(chance_of(level_dbm, self.error_db, threshold_dbm, spread_db))

    def __len__(self) -> int:
        return len(self.loss_db)

    def __getitem__(self, index: Any) -> Any:
        chosen = {name: getattr(self, name)[index] for name in self.__match_args__[:9]}
        if np.ndim(chosen["_number"]):
            return replace(self, **chosen)
        number = chosen.pop("_number")
        values: dict[str, Any] = {name: float(value) for name, value in chosen.items()}
        if math.isnan(values["distance_m"]):  # It has no setting either.
            return Link(**values, ground_loss_db=math.nan, _log_coherent=math.nan, _setting=None)  # type: ignore[arg-type]
        setting, coherent = self._setting(number), values["coherent"]
        ground_db, aloft = (math.nan, 0.0) if math.isnan(coherent) else (_ground_db(setting), unscattered(setting)[1])
        values["_tropospheric"] = min(aloft * 0.1 ** (link_added_db(setting) / 10), values["diffuse"])
        log_coherent = math.log(coherent) if coherent else -math.inf
        return Link(**values, ground_loss_db=ground_db, _log_coherent=log_coherent, _setting=setting)

    def __repr__(self) -> str:
        return f"<Links of shape {self.loss_db.shape} at {self._method[0]:g} GHz>"

    def _columns(self) -> dict[str, FloatArray]:
        return {name: getattr(self, name) for name in Link.__match_args__ if not name.startswith("_")}

    def _setting(self, number: int) -> Setting:
        return Setting(self._site, self._tx.antenna(number), self._rx.antenna(number), *self._method)


def solve_links(site: AnySite, tx: Any, rx: Any, method: Method) -> Links:
    """With the warnings of `Scene.links`."""
    given = {"tx": End.of("tx", tx), "rx": End.of("rx", rx)}
    shape = broadcast_shape(given, [end.positions_m[..., 0] for end in given.values()])
    limits.check_limit("the number of links", count := math.prod(shape), _MOST_LINKS)
    ends = given["tx"].flat(shape), given["rx"].flat(shape)
    is_placed = _placed(site, given, shape)
    if is_placed.any():
        first = np.flatnonzero(is_placed)[0]
        check_heights(site, {name: end.positions_m[first] for name, end in zip(given, ends, strict=True)})
    distance_m, foliage_m = np.full((2, count), math.nan)
    distance_m[is_placed], foliage_m[is_placed] = _lines(site, *(end.positions_m[is_placed] for end in ends))
    is_close = distance_m < LEAST_RANGE_M
    _warn_of(is_close, shape, "are NaN, as both ends are at one place")
    distance_m[is_close] = foliage_m[is_close] = math.nan
    solved, is_alone = np.full((len(_SOLVED), count), math.nan), ~np.isnan(foliage_m)
    for source, other, members in _sharing(ends, np.flatnonzero(is_alone)):
        mast, receiver = source.antenna(members[0]), other.antenna(members[0])
        solved[:, members] = powers_at(site, mast, other.positions_m[members], method, receiver)[: len(_SOLVED)]
        is_alone[members] = False

    def solve(number: int) -> list[float]:
        link = solve_link(
            Setting(site, ends[0].antenna(number), ends[1].antenna(number), *method._replace(workers=1)[:6])
        )
        return [getattr(link, name) for name in _SOLVED]

    solved[:, is_alone] = np.reshape(_each(solve, np.flatnonzero(is_alone), method.workers), (-1, len(_SOLVED))).T
    loss_db, error_db, coherent, diffuse = solved
    _warn_of(np.isnan(loss_db) & ~np.isnan(distance_m), shape, "are NaN, as the way has no data", f"; {GAP_REMEDY}")
    _warn_of(np.isinf(error_db), shape, "are too faint to resolve, so error_db is inf", "", ConvergenceWarning)
    path_loss_db = loss_db + free_space_db(distance_m, method.frequency_ghz)
    columns = loss_db, error_db, path_loss_db, coherent, diffuse, coherent + diffuse, foliage_m, distance_m
    arrays: list[Any] = [column.reshape(shape) for column in (*columns, np.arange(count))]
    return Links(*arrays, *ends, site, tuple(method[:6]))  # type: ignore[call-arg]


def foliage_depths(site: AnySite, tx_m: Any, rx_m: Any) -> FloatArray:
    """Those of `Scene.foliage_depth_m`."""
    ends = checked_points("tx_m", tx_m), checked_points("rx_m", rx_m)
    shape = broadcast_shape(("tx_m", "rx_m"), [end[..., 0] for end in ends])
    depth_m = _lines(site, *(np.broadcast_to(end, (*shape, 3)).reshape(-1, 3) for end in ends))[1]
    _warn_of(np.isnan(depth_m), shape, "have a depth of NaN, as they leave the map or cross a place with no data")
    return depth_m.reshape(shape)


def _lines(site: AnySite, tx_m: FloatArray, rx_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The length of each straight line, and the foliage on it."""
    start, finish = site.geometry.lifted(tx_m), site.geometry.lifted(rx_m)
    distance_m, foliage_m = np.linalg.norm(finish - start, axis=1), np.zeros(len(start))
    if (is_apart := distance_m != 0).any():
        foliage_m[is_apart] = site.geometry.straight_lines(start[is_apart], finish[is_apart]).foliage_m
    return distance_m, foliage_m


def _placed(site: AnySite, given: dict[str, End], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The links whose ends are both outdoors on the site. A lone antenna that is not is refused."""
    is_placed = np.ones(shape, dtype=bool)
    for name, end in given.items():
        faults, is_own = [], np.ones(end.kind.shape, dtype=bool)
        for index in np.ndindex(is_own.shape):
            try:
                check_outdoors(site, name + f"{list(index)}" * bool(index), end.positions_m[index])
            except ValueError as error:
                if not index:
                    raise
                faults.append(f"{error}; its links are NaN")
                is_own[index] = False
        for message in faults[:_NAMED]:
            warn(message + f", as are those of {len(faults) - 1:,} more" * (len(faults) > _NAMED))
        is_placed &= is_own
    return is_placed.ravel()


def _sharing(ends: Sequence[End], wanted: Indices) -> Iterator[tuple[End, End, Indices]]:
    """Groups with one antenna at one end, and one kind at the other. A link is reciprocal, so either end serves."""
    if len(wanted) < _FEWEST_SHARING:
        return
    for source, other in ends, ends[::-1]:
        key = source.numbered()[wanted] * len(other.kinds) + other.kind[wanted]
        order = np.argsort(key, kind="stable")
        for members in np.split(wanted[order], np.flatnonzero(np.diff(key[order])) + 1):
            if len(members) < _FEWEST_SHARING:
                continue
            if not source.antenna(members[0])._needs_aim and other.antenna(members[0]).target_m is None:
                wanted = np.setdiff1d(wanted, members)
                yield source, other, members


def _each(solve: Callable[[int], Any], numbers: Indices, workers: int) -> list[Any]:
    """For links one by one. Each of their warnings is given once, unless `error_db` shows it."""
    done = itertools.count(1)
    with progress_bar("links") as advance, held_warnings() as messages:
        context = contextvars.copy_context()

        def run(number: int) -> Any:
            result = context.copy().run(solve, number)
            advance(next(done), len(numbers))
            return result

        results = batch.map_tasks(run, numbers.tolist(), workers)
    for message in sorted({message for message in messages if "error_db is inf" not in message})[:_NAMED]:
        warn(f"in one link or more, {message}")
    return results


def _ground_db(setting: Setting) -> float:
    return (bare_loss_db(setting) if setting.diffraction else foliage_and_ground(setting)[1]) + link_added_db(setting)


def _warn_of(chosen: NDArray[np.bool_], shape: tuple[int, ...], what: str, remedy: str = "", *category: Any) -> None:
    if count := int(np.count_nonzero(chosen)):
        first = ", ".join(str(index.tolist()) for index in np.argwhere(chosen.reshape(shape))[:_NAMED])
        warn(f"{count:,} of {chosen.size:,} links {what}: {first}{' and more' * (count > _NAMED)}{remedy}", *category)
