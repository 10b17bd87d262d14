"""Scatter at a distance, as links and as cells: the level wood's table, the bounce, and the trees about a mast."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from rasterio import Affine
from rasters import CENTRE, write
from reference import DATA, table
from scenes import PARAMETERS, WOODS, places_of, wave_of

from pyforest import Antenna, Forest, Scene, Soil, Stand, Trees
from pyforest._core.errors import held_warnings
from pyforest._solve.method import Method
from pyforest._solve.places import powers_at

WOOD = Forest(0.04, 0.6, 0.4, 60)
LEVEL = Stand.box(WOOD, (-500, 4000), (-2000, 2000), 20)
LORA = {"frequency_ghz": 0.868}
EXAMPLES = Path(__file__).parents[2] / "examples"


def link_and_cell(scene, tx, place, **options):
    (x, y, z), tx = place, Antenna(tx)
    area = scene.coverage(tx, cell_m=10, height_m=z, bounds_m=(x - 5, y - 5, x + 5, y + 5), **options)
    link = scene.link(tx, Antenna(place), tolerance_db=0.3, **options)
    assert np.isfinite([link.error_db, area.error_db.item()]).all()
    return [link.loss_db, area.loss_db.item()]


def at(x, y, z):
    return CENTRE[0] + x, CENTRE[1] + y, z


def level_raster(folder, forest, top_m, x_m, y_m, reach_m, cell_m=20, **options):
    """Level ground from 500 m behind the centre to past a reach, with one block of trees."""
    x, y = np.arange(-500, reach_m + 500, cell_m) + cell_m / 2, np.arange(400, -400, -cell_m) - cell_m / 2
    canopy = top_m * np.outer((y_m[0] < y) & (y < y_m[1]), (x_m[0] < x) & (x < x_m[1]))
    grid = Affine(cell_m, 0, CENTRE[0] - 500, 0, -cell_m, CENTRE[1] + 400)
    with held_warnings():
        return Scene.from_rasters(write(folder / "canopy.tif", canopy, grid), forest, **options)


@pytest.fixture(params=["stand", "raster"])
def with_block(request, tmp_path):
    """Makes a scene of one block of trees, whose far scatter is by walks or by the sweep."""

    def scene(forest, top_m, x_m, y_m, reach_m, **options):
        if request.param == "raster":
            return level_raster(tmp_path, forest, top_m, x_m, y_m, reach_m, **options)
        return Scene([Stand.box(forest, np.add(x_m, CENTRE[0]), np.add(y_m, CENTRE[1]), top_m)], **options)

    return scene


def test_scatter_does_not_pass_through_the_earths_bulge(with_block):
    scene = with_block(Trees("oak"), 20, (100, 200), (-60, 60), 60e3)
    # The wave loses 54.8 dB. With 3.76 mrad between the horizons, ITU-R P.1812's troposcatter loses 50.4.
    expected = -10 * np.log10(10**-5.48 + 10**-5.04)
    assert link_and_cell(scene, at(0, 0, 30), at(60e3, 0, 2), **LORA) == pytest.approx([expected] * 2, abs=1.5)


def test_a_low_leg_to_a_copse_feels_the_ground(with_block):
    scene = with_block(Trees("oak"), 20, (9980, 10020), (80, 120), 10e3)
    assert link_and_cell(scene, at(0, 0, 2), at(10e3, 0, 1.5), frequency_ghz=0.15) == pytest.approx([51] * 2, abs=1.5)


@pytest.mark.parametrize("row", json.loads((DATA / "copses.json").read_text()))
def test_a_thin_copse_beside_a_long_low_path(with_block, row):
    block, soil = (row["x_m"], row["y_m"], row["range_m"]), Soil(15, 0.005, 0)
    scene = with_block(Forest(0.004, 0.9, 0, 30), 18, *block, soil=soil, air_db_per_km=0)
    ends = at(0, 0, row["tx_height_m"]), at(row["range_m"], 0, row["rx_height_m"])
    found = link_and_cell(scene, *ends, frequency_ghz=row["frequency_ghz"], polarisation="horizontal")
    assert found == pytest.approx([row["loss_db"]] * 2, abs=2)


def test_a_cell_at_the_knee_is_the_same_in_a_map_of_one_and_of_two(with_block):
    scene, (x, y, _) = with_block(WOOD, 20, (-500, 900), (-400, 400), 400), at(390, 0, 0)
    found = link_and_cell(scene, at(0, 0, 1.5), at(390, 0, 1.5), **LORA)
    pair = scene.coverage(Antenna(at(0, 0, 1.5)), cell_m=400, bounds_m=(x - 200, y - 200, x + 600, y + 200), **LORA)
    assert [*found, pair.loss_db[0, 0]] == pytest.approx([56.6] * 3, abs=1.5)


def test_a_far_dense_patch_changes_nothing():
    patch, ends = Stand.box(WOOD.replace(extinction_per_m=3), (5000, 5002), (0, 2), 20), ((0, 0, 1.5), (1000, 0, 1.5))
    without, beside = (link_and_cell(Scene(stands), *ends, **LORA) for stands in ([LEVEL], [LEVEL, patch]))
    assert beside == pytest.approx(without, abs=0.1)


@pytest.mark.parametrize(
    ("row", "range_m", "height_m", "expected_db"), places_of({n: r for n, r in WOODS.items() if not r["hills_m"]})
)
def test_the_level_woods_table_meets_each_reference_place(tmp_path, row, range_m, height_m, expected_db):
    wood, options = row["wood"], {"soil": Soil(**row["soil"]), "air_db_per_km": 0}
    block = (wood["starts_at_m"] or -500, np.inf), (-400, 400), range_m
    scene = level_raster(tmp_path, Forest(*map(wood.get, PARAMETERS)), wood["top_m"], *block, **options)
    found = link_and_cell(scene, at(0, 0, row["tx_height_m"]), at(range_m, 0, height_m), **wave_of(row))
    assert found == pytest.approx([expected_db] * 2, abs=1.5)


@pytest.mark.long
def test_the_sweep_meets_walks_to_a_far_wood_and_gives_its_delay_and_bearing(with_block):
    """Two beams meet on the face of a wood 600 m aside. Straight rays, which owe the sweep nothing, are true there."""
    scene = with_block(WOOD, 20, (300, 500), (300, 400), 800, soil=Soil(roughness_m=10))
    tx, rx = (Antenna(at(x, -300, 15), beamwidth_deg=20, target_m=at(400, 300, 10)) for x in (0, 800))
    link, rays = (scene.link(tx, rx, diffraction=wave, tolerance_db=0.2, **LORA) for wave in (True, False))
    assert link.loss_db == pytest.approx(rays.loss_db, abs=2)
    assert link.channel.mean_delay_ns == pytest.approx((2 * np.hypot(400, 615) - 800) / 0.2998, rel=0.05)
    arrivals = scene.link(tx, Antenna(rx.position_m), tolerance_db=0.5, **LORA).arrivals
    bearing_deg = np.average(arrivals.azimuth_deg, weights=arrivals.power.sum(axis=0))
    assert bearing_deg == pytest.approx(np.degrees(np.arctan2(615, 400)), abs=3)


@pytest.fixture(scope="module")
def hills():
    files = EXAMPLES / "synthetic_canopy.tif", EXAMPLES / "synthetic_ground.tif"
    return Scene.from_rasters(files[0], Trees("conifer"), ground=files[1])


@pytest.mark.long
def test_cells_meet_their_links_from_masts_of_every_height(hills):
    random, (low, high), gaps_db = np.random.default_rng(0), np.reshape(hills.bounds_m, (2, 2)), []
    for height_m in (2, 6, 12, 20, 35):
        mast = Antenna((*random.uniform(low + 600, high - 600), height_m))
        area = hills.coverage(mast, cell_m=500, reach_m=1400, **LORA)
        for row, column in np.argwhere(area.loss_db < 70):
            link = hills.link(mast, Antenna((area.x_m[column], area.y_m[row], 1.5)), tolerance_db=0.5, **LORA)
            gaps_db.append(abs(area.loss_db[row, column] - link.loss_db))
    assert len(gaps_db) > 80
    assert (np.percentile(gaps_db, [50, 90]) < [1, 3]).all()


UNDER_CROWNS = pytest.mark.xfail(reason="a source at the mast's treetops sends nothing under the crowns", strict=True)


@pytest.mark.long
@pytest.mark.parametrize("mast_m", [pytest.param(30, marks=UNDER_CROWNS), 45])
def test_cells_under_raised_crowns_meet_their_links(mast_m):
    files = EXAMPLES / "synthetic_canopy.tif", EXAMPLES / "synthetic_ground.tif"
    scene = Scene.from_rasters(files[0], Trees("conifer"), ground=files[1], base_fraction=0.4)
    mast = Antenna((*np.add(scene.bounds_m[:2], (1500, 2700)), mast_m))
    area = scene.coverage(mast, cell_m=300, reach_m=800, **LORA)
    places = [((area.x_m[column], area.y_m[row], 1.5), row, column) for row, column in np.argwhere(area.loss_db < 70)]
    gaps_db = [
        area.loss_db[i, j] - scene.link(mast, Antenna(to), tolerance_db=0.5, **LORA).loss_db for to, i, j in places
    ]
    assert (np.percentile(np.abs(gaps_db), [50, 90]) < [1, 3]).all()


@pytest.mark.parametrize("place", [(400, 0, 120), (1500, 0, 60)])
def test_a_drone_hears_a_handheld_in_a_wood_alike_as_a_link_and_as_a_cell(with_block, place):
    scene = with_block(WOOD, 20, (-500, 2000), (-400, 400), 1500)
    link_db, cell_db = link_and_cell(scene, at(0, 0, 2), at(*place), **LORA)
    assert cell_db == pytest.approx(link_db, abs=1.5)


@pytest.mark.long
def test_a_maps_bounds_hardly_move_its_cells(hills):
    corner = np.array(hills.bounds_m[:2]) + 600
    mast, options = Antenna((*(corner + 1200), 30)), {"cell_m": 60, **LORA}
    whole = hills.coverage(mast, bounds_m=(*corner, *(corner + 2400)), **options).loss_db
    gaps_db = []
    for column, row in (0, 0), (15, 15), (30, 10):
        start = corner + 60 * np.array([column, row])
        part = hills.coverage(mast, bounds_m=(*start, *(start + 600)), **options).loss_db
        gaps_db += np.abs(part - whole[row : row + 10, column : column + 10])[part < 70].tolist()
    assert np.percentile(gaps_db, 90) < 1
    assert max(gaps_db) < 3


@pytest.mark.long
def test_threads_and_an_executor_give_the_same_bits(hills):
    mast, options = Antenna(hills.position(48.0455, 8.2184, 15)), {"cell_m": 250, "reach_m": 900, **LORA}
    with ThreadPoolExecutor(2) as pool:
        assert hills.coverage(mast, executor=pool, workers=3, **options) == hills.coverage(mast, **options)


@pytest.fixture(scope="module")
def region():
    if not (folder := os.environ.get("PYFOREST_REGION")):
        pytest.skip("PYFOREST_REGION names no folder with the region's rasters")
    files = Path(folder, "region_canopy.tif"), Path(folder, "region_ground.tif")
    return Scene.from_rasters(files[0], Trees("conifer"), ground=files[1])


def test_a_mast_among_the_regions_trees_has_no_false_lobe(region):
    found = link_and_cell(region, (289345, 4921675, 10), (290350, 4921450, 1.5), **LORA)
    assert found == pytest.approx([39.9] * 2, abs=1.5)


BETWEEN_RADIALS = pytest.mark.xfail(reason="at 5.8 GHz, shadows and fringes are finer than the radials", strict=True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("frequency_ghz", "kind"),
    [
        *((frequency_ghz, "links") for frequency_ghz in (0.15, 0.868, 5.8)),
        *((frequency_ghz, "cells") for frequency_ghz in (0.15, 0.868)),
        pytest.param(5.8, "cells", marks=BETWEEN_RADIALS),
    ],
)
def test_the_regions_reference_links(region, frequency_ghz, kind):
    rows, mast = table("region_links"), Antenna((290515, 4922635, 35))
    rows = rows[rows.frequency_ghz == frequency_ghz]
    places, options = np.column_stack([rows.x_m, rows.y_m, np.full(len(rows), 1.5)]), {"frequency_ghz": frequency_ghz}
    if kind == "cells":
        found = powers_at(region._site_at(frequency_ghz, "vertical"), mast, places, Method(**options)).loss_db
    else:
        found = [region.link(mast, Antenna(place), tolerance_db=0.5, **options).loss_db for place in places]
    assert (np.percentile(np.abs(found - rows.loss_db), [50, 90]) < [1, 3]).all()
