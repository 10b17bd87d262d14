"""The eigenvalues of each harmonic in the complex plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.validate import ComplexArray
from pyforest._plots.canvas import add_legend, line_style, new_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = (
    ("steady", "o", slice(0, 1)),
    ("first harmonic", "s", slice(1, 2)),
    ("higher harmonics", ".", slice(2, None)),
)


def draw_eigenvalues(roots: ComplexArray, title: str) -> Figure:
    """Draw one marker a root. `roots` has a row for each harmonic."""
    note = "\none root is infinite and is not drawn" if np.isinf(roots).any() else ""
    parts = "real part of s (dimensionless)", "imaginary part of s (dimensionless)"
    figure, axes = new_chart(f"Roots of eq. (1-52): {title}{note}", *parts)
    for index, (label, marker, harmonics) in enumerate(_MARKERS):
        shown = roots[harmonics][np.isfinite(roots[harmonics])]
        if shown.size:
            colour = line_style(index)["color"]
            axes.plot(shown.real, shown.imag, marker, label=label, fillstyle="none", color=colour, zorder=5 - index)
    return add_legend(figure)
