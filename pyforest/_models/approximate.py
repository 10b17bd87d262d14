"""The three models built on the dissertation's narrow-lobe theory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyforest import _batch
from pyforest._errors import ModelError, warn
from pyforest._models.links import Links
from pyforest._narrow_lobe import Theory
from pyforest._units import HALF_WIDTH_PER_WIDTH, RADIANS_PER_DEGREE
from pyforest._validate import ComplexArray, FloatArray, Numbers, at_index, largest

_WIDEST_BEAM_DEG = 360.0


def refusal(model: str, problem: str) -> ModelError:
    """The error for a request that only the exact model can meet."""
    return ModelError(f'model "{model}" {problem}; model "exact" can do this, but switching changes the loss')


@dataclass(frozen=True)
class Approximation:
    """One way to cut off the theory, with what it can do and where it can be trusted."""

    name: str
    theory: Theory
    half_width_per_width: float = HALF_WIDTH_PER_WIDTH
    on_axis_only: bool = False
    trusted_lobe_deg: float = math.inf
    trusted_beam_deg: float = math.inf

    def loss_db(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """The loss of each link."""
        loss = self._evaluate(self.theory.loss_db, links, shape, workers, rows=1)[0]
        if self.theory.order == 1 and np.isnan(loss).any():
            first = int(np.argmax(np.isnan(loss)))
            depth = np.broadcast_to(links.depth_m, shape).flat[first]
            raise refusal(
                self.name,
                f"gives a negative power at depth_m {depth:g}{at_index(first, shape)}, because its correction "
                "outgrows the zero-order term for so wide a lobe at this depth",
            )
        return loss

    def trial_loss_db(self, links: Links, shape: tuple[int, ...]) -> FloatArray:
        """`loss_db` for a search: infinite where the power is negative."""
        loss = self._evaluate(self.theory.loss_db, links, shape, 1, rows=1)[0]
        return np.where(np.isnan(loss), math.inf, loss)

    def powers(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """Rows of coherent, diffuse and total power."""

        def combined(count: int, *arguments: Numbers) -> FloatArray:
            rows = self.theory.powers(count, *arguments)
            rows[1] += rows[2]
            rows[2] = rows[0] + rows[1]
            return rows

        rows = self._evaluate(combined, links, shape, workers, rows=3)
        if self.theory.order == 1:
            self.warn_if_negative(rows[2])
        return rows

    def harmonics(self, link: Links, frequency: FloatArray) -> tuple[float, ComplexArray]:
        """The coherent power, and the diffuse response at each normalised angular frequency."""
        link.deepest(())
        self.check(link)
        depth, albedo, alpha, lobe, beam, angle, _ = map(float, self._normalised(link))
        response = self.theory.harmonics((depth, albedo, alpha, lobe, beam, abs(angle)), frequency)
        return float(response[0, 0].real), response[1] + response[2]

    def warn_if_negative(self, total: FloatArray, allowance: float = 0.0) -> None:
        """Say so when the theory has left what is physical."""
        if np.min(total, initial=0.0) < -allowance:
            warn(f'model "{self.name}" gives a negative power here, which is not physical; "exact" does not')

    def check(self, links: Links) -> None:
        """Refuse what the model cannot do, and warn where it is not to be trusted."""
        if (beam := largest(links.beamwidth_deg)) > _WIDEST_BEAM_DEG:
            raise refusal(self.name, f"needs a beamwidth_deg of at most {_WIDEST_BEAM_DEG:g}, got {beam:g}")
        if self.on_axis_only:
            for name in ("angle_deg", "incidence_deg"):
                if np.any(value := getattr(links, name)):
                    found = np.max(value) or np.min(value)
                    raise refusal(self.name, f"is on axis at normal incidence, so {name} must be 0, got {found:g}")
        for name, width, trusted in (
            ("lobe_width_deg", largest(links.lobe_width_deg), self.trusted_lobe_deg),
            ("beamwidth_deg", beam, self.trusted_beam_deg),
        ):
            if width > trusted:
                warn(
                    f'{name} {width:g} is too wide for model "{self.name}", which is trusted to '
                    f'{trusted:g} degrees; model "exact" has no such limit'
                )

    def _normalised(self, links: Links) -> tuple[Numbers, ...]:
        return links.normalised(self.half_width_per_width * RADIANS_PER_DEGREE)

    def _evaluate(
        self, kernel: Callable[..., FloatArray], links: Links, shape: tuple[int, ...], workers: int, rows: int
    ) -> FloatArray:
        longest_path = links.deepest(shape) / math.cos(math.radians(max(largest(links.incidence_deg), 0)))
        self.check(links)

        def run_chunk(count: int, *chunks: Numbers) -> FloatArray:
            return kernel(count, *self._normalised(Links(*chunks)))

        chunk = self.theory.chunk(longest_path)
        return _batch.evaluate(run_chunk, links, shape, rows=rows, workers=workers, chunk=chunk)


# The trusted widths are measured by benchmarks/model_errors.py.
APPROXIMATIONS = {
    model.name: model
    for model in (
        Approximation("zero-order", Theory(), trusted_lobe_deg=10, trusted_beam_deg=20),
        Approximation("first-order", Theory(order=1), on_axis_only=True, trusted_lobe_deg=10, trusted_beam_deg=20),
        Approximation("p833", Theory(n=15, terms=10), half_width_per_width=0.6, on_axis_only=True),
    )
}
