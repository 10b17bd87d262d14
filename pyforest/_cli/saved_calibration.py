"""The option that takes the forest, the offset and the spread from a saved calibration."""

from __future__ import annotations

import argparse
from dataclasses import astuple

from pyforest._calibrate.calibration import read_calibration
from pyforest._cli.forest_options import FOREST_OPTIONS
from pyforest._cli.options import Options, first_given, refuse
from pyforest._core.errors import warn
from pyforest._files.reading.messages import option_for
from pyforest._site.soil import Soil


def add_calibration_argument(parser: argparse.ArgumentParser) -> None:
    """Add --calibration."""
    meaning = "the forest, offset, spread and frequency from `pyforest calibrate --save`"
    Options(parser, "a calibrated site")("--calibration", meaning, "FILE")


def take_calibration(arguments: argparse.Namespace) -> None:
    """Put the file's content among the options, and those of its fit where they are absent."""
    if arguments.calibration is None:
        return
    refuse(arguments, FOREST_OPTIONS, "--calibration holds the forest, so leave out {}")
    arguments.calibrated = saved = read_calibration(arguments.calibration)
    arguments.spread_db = saved.spread_db if arguments.spread_db is None else arguments.spread_db
    arguments.assumed[f"The calibration's offset of {saved.offset_db:+.1f} dB is in every loss."] = None
    has_rasters = first_given(arguments, ("canopy", "ground", "surface"))
    names = ["frequency_ghz", "polarisation", *["base_fraction"] * bool(has_rasters)]
    for name in names + ["soil", "air_db_per_km"] * (saved.diffraction and arguments.diffraction):
        own, asked = getattr(saved, name), getattr(arguments, name)
        if asked is None:
            setattr(arguments, name, own)
        elif own not in (None, asked):
            warn(f"the calibration was made with {option_for(name)} {_shown(own)}, and may not hold at {_shown(asked)}")
    if saved.diffraction != arguments.diffraction:
        warn(f"the calibration was made with{'out' * saved.diffraction} --no-diffraction, and may not hold otherwise")


def _shown(value: float | str | Soil) -> str:
    if isinstance(value, Soil):
        return ",".join(map(_shown, astuple(value)))
    return value if isinstance(value, str) else f"{value:g}"
