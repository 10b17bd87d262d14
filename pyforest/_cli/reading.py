"""The options that say how to read a file of measurements."""

from __future__ import annotations

import argparse
import dataclasses
from typing import Any

from pyforest._files.reading.body import MARKED_ROWS
from pyforest._files.reading.coordinates import degrees_of
from pyforest._files.reading.numerals import DECIMAL_MARKS
from pyforest._files.reading.reader import Dialect
from pyforest._files.reading.selection import ANGLE_COLUMN
from pyforest._survey.measurements import DEPTH_COLUMN, Measurements, read_measurements

_COLUMNS = {
    "depth": "depth into the forest",
    "loss": "loss in dB, in excess of free space",
    "angle": "the antenna's angle from the source, or 'none'",
    "weight": "weights for the fit; not read unless named",
}
TABLE_OPTIONS = (*(f"{name}_column" for name in _COLUMNS), "depth_unit", "angle_unit")


def name_or_number(text: str) -> str | int:
    """A column or a sheet, as it was typed."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else text


def coordinate(axis: str, text: str) -> float:
    """A "latitude" or a "longitude", as it was typed."""
    try:
        return degrees_of(text, axis)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"the {axis} is {text!r}; {error}") from None


class Around(argparse.Action):
    """Parses LAT LON M."""

    def __call__(self, parser: Any, namespace: Any, values: Any, _: str | None = None) -> None:
        try:
            setattr(namespace, self.dest, [*map(coordinate, ("latitude", "longitude"), values), float(values[2])])
        except (argparse.ArgumentTypeError, ValueError) as error:
            raise argparse.ArgumentError(self, str(error)) from None


def add_table_arguments(parser: argparse.ArgumentParser, columns: dict[str, str] = _COLUMNS) -> None:
    """Add an option for each of the columns, by default those of `read_measurements`, and those for a file's form."""
    group = parser.add_argument_group(
        "reading the file", "Needed only where an error asks. A COLUMN is a heading, or a number from 1."
    )
    for name, meaning in columns.items():
        group.add_argument(f"--{name}-column", type=name_or_number, metavar="COLUMN", help=meaning)
    for quantity in (DEPTH_COLUMN, ANGLE_COLUMN):
        if quantity.name in columns:
            units = list(quantity.units)
            meaning = f"where the heading gives none: {', '.join(units)} (default: {units[0]})"
            group.add_argument(f"--{quantity.name}-unit", metavar="UNIT", help=meaning)
    add_dialect_arguments(group)


def add_dialect_arguments(group: argparse._ArgumentGroup) -> None:
    """Add the options for a file's form."""
    group.add_argument("--delimiter", metavar="CHARACTER", help="one character, 'tab' or 'space'")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    group.add_argument("--sheet", type=name_or_number, help="a tab's title or its number from 1, or a JSON list's key")
    group.add_argument("--header-line", type=int, metavar="LINE", help="the line that names the columns")
    group.add_argument("--skip-invalid", action="store_true", help="leave out unreadable rows, with a warning")
    group.add_argument("--marked-rows", choices=MARKED_ROWS, help="for rows that start with a comment mark")


def dialect_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of a `Dialect`, from the options of their names."""
    return {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Dialect)}


def measurements_from(arguments: argparse.Namespace) -> Measurements:
    """Read `arguments.file` as the options say."""
    options = {name: getattr(arguments, name) for name in TABLE_OPTIONS}
    return read_measurements(arguments.file, **options, **dialect_options(arguments))
