"""The dissertation's picture of a received pulse train."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pyforest._plots.canvas import decibels, line_style, new_figure, set_title
from pyforest._validate import FloatArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPAN_DB = 90


def draw_thesis_pulse(time: FloatArray, powers: Mapping[str, FloatArray], title: str) -> Figure:
    """Draw "total", "coherent", "forward" and "background", and "exact" if it is there."""
    figure = new_figure()
    (axes,) = figure.axes
    labels = {
        "total": "total",
        "coherent": "coherent",
        "forward": "narrow lobe",
        "background": "background",
        "exact": "converged total",
    }
    curves = {name: decibels(np.abs(powers[name]) if name == "forward" else powers[name]) for name in powers}
    for index, (name, label) in enumerate(labels.items()):
        if name in curves:
            axes.plot(time, curves[name], label=label, **line_style(index))
    if (powers["forward"] < 0).any():
        axes.fill_between(
            time,
            0,
            1,
            where=(powers["forward"] < 0).tolist(),
            transform=axes.get_xaxis_transform(),
            facecolor="0.93",
            edgecolor="0.75",
            hatch="//",
            linewidth=0,
            label="narrow lobe negative: its size is drawn",
        )
    peak = curves["total"].max()
    if np.isfinite(peak):
        axes.set_ylim(max(axes.get_ylim()[0], peak - _SPAN_DB), peak + 5)
        title = f"{title}\npeak of the total: {peak:.2f} dB"
    axes.margins(x=0)
    axes.set_xlabel("normalised time t' (mean free times)")
    axes.set_ylabel("power relative to no forest (dB)")
    set_title(axes, title)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, handlelength=3.2)
    return figure
