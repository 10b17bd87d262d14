"""Profile likelihood: how far a quantity can move before no forest fits the data well enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyforest._core.results import stored_as
from pyforest._core.validate import FloatArray
from pyforest._fit.fading import FadingProblem
from pyforest._fit.problem import NO_POWER_DB, Placement, Problem, run_tasks
from pyforest._fit.search import SEARCH_COST, descend
from pyforest._fit.sharing import shared_errors

_Quantity = Callable[[FloatArray], float]

_STEP = 1e-6
_STIFFNESS = 10.0
_MOST_PUSHES = 14
_CLOSE_ENOUGH = 0.02
_MOST_ANCHORS = 10


class ProfilePoint(NamedTuple):
    """A point on a quantity's profile."""

    position: FloatArray
    moved: float
    """How far the quantity is from its best value."""
    level: float
    """The root of the rise in misfit, which is 1 at the interval's end."""
    converged: bool = True


class ProfilePath(NamedTuple):
    """How raising a quantity went."""

    path: list[FloatArray]
    """The positions passed within the region, the furthest last."""
    stopped: bool
    """A bound came before the region's edge."""
    complete: bool
    """False if the steps ran out before either."""


def follow_profile(
    refit: Callable[[float, FloatArray], ProfilePoint], start: ProfilePoint, scale: float, tolerance: float
) -> ProfilePath:
    """Follow a profile to one end of its interval, where the level is within `tolerance` of 1.

    `refit` moves the quantity by a given reach, and fits the rest from a given position. `scale` is the first reach.
    """
    path, inside, outside = [start.position], (start.moved, start.level), None
    reach = max(scale, 1.2 * inside[0])
    for _ in range(_MOST_PUSHES):
        position, moved, level, converged = refit(reach, path[-1])
        is_plateau = 0 <= level - inside[1] < (1 - level) / 4
        if level <= 1 + tolerance:
            if moved >= inside[0] * 0.9:
                path.append(position)
            if level >= 1 - tolerance:
                return ProfilePath(path, False, converged)
            if moved < 0.8 * reach:
                return ProfilePath(path, True, converged)
            inside = reach, level
        else:
            # Where a bound held the quantity back, the edge lies short of where it got to.
            outside = moved if inside[0] < moved < 0.9 * reach else reach, level
        if outside is None:
            reach *= min(max(1 / max(level, 1e-9), 2 * is_plateau), 3.0)
        else:
            share = (1 - inside[1]) / (outside[1] - inside[1])
            reach = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.15), 0.97)
    # Where the misfit jumps, the edge is bracketed though no position lies on it.
    return ProfilePath(path, False, outside is not None and inside[0] >= 0.9 * outside[0])


@stored_as("fit region 1")
@dataclass(frozen=True)
class Region:
    """The positions whose misfit is within the allowance of the best one's.

    Shared errors move a fit further in some directions than in others. The allowance is then that of the worst
    direction, and a penalty on the others draws the region in to theirs.
    """

    problem: Problem
    best: FloatArray
    least_misfit: float
    allowance: float
    axes: FloatArray
    """Columns are the half-axes of the region, were the model linear."""
    shared_db: tuple[tuple[str, float], ...] = ()
    """The kinds of shared error that were found, with their sizes."""
    suspected: tuple[str, ...] = ()
    """The kinds that the data hint at, and the region does not allow for."""
    penalty: FloatArray | None = None
    """Its rows turn the residuals into further ones, which are `penalty_at_best` at the best position."""
    penalty_at_best: FloatArray | float = 0.0

    @classmethod
    def around(cls, problem: Problem, best: FloatArray) -> Region:
        """The region about a minimum."""
        allowance = problem.allowance(best)
        slope = _jacobian(problem.residuals, best, problem.bounds)
        shifts = slope
        if isinstance(problem, FadingProblem):  # Its slopes hold the draws themselves, so take their expected values.
            shifts = np.sqrt(problem.score_weights(best))[:, None] * _jacobian(problem.errors, best, problem.bounds)
        directions, sizes, _ = np.linalg.svd(shifts, full_matrices=False)
        directions = directions[:, sizes > _STEP * sizes.max(initial=0)]
        shared, suspected, added = shared_errors(problem, best, directions, allowance)
        axes = _half_axes(slope, allowance)
        region = cls(problem, best, problem.misfit(best), allowance, axes, suspected=tuple(suspected))
        if not shared:
            return region
        allowances, turn = np.linalg.eigh(added)
        allowances = allowance + np.maximum(allowances, 0)
        widest = float(allowances.max())
        penalty = (directions @ turn * np.sqrt(widest / allowances - 1)).T
        penalty = np.pad(penalty, ((0, 0), (0, len(slope) - len(shifts))))
        return replace(
            region,
            allowance=widest,
            axes=_half_axes(np.vstack([slope, penalty @ slope]), widest),
            shared_db=tuple(shared.items()),
            penalty=penalty,
            penalty_at_best=penalty @ problem.residuals(best),
        )

    def residuals(self, position: FloatArray) -> FloatArray:
        """The problem's residuals, then the penalty's."""
        plain = self.problem.residuals(position)
        return plain if self.penalty is None else np.append(plain, self.penalty @ plain - self.penalty_at_best)

    def excess(self, position: FloatArray) -> float:
        """0 at the best position, and 1 on the region's edge."""
        return (float(np.sum(self.residuals(position) ** 2)) - self.least_misfit) / self.allowance

    def push(self, quantity: _Quantity, scale: float, known: list[FloatArray]) -> ProfilePath:
        """Raise a quantity to the region's edge, refitting all the way."""
        centre = quantity(self.best)

        def trial(position: FloatArray, converged: bool = True) -> ProfilePoint:
            level = math.sqrt(max(self.excess(position), 0))
            return ProfilePoint(position, quantity(position) - centre, level, converged)

        def refit(reach: float, start: FloatArray) -> ProfilePoint:
            return trial(*self._constrained_fit(quantity, centre + reach, reach, start))

        return follow_profile(refit, trial(max([self.best, *known], key=quantity)), scale, _CLOSE_ENOUGH)

    def _constrained_fit(
        self, quantity: _Quantity, target: float, reach: float, start: FloatArray
    ) -> tuple[FloatArray, bool]:
        """The best fit with a penalty on the quantity. It is the best fit for the value that it reaches."""
        stiffness = _STIFFNESS * math.sqrt(self.allowance) / reach

        def residuals(position: FloatArray) -> FloatArray:
            return np.append(self.residuals(position), stiffness * (quantity(position) - target))

        tolerance = 3e-3 * self.allowance / (self.least_misfit + self.allowance)
        return descend(residuals, start, self.problem.bounds, tolerance)


def parameter_ranges(
    region: Region, known: list[FloatArray], workers: int, finished: Callable[[int], None]
) -> tuple[FloatArray, list[FloatArray], list[str]]:
    """Rows of each parameter's lowest and highest position, and the positions in the region met on the way.

    Last come the names of the parameters whose search ran out of steps.
    """
    bounds = region.problem.bounds

    def explore(task: tuple[int, int]) -> tuple[float, ProfilePath]:
        side, index = task
        sign = 2 * side - 1
        scale = float(np.linalg.norm(region.axes[index]))
        push = region.push(lambda position: sign * position[index], scale, known)
        finished(SEARCH_COST)
        end = float(push.path[-1][index])
        return bounds[side, index] if push.stopped and abs(end - bounds[side, index]) < 0.02 else end, push

    free = region.problem.free
    found = run_tasks(explore, [(side, i) for side in (0, 1) for i in range(len(free))], workers)
    met = [region.best, *known, *(position for _, push in found for position in push.path)]
    unfinished = [p.name for i, p in enumerate(free) if not all(push.complete for _, push in found[i :: len(free)])]
    ends = np.vstack([np.reshape([end for end, _ in found], (2, -1)), *met])
    return np.array([ends.min(axis=0), ends.max(axis=0)]), met, unfinished


def loss_ranges(region: Region, known: list[FloatArray], geometry: Placement, workers: int) -> tuple[FloatArray, bool]:
    """Rows of the lowest and highest loss over the region, and whether every search for them finished.

    The loss is profiled at a few anchors, until each point responds to the parameters much as one of them does.
    Every forest met on the way then counts at every point.
    """
    problem = region.problem
    spread = _jacobian(lambda position: problem.forest_loss(position, geometry), region.best, problem.bounds)
    spread = spread @ region.axes
    scale = np.linalg.norm(spread, axis=1)
    anchors: list[int] = []
    likeness = np.where(scale > 1e-9, 0.0, 1.0)
    while likeness.min() < 0.995 and len(anchors) < _MOST_ANCHORS:
        anchors.append(int(np.lexsort((-geometry.depth_m, likeness))[0]))
        cosine = np.abs(spread @ spread[anchors[-1]]) / np.maximum(scale * scale[anchors[-1]], 1e-300)
        likeness = np.maximum(likeness, cosine)

    def explore(task: tuple[int, int]) -> ProfilePath:
        sign, anchor = task
        point = geometry.point(anchor)
        return region.push(lambda at: sign * problem.forest_loss(at, point)[0], scale[anchor], known)

    pushes = run_tasks(explore, [(sign, anchor) for sign in (-1, 1) for anchor in anchors], workers)
    ends = [push.path[-1] for push in pushes]
    losses = run_tasks(lambda position: problem.forest_loss(position, geometry), [*known, *ends], workers)
    highest = np.max(losses, axis=0)
    ranges = np.array([np.min(losses, axis=0), np.where(highest < NO_POWER_DB, highest, math.inf)])
    return ranges, all(push.complete for push in pushes)


def _half_axes(slope: FloatArray, allowance: float) -> FloatArray:
    # The identity keeps an axis that the data leave open to the scale of the search.
    curvature, directions = np.linalg.eigh(slope.T @ slope / allowance + np.eye(slope.shape[1]))
    return directions / np.sqrt(np.maximum(curvature, 1))


def _jacobian(function: Callable[[FloatArray], FloatArray], position: FloatArray, bounds: FloatArray) -> FloatArray:
    centre = function(position)
    steps = np.where(position + _STEP < bounds[1], _STEP, -_STEP)
    columns = [(function(position + move) - centre) / move.sum() for move in np.diag(steps)]
    return np.reshape(columns, (len(position), len(centre))).T
