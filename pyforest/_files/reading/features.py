"""Outlines and points from local files of GeoJSON, KML, KMZ, GPX, shapefile and GeoPackage."""

from __future__ import annotations

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.optional import optional_module
from pyforest._core.projection import reproject
from pyforest._files.reading.messages import fault
from pyforest._files.reading.raster_file import local_path

_JSON, _XML = rb"(\xef\xbb\xbf)?\s*\{", rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*?>\s*)*<(\w+:)?"
STARTS = {
    ".geojson": _JSON,
    ".json": _JSON,
    ".kml": _XML + b"kml",
    ".kmz": b"PK",
    ".gpx": _XML + b"gpx",
    ".shp": b"\0\0\x27\x0a",
    ".gpkg": b"SQLite format 3",
}
"""How each kind begins. GDAL goes by the content, and some kinds that it knows can point elsewhere."""
_VERTICES = "route_points", "track_points"
"""These layers of a GPX file repeat its lines."""
_LARGEST_KML = 100_000_000
_LINKED_CRS = rb'(?i)"crs"\s*:\s*\{[^}]*"(href|url)"'


class Features(NamedTuple):
    """One layer of a file."""

    shapes: NDArray[Any]
    """As shapely has them, with None for a feature that has no place."""
    fields: dict[str, NDArray[Any]]
    """By their names in lower case."""


def read_features(name: Any, crs: str | None) -> list[Features]:
    """Every layer, in the coordinates of `crs`. A layer with no projection is taken to be in those."""
    pyogrio, shapely = optional_module("pyogrio", "maps"), optional_module("shapely", "maps")
    path, found = local_path(name), []
    try:
        source = _source(path)
        layers = enumerate(pyogrio.list_layers(source))
        for layer in (number for number, (name, kind) in layers if kind and name not in _VERTICES):
            about, _, shapes, columns = pyogrio.raw.read(source, layer=layer, force_2d=True, datetime_as_string=True)
            shapes, own = shapely.from_wkb(shapes, on_invalid="fix"), about["crs"]
            if own is not None and crs is None:
                raise fault(path, None, "it has a projection, and the rasters have none; name theirs with crs= (--crs)")
            if own is not None and crs is not None:
                shapes = shapely.transform(shapes, lambda xy, own=own: np.column_stack(reproject(own, crs, *xy.T)))
            found.append(Features(shapes, dict(zip(map(str.lower, about["fields"]), columns, strict=True))))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, zipfile.BadZipFile, zlib.error) as error:
        raise fault(path, None, f"this file is damaged or cut short ({error})") from None
    return found


def _source(path: Path) -> str | bytes:
    start = STARTS[path.suffix.lower()]
    with path.open("rb") as file:
        content = file.read(-1 if start is _JSON else 4096)
    if not re.match(start, content):
        raise fault(path, None, f"it does not begin as a {path.suffix} file does; save it again, in UTF-8")
    if re.search(_LINKED_CRS, content):
        raise fault(path, None, "its projection is a link, which is not followed; save it in latitude and longitude")
    if start == STARTS[".kmz"]:
        with zipfile.ZipFile(path) as archive:
            inner = [one for one in archive.infolist() if one.filename.lower().endswith(".kml")]
            content = archive.read(inner[0]) if inner and inner[0].file_size <= _LARGEST_KML else b""
        if not re.match(STARTS[".kml"], content):
            raise fault(path, None, "it holds no KML file of up to 100 MB")
        return content
    return "GeoJSON:" * (start is _JSON) + str(path.absolute())
