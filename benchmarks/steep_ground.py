"""How steady the wave is over synthetic steep ground: seeded hills, and a map of mountains against its links.

Run as: ./run python benchmarks/steep_ground.py hills|mountains
"""

from __future__ import annotations

import itertools
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

from pyforest import Antenna, Scene, Trees
from pyforest._core.validate import FloatArray

FREQUENCIES_GHZ = 0.15, 0.868, 5.8
CELLS, CELL_M, RELIEF_M, LINKS = 240, 30, 1500, 150


def mean_db(scene: Scene, tx: FloatArray, rx: FloatArray, frequency_ghz: float, reach: float) -> float:
    """The coherent loss, as a mean power over heights within a share of each antenna's. That fills the nulls."""
    scales = np.column_stack([np.ones((9, 2)), 1 + reach * np.linspace(-1, 1, 9)])
    pairs = zip(tx * scales, rx * scales[np.arange(9) * 4 % 9], strict=True)
    links = (scene.link(Antenna(a), Antenna(b), frequency_ghz=frequency_ghz, tolerance_db=3) for a, b in pairs)
    return float(-10 * np.log10(np.mean([link.coherent for link in links])))


def hills() -> None:
    """One to three hills on a path of 1 to 5 km, raised until their steepest slope is 5 to 60 degrees."""
    random, slopes = np.random.default_rng(0), np.tan(np.radians(np.arange(5, 61, 5)))
    for frequency_ghz in FREQUENCIES_GHZ:
        moves, falls = [], []
        for _ in range(20):
            length_m, count = random.uniform(1000, 5000), random.integers(1, 4)
            x = np.arange(0, length_m + 40, random.choice([5, 30]))
            centre, width, height = random.uniform([0.2, 0.02, 0.3], [0.8, 0.12, 1], (count, 3)).T[..., np.newaxis]
            shape = np.sum(height * np.exp(-(((x / length_m - centre) / width) ** 2)), axis=0)
            scenes = [Scene.from_profile(x, shape * slope / np.abs(np.diff(shape) / x[1]).max()) for slope in slopes]
            tx, rx = np.array([5, 0, random.uniform(10, 40)]), np.array([length_m, 0, random.uniform(2, 10)])
            step = np.array([2, 0, 0])
            for scene in scenes:
                ends = (tx, rx), (tx + step, rx), (tx, rx - step)
                at, *moved = (scene.link(*map(Antenna, pair), frequency_ghz=frequency_ghz).loss_db for pair in ends)
                moves += [abs(other - at) for other in moved if 10 < at < 100]
            means = [mean_db(scene, tx, rx, frequency_ghz, 0.5) for scene in scenes]
            falls += (np.maximum.accumulate(means) - means)[1:].tolist()
        print(
            f"{frequency_ghz:g} GHz: {np.mean(np.less(moves, 1)):.1%} of {len(moves)} moves of 2 m change a shadow by "
            f"under 1 dB, at most {max(moves):.1f}; {np.mean(np.less(falls, 2)):.1%} of {len(falls)} raises lower the "
            f"mean loss by under 2 dB, at most {max(falls):.1f}"
        )


def mountains(folder: Path) -> None:
    """Ridged noise with slopes to 57 degrees, half wooded under the tree line, from a summit and from a valley."""
    random = np.random.default_rng(1)

    def noise(width: float) -> FloatArray:
        return gaussian_filter(random.normal(size=(CELLS, CELLS)), width, mode="wrap")

    ground = gaussian_filter(sum(-np.abs(noise(width)) * width**2.2 for width in (36, 18, 9, 4, 2)), 0.7)
    ground = 500 + RELIEF_M * (ground - ground.min()) / np.ptp(ground)
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(CELL_M, 0, 5e5, 0, -CELL_M, 52e5)}
    for name, layer in ("ground", ground), ("canopy", 20.0 * (noise(5) > -0.01) * (ground < 1500)):
        with rasterio.open(folder / f"{name}.tif", "w", "GTiff", CELLS, CELLS, 1, dtype="float32", **place) as file:
            file.write(layer, 1)
    bare = Scene.from_rasters(None, None, ground=folder / "ground.tif")
    wooded = Scene.from_rasters(folder / "canopy.tif", Trees("conifer"), ground=folder / "ground.tif")
    middle = ground[60:180, 60:180]
    masts = {"summit": divmod(middle.argmax(), 120), "valley": divmod(middle.argmin(), 120)}
    for frequency_ghz, scene, (name, (row, column)) in itertools.product(
        FREQUENCIES_GHZ, (bare, wooded), masts.items()
    ):
        tx, start = np.array([5e5 + CELL_M * (column + 60.5), 52e5 - CELL_M * (row + 60.5), 30]), time.process_time()
        area = scene.coverage(Antenna(tx), frequency_ghz=frequency_ghz, cell_m=120, workers=-1)
        seconds, gaps, is_null = time.process_time() - start, [], []
        for i, j in random.permutation(np.argwhere(area.loss_db < 70))[:LINKS]:
            rx = np.array([area.x_m[j], area.y_m[i], 1.5])
            link = scene.link(Antenna(tx), Antenna(rx), frequency_ghz=frequency_ghz, tolerance_db=0.5)
            gaps.append(abs(area.loss_db[i, j] - link.loss_db))
            is_null.append(gaps[-1] > 3 and link.loss_db > mean_db(scene, tx, rx, frequency_ghz, 0.2) + 3)
        within = np.less(gaps, 3)
        print(
            f"{frequency_ghz:g} GHz, {'bare' if scene is bare else 'wooded'}, from a {name}: {within.mean():.0%} of "
            f"cells are within 3 dB of their links, or {within[~np.array(is_null)].mean():.0%} outside nulls; the "
            f"map took {seconds:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        hills() if sys.argv[1] == "hills" else mountains(Path(scratch))
