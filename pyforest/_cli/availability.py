"""The --availability option, for every command that gives a fade margin."""

from __future__ import annotations

import argparse
from decimal import Decimal
from functools import partial

from pyforest._signal.channel import Channel
from pyforest._signal.rice import AVAILABILITY

_LEAST = Decimal("0.5")


def add_availability_arguments(group: argparse._ArgumentGroup, *, wideband: bool = True) -> None:
    """Add --availability, which is parsed to a share of 1 or None, and if `wideband` --bandwidth-mhz."""
    meaning = "give the fade margin for this share of the time: 99.9, 99.9%% and 0.999 are the same"
    group.add_argument(
        "--availability", type=partial(share_of, "the time that the link must work"), metavar="SHARE", help=meaning
    )
    if wideband:
        meaning = "of the signal, as a wide one fades less (default: one tone)"
        group.add_argument("--bandwidth-mhz", type=float, metavar="MHZ", help=meaning)


def check_availability(arguments: argparse.Namespace) -> None:
    """Refuse, before the work starts, a bandwidth that would go unused."""
    if arguments.bandwidth_mhz is not None and arguments.availability is None:
        raise ValueError("--bandwidth-mhz is for the fade margin, so it needs --availability")


def margin_columns(arguments: argparse.Namespace, channel: Channel) -> dict[str, float]:
    """The availability as it was read, any bandwidth, and the margin."""
    band = {} if arguments.bandwidth_mhz is None else {"bandwidth_mhz": arguments.bandwidth_mhz}
    margin = float(channel.fade_margin_db(arguments.availability, **band))
    return {"availability": arguments.availability, **band, "fade_margin_db": margin}


def percent(availability: float) -> str:
    """With every digit that was given, such as 99.9999%."""
    return f"{100 * availability:.10g}%"


def share_of(what: str, text: str) -> float:
    """Only a half or more is taken. So no share reads as a percentage, and no outage as an availability."""
    try:
        number = Decimal(text.strip().removesuffix("%"))
        share = number / 100 if "%" in text or number > 1 else number
        if share >= _LEAST and float(share) <= AVAILABILITY.high:
            return float(share)
    except ArithmeticError:
        pass
    raise argparse.ArgumentTypeError(
        f"expected {what}, as a percentage from 50 to {percent(AVAILABILITY.high)[:-1]} "
        f"or a share from 0.5 to {AVAILABILITY.high:.9f}, got {text!r}"
    )
