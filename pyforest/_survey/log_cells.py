"""What the columns of a field log can hold, and the cells that are not plain numbers."""

from __future__ import annotations

import math
import re

from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import FINITE, Range, describe
from pyforest._files.reading.body import MISSING, InvalidCellError
from pyforest._files.reading.coordinates import degrees_of
from pyforest._files.reading.selection import Column, Quantity

GEOGRAPHIC, PROJECTED = ("latitude", "longitude"), ("x", "y")
LABELS = ("fix", "precision", "hops", "tx_power", "frequency")
"""A row does not depend on these being numbers."""
LOST = re.compile(
    r"(packet |rx |receive )?(lost|time[d ]{0,2}out|missed)( packet)?|no (signal|packet|reply|response|service)"
    r"|(paket )?verloren|kein (signal|empfang)|(paquet )?perdu|pas de signal|(paquete )?perdido|sin se[nñ]al",
    re.IGNORECASE,
)
LOST_PACKET = -math.inf
"""The value of a reading that says so in words. One that is merely missing is NaN."""

_NO_VALUE = re.compile(rf"(?i)|{MISSING.pattern}|#n/a|#nv|invalid|unknown|\*+|(no|kein|pas de|sin) ?(gps )?fix")
_NO_FIX = re.compile(r"0([.,]0*)?|false|no|none|v|invalid|no ?fix|falsch|nein|faux|non|falso", re.IGNORECASE)


def _special(cell: str, column: Column) -> float | None:
    role = column.quantity.name.removeprefix("tx_")
    if role == "fix":
        return float(not _NO_FIX.fullmatch(cell))
    if _NO_VALUE.fullmatch(cell):
        return math.nan
    if role == "level" and (LOST.fullmatch(cell) or cell.casefold() in ("-inf", "-infinity")):
        return LOST_PACKET
    return _degrees(cell, role, column.heading.text) if role in GEOGRAPHIC else None


def _degrees(cell: str, axis: str, heading: str) -> float:
    if re.fullmatch(r"-?[0-9]{4,10}(\.0)?", cell) and re.search(r"(?i)(_i|tudei|e7)$", heading):
        return float(cell) / 1e7
    try:
        return degrees_of(cell, axis)
    except ValueError as error:
        raise InvalidCellError(f"is {describe(cell)}; {error}") from None


_RANGES = dict.fromkeys(("level", "sender", *LABELS), FINITE) | {
    "snr": Range(-100.0, 200.0, "between -100 and 200 dB"),
    "distance": Range(0.0, 1e8, "zero or more, and under 100,000 km"),
    "latitude": Range(-90.0, 90.0, "in decimal degrees, between -90 and 90"),
    "longitude": Range(-180.0, 360.0, "in decimal degrees, between -180 and 360"),
    **dict.fromkeys(PROJECTED, Range(-1e8, 1e8, "within 100,000 km of the origin")),
}
QUANTITIES = {
    name: Quantity(name, (), METRES_PER_UNIT if role in ("distance", *PROJECTED) else {}, allowed, special=_special)
    for role, allowed in _RANGES.items()
    for name in ([role, f"tx_{role}"] if role in (*GEOGRAPHIC, *PROJECTED) else [role])
}
