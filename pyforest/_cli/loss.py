"""Loss in dB, in excess of free space, against depth: under one model, or several side by side.

The empirical formulas need only --frequency-ghz and, for fitu_r and cost235, the state of the leaves.
"""

from __future__ import annotations

import argparse
import math

import numpy as np

from pyforest import empirical
from pyforest._cli.forest_options import add_forest_arguments, add_receiver_arguments, caption, forest_from, trees_from
from pyforest._cli.output import add_output_arguments, check_outputs
from pyforest._cli.sweeps import deliver_losses, swept_loss
from pyforest._core.units import DEPTH, INCIDENCE, THICKNESS
from pyforest._core.validate import FloatArray, Numbers, real_scalar, real_vector
from pyforest._forest.forest import Forest
from pyforest._forest.species import default_leaf_state, entries_named
from pyforest._models import MODELS

EXAMPLE = """\
pyforest loss --species "london plane" --frequency-ghz 37 --beamwidth-deg 18 --depth-m 40
pyforest loss --species "london plane" --frequency-ghz 37 --beamwidth-deg 18 \\
    --depth-m 0:100:5 --model p833 exact weissberger --plot loss.png"""

_FORMULAS = ("weissberger", "ccir_1986")
_LEAF_FORMULAS = ("fitu_r", "cost235")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_forest_arguments(parser, several=[*MODELS, *_FORMULAS, *_LEAF_FORMULAS])
    add_receiver_arguments(parser, swept="depth_m")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    depth = real_vector("depth_m", np.concatenate(arguments.depth_m), DEPTH)
    models = list(dict.fromkeys(arguments.model or [None]))
    forests = {model: forest_from(arguments, model) for model in models if model is None or model in MODELS}
    if forests and arguments.beamwidth_deg is None:
        raise ValueError("--beamwidth-deg is needed: the loss depends on how much scattered power the antenna takes in")
    forest = next(iter(forests.values()), None) or (arguments.forest and forest_from(arguments, None))
    if arguments.species is not None:
        entries_named(arguments.species)  # A formula would pass over a wrong name.
    trees_from(arguments)
    losses = {}
    for model in models:
        if model in forests:
            losses[forests[model].model] = swept_loss(arguments, forests[model], depth_m=depth)
        else:
            losses[model] = _formula(model, arguments, depth, forest)
    subject = caption(arguments, forest) if forest else f"{arguments.frequency_ghz:g} GHz"
    deliver_losses(arguments, "depth_m", depth, losses, subject)


def _formula(name: str, arguments: argparse.Namespace, depth: FloatArray, forest: Forest | None) -> Numbers:
    frequency = arguments.frequency_ghz
    if frequency is None and (frequency := forest and forest.frequency_ghz) is None:
        raise ValueError(f"{name} needs --frequency-ghz")
    if arguments.angle_deg:
        raise ValueError(f"{name} is for an antenna on axis, so --angle-deg must be 0")
    leaves = {}
    if name in _LEAF_FORMULAS:
        if arguments.in_leaf is None and arguments.species is None and arguments.trees is None:
            raise ValueError(f"{name} needs --in-leaf or --out-of-leaf")
        usual = arguments.species is None or default_leaf_state(arguments.species)
        leaves["in_leaf"] = usual if arguments.in_leaf is None else arguments.in_leaf
    thickness = forest.thickness_m if forest else math.inf
    if arguments.thickness_m is not None:
        thickness = real_scalar("thickness_m", arguments.thickness_m, THICKNESS)
    slant = math.radians(real_scalar("incidence_deg", arguments.incidence_deg, INCIDENCE))
    return getattr(empirical, name)(np.minimum(depth, thickness) / math.cos(slant), frequency_ghz=frequency, **leaves)
