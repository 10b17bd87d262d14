"""The wideband channel of an endless slab: loss, K factor, delays, coherence bandwidth and fade margin.

A real stand loses its late power through its top and sides, so for one of known size use `pyforest link`.
With --max-taps or --spacing-ns the result is the taps, and with --duration-s it is their gains against time.
That summary then goes to standard error. --out FILE.mat writes them all for MATLAB's nrTDLChannel.
"""

from __future__ import annotations

import argparse
import dataclasses
import math
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from pyforest._cli.availability import add_availability_arguments, check_availability, margin_columns
from pyforest._cli.forest_options import (
    RECEIVER_OPTIONS,
    add_forest_arguments,
    add_receiver_arguments,
    caption,
    forest_from,
    receiver_caption,
)
from pyforest._cli.options import Options, first_given, given_values, values_of
from pyforest._cli.output import add_output_arguments, check_outputs, chosen_format, deliver
from pyforest._cli.tap_output import (
    TAP_OPTIONS,
    add_tap_arguments,
    matlab_target,
    matlab_variables,
    tap_columns,
    taps_from,
)
from pyforest._core import limits
from pyforest._core.validate import ComplexArray
from pyforest._files.writing.columns import Columns, as_table, percent
from pyforest._files.writing.matlab import channel_bytes
from pyforest._plots.fading import draw_fading
from pyforest._plots.links import draw_channel
from pyforest._signal.taps import Taps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = """\
pyforest channel --species "london plane" --frequency-ghz 37 --refit --depth-m 40 --beamwidth-deg 18 \\
    --availability 99.9 --bandwidth-mhz 100 --plot fading.png
pyforest channel --forest wood.json --depth-m 40 --beamwidth-deg 18 --max-taps 24 --out channel.mat
pyforest channel --forest wood.json --depth-m 40 --beamwidth-deg 18 \\
    --spacing-ns 5 --out taps.csv --plot channel.png"""

_SERIES = ("duration_s", "rate_hz", "doppler_hz")
_CAUTION = (
    "pyforest: note: these delays are those of an endless slab, and a real stand's are often many times shorter; "
    "`pyforest link --channel` or `--max-taps` takes its size\n"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_forest_arguments(parser)
    add_receiver_arguments(parser)
    add_availability_arguments(Options(parser, "fading"))
    add_tap_arguments(Options(parser, "taps"))
    add = Options(parser, "gains against time", "Give the first three together. There are 24 taps by default.")
    add("--duration-s")
    add("--rate-hz", "gains a second")
    add("--doppler-hz", "the greatest Doppler shift, such as 2")
    add("--seed", "default: 0", "N")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    matlab = matlab_target(arguments, [arguments.forest])
    check_outputs(arguments)
    check_availability(arguments)
    if first_given(arguments, (*_SERIES, "seed")) and len(given_values(arguments, _SERIES)) < len(_SERIES):
        raise ValueError("gains against time need all of --duration-s, --rate-hz and --doppler-hz")
    forest = forest_from(arguments, arguments.model)
    channel = forest.channel(**values_of(arguments, RECEIVER_OPTIONS))
    summary = {field.name: getattr(channel, field.name) for field in dataclasses.fields(channel) if field.repr}
    if arguments.availability is not None:
        summary |= margin_columns(arguments, channel)
    is_tapped = matlab or first_given(arguments, (*TAP_OPTIONS, "duration_s"))
    taps, gains = taps_from(arguments, channel) if is_tapped else None, None
    if taps is not None and arguments.duration_s is not None:
        gains = taps.realize(**values_of(arguments, _SERIES), seed=arguments.seed or 0)

    def draw() -> Figure:
        title = f"{caption(arguments, forest)}\n{receiver_caption(arguments)}"
        if arguments.availability is not None or gains is not None:
            series = None if gains is None else (gains, arguments.rate_hz)
            return draw_fading(channel, arguments.availability, arguments.bandwidth_mhz, series, title)
        if taps is None and math.isfinite(channel.rms_delay_spread_ns):
            return draw_channel(channel, channel.taps(max(channel.rms_delay_spread_ns / 10, 0.1)), title)
        return draw_channel(channel, taps, title)

    if taps is None:
        deliver(arguments, _row(summary, chosen_format(arguments)), draw)
        sys.stderr.write(_CAUTION)
        return
    if matlab:
        variables = summary | matlab_variables(taps)
        if gains is not None:
            variables |= {"gains": gains, "rate_hz": arguments.rate_hz, "doppler_hz": arguments.doppler_hz}
        deliver(arguments, "", draw, {matlab: channel_bytes(variables)})
    elif gains is not None:
        deliver(arguments, _series(taps, gains, arguments.rate_hz), draw)
    else:
        deliver(arguments, tap_columns(taps, is_short=arguments.max_taps is not None), draw)
    sys.stderr.write(as_table(_row(summary | {"taps": len(taps.power), "dropped_power": taps.dropped_power}, "table")))
    sys.stderr.write(_CAUTION)


def _row(summary: dict[str, Any], form: str) -> Columns:
    """A table's five figures would round a high availability to 1."""
    if form == "table" and "availability" in summary:
        summary = summary | {"availability": percent(summary["availability"])}
    return {name: [value] for name, value in summary.items()}


def _series(taps: Taps, gains: ComplexArray, rate_hz: float) -> Columns:
    """A row for each tap at each time."""
    limits.check_limit("the number of rows, unless --out is a .mat file,", gains.size, limits.SAMPLES)
    time, tap = np.indices(gains.shape).reshape(2, -1)
    parts = {"real": gains.real.ravel(), "imaginary": gains.imag.ravel()}
    return {"time_s": time / rate_hz, "tap": tap, "delay_s": 1e-9 * taps.delay_ns[tap], **parts}
