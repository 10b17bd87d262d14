"""What the solvers need of a scene, and the two antennas of a link set in it.

A site's `forests` may hold Trees, and it then has no `geometry`. A scene turns them into Forests for the solvers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.plausible import doubt_frequency, doubt_heights
from pyforest._core.results import stored_as
from pyforest._core.validate import Bounds, FloatArray
from pyforest._forest.forest import Forest
from pyforest._forest.species import is_near
from pyforest._forest.trees import Trees
from pyforest._site.antenna import Antenna, Placed, checked_antenna
from pyforest._site.geometry import Geometry, StraightLines, pack_stands
from pyforest._site.ranges import LEAST_RANGE_M, check_range
from pyforest._site.raster import RasterSite
from pyforest._site.soil import AVERAGE_SOIL, Soil
from pyforest._site.stand import SOLID, Stand
from pyforest._site.transect import ProfileSite

_PIXELS = 400


@stored_as("site of stands 1")
@dataclass(frozen=True)
class Site:
    """Stands on flat ground."""

    stands: tuple[Stand, ...]
    soil: Soil = AVERAGE_SOIL
    air_db_per_km: float | None = None
    offset_db: float = 0.0
    """A calibration's, which is in every loss."""

    @cached_property
    def geometry(self) -> Geometry:
        return pack_stands(self.stands, self.soil)

    @cached_property
    def forests(self) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(stand.forest for stand in self.stands if stand.forest not in (None, SOLID)))

    @property
    def bounds_m(self) -> Bounds:
        (west, south, _), (east, north, _) = np.array(shape_of(self).geometry.bounds[:2]).tolist()
        return west, south, east, north

    @property
    def tallest_m(self) -> float:
        return max((stand.top_m for stand in self.stands if stand.forest not in (None, SOLID)), default=0.0)

    @property
    def crs(self) -> None:
        return None

    def with_forests(self, change: Callable[[Any], Forest | Trees]) -> Site:
        changed: dict[Any, Any] = {forest: change(forest) for forest in self.forests}
        stands = (replace(stand, forest=changed.get(stand.forest, stand.forest)) for stand in self.stands)
        return replace(self, stands=tuple(stands))

    def check_inside(self, name: str, position: FloatArray) -> None:
        """The open ground has no end."""

    def north_deg(self, position: FloatArray) -> float:
        return 0.0

    def picture(self, bounds_m: Bounds) -> dict[str, Any]:
        """The canopy, as `draw_coverage` takes it."""
        west, south, east, north = bounds_m
        x, y = (np.linspace(low, high, 2 * _PIXELS + 1)[1::2] for low, high in ((west, east), (south, north)))
        feet = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
        trees, roofs = (find(feet).reshape(_PIXELS, _PIXELS) for find in (self.geometry.treetops, self.geometry.roofs))
        return {"canopy_m": trees, "canopy_bounds_m": bounds_m, "cover": {"buildings": roofs}}


AnySite = Site | RasterSite | ProfileSite


def shape_of(site: AnySite) -> AnySite:
    """The site with any Trees as an arbitrary forest, to find only where the foliage is."""
    if not any(isinstance(forest, Trees) for forest in site.forests):
        return site
    return site.with_forests(lambda forest: Forest(1, 0, 0, 360) if isinstance(forest, Trees) else forest)


def placed(site: AnySite, antenna: Antenna, facing: FloatArray) -> Placed:
    """An antenna on the site's ground. With no aim of its own, it faces a given position."""
    position, target = site.geometry.lifted(
        np.stack([antenna.position_m, facing if antenna.target_m is None else antenna.target_m])
    )
    return Placed(on_grid(site, antenna, position), position, target)


def on_grid(site: AnySite, antenna: Antenna, position: FloatArray) -> Antenna:
    """With any azimuth counted from the site's y axis, in place of true north."""
    if antenna.azimuth_deg is not None and (north := site.north_deg(position)):
        return replace(antenna, azimuth_deg=(antenna.azimuth_deg + north) % 360)
    return antenna


def roof_over(site: AnySite, position: FloatArray) -> float:
    """The height of any building there. A coarse raster cannot tell a house from its garden."""
    return 0.0 if site.geometry.is_coarse else float(site.geometry.roofs(position[np.newaxis, :2])[0])


def check_outdoors(site: AnySite, name: str, position: FloatArray) -> None:
    """Refuse a link's end that is off the site, or in a building."""
    site.check_inside(name, position)
    if position[2] < (roof_m := roof_over(site, position)):
        raise ValueError(
            f"{name} is {position[2]:g} m above the ground, inside a building {roof_m:g} m tall; "
            "move it outdoors, or add the roof's height to its own"
        )


def check_heights(site: AnySite, positions_m: Mapping[str, FloatArray]) -> None:
    """Warn of antennas, by name, whose heights look like elevations."""
    if (places := np.array(list(positions_m.values()))).size:
        doubt_heights(list(positions_m), places[:, 2], site.geometry.lifted(places * [1, 1, 0])[:, 2])


def check_frequency(site: AnySite, frequency_ghz: float) -> None:
    """Warn of a frequency that looks like megahertz, and of a forest whose parameters are for one far from it."""
    doubt_frequency(frequency_ghz)
    for forest in site.forests:
        if forest.frequency_ghz is not None and not is_near(forest.frequency_ghz, frequency_ghz):
            warn(
                f"the parameters of a forest are for {forest.frequency_ghz:g} GHz, which is over "
                f"1.5 times from frequency_ghz={frequency_ghz:g}; they are used as they stand, so take a forest for "
                "this frequency, as species_near lists"
            )
            return


@stored_as("link setting 1")
@dataclass(frozen=True)
class Setting:
    """All that decides one link."""

    site: AnySite
    tx: Antenna
    rx: Antenna
    frequency_ghz: float
    tolerance_db: float
    seed: int
    workers: int
    diffraction: bool
    polarisation: str = "vertical"

    def __post_init__(self) -> None:
        for name, antenna in (("tx", self.tx), ("rx", self.rx)):
            self.site.check_inside(name, checked_antenna(name, antenna).position_m)
        if self.distance_m < LEAST_RANGE_M:
            raise ValueError(f"tx and rx are at one place; they must be at least {LEAST_RANGE_M:g} m apart")
        check_range(self.distance_m * self.diffraction)

    @property
    def distance_m(self) -> float:
        return math.dist(self.ends[0].position, self.ends[1].position)

    @cached_property
    def ends(self) -> tuple[Placed, Placed]:
        """The transmitter and the receiver, aimed."""
        return placed(self.site, self.tx, self.rx.position_m), placed(self.site, self.rx, self.tx.position_m)

    @cached_property
    def straight_line(self) -> StraightLines:
        """That between the two antennas, as the one element of each field."""
        return self.site.geometry.straight_lines(self.ends[0].position, self.ends[1].position)

    def extinction_along(self, start: FloatArray, finish: FloatArray) -> FloatArray:
        """The mean extinction between points, which lie along the last axis."""
        start, finish = np.broadcast_arrays(start, finish)
        depth = self.site.geometry.straight_rays(start.reshape(-1, 3), finish.reshape(-1, 3))
        depth[depth > 1e29] = 0  # It met the ground
        return depth.reshape(start.shape[:-1]) / np.linalg.norm(finish - start, axis=-1)
