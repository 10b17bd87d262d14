"""Where one more node would hear all of a network's masts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyforest._core.projection import to_globe
from pyforest._core.results import Record
from pyforest._core.validate import FloatArray
from pyforest._scene.coverage import Coverage

_APART = 0.1
"""As a share of the side of the area that hears every mast. Nearer places are the same site over again."""


@dataclass(frozen=True, eq=False)
class Relay(Record):
    """One of `Network.relays`.

    Attributes
    ----------
    position_m : ndarray
        A cell's centre, at the height of the map's receiver.
    latitude_deg, longitude_deg : float or None
        The same place, if the scene has a projection.
    margin_db : float
        The least of `margins_db`. It is negative if some mast is not heard.
    margins_db : dict
        The level over the threshold, by the mast's name.
    """

    position_m: FloatArray
    latitude_deg: float | None
    longitude_deg: float | None
    margin_db: float
    margins_db: dict[str, float]


def best_relays(margins_db: Mapping[str, FloatArray], grid: Coverage, count: int) -> list[Relay]:
    """The cell whose weakest mast is strongest; then the next that is well apart from it, and so on."""
    weakest, found = np.min(list(margins_db.values()), axis=0), list[Relay]()
    apart_m = max(_APART * np.sqrt(np.isfinite(weakest).sum()), 1.5) * grid.cell_m
    while len(found) < count and np.isfinite(weakest).any():
        row, column = cell = np.unravel_index(np.nanargmax(weakest), weakest.shape)
        x, y = float(grid.x_m[column]), float(grid.y_m[row])
        latitude, longitude = (None, None) if grid.crs is None else map(float, to_globe(grid.crs, x, y))
        margins = {name: float(margin[cell]) for name, margin in margins_db.items()}
        found.append(Relay(np.array([x, y, grid.height_m]), latitude, longitude, float(weakest[cell]), margins))
        weakest[np.hypot(grid.x_m - x, grid.y_m[:, np.newaxis] - y) < apart_m] = np.nan
    return found
