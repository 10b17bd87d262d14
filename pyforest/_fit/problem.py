"""A fit's data and unknowns, and the residuals whose squares it minimises."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch
from pyforest._core.errors import held_warnings
from pyforest._core.results import stored_as
from pyforest._core.validate import FloatArray, Numbers
from pyforest._fit.censored import LEAST_NOISE_DB, bound_deviance, rms_db
from pyforest._fit.parameters import OFFSET, Parameter, parameters_for
from pyforest._models import MODELS
from pyforest._models.links import Links
from pyforest._native.blas_threads import single_blas_thread

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

NO_POWER_DB = 1e7
"""Stands in for the infinite loss where the first order goes negative."""

_SHALLOWEST_M = 1e-3
_OUTLIER_SPREADS = 1.5
SPREAD_PER_MEDIAN = 1.4826

_running = threading.local()


def stop_if_cancelled() -> None:
    """End a task of `run_tasks` after Ctrl-C."""
    if getattr(_running, "cancelled", None) and _running.cancelled.is_set():
        raise InterruptedError


def run_tasks(function: Callable[[_Task], _Result], tasks: Sequence[_Task], workers: int) -> list[_Result]:
    """`batch.map_tasks` for tasks that evaluate a problem, which Ctrl-C ends at their next evaluation."""
    cancelled = threading.Event()

    def run(task: _Task) -> _Result:
        _running.cancelled = cancelled
        with single_blas_thread():
            return function(task)

    with single_blas_thread():
        return batch.map_tasks(run, tasks, workers, cancel=cancelled.set)


@stored_as("fit geometry 1")
@dataclass(frozen=True)
class Placement:
    """Where some losses are measured or wanted. Each array is flat, with one value a point."""

    depth_m: FloatArray
    beamwidth_deg: Numbers
    angle_deg: Numbers
    incidence_deg: Numbers

    def deepest_m(self, thickness_m: float) -> float:
        """The greatest depth within the stand, which sets the scale of the extinction."""
        return max(min(float(self.depth_m.max(initial=0)), thickness_m), _SHALLOWEST_M)

    def point(self, index: int) -> Placement:
        """One of the points."""
        others = (v if isinstance(v, float) else float(v[index]) for v in list(vars(self).values())[1:])
        return Placement(self.depth_m[index : index + 1], *others)


@stored_as("fit problem 1")
@dataclass(frozen=True)
class Problem:
    """A position is a vector of the free parameters, each on its own scale."""

    geometry: Placement
    loss_db: FloatArray
    """At a censored point, the most that could have been measured."""
    weight: FloatArray
    censored: NDArray[np.bool_]
    model: str
    thickness_m: float
    fixed: Mapping[str, float]
    robust: bool
    noise_db: float = 1.0
    """The spread of a point of weight 1. Only censoring and the robust loss depend on it."""
    groups: NDArray[np.intp] | None = None
    """A number for each point's label, if the user gave labels."""

    @functools.cached_property
    def free(self) -> tuple[Parameter, ...]:
        """The unknowns."""
        return tuple(p for p in parameters_for(self.geometry.deepest_m(self.thickness_m)) if p.name not in self.fixed)

    @property
    def bounds(self) -> FloatArray:
        """Rows of lowest and highest position."""
        return np.array([[p.encode(end) for end in p.bounds] for p in self.free]).reshape(-1, 2).T

    @property
    def degrees_of_freedom(self) -> int:
        """The measured points, less the unknowns."""
        return int((~self.censored).sum()) - len(self.free)

    def values(self, position: FloatArray) -> dict[str, float]:
        """Every parameter by name."""
        return {**self.fixed, **{p.name: p.decode(x) for p, x in zip(self.free, position.tolist(), strict=True)}}

    def forest_loss(self, position: FloatArray, geometry: Placement, **changes: float) -> FloatArray:
        """The model's loss, without the offset. `changes` replace parameters by name."""
        stop_if_cancelled()
        forest = {name: value for name, value in self.values(position).items() if name != OFFSET} | changes
        links = Links(**forest, thickness_m=self.thickness_m, **vars(geometry))
        with held_warnings():
            return np.minimum(MODELS[self.model].trial_loss_db(links, geometry.depth_m.shape), NO_POWER_DB)

    def errors(self, position: FloatArray) -> FloatArray:
        """Model less measurement, weighted."""
        modelled = self.forest_loss(position, self.geometry) + self.values(position)[OFFSET]
        return np.sqrt(self.weight) * (modelled - self.loss_db)

    def residuals(self, position: FloatArray) -> FloatArray:
        """The errors, changed so that their sum of squares is the misfit."""
        errors = self.errors(position)
        if self.censored.any():
            errors[self.censored] = -self.noise_db * np.sqrt(bound_deviance(-errors[self.censored] / self.noise_db))
        if self.robust:  # Soft L1: quadratic for small errors, linear for large.
            errors = errors * np.sqrt(2 / (1 + self._stretch(errors)))
        return errors

    def misfit(self, position: FloatArray) -> float:
        """What the fit minimises, in dB squared."""
        return float(np.sum(self.residuals(position) ** 2))

    def with_noise_at(self, position: FloatArray) -> Problem:
        """The problem with its noise estimated from the errors at a position."""
        errors = self.errors(position)
        if self.robust:
            sizes = np.abs(errors[~self.censored])
            noise = SPREAD_PER_MEDIAN * float(np.median(sizes)) * math.sqrt(len(sizes) / self.degrees_of_freedom)
        else:
            noise = rms_db(-errors, self.censored, len(self.free))
        return replace(self, noise_db=max(noise, LEAST_NOISE_DB))

    def scores(self, position: FloatArray) -> FloatArray:
        """Each measured point's pull on the fit, scaled to act as an error does in plain least squares."""
        errors = self.errors(position)
        if not self.robust:
            return errors
        stretch = self._stretch(errors)  # Huber's correction: the score's variance over its mean slope.
        return errors / stretch / np.sqrt(np.mean(stretch[~self.censored] ** -3))

    def score_weights(self, position: FloatArray) -> FloatArray:
        """The square of what a decibel adds to each score."""
        return self.weight

    def allowance(self, position: FloatArray) -> float:
        """How far the misfit may rise above its least within a 95% interval, if the errors are independent."""
        from scipy.special import stdtrit

        variance = self.noise_db**2
        if self.robust:
            variance = np.sum(self.scores(position)[~self.censored] ** 2) / self.degrees_of_freedom
        return float(max(variance, LEAST_NOISE_DB**2) * stdtrit(self.degrees_of_freedom, 0.975) ** 2)

    def _stretch(self, errors: FloatArray) -> FloatArray:
        return np.hypot(1, errors / (_OUTLIER_SPREADS * self.noise_db))
