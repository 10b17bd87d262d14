"""A site's canopy, ground and classes, from rasters as they come to arrays on one grid in true metres."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyforest._core.errors import FileFormatError, warn
from pyforest._core.projection import has_known_datum, parsed_crs
from pyforest._core.validate import POSITIVE, Range, describe, one_of, optional_scalar, real_scalar
from pyforest._files.reading import raster_doubts as doubts
from pyforest._files.reading.features import STARTS
from pyforest._files.reading.land_cover import burn_outlines, fill_sea, flood, level_water
from pyforest._files.reading.messages import fault, option
from pyforest._files.reading.raster_doubts import Layer
from pyforest._files.reading.raster_file import RasterFile, describe_file, horizontal_and_vertical, local_path
from pyforest._files.reading.raster_grid import checked_window, choose_grid
from pyforest._files.reading.raster_mosaic import (
    Grid,
    at_corners,
    blurred,
    cell_corners,
    cells_across,
    mosaics_of,
    same_crs,
    sample,
)
from pyforest._files.reading.raster_values import CANOPY_KINDS, HEIGHT_UNITS, Decoder, canopy_decoder, ground_decoder

Tiles: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_NUMBER = Range(-np.inf, np.inf, "a number; NaN always means no data")
_TREE_HEIGHT = Range(0.0, 120.0, "between 0 and 120 metres")
_SEA_LEVEL = Range(*doubts.GROUND_M, "between -500 and 9,000 metres")
_LARGEST_CELL_DEG = 0.02
_LARGEST_CLASS = 2**24  # Whole numbers are exact in float32 up to here.
_SAY_OPEN = f'give {option("missing")} as "open"'
_SAY_SEA = f"if that is sea, give {option('sea_level_m')} as 0"
_WATER_CODES = {"glad": 101, "worldcover": 80}
_HOUSE_M, _LOWEST_HOUSE_M = 6.0, 2.0


class SiteRasters(NamedTuple):
    """A site on square cells in true metres. Row 0 is southmost, and column 0 westmost."""

    canopy_m: NDArray[np.float32]
    """Heights above the ground, [ny, nx]; NaN where unknown."""
    ground_m: NDArray[np.float32] | None
    """Elevations at the cells' corners, [ny + 1, nx + 1]; NaN where unknown."""
    classes: NDArray[np.int32] | None
    """[ny, nx]; -1 where unknown."""
    west_m: float
    south_m: float
    cell_m: float
    crs: str | None
    """WKT, or None if the canopy has no projection."""
    is_built: NDArray[np.bool_] | None
    """Where `canopy_m` is the height of a building."""
    water: NDArray[np.uint8] | None
    """1 on fresh water, and 2 on the sea."""


def read_site(
    canopy: Tiles | None,
    *,
    ground: Tiles | None = None,
    surface: Tiles | None = None,
    classes: Tiles | None = None,
    buildings: Tiles | None = None,
    water: Tiles | None = None,
    canopy_kind: str = "heights",
    tree_height_m: float | None = None,
    sea_level_m: float | None = None,
    missing: str | None = None,
    bounds_m: Sequence[float] | None = None,
    cell_m: float | None = None,
    crs: Any = None,
    height_unit: str | None = None,
    ground_unit: str | None = None,
    nodata: float | None = None,
    around: Sequence[float] | None = None,
) -> SiteRasters:
    """Read a site, or a window of it. docs/rasters.md describes the options and the warnings."""
    for name, unit in (("height_unit", height_unit), ("ground_unit", ground_unit)):
        if unit is not None:
            one_of(name, unit, HEIGHT_UNITS)
    is_open = missing is not None and one_of("missing", missing, ("open", "unknown")) == "open"
    cell_m = optional_scalar("cell_m", cell_m, POSITIVE)
    nodata = optional_scalar("nodata", nodata, _NUMBER)
    sea_level_m = optional_scalar("sea_level_m", sea_level_m, _SEA_LEVEL)
    height_m = 0.0 if tree_height_m is None else real_scalar("tree_height_m", tree_height_m, _TREE_HEIGHT)
    kind, window = one_of("canopy_kind", canopy_kind, CANOPY_KINDS), checked_window(bounds_m, around)
    tiles = {"canopy": canopy, "ground": ground, "surface": surface, "classes": classes}
    _check_choice(tiles, kind, tree_height_m, sea_level_m, height_unit)
    layers = [[] if names is None else _files(name, names) for name, names in tiles.items()]
    canopies, grounds, surfaces, class_files = layers = _with_projections(layers, crs)
    _check_datums([file for files in layers for file in files])
    trees = canopy_decoder(canopies, kind, height_m, height_unit, nodata)
    land, tops = (ground_decoder(files, ground_unit, height_unit, nodata, sea_level_m) for files in layers[1:3])
    first = canopies or surfaces or grounds
    grid = choose_grid(mosaics_of(first), *window, cell_m)
    sea_m = np.float32(sea_level_m or 0)
    is_water = np.zeros((grid.rows, grid.columns), bool) if water is None else _marked("water", water, grid) >= 0

    elevations = _read_elevations(grounds, grid, land, corners=True) if grounds else None
    top = _read_elevations(surfaces, grid, tops, smooth=True) if surfaces else None
    if canopies:
        heights = _read_canopy(canopies, grid, trees, is_open, unit_is_given=height_unit is not None)
        if kind in _WATER_CODES:
            is_water |= sample(canopies, grid, Decoder({}, fillers=(), is_classes=True)) == _WATER_CODES[kind]
    elif top is not None and grounds:
        heights = top - sample(grounds, grid, land, smooth=True)
        doubts.check_difference(_name(surfaces), heights)
    else:
        level = sample(first, grid, land if grounds else tops)
        if sea_level_m is not None:
            fill_sea(level, sea_level_m)
        heights = np.where(np.isnan(level), level, np.float32(height_m) * (level != sea_m))
        is_water |= level_water(level, grid.cell_m) if water is None else False
    if sea_level_m is not None:
        at_sea = [top == sea_m] if elevations is None else [part == sea_m for part in cell_corners(elevations)]
        is_water |= np.all(at_sea, axis=0) | (np.any(at_sea, axis=0) & np.isnan(heights))
    heights[is_water] = 0
    doubts.drop_strays(_name(first), heights)
    is_built = None
    if buildings is not None:
        is_measured = kind != "worldcover" and bool(canopies or (grounds and surfaces))
        stated, seen = (
            _marked("buildings", buildings, grid),
            np.where(is_measured & (heights >= _LOWEST_HOUSE_M), heights, _HOUSE_M),
        )
        np.copyto(heights, np.where(stated > 0, stated, seen), where=(is_built := stated >= 0))
    _settle_unknown(first, heights, is_open, kind if canopies else None)
    if elevations is not None:
        seen = heights if canopies else np.broadcast_to(np.float32(np.nan), heights.shape)
        doubts.check_ground(_name(grounds), elevations, seen, grid.cell_m, cells_across(grounds, grid))
    elif top is not None:
        lowered = top - blurred(heights, cells_across(surfaces, grid))
        # A low coast under trees that the surface did not see would sink beneath the sea.
        elevations = at_corners(np.maximum(lowered, np.minimum(top, sea_m)))
    waters = flood(is_water, elevations, float(sea_m)) if is_water.any() else None
    if elevations is not None:
        _count_gaps(_name(grounds or surfaces), elevations, heights)
    kinds = _read_classes(class_files, grid, heights) if class_files else None
    return SiteRasters(heights, elevations, kinds, grid.west_m, grid.south_m, grid.cell_m, grid.crs, is_built, waters)


def _marked(name: str, given: Any, grid: Grid) -> Layer:
    """NaN outside the outlines, or where a raster is 0. Elsewhere it is an outline's height, or 0."""
    if len(paths := _paths(name, given)) == 1 and paths[0].suffix.lower() in STARTS:
        return burn_outlines(paths[0], grid)
    files = [replace(file, crs=file.crs or grid.crs) for file in _files(name, given)]
    values = sample(files, grid, Decoder({}, fillers=(), is_classes=True))
    _check_overlap(_name(files), np.isnan(values))
    return np.where(np.abs(values) > 0, np.float32(0), np.float32(np.nan))


def _check_choice(tiles: dict[str, Any], kind: str, tree_height_m: Any, sea_level_m: Any, height_unit: Any) -> None:
    """Refuse a set of files that makes no site, and options that they would leave unused."""
    has_canopy, terrains = tiles["canopy"] is not None, (tiles["ground"] is not None) + (tiles["surface"] is not None)
    if not 1 <= has_canopy + terrains <= 2:
        names = f"canopy (--canopy), {option('ground')} and {option('surface')}"
        raise ValueError(f"give one or two of {names}; any two of them give the third")
    if kind == "worldcover" and tree_height_m is None:
        raise ValueError(f"WorldCover says where trees stand but not how tall they are; give {option('tree_height_m')}")
    has_heights = kind != "worldcover" if has_canopy else terrains == 2
    for name, is_unused, reason in (
        ("canopy_kind", kind != "heights" and not has_canopy, "there is no canopy file"),
        ("height_unit", height_unit and (kind != "heights" or not has_canopy), "no canopy file needs a unit"),
        ("tree_height_m", tree_height_m is not None and has_heights, "the files give the trees' heights"),
        ("sea_level_m", sea_level_m is not None and not terrains, "there is no ground or surface"),
    ):
        if is_unused:
            raise ValueError(f"{reason}, so leave out {option(name)}")


def _paths(name: str, tiles: Any) -> list[Path]:
    paths = list(tiles) if isinstance(tiles, Iterable) and not isinstance(tiles, str | bytes) else [tiles]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(f"{name} must be a file name, or a list of its tiles' names, got {describe(tiles)}")
    return list(map(local_path, paths))


def _files(name: str, tiles: Any) -> list[RasterFile]:
    return list(map(describe_file, _paths(name, tiles)))


def _name(files: Sequence[RasterFile]) -> str:
    return f"{files[0].path}" + (f" and {len(files) - 1:,} more" if len(files) > 1 else "")


def _with_projections(layers: list[list[RasterFile]], crs: Any) -> list[list[RasterFile]]:
    """The files. One with no projection gets the caller's, or that of its .prj file, or else the first layer's."""
    if crs is None:
        layers = [[file if file.crs else _with_prj(file) for file in files] for files in layers]
    bare = [file for files in layers for file in files if file.crs is None]
    shared = next((file.crs for file in layers[0] or layers[2] + layers[1] if file.crs is not None), None)
    if crs is not None:
        given = parsed_crs(crs)
        if not (given.is_projected or given.is_geographic):
            raise ValueError(f"crs must be a map projection, or latitude and longitude, got {given.name}")
        if not bare and not same_crs(shared, given.to_2d().to_wkt()):
            warn(f"{option('crs')} is not used, because every file has a projection of its own")
        shared = given.to_2d().to_wkt()
    elif bare:
        remedy = f"name it with {option('crs')}"
        for file in bare:
            is_tiny = np.abs(file.transform[:2, :2]).max() < _LARGEST_CELL_DEG
            if is_tiny and not (shared and parsed_crs(shared).is_geographic):
                cause = "it has no projection, and its cells are so small that they look like degrees"
                raise fault(file.path, None, f'{cause}; {remedy}, which is "EPSG:4326" for WGS 84')
        taken = f"the canopy's, {parsed_crs(shared).name}" if shared else "metres, with no latitude or longitude"
        warn(f"{_name(bare)}: it has no projection, so its coordinates are taken as {taken}; {remedy}")
    return [[replace(file, crs=file.crs or shared) for file in files] for files in layers]


def _with_prj(file: RasterFile) -> RasterFile:
    for beside in filter(os.path.isfile, (file.path.with_suffix(".prj"), file.path.with_suffix(".PRJ"))):
        try:
            crs, unit_m = horizontal_and_vertical(beside.read_text("utf-8-sig", "replace"))
            return replace(file, crs=crs, unit_m=file.unit_m or unit_m)
        except ValueError:
            warn(f"{beside}: it names no projection that is known, so it is not used")
    return file


def _check_datums(files: Sequence[RasterFile]) -> None:
    for crs, file in {file.crs: file for file in files}.items():
        if crs is not None and not has_known_datum(crs):
            cause = "its datum has no known tie to WGS 84, so latitudes and longitudes may be hundreds of metres out"
            warn(f"{file.path}: {cause}; give the file its EPSG code in a GIS")


def _share(count: int | np.integer[Any], size: int) -> str:
    return f"{count:,} of {size:,} cells ({100 * count / size:.3g}%)"


def _read_canopy(files: list[RasterFile], grid: Grid, decoder: Decoder, is_open: bool, *, unit_is_given: bool) -> Layer:
    name, heights = _name(files), sample(files, grid, decoder)
    decoder.report(name)
    if all(map(decoder.is_unsaid, files)) and not is_open and doubts.has_blank_margin(heights):
        warn(
            f"{name}: it declares no value for no data, and a whole side is exactly 0, which is read as open ground. "
            f"If 0 means no data, give {option('nodata')} as 0; if not, {_SAY_OPEN}"
        )
    if not decoder.is_classes:
        doubts.check_heights(name, heights, unit_is_given=unit_is_given)
    return heights


def _settle_unknown(files: list[RasterFile], heights: Layer, is_open: bool, kind: str | None) -> None:
    """`kind` is None where there is no canopy file."""
    name = _name(files)
    count = np.count_nonzero(unknown := np.isnan(heights))
    if is_open:
        heights[unknown] = 0
    elif count == heights.size:
        raise FileFormatError(f"{name}: no cell of the site has a height; choose another window, or {_SAY_OPEN}")
    elif count and kind is None:
        remedy = (
            f"{_SAY_SEA}. Or add tiles, or keep clear with {option('around')}. To bridge voids of one cell, {_SAY_OPEN}"
        )
        warn(f"{name}: the site is unknown in {_share(count, heights.size)}, at voids or past its edges; {remedy}")
    elif count and kind != "worldcover" and any(file.nodata == 0 for file in files):
        warn(
            f"{name}: it declares 0 as no data, so open ground cannot be told from missing data, and "
            f"{_share(count, heights.size)} are unknown. If they are open ground, {_SAY_OPEN}"
        )
    elif count:
        eth = f'; for towns, snow and water in the map of ETH, give {option("canopy_kind")} as "eth"'
        remedy = _SAY_OPEN + eth * (kind == "heights" and files[0].nodata in (255, None))
        warn(f"{name}: the canopy is unknown in {_share(count, heights.size)}. If they are open ground, {remedy}")


def _check_overlap(name: str, unknown: NDArray[np.bool_]) -> None:
    if unknown.all():
        raise FileFormatError(f"{name}: it has no data under the canopy; are its place and its projection right?")


def _read_elevations(files: list[RasterFile], grid: Grid, decoder: Decoder, **where: bool) -> Layer:
    name, elevations = _name(files), sample(files, grid, decoder, **where)
    if decoder.zero_is_filler(files):
        del elevations
        decoder.fillers, decoder.spikes = (*decoder.fillers, 0.0), {}
        elevations = sample(files, grid, decoder, **where)
    decoder.report(name)
    _check_overlap(name, np.isnan(elevations))
    if decoder.floor_m > -np.inf:
        fill_sea(elevations, decoder.floor_m)
    doubts.check_elevations(name, elevations, sea_is_given=decoder.floor_m > -np.inf)
    return elevations


def _count_gaps(name: str, elevations: Layer, heights: Layer) -> None:
    unknown = np.any(cell_corners(np.isnan(elevations)), axis=0)
    if count := np.count_nonzero(unknown & ~np.isnan(heights)):
        warn(
            f"{name}: the ground is unknown in {_share(count, heights.size)} where the canopy is known; "
            f"{_SAY_SEA}. Or add tiles, or keep within it with {option('bounds_m')}"
        )


def _read_classes(files: list[RasterFile], grid: Grid, heights: Layer) -> NDArray[np.int32]:
    """Only a file itself, or a negative number, marks a class as unknown."""
    name, values = _name(files), sample(files, grid, Decoder({}, fillers=(), is_classes=True))
    values[~(values >= 0)] = -1
    classes = np.minimum(values, _LARGEST_CLASS - 1).astype(np.int32)
    if (wrong := classes != values).any():
        cause = f"classes must be whole numbers under {_LARGEST_CLASS:,}, got {values[wrong][0]:g}"
        raise FileFormatError(f"{name}: {cause}; is it a raster of heights?")
    _check_overlap(name, classes < 0)
    if count := np.count_nonzero((classes < 0) & (heights > 0)):
        warn(f"{name}: the class is unknown in {_share(count, heights.size)} where there is canopy")
    return classes
