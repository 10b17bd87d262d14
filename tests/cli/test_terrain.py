"""From a place to a web page, against a server on loopback."""

import base64
import io
import json
import re
import shlex
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
from matplotlib.image import imread
from reference import DATA
from tile_server import elevation_m, serving

from pyforest import Antenna, Scene, Trees, ValidityWarning, fetch_terrain
from pyforest._core.projection import to_globe
from pyforest._files import terrain

PLACES = {"coast": (38.5, -8.998), "mountains": (46.999, 9.001), "date line": (-16.5, 179.998)}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(terrain, "_PAUSE_S", 0)
    with serving() as running:
        yield running


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_two_commands_give_a_web_page(command, server, place):
    done = command("terrain", *place, "--reach-m", 600, "--out", "my site", "--mirror", server.url)
    assert (done.status, done.err) == (0, "")
    assert server.sent < 3e6  # One whole tile of the surface is twice that.
    with rasterio.open("my site/surface.tif") as file:
        surface, (x, y) = file.read(1).ravel(), file.xy(*np.indices(file.shape).reshape(2, -1))
        latitude, longitude = to_globe(file.crs.to_wkt(), x, y)
        assert "Copernicus" in file.tags()["TIFFTAG_COPYRIGHT"]
    miss = np.abs(surface - elevation_m(latitude, longitude))
    assert (np.median(miss) < 1, miss.max() < 25) == (True, True)  # At a seam, half a cell of a steep slope
    words = shlex.split(done.out.split("\n\n")[1].replace("\\\n", ""))
    done = command(*words[1:], "--cell-m", 200)
    assert (done.status, done.err) == (0, "")
    assert "Marginal: it may work" in Path("my site/map.html").read_text()


def test_the_open_sea_has_no_tile(server, tmp_path):
    with pytest.warns(ValidityWarning, match="open sea"):
        site = fetch_terrain(38.5, -15.5, 300, tmp_path, mirror=server.url)
    assert (Scene.from_rasters(forest=Trees("oak"), **site)._rasters.water == 2).all()
    with pytest.raises(FileExistsError):
        fetch_terrain(38.5, -15.5, 300, tmp_path, mirror=server.url)


def test_stored_terrain_opens():
    site = {name: DATA / "terrain_v1" / f"{name}.tif" for name in ("trees", "surface", "buildings", "water")}
    scene = Scene.from_rasters(site.pop("trees"), Trees("oak"), canopy_kind="worldcover", **site)
    assert scene.position(*PLACES["coast"], 5) == pytest.approx([0, 0, 5], abs=1e-3)


FAULTS = {
    "an error": lambda path, first: 500,
    "a refusal": lambda path, first: "DSM" in path and 403,
    "a lost connection": lambda path, first: first > 20_000 and "drop",
    "an error midway": lambda path, first: first > 20_000 and "WorldCover" in path and 503,
    "a tile that goes midway": lambda path, first: first > 20_000 and 404,
    "no surface under land": lambda path, first: "DSM" in path and 404,
    "no cover on land": lambda path, first: "WorldCover" in path and 404,
    "silence": lambda path, first: time.sleep(0.3) or "drop",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failure_is_never_sea(command, server, monkeypatch, fault):
    monkeypatch.setattr(terrain, "_TIMEOUT_S", 0.1 if fault == "silence" else 30)
    server.fault = FAULTS[fault]
    done = command("terrain", 46.5, 9.5, "--reach-m", 300, "--out", "site", "--mirror", server.url)
    assert (done.status, done.err.count("\n"), Path("site").exists()) == (1, 1, False)
    assert server.url in done.err


def test_a_passing_failure_is_tried_again(server, tmp_path):
    faults = iter([503, "drop"])
    server.fault = lambda *_: next(faults, None)
    assert fetch_terrain(46.5, 9.5, 300, tmp_path, mirror=server.url)["surface"].exists()


def test_a_page_has_the_classes_in_their_places_and_names_as_text(command):
    scene = Scene.from_rasters(None, None, ground=DATA / "cases" / "hill.tif")
    name = "</script><b>`${x}` {{ 7*7 }} \\"
    masts = {name: Antenna(scene.position(48.0465, 8.2035, 500 / 2)), "b": Antenna(scene.position(48.03, 8.185, 10))}
    plan = scene.network(masts, frequency_ghz=0.868, cell_m=200, budget_db=0, diffraction=False, scatter=False)
    plan.save("plan.html", threshold_dbm=-95)
    page = Path("plan.html").read_text()
    assert ("<b>`" in page, "${x}" in page, "7&#42;7" in page) == (False, False, True)
    overlays = re.findall(r'base64,([^"]+)",\s*(\[\[.*?\]\])', page)
    assert len(overlays) == 3
    image, ((south, west), (north, east)) = (
        imread(io.BytesIO(base64.b64decode(overlays[0][0]))),
        json.loads(overlays[0][1]),
    )
    latitude, longitude = to_globe(plan.crs, *np.meshgrid(plan.x_m, plan.y_m))
    rows, columns = (
        (north - latitude) / (north - south) * len(image),
        (longitude - west) / (east - west) * image.shape[1],
    )
    red = np.round(255 * image[rows.astype(int), columns.astype(int), 0])
    chance = plan.chance(-95)
    assert set(red.ravel()) == {0x1A, 0xFD, 0xB2}
    assert (red == np.select([chance >= 0.9, chance >= 0.5], [0x1A, 0xFD], 0xB2)).all()
    with pytest.raises(ValueError, match="needs threshold_dbm"):
        plan.save("other.html")
