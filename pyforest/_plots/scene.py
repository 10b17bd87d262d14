"""A link through a scene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyforest._plots.canvas import COVER_COLOURS, decibels, new_figure, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_View = Mapping[str, Any]
_ARRIVAL_SPAN_DB = 30
_FIELD_DB = (-6, 60)
_ARROW_SHARE = 0.12
_ENDS = (("transmitter", "^", "#D55E00"), ("receiver", "o", "#0072B2"))
_TREES, _ZONE = "#00B060", "#0090FF"


def draw_link(sides: Sequence[_View], plan: _View, delays: _View | None, arrival: _View | None, title: str) -> Figure:
    """`sides` are the whole path and perhaps a close-up. They and the plan hold a grid's edges `x` and `y`."""
    figure = new_figure(size=(13, 8))
    figure.clear()
    upper, lower = figure.subfigures(2, height_ratios=(5, 4), squeeze=False)[:, 0]
    side_axes = upper.subplots(1, len(sides), width_ratios=(2, 1)[: len(sides)], squeeze=False)[0]
    for axes, side, name in zip(side_axes, sides, ("From the side", "What is most in the way"), strict=False):
        image = _draw_side(axes, side)
        set_title(axes, name)
    upper.colorbar(image, ax=side_axes, label="coherent loss in excess of free space (dB)", extend="max", pad=0.01)
    upper.legend(*side_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    for close in sides[1:]:
        corners = close["x"][[0, -1, -1, 0, 0]], close["y"][[0, 0, -1, -1, 0]]
        side_axes[0].plot(*corners, color="0.3", linewidth=0.7, zorder=3)
    plan_axes, delay_axes, arrival_axes = lower.subplots(1, 3, width_ratios=(3.6, 4, 5))
    _draw_plan(plan_axes, plan)
    for axes, view, draw, name in (
        (delay_axes, delays, _draw_delays, "Delay profile"),
        (arrival_axes, arrival, _draw_arrivals, "Diffuse power by direction of arrival"),
    ):
        if view is None:
            axes.set_axis_off()
        else:
            draw(axes, view)
            set_title(axes, f"{name} (rough)")
    figure.suptitle(title)
    return figure


def _show(axes: Axes, values: Any, x: Any, y: Any, **style: Any) -> AxesImage:
    return axes.imshow(values, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), aspect="auto", **style)


def _draw_side(axes: Axes, view: _View) -> AxesImage:
    x, y, forest, line = view["x"], view["y"], view["forest"], view["line"]
    low, high = _FIELD_DB
    field = np.clip(view["field"], low, high)
    image = _show(axes, field, x, y, cmap="magma_r", vmin=low, vmax=high, interpolation="bilinear")
    axes.fill_between(x, y[0], view["ground"], color="#B8A48A", linewidth=0, zorder=2.1)
    if (is_built := view["roofs"] > view["ground"]).any():
        colour = COVER_COLOURS["buildings"]
        axes.fill_between(x, view["ground"], view["roofs"], is_built, color=colour, zorder=2.1, label="buildings")
    if 0 < forest.sum() < forest.size:
        axes.contour((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, forest, [0.5], colors=_TREES, linewidths=1.5)
        axes.plot([], [], color=_TREES, label="trees")
    axes.plot(x, line, color=_ZONE, linestyle=":", linewidth=1.2, zorder=2.2, label="straight line")
    for sign, label in ((1, "first Fresnel zone"), (-1, None)):
        axes.plot(x, line + sign * view["radius"], color=_ZONE, linewidth=1.2, zorder=2.2, label=label)
    _draw_ends(axes, view)
    axes.set(xlabel="distance from the transmitter (m)", ylabel="elevation (m)" if y[0] else "height (m)")
    return image


def _draw_plan(axes: Axes, view: _View) -> None:
    if (trees := np.ma.masked_less_equal(view["trees"], 0)).count():
        image = _show(axes, trees, view["x"], view["y"], cmap="Greens", vmin=0, vmax=1.4 * trees.max())
        axes.figure.colorbar(image, ax=axes, label="height of the trees (m)").ax.set_ylim(0, trees.max())
    axes.contourf(view["x"][1::2], view["y"][1::2], view["roofs"], [0.1, 1e6], colors=[COVER_COLOURS["buildings"]])
    axes.plot(*zip(*view["ends"], strict=True), color=_ZONE, linestyle=":")
    _draw_ends(axes, view)
    axes.set(xlabel="east (m), with north up the page", aspect="equal", yticks=[])
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=3)
    set_title(axes, "From above" + "; arrows are beams" * any(view["aims"]))


def _draw_ends(axes: Axes, view: _View) -> None:
    x, y = view["x"], view["y"]
    spans = np.array([np.ptp(x), np.ptp(y)])
    for (name, marker, colour), place, aim in zip(_ENDS, view["ends"], view["aims"], strict=True):
        if not x[0] <= place[0] <= x[-1]:
            continue
        axes.plot(*place, marker, color=colour, markeredgecolor="white", markersize=9, label=name, zorder=4)
        if aim is not None and any(aim):
            tip = place + _ARROW_SHARE * np.array(aim) / np.linalg.norm(aim / spans)
            axes.annotate("", tip, place, arrowprops={"arrowstyle": "->", "color": colour, "linewidth": 2})
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def _draw_delays(axes: Axes, view: _View) -> None:
    edges, level, direct = view["edges"], decibels(view["power"]), decibels(view["direct"])
    axes.stairs(
        level, edges, baseline=None, color="black", label=f"diffuse, in bins of {float(f'{edges[1]:.2g}'):g} ns"
    )
    if direct > level.max() - 40:
        axes.plot(0, direct, "D", color="#D55E00", label="coherent")
    axes.set(xlabel="delay after the direct path (ns)", ylabel="power, relative to free space (dB)")
    axes.set_ylim(max(axes.get_ylim()[0], level.max() - 50), max(level.max(), float(direct)) + 8)
    axes.grid(visible=True, alpha=0.3)
    axes.locator_params(axis="x", nbins=4)
    axes.legend(loc="upper right", fontsize=9)


def _draw_arrivals(axes: Axes, view: _View) -> None:
    azimuth, elevation, level = view["azimuth"], view["elevation"], decibels(view["intensity"])
    image = _show(axes, np.maximum(level, -_ARRIVAL_SPAN_DB), azimuth, elevation, cmap="magma", vmin=-_ARRIVAL_SPAN_DB)
    axes.figure.colorbar(image, ax=axes, label="power per steradian, over its peak (dB)")
    if view["gain"].min() < 0.5 < view["gain"].max():
        axes.contour(azimuth, elevation, view["gain"], [0.5], colors=_ZONE, linewidths=1.5)
        axes.plot([], [], color=_ZONE, label="receiver's beam at half power")
    axes.plot(0, view["tx_elevation"], "+", color=_TREES, markersize=10, markeredgewidth=1.5, label="transmitter")
    axes.set(xlabel="azimuth to the right of the transmitter (degrees)", ylabel="elevation (degrees)")
    axes.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 30))
    axes.legend(loc="lower left", fontsize=9)
