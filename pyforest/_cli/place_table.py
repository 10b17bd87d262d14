"""The files of --sites and --points: tables, or the points of a GIS or a GPS."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyforest._cli.options import Options, refuse
from pyforest._cli.reading import DIALECT_OPTIONS, FEET_OR_METRES, add_dialect_arguments, dialect_from
from pyforest._core.errors import warn
from pyforest._core.limits import check_limit
from pyforest._core.plausible import BUDGET
from pyforest._core.projection import GLOBE
from pyforest._core.validate import Range, real_scalar
from pyforest._files.reading.body import MISSING, Body
from pyforest._files.reading.features import STARTS, read_features
from pyforest._files.reading.header import find_header
from pyforest._files.reading.headings import Heading, unit_named, words_in
from pyforest._files.reading.messages import fault, located
from pyforest._files.reading.reader import load_table, valid_values
from pyforest._files.reading.selection import Column, Quantity, Selection, listed, request
from pyforest._files.reading.text import read_bytes
from pyforest._site.ranges import COORDINATE, HEIGHT
from pyforest._survey.log_cells import GEOGRAPHIC, PROJECTED, QUANTITIES

Row = dict[str, Any]
"""Its line in a table, and its filled cells by the name of their column."""

_MOST_PLACES = {"mast": 10_000, "point": 1_000_000}
_MAST = "(mast|site|tower|gateway|station|node|antenna|tx|rx|point|place|house|customer|sensor|device|mounting)"
# A heading's words run together, less its unit. Of two patterns, the first that a heading fits is taken.
_HEADINGS = {
    "name": (f"{_MAST}?name", f"{_MAST}?(id|label)|(?!antenna){_MAST}"),
    "mast_height": (f"{_MAST}?(height|h|agl)(agl|above(the)?ground)?",),
    "elevation": (f"{_MAST}?(height|h)(a?m?sl|above(mean)?sea(level)?)",),
    "beamwidth": ("(horizontal|h|az|azimuth)?(beamwidth|hpbw)",),
    "vertical_beamwidth": ("(vertical|v|el|elevation)(beamwidth|hpbw)",),
    "azimuth": (f"{_MAST}?(azimuth|az|bearing)",),
    "tilt": (f"(mech|mechanical|{_MAST})?(down)?tilt",),
    "pattern": (f"{_MAST}?pattern(file)?", "antenna(file)?"),
    "budget": ("(link)?budget",),
}
_TEXTS = ("name", "pattern")


def _is_empty(cell: str) -> bool:
    return not cell or bool(MISSING.fullmatch(cell))


def _nan_if_empty(cell: str, _: object) -> float | None:
    return math.nan if _is_empty(cell) else None


def _optional(name: str, unit: str, allowed: Range) -> Quantity:
    return Quantity(name, (), {unit: 1.0}, allowed, special=_nan_if_empty)


_NUMBERS = (
    *(QUANTITIES[axis] for axis in GEOGRAPHIC),
    *(Quantity(axis, (), {"m": 1.0}, COORDINATE) for axis in PROJECTED),
    Quantity("mast_height", (), FEET_OR_METRES, HEIGHT, special=_nan_if_empty),
    Quantity("elevation", (), FEET_OR_METRES, COORDINATE, special=_nan_if_empty),
    *(_optional(name, "deg", Range(0.5, 360.0)) for name in ("beamwidth", "vertical_beamwidth")),
    _optional("azimuth", "deg", Range(-360.0, 360.0, "between -360 and 360 degrees")),
    _optional("tilt", "deg", Range(-90.0, 90.0, "between -90 and 90 degrees")),
    _optional("budget", "dB", BUDGET),
)


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the rarer options of these files."""
    add = Options(parser, "how to read a table of masts or points", "Needed only where an error asks.")
    add("--mast-height-unit", "where the heading gives none (default: m)", choices=FEET_OR_METRES)
    add_dialect_arguments(add)


def check_table_options(arguments: argparse.Namespace) -> None:
    """Refuse those that were given with no file to read."""
    if arguments.sites is None and arguments.points is None:
        refuse(arguments, ("mast_height_unit", *DIALECT_OPTIONS), "{} is for the file of --sites or --points")


def read_places(path: Path, arguments: argparse.Namespace, kind: str) -> list[Row]:
    """Each "mast" or "point". One that has no name is numbered."""
    is_features = path.suffix.lower() in STARTS and not _is_plain_json(path)
    rows = _feature_rows(path, kind) if is_features else _table_rows(path, arguments, kind)
    check_limit(f"the number of {kind}s", len(rows), _MOST_PLACES[kind])
    return [row | {"name": _one_line(row.get("name", "")) or f"{kind} {at}"} for at, row in enumerate(rows, start=1)]


def _one_line(text: str) -> str:
    return " ".join(re.sub("[\0-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).split())


def _is_plain_json(path: Path) -> bool:
    return path.suffix.lower() == ".json" and not re.search(rb'"type"\s*:\s*"Feature', read_bytes(path))


def _feature_rows(path: Path, kind: str) -> list[Row]:
    """A third coordinate is an elevation, and is not read."""
    rows, others = [], []
    for shapes, fields in read_features(path, GLOBE):
        headings = list(map(Heading, fields))
        found = {name: next(filter(None, _fitting(headings, name)), []) for name in _HEADINGS}
        own = {name: list(fields.values())[rivals[0]].tolist() for name, rivals in found.items() if rivals}
        for at, shape in enumerate(shapes):
            row = {
                name: cells[at]
                for name, cells in own.items()
                if cells[at] is not None and not _is_empty(str(cells[at]))
            }
            row["name"] = str(own["name"][at] or "") if "name" in own else ""
            if shape is None or shape.is_empty or "Point" not in shape.geom_type:
                others.append(repr(row["name"]) if row["name"] else "one with no name")
                continue
            for quantity in (quantity for quantity in _NUMBERS if quantity.name in row):
                unit = next(filter(None, map(unit_named, words_in(headings[found[quantity.name][0]].text))), "")
                row[quantity.name] = _number(path, row, quantity) * quantity.units.get(unit, 1)
            rows += [row | {"line": None, "latitude": p.y, "longitude": p.x} for p in getattr(shape, "geoms", [shape])]
    if others:
        warn(
            located(
                path,
                None,
                f"only points are read, so this leaves out {', '.join(others[:5])}{' and more' * (len(others) > 5)}",
            )
        )
    if not rows:
        raise fault(path, None, f"it has no points, so it places no {kind}")
    return rows


def _number(path: Path, row: Row, quantity: Quantity) -> float:
    try:
        return real_scalar(_said(quantity.name), float(row[quantity.name]), quantity.allowed)
    except (TypeError, ValueError) as error:
        raise fault(path, None, f"the {_said(quantity.name)} of {row['name']!r} is not usable: {error}") from None


def _table_rows(path: Path, arguments: argparse.Namespace, kind: str) -> list[Row]:
    dialect = dialect_from(arguments)
    table = load_table(read_bytes(path), path, dialect, _MOST_PLACES[kind])
    selection = Selection(table, find_header(table, (), dialect.header_line, (*GEOGRAPHIC, *PROJECTED)), ())
    found = _columns(selection, kind, needs_height=kind == "mast" and arguments.tx_height_m is None)
    columns = []
    for at in (found[name] for name in _HEADINGS if name in found):  # Every word was known, as in "height (ASL)".
        selection.headings[at] = replace(selection.headings[at], unknown_unit=None)
    for quantity in (quantity for quantity in _NUMBERS if quantity.name in found):
        index, asked = (
            found[quantity.name],
            request(quantity, None, arguments.mast_height_unit if quantity.units is FEET_OR_METRES else None),
        )
        columns.append(Column(quantity, index, selection.heading(index), selection.unit(asked, index)))
    body = Body(table, selection.header, columns, dialect.marked_rows, {n: found[n] for n in _TEXTS if n in found})
    if dialect.header_line is None:
        body.check_above_header()
    cells = {name: values.tolist() for name, values in valid_values(body, dialect).items()}
    cells["line"] = [line for at, line in enumerate(body.lines) if at not in body.invalid]
    rows = (zip(cells, row, strict=True) for row in zip(*cells.values(), strict=True))
    return [{name: cell for name, cell in row if name == "name" or not _is_empty(str(cell))} for row in rows]


def _columns(selection: Selection, kind: str, *, needs_height: bool) -> dict[str, int]:
    """The index of each column that is read. Of a mast's, a warning names the others."""
    headings, found = selection.headings, dict[str, int]()
    axes = GEOGRAPHIC if selection.best(*GEOGRAPHIC) else PROJECTED
    for name in (*axes, *(_HEADINGS if kind == "mast" else ("name", "mast_height", "elevation"))):
        rivals = selection.best(name) if name in axes else next(filter(None, _fitting(headings, name)), [])
        if len(rivals) > 1:
            names = listed([headings[index] for index in rivals])
            raise selection.fault(f"each of {names} could be the {_said(name)}; keep one")
        if rivals:
            found[name] = rivals[0]
    if "mast_height" in found or (kind == "mast" and not needs_height):  # An elevation is then the ground's.
        found.pop("elevation", None)
    for name in (
        name for name in (*axes, *["mast_height"] * (needs_height and "elevation" not in found)) if name not in found
    ):
        cause = f"none of {listed(headings)} is known as the {_said(name)}" if headings else "there is no header"
        example = "name,latitude,longitude,height_m or name,x_m,y_m,height_m, with heights above the ground"
        raise selection.fault(f"{cause}; head the columns {example}")
    others = [heading for index, heading in enumerate(headings) if heading.text and index not in found.values()]
    if others and kind == "mast":
        known = "a name, a position, height, azimuth, tilt, beamwidths, pattern and budget"
        warn(located(selection.table.path, None, f"nothing is read from {listed(others)}; a mast has only {known}"))
    return found


def _fitting(headings: list[Heading], name: str) -> Iterator[list[int]]:
    words = ["".join(w for w in words_in(heading.text) if w != "in" and not unit_named(w)) for heading in headings]
    for pattern in _HEADINGS[name]:
        yield [index for index, joined in enumerate(words) if re.fullmatch(pattern, joined)]


def _said(name: str) -> str:
    return name.replace("_", " ")
