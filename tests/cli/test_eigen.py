import io
from pathlib import Path

import numpy as np
import pytest

CASE = ("eigen", "--period", 2, "--albedo", 0.95, "--alpha", 0.8)


def test_csv_holds_the_reference_roots(command):
    roots = np.genfromtxt(io.StringIO(command(*CASE).out), delimiter=",", names=True)
    assert len(roots) == 165
    assert list(roots[10]) == pytest.approx([0, 11, 1.38971115, 0], abs=1e-8)
    assert list(roots[11]) == pytest.approx([1, 1, 0.07475401, -0.00033416], abs=1e-8)


def test_the_1989_form_goes_to_the_named_file(command):
    Path("EIG_FILE.DAT").write_text("EIG95.DAT\n")
    assert command(*CASE, "--name-files", ".").out == ""
    records = Path("EIG95.DAT").read_text().splitlines()
    real, imaginary = records[11].strip(" ()").replace("D", "E").split(",")
    assert [len(records), float(real), float(imaginary)] == pytest.approx([165, 0.07475401, -0.00033416], abs=1e-8)


def test_a_file_is_replaced_only_by_force(command):
    Path("roots.csv").write_text("kept")
    refused = command(*CASE, "--out", "roots.csv")
    assert (refused.status, Path("roots.csv").read_text()) == (1, "kept")
    assert "--force" in refused.err
    assert command(*CASE, "--out", "roots.csv", "--force").status == 0
    assert Path("roots.csv").read_text().startswith("harmonic,mode,real,imaginary\n")


def test_the_plot_says_that_it_leaves_out_an_infinite_root(command):
    assert command(*CASE, "--albedo", 1, "--plot", "roots.svg").status == 0
    assert "one root is infinite" in Path("roots.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(("option", "value"), [("--albedo", 95), ("--period", "nan"), ("--n", 20), ("--n", "x")])
def test_a_bad_value_gets_one_line(command, option, value):
    outcome = command(*CASE, option, value)
    assert (outcome.status > 0, outcome.out, outcome.err.count("\n")) == (True, "", 1)
    assert f"{option[2:]} must" in outcome.err or f"argument {option}" in outcome.err
