"""Splits text into a table, at the delimiter that it evidently uses."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from pyforest._core import limits
from pyforest._files.reading.headings import understand
from pyforest._files.reading.messages import fault
from pyforest._files.reading.numerals import is_number
from pyforest._files.reading.table import BLANKS, HEAD_ROWS, LINES, Row, Table, comment_in, holds_numbers, make_row
from pyforest._files.reading.text import split_lines

_LINE_LENGTH, _TITLE_ROWS = 100_000, 20
_SAMPLE_CHARACTERS = 200_000
_FILLER = ' \t\f,;|"-=_+:`'  # A line of nothing else is an empty row, or a rule.
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')


def split_table(text: str, path: Path, delimiter: str | None, most_rows: int) -> Table:
    """The rows of decoded text."""
    start = split_lines(text.lstrip(f"{_FILLER}\n")[:_SAMPLE_CHARACTERS], path, LINES)
    delimiter = delimiter or _evident_delimiter(list(islice((a for a in start if a.strip(_FILLER)), HEAD_ROWS)))
    return Table(path, _rows(split_lines(text, path, LINES), path, delimiter), delimiter, most_rows=most_rows)


def _evident_delimiter(lines: list[str]) -> str:
    """The first delimiter that exposes numbers on about as many lines as any does.

    A coordinate may hold blanks, so a header that names a latitude and a longitude settles it before that.
    """
    unmarked = [line for line in lines if comment_in(line.lstrip()) is None]
    # Every row may start with a label that looks like a comment.
    sample = [line[:_LINE_LENGTH] for line in (unmarked if re.search("[0-9]", "".join(unmarked)) else lines)]
    splits = {mark: [_cells(line, mark) for line in sample] for mark in ("\t", ";", "|", ",", BLANKS)}
    for mark in "\t;|,":
        for cells in (cells for cells in splits[mark][:_TITLE_ROWS] if len(cells) > 1 and not holds_numbers(cells)):
            if {"latitude", "longitude"} <= {*chain(*(understand(cell).kinds for cell in cells))} and len(
                splits[mark][-1]
            ) > 1:
                return mark
    numeric = {mark: list(filter(holds_numbers, rows)) for mark, rows in splits.items()}
    if not any(numeric.values()):
        return next((mark for mark in splits if sample and mark in sample[-1]), ",")
    likely = [mark for mark, rows in numeric.items() if 3 * len(rows) >= max(map(len, numeric.values()))]
    if likely == [",", BLANKS]:
        # Commas cut "1,5 2,5" into 1, "5 2" and 5, which leaves digits outside the numbers.
        return max(likely, key=lambda mark: sum(map(str.isdigit, "".join(filter(is_number, chain(*numeric[mark]))))))
    return likely[0]


def _cells(line: str, delimiter: str, following: Iterable[str] = ()) -> list[str]:
    """The cells of a line. A quoted cell may run on into the lines `following`."""
    if delimiter == BLANKS:
        return [quoted.strip() or bare for quoted, bare in _WORD.findall(line)]
    lines = (f"{part}\n" for part in chain([line], following))
    cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    inner = (part for cell in cells if "\n" in cell for part in cell.split("\n"))
    if following and '"' in line and any(holds_numbers(map(str.strip, part.split(delimiter))) for part in inner):
        raise csv.Error
    return [cell.strip() for cell in cells] or [""]


def _rows(lines: Iterable[str], path: Path, delimiter: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    following = (line for _, line in numbered)
    for number, line in numbered:
        if len(line) > _LINE_LENGTH:
            limits.check_limit(f"{path}: the length of a line", len(line), _LINE_LENGTH)
        if not line.strip(_FILLER):
            continue
        if (comment := comment_in(line.lstrip(" "))) is not None:
            yield Row(number, _cells(comment, delimiter), True, line)
            continue
        try:
            cells = _cells(line, delimiter, following)
        except csv.Error:
            cause = "a quotation mark opens here and takes in the rows below; close or remove it"
            raise fault(path, number, cause) from None
        if any(cells):
            yield make_row(number, cells, line)
