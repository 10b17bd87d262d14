"""Forests, calibrations and scenes as JSON files, and scenes of rasters as zip archives."""

from __future__ import annotations

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._files import formats
from pyforest._files.formats import FOREST_FIELDS, FOREST_FORMAT, SCENE_FORMAT, added_fields


def forest_bytes(fields: Mapping[str, Any]) -> bytes:
    """The file's content."""
    content = {name: None if fields[name] == math.inf else fields[name] for name in FOREST_FIELDS}
    head = {"format": FOREST_FORMAT, "version": formats.FOREST_VERSION}
    return (json.dumps(head | content | added_fields(fields), indent=2) + "\n").encode()


def calibration_bytes(settings: Mapping[str, Any], forest: Mapping[str, Any]) -> bytes:
    """The file's content."""
    content = {"format": formats.CALIBRATION_FORMAT, "version": formats.CALIBRATION_VERSION, **settings}
    content["forest"] = {name: forest[name] for name in formats.CALIBRATED_FOREST_FIELDS} | added_fields(forest)
    return (json.dumps(content, indent=2) + "\n").encode()


def scene_bytes(content: Mapping[str, Any]) -> bytes:
    """The file's content, with a line for each forest, each stand and each column of a profile."""

    def in_lines(value: Any) -> str:
        if isinstance(value, dict):
            return "{" + ",".join(f"\n    {json.dumps(key)}: {json.dumps(value[key])}" for key in value) + "\n  }"
        if isinstance(value, list):
            return "[" + ",".join(f"\n    {json.dumps(item)}" for item in value) + "\n  ]"
        return json.dumps(value)

    head = {"format": SCENE_FORMAT, "version": formats.SCENE_VERSION}
    text = (
        "{" + ",".join(f'\n  "{key}": {in_lines(part)}' for key, part in {**head, **content}.items()) + "\n}\n"
    ).encode()
    limits.check_limit("the size in bytes of the scene's file", len(text), limits.FILE_BYTES)  # Or it could not be read
    return text


def raster_scene_bytes(fields: Mapping[str, Any], layers: Mapping[str, NDArray[Any]]) -> bytes:
    """A zip archive of the fields as JSON, and of each layer's bare values. One scene always gives the same bytes."""
    rows, columns = layers["canopy_m"].shape
    formats.check_saved_cells(rows * columns)
    head = {"format": formats.RASTER_SCENE_FORMAT, "version": formats.RASTER_SCENE_VERSION}
    head |= {"rows": rows, "columns": columns, "layers": list(layers), **fields}
    members: dict[str, Any] = {formats.RASTER_SCENE_HEAD: json.dumps(head, indent=2) + "\n"}
    for name, layer in layers.items():
        members[name] = np.ascontiguousarray(layer, formats.RASTER_SCENE_LAYERS[name][0]).data.cast("B")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()
