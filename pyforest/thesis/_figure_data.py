"""The numbers behind each kind of figure. The first column is the abscissa."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyforest.thesis._capture import capture
from pyforest.thesis._cases import CAPTURE_DEVIATIONS, CAPTURE_START, Case
from pyforest.thesis._eigenvalues import eigenvalues
from pyforest.thesis._power import SCAN_ANGLES, pulse_power, scan_power

Curves: TypeAlias = dict[str, NDArray[Any]]


def _pulse(cases: tuple[Case, ...]) -> Curves:
    (case,) = cases
    return dict(vars(pulse_power(case.period, *case.forest, order=case.order)))


def _train(cases: tuple[Case, ...]) -> Curves:
    """The incident train is the coherent power at the forest's edge."""
    curves = _pulse(cases)
    return {"time": curves["time"], "power": curves["coherent"]}


def _basis(cases: tuple[Case, ...]) -> Curves:
    """Each hat at the nodes. With no scattering, the roots of (1-52) are the inward nodes."""
    inward = eigenvalues(1.0, 0.0, 0.0, harmonics=1)[0].real
    nodes = np.r_[-inward[::-1], inward]
    return {"mu": nodes} | {f"f_{n}": hat for n, hat in enumerate(np.eye(len(nodes)))}


def _family(cases: tuple[Case, ...]) -> Curves:
    angle = np.arange(-150, 151) / 500
    totals = {case.column: np.asarray(scan_power(*case.forest, angle).total) for case in cases}
    return {"angle_rad": angle} | totals


def _scan(cases: tuple[Case, ...]) -> Curves:
    (case,) = cases
    angle = np.radians(np.arange(-150, 151) / 10)
    return {"angle_rad": angle} | vars(scan_power(*case.forest, angle))


def _capture(cases: tuple[Case, ...]) -> Curves:
    """The start, then the best after each pass, on a synthetic scan without noise."""
    curves = {}
    for case in cases:
        synthetic_db = 10 * np.log10(scan_power(*case.forest, SCAN_ANGLES).total)
        run = capture(SCAN_ANGLES, synthetic_db, CAPTURE_START, CAPTURE_DEVIATIONS, candidates=case.candidates)
        start = dict(zip(("depth", "albedo", "alpha", "cost"), (*CAPTURE_START, run.start_cost), strict=True))
        curves[case.column] = np.r_[start[case.subject], run.history[case.subject]]
    return {"passes": np.arange(len(run.history) + 1)} | curves


_KINDS: dict[str, Callable[[tuple[Case, ...]], Curves]] = {
    "train": _train,
    "basis": _basis,
    "pulse": _pulse,
    "family": _family,
    "capture": _capture,
    "fit": _scan,
    "check": _scan,
}


def compute_curves(cases: tuple[Case, ...]) -> Curves:
    """The columns of the figure that these rows describe."""
    return _KINDS[cases[0].kind](cases)
