"""What an antenna takes from the wave in a level wood like its own: eq. (C-5) of docs/map-method.md."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray
from pyforest._native import kernels
from pyforest._site.antenna import ISOTROPIC, Placed, direction_of
from pyforest._site.geometry import Medium
from pyforest._site.site import AnySite
from pyforest._solve.surroundings import EdgeRule

_TABLE_STEP_M = 4.0
"""Of the trees' height. Tables between two steps are interpolated."""
_AIMS_IN_A_BEAM, _SLOPE_OVER_M = 2, 40.0


def wood_tables(
    site: AnySite, positions_m: FloatArray, rule: EdgeRule, walks: int, rx: Placed = ISOTROPIC
) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """Level woods' tables, eq. (C-5), and which is for each row of x, y and height above the ground."""
    tops_m, forests = site.geometry.columns(positions_m[:, :2])
    heights = np.rint(4 * positions_m[:, 2]).astype(np.intp) * (forests > 0)
    steps_deg = np.clip(np.array(rx.antenna._widths_deg) / _AIMS_IN_A_BEAM, 1, 30)
    aims = np.rint(_aims_deg(site, positions_m, rx) / steps_deg[:, np.newaxis]).astype(np.intp) * (forests > 0)
    keys = np.stack([forests, np.ceil(tops_m).astype(np.intp), heights, *(aims + 180)])
    _, first, chosen = np.unique(np.ravel_multi_index(keys, keys.max(axis=1) + 1), True, True)
    base_fraction, tables = getattr(site, "base_fraction", 0.0), []
    for forest, top_m, height, *aim in keys[:, first].T.tolist():
        steps, share = divmod(top_m / _TABLE_STEP_M, 1)
        receiver = _in_the_wood(rx, max(height / 4, 0.1), *(steps_deg * (np.array(aim) - 180)))
        wood = Medium(*site.geometry.media[forest].item()), base_fraction, receiver, rule.onset_m, walks
        low, high = (_table(_TABLE_STEP_M * (steps + more), *wood) for more in (0, math.ceil(share)))
        tables.append(low + share * (high - low))
    return np.array(tables, dtype=np.float32), chosen


def _aims_deg(site: AnySite, positions_m: FloatArray, rx: Placed) -> FloatArray:
    """How far the receiver is turned from the mast, and raised from the ground's own slope towards it."""
    if rx.antenna.beamwidth_deg == math.inf:
        return np.zeros((2, len(positions_m)))
    places = site.geometry.lifted(positions_m)
    azimuth, elevation = rx.bearings_from(places)
    rise_m = (site.geometry.lifted(positions_m + _SLOPE_OVER_M * direction_of(azimuth, 0)) - places)[:, 2]
    turn = (np.where(rx.follows[0], 0, rx.azimuth_deg - azimuth) + 180) % 360 - 180
    raised = np.where(rx.follows[1], elevation, rx.elevation_deg) - np.degrees(np.arctan2(rise_m, _SLOPE_OVER_M))
    return np.stack([turn, np.clip(np.nan_to_num(raised), -60, 60)])


def _in_the_wood(rx: Placed, height_m: float, turn_deg: float, raised_deg: float) -> bytes:
    """The table's mast is to the east."""
    antenna = rx.antenna
    if antenna.beamwidth_deg < math.inf:
        antenna = replace(antenna, azimuth_deg=90 + turn_deg, elevation_deg=raised_deg)
    return Placed(antenna, np.array([0, 0, height_m]), np.array([1, 0, height_m])).packed.tobytes()


@lru_cache(maxsize=1024)
def _table(
    top_m: float, medium: Medium, base_fraction: float, receiver: bytes, onset_m: float, walks: int
) -> NDArray[np.float32]:
    rule, walks = EdgeRule(onset_m, by_wave=1), walks * bool(top_m and medium.extinction_per_m * medium.albedo)
    return kernels.level_wood_table(medium, base_fraction * top_m, top_m, np.frombuffer(receiver, np.int8), rule, walks)
