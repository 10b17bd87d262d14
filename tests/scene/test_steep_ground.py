"""Ground that is too steep to march over, against diffraction theory."""

from functools import partial

import numpy as np
import pytest
from crests import cylinder, wedge, with_images
from rasterio import Affine
from rasters import CENTRE, write

from pyforest import Antenna, Scene, Soil

pytestmark = pytest.mark.filterwarnings("ignore:this link loses more than")
SMOOTH, X = Soil(roughness_m=0), np.arange(0, 1300.0, 2)


def loss_db(scene, frequency_ghz, tx=(0, 0, 30), rx=(1200, 0, 10), polarisation="horizontal"):
    return scene.link(Antenna(tx), Antenna(rx), frequency_ghz=frequency_ghz, polarisation=polarisation).loss_db


def hill(height_m, **options):
    return Scene.from_profile(X, height_m * np.exp(-(((X - 750) / 200) ** 2)), **options)


@pytest.mark.parametrize("polarisation", ["horizontal", "vertical"])
@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 5.8])
@pytest.mark.parametrize("radius_m", [0, 30, 200])
def test_wedges_and_round_crests_agree_with_diffraction_theory(radius_m, frequency_ghz, polarisation):
    k = 2 * np.pi * frequency_ghz / 0.299792458
    soil = {"permittivity": 15 + 376.73j * 0.005 / k, "is_vertical": polarisation == "vertical"}
    for slope_deg, height_m in (35, 60), (60, 110), (35, 140), (45, 180), (60, 250), (60, 450):
        slope, crest = np.radians(slope_deg), 750 + 1j * height_m
        arc = crest + radius_m * 1j * (np.exp(1j * np.linspace(slope, -slope, 1 + 9 * radius_m)) - 1)
        foot_m = arc[0].imag / np.tan(slope)
        points = np.r_[0, arc[0].real - foot_m, arc, arc[-1].real + foot_m, 1200]
        field = partial(wedge, k, apex=crest, slope=slope, **soil)
        if radius_m:
            field = partial(cylinder, k, centre=crest - 1j * radius_m, radius=radius_m, **soil)
        expected = min(with_images(field, 30j, 1200 + 10j, crest, **soil), 100)
        scene = Scene.from_profile(points.real, points.imag, soil=SMOOTH, air_db_per_km=0)
        found = loss_db(scene, frequency_ghz, polarisation=polarisation)
        assert found == pytest.approx(expected, abs=3), (slope_deg, height_m)


@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 5.8])
def test_raising_a_hill_never_lowers_the_mean_loss_behind_it(frequency_ghz):
    """The ground's reflections come and go as the hill rises, so the power is a mean over both antennas' heights."""
    heights, losses = (
        list(zip(np.linspace(15, 45, 13), np.linspace(5, 15, 13)[np.arange(13) * 5 % 13], strict=True)),
        [],
    )
    for scene in map(hill, range(25, 401, 25)):
        powers = [0.1 ** (loss_db(scene, frequency_ghz, (0, 0, tx), (1200, 0, rx)) / 10) for tx, rx in heights]
        losses.append(-10 * np.log10(np.mean(powers)))
    assert (np.maximum.accumulate(losses) - losses).max() < 2
    assert losses[-1] == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 5.8])
def test_moving_an_end_by_two_metres_hardly_changes_a_shadow(frequency_ghz):
    """The mast is low: at 5.8 GHz, a tall one's reflection in the ground truly turns by a radian in 2 m."""
    random, x = np.random.default_rng(0), np.arange(0, 3001.0, 30)
    for slope_deg in range(30, 61, 3):
        ground = np.exp(-(((x - random.uniform(1000, 2000)) / random.uniform(60, 200)) ** 2))
        scene = Scene.from_profile(x, ground * 30 * np.tan(np.radians(slope_deg)) / np.abs(np.diff(ground)).max())
        ends = (5, 2995), (7, 2995), (5, 2993)
        at, *moved = (loss_db(scene, frequency_ghz, (a, 0, 8), (b, 0, 2), "vertical") for a, b in ends)
        assert moved == pytest.approx([at, at], abs=1)


def test_walking_out_from_under_a_cliff_follows_the_wedge_that_it_is():
    """The ground below is too rough to reflect at such angles. The wedge is turned to stand on its base."""
    scene = Scene.from_profile([0, 500, 500.01, 800], [50, 50, 0, 0], soil=[SMOOTH, SMOOTH, *[Soil(roughness_m=2)] * 2])
    turn, ranges_m = np.exp(0.25j * np.pi), np.arange(6, 120, 6)
    fields = [wedge(3.144, (20j - 500) * turn, (x - 48j) * turn, 0, np.pi / 4, 15 + 0.6j, False) for x in ranges_m]
    expected = -20 * np.log10(np.abs(fields) * (500 + ranges_m) / np.sqrt(500 + np.hypot(48, ranges_m)))
    losses = [loss_db(scene, 0.15, (0, 0, 20), (500 + x, 0, 2)) for x in ranges_m]
    assert losses == pytest.approx(expected, abs=3)
    assert np.diff(losses).max() < 0


@pytest.mark.parametrize("polarisation", ["horizontal", "vertical"])
def test_a_steep_link_is_reciprocal(polarisation):
    x = [0, 300, 500, 700, 760, 900, 1100, 1200]
    scene = Scene.from_profile(x, [0, 0, 190, 60, 60, 170, 0, 0])
    forth, back = (
        loss_db(scene, 0.15, *ends, polarisation) for ends in (((0, 0, 30), (1200, 0, 10))[::s] for s in (1, -1))
    )
    assert forth == pytest.approx(back, abs=0.2)
    assert 40 < forth < 90


def test_from_a_steep_summit_the_cells_agree_with_their_links(tmp_path):
    east, north = np.meshgrid(*[30 * (np.arange(-60, 60) + 0.5)] * 2)
    ground = 1200 * np.exp(-np.hypot(east, north) / 800) + 150 * np.sin(east / 190) * np.cos(north / 260) + 500
    path = write(tmp_path / "summit.tif", ground, Affine(30, 0, CENTRE[0] - 1800, 0, -30, CENTRE[1] + 1800))
    scene, mast = Scene.from_rasters(None, None, ground=path), Antenna((*CENTRE, 30))
    area = scene.coverage(mast, frequency_ghz=0.15, cell_m=300)
    places = [(area.x_m[j], area.y_m[i], 1.5) for i, j in np.argwhere(area.loss_db < 70)]
    links = [scene.link(mast, Antenna(place), frequency_ghz=0.15).loss_db for place in places]
    assert len(links) > 100
    assert np.quantile(np.abs(area.loss_db[area.loss_db < 70] - links), 0.9) < 3
