"""Tiles that share a grid, joined into one, and sampled on the site's grid a block at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyforest._core.projection import parsed_crs, reproject
from pyforest._core.validate import Bounds, FloatArray
from pyforest._files.reading.raster_file import RasterFile, gdal_settings, open_dataset, read_cells

Decode: TypeAlias = Callable[[RasterFile, Any, Any, tuple[int, int]], FloatArray]
"""From a file, a window's stored numbers, its mask and its first row and column, to values or NaN."""
ROUNDING = 1e-3
"""The share of a cell within which two edges are the same."""

_BLOCK = 512
_KNOTS = 17
_MARGIN = 6
_OPEN_FILES = 16
_PLASTIC = 1.324717957244746  # Its powers, like the golden ratio, spread multiples evenly over the unit interval.


class Grid(NamedTuple):
    """Square cells, with row 0 southmost."""

    crs: str | None
    west_m: float
    south_m: float
    cell_m: float
    columns: int
    rows: int
    coarsened: bool


@dataclass
class Mosaic:
    """Files whose cells line up. Columns and rows are those of the first."""

    crs: str | None
    transform: FloatArray
    tiles: list[tuple[RasterFile, int, int]] = field(default_factory=list)
    """Each file, with the column and row where it starts."""

    def join(self, file: RasterFile) -> bool:
        """Take in a file, if its cells line up with these."""
        corners = np.array([[0, file.columns, 0], [0, 0, file.rows], [1, 1, 1]])
        shifts = (np.linalg.solve(self.transform, file.transform @ corners) - corners)[:2]
        start = np.round(shifts[:, :1])
        if np.abs(shifts - start).max() > 10 * ROUNDING or not same_crs(self.crs, file.crs):
            return False
        self.tiles.append((file, int(start[0, 0]), int(start[1, 0])))
        return True

    def extent(self) -> Bounds:
        """The first column and row, and those just past the last."""
        boxes = np.array([(column, row, column + file.columns, row + file.rows) for file, column, row in self.tiles])
        return boxes[:, 0].min(), boxes[:, 1].min(), boxes[:, 2].max(), boxes[:, 3].max()

    def middle(self) -> tuple[float, float]:
        """The x and y of the centre, in the files' own coordinates."""
        left, top, right, bottom = self.extent()
        return self.to_points(self.crs, (left + right) / 2, (top + bottom) / 2)

    def to_points(self, crs: str | None, column: Any, row: Any) -> tuple[Any, Any]:
        """The x and y in `crs` of columns and rows."""
        x, y = _apply(self.transform, column, row)
        return (x, y) if crs is None or self.crs is None or crs == self.crs else reproject(self.crs, crs, x, y)

    def to_cells(self, crs: str | None, x: Any, y: Any) -> tuple[Any, Any]:
        """The columns and rows of points in `crs` that lie near each other. They are not finite if it has none."""
        with np.errstate(invalid="ignore"):
            if crs is not None and self.crs is not None and crs != self.crs:
                x, y = reproject(crs, self.crs, x, y)
                if parsed_crs(self.crs).is_geographic:  # A file's longitudes may run past 180.
                    x = _turned_near(x, _turned_near(np.ravel(x)[0], self.middle()[0]))
            return _apply(np.linalg.inv(self.transform), x, y)


def _apply(matrix: NDArray[Any], u: Any, v: Any) -> tuple[Any, Any]:
    return matrix[0, 0] * u + matrix[0, 1] * v + matrix[0, 2], matrix[1, 0] * u + matrix[1, 1] * v + matrix[1, 2]


def _turned_near(longitude: Any, other: float) -> Any:
    return longitude - 360 * np.round((longitude - other) / 360)


def same_crs(one: str | None, other: str | None) -> bool:
    """Whether two texts mean one system."""
    return one == other or bool(one and other and parsed_crs(one).equals(parsed_crs(other), ignore_axis_order=True))


def mosaics_of(files: Sequence[RasterFile]) -> list[Mosaic]:
    """The files, gathered by grid."""
    in_degrees = [file for file in files if file.crs is not None and parsed_crs(file.crs).is_geographic]
    wests = np.array([file.transform[0, 2] for file in in_degrees] or [0])
    crosses_180 = np.ptp(wests % 360) < np.ptp(wests) - 1
    mosaics: list[Mosaic] = []
    for file in files:
        if crosses_180 and file in in_degrees and file.transform[0, 2] < 0:
            file = replace(file, transform=np.array([[1, 0, 360], [0, 1, 0], [0, 0, 1]]) @ file.transform)
        if not any(mosaic.join(file) for mosaic in mosaics):
            mosaics.append(Mosaic(file.crs, file.transform, [(file, 0, 0)]))
    return mosaics


class _Windows:
    """Reads windows of mosaics, keeping a few files open."""

    def __init__(self, decode: Decode) -> None:
        self.decode = decode
        self.datasets: dict[RasterFile, Any] = {}

    def read(self, mosaic: Mosaic, left: int, top: int, right: int, bottom: int) -> FloatArray | None:
        """Where tiles overlap, the first with a value holds. None if there is no tile here."""
        window = None
        for file, column, row in mosaic.tiles:
            c0, c1 = max(left, column), min(right, column + file.columns)
            r0, r1 = max(top, row), min(bottom, row + file.rows)
            if c0 < c1 and r0 < r1:
                if window is None:
                    window = np.full((bottom - top, right - left), np.nan)
                cells = read_cells(file, self._dataset(file), (r0 - row, r1 - row), (c0 - column, c1 - column))
                values = self.decode(file, *cells, (r0 - row, c0 - column))
                _fill(window[r0 - top : r1 - top, c0 - left : c1 - left], values)
        return window

    def _dataset(self, file: RasterFile) -> Any:
        if file not in self.datasets:
            if len(self.datasets) >= _OPEN_FILES:
                self.close()
            self.datasets[file] = open_dataset(file.path, file.source, file.driver)
        return self.datasets[file]

    def close(self) -> None:
        while self.datasets:
            self.datasets.popitem()[1].close()


def _fill(gaps: NDArray[Any], values: FloatArray) -> None:
    np.copyto(gaps, values, where=np.isnan(gaps), casting="same_kind")


def sample(
    files: Sequence[RasterFile], grid: Grid, decode: Decode, *, corners: bool = False, smooth: bool = False
) -> NDArray[np.float32]:
    """The value at one point in each of the grid's cells, or at their corners. NaN where there is none.

    A cell is never an average, which would lower the crowns and spread them over the gaps. Values are interpolated
    at corners, or if `smooth`. The points are projected by pyproj and not by GDAL's warper, which cannot be kept from
    downloading datum grids.
    """
    values = np.full((grid.rows + corners, grid.columns + corners), np.nan, np.float32)
    with gdal_settings(side_cars=False), closing(_Windows(decode)) as windows:
        for mosaic in mosaics_of(files):
            for block, column, row in _blocks(mosaic, grid, corners):
                left, top = math.floor(column.min()) - _MARGIN, math.floor(row.min()) - _MARGIN
                right, bottom = math.ceil(column.max()) + _MARGIN, math.ceil(row.max()) + _MARGIN
                if (window := windows.read(mosaic, left, top, right, bottom)) is None:
                    continue
                if corners or smooth:
                    # A reprojected cell at the files' edge has its centre inside them, and a corner outside.
                    reach = ROUNDING if same_crs(mosaic.crs, grid.crs) else min(1, 0.75 * _stride(mosaic, grid))
                    _fill(values[block], _interpolated(window, column - left, row - top, reach))
                else:
                    _fill(values[block], _nearest(window, column - left + 1e-6, row - top + 1e-6))
    return values


def cells_across(files: Sequence[RasterFile], grid: Grid) -> int:
    """About how many of the grid's cells span one of the files', and at least 1."""
    return max(1, round(1 / _stride(mosaics_of(files)[0], grid)))


def _stride(mosaic: Mosaic, grid: Grid) -> float:
    """The most of the files' cells that one of the grid's spans, along a side."""
    x, y = grid.west_m + grid.cell_m * grid.columns / 2, grid.south_m + grid.cell_m * grid.rows / 2
    places = np.array(mosaic.to_cells(grid.crs, x + grid.cell_m * np.array([0, 1, 0]), y + grid.cell_m * np.eye(3)[2]))
    return float(np.abs(places[:, 1:] - places[:, :1]).max()) if np.isfinite(places).all() else 1.0


def _blocks(mosaic: Mosaic, grid: Grid, corners: bool) -> Iterator[tuple[tuple[slice, slice], FloatArray, FloatArray]]:
    """Blocks of the grid that meet the mosaic, with the column and row there of each point to sample."""
    side = int(np.clip(2 * _BLOCK / _stride(mosaic, grid), 1, _BLOCK))
    left, top, right, bottom = mosaic.extent()
    centring = 0.0 if corners else 0.5
    for j0 in range(0, grid.rows + corners, side):
        j = np.arange(j0, min(j0 + side, grid.rows + corners))
        for i0 in range(0, grid.columns + corners, side):
            i = np.arange(i0, min(i0 + side, grid.columns + corners))
            # Projections are slow and smooth, so only a few knots are projected.
            x = grid.west_m + grid.cell_m * (np.linspace(i0, i[-1] + 1, _KNOTS) + centring)
            y = grid.south_m + grid.cell_m * (np.linspace(j0, j[-1] + 1, _KNOTS) + centring)
            knots = np.array(mosaic.to_cells(grid.crs, *np.meshgrid(x, y)))
            if not np.isfinite(knots).all():
                continue
            low, high = knots.min(axis=(1, 2)), knots.max(axis=(1, 2))
            slack = (high - low).max() / min(i.size, j.size) + 1
            if (low - slack > (right, bottom)).any() or (high + slack < (left, top)).any():
                continue
            places = _between_knots(j.size) @ knots @ _between_knots(i.size).T
            if grid.coarsened and not corners:
                east, north = _scatter(grid, i, j)
                places += ((knots[:, 0, -1] - knots[:, 0, 0]) / i.size)[:, None, None] * east
                places += ((knots[:, -1, 0] - knots[:, 0, 0]) / j.size)[:, None, None] * north
            yield (slice(j0, j0 + j.size), slice(i0, i0 + i.size)), places[0], places[1]


def _between_knots(count: int) -> FloatArray:
    """The weights of linear interpolation from the knots to `count` points, which stop one short of the last knot."""
    return np.maximum(0, 1 - np.abs(np.arange(count)[:, None] * (_KNOTS - 1) / count - np.arange(_KNOTS)))


def _scatter(grid: Grid, i: NDArray[Any], j: NDArray[Any]) -> tuple[FloatArray, FloatArray]:
    """Where to sample each coarse cell, from its centre. The centres alone could all fall on, or between, planted rows.

    It depends on the cell's place on the map, so that a window agrees with the whole.
    """
    i = i + math.floor(grid.west_m / grid.cell_m + ROUNDING)
    j = j[:, None] + math.floor(grid.south_m / grid.cell_m + ROUNDING)
    east, north = i / _PLASTIC + j / _PLASTIC**2, i * math.sqrt(2) + j * math.sqrt(3)
    return (east % 1 - 0.5) * (1 - ROUNDING), (north % 1 - 0.5) * (1 - ROUNDING)


def _nearest(window: NDArray[Any], column: FloatArray, row: FloatArray) -> NDArray[Any]:
    return window[row.astype(np.intp), column.astype(np.intp)]


def _interpolated(window: FloatArray, column: FloatArray, row: FloatArray, reach: float) -> FloatArray:
    """Bilinear between the cells' centres, and carried on at the same slope to `reach` past the last known cell."""
    from scipy.ndimage import map_coordinates

    known = ~np.isnan(window)
    if known.all():
        return map_coordinates(window, [row - 0.5, column - 0.5], order=1)
    for _ in range(math.ceil(reach + 0.5)):
        window = _extended(_extended(window).T).T
    values = map_coordinates(window, [row - 0.5, column - 0.5], order=1)
    near = [_nearest(known, column + across, row + down) for across, down in product((-reach, 0, reach), repeat=2)]
    return np.where(np.any(near, axis=0), values, np.nan)


def _extended(window: NDArray[Any]) -> NDArray[Any]:
    """With each gap next to a known row filled by the line through the two rows there, or else by that row."""
    padded = np.pad(window, ((2, 2), (0, 0)), constant_values=np.nan)
    above, below = padded[1:-3], padded[3:-1]
    filled = window.copy()
    for guess in ((above + below) / 2, 2 * above - padded[:-4], 2 * below - padded[4:], above, below):
        _fill(filled, guess)
    return filled


def blurred(heights: NDArray[np.float32], span: int) -> NDArray[np.float32]:
    """The canopy as a raster of elevations sees it, whose cells span several of these."""
    from scipy.ndimage import uniform_filter

    return np.where(np.isnan(heights), heights, uniform_filter(np.nan_to_num(heights), span | 1, mode="nearest"))


def at_corners(cells: NDArray[np.float32]) -> NDArray[np.float32]:
    """From cells' centres to their corners, carried on at the same slope past the last that is known."""
    for _ in range(2):
        cells = _extended(np.pad(cells, ((1, 1), (0, 0)), constant_values=np.nan))
        cells = ((cells[:-1] + cells[1:]) / 2).T
    return np.ascontiguousarray(cells)


def cell_corners(corners: NDArray[Any]) -> list[NDArray[Any]]:
    """Each cell's four."""
    return [corners[:-1, :-1], corners[:-1, 1:], corners[1:, :-1], corners[1:, 1:]]
