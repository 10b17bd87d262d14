"""Arrays of links against a loop over `link`, a dish's cells against its links, and arrays of pulses.

python benchmarks/many_links.py DATA_FOLDER [JOB ...]

The folder holds region_ground.tif and region_canopy.tif. A loop is timed on a sample, and scaled.
"""

from __future__ import annotations

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from region_map import MAST, region

from pyforest import Antenna, Forest, Scene, Stand, thesis
from pyforest._core.errors import held_warnings


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    with held_warnings():
        result = work(*arguments, **options)
    return result, time.process_time() - start


def places(bounds_m: Any, count: int, height_m: float) -> Any:
    low, high = np.reshape(bounds_m, (2, 2))
    return np.column_stack([np.random.default_rng(0).uniform(low, high, (count, 2)), np.full(count, height_m)])


def against_loop(scene: Scene, tx: Antenna, rx: Antenna, at: Any, sample: int, frequency_ghz: float) -> float:
    """Prints the comparison, and gives the seconds of the array."""
    options: dict[str, Any] = {"frequency_ghz": frequency_ghz, "tolerance_db": 0.5}
    receivers = [replace(rx, position_m=place) for place in at]
    found, seconds = timed(scene.links, tx, receivers, **options)
    loop, each = timed(lambda: [scene.link(tx, one, **options).loss_db for one in receivers[:sample]])
    gap, share = found.loss_db[:sample] - loop, seconds / (each / sample * len(at))
    print(
        f"{len(at):,} links at {frequency_ghz:g} GHz, beam {rx.beamwidth_deg:g}: {seconds:.1f} s, "
        f"{share:.3f} of a loop; "
        f"{np.mean(np.abs(gap) <= 3):.0%} of {sample} are within 3 dB, half within {np.median(np.abs(gap)):.1f}",
        flush=True,
    )
    return seconds


def shared(folder: Path) -> None:
    scene = region(folder)
    at = places(np.add(scene.bounds_m, [30, 30, -30, -30]), 10_000, 1.5)
    seconds = against_loop(scene, MAST, Antenna((0, 0, 0)), at[:1000], 200, 0.868)
    more = timed(scene.links, MAST, at, frequency_ghz=0.868)[1]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"ten times as many: {more / seconds:.1f} times as long, in {megabytes:.0f} MB")


def dishes(folder: Path) -> None:
    near = [MAST.position_m[:2] - 2000, MAST.position_m[:2] + 2000]
    for frequency_ghz in 0.868, 5.8:
        for width_deg in np.inf, 10:
            rx = Antenna((0, 0, 0), beamwidth_deg=width_deg, sidelobe_db=31)
            against_loop(region(folder), MAST, rx, places(near, 200, 5), 100, frequency_ghz)


def stands(_: Path) -> None:
    corners = places((-200, -200, 170, 170), 12, 0)
    scene = Scene(Stand.box(Forest(0.3, 0.8, 0.7, 25), (x, x + 30), (y, y + 30), 15) for x, y, _ in corners)
    against_loop(scene, Antenna((0, 0, 25)), Antenna((0, 0, 0)), places((-200, -200, 200, 200), 10_000, 1.5), 100, 28)


def pulses(_: Path) -> None:
    depths = np.linspace(0.1, 20, 1000)
    whole, seconds = timed(thesis.pulse_power, 2, depths, 0.75, 0.8)
    loop, each = timed(lambda: np.array([thesis.pulse_power(2, depth, 0.75, 0.8).total for depth in depths]))
    gap = np.max(np.abs(whole.total - loop) / loop.max(axis=1, keepdims=True))
    print(f"1,000 depths of a pulse: {seconds / each:.3f} of a loop, and within {gap:.0e} of each peak")


def main() -> None:
    jobs = {job.__name__: job for job in (shared, dishes, stands, pulses)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("jobs", nargs="*", default=list(jobs), metavar="JOB", help=", ".join(jobs))
    options = parser.parse_args()
    for name in options.jobs:
        jobs[name](options.data)


if __name__ == "__main__":
    main()
