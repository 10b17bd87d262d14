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

from pyforest._cli.antenna_options import add_kind_arguments, antenna_from
from pyforest._cli.forest_options import FOREST_OPTIONS, add_forest_arguments, first_given, forest_from, trees_from
from pyforest._cli.reading import Around, coordinate
from pyforest._cli.solver_options import with_soil_and_air
from pyforest._core.validate import POSITIVE, real_scalar
from pyforest._files.reading.raster_values import CANOPY_KINDS, HEIGHT_UNITS
from pyforest._forest.forest import Forest
from pyforest._forest.species import refitted
from pyforest._forest.trees import Trees
from pyforest._scene.scene import Scene, load_scene
from pyforest._site.antenna import Antenna

_PLACE = ("latitude_deg", "longitude_deg", "height_m", "m")
_READING = (
    "ground",
    "surface",
    "buildings",
    "water",
    "canopy_kind",
    "tree_height_m",
    "sea_level_m",
    "base_fraction",
    "min_height_m",
    "missing",
    "around",
    "crs",
    "height_unit",
    "ground_unit",
    "nodata",
)
_SHARED = ("ground_unit", "sea_level_m")
RASTER_OPTIONS = ("canopy", *(name for name in _READING if name not in _SHARED), "bounds_m", "raster_cell_m")
"""Those that only rasters use. A profile has the shared ones too."""


def add_site_arguments(
    parser: argparse.ArgumentParser, height: Callable[[str], Any] = float
) -> argparse._ArgumentGroup:
    """Add the site, its forest with --frequency-ghz, and the transmitter. The site's group is returned."""
    about = "Give one or two of --canopy, --ground and --surface: GeoTIFF, SRTM or Esri ASCII files, or their tiles."
    group = parser.add_argument_group("where the ground and the trees are", about)
    source, add = group.add_mutually_exclusive_group(), group.add_argument
    tiles: dict[str, Any] = {"type": Path, "nargs": "+", "action": "extend", "metavar": "FILE"}
    source.add_argument("--canopy", **tiles, help="the height of the trees above the ground")
    source.add_argument("--scene", type=Path, metavar="FILE", help="or a scene file, which holds its own forests")
    add("--ground", **tiles, help="the elevation of the bare earth (default: flat)")
    add("--surface", **tiles, help="elevation that includes the trees, as SRTM and Copernicus nearly do")
    for name in "buildings", "water":
        add(f"--{name}", **tiles, help="their outlines, such as GeoJSON or KML, or a raster that is not 0 there")
    add(
        "--canopy-kind",
        choices=CANOPY_KINDS,
        help="plain heights (the default), GLAD's, ETH's, or WorldCover's classes",
    )
    add("--tree-height-m", type=float, metavar="M", help="for WorldCover, or to wood a lone --ground or --surface")
    add("--base-fraction", type=float, metavar="SHARE", help="of a tree's height, where foliage begins (default: 0)")
    add("--min-height-m", type=float, metavar="M", help="anything lower is open ground (default: 2)")
    window = group.add_mutually_exclusive_group()
    sides = ("WEST", "SOUTH", "EAST", "NORTH")
    window.add_argument("--bounds-m", type=float, nargs=4, metavar=sides, help="a window, in the site's coordinates")
    window.add_argument(
        "--around", action=Around, nargs=3, metavar=("LAT", "LON", "M"), help="or M to each side of a place"
    )
    add_forest_arguments(parser, slab=False)
    add_antenna_arguments(parser, "tx", "transmitter", height)
    return group


def add_raster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the rarer options of the site's files, which belong last."""
    add = parser.add_argument_group("how to read the rasters", "Needed only where a message asks.").add_argument
    add("--missing", choices=("open", "unknown"), help="what a cell with no canopy data is (default: unknown)")
    add("--raster-cell-m", type=float, metavar="M", help="coarsen a large site to cells of this size")
    add("--crs", metavar="CODE", help="the projection of a file that has none, such as EPSG:32632")
    add("--height-unit", choices=HEIGHT_UNITS, help="of the canopy (default: the file's, or m)")
    add("--ground-unit", choices=HEIGHT_UNITS, help="of the ground and the surface")
    add("--sea-level-m", type=float, metavar="M", help="the sea's surface, over a bed or a gap at the coast")
    add("--nodata", type=float, metavar="NUMBER", help="a stored number that means no data")


def add_antenna_arguments(parser: argparse.ArgumentParser, end: str, name: str, height: Callable[[str], Any]) -> None:
    """Add the place, the pattern and the aim of the antenna "tx" or "rx". `height` parses its height."""
    about = f"Give its latitude, longitude and height, or --{end}-m."
    add = parser.add_argument_group(f"where the {name} is", about).add_argument
    add(
        f"--{end}-latitude-deg",
        type=partial(coordinate, "latitude"),
        metavar="DEG",
        help="on WGS 84, as -33.86, 33.86S or '33 51 36 S'",
    )
    add(f"--{end}-longitude-deg", type=partial(coordinate, "longitude"), metavar="DEG", help="west is negative")
    add(f"--{end}-height-m", type=height, metavar="M", help="above the ground")
    add(f"--{end}-m", type=height, nargs=3, metavar=("X", "Y", "HEIGHT"), help="in the site's coordinates")
    add(f"--{end}-above-sea-level", action="store_true", help="its height, or those in a table, are elevations")
    add_kind_arguments(parser, end, name)


def for_a_scene(forest: Forest | Trees) -> Forest | Trees:
    """The forest under the exact model, with a warning if it had to be refitted."""
    return forest if isinstance(forest, Trees) else refitted(forest, "stands of real size")


def scene_forest(arguments: argparse.Namespace) -> Forest | Trees:
    """The forest that the options name, or a calibration's, for a scene."""
    return vars(arguments).get("calibrated_forest") or for_a_scene(
        trees_from(arguments) or forest_from(arguments, None)
    )


def sized(forest: Forest | Trees, heights_m: ArrayLike) -> Forest | Trees:
    """Trees take the median of a canopy's heights, within those that they can have."""
    heights = np.asarray(heights_m)
    if not isinstance(forest, Trees) or not (is_wooded := heights > 0).any():
        return forest
    return replace(forest, height_m=float(np.clip(np.median(heights[is_wooded]), 2, 100)))


def site_files(arguments: argparse.Namespace) -> list[Path | None]:
    """The site's inputs, which no output may replace."""
    rasters = [path for name in ("canopy", *_READING[:4]) for path in getattr(arguments, name) or ()]
    others = "scene", "forest", "tx_pattern", "rx_pattern", "profile", "calibration", "sites", "points"
    return [*rasters, *map(vars(arguments).get, others)]


def scene_from(arguments: argparse.Namespace) -> Scene:
    """The site."""
    forest = vars(arguments).get("calibrated_forest")
    if arguments.scene is not None:
        if given := first_given(arguments, (*RASTER_OPTIONS, *_SHARED, *FOREST_OPTIONS)):
            raise ValueError(f"--scene holds the site and its forests, so leave out {given}")
        return with_soil_and_air(arguments, load_scene(arguments.scene, lambda own: for_a_scene(forest or own)))
    if not first_given(arguments, ("canopy", "ground", "surface")):
        raise ValueError("name the site with --canopy, --ground or --surface, or with --scene")
    options = {name: getattr(arguments, name) for name in _READING if getattr(arguments, name) is not None}
    if arguments.raster_cell_m is not None:
        options["cell_m"] = real_scalar("--raster-cell-m", arguments.raster_cell_m, POSITIVE)
    has_trees = arguments.canopy or arguments.tree_height_m or (arguments.ground and arguments.surface)
    if forest or has_trees or first_given(arguments, FOREST_OPTIONS):
        forest = scene_forest(arguments)
    site: Any = Scene.from_rasters(arguments.canopy, forest, bounds_m=arguments.bounds_m, **options)._rasters
    return with_soil_and_air(arguments, Scene._on(site.with_forests(lambda own: sized(own, site.trees_m))))


def position_from(arguments: argparse.Namespace, end: str, scene: Scene, name: str, east_m: float | None = None) -> Any:
    """An antenna's x, y and height. Given its height alone, it stands at `east_m` on the x axis, if there is one."""
    position = _given_position(arguments, end, scene, name, east_m)
    try:
        return scene.from_sea_level(position) if getattr(arguments, f"{end}_above_sea_level") else position
    except ValueError as error:
        raise ValueError(f"the {name}: {error}") from None


def _given_position(arguments: argparse.Namespace, end: str, scene: Scene, name: str, east_m: float | None) -> Any:
    *place, position = (getattr(arguments, f"{end}_{part}") for part in _PLACE)
    is_given = [value is not None for value in place]
    if position is not None and not any(is_given):
        return position
    if position is None and east_m is not None and is_given == [False, False, True]:
        return east_m, 0, place[2]
    if position is not None or not all(is_given):
        parts = f"--{end}-latitude-deg, --{end}-longitude-deg and --{end}-height-m together"
        raise ValueError(
            f"place the {name} with {parts if east_m is None else f'--{end}-height-m'}, or with --{end}-m alone"
        )
    if scene._rasters is None:
        raise ValueError(
            f"a scene of stands or a profile has no latitude or longitude, so place the {name} with --{end}-m"
        )
    try:
        return scene.position(*place)
    except ValueError as error:
        raise ValueError(f"the {name}: {error}") from None


def mast_from(arguments: argparse.Namespace, scene: Scene) -> Antenna:
    """The transmitter, which must be on the map, and have an aim if it has a beam."""
    mast = antenna_from(arguments, "tx", position_from(arguments, "tx", scene, "mast"), "mast", serves_all=True)
    scene._cached_site.check_inside("the mast", mast.position_m)
    if mast._needs_aim:
        raise ValueError("the mast has a beam, so aim it with --tx-azimuth-deg or --tx-target-m")
    return mast
