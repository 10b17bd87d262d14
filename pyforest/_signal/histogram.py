"""A delay response from a histogram of delays, such as a Monte Carlo run gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyforest._core import limits
from pyforest._core.errors import ConvergenceWarning, warn
from pyforest._core.results import stored_as
from pyforest._core.validate import ComplexArray, FloatArray

_FREQUENCIES_AT_ONCE = 256


@stored_as("delay histogram 1")
@dataclass(frozen=True)
class DelayHistogram:
    """The power is even within each bin. The two moments are those of the paths themselves."""

    log_coherent: float
    log_diffuse: float
    edges_ns: FloatArray
    shares: FloatArray
    mean_ns: float
    variance: float
    highest_frequency = 1e7

    @property
    def diffuse_share(self) -> float:
        return math.exp(self.log_diffuse - np.logaddexp(self.log_coherent, self.log_diffuse))

    def delay_moments(self) -> tuple[float, float]:
        return self.mean_ns, self.variance

    def tap_shares(self, spacing_ns: float) -> FloatArray:
        """Cut the bins at the taps. Each part is then divided between two taps by where its middle lies."""
        edges = self.edges_ns / spacing_ns
        limits.check_limit("the number of taps at this spacing_ns", edges[-1] + 1, limits.TAPS)
        cuts = np.union1d(edges, np.arange(edges[-1]))
        parts = np.diff(np.interp(cuts, edges, np.r_[0, np.cumsum(self.shares)]))
        tap = cuts[:-1].astype(np.intp)
        later = parts * ((cuts[:-1] + cuts[1:]) / 2 - tap)
        return np.bincount(np.r_[tap, tap + 1], np.r_[parts - later, later]).astype(np.float64)

    def transfer(self, frequency: FloatArray, tolerance: float = 0.0) -> ComplexArray:
        middle, width = (self.edges_ns[1:] + self.edges_ns[:-1]) / 2, np.diff(self.edges_ns)
        parts = np.array_split(frequency[:, np.newaxis], len(frequency) // _FREQUENCIES_AT_ONCE + 1)
        return np.concatenate(
            [np.exp(-1j * f * middle) * np.sinc(f * width / (2 * np.pi)) @ self.shares for f in parts]
        )

    def refinements(self) -> Iterator[Callable[[FloatArray], tuple[ComplexArray, FloatArray]]]:
        yield lambda frequency: (self.transfer(frequency), np.zeros(len(frequency)))

    def warn_unconverged(self, what: str) -> None:
        warn(f"{what} is beyond what the sampled delays resolve", ConvergenceWarning)
