"""Maps by the wave, against reference values and against their cells' own links."""

import math

import numpy as np
import pytest
from rasters import CENTRE, sampled, write
from scenes import GROUND, PARAMETERS, WOODS, elevation_m, places_of, profile_of, wave_of
from waves import decibels, fock, two_rays

from pyforest import Antenna, Forest, Scene, Soil, Stand
from pyforest._core.errors import held_warnings

SMOOTH = Soil(roughness_m=0)


def one_cell(scene, row, range_m, height_m, **options):
    bounds_m = range_m - 5, -5, range_m + 5, 5
    mast = Antenna((0, 0, row["tx_height_m"]))
    return scene.coverage(mast, cell_m=10, height_m=height_m, bounds_m=bounds_m, **wave_of(row), **options)


@pytest.mark.parametrize(("row", "range_m", "height_m", "expected_db"), places_of(GROUND))
def test_a_cell_meets_each_reference_place_on_the_ground(row, range_m, height_m, expected_db):
    is_plain = not (row["hills_m"] or row["wood"] or row["soil"]["roughness_m"])
    found = decibels(one_cell(profile_of(row), row, range_m, height_m).coherent.item() ** 0.5)
    assert found == pytest.approx(expected_db, abs=0.5 if is_plain else 1.5)


@pytest.mark.long
@pytest.mark.parametrize(("row", "range_m", "height_m", "expected_db"), places_of(WOODS))
def test_a_cell_meets_each_reference_place_in_woods(row, range_m, height_m, expected_db):
    found = one_cell(profile_of(row), row, range_m, height_m, tolerance_db=0.3).loss_db.item()
    assert (-math.inf if row.get("upper_bound") else expected_db - 1.5) < found < expected_db + 1.5


@pytest.mark.parametrize("height_m", [2, 10])
@pytest.mark.parametrize(("name", "cell_m"), [("one hill", 100), ("two hills", 80), ("rolling", 250)])
def test_hills_in_rings_meet_the_reference_on_every_bearing(tmp_path, name, cell_m, height_m):
    row = GROUND[name]
    half_m = max(row["places"])[0] + cell_m / 2
    ground, grid = sampled(lambda *at: elevation_m(row, np.hypot(*at)), half_m=half_m, cell=(cell_m / 10,) * 2)
    ground = write(tmp_path / "ground.tif", 100 + ground, grid)
    scene = Scene.from_rasters(None, None, ground=ground, soil=Soil(**row["soil"]), air_db_per_km=0)
    with held_warnings():
        area = scene.coverage(Antenna((*CENTRE, row["tx_height_m"])), cell_m=cell_m, height_m=height_m, **wave_of(row))
    radius_m = np.hypot(area.x_m - CENTRE[0], area.y_m[:, np.newaxis] - CENTRE[1])
    for range_m, _, expected_db in (place for place in row["places"] if place[1] == height_m):
        ring = area.loss_db[np.abs(radius_m - range_m) < range_m / 500]
        assert len(ring) >= 4
        assert ring == pytest.approx(expected_db, abs=1.5)


@pytest.mark.parametrize(("frequency_ghz", "half_m"), [(0.868, 1000), (5.8, 1000)])
def test_a_map_of_a_plain_is_two_rays(frequency_ghz, half_m):
    bounds_m, plain = half_m * np.array([-1, -1, 1, 1]), Scene([], soil=SMOOTH, air_db_per_km=0)
    area = plain.coverage(Antenna((0, 0, 10)), frequency_ghz=frequency_ghz, cell_m=half_m / 10.5, bounds_m=bounds_m)
    range_m = np.hypot(area.x_m, area.y_m[:, np.newaxis])
    expected = abs(sum(two_rays(SMOOTH, frequency_ghz, "vertical", range_m, 10, 1.5)))
    assert np.abs(area.loss_db - decibels(expected))[expected > 0.5 * np.minimum(expected.min() * 2, 1)].max() < 1


def test_cells_past_100_db_are_a_bound_and_are_never_covered():
    plain, mast = Scene([], soil=SMOOTH, air_db_per_km=0), Antenna((0, 0, 2))
    area = plain.coverage(
        mast, frequency_ghz=2.4, cell_m=10e3, height_m=2, bounds_m=(15e3, -5e3, 85e3, 5e3), scatter=False
    )
    expected = np.array([decibels(fock(SMOOTH, 2.4, "vertical", x, 2, 2)) for x in area.x_m])
    assert area.loss_db[0] == pytest.approx(np.minimum(expected, 100), abs=1)
    assert (np.isinf(area.error_db[0]) == (expected > 100)).all()
    assert area.covered_share(-999, budget_db=0) == np.mean(expected < 100) < 1
    figure = area.plot(budget_db=199, threshold_dbm=-999)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["mast", "threshold, -999 dBm"]


ONE_SOURCE = pytest.mark.xfail(
    reason="in a narrow wood, one source cannot stand for the trees about a mast", strict=True
)


@pytest.mark.long
@pytest.mark.parametrize("mast_m", [*(pytest.param(low_m, marks=ONE_SOURCE) for low_m in (3, 15)), 30])
def test_cells_meet_their_own_links_in_wooded_hills(tmp_path, mast_m):
    def canopy_m(east, north):
        return (18 + 3 * np.sin(east / 45)) * (np.cos(east / 130) + np.cos(north / 170) > -0.2)

    layers = {"canopy": canopy_m, "ground": lambda east, north: 100 + 15 * np.sin(east / 160) * np.cos(north / 210)}
    files = {
        name: write(tmp_path / f"{name}.tif", *sampled(f, half_m=600, cell=(10, 10))) for name, f in layers.items()
    }
    scene = Scene.from_rasters(forest=Forest(*map(WOODS["two handhelds"]["wood"].get, PARAMETERS)), **files)
    mast, options = Antenna((*CENTRE, mast_m)), {"frequency_ghz": 0.868, "tolerance_db": 0.7}
    with held_warnings():
        area = scene.coverage(mast, cell_m=200, **options)
        links = [[scene.link(mast, Antenna((x, y, 1.5)), **options).loss_db for x in area.x_m] for y in area.y_m]
    misses = np.abs(area.loss_db - links)[np.less(links, 70)]
    assert len(misses) > 25
    assert np.median(misses) < 1
    assert np.quantile(misses, 0.9) < 3


@pytest.mark.long
def test_a_cell_near_a_mast_under_the_canopy_meets_its_link():
    scene, mast = Scene([Stand.box(Forest(0.25, 0.9, 0.7, 25), (-200, 200), (-200, 200), 15)]), Antenna((0, 0, 2))
    link = scene.link(mast, Antenna((60, 0, 1.5)), frequency_ghz=28, tolerance_db=0.2)
    for seed in range(4):
        with held_warnings():
            area = scene.coverage(mast, frequency_ghz=28, cell_m=4, bounds_m=(58, -2, 62, 2), seed=seed)
        assert abs(area.loss_db.item() - link.loss_db) < 3 * math.hypot(area.error_db.item(), link.error_db) < math.inf


@pytest.mark.parametrize("range_m", [5e3, 10e3, 20e3])
def test_a_long_low_radial_keeps_brewsters_wave_out(range_m):
    """At 150 MHz in vertical polarisation, that angle lies at the edge of those that a radial carries."""
    bounds_m, plain = (range_m - 5, -5, range_m + 5, 5), Scene([], soil=SMOOTH, air_db_per_km=0)
    area = plain.coverage(Antenna((0, 0, 2)), frequency_ghz=0.15, cell_m=10, bounds_m=bounds_m, scatter=False)
    assert area.loss_db.item() == pytest.approx(decibels(fock(SMOOTH, 0.15, "vertical", range_m, 2, 1.5)), abs=0.7)
