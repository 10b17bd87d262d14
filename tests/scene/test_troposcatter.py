"""The path beyond the horizon, against ITU-R P.1812 as Py1812 computes it."""

import numpy as np
import pytest

from pyforest import Antenna, LimitError, Scene, Trees, ValidityWarning


def flat_link(range_m, frequency_ghz, heights_m=(10, 2), **site):
    scene = Scene.from_profile([0, range_m - 1000, range_m], 0, air_db_per_km=0, **site)
    return scene.link(Antenna((0, 0, heights_m[0])), Antenna((range_m, 0, heights_m[1])), frequency_ghz=frequency_ghz)


def diffuse_loss_db(link):
    return link.path_loss_db - link.loss_db - 10 * np.log10(link.diffuse)


@pytest.mark.parametrize(
    ("frequency_ghz", "km", "milliradians", "loss_db"), [(0.15, 50, 6, 155.006), (0.433, 100, 12, 178.034)]
)
def test_the_median_is_that_of_the_recommendation(frequency_ghz, km, milliradians, loss_db):
    """A ridge 1 km from each end raises that end's horizon by half of what the earth's curve leaves."""
    ridge_m = 10 + (milliradians - 1000 * km / 8495) / 2 + 1000 / 2 / 8495
    x = np.array([0, 0.9, 1, 1.1, km - 1.1, km - 1, km - 0.9, km]) * 1000
    scene = Scene.from_profile(x, [0, 0, ridge_m, 0, 0, ridge_m, 0, 0], air_db_per_km=0)
    link = scene.link(Antenna((0, 0, 10)), Antenna((x[-1], 0, 10)), frequency_ghz=frequency_ghz)
    assert diffuse_loss_db(link) == pytest.approx(loss_db, abs=0.005)


def test_it_carries_a_long_low_link_and_the_report_says_so():
    link = flat_link(60e3, 0.868)
    assert diffuse_loss_db(link) == pytest.approx(177.8, abs=0.05)
    assert "Troposcatter carries 96%" in repr(link)
    assert "Troposcatter" not in repr(flat_link(12e3, 0.868))
    with pytest.warns(ValidityWarning, match="not in its delays"):
        assert link.channel.k_factor_db == pytest.approx(10 * np.log10(link.coherent / link.diffuse))


def test_the_loss_rises_all_the_way_to_300_km():
    assert (np.diff([flat_link(km, 0.15, (1.5, 1.5)).path_loss_db for km in np.geomspace(3e3, 3e5, 40)]) > 0).all()


def test_cells_and_heights_have_it_too():
    scene, mast = Scene.from_profile([0, 61e3], 0, air_db_per_km=0), Antenna((0, 0, 10))
    cell = {"frequency_ghz": 0.868, "cell_m": 100, "height_m": 2, "bounds_m": (59950, -50, 60050, 50)}
    scan = scene.height_scan(mast, Antenna((60e3, 0, 2)), [2, 3], frequency_ghz=0.868)
    expected = flat_link(60e3, 0.868).path_loss_db
    assert [scene.coverage(mast, **cell).path_loss_db.item(), scan.path_loss_db[0]] == pytest.approx(
        [expected] * 2, abs=0.1
    )
    assert scene.coverage(mast, **cell, scatter=False).path_loss_db.item() == pytest.approx(192.4, abs=1)


def test_an_antenna_in_a_wood_loses_about_what_the_wave_does():
    wood = {"tree_height_m": [0, 20, 20], "forest": Trees("conifer")}
    by_wave, aloft = (
        flat_link(m, 0.868, (h, 2), **wood).loss_db - flat_link(m, 0.868, (h, 2)).loss_db
        for m, h in ((4e3, 30), (60e3, 10))
    )
    assert aloft == pytest.approx(by_wave, abs=6)


def test_a_beam_that_is_turned_from_the_horizon_gets_none():
    scene, beam = Scene.from_profile([0, 60e3], 0), {"beamwidth_deg": 30, "sidelobe_db": 20}
    facing, away = (
        scene.link(Antenna((0, 0, 10), azimuth_deg=turn, **beam), Antenna((60e3, 0, 2)), frequency_ghz=0.868)
        for turn in (90, 0)
    )
    assert diffuse_loss_db(away) - diffuse_loss_db(facing) == pytest.approx(20, abs=0.01)


def test_a_path_over_1000_km_is_refused():
    with pytest.raises(LimitError, match="km is past the limit of 1,000 km"):
        flat_link(1e7, 0.868)
    with pytest.raises(LimitError, match="past the limit of 1,000 km"):
        Scene([]).coverage(Antenna((0, 0, 10)), frequency_ghz=1, cell_m=1e5, bounds_m=(0, 0, 2e6, 1e5))
