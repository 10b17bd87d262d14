"""The options that say which antenna an end has, and the beam that a gain alone implies."""

from __future__ import annotations

import argparse
import math
import re
from dataclasses import replace
from typing import Any

from pyforest._cli.options import Options, first_given, given_values
from pyforest._core.errors import errors_of, held_warnings, warn
from pyforest._files.reading.messages import option_for
from pyforest._site.antenna import Antenna

ENDS = {"tx": "transmitter", "rx": "receiver"}
_PATTERN = {
    "beamwidth_deg": "full width at half power (default: isotropic)",
    "vertical_beamwidth_deg": "makes the beamwidth the horizontal one",
    "sidelobe_db": "the gain's floor below its peak",
    "azimuth_deg": "the compass bearing of the aim; east is 90",
    "elevation_deg": "the aim above the horizontal; a downtilt is negative",
}
_ZEROS = {"False": "horizon", "True": "zenith"}
_MOST_UPRIGHT_DBI, _SIDELOBES_DBI = 12.0, -8.0
_UPRIGHT_DEG, _ROUND_SQUARE_DEG = 107.6, 22_700.0
"""The width times the gain of a lossless cone; and the same for a round beam's two widths, at an efficiency of 62%."""


def add_kind_arguments(parser: argparse.ArgumentParser, end: str) -> None:
    """Add the pattern and the aim of the antenna "tx" or "rx"."""
    add = Options(parser, f"which antenna the {ENDS[end]} has")
    add(f"--{end}-pattern", "a maker's: MSI, Radio Mobile or SPLAT!", "FILE")
    meaning = "where that file's vertical angles start, if not where its format says"
    add(f"--{end}-pattern-zero", meaning, choices=_ZEROS.values())
    for field, meaning in _PATTERN.items():
        add(option_for(f"{end}_{field}"), meaning)
    add(f"--{end}-target-m", "a point to aim at", ("X", "Y", "HEIGHT"), nargs=3)
    add.switch(f"--{end}-dipole", "a vertical half-wave dipole")


def antenna_from(
    arguments: argparse.Namespace, end: str, position_m: Any, name: str, *, serves_all: bool = False
) -> Antenna:
    """The antenna that those describe. An error calls it by `name`. One that `serves_all` has no one end to face."""
    chosen = given_values(arguments, (f"{end}_{field}" for field in (*_PATTERN, "target_m")))
    given = {option.removeprefix(f"{end}_"): value for option, value in chosen.items()}
    path, zero, is_dipole = (getattr(arguments, f"{end}_{part}") for part in ("pattern", "pattern_zero", "dipole"))
    with errors_of(f"the {name}"):
        if path is None:
            if zero is not None:
                raise ValueError(f"--{end}-pattern-zero is for the file of --{end}-pattern")
            antenna = Antenna(position_m, **given, is_dipole=is_dipole)
            return _with_implied_beam(arguments, end, antenna, serves_all)
        if is_dipole or first_given(arguments, (f"{end}_beamwidth_deg", f"{end}_vertical_beamwidth_deg")):
            raise ValueError(f"a pattern file has its own beam, so it takes no beamwidth and no --{end}-dipole")
        mounting = {"azimuth_deg": given.pop("azimuth_deg", None), "downtilt_deg": -given.pop("elevation_deg", 0)}
        with held_warnings() as messages:
            antenna = Antenna.from_file(path, position_m, **mounting, zero_is_up=zero and zero == "zenith")
        for message in messages:
            warn(re.sub(r"zero_is_up=(\w+)", lambda found: f"--{end}-pattern-zero {_ZEROS[found[1]]}", message))
        return replace(antenna, **given)


def receiver_from(arguments: argparse.Namespace) -> Antenna:
    """One that stands for those at many places."""
    return antenna_from(arguments, "rx", (0, 0, 0), "receiver")


def given_kind(arguments: argparse.Namespace, end: str) -> str | None:
    """The first such option that was given."""
    named = first_given(arguments, [f"{end}_{field}" for field in (*_PATTERN, "target_m", "pattern")])
    return f"--{end}-dipole" if getattr(arguments, f"{end}_dipole") else named


def _with_implied_beam(arguments: argparse.Namespace, end: str, antenna: Antenna, serves_all: bool) -> Antenna:
    """Gain is had only by giving up other directions. `arguments.assumed` gets a sentence for the report."""
    gain_dbi = getattr(arguments, f"{end}_gain_dbi", None) or 0
    if gain_dbi <= 0 or antenna.is_dipole or min(antenna._widths_deg) < math.inf:
        return antenna
    is_aimed, gain = antenna.azimuth_deg is not None or antenna.target_m is not None, 10 ** (gain_dbi / 10)
    sidelobe_db = gain_dbi - _SIDELOBES_DBI if antenna.sidelobe_db is None else abs(antenna.sidelobe_db)
    is_all_round = getattr(arguments, f"{end}_beamwidth_deg") is not None
    if is_all_round or (not is_aimed and (serves_all or gain_dbi <= _MOST_UPRIGHT_DBI)):
        field, width_deg = "vertical_beamwidth_deg", max(_UPRIGHT_DEG / gain, 0.5)
        beam = f"an upright omnidirectional antenna, {width_deg:.3g} degrees in elevation"
    else:
        field, width_deg = "beamwidth_deg", max(math.sqrt(_ROUND_SQUARE_DEG / gain), 0.5)
        beam = f"a round beam of {width_deg:.3g} degrees" + " that faces the other end" * (not is_aimed)
    sentence = f"The {ENDS[end]}'s {gain_dbi:g} dBi is taken as {beam}, with sidelobes {sidelobe_db:g} dB down."
    arguments.assumed[sentence] = None
    changes: dict[str, Any] = {field: width_deg, "sidelobe_db": sidelobe_db}
    return replace(antenna, **changes)
