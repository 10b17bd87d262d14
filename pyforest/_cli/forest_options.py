"""The options that name a forest and place a receiver in it."""

from __future__ import annotations

import argparse
import math
from collections.abc import Collection

import numpy as np

from pyforest._cli.options import Options, add_workers_argument, given_values, refuse
from pyforest._core import limits
from pyforest._core.validate import FloatArray
from pyforest._files.reading.messages import option_for
from pyforest._forest.forest import FOREST_PARAMETERS, Forest
from pyforest._forest.species import refitted, species, under_model
from pyforest._forest.trees import Trees
from pyforest._models import MODELS

FOREST_OPTIONS = ("trees", "density", "species", "forest", *FOREST_PARAMETERS)
RECEIVER_OPTIONS = ("depth_m", "beamwidth_deg", "angle_deg", "sidelobe_db")


def add_forest_arguments(parser: argparse.ArgumentParser, *, several: Collection[str] = (), slab: bool = True) -> None:
    """Add the four ways to give a forest. With `several`, --model takes any number of those."""
    add = Options(parser, "which trees", "Give --trees, --species, --forest, or the four parameters.")
    add("--trees", "conifer, broadleaf, mixed, or a name such as spruce or oak", "KIND")
    add("--density", "of --trees, over an ordinary stand's (default: 1)", "TIMES", type=float)
    add("--species", "a tabulated forest; see `pyforest species`", "NAME")
    add("--frequency-ghz", "the radio's; it also chooses a species' row")
    leaf = add.one_of()
    leaf.switch("--in-leaf", "the default, but for the orchards", default=None)
    leaf.switch("--out-of-leaf", action="store_false", default=None, dest="in_leaf")
    add("--forest", "a forest saved by `pyforest fit --save`", "FILE")
    add("--extinction-per-m", "the direct wave's loss rate, per metre", "RATE")
    add("--albedo", "the scattered share of it, 0 to 1", "SHARE")
    add("--forward-fraction", "the share of that in the forward lobe, 0 to 1", "SHARE")
    add("--lobe-width-deg", "the lobe's full width at half power, 1 to 360 degrees")
    if not slab:
        parser.set_defaults(thickness_m=None, refit=False)
        return
    add.switch("--refit", "use the exact forest nearest to a species' loss curve")
    add("--thickness-m", "of the stand; default: a half-space")
    default = "default: the forest's own, which is exact for four parameters"
    if several:
        meaning = f"one or more of {', '.join(several)}; {default}"
        add("--model", meaning, "MODEL", nargs="+", action="extend", choices=several)
    else:
        add("--model", default, choices=list(MODELS))


def add_receiver_arguments(parser: argparse.ArgumentParser, *, swept: str = "") -> None:
    """Add the arguments of `Forest.loss_db`. The `swept` one takes many values, and the wave may then be slanted."""
    add = Options(parser, "receiver")
    depth, angle = "metres from the lit edge", "degrees that the antenna is turned from the source"
    if swept == "depth_m":
        _add_sweep(add, "--depth-m", depth, "0:200:10")
    else:
        add("--depth-m", depth, required=True, default=0.0)
    if swept == "angle_deg":
        _add_sweep(add, "--angle-deg", angle, "-30:30:1")
    else:
        add("--angle-deg", angle, default=0.0)
    add("--beamwidth-deg", "the antenna's full width at half power; inf is isotropic", required=swept != "depth_m")
    add("--sidelobe-db", "the gain's floor below its peak (default: none)")
    if swept:
        add_incidence_argument(add)
        add_workers_argument(add)


def _add_sweep(add: Options, name: str, meaning: str, usual: str) -> None:
    meaning += f"; one or more values, or START:STOP:STEP (default: {usual})"
    add(name, meaning, nargs="+", type=sweep, default=[sweep(usual)])


def add_incidence_argument(add: Options) -> None:
    """Add --incidence-deg."""
    add("--incidence-deg", "degrees between the wave and the edge's normal", default=0.0)


def trees_from(arguments: argparse.Namespace) -> Trees | None:
    """The Trees that the options name, if they do."""
    if arguments.trees is None:
        refuse(arguments, ["density"], "{} is that of --trees, so give --trees or leave it out")
        return None
    refuse(arguments, ("species", "forest", *FOREST_PARAMETERS), "give the forest one way: --trees or {}")
    return Trees(arguments.trees, **given_values(arguments, ("in_leaf", "density")))


def forest_from(arguments: argparse.Namespace, model: str | None) -> Forest:
    """The forest that the options describe, under a model or else its own."""
    given, trees = given_values(arguments, FOREST_PARAMETERS), trees_from(arguments)
    if not trees and (arguments.species is not None) + (arguments.forest is not None) + bool(given) != 1:
        listed = ", ".join(map(option_for, FOREST_PARAMETERS))
        raise ValueError(f"give the forest one way: --trees, --species, --forest, or all of {listed}")
    if trees:
        if arguments.frequency_ghz is None:
            raise ValueError("--trees needs --frequency-ghz")
        forest = trees.at(arguments.frequency_ghz)
    elif arguments.species is not None:
        forest = species(arguments.species, frequency_ghz=arguments.frequency_ghz, in_leaf=arguments.in_leaf)
    elif arguments.forest is not None:
        forest = Forest.load(arguments.forest)
    elif missing := [option_for(name) for name in FOREST_PARAMETERS if name not in given]:
        raise ValueError(f"the forest also needs {', '.join(missing)}")
    else:
        forest = Forest(**given, model=model or "exact", frequency_ghz=arguments.frequency_ghz)
    if arguments.refit or (model is None and arguments.thickness_m not in (None, math.inf)):
        forest = refitted(forest, "every request" if arguments.refit else "a thickness")
    forest = under_model(forest, model)
    return forest if arguments.thickness_m is None else forest.replace(thickness_m=arguments.thickness_m)


def caption(arguments: argparse.Namespace, forest: Forest) -> str:
    """A forest in a few words, for a picture's title."""
    name = arguments.trees or arguments.species or (arguments.forest and arguments.forest.name)
    name = name or (
        f"{forest.extinction_per_m:g} per m, albedo {forest.albedo:g}, "
        f"forward fraction {forest.forward_fraction:g}, lobe {forest.lobe_width_deg:g}°"
    )
    frequency = f" at {forest.frequency_ghz:g} GHz" if forest.frequency_ghz else ""
    return name + frequency + (f", {forest.thickness_m:g} m thick" if forest.thickness_m < math.inf else "")


def receiver_caption(arguments: argparse.Namespace) -> str:
    """Those of the receiver's options that have one value."""
    forms = {"depth_m": "depth {:g} m", "beamwidth_deg": "beam {:g}°", "angle_deg": "turned {:g}°"}
    forms |= {"incidence_deg": "incidence {:g}°"}
    values = {form: getattr(arguments, name, 0) for name, form in forms.items()}
    return ", ".join(form.format(value) for form, value in values.items() if isinstance(value, float) and value)


def sweep(text: str) -> FloatArray:
    """A number, numbers joined by commas, or START:STOP:STEP with STOP included."""
    try:
        if ":" not in text:
            return np.array([float(word) for word in text.split(",")])
        start, stop, step = map(float, text.split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if count < 1:
        raise argparse.ArgumentTypeError(f"expected a number or START:STOP:STEP, got {text!r}")
    if count > limits.SAMPLES:
        raise argparse.ArgumentTypeError(f"{text!r} is past the limit of {limits.SAMPLES:,} values")
    return np.round(start + step * np.arange(count, dtype=np.float64), 12)
