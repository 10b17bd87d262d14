"""The grid that a site is put on: its projection, its cells and its window."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyforest._core import projection
from pyforest._core.errors import LimitError, warn
from pyforest._core.validate import (
    FINITE,
    POSITIVE,
    Bounds,
    FloatArray,
    checked_bounds,
    describe,
    real_scalar,
    real_vector,
)
from pyforest._files.reading.messages import option
from pyforest._files.reading.raster_mosaic import ROUNDING, Grid, Mosaic, same_crs

RASTER_CELLS = 100_000_000

_CELL_OPTION = "cell_m= (--raster-cell-m)"
_TRUE_SCALE = 0.002
_DOUBTFUL_SCALE = 0.005
_MOST_TURN_DEG = 45


def checked_window(bounds_m: Any, around: Any) -> tuple[Bounds | None, tuple[float, float, float] | None]:
    """The two ways to name a window, as plain numbers."""
    if bounds_m is not None and around is not None:
        raise ValueError("bounds_m and around each name a window; give one of them")
    if bounds_m is not None:
        return checked_bounds("bounds_m", bounds_m, FINITE), None
    if around is not None:
        circle = real_vector("around", around, FINITE).tolist()
        if len(circle) != 3:
            raise ValueError(f"around must be (latitude, longitude, radius_m), got {describe(around)}")
        return None, (circle[0], circle[1], real_scalar("the radius in around", circle[2], POSITIVE))
    return None, None


def choose_grid(
    canopy: Sequence[Mosaic], bounds: Bounds | None, around: tuple[float, float, float] | None, cell_m: float | None
) -> Grid:
    """The canopy's own grid if it will serve, and otherwise one as fine."""
    first = canopy[0]
    crs, steps_m = _projection(canopy, around)
    finest = float(np.hypot(*steps_m).min())
    is_own = crs == first.crs and _is_square(steps_m)
    own_cell = float(abs(steps_m[0, 0])) if is_own else float(f"{finest:.2g}")
    cell = own_cell if cell_m is None else cell_m
    if around is not None:
        x, y = projection.reproject(projection.GLOBE, str(crs), around[1], around[0])
        bounds = (x - around[2], y - around[2], x + around[2], y + around[2])
    covered = _covered(canopy, crs, None if bounds is None else _grown(bounds, 2 * cell))
    if covered is None:
        raise _missed(canopy, crs, bounds, around)

    # Cells are counted from one origin whatever the window, so that a window is a part of the whole.
    origin = np.array((_covered([first], crs, None) or covered)[:2] if is_own else (0.0, 0.0))
    low, high = (np.reshape(covered, (2, 2)) - origin) / cell
    start, stop = np.ceil(low - ROUNDING), np.floor(high + ROUNDING)
    if bounds is not None:
        asked = (np.reshape(bounds, (2, 2)) - origin) / cell
        if (asked[0] >= high).any() or (asked[1] <= low).any():
            raise _missed(canopy, crs, bounds, around)
        start, stop = np.maximum(start, np.floor(asked[0] + ROUNDING)), np.minimum(stop, np.ceil(asked[1] - ROUNDING))
    columns, rows = stop - start
    if min(columns, rows) < 1:
        raise ValueError(f"the site is narrower than one cell of {cell:g} m; widen it, or lower {_CELL_OPTION}")
    if columns * rows > RASTER_CELLS:
        raise LimitError(
            f"the site is {columns:,.0f} by {rows:,.0f} cells of {cell:g} m, past the limit of {RASTER_CELLS:,} "
            f"cells; read a window with {option('bounds_m')} or {option('around')}, or coarser cells with "
            f"{_CELL_OPTION}"
        )
    west, south = origin + start * cell
    grid = Grid(crs, float(west), float(south), cell, int(columns), int(rows), cell > own_cell * (1 + ROUNDING))
    _check_window(grid, bounds)
    return grid


def _projection(canopy: Sequence[Mosaic], around: tuple[float, float, float] | None) -> tuple[str | None, FloatArray]:
    """The site's projection, and the steps in it from a cell of the first file to the next column and the next row."""
    first = canopy[0]
    steps = first.transform[:2, :2]
    if first.crs is None:
        if around is not None:
            raise ValueError(projection.NO_PROJECTION)
        return None, steps
    west, south, east, north = _covered(canopy, first.crs, None) or (*first.middle(), *first.middle())
    x, y = (west + east) / 2, (south + north) / 2
    centre = projection.to_globe(first.crs, x, y)
    if around is not None:
        centre = around[:2]
        if abs(around[0]) > projection.LATITUDE.high or abs(around[1]) > projection.LONGITUDE.high:
            raise _missed(canopy, first.crs, None, around)
        place = first.to_cells(projection.GLOBE, around[1], around[0])
        if np.isfinite(place).all():
            x, y = first.to_points(first.crs, *np.clip(place, first.extent()[:2], first.extent()[2:]))
    metres = projection.metres_per_unit(first.crs, x, y)
    is_upright = min(metres[0, 0], metres[1, 1]) > math.cos(math.radians(_MOST_TURN_DEG))
    if is_upright and _scale_error(metres) <= _TRUE_SCALE:
        return first.crs, steps
    return projection.local_crs(float(centre[0]), float(centre[1])), metres @ steps


def _grown(bounds: Bounds, margin: float) -> Bounds:
    return bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin


def _scale_error(metres: FloatArray) -> float:
    """The greatest error of a length, in any direction."""
    return float(np.abs(np.linalg.svd(metres, compute_uv=False) - 1).max())


def _is_square(steps: FloatArray) -> bool:
    return bool(np.abs(np.abs(steps) / np.abs(steps).max() - np.eye(2)).max() < 1e-7)


def _covered(mosaics: Sequence[Mosaic], crs: str | None, window: Bounds | None) -> Bounds | None:
    """The box about the files, or about their parts in and near a window. None if they miss it."""
    boxes = []
    for mosaic in mosaics:
        low, high = np.reshape(mosaic.extent(), (2, 2))
        if window is not None:
            with np.errstate(invalid="ignore"):
                cells = np.array(mosaic.to_cells(crs, *projection.outline(window)))
            low, high = np.maximum(low, cells.min(axis=1)), np.minimum(high, cells.max(axis=1))
        if (low < high).all():
            points = np.array(mosaic.to_points(crs, *projection.outline([*low, *high])))
            points = points[:, np.isfinite(points).all(axis=0)]
            boxes += [[*points.min(axis=1), *points.max(axis=1)]] if points.size else []
    if not boxes:
        return None
    (west, south), (east, north) = np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:]
    return west, south, east, north


def _missed(
    canopy: Sequence[Mosaic], crs: str | None, bounds: Bounds | None, around: tuple[float, float, float] | None
) -> ValueError:
    own = canopy[0].crs
    if around is not None and own is not None and (whole := _covered(canopy, own, None)):
        return projection.off_the_map(own, whole, around[0], around[1])
    local = "" if same_crs(crs, own) else ", in metres from its centre, because its own coordinates are not true metres"
    return ValueError(
        f"{option('bounds_m')} is {_shown(bounds)}, which misses the canopy; "
        f"that spans {_shown(_covered(canopy, crs, None))}{local}"
    )


def _shown(bounds: Sequence[float] | None) -> str:
    return f"({', '.join(f'{round(side, 1) + 0.0:.10g}' for side in bounds or ())})"


def _check_window(grid: Grid, asked: Bounds | None) -> None:
    east, north = grid.west_m + grid.columns * grid.cell_m, grid.south_m + grid.rows * grid.cell_m
    bounds = (grid.west_m, grid.south_m, east, north)
    if asked is not None and (np.subtract(bounds, asked) * (1, 1, -1, -1)).max() > grid.cell_m:
        warn(f"the window {_shown(asked)} reaches past the canopy, so it is cut to {_shown(bounds)}")
    if grid.crs is not None:
        error = max(_scale_error(projection.metres_per_unit(grid.crs, x, y)) for x in bounds[::2] for y in bounds[1::2])
        if error > _DOUBTFUL_SCALE:
            warn(f"lengths on this map are up to {error:.1%} out; name a smaller window with {option('around')}")
