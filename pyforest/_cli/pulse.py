"""One period of a Gaussian pulse train after a forest, at normal incidence.

Powers are linear, relative to the mean with no forest. Time zero is the direct path's arrival.
"""

from __future__ import annotations

import argparse

from pyforest._cli.forest_options import (
    RECEIVER_OPTIONS,
    add_forest_arguments,
    add_receiver_arguments,
    caption,
    forest_from,
    receiver_caption,
)
from pyforest._cli.options import Options, values_of
from pyforest._cli.output import add_output_arguments, check_outputs, deliver
from pyforest._plots.links import draw_pulse

EXAMPLE = """\
pyforest pulse --extinction-per-m 0.15 --albedo 0.95 --forward-fraction 0.8 --lobe-width-deg 5.8 \\
    --depth-m 80 --beamwidth-deg 1.2 --period-ns 40 --plot pulse.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_forest_arguments(parser)
    add_receiver_arguments(parser)
    add = Options(parser, "pulse train")
    add("--period-ns", "the time between pulses", required=True)
    add("--width-ns", "at half power (default: 0.186 of the period)")
    add("--samples", "over one period (default: at least 200)", "N")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    forest = forest_from(arguments, arguments.model)
    pulse = forest.pulse(**values_of(arguments, (*RECEIVER_OPTIONS, "period_ns", "width_ns", "samples")))
    title = f'{caption(arguments, forest)}\n{receiver_caption(arguments)}, model "{forest.model}"'
    deliver(arguments, vars(pulse), lambda: draw_pulse(pulse, title))
