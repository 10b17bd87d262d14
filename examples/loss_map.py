"""A map of vegetation loss over a synthetic landscape, computed on a Dask cluster.

pip install ".[dask]"
python examples/loss_map.py loss_map.png [--scheduler ADDRESS]
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client, LocalCluster
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from pyforest import Forest

SIDE_M = 600.0
TILE = 128
# Synthetic stands: albedo, forward fraction and lobe width in degrees.
STANDS = np.array([(0.95, 0.9, 18.0), (0.85, 0.7, 30.0), (0.7, 0.5, 60.0)])


def synthetic_landscape(cells: int) -> xr.Dataset:
    """Woods and fields, lit from the west. Each cell gets the length and mean make-up of the woods in front of it."""
    generator = np.random.default_rng(5)
    cover, kind, density = (gaussian_filter(generator.normal(size=(cells, cells)), cells / 14) for _ in range(3))
    wooded = cover > np.quantile(cover, 0.6)
    stand = STANDS[np.digitize(kind, np.quantile(kind, [1 / 3, 2 / 3]))]
    crossed = np.cumsum(wooded, axis=1)

    def mean_in_front(local: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(crossed, np.cumsum(local * wooded, axis=1) / np.maximum(crossed, 1), local)

    rasters = {
        "depth_m": crossed * SIDE_M / cells,
        "extinction_per_m": mean_in_front(0.1 * np.exp(0.25 * density / density.std())),
        "albedo": mean_in_front(stand[..., 0]),
        "forward_fraction": mean_in_front(stand[..., 1]),
        "lobe_width_deg": mean_in_front(stand[..., 2]),
        "wooded": wooded,
    }
    position = (np.arange(cells) + 0.5) * SIDE_M / cells
    return xr.Dataset({name: (("y", "x"), grid) for name, grid in rasters.items()}, {"x": position, "y": position})


def tile_loss(depth_m: NDArray[np.float64], *parameters: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each cell is its own link, through a uniform forest with that cell's parameters."""
    return np.asarray(Forest(*parameters).loss_db(depth_m, beamwidth_deg=18))


def loss_map(landscape: xr.Dataset) -> xr.DataArray:
    """A lazy raster of loss, one task a tile."""
    tiles = landscape.chunk({"x": TILE, "y": TILE})
    names = ("depth_m", "extinction_per_m", "albedo", "forward_fraction", "lobe_width_deg")
    return xr.apply_ufunc(tile_loss, *(tiles[name] for name in names), dask="parallelized", output_dtypes=[float])


def draw(landscape: xr.Dataset, loss: xr.DataArray, path: Path) -> None:
    figure = Figure(figsize=(6.6, 5.4), dpi=100, layout="constrained")
    axes = figure.subplots()
    image = axes.pcolormesh(loss.x, loss.y, loss, cmap="YlOrRd")
    axes.contour(loss.x, loss.y, landscape.wooded, levels=[0.5], colors="black", linewidths=1)
    axes.contourf(loss.x, loss.y, landscape.wooded, levels=[0.5, 1], colors="none", hatches=["."])
    axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal")
    axes.set_title("Synthetic woods (dotted), lit from the west")
    figure.colorbar(image, label="loss in excess of free space (dB)")
    with path.open("xb") as file:
        figure.savefig(file, format=path.suffix.lstrip("."))


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw a map of vegetation loss over a synthetic landscape.")
    parser.add_argument("picture", type=Path, help="the file to make")
    parser.add_argument("--cells", type=int, default=384, help="along each side")
    parser.add_argument("--scheduler", help="a running cluster's address; default: start one on this machine")
    arguments = parser.parse_args()
    if arguments.picture.exists():
        parser.error(f"{arguments.picture} exists")
    landscape = synthetic_landscape(arguments.cells)
    cluster = arguments.scheduler or LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with Client(cluster):
        loss = loss_map(landscape).compute()
    if not arguments.scheduler:
        cluster.close()
    draw(landscape, loss, arguments.picture)
    print(f"{loss.size} links, mean loss {float(loss.mean()):.6f} dB")


if __name__ == "__main__":
    main()
