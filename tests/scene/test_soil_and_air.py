"""The soil, the air and the polarisation, on their way to the solvers and to files."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from rasters import write
from reference import DATA

from pyforest import Antenna, FileFormatError, Forest, Scene, Soil, Stand, ValidityWarning
from pyforest._site.air import air_loss_db

STAND = Stand.box(Forest(0.2, 0.9, 0.7, 25), x_m=(10, 20), y_m=(-50, 50), top_m=15)
GIVEN = {"soil": Soil(25, 0.02, 0.1), "air_db_per_km": 0.5}
ENDS = Antenna((0, 0, 5)), Antenna((30, 0, 5))


def test_a_named_soil():
    assert Soil.named("average") == Soil() == Scene([]).soil
    assert Soil.named("Fresh-water") == Soil(80, 0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Soil(1.5), "permittivity must be.*from 2"),
        (lambda: Soil(roughness_m=-1), "roughness_m"),
        (lambda: Soil(conductivity_s_per_m=[1, 2]), "single number"),
        (lambda: Soil.named("clay"), "'average', 'dry'"),
        (lambda: Scene([], soil="wet"), "Soil.named"),
        (lambda: Scene([], air_db_per_km=-1), "air_db_per_km"),
        (lambda: Scene([]).link(*ENDS, frequency_ghz=1, polarisation="V"), "'vertical', 'horizontal'"),
    ],
)
def test_a_bad_value_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_every_copy_of_a_scene_keeps_them(tmp_path):
    rasters = Scene.from_rasters(write(tmp_path / "canopy.tif", [[0, 12], [14, 9]]), STAND.forest, **GIVEN)
    for scene, name in ((Scene([STAND], **GIVEN), "stands.json"), (rasters, "rasters.zip")):
        scene.save(tmp_path / name)
        changed = Scene._on(scene._cached_site.with_forests(lambda forest: forest))
        for copy in (Scene.load(tmp_path / name), pickle.loads(pickle.dumps(scene)), changed):
            assert copy == scene
            assert {key: getattr(copy._cached_site, key) for key in GIVEN} == GIVEN
    assert json.loads((tmp_path / "stands.json").read_text())["version"] == 3
    assert Scene([STAND], **GIVEN) != Scene([STAND])


def test_saved_files_open(tmp_path):
    assert Scene.load(DATA / "scene_v2_soil.json") == Scene([STAND], **GIVEN)
    old = Scene.load(DATA / "raster_scene_v1.zip")
    assert (old.soil, old.air_db_per_km) == (Soil(), None)
    assert Scene.load(DATA / "raster_scene_v2_soil.zip") == Scene._on(dataclasses.replace(old._rasters, **GIVEN))
    content = json.loads((DATA / "scene_v2_soil.json").read_text())
    (path := tmp_path / "scene.json").write_text(json.dumps(content | {"soil": "sea"}))
    assert Scene.load(path).soil == Soil(80, 5)
    path.write_text(json.dumps(content | {"soil": {"epsilon": 4}}))
    with pytest.raises(FileFormatError, match="soil: 'epsilon' is not one of permittivity"):
        Scene.load(path)


def test_none_of_them_acts_on_straight_rays():
    options = {"frequency_ghz": 60, "diffraction": False, "tolerance_db": 1}
    link = Scene([STAND], **GIVEN).link(*ENDS, polarisation="horizontal", **options)
    assert link == Scene([STAND]).link(*ENDS, **options)
    setting = pickle.loads(pickle.dumps(link))._setting
    assert (setting.polarisation, setting.site.soil) == ("horizontal", GIVEN["soil"])


def test_the_standard_air_follows_the_line_by_line_sum():
    frequency_ghz, expected = np.loadtxt(DATA / "air_absorption.csv", delimiter=",", skiprows=1, unpack=True)
    found = [air_loss_db(Scene([])._cached_site, f, np.array([1000, 0, 0])) for f in frequency_ghz]
    assert found == pytest.approx(expected, rel=0.13)


def test_a_given_rate_replaces_it():
    assert air_loss_db(Scene([], air_db_per_km=2)._cached_site, 60, np.diag([500, 0, 3000])).tolist() == [1, 0, 6]


def test_it_warns_past_its_model():
    with pytest.warns(ValidityWarning, match="megahertz"), pytest.warns(ValidityWarning, match="up to 350 GHz"):
        Scene([]).link(*ENDS, frequency_ghz=557)
