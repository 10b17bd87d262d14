"""The options that give `link` its scene in each season, and its two antennas."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from pyforest._cli.antenna_options import ENDS, antenna_from
from pyforest._cli.forest_options import FOREST_OPTIONS, sweep
from pyforest._cli.options import Options, first_given, refuse
from pyforest._cli.profile_table import profile_from
from pyforest._cli.site_options import (
    RASTER_OPTIONS,
    add_antenna_arguments,
    add_site_arguments,
    position_from,
    scene_forest,
    scene_from,
    sized,
)
from pyforest._cli.solver_options import with_soil_and_air
from pyforest._core.validate import POSITIVE, FloatArray, real_scalar
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.soil import AVERAGE_SOIL, WATERS
from pyforest._site.stand import Stand

_ONE_STAND = ("stand_m", "top_m", "base_m", "width_m")
_DEFAULT_WIDTH_M = 10_000.0
SEASONS = {"in-leaf": {"": True}, "bare": {"": False}, "both": {"in leaf": True, "bare": False}}


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the site, the trees and both antennas."""
    add = add_site_arguments(parser, height_or_range)
    add("--profile", "or a table of distance, ground and perhaps tree height", "FILE")
    add("--stand-m", "or one stand on level ground, along x", ("FROM", "TO"), nargs=2)
    add("--top-m", "the height of that stand")
    add("--base-m", "the height of its lowest foliage (default: 0)")
    add("--width-m", "its width across the link (default: 10,000)")
    add("--distance-m", "the receiver's x, for a stand or a profile")
    add_antenna_arguments(parser, "rx", height_or_range)
    about = "Either antenna's height may be START:STOP:STEP, as in --rx-height-m 3:25:1, to find the lowest that works."
    Options(parser, "how tall, and when", about)("--season", "both solves the trees in leaf and bare", choices=SEASONS)


def height_or_range(text: str) -> float | FloatArray:
    """Parse one height, or START:STOP:STEP."""
    try:
        return sweep(text) if ":" in text else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or START:STOP:STEP, got {text!r}") from None


def take_heights(arguments: argparse.Namespace) -> tuple[str, FloatArray] | None:
    """The end whose height is a range, if any, and that range. Its first height is left in the options."""
    found = []
    for end in ENDS:
        position = getattr(arguments, f"{end}_m")
        if position is not None and np.ndim(position[2]):
            found.append((end, position[2]))
            position[2] = position[2][0]
        if np.ndim(heights := getattr(arguments, f"{end}_height_m")):
            found.append((end, heights))
            setattr(arguments, f"{end}_height_m", heights[0])
    places = [part for end in ENDS for part in getattr(arguments, f"{end}_m") or ()]
    if len(found) > 1 or any(map(np.ndim, places)):
        raise ValueError("only the height of one antenna may be a range")
    if found and getattr(arguments, f"{found[0][0]}_above_sea_level"):
        raise ValueError(f"a range of heights is above the ground, so leave out --{found[0][0]}-above-sea-level")
    return found[0] if found else None


def scenes_from(arguments: argparse.Namespace, make: Callable[[argparse.Namespace], Scene]) -> dict[str, Scene]:
    """The scene in each season. A lone one has no name."""
    if arguments.season is None:
        return {"": make(arguments)}
    if arguments.in_leaf is not None:
        raise ValueError("--season says whether the trees are in leaf, so leave out --in-leaf and --out-of-leaf")
    if not first_given(arguments, ("trees", "species")):
        raise ValueError("only --trees and --species have seasons, so give one of them or leave out --season")
    seasons = SEASONS[arguments.season].items()
    return {name: make(argparse.Namespace(**vars(arguments) | {"in_leaf": in_leaf})) for name, in_leaf in seasons}


def _profile_scene(arguments: argparse.Namespace) -> Scene:
    refuse(arguments, (*_ONE_STAND, "scene", *RASTER_OPTIONS), "--profile says where the trees stand, so leave out {}")
    columns = profile_from(arguments)
    heights = columns.get("tree_height", np.zeros_like(columns["distance"]))
    if "tree_height" not in columns:
        remedy = "name their column with --tree-height-column, or leave out {}"
        refuse(arguments, FOREST_OPTIONS, f"the profile has no tree heights; {remedy}")
    has_trees = heights.any() or first_given(arguments, FOREST_OPTIONS)
    forest = sized(scene_forest(arguments), heights) if has_trees else None
    land: dict[str, Any] = {"tree_height_m": heights, "forest": forest, "sea_level_m": arguments.sea_level_m}
    if "is_sea" in columns and not arguments.soil:
        land["soil"] = [WATERS[1] if is_sea else AVERAGE_SOIL for is_sea in columns["is_sea"]]
    return Scene.from_profile(columns["distance"], columns["ground"], **land)


def antennas_from(arguments: argparse.Namespace, scene: Scene) -> tuple[Antenna, Antenna]:
    """The transmitter and the receiver."""
    is_on_axis, distance_m = not first_given(arguments, RASTER_OPTIONS), arguments.distance_m
    if distance_m is not None and not (is_on_axis and arguments.rx_m is None and arguments.rx_latitude_deg is None):
        raise ValueError("--distance-m places the receiver along x, so it cannot go with rasters, a latitude or --rx-m")
    if distance_m is None and arguments.profile is not None:
        distance_m = scene.bounds_m[2]
    if distance_m is None and scene._rasters is None and arguments.rx_m is None:
        raise ValueError("place the receiver with --distance-m and --rx-height-m together, or with --rx-m alone")
    tx, rx = (
        antenna_from(arguments, end, position_from(arguments, end, scene, name, east_m if is_on_axis else None), name)
        for (end, name), east_m in zip(ENDS.items(), (0, distance_m), strict=True)
    )
    return tx, rx


def link_scene(arguments: argparse.Namespace) -> Scene:
    """From a profile, files or one stand."""
    if arguments.profile is not None:
        return with_soil_and_air(arguments, _profile_scene(arguments))
    if source := first_given(arguments, ("scene", *RASTER_OPTIONS, "sea_level_m")):
        refuse(arguments, _ONE_STAND, f"{source} is for a site from files, so leave out {{}}")
        return scene_from(arguments)
    if arguments.stand_m is None or arguments.top_m is None:
        raise ValueError(
            "give one stand with --stand-m FROM TO and --top-m, a path with --profile, "
            "rasters with --canopy, --ground or --surface, or a scene file with --scene"
        )
    width = real_scalar("width_m", _DEFAULT_WIDTH_M if arguments.width_m is None else arguments.width_m, POSITIVE)
    forest = sized(scene_forest(arguments), arguments.top_m)
    stand = Stand.box(forest, arguments.stand_m, (-width / 2, width / 2), arguments.top_m, arguments.base_m or 0)
    return with_soil_and_air(arguments, Scene([stand]))
