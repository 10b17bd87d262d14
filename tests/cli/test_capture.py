import io
from pathlib import Path

import numpy as np
import pytest

from pyforest import thesis

THREE_TREES = (4.36, 0.82, 0.155)
QUICK = ("capture", "scan.dat", "--passes", 2, "--candidates", 10)


@pytest.fixture(autouse=True)
def scan(tmp_path):
    """A synthetic scan, as 1989 pairs and as a table with its columns the other way round."""
    power_db = 10 * np.log10(thesis.scan_power(*THREE_TREES, thesis.SCAN_ANGLES).total)
    pairs = np.c_[np.degrees(thesis.SCAN_ANGLES), power_db]
    np.savetxt(tmp_path / "scan.dat", pairs)
    table = "Power (dB);Angle (°)\r\n" + "".join(f"{p:.18e};{a:.18e}\r\n" for a, p in pairs).replace(".", ",")
    (tmp_path / "$table^$.csv").write_bytes(table.encode("utf-16"))


def rows(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def test_the_three_tree_parameters_are_recovered(command):
    outcome = command("capture", "scan.dat")
    assert outcome.out.startswith("depth,albedo,alpha,cost\n")
    assert (np.abs(rows(outcome.out)[0, :3] - THREE_TREES) <= (0.005, 0.0025, 0.0015)).all()


def test_a_table_gives_what_the_pairs_give_and_its_name_stays_text(command):
    outcome = command("capture", "$table^$.csv", *QUICK[2:], "--plot", "capture.svg")
    assert (outcome.status, outcome.out) == (0, command(*QUICK).out)
    assert "$table^$.csv" in Path("capture.svg").read_text(encoding="utf-8")


def test_the_1989_start_file_log_and_report(command):
    Path("AV_DEV.DAT").write_text("4.0D0, 1.0\n0.75 0.25\n0.25 0.125\n")
    outcome = command(*QUICK, "--start-file", "AV_DEV.DAT", "--log", "LOG.DAT", "--format", 1989)
    log, report = Path("LOG.DAT").read_text().splitlines(), outcome.out.splitlines()
    assert [line.split() for line in log[:3]] == [
        ["1"],
        ["1", "0.400000000000000E+01"],
        ["2", "0.750000000000000E+00"],
    ]
    assert (len(log), len(report), log[5:]) == (8, 8, report[:3])
    by_options = command(*QUICK, "--start", 4, 0.75, 0.25, "--deviations", 1, 0.25, 0.125)
    assert [float(line[3:]) for line in report[4:7]] == pytest.approx(rows(by_options.out)[0, :3], rel=1e-14)


def test_deviations_for_each_pass_reach_the_history(command):
    command(*QUICK, "--deviations", 2, 0.4, 0.3, 1, 0.2, 0.1, "--history", "passes.csv")
    assert rows(Path("passes.csv").read_text())[:, [0, 5, 6, 7]].tolist() == [
        [1, 2, 0.4, 0.3],
        [2, 1, 0.2, 0.1],
    ]


def test_bounds_hold(command):
    assert 6 <= rows(command(*QUICK, "--start", 7, 0.5, 0.5, "--bounds", 6, 8, 0, 1, 0, 1).out)[0, 0] <= 7


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--deviations", 1, 2), "--deviations takes 3 values"),
        (("--start", 5, 0.5, 0.5, "--start-file", "AV_DEV.DAT"), "leave out"),
        (("--start", 5, 0.99, 0.5), "start albedo"),
        (("--start-file", "absent"), "absent: No such file"),
        (("--angle-column", 1, "--power-column", 3), "scan.dat, line 1: the power in column 3"),
        (("--log", "same", "--history", "same"), "two outputs"),
    ],
)
def test_bad_input_gets_one_line(command, words, message):
    outcome = command(*QUICK, *words)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert message in outcome.err
