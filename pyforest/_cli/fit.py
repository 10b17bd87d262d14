"""Fit a forest to a file of measured losses, and report what the data determine.

The file has a column of depth, one of loss in dB in excess of free space, and perhaps one of angle.
Or it is a field log: received level or path loss, against distance or position.
"""

from __future__ import annotations

import argparse
import math
from typing import Any

import numpy as np

from pyforest._cli.forest_options import add_incidence_argument
from pyforest._cli.logs import FEW_READINGS, LOG_OPTIONS, add_log_arguments, campaign_from
from pyforest._cli.options import Options, add_workers_argument, first_given, given_values, values_of
from pyforest._cli.output import (
    REPORT_FORMATS,
    add_output_arguments,
    check_outputs,
    chosen_format,
    deliver,
    wants_report,
)
from pyforest._cli.reading import DIALECT_OPTIONS, TABLE_OPTIONS, add_table_arguments
from pyforest._core.errors import warn
from pyforest._core.limits import FIT_POINTS, check_limit
from pyforest._files.writing.columns import Columns
from pyforest._files.writing.saved import forest_bytes
from pyforest._fit.fitting import fit
from pyforest._fit.result import FitResult
from pyforest._models import MODELS
from pyforest._survey.measurements import FieldLogError, Measurements, read_measurements

EXAMPLE = """\
pyforest fit scans.csv --beamwidth-deg 2 --frequency-ghz 28 --plot fit.png --save wood.json
pyforest fit scans.xlsx --beamwidth-deg 2 --fix lobe_width_deg=10 --robust --noise-floor-db 45
pyforest fit walk.csv --frequency-ghz 0.868 --budget-db 18 --tx-position 46.81,9.85 --edge-m 30"""

_PASSED_ON = (
    *("beamwidth_deg", "incidence_deg", "frequency_ghz", "thickness_m", "noise_floor_db"),
    *("model", "robust", "fading", "offset", "seed", "starts", "workers"),
)
_GROUPINGS = {"depth": "depth_m", "angle": "angle_deg"}
_LOG_DEFAULTS: dict[str, Any] = {"beamwidth_deg": math.inf, "noise_floor_db": math.inf}
_LOG_ONLY = (*LOG_OPTIONS, "edge_m", "cell_m")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    Options(parser)("file", "CSV, TSV, blank-separated text, JSON, xlsx or a serial log", "FILE")
    add = Options(parser, "the measurement")
    add("--beamwidth-deg", "the antenna's full width at half power; required, but for a field log (default: isotropic)")
    add_incidence_argument(add)
    add("--frequency-ghz", "for a field log, and to compare formulas")
    add("--thickness-m", "of the stand; inf is a half-space", default=math.inf)
    add("--noise-floor-db", "losses at or past this mean 'at least'")
    add("--group-by", "the points at each depth, or each angle, share an unknown offset", choices=list(_GROUPINGS))
    add = Options(parser, "the search")
    add("--model", choices=list(MODELS), default="exact")
    add("--fix", "a known parameter", "NAME=VALUE", type=_assignment, action="append", default=[])
    add.switch("--robust", "let a few wild points count for less")
    add.switch("--fading", "the losses are single samples, not local means")
    add.switch("--offset", "also fit an unknown calibration, in dB")
    add("--seed", "chooses the starts", "N", default=0)
    add("--starts", "local searches", "N", default=8)
    add_workers_argument(add)
    add_table_arguments(parser)
    add_log_arguments(parser, dialect=False)
    add = Options(parser, "preparing a field log")
    add("--edge-m", "from the transmitter to the forest (default: 0)")
    add("--cell-m", "for local means (default: 20 wavelengths); 0 for none")
    add = add_output_arguments(parser, REPORT_FORMATS, "report, or as --out ends")
    add("--save", "keep the forest as JSON, for --forest", "FILE")
    parser.set_defaults(usage_error=parser.error)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments, arguments.save)
    data = None if first_given(arguments, _LOG_ONLY) else _measurements(arguments)
    points, account = _log_points(arguments) if data is None else (_table_points(arguments, data), "")
    options = values_of(arguments, _PASSED_ON) | points
    if arguments.group_by:
        options["groups"] = points[_GROUPINGS[arguments.group_by]]
    result = fit(fixed=dict(arguments.fix), **options)
    saved = {arguments.save: forest_bytes(vars(result.forest))} if arguments.save else {}
    shown = f"{account}{result}\n" if wants_report(arguments) else _columns(result, chosen_format(arguments))
    deliver(arguments, shown, result.plot, saved)


def _measurements(arguments: argparse.Namespace) -> Measurements | None:
    """The table of excess loss, or None if the file is a field log that can be read as one."""
    try:
        return read_measurements(arguments.file, **values_of(arguments, (*TABLE_OPTIONS, *DIALECT_OPTIONS)))
    except FieldLogError:
        is_readable_again = arguments.file.is_file()
        if arguments.frequency_ghz is None or first_given(arguments, TABLE_OPTIONS) or not is_readable_again:
            raise
        return None


def _table_points(arguments: argparse.Namespace, data: Measurements) -> dict[str, Any]:
    if arguments.beamwidth_deg is None:
        arguments.usage_error("the following arguments are required: --beamwidth-deg")
    return {"depth_m": data.depth_m, "loss_db": data.loss_db, "angle_deg": data.angle_deg, "weights": data.weight}


def _log_points(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """The arguments of `fit` that a field log gives, and an account of how they were made."""
    if other := first_given(arguments, TABLE_OPTIONS):
        arguments.usage_error(f"{other} is for excess loss, but {first_given(arguments, _LOG_ONLY)} is for a field log")
    if arguments.frequency_ghz is None:
        arguments.usage_error("a field log needs --frequency-ghz, to take free space out of its losses")
    survey = campaign_from(arguments)
    data = survey.prepare(arguments.frequency_ghz, edge_m=arguments.edge_m or 0.0, cell_m=arguments.cell_m)
    check_limit("the number of local means, which a larger --cell-m lowers,", len(data.loss_db), FIT_POINTS)
    if arguments.edge_m is None:
        warn("the forest is taken to start at the transmitter; --edge-m gives the distance to its edge")
    if arguments.beamwidth_deg is None:
        warn("the antenna is taken to be isotropic; --beamwidth-deg gives its width, or inf")
    points = {"depth_m": data.depth_m, "loss_db": data.loss_db, "angle_deg": np.zeros_like(data.depth_m)}
    points |= _LOG_DEFAULTS | given_values(arguments, _LOG_DEFAULTS)
    points["noise_floor_db"] = np.minimum(data.noise_floor_db, points["noise_floor_db"])
    typical = np.median(data.samples)
    lines = [
        str(survey),
        f"{len(data.loss_db):,} local means, with a median of {typical:g} reading{'s' * int(typical != 1)} in each: "
        f'{(data.depth_m == 0).sum():,} before the forest, {data.at_least.sum():,} "at least"',
    ]
    if arguments.fading and data.samples.max() > 1:
        warn("--fading is for single readings, but some of these are means of several; --cell-m 0 keeps each reading")
    if typical < FEW_READINGS and not arguments.fading:
        lines.append("  so few do not average out fading, which adds up to 2.5 dB; a larger --cell-m takes more,")
        lines.append("  and --cell-m 0 --fading fits each reading as it is")
    return points, "\n".join([*lines, "", ""])


def _columns(result: FitResult, form: str) -> Columns:
    columns = result._columns()
    if cautions := result.cautions:
        # No comma goes into a CSV cell, for readers that split lines on them.
        cell = cautions if form == "json" else " ".join(cautions).replace(",", ";")
        columns["cautions"] = [cell] * len(result.intervals)
    return columns


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().replace("-", "_"), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as albedo=0.9, got {text!r}") from None
