"""The places and measurements that a caller gives, as flat lists of points."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.cells import Cells, Marked, checked, matched, shape_of
from pyforest._core.labels import labels_of
from pyforest._core.units import ANGLE, BEAM, DEPTH, INCIDENCE
from pyforest._core.validate import FloatArray, Numbers, Range, describe
from pyforest._fit.problem import Placement

_PLACE = {"depth_m": DEPTH, "beamwidth_deg": BEAM, "angle_deg": ANGLE, "incidence_deg": INCIDENCE}
_LOSS = Range(-1000.0, 1e5)
_FLOOR = Range(_LOSS.low, math.inf)
_WEIGHT = Range(0.0, 1e100)


def checked_place(place: Mapping[str, ArrayLike]) -> dict[str, Numbers | Marked]:
    """The arguments of `Forest.loss_db`, by name."""
    return {name: checked(name, place[name], allowed) for name, allowed in _PLACE.items()}


def flat_columns(cells: Cells) -> dict[str, FloatArray]:
    """Each argument with one value a point."""
    limits.check_limit(f"the broadcast size of {', '.join(cells.values)}", math.prod(cells.shape), limits.FIT_POINTS)
    return {name: np.broadcast_to(value, cells.shape).flatten() for name, value in cells.values.items()}


def geometry_of(columns: Mapping[str, FloatArray]) -> Placement:
    """The kernels share work between points that are known to have one antenna."""
    depth, *others = (columns[name] for name in _PLACE)
    return Placement(depth, *(float(column[0]) if len(set(column.tolist())) == 1 else column for column in others))


def measured_points(
    loss_db: ArrayLike, place: Mapping[str, ArrayLike], weights: Any, noise_floor_db: Any, groups: Any
) -> dict[str, FloatArray]:
    """The arguments of `fit` by name, at the points that are not masked and have some weight."""
    given = {"loss_db": checked("loss_db", loss_db, _LOSS)}
    shape = shape_of(given["loss_db"])
    limits.check_limit("the size of loss_db", math.prod(shape), limits.FIT_POINTS)
    given |= checked_place(place)
    given["weights"] = checked("weights", 1.0 if weights is None else weights, _WEIGHT)
    given["noise_floor_db"] = checked("noise_floor_db", math.inf if noise_floor_db is None else noise_floor_db, _FLOOR)
    if groups is not None:
        given["groups"] = _numbered(groups, shape)
    aligned, _ = matched(given)
    for name, value in aligned.items():
        try:
            np.broadcast_to(value, np.shape(aligned["loss_db"]))
        except ValueError:
            raise ValueError(
                f"{name} has shape {shape_of(given[name])}, which does not match loss_db's {shape}"
            ) from None
    columns = flat_columns(Cells({n: v if isinstance(v, float) else Marked(v, None) for n, v in aligned.items()}))
    if math.prod(shape) and not columns["loss_db"].size:
        masked = " or ".join(name for name, value in aligned.items() if np.ma.is_masked(value))
        raise ValueError(f"every point is masked, in {masked}")
    columns["weights"] /= columns["weights"].max(initial=0) or 1
    return {name: column[columns["weights"] > 0] for name, column in columns.items()}


def _numbered(groups: Any, shape: tuple[int, ...]) -> FloatArray | Marked:
    """A number for each point's label. A tuple in a list is one label."""
    if isinstance(groups, str | bytes | Mapping | Set) or not isinstance(groups, Iterable):
        raise ValueError(f"groups must hold one label for each point, got {describe(groups)}")
    if np.ma.is_masked(groups):
        raise ValueError("groups has masked labels; give every point a label")
    if hasattr(groups, "__array__"):
        labels = np.asarray(groups)
    else:
        rows = list(groups)
        nested = any(isinstance(row, list | np.ndarray) for row in rows)
        labels = np.array(rows, dtype=object) if nested else np.fromiter(rows, dtype=object, count=len(rows))
    numbers: dict[Hashable, int] = {}
    found = np.empty(labels.size)
    for index, label in enumerate(labels.flat):
        try:
            usable = label is not None and bool(label == label)
            found[index] = numbers.setdefault(label, len(numbers))
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise ValueError(f"groups must hold hashable labels, none missing, got {describe(label)} at index {index}")
    names_every_point = labels.shape == (math.prod(shape),)
    if (own := labels_of(groups)) and not (names_every_point and len(shape) > 1):
        return Marked(found.reshape(labels.shape), own)
    return found.reshape(shape if names_every_point else labels.shape)
