"""The package's exceptions and warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOT_CALLERS = ("pyforest", "functools")  # A cached property runs inside functools.
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class LimitError(ValueError):
    """A size is past one of the stated limits."""


class FileFormatError(ValueError):
    """A file's content is unreadable or ambiguous."""


class ModelError(ValueError):
    """The forest's model cannot meet the request, though another can."""


class SolverError(ValueError):
    """A kernel could not finish for these arguments."""


class ValidityWarning(UserWarning):
    """A model or formula is used outside the range where it can be trusted."""


class ConvergenceWarning(ValidityWarning):
    """A solver or a search has not reached its stated accuracy."""


def warn(message: str, category: type[Warning] = ValidityWarning) -> None:
    """Issue a warning that points at the first caller outside the package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_CALLERS:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in place of issuing them. Python's own filters are process-wide."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def errors_of(subject: str) -> Iterator[None]:
    """Say what an error in a value is about."""
    try:
        yield
    except ValueError as error:
        raise (LimitError if isinstance(error, LimitError) else ValueError)(f"{subject}: {error}") from None
