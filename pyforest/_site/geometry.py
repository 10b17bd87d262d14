"""A site as the kernels take it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.units import HALF_WIDTH_PER_WIDTH, RADIANS_PER_DEGREE
from pyforest._core.validate import FloatArray
from pyforest._forest.forest import FOREST_PARAMETERS
from pyforest._native import kernels
from pyforest._native.layout import Array, Vector, fortran_type, table
from pyforest._site.soil import WATERS, Soil
from pyforest._site.stand import SOLID, Stand

if TYPE_CHECKING:
    from pyforest._site.raster import RasterSite
    from pyforest._site.transect import ProfileSite

_SOLID_PER_M = 1e4
"""No ray crosses a centimetre of it."""
BUILT = 255
"""The kind of a raster's cell that holds a building."""
_BLOCK_CELLS = 8
_CROWN_M = 8.0
"""A smaller cell shows single trees and houses."""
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
    """0, or infinite where the ground or a building is in the way."""


@fortran_type("medium")
class Medium(NamedTuple):
    extinction_per_m: float
    albedo: float
    alpha: float
    sharpness: float
    peak: float
    spread: float
    span: float
    index_excess: float
    is_solid: bool


@fortran_type("prism")
class _Prism(NamedTuple):
    south: float
    north: float
    west: float
    west_slope: float
    east: float
    east_slope: float
    base: float
    top: float
    extinction: float
    forest: int


@fortran_type("station")
class _Station(NamedTuple):
    x: float
    ground: float
    slope: float
    top: float
    summit: float
    soil: int


@fortran_type("box")
class Box(NamedTuple):
    low: Vector
    high: Vector
    cell: float
    cells: tuple[int, int]


@fortran_type("packed_scene")
class Geometry(NamedTuple):
    """fortran/site/geometry.f90 describes the fields. Places among the media and the soils count from 1 in them."""

    bounds: Box
    media: NDArray[Any]
    soils: NDArray[Any]
    scatters: bool
    prisms: Array = None
    first: Array = None
    members: Array = None
    stations: Array = None
    summit: Array = None
    canopy: Array = None
    ground: Array = None
    forest: Array = None
    water: Array = None
    block_cells: int = _BLOCK_CELLS
    base_fraction: float = 0.0
    is_coarse: bool = False

    def lifted(self, points: FloatArray) -> FloatArray:
        """Points, along the last axis, with their heights above the ground turned into elevations."""
        rows = np.array(points, dtype=np.float64).reshape(-1, 3)
        rows[:, 2] += kernels.ground_levels(self, rows[:, :2])
        return rows.reshape(np.shape(points))

    def treetops(self, points: FloatArray) -> FloatArray:
        """The height of the highest foliage over rows of x and y."""
        return kernels.treetops(self, points)[0]

    def roofs(self, points: FloatArray) -> FloatArray:
        """That of any building."""
        return kernels.treetops(self, points)[2]

    def columns(self, points: FloatArray) -> tuple[FloatArray, NDArray[np.int32]]:
        """The foliage's height, and its forest's row in `media`."""
        return kernels.treetops(self, points)[:2]

    def straight_rays(self, start: FloatArray, finish: FloatArray) -> FloatArray:
        """The optical depth between rows of points. It is 1e30 through a hill."""
        return kernels.straight_rays(self, *np.broadcast_arrays(*np.atleast_2d(start, finish)))

    def straight_lines(self, origin: FloatArray, places: FloatArray) -> StraightLines:
        """What the line from a point, or each row of them, to each row of `places` crosses."""
        depth, foliage_m, is_shaded = kernels.straight_lines(self, *np.broadcast_arrays(origin, np.atleast_2d(places)))
        return StraightLines(*np.where(depth < 0, math.nan, [depth, foliage_m, np.where(is_shaded, math.inf, 0)]))


def _materials(forests: Sequence[Any], soils: Sequence[Soil], has_cover: Any) -> tuple[Any, Any, bool]:
    """The media, the soils, and whether anything scatters. None is open air."""
    plain = {None: (0, 0, 0, 1, 0), SOLID: (_SOLID_PER_M, 0, 0, 1, 0)}
    rows = [plain.get(f) or [getattr(f, name) for name in (*FOREST_PARAMETERS, "index_excess")] for f in forests]
    extinction, albedo, alpha, width, index_excess = np.array(rows, dtype=np.float64).T
    lobe = width * HALF_WIDTH_PER_WIDTH * RADIANS_PER_DEGREE
    node, weight = np.polynomial.legendre.leggauss(_LOBE_NODES)
    span = np.minimum(_LOBE_REACH * lobe, math.pi)
    angle = np.outer(span, (node + 1) / 2)
    solid_angle = math.pi * span * (np.exp(-((angle / lobe[:, np.newaxis]) ** 2)) * np.sin(angle) @ weight)
    spread = lobe**2 * (1 + 0.2 * lobe**2) / (1 + 0.5 * lobe**2)  # Eq. (M-8)
    lobes = lobe**-2, 1 / solid_angle, spread, -np.expm1(-4 / spread)
    media = table(Medium, extinction, albedo, alpha, *lobes, index_excess, [f is SOLID for f in forests])
    return (
        media,
        table(Soil, *np.transpose([astuple(soil) for soil in soils])),
        bool(has_cover and (extinction * albedo).any()),
    )


def pack_stands(stands: Sequence[Stand], soil: Soil) -> Geometry:
    """The stands' prisms, on a grid."""
    forests: dict[Any, int] = {None: 1}
    rows = [
        (*piece, stand.base_m, stand.top_m, forests.setdefault(stand.forest, len(forests) + 1))
        for stand in reversed(stands)
        for piece in stand._cached_pieces
    ]
    *shape, forest = np.array(rows or [(0, 1, 0, 0, 1, 0, 0, 0, 1)], dtype=np.float64).T
    south, north, west, west_slope, east, east_slope, base, top = shape
    low = np.column_stack([west + np.minimum(west_slope, 0) * (north - south), south, base])
    high = np.column_stack([east + np.maximum(east_slope, 0) * (north - south), north, top])
    corner, materials = low.min(axis=0), _materials(list(forests), [soil], True)
    cell, cells, first, members = _grid(low[:, :2] - corner[:2], high[:, :2] - corner[:2])
    prisms = table(_Prism, *shape, materials[0]["extinction_per_m"][forest.astype(int) - 1], forest)
    bounds = Box(corner, high.max(axis=0), cell, tuple(cells))
    return Geometry(bounds, *materials, prisms, np.add(first, 1, dtype=np.int32), np.add(members, 1, dtype=np.int32))


def pack_raster(site: RasterSite) -> Geometry:
    """Its layers, with the highest elevation in each block of cells."""
    canopy_m, ground_m, (west, south, east, north) = site.canopy_m, site.ground_m, site.bounds_m
    summit, lowest = np.maximum(canopy_m, 0), 0.0
    if ground_m is not None:
        higher = np.maximum(ground_m[:-1], ground_m[1:])
        summit += np.maximum(higher[:, :-1], higher[:, 1:])
        lowest = float(ground_m.min())
    for axis in (0, 1):
        summit = np.maximum.reduceat(summit, np.arange(0, summit.shape[axis], _BLOCK_CELLS), axis=axis)
    layers: dict[str, Any] = {"summit": summit, "canopy": canopy_m, "ground": ground_m, "water": site.water}
    covers = [None, *site.forests]
    if site.kinds is not None:
        layers["forest"] = np.minimum(site.kinds, len(site.forests)).astype(np.int16) + 2
        covers += [SOLID] * bool(site.kinds.max() == BUILT)
    layers = {name: np.ascontiguousarray(layer) for name, layer in layers.items() if layer is not None}
    bounds = Box((west, south, lowest - 1), (east, north, float(summit.max()) + 1), site.cell_m, canopy_m.shape[::-1])
    materials = _materials(covers, [site.soil, *WATERS], site.tallest_m)
    return Geometry(bounds, *materials, **layers, base_fraction=site.base_fraction, is_coarse=site.cell_m >= _CROWN_M)


def pack_transect(site: ProfileSite) -> Geometry:
    """Its stations, with the highest elevation in each block of the spans between them.

    Its first and last spans' trees go on a little way over level ground, since those behind an antenna scatter too.
    """
    (start, south, end, north), soils = site.bounds_m, [site.soil, *site.other_soils]
    x = np.r_[start - _BEYOND_PROFILE_M, site.distance_m, end + _BEYOND_PROFILE_M]
    ground_m, top_m = np.pad(site.ground_m, 1, "edge"), np.pad(site.tree_height_m[:-1], (1, 2), "edge")
    soil = 1 if site.soil_numbers is None else 1 + np.pad(site.soil_numbers[:-1], (1, 2), "edge")
    summit = np.maximum(ground_m[:-1], ground_m[1:]) + top_m[:-1]
    summit = np.repeat(np.maximum.reduceat(summit, np.arange(0, len(summit), _BLOCK_CELLS)), _BLOCK_CELLS)
    slope = np.r_[np.diff(ground_m) / np.diff(x), 0]
    return Geometry(
        Box((x[0], south, ground_m.min() - 1), (x[-1], north, summit.max() + 1), 1, (1, 1)),
        *_materials([None, site.cover], soils, top_m[:-1].any()),
        stations=table(_Station, x, ground_m, slope, top_m, np.resize(summit, len(x)), soil),
    )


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
