"""What an antenna takes from the wave in a level wood like its own: eq. (C-5) of docs/map-method.md."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray
from pyforest._native import kernels
from pyforest._site.geometry import Medium
from pyforest._site.site import AnySite
from pyforest._solve.surroundings import EdgeRule

_TABLE_STEP_M = 4.0
"""Of the trees' height. Tables between two steps are interpolated."""


def wood_tables(
    site: AnySite, positions_m: FloatArray, rule: EdgeRule, walks: int
) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """Level woods' tables, eq. (C-5), and which is for each row of x, y and height above the ground."""
    tops_m, forests = site.geometry.columns(positions_m[:, :2])
    heights = np.rint(4 * positions_m[:, 2]).astype(np.intp) * (forests > 0)
    keys = np.stack([forests, np.ceil(tops_m).astype(np.intp), heights])
    _, first, chosen = np.unique(np.ravel_multi_index(keys, keys.max(axis=1) + 1), True, True)
    base_fraction, tables = getattr(site, "base_fraction", 0.0), []
    for forest, top_m, height in keys[:, first].T.tolist():
        steps, share = divmod(top_m / _TABLE_STEP_M, 1)
        wood = Medium(*site.geometry.media[forest].item()), base_fraction, max(height / 4, 0.1), rule.onset_m, walks
        low, high = (_table(_TABLE_STEP_M * (steps + more), *wood) for more in (0, math.ceil(share)))
        tables.append(low + share * (high - low))
    return np.array(tables, dtype=np.float32), chosen


@lru_cache(maxsize=1024)
def _table(
    top_m: float, medium: Medium, base_fraction: float, height_m: float, onset_m: float, walks: int
) -> NDArray[np.float32]:
    rule, walks = EdgeRule(onset_m, by_wave=1), walks * bool(top_m and medium.extinction_per_m * medium.albedo)
    return kernels.level_wood_table(medium, base_fraction * top_m, top_m, height_m, rule, walks)
