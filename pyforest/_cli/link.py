"""Whether a link works, how tall its mast must be, and its channel: over rasters, along a profile, or among stands.

Through one stand or along a profile, the link runs along x, so each antenna needs only its height. The transmitter
is at 0, and the receiver at --distance-m or else at the profile's last row. An antenna with no aim faces the other.
A range of heights is solved to 0.3 dB, unless --tolerance-db says otherwise.
"""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from pyforest._cli.antenna_options import ENDS
from pyforest._cli.availability import check_availability, margin_columns
from pyforest._cli.budget import (
    add_budget_arguments,
    budget_from,
    check_budget,
    level_columns,
    model_error,
    needed_margin_db,
)
from pyforest._cli.link_heights import deliver_heights
from pyforest._cli.link_options import add_link_arguments, antennas_from, link_scene, scenes_from, take_heights
from pyforest._cli.options import Options, first_given
from pyforest._cli.output import REPORT_FORMATS, add_output_arguments, check_outputs, deliver, wants_report
from pyforest._cli.profile_table import add_profile_arguments, check_profile_options
from pyforest._cli.saved_calibration import add_calibration_argument, take_calibration
from pyforest._cli.site_options import add_raster_arguments, site_files
from pyforest._cli.solver_options import add_solver_arguments, solver_options
from pyforest._cli.tap_output import (
    TAP_OPTIONS,
    add_tap_arguments,
    matlab_target,
    matlab_variables,
    tap_columns,
    taps_from,
)
from pyforest._files.writing.columns import as_csv, as_json, odds, percent
from pyforest._files.writing.matlab import channel_bytes
from pyforest._scene.link import Link
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna

USAGE = "%(prog)s SITE TREES --frequency-ghz GHZ TRANSMITTER RECEIVER [options]"
EXAMPLE = """\
pyforest link --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --tx-latitude-deg 46.815 --tx-longitude-deg 9.856 --tx-height-m 30 \\
    --rx-latitude-deg 46.817 --rx-longitude-deg 9.858 --rx-height-m 1.5 --power-dbm 14 --threshold-dbm -130
pyforest link --trees conifer --frequency-ghz 0.868 --profile path.csv --tx-height-m 30 --rx-height-m 1.5
pyforest link --trees oak --season both --frequency-ghz 5.8 --stand-m 1940 1970 --top-m 18 --distance-m 2000 \\
    --tx-height-m 30 --rx-height-m 3:25:1 --budget-db 60 --threshold-dbm -65 --plot heights.png
pyforest link --scene site.json --frequency-ghz 28 --tx-m 0 0 25 --rx-m 300 40 2 \\
    --rx-beamwidth-deg 10 --best-pointing --max-taps 24 --out channel.mat"""

_TOLERANCE_DB = 0.1
_DELAYS = ("k_factor_db", "mean_delay_ns", "rms_delay_spread_ns", "coherence_bandwidth_mhz")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    add_calibration_argument(parser)
    add_budget_arguments(parser, wideband=True)
    add = Options(parser, "what a simulator needs", "The taps take the report's place in --out.")
    add.switch("--channel", "also give the K factor, delays and coherence bandwidth")
    add_tap_arguments(add)
    add("--arrivals", "the diffuse power by angle, as .csv or .json", "FILE")
    add = add_solver_arguments(parser, tolerance_db=_TOLERANCE_DB)
    add.switch("--best-pointing", "turn the receiver to where it receives most")
    add_output_arguments(parser, REPORT_FORMATS, "report, or as --out ends")
    add_raster_arguments(parser)
    add_profile_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = site_files(arguments)
    matlab, scanned = matlab_target(arguments, inputs), take_heights(arguments)
    check_outputs(arguments, arguments.arrivals, inputs=inputs)
    for check in (check_budget, check_availability, check_profile_options, take_calibration):
        check(arguments)
    _check_together(arguments, is_matlab=matlab is not None, is_scan=scanned is not None)
    options, scenes = solver_options(arguments), scenes_from(arguments, link_scene)
    ends = antennas_from(arguments, next(iter(scenes.values())))
    budget_db = budget_from(arguments, *ends)
    if scanned is not None:
        end, heights_m = scanned
        if arguments.tolerance_db is _TOLERANCE_DB:  # It was not given, so the scan keeps its own.
            del options["tolerance_db"]
        fixed, moved = ends if end == "rx" else ends[::-1]
        scans = {season: scene.height_scan(fixed, moved, heights_m, **options) for season, scene in scenes.items()}
        deliver_heights(arguments, scans, budget_db, ENDS[end])
    elif len(scenes) == 1:
        _deliver(arguments, *_solved(arguments, scenes[""], ends, budget_db, options), matlab)
    else:
        _, rows, reports = zip(*(_solved(arguments, s, ends, budget_db, options) for s in scenes.values()), strict=True)
        report = "\n".join(f"{season.capitalize()}:\n{text}" for season, text in zip(scenes, reports, strict=True))
        table = {"season": list(scenes)} | {name: [row[name] for row in rows] for name in rows[0]}
        deliver(arguments, report if wants_report(arguments) else table)


def _check_together(arguments: argparse.Namespace, *, is_matlab: bool, is_scan: bool) -> None:
    taps = "a .mat file" if is_matlab else first_given(arguments, TAP_OPTIONS)
    if taps and arguments.format == "report":
        raise ValueError(f"{taps} gives a table, so leave out --format report")
    export = taps or first_given(arguments, ("arrivals",))
    switch = "--channel" if arguments.channel else "--best-pointing" * arguments.best_pointing
    if is_scan and (given := export or switch or first_given(arguments, ("bandwidth_mhz",))):
        raise ValueError(f"{given} is for one link, so give one height in place of a range")
    if arguments.season == "both" and not is_scan and (given := export or first_given(arguments, ("plot",))):
        raise ValueError(f"{given} is for one link, so choose --season in-leaf or --season bare")


def _solved(
    arguments: argparse.Namespace,
    scene: Scene,
    ends: tuple[Antenna, Antenna],
    budget_db: float | None,
    options: dict[str, Any],
) -> tuple[Link, dict[str, Any], str]:
    """The link, its row of a table, and its report."""
    (tx, rx), extra = ends, dict[str, Any]()
    if arguments.best_pointing and (rx := scene.best_pointing(tx, rx, **options)).azimuth_deg is not None:
        extra |= {"rx_azimuth_deg": rx.azimuth_deg, "rx_elevation_deg": rx.elevation_deg}
    link = scene.link(tx, rx, **options)
    if arguments.channel:
        extra |= {name: getattr(link.channel, name) for name in _DELAYS}
    lines = [link._report(_loss_range(link) if wants_report(arguments) else ""), *arguments.assumed]
    lines += [f"{name:<24}{value:10.2f}" for name, value in extra.items()]
    row = link._columns() | extra
    if arguments.availability is not None:
        row |= margin_columns(arguments, link.channel)
        margin, share = row["fade_margin_db"], percent(arguments.availability)
        signal = f"a signal {arguments.bandwidth_mhz:g} MHz wide" if arguments.bandwidth_mhz else "one tone"
        lines.append(
            f"For {share} of the time, {signal} needs a fade margin of {margin:.2f} dB, "
            f"so plan for a path loss of {link.path_loss_db + margin:.2f} dB."
        )
    row = level_columns(arguments, budget_db, row)
    if "received_dbm" in row and not math.isnan(link.loss_db):
        bound, after = "at most " * link._is_bound, " after fading" * ("fade_margin_db" in row)
        lines.append(f"With a budget of {budget_db:g} dB, the mean level is {bound}{row['received_dbm']:.1f} dBm.")
        if "margin_db" in row:
            lines.append(f"The margin over {arguments.threshold_dbm:g} dBm is {bound}{row['margin_db']:.1f} dB{after}.")
            verdict = f"{model_error(arguments)}, the chance that it works is {odds(row['chance'])}."
            is_short = arguments.confidence and row["margin_db"] < needed_margin_db(arguments)
            lines.append(verdict + (f" That is under {percent(arguments.confidence)}." if is_short else ""))
    return link, row, "\n".join(lines) + "\n"


def _deliver(arguments: argparse.Namespace, link: Link, row: dict[str, Any], report: str, matlab: Path | None) -> None:
    files, draw = {}, link.plot
    if arguments.arrivals is not None:
        writer = as_json if arguments.arrivals.suffix.lower() == ".json" else as_csv
        files[arguments.arrivals] = writer(link.arrivals._columns()).encode()
    if not (matlab or first_given(arguments, TAP_OPTIONS)):
        deliver(arguments, report if wants_report(arguments) else row, draw, files)
        return
    taps = taps_from(arguments, link.channel)
    if matlab:
        summary = row | {name: getattr(link.channel, name) for name in _DELAYS}
        deliver(arguments, report, draw, files | {matlab: channel_bytes(summary | matlab_variables(taps))})
    else:
        deliver(arguments, tap_columns(taps, is_short=arguments.max_taps is not None), draw, files)
        (sys.stderr if arguments.out is None else sys.stdout).write(report)


def _loss_range(link: Link) -> str:
    """It takes in the loss itself, which is sampled more finely than its ends."""
    if not math.isfinite(link.loss_db) or not link._setting.site.tallest_m:
        return ""
    losses = link.loss_db, *link.loss_range_db
    return f"{min(losses):.1f} to {max(losses):.1f} dB for half to twice the extinction; "
