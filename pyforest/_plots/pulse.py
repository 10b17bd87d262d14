"""The dissertation's picture of a received pulse train."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import add_legend, decibels, line_style, new_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TIME_AXIS = "normalised time t' (mean free times)"
POWER_AXIS = "power relative to no forest (dB)"

_LABELS = {
    "total": "total",
    "coherent": "coherent",
    "forward": "narrow lobe",
    "background": "background",
    "diffuse": "diffuse",
    "exact": "converged total",
}
# The total often coincides with one of its parts, whose dashes show only on a wide, pale line.
_STYLES = {"total": {"color": "0.68", "linewidth": 4.0}, "exact": line_style(0), "diffuse": line_style(2)}
_SPAN_DB, _WIDEST_SPAN_DB = 90, 130


def draw_powers(axes: Axes, x: FloatArray, powers: Mapping[str, FloatArray]) -> None:
    """The total and its parts in dB. A negative narrow lobe is drawn by its size."""
    for index, (name, label) in enumerate(_LABELS.items()):
        if name in powers:
            power = np.abs(powers[name]) if name == "forward" else powers[name]
            axes.plot(x, decibels(power), label=label, **(_STYLES.get(name) or line_style(index)))


def draw_thesis_pulse(time: FloatArray, powers: Mapping[str, FloatArray], title: str) -> Figure:
    """Draw "total", "coherent", "forward" and "background", and "exact" if it is there."""
    peak = float(decibels(powers["total"].max()))
    floor, note = peak - _SPAN_DB, f"\npeak of the total: {peak:.2f} dB" if np.isfinite(peak) else ""
    figure, axes = new_chart(title + note, TIME_AXIS, POWER_AXIS, xmargin=0)
    draw_powers(axes, time, powers)
    if (powers["forward"] < 0).any():
        hatching: dict[str, Any] = {"facecolor": "0.95", "edgecolor": "0.8", "hatch": "//", "linewidth": 0}
        hatching |= {"transform": axes.get_xaxis_transform(), "label": "narrow lobe negative: its size is drawn"}
        axes.fill_between(time, 0, 1, (powers["forward"] < 0).tolist(), **hatching)
        negative_lobe = float(decibels(-powers["forward"].min()))
        floor = max(min(floor, negative_lobe - 10), peak - _WIDEST_SPAN_DB)
    if np.isfinite(peak):
        axes.set_ylim(max(axes.get_ylim()[0], floor), peak + 5)
    return add_legend(figure)
