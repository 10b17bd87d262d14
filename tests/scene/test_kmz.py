"""Maps for Google Earth, read back by GDAL."""

import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
from rasters import write

from pyforest import Antenna, Scene
from pyforest._core.projection import local_crs
from pyforest._files.writing.kmz import kmz_bytes

QUICK = {"frequency_ghz": 1, "cell_m": 100, "diffraction": False, "scatter": False}
KML = {"": "http://www.opengis.net/kml/2.2"}
PLACES = {
    "on the meridian": ("EPSG:32632", 48, 9),
    "far from it, where the grid turns by 7 degrees": ("EPSG:32633", 78, 22),
    "south and west": ("EPSG:32719", -45, -71.9),
    "on another datum": ("EPSG:27700", 57, -5),
    "across 180 degrees": (local_crs(-16.8, 179.99), -16.8, 179.99),
}


def terrain(folder, crs, latitude, longitude):
    """6 km by 4 km of level ground."""
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude)
    place = rasterio.Affine(100, 0, round(x) - 3000, 0, -100, round(y) + 2000)
    return Scene.from_rasters(None, None, ground=write(folder / "ground.tif", np.full((40, 60), 50), place, crs=crs))


def sampled(tif, kmz, inset=0.5):
    """The GeoTIFF's last band, and the overlay's colour at one point of each of its cells."""
    with rasterio.open(tif) as grid, rasterio.open(kmz) as overlay:
        x, y = grid.transform @ tuple(np.meshgrid(np.arange(grid.width) + inset, np.arange(grid.height) + inset))
        longitude, latitude = pyproj.Transformer.from_crs(grid.crs, overlay.crs, always_xy=True).transform(x, y)
        longitude = overlay.bounds.left + (longitude - overlay.bounds.left) % 360
        column, row = (np.floor(part).astype(int) for part in ~overlay.transform @ (longitude, latitude))
        return grid.read(grid.count), overlay.read()[:, row, column]


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_every_cell_lies_where_the_geotiff_has_it(tmp_path, place):
    scene = terrain(tmp_path, *place)
    area = scene.coverage(Antenna(scene.position(*place[1:], 20)), **QUICK)
    area = replace(area, path_loss_db=np.random.default_rng(0).choice([70.0, 130.0], area.loss_db.shape))
    area.save(tmp_path / "map.tif", budget_db=0)
    area.save(tmp_path / "map.kmz", budget_db=0, threshold_dbm=-100)
    for inset in (0.15, 0.85):
        level, colours = sampled(tmp_path / "map.tif", tmp_path / "map.kmz", inset)
        np.testing.assert_array_equal(colours[3] > 0, level > -100)
    with zipfile.ZipFile(tmp_path / "map.kmz") as files:
        pin = ElementTree.fromstring(files.read("doc.kml")).findtext(".//Placemark/Point/coordinates", namespaces=KML)
    assert list(map(float, pin.split(","))) == pytest.approx([place[2], place[1], 20], abs=1e-7)


def test_a_network_has_a_legend_and_a_pin_for_each_mast(tmp_path):
    scene = terrain(tmp_path, "EPSG:32632", 48, 9)
    names = ["<b>R&D</b> ]]>", 'Forêt "$a_$"', "007"]
    masts = {name: Antenna(scene.position(48, 8.98 + 0.02 * n, 10)) for n, name in enumerate(names)}
    plan = scene.network(masts, budget_db=14, reach_m=900, **QUICK)
    for name in ("plan.tif", "plan.kmz", "again.KMZ"):
        plan.save(tmp_path / name)
    assert (tmp_path / "plan.kmz").read_bytes() == (tmp_path / "again.KMZ").read_bytes()
    with zipfile.ZipFile(tmp_path / "plan.kmz") as files:
        root = ElementTree.fromstring(files.read(files.namelist()[0]))
        assert files.read(root.findtext(".//ScreenOverlay/Icon/href", namespaces=KML)).startswith(b"\x89PNG")
    assert [name.text for name in root.iterfind(".//Placemark/name", KML)] == names
    within_reach, colours = sampled(tmp_path / "plan.tif", tmp_path / "plan.kmz")
    np.testing.assert_array_equal(colours[3] > 0, within_reach)


def test_colours_follow_the_level_and_mark_cells_without_one(tmp_path):
    scene = terrain(tmp_path, "EPSG:32632", 48, 9)
    west, south = scene.bounds_m[:2]
    area = scene.coverage(Antenna((west, south, 9)), bounds_m=(west, south, west + 600, south + 100), **QUICK)
    losses, errors = np.array([[40, 90, 300, 90, np.nan, np.inf]]), np.array([[0, 0, 0, np.inf, np.nan, 0]])
    area = replace(area, path_loss_db=losses, error_db=errors)
    area.save(tmp_path / "map.tif")
    area.save(tmp_path / "map.kmz")
    best, good, bad, *others = sampled(tmp_path / "map.tif", tmp_path / "map.kmz")[1][:3, 0].T.tolist()
    assert sum(best) > sum(good) > sum(bad)
    assert others == [[0xF4, 0xD9, 0xE6], [0xB4] * 3, [0] * 3]


def test_what_cannot_be_written_is_refused(tmp_path):
    area = Scene([]).coverage(Antenna((0, 0, 9)), bounds_m=(0, 0, 200, 200), **QUICK)
    with pytest.raises(ValueError, match="needs latitudes and longitudes"):
        area.save(tmp_path / "map.kmz")
    with pytest.raises(ValueError, match="threshold_dbm is for the picture in a .kmz"):
        area.save(tmp_path / "map.tif", budget_db=0, threshold_dbm=-90)
    with pytest.raises(ValueError, match="holds a pole"):
        kmz_bytes("", [], "EPSG:3031", (np.zeros((2, 2, 4), np.uint8), b""), (-9, -9, 9, 9))
    assert not list(tmp_path.iterdir())
