"""A map of the path loss from one mast or from several, over rasters of canopy and ground, or over a scene file.

Each cell is the link to the receiver at its centre. A species is refitted to the transport equation first.
With a budget the map also gives the received level, and with --threshold-dbm the share of the area that is covered.
With --sites it gives the strongest level and the best server, and with --threshold-dbm it ranks the masts.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyforest._cli.antenna_options import add_kind_arguments, receiver_from
from pyforest._cli.budget import (
    add_budget_arguments,
    budget_from,
    check_budget,
    goal,
    model_error,
    needed_margin_db,
    spread_db,
)
from pyforest._cli.options import SIDES, Options, values_of
from pyforest._cli.output import check_paths, print_report, write_outputs
from pyforest._cli.place_table import add_table_arguments, check_table_options
from pyforest._cli.places import Point, add_place_arguments, masts_from, points_from, read_masts
from pyforest._cli.saved_calibration import add_calibration_argument, take_calibration
from pyforest._cli.site_options import add_raster_arguments, add_site_arguments, mast_from, scene_from, site_files
from pyforest._cli.solver_options import add_solver_arguments, solver_options
from pyforest._core.optional import optional_module
from pyforest._core.validate import FloatArray
from pyforest._files.writing.columns import as_table, odds
from pyforest._files.writing.geotiff import remove_side_cars
from pyforest._files.writing.pins import Pin
from pyforest._plots.canvas import picture_bytes, picture_format
from pyforest._plots.coverage import checked_colour_range
from pyforest._scene.chance import chance_of, class_of, level_words
from pyforest._scene.coverage import Coverage
from pyforest._scene.map_view import DRAWN, NEEDS_THRESHOLD, MapView, is_drawn, placed_crs
from pyforest._scene.network import NO_SERVER, Mask, Network
from pyforest._scene.relays import Relay

USAGE = "%(prog)s SITE TREES --frequency-ghz GHZ (TRANSMITTER | --sites FILE) --cell-m M [options]"
EXAMPLE = """\
pyforest coverage --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --tx-latitude-deg 46.815 --tx-longitude-deg 9.856 --tx-height-m 30 --cell-m 30 --out map.tif --plot map.png
pyforest coverage --canopy canopy.tif --ground ground.tif --trees conifer --frequency-ghz 0.868 \\
    --sites masts.csv --cell-m 30 --reach-m 5000 --budget-db 17 --threshold-dbm -125 --out plan.tif plan.kmz
pyforest coverage --scene site.json --frequency-ghz 28 --tx-m 0 0 25 --cell-m 4 \\
    --budget-db 55 --threshold-dbm -75 --availability 99 --plot map.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_arguments(parser)
    add_kind_arguments(parser, "rx")
    add_calibration_argument(parser)
    add_place_arguments(add := Options(parser, "what to map"), "places to mark")
    add.switch("--relay", "name the places that hear all of --sites best, at --rx-height-m")
    add("--cell-m", "the side of the map's cells", required=True)
    add("--rx-height-m", "above the ground", default=1.5)
    add("--reach-m", "leave out cells further than this from the mast")
    add("--map-bounds-m", "map only this part of the site", SIDES, nargs=4)
    add_budget_arguments(parser, wideband=False)
    add = add_solver_arguments(parser, tolerance_db=0.5)
    add.switch("--no-scatter", "a quick look, with far too much loss in the shade", "store_false", dest="scatter")
    add = Options(parser, "output")
    add("--out", ".tif for a GIS, .kmz for Google Earth, or .html", "FILE", nargs="+", default=[])
    add.switch("--classes", "paint a .kmz as good, marginal and none, as a web page is")
    add("--plot", "draw a picture: .png, .svg, .pdf or .jpg", "FILE")
    ends = "the ends of the picture's colour bar (default: 60 160, or with a budget -140 -40)"
    add("--colour-range-db", ends, ("LOW", "HIGH"), nargs=2)
    add("--credit", "a line under the picture, for the source of the rasters", "TEXT")
    add.switch("--force", "replace files that exist")
    add_raster_arguments(parser)
    add_table_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    for check in (check_budget, check_table_options, take_calibration):
        check(arguments)
    options = solver_options(arguments)
    if arguments.relay and (arguments.sites is None or arguments.threshold_dbm is None):
        raise ValueError("--relay needs the masts of --sites, and --threshold-dbm")
    if arguments.availability is not None and not arguments.scatter:
        raise ValueError("it is the scattered power that fades, so --availability cannot go with --no-scatter")
    _check_outputs(arguments)
    rows = read_masts(arguments)
    scene = scene_from(arguments)
    if any(map(is_drawn, arguments.out)):
        placed_crs(scene._cached_site)
    options |= values_of(arguments, ("cell_m", "reach_m", "scatter"))
    rx = receiver_from(arguments)
    options |= {"height_m": arguments.rx_height_m, "bounds_m": arguments.map_bounds_m, "rx": rx}
    points = points_from(arguments, scene, arguments.rx_height_m, is_own=False) if arguments.points else []
    if rows is None:
        mast = mast_from(arguments, scene)
        budget = {"budget_db": budget_from(arguments, mast, rx), "availability": arguments.availability}
        area = scene.coverage(mast, **options)
        _write(arguments, area, points, [], **budget)
        print_report(_report(arguments, area, budget["budget_db"]))
    else:
        masts, budgets = masts_from(arguments, rows, scene, rx)
        plan = scene.network(masts, budget_db=budgets, availability=arguments.availability, **options)
        relays = plan.relays(arguments.threshold_dbm) if arguments.relay else []
        _write(arguments, plan, points, relays)
        print_report(_network_report(arguments, plan))
        if arguments.relay:
            print_report(_relay_report(arguments, relays))


def _check_outputs(arguments: argparse.Namespace) -> None:
    paths = [path for path in (*arguments.out, arguments.plot) if path is not None]
    if arguments.threshold_dbm is None and not paths:
        raise ValueError("say where the map goes: --out map.tif, --out map.html or --plot map.png")
    if arguments.plot is not None:
        picture_format(arguments.plot)
    has_picture = arguments.plot is not None or any(map(is_drawn, arguments.out))
    if checked_colour_range(arguments.colour_range_db) and not has_picture:
        raise ValueError("--colour-range-db is for the picture, so it needs --plot or a .kmz")
    for path in arguments.out:
        if path.suffix.lower() not in (".tif", ".tiff", *DRAWN):
            raise ValueError(f"the name of --out must end in .tif, .kmz or .html, got {str(path)!r}")
        if is_page := path.suffix.lower() == ".html":
            optional_module("folium", "maps")
        if (is_page or arguments.classes) and arguments.threshold_dbm is None:
            raise ValueError(NEEDS_THRESHOLD)
        optional_module("rasterio", "maps")
    check_paths(arguments, paths, site_files(arguments))


def _write(
    arguments: argparse.Namespace, result: Coverage | Network, points: list[Point], relays: list[Relay], **budget: Any
) -> None:
    """All of the files, or none."""
    view = result._view(**budget)
    pins = [_pin(arguments, view, point.name, point.position_m) for point in points if not point.fault]
    for number, relay in enumerate(relays, start=1):
        words = f"a margin of {relay.margin_db:.0f} dB to its weakest mast"
        pins.append(Pin(f"relay {number}", [relay.position_m.tolist()], class_of(_odds(arguments, relay)), words))
    view = view._replace(points=pins).styled(_needed_dbm(arguments), arguments.colour_range_db, arguments.credit)
    files = {}
    for path in arguments.out:
        is_classed = arguments.classes or path.suffix.lower() == ".html"  # The classes are themselves the odds.
        own = view._replace(cells=view.cells._replace(threshold=arguments.threshold_dbm)) if is_classed else view
        files[path] = own.file(path, spread_db(arguments), is_classed) if is_drawn(path) else result._geotiff(**budget)
    if arguments.plot is not None:
        files[arguments.plot] = picture_bytes(view.figure(), arguments.plot)
    write_outputs(arguments, files)
    for path in arguments.out:
        remove_side_cars(path)


def _pin(arguments: argparse.Namespace, view: MapView, name: str, position_m: FloatArray) -> Pin:
    """With the value of the cell that it lies in."""
    value = view.value_at(position_m)
    if arguments.threshold_dbm is None or math.isnan(value):
        words = "" if math.isnan(value) else f"{view.cells.label}: {value:.0f}"
        return Pin(name, [position_m.tolist()], "unknown", words)
    chance = float(chance_of(value, 0.0, arguments.threshold_dbm, spread_db(arguments)))
    return Pin(name, [position_m.tolist()], class_of(chance), level_words(value, chance))


def _needed_dbm(arguments: argparse.Namespace) -> float | None:
    return None if arguments.threshold_dbm is None else min(arguments.threshold_dbm + needed_margin_db(arguments), 0)


def _report(arguments: argparse.Namespace, area: Coverage, budget_db: float | None) -> Iterator[str]:
    availability = arguments.availability
    yield f"A map of {len(area.x_m):,} by {len(area.y_m):,} cells of {area.cell_m:g} m"
    yield area._title()
    yield from arguments.assumed
    if (is_answered := np.isfinite(area.error_db)).any():
        yield f"{'':18}{'least':>9}{'median':>9}{'most':>9}"
        for name, values in area._bands(budget_db, availability).items():
            yield f"  {name:<16}{_spread(values[is_answered])}"
    if budget_db is not None and arguments.threshold_dbm is not None:
        yield from _covered(arguments, area._answered_dbm(budget_db, availability), area.error_db, area._within_reach)
    yield from _empty_cells(area.error_db, area._within_reach)


def _network_report(arguments: argparse.Namespace, plan: Network) -> Iterator[str]:
    best, threshold_dbm = plan._cached_best, _needed_dbm(arguments)
    yield f"A map of {len(plan.x_m):,} by {len(plan.y_m):,} cells of {plan._parts[0].cell_m:g} m"
    yield plan._title()
    yield from arguments.assumed
    if known := np.count_nonzero(~np.isnan(best.error_db)):
        served = np.bincount(best.server[best.server != NO_SERVER], minlength=len(plan.names)) / known
        columns = {"strongest in": dict(zip(plan.names, served, strict=True))}
        if threshold_dbm is not None:
            alone = {name: cells.sum() / known for name, (_, cells) in plan._covered(threshold_dbm).items()}
            columns = {"covers alone": alone, "with those above": dict(plan.ranking(threshold_dbm))}
        width = max(map(len, ("mast", *plan.names)))
        yield f"  {'mast':<{width}}" + "".join(f"   {heading}" for heading in columns)
        for name in [*columns.values()][-1]:
            yield f"  {name:<{width}}" + "".join(f"{shares[name]:{len(h) + 3}.1%}" for h, shares in columns.items())
    if threshold_dbm is not None:
        yield from _covered(arguments, plan.received_dbm, best.error_db, best.within_reach)
    yield from _empty_cells(best.error_db, best.within_reach)


def _covered(
    arguments: argparse.Namespace, level_dbm: FloatArray, error_db: FloatArray, within_reach: Mask
) -> Iterator[str]:
    if known := np.count_nonzero(~np.isnan(error_db)):
        count = np.count_nonzero(level_dbm >= arguments.threshold_dbm + needed_margin_db(arguments))
        area = "known " * int(known < within_reach.sum()) + "area" + " within reach" * (not within_reach.all())
        when = " on average" * (arguments.availability is None and arguments.confidence is None)
        share = f"{count / known:.1%} of the {area}"
        yield f"{share} receives at least {goal(arguments)}{when}: {count:,} of {known:,} cells."
        chance = np.nanmean(chance_of(level_dbm, error_db, arguments.threshold_dbm, spread_db(arguments)))
        yield f"{model_error(arguments)}, a place taken at random has a chance of {odds(float(chance))}."


def _odds(arguments: argparse.Namespace, relay: Relay) -> float:
    """The errors of its paths are taken to be independent."""
    return math.prod(float(chance_of(margin, 0.0, 0, spread_db(arguments))) for margin in relay.margins_db.values())


def _relay_report(arguments: argparse.Namespace, relays: list[Relay]) -> Iterator[str]:
    if not relays:
        yield "No cell has an answer for every mast, so there is no place for a relay."
        return
    columns: dict[str, Any] = {"relay": range(1, len(relays) + 1)}
    if relays[0].latitude_deg is None:
        columns |= {name: [f"{one.position_m[axis]:.0f}" for one in relays] for axis, name in enumerate(("x_m", "y_m"))}
    else:
        for name in "latitude", "longitude":
            columns[name] = [f"{getattr(one, name + '_deg'):.5f}" for one in relays]
    columns |= {f"to {name}": [f"{one.margins_db[name]:6.1f} dB" for one in relays] for name in relays[0].margins_db}
    yield f"The best places for a relay {arguments.rx_height_m:g} m high, their margins, and the chance of hearing all:"
    yield as_table(columns | {"chance": [_odds(arguments, relay) for relay in relays]}).rstrip()
    if relays[0].margin_db < needed_margin_db(arguments):
        yield "None of them hears every mast. Try a greater --rx-height-m, or fewer masts."


def _empty_cells(error_db: FloatArray, within_reach: Mask) -> Iterator[str]:
    kinds = {
        "are too faint to resolve, and count as not covered": np.isinf(error_db),
        "are unknown for want of data, and are left out of these figures": np.isnan(error_db) & within_reach,
        "are beyond reach, and are left out of these figures": ~within_reach,
    }
    return (f"{cells.sum():,} of {cells.size:,} cells {kind}." for kind, cells in kinds.items() if cells.any())


def _spread(values: FloatArray) -> str:
    """The median is one of the values, so an infinite one does no harm."""
    ordered = np.sort(values[~np.isnan(values)])
    return "".join(f"{round(value, 1) + 0.0:9.1f}" for value in ordered[[0, len(ordered) // 2, -1]].tolist())
