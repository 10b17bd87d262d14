"""Named fields across the boundary with Fortran. A class declares them once, as its ``bind(c)`` type does there."""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Class = TypeVar("_Class", bound=type)

Array = NDArray[Any] | None
"""Such a field, absent or not, lends the kernel an array: see fortran/common/arrays.f90."""
Vector = Annotated[Any, 3]

TYPES: dict[str, Any] = {}
"""Each class, by the name of its Fortran type."""
_ARRAY = np.dtype([("address", np.uintp), ("extent", np.int32, 3)], align=True)
_SCALARS = {float: np.float64, int: np.int32, bool: np.bool_}


def fortran_type(name: str) -> Callable[[_Class], _Class]:
    """Let f2py take a named tuple's or a dataclass's instances as the bytes of the Fortran type of that name."""

    def register(kind: Any) -> Any:
        hints = typing.get_type_hints(kind, include_extras=True)
        kind.dtype = np.dtype([(field, _dtype(hints[field])) for field in kind.__match_args__], align=True)
        kind.__array__ = lambda self, *_, **__: np.array([_values(self, kind.dtype)], kind.dtype).view(np.int8)
        TYPES[name] = kind
        return kind

    return register


def table(kind: Any, *columns: ArrayLike) -> NDArray[Any]:
    """An array of a Fortran type, from a column for each field. They broadcast."""
    rows = np.zeros(np.broadcast_shapes(*map(np.shape, columns)), kind.dtype)
    for field, column in zip(kind.__match_args__, columns, strict=True):
        rows[field] = column
    return rows


def _dtype(hint: Any) -> np.dtype[Any]:
    if typing.get_origin(hint) is tuple:
        return np.dtype((_dtype(hint.__args__[0]), len(hint.__args__)))
    if typing.get_origin(hint) is Annotated:
        return np.dtype((np.float64, hint.__metadata__))
    return _ARRAY if hint in (Array, NDArray[Any]) else np.dtype(_SCALARS.get(hint) or hint.dtype)


def _values(value: Any, dtype: Any) -> Any:
    if dtype.names == _ARRAY.names:
        if value is not None and not value.flags.c_contiguous:
            raise TypeError("a kernel can borrow only a C-ordered array")
        return (0, 0) if value is None else (value.ctypes.data, (*value.shape[::-1], 1, 1)[:3])
    if dtype.names:
        return tuple([_values(getattr(value, field), dtype[field]) for field in dtype.names])
    return [_values(part, dtype.base) for part in value] if dtype.base.names else value
