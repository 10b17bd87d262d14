"""Times two calls in turns, so that both meet the same state of the machine."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

_ROUNDS = 15
_TURN_SECONDS = 0.03


@dataclass(frozen=True)
class Race:
    """The seconds that each call took in each round."""

    first: list[float]
    second: list[float]

    def __str__(self) -> str:
        ratios = [b / a for a, b in zip(self.first, self.second, strict=True)]
        low, middle, high = statistics.quantiles(ratios, n=4)
        times = (f"{1e3 * statistics.median(turns):10.3f} ms" for turns in (self.first, self.second))
        return f"{' '.join(times)} {middle:7.2f}  ({low:.2f} to {high:.2f})"


def race(first: Callable[[], object], second: Callable[[], object]) -> Race:
    """A turn repeats a quick call until it is long enough to time."""
    repeats = [max(1, int(_TURN_SECONDS / min(_seconds(call, 1), _seconds(call, 1)))) for call in (first, second)]
    turns = [(_seconds(first, repeats[0]), _seconds(second, repeats[1])) for _ in range(_ROUNDS)]
    return Race([a for a, _ in turns], [b for _, b in turns])


def _seconds(call: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats
