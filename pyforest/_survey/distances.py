"""Distances on the WGS 84 ellipsoid, and the foliage between the places of a campaign."""

from __future__ import annotations

import numpy as np

from pyforest._core.projection import geodesics
from pyforest._core.validate import FloatArray, Numbers
from pyforest._site.antenna import Antenna
from pyforest._site.site import AnySite, placed, shape_of


def _polar(latitude: Numbers, longitude: Numbers, *origin: Numbers) -> tuple[FloatArray, FloatArray]:
    """pyproj takes an array of one for a number, which NumPy warns of, so two more are added."""
    to_north, to_east, north, east = np.broadcast_arrays(latitude, longitude, *origin)
    bearing_deg, _, distance_m = geodesics().inv(
        *(np.r_[part.ravel(), 0, 0] for part in (east, north, to_east, to_north))
    )
    return np.radians(np.reshape(bearing_deg[:-2], north.shape)), np.reshape(distance_m[:-2], north.shape)


def east_north_m(latitude: Numbers, longitude: Numbers, *origin: Numbers) -> tuple[FloatArray, FloatArray]:
    """Where points lie on a map that keeps their bearings and distances from another latitude and longitude."""
    bearing, distance_m = _polar(latitude, longitude, *origin)
    return distance_m * np.sin(bearing), distance_m * np.cos(bearing)


def ground_distance_m(*latitudes_and_longitudes: Numbers) -> FloatArray:
    """Along the geodesic between two places."""
    return _polar(*latitudes_and_longitudes)[1]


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
