"""Fit a scene's extinction and albedo, and an offset, to path losses measured in it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyforest._calibrate.calibration import Calibration
from pyforest._calibrate.held_out import BLOCKS, CALIBRATED, baselines, blocks_of, held_out_residuals
from pyforest._calibrate.intervals import deviance_thresholds, interval
from pyforest._calibrate.loss_model import UNLIMITED, Fitted, Limits, LossModel, fit_model
from pyforest._calibrate.response import ALBEDO_LIMITS, ALBEDO_ROOTS, LEVEL_STEP, ResponseSurface, changed_site
from pyforest._core.errors import warn
from pyforest._core.limits import FIT_POINTS, check_limit
from pyforest._core.progress import progress_bar
from pyforest._core.validate import (
    FloatArray,
    Range,
    as_array,
    describe,
    optional_scalar,
    real_scalar,
    real_values,
    real_vector,
)
from pyforest._files.formats import WAVE_METHOD
from pyforest._fit.censored import Mask, rms_db
from pyforest._forest.trees import Trees
from pyforest._native.blas_threads import single_blas_thread
from pyforest._scene.link import free_space_db
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.ranges import COORDINATE, HEIGHT, OFFSET
from pyforest._solve.places import Powers, powers_at
from pyforest._survey.distances import straight_lines_m

_MOST_SEARCHED = 5_000
"""The passes of the search go over no more places than this. Only the last pass takes them all."""
_FEWEST_PLACES = 2 * BLOCKS
_FEWEST_LEVELS, _MOST_LEVELS = 3, 7
_MOST_PASSES = _MOST_LEVELS * len(ALBEDO_ROOTS) + 1
_PATH_LOSS = Range(0.0, 1000.0, "a path loss from 0 to 1,000 dB (read_campaign makes one from a received level)")
_PENALTY = 0.05
"""Deviance at one level or one step of `ALBEDO_ROOTS` from the start. It settles only what the data leave open."""
_TRADE_OFF_WIDENING = 1.5
"""The offset trades if its interval is this much wider than it would be for a known forest."""
_LARGE_OFFSET_DB = 15.0


class _Survey(NamedTuple):
    """An element or a row for each place."""

    positions_m: FloatArray
    loss_db: FloatArray
    at_least: Mask
    distance_m: FloatArray
    depth_m: FloatArray

    def only(self, places: Mask) -> _Survey:
        """These places, which must be enough to fit and to score."""
        kept = _Survey._make(values[places] for values in self)
        ground, exact = kept.positions_m[:, :2], ~kept.at_least
        if (count := len(np.unique(ground[exact], axis=0))) < _FEWEST_PLACES:
            raise ValueError(
                f"calibrate needs exact losses at {_FEWEST_PLACES} or more different places, got {count}: of "
                f'{len(places):,} losses, {kept.at_least.sum():,} mean "at least", and {(~places).sum():,} are where '
                "the scene has no data or no power; are the places in the scene's coordinates?"
            )
        if exact.sum() - np.bincount(blocks_of(ground)[exact]).max() < BLOCKS:
            raise ValueError("nearly all the exact losses are in one block of ground; drop the places far out of range")
        if not kept.depth_m.any():
            raise ValueError("no path crosses any foliage; check the scene, the places and the antennas' heights")
        return kept


def calibrate(
    scene: Scene,
    tx: Antenna,
    positions_m: ArrayLike,
    path_loss_db: ArrayLike,
    *,
    frequency_ghz: float,
    at_least: ArrayLike | None = None,
    floor_loss_db: float | None = None,
    offset_db: float | None = None,
    polarisation: str = "vertical",
    diffraction: bool = True,
    tolerance_db: float = 1.0,
    seed: int = 0,
    workers: int | None = 1,
) -> Calibration:
    """Scale a scene's extinction and albedo, and find an offset, so that it gives the losses measured in it.

    Parameters
    ----------
    scene : Scene
        Its forests or `Trees` are the start. Their forward fractions and lobes are kept.
    tx : Antenna
        The fixed end. The other is isotropic.
    positions_m : array_like
        A row for each place: x, y and the height above the ground. `Campaign.positions_m` gives them. Of more than
        5,000, a random 5,000 are fitted, and all get a residual.
    path_loss_db : array_like
        The local mean at each place, free space included.
    frequency_ghz : float
        The link's frequency.
    at_least : array_like of bool, optional
        Where the true loss is this or more.
    floor_loss_db : float, optional
        Any loss at or past this means "at least this".
    offset_db : float, optional
        Hold the offset here, such as 0 for a link budget that is known.
    polarisation, diffraction, tolerance_db, seed, workers
        As for `Scene.coverage`. The solver passes over the places at most 29 times.

    Warns
    -----
    ValidityWarning
        With each of the result's ``cautions``.
    """
    for name, value, kind in (("scene", scene, Scene), ("tx", tx, Antenna)):
        if not isinstance(value, kind):
            raise ValueError(f"{name} must be of type {kind.__name__}, got {describe(value)}")
    site, method = scene._prepared(frequency_ghz, tolerance_db, seed, workers, diffraction, polarisation)
    frequency = method.frequency_ghz
    held = optional_scalar("offset_db", offset_db, OFFSET)
    measured = _checked(positions_m, path_loss_db, at_least, floor_loss_db)
    given = _Survey(*measured, *straight_lines_m(site, tx, measured[0]))
    known = given.only(is_known := ~np.isnan(given.depth_m))
    albedo, counter = float(site.forests[0].albedo), itertools.count()
    drawn = np.sort(np.random.default_rng(method.seed).permutation(len(known.loss_db))[:_MOST_SEARCHED])
    sample = _Survey._make(values[drawn] for values in known)

    with progress_bar("passes") as advance:

        def solve(log_scale: float, root: float, places: _Survey = sample) -> Powers:
            advance(next(counter), _MOST_PASSES)
            return powers_at(changed_site(site, log_scale, root), tx, places.positions_m, method)

        response = ResponseSurface(solve)
        for level in (-1, 0):  # A denser forest costs far more, so it waits until the data ask for it.
            response.add_level(level)
        has_power = response.is_reached()
        survey, searched = sample.only(has_power), drawn[has_power]
        with single_blas_thread():
            model, best, ends, is_trading = _search(response, has_power, survey, frequency, albedo, held)
        last = solve(best.values[0], best.values[1], known)

    modelled_db, curves_db = (
        last.loss_db + free_space_db(known.distance_m, frequency) + best.values[2],
        best.loss_db(model),
    )
    is_solved = np.isfinite(last.error_db[searched] + modelled_db[searched])
    modelled_db[searched] = np.where(is_solved, modelled_db[searched], curves_db)
    is_reached, block = np.isfinite(modelled_db), np.full(len(modelled_db), math.nan)
    block[is_reached] = blocks_of(known.positions_m[is_reached, :2])
    models = {CALIBRATED: model} | baselines(survey.distance_m, survey.depth_m, frequency)
    scored = survey.loss_db, survey.at_least, block[searched].astype(np.intp)
    held_out = {name: held_out_residuals(one, *scored) for name, one in models.items()}
    used = np.flatnonzero(is_known)[is_reached]

    def spread_out(values: FloatArray) -> FloatArray:
        everywhere = np.full(len(given.loss_db), math.nan)
        everywhere[used] = values[is_reached]
        return everywhere

    roots = np.clip(ends[1], 0, 1)
    intervals = {
        "extinction_per_m": site.forests[0].extinction_per_m * np.exp(ends[0]),
        "albedo": 1 - roots[::-1] ** 2,
        "offset_db": np.array(ends[2]),
    }
    undetermined = [name for name, pair in zip(intervals, ends, strict=True) if np.isinf(pair).any()]
    density = None
    if isinstance(start := scene._cached_site.forests[0], Trees):
        density, intervals["density"] = start.density * math.exp(best.values[0]), start.density * np.exp(ends[0])
        undetermined += ["density"] * ("extinction_per_m" in undetermined)
    scores = {name: rms_db(residual, survey.at_least) for name, residual in held_out.items()}
    stray_db = (modelled_db[searched] - curves_db)[~survey.at_least]
    tuned = changed_site(site, *best.values[:2]).with_forests(lambda forest: forest.replace(frequency_ghz=frequency))
    result = Calibration(
        scene=Scene._on(tuned),
        tx=tx,
        frequency_ghz=frequency,
        diffraction=method.diffraction,
        polarisation=method.polarisation,
        density=density,
        method=WAVE_METHOD if method.diffraction else None,
        extinction_scale=math.exp(best.values[0]),
        offset_db=float(best.values[2]) if held is None else held,
        intervals={name: (float(low), float(high)) for name, (low, high) in intervals.items()},
        undetermined=tuple(undetermined),
        rms_db=rms_db(survey.loss_db - curves_db, survey.at_least),
        held_out_rms_db=scores,
        positions_m=given.positions_m,
        path_loss_db=given.loss_db,
        at_least=given.at_least,
        modelled_db=spread_out(modelled_db),
        block=np.nan_to_num(spread_out(block), nan=-1).astype(np.intp),
        passes=next(counter),
        searched_places=len(searched),
        cautions=(
            *_place_cautions(is_known, is_reached),
            *_parameter_cautions(ends, float(best.values[2]) if held is None else 0, is_trading=is_trading),
            *_solver_cautions(stray_db, last.error_db[is_reached & ~known.at_least], method.tolerance_db),
        ),
    )
    for caution in result.cautions:
        warn(caution)
    if result.winner != CALIBRATED:
        warn(result._verdict())
    return result


def _checked(
    positions_m: ArrayLike, path_loss_db: ArrayLike, at_least: ArrayLike | None, floor_loss_db: float | None
) -> tuple[FloatArray, FloatArray, Mask]:
    """Copies, with the floor applied."""
    loss = real_vector("path_loss_db", path_loss_db, _PATH_LOSS)
    check_limit("the number of places, which larger local means (--cell-m) lower,", len(loss), FIT_POINTS)
    positions = np.array(real_values("positions_m", positions_m, COORDINATE))
    if positions.shape != (len(loss), 3):
        raise ValueError(
            f"positions_m must have a row of x, y and height for each of the {len(loss):,} losses, "
            f"got shape {positions.shape}"
        )
    real_values("the height in positions_m", positions[:, 2], HEIGHT)
    bound = np.zeros(len(loss), dtype=bool) if at_least is None else as_array("at_least", at_least, "b", "booleans")
    if bound.shape != loss.shape:
        raise ValueError(f"at_least must have one value for each of the {len(loss):,} losses, got shape {bound.shape}")
    floor = math.inf if floor_loss_db is None else real_scalar("floor_loss_db", floor_loss_db, Range(0.0, math.inf))
    return positions, np.minimum(loss, floor), bound | (loss >= floor)


def _search(
    response: ResponseSurface, places: Mask, survey: _Survey, frequency: float, albedo: float, offset_db: float | None
) -> tuple[LossModel, Fitted, list[Limits], bool]:
    """Add levels of extinction until they span its interval, or the passes run out.

    Gives the model, its fit, the three intervals, and whether the offset trades against the forest.
    """
    data, free_db = (survey.loss_db, survey.at_least), free_space_db(survey.distance_m, frequency)
    start, unit = np.array([0, math.sqrt(1 - albedo)]), np.array([LEVEL_STEP, ALBEDO_ROOTS[1] - ALBEDO_ROOTS[0]])
    while True:
        levels, excess_db = response.levels, response.excess_db(places)
        scales = LEVEL_STEP * np.linspace(levels[0], levels[-1], 2 * len(levels) - 1)
        model = LossModel(
            lambda point, excess_db=excess_db: free_db + excess_db(point),  # type: ignore[misc]
            list(itertools.product(scales, np.linspace(ALBEDO_ROOTS[0], ALBEDO_ROOTS[-1], 7))),
            [(scales[0], scales[-1]), (ALBEDO_ROOTS[0], ALBEDO_ROOTS[-1])],
            UNLIMITED if offset_db is None else (offset_db, offset_db),
            lambda point: _PENALTY * float(np.sum(((point - start) / unit) ** 2)),
        )
        best = fit_model(model, *data)
        threshold = deviance_thresholds(model, best, *data, survey.positions_m[:, :2])
        ends = [interval(model, best, 0, threshold[0], *data)]
        beyond = zip((levels[0] - 1, levels[-1] + 1), ends[0], strict=True)
        wanted = [level for level, end in beyond if math.isinf(end) or len(levels) < _FEWEST_LEVELS]
        if not wanted or len(levels) == _MOST_LEVELS:
            break
        response.add_level(min(wanted, key=lambda level: abs(level * LEVEL_STEP - best.values[0])))
    ends.append(interval(model, best, 1, threshold[1], *data))
    if offset_db is not None:
        return model, best, [*ends, model.offset_limits], False
    known = model._replace(starts=[], limits=[(value, value) for value in best.values[:2]])
    free, narrow = (interval(one, best, 2, threshold[2], *data) for one in (model, known))
    return model, best, [*ends, free], bool(np.ptp(free) > _TRADE_OFF_WIDENING * np.ptp(narrow))


def _place_cautions(is_known: Mask, is_reached: Mask) -> Iterator[str]:
    if count := np.count_nonzero(~is_known):
        yield (
            f"{count:,} of {len(is_known):,} places are left out, as the way to them is off the rasters or crosses a "
            'place with no data; if such places are open ground, read the rasters with missing="open"'
        )
    if count := np.count_nonzero(~is_reached):
        yield f"{count:,} of {len(is_known):,} places are left out, as the scene gives them no power at all"


def _parameter_cautions(ends: list[Limits], fitted_offset_db: float, *, is_trading: bool) -> Iterator[str]:
    sides = ("lower", "upper"), ("upper", "lower"), ("lower", "upper")
    searched = "", f" between {ALBEDO_LIMITS[0]:g} and {ALBEDO_LIMITS[1]:g}", ""
    for name, pair, words, span in zip(("extinction", "albedo", "offset"), ends, sides, searched, strict=True):
        if missing := sorted(word for word, end in zip(words, pair, strict=True) if math.isinf(end)):
            yield f"the {name} is undetermined: the search{span} found no {' or '.join(missing)} limit to it"
    if is_trading:
        yield (
            "the offset trades against the forest's parameters, so use the forest only with its offset; measure more "
            "places in clear view of the mast or, if the link budget is known, give offset_db=0 (--offset-db 0)"
        )
    if abs(fitted_offset_db) > _LARGE_OFFSET_DB:
        yield f"the offset is {fitted_offset_db:+.1f} dB; check the link budget, the frequency and the antennas"


def _solver_cautions(stray_db: FloatArray, error_db: FloatArray, tolerance_db: float) -> Iterator[str]:
    if (count := np.count_nonzero(np.isinf(error_db))) > len(error_db) / 10:
        yield f"at {count:,} places with an exact loss the power is too faint or rare to find, so the fit is rough"
    if (stray := math.sqrt(np.mean(stray_db**2))) > 1 + tolerance_db:
        yield (
            f"the solver differs by {stray:.1f} dB RMS from the curves that were searched; calibrate again from this "
            "result's scene, with a smaller tolerance_db"
        )
