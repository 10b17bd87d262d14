"""What the raster reader warns of, and what it refuses."""

import http.server
import os
import subprocess
import sys
import threading
import zipfile

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasters import AROUND, CENTRE, FEET, heard, write

from pyforest import FileFormatError, ValidityWarning
from pyforest._files.reading.rasters import read_site

TREES = np.tile(np.maximum(0, np.arange(-10.0, 30.0)), (40, 1))
SLOPE = 1500 + 0.1 * np.arange(40.0) + np.zeros((40, 1))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def holed(values, filler):
    values = values.copy()
    values[5:10, 20:26] = filler
    return values


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("filler", "dtype"),
    [
        (-9999, "float32"),
        (-3.4e38, "float32"),
        (-1.7e308, "float64"),
        (np.nan, "float32"),
        (np.inf, "float32"),
        (255, "uint8"),
        (65535, "uint16"),
        (-32768, "int16"),
    ],
)
def test_no_data_is_unknown_and_counted(filler, dtype, declared):
    path = write("a.tif", holed(TREES, filler), dtype=dtype, nodata=filler if declared else None)
    site, said = heard(path)
    np.testing.assert_array_equal(site.canopy_m[::-1], holed(TREES, np.nan))
    assert "unknown in 30 of 1,600 cells" in said
    assert "missing= (--missing)" in said
    assert ("is taken to mean no data" in said) == (not declared and not np.isnan(filler))
    np.testing.assert_array_equal(heard(path, missing="open")[0].canopy_m[::-1], holed(TREES, 0))


def test_a_mask_inside_the_file_counts_and_one_outside_is_refused():
    for name, inside in (("in.tif", True), ("out.tif", False)):
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside), rasterio.open(write(name, holed(TREES, 0)), "r+") as file:
            file.write_mask(holed(np.ones((40, 40), bool), False))
    np.testing.assert_array_equal(heard("in.tif")[0].canopy_m[::-1], holed(TREES, np.nan))
    with pytest.raises(FileFormatError, match="its mask is in another file"):
        read_site("out.tif")


def test_zero_declared_as_no_data_is_ambiguous():
    site, said = heard(write("a.tif", TREES, nodata=0))
    assert "open ground cannot be told from missing data, and 440 of 1,600" in said
    np.testing.assert_array_equal(np.isnan(site.canopy_m), TREES == 0)
    np.testing.assert_array_equal(read_site("a.tif", missing="open").canopy_m, TREES)


def test_an_undeclared_margin_of_zeros_is_doubted():
    path = write("a.tif", np.pad(np.maximum(TREES, 0.07), 3))
    assert "a whole side is exactly 0" in heard(path)[1]
    assert np.isnan(heard(path, nodata=0)[0].canopy_m).sum() == 46**2 - 40**2
    assert not heard(path, missing="open")[1]


def test_zeros_in_high_ground_are_no_data_but_the_sea_is_not():
    canopy = write("a.tif", TREES)
    site, said = heard(canopy, ground=write("b.tif", holed(SLOPE, 0)))
    assert "0 is taken to mean no data" in said
    assert np.nanmin(site.ground_m) > 1499
    assert np.isnan(site.ground_m).sum() == 4 * 5
    assert read_site(canopy, ground=write("c.tif", TREES.T / 5)).ground_m.min() == 0
    scaled = write("d.tif", 10 * (SLOPE - 1500), dtype="uint16", scale=0.1, offset=1500)
    assert read_site(canopy, ground=scaled).ground_m[0, 1] == pytest.approx(1500.05)


def test_the_callers_no_data_spares_land_in_a_ground_file_with_its_own():
    canopy, ground = write("a.tif", TREES), write("b.tif", holed(TREES / 5, -5555), nodata=-9999)
    assert np.isnan(heard(canopy, ground=ground, nodata=-5555)[0].ground_m).sum() == 4 * 5
    assert not np.isnan(heard(canopy, ground=write("c.tif", TREES / 5, nodata=-9999), nodata=0)[0].ground_m).any()


def test_stray_heights_are_unknown():
    heights = TREES.copy()
    heights[0, :3] = -40, 900, -0.3
    site, said = heard(write("a.tif", heights))
    np.testing.assert_array_equal(site.canopy_m[-1, :3], [np.nan, np.nan, 0])
    assert "2 cells have heights under -5 m or over 120 m" in said


@pytest.mark.parametrize(
    ("heights", "message"),
    [
        (TREES + SLOPE, "look like elevations"),
        (np.pad(TREES + SLOPE, 5), "look like elevations"),
        (100 * TREES, r"look like centimetres; give height_unit= \(--height-unit\)"),
        (np.ceil(TREES / 40) * 1800, "look like centimetres"),
        (10 * TREES, "look like decimetres"),
        (TREES * np.nan, "no cell of the site has a height"),
    ],
)
def test_heights_that_cannot_be_trees(heights, message):
    with pytest.raises(FileFormatError, match=message):
        read_site(write("a.tif", heights))


@pytest.mark.parametrize(
    ("canopy", "ground", "message"),
    [
        (TREES + 50, None, "look like elevations"),
        (TREES + SLOPE - 1490, SLOPE - 1490, "follow the ground"),
        (TREES / 0.3048, None, "If they are feet"),
        (TREES > 5, None, "mask of cover"),
        (holed(TREES, -1), None, "every negative height is -1 m"),
        (TREES, 30 * (SLOPE - 1490), "steeper than 56 degrees"),
        ([TREES, TREES / 9], None, "it has 2 bands"),
    ],
)
def test_doubtful_heights(canopy, ground, message):
    with pytest.warns(ValidityWarning, match=message):
        read_site(write("a.tif", canopy), ground=None if ground is None else write("b.tif", ground))


def test_units_are_never_guessed_in_silence():
    place = Affine(3, 0, 1.2e6, 0, -3, 4e5)
    with pytest.raises(FileFormatError, match="coordinates are in feet.*--height-unit"):
        read_site(write("feet.tif", TREES, place, crs=FEET))
    assert heard(write("navd.tif", TREES, place, crs=f"{FEET}+6360"), missing="open")[0].canopy_m.max() == (
        pytest.approx(29 * 1200 / 3937)
    )
    site, said = heard(write("a.tif", TREES, unit="metre"), ground=write("b.tif", SLOPE), height_unit="ft")
    assert (site.canopy_m.max(), site.ground_m.min()) == pytest.approx((29 * 0.3048, 1499.95))
    assert "overrides" in said
    assert "this ground is taken as metres; ground_unit= (--ground-unit)" in said
    with pytest.raises(FileFormatError, match="as no land does.*--ground-unit"):
        read_site("a.tif", ground=write("cm.tif", 100 * SLOPE))
    assert read_site("a.tif", ground="cm.tif", ground_unit="cm").ground_m.min() == pytest.approx(1499.95)


def test_files_with_no_projection():
    bare = write("bare.tif", TREES, crs=None)
    site, said = heard(bare)
    assert site[3:7] == (*CENTRE, 1, None)
    assert "no projection, so its coordinates are taken as metres" in said
    assert "crs= (--crs)" in said
    with pytest.warns(ValidityWarning), pytest.raises(ValueError, match="no latitude or longitude"):
        read_site(bare, around=AROUND)
    assert "taken as the canopy's" in heard(write("a.tif", TREES), ground=write("b.tif", SLOPE, crs=None))[1]
    assert "is not used" in heard("a.tif", crs=FEET)[1]
    degrees = write("degrees.tif", TREES, Affine(1e-5, 0, -122, 0, -1e-5, 46), crs=None)
    with pytest.raises(FileFormatError, match="look like degrees"):
        read_site(degrees)
    assert read_site(degrees, crs=4326).cell_m == 0.77


def test_a_projection_with_no_datum():
    with pytest.warns(ValidityWarning, match="no known tie to WGS 84"):
        read_site(write("a.tif", TREES, crs="+proj=utm +zone=10 +ellps=bessel"))


def test_side_car_files_place_a_plain_tiff(tmp_path):
    write("a.tif", TREES, profile="BASELINE", tfw=True, nodata=29)
    assert {"a.tfw", "a.tif.aux.xml"} <= {path.name for path in tmp_path.iterdir()}
    site, _ = heard("a.tif")
    assert site[3:6] == (*CENTRE, 1)
    assert np.isnan(site.canopy_m).sum() == 40


def test_classes():
    canopy, kinds = write("a.tif", TREES), np.zeros((40, 40))
    site, said = heard(canopy, classes=write("b.tif", holed(kinds, 255), dtype="uint8", nodata=255))
    np.testing.assert_array_equal(site.classes[::-1], holed(kinds, -1))
    assert "class is unknown in 30 of" in said
    with pytest.raises(FileFormatError, match="whole numbers"):
        read_site(canopy, classes=write("c.tif", TREES / 2))


@pytest.mark.parametrize("layer", ["ground", "classes"])
def test_a_layer_of_another_place(layer):
    with pytest.raises(FileFormatError, match="no data under the canopy"):
        read_site(write("a.tif", TREES), **{layer: write("b.tif", TREES, crs="EPSG:32611")})


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_files_that_are_not_rasters_of_a_place(tmp_path):
    whole = write(tmp_path / "a.tif", TREES).read_bytes()
    for name, content in {"empty": b"", "text": b"x,y,z\n", "header": whole[:20], "cut": whole[:3000]}.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(FileFormatError, match=f"{name}: this (is not a GeoTIFF|raster is damaged)"):
            read_site(name)
    with pytest.raises(FileFormatError, match="is not a file"):
        read_site(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_site("absent.tif")
    with pytest.raises(FileFormatError, match="a picture"):
        read_site(write("b.tif", [TREES] * 3, dtype="uint8"))
    with pytest.raises(FileFormatError, match="where its cells are"):
        read_site(write("c.tif", TREES, Affine.identity(), crs=None))


@pytest.mark.parametrize(
    ("row", "message"), [("3 n/a", "line 7: a cell is not"), ("3", "holds 3"), ("3 4 5", "holds 5")]
)
def test_an_ascii_grid_with_a_bad_row(tmp_path, row, message):
    (tmp_path / "a.asc").write_text(f"ncols 2\nnrows 2\nxllcorner 5\nyllcorner 5\ncellsize 2\n1 2\n{row}\n")
    with pytest.raises(FileFormatError, match=message):
        read_site("a.asc")


def test_the_extra_is_named(monkeypatch):
    path = write("a.tif", TREES)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ImportError, match=r"\[maps\]"):
        read_site(path)


@pytest.fixture
def server():
    """The address of a mock on loopback, and the requests that it has had."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):  # It answers every request with an error, and logs it.
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as mock:
        thread = threading.Thread(target=mock.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{mock.server_port}", requests
        mock.shutdown()
        thread.join()


def virtual_raster(url):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}/a.tif</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="20" rasterYSize="20">{band}</VRTDataset>'


def test_addresses_and_formats_that_point_elsewhere_are_refused(tmp_path, server):
    url, requests = server
    canopy = write("a.tif", TREES)
    for name in (f"{url}/a.tif", f"/vsicurl/{url}/a.tif", f"zip+{url}/a.zip!a.tif", "/vsizip/a.zip/a.tif"):
        for files in ({"canopy": name}, {"canopy": [canopy, name]}, {"canopy": canopy, "ground": name}):
            with pytest.raises(ValueError, match="only local files"):
                read_site(**files)
    service = f'<GDAL_WMS><Service name="TMS"><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>'
    for name, text in {"a.vrt": virtual_raster(url), "renamed.tif": virtual_raster(url), "a.xml": service}.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(FileFormatError, match="can point elsewhere"):
            read_site(name)
    with pytest.raises(ValueError, match="crs must name"):
        read_site(canopy, crs=f"{url}/crs")
    assert not requests


def test_overviews_elsewhere_are_not_followed(tmp_path, server):
    url, requests = server
    canopy = write("a.tif", TREES)
    (tmp_path / "a.tif.ovr").write_text(virtual_raster(url))
    assert read_site(canopy, cell_m=4).canopy_m.shape == (10, 10)
    with rasterio.open(write("c.tif", TREES), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{url}/a.tif")
    with pytest.raises(FileFormatError, match="overviews elsewhere"):
        read_site("c.tif")
    assert not requests


def test_an_srtm_tile_leads_nowhere_else(tmp_path, server):
    url, requests = server
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("N46E009.hgt", np.full((1201, 1201), 70, ">i2").tobytes())
        for suffix in (".msk", ".ovr"):
            archive.writestr(f"N46E009.hgt{suffix}", virtual_raster(url))
        archive.extractall()
    for name in ("a.zip", "N46E009.hgt"):
        assert (read_site(None, ground=name, around=(46.5, 9.5, 900), cell_m=300).ground_m == 70).all()
    (tmp_path / "N46E009.hgt").write_text(virtual_raster(url))
    with pytest.raises(FileFormatError, match="damaged"):
        read_site(None, ground="N46E009.hgt")
    with pytest.raises(ValueError, match="only local files"):
        read_site(None, surface=f"{url}/N46E009.hgt.zip")
    assert not requests


def test_datum_grids_are_not_fetched_even_if_the_environment_allows(tmp_path, server):
    url, requests = server
    # The best way from NAD27 to WGS 84 is by a grid that pyproj does not carry.
    write("old.tif", TREES, crs="EPSG:26710")
    code = (
        "import pyproj; from pyforest._files.reading.rasters import read_site;"
        "print(read_site('old.tif').canopy_m.max(), pyproj.network.is_network_enabled())"
    )
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": url, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True)
    assert done.stdout.split() == ["29.0", "True"], done.stderr
    assert not requests
