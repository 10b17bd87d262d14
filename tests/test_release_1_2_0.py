"""What was written with release 1.2.0, programs and files alike, still works."""

import json
import pickle
import runpy

import pytest
import rasterio
from api import lost_since
from reference import DATA, about
from scipy.io import loadmat

from pyforest import Forest, Scene, read_calibration
from pyforest._core.errors import held_warnings

RELEASE = DATA / "release_1_2_0"
PROGRAM = runpy.run_path(str(RELEASE / "program.py"))
RECORDED = json.loads((RELEASE / "results.json").read_text())


@pytest.fixture
def stored():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


def test_the_public_api_has_lost_nothing():
    assert not lost_since(RELEASE / "public_api.txt")


@pytest.mark.parametrize("name", RECORDED)
def test_a_pickle_opens_whole(stored, name):
    found = PROGRAM["results"](stored[name])
    for key, values in RECORDED[name].items():
        assert found[key] == about(values, rel=1e-12, nan_ok=True), key
    assert pickle.loads(pickle.dumps(stored[name])) == stored[name]
    assert str(stored[name])


def test_the_program_gives_the_same_sites_and_nearly_the_same_links(stored):
    with held_warnings():
        made = PROGRAM["objects"]()
    assert all(type(item) is type(stored[name]) for name, item in made.items())
    for name in ("trees", "soil", "forest", "antenna", "stands", "profile", "rasters"):
        assert made[name] == stored[name]
    for name in ("link", "profile link", "height scan", "map"):
        assert made[name].loss_db == pytest.approx(stored[name].loss_db, abs=3, nan_ok=True)


def test_pickled_results_still_solve_and_draw(stored):
    assert stored["profile link"].channel.mean_delay_ns > 0
    assert stored["network"].ranking(-90)
    assert all(stored[name].plot().axes for name in ("height scan", "map", "network"))


def test_the_saved_files_open(stored):
    assert Forest.load(RELEASE / "forest.json") == stored["forest"]
    for name in ("stands.json", "profile.json", "rasters.zip"):
        assert Scene.load(RELEASE / name) == stored[name.partition(".")[0]]
    assert read_calibration(RELEASE / "calibration.json") == stored["saved calibration"]


@pytest.mark.parametrize("name", ["map.tif", "network.tif"])
def test_a_map_is_written_with_all_that_it_had(stored, tmp_path, name):
    PROGRAM["save"](stored, tmp_path)
    with rasterio.open(tmp_path / name) as now, rasterio.open(RELEASE / name) as then:
        assert (now.crs, now.transform, now.descriptions) == (then.crs, then.transform, then.descriptions)
        assert now.tags().items() >= then.tags().items()
        assert now.read() == pytest.approx(then.read(), abs=1e-4, nan_ok=True)


def test_a_channel_is_written_with_all_that_it_had(command, tmp_path):
    slab = "--depth-m", "40", "--beamwidth-deg", "30", "--spacing-ns", "50"
    assert command("channel", "--forest", str(RELEASE / "forest.json"), *slab, "--out", "channel.mat").status == 0
    now, then = (loadmat(folder / "channel.mat", simplify_cells=True) for folder in (tmp_path, RELEASE))
    for key in (key for key in then if not key.startswith("__")):
        assert now[key] == about(then[key], rel=1e-4), key
