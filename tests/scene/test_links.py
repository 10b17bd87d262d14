"""Links through scenes, against reference values, other solvers and physical laws."""

import math
import pickle

import numpy as np
import pytest
from scenes import LINKS, built
from scipy.integrate import quad

from pyforest import Antenna, ConvergenceWarning, Forest, Scene, Stand
from pyforest._solve import diffuse, sampling

WOOD = Forest(0.25, 0.9, 0.7, 25)
RAYS = {"frequency_ghz": 28, "diffraction": False, "workers": 2}
# Delays take far longer than a loss. These span 0.4 to 58 ns, with beams and without, and antennas inside and out.
WITH_DELAYS = {"one tree", "horn near the edge", "deep in the orchard", "drone over crowns and trunks", "both inside"}
LONG = {"horn near the edge, deep", "both inside", "tower over a wood"}


def assert_agree(link, loss_db, error_db=0.0, slack_db=0.0):
    assert abs(link.loss_db - loss_db) <= 3 * math.hypot(link.error_db, error_db) + slack_db


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in LINKS])
def test_reference_links(name):
    (scene, tx, rx), row = built(name), LINKS[name]
    link = scene.link(tx, rx, **RAYS)
    assert link.error_db <= 0.1
    assert_agree(link, *row["loss_db"], slack_db=0.03)
    assert link.coherent == pytest.approx(row["direct"], rel=1e-4, abs=0)
    for delay in ("mean_delay_ns", "rms_delay_spread_ns") if name in WITH_DELAYS else ():
        assert getattr(link.channel, delay) == pytest.approx(row[delay][0], rel=0.1, abs=0.05)


@pytest.mark.parametrize(("depth", "beam", "incidence", "angle"), [(20, 10, 0, 0), (12, 60, 50, 0), (15, 20, 30, 25)])
def test_a_very_wide_stand_and_a_distant_source_are_the_slab(depth, beam, incidence, angle):
    scene, rx = Scene([Stand.box(WOOD, (0, 30), (-5000, 5000), top_m=10_000)]), np.array([depth, 0, 5000])
    slant = math.radians(incidence)
    tx = Antenna(rx - 1e6 * np.array([math.cos(slant), math.sin(slant), 0]))
    receiver = Antenna(rx, beamwidth_deg=beam, azimuth_deg=270 - incidence - angle)
    slab = WOOD.replace(thickness_m=30)
    link = scene.link(tx, receiver, tolerance_db=0.03, **RAYS)
    assert_agree(link, slab.loss_db(depth, beamwidth_deg=beam, incidence_deg=incidence, angle_deg=angle))
    if not incidence:
        channel = slab.channel(depth, beamwidth_deg=beam)
        assert link.channel.rms_delay_spread_ns == pytest.approx(channel.rms_delay_spread_ns, rel=0.1)
        assert link.channel.correlation([30, 300]) == pytest.approx(channel.correlation([30, 300]), abs=0.02)
        assert link.channel.taps(2).power[:2] == pytest.approx(channel.taps(2).power[:2], rel=0.05)


@pytest.mark.parametrize(("albedo", "depth"), [(0.5, 1), (0.9, 3), (0.99, 2)])
def test_a_point_source_in_a_large_isotropic_medium(albedo, depth):
    # The Fourier transform of the scattered fluence is W a**2 / (1 - W a), with a = arctan(k) / k.
    def spectrum(k):
        a = math.atan(k) / k if k else 1.0
        return k * albedo * a**2 / (1 - albedo * a)

    expected = math.exp(-depth) + 2 * depth / math.pi * quad(spectrum, 0, np.inf, weight="sin", wvar=depth)[0]
    scene = Scene([Stand.box(Forest(1, albedo, 0, 30), (-500, 500), (-500, 500), top_m=1000)])
    link = scene.link(Antenna((0, 0, 500)), Antenna((depth, 0, 500)), tolerance_db=0.03, **RAYS)
    assert_agree(link, -10 * math.log10(expected))


def test_swapping_turning_and_cutting_change_nothing():
    outline, ends = np.array([(10, -20), (40, -10), (35, 25), (25, 5), (12, 20)]), np.array([(0, 0), (45, 6)])
    cosine, sine = math.cos(2.0), math.sin(2.0)

    def link(outlines, move=lambda points: points, swap=1, seed=0):
        first, second = move(ends)
        tx = Antenna((*first, 5), beamwidth_deg=40, vertical_beamwidth_deg=15, sidelobe_db=20)
        scene = Scene([Stand(WOOD, move(part), top_m=12, base_m=1) for part in outlines])
        return scene.link(*(tx, Antenna.dipole((*second, 2)))[::swap], tolerance_db=0.05, seed=seed, **RAYS)

    whole = link([outline])
    for other in (
        link([outline], swap=-1, seed=1),
        link([outline], lambda points: points @ [[cosine, sine], [-sine, cosine]] + [5e5, 5e6], seed=2),
        link([outline[[0, 3, 4]], outline[:4]], seed=3),
    ):
        assert_agree(other, whole.loss_db, whole.error_db)
        assert other.coherent == pytest.approx(whole.coherent, rel=1e-6)


@pytest.mark.parametrize("extinction", [0.2, 90])
def test_no_albedo_is_beer_and_lamberts_law(extinction):
    scene = Scene([Stand.box(Forest(extinction, 0, 0.7, 25), (10, 50), (-9, 9), top_m=40)])
    link = scene.link(Antenna((0, 0, 1), beamwidth_deg=3), Antenna((80, 0, 61)), **RAYS)
    assert (link.foliage_depth_m, link.diffuse, link.error_db) == (pytest.approx(50), 0, 0)
    assert link.loss_db == pytest.approx(10 * math.log10(math.e) * extinction * 50)
    assert link.path_loss_db - link.loss_db == pytest.approx(32.448 + 20 * math.log10(28_000 * 0.1), abs=1e-3)
    assert (link.channel.rms_delay_spread_ns, link.channel.k_factor_db) == (0, math.inf)


@pytest.mark.long
def test_two_standard_errors_hold_the_truth():
    (scene, tx, rx), truth = built("one tree"), LINKS["one tree"]["loss_db"][0]
    links = [scene.link(tx, rx, seed=seed, **RAYS) for seed in range(200)]
    misses = np.array([(link.loss_db - truth) / link.error_db for link in links])
    assert 0.9 <= np.mean(np.abs(misses) < 2) <= 0.99
    assert abs(np.corrcoef(misses[1:], misses[:-1])[0, 1]) < 3 / math.sqrt(200)


def test_one_seed_gives_the_same_bits_for_any_workers_and_after_pickling():
    scene, tx, rx = built("drone over crowns and trunks")
    one, three = (scene.link(tx, rx, **RAYS | {"workers": workers}) for workers in (1, 3))
    stored = pickle.dumps(one)
    assert b"pyforest._" not in stored + pickle.dumps((scene, one.channel))
    assert one == three == pickle.loads(stored) != scene.link(tx, rx, seed=1, **RAYS)
    assert one.channel == three.channel == pickle.loads(stored).channel
    assert one.channel.loss_db == pytest.approx(one.loss_db)


def test_power_too_rare_to_sample_gives_no_confident_figure(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_BATCHES", 3000)
    scene = Scene([Stand.box(WOOD, (-500, 900), (-500, 500), top_m=500)])
    with pytest.warns(ConvergenceWarning, match="too rare to sample"):
        assert scene.link(Antenna((0, 0, 2)), Antenna((400, 0, 2)), **RAYS).error_db == math.inf


def test_a_run_that_stops_short_gives_the_error_that_it_reached(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_BATCHES", 8)
    scene, tx, rx = built("one tree")
    with pytest.warns(ConvergenceWarning, match="the error is about 0.0"):
        link = scene.link(tx, rx, tolerance_db=0.001, **RAYS)
    assert_agree(link, *LINKS["one tree"]["loss_db"])


def test_a_small_stand_on_a_long_link_is_found():
    # Far from both antennas, a thin screen of tiny area scatters once: area x depth x albedo x phase function.
    forest = Forest(0.01, 1, 1, 20)
    scene = Scene([Stand.box(forest, (1000, 1001), (-2, 2), top_m=52, base_m=48)])
    link = scene.link(Antenna((0, 0, 50)), Antenna((2000, 0, 50)), **RAYS)
    peak = 4 * math.log(2) / (math.pi * math.radians(20) ** 2)
    assert link.coherent / 10 ** (link.channel.k_factor_db / 10) == pytest.approx(
        0.16 * peak * 2000**2 / 1000**4, rel=0.1
    )


def test_best_pointing_finds_a_lit_stand_to_one_side_or_the_direct_path(monkeypatch):
    monkeypatch.setattr(diffuse, "_MOST_ARRIVAL_BATCHES", 400)
    wall, tree = Stand.box(Forest(1, 0, 0, 30), (40, 60), (-5, 5), top_m=30), Stand.box(WOOD, (46, 54), (46, 54), 14, 6)
    tx, rx = Antenna((0, 0, 10)), Antenna((100, 0, 10), beamwidth_deg=6, sidelobe_db=40)
    turned = Scene([wall, tree]).best_pointing(tx, rx, tolerance_db=1, **RAYS)
    assert (turned.azimuth_deg, turned.elevation_deg) == pytest.approx((315, 0), abs=2)
    assert (turned.beamwidth_deg, turned.sidelobe_db) == (6, 40)
    direct = Scene([tree]).best_pointing(tx, rx, **RAYS)
    assert (direct.azimuth_deg, direct.elevation_deg) == pytest.approx((270, 0), abs=0.2)
    assert Scene([tree]).best_pointing(rx, tx, **RAYS) is tx


def test_a_link_prints_tabulates_and_draws():
    scene, tx, rx = built("one tree")
    link = scene.link(tx, rx, **RAYS)
    assert f"path loss {link.path_loss_db:.2f} dB" in " ".join(str(link).split())
    assert "The diffuse part carries 8" in str(link)
    assert link.to_frame().foliage_depth_m.tolist() == [pytest.approx(8)]
    titles = [axes.get_title() for axes in link.plot().axes]
    assert {
        "From the side",
        "Delay profile (rough)",
        "Diffuse power by direction of arrival (rough)",
    } <= set(titles)
    assert Scene([]).link(tx, rx, **RAYS).plot().axes
