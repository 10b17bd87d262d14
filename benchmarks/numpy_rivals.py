"""The dissertation's theory and the exact pulse in careful NumPy and SciPy, to time the kernels against."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import eval_legendre, roots_legendre

Array = NDArray[Any]

LOBE, BEAM = 0.06, 0.012
_ALL_NODES = -np.cos(np.arange(22) * np.pi / 21)
_MU = _ALL_NODES[11:]
_WEIGHT = np.r_[(_ALL_NODES[12:] - _ALL_NODES[10:-2]) / 2, (1 - _ALL_NODES[-2]) / 2]
_BLOCK = 8192  # Keeps the temporaries in cache.


def background_modes(albedo: Array, alpha: Array) -> tuple[Array, Array]:
    """Roots of (1-52) and amplitudes of (1-65) for a stack of forests."""
    root_weight = np.sqrt(_WEIGHT) * _MU
    ratio = albedo * (1 - alpha) / (1 - albedo)
    roots = np.sqrt(np.linalg.eigvalsh(np.diag(_MU**2) + ratio[:, None, None] * np.outer(root_weight, root_weight)))
    source = np.zeros((len(roots), 11, 1))
    source[:, -1] = 1 / _WEIGHT[-1]
    return roots, np.linalg.solve(roots[:, None, :] / (roots[:, None, :] - _MU[:, None]), source)[..., 0]


def series_terms(scatterings: Array) -> int:
    """Enough for nine digits."""
    most = float(scatterings.max())
    return int(most + 6.5 * math.sqrt(most)) + 8


def on_axis_power(depth: Array, albedo: Array, alpha: Array, held_from: int = 10**6) -> Array:
    """Eq. (2-1) on axis, for one forest or for one a depth."""
    shared = background_modes(albedo, alpha) if len(albedo) == 1 else None
    total = np.empty(len(depth))
    for start in range(0, len(depth), _BLOCK):
        part = slice(start, start + _BLOCK)
        z, w, a = (depth[part], albedo, alpha) if shared else (depth[part], albedo[part], alpha[part])
        roots, amplitudes = shared or background_modes(w, a)
        scatterings = w * a * z
        tau, seen = z - scatterings, amplitudes * roots / (roots - 1)
        if shared:
            background = seen[0] @ np.exp(np.outer(-1 / roots[0], tau))
        else:
            background = np.einsum("fk,fk->f", seen, np.exp(-tau[:, None] / roots))
        series = np.zeros(len(z))
        for m in range(series_terms(scatterings), 0, -1):
            series += BEAM**2 / (BEAM**2 + min(m, held_from) * LOBE**2) / math.factorial(m)
            series *= scatterings
        total[part] = np.exp(-z) * (1 + series) + BEAM**2 / 2 * (background - np.exp(-tau) / _WEIGHT[-1])
    return total


class Capture:
    """The listing's search, each sweep one batch, with the generator's stream made in blocks."""

    def __init__(self, angle: Array, power_db: Array) -> None:
        self.power_db = power_db
        self.angle, self.mirror = np.unique(np.abs(angle), return_inverse=True)
        spread = BEAM**2 + np.minimum(np.arange(1, 200), 30)[:, None] * LOBE**2
        self.gain = BEAM**2 / spread * np.exp(-(self.angle**2) / spread)
        self.hats = np.array([np.interp(np.cos(self.angle), _MU, row) for row in np.eye(11)[-3:]])
        self.multiplier = np.cumprod(np.full(50 * 1024, 69069, dtype=np.uint32), dtype=np.uint32)
        self.increment = np.cumsum(np.r_[np.uint32(1), self.multiplier[:-1]], dtype=np.uint32)

    def costs(self, trials: Array) -> Array:
        z, w, a = trials.T
        roots, amplitudes = background_modes(w, a)
        scatterings = w * a * z
        tau = z - scatterings
        modes = amplitudes * roots * np.exp(-tau[:, None] / roots)
        at_nodes = (modes[:, None, :] / (roots[:, None, :] - _MU[-3:, None])).sum(axis=2)
        at_nodes[:, -1] -= np.exp(-tau) / _WEIGHT[-1]
        terms = series_terms(scatterings)
        series = np.cumprod(scatterings[:, None] / np.arange(1, terms + 1), axis=1) @ self.gain[:terms]
        power = np.exp(-z)[:, None] * (np.exp(-((self.angle / BEAM) ** 2)) + series)
        power += BEAM**2 / 2 * at_nodes @ self.hats
        return ((10 * np.log10(power)[:, self.mirror] - self.power_db) ** 2).sum(axis=1)

    def draws(self, state: int, centre: float, deviation: float, bounds: Array, count: int) -> tuple[int, Array]:
        kept = np.empty(0)
        while len(kept) < count:
            size = 50 * min(int(1.7 * (count - len(kept))) + 10, 1024)
            states = (self.multiplier[:size] * np.uint32(state) + self.increment[:size]).reshape(-1, 50)
            x = centre + deviation / 0.04 * ((states >> 8).sum(axis=1) / 2**24 / 50 - 0.5)
            good = np.flatnonzero((np.abs(x - centre) < deviation) & (x > bounds[0]) & (x < bounds[1]))
            good = good[: count - len(kept)]
            kept = np.r_[kept, x[good]]
            state = int(states[good[-1] if len(kept) == count else -1, -1])
        return state, kept

    def search(self, start: Array, deviations: Array, state: int = 2147483547) -> Array:
        best, bounds = start.copy(), np.array([(1e-5, np.inf), (0, 0.95), (0, 0.95)])
        least = self.costs(best[None])[0]
        for done in range(27):
            drawn = np.empty((3, 300))
            for i in range(3):
                state, drawn[i] = self.draws(state, best[i], deviations[i] * 0.85**done, bounds[i], 300)
            for i in range(3):
                trials = np.tile(best, (300, 1))
                trials[:, i] = drawn[i]
                cost = self.costs(trials)
                if cost.min() <= least:
                    best, least = trials[cost.argmin()], cost.min()
        return best


def gaussian_moments(width: float, count: int) -> Array:
    """The integrals of a Gaussian gain times each Legendre polynomial, over the cosine."""
    node, weight = roots_legendre(200)
    theta = (node + 1) * 3.5 * width
    weight = weight * 3.5 * width * np.sin(theta) * np.exp(-((theta / width) ** 2))
    return eval_legendre(np.arange(count)[:, None], np.cos(theta)) @ weight


class DensePulse:
    """Eq. (1-12b) in Legendre polynomials with Marshak's conditions, each harmonic by `scipy.linalg.eig`.

    All that does not depend on the harmonic is made beforehand. `halved` folds the problem by parity.
    """

    def __init__(self, albedo: float, alpha: float, terms: int, harmonics: int, *, halved: bool) -> None:
        degree = np.arange(terms)
        norm = np.sqrt(degree + 0.5)
        lobe = gaussian_moments(LOBE, terms)
        self.scattering = albedo * np.r_[1, alpha * lobe[1:] / lobe[0]]
        self.source, self.antenna = self.scattering * norm, gaussian_moments(BEAM, terms) * norm
        self.mu = np.diag(degree[1:] / np.sqrt(4 * degree[1:] ** 2 - 1), 1)
        self.mu += self.mu.T
        node, weight = roots_legendre(terms)
        values = norm[:, None] * eval_legendre(degree[:, None], (node + 1) / 2)
        self.marshak = (values[1::2] * weight) @ values.T
        self.harmonics, self.halved = harmonics, halved

    def _decaying_modes(self, loss: Array) -> tuple[Array, Array]:
        if not self.halved:
            lengths, modes = scipy.linalg.eig(self.mu / loss[:, None], check_finite=False, overwrite_a=True)
            kept = np.argsort((1 / lengths).real)[len(loss) // 2 :]
            return 1 / lengths[kept], modes[:, kept]
        to_odd = self.mu[1::2, ::2] / loss[1::2, None]
        folded = self.mu[::2, 1::2] @ to_odd / loss[::2, None]
        squares, even = scipy.linalg.eig(folded, check_finite=False, overwrite_a=True)
        rates, modes = np.sqrt(1 / squares), np.empty((len(loss), len(even)), dtype=complex)
        modes[::2], modes[1::2] = even, to_odd @ even * rates
        return rates, modes

    def pulse(self, period: float, depth: float) -> Array:
        """200 samples of one period, the direct path's arrival in the middle."""
        spectrum = np.zeros(200, dtype=complex)
        for harmonic in range(self.harmonics):
            eta = 1 + 2j * np.pi * harmonic / period
            loss = eta - self.scattering
            rates, modes = self._decaying_modes(loss)
            driven = np.linalg.solve(np.diag(loss) - eta * self.mu, self.source)
            amplitudes = np.linalg.solve(self.marshak @ modes, -self.marshak @ driven)
            power = self.antenna @ modes @ (amplitudes * np.exp((eta - 1 - rates) * depth))
            power += (1 + self.antenna @ driven) * np.exp(-depth)
            weight = (2 if harmonic else 1) * np.exp(-((np.pi * harmonic) ** 2) / 80)
            spectrum[harmonic] = (-1) ** harmonic * weight * power
        return np.fft.ifft(spectrum, norm="forward").real
