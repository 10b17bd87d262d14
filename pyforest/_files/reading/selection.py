"""Decides which column of a table holds each quantity, and in what unit."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pyforest._core.errors import FileFormatError
from pyforest._core.validate import FINITE, Range, describe
from pyforest._files.reading.header import Header
from pyforest._files.reading.headings import Heading, unit_named, units_in
from pyforest._files.reading.messages import fault, option, warn_unused
from pyforest._files.reading.table import HEAD_ROWS, Table

NO_COLUMN = "none"
_UNITS = re.compile("(?i)unit|einheit|unidad")


@dataclass(frozen=True)
class Quantity:
    """Something that a column can hold. Its options are `name`_column and `name`_unit."""

    name: str
    kinds: tuple[str, ...]
    """The kinds of heading that are taken for it, the best first."""
    units: Mapping[str, float]
    """The size of each unit in the first, which is the default."""
    allowed: Range = FINITE
    doubtful: Mapping[str, str] = field(default_factory=dict)
    """Kinds that are taken only when named, each with the reason."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """Kinds that are never taken, each with the reason."""
    special: Callable[[str, Column], float | None] | None = None
    """Reads the cells that are not plain numbers, and gives None for the rest."""


ANGLE_COLUMN = Quantity(
    "angle",
    ("angle", "azimuth"),
    {"deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi},
    doubtful={"direction": "may not be the antenna's angle from the source"},
)


class Request(NamedTuple):
    """A quantity to read, with what the user said of it."""

    quantity: Quantity
    column: str | int | None = None
    unit: str | None = None
    required: bool = True


@dataclass(frozen=True)
class Column:
    """Where a quantity was found. A length's `unit` is empty if each cell gives its own."""

    quantity: Quantity
    index: int
    heading: Heading
    unit: str = ""
    is_optional: bool = False
    is_lenient: bool = False
    """Whether an unreadable cell is NaN, and leaves its row valid."""


def checked_label(name: str, value: object) -> str | int | None:
    """A column's or a sheet's name, or its number."""
    if value is None or (isinstance(value, str) and value.strip()):
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and 1 <= int(value) < 2**31:
        return int(value)
    raise ValueError(f"{name} must be a name, or a number counted from 1, got {describe(value)}")


def request(quantity: Quantity, column: object, unit: object = None, *, required: bool = True) -> Request:
    """A request from a caller's options."""
    known = unit_named(unit) if isinstance(unit, str) else None
    if unit is not None and known not in quantity.units:
        choices = ", ".join(map(repr, quantity.units))
        raise ValueError(f"{quantity.name}_unit must be one of {choices}, got {describe(unit)}")
    return Request(quantity, checked_label(f"{quantity.name}_column", column), known, required)


def listed(headings: Sequence[Heading]) -> str:
    """The first few headings, quoted."""
    return ", ".join(map(str, headings[:12])) + ", ..." * (len(headings) > 12)


class Selection:
    """The columns of a table, as they are taken. It starts with those that the user named."""

    def __init__(self, table: Table, header: Header | None, requests: Sequence[Request]) -> None:
        self.table, self.header, self.headings = table, header, header.headings if header else []
        self.taken: dict[str, int | None] = {}
        """The index of each quantity, or None for one that is not to be read."""
        for quantity, label, _, is_required in requests:
            if label == NO_COLUMN and not is_required:
                self.taken[quantity.name] = None
            elif label is not None:
                index = self.index_of(label, f"{quantity.name}_column")
                for other in (other for other, at in self.taken.items() if at == index):
                    raise self.fault(f"column {index + 1} is both the {other} and the {quantity.name}")
                self.taken[quantity.name] = index

    def fault(self, cause: str) -> FileFormatError:
        line = self.header.line if self.header else next((r.line for r in self.table.rows if not r.is_comment), None)
        return fault(self.table.path, line, cause)

    def heading(self, index: int) -> Heading:
        return self.headings[index] if index < len(self.headings) else Heading()

    def index_of(self, label: str | int, setting: str) -> int:
        """The column that the user named or numbered."""
        if isinstance(label, int):
            return label - 1
        if self.header is None:
            raise self.fault(f"no header names the columns; give {option(setting)} a number from 1")
        found = [index for index, heading in enumerate(self.headings) if heading.text == label.strip()]
        found = found or [index for index, heading in enumerate(self.headings) if heading.is_named(label)]
        found = found or [index for index, heading in enumerate(self.headings) if heading.text.endswith(f".{label}")]
        if len(found) != 1:
            cause = f"{len(found) or 'no'} columns are named {describe(label)} among {listed(self.headings)}"
            raise self.fault(f"{cause}; give {option(setting)} a name or a number from 1")
        return found[0]

    def best(self, *kinds: str) -> list[int]:
        """The free columns of these kinds that have the lowest rank."""
        free = ((i, heading) for i, heading in enumerate(self.headings) if i not in self.taken.values())
        ranks = {index: heading.kinds[kind] for index, heading in free for kind in kinds if kind in heading.kinds}
        return [index for index, rank in ranks.items() if rank == min(ranks.values())]

    def differ(self, first: int, second: int) -> bool:
        """Whether it matters which of two columns is read."""
        rows = (row for row in self.table.rows if self.header and row.line > self.header.rows[-1].line)
        is_alike = self.heading(first).units == self.heading(second).units
        return not is_alike or any(row.cell(first) != row.cell(second) for row in rows)

    def take(self, name: str, rivals: Sequence[int]) -> None:
        """Take the only candidate, unless the quantity is settled."""
        if name not in self.taken and rivals:
            if any(self.differ(rivals[0], other) for other in rivals[1:]):
                names = listed([self.headings[index] for index in rivals])
                raise self.fault(f"each of {names} could be the {name}; choose with {option(f'{name}_column')}")
            self.taken[name] = rivals[0]

    def columns(self, requests: Sequence[Request]) -> Iterator[Column]:
        """The column of each request, but for optional ones that the table lacks."""
        unnamed = [option(f"{r.quantity.name}_column") for r in requests if r.required and r.column is None]
        if self.header is None and unnamed:
            raise self.fault(f"no header names the columns; give their numbers, from 1, with {' and '.join(unnamed)}")
        for asked in requests:
            if asked.quantity.name not in self.taken:
                self._recognise(asked)
            if (index := self.taken.get(asked.quantity.name)) is not None:
                yield Column(asked.quantity, index, self.heading(index), self.unit(asked, index), not asked.required)
            elif asked.unit:
                warn_unused(self.table.path, f"{asked.quantity.name}_unit", f"no {asked.quantity.name} is read")

    def _recognise(self, asked: Request) -> None:
        quantity, setting = asked.quantity, option(f"{asked.quantity.name}_column")
        for rivals in map(self.best, quantity.kinds):
            # Of "loss (dB)" and "attenuation (dB/m)", only the first can be meant.
            self.take(quantity.name, [i for i in rivals if {*self.heading(i).units} <= {*quantity.units}] or rivals)
        if quantity.name in self.taken:
            return
        for index in self.best(*quantity.refused):
            self._check_not_refused(quantity, self.headings[index])
        for kind, doubt in quantity.doubtful.items():
            for index in self.best(kind):
                otherwise = "" if asked.required else f", or give that {NO_COLUMN!r} to leave it out"
                raise self.fault(f"{self.headings[index]} {doubt}; if it is, name it with {setting}{otherwise}")
        if asked.required:
            cause = f"none of {listed(self.headings)} is known as the {quantity.name}"
            raise self.fault(f"{cause}; name one with {setting}")

    def _check_not_refused(self, quantity: Quantity, heading: Heading) -> None:
        for kind in (kind for kind in quantity.refused if kind in heading.kinds):
            raise self.fault(f"{heading} {quantity.refused[kind]}")

    def unit(self, asked: Request, index: int) -> str:
        """The unit that the heading or the user gives, or the default if the file mentions no other."""
        quantity, heading, setting = asked.quantity, self.heading(index), option(f"{asked.quantity.name}_unit")
        if not quantity.units:
            return ""
        self._check_not_refused(quantity, heading)
        said = f"{heading} is in {'/'.join(heading.units) or describe(heading.unknown_unit)}"
        if len(heading.units) > 1 or not set(heading.units) <= set(quantity.units):
            raise self.fault(f"{said}, but the {quantity.name} must be in {' or '.join(quantity.units)}; convert it")
        if heading.units and asked.unit not in (None, *heading.units):
            raise self.fault(f"{said}, but {setting} says {asked.unit}")
        default, *others = quantity.units
        if heading.units or asked.unit or not others:
            return asked.unit or (*heading.units, default)[0]
        if heading.unknown_unit:
            raise self.fault(f"{said}, which is not a known unit; give {setting}")
        # Titles, comments, footnotes and cells of their own may give a unit. A column with another heading does not.
        others_own = {at for at, other in enumerate(self.headings) if other.text and not _UNITS.search(other.text)}
        for row in self.table.head + self.table.rows[-HEAD_ROWS:]:
            is_named = self.header is not None and row in self.header.rows
            is_row = row.is_data or (len(row.cells) == len(self.headings) > 2 and all(row.cells) and not row.is_comment)
            cells = [cell for at, cell in enumerate(row.cells) if cell.isalpha() and at not in others_own]
            words = cells if is_row else [row.text, *row.cells]
            for unit in (unit for unit in units_in(" ".join(words)) if unit in others and not is_named):
                cause = f"{'this line' if row.line > 0 else 'a note'} mentions {unit}, and no heading gives the"
                raise fault(self.table.path, row.line, f"{cause} {quantity.name} a unit; give {setting}")
        return default
