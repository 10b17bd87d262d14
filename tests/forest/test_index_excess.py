"""A forest's index excess, wherever the forest is copied or stored."""

import dataclasses
import pickle
import zipfile

import pytest
from reference import DATA

from pyforest import Forest, Scene, Stand, read_calibration, species
from pyforest._core.errors import held_warnings
from pyforest._files.writing.saved import calibration_bytes

PLAIN = Forest(0.0625, 0.5, 0.5, 30, frequency_ghz=0.868)
BENDING = Forest(0.0625, 0.5, 0.5, 30, frequency_ghz=0.868, index_excess=0.001)


def test_it_tells_forests_apart_and_leaves_the_slab_alone():
    assert len({PLAIN, BENDING, BENDING.replace(index_excess=0)}) == 2
    assert BENDING.loss_db(40, beamwidth_deg=30) == PLAIN.loss_db(40, beamwidth_deg=30)


@pytest.mark.parametrize(
    ("value", "message"),
    [(1.001, "less 1"), (float("nan"), "between"), ([0, 0.001], "single"), (0.001j, "real"), (None, "real")],
)
def test_a_bad_value_is_refused(value, message):
    with pytest.raises(ValueError, match=f"index_excess must.*{message}"):
        PLAIN.replace(index_excess=value)


def test_copies_keep_it():
    assert BENDING.replace(albedo=0.9).index_excess == 0.001
    assert pickle.loads(pickle.dumps(BENDING)) == BENDING
    assert species("london plane", frequency_ghz=37).replace(index_excess=-1e-4).refit().index_excess == -1e-4


def test_version_2_opens():
    assert Forest.load(DATA / "forest_v2.json") == BENDING
    assert Scene.load(DATA / "scene_v2.json").stands[0].forest == BENDING
    assert Scene.load(DATA / "raster_scene_v2.zip")._rasters.forests == (BENDING, BENDING)
    with held_warnings():
        assert read_calibration(DATA / "calibration_v2.json").forest == BENDING


@pytest.mark.parametrize("forest", [PLAIN, BENDING])
def test_each_file_holds_its_forest(tmp_path, forest):
    stands = Scene([Stand.box(forest, x_m=(0, 100), y_m=(0, 50), top_m=20)])
    rasters = Scene.load(DATA / "raster_scene_v1.zip")
    rasters = Scene._on(dataclasses.replace(rasters._rasters, forests=(forest, forest)))
    for item, name in [(forest, "forest.json"), (stands, "stands.json"), (rasters, "rasters.zip")]:
        item.save(tmp_path / name)
        assert type(item).load(tmp_path / name) == item
    settings = {"frequency_ghz": 0.868, "offset_db": 0, "diffraction": False, "base_fraction": None}
    (tmp_path / "calibration.json").write_bytes(calibration_bytes(settings, vars(forest)))
    assert read_calibration(tmp_path / "calibration.json").forest == forest
    for path in [*tmp_path.glob("*.json"), zipfile.Path(tmp_path / "rasters.zip", "scene.json")]:
        assert ("index_excess" in path.read_text()) == (forest is BENDING)


def test_a_forest_pickled_without_it_can_be_saved(tmp_path):
    old = Forest.__new__(Forest)
    old.__setstate__({name: value for name, value in vars(PLAIN).items() if name != "index_excess"})
    old.save(tmp_path / "forest.json")
    assert vars(old) == vars(PLAIN) == vars(Forest.load(tmp_path / "forest.json"))
