"""The three models built on the dissertation's narrow-lobe theory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyforest._core import batch
from pyforest._core.units import HALF_WIDTH_PER_WIDTH, RADIANS_PER_DEGREE
from pyforest._core.validate import ComplexArray, FloatArray, Numbers, at_index, largest
from pyforest._models.links import Links, normalised_frequency
from pyforest._models.model import Ability, Model
from pyforest._models.narrow_lobe import Theory


@dataclass(frozen=True, kw_only=True)
class Approximation(Model):
    """One way to cut off the theory."""

    theory: Theory
    half_width_per_width: float = HALF_WIDTH_PER_WIDTH
    widest_beam_deg: float = 360.0

    def loss_db(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        loss = self._evaluate(self.theory.loss_db, links, shape, workers, rows=1)[0]
        if not self.stays_positive and np.isnan(loss).any():
            first = int(np.argmax(np.isnan(loss)))
            depth = np.broadcast_to(links.depth_m, shape).flat[first]
            raise self.refusal(
                f"gives a negative power at depth_m {depth:g}{at_index(first, shape)}, because its correction "
                "outgrows the zero-order term for so wide a lobe at this depth",
                lambda other: other.stays_positive,
            )
        return loss

    def trial_loss_db(self, links: Links, shape: tuple[int, ...]) -> FloatArray:
        """`loss_db` for a search: infinite where the power is negative."""
        loss = self._evaluate(self.theory.loss_db, links, shape, 1, rows=1)[0]
        return np.where(np.isnan(loss), math.inf, loss)

    def powers(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        def combined(count: int, *arguments: Numbers) -> FloatArray:
            rows = self.theory.powers(count, *arguments)
            rows[1] += rows[2]
            rows[2] = rows[0] + rows[1]
            return rows

        rows = self._evaluate(combined, links, shape, workers, rows=3)
        if not self.stays_positive:
            self.warn_if_negative(rows[2])
        return rows

    def harmonics(self, link: Links, frequency: FloatArray) -> tuple[float, ComplexArray]:
        """The coherent power, and the diffuse response at each frequency."""
        depth, albedo, alpha, lobe, beam, angle, _ = map(float, self._normalised(link))
        frequency = normalised_frequency(frequency, link.collisions_per_ns)
        response = self.theory.harmonics((depth, albedo, alpha, lobe, beam, abs(angle)), frequency)
        return float(response[0, 0].real), response[1] + response[2]

    def _normalised(self, links: Links) -> tuple[Numbers, ...]:
        return links.normalised(self.half_width_per_width * RADIANS_PER_DEGREE)

    def _evaluate(
        self, kernel: Callable[..., FloatArray], links: Links, shape: tuple[int, ...], workers: int, rows: int
    ) -> FloatArray:
        deepest = links.deepest(shape)
        if not shape:
            return kernel(1, *self._normalised(links)).reshape(rows)
        longest_path = deepest / math.cos(math.radians(max(largest(links.incidence_deg), 0)))

        def run_chunk(count: int, *chunks: Numbers) -> FloatArray:
            return kernel(count, *self._normalised(Links(*chunks)))

        chunk = self.theory.chunk(longest_path)
        return batch.evaluate(run_chunk, links, shape, rows=rows, workers=workers, chunk=chunk)


# The trusted widths are measured by benchmarks/model_errors.py.
_NARROW: dict[str, Any] = {"trusted_lobe_deg": 10, "trusted_beam_deg": 20}
APPROXIMATIONS = (
    Approximation(
        "zero-order", frozenset({Ability.ANGLE, Ability.INCIDENCE, Ability.PULSE}), theory=Theory(), **_NARROW
    ),
    Approximation("first-order", frozenset({Ability.PULSE}), theory=Theory(order=1), stays_positive=False, **_NARROW),
    Approximation("p833", theory=Theory(n=15, terms=10), half_width_per_width=0.6, trusted_beam_deg=60),
)
