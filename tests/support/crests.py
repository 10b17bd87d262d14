"""Exact and asymptotic fields behind one crest on level ground, written apart from the package.

The time goes as exp(-i omega t). A point is the complex number x + iz. Each field is that of a line source.
"""

from functools import cache

import numpy as np
from scipy.special import ai_zeros, airy, modfresnelp

_TURN = np.exp(2j * np.pi / 3)


def impedance(permittivity, sine, is_vertical):
    return np.sqrt(permittivity - 1 + sine**2) / (permittivity if is_vertical else 1)


def fresnel(permittivity, angle, is_vertical):
    sine = abs(np.sin(angle))
    return (sine - impedance(permittivity, sine, is_vertical)) / (sine + impedance(permittivity, sine, is_vertical))


def wedge(k, source, point, apex, slope, permittivity, is_vertical):
    """The uniform theory of diffraction of Kouyoumjian and Pathak, with each face's Fresnel coefficient."""
    n, near, far = 1 + 2 * slope / np.pi, abs(source - apex), abs(point - apex)
    before = slope - np.angle(apex - source)
    after = n * np.pi - slope - np.angle(point - apex)

    def term(angle):
        x = (
            2
            * k
            * near
            * far
            / (near + far)
            * np.cos((2 * np.pi * n * round((np.pi + angle) / (2 * np.pi * n)) - angle) / 2) ** 2
        )
        transition = -2j * np.sqrt(x) * np.exp(-1j * x) * modfresnelp(np.sqrt(x))[0]
        return transition / np.tan((np.pi + angle) / (2 * n))

    lit, shaded = (fresnel(permittivity, angle, is_vertical) for angle in (before, n * np.pi - after))
    total = (
        term(before - after)
        + lit * term(-before - after)
        + shaded * term(before + after)
        + lit * shaded * term(after - before)
    )
    return -np.exp(1j * (k * (near + far) + np.pi / 4)) * total / (2 * n * np.sqrt(2 * np.pi * k * near * far))


@cache
def _fock_roots(q):
    """Those of w' = q w, each followed by Newton's method from q = 0."""
    roots = -ai_zeros(60)[1] * np.exp(1j * np.pi / 3)
    for step in np.r_[0, np.geomspace(1e-3, 1, 150), 1, 1]:
        w, slope = airy(roots * _TURN)[:2]
        roots = roots - (_TURN * slope - step * q * w) / (roots * w - step * q * _TURN * slope)
    return roots


def cylinder(k, source, point, centre, radius, permittivity, is_vertical):
    """Watson's series of the waves that creep over an impedance cylinder, with Fock's Airy functions on its surface."""
    distances = np.abs([source - centre, point - centre])
    legs, scale = np.sqrt(distances**2 - radius**2), (k * radius / 2) ** (1 / 3)
    crept = np.angle((source - centre) / (point - centre)) % (2 * np.pi) - np.arccos(radius / distances).sum()
    q = 1j * scale * impedance(permittivity, 0, is_vertical)
    roots = _fock_roots(q)
    spread = np.exp(1j * scale * crept * roots + 0.5j * (scale * roots) ** 2 / k * np.sum(1 / legs))
    modes = spread / ((roots - q**2) * (2 * np.sqrt(np.pi) * np.exp(1j * np.pi / 6) * airy(roots * _TURN)[0]) ** 2)
    path = legs.sum() + radius * crept
    return 4 * np.pi * scale * modes.sum() * np.exp(1j * k * path) / np.sqrt(2 * np.pi * k * legs.prod())


def with_images(field, source, point, crest, permittivity, is_vertical):
    """The loss in dB, from the four rays between two antennas and their images in the ground."""

    def images(end):
        return (end, 1), (np.conj(end), fresnel(permittivity, np.angle(crest - np.conj(end)), is_vertical))

    def ray(start, finish):  # A point source spreads sideways too.
        return field(start, finish) / np.sqrt(abs(crest - start) + abs(finish - crest))

    total = sum(a * b * ray(start, finish) for start, a in images(source) for finish, b in images(point))
    return -20 * np.log10(abs(total) * abs(point - source))
