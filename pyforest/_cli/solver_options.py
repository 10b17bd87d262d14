"""The options of a scene's solver, for every command that runs it."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from pyforest._cli.options import Options, add_workers_argument, given_values, refuse
from pyforest._files.formats import SOIL_AND_AIR
from pyforest._forest.trees import POLARISATIONS
from pyforest._scene.scene import Scene
from pyforest._site.soil import NAMED_SOILS, Soil, checked_soil_and_air
from pyforest._solve.method import Method


def add_solver_arguments(parser: argparse.ArgumentParser, *, tolerance_db: float) -> Options:
    """Add them, with the command's default tolerance. --frequency-ghz comes with the forest's options."""
    add = Options(parser, "which wave, soil and air")
    add("--polarisation", "default: vertical", type=str.lower, choices=POLARISATIONS)
    meaning = f"{', '.join(NAMED_SOILS)}; or permittivity,S/m,roughness as in 15,0.005,0.05 (default: average)"
    add("--soil", meaning, "NAME", type=_soil)
    add("--air-db-per-km", "what the air absorbs (default: a standard atmosphere)", "DB")
    add = Options(parser, "how to solve it")
    add.switch("--no-diffraction", "use straight rays", "store_false", dest="diffraction")
    add("--tolerance-db", "the standard error of each loss", default=tolerance_db)
    add("--seed", value="N", default=0)
    add_workers_argument(add)
    return add


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `Scene.link`, `Scene.coverage` and `calibrate` share."""
    if arguments.frequency_ghz is None:
        raise ValueError("--frequency-ghz is needed")
    if not arguments.diffraction:
        refuse(arguments, SOIL_AND_AIR, "{} does not act on straight rays, so it cannot go with --no-diffraction")
    return given_values(arguments, Method._fields[:6])


def with_soil_and_air(arguments: argparse.Namespace, scene: Scene) -> Scene:
    """The scene, with those that were given in place of its own, and any calibration's offset."""
    own = {"soil": scene.soil, "air_db_per_km": scene.air_db_per_km} | given_values(arguments, SOIL_AND_AIR)
    offset_db = arguments.calibrated.offset_db if arguments.calibrated else 0.0
    return Scene._on(replace(scene._cached_site, **checked_soil_and_air(**own), offset_db=offset_db))


def _soil(text: str) -> Soil:
    try:
        return Soil(*map(float, text.split(",", 2))) if text[:1].isdigit() else Soil.named(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
