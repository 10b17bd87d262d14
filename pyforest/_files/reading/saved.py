"""Saved forests and scenes, from their JSON files, and scenes of rasters from their zip archives."""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._core.errors import FileFormatError, LimitError
from pyforest._core.validate import describe, whole_number
from pyforest._files import formats
from pyforest._files.formats import FOREST_FIELDS, FOREST_FORMAT, FOREST_VERSION, SCENE_FORMAT, SCENE_VERSION
from pyforest._files.reading.messages import fault
from pyforest._files.reading.text import read_text

_Made = TypeVar("_Made")

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError, OSError)


def load_forest(path: Any, make: Callable[..., _Made]) -> _Made:
    """What `make` builds from the file's fields."""
    stamp = FOREST_FORMAT, FOREST_VERSION
    return parse_saved(read_text(path), path, "a saved forest", *stamp, lambda content: make(**_forest_fields(content)))


def read_scene(path: Any, make: Callable[[dict[str, Any]], _Made]) -> _Made:
    """What `make` builds from the file's forests and stands."""
    return parse_saved(read_text(path), path, "a scene", SCENE_FORMAT, SCENE_VERSION, make)


def parse_saved(
    text: str, path: Any, kind: str, form: str, version: int, make: Callable[[dict[str, Any]], _Made]
) -> _Made:
    """If `make` refuses the content, the error names the file."""
    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
        if not isinstance(content, dict) or content.pop("format", None) != form:
            raise ValueError(f'not {kind}: it lacks "format": "{form}"')
        found = content.pop("version", None)
        if isinstance(found, bool) or found not in range(1, version + 1):
            raise ValueError(f"the format version is {describe(found)}, but this release reads versions 1 to {version}")
        return make(content)
    except json.JSONDecodeError as error:
        raise FileFormatError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise FileFormatError(f"{path}: not {kind}: it is nested too deeply") from None
    except ValueError as error:
        raise (LimitError if isinstance(error, LimitError) else FileFormatError)(f"{path}: {error}") from None


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Of two values for one key, Python would keep the last in silence."""
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError(f"the key {describe(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return found


def check_fields(kind: str, fields: Any, names: Sequence[str], optional: Sequence[str] = ()) -> None:
    """Refuse an object that lacks one of these fields, or has another that is not optional."""
    if not isinstance(fields, dict):
        raise ValueError(f"{kind} must be an object with {', '.join(names)}, got {describe(fields)}")
    for name in [*names, *fields]:
        if name not in fields:
            raise ValueError(f"{name} is missing")
        if name not in (*names, *optional):
            raise ValueError(f"{describe(name)} is not a field of {kind}")


def _forest_fields(content: dict[str, Any]) -> dict[str, Any]:
    check_fields("a forest", content, FOREST_FIELDS, formats.ADDED_FOREST_FIELDS)
    for name, value in content.items():
        if isinstance(value, list):
            raise ValueError(f"{name} must be a single value, got a list")
    return content | {"thickness_m": math.inf} if content["thickness_m"] is None else content


def is_archive(path: Path) -> bool:
    """A pipe is not looked at, as it could not be read again."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def read_raster_scene(path: Path, make: Callable[[dict[str, Any], dict[str, NDArray[Any]]], _Made]) -> _Made:
    """What `make` builds from the file's fields, and its layers by name."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if formats.RASTER_SCENE_HEAD not in archive.namelist():
                    raise fault(path, None, f"not a scene: it is a zip archive with no {formats.RASTER_SCENE_HEAD}")
                head = archive.getinfo(formats.RASTER_SCENE_HEAD)
                limits.check_limit(f"{path}: the size in bytes of {head.filename}", head.file_size, limits.FILE_BYTES)
                text, stamp = archive.read(head).decode(), (formats.RASTER_SCENE_FORMAT, formats.RASTER_SCENE_VERSION)
                return parse_saved(text, path, "a scene", *stamp, lambda fields: make(fields, _layers(archive, fields)))
        except _DAMAGE as error:
            raise fault(path, None, f"this archive is damaged or cut short ({error}); save the scene again") from None


def _layers(archive: zipfile.ZipFile, fields: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Takes the fields that describe the layers out of `fields`."""
    rows, columns = (whole_number(name, fields.pop(name, None), 1, 2**31) for name in ("rows", "columns"))
    formats.check_saved_cells(rows * columns)
    names, layers = fields.pop("layers", None), {}
    if not isinstance(names, list) or not all(name in list(formats.RASTER_SCENE_LAYERS) for name in names):
        raise ValueError(f'"layers" must be a list of some of {", ".join(formats.RASTER_SCENE_LAYERS)}')
    for name in names:
        stored, extra = formats.RASTER_SCENE_LAYERS[name]
        kind, shape = np.dtype(stored), (rows + extra, columns + extra)
        if name not in archive.namelist() or archive.getinfo(name).file_size != kind.itemsize * shape[0] * shape[1]:
            raise ValueError(f"the layer {name} is missing, or does not hold {shape[0]:,} by {shape[1]:,} values")
        layers[name] = np.frombuffer(archive.read(name), kind).astype(kind.newbyteorder("="), copy=False).reshape(shape)
    return layers
