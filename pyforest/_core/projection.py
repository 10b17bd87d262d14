"""Between latitude and longitude on WGS 84, and a map's coordinates. A `crs` is WKT, or a code such as "EPSG:32632"."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core.optional import optional_module
from pyforest._core.validate import (
    FINITE,
    FloatArray,
    Numbers,
    Range,
    at_index,
    broadcast_shape,
    describe,
    real_values,
)

GLOBE = "EPSG:4326"
LATITUDE = Range(-90.0, 90.0, "between -90 and 90 degrees")
LONGITUDE = Range(-360.0, 360.0, "between -360 and 360 degrees")

NO_PROJECTION = "this map has no projection, so it has no latitude or longitude; name one with crs= (--crs)"
_STEP_M = 10.0
_OUTLINE_POINTS = 33
_network_switch = threading.Lock()


def parsed_crs(crs: Any) -> Any:
    """The `pyproj.CRS` of anything that names one."""
    if crs is None:
        raise ValueError(NO_PROJECTION)
    pyproj = optional_module("pyproj", "maps")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(f'crs must name a projection, as "EPSG:32632" does, got {describe(crs)}') from None


def local_crs(latitude_deg: float, longitude_deg: float) -> str:
    """A transverse Mercator projection in metres, with its origin and true scale at this place."""
    centre = f"+lat_0={latitude_deg:.9f} +lon_0={longitude_deg:.9f}"
    description = parsed_crs(f"+proj=tmerc {centre} +k=1 +datum=WGS84 +units=m").to_json_dict()
    return parsed_crs(description | {"name": "Local transverse Mercator"}).to_wkt()


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ downloads datum grids if the environment or the caller's program has let it."""
    network = optional_module("pyproj.network", "maps")
    with _network_switch:
        allowed = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            yield
        finally:
            network.set_network_enabled(allowed)


def has_known_datum(crs: str) -> bool:
    """Whether a system can be tied to WGS 84. Those on the same ellipsoid are taken to be within a metre or two."""
    pyproj, system = optional_module("pyproj", "maps"), parsed_crs(crs)
    if system.ellipsoid.semi_major_metre == geodesics().a:
        return True
    try:
        with _offline():
            pyproj.Transformer.from_crs(system, GLOBE, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return False
    return True


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    pyproj = optional_module("pyproj", "maps")
    try:
        return pyproj.Transformer.from_crs(parsed_crs(source), parsed_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(f"no way is known from {parsed_crs(source).name} to {parsed_crs(target).name}") from error


def reproject(source: str, target: str, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
    """Points in another system, east first. One that it cannot hold is infinite."""
    east, north = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    points = (east.item(), north.item()) if east.size == 1 else (east, north)
    with _offline():
        moved = _transformer(source, target).transform(*points)
    return (np.reshape(moved[0], east.shape), np.reshape(moved[1], east.shape)) if east.ndim else moved


def to_map(crs: str, latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> tuple[Numbers, Numbers]:
    """The x and y of places."""
    latitude = real_values("latitude_deg", latitude_deg, LATITUDE)
    longitude = real_values("longitude_deg", longitude_deg, LONGITUDE)
    broadcast_shape(("latitude_deg", "longitude_deg"), (latitude, longitude))
    return _held(crs, *reproject(GLOBE, crs, longitude, latitude))


def to_globe(crs: str, x: ArrayLike, y: ArrayLike) -> tuple[Numbers, Numbers]:
    """The latitude and longitude of points, in degrees."""
    east, north = real_values("x", x, FINITE), real_values("y", y, FINITE)
    broadcast_shape("xy", (east, north))
    longitude, latitude = _held(crs, *reproject(crs, GLOBE, east, north))
    return latitude, longitude


def _held(crs: str, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    finite = np.isfinite(x) & np.isfinite(y)
    if not finite.all():
        where = at_index(int(np.argmin(finite)), np.shape(finite))
        raise ValueError(f"the place{where} is outside the part of the earth that {parsed_crs(crs).name} can show")
    return x, y


def geodesics() -> Any:
    """Those of WGS 84."""
    return optional_module("pyproj", "maps").Geod(ellps="WGS84")


def north_deg(crs: str, x: ArrayLike, y: ArrayLike) -> Numbers:
    """The direction of true north, clockwise from the map's y axis. Add it to a compass bearing to get the grid's."""
    latitude, longitude = to_globe(crs, x, y)
    step = 1e-4
    x0, y0 = to_map(crs, np.maximum(latitude - step, -90), longitude)
    x1, y1 = to_map(crs, np.minimum(latitude + step, 90), longitude)
    bearing = np.degrees(np.arctan2(x1 - x0, y1 - y0))
    return bearing if np.ndim(bearing) else float(bearing)


def metres_per_unit(crs: str, x: float, y: float) -> FloatArray:
    """The matrix that turns a small step in a map's x and y into metres east and north on the ellipsoid."""
    system = parsed_crs(crs)
    step = _STEP_M / system.axis_info[0].unit_conversion_factor / (6.4e6 if system.is_geographic else 1)
    latitude, longitude = map(np.asarray, to_globe(crs, [x, x + step, x], [y, y, y + step]))
    bearing, _, distance = geodesics().inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])
    return np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * distance / step


def outline(bounds: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    """Points along the sides of (west, south, east, north), enough to follow them into another projection."""
    west, south, east, north = bounds
    along = np.linspace(0, 4, 4 * _OUTLINE_POINTS - 3)
    x = np.interp(along, range(5), [west, east, east, west, west])
    return x, np.interp(along, range(5), [south, south, north, north, south])


def checked_place(
    crs: str | None, bounds_m: Sequence[float], latitude_deg: ArrayLike, longitude_deg: ArrayLike
) -> tuple[Numbers, Numbers]:
    """The x and y of places that must be within (west, south, east, north)."""
    if crs is None:
        raise ValueError(NO_PROJECTION)
    latitude = real_values("latitude_deg", latitude_deg, FINITE)
    longitude = real_values("longitude_deg", longitude_deg, FINITE)
    shape = broadcast_shape(("latitude_deg", "longitude_deg"), (latitude, longitude))
    inside = _is_inside(crs, bounds_m, latitude, longitude)
    if not inside.all():
        first = int(np.argmin(inside))
        one, other = (float(np.broadcast_to(angle, shape).flat[first]) for angle in (latitude, longitude))
        raise off_the_map(crs, bounds_m, one, other, where=at_index(first, shape))
    return to_map(crs, latitude, longitude)


def _is_inside(crs: str, bounds: Sequence[float], latitude: Numbers, longitude: Numbers) -> Any:
    west, south, east, north = bounds
    x, y = reproject(GLOBE, crs, longitude, latitude)
    on_earth = (np.abs(latitude) <= LATITUDE.high) & (np.abs(longitude) <= LONGITUDE.high)
    return on_earth & (west <= x) & (x <= east) & (south <= y) & (y <= north)


def off_the_map(crs: str, bounds: Sequence[float], latitude: float, longitude: float, where: str = "") -> ValueError:
    """The error for a place outside (west, south, east, north), which are in the units of `crs`."""
    latitudes, longitudes = map(np.asarray, to_globe(crs, *outline(bounds)))
    cause = "is no place on earth"
    if abs(latitude) <= LATITUDE.high and abs(longitude) <= LONGITUDE.high:
        # The nearest point of the map is the one straight across, unless the place is far enough to bend the grid.
        x, y = reproject(GLOBE, crs, longitude, latitude)
        across = to_globe(crs, np.clip(x, bounds[0], bounds[2]), np.clip(y, bounds[1], bounds[3]))
        ends = np.append(longitudes, across[1]), np.append(latitudes, across[0])
        metres = geodesics().inv(np.full_like(ends[0], longitude), np.full_like(ends[0], latitude), *ends)[2].min()
        distance = f"{metres / 1000:,.0f} km" if metres >= 10_000 else f"{math.ceil(metres - 1e-3):,} m"
        cause = f"is {distance} off the map"
    hint = ""
    if _is_inside(crs, bounds, longitude, latitude):
        hint = ". Are latitude and longitude swapped? The other way round, it is on the map"
    elif any(_is_inside(crs, bounds, a * latitude, b * longitude) for a, b in ((1, -1), (-1, 1), (-1, -1))):
        hint = ". Is a sign wrong? South and west are negative"
    return ValueError(
        f"latitude {latitude:.8g}, longitude {longitude:.8g}{where} {cause}; the map spans latitudes "
        f"{latitudes.min():.5f} to {latitudes.max():.5f} and longitudes {longitudes.min():.5f} to "
        f"{longitudes.max():.5f}{hint}"
    )
