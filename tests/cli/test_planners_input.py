"""Input as planners give it: the files of data/cases, and cousins of them."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from reference import DATA

from pyforest import Antenna, FileFormatError, Scene, Trees, ValidityWarning, read_campaign
from pyforest._core.errors import held_warnings
from pyforest._files.reading.coordinates import degrees_of

CASES = DATA / "cases"
HILL = f"--ground {CASES}/hill.tif --frequency-ghz 0.868"
MAP = f"coverage {HILL} --cell-m 400 --no-scatter --budget-db 17 --threshold-dbm -95"
CLEAN = "name,lat,lon,height\nTop,48.0465,8.2035,12\nMill,48.030,8.185,10\n"
ENDS = "--frequency-ghz 0.868 --tx-height-m 10 --rx-height-m 2"


def mapped(command, table, *more):
    if "\n" in table:
        Path("masts.csv").write_text(table, encoding="utf-8")
    return command(*MAP.split(), "--sites", "masts.csv" if "\n" in table else CASES / table, *more)


def share(done):
    assert done.status == 0, done.err
    return float(done.out.split("% of the area")[0].split()[-1])


def loss(command, words):
    done = command("link", *words.split(), "--format", "json")
    assert done.status == 0, done.err
    return json.loads(done.out)[0]["path_loss_db"], done.err


@pytest.mark.parametrize(
    "table",
    [
        "masts_dms_spaces.csv",
        "masts_dms_prefix.csv",
        "masts_named_foot.csv",
        "name;lat;lon;height\nKm;48:02:47,4 n;8°12′12.6″e;12\nFeet;48 1.8;8 11.1;10\n",
        "Our masts\nlat,lon,height\n48 2 47.4 N,8 12 12.6 E,12\n48 1 48,8 11 6,10\n",
    ],
)
def test_a_table_of_masts_reads_as_a_clean_one(command, table):
    done = mapped(command, table)
    assert (share(done), done.err) == (share(mapped(command, CLEAN)), "")


def test_heights_above_sea_level(command):
    assert "--tx-above-sea-level" in mapped(command, "masts_above_sea.csv").err
    headed = (CASES / "masts_above_sea.csv").read_text().replace("height", "Height above sea level (m)")
    for done in mapped(command, "masts_above_sea.csv", "--tx-above-sea-level"), mapped(command, headed):
        assert (share(done), done.err) == (
            pytest.approx(share(mapped(command, CLEAN.replace(",12", ",12.9"))), abs=0.5),
            "",
        )
    Path("p.csv").write_text("distance_m,ground_m\n0,400\n900,450\n")
    raised = "--profile p.csv --frequency-ghz 0.868 --tx-height-m 410 --rx-height-m 452"
    assert "tx is taken as 410 m above ground" in loss(command, raised)[1]
    assert loss(command, f"{raised} --tx-above-sea-level --rx-above-sea-level") == loss(
        command, f"--profile p.csv {ENDS}"
    )


def test_a_mast_off_the_map_can_be_left_out(command):
    assert "--skip-invalid" in mapped(command, "masts_one_outside.csv").err
    done = mapped(command, "masts_one_outside.csv", "--skip-invalid")
    assert share(done) == share(mapped(command, CLEAN))
    assert "'Far' is left out" in done.err


def test_sectors_with_no_names(command):
    done = mapped(command, "masts_sectors.csv")
    assert ("mast 1" in done.out, "mast 2" in done.out, done.err) == (True, True, "")
    assert share(done) < share(mapped(command, CLEAN)) - 10


def test_houses_in_kml(command):
    words = f"links {HILL} --tx-latitude-deg 48.0465N --tx-longitude-deg E8°12.21' --tx-height-m 12 --format json"
    done = command(*words.split(), "--points", CASES / "houses.kml")
    assert [(row["name"], row["height_m"]) for row in json.loads(done.out)] == [
        (name, 1.5) for name in ("Barn & yard", "=Weir", "Mühle")
    ]
    assert "'Track'" in done.err


@pytest.mark.parametrize(
    "text", ["-33.86", "33.86S", "s 33,86", "33 51 36 S", "S33°51.6'", "-33:51:36", "33d 51′ 36″ S"]
)
def test_a_latitude(text):
    assert degrees_of(text, "latitude") == pytest.approx(-33.86)


@pytest.mark.parametrize("text", ["33.86E", "-33.86S", "33.5 20", "33 61", "33 51 36 12", "north", "inf"])
def test_what_is_no_latitude(text):
    with pytest.raises(ValueError, match="N or S"):
        degrees_of(text, "latitude")


def test_a_profile_in_kilometres(command):
    assert "--distance-unit km" in loss(command, f"--profile {CASES}/profile_km.csv {ENDS}")[1]
    assert loss(command, f"--profile {CASES}/profile_km.csv --distance-unit km {ENDS}") == (
        pytest.approx(144.1, abs=1),
        "",
    )


def test_a_profile_of_study_group_3(command):
    Path("p.csv").write_text("d,ground,trees\n0,420,0\n300,431,15\n600,426,15\n900,409,0\n1200,402,0\n")
    expected = loss(command, f"--profile p.csv --trees oak {ENDS}")
    assert loss(command, f"--profile {CASES}/profile_sg3.csv --trees oak {ENDS}") == expected
    rows = "0;402;2;;4\n0,3;409;2;;4\n0,6;426;4;15;4\n0,9;431;4;15;4\n1,2;420;2;;4\n"
    Path("r.csv").write_text(
        f"First Point TX or RX:;R\n{{Begin of Profile}}\nNumber of Points:;5\n{rows}{{End of Profile}}\n"
    )
    assert loss(command, f"--profile r.csv --trees oak {ENDS}")[0] == pytest.approx(expected[0], abs=0.5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--frequency-ghz 144", "as 0.144"),
        ("--power-dbm 500", "milliwatts"),
        ("--budget-db 503", "milliwatts"),
        ("--budget-db 17 --threshold-dbm 120", "minus sign"),
    ],
)
def test_a_wrong_unit_is_named(command, words, cause):
    Path("p.csv").write_text("distance_m,ground_m\n0,40\n90,45\n")
    assert cause in command(*f"link --profile p.csv {ENDS} {words}".split()).err


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,140\n9000,30", "--tx-height-m 150"),
        ("0,-6\n2000,-4", ""),
        ("0,210\n20,211.5\n50,214", ""),
        ("0,210\n200,210", "--frequency-ghz 60 --power-dbm 10 --threshold-dbm -60"),
    ],
)
def test_ordinary_input_is_quiet(command, rows, words):
    Path("p.csv").write_text(f"distance,elevation\n{rows}\n")
    assert loss(command, f"--profile p.csv {ENDS} {words}")[1] == ""


def test_a_pattern_from_the_zenith():
    with pytest.warns(ValidityWarning, match="read from the zenith"):
        found = Antenna.from_file(CASES / "zenith_uneven.msi", (0, 0, 9))
    assert found == Antenna.from_file(CASES / "zenith_uneven.msi", (0, 0, 9), zero_is_up=True)


def test_the_code_of_eth():
    with pytest.warns(ValidityWarning, match='"eth"'):
        Scene.from_rasters(CASES / "eth_town.tif", Trees("oak"))
    scene = Scene.from_rasters(CASES / "eth_town.tif", Trees("oak"), canopy_kind="eth")
    west, south, east, north = scene.bounds_m
    assert scene.foliage_depth_m((west + 50, (south + north) / 2, 5), (east - 50, (south + north) / 2, 5)) > 0


@pytest.mark.parametrize("name", ["N46E009 (1).hgt", "copy of n46e009.hgt"])
def test_a_renamed_tile(tmp_path, name):
    (400 + np.arange(1201**2).reshape(1201, 1201) // 1201 % 7).astype(">i2").tofile(tmp_path / "N46E009.hgt")
    shutil.copy(tmp_path / "N46E009.hgt", tmp_path / name)
    first, second = (
        Scene.from_rasters(None, None, ground=tmp_path / n, around=(46.5, 9.5, 500)) for n in ("N46E009.hgt", name)
    )
    assert first == second


def test_a_point_cloud_is_sent_to_pdal(tmp_path):
    (tmp_path / "wood.laz").write_bytes(b"LASF" + bytes(400))
    with pytest.raises(FileFormatError, match="PDAL"):
        Scene.from_rasters(tmp_path / "wood.laz", Trees("oak"))


def test_logs(tmp_path):
    (tmp_path / "two.csv").write_text((CASES / "range_test_comma.csv").read_text().replace("Base, hill", "Hut, 2, top"))
    with held_warnings() as messages:
        heard, *named = (
            read_campaign(path, budget_db=14)
            for path in (CASES / "ttn_payload_rssi.jsonl", CASES / "range_test_comma.csv", tmp_path / "two.csv")
        )
    assert (heard.path_loss_db.min(), heard.path_loss_db.max(), heard.distance_m.min().round()) == (64, 94, 22)
    assert [len(log.path_loss_db) for log in named] == [40, 40]
    assert "snapped" not in str(messages)
    with held_warnings() as messages:
        read_campaign(CASES / "range_test_snapped.csv", budget_db=14)
    assert "snapped to a coarse grid" in str(messages)


def test_a_credit_is_never_mathematics(command):
    done = mapped(command, CLEAN, "--out", "a.kmz", "--plot", "a.png", "--credit", "US$ 5 ^_ and \\x US$ 6")
    assert (done.status, zipfile.is_zipfile("a.kmz")) == (0, True)


def test_a_few_figures_have_an_index(command):
    assert command("figures", "2-10").status == 0
    assert "2-10" in Path("figures/index.html").read_text()
