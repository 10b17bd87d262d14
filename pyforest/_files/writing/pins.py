"""Named places and the lines between them, as every kind of map file shows them; and as GeoJSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyforest._core.projection import to_globe

GEOJSON_STAMP = {"format": "pyforest-links", "version": 1}
COLOURS = {"good": "#1A9850", "marginal": "#FDB338", "none": "#B2182B", "unknown": "#8C8C8C", "mast": "#1F4E9C"}

MEANINGS = {
    "good": "Good: it should work, 9 times in 10 or better",
    "marginal": "Marginal: it may work, so test it on the spot",
    "none": "None: it is unlikely to work",
    "unknown": "Not known",
    "mast": "A mast",
}


class Pin(NamedTuple):
    """One place, or a line between two."""

    name: str
    places_m: Sequence[Sequence[float]]
    """x, y and the height above the ground."""
    kind: str
    """One of `COLOURS`."""
    words: str = ""
    facts: Mapping[str, Any] = {}

    def on_globe(self, crs: str) -> list[list[float]]:
        """The longitude and the latitude of each place."""
        latitudes, longitudes = to_globe(crs, *np.reshape(self.places_m, (-1, 3)).T[:2])
        return np.round(np.column_stack([longitudes, latitudes]), 8).tolist()


def mast_pins(masts_m: Mapping[str, Sequence[float]]) -> list[Pin]:
    """From each name's x, y and height."""
    return [Pin(name, [place], "mast", f"{place[2]:g} m above the ground") for name, place in masts_m.items()]


def geojson_bytes(title: str, pins: Sequence[Pin], crs: str) -> bytes:
    """JSON has no NaN or infinity, so those are null. So is the geometry of a pin with no place."""
    features = []
    for pin in pins:
        places = pin.on_globe(crs)
        kind, coordinates = ("Point", places[0]) if len(places) == 1 else ("LineString", places)
        shape = {"type": kind, "coordinates": coordinates} if places else None
        facts = {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in pin.facts.items()}
        about = {"name": pin.name, "kind": pin.kind} | facts
        features.append({"type": "Feature", "geometry": shape, "properties": about})
    content = {"type": "FeatureCollection", "name": title, "pyforest": GEOJSON_STAMP, "features": features}
    return json.dumps(content, ensure_ascii=False, indent=1).encode()
