"""`pyforest coverage --sites`."""

import json
import zipfile

import numpy as np
import pytest
import rasterio
from patterns import write_msi
from rasters import CENTRE, place, write
from reference import DATA

from pyforest import Antenna, Scene

MAP = "coverage --ground ground.tif --frequency-ghz 1 --cell-m 20 --no-diffraction --no-scatter --sites masts.csv"
OPTIONS = {"frequency_ghz": 1, "cell_m": 20, "diffraction": False, "scatter": False}
WEST, EAST = (CENTRE[0] + 42, CENTRE[1] + 10), (CENTRE[0] + 150, CENTRE[1] + 10)
HEAD = "name,x,y,height"
A, B = f"a,{WEST[0]},{WEST[1]},1.5", f"b,{EAST[0] + 1},{EAST[1]},1.5"


@pytest.fixture
def scene(tmp_path):
    return Scene.from_rasters(None, None, ground=write(tmp_path / "ground.tif", np.full((20, 200), 50)))


@pytest.fixture
def sites(command, scene, tmp_path):
    def run(table, words="--budget-db 0"):
        (tmp_path / "masts.csv").write_text(table, encoding="utf-8")
        return command(*f"{MAP} --out plan.tif --force {words}".split())

    return run


def saved(tag):
    with rasterio.open("plan.tif") as file:
        return json.loads(file.tags()[tag])


def test_the_report_ranks_the_masts(sites):
    # In free space, -65 dBm reaches 42 m with a budget of 0, and 60 m with 3 dB. The cells are at 10, 30 ... 190 m.
    done = sites(f"{HEAD},budget\n{A},\n{B},3\n", "--budget-db 0 --threshold-dbm -65")
    assert (done.status, done.err) == (0, "")
    assert "b 50.0% 50.0% a 40.0% 90.0% 90.0% of the area receives at least -65 dBm" in " ".join(done.out.split())
    done = sites(f"{HEAD}\n{A}\n{B}\n", "--budget-db 0 --reach-m 35")
    assert "strongest in a 57.1% b 42.9% 3 of 10 cells are beyond reach" in " ".join(done.out.split())


def test_the_files_are_those_of_python(sites, scene, tmp_path):
    (tmp_path / "antennas").mkdir()
    write_msi(tmp_path / "antennas" / "panel.msi")
    table = f"{HEAD},azimuth,tilt,pattern,budget\n{A},100,8,antennas\\panel.msi,\n{B},,,,7\n"
    done = sites(table, "--power-dbm 10 --tx-dipole --out plan.tif plan.kmz --plot plan.png --threshold-dbm -60")
    assert (done.status, done.err) == (0, "")
    panel = Antenna.from_file("antennas/panel.msi", (*WEST, 1.5), azimuth_deg=100, downtilt_deg=8)
    masts = {"a": panel, "b": Antenna.dipole((EAST[0] + 1, EAST[1], 1.5))}
    plan = scene.network(masts, budget_db={"a": 25, "b": 7}, **OPTIONS)
    plan.save("python.tif")
    plan.save("python.kmz", threshold_dbm=-60)
    for suffix in (".tif", ".kmz"):
        assert (tmp_path / f"plan{suffix}").read_bytes() == (tmp_path / f"python{suffix}").read_bytes()
    assert zipfile.is_zipfile("plan.kmz")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_aims_the_beam_of_the_options(sites, scene, tmp_path):
    done = sites(
        f"{HEAD},bearing,downtilt\n{A},90,5\n{B},,\n", "--budget-db 0 --tx-beamwidth-deg 60 --tx-azimuth-deg 9"
    )
    assert (done.status, done.err) == (0, "")
    aims = {"a": (WEST, 90, -5), "b": ((EAST[0] + 1, EAST[1]), 9, 0)}
    masts = {n: Antenna((*at, 1.5), beamwidth_deg=60, azimuth_deg=a, elevation_deg=e) for n, (at, a, e) in aims.items()}
    scene.network(masts, budget_db=0, **OPTIONS).save("python.tif")
    assert (tmp_path / "plan.tif").read_bytes() == (tmp_path / "python.tif").read_bytes()


LATITUDE, LONGITUDE = place(42, 10)
MINUTES = f"{int(LATITUDE)}°{LATITUDE % 1 * 60:.5f}'N,{int(-LONGITUDE)}°{-LONGITUDE % 1 * 60:.5f}'W"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (f"Site,Lat,Lon,Antenna height (m)\n007,{LATITUDE},{LONGITUDE},30.48\n", ""),
        (f"\ufeffOur masts\n\nlng;lat;Height AGL;Name\r\n{LONGITUDE};{LATITUDE};30.48;007\r\n".replace(".", ","), ""),
        (f"name,latitude,longitude,height_ft\n007,{MINUTES},100\n", ""),
        (f"name\teasting\tnorthing\theight\n007\t{WEST[0]}\t{WEST[1]}\t100\n", "--mast-height-unit ft"),
        (f"name,x_m,y_m\n007,{WEST[0]},{WEST[1]}\n", "--tx-height-m 30.48"),
    ],
)
def test_tables_as_people_write_them(sites, table, words):
    done = sites(table, f"--budget-db 0 {words}")
    assert (done.status, done.err, saved("names")) == (0, "", ["007"])
    assert saved("position_m") == [pytest.approx([*WEST, 30.48], abs=0.02)]


def test_what_is_doubtful_or_left_out_is_named(sites):
    done = sites(f"{HEAD},gain\nc,1,2,tall,5\n{A[:-3]}620,5\n", "--budget-db 0 --skip-invalid")
    assert "'a' is taken as 620 m above ground that is at 50 m" in done.err
    assert "nothing is read from 'gain'" in done.err
    assert "left out 1 of 2 rows, at line 2" in done.err
    assert saved("names") == ["a"]


@pytest.mark.parametrize(
    ("table", "words", "message"),
    [
        (f"{HEAD}\n{A}\n\n{A}\n", "", "line 4: the name 'a' is on line 2 too"),
        (f"{HEAD}\nOld\xa0{A}\nOld  {A}\n", "", "line 3: the name 'Old a' is on line 2 too"),
        (f"{HEAD}\n{A}\nb,5,5,9\n", "", "line 3: the mast 'b' is at x = 5.0"),
        (f"{HEAD}\n{A}\n{B[:-3]}\n", "", "line 3: 'b' has no height"),
        (f"{HEAD}\n{A[:-3]}-3\n", "", "line 2: the mast height in column 4 must be"),
        (f"{HEAD}\n{A},5\n", "", "line 2: there are 5 cells here but 4"),
        (f"name,lat,lon,height\na,{LONGITUDE % 90},,9\n", "", "line 2: the longitude is missing"),
        (f"name,lat,lon,height\na,{LATITUDE},{-LONGITUDE},9\n", "", "Is a sign wrong?"),
        (f"name,x,y,altitude\n{A}\n", "", "line 1: none of 'name', 'x', 'y', 'altitude' is known as the mast height"),
        (f"name,x,y,height (ASL)\n{A}\n", "", "1.5 m above sea level is under the ground"),
        (f"{HEAD},mast height\n{A},3\n", "", "line 1: each of 'height', 'mast height' could be"),
        (f"Heights in feet\n{HEAD}\n{A}\n", "", "--mast-height-unit"),
        (f"{A}\n{B}\n", "", "line 1: there is no header"),
        (f"{HEAD}\n", "", "no rows"),
        (f"{HEAD},azimuth\n{A},90\n", "", "line 2: an azimuth needs a beam"),
        (f"{HEAD},tilt\n{A},3\n", "", "line 2: a tilt needs a beam"),
        (f"{HEAD},pattern\n{A},absent.msi\n", "", "line 2: absent.msi: No such file"),
        (f"{HEAD},azimuth,pattern\n{A},0,masts.csv\n", "", "masts.csv, line 2: "),
        (f"{HEAD}\n{A}\n", "--tx-beamwidth-deg 60", "line 2: the mast 'a' has a beam"),
        (f"{HEAD}\n{A}\n", "--tx-height-m 9", "leave out --tx-height-m"),
        (f"{HEAD}\n{A}\n", "--tx-m 0 0 9", "leave out --tx-m"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(sites, tmp_path, table, words, message):
    done = sites(table, f"--budget-db 0 {words}")
    assert (done.status, done.out, done.err.count("\n"), (tmp_path / "plan.tif").exists()) == (1, "", 1, False)
    assert message in done.err


def test_a_calibrations_offset_lowers_every_level(command, scene, tmp_path):
    (tmp_path / "masts.csv").write_text(f"{HEAD}\n{A}\n")
    fitted = json.loads((DATA / "calibration_v1.json").read_text()) | {"diffraction": False}
    (tmp_path / "c.json").write_text(json.dumps(fitted))
    words = f"{MAP.replace('--frequency-ghz 1', '')} --budget-db 0 --calibration c.json --out plan.tif"
    assert command(*words.split()).status == 0
    with rasterio.open("plan.tif") as file:
        free_space_db = 32.4478 + 20 * np.log10(32 * fitted["frequency_ghz"])
        assert -file.read(1)[0, 0] - free_space_db == pytest.approx(fitted["offset_db"], abs=1e-3)


def test_every_mast_needs_a_budget(sites):
    assert sites(f"{HEAD},budget (dB)\n{A},3\n{B},4\n", "--threshold-dbm -60").status == 0
    assert "line 3: this mast has no budget" in sites(f"{HEAD},budget\n{A},3\n{B},\n", "").err
