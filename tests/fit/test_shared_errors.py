import numpy as np
import pytest
import xarray as xr
from scipy.stats import sem, t

from pyforest import Forest, fit
from pyforest._fit.problem import Placement
from pyforest._fit.sharing import _nests
from pyforest._fit.variance import ErrorStructure, LinearisedFit

TRUTH = Forest(0.2, 0.85, 0.7, 6, model="zero-order")
DEPTH, ANGLE = np.array([[10.0], [20], [30], [45], [60]]), np.linspace(-20, 20, 41)
SCANS = {"depth_m": DEPTH, "angle_deg": ANGLE, "beamwidth_deg": 2}
REPEATS = {"depth_m": DEPTH[::2, :, None], "angle_deg": np.repeat(ANGLE[20::3, None], 10, axis=1), "beamwidth_deg": 2}
WALK = {"depth_m": np.linspace(2, 60, 200), "beamwidth_deg": 2}
KNOWN = {"extinction_per_m": 0.2, "albedo": 0.85, "forward_fraction": 0.7, "lobe_width_deg": 6}
QUICKLY = {"model": "zero-order", "starts": 2}
EVERY_OPTION = {"robust": True, "offset": True, "noise_floor_db": 45, "weights": np.resize([1, 0.8, 0], 41)}


def offsets(generator, shape):
    return generator.normal(0, 1, (*shape[:-1], 1))


def correlated(generator, shape):
    steps = np.arange(shape[-1])
    return generator.normal(0, 1, shape) @ np.linalg.cholesky(0.8 ** np.abs(steps - steps[:, None])).T


def measured(place, shared=None, seed=0):
    generator, loss = np.random.default_rng(seed), TRUTH.loss_db(**place)
    return loss + generator.normal(0, 0.5, loss.shape) + (shared(generator, loss.shape) if shared else 0)


def width(result, name="extinction_per_m"):
    return np.ptp(result.intervals[name])


@pytest.mark.parametrize(
    ("place", "shared", "options", "words"),
    [
        (SCANS, offsets, {}, "within each scan"),
        (SCANS, offsets, EVERY_OPTION, "within each scan"),
        (SCANS, correlated, {}, "between neighbouring angles"),
        (REPEATS, offsets, {}, "among repeats at one place"),
        (WALK, correlated, {"fixed": {"forward_fraction": 0.7, "lobe_width_deg": 6}}, "between neighbouring depths"),
    ],
)
@pytest.mark.long
def test_intervals_hold_the_truth_under_shared_errors(place, shared, options, words):
    """The short form of benchmarks/coverage.py. A share of 95% gives under 16 of 20 once in 400."""
    held, named = np.zeros(3), 0
    for seed in range(20):
        result = fit(loss_db=measured(place, shared, seed), **place, **QUICKLY, **options)
        link = result.predict(45, beamwidth_deg=2)
        ends = [result.intervals["extinction_per_m"], result.intervals["albedo"], (link.low_db, link.high_db)]
        truths = [0.2, 0.85, TRUTH.loss_db(45, beamwidth_deg=2)]
        held += [low <= truth <= high for truth, (low, high) in zip(truths, ends, strict=True)]
        named += words in " ".join(str(result).split())
    assert held.min() >= 16
    assert named >= 16


def test_independent_noise_draws_no_caution():
    assert sum(bool(fit(loss_db=measured(SCANS, seed=seed), **SCANS, **QUICKLY).cautions) for seed in range(20)) <= 3


def test_the_order_of_the_points_does_not_matter():
    columns = np.broadcast_arrays(DEPTH, ANGLE, measured(SCANS, correlated))
    depth, angle, loss = np.random.default_rng(0).permutation(np.reshape(columns, (3, -1)), axis=1)
    shuffled = fit(depth, loss, angle_deg=angle, beamwidth_deg=2, **QUICKLY)
    assert width(shuffled) == pytest.approx(width(fit(loss_db=columns[2], **SCANS, **QUICKLY)), rel=0.02)


def test_copies_of_the_points_add_nothing():
    loss = measured(SCANS)
    copied = fit(loss_db=np.array([loss] * 9), **SCANS, **QUICKLY)
    assert width(copied) == pytest.approx(width(fit(loss_db=loss, **SCANS, **QUICKLY)), rel=0.1)


def test_the_likelihood_and_covariance_match_dense_algebra():
    generator = np.random.default_rng(0)
    depth, angle = generator.choice(np.geomspace(5, 60, 9), 150), generator.choice([-9.0, -2, 0, 1, 5], 150)
    weight, errors, seen = generator.uniform(0.2, 2, 150), generator.normal(0, 1, 150), generator.random(150) < 0.9
    directions = np.linalg.qr(generator.normal(1, 1, (150, 3)))[0]
    structure = ErrorStructure(
        LinearisedFit(errors, directions, weight, seen), next(_nests(Placement(depth, 2.0, angle, 0.0)))
    )
    apart, turned = np.abs(depth - depth[:, None]), np.abs(angle - angle[:, None])
    shared = (apart == 0) * (0.3 * (turned == 0) + 2 * np.exp(-turned / 4) + 0.7) + 1.5 * np.exp(-apart / 10)
    whole = np.eye(150) + np.sqrt(np.outer(weight, weight)) * shared
    inverse, x, y, dof = np.linalg.inv(whole[seen][:, seen]), directions[seen], errors[seen], seen.sum() - 3
    left = y - x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)
    noise = left @ inverse @ left / dof
    deviance = np.linalg.slogdet(x.T @ inverse @ x)[1] - np.linalg.slogdet(inverse)[1] + dof * (np.log(noise) + 1)
    unknowns = np.log([0.3, 2, 4, 0.7, 1.5, 10])
    assert structure.deviance(unknowns) == pytest.approx((deviance, noise), rel=1e-10)
    np.testing.assert_allclose(structure.covariance(unknowns), noise * directions.T @ whole @ directions, rtol=1e-10)


def test_a_calibration_alone_gets_students_interval_over_the_scans():
    loss = measured(SCANS, offsets)
    result = fit(loss_db=loss, fixed=KNOWN, offset=True, **SCANS, **QUICKLY)
    means = (loss - TRUTH.loss_db(**SCANS)).mean(axis=1)
    assert width(result, "offset_db") == pytest.approx(2 * t.ppf(0.975, 4) * sem(means), rel=0.03)


def test_groups_that_the_geometry_does_not_show():
    place = SCANS | {"depth_m": np.array([DEPTH] * 4)}
    loss = measured(place) + np.reshape([-1.5, -0.5, 0.5, 1.5], (4, 1, 1))
    days = np.reshape(["Mon", "Tue", "Wed", "Thu"], (4, 1, 1))
    options = {"loss_db": loss, "fixed": KNOWN, "offset": True, **place, **QUICKLY}
    plain, grouped = fit(**options), fit(groups=days, **options)
    assert grouped.forest == plain.forest
    means = (loss - TRUTH.loss_db(**place)).mean(axis=(1, 2))
    # The prior that keeps the groups' variance from zero costs half a degree of freedom.
    assert width(grouped, "offset_db") == pytest.approx(2 * t.ppf(0.975, 2.5) * sem(means) * (3 / 2.5) ** 0.5, rel=0.03)
    assert "within each group" in grouped.cautions[0]
    pairs = [("site", day) for day in np.broadcast_to(days, loss.shape).flat]
    for labels in (pairs, iter(pairs), days.tolist()):
        assert fit(groups=labels, **options) == grouped


@pytest.mark.long
def test_a_few_points_that_hint_at_sharing_say_so():
    place = SCANS | {"depth_m": DEPTH[::2], "angle_deg": ANGLE[20::3]}
    results = [fit(loss_db=measured(place, offsets, seed), **place, **QUICKLY) for seed in range(20)]
    assert any("may be shared within each scan" in " ".join(result.cautions) for result in results)


@pytest.mark.parametrize(
    "groups", ["depth", 3, [], [1, 2], [None] * 41, [np.nan] * 41, [{}] * 41, {1, 2}, np.ma.masked_less(ANGLE, 0)]
)
def test_bad_groups(groups):
    with pytest.raises(ValueError, match=r"^groups "):
        fit(loss_db=measured(SCANS), groups=groups, **SCANS, **QUICKLY)


def test_labelled_groups_are_matched_by_name():
    depth, angle = xr.DataArray([10.0, 30, 60, 80], dims="place"), xr.DataArray([0.0, 2, 4, 11], dims="turn")
    options = {"beamwidth_deg": 2, "angle_deg": angle, "model": "zero-order", "starts": 2}
    loss = Forest(0.2, 0.85, 0.7, 6, model="zero-order").loss_db(depth, beamwidth_deg=2, angle_deg=angle, labelled=True)
    loss += np.random.default_rng(0).normal(0, 0.5, (4, 4))
    by_name, by_position = (fit(depth, loss, groups=g, **options) for g in (depth, depth.values[:, np.newaxis]))
    assert by_name.intervals == by_position.intervals
