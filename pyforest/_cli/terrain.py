"""Download the terrain, the trees, the buildings and the water about a place, and print the command that maps it.

The sources are the Copernicus surface and ESA's WorldCover. This is the only command that uses the network.
"""

from __future__ import annotations

import argparse
import math
import shlex
from functools import partial

from pyforest._cli.options import Options
from pyforest._cli.output import print_report
from pyforest._cli.reading import coordinate
from pyforest._core.progress import clear_progress
from pyforest._files.reading.messages import option_for
from pyforest._files.terrain import CELL_M, fetch_terrain

EXAMPLE = "pyforest terrain 48.0545 8.2066 --reach-m 5000 --out site"

_CREDIT = "Copernicus DEM (DLR, Airbus, EU, ESA); ESA WorldCover 2021"
_MOST_CELLS_IN_REACH = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = Options(parser)
    add("latitude", "on WGS 84; south is negative", "LAT", type=partial(coordinate, "latitude"))
    add("longitude", "west is negative", "LON", type=partial(coordinate, "longitude"))
    add("--reach-m", "how far to each side, up to 50,000", required=True)
    add("--out", "made if need be", "FOLDER", required=True)
    add("--mirror", "replaces both hosts", "URL")
    add.switch("--force", "replace files that exist")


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
