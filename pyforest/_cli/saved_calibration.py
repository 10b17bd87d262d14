"""The option that takes a map's forest and offset from a saved calibration."""

from __future__ import annotations

import argparse
from dataclasses import astuple
from pathlib import Path

from pyforest._calibrate.calibration import SavedCalibration, read_calibration
from pyforest._cli.forest_options import FOREST_OPTIONS, first_given
from pyforest._core.errors import warn
from pyforest._files.reading.messages import option_for
from pyforest._site.soil import Soil


def add_calibration_argument(group: argparse._ArgumentGroup) -> None:
    """Add --calibration."""
    meaning = "the forest, offset and frequency from `pyforest calibrate --save`"
    group.add_argument("--calibration", type=Path, metavar="FILE", help=meaning)


def calibration_from(arguments: argparse.Namespace) -> SavedCalibration | None:
    """The file's content, if one was named. It fills in the options of its fit where they are absent."""
    if arguments.calibration is None:
        return None
    if given := first_given(arguments, FOREST_OPTIONS):
        raise ValueError(f"--calibration holds the forest, so leave out {given}")
    saved = read_calibration(arguments.calibration)
    names = ["frequency_ghz", "polarisation", *["base_fraction"] * (arguments.scene is None)]
    for name in names + ["soil", "air_db_per_km"] * (saved.diffraction and arguments.diffraction):
        own, asked = getattr(saved, name), getattr(arguments, name)
        if asked is None:
            setattr(arguments, name, own)
        elif own not in (None, asked):
            warn(f"the calibration was made with {option_for(name)} {_shown(own)}, and may not hold at {_shown(asked)}")
    if saved.diffraction != arguments.diffraction:
        warn(f"the calibration was made with{'out' * saved.diffraction} --no-diffraction, and may not hold otherwise")
    return saved


def _shown(value: float | str | Soil) -> str:
    if isinstance(value, Soil):
        return ",".join(map(_shown, astuple(value)))
    return value if isinstance(value, str) else f"{value:g}"
