"""A region's map beside SPLAT!'s on the same terrain, against links, in other bounds, and at ten times the area.

python benchmarks/region_map.py DATA_FOLDER [JOB ...] [--frequency-ghz 0.868] [--workers 1] [--reach-m M]

The folder holds region_ground.tif and region_canopy.tif. The job "speed" needs splat-hd, from Debian's splat.
"""

from __future__ import annotations

import argparse
import math
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.warp import Resampling, reproject, transform
from scipy.ndimage import distance_transform_edt

from pyforest import Antenna, Coverage, Scene, Trees
from pyforest._core.errors import held_warnings

MAST = Antenna((290515, 4922635, 35))
CELL_M, TOLERANCE_DB, SPLAT_RANGES_KM, SPLAT_REPEATS = 30, 0.5, (1, 7), 8


def region(folder: Path) -> Scene:
    return Scene.from_rasters(folder / "region_canopy.tif", Trees("conifer"), ground=folder / "region_ground.tif")


def timed_map(scene: Scene, **options: Any) -> tuple[Coverage, float]:
    """Also the seconds for each cell: of the processor with one worker, and else of the clock."""
    clock = time.process_time if options.get("workers", 1) == 1 and "executor" not in options else time.perf_counter
    start = clock()
    with held_warnings():
        area = scene.coverage(MAST, cell_m=CELL_M, tolerance_db=TOLERANCE_DB, **options)
    return area, (clock() - start) / int(np.isfinite(area.loss_db).sum())


def splat_seconds(ground: Path, frequency_ghz: float) -> float:
    """For each of its cells of one second of arc. Two ranges are timed, to take out its reading and its drawing."""
    with rasterio.open(ground) as source, tempfile.TemporaryDirectory() as folder:
        (longitude,), (latitude,) = transform(source.crs, "EPSG:4326", *MAST.position_m[:2, np.newaxis])
        west, south = math.floor(longitude), math.floor(latitude)
        tile = np.full((3601, 3601), source.read(1).mean(), dtype=np.int16)
        grid = rasterio.Affine(1 / 3600, 0, west - 1 / 7200, 0, -1 / 3600, south + 1 + 1 / 7200)
        target = {"dst_transform": grid, "dst_crs": "EPSG:4326", "init_dest_nodata": False}
        reproject(rasterio.band(source, 1), tile, resampling=Resampling.bilinear, **target)
        tile.astype(">i2").tofile(Path(folder, name := f"N{south:02}W{-west:03}.hgt"))
        Path(folder, "mast.qth").write_text(f"mast\n{latitude}\n{-longitude}\n{MAST.position_m[2]} meters\n")
        Path(folder, "mast.lrp").write_text(f"15\n0.005\n301\n{1000 * frequency_ghz}\n5\n1\n0.5\n0.5\n")

        def seconds(*command: str) -> float:
            start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start

        seconds("srtm2sdf-hd", name)
        splat = "splat-hd", "-t", *["mast"] * SPLAT_REPEATS, "-L", "1.5", "-metric", "-olditm", "-o", "map", "-R"
        near, far = (min(seconds(*splat, str(km)) for _ in range(2)) for km in SPLAT_RANGES_KM)
    cell_km2 = (111.2 / 3600) ** 2 * math.cos(math.radians(latitude))
    return (far - near) / SPLAT_REPEATS * cell_km2 / (math.pi * (SPLAT_RANGES_KM[1] ** 2 - SPLAT_RANGES_KM[0] ** 2))


def speed(folder: Path, **options: Any) -> Coverage:
    rival = splat_seconds(folder / "region_ground.tif", options["frequency_ghz"])
    print(f"SPLAT!: {1e6 * rival:.1f} microseconds a cell", flush=True)
    for scatter in False, True:
        area, seconds = timed_map(region(folder), scatter=scatter, **options)
        print(
            f"scatter={scatter}: {1e6 * seconds:.0f} microseconds a cell, {seconds / rival:.0f} times SPLAT!; "
            f"{np.isinf(area.error_db).mean():.2%} of cells are past the bound; "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most",
            flush=True,
        )
    return area


def gaps_to_links(scene: Scene, area: Coverage, count: int, random: np.random.Generator) -> list[tuple[float, float]]:
    """For some cells that lose under 70 dB: each less its link, and the standard error that the two claim."""
    rows = []
    for row, column in random.permutation(np.argwhere(area.loss_db < 70))[:count]:
        rx = Antenna((area.x_m[column], area.y_m[row], area.height_m))
        with held_warnings():
            link = scene.link(area.tx, rx, frequency_ghz=area.frequency_ghz, tolerance_db=0.5, workers=-1)
        rows.append((area.loss_db[row, column] - link.loss_db, math.hypot(area.error_db[row, column], link.error_db)))
    return rows


def report(name: str, rows: Any) -> None:
    gap, error = np.transpose(rows)
    shares = "half within {:.2f}, 90% {:.2f}, 99% {:.2f}, all {:.2f}".format(
        *np.percentile(abs(gap), [50, 90, 99, 100])
    )
    honesty = f"{np.mean(abs(gap) < 2 * error + 0.5):.1%} within two errors and 0.5 dB"
    print(f"{len(gap)} {name}: mean {gap.mean():+.2f} dB, {shares}; {(abs(gap) > 3).sum()} over 3 dB; {honesty}")


def masts(scene: Scene, folder: Path, **options: Any) -> None:
    """Twenty from 2 to 35 m, in turn in a wood, at an edge and in the open, each with 40 cells within 4 km."""
    with rasterio.open(folder / "region_canopy.tif") as source:
        is_wooded, grid = source.read(1) > 0, source.transform
    inside, outside = distance_transform_edt(is_wooded), distance_transform_edt(~is_wooded)
    kinds, random, rows = (inside > 3, inside + outside == 1, outside > 3), np.random.default_rng(0), []
    for number, height_m in enumerate(np.geomspace(2, 35, 20)):
        row, column = random.choice(np.argwhere(kinds[number % 3]))
        mast = Antenna((*(grid * (column + 0.5, row + 0.5)), height_m))
        with held_warnings():
            area = scene.coverage(mast, cell_m=11 * CELL_M, **options)
        rows += gaps_to_links(scene, area, 40, random)
    report("cells of 20 masts less their links", rows)


def bounds(scene: Scene, area: Coverage, **options: Any) -> None:
    """Twenty maps of 600 m, against the same cells of the whole map."""
    rows = []
    for corner in np.random.default_rng(0).integers(0, len(area.x_m) - 20, (20, 2)):
        start = area.bounds_m[:2] + CELL_M * corner
        part, _ = timed_map(scene, bounds_m=(*start, *(start + 20 * CELL_M)), **options)
        gap = part.loss_db - area.loss_db[corner[1] : corner[1] + 20, corner[0] : corner[0] + 20]
        rows += np.stack([gap, part.error_db], axis=-1)[part.loss_db < 70].tolist()
    report("cells of small maps less the whole map's", rows)


def growth(folder: Path, **options: Any) -> None:
    """A synthetic county: the region mirrored about its edges. It is mapped again on Dask."""
    from dask.distributed import Client

    with tempfile.TemporaryDirectory() as county:
        for name in "region_canopy.tif", "region_ground.tif":
            with rasterio.open(folder / name) as source:
                margin = round(source.width * (math.sqrt(10) - 1) / 2)
                cells = np.pad(source.read(1), margin, "symmetric")
                grid = source.transform * rasterio.Affine.translation(-margin, -margin)
                profile = source.profile | {"width": cells.shape[1], "height": len(cells), "transform": grid}
            with rasterio.open(Path(county, name), "w", **profile) as target:
                target.write(cells, 1)
        scene = region(Path(county))
    (_, small), (area, large) = timed_map(region(folder), **options), timed_map(scene, **options)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{area.loss_db.size:,} cells: each takes {large / small:.2f} times as long; {peak_mb:.0f} MB", flush=True)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        shared, _ = timed_map(scene, executor=client.get_executor(), **options)
    print("on Dask:", "the same" if np.array_equal(shared.loss_db, area.loss_db) else "DIFFERENT")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    parser.add_argument(
        "jobs", nargs="*", default=["speed"], metavar="JOB", help="speed, links, masts, bounds or growth"
    )
    parser.add_argument("--frequency-ghz", type=float, default=0.868)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--reach-m", type=float)
    parser.add_argument("--plot", type=Path, help="draw the map with scatter")
    given = parser.parse_args()
    options = {"frequency_ghz": given.frequency_ghz, "workers": given.workers, "reach_m": given.reach_m}
    if {"speed", "links", "bounds"} & set(given.jobs):
        area = speed(given.data, **options) if "speed" in given.jobs else timed_map(region(given.data), **options)[0]
        if given.plot:
            area.plot().savefig(given.plot, dpi=150)
        if "links" in given.jobs:
            report("cells less their links", gaps_to_links(region(given.data), area, 200, np.random.default_rng(0)))
        if "bounds" in given.jobs:
            bounds(region(given.data), area, **options)
    if "masts" in given.jobs:
        masts(region(given.data), given.data, **options | {"reach_m": 4000})
    if "growth" in given.jobs:
        growth(given.data, **options)


if __name__ == "__main__":
    main()
