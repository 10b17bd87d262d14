"""A latitude or a longitude, as a table or an option spells it."""

from __future__ import annotations

import math
import re

from pyforest._files.reading.numerals import plain_characters, value_of

_HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "W": -1}}  # O is east or west, by language.
_PARTS = re.compile(
    r"'?(?P<before>[-+A-Z]?) *(?P<degrees>\d{1,3}(?:\.\d+)?)"
    r"(?:(?:°|º|DEG|D|:| ) *(?:(?P<minutes>\d{1,2}(?:\.\d+)?)"
    r"(?:(?:'|′|:| ) *(?:(?P<seconds>\d{1,2}(?:\.\d+)?)(?:\"|″|”|'')?)?)?)?)? *(?P<after>[A-Z]?)",
    re.ASCII,
)


def degrees_of(text: str, axis: str) -> float:
    """From degrees, perhaps with minutes and seconds, and a sign or a hemisphere. Either mark is the decimal one."""
    plain = plain_characters(text[:100]).strip().replace(",", ".")
    signs = {"": 1, "+": 1, "-": -1} | _HEMISPHERES[axis]
    if found := _PARTS.fullmatch(re.sub(r" +(?=[°º'′\"″]|DEG)", "", plain.upper())):
        parts, sign = list(filter(None, found.group("degrees", "minutes", "seconds"))), found["before"] + found["after"]
        if sign in signs and "." not in "".join(parts[:-1]) and all(float(part) <= 60 for part in parts[1:]):
            return signs[sign] * sum(float(part) / 60.0**place for place, part in enumerate(parts))
    if (value := value_of(plain, ".")) is None or math.isinf(value):
        letters = " or ".join(_HEMISPHERES[axis])
        raise ValueError(
            f"write it in degrees, perhaps with minutes and seconds, and with {letters}, or a minus for south or west"
        )
    return value
