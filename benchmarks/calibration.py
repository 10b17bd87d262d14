"""Calibrate to synthetic surveys in a measured site, and compare with the truth that made them.

Run it with ./run python benchmarks/calibration.py FOLDER. The folder holds alpine_canopy.tif and alpine_ground.tif,
from the test set of CanRad.jl (Clare Webster, MIT licence).
"""

from __future__ import annotations

import argparse
import resource
import time
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pyforest import Antenna, Forest, Scene, ValidityWarning, calibrate
from pyforest._calibrate import calibrating
from pyforest._scene.link import free_space_db
from pyforest._solve.method import Method
from pyforest._solve.places import powers_at

TRUTH, OFFSET_DB, FREQUENCY_GHZ = Forest(0.15, 0.8, 0.7, 25), 4.0, 0.868
PLACES, SHADOWING_DB, RANGE_M, HIDDEN = 300, 3.0, 30.0, 0.2
TRUE_PLACES = 3000
TOLERANCE_DB = 0.7
"""Of the truth and of the prediction. The noise of both is counted as error."""


def path_loss_db(scene: Scene, tx: Antenna, places: Any, seed: int) -> Any:
    powers = powers_at(scene._cached_site, tx, places, Method(FREQUENCY_GHZ, TOLERANCE_DB, seed))
    return powers.loss_db + free_space_db(powers.distance_m, FREQUENCY_GHZ)


def remembering() -> Any:
    """The solver, but a pass that an earlier survey made is not made again. The surveys share their places."""
    passes: dict[Forest, Any] = {}

    def solve(site: Any, *arguments: Any, **options: Any) -> Any:
        if site.forests[0] not in passes:
            passes[site.forests[0]] = powers_at(site, *arguments, **options)
        return passes[site.forests[0]]

    return solve


def time_a_large_survey(truth: Scene, start: Scene, tx: Antenna, places: Any) -> None:
    """To save a pass over them all, each place takes the true loss of the nearest of the first few."""
    true_db = path_loss_db(truth, tx, places[:TRUE_PLACES], seed=1) + OFFSET_DB
    measured = true_db[KDTree(places[:TRUE_PLACES]).query(places)[1]]
    clock = time.process_time()
    result = calibrate(start, tx, places, measured, frequency_ghz=FREQUENCY_GHZ, tolerance_db=2)
    taken_s, peak_mb = time.process_time() - clock, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{result}\n\nIts {result.passes} passes took {taken_s:.0f} CPU seconds")
    print(f"The peak of memory was {peak_mb:.0f} MB, if this is Linux")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--surveys", type=int, default=10, help="each with its own shadowing")
    parser.add_argument("--start", type=float, default=2, help="the start's extinction over the truth's")
    parser.add_argument("--mast-m", type=float, default=35, help="one among the trees takes many times longer")
    parser.add_argument("--large", type=int, metavar="PLACES", help="only time one survey of so many places")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ValidityWarning)

    def site(forest: Forest) -> Scene:
        files = arguments.folder / "alpine_canopy.tif", arguments.folder / "alpine_ground.tif"
        return Scene.from_rasters(files[0], forest, ground=files[1], missing="open")

    truth, generator = site(TRUTH), np.random.default_rng(0)
    start = site(TRUTH.replace(extinction_per_m=arguments.start * TRUTH.extinction_per_m, albedo=0.6))
    low, high = np.reshape(truth.bounds_m, (2, 2))
    tx = Antenna((*(low + high) / 2, arguments.mast_m))
    count = arguments.large or 2 * PLACES
    places = np.column_stack([generator.uniform(low + 15, high - 15, (count, 2)), np.full(count, 1.5)])
    if arguments.large:
        time_a_large_survey(truth, start, tx, places)
        return
    surveyed, others = np.split(places, 2)
    true_db, others_db = np.split(path_loss_db(truth, tx, places, seed=1) + OFFSET_DB, 2)
    shadows = SHADOWING_DB * np.linalg.cholesky(np.exp(-cdist(surveyed, surveyed) / RANGE_M))
    print(f"The true path losses run from {true_db.min():.0f} to {true_db.max():.0f} dB", flush=True)

    true_values = {"extinction_per_m": TRUTH.extinction_per_m, "albedo": TRUTH.albedo, "offset_db": OFFSET_DB}
    with mock.patch.object(calibrating, "powers_at", remembering()):
        for survey in range(arguments.surveys):
            measured, clock = true_db + shadows @ generator.normal(size=PLACES), time.process_time()
            floor = np.quantile(measured, 1 - HIDDEN)
            result = calibrate(start, tx, surveyed, measured, frequency_ghz=FREQUENCY_GHZ, floor_loss_db=floor)
            if not survey:
                print(f"{result}\n\nThat took {time.process_time() - clock:.0f} CPU seconds\n", flush=True)
            error = path_loss_db(result.scene, tx, others, seed=2) + result.offset_db - others_db
            missed = [name for name, (a, b) in result.intervals.items() if not a <= true_values[name] <= b]
            print(
                f"{np.sqrt(np.mean(error**2)):.2f} dB RMS at {PLACES} other places, in {result.passes} passes; "
                f"{result.winner} wins; intervals that miss the truth: {', '.join(missed) or 'none'}",
                flush=True,
            )


if __name__ == "__main__":
    main()
