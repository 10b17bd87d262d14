"""The options that turn a path loss into a received level."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from typing import Any

from pyforest._cli.availability import add_availability_arguments
from pyforest._cli.forest_options import first_given
from pyforest._core.validate import FINITE, real_scalar
from pyforest._files.reading.messages import option_for
from pyforest._site.antenna import Antenna

_GAINS = ("tx_gain_dbi", "rx_gain_dbi")
_DIPOLE_DBI = 2.15


def add_budget_arguments(parser: argparse.ArgumentParser, *, wideband: bool) -> None:
    """Add the budget, the threshold and the availability."""
    group = parser.add_argument_group("whether the signal is enough")
    add = group.add_mutually_exclusive_group().add_argument
    add("--budget-db", type=float, metavar="DB", help="transmit power in dBm plus both gains, less cable losses")
    add("--power-dbm", type=float, metavar="DBM", help="or the power less cable losses, to which the gains are added")
    for name in _GAINS:
        meaning = "with --power-dbm (default: the pattern file's, a dipole's 2.15, or an isotropic 0)"
        group.add_argument(option_for(name), type=float, metavar="DBI", help=meaning)
    group.add_argument("--threshold-dbm", type=float, metavar="DBM", help="the lowest level that the receiver can use")
    add_availability_arguments(group, wideband=wideband)


def check_budget(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail only after the solving."""
    for name in ("budget_db", "power_dbm", *_GAINS, "threshold_dbm"):
        if getattr(arguments, name) is not None:
            real_scalar(option_for(name), getattr(arguments, name), FINITE)
    if arguments.power_dbm is None and (given := first_given(arguments, _GAINS)):
        raise ValueError(f"{given} is added to --power-dbm, so give that; --budget-db holds both gains already")
    if arguments.threshold_dbm is not None and not first_given(arguments, ("budget_db", "power_dbm")):
        raise ValueError("--threshold-dbm is a received level, so it needs --budget-db or --power-dbm")


def budget_from(arguments: argparse.Namespace, tx: Antenna, rx: Antenna | None = None) -> float | None:
    """The level in dBm at a path loss of zero, if the options give one. A map's receiver is None."""
    power_dbm: float | None = arguments.power_dbm
    if power_dbm is None:
        return None if arguments.budget_db is None else float(arguments.budget_db)
    return power_dbm + _gain_dbi(arguments, "tx", tx) + _gain_dbi(arguments, "rx", rx)


def level_columns(arguments: argparse.Namespace, budget_db: float | None, losses: Mapping[str, Any]) -> dict[str, Any]:
    """The mean level, and the margin over the threshold after any fading, as far as the options give them."""
    if budget_db is None:
        return {}
    level = budget_db - losses["path_loss_db"]
    if arguments.threshold_dbm is None:
        return {"received_dbm": level}
    return {"received_dbm": level, "margin_db": level - losses.get("fade_margin_db", 0) - arguments.threshold_dbm}


def _gain_dbi(arguments: argparse.Namespace, end: str, antenna: Antenna | None) -> float:
    given: float | None = getattr(arguments, f"{end}_gain_dbi")
    if given is not None or antenna is None:
        return given or 0.0
    if antenna.gain_dbi is not None:
        return antenna.gain_dbi
    if antenna.pattern is not None or min(antenna._widths_deg) < math.inf:
        raise ValueError(f"--power-dbm needs the peak gain of that antenna, so give --{end}-gain-dbi")
    return _DIPOLE_DBI * antenna.is_dipole
