import io
from pathlib import Path

import numpy as np
import pytest

FOREST = ("--period", 2, "--albedo", 0.95, "--alpha", 0.8)
FIGURE_1_21 = ("power", *FOREST, "--depth", 30)


def columns(outcome):
    return np.genfromtxt(io.StringIO(outcome.out), delimiter=",", names=True)


def records(name):
    return np.loadtxt(io.StringIO(Path(name).read_text().replace("D", "E")))


def test_figure_1_21_from_an_eigenvalue_file(command):
    command("eigen", *FOREST, "--out", "roots.csv")
    outcome = command(*FIGURE_1_21, "--eigenvalues", "roots.csv", "--plot", "pulse.svg")
    assert outcome.err == "peak of the total: -49.53 dB\n"
    assert columns(outcome)["total_db"][[0, 90]] == pytest.approx([-50.7014, -57.4810], abs=1e-3)
    assert columns(outcome)["forward"][90] == pytest.approx(-(10**-5.83629), rel=1e-3)
    assert "-49.53 dB" in Path("pulse.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("form", ["csv", "1989"])
@pytest.mark.parametrize("change", [("--albedo", 1), ("--albedo", 0), ("--alpha", 1), ("--n", 1, "--harmonics", 20)])
def test_whatever_eigen_writes_is_read_back(command, form, change):
    command("eigen", *FOREST, *change, "--format", form, "--out", "roots")
    from_file = columns(command(*FIGURE_1_21, *change, "--eigenvalues", "roots"))
    assert from_file["total"] == pytest.approx(columns(command(*FIGURE_1_21, *change))["total"], rel=1e-6, abs=0)


def test_a_run_with_the_files_of_1989(command):
    Path("EIG_FILE.DAT").write_text("EIG.DAT\n")
    Path("INT_FILE.DAT").write_text("OUT.DAT\n")
    command("eigen", *FOREST, "--name-files", ".")
    assert command(*FIGURE_1_21, "--name-files", ".").status == 0
    for name, level in {"RED": -126.7330, "STR": -58.3629, "ISO": -57.4810, "OUT": -57.4810}.items():
        assert records(f"{name}.DAT").shape == (200, 2)
        assert records(f"{name}.DAT")[90] == pytest.approx([1.8, level], abs=1e-3)


def test_no_narrow_lobe_gives_an_empty_file(command):
    assert command(*FIGURE_1_21, "--alpha", 0, "--parts", ".").status == 0
    assert Path("STR.DAT").read_text() == ""


def test_a_negative_power_has_no_logarithm(command):
    outcome = command(*FIGURE_1_21, "--depth", 1, "--harmonics", 2, "--format", 1989)
    assert "-Infinity" in outcome.out
    assert "powers are negative" in outcome.err


def test_eigenvalues_of_another_case_are_refused(command):
    command("eigen", "--period", 2, "--albedo", 0.5, "--alpha", 0.2, "--format", 1989, "--out", "roots")
    outcome = command(*FIGURE_1_21, "--eigenvalues", "roots")
    assert (outcome.status, outcome.out) == (1, "")
    assert f"expected {0.19 / 0.24:.6g}, found {0.4 / 0.9:.6g}" in outcome.err
    assert "expected 0.38, found 0.8" in outcome.err


def test_one_existing_part_stops_every_file(command):
    Path("ISO.DAT").write_text("kept")
    assert command(*FIGURE_1_21, "--out", "pulse.csv", "--parts", ".").status == 1
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("ISO.DAT", "kept")]
