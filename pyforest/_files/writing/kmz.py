"""Pins and a painted map as a KMZ file, for Google Earth."""

from __future__ import annotations

import html
import io
import math
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from pyforest._core.projection import GLOBE, outline, reproject, to_globe
from pyforest._files.writing.pins import COLOURS, Pin

Pixels = NDArray[np.uint8]

_LEAST_PIXELS, _MOST_PIXELS = 800, 4096
"""Along the longer side. A viewer would blur the cells of a smaller image, and may refuse a larger."""
_OVERLAY, _LEGEND = "files/map.png", "files/legend.png"


def kmz_bytes(
    title: str, pins: Sequence[Pin], crs: str, painted: tuple[Pixels, bytes] | None = None, bounds_m: Any = None
) -> bytes:
    """`painted` is red, green, blue and opacity by [y, x], with row 0 southmost, and a legend's PNG file."""
    root, pictures = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2"), {}
    document = _add(root, "Document", {"name": title, "open": 1})
    if painted is not None:
        image, box = in_degrees(painted[0], bounds_m, crs)
        pictures = {_OVERLAY: png_bytes(image), _LEGEND: painted[1]}
        _add(document, "GroundOverlay", {"name": "Coverage", "Icon": {"href": _OVERLAY}, "LatLonBox": box})
        legend = _add(document, "ScreenOverlay", {"name": "Legend", "Icon": {"href": _LEGEND}})
        for tag in ("overlayXY", "screenXY"):
            ElementTree.SubElement(legend, tag, x="0", y="1", xunits="fraction", yunits="fraction")
    for pin in (pin for pin in pins if pin.places_m):
        places = zip(pin.on_globe(crs), pin.places_m, strict=True)
        text = " ".join(f"{east:.8f},{north:.8f},{place[2]:.2f}" for (east, north), place in places)
        is_line, colour = len(pin.places_m) > 1, "ff" + bytes.fromhex(COLOURS[pin.kind][1:])[::-1].hex()
        style = {"LineStyle": {"color": colour, "width": 3}} if is_line else {"IconStyle": {"color": colour}}
        shape = {"extrude": int(not is_line), "altitudeMode": "relativeToGround", "coordinates": text}
        # A viewer takes a description as HTML.
        about = {"name": pin.name, "description": html.escape(pin.words), "Style": style}
        _add(document, "Placemark", about | {"LineString" if is_line else "Point": shape})
    ElementTree.indent(root)

    kml = ElementTree.tostring(root, "UTF-8", xml_declaration=True)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
        for name, content in ({"doc.kml": kml} | pictures).items():
            member = zipfile.ZipInfo(name)  # It has a fixed date, so one map gives one file.
            member.external_attr = 0o644 << 16
            files.writestr(member, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def png_bytes(image: Pixels) -> bytes:
    """Row 0 is its top."""
    from matplotlib.image import imsave

    imsave(png := io.BytesIO(), image, format="png", origin="upper")
    return png.getvalue()


def _add(parent: ElementTree.Element, tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag)
    if isinstance(content, dict):
        for item in content.items():
            _add(element, *item)
    else:
        element.text = str(content)
    return element


def in_degrees(
    colours: Pixels, bounds_m: Sequence[float], crs: str, *, is_mercator: bool = False
) -> tuple[Pixels, dict[str, float]]:
    """An image whose rows follow parallels, from the north, and its box. Across 180 degrees, east is over 180."""
    latitudes, longitudes = map(np.asarray, to_globe(crs, *outline(bounds_m)))
    longitudes = np.unwrap(longitudes, period=360)
    if abs(longitudes[-1] - longitudes[0]) > 180:
        raise ValueError("this map holds a pole, so it cannot be laid out in latitude and longitude; save it as .tif")
    longitudes += 360 * (longitudes.min() < -180)
    box = {"north": latitudes.max(), "south": latitudes.min(), "east": longitudes.max(), "west": longitudes.min()}
    rows, columns = colours.shape[:2]
    cell_m = (bounds_m[2] - bounds_m[0]) / columns
    spans = np.array([np.ptp(latitudes), np.ptp(longitudes) * math.cos(math.radians(latitudes.mean()))])
    longer = np.clip(1.5 * 111_700 * spans.max() / cell_m, _LEAST_PIXELS, _MOST_PIXELS)
    height, width = np.ceil(longer * spans / spans.max()).astype(int)

    image, framed = np.empty((height, width, 4), np.uint8), np.pad(colours, ((1, 1), (1, 1), (0, 0)))
    across = np.linspace(box["west"], box["east"], 2 * width + 1)[1::2]
    down = np.linspace(box["north"], box["south"], 2 * height + 1)
    if is_mercator:  # A web map stretches an image evenly in its own northing.
        top, foot = np.arcsinh(np.tan(np.radians(down[[0, -1]])))
        down = np.degrees(np.arctan(np.sinh(np.linspace(top, foot, len(down)))))
    for line, latitude in zip(image, down[1::2], strict=True):
        x, y = reproject(GLOBE, crs, across, latitude)
        row, column = (y - bounds_m[1]) / cell_m + 1, (x - bounds_m[0]) / cell_m + 1
        line[:] = framed[np.clip(row, 0, rows + 1).astype(int), np.clip(column, 0, columns + 1).astype(int)]
    return image, box
