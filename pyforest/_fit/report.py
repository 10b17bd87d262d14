"""A fit in words: its parameters, how it compares with simpler accounts, and what to measure next."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.errors import held_warnings
from pyforest._core.validate import FloatArray, Numbers
from pyforest._fit.censored import LEAST_NOISE_DB
from pyforest._fit.fading import FadingProblem, fading_bias_db
from pyforest._fit.parameters import OFFSET, UNDETERMINED_RULE
from pyforest._fit.problem import Problem
from pyforest._fit.profile import Region
from pyforest._fit.sharing import SHARED_BY
from pyforest._forest import formulas
from pyforest._models import MODELS

if TYPE_CHECKING:
    from pyforest._fit.result import FitResult

_LARGE_SCATTER_DB = 3.0
_FORMULAS: dict[str, Callable[..., Numbers]] = {
    "Weissberger": formulas.weissberger,
    "CCIR 1986": formulas.ccir_1986,
    "FITU-R, in leaf": functools.partial(formulas.fitu_r, in_leaf=True),
    "FITU-R, out of leaf": functools.partial(formulas.fitu_r, in_leaf=False),
    "COST 235, in leaf": functools.partial(formulas.cost235, in_leaf=True),
    "COST 235, out of leaf": functools.partial(formulas.cost235, in_leaf=False),
}


def write_report(result: FitResult, problem: Problem, doubts: Sequence[str]) -> str:
    """The whole report."""
    paragraphs = (textwrap.fill(note, 88) for note in (*doubts, _next_step(result, problem)))
    tables = ("\n".join(table(result, problem)) for table in (_parameters, _comparison))
    return "\n\n".join([_heading(problem), *tables, *paragraphs])


def _heading(problem: Problem) -> str:
    depth = problem.geometry.depth_m
    span = f"{depth.min():g} to {depth.max():g} m" if depth.min() < depth.max() else f"{depth.max():g} m"
    angles = len(np.unique(problem.geometry.angle_deg))
    points = "fading samples" if isinstance(problem, FadingProblem) else "points"
    details = [f"{len(depth):,} {points}", f"depth {span}", f"{angles} angle{'s' * (angles > 1)}"]
    if problem.censored.any():
        details.append(f"{problem.censored.sum()} at the noise floor")
    return f'{"Robust fit" if problem.robust else "Fit"} under model "{problem.model}": {", ".join(details)}'


def _parameters(result: FitResult, problem: Problem) -> Iterator[str]:
    yield f"{'parameter':<18}{'value':>9}   95% interval"
    for name, (low, high) in result.intervals.items():
        value = result._value(name)
        interval = "fixed" if name in problem.fixed else f"{low:.4g} to {high:.4g}"
        yield f"{name:<18}{value:>9.4g}   {interval:<21} {'undetermined' * (name in result.undetermined)}".rstrip()


def _comparison(result: FitResult, problem: Problem) -> Iterator[str]:
    def line(label: str, errors: FloatArray, remark: str = "") -> str:
        return f"  {label:<24}{np.sqrt(np.mean(errors**2)):>8.2f} dB{remark}"

    geometry, measured = problem.geometry, ~problem.censored
    yield "RMS error"
    loss = problem.loss_db[measured]
    if isinstance(problem, FadingProblem):  # Like is compared with like: both are losses of a mean power.
        constant = loss.min() - 10 * np.log10(np.mean(10 ** ((loss.min() - loss) / 10)))
        remark = "  (Rayleigh fading alone gives 6.1)"
    else:
        constant, remark = loss.mean(), ""
    yield line("this fit", result.residual_db[measured], remark)
    yield line("a constant", loss - constant)
    if result.forest.frequency_ghz is None:
        return
    on_axis = measured & (np.asarray(geometry.angle_deg) == 0)
    if not on_axis.any():
        yield "The empirical formulas are for an antenna on axis, and no point is."
        return
    if (on_axis != measured).any():
        yield f"RMS error at the {on_axis.sum()} points on axis, where the empirical formulas apply"
        yield line("this fit", result.residual_db[on_axis])
    path = np.minimum(geometry.depth_m, problem.thickness_m) / np.cos(np.radians(geometry.incidence_deg))
    for label, formula in _FORMULAS.items():
        with held_warnings() as complaints:
            modelled = formula(path[on_axis], frequency_ghz=result.forest.frequency_ghz) + result.offset_db
        yield line(label, problem.loss_db[on_axis] - modelled, "  (outside its stated range)" * bool(complaints))


def ran_out_of_steps(sought: Sequence[str]) -> str:
    """The words of the warning and of the report."""
    return (
        f"The search for {' and '.join(sought)} ran out of steps, so the intervals may be too narrow or misplaced. "
        "Try more starts or another seed, or fix a parameter that is known."
    )


def fading_caution(result: FitResult, region: Region) -> str:
    """The words of the warning and of the report, if the data and the choice of `fading` disagree."""
    problem = region.problem
    if not isinstance(problem, FadingProblem):
        if not (bias := fading_bias_db(result.residual_db, problem.censored)):
            return ""
        return (
            "The residuals look like fading, with deep fades and no high peaks. If the losses are single samples, "
            f"this fit overstates the mean power's loss by about {bias:.1f} dB, and its intervals do not allow for "
            "that. Use fading=True (--fading)."
        )
    suits_means = problem.suits_local_means(region.best)
    if ratio := problem.excess_scatter(region.best):
        return (
            f"The data scatter {ratio:.2g} times as much as the fitted forest's fading would. The forest may be "
            "uneven. The strongest samples then rule the fit, so do not trust it far."
            + (" A plain fit explains the data better." if suits_means else "")
        )
    if suits_means:
        return (
            "The data do not look like fading: a plain fit explains them better. If they are local means, or powers "
            "over a wide band, leave out fading=True (--fading)."
        )
    return ""


def cautions(result: FitResult, region: Region, unfinished: Sequence[str]) -> Iterator[str]:
    """Each reason to doubt the fit."""
    problem = region.problem
    if unfinished:
        yield ran_out_of_steps(unfinished)
    variance = np.var(problem.loss_db[~problem.censored])
    is_scattered = result.rms_db > min(_LARGE_SCATTER_DB, 1.1 * np.sqrt(variance) + LEAST_NOISE_DB)
    if doubt := fading_caution(result, region):
        yield doubt
    if is_scattered and not isinstance(problem, FadingProblem):
        explained = max(1 - result.rms_db**2 / variance, 0) if variance else 0
        scatter = f"by {result.rms_db:.1f} dB about the fit, which explains {explained:.0%} of their variance"
        if explained == 0:
            yield "A constant does better than this fit. Is each loss positive, and in excess of free space?"
        elif explained < 0.5:
            yield f"These data say little about the forest: they scatter {scatter}. Average over many positions."
        elif not doubt:
            yield (
                f"The data scatter {scatter}. That is fading, or a forest that the model does not describe. "
                "If the losses are single samples, use fading=True (--fading)."
            )
    if region.shared_db:
        kinds = " and ".join(f"{SHARED_BY[name]} (about {size:.2g} dB)" for name, size in region.shared_db)
        found = any(name != "groups" for name, _ in region.shared_db)
        cause = " The cause may be the measurement, or a forest that the model does not describe." * found
        yield f"Errors are shared {kinds}, and the intervals allow for that.{cause}"
    elif region.allowance > 1.1 * problem.allowance(region.best):  # A fit that release 1.0.0 stored.
        yield "Neighbouring points err together, and the intervals are widened to match."
    if region.suspected:
        yield (
            f"Errors may be shared {' and '.join(SHARED_BY[name] for name in region.suspected)}, but the points are "
            "too few to be sure. If they are, the intervals are too narrow: measure more, or name the groups."
        )
    if result.forest.lobe_width_deg > MODELS[problem.model].trusted_lobe_deg:
        yield f'So wide a lobe is outside the range of model "{problem.model}": take this as a curve fit, not a forest.'
    if result.undetermined:
        yield f"The data do not determine {', '.join(result.undetermined)}. {UNDETERMINED_RULE}"


def _next_step(result: FitResult, problem: Problem) -> str:
    if not result.undetermined:
        return "Every fitted parameter is determined. To predict deeper than this, measure at another depth."
    advice = list(_advice(result, problem)) or ["more positions at each depth and angle, to average the noise"]
    return f"What would help: {'; '.join(advice)}. Or fix a parameter that is known."


def _advice(result: FitResult, problem: Problem) -> Iterator[str]:
    geometry, open_ = problem.geometry, set(result.undetermined)
    angles = np.abs(np.broadcast_to(geometry.angle_deg, geometry.depth_m.shape))
    on_axis = angles <= np.asarray(geometry.beamwidth_deg) / 2
    if len(np.unique(geometry.depth_m)) < 3:
        yield "another depth, at least twice or half as deep"
    elif "albedo" in open_:
        yield "another depth, far enough in that scattered power dominates"
    if open_ & {"extinction_per_m", OFFSET} and not (on_axis & (problem.loss_db < 20) & (geometry.depth_m > 0)).any():
        yield "a point on axis near the edge, where the direct wave dominates"
    if len(np.unique(angles)) < 5 or not on_axis.any():
        yield "an angle scan with a narrow beam, from the axis out to 25 degrees or more"
    elif open_ & {"forward_fraction", "lobe_width_deg"}:
        yield "a wider angle scan, out to where the loss stops rising"
    if OFFSET in open_:
        yield "a reference measurement with no forest"
