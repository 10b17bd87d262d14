"""Named columns of results as CSV, JSON, a workbook or an aligned table."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits

_SHEET_ROWS = 2**20 - 1

Columns: TypeAlias = Mapping[str, ArrayLike]
"""Equal-length columns by heading. None stands for a cell with no value."""


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(np.atleast_1d(np.asarray(c, dtype=object)).tolist() for c in columns.values()), strict=True)


def as_csv(columns: Columns) -> str:
    """With a header, and every digit of each number."""

    def cell(value: Any) -> Any:
        # A leading apostrophe keeps a spreadsheet from running text as a formula.
        is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(map(cell, row) for row in _rows(columns))
    return text.getvalue()


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def as_workbook(columns: Columns) -> bytes:
    """One sheet of an xlsx workbook. Infinity is the text "inf", and no text is a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("pyforest")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"
        return text

    rows = list(_rows(columns))
    limits.check_limit("the number of rows in a workbook", len(rows), _SHEET_ROWS)
    for row in [tuple(columns), *rows]:
        sheet.append([cell(_finite(value)) for value in row])
    book.save(content)
    return content.getvalue()


def as_json(columns: Columns) -> str:
    """A list with one object a row. JSON has no infinity, so that is the string "inf"."""
    rows = (json.dumps(dict(zip(columns, map(_finite, row), strict=True))) for row in _rows(columns))
    return "[\n" + ",\n".join(f"  {row}" for row in rows) + "\n]\n"


def percent(share: float) -> str:
    """With every digit that was given, such as 99.9999%."""
    return f"{100 * share:.10g}%"


def for_how_long(availability: float | None) -> str:
    """The words that follow the name of a level."""
    return "" if availability is None else f" for {percent(availability)} of the time"


def odds(chance: float) -> str:
    """Never as a certainty, which no model gives."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def as_table(columns: Columns) -> str:
    """For reading: decibels to two places, other numbers to five figures."""

    def cell(heading: str, value: Any) -> str:
        if isinstance(value, float) and heading == "chance":
            return odds(value)
        if isinstance(value, float):
            return f"{round(value, 2) + 0.0:.2f}" if heading.endswith(("_db", "_dbm")) else f"{value:.5g}"
        return "-" if value is None else str(value)

    rows = list(_rows(columns))
    lines = [list(columns), *([cell(*pair) for pair in zip(columns, row, strict=True)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligns = [str.ljust if rows and isinstance(rows[0][i], str) else str.rjust for i in range(len(widths))]
    padded = (
        "  ".join(align(text, width) for text, width, align in zip(line, widths, aligns, strict=True)) for line in lines
    )
    return "".join(f"{line.rstrip()}\n" for line in padded)
