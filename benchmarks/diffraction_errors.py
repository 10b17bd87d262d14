"""How far the march has converged on real hills, and where its own noise sets in.

python benchmarks/diffraction_errors.py DATA_FOLDER

The folder holds region_ground.tif and region_canopy.tif. Only the coherent power is solved.
"""

from __future__ import annotations

import argparse
import math
import runpy
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyforest import Antenna, Scene, Soil, Trees
from pyforest._core.errors import held_warnings
from pyforest._forest.trees import POLARISATIONS
from pyforest._solve.coherent import Wave, march_link

LINKS = 200
FREQUENCIES_GHZ = 0.15, 0.868, 5.8
SCORED_UNDER_DB, TOLERANCE_DB = 60.0, 2.0


def marched_db(
    scene: Scene, tx: Antenna, rx: Antenna, frequency_ghz: float, polarisation: str = "vertical", fineness: float = 1
) -> float:
    """The coherent loss, without the air's and without the bound that a link puts on it."""
    setting = scene._setting(tx, rx, frequency_ghz, 1, 0, 1, True, polarisation)
    wave = Wave.of(setting)._replace(fineness=fineness)
    return float(-10 * np.log10(march_link(setting.site.geometry, setting.ends[0], setting.ends[1:], wave)[0, 0]))


def random_links(scene: Scene, count: int) -> Iterator[tuple[Antenna, Antenna, str]]:
    """From a mast of 10 to 40 m to an antenna 1.5 to 30 m high, 0.3 to 12 km away, in either polarisation."""
    generator = np.random.default_rng(0)
    low, high = np.reshape(scene.bounds_m, (2, 2)) + np.array([[100], [-100]])
    while count:
        start = generator.uniform(low, high)
        length, height = np.exp(generator.uniform(np.log([300, 1.5]), np.log([12_000, 30])))
        bearing = generator.uniform(0, 2 * np.pi)
        end = start + length * np.array([np.sin(bearing), np.cos(bearing)])
        if ((low < end) & (end < high)).all():
            count -= 1
            yield Antenna((*start, generator.uniform(10, 40))), Antenna((*end, height)), POLARISATIONS[1 - count % 2]


def convergence(scene: Scene, frequency_ghz: float) -> None:
    rows, seconds = [], []
    with held_warnings() as messages:
        for tx, rx, polarisation in random_links(scene, LINKS):
            start = time.process_time()
            loss = marched_db(scene, tx, rx, frequency_ghz, polarisation)
            seconds.append(time.process_time() - start)
            finer = marched_db(scene, tx, rx, frequency_ghz, polarisation, fineness=2)
            rows.append((loss, finer, marched_db(scene, rx, tx, frequency_ghz, polarisation)))
    losses = np.array(rows)
    scored = losses[losses[:, :2].min(axis=1) < SCORED_UNDER_DB]
    print(
        f"{frequency_ghz:g} GHz: {np.sum(~np.isfinite(losses))} not finite, least loss {losses.min():.1f} dB, "
        f"{len(messages)} warnings, median {1e3 * np.median(seconds):.0f} ms, longest {1e3 * max(seconds):.0f} ms; "
        f"{len(scored)} of {LINKS} under {SCORED_UNDER_DB:g} dB"
    )
    for label, other in (("halved steps", scored[:, 1]), ("swapped ends", scored[:, 2])):
        change = np.percentile(abs(other - scored[:, 0]), [50, 90, 100])
        print("  {}: half within {:.2f} dB, 90% within {:.2f}, all within {:.2f}".format(label, *change), flush=True)


def resolved_db(frequency_ghz: float, polarisation: str) -> float:
    """From 10 m to 2 m, further and further past the horizon."""
    fock = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "waves.py"))["fock"]
    scene, resolved = Scene([], soil=Soil(roughness_m=0)), math.nan
    for length in np.geomspace(20e3, 250e3, 60):
        exact = -20 * math.log10(abs(fock(scene.soil, frequency_ghz, polarisation, length, 10, 2)))
        ends = Antenna((0, 0, 10)), Antenna((length, 0, 2))
        if abs(marched_db(scene, *ends, frequency_ghz, polarisation) - exact) > TOLERANCE_DB:
            break
        resolved = exact
    return resolved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    options = parser.parse_args()
    ground = options.data / "region_ground.tif"
    scenes = {
        "Bare hills": Scene.from_rasters(None, None, ground=ground),
        "Wooded hills": Scene.from_rasters(options.data / "region_canopy.tif", Trees("mixed"), ground=ground),
    }
    for name, scene in scenes.items():
        print(name)
        for frequency in FREQUENCIES_GHZ:
            convergence(scene, frequency)
    print(f"Smooth earth: the loss up to which the march stays within {TOLERANCE_DB:g} dB of Fock's series")
    for frequency in (*FREQUENCIES_GHZ, 28, 100):
        limits = (f"{resolved_db(frequency, name):.0f} dB {name}" for name in POLARISATIONS)
        print(f"{frequency:g} GHz: {', '.join(limits)}")


if __name__ == "__main__":
    main()
