"""How a map or a network is shown: as a picture, in Google Earth, or on a web page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.plausible import THRESHOLD
from pyforest._core.validate import FloatArray, as_path, flag, real_scalar
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.geotiff import remove_side_cars
from pyforest._files.writing.kmz import kmz_bytes
from pyforest._files.writing.pins import COLOURS, MEANINGS, Pin, mast_pins
from pyforest._files.writing.web_page import page_bytes
from pyforest._plots.coverage import checked_colour_range, class_legend, draw_coverage, paint_overlay
from pyforest._scene.chance import GOOD, MARGINAL, SPREAD_DB, chance_of
from pyforest._site.geometry import Bounds
from pyforest._site.site import AnySite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWN = (".kmz", ".html")
NEEDS_THRESHOLD = "a map of good, marginal and none needs threshold_dbm= (--threshold-dbm), and a budget"
_OFF_THE_SCALE_DB = 1e4
_CLASSES = {"good": 120, "marginal": 140, "none": 70, "unknown": 120}
"""With their opacities."""


class MapView(NamedTuple):
    """A map's cells, and what goes round them."""

    site: AnySite
    bounds_m: Bounds
    masts_m: Mapping[str, Sequence[float]]
    cells: dict[str, Any]
    """The keywords that `draw_coverage` and `paint_overlay` share."""
    best_server: Any = None
    points: Sequence[Pin] = ()
    parts: Callable[[], Mapping[str, MapView]] = dict
    """Each mast's own view, if there are several."""

    def value_at(self, position_m: FloatArray) -> float:
        """That of the cell which holds a place, or NaN outside the map."""
        (low, high), values = np.reshape(self.bounds_m, (2, 2)), self.cells["values"]
        column, row = np.floor((position_m[:2] - low) / (high - low) * values.shape[::-1]).astype(int)
        return float(values[row, column]) if 0 <= row < len(values) and 0 <= column < values.shape[1] else np.nan

    def figure(self, **style: Any) -> Figure:
        around = {"bounds_m": self.bounds_m, "masts_m": self.masts_m, "best_server": self.best_server}
        around["points_m"] = [(pin.name, *pin.places_m[0][:2]) for pin in self.points if pin.places_m]
        return draw_coverage(**self._styled(**style), **around, **self.site.picture(self.bounds_m))

    def file(self, path: Path, *, spread_db: float = SPREAD_DB, classes: bool = False, **style: Any) -> bytes:
        """A KMZ or a web page, by its name."""
        crs, pins, title = placed_crs(self.site), [*mast_pins(self.masts_m), *self.points], self.cells["title"]
        styled, is_page = self._styled(**style), path.suffix.lower() == ".html"
        if not (is_page or flag("classes", classes)):
            return kmz_bytes(title, pins, crs, paint_overlay(**styled), self.bounds_m)
        if (threshold_dbm := styled["threshold"]) is None:
            raise ValueError(NEEDS_THRESHOLD)
        if not is_page:
            legend = class_legend(title, {MEANINGS[kind]: COLOURS[kind] for kind in _CLASSES}, styled["credit"])
            return kmz_bytes(title, pins, crs, (self._classes(threshold_dbm, spread_db), legend), self.bounds_m)
        views = {"Coverage": self} | {f"{name} alone": view for name, view in self.parts().items()}
        layers = {name: (view._classes(threshold_dbm, spread_db), view.bounds_m) for name, view in views.items()}
        notes = [f"A prediction, for a radio that needs {threshold_dbm:g} dBm. Grey is not known.", styled["credit"]]
        return page_bytes(title, pins, crs, layers, list(filter(None, notes)))

    def _classes(self, threshold_dbm: float, spread_db: float) -> NDArray[np.uint8]:
        chance = chance_of(self.cells["values"], np.where(self.cells["no_answer"], np.inf, 0), threshold_dbm, spread_db)
        palette = np.array(
            [[*bytes.fromhex(COLOURS[kind][1:]), opacity] for kind, opacity in _CLASSES.items()], np.uint8
        )
        colours = palette[np.select([chance >= GOOD, chance >= MARGINAL, chance >= 0], [0, 1, 2], 3)]
        colours[self.cells["beyond_reach"]] = 0
        return colours

    def _styled(self, threshold_dbm: Any, colour_range_db: Any, credit: str | None) -> dict[str, Any]:
        if threshold_dbm is not None and not self.cells["higher_is_better"]:
            raise ValueError("threshold_dbm is a received level, so it needs budget_db")
        threshold = None if threshold_dbm is None else real_scalar("threshold_dbm", threshold_dbm, THRESHOLD)
        ends = checked_colour_range(colour_range_db)
        return self.cells | {"threshold": threshold, "colour_range": ends, "credit": credit}


def shown_cells(level: FloatArray, error_db: FloatArray, by_wave: bool, *, is_loss: bool = False) -> dict[str, Any]:
    """The values to draw. With the wave, an infinite error marks a loss past the bound, which is only very weak."""
    values = np.where(np.isinf(error_db) & by_wave, -_OFF_THE_SCALE_DB, level)
    return {"values": -values if is_loss else values, "no_answer": np.isinf(error_db) & (not by_wave)}


def for_how_long(availability: float | None) -> str:
    """The words that follow the name of a level."""
    return "" if availability is None else f" for {100 * availability:.10g}% of the time"


def is_drawn(path: Path) -> bool:
    """Whether a map's file is for Google Earth or a browser."""
    return path.suffix.lower() in DRAWN


def placed_crs(site: AnySite) -> str:
    """The projection that puts a site on the globe."""
    if site.crs is None:
        remedy = "make it from rasters that have a projection, or save it as .tif or .csv"
        raise ValueError(
            f"a .kmz, .html or .geojson file needs latitudes and longitudes, and this scene has none; {remedy}"
        )
    return site.crs


def save_map(
    path: Any, overwrite: bool, geotiff: Callable[[], bytes], view: Callable[[], MapView], **style: Any
) -> None:
    """Write a KMZ or a web page if the name asks for one, and otherwise a GeoTIFF."""
    path, overwrite = as_path(path), flag("overwrite", overwrite)
    for name in (
        name
        for name, value in style.items()
        if value is not None and name not in ("spread_db", "classes") and not is_drawn(path)
    ):
        raise ValueError(f"{name} is for the picture in a .kmz or .html file; a GeoTIFF holds only numbers")
    write_files({path: view().file(path, **style) if is_drawn(path) else geotiff()}, overwrite=overwrite)
    remove_side_cars(path)
