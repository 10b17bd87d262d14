"""Checks that turn a caller's arguments into what the kernels expect, or say what is wrong."""

from __future__ import annotations

import math
import numbers
import os
import reprlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._core.quantities import bare_array

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Numbers: TypeAlias = float | FloatArray

Bounds: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north."""
_Value = TypeVar("_Value")

_SHORT = 1024
_LARGEST = float(np.finfo(np.float64).max)


@dataclass(frozen=True, slots=True)
class Range:
    """The closed interval that an argument must lie in, and how an error words it."""

    low: float
    high: float
    wording: str = ""
    hint_above: str = ""
    """A likely cause of a finite value that is too high."""

    def refusal(self, name: str, value: float, where: str = "") -> ValueError:
        wording = self.wording or f"between {self.low:g} and {self.high:g}"
        hint = f"; {self.hint_above}" if self.hint_above and self.high < value < math.inf else ""
        return ValueError(f"{name} must be {wording}, got {value!r}{where}{hint}")


FINITE = Range(-_LARGEST, _LARGEST, "finite")
POSITIVE = Range(math.ulp(0.0), _LARGEST, "positive and finite")
NON_NEGATIVE = Range(0.0, _LARGEST, "zero or more, and finite")
FRACTION = Range(0.0, 1.0, hint_above="is it a percentage?")


def real_values(name: str, value: Any, allowed: Range) -> Numbers:
    """A float for a scalar, otherwise a float64 array, which may be the caller's own. It is in its name's unit."""
    if type(value) is float or (type(value) is int and abs(value) < _LARGEST):
        if allowed.low <= value <= allowed.high:
            return float(value)
        raise allowed.refusal(name, value)
    return _unmasked(name, maskable_values(name, value, allowed))


def maskable_values(name: str, value: Any, allowed: Range) -> Numbers:
    """As `real_values`, but a masked array if cells are missing. What lies under its mask is in range."""
    array = _bare(name, value, "fiu", "real numbers")
    if np.ma.isMaskedArray(array):
        with np.errstate(over="ignore", invalid="ignore"):
            filled = np.ma.filled(array.astype(np.float64), allowed.high)
        return np.ma.array(maskable_values(name, filled, allowed), mask=np.ma.getmaskarray(array))
    if array.dtype != np.float64:
        with np.errstate(over="ignore", invalid="ignore"):
            array = array.astype(np.float64)
    if array.ndim == 0:
        return real_values(name, float(array), allowed)
    if not (allowed.low <= smallest(array) and largest(array) <= allowed.high):
        first = int(np.argmin((array >= allowed.low) & (array <= allowed.high)))
        raise allowed.refusal(name, float(array.flat[first]), at_index(first, array.shape))
    return array


def _unmasked(name: str, value: _Value) -> _Value:
    if np.ma.isMaskedArray(value):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    return value


def smallest(value: Numbers) -> float:
    """The least of some values: NaN if one is, and infinite if there are none."""
    if isinstance(value, float):
        return value
    value = np.asarray(value)
    # On a short array, finding the place takes a quarter of the time of a reduction.
    return value.item(value.argmin()) if 0 < value.size < _SHORT else float(value.min(initial=math.inf))


def largest(value: Numbers) -> float:
    """The greatest of some values: NaN if one is, and minus infinity if there are none."""
    if isinstance(value, float):
        return value
    return value.item(value.argmax()) if 0 < value.size < _SHORT else float(value.max(initial=-math.inf))


def real_scalar(name: str, value: Any, allowed: Range) -> float:
    """One float."""
    checked = real_values(name, value, allowed)
    if not isinstance(checked, float):
        raise ValueError(f"{name} must be a single number, got an array of shape {checked.shape}")
    return checked


def real_vector(name: str, value: Any, allowed: Range) -> FloatArray:
    """A one-dimensional array that is not empty."""
    checked = real_values(name, value, allowed)
    if isinstance(checked, float) or checked.ndim != 1 or not checked.size:
        raise ValueError(f"{name} must be a one-dimensional array of numbers, got shape {np.shape(checked)}")
    return checked


def checked_bounds(name: str, value: Any, allowed: Range) -> Bounds:
    """The sides of a box."""
    sides = np.asarray(real_values(name, value, allowed))
    if sides.shape != (4,) or (sides[:2] >= sides[2:]).any():
        raise ValueError(f"{name} must be (west, south, east, north), with west < east and south < north, got {sides}")
    west, south, east, north = sides.tolist()
    return west, south, east, north


def optional_scalar(name: str, value: Any, allowed: Range) -> float | None:
    """One float, or None."""
    return None if value is None else real_scalar(name, value, allowed)


def as_array(name: str, value: Any, kinds: str, wording: str) -> NDArray[Any]:
    """The value as an array of one of NumPy's dtype `kinds`, within the limit on size."""
    return _unmasked(name, _bare(name, value, kinds, wording))


def _bare(name: str, value: Any, kinds: str, wording: str) -> NDArray[Any]:
    array = value
    if type(value) is not np.ndarray or value.size > limits.BROADCAST_SIZE or value.dtype.kind == "O":
        # Measure first: a range or a lazy array can stand for more than memory holds.
        limits.check_limit(f"the size of {name}", claimed_size(value), limits.BROADCAST_SIZE)
        array = bare_array(name, value)
        limits.check_limit(f"the size of {name}", array.size, limits.BROADCAST_SIZE)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must be {wording}, got {describe(value)}")
    return array


def claimed_size(value: Any, nesting: int = 0) -> int:
    """How many elements a value stands for, without making them."""
    if isinstance(value, range):
        return max(0, (value.stop - value.start) // value.step)
    if isinstance(value, list | tuple) and value and nesting < 64:
        return len(value) * claimed_size(value[0], nesting + 1)
    size = getattr(value, "size", 1)
    return size if isinstance(size, int) else 1


def whole_number(name: str, value: Any, least: int, limit: int) -> int:
    """An integer from `least` to `limit`."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, got {describe(value)}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {describe(number)}")
    limits.check_limit(name, number, limit)
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """One of a few strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {describe(value)}")
    return str(value)


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely tests as one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {describe(value)}")
    return bool(value)


def as_path(path: Any) -> Path:
    """A caller's file name."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"path must be a file name, got {describe(path)}")
    return Path(path)


def broadcast_shape(names: Iterable[str], values: Collection[Numbers]) -> tuple[int, ...]:
    """The shape that the arguments broadcast to, within the limit on size."""
    distinct = {value.shape for value in values if not isinstance(value, float)}
    if len(distinct) <= 1:
        return distinct.pop() if distinct else ()
    shapes = {name: np.shape(value) for name, value in zip(names, values, strict=False) if np.ndim(value)}
    rank = max(map(len, distinct))
    axes = [set(sizes) - {1} for sizes in zip(*((1,) * (rank - len(s)) + s for s in distinct), strict=True)]
    if any(len(sizes) > 1 for sizes in axes):
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"these shapes do not broadcast together: {listed}")
    shape = tuple(sizes.pop() if sizes else 1 for sizes in axes)
    limits.check_limit(f"the broadcast size of {', '.join(shapes)}", math.prod(shape), limits.BROADCAST_SIZE)
    return shape


def at_index(flat_index: int, shape: tuple[int, ...]) -> str:
    """Where an element is, for a message; nothing for a scalar."""
    index = tuple(int(i) for i in np.unravel_index(flat_index, shape)) if shape else ()
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def describe(value: Any) -> str:
    """A short, one-line account of any value."""
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    if isinstance(value, int) and abs(value) > 10**30:
        return "an enormous integer"
    return " ".join(reprlib.repr(value).split())
