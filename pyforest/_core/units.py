"""An engineer's quantities: their allowed ranges, units of length, and conversion to the kernels' variables."""

from __future__ import annotations

import math
import re

from pyforest._core.validate import Range

LIGHT_M_PER_NS = 0.299792458
DB_PER_E_FOLD = 10 / math.log(10)
DIPOLE_DBI = 2.15
RADIANS_PER_DEGREE = math.pi / 180
HALF_WIDTH_PER_WIDTH = 1 / (2 * math.sqrt(math.log(2)))
"""A Gaussian's 1/e half-width over its full width at half power."""

EXTINCTION = Range(0.0, 1e6)
LOBE = Range(1.0, 360.0, "between 1 and 360 degrees")
THICKNESS = Range(math.ulp(0.0), math.inf, "positive, or inf for a half-space")
DEPTH = Range(0.0, 1e12)
BEAM = Range(0.1, math.inf, "at least 0.1 degrees, or inf for an isotropic antenna")
ANGLE = Range(-1e6, 1e6, "between -1e6 and 1e6 degrees")
INCIDENCE = Range(0.0, 85.0, "between 0 and 85 degrees")
FREQUENCY = Range(1e-6, 1e5, hint_above="is it in hertz?")
INDEX_EXCESS = Range(-0.25, 0.25, hint_above="is it the index, and not the index less 1?")
DURATION = Range(1e-6, 1e15)
SIDELOBE = Range(-math.inf, math.inf, "a number of decibels")

_METRE = "m(et(er|re|ro)s?|etern|ètres?)"
_FOOT = "(ft|foot|feet)"
_LENGTHS = {
    "m": (1.0, f"m|{_METRE}"),
    "km": (1000.0, f"km|kil[oó]{_METRE}"),
    "dm": (0.1, f"dm|deci{_METRE}"),
    "cm": (0.01, f"cm|centi{_METRE}"),
    "mm": (0.001, f"mm|milli{_METRE}"),
    "ft": (0.3048, f"(international|intl?)?{_FOOT}|{_FOOT}(international|intl?)|pieds"),
    "ftUS": (1200 / 3937, f"(us|survey|ussurvey){_FOOT}|{_FOOT}(us|survey|ussurvey)"),
    "yd": (0.9144, "yds?|yards?"),
    "in": (0.0254, "in|inch(es)?"),
    "mi": (1609.344, "mi|miles?|meilen|millas"),
    "nmi": (1852.0, "nmi|nauticalmiles?"),
}
METRES_PER_UNIT = {symbol: metres for symbol, (metres, _) in _LENGTHS.items()}


def length_unit(spelling: str) -> str | None:
    """The key of `METRES_PER_UNIT` that a text spells, whatever its case, blanks and punctuation."""
    letters = re.sub(r"[\s_.,()\[\]-]", "", spelling.casefold())
    return next((symbol for symbol, (_, pattern) in _LENGTHS.items() if re.fullmatch(pattern, letters)), None)
