"""What was written with release 1.1.0, programs and files alike, still works.

Computed numbers are pinned only for straight rays, since a better wave solver may correct the others.
"""

import json
import math
import pickle
import runpy
import shutil
import warnings

import numpy as np
import pytest
import rasterio
from api import lost_since
from reference import DATA, about
from scipy.io import loadmat

from pyforest import Forest, SavedCalibration, Scene, ValidityWarning, read_calibration

RELEASE = DATA / "release_1_1_0"
PROGRAM = runpy.run_path(str(RELEASE / "program.py"))
RECORDED = json.loads((RELEASE / "results.json").read_text())
DELAYS = RECORDED.pop("delays")


@pytest.fixture
def stored():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


@pytest.fixture(scope="module")
def made():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)  # The survey is too small to settle the albedo.
        return PROGRAM["objects"]()


def assert_as_recorded(name, item, keys=None, **tolerance):
    found = PROGRAM["results"](item)
    for key in keys or RECORDED[name]:
        assert found[key] == about(RECORDED[name][key], **tolerance), key


def test_the_public_api_has_lost_nothing():
    assert not lost_since(RELEASE / "public_api.txt")


@pytest.mark.parametrize("name", RECORDED)
def test_a_pickle_opens_whole(stored, name):
    assert_as_recorded(name, stored[name], rel=1e-12)
    assert pickle.loads(pickle.dumps(stored[name])) == stored[name]
    assert str(stored[name])


def test_the_program_gives_the_same_types_and_shapes(stored, made):
    for name, item in made.items():
        assert type(item) is type(stored[name])
        for key in filter(lambda key: "." not in key and hasattr(item, key), RECORDED[name]):
            now, then = getattr(item, key), getattr(stored[name], key)
            assert isinstance(now, type(then)), (name, key)
            assert not isinstance(then, np.ndarray) or (now.shape, now.dtype.kind) == (then.shape, then.dtype.kind)


def test_the_program_gives_the_same_sites_and_surveys(stored, made):
    for name in ("stand", "antenna", "stands", "rasters", "saved calibration"):
        assert made[name] == stored[name]
    for name in ("campaign", "excess losses"):
        assert_as_recorded(name, made[name], rel=1e-6)


@pytest.mark.parametrize("name", ["link", "raster link", "map", "raster map"])
def test_straight_rays_give_the_same_losses(stored, made, name):
    now, then = made[name], stored[name]
    exact = RECORDED[name].keys() & {"coherent", "ground_loss_db", "foliage_depth_m", "distance_m", "x_m", "y_m"}
    assert_as_recorded(name, now, exact, rel=1e-5)
    for key in ("loss_db", "path_loss_db"):
        assert np.all(np.abs(getattr(now, key) - getattr(then, key)) < 4 * np.hypot(now.error_db, then.error_db) + 0.01)


def test_straight_rays_give_the_same_calibration(made):
    assert_as_recorded("calibration", made["calibration"], ["extinction_scale"], rel=0.05)
    assert_as_recorded("calibration", made["calibration"], ["offset_db", "rms_db", "held_out_rms_db"], abs=0.3)


@pytest.mark.parametrize("name", DELAYS)
def test_a_pickled_link_finds_its_channel_when_that_is_first_read(stored, name):
    link = stored[name]
    assert "channel" not in vars(link)
    k_factor_db, *delays_ns = PROGRAM["delays"](link)
    assert k_factor_db == pytest.approx(10 * math.log10(link.coherent / link.diffuse), abs=0.3)
    assert min(delays_ns) > 0
    assert "diffracted" in name or delays_ns == pytest.approx(DELAYS[name][1:], rel=0.1)


def test_a_channel_that_was_read_is_kept():
    link = pickle.loads((RELEASE / "link_with_channel.pickle").read_bytes())
    assert PROGRAM["delays"](link) == DELAYS["diffracted link"]
    assert link.channel.taps(5).power.sum() == pytest.approx(link.total, rel=0.01)


def test_pickled_scenes_still_solve_and_results_still_draw(stored):
    mast, calibration = stored["raster map"].tx, stored["calibration"]
    area = stored["rasters"].coverage(mast, cell_m=40, scatter=False, **PROGRAM["RAYS"])
    assert_as_recorded("raster map", area, ["coherent"], rel=1e-5)
    assert stored["raster map"].plot().axes
    assert calibration.plot().axes


def test_the_saved_files_open(stored):
    assert Forest.load(RELEASE / "forest.json") == PROGRAM["WOOD"]
    assert Scene.load(RELEASE / "stands.json") == stored["stands"]
    assert Scene.load(RELEASE / "rasters.zip") == stored["rasters"]
    fitted = stored["calibration"]
    saved = SavedCalibration(fitted.forest, fitted.offset_db, 0.868, diffraction=False, base_fraction=0.1)
    assert read_calibration(RELEASE / "calibration.json") == saved


def test_a_map_is_written_with_all_that_it_had(stored, tmp_path):
    PROGRAM["save"](stored, tmp_path)
    with rasterio.open(tmp_path / "map.tif") as now, rasterio.open(RELEASE / "map.tif") as then:
        assert (now.crs, now.transform, now.descriptions[:5]) == (then.crs, then.transform, then.descriptions)
        assert now.tags().items() >= then.tags().items()
        assert now.read()[:5] == pytest.approx(then.read(), abs=1e-4)


def test_a_channel_is_written_with_all_that_it_had(command, tmp_path):
    shutil.copy(RELEASE / "forest.json", tmp_path)
    assert command(*PROGRAM["CHANNEL_COMMAND"].split()).status == 0
    now, then = (loadmat(folder / "channel.mat", simplify_cells=True) for folder in (tmp_path, RELEASE))
    assert now["tdl"].pop("NumReceiveAntennas") == 1
    for key in (key for key in then if not key.startswith("__")):
        assert now[key] == about(then[key], rel=1e-4), key
