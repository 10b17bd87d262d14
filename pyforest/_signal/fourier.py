"""From the harmonics of a pulse train to its samples in time, eq. (1-11)."""

from __future__ import annotations

import math

import numpy as np

from pyforest._core.validate import ComplexArray, FloatArray, Numbers
from pyforest._native import kernels

THESIS_SHARPNESS = 4 * math.sqrt(5)
"""The period over the 1/e half-width of the dissertation's pulse."""


def sample_train(
    response: ComplexArray, sharpness: float, samples: int, *, start: Numbers, periods: int = 1
) -> FloatArray:
    """A Gaussian pulse train after a channel with this response at harmonics 0, 1, 2...

    The samples cover `periods` periods evenly, from `start` periods after the pulse's centre. Both lie along the
    last axis, and `start` has any others.
    """
    harmonic = np.arange(response.shape[-1])
    phase = np.exp(2j * np.pi * harmonic * (np.asarray(start)[..., np.newaxis] % 1.0))
    spectrum = np.zeros((*response.shape[:-1], samples), dtype=np.complex128)
    terms = kernels.gaussian_spectrum(sharpness, len(harmonic)) * response * phase
    np.add.at(spectrum.T, periods * harmonic % samples, terms.T)
    return np.fft.ifft(spectrum, norm="forward").real.copy()
