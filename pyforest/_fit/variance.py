"""Nested components of error, estimated by restricted maximum likelihood (REML) in linear time.

A component gives one random value to each of its cells. Each cell lies within one cell of the next component, so the
components can be integrated out in turn, each by one tridiagonal solve.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray
from pyforest._fit.censored import LEAST_NOISE_DB
from pyforest._fit.problem import stop_if_cancelled

Labels: TypeAlias = NDArray[np.intp]

_LOG_RATIO_BOUNDS = (-16.0, 18.0)
_LOG_RATIO_GUESSES = (-8.0, -5.0, -2.0, 1.0, 4.0)
_STEP = 0.1
_LEAST_CURVATURE = 0.25
"""Of the log likelihood. It takes a logarithm that the data leave open to be known within 2."""


@dataclass(frozen=True, eq=False)
class Component:
    """Its unknowns are the logarithms of its variance over the noise's and, with `gaps`, of its correlation length."""

    name: str
    cell: Labels
    """Each point's cell, numbered from 0."""
    gaps: FloatArray | None = None
    """The distance from each cell to the next, infinite where a line of them ends. Correlation falls exponentially."""
    declared: bool = False
    """The user says that it is there, so its variance is kept from zero."""

    @property
    def cells(self) -> int:
        """How many values it takes."""
        return int(self.cell.max()) + 1

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each unknown."""
        if self.gaps is None:
            return [_LOG_RATIO_BOUNDS]
        within = np.isfinite(self.gaps)
        longest = np.bincount(np.cumsum(~within)[within], self.gaps[within]).max()
        return [_LOG_RATIO_BOUNDS, (math.log(np.median(self.gaps[within])) - 1, math.log(longest))]

    def solve(self, unknowns: FloatArray, added: FloatArray, right: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """With P the inverse of the cells' covariance, and T = P + diag(added): T⁻¹ right, P 1, and log |T| / |P|."""
        from scipy.linalg.lapack import dptsv

        precision = math.exp(-unknowns[0])
        if self.gaps is None:
            solved = right / (precision + added)[:, None]
            return solved, np.full(len(added), precision), float(np.log1p(added / precision).sum())
        kept = np.exp(-np.maximum(self.gaps / math.exp(unknowns[1]), 1e-7))
        fresh = 1 - kept**2
        diagonal = precision * (np.r_[1, 1 / fresh] + np.r_[kept**2 / fresh, 0])
        pivots, _, solved, _ = dptsv(diagonal + added, -precision * kept / fresh, right)
        row_sums = precision * (np.r_[1, 1 / (1 + kept)] - np.r_[kept / (1 + kept), 0])
        return solved, row_sums, float(np.log(pivots / precision).sum() + np.log(fresh).sum())


@dataclass(frozen=True, eq=False)
class LinearisedFit:
    """A fit, taken as linear about its best position."""

    errors: FloatArray
    """Weighted, as the noise is."""
    directions: FloatArray
    """Orthonormal columns: the changes in the errors that the parameters can make."""
    weight: FloatArray
    measured: NDArray[np.bool_]


class ErrorStructure:
    """Independent noise and some components, finest first, as a model of a fit's errors."""

    def __init__(self, sample: LinearisedFit, components: list[Component]) -> None:
        self.sample, self.components = sample, components
        self._dof = int(sample.measured.sum()) - sample.directions.shape[1]
        # The fit has absorbed the errors along its directions. REML allows for that, with them as regressors.
        columns = np.c_[sample.directions, sample.errors] * sample.measured[:, None]
        root = np.sqrt(sample.weight)[:, None]
        self._products = columns.T @ columns
        self._sums = np.c_[root * columns, sample.weight * sample.measured]
        if components:
            self._sums = _sum_by(components[0].cell, self._sums)
        self._loads = [_sum_by(component.cell, root * sample.directions) for component in components]
        self._parents = [parents(fine.cell, coarse.cell) for fine, coarse in itertools.pairwise(components)]
        self._ends = np.cumsum([0, *(1 if component.gaps is None else 2 for component in components)])

    def deviance(self, unknowns: FloatArray) -> tuple[float, float]:
        """Minus twice the restricted log likelihood, and the variance of the noise that makes it least."""
        stop_if_cancelled()
        products, sums, total = self._products, self._sums, 0.0
        for level, (component, own) in enumerate(self.split(unknowns)):
            solved, row_sums, log_determinant = component.solve(own, sums[:, -1], sums)
            products = products - sums[:, :-1].T @ solved[:, :-1]
            # A prior that rises as the fourth root of the variance.
            total += log_determinant - own[0] / 2 * component.declared
            if level < len(self._parents):
                sums = _sum_by(self._parents[level], row_sums[:, None] * solved)
        sizes, axes = np.linalg.eigh(products[:-1, :-1])
        sizes = np.maximum(sizes, 1e-14)
        squares = max(products[-1, -1] - np.sum((products[-1, :-1] @ axes) ** 2 / sizes), 0)
        noise = max(squares / self._dof, LEAST_NOISE_DB**2)
        return float(total + np.log(sizes).sum() + self._dof * math.log(noise) + squares / noise), noise

    def covariance(self, unknowns: FloatArray) -> FloatArray:
        """Of the errors along the sample's directions."""
        total = np.eye(self.sample.directions.shape[1])
        for (component, own), load in zip(self.split(unknowns), self._loads, strict=True):
            total = total + load.T @ component.solve(own, np.zeros(len(load)), load)[0]
        return total * self.deviance(unknowns)[1]

    def split(self, unknowns: FloatArray) -> Iterator[tuple[Component, FloatArray]]:
        """Each component with its own unknowns."""
        return zip(self.components, (unknowns[a:b] for a, b in itertools.pairwise(self._ends)), strict=True)

    def fitted(self, earlier: dict[Component, FloatArray]) -> VarianceModel:
        """The likeliest unknowns, searched from earlier values where a component has them."""
        from scipy.optimize import minimize

        def guesses(component: Component) -> list[tuple[float, ...]]:
            if component in earlier:
                return [tuple(earlier[component])]
            lengths = (np.linspace(*ends, 7)[1::2] for ends in component.bounds[1:])
            return list(itertools.product(_LOG_RATIO_GUESSES, *lengths))

        def deviance(unknowns: FloatArray) -> float:
            return self.deviance(unknowns)[0]

        starts = (np.array(sum(parts, ())) for parts in itertools.product(*map(guesses, self.components)))
        best = min(starts, key=deviance)
        if best.size:
            bounds = [ends for component in self.components for ends in component.bounds]
            tolerance = 1e-3 / max(abs(deviance(best)), 1)
            options = {"eps": 1e-4, "ftol": tolerance, "gtol": 1e-2}
            best = minimize(deviance, best, method="L-BFGS-B", bounds=bounds, options=options).x
        return VarianceModel(self, best, *self.deviance(best))

    def allowances(self, unknowns: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The square of a 95% half-width along each principal axis of the covariance, and those axes as columns.

        Student's t has Satterthwaite's degrees of freedom: two over the variance of the estimated variance's logarithm.
        """
        from scipy.special import stdtrit

        variances, axes = np.linalg.eigh(self.covariance(unknowns))
        steps = _STEP * np.eye(len(unknowns))

        def log_variances(at: FloatArray) -> FloatArray:
            return np.log(np.diag(axes.T @ self.covariance(at) @ axes))

        def bend(a: FloatArray, b: FloatArray) -> float:
            corners = itertools.product((-1, 1), repeat=2)
            return sum(i * j * self.deviance(unknowns + i * a + j * b)[0] for i, j in corners) / (8 * _STEP**2)

        slopes = np.array([log_variances(unknowns + s) - log_variances(unknowns - s) for s in steps]) / (2 * _STEP)
        curvatures, turns = np.linalg.eigh([[bend(a, b) for a in steps] for b in steps])
        doubt = 2 / self._dof + (1 / np.maximum(curvatures, _LEAST_CURVATURE)) @ (turns.T @ slopes) ** 2
        return variances * stdtrit(np.maximum(2 / doubt, 1), 0.975) ** 2, axes


@dataclass(frozen=True, eq=False)
class VarianceModel:
    """An error structure with its likeliest variances."""

    structure: ErrorStructure
    unknowns: FloatArray
    deviance: float
    noise_variance: float


def parents(fine: Labels, coarse: Labels) -> Labels:
    """The coarse cell of each fine one."""
    found = np.empty(fine.max() + 1, dtype=np.intp)
    found[fine] = coarse
    return found


def _sum_by(cell: Labels, rows: FloatArray) -> FloatArray:
    return np.array([np.bincount(cell, column) for column in rows.T], dtype=float).T
