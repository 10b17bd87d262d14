"""The options that name a site, from rasters or a scene file, and put antennas on it."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._cli.antenna_options import ENDS, add_kind_arguments, antenna_from
from pyforest._cli.forest_options import FOREST_OPTIONS, add_forest_arguments, forest_from, trees_from
from pyforest._cli.options import SIDES, Options, first_given, given_values, refuse
from pyforest._cli.reading import Around, coordinate
from pyforest._cli.solver_options import with_soil_and_air
from pyforest._core.errors import errors_of
from pyforest._core.validate import POSITIVE, real_scalar
from pyforest._files.reading.raster_values import CANOPY_KINDS, HEIGHT_UNITS
from pyforest._forest.forest import Forest
from pyforest._forest.species import refitted
from pyforest._forest.trees import Trees
from pyforest._scene.scene import Scene, load_scene
from pyforest._site.antenna import Antenna

_PLACE = ("latitude_deg", "longitude_deg", "height_m", "m")
_FILES = ("ground", "surface", "buildings", "water")
_SHAPING = ("canopy_kind", "tree_height_m", "sea_level_m", "base_fraction", "min_height_m")
_READING = (*_FILES, *_SHAPING, "missing", "around", "crs", "height_unit", "ground_unit", "nodata")
_SHARED = ("ground_unit", "sea_level_m")
RASTER_OPTIONS = ("canopy", *(name for name in _READING if name not in _SHARED), "bounds_m", "raster_cell_m")
"""Those that only rasters use. A profile has the shared ones too."""


def add_site_arguments(parser: argparse.ArgumentParser, height: Callable[[str], Any] = float) -> Options:
    """Add the site, its forest with --frequency-ghz, and the transmitter. The site's heading is returned."""
    about = "Give one or two of --canopy, --ground and --surface: GeoTIFF, SRTM or Esri ASCII files, or their tiles."
    add = Options(parser, "where the ground and the trees are", about)
    source, window = add.one_of(), add.one_of()
    tiles: dict[str, Any] = {"value": "FILE", "nargs": "+", "action": "extend"}
    source("--canopy", "the height of the trees above the ground", **tiles)
    source("--scene", "or a scene file, which holds its own forests", "FILE")
    add("--ground", "the elevation of the bare earth (default: flat)", **tiles)
    add("--surface", "elevation that includes the trees, as SRTM and Copernicus nearly do", **tiles)
    for name in "buildings", "water":
        add(f"--{name}", "their outlines, such as GeoJSON or KML, or a raster that is not 0 there", **tiles)
    add("--canopy-kind", "plain heights (the default), GLAD's, ETH's, or WorldCover's classes", choices=CANOPY_KINDS)
    add("--tree-height-m", "for WorldCover, or to wood a lone --ground or --surface")
    add("--base-fraction", "of a tree's height, where foliage begins (default: 0)", "SHARE")
    add("--min-height-m", "anything lower is open ground (default: 2)")
    window("--bounds-m", "a window, in the site's coordinates", SIDES, nargs=4)
    window("--around", "or M to each side of a place", ("LAT", "LON", "M"), action=Around, nargs=3)
    add_forest_arguments(parser, slab=False)
    add_antenna_arguments(parser, "tx", height)
    parser.set_defaults(calibrated=None)
    return add


def add_raster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the rarer options of the site's files, which belong last."""
    add = Options(parser, "how to read the rasters", "Needed only where a message asks.")
    add("--missing", "what a cell with no canopy data is (default: unknown)", choices=("open", "unknown"))
    add("--raster-cell-m", "coarsen a large site to cells of this size")
    add("--crs", "the projection of a file that has none, such as EPSG:32632", "CODE")
    add("--height-unit", "of the canopy (default: the file's, or m)", choices=HEIGHT_UNITS)
    add("--ground-unit", "of the ground and the surface", choices=HEIGHT_UNITS)
    add("--sea-level-m", "the sea's surface, over a bed or a gap at the coast")
    add("--nodata", "a stored number that means no data", "NUMBER", type=float)


def add_antenna_arguments(parser: argparse.ArgumentParser, end: str, height: Callable[[str], Any]) -> None:
    """Add the place, the pattern and the aim of the antenna "tx" or "rx". `height` parses its height."""
    add = Options(parser, f"where the {ENDS[end]} is", f"Give its latitude, longitude and height, or --{end}-m.")
    add(f"--{end}-latitude-deg", "on WGS 84, as -33.86, 33.86S or '33 51 36 S'", type=partial(coordinate, "latitude"))
    add(f"--{end}-longitude-deg", "west is negative", type=partial(coordinate, "longitude"))
    add(f"--{end}-height-m", "above the ground", type=height)
    add(f"--{end}-m", "in the site's coordinates", ("X", "Y", "HEIGHT"), type=height, nargs=3)
    add.switch(f"--{end}-above-sea-level", "its height, or those in a table, are elevations")
    add_kind_arguments(parser, end)


def for_a_scene(forest: Forest | Trees) -> Forest | Trees:
    """The forest under the exact model, with a warning if it had to be refitted."""
    return forest if isinstance(forest, Trees) else refitted(forest, "stands of real size")


def scene_forest(arguments: argparse.Namespace) -> Forest | Trees:
    """The forest that the options name, or a calibration's, for a scene."""
    if arguments.calibrated:
        return arguments.calibrated.forest
    return for_a_scene(trees_from(arguments) or forest_from(arguments, None))


def sized(forest: Forest | Trees, heights_m: ArrayLike) -> Forest | Trees:
    """Trees take the median of a canopy's heights, within those that they can have."""
    heights = np.asarray(heights_m)
    if not isinstance(forest, Trees) or not (is_wooded := heights > 0).any():
        return forest
    return replace(forest, height_m=float(np.clip(np.median(heights[is_wooded]), 2, 100)))


def site_files(arguments: argparse.Namespace) -> list[Path | None]:
    """The site's inputs, which no output may replace."""
    rasters = [path for name in ("canopy", *_FILES) for path in getattr(arguments, name) or ()]
    others = "scene", "forest", "tx_pattern", "rx_pattern", "profile", "calibration", "sites", "points"
    return [*rasters, *map(vars(arguments).get, others)]


def scene_from(arguments: argparse.Namespace) -> Scene:
    """The site."""
    forest = arguments.calibrated and arguments.calibrated.forest
    if arguments.scene is not None:
        others = *RASTER_OPTIONS, *_SHARED, *FOREST_OPTIONS
        refuse(arguments, others, "--scene holds the site and its forests, so leave out {}")
        return with_soil_and_air(arguments, load_scene(arguments.scene, lambda own: for_a_scene(forest or own)))
    if not first_given(arguments, ("canopy", "ground", "surface")):
        raise ValueError("name the site with --canopy, --ground or --surface, or with --scene")
    options = given_values(arguments, _READING)
    if arguments.raster_cell_m is not None:
        options["cell_m"] = real_scalar("--raster-cell-m", arguments.raster_cell_m, POSITIVE)
    has_trees = arguments.canopy or arguments.tree_height_m or (arguments.ground and arguments.surface)
    if forest or has_trees or first_given(arguments, FOREST_OPTIONS):
        forest = scene_forest(arguments)
    site: Any = Scene.from_rasters(arguments.canopy, forest, bounds_m=arguments.bounds_m, **options)._rasters
    return with_soil_and_air(arguments, Scene._on(site.with_forests(lambda own: sized(own, site.trees_m))))


def position_from(arguments: argparse.Namespace, end: str, scene: Scene, name: str, east_m: float | None = None) -> Any:
    """An antenna's x, y and height. Given its height alone, it stands at `east_m` on the x axis, if there is one."""
    *place, position = (getattr(arguments, f"{end}_{part}") for part in _PLACE)
    is_given = [value is not None for value in place]
    if position is None and east_m is not None and is_given == [False, False, True]:
        position = east_m, 0, place[2]
    elif is_given != [position is None] * 3:
        parts = f"--{end}-latitude-deg, --{end}-longitude-deg and --{end}-height-m together"
        parts = parts if east_m is None else f"--{end}-height-m"
        raise ValueError(f"place the {name} with {parts}, or with --{end}-m alone")
    elif position is None and scene._rasters is None:
        cause = "a scene of stands or a profile has no latitude or longitude"
        raise ValueError(f"{cause}, so place the {name} with --{end}-m")
    with errors_of(f"the {name}"):
        position = scene.position(*place) if position is None else position
        return scene.from_sea_level(position) if getattr(arguments, f"{end}_above_sea_level") else position


def mast_from(arguments: argparse.Namespace, scene: Scene) -> Antenna:
    """The transmitter, which must be on the map, and have an aim if it has a beam."""
    mast = antenna_from(arguments, "tx", position_from(arguments, "tx", scene, "mast"), "mast", serves_all=True)
    scene._cached_site.check_inside("the mast", mast.position_m)
    if mast._needs_aim:
        raise ValueError("the mast has a beam, so aim it with --tx-azimuth-deg or --tx-target-m")
    return mast
