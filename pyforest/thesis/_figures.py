"""The dissertation's computed figures: their captions, data and pictures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core.results import Tabular
from pyforest._core.units import HALF_WIDTH_PER_WIDTH, LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray, describe, flag
from pyforest._forest.forest import Forest
from pyforest._models.narrow_lobe import LISTING_BEAM, LISTING_LOBE
from pyforest.thesis._capture import checked_scan
from pyforest.thesis._cases import CAPTURE_START, Case, all_cases, figure_numbers
from pyforest.thesis._figure_data import compute_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NUMBERS_IN_WORDS = "1-3, 1-4, 1-6 to 1-30, 2-1 to 2-3 and 2-6 to 2-12"

_SYMBOLS = {"period": "T'", "depth": "z'", "albedo": "W", "alpha": "α"}
_NAMES = {"depth": "normalised depth z'", "albedo": "albedo W", "alpha": "forward fraction α", "cost": "cost"}
_NOTES = {
    "capture": "A seeded run of this port: the deviations used in 1989 were not recorded.",
    "fit": "The curves are the published fit. The measurements behind it are not available.",
}


@dataclass(frozen=True, eq=False)
class ThesisFigure(Tabular):
    """One figure of the dissertation, recomputed.

    Attributes
    ----------
    number : str
        Such as ``"1-13"``.
    title, parameters : str
        What it shows, and for which case.
    note : str
        How it differs from the printed figure. Empty for most.
    data : numpy.recarray
        Named columns, the abscissa first. Power is linear, and ``forward`` keeps its sign.
    """

    number: str
    title: str
    parameters: str
    note: str
    data: np.recarray[Any, Any]

    def plot(
        self, angle: ArrayLike | None = None, power_db: ArrayLike | None = None, *, label: str = "your points"
    ) -> Figure:
        """Draw the figure. Figs. 2-10 to 2-12 can take your own points as an overlay.

        Parameters
        ----------
        angle, power_db : array_like, optional
            The points: radians from the source, and dB relative to no forest.
        label : str
            Their name in the legend.

        Returns
        -------
        matplotlib.figure.Figure
            It needs no display: call its ``savefig``.
        """
        from pyforest._plots import figures as draw
        from pyforest._plots.pulse import draw_thesis_pulse

        if not isinstance(label, str):
            raise ValueError(f"label must be text, got {describe(label)}")
        points = _checked_points(self.number, angle, power_db)
        cases = all_cases()[self.number]
        kind, subject = cases[0].kind, cases[0].subject
        title = f"Fig. {self.number}. {self.title}\n{self.parameters}"
        abscissa, *names = self.data.dtype.names
        x, curves = self.data[abscissa], {name: self.data[name] for name in names}
        if kind == "train":
            return draw.incident_train(x, curves["power"], title)
        if kind == "basis":
            return draw.basis_functions(x, list(curves.values()), title)
        if kind == "pulse":
            return draw_thesis_pulse(x, curves, title)
        if kind == "family":
            return draw.scan_family(x, {_values(case, subject): curves[case.column] for case in cases}, title)
        if kind == "fit":
            return draw.published_fit(x, curves, title, self.note, points, label)
        runs = {f"{case.candidates} candidates": curves[case.column] for case in cases}
        if subject == "cost":
            return draw.falling_cost(x, runs, title, self.note)
        return draw.convergence(x, runs, title, self.note, _NAMES[subject], getattr(cases[0], subject))


def figure(number: str, *, exact: bool = False) -> ThesisFigure:
    """Recompute a figure of the dissertation, with the constants of its listings.

    Parameters
    ----------
    number : str
        One of 1-3, 1-4, 1-6 to 1-30, 2-1 to 2-3 and 2-6 to 2-12. The others are drawings or measurements.
    exact : bool
        Give a pulse figure one more column, ``exact``: the total power from eq. (1-7) itself, converged.
    """
    if not isinstance(number, str) or number not in figure_numbers():
        raise ValueError(f"number must name a computed figure ({NUMBERS_IN_WORDS}), got {describe(number)}")
    cases = all_cases()[number]
    curves = compute_curves(cases)
    if flag("exact", exact) and cases[0].kind == "pulse":
        curves["exact"] = _converged_pulse(cases[0], curves["time"])
    data = np.rec.fromarrays(list(curves.values()), dtype=[(name, c.dtype) for name, c in curves.items()])
    return ThesisFigure(str(number), *_caption(cases), _NOTES.get(cases[0].kind, ""), data)


def _converged_pulse(case: Case, time: FloatArray) -> FloatArray:
    """With one collision a nanosecond, nanoseconds are normalised time."""
    lobe, beam = (math.degrees(width / HALF_WIDTH_PER_WIDTH) for width in (LISTING_LOBE, LISTING_BEAM))
    forest = Forest(1 / LIGHT_M_PER_NS, case.albedo, case.alpha, lobe)
    pulse = forest.pulse(case.depth * LIGHT_M_PER_NS, beamwidth_deg=beam, period_ns=case.period)
    return np.interp(time - case.depth, pulse.time_ns, pulse.total, period=case.period)


def _caption(cases: tuple[Case, ...]) -> tuple[str, str]:
    """The title and the parameters."""
    case = cases[0]
    forest = _values(case, "depth", "albedo", "alpha")
    if case.kind == "train":
        return "The incident pulse train", f"{_values(case, 'period')}, 1/e half-width T'/(4√5)"
    if case.kind == "basis":
        return "The triangular basis functions", "N = 21"
    if case.kind == "pulse":
        return (
            f"Received pulse, {('zero', 'first')[case.order]} order",
            f"{_values(case, 'period')}, {forest}",
        )
    if case.kind == "family":
        fixed = _values(case, *(name for name in ("depth", "albedo", "alpha") if name != case.subject))
        varied = ", ".join(f"{getattr(row, case.subject):g}" for row in cases)
        return (
            f"Angle scans as the {_NAMES[case.subject]} varies",
            f"{_SYMBOLS[case.subject]} = {varied}; {fixed}",
        )
    if case.kind == "fit":
        return f"Fitted scan behind {case.trees} tree{'s' * (case.trees > 1)} at 57.6 GHz", forest
    start = ", ".join(f"{value:g}" for value in CAPTURE_START)
    return f"Capture on synthetic data: {_NAMES[case.subject]}", f"truth {forest}; start ({start})"


def _values(case: Case, *names: str) -> str:
    return ", ".join(f"{_SYMBOLS[name]} = {getattr(case, name):g}" for name in names)


def _checked_points(number: str, angle: Any, power_db: Any) -> tuple[FloatArray, FloatArray] | None:
    if angle is None and power_db is None:
        return None
    if number not in (fits := figure_numbers("fit")):
        raise ValueError(f"angle and power_db can be laid over Figs. {', '.join(fits)} only, not {number}")
    return checked_scan(angle, power_db)
