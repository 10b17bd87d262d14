"""The options that turn a channel into taps for a simulator, as a table or a MATLAB file."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pyforest._cli.options import Options, given_values
from pyforest._cli.output import check_paths
from pyforest._plots.canvas import decibels
from pyforest._signal.channel import Channel
from pyforest._signal.taps import Taps

TAP_OPTIONS = ("max_taps", "spacing_ns")


def add_tap_arguments(add: Options) -> None:
    """Add the two kinds of delay line."""
    kind = add.one_of()
    kind("--max-taps", "give a short delay line (24 for --out FILE.mat)", "N")
    kind("--spacing-ns", "give the taps, this far apart")
    add("--floor-db", "drop taps this far below the strongest")


def matlab_target(arguments: argparse.Namespace, inputs: Iterable[Path | None]) -> Path | None:
    """Check the taps' options. A MAT-file is taken out of --out, which is for text, and returned."""
    if arguments.floor_db is not None and arguments.spacing_ns is None:
        raise ValueError("--floor-db trims the taps, so it needs --spacing-ns")
    path: Path | None = arguments.out
    if path is None or path.suffix.lower() != ".mat":
        return None
    if arguments.format:
        raise ValueError(f"{path} is a MATLAB file, so leave out --format")
    check_paths(arguments, [path], inputs)
    arguments.out = None
    return path


def taps_from(arguments: argparse.Namespace, channel: Channel) -> Taps:
    """Those that the options ask for, or else a short line."""
    if arguments.spacing_ns is not None:
        return channel.taps(arguments.spacing_ns, floor_db=arguments.floor_db)
    return channel.tdl(**given_values(arguments, ["max_taps"]))


def tap_columns(taps: Taps, *, is_short: bool = False) -> dict[str, Any]:
    """A short line also has the columns that simulators take."""
    columns = {name: getattr(taps, name) for name in ("delay_ns", "coherent", "diffuse", "power")}
    if not is_short:
        return columns
    k_factor_db = np.full(len(taps.power), -math.inf)
    k_factor_db[0] = taps.to_matlab().get("KFactorFirstTap", -math.inf) if taps.coherent[0] else -math.inf
    return columns | {"delay_s": 1e-9 * taps.delay_ns, "gain_db": decibels(taps.power), "k_factor_db": k_factor_db}


def matlab_variables(taps: Taps) -> dict[str, Any]:
    """The struct for nrTDLChannel, and the profile."""
    return {"tdl": taps.to_matlab()} | tap_columns(taps)
