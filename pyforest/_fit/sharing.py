"""Which errors the points share, judged from the residuals, and how far that widens the intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._fit.censored import LEAST_NOISE_DB
from pyforest._fit.problem import Placement, Problem
from pyforest._fit.variance import Component, ErrorStructure, Labels, LinearisedFit, VarianceModel, parents

SHARED_BY = {
    "place": "among repeats at one place",
    "angles": "between neighbouring angles",
    "scan": "within each scan",
    "depths": "between neighbouring depths",
    "groups": "within each group",
}
"""Each kind of shared error, in words."""

_FIRST_GAIN = {1: 5.4, 2: 7.0}
"""The fall in deviance that shows a first component, by its number of unknowns. Chance gives it about once in 100."""
_LATER_GAIN = {1: 1.0, 2: 3.0}
"""Once errors are known to be shared, leaving a component out is the greater risk."""
_FEW_POINTS, _PROOF_FROM_FEW = 50, 4.2
"""A false alarm widens a small set's intervals many times, so it needs this further fall: about one chance in 1,000."""
_FEWEST_NEIGHBOURS = 7
_FEWEST_SPARE_POINTS = 3


class SharedErrors(NamedTuple):
    """What the residuals show."""

    sizes_db: dict[str, float]
    """Each kind of shared error that is allowed for, with its RMS size."""
    suspected: list[str]
    """The kinds that too few points hint at."""
    added: FloatArray
    """What the errors add to the allowance, as a matrix over the directions."""


def shared_errors(problem: Problem, best: FloatArray, directions: FloatArray, allowance: float) -> SharedErrors:
    """`directions` are the orthonormal changes in the residuals that the parameters can make."""
    sharing = SharedErrors({}, [], np.zeros((directions.shape[1],) * 2))
    sample = LinearisedFit(problem.scores(best), directions, problem.score_weights(best), ~problem.censored)
    if not directions.size or np.sqrt(np.mean(sample.errors[sample.measured] ** 2)) <= LEAST_NOISE_DB:
        return sharing
    declared = [] if problem.groups is None else [Component("groups", _cells(problem.groups), declared=True)]
    models = []
    if problem.degrees_of_freedom >= _FEWEST_SPARE_POINTS:
        nests = [[next((d for d in declared if _alike(d, c)), c) for c in nest] for nest in _nests(problem.geometry)]
        model = min((_select(sample, nest) for nest in nests), key=_score)
        held = model.structure.components
        gain = ErrorStructure(sample, [c for c in held if c.declared]).fitted({}).deviance - _score(model)
        if sample.measured.sum() < _FEW_POINTS and gain < _PROOF_FROM_FEW:
            sharing.suspected.extend(component.name for component in held if not component.declared)
        else:
            models, declared = [model], [component for component in declared if component not in held]
    # Groups that do not nest with the rest are judged alone. Counting an error twice errs on the wide side.
    for model in [*models, ErrorStructure(sample, declared).fitted({})]:
        if model.unknowns.size:
            allowances, axes = model.structure.allowances(model.unknowns)
            sharing.added[:] += axes * np.maximum(allowances - allowance, 0) @ axes.T
            for component, own in model.structure.split(model.unknowns):
                sharing.sizes_db[component.name] = math.sqrt(model.noise_variance * math.exp(own[0]))
    return sharing


def _select(sample: LinearisedFit, nest: list[Component]) -> VarianceModel:
    """Start from the declared components, and add the most needed of the rest until none is needed."""
    model = ErrorStructure(sample, [component for component in nest if component.declared]).fitted({})
    while True:
        held = dict(model.structure.split(model.unknowns))
        wider = (ErrorStructure(sample, [c for c in nest if c in held or c is new]) for new in nest if new not in held)
        best = min([model, *(structure.fitted(held) for structure in wider)], key=_score)
        if best is model:
            return model
        model = best


def _score(model: VarianceModel) -> float:
    """The deviance, with a charge for each component that the user has not declared."""
    counts = sorted(len(own) for component, own in model.structure.split(model.unknowns) if not component.declared)
    return model.deviance + sum((_LATER_GAIN if index else _FIRST_GAIN)[n] for index, n in enumerate(counts))


def _nests(geometry: Placement) -> Iterator[list[Component]]:
    """The components that these points could show: taken as scans in angle, then as a walk at each angle."""
    depth, beam, angle, incidence = np.broadcast_arrays(*vars(geometry).values())
    place, scan = Component("place", _cells(depth, angle, beam, incidence)), Component("scan", _cells(depth))
    repeats = [place] if 1 < place.cells < len(depth) else []
    scans = [scan] if 1 < scan.cells < place.cells else []
    yield [*repeats, *_along("angles", depth, angle), *scans, *_along("depths", np.zeros_like(depth), depth)]
    if np.ptp(angle) and (walks := _along("depths", angle, depth)):
        yield [*repeats, *walks]


def _along(name: str, line: FloatArray, distance: FloatArray) -> list[Component]:
    """A component that varies with distance along each line, if enough points have a neighbour to show one."""
    cell = _cells(line, distance)
    point = parents(cell, np.arange(len(cell)))
    gaps = np.where(np.diff(line[point]) == 0, np.maximum(np.diff(distance[point]), 1e-12), math.inf)
    return [Component(name, cell, gaps)] if np.isfinite(gaps).sum() >= _FEWEST_NEIGHBOURS else []


def _cells(*keys: FloatArray | Labels) -> Labels:
    """One number for each combination of the keys, in their sorted order."""
    cell = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        cell = np.unique(cell * len(key) + np.unique(key, return_inverse=True)[1], return_inverse=True)[1]
    return cell


def _alike(groups: Component, other: Component) -> bool:
    """Whether they give one offset to the same sets of points."""
    return other.gaps is None and groups.cells == other.cells == _cells(groups.cell, other.cell).max() + 1
