"""The table of --sites. A row's cells take the place of the options for one mast."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from typing import Any

from pyforest._cli.budget import budget_from
from pyforest._cli.forest_options import first_given
from pyforest._cli.reading import add_dialect_arguments, dialect_options
from pyforest._cli.site_options import antenna_from
from pyforest._core.errors import warn
from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import Range
from pyforest._files.reading.body import MISSING, Body
from pyforest._files.reading.header import find_header
from pyforest._files.reading.headings import Heading, unit_named, words_in
from pyforest._files.reading.messages import fault, located, option_for, place
from pyforest._files.reading.reader import Dialect, load_table, valid_values
from pyforest._files.reading.selection import Column, Quantity, Selection, listed, request
from pyforest._files.reading.text import read_bytes
from pyforest._scene.network import check_mast
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.ranges import COORDINATE, HEIGHT, OFFSET
from pyforest._survey.log_cells import GEOGRAPHIC, PROJECTED, QUANTITIES

Mast = dict[str, Any]
"""A row's line, and its filled cells by the name of their column."""

_MOST_MASTS, _TALLEST_M = 10_000, 300
_MAST = "(mast|site|tower|gateway|station|node|antenna|tx)"
# A heading's words run together, less its unit. Of two patterns, the first that a heading fits is taken.
_HEADINGS = {
    "name": (f"{_MAST}?name", f"{_MAST}?(id|label)|(?!antenna){_MAST}"),
    "mast_height": (f"{_MAST}?(height|h|agl)(agl|above(the)?ground)?",),
    "azimuth": (f"{_MAST}?(azimuth|az|bearing)",),
    "tilt": (f"(mech|mechanical|{_MAST})?(down)?tilt",),
    "pattern": (f"{_MAST}?pattern(file)?", "antenna(file)?"),
    "budget": ("(link)?budget",),
}
_TEXTS = ("name", "pattern")
_HEIGHT_UNITS = {unit: METRES_PER_UNIT[unit] for unit in ("m", "ft")}


def _is_empty(cell: str) -> bool:
    return not cell or bool(MISSING.fullmatch(cell))


def _optional(name: str, unit: str, allowed: Range) -> Quantity:
    return Quantity(name, (), {unit: 1.0}, allowed, special=lambda cell, _: math.nan if _is_empty(cell) else None)


_NUMBERS = (
    *(QUANTITIES[axis] for axis in GEOGRAPHIC),
    *(Quantity(axis, (), {"m": 1.0}, COORDINATE) for axis in PROJECTED),
    Quantity("mast_height", (), _HEIGHT_UNITS, HEIGHT),
    _optional("azimuth", "deg", Range(-360.0, 360.0, "between -360 and 360 degrees")),
    _optional("tilt", "deg", Range(-90.0, 90.0, "between -90 and 90 degrees")),
    _optional("budget", "dB", OFFSET),
)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the rarer options of the file of --sites."""
    group = parser.add_argument_group("how to read the table of masts", "Needed only where an error asks.")
    group.add_argument("--mast-height-unit", choices=_HEIGHT_UNITS, help="where the heading gives none (default: m)")
    add_dialect_arguments(group)


def read_masts(arguments: argparse.Namespace) -> list[Mast] | None:
    """The rows of --sites, if it is given."""
    if (path := arguments.sites) is None:
        for name in (name for name in ("mast_height_unit", *dialect_options(arguments)) if getattr(arguments, name)):
            raise ValueError(f"{option_for(name)} is for the file of --sites")
        return None
    if given := first_given(arguments, ("tx_m", "tx_latitude_deg", "tx_longitude_deg")):
        raise ValueError(f"--sites places the masts, so leave out {given}")
    dialect = Dialect(**dialect_options(arguments))
    table = load_table(read_bytes(path), path, dialect, _MOST_MASTS)
    selection = Selection(table, find_header(table, (), dialect.header_line, (*GEOGRAPHIC, *PROJECTED)), ())
    found = _columns(selection, has_height=arguments.tx_height_m is not None)
    columns = []
    for quantity in (quantity for quantity in _NUMBERS if quantity.name in found):
        index, asked = found[quantity.name], request(quantity, None, vars(arguments).get(f"{quantity.name}_unit"))
        columns.append(Column(quantity, index, selection.heading(index), selection.unit(asked, index)))
    body = Body(table, selection.header, columns, dialect.marked_rows, {n: found[n] for n in _TEXTS if n in found})
    if dialect.header_line is None:
        body.check_above_header()
    cells = {name: values.tolist() for name, values in valid_values(body, dialect).items()}
    cells["line"] = [line for at, line in enumerate(body.lines) if at not in body.invalid]
    rows = (zip(cells, row, strict=True) for row in zip(*cells.values(), strict=True))
    return [{name: cell for name, cell in row if name == "name" or not _is_empty(str(cell))} for row in rows]


def _columns(selection: Selection, *, has_height: bool) -> dict[str, int]:
    """The index of each column that is read. A warning names the others."""
    headings, found = selection.headings, dict[str, int]()
    axes = GEOGRAPHIC if selection.best(*GEOGRAPHIC) else PROJECTED
    for name in (*axes, *_HEADINGS):
        rivals = selection.best(name) if name in axes else next(filter(None, _fitting(headings, name)), [])
        if len(rivals) > 1:
            names = listed([headings[index] for index in rivals])
            raise selection.fault(f"each of {names} could be the {_said(name)}; keep one")
        if rivals:
            found[name] = rivals[0]
    for name in (name for name in ("name", *axes, *["mast_height"] * (not has_height)) if name not in found):
        cause = f"none of {listed(headings)} is known as the {_said(name)}" if headings else "there is no header"
        example = "name,latitude,longitude,height_m or name,x_m,y_m,height_m, with heights above the ground"
        raise selection.fault(f"{cause}; head the columns {example}")
    if has_height and "mast_height" in found:
        raise selection.fault("the table gives the masts' heights, so leave out --tx-height-m")
    if others := [heading for index, heading in enumerate(headings) if heading.text and index not in found.values()]:
        known = "a name, a position, height, azimuth, tilt, pattern and budget"
        warn(located(selection.table.path, None, f"nothing is read from {listed(others)}; a mast has only {known}"))
    return found


def _fitting(headings: list[Heading], name: str) -> Iterator[list[int]]:
    words = ["".join(w for w in words_in(heading.text) if w != "in" and not unit_named(w)) for heading in headings]
    for pattern in _HEADINGS[name]:
        yield [index for index, joined in enumerate(words) if re.fullmatch(pattern, joined)]


def _said(name: str) -> str:
    return name.replace("_", " ")


def masts_from(
    arguments: argparse.Namespace, rows: list[Mast], scene: Scene
) -> tuple[dict[str, Antenna], dict[str, float]]:
    """The antennas and their budgets, by name."""
    masts, budgets, lines = {}, {}, dict[str, int]()
    for row in rows:
        name = " ".join(row["name"].split())
        try:
            if name in lines:
                raise ValueError(f"the name {name!r} is on {place(lines[name])} too; give each mast its own")
            own, lines[name] = _options_of(row, arguments), row["line"]
            height_m = row.get("mast_height", arguments.tx_height_m)
            if height_m > _TALLEST_M:
                doubt = f"{height_m:g} m is taken as a height above the ground; is it above sea level?"
                warn(located(arguments.sites, row["line"], doubt))
            masts[name] = mast = antenna_from(own, "tx", _position(row, height_m, scene), f"mast {name!r}")
            check_mast(scene._cached_site, name, mast)
            if row.get("azimuth") and mast.beamwidth_deg == math.inf and mast.pattern is None:
                raise ValueError("an azimuth needs a beam to aim; give a pattern file, or --tx-beamwidth-deg")
            if row.get("tilt") and min(mast._widths_deg) == math.inf and mast.pattern is None:
                raise ValueError("a tilt needs a beam to tilt; give a pattern file, or --tx-vertical-beamwidth-deg")
            if (budget_db := row["budget"] if "budget" in row else budget_from(own, mast)) is None:
                raise ValueError("this mast has no budget; give it one in a column budget_db, or give --budget-db")
            budgets[name] = budget_db
        except OSError as error:
            raise fault(arguments.sites, row["line"], f"{error.filename}: {error.strerror}") from None
        except ValueError as error:
            raise fault(arguments.sites, row["line"], str(error)) from None
    return masts, budgets


def _options_of(row: Mast, arguments: argparse.Namespace) -> argparse.Namespace:
    own = {"tx_azimuth_deg": row.get("azimuth", arguments.tx_azimuth_deg)}
    if "tilt" in row:
        own["tx_elevation_deg"] = -row["tilt"]
    if "pattern" in row:
        own["tx_pattern"] = arguments.sites.parent / row["pattern"].replace("\\", "/")
        own |= {"tx_dipole": False, "tx_beamwidth_deg": None, "tx_vertical_beamwidth_deg": None}
    return argparse.Namespace(**vars(arguments) | own)


def _position(row: Mast, height_m: float, scene: Scene) -> Any:
    if "x" in row:
        return row["x"], row["y"], height_m
    for axis in (axis for axis in GEOGRAPHIC if axis not in row):
        raise ValueError(f"the {axis} is missing")
    return scene.position(row["latitude"], row["longitude"], height_m)
