"""A forest's parameters from measured losses."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import batch, limits
from pyforest._core.errors import ConvergenceWarning, held_warnings, warn
from pyforest._core.progress import progress_bar
from pyforest._core.units import THICKNESS
from pyforest._core.validate import FloatArray, Range, describe, flag, one_of, real_scalar, whole_number
from pyforest._fit.fading import FadingProblem
from pyforest._fit.parameters import OFFSET, OFFSET_BOUNDS
from pyforest._fit.points import geometry_of, measured_points
from pyforest._fit.problem import Problem, run_tasks
from pyforest._fit.profile import Region, parameter_ranges
from pyforest._fit.report import fading_caution, ran_out_of_steps
from pyforest._fit.result import FitResult
from pyforest._fit.search import DRAWS_PER_START, SEARCH_COST, local_minima, settle
from pyforest._forest.forest import FOREST_PARAMETERS, Forest
from pyforest._survey.screening import screen_losses

_OFFSET = Range(*OFFSET_BOUNDS)
_RESTARTS = 3


def fit(
    depth_m: ArrayLike,
    loss_db: ArrayLike,
    *,
    beamwidth_deg: ArrayLike,
    angle_deg: ArrayLike = 0,
    model: str = "exact",
    fixed: Mapping[str, float] | None = None,
    frequency_ghz: float | None = None,
    seed: int = 0,
    incidence_deg: ArrayLike = 0,
    thickness_m: float = math.inf,
    weights: ArrayLike | None = None,
    robust: bool = False,
    offset: bool = False,
    noise_floor_db: ArrayLike | None = None,
    starts: int = 8,
    workers: int | None = 1,
    progress: bool = True,
    groups: Iterable[Hashable] | ArrayLike | None = None,
    fading: bool = False,
) -> FitResult:
    """Fit a forest to measured losses, by least squares in dB, with 95% intervals by profile likelihood.

    The intervals allow for errors that the residuals show to be shared: within a scan, between neighbouring angles or
    depths, or among repeats at one place.

    Parameters
    ----------
    depth_m, loss_db : array_like
        The measurements: loss in excess of free space, at any mix of depths and angles.
        A point that is masked in any argument is left out.
    beamwidth_deg, angle_deg, incidence_deg : array_like
        As in `Forest.loss_db`. They and `depth_m` broadcast to the shape of `loss_db`.
    model : str
        As in `Forest`.
    fixed : mapping, optional
        Known values by name, such as ``{"lobe_width_deg": 6}``. ``"offset_db"`` is a known calibration error.
    frequency_ghz : float, optional
        Labels the forest, and lets the report compare the empirical formulas.
    seed : int
        Chooses the starts. One seed gives one result.
    thickness_m : float
        The stand's known thickness.
    weights : array_like, optional
        Each point's weight, in proportion to one over its variance. A point of weight 0 is left out.
    robust : bool
        Use a soft L1 loss, so that a few wild points do not pull the fit.
    offset : bool
        Also fit a constant that is added to every measured loss: an unknown calibration.
    noise_floor_db : array_like, optional
        The greatest loss that the receiver can measure. A point at or past it counts only as "at least this".
    starts : int
        The number of local searches.
    workers : int
        The number of threads; -1 for every core. It does not change the result.
    progress : bool
        Show a progress bar, if standard error is a terminal.
    groups : array_like, optional
        A hashable label for each point, such as its day or its mounting of the antenna. Points with one label share
        an unknown offset. An array of labels broadcasts to the shape of `loss_db`; a flat list may name every point.
    fading : bool
        The losses are single samples of a narrowband signal, not local means of its power. Use the Rician likelihood,
        with the model's own K factor at each point. It does not go with `robust` or unequal `weights`.

    Warns
    -----
    ConvergenceWarning
        If a search ran out of steps.
    ValidityWarning
        If the residuals look like fading and `fading` is off, or scatter unlike it and `fading` is on.
    """
    seed = whole_number("seed", seed, 0, 2**64)
    starts = whole_number("starts", starts, 1, limits.STARTS)
    threads = batch.worker_count(workers)
    place = {"depth_m": depth_m, "beamwidth_deg": beamwidth_deg, "angle_deg": angle_deg, "incidence_deg": incidence_deg}
    points = measured_points(loss_db, place, weights, noise_floor_db, groups)
    loss, floor, weight = points["loss_db"], points["noise_floor_db"], points["weights"]
    geometry = geometry_of(points)
    known = _checked_fixed(fixed, flag("offset", offset))
    thickness = real_scalar("thickness_m", thickness_m, THICKNESS)
    deepest = geometry.deepest_m(thickness)
    # A forest that cannot fail in itself shows whether the model takes these arguments.
    plain = {"extinction_per_m": 1 / deepest, "albedo": 0.0, "forward_fraction": 0.0, "lobe_width_deg": 5.0}
    plain |= {name: known[name] for name in FOREST_PARAMETERS if name in known}
    template = Forest(**plain, thickness_m=thickness, model=model, frequency_ghz=frequency_ghz)
    with held_warnings():
        template.power(**vars(geometry))

    if flag("fading", fading) and (flag("robust", robust) or (weight != 1).any()):
        raise ValueError(
            "fading takes each point's scatter from its K factor, and deep fades are no wild points, so leave out "
            + ("robust" if robust else "weights, or give only 0 and 1")
        )

    problem = Problem(
        geometry,
        np.minimum(loss, floor),
        weight / weight.mean() if weight.size else weight,
        loss >= floor,
        template.model,
        thickness,
        known,
        flag("robust", robust),
        groups=None if groups is None else points["groups"].astype(np.intp),
    )
    if problem.degrees_of_freedom < 1:
        raise ValueError(
            f"loss_db has {(~problem.censored).sum()} usable points, but {len(problem.free)} unknowns need at "
            f"least {len(problem.free) + 1}; measure more, or give some parameters in fixed"
        )
    within = np.minimum(geometry.depth_m, thickness)
    screen_losses(within, problem.loss_db - known.get(OFFSET, 0.0), geometry.angle_deg, any_offset=OFFSET not in known)
    with progress_bar("fitting", shown=flag("progress", progress)) as advance:
        total = starts * (DRAWS_PER_START + SEARCH_COST) * (2 if fading else 1) + SEARCH_COST * 2 * len(problem.free)
        done, lock = 0, threading.Lock()

        def finished(cost: int) -> None:
            nonlocal done
            with lock:
                done = min(done + cost, total)
                advance(done, total)

        finished(0)
        if fading:
            problem = FadingProblem.after(problem, local_minima(problem, starts, seed, threads, finished)[0])
        region, ranges, met, unfinished = _solve(problem, starts, seed, threads, finished)
    if unfinished:
        warn(ran_out_of_steps(unfinished), ConvergenceWarning)
    result = FitResult._of(region, ranges, met, template, unfinished)
    if doubt := fading_caution(result, region):
        warn(doubt)
    return result


def _solve(
    problem: Problem, starts: int, seed: int, workers: int, finished: Callable[[int], None]
) -> tuple[Region, FloatArray, list[FloatArray], tuple[str, ...]]:
    """The best fit, its region, and what was being sought whenever the steps ran out.

    A profile can come on a better minimum, and then the work resumes there.
    """

    def polish(start: FloatArray) -> tuple[Region, bool]:
        settled, position, reached = settle(problem, start)
        return Region.around(settled, position), reached

    met = local_minima(problem, starts, seed, workers, finished)
    best = met[0]
    for _ in range(_RESTARTS):
        ((region, reached),) = run_tasks(polish, [best], 1)
        excess = run_tasks(region.excess, met, workers)
        inside = [position for position, level in zip(met, excess, strict=True) if level <= 1]
        ranges, met, names = parameter_ranges(region, inside, workers, finished)
        excess = run_tasks(region.excess, met, workers)
        if min(excess) > -0.05:
            break
        problem, best, reached = region.problem, met[int(np.argmin(excess))], False
    unfinished = [*([] if reached else ["the best fit"]), *(f"the interval of {name}" for name in names)]
    return region, ranges, met, tuple(unfinished)


def _checked_fixed(fixed: Mapping[str, float] | None, fit_offset: bool) -> dict[str, float]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise ValueError(f"fixed must map parameter names to values, got {describe(fixed)}")
    if fit_offset and OFFSET in (fixed or {}):
        raise ValueError(f"offset=True fits the offset, so leave it out, or leave {OFFSET} out of fixed")
    known = {} if fit_offset else {OFFSET: 0.0}
    for name, value in (fixed or {}).items():
        one_of("each name in fixed", name, (*FOREST_PARAMETERS, OFFSET))
        known[name] = real_scalar(f"fixed {name}", value, _OFFSET if name == OFFSET else Range(0.0, 1e6))
    return known
