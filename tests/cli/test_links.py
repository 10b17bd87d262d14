"""The commands in an engineer's units."""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from pyforest import Forest

PLANE = ("--species", "London plane", "--frequency-ghz", 37, "--beamwidth-deg", 18)
WOOD = ("--extinction-per-m", 0.441, "--albedo", 0.95, "--forward-fraction", 0.95, "--lobe-width-deg", 18)
WOOD += ("--beamwidth-deg", 18)
SCANS = Path(__file__).parents[2] / "examples" / "synthetic_scans.csv"


def columns(outcome):
    assert outcome.status == 0, outcome.err
    return np.atleast_1d(np.genfromtxt(io.StringIO(outcome.out), delimiter=",", names=True))


def is_picture(name):
    return Path(name).read_bytes().startswith(b"\x89PNG")


def test_loss_side_by_side(command):
    outcome = command(
        "loss", *PLANE, "--depth-m", "5,40", 120, "--model", "exact", "p833", "cost235", "--plot", "a.png"
    )
    table = columns(outcome)
    np.testing.assert_allclose(table["exact_loss_db"], [4.5032, 18.5627, 36.6563], atol=0.01)
    assert table["cost235_loss_db"][1] == pytest.approx(15.6 * 37e3**-0.009 * 40**0.26)
    assert table["p833_loss_db"][2] < table["exact_loss_db"][2] - 3
    assert outcome.err.startswith('pyforest: warning: these parameters were fitted under model "p833"')
    assert is_picture("a.png")


def test_a_terminal_gets_a_table(command, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert command("loss", *WOOD, "--depth-m", 40).out == "depth_m  loss_db\n     40    18.56\n"


def test_a_slant_and_a_finite_stand(command):
    slanted = command("loss", *WOOD, "--depth-m", 40, "--incidence-deg", 33, "--format", "json")
    assert json.loads(slanted.out) == [{"depth_m": 40, "loss_db": pytest.approx(20.6572, abs=0.01)}]
    beyond = columns(command("loss", *WOOD, "--depth-m", 500, "--thickness-m", 120))
    assert beyond["loss_db"] == pytest.approx(36.7039, abs=0.01)


def test_a_formula_needs_no_forest(command):
    table = columns(
        command("loss", "--model", "ccir_1986", "--frequency-ghz", 10, "--depth-m", 50, "--incidence-deg", 60)
    )
    assert table["loss_db"] == pytest.approx(0.2 * 10**2.4)


def test_scan(command):
    table = columns(command("scan", *WOOD, "--depth-m", 5, "--angle-deg", "-12:12:12", 150, "--plot", "a.png"))
    np.testing.assert_allclose(table["angle_deg"], [-12, 0, 12, 150])
    np.testing.assert_allclose(table["loss_db"], [7.266, 4.5032, 7.266, 24.6126], atol=0.01)
    assert is_picture("a.png")


def test_species(command):
    outcome = command("species", "--plot", "a.png")
    assert len(list(csv.DictReader(io.StringIO(outcome.out)))) == 71
    assert "transcription" in outcome.err
    assert is_picture("a.png")
    rows = json.loads(command("species", "Common", "lime", "--format", "json").out)
    assert [(row["in_leaf"], row["frequency_ghz"]) for row in rows][1:3] == [(True, 11), (False, 1.3)]


def test_pulse(command):
    table = columns(command("pulse", *WOOD, "--depth-m", 40, "--period-ns", 40, "--plot", "a.png"))
    assert (table["time_ns"][125], 10 * np.log10(table["total"][125])) == pytest.approx((5, -13.862), abs=0.02)
    assert is_picture("a.png")


def test_channel(command):
    summary = columns(command("channel", *WOOD, "--depth-m", 40, "--plot", "a.png"))
    assert summary["rms_delay_spread_ns"] == pytest.approx(44.485, rel=0.005)
    assert is_picture("a.png")
    outcome = command("channel", *WOOD, "--depth-m", 40, "--spacing-ns", 4)
    assert np.average(columns(outcome)["delay_ns"], weights=columns(outcome)["power"]) == pytest.approx(16.8, rel=0.005)
    assert "coherence_bandwidth_mhz" in outcome.err


@pytest.mark.parametrize("albedo", [0, 1])
def test_a_channel_with_infinite_values_is_valid_json_and_draws(command, albedo):
    outcome = command("channel", *WOOD, "--albedo", albedo, "--depth-m", 40, "--format", "json", "--plot", "a.png")
    assert json.loads(outcome.out)[0]["rms_delay_spread_ns" if albedo else "k_factor_db"] == "inf"
    assert is_picture("a.png")


def test_from_a_file_of_measurements_to_a_link(command):
    report = command("fit", SCANS, "--beamwidth-deg", 2, "--starts", 2, "--plot", "a.png", "--save", "$w_{$.json")
    assert "Every fitted parameter is determined" in report.out
    assert is_picture("a.png")
    link = command("loss", "--forest", "$w_{$.json", "--depth-m", 45, "--beamwidth-deg", 2, "--plot", "b.svg")
    assert columns(link)["loss_db"] == pytest.approx(Forest(0.2, 0.85, 0.7, 10).loss_db(45, beamwidth_deg=2), abs=0.5)
    assert "$w_{$.json" in Path("b.svg").read_text()


def test_fit_as_data(command):
    command("fit", SCANS, "--beamwidth-deg", 2, "--starts", 1, "--fix", "lobe_width_deg=10", "--out", "fit.json")
    rows = json.loads(Path("fit.json").read_text())
    assert rows[0]["low"] < rows[0]["value"] < rows[0]["high"]
    assert rows[3] == {
        "parameter": "lobe_width_deg",
        "value": 10,
        "low": 10,
        "high": 10,
        "undetermined": False,
    }


def test_figures_with_the_converged_pulse(command):
    command("figures", "1-21", "--exact")
    table = np.genfromtxt("figures/fig-1-21.csv", delimiter=",", names=True)
    assert table["exact"].mean() == pytest.approx((table["forward"] + table["background"]).mean(), rel=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("loss", "--beamwidth-deg", 2), "give the forest one way"),
        (("loss", *PLANE, "--albedo", 0.5), "give the forest one way"),
        (("loss", "--albedo", 0.5, "--beamwidth-deg", 2), "also needs --extinction-per-m"),
        (("loss", *PLANE[:4]), "--beamwidth-deg is needed"),
        (("loss", *PLANE, "--depth-m", "0:1e12:1"), "past the limit"),
        (("loss", *PLANE, "--depth-m", "5:1:1"), "START:STOP:STEP"),
        (("loss", *PLANE, "--depth-m", "nan"), "depth_m must"),
        (("loss", *PLANE, "--plot", "a.gif"), "must end in"),
        (("loss", *PLANE, "--out", "no/such.csv"), "No such folder"),
        (("loss", "--model", "fitu_r", "--frequency-ghz", 20), "--in-leaf"),
        (("loss", "--forest", "none.json", "--beamwidth-deg", 2), "none.json"),
        (("scan", *PLANE, "--depth-m", 5), '"exact"'),
        (("species", "oak\n\x1b[2J"), "no species"),
        (("pulse", *WOOD, "--depth-m", 5, "--period-ns", -1), "period_ns must"),
        (("channel", *WOOD, "--depth-m", 5, "--floor-db", 30), "--spacing-ns"),
        (("fit", SCANS, "--beamwidth-deg", 2, "--fix", "albedo"), "NAME=VALUE"),
        (("fit", SCANS, "--beamwidth-deg", 2, "--save", "a.json", "--out", "a.json"), "two outputs"),
        (("loss", "--species", "oak", "--frequency-ghz", 20, "--model", "weissberger"), "no species"),
        (("plant",), "invalid choice"),
    ],
)
def test_bad_input_is_one_line(command, words, message):
    outcome = command(*words)
    assert (outcome.status != 0, outcome.out, outcome.err.count("\n")) == (True, "", 1)
    assert message in outcome.err
    assert not list(Path().iterdir())
