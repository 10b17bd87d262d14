"""The time and peak memory to read a synthetic 5 km square of 1 m canopy and ground, and the time to draw it."""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from pyforest._core.errors import held_warnings
from pyforest._files.reading.rasters import read_site
from pyforest._plots.canvas import picture_bytes
from pyforest._plots.coverage import MapCells, draw_coverage

SIDE = 5000
STRIP = 500
# Each projection's cell of 1 m, and a north-west corner at latitude 47.
FORMS = {"UTM": ("EPSG:32632", 1.0, 500_000, 5_205_000), "Web Mercator": ("EPSG:3857", 1.4657, 1e6, 5_942_000)}


def write_site(folder: Path, crs: str, cell: float, west: float, north: float) -> None:
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    layout = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float32", "nodata": -9999, "compress": "deflate"}
    for name in ("canopy", "ground"):
        with rasterio.open(folder / f"{name}.tif", "w", crs=crs, transform=transform, **layout) as file:
            for top in range(0, SIDE, STRIP):
                y, x = np.ogrid[top : top + STRIP, :SIDE]
                hills = np.sin(x / 400) * np.cos(y / 300)
                cells = 500 + 60 * hills if name == "ground" else (hills > 0) * (18 + 6 * np.sin(x / 2) * np.sin(y / 3))
                file.write(cells.round(2).astype(np.float32), 1, window=((top, top + STRIP), (0, SIDE)))


def measure(folder: Path) -> str:
    start = time.process_time()
    with held_warnings():  # Reprojection leaves slivers with no data.
        site = read_site(folder / "canopy.tif", ground=folder / "ground.tif")
    read = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    rows, columns = site.canopy_m.shape
    bounds = (0, 0, columns * site.cell_m, rows * site.cell_m)
    cells = MapCells(100 + site.canopy_m[::10, ::10], "synthetic loss (dB)", "Synthetic site", threshold=110)
    layers: dict[str, Any] = {"canopy_m": site.canopy_m, "canopy_bounds_m": bounds, "ground_m": site.ground_m}
    figure = draw_coverage(cells, bounds, {"mast": (2500, 2500)}, **layers)
    picture_bytes(figure, Path("map.png"))
    drawn = time.process_time()
    return (
        f"{columns} by {rows} cells read in {read - start:.1f} s and {peak / 1e9:.2f} GB, drawn in {drawn - read:.1f} s"
    )


if __name__ == "__main__":
    for form, place in FORMS.items():
        with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            write_site(Path(scratch), *place)
            print(f"{form}: {fresh.submit(measure, Path(scratch)).result()}")
