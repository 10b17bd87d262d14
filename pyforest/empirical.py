"""The usual empirical formulas for loss in vegetation, taken from secondary sources.

Here ``depth_m`` is the length of the path through the trees. Each formula gives the loss in dB in excess of
free space, broadcasts its numeric arguments, and gives a `ValidityWarning` outside its stated range.
"""

from __future__ import annotations

import math
import typing

import numpy as np
import numpy.typing as npt

from pyforest import _batch, _errors, _units, _validate

__all__ = ["ccir_1986", "cost235", "fitu_r", "maximum_attenuation", "weissberger"]

_MHZ_PER_GHZ = 1000.0


def weissberger(depth_m: npt.ArrayLike, *, frequency_ghz: npt.ArrayLike) -> _validate.Numbers:
    """Weissberger's modified exponential decay, stated for 0.23 to 95 GHz and up to 400 m.

    With f in GHz it is 0.45 f^0.284 d up to 14 m, and 1.33 f^0.284 d^0.588 beyond.
    """
    return _evaluate(
        "weissberger",
        lambda d, f: f**0.284 * np.where(d <= 14, 0.45 * d, 1.33 * d**0.588),
        depth_m,
        frequency_ghz,
        band_ghz=(0.23, 95),
        longest_m=400,
    )


def ccir_1986(depth_m: npt.ArrayLike, *, frequency_ghz: npt.ArrayLike) -> _validate.Numbers:
    """The early ITU formula, stated for 0.2 to 95 GHz and up to 400 m.

    With f in MHz it is 0.2 f^0.3 d^0.6.
    """
    return _evaluate("ccir_1986", _power_law(0.2, 0.3, 0.6), depth_m, frequency_ghz, (0.2, 95), longest_m=400)


def fitu_r(depth_m: npt.ArrayLike, *, frequency_ghz: npt.ArrayLike, in_leaf: bool) -> _validate.Numbers:
    """The fitted ITU-R formula. Sources state 11.2 to 20 GHz or 10 to 40; this warns outside the wider.

    With f in MHz it is 0.39 f^0.39 d^0.25 in leaf, and 0.37 f^0.18 d^0.59 out of leaf (from one source).
    """
    law = _power_law(0.39, 0.39, 0.25) if _validate.flag("in_leaf", in_leaf) else _power_law(0.37, 0.18, 0.59)
    return _evaluate("fitu_r", law, depth_m, frequency_ghz, (10, 40), longest_m=math.inf)


def cost235(depth_m: npt.ArrayLike, *, frequency_ghz: npt.ArrayLike, in_leaf: bool) -> _validate.Numbers:
    """The COST 235 formula, stated for 9.6 to 57.6 GHz and up to 200 m.

    With f in MHz it is 15.6 f^-0.009 d^0.26 in leaf, and 26.6 f^-0.2 d^0.5 out of leaf.
    """
    law = (
        _power_law(15.6, -0.009, 0.26) if _validate.flag("in_leaf", in_leaf) else _power_law(26.6, -0.2, 0.5)
    )
    return _evaluate("cost235", law, depth_m, frequency_ghz, (9.6, 57.6), longest_m=200)


def maximum_attenuation(
    depth_m: npt.ArrayLike, *, maximum_db: npt.ArrayLike, rate_db_per_m: npt.ArrayLike
) -> _validate.Numbers:
    """The saturating formula of ITU-R P.833: Am (1 - exp(-d gamma / Am)). It has no stated range.

    ``maximum_db`` is Am, and ``rate_db_per_m`` is gamma, the attenuation over a very short path.
    """
    depth = _validate.real_values("depth_m", depth_m, _units.DEPTH)
    maximum = _validate.real_values("maximum_db", maximum_db, _validate.Range(1e-6, 1e6))
    rate = _validate.real_values("rate_db_per_m", rate_db_per_m, _validate.Range(0.0, 1e6))
    _validate.broadcast_shape(("depth_m", "maximum_db", "rate_db_per_m"), (depth, maximum, rate))
    return _batch.unwrap(np.asarray(-maximum * np.expm1(-(depth * rate / maximum))))


_Law = typing.Callable[[_validate.Numbers, _validate.Numbers], npt.ArrayLike]


def _power_law(factor: float, frequency_power: float, depth_power: float) -> _Law:
    return lambda d, f: factor * (_MHZ_PER_GHZ * f) ** frequency_power * d**depth_power


def _evaluate(
    name: str,
    law: _Law,
    depth_m: npt.ArrayLike,
    frequency_ghz: npt.ArrayLike,
    band_ghz: tuple[float, float],
    longest_m: float,
) -> _validate.Numbers:
    depth = _validate.real_values("depth_m", depth_m, _units.DEPTH)
    frequency = _validate.real_values("frequency_ghz", frequency_ghz, _units.FREQUENCY)
    _validate.broadcast_shape(("depth_m", "frequency_ghz"), (depth, frequency))
    low, high = band_ghz
    for extreme in (np.min(frequency, initial=low), np.max(frequency, initial=high)):
        if not low <= extreme <= high:
            _errors.warn(f"{name} is stated for {low:g} to {high:g} GHz, got frequency_ghz {extreme:g}")
    if (longest := np.max(depth, initial=0.0)) > longest_m:
        _errors.warn(f"{name} is stated for paths up to {longest_m:g} m, got depth_m {longest:g}")
    return _batch.unwrap(np.asarray(law(depth, frequency)))
