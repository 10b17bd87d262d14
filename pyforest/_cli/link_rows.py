"""The rows of `links`: each point's best mast and height, or each pair of a mesh, in its worse season."""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyforest._cli.budget import level_columns, needed_margin_db
from pyforest._cli.places import Point
from pyforest._core.errors import held_warnings, warn
from pyforest._core.progress import progress_bar
from pyforest._core.validate import FloatArray
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.ranges import GAP_REMEDY, LEAST_RANGE_M
from pyforest._site.site import roof_over

_SOLVED = ("loss_db", "path_loss_db", "error_db", "coherent", "diffuse")
_KEPT = ("distance_m", "path_loss_db", "error_db", "received_dbm", "fade_margin_db", "margin_db", "chance")
_NO_DATA, _NAMED = "the rasters have no data on the way", 10

Arrays = dict[str, FloatArray]


class Rows(NamedTuple):
    """None is a cell with no value."""

    columns: dict[str, list[Any]]
    places_m: list[list[list[float]]]
    """A point's position, if it has one, or a pair's two."""


def point_rows(
    arguments: argparse.Namespace,
    scenes: Mapping[str, Scene],
    masts: Mapping[str, Antenna],
    budgets: Mapping[str, Any],
    points: Sequence[Point],
    rx: Antenna,
    options: dict[str, Any],
) -> Rows:
    """Of the heights at which some mast serves a point, the lowest is taken. If none does, the best."""
    placed, heights_m = [point for point in points if not point.fault], arguments.rx_height_m
    receivers = [replace(rx, position_m=point.position_m) for point in placed]
    budget_db = None if None in budgets.values() else np.reshape(list(budgets.values()), (-1, 1, 1))

    def solve(scene: Scene) -> Arrays:
        """By mast, point and height."""
        if np.ndim(heights_m):
            return _scanned(scene, list(masts.values()), receivers, heights_m, options)
        return _linked(scene, [[[mast]] for mast in masts.values()], [[one] for one in receivers], options)

    found = _in_worse_season(arguments, {season: solve(scene) for season, scene in scenes.items()}, budget_db)
    score = _score(found)
    is_met = score.max(axis=0) >= (needed_margin_db(arguments) if "margin_db" in found else math.inf)
    height = np.where(is_met.any(axis=1), is_met.argmax(axis=1), score.max(axis=0).argmax(axis=1))
    every = np.arange(len(placed))
    mast = score[:, every, height].argmax(axis=0)
    chosen = {name: values[mast, every, height] for name, values in found.items()}
    own_m = np.unique(heights_m)[height] if np.ndim(heights_m) else np.array([p.position_m[2] for p in placed])
    names = np.where(np.isnan(chosen["path_loss_db"]), np.array(None), np.array(list(masts), dtype=object)[mast])
    solved = {"height_m": own_m.tolist(), "mast": names.tolist()} | _columns(
        arguments, chosen, [p.name for p in placed]
    )

    columns: dict[str, list[Any]] = {"name": [point.name for point in points]}
    columns |= {axis: [_cell(point.given.get(axis, math.nan)) for point in points] for axis in placed[0].given}
    for name, cells in ((name, iter(cells)) for name, cells in solved.items()):
        columns[name] = [(point.fault if name == "note" else None) if point.fault else next(cells) for point in points]
    places = zip(points, columns["height_m"], strict=True)
    return Rows(columns, [[] if point.fault else [[*point.position_m[:2].tolist(), z]] for point, z in places])


def mesh_rows(
    arguments: argparse.Namespace,
    scenes: Mapping[str, Scene],
    masts: Mapping[str, Antenna],
    budgets: Mapping[str, Any],
    options: dict[str, Any],
) -> Rows:
    """A pair's budget is the mean of its masts', and so has the gain of each."""
    if not (pairs := list(itertools.combinations(masts, 2))):
        raise ValueError("a mesh needs two masts or more; or give the places to serve with --points")
    ends = [[masts[name] for name in side] for side in zip(*pairs, strict=True)]
    seasons = {season: _linked(scene, ends[0], ends[1], options) for season, scene in scenes.items()}
    found = _in_worse_season(arguments, seasons, np.array([(budgets[a] + budgets[b]) / 2 for a, b in pairs]))
    columns = {"from": [a for a, _ in pairs], "to": [b for _, b in pairs]}
    columns |= _columns(arguments, found, [" to ".join(pair) for pair in pairs])
    return Rows(columns, [[masts[name].position_m.tolist() for name in pair] for pair in pairs])


def mesh_groups(rows: Rows, names: list[str]) -> list[list[str]]:
    """The masts that can reach each other by any number of hops, the largest group first."""
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet(names)
    for first, second, served in zip(*(rows.columns[name] for name in ("from", "to", "served")), strict=True):
        if served == "yes":
            groups.merge(first, second)
    return sorted((sorted(group, key=names.index) for group in groups.subsets()), key=len, reverse=True)


def _linked(scene: Scene, tx: Any, rx: Any, options: dict[str, Any]) -> Arrays:
    with held_warnings() as messages:
        found = scene.links(tx, rx, **options)
    _pass_on(messages)
    return {name: getattr(found, name) for name in (*_SOLVED, "distance_m")}


def _scanned(
    scene: Scene, masts: list[Antenna], receivers: list[Antenna], heights_m: FloatArray, options: dict[str, Any]
) -> Arrays:
    """A height that is inside a building is NaN."""
    heights_m, site = np.unique(heights_m), scene._cached_shape
    found = {name: np.full((len(masts), len(receivers), len(heights_m)), math.nan) for name in (*_SOLVED, "distance_m")}
    with held_warnings() as messages, progress_bar("links") as advance:
        for done, ((i, mast), (j, rx)) in enumerate(itertools.product(enumerate(masts), enumerate(receivers))):
            advance(done, len(masts) * len(receivers))
            places = np.column_stack([np.tile(rx.position_m[:2], (len(heights_m), 1)), heights_m])
            distance_m = np.linalg.norm(site.geometry.lifted(places) - site.geometry.lifted(mast.position_m), axis=1)
            if (usable := (heights_m >= roof_over(site, rx.position_m)) & (distance_m >= LEAST_RANGE_M)).any():
                scan = scene.height_scan(mast, replace(rx, position_m=places[usable][0]), heights_m[usable], **options)
                for name, values in found.items():
                    values[i, j, usable] = getattr(scan, name, distance_m[usable])
    _pass_on(messages)
    return found


def _pass_on(messages: list[str]) -> None:
    """A row's own note says where a link is NaN or too faint."""
    for message in dict.fromkeys(messages):
        if "NaN" not in message and "error_db is inf" not in message:
            warn(message)


def _in_worse_season(arguments: argparse.Namespace, seasons: Mapping[str, Arrays], budget_db: Any) -> Arrays:
    tables = {season: level_columns(arguments, budget_db, found) for season, found in seasons.items()}
    worse, first = np.argmin([_score(table) for table in tables.values()], axis=0), next(iter(tables.values()))
    found = {name: np.choose(worse, [table[name] for table in tables.values()]) for name in _KEPT if name in first}
    name = "margin_db" if "margin_db" in first else "path_loss_db"
    return found | {f"{season.replace(' ', '_')}_{name}": table[name] for season, table in tables.items() if season}


def _score(found: Arrays) -> FloatArray:
    """Higher is better. A loss that is only a bound is worse than any answer, and an unknown one is worst."""
    level = found.get("margin_db", found.get("received_dbm", -found["path_loss_db"]) - found.get("fade_margin_db", 0))
    return np.nan_to_num(np.where(np.isinf(found["error_db"]), -1e6, level), nan=-math.inf, neginf=-1e6)


def _columns(arguments: argparse.Namespace, found: Arrays, names: list[str]) -> dict[str, list[Any]]:
    columns = {name: list(map(_cell, values.tolist())) for name, values in found.items()}
    is_unknown = np.isnan(found["path_loss_db"])
    if "margin_db" in found:
        served = np.where(_score(found) >= needed_margin_db(arguments), "yes", "no")
        columns["served"] = np.where(is_unknown, np.array(None), served).tolist()
    causes = [np.isnan(found["distance_m"]), is_unknown, np.isinf(found["error_db"])]
    notes = np.select(causes, ["both ends are at one place", _NO_DATA, "too faint to resolve"], "").tolist()
    for at in np.flatnonzero(is_unknown)[:_NAMED]:
        warn(f"{names[at]!r} has no answer: {notes[at]}" + f"; {GAP_REMEDY}" * (notes[at] == _NO_DATA))
    return columns | {"note": notes}


def _cell(value: float) -> float | None:
    return None if math.isnan(value) else value
