"""Rice's distribution: the power of a steady path plus a complex Gaussian, over its mean.

`share` is the diffuse part of the mean power, 1 / (1 + K).
"""

from __future__ import annotations

import math

import numpy as np

from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FloatArray, Numbers, Range

AVAILABILITY = Range(1e-6, 1 - 1e-9, "a share of the time, from 0.000001 to 0.999999999", "is it a percentage?")

_STEADY_K = 1e4
"""From here the amplitude is taken as Gaussian, with a correction. That is good to 1e-6 dB."""
_KNOTS = 400
_MODE_STEPS = 8


def rice_margin_db(k_factor: Numbers, availability: Numbers) -> FloatArray:
    """The level, in dB below the mean power, that is exceeded for a share of the time. The arguments broadcast.

    K is linear, from 0 to infinity, and NaN gives NaN. The caller checks `availability` against `AVAILABILITY`.
    """
    from scipy.interpolate import CubicSpline

    k = np.asarray(k_factor, dtype=np.float64)
    if np.ndim(availability) or k.size <= _KNOTS:
        return _solved_margin_db(*np.broadcast_arrays(k, availability))
    # A map: solve at a few hundred K, and interpolate.
    knots = np.linspace(0, math.log1p(_STEADY_K), _KNOTS)
    spline = CubicSpline(knots, _solved_margin_db(*np.broadcast_arrays(np.expm1(knots), availability)))
    margin, steady = spline(np.log1p(np.minimum(k, _STEADY_K))), k > _STEADY_K
    margin[steady] = _steady_margin_db(k[steady], availability)
    return margin


def _solved_margin_db(k: FloatArray, availability: FloatArray) -> FloatArray:
    from scipy.special import chndtrix

    margin, fading, steady = np.full(k.shape, np.nan), k <= _STEADY_K, k > _STEADY_K
    level = chndtrix(1 - availability[fading], 2, 2 * k[fading]) / (2 + 2 * k[fading])
    margin[fading] = -DB_PER_E_FOLD * np.log(level)
    margin[steady] = _steady_margin_db(k[steady], availability[steady])
    return margin


def _steady_margin_db(k: FloatArray, availability: Numbers) -> FloatArray:
    """The part in phase with the steady path moves the amplitude, and the part in quadrature adds its mean."""
    from scipy.special import ndtri

    spread, z = np.sqrt(0.5 / k), -ndtri(availability)
    return DB_PER_E_FOLD * (np.log1p(1 / k) - 2 * np.log1p(z * spread + spread**2 / 2 - z * spread**3 / 4))


def log_density(log_level: FloatArray, share: Numbers) -> FloatArray:
    """The logarithm of the density of the level's natural logarithm."""
    from scipy.special import i0e

    amplitude, steady = np.exp(log_level / 2), np.sqrt(1 - share)
    return log_level - (amplitude - steady) ** 2 / share + np.log(i0e(2 * amplitude * steady / share) / share)


def likeliest_log_level(share: FloatArray) -> FloatArray:
    """Where `log_density` peaks: the amplitude a solves a**2 = share + a steady I1 / I0."""
    from scipy.special import i0e, i1e

    amplitude, steady = np.ones_like(share), np.sqrt(1 - share)
    for _ in range(_MODE_STEPS):
        argument = 2 * amplitude * steady / share
        half = steady * i1e(argument) / i0e(argument) / 2
        amplitude = half + np.sqrt(half**2 + share)
    return 2 * np.log(amplitude)


def log_outage(log_level: FloatArray, share: Numbers) -> FloatArray:
    """The logarithm of the chance of a lower level."""
    from scipy.special import chndtr, log_ndtr

    amplitude, steady = np.exp(log_level / 2), np.sqrt(1 - share)
    least = np.maximum(share, 1 / _STEADY_K)
    chance = chndtr(2 * amplitude**2 / least, 2, 2 / least - 2)
    # The Gaussian limit also keeps a slope where the chance underflows.
    gaussian = log_ndtr((amplitude - steady - share / 4) / np.sqrt(share / 2))
    lost = np.minimum(gaussian, log_density(log_level, share))
    exact = np.where(chance > 1e-30, np.log(np.maximum(chance, 1e-30)), np.minimum(lost, math.log(1e-30)))
    return np.where(share < least, gaussian, exact)


def tone_margin_db(coherent: FloatArray, diffuse: FloatArray, availability: float) -> FloatArray:
    """`rice_margin_db`, from the two parts of the power."""
    with np.errstate(all="ignore"):
        return rice_margin_db(np.where(diffuse == 0, np.inf, coherent / diffuse), availability)
