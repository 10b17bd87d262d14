"""Masts and points on the site. A row's cells take the place of the options for one antenna."""

from __future__ import annotations

import argparse
import math
from typing import Any, NamedTuple

from pyforest._cli.antenna_options import antenna_from
from pyforest._cli.budget import budget_from
from pyforest._cli.options import Options, refuse
from pyforest._cli.place_table import Row, read_places
from pyforest._core.errors import held_warnings, warn
from pyforest._core.validate import FloatArray
from pyforest._files.reading.messages import fault, located, place
from pyforest._scene.network import check_mast
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.ranges import checked_point
from pyforest._site.site import check_heights, check_outdoors
from pyforest._survey.log_cells import GEOGRAPHIC

_NAMED = 10


class Point(NamedTuple):
    """A place to be served."""

    name: str
    given: dict[str, float]
    """Its coordinates, under their headings."""
    position_m: Any
    """None if it has a `fault`."""
    fault: str = ""


def add_place_arguments(add: Options, points: str) -> None:
    """Add --sites, and --points with its meaning."""
    masts = "masts, as a table or as for --points: name, position and height; perhaps azimuth, tilt, pattern, budget"
    add("--sites", masts, "FILE")
    add("--points", f"{points}: a table, KML, KMZ, GPX or GeoJSON", "FILE")


def read_masts(arguments: argparse.Namespace) -> list[Row] | None:
    """The rows of --sites, if it is given."""
    if arguments.sites is None:
        return None
    refuse(arguments, ("tx_m", "tx_latitude_deg", "tx_longitude_deg"), "--sites places the masts, so leave out {}")
    rows = read_places(arguments.sites, arguments, "mast")
    if arguments.tx_height_m is not None and all("mast_height" in row for row in rows):
        raise fault(arguments.sites, None, "the table gives the masts' heights, so leave out --tx-height-m")
    return rows


def masts_from(
    arguments: argparse.Namespace, rows: list[Row], scene: Scene, rx: Antenna | None, *, is_linked: bool = False
) -> tuple[dict[str, Antenna], dict[str, float]]:
    """The antennas and their budgets, by name. With no `rx` they are a mesh, and a budget is to a mast like itself."""
    masts, budgets, lines, site = {}, {}, dict[str, Any](), scene._cached_shape
    for row in rows:
        name = row["name"]
        try:
            if name in lines:
                where = f"is on {place(lines[name])} too" if lines[name] else "is used twice"
                raise ValueError(f"the name {name!r} {where}; give each mast its own")
            own, lines[name] = _options_of(row, arguments), row["line"]
            try:
                position = _position(row, arguments.tx_height_m, arguments.tx_above_sea_level, scene)
                site.check_inside(f"the mast {name!r}", position)
            except ValueError as error:
                if not arguments.skip_invalid:
                    raise ValueError(f"{error}; --skip-invalid leaves it out") from None
                warn(located(arguments.sites, row["line"], f"{name!r} is left out: {error}"))
                continue
            with held_warnings() as messages:
                mast = antenna_from(own, "tx", position, f"mast {name!r}", serves_all=rx is not None)
            for message in messages:
                warn(f"the mast {name!r}: {message}")
            check_mast(site, name, mast, needs_aim=rx is not None)
            if is_linked:
                check_outdoors(site, f"the mast {name!r}", mast.position_m)
            if row.get("azimuth") and mast.beamwidth_deg == math.inf and mast.pattern is None:
                raise ValueError("an azimuth needs a beam to aim; give a pattern file, or --tx-beamwidth-deg")
            if row.get("tilt") and min(mast._widths_deg) == math.inf and mast.pattern is None:
                raise ValueError("a tilt needs a beam to tilt; give a pattern file, or --tx-vertical-beamwidth-deg")
            if (budget_db := row["budget"] if "budget" in row else budget_from(own, mast, rx or mast)) is None:
                raise ValueError("this mast has no budget; give it one in a column budget_db, or give --budget-db")
            masts[name], budgets[name] = mast, budget_db
        except OSError as error:
            raise fault(arguments.sites, row["line"], f"{error.filename}: {error.strerror}") from None
        except ValueError as error:
            raise fault(arguments.sites, row["line"], str(error)) from None
    if not masts:
        raise fault(arguments.sites, None, "no mast is left")
    if is_linked:
        check_heights(site, {repr(name): mast.position_m for name, mast in masts.items()})
    return masts, budgets


def points_from(arguments: argparse.Namespace, scene: Scene, height_m: float, *, is_own: bool = True) -> list[Point]:
    """Those of --points, at their own height or else at this. One that cannot be placed is named, and kept."""
    points, site = [], scene._cached_shape
    for row in read_places(arguments.points, arguments, "point"):
        axes = {"x": "x_m", "y": "y_m"} if "x" in row else dict(zip(GEOGRAPHIC, GEOGRAPHIC, strict=True))
        given = {heading: row.get(axis, math.nan) for axis, heading in axes.items()}
        try:
            own = row if is_own else {name: row[name] for name in row if name not in ("mast_height", "elevation")}
            position = _position(own, height_m, "mast_height" in own and arguments.rx_above_sea_level, scene)
            check_outdoors(site, "it", position)
            points.append(Point(row["name"], given, position))
        except ValueError as error:
            points.append(Point(row["name"], given, None, str(error)))
    faulty = [point for point in points if point.fault]
    if len(faulty) == len(points):
        raise fault(arguments.points, None, f"no point can be placed. Of {faulty[0].name!r}: {faulty[0].fault}")
    check_heights(site, {repr(point.name): point.position_m for point in points if not point.fault and is_own})
    for point in faulty[:_NAMED]:
        warn(located(arguments.points, None, f"{point.name!r} is left out: {point.fault}"))
    if faulty[_NAMED:]:
        warn(located(arguments.points, None, f"{len(faulty) - _NAMED:,} more points are left out"))
    return points


def _options_of(row: Row, arguments: argparse.Namespace) -> argparse.Namespace:
    own = {"tx_azimuth_deg": row.get("azimuth", arguments.tx_azimuth_deg)}
    if "tilt" in row:
        own["tx_elevation_deg"] = -row["tilt"]
    own |= {f"tx_{name}_deg": row[name] for name in ("beamwidth", "vertical_beamwidth") if name in row}
    if "beamwidth" in row or "vertical_beamwidth" in row:
        own |= {"tx_dipole": False, "tx_pattern": None}
    if "pattern" in row:
        own["tx_pattern"] = arguments.sites.parent / row["pattern"].replace("\\", "/")
        own |= {"tx_dipole": False, "tx_beamwidth_deg": None, "tx_vertical_beamwidth_deg": None}
    return argparse.Namespace(**vars(arguments) | own)


def _position(row: Row, usual_m: float | None, is_above_sea: bool, scene: Scene) -> FloatArray:
    if (height_m := row.get("mast_height", row.get("elevation", usual_m))) is None:
        raise ValueError(f"{row['name']!r} has no height above the ground; give a column height_m, or --tx-height-m")
    for axis in (axis for axis in GEOGRAPHIC if axis not in row and "x" not in row):
        raise ValueError(f"the {axis} is missing")
    x, y = (row["x"], row["y"]) if "x" in row else scene.position(row["latitude"], row["longitude"], 0)[:2]
    is_above_sea = is_above_sea or ("elevation" in row and "mast_height" not in row)
    return scene.from_sea_level((x, y, height_m)) if is_above_sea else checked_point("its position", (x, y, height_m))
