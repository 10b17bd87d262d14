"""JSON, JSON lines and other records as a table."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from pyforest._core import limits
from pyforest._core.validate import describe
from pyforest._files.reading.headings import READINGS, is_reading, understand
from pyforest._files.reading.messages import RecordNumber, fault, option
from pyforest._files.reading.numerals import StoredNumber, is_number
from pyforest._files.reading.saved import without_repeats
from pyforest._files.reading.table import CELLS, HEAD_ROWS, LINES, Row, Table
from pyforest._files.reading.text import split_lines

_START = re.compile(r"((?:[ \t]*(?:(?:```|#|//)[^\n\[{]*)?\n){0,1000})\s*(?=[\[{])")  # Past comments and a code fence
_SURELY_JSON = re.compile(r"""\[\s*\{|\{\s*["']|\[\s*\[\s*["0-9-]""")  # Unlike a title such as [Site A].
_ITEM = re.compile(r"\s*[\[,]\s*")
_KEYS = 2_000
_GATEWAYS, _HEARD = ("rx_metadata", "rxInfo"), (*READINGS, "snr")
_NOTE_LINE = -1


_DECODER = json.JSONDecoder(
    object_pairs_hook=without_repeats,
    parse_float=StoredNumber,
    parse_int=StoredNumber,
    parse_constant=str,
    strict=False,
)


def _parsed(text: str) -> Any:
    """The value, or the error in its place."""
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError) as error:
        return error


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"this is not valid JSON at character {error.colno} ({error.msg.removesuffix(' at')})"
    return "this JSON is nested too deeply to hold a table" if isinstance(error, RecursionError) else str(error)


def json_table(text: str, path: Path, wanted: str | int | None, most_rows: int) -> Table | None:
    """The records, or None if the text is not JSON. `wanted` chooses among several lists of them."""
    if not (start := _START.match(text)):
        return None
    notes = list(filter(str.strip, start[1].split("\n")))
    is_sure = bool(_SURELY_JSON.match(text, start.end()))
    text = "\n" * start[0].count("\n") + text[start.end() :].rstrip().removesuffix("```").rstrip()
    lines = ((n, _parsed(line)) for n, line in enumerate(split_lines(text, path, LINES), start=1) if line.strip())
    if len(text) > limits.FILE_BYTES and re.match(r"\s*\[\s*\{", text) and wanted is None:
        return record_table(_items(text, path), path, most_rows, notes)
    if is_sure and not re.match(r"\s*\{.*\}\s*\n\s*\{", text):  # Unlike JSON lines, a document is held whole.
        limits.check_limit(f"{path}: the number of values", sum(map(text.count, ",[{")), CELLS)
    first = list(islice(lines, HEAD_ROWS))
    is_record = [_is_nested(record) for _, record in first]
    document = first[0][1] if len(first) == 1 else _parsed(text)
    if isinstance(document, Exception):
        # A table of text may stand under lines of JSON, but then it does not end as they do.
        ends_as_json = text.rpartition("\n")[2].lstrip()[:1] in "[{" or text[-1] in "]}" or all(is_record[:-1])
        is_extra = getattr(document, "msg", "") == "Extra data"
        if ends_as_json and 2 * sum(is_record) >= len(first) and (is_extra or re.match(r"\s*\{.", text)):
            if wanted is not None:
                raise fault(path, None, f"JSON lines hold one table, so {option('sheet')} does not apply")
            return record_table(chain(first, lines), path, most_rows, notes)
        is_title = is_extra and (text[getattr(document, "pos", 0)] not in "[]{}," or not ends_as_json)
        if isinstance(document, json.JSONDecodeError) and (is_title or not is_sure):
            return None
        remedy = f"mend it, or give {option('delimiter')} if it is a table of text"
        raise fault(path, getattr(document, "lineno", None), f"{_cause(document)}; {remedy}")
    context: dict[str, str] = {}
    tables = dict(_tables_in(document, "", context))
    if not tables and isinstance(document, dict):
        tables, context = {"": [document]}, {}
    records = ((RecordNumber(n), record) for n, record in enumerate(_chosen(tables, path, wanted), start=1))
    # A number outside the records holds for each of them. Text outside is a note, which may give a unit.
    constants = {name: cell for name, cell in context.items() if is_number(cell)}
    notes += [f"{name} {cell}" for name, cell in context.items() if name not in constants]
    return record_table(records, path, most_rows, notes, constants)


def _items(text: str, path: Path) -> Iterator[tuple[int, Any]]:
    """The records of a list that is too long to hold, as they are parsed."""
    at, number = 0, 0
    try:
        while before := _ITEM.match(text, at):
            record, at = _DECODER.raw_decode(text, before.end())
            yield RecordNumber(number := number + 1), record
        if text[at:].strip() != "]":
            raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
    except (ValueError, RecursionError) as error:
        raise fault(path, RecordNumber(number + 1), _cause(error)) from None


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _cell(value: Any) -> str:
    return value if isinstance(value, StoredNumber) else "" if value is None else str(value).strip()


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The values of a record. Those of an inner object are named as in rx.level."""
    for key, inner in value.items() if isinstance(value, dict) else ():
        if isinstance(inner, dict):
            yield from _flattened(inner, f"{name}{key}.")
        else:
            yield name + key, inner


def _has_number(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value
    return any(map(_has_number, islice(inner, HEAD_ROWS))) if _is_nested(value) else is_number(_cell(value))


def _tables_in(value: Any, name: str, context: dict[str, str]) -> Iterator[tuple[str, list[Any]]]:
    """The lists of records, each under its path of keys. The single values round them go into `context`."""
    if isinstance(value, list) and any(map(_is_nested, value)):
        yield name, value
    elif isinstance(value, dict):
        records, used = _records_in(value)
        if records:
            yield name, records
        for key in (key for key in value if key not in used):
            yield from _tables_in(value[key], f"{name}.{key}" if name else key, context)
    else:
        context[name] = _cell(value)


def _records_in(value: dict[str, Any]) -> tuple[list[Any], set[str]]:
    """The records that an object holds other than as a list of them, and the keys that they take up."""
    names, rows = value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [names, *rows], {"columns", "data", "index"}
    inner = list(value.values())
    if len(inner) > 1 and all(isinstance(v, dict) and v and not any(map(_is_nested, v.values())) for v in inner):
        labels = list(dict.fromkeys(chain.from_iterable(inner)))
        if all(map(str.isdigit, labels)) and all(len(column) == len(labels) for column in inner):
            return [{key: column[label] for key, column in value.items()} for label in labels], set(value)
        if set(labels).intersection(*inner):
            return [{"(key)": key} | record for key, record in value.items()], set(value)
    lists = {key: v for key, v in value.items() if isinstance(v, list) and not any(map(_is_nested, v))}
    lengths = {key: len(column) for key, column in lists.items() if _has_number(column)}
    if len(lengths) < 2:
        return [], set()
    if len(set(lengths.values())) > 1:
        return [ValueError(f"the lists of numbers differ in length: {describe(lengths)}")], set(lengths)
    columns = {key: column for key, column in lists.items() if len(column) == max(lengths.values())}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], set(columns)


def _chosen(tables: dict[str, list[Any]], path: Path, wanted: str | int | None) -> list[Any]:
    numeric = [name for name, records in tables.items() if _has_number(records)]
    if wanted is None:
        found, cause = numeric or list(tables)[:1], f"{len(numeric)} lists hold numbers"
    else:
        found = numeric[wanted - 1 : wanted] if isinstance(wanted, int) else [wanted] * (wanted in tables)
        cause = f"there is no list {describe(wanted)}"
    if tables and len(found) != 1:
        names = ", ".join(map(describe, numeric[:12]))
        raise fault(path, None, f"{cause}; choose from {names} with {option('sheet')}, by name or number")
    if found and isinstance(error := tables[found[0]][0], Exception):
        raise fault(path, None, str(error))
    return tables[found[0]] if found else []


def record_table(
    records: Iterator[tuple[int, Any]],
    path: Path,
    most_rows: int,
    notes: Iterable[str] = (),
    constants: dict[str, str] | None = None,
) -> Table:
    """Objects, or lists of which the first may hold the names, each with its line or number."""
    first = list(islice(records, HEAD_ROWS))
    records, keys, is_keyed = chain(first, records), dict[str, None](), True
    names = next((record for _, record in first if isinstance(record, list)), [])
    if names and not any(isinstance(record, dict) for _, record in first):
        if is_keyed := all(type(name) is str and not is_number(name) for name in names):
            records = ((RecordNumber(n - 1) if isinstance(n, RecordNumber) else n, r) for n, r in [*records][1:])
        names = names if is_keyed else list(map(str, range(len(names))))
        records = ((n, _named(names, record)) for n, record in records)

    def rows() -> Iterator[Row]:
        yield from (Row(_NOTE_LINE, [], True, note) for note in notes)
        for line, record in records:
            flaw = "" if isinstance(record, dict) else f"{describe(record)} is not a record like the others"
            flaw = _cause(record) if isinstance(record, Exception) else flaw
            for values in _receptions(dict(_flattened(record)) | (constants or {})):
                keys.update(dict.fromkeys(values))
                limits.check_limit(f"{path}: the number of keys", len(keys), _KEYS)
                yield Row(line, [_cell(values.get(key)) for key in keys], False, "", flaw)

    return Table(path, rows(), None, keys if is_keyed else None, most_rows)


def _named(names: list[str], values: Any) -> Any:
    if isinstance(values, list) and not len(values) == len(names) == len(set(names)):
        return ValueError(f"there are {len(values)} values here but {len(set(names))} columns")
    return dict(zip(names, values, strict=True)) if isinstance(values, list) else values


def _receptions(values: dict[str, Any]) -> list[dict[str, Any]]:
    """A record that lists the gateways that heard it, each with its level, is a row for each of them.

    In a known format, what the sender measured itself gives way to what they did.
    """
    for name in (lists := {name: value for name, value in values.items() if isinstance(value, list)}):
        heard = [dict(_flattened(item, f"{name}.")) for item in lists[name]]
        if name.endswith(_GATEWAYS):
            values = {key: value for key, value in values.items() if understand(key).kinds.keys().isdisjoint(_HEARD)}
        if any(map(is_reading, chain(*heard))) and not any(map(is_reading, values)):
            return [values | reception for reception in heard]
    return [values]
