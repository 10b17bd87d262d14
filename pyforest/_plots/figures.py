"""The dissertation's pictures, other than the received pulse."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import add_legend, decibels, line_style, new_chart
from pyforest._plots.pulse import POWER_AXIS, TIME_AXIS, draw_powers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_LABEL = 60


def incident_train(time: FloatArray, power: FloatArray, title: str) -> Figure:
    """Fig. 1-3."""
    figure, axes = new_chart(title, TIME_AXIS, "power over its mean (linear)", xmargin=0)
    axes.plot(time, power, **line_style(0))
    return figure


def basis_functions(nodes: FloatArray, hats: Sequence[FloatArray], title: str) -> Figure:
    """Fig. 1-4. Each hat is drawn where it is not zero, and neighbours differ in their dashes."""
    figure, axes = new_chart(title, "direction cosine μ (dimensionless)", "basis function fₙ(μ) (dimensionless)")
    for n, hat in enumerate(hats):
        support = slice(max(n - 1, 0), n + 2)
        axes.plot(nodes[support], hat[support], **line_style(n % 3))
        if n not in (1, 2, len(hats) - 3, len(hats) - 2):  # The nodes crowd at each end.
            axes.text(nodes[n], 1.02, f"$f_{{{n}}}$", horizontalalignment="center", fontsize=8)
    axes.set(xlim=(-1.05, 1.05), ylim=(0, 1.1))
    return figure


def scan_family(angle: FloatArray, totals: Mapping[str, FloatArray], title: str) -> Figure:
    """Figs. 2-1 to 2-3."""
    figure, axes = new_chart(title, "scan angle (rad)", POWER_AXIS, xmargin=0)
    for index, (label, total) in enumerate(totals.items()):
        axes.plot(angle, decibels(total), label=label, **line_style(index))
    return add_legend(figure)


def convergence(
    passes: FloatArray, runs: Mapping[str, FloatArray], title: str, note: str, quantity: str, truth: float
) -> Figure:
    """Figs. 2-6 to 2-8."""
    figure, axes = _runs(passes, runs, title, note, f"{quantity} (dimensionless)")
    axes.axhline(truth, label=f"truth: {truth:g}", **line_style(3))
    return add_legend(figure)


def falling_cost(passes: FloatArray, runs: Mapping[str, FloatArray], title: str, note: str) -> Figure:
    """Fig. 2-9."""
    figure, axes = _runs(passes, runs, title, note, "sum of squared differences (dB²)")
    axes.set_yscale("log")
    return add_legend(figure)


def published_fit(
    angle: FloatArray,
    powers: Mapping[str, FloatArray],
    title: str,
    note: str,
    points: tuple[FloatArray, FloatArray] | None,
    label: str,
) -> Figure:
    """Figs. 2-10 to 2-12, with any points of the user's: radians and dB."""
    figure, axes = new_chart(f"{title}\n{note}", "scan angle (degrees)", POWER_AXIS, xmargin=0)
    draw_powers(axes, np.degrees(angle), powers)
    shown = decibels(powers["total"])
    if points is not None:
        axes.plot(np.degrees(points[0]), points[1], "o", color="black", fillstyle="none", label="points")
        axes.margins(x=0.02)
        shown = np.r_[shown, points[1]]
    axes.set_ylim(shown.min() - 10, shown.max() + 3)
    add_legend(figure)
    if points is not None:
        # Set afterwards: a legend would hide a label that starts with "_", and typeset one with "$".
        text = "".join(c if c.isprintable() else "?" for c in label)
        text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        figure.legends[0].get_texts()[-1].set(text=text, parse_math=False)
    return figure


def _runs(
    passes: FloatArray, runs: Mapping[str, FloatArray], title: str, note: str, quantity: str
) -> tuple[Figure, Axes]:
    figure, axes = new_chart(f"{title}\n{note}", "passes completed", quantity, xmargin=0.02)
    for index, (label, values) in enumerate(runs.items()):
        (line,) = axes.plot(passes, values, label=f"{label}: ends at {values[-1]:.4g}", **line_style(index))
        line.set(marker="os"[index % 2], markersize=4, fillstyle="none")
    return figure, axes
