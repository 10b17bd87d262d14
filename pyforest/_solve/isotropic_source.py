"""A map's first pass: walks from the transmitter, which leave in voxels what the forest scatters evenly."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch
from pyforest._core.progress import progress_bar
from pyforest._core.validate import FloatArray
from pyforest._native import kernels
from pyforest._native.layout import fortran_type
from pyforest._site.antenna import Placed, direction_of
from pyforest._site.geometry import Geometry
from pyforest._site.site import AnySite
from pyforest._solve.method import Method
from pyforest._solve.surroundings import EdgeRule

PASSES = 8
_MARGIN_M = 60.0
_BURIED_WITHIN_M = 40.0
"""A mast is among the trees if, on most bearings, they hide it from this far."""
_MOST_VOXELS, _MOST_LAYERS = 8_000_000, 48
_WALKS_PER_SQUARE_METRE, _MOST_WALKS_A_PLACE = 20.0, 2500
"""At a tolerance of 0.5 dB."""
_FEWEST_WALKS, _MOST_WALKS, _WALKS_IN_A_CALL = 20_000, 30_000_000, 10_000
_BURIED_WALKS = 400_000
"""These split as they go, so their number need not follow the area."""
_AIM_POINTS, _AZIMUTHS, _ELEVATIONS, _UNAIMED_SHARE = 50_000, 72, 48, 0.1
_BLOCK, _ROUGHEST_BLOCK = (4, 4, 6), 0.25


@fortran_type("voxels")
class Voxels(NamedTuple):
    corner: tuple[float, float]
    width: float
    height: float
    counts: tuple[int, int, int]
    """East, north and up."""


class IsotropicSource(NamedTuple):
    grid: Voxels
    emitted: NDArray[np.float32]
    """By voxel and pass, eq. (C-2). It is -1 where too few walks came."""


NO_SOURCE = IsotropicSource(Voxels((1, 1), 1, 1, (1, 1, 1)), np.zeros((1, PASSES), dtype=np.float32))


def first_pass(site: AnySite, tx: Placed, places: FloatArray, rule: EdgeRule, method: Method) -> IsotropicSource:
    """That of the forest about some places. The rule's long edges are left to the wave."""
    if not len(places):
        return NO_SOURCE
    tolerance_db, seed, workers = method[1:4]
    geometry, bounds = site.geometry, np.array(site.bounds_m)
    level = tx.position + _BURIED_WITHIN_M * direction_of(np.arange(0, 360, 15), 0)
    is_buried = bool(np.median(geometry.straight_rays(tx.position, level) % 1e30) > 2)
    covered = np.vstack([places, tx.position])[:, :2] if is_buried else places[:, :2]
    low = np.maximum(covered.min(axis=0) - _MARGIN_M, bounds[:2])
    high = np.minimum(covered.max(axis=0) + _MARGIN_M, bounds[2:])
    if not geometry.scatters or (low >= high).any() or not site.tallest_m:
        return NO_SOURCE
    grid = _voxels(low, high, site.tallest_m, geometry.media["extinction_per_m"][~geometry.media["is_solid"]].max())
    east, north, up = grid.counts
    packed = geometry, grid
    cross_section: NDArray[np.float32] = np.stack(
        batch.map_tasks(lambda row: kernels.voxel_row(*packed, row, up, east), range(north), workers)
    )
    if not (wooded := cross_section.any(axis=2)).any():
        return NO_SOURCE

    wanted = min(_WALKS_PER_SQUARE_METRE * wooded.sum() * grid.width**2, _MOST_WALKS_A_PLACE * len(places))
    wanted = _BURIED_WALKS if is_buried else wanted
    walks = math.ceil(min(max(wanted, _FEWEST_WALKS) * (0.5 / tolerance_db) ** 2, _MOST_WALKS) / PASSES)
    aim = _Aim(_targets(geometry, grid, cross_section, np.random.default_rng([seed, 0])) - tx.position)
    emitted, stop, done = np.zeros((cross_section.size, PASSES), dtype=np.float32), threading.Event(), [0] * PASSES
    with progress_bar("first pass") as advance:

        def trace(index: int) -> None:
            random, own = np.random.default_rng([seed, 1, index]), np.zeros(cross_section.size, dtype=np.float32)
            while done[index] < walks and not stop.is_set():
                headings, solid_angle = aim.sample(random, min(_WALKS_IN_A_CALL, walks - done[index]))
                starts = np.column_stack([headings, solid_angle * tx.gain(headings) / walks])
                state = random.bit_generator.random_raw(4).view(np.int64)
                kernels.first_pass(*packed, tx.position, is_buried, rule, starts, state, own)
                done[index] += len(starts)
                advance(sum(done), PASSES * walks)
            emitted[:, index] = own

        batch.map_tasks(trace, range(PASSES), workers, cancel=stop.set)
    is_rough = _is_rough(emitted.reshape(*cross_section.shape, PASSES)) | (cross_section == 0)
    emitted /= np.where(is_rough, 1, cross_section).reshape(-1, 1)
    emitted[is_rough.ravel()] = -1
    return IsotropicSource(grid, emitted)


def _voxels(low: FloatArray, high: FloatArray, tallest_m: float, extinction: float) -> Voxels:
    """A fifth of a mean free path tall, for the thin lit top, and as wide as the limit on their number needs."""
    size = min(max(0.2 / extinction, 0.4), 2.0)
    layers = min(math.ceil(tallest_m / size), _MOST_LAYERS)
    width = max(4 * size, math.sqrt((high - low).prod() * layers / _MOST_VOXELS))
    east, north = map(math.ceil, (high - low) / width)
    return Voxels((low[0], low[1]), width, tallest_m / layers, (east, north, layers))


def _targets(
    geometry: Geometry, grid: Voxels, cross_section: NDArray[np.float32], random: np.random.Generator
) -> FloatArray:
    """Points spread evenly over the wooded ground: half of them in the treetops, and half anywhere in the foliage."""
    wooded = np.argwhere(cross_section.any(axis=2))
    north, east = wooded[random.integers(len(wooded), size=_AIM_POINTS)].T
    filled = np.cumsum(cross_section[north, east] > 0, axis=1)
    share = np.where(np.arange(_AIM_POINTS) % 2, 1, random.random(_AIM_POINTS))
    layer = np.argmax(filled >= share[:, np.newaxis] * filled[:, -1:], axis=1)
    within = np.column_stack([east, north, layer]) + random.random((_AIM_POINTS, 3))
    return geometry.lifted(within * [grid.width, grid.width, grid.height] + [*grid.corner, 0])


class _Aim:
    """A distribution of directions that follows some targets, and leaves a share for every other direction."""

    def __init__(self, targets: FloatArray) -> None:
        azimuth = np.arctan2(targets[:, 1], targets[:, 0])
        rise = targets[:, 2] / np.linalg.norm(targets, axis=1)
        self._edges = [
            np.unique(np.r_[np.quantile(values, np.linspace(0, 1, count)), np.linspace(-limit, limit, 13)])
            for values, count, limit in ((azimuth, _AZIMUTHS, math.pi), (rise, _ELEVATIONS, 1.0))
        ]
        counts = np.histogram2d(azimuth, rise, self._edges)[0].ravel()
        solid_angle = np.outer(*map(np.diff, self._edges)).ravel()
        elsewhere = (solid_angle / (4 * math.pi) + 1 / counts.size) / 2
        chance = (1 - _UNAIMED_SHARE) * counts / counts.sum() + _UNAIMED_SHARE * elsewhere
        self._cumulative, self._weight = np.cumsum(chance / chance.sum()), solid_angle * chance.sum() / chance

    def sample(self, random: np.random.Generator, count: int) -> tuple[FloatArray, FloatArray]:
        """Unit vectors, evenly spread over the distribution, and one over the density of each."""
        cell = np.searchsorted(self._cumulative[:-1], (np.arange(count) + random.random(count)) / count)
        azimuth, rise = (
            edges[index] + random.random(count) * np.diff(edges)[index]
            for edges, index in zip(self._edges, np.divmod(cell, len(self._edges[1]) - 1), strict=True)
        )
        level = np.sqrt(np.maximum(1 - rise**2, 0))
        return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), rise]), self._weight[cell]


def _is_rough(emitted: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Which voxels lie in a block where the passes disagree."""
    sums = emitted
    for axis, size in enumerate(_BLOCK):
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], size), axis=axis)
    is_rough = sums.std(axis=3, ddof=1, dtype=np.float64) >= _ROUGHEST_BLOCK * math.sqrt(PASSES) * sums.mean(axis=3)
    return is_rough[np.ix_(*(np.arange(count) // size for count, size in zip(emitted.shape, _BLOCK, strict=False)))]
