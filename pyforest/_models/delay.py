"""The delay statistics of a link, from its frequency response. Time and frequency here are normalised."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyforest._errors import held_warnings
from pyforest._models.spectrum import HIGHEST_FREQUENCY, Spectrum
from pyforest._validate import ComplexArray, FloatArray

CORRELATION_TOLERANCE = 2e-4

_MOMENT_TOLERANCE = 1e-3
_STENCIL = np.array([1.0, 0.5, 0.25])


class Moments(NamedTuple):
    """Of the diffuse power's delay, with the lowest resolution that gives them."""

    mean: float
    variance: float
    terms: int


def diffuse_moments(spectrum: Spectrum) -> Moments:
    """The mean and variance of the diffuse power's delay: the slope and curvature of log H at zero."""
    frequency = _stencil_frequency(spectrum)
    coarser = Moments(math.nan, math.nan, spectrum.terms)
    for terms in spectrum.ladder():
        moments = _differences(spectrum, frequency, terms)
        if np.allclose(moments, coarser[:2], rtol=_MOMENT_TOLERANCE, atol=0):
            return Moments(*moments, coarser.terms)
        coarser = Moments(*moments, terms)
    spectrum.warn_unconverged("the delay spread")
    return coarser


def _stencil_frequency(spectrum: Spectrum) -> float:
    """Low enough to lie within the Taylor series' reach, and high enough to stand clear of rounding."""
    frequency = spectrum.tail_rate / 4
    probe = 1e-6 * frequency / (1 + spectrum.link.depth)
    mean = abs(float(spectrum.log_response(np.array([probe]), spectrum.terms)[0][0].imag)) / probe
    frequency = min(frequency, 0.5 / max(mean, 1e-30))  # The phase must not wrap.
    for _ in range(30):
        bend = _differences(spectrum, frequency, spectrum.terms)[1] * frequency**2
        if bend > 1e-2:
            frequency /= 4
        elif bend < 1e-9 and 4 * frequency * mean < 1 and 4 * frequency < HIGHEST_FREQUENCY:
            frequency *= 4
        else:
            break
    return frequency


def _differences(spectrum: Spectrum, frequency: float, terms: int) -> tuple[float, float]:
    """Central differences at three steps, extrapolated to no step."""
    logs, _ = spectrum.log_response(frequency * np.r_[_STENCIL, -_STENCIL], terms)
    even, odd = (logs[:3] + logs[3:]).real / 2, (logs[:3] - logs[3:]).imag / 2 / _STENCIL
    series = np.linalg.solve(np.vander(_STENCIL**2, increasing=True), np.c_[even, odd])
    return max(-float(series[0, 1]) / frequency, 0.0), max(-2 * float(series[1, 0]) / frequency**2, 0.0)


def correlation(spectrum: Spectrum, frequency: FloatArray, tolerance: float = CORRELATION_TOLERANCE) -> ComplexArray:
    """The power-weighted mean of exp(-j frequency delay), the direct path included."""
    result = np.ones(len(frequency), dtype=np.complex128)
    share = spectrum.diffuse_share
    if share and frequency.any():
        sizes, place = np.unique(np.abs(frequency[frequency != 0]), return_inverse=True)
        response, _ = spectrum.settled_response(sizes, tolerance / share)
        result[frequency != 0] = 1 - share + share * response[place]
    return np.where(frequency < 0, result.conj(), result)


def coherence_frequency(spectrum: Spectrum, spread: float) -> float:
    """The first frequency at which the correlation's magnitude falls to a half, or infinity."""
    if spectrum.diffuse_share < 0.25:
        return math.inf
    with held_warnings() as complaints:
        frequency = _first_crossing(spectrum, spread)
    if complaints:
        spectrum.warn_unconverged("the coherence bandwidth")
    return frequency


def _first_crossing(spectrum: Spectrum, spread: float) -> float:
    from scipy.optimize import brentq

    direct = 1 - spectrum.diffuse_share

    def at(frequency: float, tolerance: float = CORRELATION_TOLERANCE) -> complex:
        return complex(correlation(spectrum, np.array([frequency]), tolerance)[0])

    # The magnitude is at least 1 - (frequency spread)**2 / 2, so nothing happens before 1 / spread.
    low, margin = 0.0, 0.5
    high = 1e-12 / (1 + spectrum.link.depth) if math.isinf(spread) else 0.9 / max(spread, 1e-30)
    while high < HIGHEST_FREQUENCY:
        value = at(high, max(CORRELATION_TOLERANCE, margin / 20))
        if abs(value) < 0.5 + margin / 10:
            value = at(high)
        margin, diffuse = abs(value) - 0.5, abs(value - direct)
        if margin <= 0:
            return float(brentq(lambda frequency: abs(at(frequency)) - 0.5, low, high, xtol=1e-300, rtol=1e-4))
        # What is left of the diffuse part is too weak to pull it down, or is the earliest arrivals, which add to it.
        if direct > 0.5 and (diffuse < 0.8 * (direct - 0.5) or (diffuse < (1 - direct) / 4 and value.real > direct)):
            return math.inf
        low, high = high, high * math.exp(min(max(0.75 * margin / diffuse, 0.04), 1.0))
    spectrum.warn_unconverged("the coherence bandwidth")
    return math.inf
