import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pyforest._native import AVAILABLE_LEVELS
from pyforest.thesis._cases import figure_numbers
from pyforest.thesis._verify import Comparison, comparisons, curve_gaps

REFERENCE = Path(__file__).parents[2] / "reference_outputs"


@pytest.mark.parametrize("level", AVAILABLE_LEVELS)
def test_every_level_matches_the_goldens(level, tmp_path):
    environment = os.environ | {"PYFOREST_CPU_LEVEL": level}
    words = [sys.executable, "-m", "pyforest", "verify"]
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    _, *lines, summary = done.stdout.splitlines()
    assert [line.split()[0] for line in lines[:37]] == figure_numbers()
    assert summary.startswith(f"{len(lines)} of {len(lines)} agree on the {level} kernels")


def test_every_golden_is_compared():
    assert {result.name for result in comparisons()} == {path.stem for path in REFERENCE.glob("goldens/*")}


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ([5e-10, 0, 0, 0], True),
        ([2e-9, 0, 0, 0], False),
        ([0, 0, 1e-12, 0], True),  # 4e-7 dB, at 50 dB below the peak.
        ([0, 0, 5e-12, 0], False),
        ([0, 0, 0, 5e-10], True),  # 0.02 dB, at 70 dB below it.
        ([0, 0.2, 0, 0], False),  # The wrong sign.
        ([0, 0.1, 0, 0], False),
        ([0, 0, 0, math.nan], False),
    ],
)
def test_the_tolerances(change, passes):
    golden = np.array([1, -0.1, 1e-5, 1e-7])
    assert Comparison("", *curve_gaps(golden + change, golden)).passed is passes


def test_a_curve_of_another_length_misses():
    assert not Comparison("", *curve_gaps(np.ones(1), np.ones(3))).passed


def test_the_golden_program_writes_the_goldens_without_the_package(tmp_path):
    code = (
        "import runpy, sys; sys.modules['pyforest'] = None; sys.path.insert(0, sys.argv.pop(1));"
        "runpy.run_module('generate', run_name='__main__')"
    )
    subprocess.run([sys.executable, "-B", "-c", code, REFERENCE, "new", "1-21", "2-10"], cwd=tmp_path, check=True)
    written = {path.name: path.read_text() for path in tmp_path.glob("new/*")}
    assert len(written) == 4
    assert written == {name: (REFERENCE / "goldens" / name).read_text() for name in written}
