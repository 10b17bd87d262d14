"""The buildings and the water of a site: from outlines, from rasters, and from the terrain itself."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core.errors import warn
from pyforest._core.optional import optional_module
from pyforest._core.units import METRES_PER_UNIT, length_unit
from pyforest._files.reading.features import read_features
from pyforest._files.reading.raster_doubts import Layer
from pyforest._files.reading.raster_mosaic import Grid

Mask = NDArray[np.bool_]

_HEIGHT_FIELDS = {"height": 1.0, "building:levels": 3.0}
_TALLEST_BUILDING_M = 1000.0
_LEAST_LAKE_M2, _LEAST_BANK_M = 5e4, 0.05
"""Rounded elevations make smaller level patches, and a smooth made-up hill meets its plain with no bank."""
_OUTLET_SHARE = 0.1
_LOW_COAST_M = 30.0
_LEVEL_SHORE_M, _TIDE_M = 2.0, 0.5


def burn_outlines(path: Path, grid: Grid) -> Layer:
    """The height of the outline that holds each cell's centre. It is 0 where that states none, and NaN outside all."""
    shapely, features = optional_module("shapely", "maps"), optional_module("rasterio.features", "maps")
    outlines, unread, skipped = [], 0, 0
    for shapes, fields in read_features(path, grid.crs):
        is_ring = shapely.is_closed(shapes)  # As a track round a lake is.
        shapes[is_ring] = shapely.build_area(shapely.node(shapes[is_ring]))
        skipped += int(np.sum(~(is_outline := shapely.area(shapes) > 0)))
        for i in np.flatnonzero(is_outline):
            heights = [_metres(fields[name][i]) * unit for name, unit in _HEIGHT_FIELDS.items() if name in fields]
            unread += any(not height <= _TALLEST_BUILDING_M for height in heights)
            outlines.append((shapes[i], next((h for h in heights if 0 < h <= _TALLEST_BUILDING_M), 0.0)))
    if skipped:
        warn(f"{path}: {skipped:,} of its features are points or open lines, and are left out")
    if unread:
        warn(f"{path}: {unread:,} of its heights are not lengths of up to 1,000 m, and are left out")
    cells = np.full((grid.rows, grid.columns), np.nan, np.float32)
    if outlines:
        to_map = optional_module("rasterio", "maps").Affine(grid.cell_m, 0, grid.west_m, 0, grid.cell_m, grid.south_m)
        features.rasterize(sorted(outlines, key=lambda outline: outline[1]), out=cells, transform=to_map)
    if np.isnan(cells).all():
        warn(f"{path}: no outline holds the centre of a cell; are they off the site, or under {grid.cell_m:g} m wide?")
    return cells


def _metres(value: Any) -> float:
    """Of a number or a text, such as "10 m". It is 0 if there is none, and NaN if it is no length."""
    if (text := str(value).strip()).lower() in ("", "none", "nan"):
        return 0.0
    found = re.fullmatch(r"(\d+(?:[.,]\d*)?)\s*(\D*)", text.replace("'", "ft"))
    unit = found and length_unit(found[2] or "m")
    return float(found[1].replace(",", ".")) * METRES_PER_UNIT[unit] if found and unit else math.nan


def level_water(level: Layer, cell_m: float) -> Mask:
    """Wide patches of exactly one elevation that lie under their shores."""
    from scipy import ndimage

    is_flat = ndimage.maximum_filter(known := np.nan_to_num(level, nan=-1e6), 3) == ndimage.minimum_filter(known, 3)
    patches, _ = ndimage.label(is_flat & ~np.isnan(level))
    water, sizes = np.zeros(level.shape, bool), np.bincount(patches.ravel()) * cell_m**2
    for number, box in enumerate(ndimage.find_objects(patches), start=1):
        if sizes[number] >= _LEAST_LAKE_M2:
            box = tuple(slice(max(side.start - 3, 0), side.stop + 3) for side in box)
            core = patches[box] == number
            rise = level[box] - level[box][core][0]
            body = ndimage.binary_propagation(core, mask=rise == 0)
            shore = rise[ndimage.binary_dilation(body) & (np.abs(rise) > 0)]
            bank_m = _LEAST_BANK_M + (shore % 1 == 0).all()  # Rounding to whole metres makes a bank of one.
            if shore.size and np.quantile(shore, _OUTLET_SHARE) > 0 and shore.mean() >= bank_m:
                water[box] |= body
    return water


def fill_sea(elevations: Layer, sea_level_m: float) -> None:
    """In place, put the sea into each gap that mostly borders low ground."""
    from scipy import ndimage

    gaps, count = ndimage.label(np.isnan(elevations))
    coast = np.where(gaps == 0, ndimage.maximum_filter(gaps, 3), 0)
    low, whole = (
        np.bincount(coast.ravel(), part.ravel(), count + 1)
        for part in (elevations <= sea_level_m + _LOW_COAST_M, coast > 0)
    )
    elevations[(gaps > 0) & (2 * low > whole)[gaps]] = sea_level_m


def flood(is_water: Mask, corners: Layer | None, sea_level_m: float) -> NDArray[np.uint8]:
    """1 for fresh water and 2 for the sea. In place, a body whose shore is level takes that level; a river does not."""
    from scipy import ndimage

    if corners is None:
        return is_water.astype(np.uint8)
    bodies, count = ndimage.label(ndimage.maximum_filter(np.pad(is_water, (0, 1)), 2))
    is_inner, found = ndimage.binary_erosion(bodies, border_value=1), []
    for part, within_m in (~is_inner, _LEVEL_SHORE_M), (is_inner, _TIDE_M):  # Its own level holds, if it has one.
        labels, levels = np.where(part & ~np.isnan(corners), bodies, 0), np.full(count + 1, np.nan, np.float32)
        if (numbers := np.unique(labels[labels > 0])).size:
            levels[numbers] = ndimage.median(corners, labels, numbers)
            levels[numbers[ndimage.median(np.abs(corners - levels[labels]), labels, numbers) > within_m]] = np.nan
        found.append(levels[bodies])
    for levels in found:
        np.copyto(corners, levels, where=~np.isnan(levels))
    return np.add(is_water, is_water & (corners[:-1, :-1] <= sea_level_m + _TIDE_M), dtype=np.uint8)
