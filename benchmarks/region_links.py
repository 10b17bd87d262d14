"""The cost and the honesty of links in wooded hills, from both ends.

python benchmarks/region_links.py DATA_FOLDER [--links 200]

The folder holds region_ground.tif and region_canopy.tif.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyforest import Antenna, Scene, Trees
from pyforest._core.errors import held_warnings
from pyforest._solve.coherent import unscattered

FREQUENCY_GHZ, TOLERANCE_DB = 0.868, 0.5


def random_links(scene: Scene, count: int) -> Iterator[tuple[Antenna, Antenna]]:
    """From 0.2 to 10 km long, with each end above or below the treetops."""
    generator = np.random.default_rng(0)
    low, high = np.reshape(scene.bounds_m, (2, 2)) + np.array([[300], [-300]])
    while count:
        start, bearing = generator.uniform(low, high), generator.uniform(0, 2 * np.pi)
        end = start + 200 * 50 ** generator.random() * np.array([np.sin(bearing), np.cos(bearing)])
        if ((low < end) & (end < high)).all():
            count -= 1
            heights = generator.choice([2, 10, 35, 35]), generator.choice([1.5, 1.5, 6, 30])
            yield Antenna((*start, heights[0])), Antenna((*end, heights[1]))


def measure(scene: Scene, tx: Antenna, rx: Antenna) -> tuple[float, ...]:
    """The seconds of the march and of the link, and then the loss and its error each way."""
    setting = scene._setting(tx, rx, FREQUENCY_GHZ, TOLERANCE_DB)
    start = time.process_time()
    unscattered(setting)
    marched = time.process_time()
    forth = scene.link(tx, rx, frequency_ghz=FREQUENCY_GHZ, tolerance_db=TOLERANCE_DB)
    solved = time.process_time()
    back = scene.link(rx, tx, frequency_ghz=FREQUENCY_GHZ, tolerance_db=TOLERANCE_DB, seed=1)
    return marched - start, solved - marched, forth.loss_db, back.loss_db, forth.error_db, back.error_db


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("--links", type=int, default=200)
    options = parser.parse_args()
    canopy, ground = (options.data / f"region_{name}.tif" for name in ("canopy", "ground"))
    scene = Scene.from_rasters(canopy, Trees("conifer"), ground=ground)
    with held_warnings():
        rows = np.array([measure(scene, *ends) for ends in random_links(scene, options.links)])
    march, link, forth, back, *errors = rows.T
    gap, error = np.abs(forth - back), np.hypot(*errors)
    is_known = np.isfinite(error)
    sampled = is_known & (error > 0.1)
    print(f"finite losses: {np.isfinite(gap).sum()} of {len(gap)}; with an infinite error: {(~is_known).sum()}")
    print(f"the two ways agree within the error plus 1 dB: {np.mean((gap <= error + 1)[is_known]):.1%}")
    print(f"their gap over its error, RMS: {np.sqrt(np.mean((gap / np.maximum(error, 0.1))[sampled] ** 2)):.2f}")
    for name, values in ("march, ms", 1e3 * march), ("link, ms", 1e3 * link), ("link over march", link / march):
        shares = np.percentile(values, [50, 90, 100])
        print("{}: mean {:.1f}, median {:.1f}, 90% {:.1f}, most {:.1f}".format(name, values.mean(), *shares))
    print(f"all the links over all their marches: {link.sum() / march.sum():.1f}")


if __name__ == "__main__":
    main()
