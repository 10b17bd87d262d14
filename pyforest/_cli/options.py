"""How a command declares its options, and asks which of them were given."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyforest._files.reading.messages import option_for

_UNITS = ("M", "DB", "DBI", "DBM", "DEG", "GHZ", "MHZ", "HZ", "NS", "S")
SIDES = ("WEST", "SOUTH", "EAST", "NORTH")


def name_or_number(text: str) -> str | int:
    """A column or a sheet, as it was typed."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else text


_TYPES: dict[str, Any] = {"FILE": Path, "FOLDER": Path, "N": int, "COLUMN": name_or_number, "SHARE": float}
_TYPES |= dict.fromkeys(_UNITS, float)


class Options:
    """Adds options to one heading of a command's help."""

    def __init__(self, parser: Any, title: str | None = None, about: str | None = None) -> None:
        self._group = parser if title is None else parser.add_argument_group(title, about)

    def __call__(self, name: str, meaning: str | None = None, value: Any = None, **more: Any) -> None:
        """`value` is its word in the help, which gives its type. By default that is the unit which ends its name."""
        ending = name.rpartition("-")[2].upper()
        value = value or (ending if ending in (*_UNITS, "COLUMN") else None)
        if kind := _TYPES.get(value) or _TYPES.get(ending):
            more.setdefault("type", kind)
        if isinstance(default := more.get("default"), int | float | str) and not more.get("required"):
            meaning = f"{meaning} (default: {default})" if meaning else f"default: {default}"
        self._group.add_argument(name, help=meaning, metavar=value, **more)

    def switch(self, name: str, meaning: str | None = None, action: Any = "store_true", **more: Any) -> None:
        """One that takes no value."""
        self._group.add_argument(name, action=action, help=meaning, **more)

    def one_of(self) -> Options:
        """For those that exclude each other."""
        return Options(self._group.add_mutually_exclusive_group())


def add_workers_argument(add: Options) -> None:
    """Add --workers."""
    add("--workers", "threads, or -1 for every core", "N", default=-1)


def values_of(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """These options, as keywords."""
    return {name: getattr(arguments, name) for name in names}


def given_values(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of them that were given."""
    return {name: value for name, value in values_of(arguments, names).items() if value is not None}


def first_given(arguments: argparse.Namespace, names: Iterable[str]) -> str | None:
    """The first of them that was given, as it is typed."""
    return next(map(option_for, given_values(arguments, names)), None)


def refuse(arguments: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Raise an error if one of them was given, or switched on. It takes the place of {} in the reason."""
    for name, value in given_values(arguments, names).items():
        if value is not False:
            raise ValueError(reason.format(option_for(name)))
