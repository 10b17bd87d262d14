"""How often the fit's 95% intervals hold the truth. Run it with ./run python benchmarks/coverage.py [TRIALS]."""

from __future__ import annotations

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pyforest import Forest, ValidityWarning, fit

TRUTH = Forest(0.2, 0.85, 0.7, 10)
DEPTH, ANGLE = np.array([[10.0], [30], [60]]), np.array([0.0, 1, 2, 4, 7, 11, 16, 25])
PREDICTED = np.array([45.0, 150.0])


def trial(seed: int) -> dict[str, bool]:
    """One scan with 0.5 dB of noise, fitted with the defaults."""
    loss = TRUTH.loss_db(DEPTH, beamwidth_deg=2, angle_deg=ANGLE) + np.random.default_rng(seed).normal(0, 0.5, (3, 8))
    result = fit(DEPTH, loss, beamwidth_deg=2, angle_deg=ANGLE, progress=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValidityWarning)
        prediction = result.predict(PREDICTED, beamwidth_deg=2)
    true_loss = np.asarray(TRUTH.loss_db(PREDICTED, beamwidth_deg=2))
    held = (prediction.low_db <= true_loss) & (true_loss <= prediction.high_db)
    return {
        **{f"{name} covered": low <= getattr(TRUTH, name) <= high for name, (low, high) in result.intervals.items()},
        **{f"loss at {depth:g} m covered": bool(hit) for depth, hit in zip(PREDICTED, held, strict=True)},
        "anything undetermined": bool(result.undetermined),
    }


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(trial, range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)))
    for label in outcomes[0]:
        print(f"{label:<28}{np.mean([outcome[label] for outcome in outcomes]):7.1%} of {len(outcomes)} trials")
