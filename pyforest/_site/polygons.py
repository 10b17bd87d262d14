"""Cuts a simple polygon into trapezoids, by a sweep from south to north."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from pyforest._core.validate import FloatArray

_SLACK_M = 1e-6
"""Edges that overlap by less than this only touch."""


class _Edge(NamedTuple):
    south: float
    north: float
    x: float
    slope: float
    runs_north: bool

    def at(self, y: float) -> float:
        return self.x + self.slope * (y - self.south)


def trapezoids(outline: FloatArray) -> list[tuple[float, ...]]:
    """Rows of south and north, then x at the south and dx/dy of the west side and of the east side."""
    points = outline.tolist()
    waiting = []
    for (x0, y0), (x1, y1) in zip(points, points[1:] + points[:1], strict=True):
        if y0 != y1:
            waiting.append(_Edge(min(y0, y1), max(y0, y1), x0 if y0 < y1 else x1, (x1 - x0) / (y1 - y0), y0 < y1))
    waiting.sort(reverse=True)
    active: list[_Edge] = []
    spans: list[tuple[_Edge, _Edge, list[float]]] = []
    below: dict[tuple[_Edge, _Edge], list[float]] = {}
    west_runs_north = None
    for south, north in itertools.pairwise(sorted({y for _, y in points})):
        active = [edge for edge in active if edge.north > south]
        while waiting and waiting[-1].south <= south:
            active.append(waiting.pop())
        active.sort(key=lambda edge, middle=(south + north) / 2: edge.at(middle))  # type: ignore[misc]
        for (left, right), y in itertools.product(itertools.pairwise(active), (south, north)):
            if left.at(y) > right.at(y) + _SLACK_M:
                raise _crossing(left.at(y), y)
        current = {}
        for pair in zip(active[::2], active[1::2], strict=True):
            west, east = pair
            if max(east.at(y) - west.at(y) for y in (south, north)) <= _SLACK_M:
                continue
            # A simple outline goes the same way round every part of its inside.
            west_runs_north = west.runs_north if west_runs_north is None else west_runs_north
            if west.runs_north != west_runs_north or east.runs_north == west_runs_north:
                raise _crossing(west.at(south), south)
            if pair not in below:
                spans.append((west, east, below.setdefault(pair, [south, north])))
            current[pair] = below[pair]
            current[pair][1] = north
        below = current
    if not spans:
        raise ValueError("outline_m encloses no area")
    return [(south, north, w.at(south), w.slope, e.at(south), e.slope) for w, e, (south, north) in spans]


def _crossing(x: float, y: float) -> ValueError:
    return ValueError(f"outline_m crosses itself near ({x:.10g}, {y:.10g}); list its corners in order round the stand")
