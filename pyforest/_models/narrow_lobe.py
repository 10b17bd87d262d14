"""Calls into the dissertation's kernels, shared by `pyforest.thesis` and the approximate models."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pyforest._core import batch, memory
from pyforest._core.validate import ComplexArray, FloatArray, Numbers
from pyforest._native import kernels, status

CONVERGED = 0
"""As a number of terms: the series summed to convergence."""

LISTING_N = 21
LISTING_LOBE = 0.06
LISTING_BEAM = 0.012


@dataclass(frozen=True)
class Theory:
    """How the narrow-lobe theory is cut off. Methods take normalised depth and radians."""

    n: int = LISTING_N
    order: int = 0
    terms: int = CONVERGED

    def loss_db(self, count: int, *links: Numbers) -> FloatArray:
        """For depth, albedo, alpha, lobe, beam, angle and incidence. NaN where the total is negative."""
        loss, code = kernels.thesis_loss(self.n, self.order, self.terms, count, *links)
        if code != status.NEGATIVE_POWER:
            status.check(code)
        return loss

    def powers(self, count: int, *links: Numbers) -> FloatArray:
        """Rows of coherent, forward and background power, for the arguments of `loss_db`."""
        powers, code = kernels.thesis_powers(self.n, self.order, self.terms, count, *links)
        status.check(code)
        return powers

    def chunk(self, longest_path: float) -> int:
        """How many links one kernel call may take and still return within a fraction of a second."""
        cost = max((self.n / 101) ** 2, math.sqrt(longest_path / 100), 1.0)
        return int(batch.CHUNK / cost)

    def eigenvalues(self, albedo: float, alpha: float, frequency: FloatArray) -> ComplexArray:
        """The roots of (1-52), a row for each angular frequency."""
        rows = []
        for part in self._parts(len(frequency)):
            roots, code = kernels.thesis_roots(self.n, albedo, alpha, frequency[part])
            status.check(code)
            rows.append(roots)
        return np.concatenate(rows)

    def harmonics(
        self,
        link: tuple[Numbers, ...],
        frequency: FloatArray,
        *,
        tail: bool = False,
        eigenvalues: ComplexArray | None = None,
    ) -> ComplexArray:
        """Rows of coherent, forward and background response, for depth, albedo, alpha, lobe, beam, angle.

        An array of depths adds an axis before the frequency's.
        """
        depth, *rest = link
        response = np.empty((3, np.size(depth), len(frequency)), dtype=np.complex128)
        for part in self._parts(len(frequency)):
            estimates = np.empty(0, np.complex128) if eigenvalues is None else eigenvalues[part].ravel()
            coherent, response[1, :, part], response[2, :, part], code = kernels.thesis_harmonics(
                self.n, self.order, self.terms, tail, np.atleast_1d(depth), *rest, frequency[part], estimates
            )
            status.check(code)
            response[0, :, part] = coherent[:, np.newaxis]
        return response.reshape(3, *np.shape(depth), -1)

    def _parts(self, count: int) -> list[slice]:
        memory.require(memory.PER_KERNEL + 16 * self.n * count)
        step = max(1, 2_000_000 // max(self.n, LISTING_N) ** 3)
        return [slice(start, start + step) for start in range(0, count, step)]
