"""The pulse program, and the steady angle scan of Part II."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import batch, limits
from pyforest._core.cells import Cells, checked
from pyforest._core.errors import warn
from pyforest._core.results import Tabular
from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import (
    FRACTION,
    FloatArray,
    Numbers,
    broadcast_shape,
    largest,
    one_of,
    real_scalar,
    real_values,
    whole_number,
)
from pyforest._models.narrow_lobe import Theory
from pyforest._native import kernels
from pyforest._signal.fourier import THESIS_SHARPNESS, sample_train
from pyforest.thesis._arguments import ANGLE, DEPTH, PERIOD, WIDTH, checked_theory, harmonic_frequencies
from pyforest.thesis._eigenvalues import checked_eigenvalues

SCAN_ANGLES: FloatArray = np.radians(np.r_[-15:-4, np.arange(-9, 10) / 2, 5:16])
"""The 41 angles fitted in Part II, in radians: by half degrees within 5, then by degrees to 15."""
SCAN_ANGLES.flags.writeable = False

_SERIES_TOLERANCE_DB = 0.5
_CHECKED_LINKS = 256
_SAMPLES_A_TASK, _MOST_SAMPLES = 50_000, 50_000_000
_PLAIN_NUMBERS = frozenset({float, int, np.float64})


@dataclass(frozen=True, eq=False)
class PulsePower(Tabular):
    """Two periods of a received pulse train, in linear power relative to the mean with no forest.

    Attributes
    ----------
    time : numpy.ndarray
        Normalised time since a pulse's centre crossed the forest's edge.
    coherent : numpy.ndarray
        The unscattered power.
    forward : numpy.ndarray
        The narrow-lobe power, with its sign: the first order can make it negative.
    background : numpy.ndarray
        The power scattered in all directions.
    total : numpy.ndarray
        Their sum, without `forward` where that is negative, as in the listing.
    """

    time: FloatArray
    coherent: FloatArray
    forward: FloatArray
    background: FloatArray
    total: FloatArray


@dataclass(frozen=True, eq=False)
class ScanPower(Tabular):
    """Steady linear power, relative to the same antenna pointed at the source with no forest.

    Attributes
    ----------
    coherent, forward, background, total : float or numpy.ndarray
        The unscattered, narrow-lobe and background powers, and their sum.
    """

    coherent: Numbers
    forward: Numbers
    background: Numbers
    total: Numbers


def pulse_power(
    period: ArrayLike,
    depth: ArrayLike,
    albedo: ArrayLike,
    alpha: ArrayLike,
    *,
    order: int = 1,
    terms: int | None = 29,
    samples: int = 200,
    lobe: float = 0.06,
    beam: float = 0.012,
    harmonics: int = 15,
    n: int = 21,
    eigenvalues: ArrayLike | None = None,
    workers: int | None = 1,
) -> PulsePower:
    """The pulse train received on axis, eq. (1-72). The first four arguments broadcast, and the samples come last.

    Parameters
    ----------
    period, depth : array_like
        The normalised period T' and depth z'. Depths that share the other three share most of the work.
    order : {0, 1}
        The order of the narrow-lobe approximation.
    terms : int or None
        The last term of the narrow-lobe series, M - 1 in the listing. None sums it to convergence.
    samples : int
        The number of samples over the two periods.
    albedo, alpha, lobe, beam, workers
        As in `scan_power`.
    harmonics, n : int
        As in `eigenvalues`.
    eigenvalues : array_like, optional
        Roots from an earlier run. They are refused unless they solve (1-52) for this case,
        and are refined to full precision before use.

    Warns
    -----
    ValidityWarning
        If `terms` puts the peak over 0.5 dB from that of the converged series.
    """
    theory, threads = checked_theory(n, order, terms), batch.worker_count(workers)
    names, ranges = ("period", "depth", "albedo", "alpha"), (PERIOD, DEPTH, FRACTION, FRACTION)
    given = list(map(real_values, names, (period, depth, albedo, alpha), ranges))
    widths = real_scalar("lobe", lobe, WIDTH), real_scalar("beam", beam, WIDTH)
    shape, samples = broadcast_shape(names, given), whole_number("samples", samples, 1, limits.SAMPLES)
    limits.check_limit("the number of samples in all the pulses", math.prod(shape) * samples, _MOST_SAMPLES)
    periods, depths, albedos, alphas = (np.full(shape, value).ravel() for value in given)
    cases = defaultdict(list)
    for index, case in enumerate(zip(periods.tolist(), albedos.tolist(), alphas.tolist(), strict=True)):
        cases[case].append(index)
    rows, peaks = np.empty((5, len(depths), samples)), np.ones((2, len(depths)))

    def solve(task: tuple[tuple[float, float, float], list[int]]) -> None:
        ((period, *forest), members), depth = task, depths[task[1]]
        frequency, roots = harmonic_frequencies(period, harmonics), None
        if eigenvalues is not None:
            roots = checked_eigenvalues(eigenvalues, period, *forest, harmonics=len(frequency), n=theory.n)

        def pulses(theory: Theory) -> FloatArray:
            response = theory.harmonics((depth, *forest, *widths, 0.0), frequency, eigenvalues=roots)
            parts = sample_train(response, THESIS_SHARPNESS, samples, start=-depth / period, periods=2)
            return np.stack([*parts, parts[0] + np.maximum(parts[1], 0) + parts[2]])

        rows[0, members], rows[1:, members] = 2 * period * np.arange(samples) / samples, pulses(theory)
        if theory.terms and _may_be_short(theory.terms, math.prod(forest) * depth.max()):
            peaks[:, members] = rows[4, members].max(axis=1), pulses(Theory(theory.n, theory.order))[3].max(axis=1)

    step = max(_SAMPLES_A_TASK // max(samples, len(harmonic_frequencies(1, harmonics))), 1)
    tasks = [(case, all_[at : at + step]) for case, all_ in cases.items() for at in range(0, len(all_), step)]
    batch.map_tasks(solve, tasks, threads)
    if (peaks != 1).any():
        _warn_of_short_series(theory, *peaks)
    return PulsePower(*rows.reshape(5, *shape, samples))


def scan_power(
    depth: ArrayLike,
    albedo: ArrayLike,
    alpha: ArrayLike,
    angle: ArrayLike = 0.0,
    *,
    lobe: float = 0.06,
    beam: float = 0.012,
    terms: int | None = 30,
    n: int = 21,
    route: str = "fast",
    workers: int | None = 1,
    labelled: bool = False,
) -> ScanPower:
    """The steady power at an angle from the source, eq. (2-1). The first four arguments broadcast.

    Parameters
    ----------
    depth : array_like
        The normalised depth z'.
    albedo, alpha : array_like
        W and the forward fraction, each from 0 to 1.
    angle : array_like
        Where the antenna points, in radians from the source.
    lobe, beam : float
        The 1/e half-widths of the scattering lobe and the antenna, in radians.
    terms : int or None
        M. Later terms of the narrow-lobe series keep the width of this one, which is the listing's
        tail term. None sums the true series to convergence.
    n : int
        N, the odd number of intervals in the triangular basis.
    route : {"fast", "lapack"}
        The vectorised kernel, or the slower reference that the pulse program uses.
    workers : int
        The number of threads; -1 for every core.
    labelled : bool
        As in `Forest.loss_db`.

    Warns
    -----
    ValidityWarning
        If `terms` puts a power over 0.5 dB from that of the converged series. Up to 256 deep links are checked.
    """
    theory = checked_theory(n, 0, terms)
    threads = batch.worker_count(workers)
    if type(route) is str and route == "fast" and labelled is False:
        one = _one_link(theory, depth, albedo, alpha, lobe, beam, angle)
        if one is not None:
            return one
    widths = real_scalar("lobe", lobe, WIDTH), real_scalar("beam", beam, WIDTH)
    arguments = {
        "depth": checked("depth", depth, DEPTH),
        "albedo": checked("albedo", albedo, FRACTION),
        "alpha": checked("alpha", alpha, FRACTION),
        "angle": checked("angle", angle, ANGLE),
    }
    cells = Cells(arguments, labelled)
    links = list(cells.values.values())

    def fast(count: int, z: Numbers, w: Numbers, a: Numbers, theta: Numbers) -> FloatArray:
        return theory.powers(count, z, w, a, *widths, theta, 0.0)

    def lapack(count: int, *links: Numbers) -> FloatArray:
        z, w, a, theta = (float(np.ravel(value)[0]) for value in links)
        return theory.harmonics((z, w, a, *widths, abs(theta)), np.zeros(1), tail=True).real

    routes: dict[str, Callable[..., FloatArray]] = {"fast": fast, "lapack": lapack}
    kernel = routes[one_of("route", route, routes)]
    deepest = largest(links[0])
    chunk = theory.chunk(max(deepest, 0)) if kernel is fast else 1
    powers = batch.evaluate(kernel, links, cells.shape, rows=3, workers=threads, chunk=chunk)
    total = powers.sum(axis=0)
    if theory.terms and deepest > theory.terms:
        _check_scan_series(theory, links, widths, total)
    return ScanPower(*map(cells.result, (*powers, total)))


def _one_link(
    theory: Theory, depth: Any, albedo: Any, alpha: Any, lobe: Any, beam: Any, angle: Any
) -> ScanPower | None:
    """The short way for plain numbers. None leaves all else to the long way, with its errors and warnings."""
    if not (
        {type(depth), type(albedo), type(alpha), type(lobe), type(beam), type(angle)} <= _PLAIN_NUMBERS
        and DEPTH.low <= depth <= DEPTH.high
        and FRACTION.low <= albedo <= FRACTION.high
        and FRACTION.low <= alpha <= FRACTION.high
        and WIDTH.low <= lobe <= WIDTH.high
        and WIDTH.low <= beam <= WIDTH.high
        and ANGLE.low <= angle <= ANGLE.high
        and not 0 < theory.terms < depth * albedo * alpha
    ):
        return None
    coherent, forward, background = kernels.thesis_link(theory.n, theory.terms, depth, albedo, alpha, lobe, beam, angle)
    total = coherent + forward + background
    result = object.__new__(ScanPower)  # Its own constructor takes a tenth of the call, to freeze arrays.
    vars(result).update(coherent=coherent, forward=forward, background=background, total=total)
    return result


def _check_scan_series(theory: Theory, links: list[Numbers], widths: tuple[float, float], total: FloatArray) -> None:
    """Compare the converged series, on a sample of the links that are scattered forwards more than M times."""
    depth, albedo, alpha, angle = np.broadcast_arrays(*np.atleast_1d(*links))
    scatterings = (depth * albedo * alpha).ravel()
    if (past := np.flatnonzero(scatterings > theory.terms)).size:
        sample = np.append(past[:: math.ceil(len(past) / _CHECKED_LINKS)], scatterings.argmax())
        depth, albedo, alpha, angle = (value.flat[sample] for value in (depth, albedo, alpha, angle))
        converged = Theory(theory.n).powers(len(sample), depth, albedo, alpha, *widths, angle, 0.0).sum(axis=0)
        _warn_of_short_series(theory, np.ravel(total)[sample], converged)


def _may_be_short(terms: int, scatterings: float) -> bool:
    """Whether Chernoff's bound leaves over 1e-4 of the Poisson weights past the last term."""
    mean = max(scatterings, 1e-300)
    return mean > terms or (terms + 1) * (1 + math.log(mean / (terms + 1))) - mean > math.log(1e-4)


def _warn_of_short_series(theory: Theory, found: Numbers, converged: Numbers) -> None:
    tiny = np.finfo(np.float64).tiny
    gaps = np.ravel(DB_PER_E_FOLD * (np.log(np.maximum(found, tiny)) - np.log(np.maximum(converged, tiny))))
    if abs(gap := gaps[np.abs(gaps).argmax()]) > _SERIES_TOLERANCE_DB:
        warn(
            f"with terms = {theory.terms} the lobe's series is cut short, and the power is up to {abs(gap):.1f} dB "
            f"{'above' if gap > 0 else 'below'} its converged value; terms=None (--terms all) sums it to convergence"
        )
