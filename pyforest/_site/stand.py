"""A stand of trees: an upright prism of one forest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.results import Record
from pyforest._core.validate import FloatArray, claimed_size, describe, real_scalar, real_values
from pyforest._forest.forest import Forest
from pyforest._forest.trees import Trees
from pyforest._models import MODELS, Ability
from pyforest._site.polygons import trapezoids
from pyforest._site.ranges import COORDINATE, EXTINCTION, HEIGHT


class Solid:
    """The type of `SOLID`."""

    def __repr__(self) -> str:
        return "SOLID"

    def __reduce__(self) -> str:
        return "SOLID"


SOLID = Solid()
"""A building. It stands where a forest does: it is opaque, scatters nothing, and has no season."""
SOLID.__module__ = "pyforest"


def checked_forest(forest: object) -> Any:
    """A single forest that a scene can hold, Trees, or SOLID."""
    if isinstance(forest, Trees | Solid):
        return forest
    if not isinstance(forest, Forest):
        raise ValueError(f"forest must be a Forest or Trees, got {describe(forest)}")
    forest._require_one_forest("a scene")
    MODELS[forest.model].require(Ability.SCENE)
    real_scalar("extinction_per_m", forest.extinction_per_m, EXTINCTION)
    return forest


@dataclass(frozen=True, eq=False, init=False)
class Stand(Record):
    """An area of uniform forest, between two heights above the ground.

    Parameters
    ----------
    forest : Forest, Trees, SOLID or None
        One ``"exact"`` forest; see `Forest.refit`. Its ``thickness_m`` is ignored. None cuts a clearing
        in the stands that come before it. `SOLID` is a building, and stands on the ground.
    outline_m : array_like
        The corners, as rows of metres east and north, in order either way round. It must not cross itself.
    top_m, base_m : float
        The heights of the foliage's top and bottom.
    """

    forest: Forest | Trees | Solid | None
    outline_m: FloatArray
    top_m: float
    base_m: float = 0.0

    def __init__(
        self, forest: Forest | Trees | Solid | None, outline_m: ArrayLike, *, top_m: float, base_m: float = 0
    ) -> None:
        limits.check_limit("the number of corners in outline_m", claimed_size(outline_m) // 2, limits.OUTLINE_POINTS)
        outline = np.array(real_values("outline_m", outline_m, COORDINATE))
        if outline.ndim != 2 or outline.shape[1] != 2 or len(outline) < 3:
            raise ValueError(f"outline_m must be three or more (x, y) corners, got shape {outline.shape}")
        top, base = real_scalar("top_m", top_m, HEIGHT), real_scalar("base_m", base_m, HEIGHT)
        if top <= base:
            raise ValueError(f"top_m must be above base_m, which is {base:g}, got {top:g}")
        if forest is SOLID and base:
            raise ValueError(f"a SOLID stand rests on the ground, so base_m must be 0, got {base:g}")
        forest = None if forest is None else checked_forest(forest)
        vars(self).update(forest=forest, outline_m=outline, top_m=top, base_m=base, _cached_pieces=trapezoids(outline))
        self.__post_init__()

    @cached_property
    def _cached_pieces(self) -> list[tuple[float, ...]]:
        return trapezoids(self.outline_m)

    @classmethod
    def box(
        cls, forest: Forest | Trees | Solid | None, x_m: ArrayLike, y_m: ArrayLike, top_m: float, base_m: float = 0
    ) -> Stand:
        """A rectangular stand.

        Parameters
        ----------
        forest, top_m, base_m
            As in `Stand`.
        x_m, y_m : array_like
            Its west and east sides, and its south and north sides.
        """
        (west, east), (south, north) = _sides("x_m", x_m), _sides("y_m", y_m)
        return cls(forest, [(west, south), (east, south), (east, north), (west, north)], top_m=top_m, base_m=base_m)


def _sides(name: str, value: ArrayLike) -> list[float]:
    sides = np.asarray(real_values(name, value, COORDINATE))
    if sides.shape != (2,) or sides[0] == sides[1]:
        raise ValueError(f"{name} must be two different coordinates, got {describe(value)}")
    return sorted(sides.tolist())
