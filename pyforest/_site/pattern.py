"""A maker's pattern, in the form that fortran/site/antenna.f90 takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from pyforest._core.results import Record, stored_as
from pyforest._core.units import HALF_WIDTH_PER_WIDTH
from pyforest._core.validate import FloatArray

_STEP_DEG = 0.25
_AZIMUTHS, _ELEVATIONS = (np.arange(-end - _STEP_DEG, end + 2 * _STEP_DEG, _STEP_DEG) for end in (180, 90))
AzimuthCut = Annotated[Any, len(_AZIMUTHS)]
ElevationCut = Annotated[Any, len(_ELEVATIONS)]
_HALF_POWER, _NEAR_PEAK = math.sqrt(0.5), 0.98
_LEAST_OMNI_FIELD = 0.5
"""A real omnidirectional antenna has ripples, but not of 6 dB."""


@stored_as("antenna pattern 1")
@dataclass(frozen=True, eq=False, repr=False)
class Pattern(Record):
    """Two cuts, as in `PatternFile`."""

    name: str = field(compare=False)
    horizontal: FloatArray
    vertical: FloatArray
    deepest_db: float
    gain_dbi: float | None
    roll_deg: float
    """How far its top leans to the right."""

    def __repr__(self) -> str:
        return f"<pattern of {self.name}{'' if self.gain_dbi is None else f', {self.gain_dbi:g} dBi'}>"

    @property
    def floor(self) -> float:
        return float(0.1 ** (self.deepest_db / 10))

    @cached_property
    def peak_deg(self) -> tuple[float, float]:
        """To the right of the boresight, and above it."""
        highest = (self.horizontal[self.horizontal[:, 1].argmin(), 0] + 180) % 360 - 180
        around = _fields(self.horizontal, highest + _AZIMUTHS)
        turn = highest + _lobe(_AZIMUTHS, around, _NEAR_PEAK).mean() if around.min() < _NEAR_PEAK else 0
        return float(turn), float(_lobe(_ELEVATIONS, self.upward, _NEAR_PEAK).mean())

    @cached_property
    def around(self) -> FloatArray:
        """The field by azimuth from the peak."""
        return _fields(self.horizontal, self.peak_deg[0] + _AZIMUTHS)

    @cached_property
    def upward(self) -> FloatArray:
        """The field by elevation."""
        return _fields(self.vertical, _ELEVATIONS)

    @cached_property
    def widths_deg(self) -> tuple[float, float]:
        """Of the main lobe."""
        cuts = (_AZIMUTHS, self.around, _LEAST_OMNI_FIELD), (_ELEVATIONS, self.upward, _HALF_POWER)
        across, upright = (
            max(round(float(np.ptp(_lobe(angle, cut, _HALF_POWER))), 1), 0.5) if cut.min() < least else math.inf
            for angle, cut, least in cuts
        )
        return across, upright

    @cached_property
    def spill(self) -> float:
        """The mean gain over the sphere that a Gaussian main lobe leaves out. Walks are sent anywhere to find it."""
        offsets = _AZIMUTHS, _ELEVATIONS - self.peak_deg[1]
        lobe = [np.exp(-((x / (w * HALF_WIDTH_PER_WIDTH)) ** 2)) for x, w in zip(offsets, self.widths_deg, strict=True)]
        left = np.maximum(np.outer(self.around**2, self.upward**2), self.floor) - np.outer(*lobe)
        return float(np.average(np.maximum(left, 0).mean(axis=0), weights=np.cos(np.radians(_ELEVATIONS))))

    @cached_property
    def frame(self) -> FloatArray:
        """Rows of the peak's azimuth, its right-hand side and the top, in the frame of the mount."""
        turn, roll = np.radians([self.peak_deg[0], self.roll_deg])
        turned = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
        return turned @ np.array([[1, 0, 0], [0, np.cos(roll), -np.sin(roll)], [0, np.sin(roll), np.cos(roll)]])


def _fields(cut: FloatArray, angle_deg: FloatArray) -> FloatArray:
    """A smooth curve round the circle, with no peak or null that the rows lack."""
    from scipy.interpolate import PchipInterpolator

    angle, loss = np.concatenate([cut + np.array([360 * turns, 0]) for turns in range(-2, 3)]).T
    return np.asarray(PchipInterpolator(angle, 0.1 ** (loss / 20))(angle_deg))


def _lobe(angle: FloatArray, cut: FloatArray, share: float) -> FloatArray:
    """The angles at which the field has fallen to a share, on either side of the peak that is nearest to 0."""
    cut = cut / cut.max()
    peak, edges = int(np.where(cut >= _NEAR_PEAK, np.abs(angle), math.inf).argmin()), []
    for side in (slice(peak, None, -1), slice(peak, None)):
        angles, shares = angle[side], cut[side]
        out = int((shares < share).argmax())
        edges.append(np.interp(share, shares[[out, out - 1]], angles[[out, out - 1]]) if out else angles[-1])
    return np.array(edges)
