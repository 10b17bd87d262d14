"""What a fit searches over, on scales where a step means about as much everywhere."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from pyforest._core import limits
from pyforest._core.units import LOBE

OFFSET = "offset_db"
OFFSET_BOUNDS = (-300.0, 300.0)

UNDETERMINED_RULE = (
    "The extinction or the lobe is undetermined if its interval spans more than a factor of 2, or has no end. "
    "The albedo or the forward fraction is if its interval is wider than 0.25, and the offset if wider than 6 dB."
)


@dataclass(frozen=True)
class Parameter:
    """One unknown: its search range, the range that starts are drawn from, and its scale."""

    name: str
    bounds: tuple[float, float]
    likely: tuple[float, float]
    encode: Callable[[float], float]
    _decode: Callable[[float], float]
    widest: float
    """The widest interval that counts as determined: a ratio on a logarithmic scale, else a difference."""

    def decode(self, position: float) -> float:
        """The value at a position on the search's scale."""
        low, high = self.bounds
        if not self.encode(low) < position < self.encode(high):
            return low if position <= self.encode(low) else high
        return min(max(self._decode(position), low), high)

    def is_determined(self, low: float, high: float) -> bool:
        """`UNDETERMINED_RULE`."""
        if self.encode is math.log:
            return high / low <= self.widest and self.bounds[0] < low and high < self.bounds[1]
        return high - low <= self.widest


def parameters_for(deepest_m: float) -> tuple[Parameter, ...]:
    """The forest's four parameters, then the offset."""
    highest = min(max(10.0, 1e3 / deepest_m), limits.OPTICAL_DEPTH / deepest_m / 2)
    extinction = (1e-3 / deepest_m, highest), (0.5 / deepest_m, 60 / deepest_m)
    return (
        Parameter("extinction_per_m", *extinction, math.log, math.exp, 2),
        Parameter("albedo", (0.0, 1.0), (0.2, 0.99), _stretch, _unstretch, 0.25),
        Parameter("forward_fraction", (0.0, 1.0), (0.05, 0.97), _stretch, _unstretch, 0.25),
        Parameter("lobe_width_deg", (LOBE.low, LOBE.high), (3, 150), math.log, math.exp, 2),
        Parameter(OFFSET, OFFSET_BOUNDS, (0, 0), _in_tens, _from_tens, 6),
    )


def _stretch(fraction: float) -> float:
    """Widens the range near 1, where the loss goes as the square root of the absorption."""
    return 1 - math.sqrt(1 - fraction)


def _unstretch(position: float) -> float:
    return 1 - (1 - position) ** 2


def _in_tens(decibels: float) -> float:
    return decibels / 10


def _from_tens(position: float) -> float:
    return 10 * position
