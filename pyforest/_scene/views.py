"""A link's surroundings as plain data for a picture."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FloatArray
from pyforest._scene.arrivals import level_probe
from pyforest._site.antenna import Placed, bearing_of, direction_of
from pyforest._site.site import Setting
from pyforest._solve.coherent import FAINTEST, Wave, straight_log_power
from pyforest._solve.diffuse import link_sampler
from pyforest._solve.lighting import Columns, march_fan
from pyforest._solve.sampling import Binning, Sampler, shortfall_of

View = dict[str, Any]

_COLUMNS, _ROWS, _PLAN_PIXELS = 240, 110, 200
_MARGIN = 0.04
_LEAST_MARGIN_M = 8.0
_MOST_STEPS = 1000
_SEARCHED_POINTS = 4000
_CLOSE_UP_HEIGHTS = 3
"""A close-up reaches so many times the trees' height to each side."""
_EARTH_RADIUS_M = 4 / 3 * 6371e3
_SKY = Binning(directions=(60, 30))
_DELAYS = Binning(lengths=300, shortest_m=1e-3, per_e_fold=15)
_ROUGH_ERROR, _MOST_BATCHES = 0.03, 192
_DELAY_BINS, _DELAY_SHARE = 30, 0.995


def _track(setting: Setting) -> tuple[FloatArray, float]:
    """The level direction from the transmitter to the receiver, and the distance over the ground."""
    tx, rx = setting.ends
    return direction_of(bearing_of(rx.position - tx.position)[0], 0), math.dist(tx.position[:2], rx.position[:2])


def _beams(setting: Setting) -> list[FloatArray | None]:
    """The axis of each antenna that has one."""
    return [end.frame[0] if end.antenna.beamwidth_deg < math.inf else None for end in setting.ends]


def _cut(setting: Setting, along: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Points on the ground, the top of its cover, the straight line over a round earth, and the Fresnel radius."""
    (tx, rx), (forward, length), geometry = setting.ends, _track(setting), setting.site.geometry
    feet = geometry.lifted(tx.position * [1, 1, 0] + along[:, np.newaxis] * forward)
    share = np.clip(along / max(length, 1e-9), 0, 1)
    product = share * (1 - share) * setting.distance_m
    line = tx.position[2] + share * (rx.position[2] - tx.position[2])
    line -= setting.diffraction * product * length / (2 * _EARTH_RADIUS_M)
    tops = feet[:, 2] + np.maximum(geometry.treetops(feet[:, :2]), geometry.roofs(feet[:, :2]))
    return feet, tops, line, np.sqrt(Wave.of(setting).wavelength_m * product)


def side_views(setting: Setting) -> list[View]:
    """The whole path. If it is long, also a close-up of where the trees or the ground obstruct it most."""
    length = _track(setting)[1]
    margin, reach = max(_MARGIN * length, _LEAST_MARGIN_M), _CLOSE_UP_HEIGHTS * max(setting.site.tallest_m, 10)
    views = [_side_view(setting, -margin, length + margin)]
    if length > 5 * reach:
        along = np.linspace(0, length, _SEARCHED_POINTS)[1:-1]
        feet, tops, line, radius = _cut(setting, along)
        if (is_wooded := tops > feet[:, 2]).any():
            worst = along[is_wooded][((line - tops) / radius)[is_wooded].argmin()]
            middle = min(max(worst, 0.7 * reach), length - 0.7 * reach)
            views.append(_side_view(setting, middle - reach, middle + reach))
    return views


def _side_view(setting: Setting, start: float, finish: float) -> View:
    """The coherent field in the vertical plane, the foliage, the first Fresnel zone, and the antennas."""
    (tx, rx), (forward, length) = setting.ends, _track(setting)
    along = np.linspace(start, finish, 2 * _COLUMNS + 1)
    feet, tops, line, radius = _cut(setting, along)
    ground, ends = feet[:, 2], [(0.0, tx.position[2]), (length, rx.position[2])]
    low, high = ground.min(), max(tops.max(), (line + radius).max(), *(z for x, z in ends if start <= x <= finish))
    height = np.linspace(low, high + 0.2 * max(high - low, 5), _ROWS + 1)
    points = feet * [1, 1, 0] + np.multiply.outer((height[1:] + height[:-1]) / 2, [0, 0, 1])[:, np.newaxis]
    roofs = setting.site.geometry.roofs(feet[:, :2])
    above = points[:, 1::2, 2] - ground[1::2]
    is_seen = above > -3 * np.ptp(height[:2]) - np.abs(ground[2::2] - ground[:-2:2])
    field = np.full(above.shape, math.nan)
    ranges = np.broadcast_to(along[1::2], above.shape)[is_seen]
    field[is_seen] = _field_db(setting, ranges, np.maximum(above[is_seen], 0.1), (finish - start) / _COLUMNS)
    return {
        "x": along,
        "y": height,
        "forest": (setting.extinction_along(points[:, :-1], points[:, 1:]) > 0) & (roofs[:-1] + roofs[1:] == 0),
        "roofs": ground + roofs,
        "field": field,
        "ground": ground,
        "line": np.where((along >= 0) & (along <= length), line, math.nan),
        "radius": radius,
        "ends": ends,
        "aims": [None if axis is None else (axis @ forward, axis[2]) for axis in _beams(setting)],
    }


def _field_db(setting: Setting, along: FloatArray, heights: FloatArray, pixel_m: float) -> FloatArray:
    """The coherent loss to an isotropic antenna at each distance along the track and height above the ground."""
    geometry, (tx, rx) = setting.site.geometry, setting.ends
    if not setting.diffraction:
        points = tx.position * [1, 1, 0] + np.outer(along, _track(setting)[0]) + np.outer(heights, [0, 0, 1])
        return -DB_PER_E_FOLD * straight_log_power(geometry, tx, geometry.lifted(points), 1.0)
    bearing, cancel = math.radians(bearing_of(rx.position - tx.position)[0]), np.zeros(1, dtype=np.int32)
    wave = Wave.of(setting)._replace(fineness=0.5, longest_step_m=max(2 * pixel_m, along.max() / _MOST_STEPS))
    tracks = np.array([[0, along.max()], [math.pi, -along.min()]])[: 1 + (along.min() < 0)]
    places = np.column_stack([np.abs(along), heights])
    _, power = march_fan(geometry, tx, bearing, tracks, wave, Columns(), cancel, (along < 0).astype(np.intp), places)
    return -10 * np.log10(np.maximum(power[0], FAINTEST))


def plan_view(setting: Setting) -> View:
    """The trees' height from above."""
    (tx, rx), (_, length) = setting.ends, _track(setting)
    reach = np.linspace(-1, 1, 2 * _PLAN_PIXELS + 1) * max(0.62 * length, 20)
    east, north = ((tx.position[axis] + rx.position[axis]) / 2 + reach for axis in (0, 1))
    places = np.stack(np.meshgrid(east[1::2], north[1::2]), -1)
    return {
        "x": east,
        "y": north,
        "trees": setting.site.geometry.treetops(places.reshape(-1, 2)).reshape(places.shape[:2]),
        "roofs": setting.site.geometry.roofs(places.reshape(-1, 2)).reshape(places.shape[:2]),
        "ends": [tuple(tx.position[:2]), tuple(rx.position[:2])],
        "aims": [None if axis is None else tuple(axis[:2]) for axis in _beams(setting)],
    }


def _glimpse(setting: Setting, rx: Placed, binning: Binning) -> Sampler:
    """A few walks: enough for a shape, but not for a figure."""
    sampler = link_sampler(setting, binning, rx=rx)
    sampler.run(partial(shortfall_of, _ROUGH_ERROR, 0.0), _MOST_BATCHES, setting.workers, "picture")
    return sampler


def delay_view(setting: Setting, coherent: float, diffuse: float) -> View | None:
    """The link's diffuse power in even bins of delay, and its direct path."""
    if not diffuse or not (power := _glimpse(setting, setting.ends[1], _DELAYS).by_length).any():
        return None
    delay_ns = _DELAYS.edges_ns
    sooner = np.r_[0, np.cumsum(power)] / power.sum()
    edges = np.linspace(0, delay_ns[np.searchsorted(sooner, _DELAY_SHARE)], _DELAY_BINS + 1)
    return {"edges": edges, "power": diffuse * np.diff(np.interp(edges, delay_ns, sooner)), "direct": coherent}


def arrival_view(setting: Setting) -> View | None:
    """The diffuse power per steradian at the receiver's place, by elevation and by azimuth from the transmitter."""
    (tx, rx), probe = setting.ends, level_probe(setting)
    if not setting.site.geometry.scatters or not (power := _glimpse(setting, probe, _SKY).by_direction).any():
        return None
    from scipy.ndimage import gaussian_filter

    solid_angle = np.diff(np.sin(np.linspace(-1, 1, len(power) + 1) * math.pi / 2))[:, np.newaxis]
    intensity = np.divide(*(gaussian_filter(part, 0.8, mode=("reflect", "wrap")) for part in (power, solid_angle)))
    azimuth, elevation = np.linspace(-180, 180, 181), np.linspace(-90, 90, 91)
    return {
        "intensity": intensity / intensity.max(),
        "azimuth": azimuth,
        "elevation": elevation,
        "gain": rx.gain(direction_of(probe.azimuth_deg + azimuth, elevation[:, np.newaxis])),
        "tx_elevation": bearing_of(tx.position - rx.position)[1],
    }
