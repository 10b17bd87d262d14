import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import db, table
from scipy import special, stats

from pyforest import ValidityWarning, thesis

PARTS = ("coherent", "forward", "background")
fractions = st.floats(0, 1) | st.sampled_from([0, 1e-25, 1e-9, 1 - 1e-12, 1])


@pytest.mark.parametrize("rows", table("thesis_pulse").reshape(4, 10))
def test_reference_pulses(rows):
    case = rows[0]
    pulse = thesis.pulse_power(case.period, case.depth, case.albedo, case.alpha, order=int(case.order))
    np.testing.assert_allclose(pulse.time[:100:10], rows.time)
    for part in PARTS:
        np.testing.assert_allclose(
            getattr(pulse, part)[:100:10], rows[part], rtol=0, atol=1e-9 * np.abs(rows[part]).max()
        )


@pytest.mark.parametrize("route", ["fast", "lapack"])
def test_reference_scans(route):
    rows = table("thesis_scan")
    scan = thesis.scan_power(rows.depth, rows.albedo, rows.alpha, rows.angle, route=route)
    total = sum(rows[part] for part in PARTS)
    for part in PARTS:
        assert (np.abs(getattr(scan, part) - rows[part]) < 1e-9 * total).all()


@pytest.mark.parametrize(
    ("forest", "expected"),
    [
        ((3.45, 0.456, 0.123), [-14.9489, -17.2229, -37.1887, -44.1283, -54.4153, -54.8147]),
        ((4.36, 0.82, 0.155), [-18.8250, -21.0497, -36.0334, -41.9070, -48.7032, -49.0871]),
        ((10.4, 0.76, 0.766), [-38.6271, -39.0640, -40.1170, -41.9575, -46.9538, -52.7973]),
    ],
)
def test_scans_in_decibels(forest, expected):
    scan = thesis.scan_power(*forest, np.radians([0, 0.5, 2, 5, 10, 15]))
    np.testing.assert_allclose(db(scan.total), expected, atol=0.001, rtol=0)


@pytest.mark.parametrize(
    ("case", "record", "time", "expected"),
    [
        ((2, 1, 0.75, 0.2), 11, 0.2, [-52.9029, -75.1295, -51.2719, -48.9904]),
        ((2, 1, 0.75, 0.2), 51, 1.0, [2.6868, -19.5333, -42.2999, 2.7129]),
        ((2, 30, 0.95, 0.8), 1, 0.0, [-123.2586, -52.0488, -56.4407, -50.7014]),
        ((2, 30, 0.95, 0.8), 91, 1.8, [-126.7330, -58.3629, -57.4810, -57.4810]),
    ],
)
def test_pulse_records_in_decibels(case, record, time, expected):
    pulse = thesis.pulse_power(*case)
    found = [abs(getattr(pulse, part)[record - 1]) for part in (*PARTS, "total")]
    assert pulse.time[record - 1] == pytest.approx(time)
    np.testing.assert_allclose(db(found), expected, atol=0.001, rtol=0)


@given(
    st.lists(st.tuples(st.floats(0, 600), fractions, fractions, st.floats(-np.pi, np.pi)), min_size=1, max_size=40),
    st.sampled_from([1, 5, 15, 21, 61]),
    st.sampled_from([1, 10, 30, None]),
)
@pytest.mark.filterwarnings("ignore:.*series is cut short")
def test_the_fast_route_equals_lapack(links, n, terms):
    fast, lapack = (
        thesis.scan_power(*np.transpose(links), n=n, terms=terms, route=route) for route in ("fast", "lapack")
    )
    for part in PARTS:
        np.testing.assert_allclose(getattr(fast, part), getattr(lapack, part), rtol=1e-10, atol=1e-200)


@pytest.mark.parametrize("terms", [5, 30, None])
@pytest.mark.parametrize(("depth", "angle"), [(1e-3, 3.0), (2, 0), (2, 1.5), (30, 0.1), (400, 0), (9000, 2.0)])
@pytest.mark.filterwarnings("ignore:.*series is cut short")
def test_the_series_against_its_terms_summed_plainly(depth, angle, terms):
    m = np.arange(1, 20_000)
    spread = 0.012**2 + np.minimum(m, terms or m) * 0.06**2
    logs = stats.poisson.logpmf(m, 0.99 * depth) + np.log(0.012**2 / spread) - angle**2 / spread
    expected = np.exp(special.logsumexp(logs) - 0.01 * depth)
    assert thesis.scan_power(depth, 0.99, 1, angle, terms=terms).forward == pytest.approx(expected, 1e-9, 1e-300)


@pytest.mark.parametrize("depth", [0, 3])
@pytest.mark.parametrize("albedo", [0, 0.6, 1])
@pytest.mark.parametrize("alpha", [0, 0.6, 1])
def test_the_ends_of_each_range_are_limits(depth, albedo, alpha):
    inside = depth + 1e-13, *np.clip([albedo, alpha], 1e-13, 1 - 1e-13)
    for power in (lambda *f: thesis.scan_power(*f, thesis.SCAN_ANGLES), lambda *f: thesis.pulse_power(2, *f)):
        at_end, near_end = power(depth, albedo, alpha), power(*inside)
        np.testing.assert_allclose(at_end.total, near_end.total, rtol=1e-4, atol=1e-11)
        assert at_end.forward.any() == (depth * albedo * alpha > 0)
        assert at_end.background.any() == (depth * albedo * (1 - alpha) > 0)


def test_the_mean_of_a_zero_order_pulse_is_the_steady_power():
    pulse = thesis.pulse_power(3, 12, 0.9, 0.6, order=0, terms=None)
    assert pulse.total.mean() == pytest.approx(thesis.scan_power(12, 0.9, 0.6, terms=None).total, rel=1e-12)


def test_any_number_of_samples_lies_on_the_same_curve():
    fine, coarse = (thesis.pulse_power(2, 10.3, 0.9, 0.6, samples=count) for count in (70, 7))
    np.testing.assert_allclose(coarse.total, fine.total[::10], rtol=1e-10)


def test_broadcasting_and_scalars():
    depth, albedo = np.linspace(1, 9, 5)[:, None], np.array([0.2, 0.9], dtype=np.float32)
    batch = thesis.scan_power(depth, albedo, 0.5, [[[0.0]], [[0.1]]])
    single = thesis.scan_power(depth[3, 0], albedo[1], 0.5, 0.1)
    assert batch.total.shape == (2, 5, 2)
    assert isinstance(single.total, float)
    assert batch.total[1, 3, 1] == pytest.approx(single.total, rel=1e-14)
    assert thesis.scan_power([], 0.5, 0.5).total.shape == (0,)


@pytest.mark.parametrize("kind", [float, int, np.float64, np.float32, np.array])
def test_one_link_is_the_same_however_its_numbers_come(kind):
    single = thesis.scan_power(kind(7), kind(1), 0.25, kind(-2), lobe=kind(1), terms=None, n=15)
    batch = thesis.scan_power([7], 1, 0.25, -2, lobe=1, terms=None, n=15)
    assert single == thesis.ScanPower(*(getattr(batch, part).item() for part in (*PARTS, "total")))
    assert {type(value) for value in vars(single).values()} == {float}


@pytest.mark.parametrize("bad", [{"angle": 4}, {"depth": 10**400}, {"albedo": True}, {"n": True}, {"route": "slow"}])
def test_one_link_is_checked_like_many(bad):
    thesis.scan_power(1, 1, 0.5, n=1)  # Equal to True, and remembered
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        thesis.scan_power(**{"depth": 1, "albedo": 1, "alpha": 0.5} | bad)


@pytest.mark.parametrize("n", [3, 5, 13, 19, 21, 23, 101])
def test_the_fast_roots_converge_for_every_scattering_ratio(n):
    ratio = np.geomspace(1e-6, 1e8, 29)
    fast, lapack = (
        thesis.scan_power(0.3, ratio / (1 + ratio), 0, 1.0, n=n, route=route).background for route in ("fast", "lapack")
    )
    np.testing.assert_allclose(fast, lapack, rtol=2e-13)


def test_results_are_frozen():
    pulse = thesis.pulse_power(2, 1, 0.5, 0.5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        pulse.total = 0
    with pytest.raises(ValueError, match="read-only"):
        pulse.total[0] = 0


def test_the_scan_angles():
    degrees = np.degrees(thesis.SCAN_ANGLES)
    np.testing.assert_allclose(np.diff(degrees), [1] * 10 + [0.5] * 20 + [1] * 10)
    np.testing.assert_allclose(degrees[[0, 20, 40]], [-15, 0, 15])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, bad) for name in ("depth", "albedo", "alpha", "lobe", "beam") for bad in (-1, np.nan, "1", 1j)],
        *[("albedo", 1.01), ("alpha", np.inf), ("lobe", [0.1, 0.2]), ("n", 20), ("n", 21.0), ("terms", 0)],
    ],
)
def test_bad_arguments_are_named(name, value):
    arguments = {"depth": 1, "albedo": 0.5, "alpha": 0.5, name: value}
    with pytest.raises(ValueError, match=f"^{name} "):
        thesis.scan_power(**arguments)
    with pytest.raises(ValueError, match=f"^{name} "):
        thesis.pulse_power(2, **arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [("period", 0), ("depth", [1, -2]), ("order", 2), ("samples", 0), ("harmonics", 0), ("eigenvalues", [1j])],
)
def test_bad_pulse_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        thesis.pulse_power(**{"period": 2, "depth": 1, "albedo": 0.5, "alpha": 0.5, name: value})


def test_an_error_gives_the_value_its_place_and_a_hint():
    with pytest.raises(ValueError, match=r"between 0 and 1, got 95.0 at index 3; is it a percentage\?"):
        thesis.scan_power(1, [0.1, 0.2, 0.3, 95], 0.5)
    with pytest.raises(ValueError, match=r"depth \(2,\), albedo \(3,\)"):
        thesis.scan_power([1, 2], [0.1, 0.2, 0.3], 0.5)


def test_a_series_cut_short_keeps_the_listings_number_and_warns():
    converged = thesis.pulse_power(2, 50, 0.95, 0.95, terms=None).total.max()
    with pytest.warns(ValidityWarning, match="terms = 29.* 13.8 dB below.*terms=None"):
        assert 10 * np.log10(converged / thesis.pulse_power(2, 50, 0.95, 0.95).total.max()) == pytest.approx(
            14, abs=0.3
        )
    with pytest.warns(ValidityWarning, match="terms = 30.*above"):
        thesis.scan_power([5, 80], 0.99, 0.99)
    with pytest.warns(ValidityWarning, match="terms = 30.*above"):
        thesis.scan_power(80, 0.99, 0.99)


def test_pulses_broadcast():
    depths, albedos = np.array([[0.5], [3], [9]]), [0.5, 0.75]
    found = thesis.pulse_power(2, depths, albedos, 0.8, workers=2)
    loop = [[thesis.pulse_power(2, depth, albedo, 0.8) for albedo in albedos] for [depth] in depths]
    for name in "time", "coherent", "forward", "background", "total":
        expected = [[getattr(one, name) for one in row] for row in loop]
        np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-9, atol=1e-15)
