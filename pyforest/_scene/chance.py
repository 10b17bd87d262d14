"""The odds that a place is served, given how far the model lies from measurements."""

from __future__ import annotations

import numpy as np

from pyforest._core.batch import unwrap
from pyforest._core.plausible import THRESHOLD
from pyforest._core.validate import Numbers, Range, real_scalar
from pyforest._files.writing.columns import odds

SPREAD_DB = 7.0
"""The RMS error against measured sets, with no calibration: see docs/models.md."""
GOOD, MARGINAL = 0.9, 0.5
"""The least chance in each class."""
SPREAD = Range(0.01, 50.0, "between 0.01 and 50 dB")


def chance_of(level_dbm: Numbers, error_db: Numbers, threshold_dbm: float, spread_db: float) -> Numbers:
    """The true level is normal about the model's. A loss that is only a bound gives 0, and an unknown one NaN."""
    from scipy.special import ndtr

    margin_db = level_dbm - real_scalar("threshold_dbm", threshold_dbm, THRESHOLD)
    return unwrap(np.where(np.isinf(error_db), 0, ndtr(margin_db / real_scalar("spread_db", spread_db, SPREAD))))


def class_of(chance: float) -> str:
    """Good, marginal, none or unknown."""
    return "good" if chance >= GOOD else "marginal" if chance >= MARGINAL else "none" if chance >= 0 else "unknown"


def level_words(level_dbm: float, chance: float) -> str:
    """For a pin on a map."""
    return f"{level_dbm:.0f} dBm, with a chance of {odds(chance)}" if level_dbm > -1000 else "too faint to resolve"
