"""`pyforest links`, the beam that a gain implies, and the chance in reports."""

import csv
import json
import math
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from reference import DATA

from pyforest import read_calibration

CASES = DATA / "cases"
HILL = f"--ground {CASES}/hill.tif --frequency-ghz 0.868"
MAST = "--tx-latitude-deg 48.0465 --tx-longitude-deg 8.2 --tx-height-m 12"
LINKS = f"links {HILL} {MAST} --budget-db 17 --threshold-dbm -95"
PLACES = {"=Weir": (48.05, 8.21), "<b>Mill & Co</b>": (48.04, 8.19)}
TABLE = "name,lat,lon\n" + "".join(f"{name},{a},{b}\n" for name, (a, b) in PLACES.items())


@pytest.fixture
def run(command):
    def words(line, **files):
        for name, text in files.items():
            Path(name.replace("_", ".")).write_text(text, encoding="utf-8")
        return command(*line.split())

    return words


def rows(done):
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_a_row_is_that_of_link(run):
    found = rows(run(f"{LINKS} --points p.csv --rx-height-m 4 --availability 99 --format json", p_csv=TABLE))[0]
    place = "--rx-latitude-deg 48.05 --rx-longitude-deg 8.21 --rx-height-m 4"
    [alone] = rows(run(f"link {LINKS[6:]} {place} --availability 99 --format json"))
    for name in "path_loss_db", "received_dbm", "margin_db", "chance", "distance_m":
        assert found[name] == pytest.approx(alone[name])


def test_every_form_of_points_reads_alike(run):
    pins = [(name.replace("&", "&amp;").replace("<", "&lt;"), *place) for name, place in PLACES.items()]
    kml = "".join(
        f"<Placemark><name>{n}</name><Point><coordinates>{b},{a},57</coordinates></Point></Placemark>"
        for n, a, b in pins
    )
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{kml}</Document></kml>'
    gpx = "".join(f'<wpt lat="{a}" lon="{b}"><ele>57</ele><name>{n}</name></wpt>' for n, a, b in pins)
    gpx = f'<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{gpx}</gpx>'
    clean = rows(run(f"{LINKS} --points p.csv --format json --out p.geojson", p_csv=TABLE, p_kml=kml, p_gpx=gpx))
    with zipfile.ZipFile("p.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
    for name in "p.kml", "p.kmz", "p.gpx":
        assert rows(run(f"{LINKS} --points {name} --format json")) == clean
    assert rows(run(f"{LINKS} --points p.geojson --format json"))[1:] == clean  # The first is the mast.


def test_a_name_stays_text_and_a_lost_point_keeps_its_row(run):
    done = run(f"{LINKS} --points p.csv --out o.csv o.xlsx o.geojson o.kmz", p_csv=f"{TABLE}Far,50,9\nBlank,,\n")
    assert "'Far' is left out" in done.err
    assert "2 could not be solved" in done.out
    table = list(csv.DictReader(Path("o.csv").read_text().splitlines()))
    assert [row["name"] for row in table] == ["'=Weir", "<b>Mill & Co</b>", "Far", "Blank"]
    assert "off the map" in table[2]["note"]
    assert not table[2]["chance"]
    cell = openpyxl.load_workbook("o.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=Weir", "s")
    content = json.loads(Path("o.geojson").read_text())
    assert content["features"][1]["geometry"]["coordinates"] == pytest.approx([8.21, 48.05])
    assert content["features"][1].keys() == json.loads((DATA / "links_v1.geojson").read_text())["features"][1].keys()
    names = ElementTree.fromstring(zipfile.ZipFile("o.kmz").read("doc.kml")).findall(".//{*}Placemark/{*}name")
    assert [name.text for name in names] == ["mast", *PLACES]


def test_the_best_mast_and_the_lowest_height(run):
    masts = "name,lat,lon,height\nfar,48.04,8.18,12\nnear,48.05,8.205,12\n"
    words = f"links {HILL} --sites m.csv --points p.csv --budget-db 17 --format json"
    by_height = {h: rows(run(f"{words} --rx-height-m {h}", m_csv=masts, p_csv=TABLE))[0] for h in (0.5, 1, 1.5)}
    threshold = by_height[1]["received_dbm"] - 0.5
    assert by_height[0.5]["received_dbm"] < threshold
    found = rows(run(f"{words} --rx-height-m 0.5:1.5:0.5 --threshold-dbm {threshold}"))[0]
    assert (found["mast"], found["height_m"], found["served"]) == ("near", 1, "yes")
    sure = rows(run(f"{words} --rx-height-m 0.5:1.5:0.5 --threshold-dbm {threshold} --confidence 90"))[0]
    assert (sure["height_m"], sure["served"]) == (1.5, "no")


def test_both_seasons_take_the_worse(run):
    words = f"{LINKS} --trees oak --tree-height-m 5 --season both --points p.csv --format json"
    for row in rows(run(words, p_csv=TABLE)):
        assert row["margin_db"] == row["in_leaf_margin_db"] < row["bare_margin_db"] - 2 * row["error_db"]


def test_a_mesh_names_its_groups(run):
    scene = '{"format": "pyforest-scene", "version": 1, "forests": {}, "stands": []}'
    masts = "name,x,y,height\na,0,0,2\nb,900,0,2\nc,1800,0,2\nd,5000,0,2\n"
    # In free space at 1 GHz, 92.4 dB is 1 km.
    words = "links --scene s.json --frequency-ghz 1 --no-diffraction --sites m.csv --power-dbm 0 --threshold-dbm -86.4"
    done = run(f"{words} --tx-gain-dbi 3", s_json=scene, m_csv=masts)
    assert done.out.endswith("These 2 groups cannot reach each other:\n  a, b, c\n  d\n")
    assert "both ends are masts" in run(f"{words} --rx-beamwidth-deg 10").err


def test_a_gain_implies_a_beam(run):
    words = f"link --profile {CASES}/profile_summit.csv --frequency-ghz 0.868 --tx-height-m 30 --rx-height-m 2"
    done = run(f"{words} --power-dbm 20 --tx-gain-dbi 8.5 --format json")
    assert -89 < rows(done)[0]["received_dbm"] < -83
    assert "upright omnidirectional antenna, 15.2 degrees" in done.err
    assert "round beam of 10.7 degrees" in run(f"{words} --power-dbm 20 --rx-gain-dbi 23").out
    area = f"coverage {HILL} {MAST} --cell-m 900 --power-dbm 20 --threshold-dbm -90 --tx-gain-dbi 16"
    assert "16 dBi is taken as an upright" in run(area).out
    assert "16 dBi is taken as a round" in run(f"{area} --tx-azimuth-deg 90").out


def test_confidence_raises_the_threshold(run):
    words = f"coverage {HILL} {MAST} --cell-m 300 --budget-db 17"
    sure, raised = (
        run(f"{words} {more}").out for more in ("--threshold-dbm -95 --confidence 90", "--threshold-dbm -86.03")
    )
    assert sure.split("% of the area")[0] == raised.split("% of the area")[0]
    assert "--confidence is for" in run(f"{words} --confidence 90 --out a.tif").err


def test_a_calibration_serves_links(run):
    saved = read_calibration(path := DATA / "calibration_v3.json")
    assert (saved.spread_db, saved.offset_db) == (4.0, -3.5)
    place = f"--ground {CASES}/hill.tif {MAST} --budget-db 17 --threshold-dbm -75 --format json"
    far = "--rx-latitude-deg 48.05 --rx-longitude-deg 8.21 --rx-height-m 1.5"
    [plain] = rows(run(f"link {place} {far} --frequency-ghz 0.868"))
    for words in f"link {place} {far}", f"links {place} --points p.csv":
        row = rows(run(f"{words} --calibration {path}", p_csv=TABLE))[0]
        assert row["path_loss_db"] == pytest.approx(plain["path_loss_db"] - 3.5)
        assert row["chance"] == pytest.approx(0.5 + 0.5 * math.erf(row["margin_db"] / 4 / np.sqrt(2)))


def test_a_calibrations_offset_is_in_the_taps_and_the_arrivals(run):
    fitted, found = json.loads((DATA / "calibration_v3.json").read_text()), []
    link = "link --calibration c.json --stand-m 10 20 --top-m 15 --distance-m 30 --tx-height-m 5 --rx-height-m 5"
    for offset_db in 0, 10:
        words = f"{link} --tolerance-db 1 --max-taps 4 --format json --arrivals a.json --force"
        taps = rows(run(words, c_json=json.dumps(fitted | {"offset_db": offset_db})))
        found.append([sum(row["power"] for row in table) for table in (taps, json.loads(Path("a.json").read_text()))])
    assert np.divide(*found) == pytest.approx(10)
