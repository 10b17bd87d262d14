"""Which of many places are served, by which mast and from what height; or which masts of a mesh hear each other.

With --points, each row is a place and its best mast. With --sites alone, each row is a pair of masts.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pyforest._cli.antenna_options import add_kind_arguments, given_kind, receiver_from
from pyforest._cli.budget import add_budget_arguments, budget_from, check_budget, goal, spread_db
from pyforest._cli.link_options import SEASONS, height_or_range, scenes_from
from pyforest._cli.link_rows import Rows, mesh_groups, mesh_rows, point_rows
from pyforest._cli.options import Options
from pyforest._cli.output import REPORT_FORMATS, check_paths, print_report, write_outputs
from pyforest._cli.place_table import add_table_arguments, check_table_options
from pyforest._cli.places import add_place_arguments, masts_from, points_from, read_masts
from pyforest._cli.saved_calibration import add_calibration_argument, take_calibration
from pyforest._cli.site_options import add_raster_arguments, add_site_arguments, mast_from, scene_from, site_files
from pyforest._cli.solver_options import add_solver_arguments, solver_options
from pyforest._files.writing.columns import as_csv, as_json, as_table, as_workbook
from pyforest._files.writing.kmz import kmz_bytes
from pyforest._files.writing.pins import Pin, geojson_bytes, mast_pins
from pyforest._files.writing.web_page import page_bytes
from pyforest._scene.chance import class_of, level_words
from pyforest._scene.map_view import placed_crs
from pyforest._site.antenna import Antenna
from pyforest._site.site import check_outdoors

USAGE = "%(prog)s SITE TREES --frequency-ghz GHZ (TRANSMITTER | --sites FILE) [--points FILE] [options]"
EXAMPLE = """\
pyforest links --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --tx-latitude-deg 46.815 --tx-longitude-deg 9.856 --tx-height-m 30 --points sensors.csv \\
    --budget-db 17 --threshold-dbm -125 --out served.xlsx served.kmz
pyforest links --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --sites nodes.csv --power-dbm 22 --tx-gain-dbi 3 --threshold-dbm -125 --confidence 90"""

_TABLES: dict[str, Callable[[Any], str | bytes]] = {".csv": as_csv, ".json": as_json, ".xlsx": as_workbook}
_MAPS: dict[str, Callable[..., bytes]] = {".geojson": geojson_bytes, ".kmz": kmz_bytes, ".html": page_bytes}
_REPORTED = ("name", "from", "to", "mast", "height_m", "distance_m", "received_dbm", "margin_db", "chance", "served")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser)
    add_place_arguments(add := Options(parser, "what to link"), "houses or sensors")
    meaning = "of a point that has none (default: 1.5); or START:STOP:STEP, to find each point's lowest that works"
    add("--rx-height-m", meaning, type=height_or_range)
    add.switch("--rx-above-sea-level", "the heights in --points are elevations")
    add("--season", "with both, a link must work in leaf and bare", choices=SEASONS)
    add_kind_arguments(parser, "rx")
    add_calibration_argument(parser)
    add_budget_arguments(parser, wideband=False)
    add_solver_arguments(parser, tolerance_db=0.5)
    add = Options(parser, "output")
    add("--out", ", ".join([*_TABLES, *_MAPS]), "FILE", nargs="+", default=[])
    add("--format", "of standard output", choices=REPORT_FORMATS, default="report")
    add.switch("--force", "replace files that exist")
    add_raster_arguments(parser)
    add_table_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    for check in (check_budget, check_table_options, _check_together, take_calibration):
        check(arguments)
    options, listed, scenes = solver_options(arguments), read_masts(arguments), scenes_from(arguments, scene_from)
    scene = next(iter(scenes.values()))
    crs = placed_crs(scene._cached_site) if any(path.suffix.lower() in _MAPS for path in arguments.out) else ""
    rx = None if arguments.points is None else receiver_from(arguments)
    budgets: dict[str, Any]
    if listed is not None:
        masts, budgets = masts_from(arguments, listed, scene, rx, is_linked=True)
    elif rx is not None:
        masts = {"mast": mast_from(arguments, scene)}
        check_outdoors(scene._cached_shape, "the mast", masts["mast"].position_m)
        budgets = {"mast": budget_from(arguments, masts["mast"], rx)}
    if rx is None:
        rows = mesh_rows(arguments, scenes, masts, budgets, options)
    else:
        heights_m = 1.5 if arguments.rx_height_m is None else arguments.rx_height_m
        points = points_from(arguments, scene, float(np.max(heights_m)), is_own=not np.ndim(heights_m))
        rows = point_rows(arguments, scenes, masts, budgets, points, rx, options)
    title = f"{'Points' if rx else 'A mesh'} at {arguments.frequency_ghz:g} GHz"
    pins = [*mast_pins({name: mast.position_m.tolist() for name, mast in masts.items()}), *_pins(rows)]
    files = {}
    for path in arguments.out:
        suffix = path.suffix.lower()
        content = _TABLES[suffix](rows.columns) if suffix in _TABLES else _MAPS[suffix](title, pins, crs)
        files[path] = content.encode() if isinstance(content, str) else content
    write_outputs(arguments, files)
    if arguments.format == "report":
        print_report([title, *arguments.assumed, *_report(arguments, rows, masts)])
    else:
        print_report([(as_csv if arguments.format == "csv" else as_json)(rows.columns).rstrip()])
        sys.stderr.writelines(f"{sentence}\n" for sentence in arguments.assumed)


def _check_together(arguments: argparse.Namespace) -> None:
    if arguments.points is None:
        if arguments.sites is None:
            raise ValueError("give the places to serve with --points, or the masts of a mesh with --sites")
        given = given_kind(arguments, "rx") or "--rx-height-m" * (arguments.rx_height_m is not None)
        if given := given or "--rx-gain-dbi" * (arguments.rx_gain_dbi not in (None, arguments.tx_gain_dbi)):
            raise ValueError(f"in a mesh both ends are masts, with the options of --tx, so leave out {given}")
        arguments.rx_gain_dbi = arguments.tx_gain_dbi
    if np.ndim(arguments.rx_height_m) and arguments.threshold_dbm is None:
        raise ValueError("a range of heights needs --threshold-dbm, to say which of them work")
    for path in (path for path in arguments.out if path.suffix.lower() not in _TABLES | _MAPS):
        raise ValueError(f"the name of --out must end in one of {', '.join([*_TABLES, *_MAPS])}, got {str(path)!r}")
    check_paths(arguments, arguments.out, site_files(arguments))


def _pins(rows: Rows) -> Iterator[Pin]:
    for at, places_m in enumerate(rows.places_m):
        row = {name: cells[at] for name, cells in rows.columns.items()}
        name, words = row["name"] if "name" in row else f"{row['from']} to {row['to']}", row["note"]
        if row.get("chance") is not None:
            words = words or level_words(row["received_dbm"], row["chance"])
        elif row["path_loss_db"] is not None:
            words = words or f"a path loss of {row['path_loss_db']:.0f} dB"
        words += f"; from {row['mast']}, at {row['height_m']:g} m" if row.get("mast") else ""
        yield Pin(name, places_m, "unknown" if row.get("chance") is None else class_of(row["chance"]), words, row)


def _report(arguments: argparse.Namespace, rows: Rows, masts: dict[str, Antenna]) -> Iterator[str]:
    columns = rows.columns
    names = [*_REPORTED, *["path_loss_db"] * ("received_dbm" not in columns)]
    shown = {name: columns[name] for name in names if name in columns and (name != "mast" or len(masts) > 1)}
    yield as_table(shown | {"distance_m": [metres and round(metres) for metres in columns["distance_m"]]}).rstrip()
    if arguments.threshold_dbm is None:
        return
    count, what = columns["served"].count("yes"), "points" if arguments.points else "pairs"
    when = ", all year" * (arguments.season == "both")
    yield f"{count:,} of {len(rows.places_m):,} {what} get {goal(arguments)}{when}."
    if unknown := columns["served"].count(None):
        yield f"{unknown:,} could not be solved."
    yield f"The chance allows for the model's error of {spread_db(arguments):.2g} dB RMS."
    if arguments.points is None:
        if len(groups := mesh_groups(rows, list(masts))) == 1:
            yield "Every mast can reach every other."
        else:
            yield f"These {len(groups)} groups cannot reach each other:"
            yield from (f"  {', '.join(group)}" for group in groups)
