"""Distances on the WGS 84 ellipsoid, and the foliage between the places of a campaign."""

from __future__ import annotations

import numpy as np

from pyforest._core.validate import FloatArray, Numbers
from pyforest._site.antenna import Antenna
from pyforest._site.site import AnySite, placed, shape_of

_EQUATORIAL_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_MEAN_RADIUS_M = 6_371_008.8


def _chord_m(
    latitude: Numbers, longitude: Numbers, from_latitude: Numbers, from_longitude: Numbers
) -> list[FloatArray]:
    """The straight line between points on the ellipsoid: east, north and up, as seen from the second."""

    def in_meridian(phi: Numbers) -> tuple[FloatArray, FloatArray]:
        normal = _EQUATORIAL_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(phi) ** 2)
        return normal * np.cos(phi), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(phi)

    origin, turn = np.radians(from_latitude), np.radians(longitude - from_longitude)
    (radius, z), (own_radius, own_z) = in_meridian(np.radians(latitude)), in_meridian(origin)
    outward, axial = radius * np.cos(turn) - own_radius, z - own_z
    sine, cosine = np.sin(origin), np.cos(origin)
    return [radius * np.sin(turn), axial * cosine - outward * sine, axial * sine + outward * cosine]


def east_north_m(
    latitude: Numbers, longitude: Numbers, from_latitude: Numbers, from_longitude: Numbers
) -> tuple[FloatArray, FloatArray]:
    """Where points lie on the plane that touches the earth at another point."""
    east, north, _ = _chord_m(latitude, longitude, from_latitude, from_longitude)
    return east, north


def ground_distance_m(
    latitude: Numbers, longitude: Numbers, from_latitude: Numbers, from_longitude: Numbers
) -> FloatArray:
    """The chord, bent to the earth's mean radius. That is within 2 cm of the geodesic at 100 km."""
    chord = np.sqrt(sum(part**2 for part in _chord_m(latitude, longitude, from_latitude, from_longitude)))
    return 2 * _MEAN_RADIUS_M * np.arcsin(np.minimum(chord / (2 * _MEAN_RADIUS_M), 1))


def straight_lines_m(site: AnySite, tx: Antenna, positions_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The length of the line from `tx` to each place, and the foliage on it, which is NaN for want of data."""
    site = shape_of(site)
    site.check_inside("tx", tx.position_m)
    mast = placed(site, Antenna(tx.position_m), tx.position_m + np.array([0, 1, 0]))
    places = site.geometry.lifted(positions_m)
    distance = np.linalg.norm(places - mast.position, axis=1)
    if not distance.all():
        raise ValueError(f"a place is at tx itself, {tx.position_m}; drop it, as a log read with tx_position_m does")
    return distance, site.geometry.straight_lines(mast.position, places).foliage_m
