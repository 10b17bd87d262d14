"""A fit's data, curves and residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyforest._errors import held_warnings
from pyforest._plots.canvas import line_style, new_figure, set_title
from pyforest._plots.links import LABELS
from pyforest._validate import FloatArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyforest._fit.problem import Problem
    from pyforest._fit.result import FitResult

_MARKERS = "os^DvP"
# Columns of the geometry.
_DEPTH, _ANGLE = 0, 2


def draw_fit(result: FitResult, problem: Problem) -> Figure:
    """Against depth or angle, whichever takes more values, with a curve for each setting of the rest."""
    columns = np.array(np.broadcast_arrays(*vars(problem.geometry).values()))
    along = _ANGLE if len(np.unique(columns[_ANGLE])) > len(np.unique(columns[_DEPTH])) else _DEPTH
    settings, group = np.unique(np.delete(columns, along, axis=0).T, axis=0, return_inverse=True)
    x, group = columns[along], group.ravel()
    figure = new_figure(2, size=(7.5, 6.2))
    top, bottom = figure.axes
    top.get_gridspec().set_height_ratios([5, 2])  # type: ignore[union-attr]
    bottom.sharex(top)

    has_curves = len(settings) <= len(_MARKERS)
    for index, setting in enumerate(settings if has_curves else settings[:1]):
        style = line_style(index)
        marks = {"marker": _MARKERS[index], "s": 24 if len(x) < 300 else 6, "linewidths": 0.9}
        marks |= {"facecolors": "none", "edgecolors": style["color"], "alpha": 1 if len(x) < 300 else 0.4}
        chosen = ((group == index) | (not has_curves)) & ~problem.censored
        name = f", {_describe(setting, settings, along)}" if has_curves and len(settings) > 1 else ""
        top.scatter(x[chosen], problem.loss_db[chosen], label=f"measured{name}", **marks)  # type: ignore[arg-type]
        bottom.scatter(x[chosen], result.residual_db[chosen], **marks)  # type: ignore[arg-type]
        if has_curves:
            grid = np.linspace(x.min(), x.max(), 200)
            values = setting.tolist()
            values.insert(along, grid)
            with held_warnings():
                loss = result.forest.loss_db(**dict(zip(vars(problem.geometry), values, strict=True)))
            top.plot(grid, loss + result.offset_db, label=f"fit{name}", **style)
        else:
            top.scatter(x, problem.loss_db - result.residual_db, marker="x", s=16, color="#D55E00", label="fit")
    if problem.censored.any():
        hidden = problem.censored
        top.scatter(x[hidden], problem.loss_db[hidden], marker="2", color="0.3", label="at the noise floor")

    bottom.axhline(0, color="0.3", linewidth=0.8)
    top.set_ylabel(LABELS["loss_db"])
    bottom.set_ylabel("measured − fit (dB)")
    bottom.set_xlabel(LABELS["angle_deg" if along == _ANGLE else "depth_m"])
    open_ = f"\nundetermined: {', '.join(result.undetermined)}" if result.undetermined else ""
    set_title(top, f'Fit under model "{problem.model}": RMS error {result.rms_db:.2f} dB{open_}')
    figure.legend(loc="outside lower center", ncols=min(max(len(settings), 2), 3), frameon=False, handlelength=3)
    return figure


def _describe(setting: FloatArray, settings: FloatArray, along: int) -> str:
    """The values that set one curve apart from the others."""
    forms = ["{:g} m", "beam {:g}°", "{:g}°", "incidence {:g}°"]
    del forms[along]
    varies = (settings != setting).any(axis=0)
    return ", ".join(form.format(value) for form, value, shown in zip(forms, setting, varies, strict=True) if shown)
