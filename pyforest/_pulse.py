"""One period of a Gaussian pulse train after a forest."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyforest import _limits
from pyforest._fourier import THESIS_SHARPNESS, sample_train
from pyforest._models.approximate import APPROXIMATIONS
from pyforest._models.links import Links
from pyforest._models.spectrum import HIGHEST_FREQUENCY, Spectrum
from pyforest._native import kernels
from pyforest._results import Record
from pyforest._units import DURATION, HALF_WIDTH_PER_WIDTH, LIGHT_M_PER_NS
from pyforest._validate import ComplexArray, FloatArray, real_scalar, whole_number

# Harmonic v has the weight exp(-(pi v / sharpness)**2). These are that exponent's roots at 4e-9 and 1e-16.
_SIGNIFICANT, _ALL = 4.4, 6.1
_LEADING_WEIGHT = 1e-4
_TOLERANCE = 1e-3
_RIPPLE = 1e-7
"""As a share of the peak, the error that is let pass wherever the pulse is weaker still."""


@dataclass(frozen=True, eq=False)
class Pulse(Record):
    """One period of a received pulse train, in linear power relative to the mean with no forest.

    Attributes
    ----------
    time_ns : numpy.ndarray
        From minus half a period. Zero is the direct path's arrival.
    coherent, diffuse, total : numpy.ndarray
        The unscattered power, the scattered power, and their sum.
    """

    time_ns: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    total: FloatArray


def solve_pulse(link: Links, model: str, period_ns: float, width_ns: float | None, samples: int | None) -> Pulse:
    """The pulse train of one link."""
    period = real_scalar("period_ns", period_ns, DURATION)
    sharpness = THESIS_SHARPNESS
    if width_ns is not None:
        sharpness = period / (real_scalar("width_ns", width_ns, DURATION) * HALF_WIDTH_PER_WIDTH)
    harmonics = int(_SIGNIFICANT * sharpness / math.pi) + 1
    _limits.check_limit("the number of harmonics for this period_ns and width_ns", harmonics, _limits.HARMONICS)
    count = _sample_count(samples, harmonics)
    # With next to no extinction nothing is scattered, whatever the frequency.
    normalised_period = max(period * float(link.extinction_per_m) * LIGHT_M_PER_NS, 1 / HIGHEST_FREQUENCY)
    frequency = 2 * math.pi / normalised_period * np.arange(int(_ALL * sharpness / math.pi) + 1, dtype=np.float64)
    frequency = np.minimum(frequency, HIGHEST_FREQUENCY)

    def train(response: ComplexArray) -> FloatArray:
        return sample_train(response, sharpness, count, start=-0.5)

    sent = np.maximum(train(np.ones(len(frequency), dtype=np.complex128)), 0)
    with np.errstate(under="ignore"):
        if model == "exact":
            spectrum = Spectrum.of(link)
            coherent = math.exp(spectrum.log_coherent) * sent
            shape = _exact_diffuse(spectrum, frequency[:harmonics], sharpness, sent, train)
            diffuse = math.exp(spectrum.log_diffuse) * shape
        else:
            direct, response = APPROXIMATIONS[model].harmonics(link, frequency)
            coherent, diffuse = direct * sent, train(response)
            APPROXIMATIONS[model].warn_if_negative(coherent + diffuse, 1e-12 * (coherent + diffuse).max())
    return Pulse(period * (np.arange(count) / count - 0.5), coherent, diffuse, coherent + diffuse)


def _sample_count(samples: int | None, harmonics: int) -> int:
    if samples is None:
        return max(200, 4 * harmonics)
    count = whole_number("samples", samples, 1, _limits.SAMPLES)
    if count < 2 * harmonics - 1:
        raise ValueError(f"samples must be at least {2 * harmonics - 1} or this pulse would alias, got {count}")
    return count


def _exact_diffuse(
    spectrum: Spectrum,
    frequency: FloatArray,
    sharpness: float,
    sent: FloatArray,
    train: Callable[[ComplexArray], FloatArray],
) -> FloatArray:
    """The diffuse pulse over its mean. All harmonics share a resolution, which keeps it positive."""
    share = spectrum.diffuse_share
    if not share:
        return sent
    weight = kernels.gaussian_spectrum(sharpness, len(frequency))[1:]
    previous = np.full(len(sent), np.inf)
    count = int(np.count_nonzero(weight > _LEADING_WEIGHT))

    def synthesis(response: ComplexArray) -> tuple[FloatArray, FloatArray]:
        shape = train(np.concatenate([[1], response]))
        total = shape + sent * ((1 - share) / share)
        return shape, _TOLERANCE * np.abs(total) + _RIPPLE * total.max()

    for terms in spectrum.ladder(try_coarser=True):
        response, doubt = spectrum.response(frequency[1 : count + 1], terms)
        shape, allowed = synthesis(response)
        # No response is above 1, so the weak harmonics matter only if the pulse falls low.
        if weight[count:].sum() > allowed.min() / 3:
            more = spectrum.response(frequency[count + 1 :], terms)
            response, doubt, count = np.r_[response, more[0]], np.r_[doubt, more[1]], len(weight)
            shape, allowed = synthesis(response)
        if (np.minimum(weight[:count] @ doubt, np.abs(shape - previous)) <= allowed).all():
            break
        previous = shape
    else:
        spectrum.warn_unconverged("the pulse")
    return np.maximum(shape, 0)  # Only ripple within `allowed` is cut.
