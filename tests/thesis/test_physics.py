"""Checks that owe nothing to the dissertation."""

import numpy as np
import pytest
from reference import table
from scipy.integrate import trapezoid

from pyforest import thesis

BEAM_SOLID_ANGLE = np.pi * 0.012**2
H = table("h_function")


def intensity(depth, albedo, alpha, mu, **options):
    """The background's specific intensity, for unit incident flux."""
    return thesis.scan_power(depth, albedo, alpha, np.arccos(mu), **options).background / BEAM_SOLID_ANGLE


def background_flux(depth, albedo, alpha, n, route="fast"):
    """Net, into the forest."""
    mu = -np.cos(np.linspace(0, np.pi, n + 1))
    return 2 * np.pi * trapezoid(mu * intensity(depth, albedo, alpha, mu, n=n, route=route), mu)


@pytest.mark.parametrize("albedo", np.unique(H.albedo))
def test_reflection_converges_on_chandrasekhars_law(albedo):
    rows = H[(H.albedo == albedo) & (H.mu >= 0.1)]
    law = albedo * rows.H[-1] * rows.H / (4 * np.pi * (1 + rows.mu))
    errors = [np.abs(intensity(0, albedo, 0, -rows.mu, n=n) / law - 1).max() for n in (21, 81, 321)]
    assert errors[0] < 0.012  # The listing's N. The error then falls nearly as 1/N**2.
    assert errors[1] < errors[0] / 8
    assert errors[2] < errors[1] / 8


@pytest.mark.parametrize("route", ["fast", "lapack"])
@pytest.mark.parametrize("n", [5, 21])
@pytest.mark.parametrize("alpha", [0, 0.8])
@pytest.mark.parametrize("depth", [0, 0.3, 5, 40])
def test_at_albedo_one_all_that_goes_in_comes_back(depth, alpha, n, route):
    still_near_the_axis = np.exp(-(1 - alpha) * depth)
    assert background_flux(depth, 1, alpha, n, route) + still_near_the_axis == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("depth", [0.3, 5, 40])
def test_forward_scattering_loses_no_flux(depth):
    angle = np.linspace(0, 2.5, 20001)
    power = thesis.scan_power(depth, 1, 1, angle, terms=None)
    flux = trapezoid(2 * np.pi * angle * power.total, angle) / BEAM_SOLID_ANGLE
    assert flux == pytest.approx(1, abs=2e-5)  # The error of this quadrature over the beam.


@pytest.mark.parametrize("route", ["fast", "lapack"])
def test_a_pure_absorber_follows_beers_law(route):
    depth, angle = np.array([[0], [0.5], [30]]), np.array([0, 0.012, 0.05, np.pi])
    power = thesis.scan_power(depth, 0, 0.5, angle, route=route)
    np.testing.assert_allclose(power.total, np.exp(-depth - (angle / 0.012) ** 2), rtol=1e-13)
    assert not power.forward.any()
    assert not power.background.any()


@pytest.mark.parametrize("order", [0, 1])
def test_a_pure_absorber_only_delays_and_weakens_a_pulse(order):
    power = thesis.pulse_power(2, 3.3, 0, 0.5, order=order)
    sharpness = 4 * np.sqrt(5)
    from_centres = (power.time[:, np.newaxis] - 3.3) / 2 - np.arange(-3, 3)
    train = sharpness / np.sqrt(np.pi) * np.exp(-((sharpness * from_centres) ** 2)).sum(axis=1)
    np.testing.assert_allclose(power.total, np.exp(-3.3) * train, rtol=0, atol=1e-12)


def test_a_nearly_pure_absorber_scatters_once():
    albedo, depth = 1e-8, 2.0
    mu = -np.cos(np.pi * np.arange(21) / 21)
    once = (np.exp(-depth) - np.where(mu > 0, np.exp(-depth / np.abs(mu)), 0)) / (1 - mu)
    np.testing.assert_allclose(intensity(depth, albedo, 0, mu), albedo / (4 * np.pi) * once, rtol=1e-6)
