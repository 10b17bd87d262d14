"""Runs a kernel over broadcast arguments, a chunk at a time, on one or more threads.

Chunks keep memory bounded and let Ctrl-C through.
"""

from __future__ import annotations

import itertools
import math
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pyforest._core import limits, memory
from pyforest._core.progress import progress_reporter
from pyforest._core.validate import FloatArray, Numbers, whole_number

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

CHUNK = 32_768
_FEW = 1024
"""So few links need too little work space to be worth asking for."""


def worker_count(workers: Any) -> int:
    """The number of threads asked for. As in SciPy, -1 is every core, -2 all but one."""
    if workers is None or (type(workers) is int and workers == 1):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = whole_number("workers", workers, -cores, limits.WORKERS)
    if count == 0:
        raise ValueError("workers must not be 0; use a positive count, or -1 for every core")
    return count if count > 0 else cores + 1 + count


def chunk_of(value: Numbers, shape: tuple[int, ...], start: int, stop: int) -> Numbers:
    """Elements `start` to `stop` of a value broadcast to `shape` and flattened. A float stays one."""
    if isinstance(value, float):
        return value
    if value.size == 1:
        return float(value.flat[0])
    if value.shape == shape and value.flags.c_contiguous:
        return value.reshape(-1)[start:stop]
    chunk: FloatArray = np.broadcast_to(value, shape).flat[start:stop]
    return chunk


def evaluate(
    kernel: Callable[..., FloatArray],
    arguments: Sequence[Numbers],
    shape: tuple[int, ...],
    *,
    rows: int,
    workers: int = 1,
    chunk: int = CHUNK,
    cancel: Callable[[], None] | None = None,
) -> FloatArray:
    """Gather ``kernel(count, *chunks)``, which gives `rows` values a link, into (rows, *shape)."""
    size = math.prod(shape)

    def run(start: int) -> FloatArray:
        stop = min(start + chunk, size)
        if size > _FEW:
            memory.require(memory.PER_KERNEL)
        return kernel(stop - start, *[chunk_of(value, shape, start, stop) for value in arguments])

    if 0 < size <= chunk and cancel is None:
        return run(0).reshape(rows, *shape)
    result, done, report = np.empty((rows, size)), itertools.count(1), progress_reporter()

    def store(start: int) -> None:
        result[:, start : start + chunk] = run(start)
        report(min(next(done) * chunk, size), size, "links")

    map_tasks(store, range(0, size, chunk), workers, cancel=cancel)
    return result.reshape(rows, *shape)


def map_tasks(
    function: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    workers: int,
    *,
    cancel: Callable[[], None] | None = None,
) -> list[_Result]:
    """Apply a function to each task, in order of result. The pool lasts for this call, so fork is safe.

    With `cancel`, even one worker runs off the main thread, which stays free to take Ctrl-C
    and calls `cancel` to end the running tasks early.
    """
    supervised = cancel is not None and threading.current_thread() is threading.main_thread()
    if not supervised and (workers == 1 or len(tasks) <= 1):
        return [function(task) for task in tasks]
    from concurrent.futures import ThreadPoolExecutor

    threads = max(min(workers, len(tasks)), 1)
    while threads > 1 and not memory.has_room(threads * memory.PER_THREAD):
        threads //= 2
    memory.require(memory.PER_THREAD)
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, tasks))
    except BaseException:
        if cancel is not None:
            cancel()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # A factorisation cannot be cut short, and is not waited for.


def unwrap(array: FloatArray) -> Numbers:
    """A float for scalar arguments, otherwise the array."""
    return array if array.ndim else float(array)
