"""The dissertation's equations as printed, errata applied, in 50 digits. Nothing here uses pyforest."""

from __future__ import annotations

from functools import cache
from typing import Any, TypeAlias

from mpmath import mp

Number: TypeAlias = Any  # An mpmath real or complex.
Powers: TypeAlias = tuple[Number, Number, Number]  # Coherent, narrow lobe, background.

mp.dps = 50

N = 21
HARMONICS = 15
M = 30
LOBE = mp.mpf("0.06")
BEAM = mp.mpf("0.012")
SHARPNESS = 4 * mp.sqrt(5)

NODES = [-mp.cos(n * mp.pi / N) for n in range(N + 1)]  # Eq. (1-43c)
WEIGHTS = [(NODES[min(n + 1, N)] - NODES[max(n - 1, 0)]) / 2 for n in range(N + 1)]  # Eq. (1-44a)
INWARD = range((N + 1) // 2, N + 1)


def hat(n: int, mu: Number) -> Number:
    """Eqs. (1-43a) and (1-43b)."""
    if n > 0 and NODES[n - 1] <= mu <= NODES[n]:
        return (mu - NODES[n - 1]) / (NODES[n] - NODES[n - 1])
    if n < N and NODES[n] <= mu <= NODES[n + 1]:
        return (mu - NODES[n + 1]) / (NODES[n] - NODES[n + 1])
    return mp.zero


@cache
def eigenvalues(eta: Number, albedo: Number, alpha: Number) -> list[Number]:
    """The roots of eq. (1-52), as a polynomial in s**2, by the Durand-Kerner iteration."""
    reduced = albedo * (1 - alpha) / (eta - albedo * alpha)  # Eq. (1-41a)
    poles = [NODES[n] ** 2 for n in INWARD]

    def monic_polynomial(x: Number) -> Number:
        left_side = 1 - reduced * mp.fsum(WEIGHTS[n] / (1 - p / x) for n, p in zip(INWARD, poles, strict=True))
        return left_side * mp.fprod(x - p for p in poles) / (1 - reduced)

    squares = [p * mp.mpf("1.001") for p in poles]
    for _ in range(200):
        steps = []
        for k, x in enumerate(squares):
            steps.append(monic_polynomial(x) / mp.fprod(x - y for y in squares[:k] + squares[k + 1 :]))
            squares[k] = x - steps[-1]
        if max(map(abs, steps)) < 1e-40:
            return sorted(map(mp.sqrt, squares), key=mp.re)
    raise ArithmeticError(f"no convergence for eta = {eta}, W = {albedo}, alpha = {alpha}")


@cache
def amplitudes(eta: Number, albedo: Number, alpha: Number) -> list[Number]:
    """Eq. (1-65)."""
    matrix = mp.matrix([[1 / (1 - NODES[n] / s) for s in eigenvalues(eta, albedo, alpha)] for n in INWARD])
    return list(mp.lu_solve(matrix, [1 / WEIGHTS[N] if n == N else 0 for n in INWARD]))


@cache
def node_intensity(n: int, eta: Number, depth: Number, albedo: Number, alpha: Number) -> Number:
    """The bracket of eq. (1-63), over S_p F / 2 pi."""
    tau = (eta - albedo * alpha) * depth
    modes = zip(amplitudes(eta, albedo, alpha), eigenvalues(eta, albedo, alpha), strict=True)
    homogeneous = mp.fsum(q * mp.exp(-tau / s) / (1 - NODES[n] / s) for q, s in modes)
    return homogeneous - (mp.exp(-tau) / WEIGHTS[N] if n == N else 0)


def background(eta: Number, depth: Number, albedo: Number, alpha: Number, mu: Number) -> Number:
    """One harmonic of eq. (1-72c), without F."""
    hats = {n: hat(n, mu) for n in range(N + 1)}
    seen = mp.fsum(f * node_intensity(n, eta, depth, albedo, alpha) for n, f in hats.items() if f)
    return BEAM**2 / 2 * seen


@cache
def spread_lobe(m: int, angle: Number) -> Number:
    """q_m of eq. (C-14a)."""
    width = BEAM**2 + m * LOBE**2
    return 4 / width * mp.exp(-(angle**2) / width)


def first_order_term(m: int, eta: Number, depth: Number) -> Number:
    """The square bracket of eq. (E-7)."""
    h = 1 / BEAM**2 + 1 / (m * LOBE**2)
    far = mp.exp(-4 * h)
    constant = (m**2 - 1) / (3 * m * h) * (far - 1)
    angular = (m + 1) * (2 * m + 1) / (3 * m**2 * LOBE**2 * h**2) * (far * (4 * h + 1) - 1)
    return 4 / (h * m * LOBE**2) * (1 - far) - (1 - eta * depth / (m + 1)) * (constant + angular)


def harmonic(eta: Number, depth: Number, albedo: Number, alpha: Number, order: int) -> Powers:
    """One harmonic of eq. (1-72) on axis, without F. The series stops at M - 1, as in the listing."""
    series = mp.fsum(
        (albedo * alpha * depth) ** m
        / mp.factorial(m)
        * (first_order_term(m, eta, depth) if order else BEAM**2 * spread_lobe(m, mp.zero))
        for m in range(1, M)
    )
    coherent = mp.exp(-eta * depth)
    return coherent, coherent * series / 4, background(eta, depth, albedo, alpha, mp.one) if albedo else 0


def etas(period: Number) -> list[Number]:
    """Eq. (1-67a), for each harmonic."""
    return [mp.one, *(1 + 2j * mp.pi * nu / period for nu in range(1, HARMONICS))]


def synthesise(harmonics: list[Number], phase: Number) -> Number:
    """Eq. (1-11) with the spectrum of eq. (1-3b), at t'/T' = `phase`."""
    return mp.fsum(
        (2 if nu else 1) * mp.exp(-((mp.pi * nu / SHARPNESS) ** 2)) * value * mp.expjpi(2 * nu * phase)
        for nu, value in enumerate(harmonics)
    ).real


@cache
def series_coefficients(scatterings: Number) -> list[Number]:
    """(W alpha z')**m / m! for m from 1 to M - 1."""
    return [scatterings**m / mp.factorial(m) for m in range(1, M)]


def scan(depth: Number, albedo: Number, alpha: Number, angle: Number) -> Powers:
    """Eq. (2-1), with the tail term of the listing's INVERS."""
    last = spread_lobe(M, angle)
    lobes = [spread_lobe(m, angle) - last for m in range(1, M)]
    series = mp.fdot(series_coefficients(albedo * alpha * depth), lobes) - last
    tail = mp.exp(-(1 - albedo * alpha) * depth) * last
    return (
        mp.exp(-((angle / BEAM) ** 2) - depth),
        BEAM**2 / 4 * (mp.exp(-depth) * series + tail),
        background(mp.one, depth, albedo, alpha, mp.cos(angle)),
    )
