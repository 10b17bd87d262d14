"""Buildings: as stands, in profiles, as classes, and from files of outlines."""

import json
import pickle

import numpy as np
import pyogrio
import pytest
import shapely
from rasterio import Affine
from rasters import CENTRE, UTM, place, write
from reference import DATA
from scipy.special import fresnel

from pyforest import SOLID, Antenna, FileFormatError, Forest, Scene, Soil, Stand, Trees, ValidityWarning

CASES, WOOD = DATA / "cases", Forest(0.1, 0.8, 0.5, 30)
SQUARE = [(10, 10), (20, 10), (20, 20), (10, 20), (10, 10)]


def link(scene, tx, rx, frequency_ghz=0.868, **options):
    return scene.link(Antenna(tx), Antenna(rx), frequency_ghz=frequency_ghz, **options)


@pytest.mark.parametrize("frequency_ghz", [0.15, 0.868, 5.8, 28])
@pytest.mark.parametrize("behind_m", [10, 40, 200])
def test_a_thin_wall_is_a_knife_edge(frequency_ghz, behind_m):
    """The antennas stand so high that the ground, which is very rough too, reflects nothing to them."""
    for over_m in (-1, 0, 0.5, 2, 6, 15):
        scene = Scene(
            [Stand.box(SOLID, (300, 300.3), (-1e3, 1e3), 400 + over_m)], soil=Soil(roughness_m=10), air_db_per_km=0
        )
        detour_m = np.hypot(300, over_m) + np.hypot(behind_m, over_m) - 300 - behind_m
        sine, cosine = fresnel(np.sign(over_m) * 2 * np.sqrt(detour_m * frequency_ghz / 0.2998))
        expected = -10 * np.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)
        found = link(scene, (0, 0, 400), (300.3 + behind_m, 0, 400), frequency_ghz).loss_db
        assert found == pytest.approx(expected, abs=1.5), over_m


@pytest.mark.parametrize("in_leaf", [True, False])
def test_a_house_in_a_lidar_surface_is_no_shrub(in_leaf):
    files = {name: CASES / f"house_{name}.tif" for name in ("surface", "ground")}
    scene = Scene.from_rasters(None, Trees("oak", in_leaf=in_leaf), **files, buildings=CASES / "house.geojson")
    found = link(scene, (290050, 4920050, 25), (291050, 4920050, 4), 5.8)
    assert 25 < found.loss_db < 35
    assert found.foliage_depth_m == found.diffuse == 0


def test_the_command_takes_buildings(command):
    files = (
        "--surface",
        CASES / "house_surface.tif",
        "--ground",
        CASES / "house_ground.tif",
        "--buildings",
        CASES / "house.geojson",
    )
    ends = ("--tx-m", 290050, 4920050, 25, "--rx-m", 291050, 4920050, 4)
    outcome = command("link", *files, *ends, "--trees", "oak", "--frequency-ghz", 5.8, "--format", "json")
    assert 25 < json.loads(outcome.out)[0]["loss_db"] < 35


def test_pictures_name_them():
    scene = Scene([Stand.box(SOLID, (80, 90), (-20, 20), 8)])
    figures = (
        link(scene, (0, 0, 10), (100, 0, 2)).plot(),
        scene.coverage(Antenna((0, 0, 10)), frequency_ghz=1, cell_m=10).plot(),
    )
    for part in figures[0].subfigs[0], figures[1]:
        assert "buildings" in [text.get_text() for text in part.legends[0].get_texts()]


@pytest.mark.parametrize("diffraction", [True, False])
def test_a_wall_stops_what_a_wood_beside_the_path_scatters(diffraction):
    wood, wall = Stand.box(WOOD, (40, 60), (30, 50), 15), Stand.box(SOLID, (-50, 150), (15, 16), 60)
    seen, hidden = (
        link(Scene(stands), (0, 0, 5), (100, 0, 5), diffraction=diffraction) for stands in ([wood], [wood, wall])
    )
    assert hidden.diffuse < 1e-3 * seen.diffuse
    assert hidden.coherent == pytest.approx(seen.coherent)


def test_a_town_stops_the_bounce_and_its_cells_are_streets(tmp_path):
    canopy, classes = np.zeros((2, 40, 60))
    canopy[:8], classes[12:14], canopy[12:14] = 20, 1, 60
    grid = Affine(30, 0, CENTRE[0], 0, -30, CENTRE[1] + 1200)
    files = write(tmp_path / "canopy.tif", canopy, grid), write(tmp_path / "classes.tif", classes, grid)
    ends = [(CENTRE[0] + x, CENTRE[1] + 500, 1) for x in (100, 1700)]
    seen, hidden = (
        link(Scene.from_rasters(files[0], {0: WOOD, 1: town}, classes=files[1]), *ends) for town in (None, SOLID)
    )
    assert hidden.diffuse < 0.05 * seen.diffuse
    town = Scene.from_rasters(files[0], {0: None, 1: SOLID}, classes=files[1])
    assert 25 < link(town, ends[0], (ends[1][0], CENTRE[1] + 790, 2)).loss_db < 100


def test_an_antenna_indoors_is_refused_and_a_cell_there_has_no_signal():
    scene = Scene([Stand.box(SOLID, (80, 100), (-10, 10), 8)])
    with pytest.raises(ValueError, match="rx is 2 m above the ground, inside a building 8 m tall"):
        link(scene, (0, 0, 10), (90, 0, 2))
    area = scene.coverage(Antenna((0, 0, 10)), frequency_ghz=0.868, cell_m=20, bounds_m=(60, -10, 120, 10))
    assert np.isinf(area.error_db[0]).tolist() == [False, True, False]
    assert link(scene, (0, 0, 10), (90, 0, 11)).loss_db < 3
    with pytest.raises(ValueError, match="base_m must be 0"):
        Stand.box(SOLID, (0, 1), (0, 1), 8, 2)


def test_a_profile_of_walls_is_the_same_as_stands():
    profile = Scene.from_profile([0, 80, 90, 200], 0, tree_height_m=[0, 8, 0, 0], forest=SOLID)
    stands, ends = Scene([Stand.box(SOLID, (80, 90), (-20, 20), 8)]), ((0, 0, 10), (120, 0, 2))
    assert link(profile, *ends).loss_db == pytest.approx(link(stands, *ends).loss_db, abs=0.01)


def geojson(path, *features):
    def feature(corners, properties):
        ring = [place(*corner)[::-1] for corner in corners]
        return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature(*each) for each in features]}))
    return path


def roof_m(tmp_path, buildings, canopy_m=0):
    scene = Scene.from_rasters(write(tmp_path / "canopy.tif", np.full((30, 30), canopy_m)), WOOD, buildings=buildings)
    inside, outside = scene._cached_site.geometry.roofs(np.add(CENTRE, [(15, 15), (25, 15)]))
    assert outside == 0
    return inside


@pytest.mark.parametrize(
    ("properties", "canopy_m", "expected_m"),
    [
        ({"height": 11, "building:levels": 2}, 14, 11),
        ({"Height": "12,5 m"}, 0, 12.5),
        ({"height": "50'"}, 0, 15.24),
        ({"height": None, "building:levels": "3"}, 14, 9),
        ({}, 14, 14),
        ({"height": ""}, 0, 6),
    ],
)
def test_the_height_is_the_outline_s_or_its_levels_or_the_canopy_or_six_metres(
    tmp_path, properties, canopy_m, expected_m
):
    assert roof_m(tmp_path, geojson(tmp_path / "a.geojson", (SQUARE, properties)), canopy_m) == pytest.approx(
        expected_m
    )


@pytest.mark.parametrize("suffix", [".kml", ".gpx", ".shp", ".gpkg", ".tif"])
def test_every_kind_of_file_gives_the_same_building(tmp_path, suffix):
    path, corners = tmp_path / f"house{suffix}", [place(*corner)[::-1] for corner in SQUARE]
    shape, crs = (shapely.LineString if suffix == ".gpx" else shapely.Polygon)(corners), "EPSG:4326"
    if suffix == ".shp":
        shape, crs = shapely.Polygon(np.add(CENTRE, SQUARE)), UTM
    if suffix == ".tif":
        write(path, np.pad(np.ones((10, 10)), 10), dtype="uint8")
    else:
        pyogrio.raw.write(
            path,
            shapely.to_wkb([shape]),
            [],
            [],
            driver="KML" if suffix == ".kml" else None,
            crs=crs,
            geometry_type=shape.geom_type,
        )
    assert roof_m(tmp_path, path) == 6


def test_what_is_left_out_is_named(tmp_path):
    with pytest.warns(ValidityWarning, match="1 of its heights are not lengths"):
        assert roof_m(tmp_path, geojson(tmp_path / "a.geojson", (SQUARE, {"height": "tall"}))) == 6
    with pytest.warns(ValidityWarning, match="no outline holds the centre of a cell"):
        assert roof_m(tmp_path, geojson(tmp_path / "b.geojson", (np.add(SQUARE, 500), {}))) == 0


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.geojson", "<OGRVRTDataSource/>", "does not begin as a .geojson file does"),
        ("a.kml", "<OGRVRTDataSource/>", "does not begin as a .kml file does"),
        ("a.geojson", '{"type": "FeatureCollection", "features": [{"ty', "damaged or cut short"),
        ("a.geojson", '{"crs": {"type": "link", "properties": {"href": "a.prj"}}}', "its projection is a link"),
    ],
)
def test_a_file_that_is_broken_or_points_elsewhere_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(FileFormatError, match=cause):
        roof_m(tmp_path, tmp_path / name)
    with pytest.raises(ValueError, match="only local files"):
        roof_m(tmp_path, f"/vsizip/{name}")


def test_solid_is_one_object_even_after_a_pickle():
    assert pickle.loads(pickle.dumps(Stand.box(SOLID, (0, 1), (0, 1), 8))).forest is SOLID
    assert b"_site" not in pickle.dumps(SOLID)
