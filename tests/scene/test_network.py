"""`Scene.network`."""

import json
import multiprocessing
import pickle
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from distributed import Client, LocalCluster
from rasters import CENTRE, write, write_site
from reference import DATA

from pyforest import Antenna, Forest, Scene, Stand, ValidityWarning
from pyforest._core.distribute import map_with_shared

FOREST = Forest(0.03, 0.5, 0.7, 25)
QUICK = {"frequency_ghz": 1, "cell_m": 10, "diffraction": False, "scatter": False}
STRIP = QUICK | {"bounds_m": (0, 0, 200, 10)}
ALONG = {"west": 42, "middle": 72, "Forêt <&>": 161}
MASTS = {name: Antenna((x, 5, 1.5)) for name, x in ALONG.items()}
X_M = np.arange(5.0, 200, 10)


def free_space_db(distance_m):
    return 32.4478 + 20 * np.log10(distance_m)


def strip(**options):
    return Scene([]).network(MASTS, **{"budget_db": 0} | STRIP | options)


def test_in_free_space_the_strongest_mast_serves():
    budgets = {"Forêt <&>": 0, "west": 6, "middle": -3}
    plan = strip(budget_db=budgets)
    levels = np.array([budgets[name] - free_space_db(np.abs(X_M - x)) for name, x in ALONG.items()])
    assert (plan.names, plan.budget_db) == (tuple(MASTS), (6, -3, 0))
    assert plan.received_dbm[0] == pytest.approx(levels.max(axis=0), abs=1e-3)
    assert plan.best_server[0].tolist() == levels.argmax(axis=0).tolist()
    assert plan.with_offset(4).received_dbm == pytest.approx(plan.received_dbm - 4)
    assert not plan.received_dbm.flags.writeable


def test_the_ranking_takes_the_mast_that_adds_most():
    # Within 45 m, west covers 9 of the 20 cells, middle 9, and the last 8. But 6 of middle's are west's too.
    assert strip().ranking(-free_space_db(45)) == [("west", 9 / 20), ("Forêt <&>", 17 / 20), ("middle", 1)]
    assert strip().ranking(0) == [(name, 0) for name in MASTS]
    with pytest.raises(ValueError, match="threshold_dbm"):
        strip().ranking(np.nan)


def test_cells_beyond_every_reach_have_no_server_and_are_left_out_of_the_share():
    plan = strip(reach_m=20)
    assert plan.best_server[0].tolist() == [-1] * 2 + [0] * 4 + [1] * 3 + [-1] * 5 + [2] * 4 + [-1] * 2
    np.testing.assert_array_equal(np.isnan(plan.received_dbm), plan.best_server < 0)
    assert [share for _, share in plan.ranking(-999)] == [4 / 11, 8 / 11, 1]
    part = strip(reach_m=20, bounds_m=(0, 0, 60, 10))
    assert part.ranking(-999)[0] == ("west", 1)
    assert np.isnan(part.maps["Forêt <&>"].loss_db).all()


def test_a_cell_with_no_answer_is_never_served_or_covered():
    plan = strip()
    unanswered = [X_M < 60, X_M < 20, (X_M < 20) | (X_M > 190)]
    parts = (
        replace(p, error_db=np.where([cells], np.inf, 0)) for p, cells in zip(plan._parts, unanswered, strict=True)
    )
    plan = replace(plan, _parts=tuple(parts))
    assert plan.best_server[0].tolist() == [-1] * 2 + [1] * 10 + [2] * 7 + [1]
    assert np.isnan(plan.received_dbm[0]).tolist() == (X_M < 20).tolist()
    assert plan.ranking(-999) == [("middle", 0.9), ("west", 0.9), ("Forêt <&>", 0.9)]


def test_a_cell_is_unknown_only_if_no_mast_knows_it(tmp_path):
    canopy = write(tmp_path / "holed.tif", np.tile(np.repeat([0, np.nan, 0], 20), (10, 1)))
    with pytest.warns(ValidityWarning, match="the canopy is unknown"):
        scene = Scene.from_rasters(canopy, FOREST)
    masts = {name: Antenna((CENTRE[0] + x, CENTRE[1] + 5, 9)) for name, x in (("a", 1), ("b", 59))}
    with pytest.warns(ValidityWarning, match="8 of 12 cells in the maps of 2 masts are NaN"):
        plan = scene.network(masts, budget_db=0, **QUICK)
    assert plan.best_server.tolist() == [[0, 0, -1, -1, 1, 1]]
    assert plan.ranking(-999) == [("a", 0.5), ("b", 1)]


def test_a_cell_with_no_signal_has_no_server(tmp_path):
    scene = Scene.from_profile([0, 50, 100], [0, 30, 0])
    plan = scene.network({"a": Antenna((5, 0, 2))}, budget_db=0, **QUICK | {"bounds_m": (0, -5, 100, 5)})
    assert (plan.received_dbm[0, -1], plan.best_server[0, -1], plan.ranking(-999)) == (-np.inf, -1, [("a", 0.5)])


def test_the_default_grid_holds_the_stands_and_every_mast():
    scene = Scene([Stand.box(FOREST, (80, 120), (-20, 20), top_m=10)])
    west, _, east, _ = scene.network(MASTS, budget_db=0, **QUICK).bounds_m
    assert west < 42 < 161 < east


@pytest.fixture(scope="module")
def wooded(tmp_path_factory):
    scene = Scene.from_rasters(forest=FOREST, **write_site(tmp_path_factory.mktemp("site")))
    masts = {
        name: Antenna((CENTRE[0] + x, CENTRE[1] + y, 30))
        for name, x, y in (("a", -70, 0), ("b", 60, 70), ("c", 0, -40))
    }
    options = {"frequency_ghz": 0.868, "cell_m": 30, "reach_m": 70, "tolerance_db": 3}
    return scene, masts, options


def solve(wooded, **more):
    scene, masts, options = wooded
    return scene.network(masts, budget_db=14, availability=0.9, **options, **more)


@pytest.fixture(scope="module")
def alone(wooded):
    return solve(wooded)


def test_each_map_is_that_masts_own(wooded, alone):
    scene, masts, options = wooded
    assert list(alone.maps) == list(masts)
    assert alone.maps["b"] == scene.coverage(masts["b"], bounds_m=alone.bounds_m, **options)
    levels = [area.received_dbm(14, availability=0.9) for area in alone.maps.values()]
    np.testing.assert_array_equal(alone.received_dbm, np.fmax.reduce(levels))


def test_a_pickle_comes_back_and_names_no_private_path(alone):
    assert b"pyforest._" not in (stored := pickle.dumps(alone))
    assert pickle.loads(stored) == alone != alone.with_offset(1)
    assert pickle.loads(stored).ranking(-70) == alone.ranking(-70)


@pytest.mark.long
def test_threads_processes_and_dask_give_the_same_bits(wooded, alone, tmp_path):
    assert solve(wooded, workers=3) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert solve(wooded, executor=pool, workers=3) == alone
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        assert solve(wooded, executor=client) == alone


def test_an_interrupt_withdraws_the_tasks_that_wait():
    started = []

    def task(shared, number):
        started.append(number)
        time.sleep(0.01)

    def interrupt(done):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        map_with_shared(pool, task, 0, range(2000), interrupt)
    assert len(started) < 500


@pytest.mark.parametrize("stored", [False, True], ids=["written now", "version 1"])
def test_the_geotiff(tmp_path, stored):
    plan = strip(reach_m=20, budget_db={"west": 1, "middle": 0, "Forêt <&>": 3})
    plan.save(tmp_path / "plan.tif")
    with rasterio.open(DATA / "network_v1.tif" if stored else tmp_path / "plan.tif") as file:
        assert file.descriptions == ("received_dbm", "best_server", "error_db", "within_reach")
        assert tuple(file.bounds) == (0, 0, 200, 10)
        tags, (level, server, error, within_reach) = file.tags(), file.read()
    assert (tags["format"], tags["format_version"], tags["reach_m"]) == ("pyforest-network", "1", "20.0")
    assert [json.loads(tags[name]) for name in ("names", "budget_db")] == [list(MASTS), [1, 0, 3]]
    assert json.loads(tags["position_m"])[2] == [161, 5, 1.5]
    np.testing.assert_allclose(level, plan.received_dbm, atol=1e-4)
    np.testing.assert_array_equal(np.nan_to_num(server, nan=-1), plan.best_server)
    np.testing.assert_array_equal([error == 0, within_reach], [plan.best_server >= 0] * 2)
    with pytest.raises(FileExistsError):
        plan.save(tmp_path / "plan.tif")


def test_the_picture_paints_each_masts_cells_like_its_marker():
    from matplotlib.colors import to_rgba

    figure = strip(reach_m=20).plot(threshold_dbm=-free_space_db(10))
    axes = figure.axes[2]
    paint, markers = axes.images[0].get_array()[0], [to_rgba(line.get_color()) for line in axes.lines]
    assert len(set(markers)) == 3
    assert [tuple(paint[cell]) for cell in (4, 7, 16)] == markers
    assert paint[[0, 2], 3].tolist() == [0, 0]
    assert [text.get_text() for text in axes.texts] == list(MASTS)


@pytest.mark.parametrize(
    ("masts", "options", "message"),
    [
        ({}, {}, "masts must give each name an Antenna"),
        (list(MASTS.values()), {}, "masts must give each name an Antenna"),
        ({1: MASTS["west"]}, {}, "one line of text"),
        ({"a\0": MASTS["west"]}, {}, "one line of text"),
        ({"a": (0, 0, 10)}, {}, "the mast 'a' must be an Antenna"),
        ({"a": Antenna((0, 0, 9), beamwidth_deg=60)}, {}, "the mast 'a' has a beam"),
        (MASTS, {"budget_db": {"west": 1}}, "lacks 'middle'"),
        (MASTS, {"budget_db": dict.fromkeys([*MASTS, "east"], 1)}, "lacks 'east'"),
        (MASTS, {"budget_db": [1, 2, 3]}, "budget_db"),
        (MASTS, {"availability": 0.9}, "no fade margin"),
        (MASTS, {"reach_m": 0.5}, "no cell of the map"),
        (MASTS, {"executor": 2}, "executor must"),
    ],
)
def test_bad_arguments(masts, options, message):
    with pytest.raises(ValueError, match=message):
        Scene([]).network(masts, **{"budget_db": 0} | STRIP | options)


def test_a_mast_off_the_map_is_named(wooded):
    with pytest.raises(ValueError, match="the mast 'far' is at x = 0.0"):
        wooded[0].network(wooded[1] | {"far": Antenna((0, 0, 9))}, budget_db=0, **QUICK)
