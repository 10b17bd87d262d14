"""The capturing technique: one Fortran call a pass."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits, memory
from pyforest._core.cells import Cells, checked, shape_of
from pyforest._core.errors import warn
from pyforest._core.results import Tabular
from pyforest._core.validate import (
    FINITE,
    POSITIVE,
    FloatArray,
    Range,
    one_of,
    real_scalar,
    real_values,
    real_vector,
    whole_number,
)
from pyforest._native import kernels, status
from pyforest.thesis._arguments import ANGLE, WIDTH, checked_theory

PARAMETERS = ("depth", "albedo", "alpha")
LISTING_BOUNDS = ((1e-5, math.inf), (0.0, 0.95), (0.0, 0.95))
SEARCHES = ("coordinate", "triples")
COSTS = ("squared-db", "absolute-linear")

_AT_BOUND = 1e-3
_BYTES_AN_ANGLE = 2200  # The kernel keeps the narrow-lobe terms of each angle.
_POWER_DB = Range(-1e6, 1000.0)
_SHRINK = Range(math.ulp(0.0), 1.0, "above 0 and at most 1")
_HISTORY_FIELDS = (*PARAMETERS, "cost", *(f"{name}_deviation" for name in PARAMETERS))


@dataclass(frozen=True, eq=False)
class Capture(Tabular):
    """The best forest that a capture found.

    Attributes
    ----------
    depth, albedo, alpha : float
        z', W and the forward fraction.
    cost : float
        Their cost.
    history : numpy.recarray
        One record a pass: ``depth``, ``albedo``, ``alpha`` and ``cost`` at its end, and the
        ``depth_deviation``, ``albedo_deviation`` and ``alpha_deviation`` that it drew with.
    start_cost : float
        The cost before the first pass.
    on_bound : tuple of str
        The parameters that a bound held back. The search warns of these.
    """

    depth: float
    albedo: float
    alpha: float
    cost: float
    history: np.recarray[Any, Any]
    start_cost: float
    on_bound: tuple[str, ...] = ()


def capture(
    angle: ArrayLike,
    power_db: ArrayLike,
    start: ArrayLike,
    deviations: ArrayLike,
    *,
    passes: int = 27,
    candidates: int = 300,
    shrink: float = 0.85,
    seed: int = 2147483547,
    search: str = "coordinate",
    cost: str = "squared-db",
    bounds: ArrayLike = LISTING_BOUNDS,
    lobe: float = 0.06,
    beam: float = 0.012,
    terms: int | None = 30,
    n: int = 21,
    progress: Callable[[int, int], object] | None = None,
) -> Capture:
    """Recover depth, albedo and alpha from an angle scan by the dissertation's random search.

    Parameters
    ----------
    angle, power_db : array_like
        The scan: radians from the source, and dB relative to no forest.
    start : array_like
        The first guess at (depth, albedo, alpha).
    deviations : array_like
        How far a pass may move each parameter: one triple, or one triple a pass.
    passes, candidates : int
        The number of passes, and of draws for each parameter in a pass.
    shrink : float
        The factor on a single triple of deviations after each pass.
    seed : int
        The generator's first state, below 2**32. One seed gives one result.
    search : {"coordinate", "triples"}
        Vary one parameter at a time, as the listing does, or all three, as the text does.
    cost : {"squared-db", "absolute-linear"}
        The listing's sum of squared differences in dB, or the text's eq. (2-4).
    bounds : array_like
        A (low, high) pair for each parameter. The default, the listing's, keeps albedo and alpha below 0.95.
    lobe, beam, terms, n
        As in `scan_power`.
    progress : callable, optional
        Called after each pass with the number done and the total.
    """
    theory = checked_theory(n, 0, terms)
    passes = whole_number("passes", passes, 1, limits.PASSES)
    candidates = whole_number("candidates", candidates, 1, limits.CANDIDATES)
    state = whole_number("seed", seed, 0, 2**32 - 1)
    whole_triples = one_of("search", search, SEARCHES) == "triples"
    scan = (
        *_sorted_scan(*checked_scan(angle, power_db)),
        real_scalar("lobe", lobe, WIDTH),
        real_scalar("beam", beam, WIDTH),
        theory.n,
        theory.terms,
        one_of("cost", cost, COSTS) == "absolute-linear",
    )
    limits.check_limit("candidates times the length of angle", candidates * len(scan[0]), limits.PASS_EVALUATIONS)
    low, high = _checked_bounds(bounds)
    best = _checked_start(start, low, high)
    schedule = _schedule(deviations, passes, real_scalar("shrink", shrink, _SHRINK))
    if progress is not None and not callable(progress):
        raise ValueError("progress must be a function of (done, total), or None")

    memory.require(memory.PER_KERNEL + _BYTES_AN_ANGLE * len(scan[0]))
    best_cost = start_cost = kernels.capture_cost(*scan, best)
    rows = []
    for done, deviation in enumerate(schedule, start=1):
        state, best, best_cost, code = kernels.capture_step(
            *scan, candidates, whole_triples, deviation, low, high, state, best, best_cost
        )
        status.check(code)
        rows.append((*best, best_cost, *deviation))
        if progress is not None:
            progress(done, passes)
    history = np.array(rows, dtype=[(name, np.float64) for name in _HISTORY_FIELDS]).view(np.recarray)
    on_bound = _held_back(lambda trial: kernels.capture_cost(*scan, trial), best, schedule[-1], (low, high))
    if on_bound:
        ends = ", ".join(f"{name} at {bound:g}" for name, bound in on_bound.items())
        warn(
            f"the capture ended on a bound, with {ends}; a better fit may lie beyond it, which wider bounds would find"
        )
    return Capture(float(best[0]), float(best[1]), float(best[2]), best_cost, history, start_cost, tuple(on_bound))


def _held_back(
    cost: Callable[[FloatArray], float], best: FloatArray, reach: FloatArray, bounds: tuple[FloatArray, FloatArray]
) -> dict[str, float]:
    """Each parameter that ended at a bound, or within the last pass's reach of one that costs less."""
    held = {}
    for (index, name), side in itertools.product(enumerate(PARAMETERS), bounds):
        gap = abs(side[index] - best[index])
        if gap < _AT_BOUND or (gap < reach[index] and cost(np.where(np.arange(3) == index, side, best)) < cost(best)):
            held[name] = float(side[index])
    return held


def checked_scan(angle: ArrayLike, power_db: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """A scan's angles and powers, without the points that are masked."""
    given = {"angle": checked("angle", angle, ANGLE), "power_db": checked("power_db", power_db, _POWER_DB)}
    first, second = (shape_of(value) for value in given.values())
    if first != second and len(first) == len(second) == 1:
        raise ValueError(f"angle and power_db must have one length, got {first[0]} and {second[0]}")
    for name, shape in zip(given, (first, second), strict=True):
        real_vector(name, np.broadcast_to(0.0, shape), FINITE)
    angles, powers = (real_vector(name, value, FINITE) for name, value in Cells(given).values.items())
    limits.check_limit("the length of angle", len(angles), limits.SCAN_POINTS)
    return angles, powers


def _sorted_scan(angles: FloatArray, powers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The scan by size of angle, so that the kernel evaluates a mirrored pair once."""
    order = np.lexsort((powers, np.abs(angles)))
    return np.abs(angles)[order], powers[order]


def _checked_bounds(bounds: ArrayLike) -> tuple[FloatArray, FloatArray]:
    pairs = np.asarray(real_values("bounds", bounds, Range(0.0, math.inf, "zero or more")))
    if pairs.shape != (3, 2):
        raise ValueError(f"bounds must be three (low, high) pairs, got shape {pairs.shape}")
    low, high = pairs[:, 0].copy(), np.minimum(pairs[:, 1], [limits.OPTICAL_DEPTH, math.inf, math.inf])
    if (low >= high).any() or (high[1:] > 1).any():
        raise ValueError(f"bounds need low < high, and high <= 1 for albedo and alpha, got {pairs.tolist()}")
    return low, high


def _checked_start(start: ArrayLike, low: FloatArray, high: FloatArray) -> FloatArray:
    triple = real_vector("start", start, FINITE)
    if len(triple) != 3:
        raise ValueError(f"start must be (depth, albedo, alpha), got {len(triple)} values")
    for name, value, least, most in zip(PARAMETERS, triple, low, high, strict=True):
        real_scalar(f"start {name}", value, Range(least, most, f"within its bounds, {least:g} to {most:g}"))
    return triple


def _schedule(deviations: ArrayLike, passes: int, shrink: float) -> FloatArray:
    """The deviations of each pass."""
    given = np.asarray(real_values("deviations", deviations, POSITIVE))
    if given.shape == (passes, 3):
        return given
    if given.shape != (3,):
        raise ValueError(
            f"deviations must be one triple, or one for each of the {passes} passes, got shape {given.shape}"
        )
    with np.errstate(under="ignore"):
        return np.maximum(given * shrink ** np.arange(passes)[:, np.newaxis], 1e-300)
