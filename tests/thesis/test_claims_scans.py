"""What Part II says about its figures and tables. docs/claims.md gives each verdict."""

from functools import cache

import numpy as np
import pytest
from reference import db
from scipy.optimize import least_squares

from pyforest import thesis
from pyforest.thesis._cases import CAPTURE_DEVIATIONS, CAPTURE_START, all_cases
from pyforest.thesis._orchard import recomputed_table

ANGLE = np.arange(151) / 500
TRUTH = all_cases()["2-6"][0].forest
REPORTED_ERRORS = {50: (0.005, 0.026, 0.007), 100: (0.005, 0.0025, 0.0015)}


@cache
def curves(number):
    """A family's three totals in dB, from the axis to 0.3 rad."""
    data = thesis.figure(number).data[150:]
    assert data.angle_rad == pytest.approx(ANGLE)
    return db(np.array([data[name] for name in data.dtype.names[1:]]))


def parts(number, angle):
    return [thesis.scan_power(*case.forest, angle) for case in all_cases()[number]]


def successes(candidates=50, start=CAPTURE_START, deviations=CAPTURE_DEVIATIONS, **options):
    """How many of ten seeds come as near to the truth as the dissertation's run did."""
    synthetic = db(thesis.scan_power(*TRUTH, thesis.SCAN_ANGLES).total)
    runs = [
        thesis.capture(thesis.SCAN_ANGLES, synthetic, start, deviations, candidates=candidates, seed=seed, **options)
        for seed in range(1, 11)
    ]
    errors = np.abs(np.array([(run.depth, run.albedo, run.alpha) for run in runs]) - TRUTH)
    return (errors <= REPORTED_ERRORS[candidates]).all(axis=1).sum()


def test_c26_a_narrow_lobe_stands_on_a_flat_floor():
    assert np.ptp(curves("2-1")[:, ANGLE >= 0.25], axis=1).max() < 0.26
    assert (curves("2-1")[:, 0] - curves("2-1")[:, -1]).min() > 30


def test_c27_with_depth_the_peak_falls_and_the_floor_rises_then_falls():
    assert curves("2-1")[:, 0] == pytest.approx([-0.4, -4.3, -43.2], abs=0.06)
    assert curves("2-1")[:, -1] == pytest.approx([-57.6, -50.6, -74.1], abs=0.06)


def test_c28_the_axis_is_coherent_and_the_floor_is_background():
    assert min(power.coherent / power.total for power in parts("2-1", 0.0)) > 0.95
    assert min(power.background / power.total for power in parts("2-1", 0.3)) > 0.95


def test_c29_the_narrow_lobe_leads_beside_the_axis_but_not_on_it():
    crossings = [(0.0343, 0.1419), (0.0288, 0.1425), (0.0211, 0.1503)]  # Of reference_outputs/equations.py.
    for power, (first, last) in zip(parts("2-1", ANGLE), crossings, strict=True):
        leading = power.forward > np.maximum(power.coherent, power.background)
        assert (leading == ((first < ANGLE) & (last > ANGLE))).all()
        assert power.forward[0] / power.total[0] < 0.05


def test_c30_albedo_lifts_the_floor_and_not_the_peak():
    low, _, high = curves("2-2")
    assert (high - low)[[0, -1]].tolist() == [pytest.approx(0.015, abs=0.001), pytest.approx(5.9, abs=0.06)]


def test_c31_alpha_moves_power_to_within_0_2_rad():
    steps = np.diff(curves("2-3"), axis=0)
    assert (steps[:, ANGLE < 0.175] > 0).all()
    assert (steps[:, ANGLE > 0.2] < 0).all()
    assert steps[:, -1].sum() == pytest.approx(-5.8, abs=0.06)


def test_c32_depth_matters_most():
    depth, albedo, alpha = (np.ptp(curves(number), axis=0) for number in ("2-1", "2-2", "2-3"))
    assert [depth.max(), albedo.max(), alpha.max()] == pytest.approx([43, 6, 7], abs=0.5)
    assert alpha[0] == pytest.approx(0.06, abs=0.006)
    assert ANGLE[albedo.argmax()] > 0.2


def test_c33_the_stated_sampling_gives_41_points():
    size = np.degrees(np.abs(thesis.SCAN_ANGLES)).round(6)
    assert (np.count_nonzero(size >= 5), np.count_nonzero(size < 5)) == (22, 19)


def test_c34_fourteen_points_reach_15_degrees_and_not_12():
    size = np.degrees(np.abs(thesis.SCAN_ANGLES)).round(6)
    assert [np.count_nonzero((size >= 9) & (size <= last)) for last in (12, 15)] == [8, 14]


def test_c35_the_three_tree_extinction_rounds_to_0_11():
    assert recomputed_table()["σt (1/m)"][1] == pytest.approx(0.112, abs=0.0005)


def test_c36_table_2_2_recomputed():
    assert recomputed_table() == {
        "W": pytest.approx([0.92, 0.82, 0.76, 0.833], abs=0.0005),
        "α": pytest.approx([0.026, 0.155, 0.766, 0.316], abs=0.0005),
        "σt (1/m)": pytest.approx([0.252, 0.112, 0.100, 0.155], abs=0.0005),  # Printed: 0.24 for one tree.
        "σs (1/m)": pytest.approx([0.232, 0.092, 0.076, 0.133], abs=0.0005),  # Printed: a mean of 0.125.
        "σA (1/m)": pytest.approx([0.020, 0.020, 0.024, 0.021], abs=0.0005),  # Printed: 0.023 for eight.
    }


def test_c37_the_trends_with_depth():
    set_a_depth = 4.46
    assert set_a_depth > all_cases()["2-10"][0].depth
    table = {name.split()[0]: np.array(row[:3]) for name, row in recomputed_table().items()}
    for falling in (table["W"], table["σt"], table["σs"], -table["α"]):
        assert (np.diff(falling) < 0).all()
    assert np.ptp(table["σA"]) < 0.004


@pytest.mark.parametrize("candidates", [50, 100])
def test_c38_the_listings_search_recovers_the_truth_and_the_texts_does_not(candidates):
    assert successes(candidates) >= 9
    assert successes(candidates, search="triples", cost="absolute-linear") == 0


def test_c39_equal_deviations_serve():
    assert successes(deviations=(0.5, 0.5, 0.5)) >= 9
    assert successes(deviations=(0.5 * 10, 0.5, 0.5)) >= 8  # Half of each range, with depth up to 10.


def test_c40_a_far_start_needs_a_wide_deviation():
    assert successes(start=(9, 0.9, 0.9)) >= 7
    assert successes(start=(9, 0.9, 0.9), deviations=(0.5, 0.5, 0.5)) == 0


def test_c41_the_peak_is_coherent_behind_1_and_3_trees_but_not_8():
    powers = [parts(number, 0.0)[0] for number in ("2-12", "2-10", "2-11")]
    assert [power.coherent / power.total for power in powers] == pytest.approx([0.996, 0.975, 0.22], abs=0.005)


@pytest.mark.parametrize("depth", [1.09, 2, 4])
def test_c42_the_background_alone_does_not_determine_the_depth(depth):
    angle = np.radians(np.arange(9, 16))
    published = db(parts("2-12", angle)[0].total)

    def gaps(forest):
        return db(thesis.scan_power(depth, *forest, angle).total) - published

    assert np.abs(least_squares(gaps, (0.8, 0.05), bounds=(0, 0.95)).fun).max().round(3) <= 0.025
