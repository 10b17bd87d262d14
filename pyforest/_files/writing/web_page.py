"""Painted maps and pins over a street map, as one web page."""

from __future__ import annotations

import base64
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyforest._core.optional import optional_module
from pyforest._files.writing.kmz import Pixels, in_degrees, png_bytes
from pyforest._files.writing.pins import COLOURS, MEANINGS, Pin

_HEAD = """<meta name="generator" content="pyforest-page 1"><style>
html, body { margin: 0 }
#legend { position: fixed; left: 8px; bottom: 26px; z-index: 999; max-width: min(340px, calc(100vw - 36px));
  padding: 6px 10px; border-radius: 6px; background: #fffffff0; font: 13px/1.45 sans-serif }
#legend i { display: inline-block; width: 12px; height: 12px; margin-right: 6px; border-radius: 6px }
#legend small { color: #555 }
</style>"""


def page_bytes(
    title: str,
    pins: Sequence[Pin],
    crs: str,
    layers: Mapping[str, tuple[Pixels, Sequence[float]]] | None = None,
    notes: Sequence[str] = (),
) -> bytes:
    """Each layer has its colours, as for a KMZ, and its bounds. The first is shown at the start."""
    folium = optional_module("folium", "maps")
    page = folium.Map(control_scale=False)
    page.default_js = [script for script in page.default_js if script[0] in ("leaflet", "jquery")]
    page.default_css = [sheet for sheet in page.default_css if sheet[0] == "leaflet_css"]
    corners: list[tuple[float, float]] = []

    def placed(latitude: float, longitude: float) -> tuple[float, float]:
        """On the side of 180 degrees that the first place is on."""
        corners.append((latitude, longitude + 360 * round((corners[0][1] - longitude) / 360 if corners else 0)))
        return corners[-1]

    for number, (name, (colours, bounds_m)) in enumerate((layers or {}).items()):
        image, box = in_degrees(colours, bounds_m, crs, is_mercator=True)
        url = "data:image/png;base64," + base64.b64encode(png_bytes(image)).decode()
        ends = [placed(float(box["south"]), float(box["west"])), placed(float(box["north"]), float(box["east"]))]
        folium.raster_layers.ImageOverlay(url, ends, name=_text(name), show=not number).add_to(page)
    for pin in sorted((pin for pin in pins if pin.places_m), key=lambda pin: (-len(pin.places_m), pin.kind == "mast")):
        places, colour = [placed(north, east) for east, north in pin.on_globe(crs)], COLOURS[pin.kind]
        words: dict[str, Any] = {"tooltip": _text(pin.name)}
        words["popup"] = folium.Popup(f"<b>{_text(pin.name)}</b><br>{_text(pin.words)}", max_width=260)
        if places[1:]:
            folium.PolyLine(places, color=colour, weight=2 if pin.kind == "none" else 4, **words).add_to(page)
        else:
            paint = {"color": "white", "weight": 2, "fill_color": colour, "fill_opacity": 1}
            folium.CircleMarker(places[0], radius=10 if pin.kind == "mast" else 7, **paint, **words).add_to(page)
    if layers:
        folium.LayerControl().add_to(page)
    page.fit_bounds([np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()], padding=(20, 20), max_zoom=17)

    shown = {pin.kind for pin in pins} | ({"good", "marginal", "none"} if layers else set())
    keys = [f'<i style="background: {COLOURS[kind]}"></i>{words}' for kind, words in MEANINGS.items() if kind in shown]
    lines = [f"<b>{_text(title)}</b>", *keys, *(f"<small>{_text(note)}</small>" for note in notes)]
    root = page.get_root()
    root.header.add_child(folium.Element(f"<title>{_text(title)}</title>{_HEAD}"))
    root.html.add_child(folium.Element(f'<div id="legend">{"<br>".join(lines)}</div>'))
    return str(root.render()).encode()


def _text(text: str) -> str:
    """It passes through a template, a script and HTML, and character references mean nothing to the first two."""
    return re.sub(r"[^\w .,:;%()-]", lambda found: f"&#{ord(found[0])};", text)
