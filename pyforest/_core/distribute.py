"""Runs tasks that share one large input on any executor, sending that input only to workers that lack it.

An executor's own `map` would pickle a site of hundreds of megabytes for every task, and only Dask can scatter one.
"""

from __future__ import annotations

import itertools
import threading
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_IN_FLIGHT = 512
_KEPT = 2
_lent: dict[str, Any] = {}
"""The inputs of this process's own calls, for an executor whose workers are its threads."""
_received: dict[str, Any] = {}
"""The last few that other processes sent."""
_lock = threading.Lock()


def _run(function: Callable[[Any, Any], Any], key: str, shared: Any, task: Any, attempt: int) -> tuple[bool, Any]:
    """Whether the task was done, and its result. `attempt` keeps a scheduler from reusing an earlier refusal."""
    with _lock:
        if shared is not None:
            _received[key] = shared
            while len(_received) > _KEPT:
                del _received[next(iter(_received))]
        shared = _lent.get(key, _received.get(key))
    return (False, None) if shared is None else (True, function(shared, task))


def map_with_shared(
    executor: Executor,
    function: Callable[[_Shared, _Task], _Result],
    shared: _Shared,
    tasks: Sequence[_Task],
    report: Callable[[int], None],
) -> list[_Result]:
    """``function(shared, task)`` for each task, in order. `report` is given the number that are done.

    A worker that lacks the input hands its task back. That task is sent again with the input, and goes to a worker
    that is idle, which is one that lacks it. So a worker that joins late, or replaces a lost one, is served too.
    """
    key, attempts = uuid.uuid4().hex, itertools.count()
    waiting, handed_back = deque(range(len(tasks))), list[int]()
    running: dict[Future[tuple[bool, Any]], tuple[int, bool]] = {}
    results: dict[int, _Result] = {}
    served = serving = 0

    def submit(index: int, *, with_input: bool) -> None:
        future = executor.submit(_run, function, key, shared if with_input else None, tasks[index], next(attempts))
        running[future] = index, with_input

    _lent[key] = shared
    try:
        while len(results) < len(tasks):
            while handed_back and serving < max(served // 2, 1):
                submit(handed_back.pop(), with_input=True)
                serving += 1
            while waiting and len(running) + len(handed_back) < _IN_FLIGHT:
                submit(waiting.popleft(), with_input=False)
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                (index, with_input), (is_done, result) = running.pop(future), future.result()
                if is_done:
                    results[index] = result
                else:
                    handed_back.append(index)
                if with_input:
                    served, serving = served + 1, serving - 1
                    waiting.extendleft(handed_back)
                    handed_back.clear()
            report(len(results))
    finally:
        del _lent[key]
        for future in running:
            future.cancel()
    return [results[index] for index in range(len(tasks))]
