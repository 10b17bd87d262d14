"""The options of a scene's solver, for every command that runs it."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from pyforest._cli.forest_options import first_given
from pyforest._cli.sweeps import add_workers_argument
from pyforest._forest.trees import POLARISATIONS
from pyforest._scene.scene import Scene
from pyforest._site.soil import NAMED_SOILS, Soil, checked_soil_and_air


def add_solver_arguments(parser: argparse.ArgumentParser, *, tolerance_db: float) -> argparse._ArgumentGroup:
    """Add them, with the command's default tolerance. --frequency-ghz comes with the forest's options."""
    add = parser.add_argument_group("which wave, soil and air").add_argument
    add("--polarisation", type=str.lower, choices=POLARISATIONS, help="default: vertical")
    meaning = f"{', '.join(NAMED_SOILS)}; or permittivity,S/m,roughness as in 15,0.005,0.05 (default: average)"
    add("--soil", type=_soil, metavar="NAME", help=meaning)
    add("--air-db-per-km", type=float, metavar="DB", help="what the air absorbs (default: a standard atmosphere)")
    group = parser.add_argument_group("how to solve it")
    group.add_argument("--no-diffraction", dest="diffraction", action="store_false", help="use straight rays")
    meaning = f"the standard error of each loss (default: {tolerance_db:g})"
    group.add_argument("--tolerance-db", type=float, default=tolerance_db, metavar="DB", help=meaning)
    group.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_workers_argument(group)
    return group


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `Scene.link`, `Scene.coverage` and `calibrate` share."""
    if arguments.frequency_ghz is None:
        raise ValueError("--frequency-ghz is needed")
    if not arguments.diffraction and (given := first_given(arguments, ("soil", "air_db_per_km"))):
        raise ValueError(f"{given} does not act on straight rays, so it cannot go with --no-diffraction")
    names = "frequency_ghz", "diffraction", "tolerance_db", "seed", "workers"
    return {name: getattr(arguments, name) for name in names} | {"polarisation": arguments.polarisation or "vertical"}


def with_soil_and_air(arguments: argparse.Namespace, scene: Scene) -> Scene:
    """The scene, with those that were given in place of its own."""
    air = scene.air_db_per_km if arguments.air_db_per_km is None else arguments.air_db_per_km
    return Scene._on(replace(scene._cached_site, **checked_soil_and_air(arguments.soil or scene.soil, air)))


def _soil(text: str) -> Soil:
    try:
        return Soil(*map(float, text.split(",", 2))) if text[:1].isdigit() else Soil.named(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
