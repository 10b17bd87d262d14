"""The options that turn a path loss into a received level."""

from __future__ import annotations

import argparse
import math
from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import Any

from pyforest._cli.availability import add_availability_arguments, share_of
from pyforest._cli.options import Options, given_values, refuse
from pyforest._core.plausible import BUDGET, GAIN, POWER, THRESHOLD
from pyforest._core.units import DIPOLE_DBI
from pyforest._core.validate import real_scalar
from pyforest._files.reading.messages import option_for
from pyforest._files.writing.columns import for_how_long, percent
from pyforest._scene.chance import SPREAD, SPREAD_DB, chance_of
from pyforest._signal.rice import tone_margin_db
from pyforest._site.antenna import Antenna

_GAINS = ("tx_gain_dbi", "rx_gain_dbi")
_RANGES = {"budget_db": BUDGET, "power_dbm": POWER, "threshold_dbm": THRESHOLD, "spread_db": SPREAD}
_RANGES |= dict.fromkeys(_GAINS, GAIN)


def add_budget_arguments(parser: argparse.ArgumentParser, *, wideband: bool) -> None:
    """Add the budget, the threshold and the availability."""
    add = Options(parser, "whether the signal is enough")
    budget = add.one_of()
    budget("--budget-db", "transmit power in dBm plus both gains, less cable losses")
    budget("--power-dbm", "or the power less cable losses, to which the gains are added")
    meaning = "with --power-dbm; alone, it implies a beam (default: the pattern file's, a dipole's 2.15, or 0)"
    for name in _GAINS:
        add(option_for(name), meaning)
    add("--threshold-dbm", "the lowest level that the receiver can use")
    add_availability_arguments(add, wideband=wideband)
    meaning = "count as served only what has this chance, though the model errs (default: 50)"
    add("--confidence", meaning, "PERCENT", type=partial(share_of, "the chance wanted"))
    add("--spread-db", f"the model's RMS error, for the chance (default: {SPREAD_DB:g}, or a calibration's)")
    parser.set_defaults(assumed={})


def check_budget(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail only after the solving. A table of masts may hold the budgets."""
    for name, value in given_values(arguments, _RANGES).items():
        real_scalar(option_for(name), value, _RANGES[name])
    if arguments.power_dbm is None:
        refuse(arguments, _GAINS, "{} is added to --power-dbm, so give that; --budget-db holds both gains already")
    if arguments.threshold_dbm is None:
        refuse(arguments, ("confidence", "spread_db"), "{} is for the chance of reaching --threshold-dbm, so give that")
    elif not any(vars(arguments).get(name) is not None for name in ("budget_db", "power_dbm", "sites")):
        raise ValueError("--threshold-dbm is a received level, so it needs --budget-db or --power-dbm")


def spread_db(arguments: argparse.Namespace) -> float:
    """That of the option, of a calibration, or the usual."""
    return arguments.spread_db or SPREAD_DB


def model_error(arguments: argparse.Namespace) -> str:
    """The start of a sentence that gives a chance."""
    return f"As the model errs by {spread_db(arguments):.2g} dB RMS"


def needed_margin_db(arguments: argparse.Namespace) -> float:
    """The margin that gives the chance of --confidence."""
    return NormalDist().inv_cdf(arguments.confidence or 0.5) * spread_db(arguments)


def goal(arguments: argparse.Namespace) -> str:
    """What counts as served, in words."""
    odds = arguments.confidence and f", with a chance of {percent(arguments.confidence)} or more"
    return f"{arguments.threshold_dbm:g} dBm{for_how_long(arguments.availability)}{odds or ''}"


def budget_from(arguments: argparse.Namespace, tx: Antenna, rx: Antenna) -> float | None:
    """The level in dBm at a path loss of zero, if the options give one."""
    power_dbm: float | None = arguments.power_dbm
    if power_dbm is None:
        return None if arguments.budget_db is None else float(arguments.budget_db)
    return power_dbm + _gain_dbi(arguments, "tx", tx) + _gain_dbi(arguments, "rx", rx)


def level_columns(arguments: argparse.Namespace, budget_db: Any, losses: Mapping[str, Any]) -> dict[str, Any]:
    """A link's columns; and as far as the options give them the fade margin, the level, the margin and the chance."""
    columns = dict(losses)
    if arguments.availability is not None and "fade_margin_db" not in losses:
        columns["fade_margin_db"] = tone_margin_db(losses["coherent"], losses["diffuse"], arguments.availability)
    if budget_db is not None:
        columns["received_dbm"] = budget_db - columns["path_loss_db"]
    if budget_db is not None and arguments.threshold_dbm is not None:
        columns["margin_db"] = columns["received_dbm"] - columns.get("fade_margin_db", 0) - arguments.threshold_dbm
        columns["chance"] = chance_of(columns["margin_db"], losses["error_db"], 0, spread_db(arguments))
    return columns


def _gain_dbi(arguments: argparse.Namespace, end: str, antenna: Antenna) -> float:
    given: float | None = getattr(arguments, f"{end}_gain_dbi")
    if given is not None:
        return given
    if antenna.gain_dbi is not None:
        return antenna.gain_dbi
    if antenna.pattern is not None or min(antenna._widths_deg) < math.inf:
        raise ValueError(f"--power-dbm needs the peak gain of that antenna, so give --{end}-gain-dbi")
    return DIPOLE_DBI * antenna.is_dipole
