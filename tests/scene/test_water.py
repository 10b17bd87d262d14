"""Lakes, the sea, and a soil that changes along the path; and version 3 of the scene's files."""

import json

import numpy as np
import pytest
from rasterio import Affine
from rasters import CENTRE, write
from reference import DATA
from scipy.special import wofz

from pyforest import SOLID, Antenna, Scene, Soil, Stand, Trees, ValidityWarning

CASES, LAND, SEA = DATA / "cases", Soil(roughness_m=0), Soil(80, 5, 0)
GRID = Affine(30, 0, CENTRE[0], 0, -30, CENTRE[1] + 1200)


def ground_wave_db(soil, range_m, frequency_ghz, height_m):
    """Norton's, on a flat earth."""
    k = 2 * np.pi * frequency_ghz / 0.299792458
    permittivity, sine = soil.permittivity + 376.73j * soil.conductivity_s_per_m / k, 2 * height_m / range_m
    impedance = np.sqrt(permittivity - 1) / permittivity
    root, fresnel = np.sqrt(0.5j * k * range_m) * (sine + impedance), (sine - impedance) / (sine + impedance)
    reflected = fresnel + (1 - fresnel) * (1 + 1j * np.sqrt(np.pi) * root * wofz(root))
    return -20 * np.log10(abs(1 + reflected * np.exp(1j * k * height_m * sine)))


@pytest.mark.parametrize("frequency_ghz", [0.03, 0.16])
@pytest.mark.parametrize("land_m", [300, 1500, 2700])
def test_a_path_from_land_to_sea_follows_millington_from_either_end(frequency_ghz, land_m):
    def wave(soil, range_m):
        return ground_wave_db(soil, range_m, frequency_ghz, 1)

    outward = wave(LAND, land_m) - wave(SEA, land_m) + wave(SEA, 3000)
    inward = wave(SEA, 3000 - land_m) - wave(LAND, 3000 - land_m) + wave(LAND, 3000)
    scene = Scene.from_profile([0, land_m, 3000], 0, soil=[LAND, SEA, SEA])
    shore, boat = Antenna((0, 0, 1)), Antenna((3000, 0, 1))
    losses = [scene.link(*ends, frequency_ghz=frequency_ghz).loss_db for ends in ((shore, boat), (boat, shore))]
    area = scene.coverage(shore, frequency_ghz=frequency_ghz, cell_m=10, height_m=1, bounds_m=(2990, -5, 3000, 5))
    assert [*losses, area.loss_db.item()] == pytest.approx([(outward + inward) / 2] * 3, abs=3)
    assert losses[0] == pytest.approx(losses[1], abs=0.2)


def across(scene, west=(8.174, 10), east=(8.233, 10)):
    return scene.link(*(Antenna(scene.position(48.0465, *end)) for end in (west, east)), frequency_ghz=0.868)


def test_no_trees_stand_on_a_lake():
    scene = Scene.from_rasters(None, Trees("conifer"), ground=CASES / "lake.tif", tree_height_m=18)
    assert across(scene, (8.1775, 25), (8.22, 2)).path_loss_db == pytest.approx(105, abs=1)
    assert np.unique(scene._rasters.water).tolist() == [0, 1]


def test_a_plain_that_rounding_has_made_level_is_no_lake():
    assert Scene.from_rasters(None, None, ground=CASES / "hill.tif")._rasters.water is None


@pytest.mark.parametrize("layer", ["ground", "surface"])
@pytest.mark.parametrize("names", [["sea_nodata.tif"], ["shore_w.tif", "shore_e.tif"]])
def test_a_gap_at_the_coast_is_sea_once_its_level_is_given(names, layer):
    files = {layer: [CASES / name for name in names]}
    scene = Scene.from_rasters(None, None, **files, sea_level_m=0)
    assert across(scene).path_loss_db == pytest.approx(99, abs=3.5 if len(names) > 1 else 1.5)
    assert np.unique(scene._rasters.water).tolist() == [0, 2]
    with pytest.warns(ValidityWarning, match="sea_level_m") as said:
        assert np.isnan(across(Scene.from_rasters(None, None, **files, missing="open")).loss_db)
    assert all("sea_level_m" in str(warning.message) for warning in said)


def test_a_gap_in_the_hills_is_not(tmp_path):
    ground = np.add.outer(np.zeros(40), 10.0 * np.arange(40))
    ground[10:20, 20:30] = ground[:, :2] = np.nan
    with pytest.warns(ValidityWarning, match="unknown"):
        site = Scene.from_rasters(None, None, ground=write(tmp_path / "a.tif", ground, GRID), sea_level_m=0)._rasters
    assert (site.canopy_m[25, 25], site.water[25, 25], site.water[25, 0]) == (-1, 0, 2)


def test_a_sea_bed_in_a_profile_is_named_and_then_raised(command):
    words = (
        "link",
        "--profile",
        CASES / "profile_seabed.csv",
        "--frequency-ghz",
        0.16,
        "--tx-height-m",
        5,
        "--rx-height-m",
        5,
    )
    assert "--sea-level-m" in command(*words, "--soil", "sea").err
    outcome = command(*words, "--soil", "sea", "--sea-level-m", 0, "--format", "json")
    assert json.loads(outcome.out)[0]["path_loss_db"] == pytest.approx(129.0, abs=0.1)
    site = Scene.from_profile([0, 100, 200, 300], [5, 0, -60, 5], sea_level_m=0)._profile
    assert (site.other_soils, site.soil_numbers[:3].tolist()) == ((Soil.named("sea"),), [0, 1, 0])


@pytest.mark.parametrize(("kind", "wood", "water"), [("glad", 20, 101), ("worldcover", 10, 80)])
def test_the_codes_of_land_cover_give_water_which_is_made_level(tmp_path, kind, wood, water):
    is_lake = np.pad(np.ones((16, 16), bool), 12)
    ground = 200 + np.random.default_rng(0).normal(0, 0.5, is_lake.shape)
    files = (
        write(tmp_path / "c.tif", np.where(is_lake, water, wood), GRID, dtype="uint8"),
        write(tmp_path / "g.tif", ground, GRID),
    )
    site = Scene.from_rasters(files[0], Trees("oak"), ground=files[1], canopy_kind=kind)._rasters
    assert np.array_equal(site.water, is_lake)
    assert np.ptp(site.ground_m[12:29, 12:29]) == site.canopy_m[is_lake].max() == 0
    assert site.ground_m[20, 20] == pytest.approx(200, abs=0.2)


def test_a_river_keeps_its_fall_and_meets_the_sea(tmp_path):
    ground, is_river = np.add.outer(np.zeros(40), np.arange(40.0)), np.pad(np.ones((2, 40)), ((19, 19), (0, 0)))
    files = {"ground": write(tmp_path / "g.tif", ground, GRID), "water": write(tmp_path / "w.tif", is_river, GRID)}
    site = Scene.from_rasters(None, Trees("oak"), **files, tree_height_m=15)._rasters
    assert site.ground_m[20, [1, 39]] == pytest.approx([0.5, 38.5])
    assert (site.water[20, 0], site.water[20, 30], site.canopy_m[20, 30], site.canopy_m[5, 30]) == (2, 1, 0, 15)


def test_a_list_of_soils_must_fit_the_profile():
    with pytest.raises(ValueError, match="one for each of the 3 distances, got 2"):
        Scene.from_profile([0, 1, 2], 0, soil=[LAND, SEA])
    with pytest.raises(ValueError, match="soil must be a Soil"):
        Scene.from_profile([0, 1], 0, soil=[LAND, "sea"])


def version_3_scenes(folder):
    grid, cells = Affine(30, 0, CENTRE[0], 0, -30, CENTRE[1] + 60), np.array([[0, 1, 0], [0, 0, 0]])
    layers = {"canopy": [[12, 9, 0], [0, 0, 15]], "buildings": cells, "water": cells[::-1]}
    files = {name: write(folder / f"{name}.tif", values, grid) for name, values in layers.items()}
    return {
        "scene_v3.json": Scene([Stand.box(SOLID, (0, 10), (0, 8), 7), Stand.box(Trees("oak"), (20, 40), (0, 8), 15)]),
        "scene_v3_profile.json": Scene.from_profile(
            [0, 10, 20, 90], 0, tree_height_m=[0, 5, 0, 0], forest=SOLID, soil=[LAND, LAND, SEA, SEA]
        ),
        "raster_scene_v3.zip": Scene.from_rasters(forest=Trees("oak"), **files),
    }


def test_version_3_holds_buildings_and_water(tmp_path):
    for name, scene in version_3_scenes(tmp_path).items():
        scene.save(tmp_path / name)
        assert Scene.load(tmp_path / name) == scene == Scene.load(DATA / name)
