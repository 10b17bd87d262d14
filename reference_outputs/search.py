"""The listing's random search in plain Python, one trial at a time. Nothing here uses pyforest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

SEED = 2147483547
START = (5.0, 0.5, 0.5)
DEVIATIONS = (2.5, 0.5, 0.5)
SHRINK = 0.85
BOUNDS = ((1e-5, math.inf), (0.0, 0.95), (0.0, 0.95))


def vax_uniforms(state: int) -> Iterator[float]:
    """The stream of RAN."""
    while True:
        state = (69069 * state + 1) % 2**32
        yield (state // 256) / 2**24


def draw(uniforms: Iterator[float], centre: float, deviation: float, low: float, high: float) -> float:
    """One candidate of GAUSSIAN."""
    while True:
        mean = sum(next(uniforms) for _ in range(50)) / 50
        value = centre + deviation / 0.04 * (mean - 0.5)
        if abs(value - centre) < deviation and low < value < high:
            return value


def replay(
    cost: Callable[[list[float]], float], passes: int, candidates: int, seed: int = SEED
) -> list[tuple[float, ...]]:
    """Depth, albedo, alpha and their cost, at the start and after each pass."""
    uniforms = vax_uniforms(seed)
    best = list(START)
    least = cost(best)
    history = [(*best, least)]
    for done in range(passes):
        table = [
            [draw(uniforms, centre, deviation * SHRINK**done, *bounds) for _ in range(candidates)]
            for centre, deviation, bounds in zip(best, DEVIATIONS, BOUNDS, strict=True)
        ]
        for parameter, values in enumerate(table):
            for value in values:
                trial = [*best[:parameter], value, *best[parameter + 1 :]]
                if (trial_cost := cost(trial)) <= least:
                    best, least = trial, trial_cost
        history.append((*best, least))
    return history
