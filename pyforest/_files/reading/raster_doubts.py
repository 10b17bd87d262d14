"""The screen for cells and layers that cannot be trees or land."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyforest._core.errors import FileFormatError, warn
from pyforest._core.plausible import LOWEST_POLDER_M
from pyforest._files.reading.messages import option
from pyforest._files.reading.raster_mosaic import at_corners, blurred

Layer: TypeAlias = NDArray[np.float32]

GLAD_CODES = {101: 0.0, 102: 0.0, 103: math.nan}
"""Water, snow and ice, and no data, with the heights that they stand for."""
WORLDCOVER = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100)
GROUND_M = (-500.0, 9000.0)
WALL_M = 60.0

_LOWEST_CANOPY_M, _TALL_CANOPY_M, _TALLEST_CANOPY_M = -5.0, 70.0, 120.0
_HIGH_FLOOR_M = 40.0
_STEEP = 1.5
_SPIKE_CELLS = 9
_SURVEY_SIDE = 1000
_AS_SURFACE = f"the canopy must be height above the ground, so give a surface model as {option('surface')}"


def walled_off(values: Layer) -> NDArray[np.bool_]:
    """Spikes, and patches of one value, that no gentle way joins to the rest.

    A wall is a step between neighbours of over `WALL_M`, and over five times the step that a tenth of them pass.
    A cliff is not named, because the land on each side of it is wide and uneven.
    """
    down, across = (np.abs(np.diff(values, axis=axis)) for axis in (0, 1))
    if not ((down > WALL_M).any() or (across > WALL_M).any()):
        return np.zeros(values.shape, bool)
    from scipy import ndimage

    wall = max(WALL_M, 5 * np.nanpercentile(np.append(down, across), 90, method="lower"))
    # Cells are at even places, with the ways between them at odd ones.
    ways, walls = np.zeros((2, 2 * values.shape[0] - 1, 2 * values.shape[1] - 1), bool)
    ways[::2, ::2], ways[1::2, ::2], ways[::2, 1::2] = ~np.isnan(values), down <= wall, across <= wall
    walls[1::2, ::2], walls[::2, 1::2] = down > wall, across > wall
    patches = ndimage.label(ways)[0][::2, ::2]
    walled = np.unique(patches[ndimage.binary_dilation(walls)[::2, ::2]])
    sizes = np.bincount(patches.ravel())[walled]
    is_level = np.equal(ndimage.minimum(values, patches, walled), ndimage.maximum(values, patches, walled))
    doubtful = is_level | (sizes <= _SPIKE_CELLS)
    if doubtful.size and doubtful.all():
        doubtful[sizes.argmax()] = False
    return np.isin(patches, walled[doubtful])


def _survey(layer: Layer) -> Layer:
    """An even spread of a layer's cells, few enough to sort."""
    step = math.ceil(math.sqrt(layer.size) / _SURVEY_SIDE)
    return layer[::step, ::step]


def check_heights(name: str, heights: Layer, *, unit_is_given: bool) -> None:
    """Refuse a canopy that cannot be trees, and doubt one that looks like codes or another unit."""
    known = _survey(heights)[np.isfinite(_survey(heights))]
    below, raised = known[known < 0], known[known > 0]
    if below.size > 1 and below.min() == below.max() and _LOWEST_CANOPY_M <= below[0] <= -1:
        cause = f"every negative height is {below[0]:g} m, which is read as open ground"
        warn(f"{name}: {cause}; if it means no data, give the stored number as {option('nodata')}")
    if not raised.size:
        return
    floor, (lowest, top) = np.percentile(known, 1), np.percentile(raised, [1, 99])
    elevations = f'{name}: its "heights" run from {lowest:,.0f} to {top:,.0f} m, which look like elevations'
    remedy = f"give {option('height_unit')}, or {option('nodata')} if one number stands for no data"
    if top > _TALLEST_CANOPY_M:
        # Trees of any unit come in all sizes. The land of one site seldom does.
        if floor > _HIGH_FLOOR_M or top / 3 < lowest < top:
            raise FileFormatError(f"{elevations}; {_AS_SURFACE}. For another unit, give {option('height_unit')}")
        unit = "centimetres" if top > 700 else "decimetres or feet"
        raise FileFormatError(f'{name}: its "heights" reach {top:,.0f} m, which look like {unit}; {remedy}')
    if (tall := heights[heights > _TALL_CANOPY_M]).size and np.isin(tall, [*GLAD_CODES]).all():
        cause = f"{tall.size:,} cells are read as trees of 101 to 103 m, GLAD's codes for water, snow and no data"
        warn(f'{name}: {cause}; for that map, give {option("canopy_kind")} as "glad"')
    elif np.isin(known, WORLDCOVER).all() and known.min() == 10 and known.max() >= 30:
        cause = "every height is the number of a class of ESA's WorldCover"
        warn(f'{name}: {cause}; for that map, give {option("canopy_kind")} as "worldcover"')
    elif floor > _HIGH_FLOOR_M:
        warn(f"{elevations}; {_AS_SURFACE}")
    elif top > _TALL_CANOPY_M and not unit_is_given:
        warn(f"{name}: its heights reach {top:.0f} m, as few forests do. If they are feet or decimetres, {remedy}")
    elif raised.max() <= 1:
        doubt = f"Is it a mask of cover, or is {option('height_unit')} wrong?"
        warn(f"{name}: no height is over {raised.max():.2g} m. {doubt}")


def check_difference(name: str, heights: Layer) -> None:
    """Doubt a surface that nowhere meets the ground, or is often under it. In place, make such cells open."""
    known = _survey(heights)[np.isfinite(_survey(heights))]
    low, middle = np.percentile(known, [5, 50]) if known.size else (0, 0)
    doubt = "are they swapped, or in different units or vertical datums?"
    if middle < _LOWEST_CANOPY_M / 2:
        raise FileFormatError(f"{name}: most of this surface is under the ground; {doubt}")
    if not _LOWEST_CANOPY_M <= low <= _HIGH_FLOOR_M:
        warn(f"{name}: the 5th percentile of its height above the ground is {low:,.0f} m; {doubt}")
    np.maximum(heights, 0, out=heights)


def drop_strays(name: str, heights: Layer) -> None:
    """In place, make heights that no tree has unknown, and slightly negative ones zero."""
    stray = (heights < _LOWEST_CANOPY_M) | (heights > _TALLEST_CANOPY_M)
    if count := np.count_nonzero(stray):
        limits = f"under {_LOWEST_CANOPY_M:g} m or over {_TALLEST_CANOPY_M:g} m"
        warn(f"{name}: {count:,} cells have heights {limits}, and are taken as no data")
        heights[stray] = np.nan
    np.maximum(heights, 0, out=heights)


def has_blank_margin(heights: Layer) -> bool:
    """Whether a whole side is exactly zero, though open ground elsewhere is measured as slightly uneven."""
    survey = _survey(heights)
    is_uneven = np.count_nonzero((survey != 0) & (np.abs(survey) < 0.5)) > 0.02 * survey.size
    return bool(is_uneven) and any((side == 0).all() for side in (*heights[[0, -1]], *heights.T[[0, -1]]))


def check_elevations(name: str, elevations: Layer, *, sea_is_given: bool) -> None:
    """Refuse what cannot be land in metres, and doubt a sea bed."""
    low, high = np.fmin.reduce(elevations, axis=None), np.fmax.reduce(elevations, axis=None)
    sea = f"If that is a sea bed, give {option('sea_level_m')} as 0, to take the water's surface"
    if low < GROUND_M[0] or high > GROUND_M[1]:
        raise FileFormatError(
            f"{name}: its elevations run from {low:,.0f} to {high:,.0f} m, as no land does. "
            + (f"{sea}. Otherwise give " if high <= GROUND_M[1] else "Give ")
            + f"{option('ground_unit')} if they are not metres, or {option('nodata')} if one number stands for no data"
        )
    if low < LOWEST_POLDER_M and not sea_is_given:
        warn(f"{name}: it goes down to {low:,.0f} m. {sea}; if it is dry land, give a level below it")


def check_ground(name: str, ground: Layer, canopy: Layer, cell_m: float, span: int) -> None:
    """Doubt a ground that includes the trees, a canopy that includes the ground, and slopes that are too steep."""
    here, east, north = _survey(ground[:-1, :-1]), _survey(ground[:-1, 1:]), _survey(ground[1:, :-1])
    slopes, above = np.hypot(east - here, north - here) / cell_m, (_survey(canopy) - here)[here > 2]
    if np.count_nonzero(np.abs(above) < 0.5) > 0.1 * here.size and np.count_nonzero(above < -2) < 0.01 * here.size:
        warn(f'the canopy\'s "heights" follow the ground of {name}, so they look like elevations; {_AS_SURFACE}')
    elif _includes_trees(ground, canopy, span):
        cause = "this ground rises and falls with the canopy, so it seems to include the trees, which then count twice"
        warn(f"{name}: {cause}; give it as {option('surface')}")
    elif np.count_nonzero(slopes > _STEEP) > np.count_nonzero(slopes <= _STEEP):
        cause = f"most of the ground is steeper than {math.degrees(math.atan(_STEEP)):.0f} degrees"
        warn(f"{name}: {cause}; give {option('ground_unit')} if its elevations are not metres")


def _includes_trees(ground: Layer, canopy: Layer, span: int) -> bool:
    """Regress the ground's curvature on the canopy's, in the middle of the site. Curvature is blind to slopes."""
    row, column = (max(0, (count - _SURVEY_SIDE) // 2) for count in canopy.shape)
    trees = at_corners(blurred(canopy[row:, column:][:_SURVEY_SIDE, :_SURVEY_SIDE], span))
    both = np.stack([trees, ground[row:, column:][: trees.shape[0], : trees.shape[1]]])[:, 1:-1:span, 1:-1:span]
    bends = np.hstack([np.diff(both, 2, axis).reshape(2, -1) for axis in (1, 2)]).astype(float)
    x, y = bends[:, (np.abs(bends[0]) > 1) & ~np.isnan(bends[1])]
    # Radar sees about half way into a canopy. Neighbours are not independent, so ask for many standard errors.
    return bool(x.size > 20 and x @ y > 0.3 * (x @ x) and (x @ y) ** 2 > min(0.8, 100 / x.size) * (x @ x) * (y @ y))
