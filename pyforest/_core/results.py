"""What all result objects share: equality by value, and pickles that outlast the package's layout."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyforest._core.optional import optional_module

_Class = TypeVar("_Class", bound=type)

_TAG = "stored as"
_STORED: dict[str, Any] = {}
MIGRATIONS: dict[type, Callable[[dict[str, Any]], dict[str, Any]]] = {}
"""For a class whose pickled state has changed, what brings an old state up to date."""


class Record:
    """Base of the frozen dataclasses: arrays are read-only, and ``==`` compares by value, with NaN equal to NaN.

    A pickle leaves out any attribute whose name starts with ``_cached``.
    """

    __slots__ = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in vars(self).items() if not name.startswith("_cached")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _revived(value) for name, value in MIGRATIONS.get(type(self), dict)(state).items()})
        Record.__post_init__(self)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [field.name for field in dataclasses.fields(self) if field.compare]  # type: ignore[arg-type]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


def _same(first: Any, second: Any) -> bool:
    if np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second):
        return np.array_equal(np.ma.getmaskarray(first), np.ma.getmaskarray(second)) and np.ma.allequal(first, second)
    are_floats = all(isinstance(v, float | np.ndarray) and np.asarray(v).dtype.kind == "f" for v in (first, second))
    return np.array_equal(first, second, equal_nan=are_floats or hasattr(first, "attrs"))


class Tabular(Record):
    """A result that suits a table."""

    __slots__ = ()

    def to_frame(self) -> Any:
        """The result as a pandas DataFrame, with a column for each array. Labels, if any, become its index."""
        return optional_module("pandas", "tables").DataFrame({name: _flat(v) for name, v in self._columns().items()})

    def _columns(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if value is not None}
        for value in fields.values():
            if isinstance(value, np.recarray):
                return {name: value[name] for name in value.dtype.names or ()}
        return {name: value for name, value in fields.items() if np.ndim(value)} or fields


def _flat(value: Any) -> Any:
    if hasattr(value, "to_series"):
        return value.to_series()
    if hasattr(value, "iloc"):
        return value if value.ndim == 1 else value.stack()
    return np.ma.filled(value, np.nan).flatten() if np.ma.isMaskedArray(value) else np.ravel(value).copy()


def stored_as(tag: str) -> Callable[[_Class], _Class]:
    """Let a private dataclass or named tuple go into a `Record`'s pickle as a plain dictionary.

    The tag ends in the version of its format. A field added later needs a default.
    """
    return lambda kind: _STORED.setdefault(tag, kind)


def _plain(value: Any) -> Any:
    for tag, kind in _STORED.items():
        if type(value) is kind:
            return {_TAG: tag} | {name: _plain(getattr(value, name)) for name in kind.__match_args__}
    return value


def _revived(value: Any) -> Any:
    if isinstance(value, dict) and _TAG in value:
        return _STORED[value[_TAG]](**{name: _revived(part) for name, part in value.items() if name != _TAG})
    return value


def publish(namespace: dict[str, Any]) -> None:
    """Give a public module's classes and functions its name, so that pickles hold no private path."""
    for item in filter(callable, map(namespace.get, namespace["__all__"])):
        if dataclasses.is_dataclass(item):  # Their annotations could not be resolved in the new module.
            item.__annotations__ = typing.get_type_hints(item)
        item.__module__ = namespace["__name__"]
