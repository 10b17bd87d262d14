"""Fit a site's forest, and an offset, to a field log with positions, and score the fit on held-out ground.

The forest that the options name is the start: its extinction and albedo are fitted, and the rest of it is kept.
Give the file of --save to --calibration of `coverage`, `link` or `links`, with the same site.
"""

from __future__ import annotations

import argparse

import numpy as np

from pyforest._calibrate.calibrating import calibrate
from pyforest._calibrate.calibration import check_one_forest
from pyforest._cli.logs import FEW_READINGS, add_log_arguments, campaign_from
from pyforest._cli.options import Options
from pyforest._cli.output import REPORT_FORMATS, add_output_arguments, check_outputs, deliver, wants_report
from pyforest._cli.site_options import add_raster_arguments, add_site_arguments, mast_from, scene_from, site_files
from pyforest._cli.solver_options import add_solver_arguments, solver_options
from pyforest._core.errors import held_warnings, warn

EXAMPLE = """\
pyforest calibrate walk.csv --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --tx-latitude-deg 46.815 --tx-longitude-deg 9.856 --tx-height-m 30 --budget-db 18 \\
    --plot residuals.png --save calibration.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    Options(parser)("file", "a field log: CSV, JSON, xlsx or a serial log", "FILE")
    add_site_arguments(parser)
    add = Options(parser, "the survey")
    add("--rx-height-m", "above the ground", default=1.5)
    add("--cell-m", "for local means; 0 for none", default=5.0)
    add("--offset-db", "hold the offset, such as 0 for a budget that is known")
    add_log_arguments(parser)
    add_solver_arguments(parser, tolerance_db=1.0)
    default = "report, or a row for each place if --out ends in .csv, .json or .xlsx"
    add = add_output_arguments(parser, REPORT_FORMATS, default)
    add("--save", "keep the result as JSON, for --calibration", "FILE")
    add_raster_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options = solver_options(arguments) | {"offset_db": arguments.offset_db}
    check_outputs(arguments, arguments.save, inputs=site_files(arguments))
    scene = scene_from(arguments)
    mast = mast_from(arguments, scene)
    if arguments.save:
        check_one_forest(scene)
    survey = campaign_from(arguments)._within(scene)
    means = survey.local_means(arguments.cell_m) if arguments.cell_m else survey
    positions, account = means.positions_m(scene, mast, height_m=arguments.rx_height_m), str(means)
    if np.median(means.samples) < FEW_READINGS:
        account += "\n  most places have too few readings to average out fading, which adds up to 2.5 dB"
        account += "\n    to the offset; a larger --cell-m takes more"

    with held_warnings() as messages:
        result = calibrate(scene, mast, positions, means.path_loss_db, at_least=means.at_least, **options)
    is_report = wants_report(arguments)
    in_view = (*result.cautions, result._verdict()) if is_report and arguments.out is None else ()
    for message in messages:
        if message not in in_view:
            warn(message)
    saved = {arguments.save: result._file()} if arguments.save else {}
    deliver(arguments, f"{account}\n\n{result}\n" if is_report else result._columns(), result.plot, saved)
