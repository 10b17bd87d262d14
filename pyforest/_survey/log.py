"""The rows of a field log as arrays, with the account of those that are left out."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._core.errors import FileFormatError, warn
from pyforest._core.validate import FloatArray, describe
from pyforest._files.reading.body import MARKED_REMEDY, Body
from pyforest._files.reading.messages import fault, option, places, warn_unused
from pyforest._files.reading.numerals import plain_characters, value_of
from pyforest._files.reading.reader import Dialect, load_table
from pyforest._files.reading.selection import Column, checked_label
from pyforest._files.reading.table import Row, Table
from pyforest._survey.log_cells import GEOGRAPHIC
from pyforest._survey.log_columns import LogColumns
from pyforest._survey.serial_log import serial_table

UNREADABLE = "an unreadable value"
_HEMISPHERE = re.compile(r"(?i)^$|(?<![a-z])(n.?s|e.?w)(?![a-z])|hemi|(lat|lon).*(dir|ref)")
_Rows = NDArray[np.bool_]


@dataclass
class Log:
    """The rows that remain, as an array for each role and one of their lines, with what was done to them."""

    path: Path
    columns: Mapping[str, Column]
    radios: list[str]
    """The arrays that name radios, that of the sender first."""
    arrays: dict[str, NDArray[Any]]
    left_out: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __getitem__(self, role: str) -> NDArray[Any]:
        return self.arrays[role]

    def __setitem__(self, role: str, values: NDArray[Any]) -> None:
        self.arrays[role] = values

    def __contains__(self, role: str) -> bool:
        return role in self.arrays

    def places(self) -> FloatArray:
        """What tells one place from another, as a row of numbers for each."""
        return np.column_stack([self[role] for role in ("distance", *GEOGRAPHIC, "x", "y") if role in self])

    def holds(self, name: str, values: Iterable[object]) -> _Rows:
        """Where a column of text has one of these values."""
        wanted = set(map(plain_value, values))
        matching = {cell for cell in set(self[name]) if plain_value(cell) in wanted}
        return np.array([cell in matching for cell in self[name]])

    def fault(self, cause: str, rows: _Rows | None = None) -> FileFormatError:
        return fault(self.path, None if rows is None else self["line"][rows][0], cause)

    def note(self, text: str, remedy: str | None = None) -> None:
        """Record a change or a doubt. One with a remedy was not asked for, so it is also a warning."""
        self.notes.append(text)
        if remedy is not None:
            warn(f"{self.path}: {text}; {remedy}")

    def leave_out(self, rows: _Rows, reason: str, remedy: str | None = "") -> None:
        """Drop these rows, with a warning unless `remedy` is None."""
        if rows.all():
            others = "".join(f", after {count:,} with {earlier}" for earlier, count in self.left_out.items())
            raise self.fault(
                f"no row is left: {len(rows):,} with {reason}{others}" + f"; {remedy}" * bool(remedy), rows
            )
        if rows.any():
            self.count(self["line"][rows].tolist(), reason, remedy)
            self.arrays = {role: values[~rows] for role, values in self.arrays.items()}

    def count(self, lines: list[int], reason: str, remedy: str | None) -> None:
        self.left_out[reason] = self.left_out.get(reason, 0) + len(lines)
        if remedy is not None:
            rows = f"{len(lines):,} row{'s' * (len(lines) > 1)}"
            warn(f"{self.path}: left out {rows} with {reason}, at {places(lines)}" + f"; {remedy}" * bool(remedy))


def plain_value(value: object) -> object:
    """What is equal for the spellings of one value. A mesh radio's !da5c1234 is also 3663467060 or -631500236."""
    text = plain_characters(str(value)).strip().casefold()
    if re.fullmatch("![0-9a-f]{8}", text):
        return int(text[1:], 16)
    if re.fullmatch("[-+]?[0-9]{1,30}", text):
        return int(text) + 2**32 * (-(2**31) <= int(text) < -(2**16))
    number = value_of(text.replace(",", "."), ".") if re.search("[.,]", text) else None
    return {"true": 1, "false": 0}.get(text, text) if number is None else number


def checked_where(where: object) -> dict[Any, list[Any]]:
    """The values that are wanted in each column."""
    if where is not None and not isinstance(where, Mapping):
        raise ValueError(f"where must map columns to values, as in {{'isPacket': 1}}, got {describe(where)}")
    picks = {}
    for column, given in (where or {}).items():
        values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if column is None or not values or not all(isinstance(v, str | numbers.Real | np.bool_) for v in values):
            raise ValueError(f"where must give {column!r} a number or text, or a list of them, got {describe(given)}")
        picks[checked_label("a key of where", column)] = values
    return picks


def log_table(
    content: bytes, path: Path, dialect: Dialect, reading: str | int | None = None, first_key: str | None = None
) -> Table:
    """A log of any form. `reading` is the heading of the level, where the user has named it."""

    def as_serial(text: str) -> Table | None:
        nonlocal first_key
        table = None if dialect.delimiter or dialect.header_line else serial_table(text, path, reading, first_key)
        if first_key is not None and table is None:
            raise fault(path, None, f"this is not a log of 'key: value', so {option('first_key')} does not apply")
        first_key = None
        return table

    table = load_table(content, path, dialect, limits.LOG_ROWS, as_serial)
    if first_key is not None:
        warn_unused(path, "first_key", "this is not a log of 'key: value'")
    is_range_test = any(
        [cell.casefold() for cell in row.cells if cell][-2:] == ["payload", "rx rssi"] for row in table.head
    )
    is_split = is_range_test and any(re.fullmatch(r"-\d+", row.cell(0)) for row in table.head)
    table = table.rewritten(_with_whole_names) if is_range_test else table
    return table.rewritten(_rejoined) if is_split else table


def _with_whole_names(rows: Iterable[Row]) -> Iterator[Row]:
    """The range test does not quote a node's name, which runs up to its latitude."""
    at = None
    for row in rows:
        if "sender name" in (names := [cell.casefold() for cell in row.cells]):
            at = names.index("sender name")
        elif at is not None:
            start = at + bool(re.fullmatch(r"-?\d+", row.cell(0)) and ":" in row.cell(1))  # After the last line's RSSI
            end = next((end for end in range(start + 1, len(names)) if re.fullmatch(r"-?\d+[.,]\d+|0", names[end])), 0)
            if end > start + 1 and all(names[start:end]):
                row = row._replace(cells=[*row.cells[:start], ", ".join(row.cells[start:end]), *row.cells[end:]])
        yield row


def _rejoined(rows: Iterable[Row]) -> Iterator[Row]:
    """Meshtastic's range test ends each line before the RSSI, which so starts the next."""
    held, end = None, -1
    for row in rows:
        names = [cell.casefold() for cell in row.cells]
        if "rx rssi" in names:
            end = names.index("rx rssi")
        elif end > 0 and re.fullmatch(r"-?\d+(\.0*)?", row.cell(0)) and not row.is_comment:
            if held and not held.cell(end):
                held = held._replace(cells=[*map(held.cell, range(end)), row.cells[0], *held.cells[end + 1 :]])
            row = row._replace(cells=row.cells[1:])
        if held and any(held.cells):
            yield held
        held = row
    if held and any(held.cells):
        yield held


def _with_names(rows: Iterable[Row]) -> Iterator[Row]:
    """Where the first column names the sender, a row that starts with !name is data."""
    for row in rows:
        is_name = row.is_comment and len(row.cells) > 1 and row.text.lstrip(' "').startswith(f"!{row.cells[0] or ' '}")
        yield Row(row.line, [f"!{row.cells[0]}", *row.cells[1:]], False, row.text) if is_name else row


def read_log(columns: LogColumns, dialect: Dialect, picks: Mapping[Any, list[Any]]) -> Log:
    """The values of every row that is picked and readable."""
    table, path = columns.table, columns.table.path
    radios = {f"column {index + 1} ({columns.heading(index)})": index for index in columns.radios}
    texts = radios | {f"where {label}": columns.index_of(label, "where") for label in picks}
    # As in NMEA, the letter that gives a coordinate its sign may have the next column.
    after = {role: column.index + 1 for role, column in columns.by_role.items() if role.endswith(GEOGRAPHIC)}
    after = {role: at for role, at in after.items() if _HEMISPHERE.search(columns.heading(at).text)}
    texts |= {f"after {role}": index for role, index in after.items()}
    rows = table.rewritten(_with_names) if columns.taken.get("sender") == 0 else table
    body = Body(rows, columns.header, list(columns.by_role.values()), dialect.marked_rows, texts)
    if dialect.header_line is None:
        body.check_above_header()
    log = Log(path, columns.by_role, list(radios), body.read(dialect.decimal))
    log["line"], log["row"] = np.array(body.lines, dtype=object), np.arange(len(body.lines))
    if columns.has("sender"):
        log["sender"] = log[log.radios[0]]
    for role in after:
        is_negative = log[f"after {role}"] == ("S" if role.endswith("latitude") else "W")
        log[role] = np.where(is_negative, -np.abs(log[role]), log[role])
    for text, remedy in columns.notes:
        log.note(text, remedy)
    if body.marked:
        log.count(body.marked, "a comment mark", MARKED_REMEDY)
    for label, values in picks.items():
        if not (is_picked := log.holds(f"where {label}", values)).any():
            found = describe(list(dict.fromkeys(map(str, log[f"where {label}"])))[:8])
            raise log.fault(f"no row has {describe(values)} in column {label!r}; give {option('where')} one of {found}")
        log.leave_out(~is_picked, f"another value in column {label!r}", None)
    if (invalid := np.isin(log["row"], list(body.invalid))).any():
        cause = body.first_invalid(log["row"][invalid].tolist(), skip_invalid=dialect.skip_invalid, among=len(invalid))
        log.leave_out(invalid, UNREADABLE, cause)
    return log
