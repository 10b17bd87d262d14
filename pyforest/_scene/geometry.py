"""A scene as the two arrays that fortran/site/geometry.f90 reads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from pyforest._core.units import HALF_WIDTH_PER_WIDTH, RADIANS_PER_DEGREE
from pyforest._core.validate import FloatArray
from pyforest._forest.forest import FOREST_PARAMETERS, Forest
from pyforest._native import kernels
from pyforest._scene.stand import Stand

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

_REAL_HEADER, _MEDIUM_SIZE = 7, 8
_BLOCK_CELLS = 8
_BEYOND_PROFILE_M = 200
_FEW_PRISMS = 4
"""So few are quicker to try in turn than to look up."""
_MOST_CELLS_ACROSS = 1000
_MOST_ENTRIES = 5_000_000
_LOBE_REACH = 6
_LOBE_NODES = 32


class StraightLines(NamedTuple):
    """An element for each line. All are NaN for one that crosses a place with no data."""

    depth: FloatArray
    """Optical."""
    foliage_m: FloatArray
    ground_loss_db: FloatArray
    """0, or infinite where the ground is in the way."""


class Geometry(NamedTuple):
    """The packed scene."""

    reals: FloatArray
    integers: NDArray[np.int32]
    scatters: bool
    """Whether anything in it does."""

    def lifted(self, points: FloatArray) -> FloatArray:
        """Points, along the last axis, with their heights above the ground turned into elevations."""
        rows = np.array(points, dtype=np.float64).reshape(-1, 3)
        rows[:, 2] += kernels.ground_levels(self.reals, self.integers, rows[:, :2])
        return rows.reshape(np.shape(points))

    def treetops(self, points: FloatArray) -> FloatArray:
        """The height of the highest foliage over rows of x and y."""
        return self.columns(points)[0]

    def columns(self, points: FloatArray) -> tuple[FloatArray, NDArray[np.int32]]:
        """That height, and its forest's row in `media`."""
        return kernels.treetops(self.reals, self.integers, points)

    @property
    def media(self) -> FloatArray:
        """As `media_table` gave it."""
        return self.reals[_REAL_HEADER : _REAL_HEADER + _MEDIUM_SIZE * self.integers[2]].reshape(-1, _MEDIUM_SIZE)

    def straight_rays(self, start: FloatArray, finish: FloatArray) -> FloatArray:
        """The optical depth between rows of points. It is 1e30 through a hill."""
        return kernels.straight_rays(self.reals, self.integers, *np.broadcast_arrays(*np.atleast_2d(start, finish)))

    def straight_lines(self, origin: FloatArray, places: FloatArray) -> StraightLines:
        """What the line from one point to each row of `places` crosses."""
        lines = kernels.straight_lines(self.reals, self.integers, origin, np.atleast_2d(places))
        lines[lines[:, 2] > 0, 2] = math.inf
        lines[lines[:, 3] == 0] = math.nan
        return StraightLines(*lines.T[:3])


def media_table(forests: Sequence[Forest | None]) -> FloatArray:
    """A row a forest, with the columns that fortran/diffuse/front.f90 names, then the index excess.

    None is open air.
    """
    names = *FOREST_PARAMETERS, "index_excess"
    rows = [(0, 0, 0, 1, 0) if f is None else [getattr(f, name) for name in names] for f in forests]
    extinction, albedo, alpha, width, index_excess = np.array(rows, dtype=np.float64).T
    lobe = width * HALF_WIDTH_PER_WIDTH * RADIANS_PER_DEGREE
    node, weight = np.polynomial.legendre.leggauss(_LOBE_NODES)
    span = np.minimum(_LOBE_REACH * lobe, math.pi)
    angle = np.outer(span, (node + 1) / 2)
    solid_angle = math.pi * span * (np.exp(-((angle / lobe[:, np.newaxis]) ** 2)) * np.sin(angle) @ weight)
    spread = lobe**2 * (1 + 0.2 * lobe**2) / (1 + 0.5 * lobe**2)  # Eq. (M-8)
    lobes = lobe**-2, 1 / solid_angle, spread, -np.expm1(-4 / spread)
    return np.column_stack([extinction, albedo, alpha, *lobes, index_excess])


def pack_stands(stands: Sequence[Stand]) -> Geometry:
    """The stands' prisms, on a grid."""
    forests: dict[Forest | None, int] = {None: 1}
    rows = []
    for stand in reversed(stands):
        forest = cast("Forest | None", stand.forest)
        upright = (stand.base_m, stand.top_m, forests.setdefault(forest, len(forests) + 1))
        extinction = 0.0 if forest is None else forest.extinction_per_m
        rows += [(*piece, *upright, extinction) for piece in stand._cached_pieces]
    prisms, media = np.array(rows or [(0, 1, 0, 0, 1, 0, 0, 0, 1, 0)], dtype=np.float64), media_table(list(forests))
    south, north, west, west_slope, east, east_slope, base, top, *_ = prisms.T
    low = np.column_stack([west + np.minimum(west_slope, 0) * (north - south), south, base])
    high = np.column_stack([east + np.maximum(east_slope, 0) * (north - south), north, top])
    corner = low.min(axis=0)
    cell, cells, first, members = _grid(low[:, :2] - corner[:2], high[:, :2] - corner[:2])
    reals = np.concatenate([corner, high.max(axis=0), [cell], media.ravel(), prisms.ravel()])
    integers = np.concatenate([cells, [len(media), len(prisms)], first + 1, members + 1]).astype(np.int32)
    return Geometry(reals, integers, bool((media[:, 0] * media[:, 1]).any()))


def pack_raster(
    canopy_m: NDArray[np.float32],
    ground_m: NDArray[np.float32] | None,
    kinds: NDArray[np.uint8] | None,
    forests: Sequence[Forest],
    base_fraction: float,
    bounds_m: Bounds,
    cell_m: float,
) -> Geometry:
    """The layers of a `RasterSite`, with the highest elevation in each block of cells."""
    summit, lowest = np.maximum(canopy_m, 0), 0.0
    if ground_m is not None:
        higher = np.maximum(ground_m[:-1], ground_m[1:])
        summit += np.maximum(higher[:, :-1], higher[:, 1:])
        lowest = float(ground_m.min())
    for axis in (0, 1):
        summit = np.maximum.reduceat(summit, np.arange(0, summit.shape[axis], _BLOCK_CELLS), axis=axis)
    media = media_table([None, *forests])
    box = *bounds_m[:2], lowest - 1, *bounds_m[2:], float(summit.max()) + 1
    header = *canopy_m.shape[::-1], len(media), 0, _BLOCK_CELLS, ground_m is not None, kinds is not None
    layers = [layer.ravel().view(np.int32) for layer in (summit, canopy_m, ground_m) if layer is not None]
    if kinds is not None:
        layers.append(kinds.ravel().astype(np.int32) + 2)
    integers = np.concatenate([np.array(header, dtype=np.int32), *layers])
    scatters = bool((media[:, 0] * media[:, 1]).any() and canopy_m.max() > 0)
    return Geometry(np.concatenate([box, [cell_m], media.ravel(), [base_fraction]]), integers, scatters)


def pack_transect(
    distance_m: FloatArray, ground_m: FloatArray, top_m: FloatArray, forests: Sequence[Forest], bounds_m: Bounds
) -> Geometry:
    """The stations of a `ProfileSite`, with the highest elevation in each block of the spans between them.

    Its first and last spans' trees go on a little way over level ground, since those behind an antenna scatter too.
    """
    distance_m = np.r_[distance_m[0] - _BEYOND_PROFILE_M, distance_m, distance_m[-1] + _BEYOND_PROFILE_M]
    ground_m, top_m = np.pad(ground_m, 1, "edge"), np.pad(top_m[:-1], (1, 2), "edge")
    summit = np.maximum(ground_m[:-1], ground_m[1:]) + top_m[:-1]
    summit = np.repeat(np.maximum.reduceat(summit, np.arange(0, len(summit), _BLOCK_CELLS)), _BLOCK_CELLS)
    slope = np.r_[np.diff(ground_m) / np.diff(distance_m), 0]
    stations = np.column_stack([distance_m, ground_m, slope, top_m, np.resize(summit, len(slope))])
    media = media_table([None, forests[0] if forests else None])
    box = distance_m[0], bounds_m[1], ground_m.min() - 1, distance_m[-1], bounds_m[3], summit.max() + 1
    integers = np.array([1, 1, len(media), -len(stations)], dtype=np.int32)
    scatters = bool((media[:, 0] * media[:, 1]).any() and top_m[:-1].any())
    return Geometry(np.concatenate([box, [1], media.ravel(), stations.ravel()]), integers, scatters)


def _grid(low: FloatArray, high: FloatArray) -> tuple[float, NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """The cell's size, the number each way, where each cell's list starts, and the lists of the boxes in each."""
    extent = high.max(axis=0)
    # Between a prism's own size and the spacing of prisms.
    cell = math.sqrt(np.median(np.sqrt(np.prod(high - low, axis=1))) * math.sqrt(extent.prod() / len(low)))
    cell = max(cell, extent.max() / (_MOST_CELLS_ACROSS if len(low) > _FEW_PRISMS else 1))
    while True:
        cells = np.maximum(np.ceil(extent / cell).astype(np.intp), 1)
        start, end = (np.minimum((side / cell).astype(np.intp), cells - 1) for side in (low, high))
        spans = end - start + 1
        if (counts := spans.prod(axis=1)).sum() <= _MOST_ENTRIES:
            break
        cell *= 2
    box = np.repeat(np.arange(len(low)), counts)
    row, column = np.divmod(np.arange(len(box)) - np.repeat(np.cumsum(counts) - counts, counts), spans[box, 0])
    place = start[box, 0] + column + cells[0] * (start[box, 1] + row)
    first = np.r_[0, np.cumsum(np.bincount(place, minlength=cells.prod()))]
    return cell, cells, first, box[np.argsort(place, kind="stable")]
