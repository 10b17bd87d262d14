"""What every picture shares: its axes, line styles and file formats."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core.validate import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
LABELS = {
    "depth_m": "depth (m)",
    "angle_deg": "angle from the source (degrees)",
    "loss_db": "loss in excess of free space (dB)",
}

# Each curve has its own dash pattern, so that none depends on colour.
_STYLES: tuple[tuple[str, Any], ...] = (
    ("#000000", "solid"),
    ("#0072B2", (0, (6, 2))),
    ("#D55E00", (0, (6, 2, 1, 2))),
    ("#009E73", (0, (1, 1.5))),
    ("#CC79A7", (0, (4, 1.5, 1, 1.5, 1, 1.5))),
    ("#8C6D1F", (0, (12, 3))),
)

COVER_COLOURS = {"water": "#8EC5EA", "buildings": "#5A4E4E"}


def line_style(index: int) -> dict[str, Any]:
    """Keywords for `Axes.plot` that set a curve apart from the others."""
    colour, dashes = _STYLES[index % len(_STYLES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.6}


def new_figure(rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.5, 4.8)) -> Figure:
    """A figure with gridded axes. It is made without pyplot, so it needs no display and no closing."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, dpi=110, layout="constrained")
    figure.subplots(rows, columns)
    for axes in figure.axes:
        axes.grid(visible=True, alpha=0.3)
    return figure


def new_chart(title: str, x_label: str, y_label: str, **more: Any) -> tuple[Figure, Axes]:
    """A figure with one pair of labelled axes. `more` are their other properties."""
    (axes,) = (figure := new_figure()).axes
    axes.set(xlabel=x_label, ylabel=y_label, **more)
    set_title(axes, title)
    return figure, axes


def add_legend(figure: Figure) -> Figure:
    """Below the axes, where it hides no curve."""
    entries = len(figure.axes[0].get_legend_handles_labels()[1])
    columns = entries if entries <= 4 else 3
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, handlelength=3.2, fontsize=9)
    return figure


def set_title(axes: Axes, text: str) -> None:
    """A title that stays text, whatever dollar signs a user's file name holds."""
    axes.set_title(text, parse_math=False, fontsize=11, wrap=True)


def decibels(power: ArrayLike) -> FloatArray:
    """10 log10 of a power; minus infinity where it is zero or negative, which leaves a gap in a curve."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(np.maximum(power, 0.0)))


def picture_format(path: Path) -> str:
    """The format that a file's name asks for."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise ValueError(f"a picture's name must end in one of .{', .'.join(FORMATS)}, got {str(path)!r}")
    return suffix


def picture_bytes(figure: Figure, path: Path) -> bytes:
    """The figure in the format of a file's name."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=picture_format(path))
    return buffer.getvalue()
