"""The options that say how to read a field log, for every command that takes one."""

from __future__ import annotations

import argparse
from functools import partial

from pyforest._cli.options import Options, name_or_number, values_of
from pyforest._cli.reading import ABOUT_COLUMNS, DIALECT_OPTIONS, add_dialect_arguments
from pyforest._core.units import METRES_PER_UNIT
from pyforest._files.reading.coordinates import degrees_of
from pyforest._files.reading.messages import option_for
from pyforest._survey.campaign import Campaign
from pyforest._survey.field_log import read_campaign
from pyforest._survey.receiver import LEVEL_KINDS, NO_LEVEL

_COLUMNS = {
    "level": "the RSSI, RSRP, received power, path loss or path gain",
    "snr": "the signal-to-noise ratio",
    "sender": "the sender's name",
    "distance": "the distance between the antennas",
    **{axis: f"the {axis} of the end that moves" for axis in ("latitude", "longitude", "x", "y")},
    **{f"tx_{axis}": f"the {axis} of the fixed end" for axis in ("latitude", "longitude", "x", "y")},
}
LOG_OPTIONS = (
    *("budget_db", "tx_position", "tx_position_m", "sender", "floor_dbm", "floor_loss_db", "no_level", "add_snr"),
    *("level_kind", "distance_unit", "first_key", "where", *(f"{name}_column" for name in _COLUMNS)),
)
"""Each is None unless it was given."""
FEW_READINGS = 4
"""Fewer in a local mean do not average out fading."""


def add_log_arguments(parser: argparse.ArgumentParser, *, dialect: bool = True) -> None:
    """Add the options of `read_campaign`, with those for a file's form unless the parser has them.

    The command adds `file` and --frequency-ghz itself.
    """
    add = Options(parser, "a field log", "Received level or path loss, against distance or position.")
    add("--budget-db", "transmit power in dBm plus both gains, less cable losses")
    add("--tx-position", "the fixed end, in degrees", "LAT,LON", type=partial(_pair, is_degrees=True))
    add("--tx-position-m", "the fixed end, in the log's projection", "X,Y", type=_pair)
    add("--sender", "keep this sender's rows", "NAME")
    picks = "keep the rows with this value; repeat it for more values or columns. doubtful=0 drops the doubtful rows"
    add("--where", picks, "COLUMN=VALUE", type=_pick, action="append")
    add("--floor-dbm", "levels at or under this mean 'at least this loss'; or 'none'", type=_floor)
    add("--floor-loss-db", "the same as a path loss; or inf")
    add("--no-level", "what a row with a place and no reading is", choices=NO_LEVEL)
    add.switch("--add-snr", "add a negative SNR to the RSSI, as LoRa needs", argparse.BooleanOptionalAction)
    add = Options(parser, "reading a field log", f"{ABOUT_COLUMNS} Give 'none' to leave a quantity out.")
    add("--level-kind", ", ".join(LEVEL_KINDS), "KIND", choices=LEVEL_KINDS)
    add("--distance-unit", f"where the heading gives none: {', '.join(METRES_PER_UNIT)}", "UNIT")
    add("--first-key", "the key that starts each record of 'key: value' lines", "KEY")
    for name, meaning in _COLUMNS.items():
        add(option_for(f"{name}_column"), meaning)
    if dialect:
        add_dialect_arguments(add)


def campaign_from(arguments: argparse.Namespace) -> Campaign:
    """Read `arguments.file` as the options say."""
    options = values_of(arguments, (*LOG_OPTIONS, *DIALECT_OPTIONS, "frequency_ghz"))
    if picks := arguments.where:
        options["where"] = {column: [value for other, value in picks if other == column] for column, _ in picks}
    return read_campaign(arguments.file, **options)


def _pick(text: str) -> tuple[str | int, str]:
    column, sign, value = text.partition("=")
    if not (sign and column.strip()):
        raise argparse.ArgumentTypeError(f"expected COLUMN=VALUE, such as isPacket=1, got {text!r}")
    return name_or_number(column.strip()), value


def _pair(text: str, *, is_degrees: bool = False) -> tuple[float, float]:
    try:
        first, second = text.split(",")
        if is_degrees:
            return degrees_of(first, "latitude"), degrees_of(second, "longitude")
        return float(first), float(second)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected two numbers, such as 46.81,9.85, got {text!r}") from None


def _floor(text: str) -> float:
    """On a command line, -inf would pass for an option."""
    try:
        return float("-inf" if text == "none" else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a level such as -130, or 'none', got {text!r}") from None
