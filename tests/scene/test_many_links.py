"""`Scene.links`, a map's receiver, the chance, and relays."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from rasters import CENTRE, write
from reference import DATA

from pyforest import Antenna, Forest, Scene, Stand, Trees, ValidityWarning

WOOD = Forest(0.1, 0.8, 0.7, 25)
COPSE = Scene([Stand.box(WOOD, (50, 80), (-50, 50), 15)])
FIELD, MAST = Scene([]), Antenna((0, 0, 25))
RAYS = {"frequency_ghz": 1, "diffraction": False}
EXAMPLES = DATA.parents[1] / "examples"


def test_the_ends_broadcast_and_each_is_its_link():
    masts, places = [[MAST], [Antenna((0, 20, 10), beamwidth_deg=20)]], [(100, 0, 2), (120, 30, 5), (60, 90, 2)]
    found = COPSE.links(masts, places, frequency_ghz=2, workers=2)
    assert found.loss_db.shape == (2, 3)
    alone = [COPSE.link(mast, Antenna(at), frequency_ghz=2, tolerance_db=0.5) for [mast] in masts for at in places]
    assert [link for row in found for link in row] == alone
    assert found.to_frame().to_dict("records") == [link.to_frame().to_dict("records")[0] for link in alone]
    assert pickle.loads(pickle.dumps(found))[1, 2] == alone[-1]


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_shared_end_agrees_with_the_links(is_swapped):
    places = np.column_stack([np.random.default_rng(0).uniform((85, -60), (150, 60), (200, 2)), np.full(200, 2)])
    found = COPSE.links(*(places, MAST)[:: -1 if is_swapped else 1], frequency_ghz=2, tolerance_db=1)
    alone = COPSE.links(MAST, places[:20], frequency_ghz=2)
    assert np.abs(found.loss_db[:20] - alone.loss_db).max() < 3
    assert found[3].distance_m == pytest.approx(alone[3].distance_m)


def test_a_bad_place_is_named_and_the_rest_are_solved(tmp_path):
    ground = np.full((20, 200), 50.0)
    ground[:, 150] = np.nan
    with pytest.warns(ValidityWarning, match="unknown"):
        scene = Scene.from_rasters(None, None, ground=write(tmp_path / "ground.tif", ground))
    places = np.add([*CENTRE, 0], [(100, 10, 2), (900, 10, 2), (190, 10, 2), (10, 10, 5)])
    with pytest.warns(ValidityWarning) as caught:
        found = scene.links(places[3], places, **RAYS)
    assert np.isnan(found.loss_db).tolist() == [False, True, True, True]
    for message, part in zip(caught, ("rx[1]", "one place: [3]", "no data: [2]"), strict=True):
        assert part in str(message.message)
    assert np.isnan(found[1].loss_db)
    assert "could not be placed" in repr(found[1])


@pytest.mark.parametrize("rx", [[1, 2], [(1, 2, -3)], "here", [MAST, (1, 2, 3)], None, [(1, 2, 3), (1, 2)]])
def test_an_end_that_is_no_end_is_refused(rx):
    with pytest.raises(ValueError, match="rx"):
        FIELD.links(MAST, rx, **RAYS)


def test_the_foliage_is_the_chord_of_the_stand():
    depth = COPSE.foliage_depth_m([[(0, 0, 5)], [(60, 0, 5)]], [(100, 0, 5), (100, 50, 5), (60, 0, 5)])
    assert depth == pytest.approx(np.array([[30, 30 * 1.25**0.5, 10], [20, 20 * np.hypot(1, 1.25), 0]]))


def test_the_chance_is_the_normal_distribution():
    link = FIELD.link(MAST, Antenna((100, 0, 25)), **RAYS)
    options = {"threshold_dbm": -link.path_loss_db, "budget_db": 7}
    area = FIELD.coverage(MAST, cell_m=2, height_m=25, bounds_m=(99, -1, 101, 1), **RAYS)
    plan = FIELD.network({"a": MAST}, budget_db=7, cell_m=2, height_m=25, bounds_m=(99, -1, 101, 1), **RAYS)
    found = [one.chance(**options) for one in (link, area, FIELD.links(MAST, (100, 0, 25), **RAYS))]
    assert [np.ravel(one)[0] for one in (*found, plan.chance(-link.path_loss_db))] == pytest.approx([0.841345] * 4)
    assert link.chance(**options, spread_db=3.5) == pytest.approx(0.97725)
    assert replace(link, error_db=np.inf).chance(**options) == 0


def test_a_relay_in_free_space_is_midway():
    masts = {"west": Antenna((0, 0, 2)), "east": Antenna((1000, 0, 2))}
    plan = FIELD.network(masts, budget_db=0, cell_m=20, height_m=2, bounds_m=(-10, -210, 1010, 210), **RAYS)
    best, *others = plan.relays(-100, count=3)
    assert best.position_m.tolist() == [500, 0, 2]
    assert best.margins_db == pytest.approx(dict.fromkeys(masts, 100 - 86.43), abs=0.01)
    assert [np.linalg.norm(one.position_m - best.position_m) >= 60 for one in others] == [True, True]


RECEIVERS = [
    {"beamwidth_deg": 10},
    {"beamwidth_deg": 30, "azimuth_deg": 250, "elevation_deg": 10, "sidelobe_db": 25},
    {"vertical_beamwidth_deg": 12},
    {"beamwidth_deg": 20, "elevation_deg": 15},
]


@pytest.mark.parametrize("diffraction", [False, True])
@pytest.mark.parametrize("kind", RECEIVERS)
def test_cells_with_a_beam_are_their_links(kind, diffraction):
    options = {"frequency_ghz": 2, "diffraction": diffraction, "tolerance_db": 0.3}
    rx = Antenna((0, 0, 0), **kind)
    area = COPSE.coverage(MAST, cell_m=40, height_m=3, rx=rx, bounds_m=(80, -20, 200, 20), **options)
    links = [COPSE.link(MAST, replace(rx, position_m=(x, 0, 3)), **options).loss_db for x in area.x_m]
    assert area.loss_db[0] == pytest.approx(links, abs=1.5)


def test_a_dish_in_wooded_hills():
    canopy, ground = (EXAMPLES / f"synthetic_{name}.tif" for name in ("canopy", "ground"))
    scene = Scene.from_rasters(canopy, Trees("conifer"), ground=ground)
    mast, dish = Antenna((440880, 5322660, 30)), Antenna((0, 0, 0), beamwidth_deg=10, sidelobe_db=31)
    options = {"frequency_ghz": 0.868, "cell_m": 200, "height_m": 5, "bounds_m": (441000, 5321400, 442000, 5322400)}
    area, plain = scene.coverage(mast, rx=dish, **options), scene.coverage(mast, **options)
    dishes = [[replace(dish, position_m=(x, y, 5)) for x in area.x_m] for y in area.y_m]
    links = scene.links(mast, dishes, frequency_ghz=0.868)
    assert np.mean(np.abs(area.loss_db - links.loss_db) < 3) >= 0.9
    assert np.median(links.loss_db - plain.loss_db) > 3


def test_departures_point_at_the_stand():
    scene = Scene([Stand.box(WOOD, (45, 55), (45, 55), 10)])
    sky = scene.link(Antenna((0, 0, 5)), Antenna((100, 0, 5)), **RAYS, tolerance_db=1).arrivals
    assert np.average(sky.azimuth_deg, weights=sky.departure_power.sum(axis=0)) == pytest.approx(-45, abs=2)
    assert np.average(sky.azimuth_deg, weights=sky.power.sum(axis=0)) == pytest.approx(45, abs=2)


def test_a_beam_of_360_degrees_is_all_round():
    assert Antenna((0, 0, 1), beamwidth_deg=360, vertical_beamwidth_deg=9) == Antenna(
        (0, 0, 1), vertical_beamwidth_deg=9
    )
