"""How a map or a network is shown: as a picture, or in Google Earth."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyforest._core.validate import FINITE, FloatArray, as_path, flag, real_scalar
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.geotiff import remove_side_cars
from pyforest._files.writing.kmz import kmz_bytes
from pyforest._files.writing.pins import Pin, mast_pins
from pyforest._plots.coverage import checked_colour_range, draw_coverage, paint_overlay
from pyforest._site.geometry import Bounds
from pyforest._site.site import AnySite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OFF_THE_SCALE_DB = 1e4


class MapView(NamedTuple):
    """A map's cells, and what goes round them."""

    site: AnySite
    bounds_m: Bounds
    masts_m: Mapping[str, Sequence[float]]
    cells: dict[str, Any]
    """The keywords that `draw_coverage` and `paint_overlay` share."""
    best_server: Any = None
    points: Sequence[Pin] = ()

    def value_at(self, position_m: FloatArray) -> float:
        """That of the cell which holds a place, or NaN outside the map."""
        (low, high), values = np.reshape(self.bounds_m, (2, 2)), self.cells["values"]
        column, row = np.floor((position_m[:2] - low) / (high - low) * values.shape[::-1]).astype(int)
        return float(values[row, column]) if 0 <= row < len(values) and 0 <= column < values.shape[1] else np.nan

    def figure(self, **style: Any) -> Figure:
        around = {"bounds_m": self.bounds_m, "masts_m": self.masts_m, "best_server": self.best_server}
        around["points_m"] = [(pin.name, *pin.places_m[0][:2]) for pin in self.points if pin.places_m]
        return draw_coverage(**self._styled(**style), **around, **self.site.picture(self.bounds_m))

    def kmz(self, **style: Any) -> bytes:
        crs, pins = placed_crs(self.site), [*mast_pins(self.masts_m), *self.points]
        return kmz_bytes(self.cells["title"], pins, crs, paint_overlay(**self._styled(**style)), self.bounds_m)

    def _styled(self, threshold_dbm: Any, colour_range_db: Any, credit: str | None) -> dict[str, Any]:
        if threshold_dbm is not None and not self.cells["higher_is_better"]:
            raise ValueError("threshold_dbm is a received level, so it needs budget_db")
        threshold = None if threshold_dbm is None else real_scalar("threshold_dbm", threshold_dbm, FINITE)
        ends = checked_colour_range(colour_range_db)
        return self.cells | {"threshold": threshold, "colour_range": ends, "credit": credit}


def shown_cells(level: FloatArray, error_db: FloatArray, by_wave: bool, *, is_loss: bool = False) -> dict[str, Any]:
    """The values to draw. With the wave, an infinite error marks a loss past the bound, which is only very weak."""
    values = np.where(np.isinf(error_db) & by_wave, -_OFF_THE_SCALE_DB, level)
    return {"values": -values if is_loss else values, "no_answer": np.isinf(error_db) & (not by_wave)}


def for_how_long(availability: float | None) -> str:
    """The words that follow the name of a level."""
    return "" if availability is None else f" for {100 * availability:.10g}% of the time"


def is_kmz(path: Path) -> bool:
    """Whether a map's file is for Google Earth."""
    return path.suffix.lower() == ".kmz"


def placed_crs(site: AnySite) -> str:
    """The projection that puts a site on the globe."""
    if site.crs is None:
        remedy = "make it from rasters that have a projection, or save it as .tif or .csv"
        raise ValueError(f"a .kmz or .geojson file needs latitudes and longitudes, and this scene has none; {remedy}")
    return site.crs


def save_map(
    path: Any, overwrite: bool, geotiff: Callable[[], bytes], view: Callable[[], MapView], **style: Any
) -> None:
    """Write a KMZ if the name asks for one, and otherwise a GeoTIFF."""
    path, overwrite = as_path(path), flag("overwrite", overwrite)
    for name in (name for name, value in style.items() if value is not None and not is_kmz(path)):
        raise ValueError(f"{name} is for the picture in a .kmz file; a GeoTIFF holds only numbers")
    write_files({path: view().kmz(**style) if is_kmz(path) else geotiff()}, overwrite=overwrite)
    remove_side_cars(path)
