"""A site that is a path profile."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyforest._core import limits
from pyforest._core.results import Record, stored_as
from pyforest._core.validate import Bounds, FloatArray, Range, real_scalar, real_values, real_vector
from pyforest._forest.forest import Forest
from pyforest._forest.trees import Trees
from pyforest._site.geometry import Geometry, pack_transect
from pyforest._site.ranges import COORDINATE
from pyforest._site.soil import AVERAGE_SOIL, WATERS, Soil, checked_soil_and_air
from pyforest._site.stand import SOLID, checked_forest

# Terrain files mark a gap with -999, -9999 or -32768.
ELEVATION = Range(-998.0, 9000.0, "an elevation from -998 to 9,000 metres, not a code for no data")
TREE_HEIGHT = Range(0.0, 150.0, "a height above the ground, from 0 to 150 metres", "is it the treetops' elevation?")
_PIXELS = 400


@stored_as("site of a profile 1")
@dataclass(frozen=True, eq=False)
class ProfileSite(Record):
    """It runs along x, and is the same for every y."""

    distance_m: FloatArray
    ground_m: FloatArray
    tree_height_m: FloatArray
    """Each holds up to the next point."""
    forests: tuple[Any, ...]
    """One or none. With none, any heights are those of buildings."""
    soil: Soil = AVERAGE_SOIL
    air_db_per_km: float | None = None
    other_soils: tuple[Soil, ...] = ()
    soil_numbers: NDArray[np.intp] | None = None
    """For each point, up to the next: 0 for `soil`, and from 1 for the others."""
    offset_db: float = 0.0
    crs = None

    @cached_property
    def geometry(self) -> Geometry:
        return pack_transect(self)

    @property
    def bounds_m(self) -> Bounds:
        return float(self.distance_m[0]), COORDINATE.low, float(self.distance_m[-1]), COORDINATE.high

    @property
    def tallest_m(self) -> float:
        return float(self.tree_height_m[:-1].max()) * len(self.forests)

    @property
    def cover(self) -> Any:
        return self.forests[0] if self.forests else SOLID if self.tree_height_m[:-1].any() else None

    def with_forests(self, change: Callable[[Any], Forest | Trees]) -> ProfileSite:
        return replace(self, forests=tuple(map(change, self.forests)))

    def check_inside(self, name: str, position: FloatArray) -> None:
        start, end = self.bounds_m[::2]
        if not start <= position[0] <= end:
            raise ValueError(
                f"{name} is at x = {position[0]:,.10g}, which is off the profile: that runs from {start:,.10g} to "
                f"{end:,.10g} m"
            )

    def north_deg(self, position: FloatArray) -> float:
        return 0.0

    def picture(self, bounds_m: Bounds) -> dict[str, Any]:
        """The canopy, as `draw_coverage` takes it."""
        x = np.linspace(*bounds_m[::2], 2 * _PIXELS + 1)[1::2]
        heights = np.r_[np.nan, self.tree_height_m[:-1], np.nan][np.searchsorted(self.distance_m, x, "right")]
        heights, is_built = np.tile(heights, (2, 1)), not self.forests
        return {
            "canopy_m": heights * (not is_built),
            "canopy_bounds_m": bounds_m,
            "cover": {"buildings": is_built & (heights > 0)},
        }


def profile_site(
    distance_m: ArrayLike,
    ground_m: ArrayLike,
    tree_height_m: ArrayLike = 0,
    forest: Any = None,
    soil: Any = AVERAGE_SOIL,
    air_db_per_km: Any = None,
    sea_level_m: Any = None,
) -> ProfileSite:
    """From a caller's arguments, or a file's fields."""
    distance = np.array(real_vector("distance_m", distance_m, COORDINATE))
    limits.check_limit("the number of points in a profile", len(distance), limits.SAMPLES)
    if len(distance) < 2:
        raise ValueError("a profile needs two or more points, got 1")
    if (backward := np.flatnonzero(np.diff(distance) < 1e-6)).size:
        before, after = distance[backward[0] :][:2]
        raise ValueError(f"distance_m must ascend, but {after:.10g} follows {before:.10g} at index {backward[0] + 1}")

    def at_each_point(name: str, given: ArrayLike, allowed: Range) -> FloatArray:
        if np.shape(values := real_values(name, given, allowed)) not in ((), distance.shape):
            raise ValueError(
                f"{name} must be one number, or one for each of the {len(distance):,} distances, "
                f"got shape {np.shape(values)}"
            )
        return np.full(distance.shape, values)

    ground = at_each_point("ground_m", ground_m, ELEVATION)
    trees = at_each_point("tree_height_m", tree_height_m, TREE_HEIGHT)
    if forest is None and trees[:-1].any():
        raise ValueError('the profile has trees, so give their forest, such as forest=Trees("conifer")')
    if forest is not None and not np.ndim(tree_height_m) and not trees.any():
        raise ValueError("the profile has a forest but no trees; give tree_height_m, or leave out the forest")
    given = list(soil) if isinstance(soil, Iterable) and not isinstance(soil, str) else [soil] * len(distance)
    if len(given) != len(distance):
        raise ValueError(
            f"soil must be one Soil, or one for each of the {len(distance):,} distances, got {len(given):,}"
        )
    air = checked_soil_and_air(next((s for s in given if not isinstance(s, Soil)), given[0]), air_db_per_km)
    places = {each: number for number, each in enumerate(dict.fromkeys(given))}
    numbers = np.array([places[each] for each in given])
    if sea_level_m is not None:
        is_wet = ground <= (level_m := real_scalar("sea_level_m", sea_level_m, ELEVATION))
        is_sea = is_wet & np.r_[is_wet[1:], True]
        ground[is_wet], trees[is_sea], numbers[is_sea] = level_m, 0, places.setdefault(WATERS[1], len(places))
    forests = () if forest is None or forest is SOLID else (checked_forest(forest),)
    others = tuple(places)[1:]
    return ProfileSite(
        distance, ground, trees, forests, **air, other_soils=others, soil_numbers=numbers if others else None
    )
