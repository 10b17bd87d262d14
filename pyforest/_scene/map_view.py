"""How a map or a network is shown: as a picture, in Google Earth, or on a web page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.plausible import THRESHOLD
from pyforest._core.validate import Bounds, FloatArray, as_path, flag, optional_scalar
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.geotiff import remove_side_cars
from pyforest._files.writing.kmz import kmz_bytes
from pyforest._files.writing.pins import COLOURS, MEANINGS, Pin, mast_pins
from pyforest._files.writing.web_page import page_bytes
from pyforest._plots.coverage import MapCells, checked_colour_range, class_legend, draw_coverage, paint_overlay
from pyforest._scene.chance import GOOD, MARGINAL, chance_of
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
    cells: MapCells
    best_server: Any = None
    points: Sequence[Pin] = ()
    parts: Callable[[], Mapping[str, MapView]] = dict
    """Each mast's own view, if there are several."""

    def value_at(self, position_m: FloatArray) -> float:
        """That of the cell which holds a place, or NaN outside the map."""
        (low, high), values = np.reshape(self.bounds_m, (2, 2)), self.cells.values
        column, row = np.floor((position_m[:2] - low) / (high - low) * values.shape[::-1]).astype(int)
        return float(values[row, column]) if 0 <= row < len(values) and 0 <= column < values.shape[1] else np.nan

    def styled(self, threshold_dbm: Any, colour_range_db: Any, credit: str | None) -> MapView:
        """With these arguments of `Coverage.plot`."""
        if threshold_dbm is not None and not self.cells.higher_is_better:
            raise ValueError("threshold_dbm is a received level, so it needs budget_db")
        threshold = optional_scalar("threshold_dbm", threshold_dbm, THRESHOLD)
        ends = checked_colour_range(colour_range_db)
        return self._replace(cells=self.cells._replace(threshold=threshold, colour_range=ends, credit=credit))

    def figure(self) -> Figure:
        points_m = [(pin.name, pin.places_m[0][0], pin.places_m[0][1]) for pin in self.points if pin.places_m]
        site = self.site.picture(self.bounds_m)
        return draw_coverage(self.cells, self.bounds_m, self.masts_m, self.best_server, points_m, **site)

    def file(self, path: Path, spread_db: float, classes: bool) -> bytes:
        """A KMZ or a web page, by its name."""
        crs, pins, title = placed_crs(self.site), [*mast_pins(self.masts_m), *self.points], self.cells.title
        is_page = path.suffix.lower() == ".html"
        if not (is_page or flag("classes", classes)):
            return kmz_bytes(title, pins, crs, paint_overlay(self.cells), self.bounds_m)
        if (threshold_dbm := self.cells.threshold) is None:
            raise ValueError(NEEDS_THRESHOLD)
        if not is_page:
            legend = class_legend(title, {MEANINGS[kind]: COLOURS[kind] for kind in _CLASSES}, self.cells.credit)
            return kmz_bytes(title, pins, crs, (self._classes(threshold_dbm, spread_db), legend), self.bounds_m)
        views = {"Coverage": self} | {f"{name} alone": view for name, view in self.parts().items()}
        layers = {name: (view._classes(threshold_dbm, spread_db), view.bounds_m) for name, view in views.items()}
        notes = [f"A prediction, for a radio that needs {threshold_dbm:g} dBm. Grey is not known.", self.cells.credit]
        return page_bytes(title, pins, crs, layers, list(filter(None, notes)))

    def _classes(self, threshold_dbm: float, spread_db: float) -> NDArray[np.uint8]:
        chance = chance_of(self.cells.values, np.where(self.cells.no_answer, np.inf, 0), threshold_dbm, spread_db)
        palette = [[*bytes.fromhex(COLOURS[kind][1:]), opacity] for kind, opacity in _CLASSES.items()]
        colours = np.array(palette, np.uint8)[
            np.select([chance >= GOOD, chance >= MARGINAL, chance >= 0], [0, 1, 2], 3)
        ]
        colours[self.cells.beyond_reach] = 0
        return colours


def level_cells(level: Any, error_db: Any, by_wave: bool, in_reach: Any, label: str, title: str) -> MapCells:
    """With the wave, an infinite error marks a loss past the bound, which is only very weak."""
    values, no_answer = np.where(np.isinf(error_db) & by_wave, -_OFF_THE_SCALE_DB, level), np.isinf(error_db)
    return MapCells(values, label, title, True, no_answer & (not by_wave), ~in_reach)


def is_drawn(path: Path) -> bool:
    """Whether a map's file is for Google Earth or a browser."""
    return path.suffix.lower() in DRAWN


def placed_crs(site: AnySite) -> str:
    """The projection that puts a site on the globe."""
    if site.crs is None:
        remedy = "make it from rasters that have a projection, or save it as .tif or .csv"
        cause = "a .kmz, .html or .geojson file needs latitudes and longitudes, and this scene has none"
        raise ValueError(f"{cause}; {remedy}")
    return site.crs


def save_map(
    path: Any, overwrite: bool, geotiff: Callable[[], bytes], view: Callable[[], MapView], *look: Any, **style: Any
) -> None:
    """Write a KMZ or a web page if the name asks for one, and otherwise a GeoTIFF.

    `style` is for `MapView.styled`, and `look` for `MapView.file`.
    """
    path, overwrite = as_path(path), flag("overwrite", overwrite)
    if is_drawn(path):
        content = view().styled(**style).file(path, *look)
    elif given := [name for name, value in style.items() if value is not None]:
        raise ValueError(f"{given[0]} is for the picture in a .kmz or .html file; a GeoTIFF holds only numbers")
    else:
        content = geotiff()
    write_files({path: content}, overwrite=overwrite)
    remove_side_cars(path)
