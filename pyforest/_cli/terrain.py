"""Download the terrain, the trees, the buildings and the water about a place, and print the command that maps it.

The sources are the Copernicus surface and ESA's WorldCover. This is the only command that uses the network.
"""

from __future__ import annotations

import argparse
import math
import shlex
from functools import partial
from pathlib import Path

from pyforest._cli.output import print_report
from pyforest._cli.reading import coordinate
from pyforest._core.progress import clear_progress
from pyforest._files.reading.messages import option_for
from pyforest._files.terrain import CELL_M, fetch_terrain

EXAMPLE = "pyforest terrain 48.0545 8.2066 --reach-m 5000 --out site"

_CREDIT = "Copernicus DEM (DLR, Airbus, EU, ESA); ESA WorldCover 2021"
_MOST_CELLS_IN_REACH = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("latitude", type=partial(coordinate, "latitude"), metavar="LAT", help="on WGS 84; south is negative")
    add("longitude", type=partial(coordinate, "longitude"), metavar="LON", help="west is negative")
    add("--reach-m", type=float, required=True, metavar="M", help="how far to each side, up to 50,000")
    add("--out", type=Path, required=True, metavar="FOLDER", help="made if need be")
    add("--mirror", metavar="URL", help="replaces both hosts")
    add("--force", action="store_true", help="replace files that exist")


def run(arguments: argparse.Namespace) -> None:
    latitude, longitude, reach_m, folder = arguments.latitude, arguments.longitude, arguments.reach_m, arguments.out
    site = fetch_terrain(latitude, longitude, reach_m, folder, mirror=arguments.mirror, overwrite=arguments.force)
    files = [f"{option_for(name)} {shlex.quote(str(value))}" for name, value in site.items()]
    cell_m = CELL_M * math.ceil(reach_m / CELL_M / _MOST_CELLS_IN_REACH)
    lines = [
        f"pyforest coverage {' '.join(files[:2])}",
        " ".join(files[2:]),
        f"--tx-latitude-deg {latitude:.6f} --tx-longitude-deg {longitude:.6f} --tx-height-m 30",
        f"--reach-m {reach_m:g} --cell-m {cell_m:g}",
        "--trees mixed --frequency-ghz 0.868 --budget-db 17 --threshold-dbm -120",
        f"--credit {shlex.quote(_CREDIT)} --out {shlex.quote(str(folder / 'map.html'))}",
    ]
    clear_progress(for_good=True)
    advice = f"The rasters are in {folder}. This maps a LoRa gateway there; give it your own trees, mast and radio:"
    print_report([advice, "", " \\\n    ".join(lines)])
