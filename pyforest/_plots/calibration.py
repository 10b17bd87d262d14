"""A calibration's residuals on the map, beside its measured and modelled losses."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import new_figure, set_title
from pyforest._plots.coverage import draw_canopy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN = 0.06


def view_of(ground_m: FloatArray) -> tuple[float, float, float, float]:
    """A square about some points: west, south, east and north."""
    low, high = ground_m.min(axis=0), ground_m.max(axis=0)
    (x, y), half = ((low + high) / 2).tolist(), float((high - low).max()) * (0.5 + _MARGIN)
    return x - half, y - half, x + half, y + half


def draw_calibration(
    positions_m: FloatArray,
    measured_db: FloatArray,
    modelled_db: FloatArray,
    at_least: NDArray[np.bool_],
    *,
    title: str,
    mast_m: FloatArray,
    view_m: tuple[float, float, float, float],
    **site: Any,
) -> Figure:
    """A bound that the model meets is drawn with no error."""
    figure = new_figure(1, 2, size=(13, 6.4))
    map_axes, loss_axes = figure.axes
    keys = draw_canopy(map_axes, view_m, **site)
    residual = measured_db - modelled_db
    residual = np.where(at_least, np.maximum(residual, 0), residual)
    reach = max(float(np.percentile(np.abs(residual), 98)), 1.0)
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "edgecolors": "#222222", "zorder": 5}
    style |= {"linewidths": 0.5, "s": float(np.clip(10_000 / len(residual), 8, 40))}
    for chosen, marker, label in ((at_least, "^", "at least this loss"), (~at_least, "o", "measured")):
        if chosen.any():
            style |= {"c": residual[chosen], "marker": marker}
            map_axes.scatter(positions_m[chosen, 0], positions_m[chosen, 1], **style)
            dots = loss_axes.scatter(modelled_db[chosen], measured_db[chosen], **style)
            keys += loss_axes.plot([], [], marker, color="white", markeredgecolor="#222222", label=label)
    figure.colorbar(dots, ax=loss_axes, extend="both", label="measured less modelled (dB)")
    keys += map_axes.plot(*mast_m, "*", color="#FFD400", markeredgecolor="black", markersize=16, zorder=6, label="mast")
    middle = float(np.median(measured_db))
    keys.append(loss_axes.axline((middle, middle), slope=1, color="#555555", linewidth=1, label="no error"))
    loss_axes.set(xlabel="modelled path loss, with the offset (dB)", ylabel="measured path loss (dB)")
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), fontsize=9, frameon=False)
    set_title(map_axes, "Residuals: red where the loss is more than modelled")
    set_title(loss_axes, "Measured against modelled")
    figure.suptitle(title, parse_math=False, wrap=True)
    return figure
