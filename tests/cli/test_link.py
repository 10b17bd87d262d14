import json
from pathlib import Path

import numpy as np
import pytest
from rasters import place, write
from reference import DATA
from scenes import LINKS
from scipy.io import loadmat

from pyforest import Antenna, Forest, Scene, Stand, Trees

TREE = "--extinction-per-m 0.441 --albedo 0.95 --forward-fraction 0.95 --lobe-width-deg 18"
TREE += " --stand-m 96 104 --width-m 8 --base-m 2 --top-m 10"
ENDS = "--frequency-ghz 37 --tx-height-m 6 --rx-height-m 6 --distance-m 108 --tx-beamwidth-deg 18 --rx-beamwidth-deg 18"


def test_one_stand_in_one_line(command):
    outcome = command("link", *f"{TREE} {ENDS} --no-diffraction --channel --format json".split())
    (row,) = json.loads(outcome.out)
    assert row["loss_db"] == pytest.approx(LINKS["one tree"]["loss_db"][0], abs=3 * row["error_db"] + 0.03)
    assert row["mean_delay_ns"] == pytest.approx(LINKS["one tree"]["mean_delay_ns"][0], rel=0.1)


@pytest.mark.long
def test_a_scene_file_with_a_species_is_refitted_and_drawn(command):
    stand = {"forest": {"species": "London plane", "frequency_ghz": 37}, "x_m": [96, 104], "y_m": [-4, 4], "top_m": 10}
    Path("site.json").write_text(json.dumps({"format": "pyforest-scene", "version": 1, "stands": [stand] * 2}))
    outcome = command("link", *f"--scene site.json {ENDS} --best-pointing --plot link.png".split())
    assert (outcome.status, outcome.err.count("was refitted")) == (0, 1)
    assert float(outcome.out.split("rx_azimuth_deg")[1].split()[0]) == pytest.approx(270, abs=2)
    assert Path("link.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (ENDS, "give one stand with --stand-m"),
        (f"{TREE} {ENDS} --scene site.json", "leave out --stand-m"),
        (f"{TREE} {ENDS} --top-m 1", "top_m must be above base_m"),
        (f"{TREE} {ENDS} --power-dbm 20", "give --tx-gain-dbi"),
        (f"{TREE} {ENDS} --budget-db 20 --rx-gain-dbi 3", "holds both gains already"),
        (f"{TREE} {ENDS} --ground ground.tif", "leave out --stand-m"),
        (f"{TREE} {ENDS} --distance-m 0", "at one place"),
        (f"{TREE} {ENDS} --rx-height-m -2", "the receiver: the height in position_m"),
        (f"{TREE} --frequency-ghz 37 --tx-height-m 6 --rx-height-m 6", "--distance-m and --rx-height-m together"),
    ],
)
def test_refusals(command, words, message):
    outcome = command("link", *words.split())
    assert (outcome.status, outcome.out) == (1, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("words", "budget_db"),
    [("--budget-db 31", 31), ("--power-dbm 14 --rx-dipole", 16.15), ("--power-dbm 14 --tx-gain-dbi 6", 20)],
)
def test_a_link_on_rasters_gives_the_level_and_the_margin(command, words, budget_db):
    write(Path("canopy.tif"), np.full((30, 30), 9.0))
    (south, west), (north, east) = place(2, 2), place(20, 20)
    words += f" --tx-latitude-deg {south} --tx-longitude-deg {west} --rx-latitude-deg {north} --rx-longitude-deg {east}"
    words += " --canopy canopy.tif --trees fir --frequency-ghz 0.868 --tx-height-m 20 --rx-height-m 2 --tolerance-db 1"
    outcome = command("link", *f"{words} --threshold-dbm -90 --availability 99 --format json".split())
    assert outcome.status == 0, outcome.err
    (row,) = json.loads(outcome.out)
    assert row["distance_m"] == pytest.approx(18 * 3**0.5)
    assert row["received_dbm"] == pytest.approx(budget_db - row["path_loss_db"])
    assert row["margin_db"] == pytest.approx(row["received_dbm"] - row["fade_margin_db"] + 90)


def test_a_pattern_file_gives_the_beam_and_its_gain(command):
    path = DATA / "patterns" / "sector_dbd.msi"
    words = f"{TREE} --frequency-ghz 37 --tx-height-m 6 --rx-height-m 6 --distance-m 90 --no-diffraction --format json"
    words += " --tx-azimuth-deg 50 --tx-elevation-deg -4 --power-dbm 10 --tolerance-db 1"
    (row,) = json.loads(command("link", *words.split(), "--tx-pattern", path).out)
    panel = Antenna.from_file(path, (0, 0, 6), azimuth_deg=50, downtilt_deg=4)
    scene = Scene([Stand.box(Forest(0.441, 0.95, 0.95, 18), (96, 104), (-4, 4), 10, 2)])
    link = scene.link(panel, Antenna((90, 0, 6)), frequency_ghz=37, diffraction=False, tolerance_db=1)
    assert row["received_dbm"] == pytest.approx(10 + panel.gain_dbi - link.path_loss_db)
    assert "its own beam" in command("link", *words.split(), "--rx-pattern", path, "--rx-dipole").err
    upright = [*words.split(), "--rx-pattern", path.with_name("omni_zero_is_up.msi"), "--tx-gain-dbi", 0]
    assert "--rx-pattern-zero zenith confirms it" in command("link", *upright).err
    assert "zenith" not in command("link", *upright, "--rx-pattern-zero", "zenith").err


HOUSE = "--trees oak --frequency-ghz 2.4 --stand-m 940 970 --top-m 18 --distance-m 1000 --tolerance-db 0.3"
HOUSE_SCENES = [
    Scene([Stand.box(Trees("broadleaf", in_leaf=in_leaf, height_m=18), (940, 970), (-5e3, 5e3), 18)])
    for in_leaf in (True, False)
]
HOUSE_ENDS = Antenna((0, 0, 30)), Antenna((1000, 0, 5))


def test_a_range_of_heights_names_the_lowest_that_works_in_each_season(command):
    words = f"{HOUSE} --tx-height-m 30 --rx-height-m 3:25:2 --season both --budget-db 40 --threshold-dbm -61".split()
    report, rows = (
        command("link", *words, "--plot", "a.png").out,
        json.loads(command("link", *words, "--format", "json").out),
    )
    for season, scene in zip(("in leaf", "bare"), HOUSE_SCENES, strict=True):
        scan = scene.height_scan(*HOUSE_ENDS, range(3, 26, 2), frequency_ghz=2.4)
        assert [row["margin_db"] for row in rows if row["season"] == season] == pytest.approx(101 - scan.path_loss_db)
        assert f"{season.capitalize()}, the lowest height that gives -61 dBm is {scan.lowest_m(101):g} m" in report
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "All year, none of these heights gives 0 dBm" in command("link", *words, "--threshold-dbm", 0).out


def test_the_transmitters_height_can_be_the_range(command):
    words = f"{HOUSE} --rx-height-m 5 --availability 99 --format json".split()
    scanned = json.loads(command("link", *words, "--tx-m", 0, 0, "10:30:10").out)[1]
    (single,) = json.loads(command("link", *words, "--tx-height-m", 20).out)
    for name in ("path_loss_db", "fade_margin_db"):
        assert scanned[name] == pytest.approx(single[name], abs=1)


def test_one_link_in_both_seasons(command):
    words = f"{HOUSE} --tx-height-m 30 --rx-height-m 5 --season both --format json"
    losses = [scene.link(*HOUSE_ENDS, frequency_ghz=2.4, tolerance_db=0.3).loss_db for scene in HOUSE_SCENES]
    rows = json.loads(command("link", *words.split()).out)
    assert {row["season"]: row["loss_db"] for row in rows} == {"in leaf": losses[0], "bare": losses[1]}


def test_a_links_own_channel_goes_to_a_simulator(command):
    words = f"{TREE} {ENDS} --no-diffraction --max-taps 8".split()
    assert "path loss" in command("link", *words, "--out", "a.mat", "--arrivals", "a.csv").out
    saved, reference = loadmat("a.mat", simplify_cells=True), LINKS["one tree"]
    power, delay_ns = 10 ** (saved["tdl"]["AveragePathGains"] / 10), 1e9 * saved["tdl"]["PathDelays"]
    assert -10 * np.log10(power.sum()) == pytest.approx(reference["loss_db"][0], abs=0.35)
    assert np.average(delay_ns, weights=power) == pytest.approx(reference["mean_delay_ns"][0], rel=0.1)
    assert (saved["tdl"]["NumReceiveAntennas"], saved["format_version"]) == (1, 1)
    rows = np.genfromtxt(command("link", *words).out.splitlines(), delimiter=",", names=True)
    assert rows["delay_ns"] == pytest.approx(delay_ns)
    sky = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert not sky["power"][abs(sky["azimuth_deg"]) > 48].any()  # The tree fills 45 degrees to each side.
    assert sky["power"].sum() > saved["diffuse"].sum()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--tx-height-m 10:30:5 --rx-height-m 3:9:1", "only the height of one antenna"),
        ("--tx-m 0:9:1 0 30 --rx-height-m 3", "only the height of one antenna"),
        ("--tx-height-m 30 --rx-height-m 9:3:1", "START:STOP:STEP"),
        ("--tx-height-m 30 --rx-height-m 1,5", "START:STOP:STEP"),
        ("--tx-height-m 30 --rx-height-m 3:9:1 --out a.mat", "a .mat file is for one link"),
        ("--tx-height-m 30 --rx-height-m 3:9:1 --best-pointing", "--best-pointing is for one link"),
        ("--tx-height-m 30 --rx-height-m 3 --season both --plot a.png", "choose --season"),
        ("--tx-height-m 30 --rx-height-m 3 --season bare --in-leaf", "leave out --in-leaf"),
        ("--tx-height-m 30 --rx-height-m 3 --max-taps 4 --format report", "gives a table"),
    ],
)
def test_options_that_do_not_go_together(command, words, message):
    outcome = command("link", *f"{HOUSE} {words}".split())
    assert outcome.status
    assert message in outcome.err
