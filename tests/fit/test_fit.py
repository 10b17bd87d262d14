import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from disort import disort_loss

from pyforest import Forest, ModelError, ValidityWarning, fit, read_measurements, species

NAMES = ("extinction_per_m", "albedo", "forward_fraction", "lobe_width_deg")
DEPTH, ANGLE = np.array([[10.0], [30], [60]]), np.array([0.0, 1, 2, 4, 7, 11, 16, 25])
SCAN = {"depth_m": DEPTH, "beamwidth_deg": 2, "angle_deg": ANGLE}
TRUTH = Forest(0.2, 0.85, 0.7, 10)
QUICK = Forest(0.2, 0.85, 0.7, 6, model="zero-order")
CONIFERS = Path(__file__).parents[3] / "shared" / "data" / "conifers_28ghz.csv"


def values(forest):
    return np.array([getattr(forest, name) for name in NAMES])


def noisy(forest, seed=0, **place):
    loss = forest.loss_db(**(place or SCAN))
    return loss + np.random.default_rng(seed).normal(0, 0.5, loss.shape)


def covers(result, forest):
    return np.array([low <= getattr(forest, name) <= high for name, (low, high) in list(result.intervals.items())[:4]])


@pytest.fixture(scope="module")
def result():
    return fit(loss_db=noisy(TRUTH), frequency_ghz=28, **SCAN)


@pytest.mark.long
def test_recovery_from_another_solvers_scans():
    generator, recovered = np.random.default_rng(0), 0
    for _ in range(10):
        truth = Forest(*generator.uniform([0.08, 0.5, 0.3, 4], [0.4, 0.97, 0.9, 40]))
        streams = 16 * int(np.ceil(60 / truth.lobe_width_deg) + 2)
        found = fit(loss_db=disort_loss(truth, DEPTH.ravel(), 2, ANGLE, streams=streams), **SCAN)
        recovered += np.allclose(values(found.forest), values(truth), rtol=0.01, atol=0)
    assert recovered >= 9


@pytest.mark.long
def test_intervals_cover_the_truth():
    """The short form of benchmarks/coverage.py."""
    results = [fit(loss_db=noisy(TRUTH, seed), starts=2, **SCAN) for seed in range(20)]
    assert not any(result.undetermined for result in results)
    assert (np.sum([covers(result, TRUTH) for result in results], axis=0) >= 17).all()


def test_an_interval_ends_where_the_refitted_misfit_meets_the_t_bound(result):
    from scipy.stats import t

    for end in result.intervals["albedo"]:
        held = fit(loss_db=noisy(TRUTH), fixed={"albedo": end}, starts=2, **SCAN)
        assert np.sqrt(20 * (held.rms_db**2 / result.rms_db**2 - 1)) == pytest.approx(t.ppf(0.975, 20), rel=0.03)


@pytest.mark.filterwarnings("ignore::pyforest.ValidityWarning")
@pytest.mark.parametrize("fixed", [None, {"lobe_width_deg": 5.724}])
def test_set_b_does_not_determine_the_extinction(fixed):
    place = {"depth_m": 13, "beamwidth_deg": 1.2, "angle_deg": np.r_[-15:-8, 9:16]}
    found = fit(loss_db=noisy(species("orchard 1 tree"), **place), model="zero-order", fixed=fixed, **place)
    assert "extinction_per_m" in found.undetermined
    assert "another depth" in " ".join(str(found).split())


@pytest.mark.skipif(not CONIFERS.exists(), reason="the conifer measurements are not distributed with the project")
def test_real_conifers():
    data = read_measurements(CONIFERS)
    with pytest.warns(ValidityWarning, match="too wide"):
        found = fit(data.depth_m, data.loss_db, beamwidth_deg=10, model="zero-order")
    assert found.rms_db <= 19.15
    assert {"extinction_per_m", "lobe_width_deg"} <= set(found.undetermined)
    assert "say little" in str(found)


def test_the_report(result):
    report = str(result)
    constant = next(line for line in report.splitlines() if "a constant" in line)
    assert f"{noisy(TRUTH).std():.2f} dB" in constant
    for words in (*NAMES, "Weissberger", "COST 235, out of leaf", "Every fitted parameter is determined"):
        assert words in report


def test_the_plot_holds_data_fit_and_residuals(result):
    top, bottom = result.plot().axes
    np.testing.assert_allclose(top.collections[1].get_offsets(), np.c_[ANGLE, noisy(TRUTH)[1]])
    np.testing.assert_allclose(bottom.collections[1].get_offsets()[:, 1], result.residual_db[8:16])
    assert len(top.lines) == 3


def test_predictions(result):
    inside = result.predict([20, 45], beamwidth_deg=5)
    truth = TRUTH.loss_db([20, 45], beamwidth_deg=5)
    assert ((inside.low_db < truth) & (truth < inside.high_db) & (inside.high_db - inside.low_db < 2)).all()
    with pytest.warns(ValidityWarning, match="outside the fitted depths, 10 to 60 m"):
        beyond = pickle.loads(pickle.dumps(result)).predict(150, beamwidth_deg=5)
    assert beyond.low_db < beyond.loss_db < beyond.high_db
    assert beyond.high_db - beyond.low_db > (inside.high_db - inside.low_db).max()


@pytest.mark.filterwarnings("ignore::pyforest.ValidityWarning")
def test_on_axis_data_leave_a_deep_prediction_open():
    place = {"depth_m": np.linspace(5, 60, 12), "beamwidth_deg": 10}
    beyond = fit(loss_db=noisy(QUICK, **place), model="zero-order", **place).predict(150, beamwidth_deg=10)
    assert beyond.low_db < QUICK.loss_db(150, beamwidth_deg=10) < beyond.high_db
    assert beyond.high_db - beyond.low_db > 7


def test_one_seed_gives_one_result_on_any_number_of_workers(result):
    assert fit(loss_db=noisy(TRUTH), frequency_ghz=28, workers=2, **SCAN) == result


@pytest.mark.parametrize("count", [1, 3, 4])
def test_fixed_parameters(count):
    fixed = {name: getattr(QUICK, name) for name in NAMES[:count]}
    found = fit(loss_db=QUICK.loss_db(**SCAN), model="zero-order", fixed=fixed, **SCAN)
    np.testing.assert_allclose(values(found.forest), values(QUICK), rtol=1e-4)
    assert found.intervals["extinction_per_m"] == (0.2, 0.2)
    assert found.predict(20, beamwidth_deg=2).high_db == pytest.approx(QUICK.loss_db(20, beamwidth_deg=2), abs=0.05)


def test_an_unknown_calibration():
    found = fit(loss_db=QUICK.loss_db(**SCAN) - 17, model="zero-order", offset=True, **SCAN)
    np.testing.assert_allclose([*values(found.forest), found.offset_db], [*values(QUICK), -17], rtol=1e-3)


def test_weights_and_the_robust_loss_each_tame_wild_points():
    loss, weights = noisy(QUICK), np.ones((3, 8))
    loss[0, 0] += 25
    loss[2, 5] -= 20
    weights[0, 0], weights[2, 5] = 0, 1e-6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        pulled = fit(loss_db=loss, model="zero-order", **SCAN)
    assert not np.allclose(values(pulled.forest), values(QUICK), rtol=0.1)
    for options in ({"weights": weights}, {"robust": True}):
        found = fit(loss_db=loss, model="zero-order", **options, **SCAN)
        np.testing.assert_allclose(values(found.forest), values(QUICK), rtol=0.06)


def test_points_at_the_noise_floor_do_not_bias_the_fit():
    clipped = np.minimum(noisy(QUICK), 40)
    found = fit(loss_db=clipped, model="zero-order", noise_floor_db=40, **SCAN)
    assert (clipped == 40).sum() > 5
    assert covers(found, QUICK).all()
    assert found.rms_db < 0.7


def test_a_finite_stand():
    stand = Forest(0.2, 0.95, 0.7, 25, thickness_m=40)
    found = fit(loss_db=stand.loss_db(**SCAN), thickness_m=40, starts=3, **SCAN)
    np.testing.assert_allclose([*values(found.forest), found.forest.thickness_m], [*values(stand), 40], rtol=1e-3)


@pytest.mark.parametrize("model", ["first-order", "p833"])
def test_the_on_axis_models(model):
    place = {"depth_m": np.linspace(2, 120, 15)[:, None], "beamwidth_deg": [2, 15]}
    truth = Forest(0.2, 0.85, 0.7, 6, model=model)
    np.testing.assert_allclose(
        values(fit(loss_db=truth.loss_db(**place), model=model, **place).forest), values(truth), rtol=0.01
    )
    with pytest.raises(ModelError, match="angle_deg"):
        fit(loss_db=noisy(QUICK), model=model, **SCAN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss_db": np.full((3, 8), np.nan)}, "loss_db must"),
        ({"loss_db": np.ones(5)}, "depth_m has shape"),
        ({"fixed": {"alpha": 0.5}}, "each name in fixed"),
        ({"fixed": {"albedo": 2}}, "albedo must"),
        ({"fixed": {"offset_db": 0}, "offset": True}, "offset=True fits the offset"),
        ({"weights": np.eye(3, 8)}, "3 usable points"),
        ({"noise_floor_db": 0}, "0 usable points"),
        ({"weights": -1}, "weights must"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**{"loss_db": noisy(QUICK), **SCAN, **options})


@pytest.mark.filterwarnings("ignore::pyforest.ValidityWarning")
def test_a_first_order_interval_is_open_only_where_the_power_can_go_negative():
    # With one unknown, the forests that fit are those in its interval, and can all be tried.
    place, depths = {"depth_m": np.arange(4, 44, 4.0), "beamwidth_deg": 10}, np.arange(20, 400, 2.0)
    known = {"extinction_per_m": 0.2, "albedo": 0.8, "forward_fraction": 0.95}
    truth = Forest(**known, lobe_width_deg=30, model="first-order")
    result = fit(loss_db=noisy(truth, **place), model="first-order", fixed=known, **place)
    lobes = np.linspace(*result.intervals["lobe_width_deg"], 20)[:, np.newaxis]
    weakest = Forest(**known, lobe_width_deg=lobes, model="first-order").power(depths, beamwidth_deg=10).total.min(0)
    shown = result.forest.power(depths, beamwidth_deg=10).total > 0
    high, weakest = result.predict(depths[shown], beamwidth_deg=10).high_db, weakest[shown]
    assert 0 < np.sum(weakest < 0) < len(weakest)
    assert np.isinf(high).tolist() == (weakest < 0).tolist()
    assert high[:10] == pytest.approx(-10 * np.log10(weakest[:10]), abs=0.05)


@pytest.mark.filterwarnings("ignore::pyforest.ValidityWarning")
def test_the_report_asks_about_losses_of_the_wrong_sign():
    assert "Is each loss positive" in str(fit(loss_db=-noisy(QUICK), model="zero-order", **SCAN))
