"""The options that say how to read a file of measurements."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from pyforest._cli.options import Options, name_or_number, values_of
from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import FloatArray
from pyforest._files.reading.body import MARKED_ROWS
from pyforest._files.reading.coordinates import degrees_of
from pyforest._files.reading.numerals import DECIMAL_MARKS
from pyforest._files.reading.reader import Dialect
from pyforest._files.reading.selection import ANGLE_COLUMN
from pyforest._survey.measurements import DEPTH_COLUMN
from pyforest.thesis._files import read_scan

_COLUMNS = {
    "depth": "depth into the forest",
    "loss": "loss in dB, in excess of free space",
    "angle": "the antenna's angle from the source, or 'none'",
    "weight": "weights for the fit; not read unless named",
}
ABOUT_COLUMNS = "Needed only where an error asks. A COLUMN is a heading, or a number from 1."
FEET_OR_METRES = {unit: METRES_PER_UNIT[unit] for unit in ("m", "ft")}
DIALECT_OPTIONS = Dialect.__match_args__
TABLE_OPTIONS = (*(f"{name}_column" for name in _COLUMNS), "depth_unit", "angle_unit")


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
    add = Options(parser, "reading the file", ABOUT_COLUMNS)
    for name, meaning in columns.items():
        add(f"--{name}-column", meaning)
    for quantity in (DEPTH_COLUMN, ANGLE_COLUMN):
        if quantity.name in columns:
            units = list(quantity.units)
            meaning = f"where the heading gives none: {', '.join(units)} (default: {units[0]})"
            add(f"--{quantity.name}-unit", meaning, "UNIT")
    add_dialect_arguments(add)


def add_dialect_arguments(add: Options) -> None:
    """Add the options for a file's form."""
    add("--delimiter", "one character, 'tab' or 'space'", "CHARACTER")
    add("--decimal", "'.' or ','", "MARK", choices=DECIMAL_MARKS)
    add("--encoding", "such as cp1251 or shift_jis", "NAME")
    add("--sheet", "a tab's title or its number from 1, or a JSON list's key", type=name_or_number)
    add("--header-line", "the line that names the columns", "N")
    add.switch("--skip-invalid", "leave out unreadable rows, with a warning")
    add("--marked-rows", "for rows that start with a comment mark", choices=MARKED_ROWS)


def dialect_from(arguments: argparse.Namespace) -> Dialect:
    """What those options say."""
    return Dialect(**values_of(arguments, DIALECT_OPTIONS))


def scan_from(arguments: argparse.Namespace, path: Path) -> tuple[FloatArray, FloatArray]:
    """The angles of a scan, and its powers in dB."""
    columns = values_of(arguments, ("angle_column", "power_column", "angle_unit"))
    return read_scan(path, **columns, dialect=dialect_from(arguments))
