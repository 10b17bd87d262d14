"""A site whose canopy and ground are rasters."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core import projection
from pyforest._core.errors import warn
from pyforest._core.results import Record, stored_as
from pyforest._core.validate import Bounds, FloatArray, Range, describe, whole_number
from pyforest._files.formats import RASTER_SCENE_LAYERS
from pyforest._files.reading.raster_mosaic import cell_corners
from pyforest._forest.forest import Forest
from pyforest._forest.trees import Trees
from pyforest._site.geometry import BUILT, Geometry, pack_raster
from pyforest._site.soil import AVERAGE_SOIL, Soil
from pyforest._site.stand import SOLID, checked_forest

Layer = NDArray[np.float32]

BASE_FRACTION = Range(0.0, 0.99, "a share of the height, from 0 to 0.99")
_MOST_CLASSES = 255
_NO_TREES = Forest(0, 0, 0, 360)
"""Stands in on bare terrain, because the kernels and the scene's file need one forest."""
_HEIGHT_OPTION = "tree_height_m= (--tree-height-m)"


@stored_as("site of rasters 1")
@dataclass(frozen=True, eq=False)
class RasterSite(Record):
    """Row 0 of each layer is southmost."""

    canopy_m: Layer
    """The foliage's top above the ground: 0 in the open, and -1 where anything is unknown."""
    ground_m: Layer | None
    """Elevations at the cells' corners, with no gaps."""
    kinds: NDArray[np.uint8] | None
    """Each cell's place in `forests`, if there are several, or `BUILT`."""
    forests: tuple[Any, ...]
    base_fraction: float
    west_m: float
    south_m: float
    cell_m: float
    crs: str | None
    soil: Soil = AVERAGE_SOIL
    air_db_per_km: float | None = None
    water: NDArray[np.uint8] | None = None
    """0 on land, 1 on fresh water and 2 on the sea."""
    offset_db: float = 0.0

    @cached_property
    def geometry(self) -> Geometry:
        return pack_raster(self)

    @property
    def bounds_m(self) -> Bounds:
        rows, columns = self.canopy_m.shape
        return self.west_m, self.south_m, self.west_m + columns * self.cell_m, self.south_m + rows * self.cell_m

    @property
    def tallest_m(self) -> float:
        return float(self.trees_m.max())

    @property
    def trees_m(self) -> Layer:
        """0 where there are none."""
        return (
            np.maximum(self.canopy_m, 0) if self.kinds is None else np.maximum(self.canopy_m, 0) * (self.kinds != BUILT)
        )

    def with_forests(self, change: Callable[[Any], Forest | Trees]) -> RasterSite:
        return dataclasses.replace(self, forests=tuple(map(change, self.forests)))

    def about(self, points: FloatArray, margin_m: float) -> RasterSite:
        """The cells within a margin of some points, if those are under half of them all."""
        corner, size = np.array([self.west_m, self.south_m]), self.canopy_m.shape[::-1]
        low = np.clip((points[:, :2].min(axis=0) - margin_m - corner) // self.cell_m, 0, size).astype(int)
        high = np.clip((points[:, :2].max(axis=0) + margin_m - corner) // self.cell_m + 1, 0, size).astype(int)
        if 2 * np.prod(high - low) > self.canopy_m.size:
            return self

        def cut(layer: Any, more: int = 0) -> Any:
            return None if layer is None else layer[low[1] : high[1] + more, low[0] : high[0] + more].copy()

        layers = {name: cut(getattr(self, name), name == "ground_m") for name in RASTER_SCENE_LAYERS}
        west_m, south_m = (corner + low * self.cell_m).tolist()
        return dataclasses.replace(self, west_m=west_m, south_m=south_m, **layers)

    def has_data_about(self, points: FloatArray) -> bool:
        """Whether it has no gaps, and holds them all."""
        low, high = np.reshape(self.bounds_m, (2, 2))
        return bool(self.canopy_m.min() >= 0 and ((low <= points[:, :2]) & (points[:, :2] <= high)).all())

    def check_inside(self, name: str, position: FloatArray) -> None:
        (west, south, east, north), (x, y) = self.bounds_m, position[:2]
        if not (west <= x <= east and south <= y <= north):
            hint = "; for a latitude and longitude, use scene.position (--tx-latitude-deg)" if self.crs else ""
            raise ValueError(
                f"{name} is at x = {x:,.1f}, y = {y:,.1f}, which is off the map: that spans x from {west:,.1f} to "
                f"{east:,.1f} and y from {south:,.1f} to {north:,.1f}{hint}"
            )

    def north_deg(self, position: FloatArray) -> float:
        """What to add to a compass bearing there, to measure it from the y axis."""
        return 0.0 if self.crs is None else float(projection.north_deg(self.crs, position[0], position[1]))

    def picture(self, bounds_m: Bounds) -> dict[str, Any]:
        """The canopy, as `draw_coverage` takes it."""
        heights = np.where(self.canopy_m < 0, np.nan, self.trees_m)
        cover = {"water": self.water, "buildings": None if self.kinds is None else self.kinds == BUILT}
        return {"canopy_m": heights, "canopy_bounds_m": self.bounds_m, "ground_m": self.ground_m, "cover": cover}


def forests_by_class(forest: Any, classes: Any) -> tuple[dict[int, Forest | None], Any]:
    """The checked forests, and the raster of classes, which may have come in a pair with them."""
    if classes is None and isinstance(forest, tuple | list) and len(forest) == 2 and isinstance(forest[1], Mapping):
        classes, forest = forest
    if classes is None:
        if isinstance(forest, Mapping):
            raise ValueError("forest gives a forest for each class, so name the raster of classes with classes=")
        return {0: None if forest is None else checked_forest(forest)}, None
    if not isinstance(forest, Mapping) or not any(forest.values()) or len(forest) > _MOST_CLASSES:
        raise ValueError(
            f"with classes, forest must map each of up to {_MOST_CLASSES} classes to its Forest or to None, "
            f"as {{1: pines, 2: oaks}} does; got {describe(forest)}"
        )
    return {
        whole_number("a class in forest", key, 0, 2**31): None if wood is None else checked_forest(wood)
        for key, wood in forest.items()
    }, classes


def assumed_height_m(forest: Any, *, is_terrain: bool) -> float | None:
    """The trees' height, where neither the files nor the caller give one."""
    height_m = forest.height_m if isinstance(forest, Trees) else None
    if is_terrain and height_m is not None:
        cause = f"no file says where the trees stand, so all the land is taken as wooded, {height_m:g} m tall"
        warn(f"{cause}; {_HEIGHT_OPTION} confirms or changes that, and 0 leaves it bare")
    elif is_terrain and forest is not None:
        cause = "no file says where the trees stand, so the terrain is bare and the forest is not used"
        warn(f"{cause}; {_HEIGHT_OPTION} covers it with trees")
    return height_m


def raster_site(read: Any, forests: Mapping[int, Any], base_fraction: float, least_m: float) -> RasterSite:
    """From what `read_site` gave, which is used up."""
    canopy, ground, kinds = read.canopy_m, read.ground_m, None
    is_built = np.zeros(canopy.shape, bool) if read.is_built is None else read.is_built
    canopy[(canopy < least_m) & ~is_built] = 0
    woods = {key: wood for key, wood in forests.items() if wood not in (None, SOLID)}
    classes = np.zeros(1, np.int32) if read.classes is None else read.classes
    is_built |= np.isin(classes, [key for key, wood in forests.items() if wood is SOLID]) & (canopy > 0)
    is_wooded = (canopy > 0) & ~is_built
    if not any(forests.values()) and is_wooded.any():
        raise ValueError("the site has trees, so forest must be a Forest or Trees, got None")
    if read.classes is not None or is_built.any():
        if absent := sorted(
            set(np.unique(np.broadcast_to(classes, canopy.shape)[is_wooded]).tolist()) - {-1, *forests}
        ):
            raise ValueError(
                f"forest has no entry for class {absent[0]}, where there is canopy; give it a Forest, or None"
            )
        kinds = np.zeros(canopy.shape, dtype=np.uint8)
        for index, key in enumerate(woods):
            np.copyto(kinds, index, casting="unsafe", where=classes == key)
        kinds[is_built] = BUILT
        canopy[is_wooded & ~np.isin(classes, list(woods))] = 0
        canopy[is_wooded & (classes < 0)] = np.nan
    if ground is not None and (gaps := np.isnan(ground)).any():
        from scipy.ndimage import distance_transform_edt

        canopy[np.any(cell_corners(gaps), axis=0)] = np.nan
        # Scattered waves still cross those cells, so they get the nearest known ground.
        ground = ground[tuple(distance_transform_edt(gaps, return_distances=False, return_indices=True))]
    canopy[np.isnan(canopy)] = -1
    place = read.west_m, read.south_m, read.cell_m, read.crs
    return RasterSite(
        canopy, ground, kinds, tuple(woods.values()) or (_NO_TREES,), base_fraction, *place, water=read.water
    )
