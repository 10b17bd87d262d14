"""Whether a number from a file, a flag or Python makes physical sense, or is in another unit or datum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.validate import FloatArray, Range

POWER = Range(-200.0, 90.0, "between -200 and 90 dBm", "is it in milliwatts? 100 mW is 20 dBm, and 500 mW is 27")
GAIN = Range(-100.0, 80.0, "between -100 and 80 dBi")
BUDGET = Range(-1000.0, 200.0, "between -1,000 and 200 dB", "is the power in milliwatts? 500 mW is 27 dBm")
THRESHOLD = Range(-1000.0, 0.0, "a received level, between -1,000 and 0 dBm", "has it lost its minus sign?")
LOWEST_POLDER_M = -10.0

_HIGHEST_GHZ = 100.0
_TALL_MAST_M, _TALLEST_MAST_M, _HILLY_M = 100.0, 300.0, 20.0
_STEEPEST_MEAN_SLOPE = 1.5


def doubt_frequency(frequency_ghz: float) -> None:
    """Scenes are made for up to 100 GHz."""
    if frequency_ghz > _HIGHEST_GHZ:
        warn(
            f"{frequency_ghz:g} GHz is past the {_HIGHEST_GHZ:g} GHz that scenes are made for. If it is in megahertz, "
            f"give frequency_ghz= (--frequency-ghz) as {frequency_ghz / 1000:g}"
        )


def doubt_heights(names: Sequence[str], heights_m: FloatArray, ground_m: FloatArray) -> None:
    """Heights above sea level are a mast's height more than the ground. Chance must be unlikely to make them so.

    It is unlikely where several rise and fall with the ground, or where one is tall and not a round number.
    """
    over_m = heights_m - ground_m
    could_be = (ground_m > 0) & (over_m > -5) & (over_m < _TALL_MAST_M)
    follow = could_be.all() and np.ptp(ground_m) > max(_HILLY_M, 2 * np.ptp(over_m))
    is_odd = could_be & (heights_m > _TALL_MAST_M) & (heights_m % 10 != 0)
    if (
        doubtful := np.flatnonzero(follow | is_odd | ((ground_m > 0) & (over_m > -5) & (heights_m > _TALLEST_MAST_M)))
    ).size:
        cases = (
            f"{names[i]} is taken as {heights_m[i]:g} m above ground that is at {ground_m[i]:.0f} m"
            for i in doubtful[:3]
        )
        warn(
            f"{'; '.join(cases)}. If the heights are above sea level, give --tx-above-sea-level or "
            '--rx-above-sea-level, head their column "height above sea level", or use Scene.from_sea_level'
        )


def doubt_profile(distance_m: FloatArray, ground_m: FloatArray, *, sea_is_given: bool) -> None:
    """No land is a cliff all along, and dry land is seldom far under the sea."""
    if (slope := np.abs(np.diff(ground_m)).sum() / (length_m := np.ptp(distance_m))) > _STEEPEST_MEAN_SLOPE:
        remedy = "If its distances are in kilometres, give --distance-unit km, or in Python multiply them by 1,000"
        warn(f"the profile is {length_m:,.4g} m long, with a mean slope of {slope:.3g} to 1. {remedy}")
    if ground_m.min() < LOWEST_POLDER_M and not sea_is_given:
        remedy = "give sea_level_m= (--sea-level-m) as 0; if it is dry land, give a level below it"
        warn(f"the profile goes down to {ground_m.min():,.0f} m. If that is a sea bed, {remedy}")
