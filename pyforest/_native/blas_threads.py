"""Holds BLAS to one thread while the converged solver runs.

Its threads would fight those of `workers`, and their number changes the last digits of a result. Under MKL and
OpenMP each thread has its own setting. Otherwise the process has one, which the last call to end puts back.
`threadpool_limits` alone would leave BLAS on one thread for good, where two of a user's calls overlap.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Shared:
    """The calls in progress, and the process-wide settings that they have changed."""

    def __init__(self) -> None:
        self.lock, self.calls = threading.Lock(), 0
        self.changed: dict[Any, int] = {}


_shared = _Shared()


@functools.cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _is_per_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or (library.internal_api == "openblas" and library.threading_layer == "openmp")


def _set(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # threadpoolctl ignores other threads until the one that set OpenBLAS lets go of it.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Enter this on every thread that calls a kernel. Calls may nest, and overlap in any order."""
    shared = _shared
    own: dict[Any, int] = {}
    try:
        with shared.lock:
            shared.calls += 1
            for library in _libraries():
                if (before := library.num_threads) not in (1, None):
                    _set(library, 1)
                    if library.num_threads == 1:
                        (own if _is_per_thread(library) else shared.changed)[library] = before
        yield
    finally:
        with shared.lock:
            shared.calls -= 1
            if not shared.calls:
                own, shared.changed = own | shared.changed, {}
            for library, before in own.items():
                _set(library, before)


def _forget_other_threads() -> None:
    global _shared
    changed, _shared = _shared.changed, _Shared()
    _shared.changed = changed


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
