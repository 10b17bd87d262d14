"""Trees in place of a Forest, and the range of a link's loss."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from rasters import CENTRE, write
from reference import DATA

from pyforest import Antenna, Forest, Scene, Soil, Stand, Trees, calibrate, read_calibration
from pyforest._core.errors import held_warnings

OAKS = Trees("oak", in_leaf=False, height_m=15, density=2)
ENDS = Antenna((0, 0, 5)), Antenna((70, 0, 5))
RAYS = {"diffraction": False, "tolerance_db": 1}


def stand(forest):
    return Scene([Stand.box(forest, x_m=(10, 60), y_m=(-30, 30), top_m=15)])


@pytest.fixture(params=["stand", "profile", "rasters", "classes"])
def site(request, tmp_path):
    """What makes a scene from a forest, and two antennas in it."""
    if request.param == "stand":
        return stand, ENDS
    if request.param == "profile":
        return lambda forest: Scene.from_profile([0, 10, 70], 0, tree_height_m=[0, 15, 0], forest=forest), ENDS
    canopy = write(tmp_path / "canopy.tif", np.full((8, 8), 15))
    classes = write(tmp_path / "classes.tif", [[1, 2] * 4] * 8, dtype="uint8")
    ends = Antenna((CENTRE[0] + 1, CENTRE[1] + 4, 5)), Antenna((CENTRE[0] + 7, CENTRE[1] + 4, 5))
    if request.param == "rasters":
        return lambda forest: Scene.from_rasters(canopy, forest), ends
    return lambda forest: Scene.from_rasters(canopy, {1: Forest(0.1, 0.5, 0.5, 30), 2: forest}, classes=classes), ends


def test_one_scene_serves_every_frequency_and_polarisation(site, tmp_path):
    make, ends = site
    scene, losses = make(OAKS), set()
    for frequency_ghz, polarisation in ((0.3, "vertical"), (0.3, "horizontal"), (0.868, "vertical")):
        link = scene.link(*ends, frequency_ghz=frequency_ghz, polarisation=polarisation, **RAYS)
        fixed = make(OAKS.at(frequency_ghz, polarisation))
        assert link == fixed.link(*ends, frequency_ghz=frequency_ghz, **RAYS)
        losses.add(link.loss_db)
    assert len(losses) == 3
    assert scene.bounds_m == fixed.bounds_m
    scene.save(tmp_path / "scene")
    assert Scene.load(tmp_path / "scene") == scene == pickle.loads(pickle.dumps(scene)) != fixed


def test_the_file_of_version_2(tmp_path):
    assert Scene.load(DATA / "scene_v2_trees.json") == stand(OAKS)
    stand(OAKS).save(tmp_path / "scene.json")
    assert (tmp_path / "scene.json").read_text() == (DATA / "scene_v2_trees.json").read_text().replace(
        '"version": 2', '"version": 3'
    )


def test_the_range_of_an_absorber_follows_beers_law():
    link = stand(Forest(0.1, 0, 0.5, 30)).link(*ENDS, frequency_ghz=2, **RAYS)
    assert "loss_range_db" not in vars(link)
    assert link.loss_range_db == pytest.approx([10 * math.log10(math.exp(depth)) for depth in (2.5, 10)])


def test_calibration_finds_a_density_and_records_what_it_assumed(tmp_path):
    options = RAYS | {"frequency_ghz": 0.868, "polarisation": "horizontal", "tolerance_db": 2}
    truth = stand(dataclasses.replace(OAKS, density=4)).coverage(
        ENDS[0], cell_m=8, bounds_m=(4, -20, 68, 20), **options
    )
    places = [(x, y, 1.5) for y in truth.y_m for x in truth.x_m]
    with held_warnings():
        result = calibrate(stand(OAKS), ENDS[0], places, truth.path_loss_db.ravel(), offset_db=0, **options)
    assert result.density == pytest.approx(4, rel=0.3)
    assert result.intervals["density"][0] < result.density < result.intervals["density"][1]
    assert f"density {result.density:.3g}" in " ".join(str(result).split())
    assert result.forest.index_excess == pytest.approx(OAKS.at(0.868, "horizontal").index_excess * result.density / 2)

    wet = Scene(result.scene.stands, soil=Soil.named("wet"))
    dataclasses.replace(result, scene=wet, diffraction=True, method="parabolic equation").save(tmp_path / "site.json")
    saved = read_calibration(tmp_path / "site.json")
    assert (saved.forest, saved.polarisation, saved.soil) == (result.forest, "horizontal", wet.soil)
