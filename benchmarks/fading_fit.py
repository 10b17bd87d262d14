"""The bias and coverage of a fit to single fading samples. Run it with ./run python benchmarks/fading_fit.py.

Most of a trial's time goes to the ends of the intervals. --quick does not seek them. It counts the truth as held if one
search finds a forest within the 95% region that predicts it or goes past it.
"""

from __future__ import annotations

import argparse
import math
import time
import warnings
from typing import Any
from unittest import mock

import numpy as np

from pyforest import ConvergenceWarning, FitResult, Forest, fit
from pyforest._fit.problem import Placement

TRUTH, BEAM_DEG = Forest(0.15, 0.95, 0.8, 18), 60.0
DEPTH_M, PREDICTED_M = np.linspace(2, 100, 300), 80.0
TRUE_DB = float(TRUTH.loss_db(PREDICTED_M, beamwidth_deg=BEAM_DEG))


def fitted(seed: int, fading: bool) -> FitResult:
    """The fit to one set of synthetic samples."""
    power = TRUTH.power(DEPTH_M, beamwidth_deg=BEAM_DEG)
    scattered = np.random.default_rng(seed).normal(size=(len(DEPTH_M), 2)) @ [1, 1j]
    loss = -20 * np.log10(np.abs(np.sqrt(power.coherent) + np.sqrt(power.diffuse / 2) * scattered))
    return fit(DEPTH_M, loss, beamwidth_deg=BEAM_DEG, fading=fading, starts=2, progress=False)


def whole_trial(seed: int, fading: bool) -> list[Any]:
    """The prediction's error, its interval's width, and whether that holds the truth."""
    found = fitted(seed, fading).predict(PREDICTED_M, beamwidth_deg=BEAM_DEG)
    return [found.loss_db - TRUE_DB, found.high_db - found.low_db, found.low_db <= TRUE_DB <= found.high_db]


def quick_trial(seed: int, fading: bool) -> list[Any]:
    """The same, with no width."""
    with mock.patch("pyforest._fit.fitting.parameter_ranges", lambda r, *_: ([r.best] * 2, [r.best], [])):
        region = fitted(seed, fading)._region
    place = Placement(np.array([PREDICTED_M]), BEAM_DEG, 0.0, 0.0)

    def error(position: Any) -> float:
        return float(region.problem.forest_loss(position, place)[0] - TRUE_DB)

    first = error(region.best)
    position, _ = region._constrained_fit(error, -math.copysign(0.02, first), 0.5, region.best)
    return [first, math.nan, error(position) * first <= 0 and region.excess(position) <= 1]


def main() -> None:
    """Print the figures so far after every ten trials."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain", action="store_true", help="fit without fading=True")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--trials", type=int, default=200)
    given = parser.parse_args()
    names = ("trials", "bias, dB", "its error", "width, dB", "held", "warned", "ran out", "s a trial")
    print(*(f"{name:>10}" for name in names))
    rows, start = [], time.process_time()
    for done in range(1, given.trials + 1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            row = (quick_trial if given.quick else whole_trial)(done - 1, not given.plain)
        warned = any("fading" in str(warning.message) for warning in caught)
        rows.append([*row, warned, any(warning.category is ConvergenceWarning for warning in caught)])
        if done % 10 == 0 or done == given.trials:
            error, width, *shares = np.array(rows).T
            figures = (f"{x:10.2f}" for x in (error.mean(), error.std() / np.sqrt(done), np.median(width)))
            seconds = (time.process_time() - start) / done
            print(f"{done:10}", *figures, *(f"{s.mean():10.1%}" for s in shares), f"{seconds:10.2f}", flush=True)


if __name__ == "__main__":
    main()
