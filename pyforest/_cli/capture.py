"""The dissertation's capturing technique: depth, albedo and alpha from an angle scan, by random search.

The scan has the angle in degrees and the power in dB relative to no forest: two columns with
no header, as in 1989, or any table with headings such as angle_deg and power_db.
CSV has the best parameters and their cost. The 1989 form has them at the end of every pass.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from pyforest import thesis
from pyforest._cli import programs
from pyforest._cli.options import Options, values_of
from pyforest._cli.output import check_outputs, deliver
from pyforest._cli.reading import add_table_arguments, scan_from
from pyforest._core.progress import progress_bar
from pyforest._core.validate import FloatArray
from pyforest._files.writing.columns import as_csv
from pyforest._plots.capture import draw_capture
from pyforest.thesis._capture import LISTING_BOUNDS, PARAMETERS
from pyforest.thesis._cases import CAPTURE_DEVIATIONS, CAPTURE_START
from pyforest.thesis._files import read_start
from pyforest.thesis._records import log_records, pass_records

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = "pyforest capture scan.csv --start 5 0.5 0.5 --deviations 2.5 0.5 0.5 --plot capture.png"


_COLUMNS = {"angle": "the antenna's angle from the source", "power": "power in dB, relative to no forest"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = Options(parser)
    add("file", "the scan", "FILE")
    add("--start", "the first guess (default: 5 0.5 0.5)", ("Z", "W", "ALPHA"), type=float, nargs=3)
    meaning = "how far a pass may move each parameter: three values, or three a pass (default: 2.5 0.5 0.5)"
    add("--deviations", meaning, "D", type=float, nargs="+")
    add("--start-file", "take both from a file in the form of AV_DEV.DAT", "FILE")
    meaning = "for depth, albedo and alpha in turn (default: 1e-5 inf 0 0.95 0 0.95)"
    add("--bounds", meaning, ("LOW", "HIGH") * 3, type=float, nargs=6, default=LISTING_BOUNDS)
    programs.add_program_arguments(add, thesis.capture)
    add_table_arguments(parser, _COLUMNS)
    add = programs.add_program_output(parser)
    add("--history", "write every pass here, as CSV", "FILE")
    add("--log", "write the 1989 log here", "FILE")


def run(arguments: argparse.Namespace) -> None:
    arguments.format = arguments.format or "csv"
    check_outputs(arguments, arguments.history, arguments.log)
    start, deviations = _first_guess(arguments)
    angle, power_db = scan_from(arguments, arguments.file)
    options = programs.program_options(arguments, thesis.capture)
    bounds = np.reshape(arguments.bounds, (3, 2))
    with progress_bar("passes") as advance:
        result = thesis.capture(angle, power_db, start, deviations, bounds=bounds, progress=advance, **options)

    others = {}
    if arguments.history is not None:
        passes = {name: result.history[name] for name in result.history.dtype.names}
        others[arguments.history] = as_csv({"pass": range(1, len(result.history) + 1), **passes}).encode()
    if arguments.log is not None:
        others[arguments.log] = log_records(start.tolist(), result).encode()
    best = {name: getattr(result, name) for name in (*PARAMETERS, "cost")}
    text = pass_records(result) if arguments.format == "1989" else best

    def draw() -> Figure:
        fine = np.union1d(np.linspace(angle.min(), angle.max(), 801), angle)
        theory = values_of(arguments, ("lobe", "beam", "terms", "n"))
        fitted = np.asarray(thesis.scan_power(result.depth, result.albedo, result.alpha, fine, **theory).total)
        search = start, result.start_cost, result.history
        return draw_capture((angle, power_db), (fine, fitted), *search, arguments.file.name)

    deliver(arguments, text, draw, others)


def _first_guess(arguments: argparse.Namespace) -> tuple[FloatArray, FloatArray]:
    if arguments.start_file is not None:
        if arguments.start or arguments.deviations:
            raise ValueError("--start-file holds the start and the deviations, so leave out their options")
        return read_start(arguments.start_file)
    deviations = np.array(arguments.deviations or CAPTURE_DEVIATIONS)
    if len(deviations) not in (3, 3 * arguments.passes):
        raise ValueError(
            f"--deviations takes 3 values, or 3 for each of {arguments.passes} passes, got {len(deviations)}"
        )
    return np.array(arguments.start or CAPTURE_START), deviations.reshape(-1, 3).squeeze()
