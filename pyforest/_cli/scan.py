"""Loss in dB, in excess of free space, against the antenna's angle from the source."""

from __future__ import annotations

import argparse

import numpy as np

from pyforest._cli.forest_options import add_forest_arguments, add_receiver_arguments, caption, forest_from
from pyforest._cli.output import add_output_arguments, check_outputs
from pyforest._cli.sweeps import deliver_losses, swept_loss
from pyforest._models import MODELS

EXAMPLE = """\
pyforest scan --species "orchard 3 trees" --depth-m 39 --beamwidth-deg 1.2 \\
    --angle-deg -15:15:0.25 --model zero-order exact --plot scan.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_forest_arguments(parser, several=list(MODELS))
    add_receiver_arguments(parser, swept="angle_deg")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    angle = np.concatenate(arguments.angle_deg)
    forests = [forest_from(arguments, model) for model in dict.fromkeys(arguments.model or [None])]
    losses = {forest.model: swept_loss(arguments, forest, angle_deg=angle) for forest in forests}
    deliver_losses(arguments, "angle_deg", angle, losses, caption(arguments, forests[0]))
