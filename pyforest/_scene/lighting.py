"""Fans of radials, whose wave lights the trees: eqs. (M-13) and (M-14) of docs/scene-method.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch, memory
from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._scene.antenna import Placed
from pyforest._scene.coherent import Cancel, Wave
from pyforest._scene.geometry import Geometry
from pyforest._scene.site import Setting
from pyforest._scene.surroundings import EdgeRule, Surroundings, flown_share, smooth_step

LIT_BEFORE_M, LIT_BEYOND_M = 400.0, 170.0
"""How far short of a place, and how far past it, the wave lights the trees."""
FINEST_COLUMN_M = 1.0
_ASIDE_M = np.array([-90.0, -30, 0, 30, 90])
_MIDDLE_LAYER, _PLAIN_DEPTH = 4, 8
_NO_PLACES = np.empty((0, 2))


class Columns(NamedTuple):
    """The stretches of range in which a fan keeps its light."""

    start_m: float = 0.0
    length_m: float = 1.0
    number: int = 0

    @classmethod
    def about(cls, nearest_m: float, farthest_m: float, length_m: float) -> Columns:
        """For places between two ranges. They lie at multiples of their length, wherever the places are."""
        first = max(nearest_m - LIT_BEFORE_M, 0) // length_m
        return cls(first * length_m, length_m, math.ceil((farthest_m + LIT_BEYOND_M) / length_m - first))


class Fan(NamedTuple):
    """Radials from one source."""

    source: Placed
    centre: float
    """A bearing from the y axis, in radians."""
    tracks: FloatArray
    """A row a radial: its bearing from `centre`, ascending, and its length."""
    aims: FloatArray
    """A row a radial: its first slope, the slopes about it that were marched, and 1 if the limit on work cut them."""
    columns: Columns
    light: NDArray[np.float32]
    """By radial, column and layer, as fortran/wave/light.f90 keeps it."""


class Lighting(NamedTuple):
    """A rule and its fans, as fortran/diffuse/lighting.f90 takes them."""

    fans: FloatArray
    light: NDArray[np.float32]

    @classmethod
    def of(cls, rule: EdgeRule, fans: Sequence[Fan | None] = (), between: float = 0.0) -> Lighting:
        """`fans` are from the transmitter, its treetops, the receiver and its treetops."""
        reals, light = [[*rule, between and between**-0.5]], [np.zeros(0, dtype=np.float32)]
        for fan in (*fans, None, None, None, None)[:4]:
            if fan is None:
                reals.append([0.0] * 9)
                continue
            header = *fan.source.position, math.sin(fan.centre), math.cos(fan.centre), *fan.columns[:2]
            reals.append([*header, *fan.light.shape[:2], *np.column_stack([fan.tracks, fan.aims[:, :2]]).ravel()])
            light.append(fan.light.ravel())
        return cls(np.concatenate(reals), np.concatenate([*light, [0]], dtype=np.float32))

    @property
    def rule(self) -> EdgeRule:
        return EdgeRule(*self.fans[: len(EdgeRule._fields)].tolist())


RAYS_ONLY = Lighting.of(EdgeRule())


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
) -> tuple[Fan, FloatArray]:
    """Also the power at rows of range and height, each on one `radial`."""
    radial = np.zeros(len(places), dtype=np.intp) if radial is None else radial
    order = np.lexsort((places[:, 0], radial))
    first = np.searchsorted(radial[order], np.arange(len(tracks) + 1))
    memory.require(memory.PER_KERNEL)
    radials = source.packed, tracks + np.array([centre, 0]), first, places[order]
    found, light, aims, code = kernels.radial_fields(*geometry[:2], *radials, wave, columns[:2], columns.number, cancel)
    status.check(code)
    power = np.empty(len(places))
    power[order] = found
    return Fan(source, centre, tracks, aims, columns, light), power


def fan_towards(
    geometry: Geometry, source: Placed, trees: Surroundings, wave: Wave, cancel: Cancel
) -> tuple[Fan, float]:
    """The fan that lights the trees about an antenna, and its power at their top."""
    if trees.treetop is None:
        return march_fan(geometry, source, 0, _NO_PLACES, wave, Columns(), cancel)[0], 0.0
    east, north, _ = trees.treetop.position - source.position
    range_m, aside_m = math.hypot(east, north), _ASIDE_M if trees.among_trees else np.zeros(1)
    tracks = np.column_stack([np.arctan2(aside_m, range_m), np.full(len(aside_m), range_m + LIT_BEYOND_M)])
    heights_m = trees.treetop.antenna.position_m[2] * np.array([1, 0.93, 0.85, 0.77])  # One may be in a null.
    tops = np.full(len(heights_m), len(tracks) // 2), np.column_stack([np.full(len(heights_m), range_m), heights_m])
    columns = Columns.about(range_m, range_m, FINEST_COLUMN_M)
    fan, power = march_fan(geometry, source, math.atan2(east, north), tracks, wave, columns, cancel, *tops)
    return fan, float(power.max())


def link_lighting(setting: Setting, ends: Sequence[Placed], trees: Sequence[Surroundings]) -> tuple[Lighting, float]:
    """A fan from each antenna, and from the treetops over each, towards the `trees` about the other.

    Also roughly the most power that can diffuse to either from a lit edge of its wood, too far off for plain walks.
    """
    geometry, wave = setting.site.geometry, Wave.of(setting)._replace(fineness=0.5)
    rule, range_m = EdgeRule.of(wave), math.dist(*(end.position[:2] for end in ends))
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
        seeks_treetops=float(flown < 1 or (range_m > 2 * rule.onset_m and under_trees)),
        short=max(flown, *(near.short_share(range_m) for near in trees)),
    )
    cancel = np.zeros(1, dtype=np.int32)

    def fan_from(task: tuple[int, Placed | None]) -> tuple[Fan | None, float]:
        side, source = task
        return (None, 0.0) if source is None else fan_towards(geometry, source, trees[1 - side], wave, cancel)

    tasks = [(side, at) for side in (0, 1) for at in (ends[side], trees[side].treetop if rule.by_treetops else None)]
    fans, powers = zip(*batch.map_tasks(fan_from, tasks, setting.workers, cancel=lambda: cancel.fill(1)), strict=True)
    diffused = max(_from_edges(fan, trees[1 - side], range_m) for (side, _), fan in zip(tasks, fans, strict=True))
    return Lighting.of(rule, fans, math.sqrt(powers[1] * powers[3])), diffused


def _from_edges(fan: Fan | None, trees: Surroundings, range_m: float) -> float:
    """Eq. (C-6), from wherever the wave lights the middle of the trees."""
    if fan is None or not fan.light.size:
        return 0.0
    columns = fan.columns
    depth = np.abs(columns.start_m + columns.length_m * np.arange(columns.number) - range_m) / trees.free_path_m
    return float((fan.light[..., _MIDDLE_LAYER] * np.exp(-trees.fading * depth) * (depth > _PLAIN_DEPTH)).max())
