"""A capture: the scan beside its fitted curve, and the course of the search."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import LABELS, decibels, line_style, new_figure, set_title
from pyforest._plots.pulse import POWER_AXIS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_capture(
    scan: tuple[FloatArray, FloatArray],
    fitted: tuple[FloatArray, FloatArray],
    start: FloatArray,
    start_cost: float,
    history: np.recarray[Any, Any],
    name: str,
) -> Figure:
    """`scan` is (radians, dB), and `fitted` is (radians, linear power)."""
    figure = new_figure(2, 2, size=(9.5, 6.8))
    scan_axes, cost_axes, depth_axes, share_axes = figure.axes

    scan_axes.plot(np.degrees(fitted[0]), decibels(fitted[1]), label="captured forest", **line_style(1))
    scan_axes.plot(np.degrees(scan[0]), scan[1], "o", color="black", markersize=3.5, label="scan")
    scan_axes.set(xlabel=LABELS["angle_deg"], ylabel=POWER_AXIS)
    scan_axes.legend(loc="upper right", fontsize=9)
    set_title(scan_axes, name)

    best = history[-1]
    passes = np.arange(len(history) + 1)
    cost = np.r_[start_cost, history.cost]
    cost_axes.plot(passes, cost, **line_style(0))
    cost_axes.set_yscale("log" if cost.min() > 0 else "linear")
    set_title(cost_axes, f"cost {best.cost:.3g}")
    depth_axes.plot(passes, np.r_[start[0], history.depth], **line_style(0))
    set_title(depth_axes, f"z' = {best.depth:.4g}")
    share_axes.plot(passes, np.r_[start[1], history.albedo], label="albedo W", **line_style(1))
    share_axes.plot(passes, np.r_[start[2], history.alpha], label="forward fraction α", **line_style(2))
    share_axes.set_ylim(0, 1)
    share_axes.legend(fontsize=9, handlelength=3.2)
    set_title(share_axes, f"W = {best.albedo:.4g}, α = {best.alpha:.4g}")
    labels = ("best cost so far", "normalised depth z' (mean free paths)", "fraction")
    for axes, label in zip(figure.axes[1:], labels, strict=True):
        axes.set(xlabel="pass (0 is the start)", ylabel=label)
        axes.locator_params(axis="x", integer=True)
    return figure
