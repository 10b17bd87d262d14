"""The diffuse level between a few sampled heights, and its uncertainty, as a Gaussian process."""

from __future__ import annotations

import numpy as np

from pyforest._core.validate import FloatArray

_TREETOP_SCALE_M = 4.0
_CORRELATION_LENGTH = 1.5
_TREND_DB = 10.0
_ROUGHNESS_DB = (1.0, 2.5, 6.0, 15.0, 40.0)
_LOBE_FLOORS = (1e-8, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
"""The part of the diffuse power that does not follow the lobes, over their peak."""


def fitted_db(
    heights_m: FloatArray,
    known: list[int],
    level_db: FloatArray,
    noise_db: FloatArray,
    lobes: FloatArray | None,
    treetop_m: float,
) -> tuple[FloatArray, FloatArray]:
    """The mean and the standard error at each height, from levels and their errors at the indices `known`.

    The level is a trend, a smooth departure from it, and perhaps the `lobes` above some floor. Every roughness and
    floor is tried, and is weighted by how likely it makes the samples.
    """
    # The level changes fastest near the treetops and near the ground, so heights are stretched there.
    stretched = np.arcsinh((heights_m - treetop_m) / _TREETOP_SCALE_M) + np.log(heights_m + 1) / 2
    stretched -= stretched.mean()
    gap = np.abs(stretched[:, np.newaxis] - stretched[known]) / _CORRELATION_LENGTH
    trend = _TREND_DB**2 * (100 + np.outer(stretched, stretched[known]))
    guides = [np.zeros(len(heights_m))]
    if lobes is not None:
        guides += [10 * np.log10(lobes / lobes.max() + floor) for floor in _LOBE_FLOORS]
    fits = []
    for roughness in _ROUGHNESS_DB:
        covariance = trend + roughness**2 * (1 + gap) * np.exp(-gap)  # Matern's, of order 3/2
        among = covariance[known] + np.diag(noise_db**2 + 1e-6)
        weights, log_determinant = np.linalg.solve(among, covariance.T).T, np.linalg.slogdet(among)[1]
        variance = _TREND_DB**2 * (100 + stretched**2) + roughness**2 - (weights * covariance).sum(axis=1)
        for guide in guides:
            offset = (level_db - guide[known]).mean()
            left = level_db - guide[known] - offset
            misfit = left @ np.linalg.solve(among, left)
            fits.append((-(misfit + log_determinant) / 2, guide + offset + weights @ left, variance))
    log_likelihood, means, variances = map(np.array, zip(*fits, strict=True))
    belief = np.exp(log_likelihood - log_likelihood.max())
    mean = np.average(means, axis=0, weights=belief)
    return mean, np.sqrt(np.average(np.maximum(variances, 0) + (means - mean) ** 2, axis=0, weights=belief))
