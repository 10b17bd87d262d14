"""The --availability option, for every command that gives a fade margin."""

from __future__ import annotations

import argparse
from decimal import Decimal
from functools import partial

from pyforest._cli.options import Options, given_values
from pyforest._files.writing.columns import percent
from pyforest._signal.channel import Channel
from pyforest._signal.rice import AVAILABILITY

_LEAST = Decimal("0.5")


def add_availability_arguments(add: Options, *, wideband: bool = True) -> None:
    """Add --availability, which is parsed to a share of 1 or None, and if `wideband` --bandwidth-mhz."""
    meaning = "give the fade margin for this share of the time: 99.9, 99.9%% and 0.999 are the same"
    add("--availability", meaning, "SHARE", type=partial(share_of, "the time that the link must work"))
    if wideband:
        add("--bandwidth-mhz", "of the signal, as a wide one fades less (default: one tone)")


def check_availability(arguments: argparse.Namespace) -> None:
    """Refuse, before the work starts, a bandwidth that would go unused."""
    if arguments.bandwidth_mhz is not None and arguments.availability is None:
        raise ValueError("--bandwidth-mhz is for the fade margin, so it needs --availability")


def margin_columns(arguments: argparse.Namespace, channel: Channel) -> dict[str, float]:
    """The availability as it was read, any bandwidth, and the margin."""
    band = given_values(arguments, ["bandwidth_mhz"])
    margin = float(channel.fade_margin_db(arguments.availability, **band))
    return {"availability": arguments.availability, **band, "fade_margin_db": margin}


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
