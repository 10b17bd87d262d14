"""What one trunk, branch or leaf takes from a plane wave, and where it sends it. Time goes as exp(-iwt)."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pyforest._core.validate import ComplexArray, FloatArray

ANGLES = np.radians(np.arange(2.0, 181.0, 2.0))
"""The scattering angles at which a pattern is summed."""
ISOTROPIC = (1 - np.cos(ANGLES)) / 2
_TILTS = 8

gauss_rule = functools.cache(special.roots_sh_legendre)
"""For a count of nodes, the nodes and weights of a mean over 0 to 1."""


class CrossSections(NamedTuple):
    """Those of one body in square metres, of a metre of cylinder in metres, or of a cubic metre of cloud per metre."""

    extinction: ComplexArray
    """The real part is the power taken. In a cloud, n - 1 = i extinction / 2k."""
    scattered: FloatArray
    """What is scattered through less than each of `ANGLES`, along the last axis."""

    def summed(self, amounts: ArrayLike) -> CrossSections:
        """The weighted sum over the first axis."""
        weights = np.asarray(amounts, np.float64)
        return CrossSections(np.tensordot(weights, self.extinction, 1), np.tensordot(weights, self.scattered, 1))


def stacked(parts: list[CrossSections]) -> CrossSections:
    """Several, along a new first axis."""
    return CrossSections(np.array([part.extinction for part in parts]), np.array([part.scattered for part in parts]))


def infinite_cylinders(
    wavenumber: float, permittivity: complex, radius: FloatArray, cosine: FloatArray
) -> CrossSections:
    """A metre of each cylinder, whose axis has this cosine with the wave's direction.

    The first axis is the polarisation: in the plane of the cylinder's axis, then across it.
    """
    own, crossed = _series_coefficients(wavenumber * radius, permittivity, cosine)
    orders = own.shape[-1]
    own[..., 0] /= 2  # Each other order stands for n and -n.
    # The pattern round the axis is a cosine series with twice the orders, which integrates term by term.
    even, odd = np.fft.fft([own, crossed], 4 * orders)
    mirror = -np.arange(4 * orders)
    pattern = np.abs(even + even[..., mirror]) ** 2 + np.abs(odd - odd[..., mirror]) ** 2
    series = np.fft.rfft(pattern).real[..., : 2 * orders] / (4 * orders)
    # The power leaves on a cone, where an azimuth is a scattering angle: sin(angle / 2) = sine sin(azimuth / 2).
    sines, tilt = np.unique(np.sqrt(1 - cosine**2), return_inverse=True)
    azimuth = 2 * np.arcsin(np.minimum(np.sin(ANGLES / 2) / sines[:, None], 1))[:, None]
    harmonic = np.arange(1, 2 * orders)[:, None]
    integrals = np.concatenate([azimuth, 2 * np.sin(harmonic * azimuth) / harmonic], axis=1) / math.pi
    scattered = np.einsum("pch,cha->pca", series, integrals[tilt])
    return CrossSections(8 / wavenumber * own.sum(axis=-1), 4 / wavenumber * scattered)


def _series_coefficients(size: FloatArray, permittivity: complex, cosine: FloatArray) -> ComplexArray:
    """The outgoing waves, as [same or crossed polarisation, incident polarisation, cylinder, order].

    The fields along the axis and round it are matched at the surface, one order at a time.
    """
    outer, inner = size * np.sqrt(1 - cosine**2), size * np.sqrt(permittivity - cosine**2)
    counts = np.ceil(outer + 4 * np.cbrt(outer) + 2).astype(int)
    # One flat list of orders for all cylinders. A derivative takes the next order, so each has one to spare.
    body, n = np.nonzero(np.arange(counts.max() + 1) <= counts[:, None])
    hankel, bessel = special.hankel1(n, outer[body]), special.jve(n, inner[body])
    kept = np.flatnonzero(n < counts[body])
    body, n = body[kept], n[kept]
    x, y = outer[body], inner[body]
    slope = n / x * hankel[kept] - hankel[kept + 1]
    inside = (n / y - bessel[kept + 1] / bessel[kept]) / y
    outgoing, standing_slope = slope / hankel[kept] / x, slope.real / hankel[kept] / x
    standing = hankel[kept].real / hankel[kept]
    coupling = n * cosine[body] * (1 / x**2 - 1 / y**2)
    electric, magnetic = outgoing - permittivity * inside, outgoing - inside
    determinant = electric * magnetic - coupling**2
    along = magnetic * (standing_slope - permittivity * inside * standing) - coupling**2 * standing
    across = electric * (standing_slope - inside * standing) - coupling**2 * standing
    crossed = coupling * (standing_slope - outgoing * standing)
    coefficients = np.zeros((2, 2, len(size), counts.max()), complex)
    coefficients[:, :, body, n] = np.array([[along, across], [crossed, crossed]]) / determinant
    return coefficients


def random_cylinders(wavenumber: float, permittivity: complex, radius: FloatArray, length: FloatArray) -> CrossSections:
    """A metre of each cylinder, averaged over all directions of its axis.

    It absorbs as an infinite one. Its length spreads the cone of scatter into a sinc squared, of which only the part
    that falls on real directions radiates. The pattern tends to isotropic as that part shrinks.
    """
    nodes, weights = gauss_rule(_TILTS)
    tilt = nodes * math.pi / 2
    cosine, weights = np.repeat(np.cos(tilt), len(radius)), weights * np.sin(tilt) * math.pi / 2
    extinction, scattered = infinite_cylinders(wavenumber, permittivity, np.tile(radius, _TILTS), cosine).summed(
        [0.5, 0.5]
    )
    edges = wavenumber * np.tile(length, _TILTS) / 2 * np.array([1 - cosine, 1 + cosine])
    radiated = np.sum(special.sici(2 * edges)[0] - np.sin(edges) ** 2 / edges, axis=0)[:, None] / math.pi
    total = scattered[:, -1:]
    extinction = extinction - (total * (1 - radiated))[:, 0]
    scattered = radiated * (radiated * scattered + (1 - radiated) * total * ISOTROPIC)
    return CrossSections(extinction.reshape(_TILTS, -1), scattered.reshape(_TILTS, len(radius), -1)).summed(weights)


def random_disc(wavenumber: float, permittivity: complex, radius: float, thickness: float) -> CrossSections:
    """One thin disc, averaged over all directions of its normal. It may be up to 20 wavelengths across.

    Its current has the phase of the incident wave, and is weakened by its own radiation. That gives a slab's
    current in a large disc, and Rayleigh's law in a small one.
    """
    cosine, weights = gauss_rule(_TILTS)
    sine = np.sqrt(1 - cosine**2)
    # Directions on one side of the disc, with z its normal and the wave in the plane of x and z.
    z, solid_angle = (np.repeat(values, 72) for values in gauss_rule(48))
    azimuth = np.tile((np.arange(72) + 0.5) * math.pi / 72, 48)
    x, y = np.sqrt(1 - z**2) * [np.cos(azimuth), np.sin(azimuth)]
    phase = wavenumber * radius * np.hypot(x - sine[:, None], y)
    form = (2 * special.j1(phase) / phase) ** 2 * solid_angle * 2 * math.pi / 72
    # For a current along x, y and z: the power in each direction, and the share of the incident power that drives it.
    radiation = (wavenumber**2 / (4 * math.pi)) ** 2 * form * (1 - np.array([x, y, z])[:, None] ** 2)
    share = np.array([cosine**2, np.ones(_TILTS), sine**2])
    # Each current is a standing wave in the slab, and its polarisability is the tangent of that wave's phase shift.
    inside = np.sqrt(permittivity - sine**2)
    mismatch = np.array([permittivity * cosine / inside, inside / cosine, inside / (permittivity * cosine)])
    slab, air = mismatch * np.tan(wavenumber * inside * thickness / 2), np.tan(wavenumber * cosine * thickness / 2)
    undamped = math.pi * radius**2 * 2 * cosine / (wavenumber * share) * (slab - air) / (1 + slab * air)
    polarisability = undamped / (1 - 2j * undamped * radiation.sum(axis=-1) / wavenumber)
    share = share * weights / 2
    power = np.einsum("ct,ctd->td", share * np.abs(polarisability) ** 2, radiation)
    turns = np.arccos([np.outer(sine, x) + side * np.outer(cosine, z) for side in (1, -1)])
    scattered = np.bincount((turns / ANGLES[0]).astype(int).ravel(), np.tile(power.ravel(), 2), len(ANGLES)).cumsum()
    return CrossSections(-1j * wavenumber * np.sum(share * polarisability), scattered)
