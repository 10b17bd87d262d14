"""Losses that are single samples of a fading signal: their Rician likelihood, and how to recognise them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyforest._core.results import stored_as
from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FloatArray, Numbers
from pyforest._fit.censored import LEAST_NOISE_DB, deviance
from pyforest._fit.parameters import OFFSET
from pyforest._fit.problem import SPREAD_PER_MEDIAN, Problem
from pyforest._signal.rice import likeliest_log_level, log_density, log_outage

_RAYLEIGH_NOISE_DB = DB_PER_E_FOLD * math.sqrt(2)
"""A small diffuse share s scatters the level by this times the root of s."""
_HIGHEST_LOG_DENSITY = 6.0
"""Above the peak for `LEAST_NOISE_DB`."""
_HIGHEST_LOG_LEVEL = 20.0

_FADING_SCATTER_DB = (2.0, 9.0)
"""Rayleigh fading scatters by 5.6 dB. Fading that scatters by under 2 dB biases a fit by under 0.5."""
_CLEAR_GAIN = 4.0
"""The fall in deviance that shows one account of the errors to be better than another."""
_MOST_JUDGED = 5000


@stored_as("fit fading problem 1")
@dataclass(frozen=True)
class FadingProblem(Problem):
    """Each loss is a draw from Rice's distribution, with the model's mean power and K factor.

    The misfit is minus twice the log likelihood, plus a constant. `noise_db` is the scatter that a steady signal would
    still show. It counts as a little more diffuse power, and keeps a point with no fading from pinning the fit.
    """

    noise_db: float = 0.5
    plain_deviance: float = math.inf
    """Minus twice the log likelihood of the best fit that takes the losses as local means."""

    @classmethod
    def after(cls, plain: Problem, best: FloatArray) -> FadingProblem:
        """For the data of a plain problem, whose best position is known."""
        plain = plain.with_noise_at(best)
        scale = (~plain.censored).sum() * math.log(2 * math.pi * (plain.noise_db / DB_PER_E_FOLD) ** 2)
        fields = {name: getattr(plain, name) for name in plain.__match_args__ if name != "noise_db"}
        return cls(**fields, plain_deviance=plain.misfit(best) / plain.noise_db**2 + scale)

    def residuals(self, position: FloatArray) -> FloatArray:
        """For each point, the signed root of its deviance from the likeliest level. Then one for the peaks' heights."""
        level, share = self._draws(position)
        likeliest = likeliest_log_level(share)
        peak = np.where(self.censored, 0, log_density(likeliest, share))
        roots = np.sqrt(2 * np.maximum(peak - _log_likelihood(level, share, self.censored), 0))
        heights = math.sqrt(2 * np.sum(_HIGHEST_LOG_DENSITY - peak))
        return np.append(np.where(self.censored | (level < likeliest), -roots, roots), heights)

    def with_noise_at(self, position: FloatArray) -> Problem:
        """Noise is hard to tell from a lower K, so it changes only if the data clearly ask for that."""
        from scipy.optimize import minimize_scalar

        level, share = self._modelled(position)

        def cost(log_noise: float) -> float:
            return -2 * float(_log_likelihood(level, _with_noise(share, math.exp(log_noise)), self.censored).sum())

        bounds = math.log(LEAST_NOISE_DB), math.log(_RAYLEIGH_NOISE_DB)
        best = minimize_scalar(cost, bounds=bounds, method="bounded")
        is_clear = cost(math.log(self.noise_db)) - best.fun > _CLEAR_GAIN
        return replace(self, noise_db=math.exp(best.x)) if is_clear else self

    def scores(self, position: FloatArray) -> FloatArray:
        """The standard normal values that have the points' ranks. A censored point takes the middle of its range."""
        from scipy.special import ndtri

        outage = np.exp(log_outage(*self._draws(position))) / (1 + self.censored)
        return ndtri(np.clip(outage, 1e-12, 1 - 1e-12))

    def score_weights(self, position: FloatArray) -> FloatArray:
        """One over the variance of each level in dB, to within a fifth."""
        return 1 / (_RAYLEIGH_NOISE_DB**2 * self._draws(position)[1])

    def allowance(self, position: FloatArray) -> float:
        """Wider in proportion if the power varies more than Rice's distribution allows (Pearson's dispersion)."""
        from scipy.special import stdtrit

        level, share = self._draws(position)
        dispersion = np.sum(np.expm1(level) ** 2 / (share * (2 - share))) / (len(level) - len(self.free))
        return float(max(dispersion, 1) * stdtrit(self.degrees_of_freedom, 0.975) ** 2)

    def suits_local_means(self, position: FloatArray) -> bool:
        """Whether Gaussian errors in dB explain the data far better."""
        rician = -2 * _log_likelihood(*self._draws(position), self.censored).sum()
        return bool(rician - self.plain_deviance > 2.5 * _CLEAR_GAIN)

    def excess_scatter(self, position: FloatArray) -> float:
        """The scatter over that of the fitted fading, if it is clearly more. Otherwise 0."""
        from scipy.special import chdtrc

        squares, count = float(np.sum(self.scores(position) ** 2)), len(self.loss_db) - len(self.free)
        return math.sqrt(squares / count) if chdtrc(count, squares) < 1e-3 and squares > 1.3 * count else 0.0

    def _modelled(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The logarithm of each measured power over the model's mean, and the model's diffuse share."""
        total = self.forest_loss(position, self.geometry)
        coherent = self.forest_loss(position, self.geometry, albedo=0.0, lobe_width_deg=360.0)
        level = (total + self.values(position)[OFFSET] - self.loss_db) / DB_PER_E_FOLD
        # A wild guess must not overflow, nor lose its slope.
        level = np.minimum(level, _HIGHEST_LOG_LEVEL) + np.log1p(np.maximum(level - _HIGHEST_LOG_LEVEL, 0))
        return level, -np.expm1(np.minimum(total - coherent, 0) / DB_PER_E_FOLD)

    def _draws(self, position: FloatArray) -> tuple[FloatArray, FloatArray]:
        level, share = self._modelled(position)
        return level, _with_noise(share, self.noise_db)


def _with_noise(share: FloatArray, noise_db: float) -> FloatArray:
    return 1 - (1 - share) * (1 - (noise_db / _RAYLEIGH_NOISE_DB) ** 2)


def _log_likelihood(level: FloatArray, share: Numbers, censored: NDArray[np.bool_]) -> FloatArray:
    terms = log_density(level, share)
    if censored.any():
        terms[censored] = log_outage(level[censored], np.broadcast_to(share, level.shape)[censored])
    return terms


def fading_bias_db(residual_db: FloatArray, censored: NDArray[np.bool_]) -> float:
    """If a plain fit's residuals look like fading, how far its losses lie above that of the mean power. Otherwise 0.

    Fading is lopsided in dB, with deep fades and no high peaks. So Rice's distribution, with one K for all the
    points, must fit the residuals clearly better than a Gaussian does.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    measured = residual_db[~censored]
    scatter = SPREAD_PER_MEDIAN * np.median(np.abs(measured - np.median(measured)))
    if not _FADING_SCATTER_DB[0] < scatter < _FADING_SCATTER_DB[1]:
        return 0.0
    judged = np.linspace(0, len(censored) - 1, min(len(censored), _MOST_JUDGED)).astype(np.intp)
    level, hidden = np.clip(-residual_db[judged] / DB_PER_E_FOLD, -100, 100), censored[judged]

    def gaussian(unknowns: FloatArray) -> float:
        return deviance(unknowns[0] - level, hidden, unknowns[1]) + (~hidden).sum() * math.log(2 * math.pi)

    def rician(unknowns: FloatArray) -> float:
        return -2 * float(_log_likelihood(level - unknowns[0], expit(unknowns[1]), hidden).sum())

    plain, faded = (minimize(cost, [0.0, 0.0], bounds=[(-8, 8)] * 2) for cost in (gaussian, rician))
    return max(DB_PER_E_FOLD * float(faded.x[0]), 0.0) if plain.fun - faded.fun > _CLEAR_GAIN else 0.0
