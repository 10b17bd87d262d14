"""Long links in woods, where the wave lights the trees and the walks carry what they scatter."""

import math

import numpy as np
import pytest
from scenes import LINKS, WOODS, both_ways, built, places_of, profile_of, wave_of
from waves import decibels, two_rays, wavenumber

from pyforest import Antenna, Forest, Scene, Soil, Stand, Trees

WOOD = Forest(0.04, 0.6, 0.4, 60)
BY_FREQUENCY = {0.433: Trees("conifer"), 2.4: Forest(0.05, 0.7, 0.5, 40), 28: Forest(0.1, 0.95, 0.9, 53)}
QUICK = {"frequency_ghz": 0.868, "tolerance_db": 0.5}


def level_wood(forest, top_m=20, **options):
    return Scene([Stand.box(forest, (-500, 4000), (-2000, 2000), top_m)], **options)


@pytest.mark.parametrize(("row", "range_m", "height_m", "expected_db"), places_of(WOODS))
def test_reference_places(row, range_m, height_m, expected_db):
    ends = Antenna((0, 0, row["tx_height_m"])), Antenna((range_m, 0, height_m))
    ahead, back = both_ways(profile_of(row), *ends, tolerance_db=0.3, **wave_of(row))
    for link in (ahead, back):
        assert link.error_db <= 0.3
        assert (-math.inf if row.get("upper_bound") else expected_db - 1.5) < link.loss_db < expected_db + 1.5
    assert ahead.loss_db == pytest.approx(back.loss_db, abs=1 + math.hypot(ahead.error_db, back.error_db))


@pytest.mark.parametrize(
    "name", [pytest.param("tower over a wood", marks=pytest.mark.long), "drone over crowns and trunks", "one tree"]
)
@pytest.mark.filterwarnings("ignore:300 GHz is past")
def test_where_rays_hold_it_meets_their_reference(name):
    (scene, tx, rx), (expected_db, error_db) = built(name), LINKS[name]["loss_db"]
    scene = Scene(scene.stands, soil=Soil(roughness_m=10), air_db_per_km=0)
    # In our range the treetops reflect the tower's grazing wave, which rays do not know. It alone is run above it.
    for link in both_ways(scene, tx, rx, frequency_ghz=300 if name == "tower over a wood" else 28, tolerance_db=0.3):
        assert link.loss_db == pytest.approx(expected_db, abs=3 * math.hypot(error_db, link.error_db) + 0.03)


def test_a_thin_lossless_wood_scatters_once_and_hardly_dims_the_wave():
    """Far from both antennas, a small stand gives its volume x extinction x phase function."""
    stand = Stand.box(Forest(0.001, 1, 1, 20), (490, 510), (-10, 10), top_m=60, base_m=40)
    scene, ends = Scene([stand], soil=Soil(roughness_m=10)), (Antenna((0, 0, 50)), Antenna((1000, 0, 50)))
    link, peak = scene.link(*ends, **QUICK), 4 * math.log(2) / (math.pi * math.radians(20) ** 2)
    assert link.loss_db == pytest.approx(0, abs=0.2)
    diffuse = link.coherent / 10 ** (link.channel.k_factor_db / 10)
    assert diffuse == pytest.approx(8000 * 0.001 * peak * 1000**2 / 500**4, rel=0.1)


def test_as_a_wood_thins_it_becomes_bare_ground():
    smooth = Soil(roughness_m=0)
    link = level_wood(Forest(1e-6, 1, 0.4, 60), soil=smooth).link(Antenna((0, 0, 2)), Antenna((500, 0, 1.5)), **QUICK)
    assert link.loss_db == pytest.approx(decibels(sum(two_rays(smooth, 0.868, "vertical", 500, 2, 1.5))), abs=0.5)


def test_the_scattered_power_vanishes_with_the_albedo():
    ends = Antenna((0, 0, 30)), Antenna((1000, 0, 10))
    none, little, twice = (level_wood(WOOD.replace(albedo=albedo)).link(*ends, **QUICK) for albedo in (0, 0.01, 0.02))
    assert (none.diffuse, none.error_db) == (0, 0)
    assert none.coherent == little.coherent == twice.coherent
    assert twice.diffuse / little.diffuse == pytest.approx(2, rel=0.3)


def largest_kink_db(links):
    """How far a loss lies from the mean of its neighbours', beyond three standard errors."""
    loss, error = np.array([(link.loss_db, link.error_db) for link in links]).T
    assert np.isfinite(error).all()
    return np.max(np.abs(np.diff(loss, 2)) / 2 - 3 * np.sqrt(np.convolve(error**2, [0.25, 1, 0.25], "valid")))


@pytest.mark.long
@pytest.mark.parametrize("frequency_ghz", BY_FREQUENCY)
def test_two_handhelds_walking_apart(frequency_ghz):
    scene = level_wood(BY_FREQUENCY[frequency_ghz], air_db_per_km=0)
    options = {"frequency_ghz": frequency_ghz, "tolerance_db": 1}
    extinction = scene._site_at(frequency_ghz, "vertical").forests[0].extinction_per_m
    ranges_m = np.geomspace(10, 3000, 32)
    links = [scene.link(Antenna((0, 0, 1.5)), Antenna((x, 0, 1.5)), **options) for x in ranges_m]
    loss, error = np.array([(link.loss_db, link.error_db) for link in links]).T
    assert (error <= 1).all()
    # Past the ground's fringes the loss grows at every step, and never by more than the direct ray's does.
    step_db, noise_db = np.diff(loss), 3 * np.hypot(error[1:], error[:-1])
    assert (-noise_db < step_db)[ranges_m[1:] > 50].all()
    assert (step_db < np.maximum(4.343 * extinction * np.diff(ranges_m), 3) + noise_db).all()
    # The curve has one true knee, where the way over the treetops takes over. There its slope falls, and only there.
    assert (np.diff(loss, 2) / 2 < 2 + noise_db[1:]).all()
    is_far = ranges_m * extinction > (70 if frequency_ghz > 6 else 30)
    near, far = np.array(links)[ranges_m * extinction < 14], np.array(links)[is_far]
    assert max(largest_kink_db(near), largest_kink_db(far)) < 2
    assert near[-1].loss_db < far[0].loss_db
    loss, error, ranges_m = loss[is_far], error[is_far], ranges_m[is_far]
    # Far apart, the wave over level treetops loses 20 dB a decade more than free space does.
    # The round earth adds the first term of Fock's function for a soft surface, 2 dB at 28 GHz and 3 km.
    reduced = ranges_m * (wavenumber(frequency_ghz) / (2 * (4 / 3 * 6371e3) ** 2)) ** (1 / 3)
    loss -= decibels(1 - math.sqrt(math.pi) / 2 * 1j**0.5 * reduced**1.5)
    (slope, _), covariance = np.polyfit(np.log10(ranges_m), loss, 1, w=1 / error, cov="unscaled")
    # The trees that scatter stand some tens of metres nearer than the antennas, which steepens it by 1 or 2.
    assert slope == pytest.approx(20, abs=2 + 3 * math.sqrt(covariance[0, 0]))


@pytest.mark.long
def test_power_diffuses_at_one_rate_through_fifty_free_paths():
    """In a layer, diffusion settles to one mode, which spreads as a cylinder and fades exponentially."""
    scene, ranges_m = level_wood(Forest(0.25, 0.9, 0.7, 25), air_db_per_km=0), np.array([80, 140, 200])
    ends = [(Antenna((0, 0, 1.5)), Antenna((x, 0, 1.5))) for x in ranges_m]
    loss_db = [scene.link(*pair, frequency_ghz=28, tolerance_db=0.7).loss_db for pair in ends] + 15 * np.log10(ranges_m)
    assert np.diff(loss_db, 2).item() == pytest.approx(0, abs=4)


@pytest.mark.long
@pytest.mark.parametrize("frequency_ghz", BY_FREQUENCY)
def test_a_mast_rising_through_the_treetops(frequency_ghz):
    scene, options = level_wood(BY_FREQUENCY[frequency_ghz]), {"frequency_ghz": frequency_ghz, "tolerance_db": 1}
    forest = scene._site_at(frequency_ghz, "vertical").forests[0]
    skin_m = 1 / math.sqrt(wavenumber(frequency_ghz) * forest.extinction_per_m)  # A grazing wave dies over this depth.
    heights_m = 20 + skin_m * np.arange(-4, 4, 0.5)
    links = [scene.link(Antenna((0, 0, z)), Antenna((500, 0, 1.5)), **options) for z in heights_m]
    assert largest_kink_db(links) < 2
    assert links[0].loss_db > links[-1].loss_db + 10


@pytest.fixture(scope="module")
def handhelds():
    return level_wood(WOOD).link(Antenna((0, 0, 2)), Antenna((1000, 0, 1.5)), **QUICK)


def test_the_channel_of_a_long_link_is_rayleighs_with_the_delays_of_both_ends(handhelds):
    channel = handhelds.channel
    assert channel.loss_db == pytest.approx(handhelds.loss_db)
    assert channel.k_factor_db < -10
    assert channel.fade_margin_db(0.99) == pytest.approx(-10 * math.log10(-math.log(0.99)), abs=0.1)
    # Each end is a mean free path or two from the treetops, and light takes 83 ns over one.
    assert 83 < channel.mean_delay_ns < 6 * 83
    # A gateway over the trees leaves one end's detour, so about half the mean delay and half the variance.
    gateway = level_wood(WOOD).link(Antenna((0, 0, 30)), Antenna((1000, 0, 1.5)), **QUICK).channel
    assert channel.mean_delay_ns == pytest.approx(2 * gateway.mean_delay_ns, rel=0.2)
    assert channel.rms_delay_spread_ns == pytest.approx(math.sqrt(2) * gateway.rms_delay_spread_ns, rel=0.2)


def test_one_seed_gives_the_same_bits_for_any_workers(handhelds):
    assert level_wood(WOOD).link(Antenna((0, 0, 2)), Antenna((1000, 0, 1.5)), workers=3, **QUICK) == handhelds


@pytest.mark.long
def test_a_beam_under_the_canopy_is_turned_up_to_the_lit_treetops():
    scene, tx, rx = level_wood(WOOD), Antenna((0, 0, 30)), Antenna((1500, 0, 1.5), beamwidth_deg=30)
    turned = scene.best_pointing(tx, rx, **QUICK)
    assert turned.azimuth_deg == pytest.approx(270, abs=10)
    assert 15 < turned.elevation_deg < 60
    assert scene.link(tx, turned, **QUICK).loss_db < scene.link(tx, rx, **QUICK).loss_db - 3
