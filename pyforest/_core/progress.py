"""A progress bar on standard error, shown only when that is a terminal and the work has taken a second."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any

_REFRESH_S = 0.2
_UNCOUNTED, _COUNTED = "{desc} [{elapsed}]", "{desc} {percentage:3.0f}%|{bar}| {n}/{total} [{elapsed}]"
_bar: ContextVar[Any] = ContextVar("bar", default=None)
_is_counted = ContextVar("is counted", default=False)
"""Whether a caller is counting its own steps, so that those of the work within them are not shown."""


@contextmanager
def activity(label: str) -> Iterator[None]:
    """Show the time taken, and whatever progress the work within reports."""
    if _bar.get() is not None or sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    def keep_time() -> None:
        """tqdm draws only when it is told to, and one kernel can run for minutes."""
        while not ended.wait(_REFRESH_S):
            bar.update(0)

    screen: dict[str, Any] = {"ncols": 79, "nrows": 24, "ascii": True}  # Some terminals give their size as 0.
    with tqdm(desc=label, delay=1, leave=False, miniters=0, bar_format=_UNCOUNTED, **screen) as bar:
        token, ended = _bar.set(bar), threading.Event()
        with suppress(RuntimeError):  # With no room for a thread, the work goes on unseen.
            threading.Thread(target=keep_time, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            _bar.reset(token)


def progress_reporter() -> Callable[[int, int, str], None]:
    """A function of (done, total, what they count) for an enclosing `activity`. Any thread may call it."""
    bar = None if _is_counted.get() else _bar.get()

    def report(done: int, total: int, label: str) -> None:
        if bar is not None:
            bar.n, bar.total, bar.desc, bar.bar_format = done, total, label, _COUNTED if done < total else _UNCOUNTED

    return report


@contextmanager
def progress_bar(label: str, *, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total) that moves the bar. Any thread may call it."""
    with activity(label) if shown else nullcontext():
        report, token = progress_reporter(), _is_counted.set(shown or _is_counted.get())
        try:
            yield lambda done, total: report(done, total, label) if shown else None
        finally:
            _is_counted.reset(token)


def clear_progress(*, for_good: bool = False) -> None:
    """Make way for other output."""
    if (bar := _bar.get()) is not None:
        (bar.close if for_good else bar.clear)()
