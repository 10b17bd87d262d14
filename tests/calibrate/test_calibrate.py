"""Calibration to synthetic surveys of a small stand."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from pyforest import Antenna, Forest, Scene, Stand, ValidityWarning, calibrate, read_calibration
from pyforest._calibrate import calibrating
from pyforest._calibrate.held_out import baselines, blocks_of, held_out_residuals
from pyforest._calibrate.intervals import deviance_thresholds, interval
from pyforest._calibrate.loss_model import UNLIMITED, LossModel, fit_model
from pyforest._calibrate.response import changed_site
from pyforest._fit.censored import rms_db
from pyforest._solve.method import Method
from pyforest._solve.places import powers_at

TX, TRUTH, START = Antenna((0, 0, 5)), Forest(0.15, 0.8, 0.7, 25), Forest(0.3, 0.6, 0.7, 25)
QUICK = {"frequency_ghz": 2, "diffraction": False, "tolerance_db": 2}
PLACES = np.array([(x, y, 1.5) for x in range(5, 55, 6) for y in range(-18, 19, 6)], dtype=float)
DISTANCE_M = np.linalg.norm(PLACES - TX.position_m, axis=1)


def stand(forest):
    return Scene([Stand.box(forest, x_m=(20, 55), y_m=(-22, 22), top_m=12)])


def true_loss_db(scene, places):
    powers = powers_at(scene._cached_site, TX, places, Method(2, diffraction=False, seed=1))
    return powers.loss_db + 38.468 + 20 * np.log10(powers.distance_m)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        return calibrate(*arguments, **QUICK | options)


@pytest.fixture(scope="module")
def result():
    measured = true_loss_db(stand(TRUTH), PLACES) + 4 + np.random.default_rng(0).normal(size=len(PLACES))
    return quietly(stand(START), TX, PLACES, measured, floor_loss_db=np.quantile(measured, 0.8))


def test_a_wrong_start_predicts_other_places_past_the_floor(result):
    others = PLACES + np.array([2.5, 2.5, 0])
    error = true_loss_db(result.scene, others) + result.offset_db - (true_loss_db(stand(TRUTH), others) + 4)
    assert np.sqrt(np.mean(error**2)) < 1
    assert result.offset_db == pytest.approx(4, abs=1)
    assert result.at_least.mean() == pytest.approx(0.2, abs=0.02)
    assert result.passes <= 30
    assert result.held_out_rms_db["calibrated scene"] < result.held_out_rms_db["log-distance"]


def test_the_result_is_kept_and_drawn(result, tmp_path):
    result.save(tmp_path / "site.json")
    saved = read_calibration(tmp_path / "site.json")
    assert (saved.forest, saved.offset_db, saved.diffraction) == (result.forest, result.offset_db, False)
    with pytest.raises(FileExistsError):
        result.save(tmp_path / "site.json")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert sum(len(dots.get_offsets()) for dots in result.plot().axes[0].collections) == len(PLACES)


def test_the_report_says_when_a_log_distance_law_wins():
    measured = 35 + 32 * np.log10(DISTANCE_M) + np.random.default_rng(0).normal(0, 0.5, len(PLACES))
    with pytest.warns(ValidityWarning) as caught:
        found = calibrate(stand(START), TX, PLACES, measured, **QUICK)
    assert "The log-distance law wins" in str(found)
    assert any("log-distance law wins" in str(warning.message) for warning in caught)
    assert found.held_out_rms_db["log-distance"] == pytest.approx(0.5, abs=0.15)


def test_a_survey_with_one_depth_names_what_it_leaves_open():
    places = np.array([(40, y, 1.5) for y in np.linspace(-3, 3, 24)])
    found = quietly(
        stand(TRUTH.replace(extinction_per_m=0.02)), TX, places, 85 + np.random.default_rng(0).normal(0, 3, 24)
    )
    assert {"extinction_per_m", "albedo"} <= set(found.undetermined)
    assert found.intervals["albedo"] == (0, 1)
    assert "The offset trades against" in str(found)
    assert found.passes <= 30


def test_several_forests_keep_their_ratios():
    stands = [Stand.box(f, x_m=(x, x + 5), y_m=(0, 5), top_m=9) for f, x in ((TRUTH, 0), (Forest(0.3, 0.5, 0, 9), 9))]
    first, second = changed_site(Scene(stands)._cached_site, np.log(2), np.sqrt(0.5)).forests
    found = first.extinction_per_m, first.albedo, second.extinction_per_m, second.albedo
    assert found == pytest.approx((0.3, 0.5, 0.6, 0.2))


def test_the_censored_fit_is_scipys():
    values = np.random.default_rng(0).normal(100, 5, 200)
    loss, bound = np.minimum(values, 102), values > 102
    mean, spread = stats.norm.fit(stats.CensoredData.right_censored(loss, bound))
    found = fit_model(LossModel(lambda _: np.zeros(200)), loss, bound)
    assert (found.values[0], found.spread_db) == pytest.approx((mean, spread), abs=2e-3)
    assert rms_db(loss - mean, bound) == pytest.approx(spread, abs=2e-3)


def test_whole_blocks_are_held_out():
    ground = np.repeat([(x, y) for x in range(16) for y in range(8)], 2, axis=0).astype(float)
    block = blocks_of(ground)
    assert [np.ptp(ground[block == number], axis=0).tolist() for number in range(8)] == [[3, 3]] * 8
    loss = np.where(block == 0, 7.0, 0.0) + np.resize([0.1, -0.1], len(block))
    residual = held_out_residuals(LossModel(lambda _: np.zeros(256)), loss, np.zeros(256, dtype=bool), block)
    assert (residual[block == 0].mean(), residual[block > 0].mean()) == pytest.approx((7, -1), abs=1e-3)


def test_each_rival_fits_its_own_law_through_a_floor():
    depth = np.random.default_rng(0).uniform(15, 60, len(PLACES))
    free = 38.468 + 20 * np.log10(DISTANCE_M)
    laws = {"constant": free + 9, "log-distance": 1.6 * free, "loss per metre": free + 0.4 * depth}
    laws["Weissberger"] = free + 1.33 * 2**0.284 * depth**0.588 - 3
    for name, model in baselines(DISTANCE_M, depth, 2).items():
        floor = np.quantile(laws[name], 0.7)
        found = fit_model(model, np.minimum(laws[name], floor), laws[name] > floor)
        assert found.loss_db(model) == pytest.approx(laws[name], abs=0.05)


def test_intervals_hold_the_truth_under_correlated_errors():
    generator, held, naive = np.random.default_rng(0), 0, 0
    ground = generator.uniform(0, 200, (80, 2))
    shadows = 3 * np.linalg.cholesky(np.exp(-cdist(ground, ground) / 30))
    model = LossModel(lambda slope: slope[0] * (ground[:, 0] - 100) / 10, [[0.0]], [(-9, 9)], UNLIMITED)
    for _ in range(60):
        values = model.curve([1]) + shadows @ generator.normal(size=80)
        data = np.minimum(values, 6), values > 6
        best = fit_model(model, *data)
        rise = fit_model(model._replace(starts=[[1.0]], limits=[(1, 1)]), *data).deviance - best.deviance
        held += rise < deviance_thresholds(model, best, *data, ground)[0]
        naive += rise < 3.84
    assert held >= 52  # A true 95% gives fewer once in 300 times.
    assert naive < 45


def test_an_interval_is_the_textbooks():
    loss = np.random.default_rng(0).normal(100, 5, 50)
    model, data = LossModel(lambda _: np.zeros(50)), (loss, np.zeros(50, dtype=bool))
    half = loss.std() * np.sqrt(np.expm1(4 / 50))
    found = interval(model, fit_model(model, *data), 0, 4, *data)
    assert found == pytest.approx((loss.mean() - half, loss.mean() + half), abs=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path_loss_db": np.full(len(PLACES), -90)}, "received level"),
        ({"positions_m": PLACES[:, :2]}, "row of x, y and height"),
        ({"positions_m": PLACES * [-1, 1, 1]}, "no path crosses any foliage"),
        ({"positions_m": np.tile(PLACES[-1], (len(PLACES), 1))}, "16 or more different places, got 1"),
        ({"at_least": [True]}, "one value for each"),
        ({"floor_loss_db": 20}, '63 mean "at least"'),
        ({"scene": Scene([])}, "no path crosses any foliage"),
        ({"tx": (0, 0, 5)}, "must be of type Antenna"),
    ],
)
def test_bad_input_is_refused_before_any_pass(change, message, monkeypatch):
    monkeypatch.delattr(calibrating, "powers_at")
    given = {"scene": stand(START), "tx": TX, "positions_m": PLACES, "path_loss_db": np.full(len(PLACES), 90)}
    with pytest.raises(ValueError, match=message):
        calibrate(**given | change, **QUICK)
