import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyforest import thesis


def nodes_and_weights(n):
    mu = -np.cos(np.arange(n + 1) * np.pi / n)
    weight = np.r_[(1 + mu[1]) / 2, (mu[2:] - mu[:-2]) / 2, (1 + mu[1]) / 2]
    return mu[(n + 1) // 2 :], weight[(n + 1) // 2 :]


def test_the_listing_case():
    s = thesis.eigenvalues(2, 0.95, 0.8)
    steady = [0.07940907, 0.2363039, 0.3874646, 0.52918482, 0.65792302, 0.77034901]
    steady += [0.86337459, 0.93417482, 0.98020222, 0.99864248, 1.38971115]
    assert s.shape == (15, 11)
    np.testing.assert_allclose(s[0], steady, atol=5e-8, rtol=0)
    np.testing.assert_allclose(s[1, [0, -1]], [0.07475401 - 0.00033416j, 0.9999808 - 0.00016684j], atol=5e-8)


def test_the_kernels_weights_are_the_published_ones():
    # Under weak scattering a root leaves its node by W P mu / 2.
    nodes, albedo = thesis.eigenvalues(2, 0, 0)[0].real, 1e-7
    weight = 2 * (thesis.eigenvalues(2, albedo, 0)[0].real - nodes) / (albedo * nodes)
    np.testing.assert_allclose(weight[[0, -1]], [0.14862551, 0.00558459], atol=5e-8, rtol=0)
    assert 2 * weight.sum() == pytest.approx(2, abs=1e-6)


@given(st.floats(0.1, 100), st.floats(0.05, 0.999), st.floats(0, 0.95), st.sampled_from([1, 3, 15, 21, 63]))
def test_every_root_solves_the_equation_once(period, albedo, alpha, n):
    s = thesis.eigenvalues(period, albedo, alpha, harmonics=4, n=n)
    mu, weight = nodes_and_weights(n)
    reduced = albedo * (1 - alpha) / (1 + 2j * np.pi * np.arange(4) / period - albedo * alpha)
    residual = 1 - reduced[:, None] * (weight / (1 - (mu / s[..., None]) ** 2)).sum(axis=-1)
    assert np.abs(residual).max() < 1e-6
    np.testing.assert_allclose(np.prod((mu / s) ** 2, axis=1), 1 - reduced, rtol=1e-10)
    assert (np.diff(s.real, axis=1) >= 0).all()


@pytest.mark.parametrize(("albedo", "alpha"), [(0, 0.5), (0.5, 1), (1, 1)])
def test_without_background_scattering_the_roots_are_the_nodes(albedo, alpha):
    np.testing.assert_allclose(thesis.eigenvalues(2, albedo, alpha), [nodes_and_weights(21)[0]] * 15, atol=1e-15)


def test_at_albedo_one_a_single_root_is_infinite():
    s = thesis.eigenvalues(2, 1, 0.5)
    assert s[0, -1] == np.inf
    np.testing.assert_allclose(s.ravel()[:10], thesis.eigenvalues(2, 1 - 1e-10, 0.5)[0, :10], atol=1e-9)
    assert np.isfinite(s).sum() == s.size - 1


@pytest.mark.parametrize("albedo", [0, 0.95, 1])
def test_single_precision_roots_give_the_full_precision_pulse(albedo):
    roots = thesis.eigenvalues(2, albedo, 0.8).astype(np.complex64)
    expected = thesis.pulse_power(2, 30, albedo, 0.8).total
    given_roots = thesis.pulse_power(2, 30, albedo, 0.8, eigenvalues=roots).total
    np.testing.assert_allclose(given_roots, expected, rtol=0, atol=1e-12 * expected.max())


def test_roots_of_another_case_are_refused_with_what_they_determine():
    with pytest.raises(ValueError, match=r"expected 0.791667, found 0.444444.*expected 0.38, found 4$"):
        thesis.pulse_power(2, 30, 0.95, 0.8, eigenvalues=thesis.eigenvalues(10, 0.5, 0.2))


@pytest.mark.parametrize("damage", [np.nan, 0, np.inf, "repeat"])
def test_one_bad_root_is_refused(damage):
    roots = thesis.eigenvalues(2, 0.95, 0.8)
    roots[1, 4] = roots[1, 3] if damage == "repeat" else damage
    with pytest.raises(ValueError, match="eigenvalues do not solve"):
        thesis.pulse_power(2, 30, 0.95, 0.8, eigenvalues=roots)
