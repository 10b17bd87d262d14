"""The Fortran search against the plain Python one of reference_outputs/."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from reference import db

from pyforest import thesis

SEARCH = runpy.run_path(str(Path(__file__).parents[2] / "reference_outputs" / "search.py"))


@pytest.mark.parametrize(
    ("truth", "seed"),
    [((3.45, 0.456, 0.123), 2147483547), ((10.4, 0.76, 0.766), 1), ((0.4, 0.94, 0.01), 2**32 - 1)],
)
def test_every_pass_matches_a_replay(truth, seed):
    def model_db(forest):
        return db(thesis.scan_power(*forest, thesis.SCAN_ANGLES).total)

    synthetic = model_db(truth)
    _, *expected = SEARCH["replay"](lambda trial: np.sum((synthetic - model_db(trial)) ** 2), 5, 40, seed)
    run = thesis.capture(
        thesis.SCAN_ANGLES,
        synthetic,
        SEARCH["START"],
        SEARCH["DEVIATIONS"],
        passes=5,
        candidates=40,
        seed=seed,
    )
    np.testing.assert_allclose(run.history[["depth", "albedo", "alpha", "cost"]].tolist(), expected, rtol=1e-10)


@pytest.mark.parametrize(("number", "truth"), [("2-6", 3.45), ("2-7", 0.456), ("2-8", 0.123)])
def test_the_runs_of_the_figures_recover_the_truth(number, truth):
    passes, *ends = thesis.figure(number).data[-1].tolist()
    assert passes == 27
    assert ends == pytest.approx([truth, truth], abs=0.0015)
