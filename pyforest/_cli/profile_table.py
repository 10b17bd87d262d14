"""The options that read a path profile from a table."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyforest._cli.options import Options, refuse
from pyforest._cli.reading import ABOUT_COLUMNS, DIALECT_OPTIONS, FEET_OR_METRES, add_dialect_arguments, dialect_from
from pyforest._core import limits
from pyforest._core.errors import warn
from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import FloatArray
from pyforest._files.reading.delimited import split_table
from pyforest._files.reading.header import find_header
from pyforest._files.reading.headings import unit_named, words_in
from pyforest._files.reading.messages import fault, option_for
from pyforest._files.reading.numerals import is_number
from pyforest._files.reading.reader import Dialect, load_table, read_quantities
from pyforest._files.reading.selection import Quantity, request
from pyforest._files.reading.text import decode, read_bytes
from pyforest._site.ranges import COORDINATE
from pyforest._site.transect import ELEVATION, TREE_HEIGHT

_STUDY_GROUP, _BUILT_COVER = re.compile(rb"(?i)\{begin of profile\}"), (3, 5)
_TREES = "trees?|canopy|forest|vegetation|clutter|cover"
# Each quantity, and the words that mark its heading. A heading goes to the first that it fits.
_COLUMNS = (
    (Quantity("tree_height", (), FEET_OR_METRES, TREE_HEIGHT), f"({_TREES})(height)?|chm"),
    (Quantity("distance", (), METRES_PER_UNIT, COORDINATE), "dist(ance)?|range|chainage|station|^[dx]$"),
    (Quantity("ground", (), FEET_OR_METRES, ELEVATION), "ground|terrain|elev(ation)?|alt(itude)?|height|d[et]m|^[hz]$"),
)


def add_profile_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for the file of --profile."""
    add = Options(parser, "how to read the profile", ABOUT_COLUMNS)
    for quantity, _ in _COLUMNS:
        add(option_for(f"{quantity.name}_column"))
        if quantity.name != "ground":  # The rasters' --ground-unit serves.
            add(option_for(f"{quantity.name}_unit"), "where the heading gives none (default: m)", "UNIT")
    add_dialect_arguments(add)


def check_profile_options(arguments: argparse.Namespace) -> None:
    """Refuse those that were given with no file to read."""
    names = [f"{quantity.name}_{part}" for quantity, _ in _COLUMNS for part in ("column", "unit")]
    if arguments.ground or arguments.surface:
        names.remove("ground_unit")
    if arguments.profile is None:
        refuse(arguments, (*names, *DIALECT_OPTIONS), "{} is for the file of --profile")


def profile_from(arguments: argparse.Namespace) -> dict[str, FloatArray]:
    """The distance, the ground and perhaps the tree_height, in metres; and perhaps is_sea."""
    path, dialect = arguments.profile, dialect_from(arguments)
    if _STUDY_GROUP.search(content := read_bytes(path)):
        return _study_group_profile(decode(content, path, dialect.encoding), path, dialect)
    table = load_table(content, path, dialect, limits.SAMPLES)
    given = {quantity.name: getattr(arguments, f"{quantity.name}_column") for quantity, _ in _COLUMNS}
    header = find_header(table, [name for name in given.values() if isinstance(name, str)], dialect.header_line)
    free = {number: heading.text for number, heading in enumerate(header.headings if header else (), start=1)}
    requests = []
    for quantity, marks in _COLUMNS:
        name, column = quantity.name, given[quantity.name]
        found = {n: free.pop(n) for n in list(free) if re.search(rf"\b({marks})\b", _without_units(free[n]))}
        if column is None and len(found) > 1:
            rivals, option = ", ".join(map(repr, found.values())), option_for(f"{name}_column")
            raise fault(path, None, f"each of {rivals} could be the {name}; choose with {option}")
        column = next(iter(found), None) if column is None else column
        is_needed = name != "tree_height"
        requests.append(request(quantity, column, getattr(arguments, f"{name}_unit"), required=is_needed))
    return read_quantities(table, requests, dialect)


def _study_group_profile(text: str, path: Path, dialect: Dialect) -> dict[str, Any]:
    """The layout of the ITU's study group 3: kilometres, elevation, kind of cover, its height, and the radio zone."""
    if not (found := re.search(r"(?is)(.*\{begin of profile\}.*?number of points[^\n]*\n)(.*)\{end of profile", text)):
        raise fault(path, None, "the profile must run from a line 'Number of Points' to one '{End of Profile}'")
    table = split_table("\n" * found[1].count("\n") + found[2], path, dialect.delimiter, limits.SAMPLES)
    trees, distance, ground = (quantity for quantity, _ in _COLUMNS)
    cover, zone = Quantity("cover", (), {}), Quantity("zone", (), {})
    optional = (replace(one, special=lambda cell, _: None if is_number(cell) else 0.0) for one in (cover, trees, zone))
    quantities = [distance, ground, *optional][: max(len(table.rows[0].cells) if table.rows else 0, 2)]
    units = ("km", "m", None, "m", None)
    columns = read_quantities(table, [request(one, at + 1, units[at]) for at, one in enumerate(quantities)], dialect)
    if (np.isin(columns.get("cover", 0), _BUILT_COVER) & (columns.get("tree_height", 0) > 0)).any():
        warn(f"{path}: the cover of its suburbs and towns is taken as trees")
    if re.search(r"(?i)first point tx or rx\W*r", text):
        columns = {name: values[::-1] for name, values in columns.items()}
        columns["distance"] = columns["distance"][0] - columns["distance"]
    return columns | ({"is_sea": columns["zone"] == 1} if "zone" in columns else {})


def _without_units(heading: str) -> str:
    return " ".join(word for word in words_in(heading) if not unit_named(word))
