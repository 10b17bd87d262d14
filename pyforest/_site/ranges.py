"""What a scene's arguments may be."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyforest._core.errors import LimitError
from pyforest._core.validate import FloatArray, Range, real_values

COORDINATE = Range(-1e8, 1e8, "between -1e8 and 1e8 metres")
HEIGHT = Range(0.0, 1e6, "a height above the ground, from 0 to 1e6 metres")
EXTINCTION = Range(0.0, 100.0, "at most 100 in a scene")
LINK_FREQUENCY = Range(0.03, 1000.0, "between 0.03 and 1,000 GHz", "is it in megahertz or hertz?")
OFFSET = Range(-1000.0, 1000.0)
TOLERANCE = Range(0.001, 3.0)
AIR = Range(0.0, 1e5)
LEAST_RANGE_M, LONGEST_RANGE_M = 0.01, 1e6
GAP_REMEDY = (
    "if that is sea, read the rasters with sea_level_m=0 (--sea-level-m 0); if it is open land, and only its canopy is "
    'unknown, with missing="open" (--missing open)'
)


def check_range(distance_m: float) -> None:
    """Refuse a path that the wave is not made for."""
    if distance_m > LONGEST_RANGE_M:
        raise LimitError(
            f"a path of {-(-distance_m // 1000):,.0f} km is past the limit of {LONGEST_RANGE_M / 1000:,.0f} km; "
            "are the positions in metres, and in the scene's coordinates?"
        )


def checked_points(name: str, value: Any, heights: Range = HEIGHT) -> FloatArray:
    """East, north and height along the last axis, as an array of its own."""
    points = np.add(real_values(name, value, COORDINATE), 0.0)
    if points.shape[-1:] != (3,):
        raise ValueError(f"{name} must be three numbers for a place: x, y and height; got shape {points.shape}")
    real_values(f"the height in {name}", points[..., 2], heights)
    return points


def checked_point(name: str, value: Any, heights: Range = HEIGHT) -> FloatArray:
    """One of them."""
    if (point := checked_points(name, value, heights)).ndim > 1:
        raise ValueError(f"{name} must be three numbers: x, y and height; got shape {point.shape}")
    return point
