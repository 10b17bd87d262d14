"""Fans of radials, whose wave lights the trees: eqs. (M-13) and (M-14) of docs/scene-method.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch, memory
from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._native.layout import Array, Vector, fortran_type, table
from pyforest._site.antenna import ISOTROPIC, Placed
from pyforest._site.geometry import Geometry
from pyforest._site.site import Setting
from pyforest._solve.coherent import Cancel, Wave
from pyforest._solve.surroundings import EdgeRule, Surroundings, flown_share, smooth_step

LIT_BEFORE_M, LIT_BEYOND_M = 400.0, 170.0
"""How far short of a place, and how far past it, the wave lights the trees."""
FINEST_COLUMN_M = 1.0
_ASIDE_M = np.array([-90.0, -30, 0, 30, 90])
_LAYERS = 9
_MIDDLE_LAYER, _PLAIN_DEPTH = 4, 8
_NO_PLACES = np.empty((0, 2))


@fortran_type("light_layout")
class Columns(NamedTuple):
    """The stretches of range in which a fan keeps its light."""

    start_m: float = 0.0
    column_length_m: float = 0.0
    columns: int = 0

    @classmethod
    def about(cls, nearest_m: float, farthest_m: float, length_m: float) -> Columns:
        """For places between two ranges. They lie at multiples of their length, wherever the places are."""
        first = max(nearest_m - LIT_BEFORE_M, 0) // length_m
        return cls(first * length_m, length_m, math.ceil((farthest_m + LIT_BEYOND_M) / length_m - first))

    @property
    def starts_m(self) -> FloatArray:
        return self.start_m + self.column_length_m * np.arange(self.columns, dtype=np.float64)


@fortran_type("radial")
class _Radial(NamedTuple):
    bearing: float
    length: float
    slope: float
    accepted: float


@fortran_type("packed_fan")
class Fan(NamedTuple):
    """Radials from one source. The default is no fan."""

    origin: Vector = 0.0
    centre: float = 0.0
    """A bearing from the y axis, in radians."""
    layout: Columns = Columns()
    radials: Array = None
    light: NDArray[Any] = np.zeros((0, 0, _LAYERS), dtype=np.float32)
    """By radial, column and layer, as fortran/wave/light.f90 keeps it."""


@fortran_type("packed_lighting")
class Lighting(NamedTuple):
    """A rule, and the fans from each end and from the treetops over it. fortran/walks/lighting.f90 says more."""

    rule: EdgeRule
    between: float = 0.0
    direct: tuple[Fan, Fan] = Fan(), Fan()
    treetop: tuple[Fan, Fan] = Fan(), Fan()


RAYS_ONLY = Lighting(EdgeRule())


def march_fan(
    geometry: Geometry,
    source: Placed,
    centre: float,
    tracks: FloatArray,
    wave: Wave,
    columns: Columns,
    cancel: Cancel,
    radial: NDArray[np.intp] | None = None,
    places: FloatArray = _NO_PLACES,
    rx: Placed = ISOTROPIC,
) -> tuple[Fan, FloatArray]:
    """`tracks` are rows of a bearing from `centre`, ascending, and a length.

    Also the coherent power, the tropospheric power and the strings' share, for `rx` at `places`. Those are rows of
    range and height, each on one `radial`.
    """
    radial = np.zeros(len(places), dtype=np.intp) if radial is None else radial
    order = np.lexsort((places[:, 0], radial))
    first = np.searchsorted(radial[order], np.arange(len(tracks) + 1))
    memory.require(memory.PER_KERNEL)
    radials, light = (
        table(_Radial, *tracks.T, 0, 0),
        np.empty((len(tracks), columns.columns, _LAYERS), np.float32),
    )
    along = centre, radials.view(np.int8), first, places[order]
    *found, code = kernels.radial_fields(
        geometry, source.packed, rx.packed, *along, wave, columns, light.reshape(-1), cancel
    )
    status.check(code)
    power = np.empty((3, len(places)))
    power[:, order] = found
    return Fan(source.position, centre, columns, radials, light), power


def fan_towards(
    geometry: Geometry, source: Placed, trees: Surroundings, wave: Wave, cancel: Cancel
) -> tuple[Fan, float]:
    """The fan that lights the trees about an antenna, and its power at their top."""
    if trees.treetop is None:
        return Fan(source.position, layout=Columns(0, FINEST_COLUMN_M)), 0.0
    east, north, _ = trees.treetop.position - source.position
    range_m, aside_m = math.hypot(east, north), _ASIDE_M if trees.among_trees else np.zeros(1)
    tracks = np.column_stack([np.arctan2(aside_m, range_m), np.full(len(aside_m), range_m + LIT_BEYOND_M)])
    heights_m = trees.treetop.antenna.position_m[2] * np.array([1, 0.93, 0.85, 0.77])  # One may be in a null.
    tops = np.full(len(heights_m), len(tracks) // 2), np.column_stack([np.full(len(heights_m), range_m), heights_m])
    columns = Columns.about(range_m, range_m, FINEST_COLUMN_M)
    fan, power = march_fan(geometry, source, math.atan2(east, north), tracks, wave, columns, cancel, *tops)
    return fan, float(power[0].max())


def link_lighting(setting: Setting, ends: Sequence[Placed], trees: Sequence[Surroundings]) -> tuple[Lighting, float]:
    """A fan from each antenna, and from the treetops over each, towards the `trees` about the other.

    Also roughly the most power that can diffuse to either from a lit edge of its wood, too far off for plain walks.
    """
    geometry, wave = setting.site.geometry, Wave.of(setting)._replace(fineness=0.5)
    rule, range_m = EdgeRule.of(wave, setting.site.soil), math.dist(*(end.position[:2] for end in ends))
    if 2 * range_m <= rule.onset_m:
        return RAYS_ONLY, 0.0
    flown = flown_share(setting.site, wave, range_m)
    # Eq. (M-14) needs the trees that scatter at one end to be well apart from those at the other.
    apart_m = np.clip(8 * max(near.free_path_m for near in trees), rule.onset_m / 2, 2 * rule.onset_m)
    under_trees = (geometry.treetops(np.stack([end.position[:2] for end in ends])) > 0).any()
    rule = rule._replace(
        by_wave=smooth_step(2 * range_m / rule.onset_m - 1),
        by_treetops=smooth_step(range_m / apart_m - 1) * trees[0].among_trees * trees[1].among_trees,
        flown=flown,
        seeks_treetops=bool(flown < 1 or (range_m > 2 * rule.onset_m and under_trees)),
        short=max(flown, *(near.short_share(range_m) for near in trees)),
    )
    cancel = np.zeros(1, dtype=np.int32)

    def fan_from(task: tuple[int, Placed | None]) -> tuple[Fan, float]:
        side, source = task
        return (Fan(), 0.0) if source is None else fan_towards(geometry, source, trees[1 - side], wave, cancel)

    tasks = [(side, at) for side in (0, 1) for at in (ends[side], trees[side].treetop if rule.by_treetops else None)]
    fans, powers = zip(*batch.map_tasks(fan_from, tasks, setting.workers, cancel=lambda: cancel.fill(1)), strict=True)
    diffused = max(_from_edges(fan, trees[1 - side], range_m) for (side, _), fan in zip(tasks, fans, strict=True))
    between = powers[1] * powers[3]
    return Lighting(rule, between and between**-0.25, fans[::2], fans[1::2]), diffused


def _from_edges(fan: Fan, trees: Surroundings, range_m: float) -> float:
    """Eq. (C-6), from wherever the wave lights the middle of the trees."""
    if not fan.light.size:
        return 0.0
    depth = np.abs(fan.layout.starts_m - range_m) / trees.free_path_m
    return float((fan.light[..., _MIDDLE_LAYER] * np.exp(-trees.fading * depth) * (depth > _PLAIN_DEPTH)).max())
