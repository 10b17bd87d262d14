"""The names and indexes of an array's axes, from xarray or pandas, and the matching of arguments by them.

`xarray.align` is not used: pandas' users need not have xarray, and its exact join refuses labels in another order.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.optional import optional_module
from pyforest._core.results import stored_as
from pyforest._core.validate import FloatArray


@stored_as("labels 1")
@dataclass(frozen=True)
class Labels:
    """For each of the last axes, in order, its name and its pandas index or None."""

    axes: dict[Hashable, Any]
    from_pandas: bool = False
    """Then an axis is named by its place from the end, since a Series runs along a DataFrame's columns."""
    coordinates: dict[Hashable, Any] = field(default_factory=dict)
    """xarray's other coordinates."""

    def put_on(self, array: FloatArray) -> Any:
        """The array as the kind of object that the labels came from. Masked cells become NaN, as is usual there."""
        array = np.ma.filled(array, np.nan)
        if self.from_pandas and array.ndim <= 2:
            pandas = optional_module("pandas", "tables")
            indexes = [self.axes.get(axis) for axis in range(-array.ndim, 0)]
            return (pandas.Series if array.ndim == 1 else pandas.DataFrame)(array, *indexes)
        names = [*(f"axis_{axis}" for axis in range(array.ndim - len(self.axes))), *self.axes]
        indexed = {name: (name, index) for name, index in self.axes.items() if index is not None}
        return (
            optional_module("xarray", "dask")
            .DataArray(array, dims=names, coords=indexed)
            .assign_coords(self.coordinates)
        )


def labels_of(value: Any) -> Labels | None:
    """Those of a DataArray, a Series or a DataFrame."""
    if hasattr(value, "dims") and hasattr(value, "attrs"):
        indexes, coordinates = getattr(value, "indexes", {}), getattr(value, "coords", {})
        others = {name: coordinates[name].variable for name in coordinates if name not in indexes}
        return Labels({name: indexes.get(name) for name in value.dims}, False, others) if value.dims else None
    if hasattr(value, "iloc") and hasattr(value, "axes"):
        return Labels(dict(enumerate(value.axes, start=-value.ndim)), from_pandas=True)
    return None


def aligned(arrays: Mapping[str, FloatArray], labels: Mapping[str, Labels]) -> tuple[dict[str, FloatArray], Labels]:
    """The arrays turned and ordered so that they broadcast by name, and the labels of the result.

    The result has the axes of the first array with the most, and then any others. Plain arrays go by position.
    """
    labels = {name: own for name, own in labels.items() if not own.from_pandas} or labels
    ranked = sorted(labels, key=lambda name: -len(labels[name].axes))
    leader = labels[ranked[0]]
    axes: dict[Hashable, Any] = {}
    sizes: dict[Hashable, tuple[str, int]] = {}
    coordinates: dict[Hashable, Any] = {}
    ordered = dict(arrays)
    for name in ranked:
        for place, (axis, index) in enumerate(labels[name].axes.items(), start=-len(labels[name].axes)):
            first, size = sizes.setdefault(axis, (name, arrays[name].shape[place]))
            if size != arrays[name].shape[place] and not leader.from_pandas:
                raise ValueError(f"{axis!r} has length {size} in {first}, but {arrays[name].shape[place]} in {name}")
            if axes.get(axis) is None or size == 1:
                axes[axis] = index
            elif index is not None and len(index) == size and not index.equals(axes[axis]):
                order = _order(index, axes[axis], f"{name} and {first}", axis, from_pandas=leader.from_pandas)
                ordered[name] = ordered[name].take(order, axis=place)
        if ordered[name] is arrays[name]:
            coordinates = labels[name].coordinates | coordinates

    has_one_order = all(list(own.axes) == list(axes) for own in labels.values() if len(own.axes) == len(leader.axes))
    for name, array in ordered.items():
        own = list(labels[name].axes) if name in labels else []
        if array.ndim > len(own) and array.size > 1 and not has_one_order:
            raise ValueError(
                f"{name} has axes with no name, and those of {' and '.join(labels)} differ, so they cannot be "
                "matched; make it a DataArray too"
            )
        if own:
            unnamed = array.ndim - len(own)
            turned = array.transpose(*range(unnamed), *(unnamed + own.index(axis) for axis in axes if axis in own))
            ordered[name] = turned[(..., *(slice(None) if axis in own else np.newaxis for axis in axes))]
    return ordered, Labels(axes, leader.from_pandas, coordinates)


def _order(index: Any, wanted: Any, pair: str, axis: Hashable, *, from_pandas: bool) -> Any:
    """Where in `index` each wanted label is."""
    if index.is_unique and wanted.is_unique and ((order := index.get_indexer(wanted)) >= 0).all():
        return order
    if not from_pandas:
        raise ValueError(f"{pair} have different coordinates along {axis!r}; use xarray.align, or pass their values")
    warn(f"{pair} have different indexes, so they are matched by position; pass their values if that is meant")
    return np.arange(len(index))
