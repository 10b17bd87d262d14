"""A forest as a JSON file. Every later release must go on reading every version written here."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

from pyforest._errors import FileFormatError
from pyforest._files.atomic import as_path, write_files
from pyforest._files.text import read_text
from pyforest._forest import Forest
from pyforest._validate import describe, flag

_FORMAT = "pyforest-forest"
_VERSION = 1
_FIELDS = [field.name for field in dataclasses.fields(Forest)]


def forest_bytes(forest: Forest) -> bytes:
    """The file's content. JSON has no infinity, so a half-space has a null thickness."""
    content = {"format": _FORMAT, "version": _VERSION} | {name: getattr(forest, name) for name in _FIELDS}
    if math.isinf(forest.thickness_m):
        content["thickness_m"] = None
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def save_forest(forest: Forest, path: Any, *, overwrite: bool) -> None:
    """Write the file."""
    write_files({as_path(path): forest_bytes(forest)}, overwrite=flag("overwrite", overwrite))


def load_forest(path: Any) -> Forest:
    """Read the file, or say what is wrong with it."""
    text = read_text(as_path(path))
    try:
        return _forest_from(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise FileFormatError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise FileFormatError(f"{path}: not a saved forest: it is nested too deeply") from None
    except ValueError as error:
        raise FileFormatError(f"{path}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise ValueError(f"{describe(name)} is given twice")
        content[name] = value
    return content


def _forest_from(content: Any) -> Forest:
    if not isinstance(content, dict) or content.pop("format", None) != _FORMAT:
        raise ValueError(f'not a saved forest: it lacks "format": "{_FORMAT}"')
    version = content.pop("version", None)
    if isinstance(version, bool) or version != _VERSION:
        raise ValueError(f"the format version is {describe(version)}, but this release reads version {_VERSION}")
    if missing := [name for name in _FIELDS if name not in content]:
        raise ValueError(f"{missing[0]} is missing")
    for name, value in content.items():
        if name not in _FIELDS:
            raise ValueError(f"{describe(name)} is not a field of a forest")
        if isinstance(value, list):
            raise ValueError(f"{name} must be a single value, got a list")
    if content["thickness_m"] is None:
        content["thickness_m"] = math.inf
    return Forest(**content)
