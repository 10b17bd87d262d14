"""Intervals for a model of path loss whose errors are shared by neighbouring places.

The fit treats the places as independent. Each profile of its deviance is then cut higher, by the ratio of the
estimate's variance under correlated errors to that under independent ones. A share of the errors' variance has the
correlation exp(-distance / range). Ranges and shares are weighted by their restricted likelihood.
"""

from __future__ import annotations

import math

import numpy as np

from pyforest._calibrate.loss_model import Fitted, Limits, LossModel, fit_model
from pyforest._core.validate import FloatArray
from pyforest._fit.censored import Mask, information
from pyforest._fit.profile import ProfilePoint, follow_profile
from pyforest._fit.variance import Component, ErrorStructure, LinearisedFit

_RANGES = np.geomspace(0.004, 0.5, 10)
"""As shares of the survey's extent."""
_SHARES = np.array([1e-12, 0.2, 0.4, 0.6, 0.8, 0.9, 0.98])
_MOST_PLACES, _ROWS_AT_ONCE = 400, 500
_SLOPE_STEP = 0.1
"""Wide enough to pass over the solver's noise."""
_FURTHEST_OFFSET_DB = 100.0
_LEAST_INFORMATION = 1e-6
_NORMAL_POINT = 1.96
_CLOSE_ENOUGH = 0.002


def deviance_thresholds(
    model: LossModel, best: Fitted, loss_db: FloatArray, at_least: Mask, ground_m: FloatArray
) -> list[float]:
    """For each fitted value, how far the deviance rises in its 95% interval. `ground_m` has each place's x and y."""
    from scipy.optimize import brentq
    from scipy.spatial.distance import cdist
    from scipy.special import stdtr

    residual, slopes = loss_db - best.loss_db(model), _slopes(model, best)
    ranges_m = _RANGES * np.hypot(*np.ptp(ground_m, axis=0))
    exact = np.flatnonzero(~at_least)
    exact = exact[np.linspace(0, len(exact) - 1, min(len(exact), _MOST_PLACES)).astype(int)]
    weight, variance = _reml_weights(residual[exact], slopes[exact], cdist(ground_m[exact], ground_m[exact]), ranges_m)

    slopes = slopes * np.sqrt(information(residual / best.spread_db, at_least))[:, np.newaxis]
    independent = np.linalg.inv(slopes.T @ slopes + _LEAST_INFORMATION * np.eye(slopes.shape[1]))
    influence = slopes @ independent
    shared = np.zeros((len(ranges_m), *independent.shape))
    for start in range(0, len(ground_m), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        apart = cdist(ground_m[rows], ground_m)
        shared += [influence[rows].T @ np.exp(-apart / range_m) @ influence for range_m in ranges_m]
    covariance = independent + np.einsum("s,rij->rsij", _SHARES, shared - independent)
    covariance *= variance[..., np.newaxis, np.newaxis]

    def threshold(index: int) -> float:
        """The 95% point of a mixture of Student's distributions, as a deviance with the spread fitted again."""
        widening = np.sqrt(covariance[..., index, index] / independent[index, index])
        freedom, count = len(exact) - len(independent), np.count_nonzero(~at_least)
        point = brentq(lambda t: np.sum(weight * stdtr(freedom, t / widening)) - 0.975, 0, 10 * widening.max())
        return count * math.log1p(max(point, _NORMAL_POINT) ** 2 / count)

    return [threshold(index) for index in range(len(independent))]


def _slopes(model: LossModel, best: Fitted) -> FloatArray:
    """Of each place's loss with each value. A held offset has none."""
    point, columns = best.values[:-1], []
    for step in _SLOPE_STEP * np.eye(len(point)):
        low, high = (np.clip(point + sign * step, *np.transpose(model.limits)) for sign in (-1, 1))
        columns.append((model.curve(high) - model.curve(low)) / (high - low).sum())
    return np.column_stack([*columns, np.full(len(columns[0]), float(model.offset_limits[0] < model.offset_limits[1]))])


def _reml_weights(
    residual: FloatArray, slopes: FloatArray, apart_m: FloatArray, ranges_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """By range and share: the weight, and the errors' variance over the residuals' mean square."""
    from scipy.linalg import orth

    directions, count = orth(slopes), len(residual)
    errors = residual - directions @ (directions.T @ residual)
    errors /= np.sqrt(np.mean(errors**2))

    def deviances(range_m: float) -> list[tuple[float, float]]:
        """Along the correlation's eigenvectors the shared errors are independent, and weighted by its eigenvalues."""
        sizes, axes = np.linalg.eigh(np.exp(-apart_m / range_m))
        sample = LinearisedFit(errors @ axes, axes.T @ directions, np.maximum(sizes, 0), np.ones(count, dtype=bool))
        structure = ErrorStructure(sample, [Component("ground", np.arange(count))])
        return [structure.deviance(np.log([share / (1 - share)])) for share in _SHARES]

    cost, noise = np.moveaxis(np.array([deviances(range_m) for range_m in ranges_m]), -1, 0)
    weight = np.exp((cost.min() - cost) / 2)
    return weight / weight.sum(), noise / (1 - _SHARES)


def interval(
    model: LossModel, best: Fitted, index: int, threshold: float, loss_db: FloatArray, at_least: Mask
) -> Limits:
    """Where the profile of one value has risen by `threshold`. An end is infinite if the search finds none."""
    centre, is_offset = float(best.values[index]), index == len(model.limits)
    limits = (centre - _FURTHEST_OFFSET_DB, centre + _FURTHEST_OFFSET_DB) if is_offset else model.limits[index]
    starts = np.array([best.values[:-1], *model.starts])

    def trial(value: float) -> ProfilePoint:
        if is_offset:
            held = model._replace(starts=starts.tolist(), offset_limits=(value, value))
        else:
            moved = np.unique(np.where(np.arange(len(model.limits)) == index, value, starts), axis=0)
            fixed = [(value, value) if i == index else ends for i, ends in enumerate(model.limits)]
            held = model._replace(starts=moved.tolist(), limits=fixed)
        found = fit_model(held, loss_db, at_least)
        level = math.sqrt(max(found.deviance - best.deviance, 0) / threshold)
        return ProfilePoint(found.values, abs(value - centre), level)

    def end(limit: float, sign: int) -> float:
        if trial(limit).level <= 1:
            return sign * math.inf
        room, start = abs(limit - centre), ProfilePoint(best.values, 0, 0)
        push = follow_profile(lambda reach, _: trial(centre + sign * min(reach, room)), start, room / 10, _CLOSE_ENOUGH)
        return float(push.path[-1][index]) if push.complete else sign * math.inf

    return end(limits[0], -1), end(limits[1], 1)
