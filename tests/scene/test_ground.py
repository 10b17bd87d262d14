"""The wave over real ground, against reference values and closed forms."""

import math

import numpy as np
import pytest
from crests import fresnel, wedge
from scenes import DOME, GROUND, both_ways, places_of, profile_of, wave_of
from waves import decibels, fock, four_rays, two_rays

from pyforest import Antenna, Forest, Scene, Soil, Stand, ValidityWarning

SMOOTH, SEA = Soil(roughness_m=0), Soil(80, 5, 0)
EACH_POLARISATION = pytest.mark.parametrize("polarisation", ["vertical", "horizontal"])


def losses_db(scene, frequency_ghz, polarisation, length_m, tx_m, rx_m):
    """Of the coherent part, from each end."""
    ends = Antenna((0, 0, tx_m)), Antenna((length_m, 0, rx_m))
    links = both_ways(scene, *ends, frequency_ghz=frequency_ghz, polarisation=polarisation)
    return [decibels(link.coherent**0.5) for link in links]


def plain(soil):
    return Scene([], soil=soil, air_db_per_km=0)


def is_near(loss_db, amplitude, tolerance_db=0.5):
    """In a null the loss is very sensitive, so there an error of 1% of the free-space field passes too."""
    return abs(loss_db - decibels(amplitude)) < tolerance_db or abs(0.1 ** (loss_db / 20) - abs(amplitude)) < 0.01


@pytest.mark.parametrize(("row", "range_m", "height_m", "expected_db"), places_of(GROUND))
def test_reference_places(row, range_m, height_m, expected_db):
    found = losses_db(profile_of(row), *wave_of(row).values(), range_m, row["tx_height_m"], height_m)
    is_plain = not (row["hills_m"] or row["wood"] or row["soil"]["roughness_m"])
    assert found == pytest.approx([expected_db] * 2, abs=0.5 if is_plain else 1.5)


def test_the_closed_forms_meet_the_reference_places():
    """Two rays are an asymptote, which is 0.1 dB out at 30 wavelengths."""
    for row in GROUND.values():
        for range_m, height_m, expected_db in [] if row["hills_m"] or row["wood"] else row["places"]:
            case = Soil(**row["soil"]), *wave_of(row).values(), range_m, row["tx_height_m"], height_m
            amplitude = fock(*case) if row["method"] == "creeping waves" else sum(two_rays(*case))
            assert decibels(amplitude) == pytest.approx(expected_db, abs=0.15)


@pytest.mark.parametrize("polarisation", ["vertical"])
@pytest.mark.parametrize("soil", [SMOOTH, Soil(4, 0.001, 0), SEA, Soil()], ids=["smooth", "dry", "sea", "rough"])
def test_two_rays_at_any_frequency_from_a_metre_on(soil, polarisation):
    random, misses = np.random.default_rng(0), []
    for case in np.exp(random.uniform(np.log([0.03, 1, 1, 0.5]), np.log([100, 400, 40, 10]), (50, 4))).tolist():
        amplitude = sum(two_rays(soil, case[0], polarisation, *case[1:]))
        found = losses_db(plain(soil), case[0], polarisation, *case[1:])
        if not all(is_near(loss, amplitude, 1.5 if soil.roughness_m else 0.5) for loss in found):
            misses.append((case, found, decibels(amplitude)))
    assert not misses


@EACH_POLARISATION
@pytest.mark.parametrize("soil", [SMOOTH, SEA], ids=["land", "sea"])
@pytest.mark.parametrize(
    "case",
    [
        (0.03, 20e3, 10, 2),
        (0.03, 100e3, 30, 10),
        (0.15, 100e3, 100, 10),
        (0.868, 50e3, 30, 2),
        (5.8, 40e3, 20, 10),
        (100, 20e3, 5, 3),
    ],
    ids=str,
)
def test_past_the_horizon_it_is_focks_series(soil, polarisation, case):
    expected = decibels(fock(soil, case[0], polarisation, *case[1:]))
    assert losses_db(plain(soil), case[0], polarisation, *case[1:]) == pytest.approx([expected] * 2, abs=0.5)


@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 28])
@pytest.mark.parametrize("v", [-1.2, 0, 1])
def test_a_thin_wall_is_a_knife_edge(frequency_ghz, v):
    """The four rays can cancel, so the 1.5 dB allowed on hills is of their sum in power."""
    zone_m = math.sqrt(0.299792458 / frequency_ghz * 600)
    height_m = 1.5 * zone_m
    top_m, mirror = height_m + v * zone_m / 3, Soil(conductivity_s_per_m=1e8, roughness_m=0)
    wall = Scene.from_profile([0, 199.9, 200, 200.1, 600], [0, 0, top_m, 0, 0], soil=mirror, air_db_per_km=0)
    rays = four_rays(frequency_ghz, 200, top_m, 600, height_m, height_m)
    found = 0.1 ** (np.array(losses_db(wall, frequency_ghz, "horizontal", 600, height_m, height_m)) / 20)
    assert found == pytest.approx(abs(rays.sum()), abs=(10 ** (1.5 / 20) - 1) * np.linalg.norm(rays))


@pytest.mark.parametrize(("cliff_m", "beyond_m"), [(10, 30), (30, 30), (30, 100), (60, 30), (60, 60), (60, 200)])
def test_the_foot_of_a_cliff_is_in_its_edges_shadow(cliff_m, beyond_m):
    """By the uniform theory of diffraction, with the receiver's image. The wedge is turned to stand on its base."""
    turn, soil = np.exp(0.25j * np.pi), (15 + 0.104j, True)
    ends = [beyond_m + 1j * (height_m - cliff_m) for height_m in (1.5, -1.5)]
    direct, image = (
        wedge(18.19, (10j - 200) * turn, end * turn, 0, np.pi / 4, *soil) / np.sqrt(200 + abs(end)) for end in ends
    )
    expected = decibels((direct + fresnel(soil[0], np.angle(ends[1]), True) * image) * abs(ends[0] + 200 - 10j))
    found = losses_db(
        Scene.from_profile([0, 200, 200.01, 500], [cliff_m, cliff_m, 0, 0], soil=SMOOTH),
        0.868,
        "vertical",
        200 + beyond_m,
        10,
        1.5,
    )
    assert found == pytest.approx([expected] * 2, abs=2)


@pytest.mark.parametrize("slope", [0.05, 0.3])
@pytest.mark.parametrize(("length_m", "tx_m", "rx_m"), [(30, 2, 1.5), (300, 10, 1.5), (1000, 2, 2)])
def test_a_sloping_plane_is_a_level_one_turned(slope, length_m, tx_m, rx_m):
    cosine = 1 / math.hypot(1, slope)
    along_m = length_m / cosine + (rx_m - tx_m) * slope * cosine
    amplitude = sum(two_rays(SMOOTH, 0.868, "vertical", along_m, tx_m * cosine, rx_m * cosine))
    hillside = Scene.from_profile([0, 1000], [0, 1000 * slope], soil=SMOOTH, air_db_per_km=0)
    found = losses_db(hillside, 0.868, "vertical", length_m, tx_m, rx_m)
    assert found == pytest.approx([decibels(amplitude)] * 2, abs=0.5)


@pytest.mark.parametrize("frequency_ghz", [0.03, 0.868, 100])
@pytest.mark.parametrize("aside_m", [0, 1e-6, 0.01, 1, 10])
def test_straight_down_from_a_mast(frequency_ghz, aside_m):
    case = frequency_ghz, "horizontal", aside_m, 30, 1.5
    assert losses_db(plain(SMOOTH), *case) == pytest.approx([decibels(sum(two_rays(SMOOTH, *case)))] * 2, abs=0.5)


@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 5.8])
@pytest.mark.parametrize("range_m", [1500])
def test_from_the_edge_of_a_cliff_over_the_sea(frequency_ghz, range_m):
    """The mast's height is then the cliff's and its own. The earth's bulge lowers both ends."""
    coast = Scene.from_profile([0, 0.5, 1, 2000], [60, 60, 0, 0], soil=SEA, air_db_per_km=0)
    bounce_m = range_m * 70 / 73
    heights_m = 70 - bounce_m**2 / 17e6, 3 - (range_m - bounce_m) ** 2 / 17e6
    amplitude = sum(two_rays(SEA, frequency_ghz, "vertical", range_m, *heights_m))
    found = losses_db(coast, frequency_ghz, "vertical", range_m, 10, 3)
    assert found == pytest.approx([decibels(amplitude)] * 2, abs=1.5)


@pytest.mark.parametrize("share", [0.1, 0.3, 1])
@pytest.mark.parametrize(
    "case", [(0.15, 3000, 30, 10), (0.868, 1000, 1.5, 1.5), (0.868, 500, 20, 2), (28, 500, 5, 2)], ids=str
)
def test_great_roughness_takes_the_reflection_away(share, case):
    """Up to bumps as high as the lower antenna."""
    soil = Soil(roughness_m=share * case[-1])
    expected = decibels(sum(two_rays(soil, case[0], "vertical", *case[1:])))
    assert losses_db(plain(soil), case[0], "vertical", *case[1:]) == pytest.approx([expected] * 2, abs=1.5)


@pytest.mark.parametrize(("width_deg", "tilt_deg"), [(30, 0), (8, -5), (3, -2), (3, -4.5), (10, 6)])
@pytest.mark.parametrize("length_m", [40, 300, 2000])
def test_a_beam_weights_the_direct_and_the_reflected_wave(width_deg, tilt_deg, length_m):
    rays = two_rays(SMOOTH, 5.8, "horizontal", length_m, 20, 4)
    off_axis_deg = np.degrees(np.arctan(np.array([-16, -24]) / length_m)) - tilt_deg
    amplitude = np.sqrt(np.maximum(0.5 ** ((2 * off_axis_deg / width_deg) ** 2), 1e-3)) @ rays
    mast = Antenna((0, 0, 20), beamwidth_deg=width_deg, sidelobe_db=30, azimuth_deg=90, elevation_deg=tilt_deg)
    links = both_ways(plain(SMOOTH), mast, Antenna((length_m, 0, 4)), frequency_ghz=5.8, polarisation="horizontal")
    assert [link.loss_db for link in links] == pytest.approx([decibels(amplitude)] * 2, abs=0.5)


def test_the_air_adds_its_loss_by_the_kilometre():
    ends = Antenna((0, 0, 20)), Antenna((2000, 0, 10))
    standard, none = (Scene([], air_db_per_km=rate).link(*ends, frequency_ghz=60) for rate in (None, 0))
    assert standard.loss_db - none.loss_db == pytest.approx(2 * 15, rel=0.05)
    assert standard.ground_loss_db == pytest.approx(standard.loss_db)
    assert standard.total == pytest.approx(0.1 ** (standard.loss_db / 10))


def test_the_ground_loss_is_that_of_the_link_with_no_trees():
    ends, wood = (
        (Antenna((0, 0, 10)), Antenna((200, 0, 2))),
        Stand.box(Forest(0.1, 0, 0.5, 20), (50, 90), (-99, 99), 15),
    )
    link = Scene([wood], soil=SMOOTH).link(*ends, frequency_ghz=0.868)
    expected = decibels(sum(two_rays(SMOOTH, 0.868, "vertical", 200, 10, 2)))
    assert link.ground_loss_db == pytest.approx(expected, abs=0.5)
    assert link.ground_loss_db < 0 < link.loss_db


def test_a_loss_past_100_db_is_a_bound_and_says_so():
    with pytest.warns(ValidityWarning, match="more than the 100 dB .* lower bound"):
        link = DOME.link(Antenna((0, 0, 2)), Antenna((2000, 0, 2)), frequency_ghz=5.8)
    assert (link.loss_db, link.error_db) == (pytest.approx(100), math.inf)
    assert "at least this" in str(link)


@pytest.mark.parametrize(("frequency_ghz", "length_m"), [(0.15, 100e3), (0.868, 70e3), (5.8, 50e3)])
def test_a_loss_short_of_the_bound_is_still_resolved(frequency_ghz, length_m):
    case = frequency_ghz, "vertical", length_m, 2, 2
    expected = decibels(fock(SMOOTH, *case))
    assert 80 < expected < 100
    assert losses_db(plain(SMOOTH), *case) == pytest.approx([expected] * 2, abs=0.5)
