"""The one screen for rows of a field log that can be read but are hard to believe. It repairs nothing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray, describe
from pyforest._files.reading.messages import places
from pyforest._scene.link import free_space_db
from pyforest._survey.distances import east_north_m
from pyforest._survey.log import Log, plain_value

DOUBTFUL = "doubtful"
_REMEDY = f"where={{{DOUBTFUL!r}: False}} (--where {DOUBTFUL}=0) leaves them out, and where= picks rows by any column"
_MOVED_M = 30.0  # Twice the scatter of a GPS fix under trees
_DRIFT_DB = 10.0
_FAR_M, _FAR_RATIO = 500.0, 10.0
_UNDER_NEIGHBOURS_DB, _USUAL_STEPS, _NEIGHBOURS = 45.0, 5, 5
_UNDER_FREE_SPACE_DB, _LOWEST_GHZ = 30.0, 0.1
_FEWEST_BITS = 22  # Of 32, in ten-millionths of a degree: a grid of 11 m
_Rows = NDArray[np.bool_]


def screen_rows(log: Log, frequency_ghz: float | None, wanted: list[Any] | None) -> None:
    """Report each kind of doubtful row or, if `wanted` says which to keep, leave the others out."""
    loss, distance, spots = log["path_loss"], log.arrays.get("distance"), log.places()
    east, north = (log["x"], log["y"]) if "x" in log else (spots[:, 0], 0.0)
    if "latitude" in log:
        east, north = east_north_m(log["latitude"], log["longitude"], log["latitude"][0], log["longitude"][0])
    plane = np.column_stack(np.broadcast_arrays(east, north, 0.0 if distance is None else distance))
    frozen_place, frozen_level, dips = np.zeros((3, len(loss)), dtype=bool)
    # Each sender has its own run of readings, and a bound is no reading.
    senders = np.unique(log["sender"], return_inverse=True)[1] if "sender" in log else np.zeros(len(loss))
    order = np.flatnonzero(~log["at_least"])[np.argsort(senders[~log["at_least"]], kind="stable")]
    for rows in np.split(order, np.flatnonzero(np.diff(senders[order])) + 1):
        if len(rows) >= 4:
            frozen_place[rows] = _frozen_place(spots[rows], loss[rows])
            frozen_level[rows] = _frozen_level(plane[rows], loss[rows])
            outward = rows if distance is None else rows[np.argsort(distance[rows], kind="stable")]
            margin_db = max(_UNDER_NEIGHBOURS_DB, _USUAL_STEPS * float(np.median(np.abs(np.diff(loss[outward])))))
            dips[outward] = _dips(loss[outward], -np.inf) > margin_db
            dips[rows] &= _dips(loss[rows], np.inf) > margin_db  # A clear path among shadowed ones is no fault.
    least = -np.inf if distance is None else free_space_db(distance, frequency_ghz or _LOWEST_GHZ)
    bits = log.arrays.get("precision", np.zeros(len(loss)))
    kinds = {
        "a position that precision_bits snaps to a coarse grid": (bits > 0) & (bits < _FEWEST_BITS),
        "a position that Meshtastic has snapped to a coarse grid, as it does on a public channel": _snapped(log),
        "a place far from all the rest": _far(plane),
        "a frozen position, while the level drifts": frozen_place,
        "a frozen level, while the position moves": frozen_level,
        f"a loss over {_UNDER_NEIGHBOURS_DB:g} dB under its neighbours'": dips,
        f"a loss over {_UNDER_FREE_SPACE_DB:g} dB under that of free space": loss < least - _UNDER_FREE_SPACE_DB,
    }
    doubtful = np.zeros(len(loss), dtype=bool)
    for cause, found in kinds.items():
        if wanted is None and (lines := log["line"][found & ~doubtful].tolist()):
            text = f"{len(lines):,} doubtful row{'s' * (len(lines) > 1)} with {cause}, at {places(lines)}"
            log.note(text, "that is every row, so check the logger's settings" if found.all() else _REMEDY)
        doubtful |= found
    if wanted is not None:
        if not (kept := set(map(plain_value, wanted))) <= {0, 1}:
            raise ValueError(f"where must give {DOUBTFUL!r} True or False, got {describe(wanted)}")
        log.leave_out(~np.isin(doubtful, [value == 1 for value in kept]), "no doubt" if 1 in kept else "a doubt", None)


def _snapped(log: Log) -> _Rows:
    """Either end lies at the middle of a square of 2^n ten-millionths of a degree, as far as six decimals show."""
    found = np.zeros(len(log["line"]), dtype=bool)
    for end in (end for end in ("", "tx_") if f"{end}latitude" in log):
        units = 1e7 * np.stack([log[f"{end}latitude"], log[f"{end}longitude"]])
        for side in 2.0 ** np.arange(13, 23):
            found |= (np.abs(units % side - side / 2) <= 6).all(axis=0)
    return found


def _runs(values: FloatArray) -> tuple[_Rows, NDArray[np.intp], NDArray[np.intp]]:
    """Whether each row repeats the last, the run that it belongs to, and the length of each run."""
    repeats = np.r_[False, (values[1:] == values[:-1]).reshape(len(values) - 1, -1).all(axis=1)]
    run = np.cumsum(~repeats) - 1
    return repeats, run, np.bincount(run)


def _frozen_place(spots: FloatArray, loss: FloatArray) -> _Rows:
    """Runs at one place in which the loss has a trend. That of a radio that stands still only scatters."""
    repeats, run, count = _runs(spots)
    step, change = (v - (np.bincount(run, v) / count)[run] for v in (np.arange(len(loss), dtype=float), loss))
    both, steps, changes = (np.bincount(run, v) for v in (step * change, step**2, change**2))
    # Fisher's test of the correlation, at four standard deviations
    is_steady = np.abs(both) > np.sqrt(steps * changes) * np.tanh(4 / np.sqrt(np.maximum(count - 3, 1)))
    return repeats & ((count >= 5) & is_steady & (np.abs(both) * (count - 1) > _DRIFT_DB * steps))[run]


def _frozen_level(plane: FloatArray, loss: FloatArray) -> _Rows:
    """Repeats of one loss, on the move, that are too many for chance."""
    repeats, run, count = _runs(loss)
    # The next reading is one of those that lie within a usual step, at the log's resolution.
    resolution = np.diff(np.unique(loss)).min(initial=1.0)
    chance = resolution / (2 * np.median(np.abs(np.diff(loss[~repeats]))) - resolution) if len(count) > 1 else 0.1
    first = np.flatnonzero(~repeats)
    has_moved = np.maximum.reduceat(np.linalg.norm(plane - plane[first][run], axis=1), first) > _MOVED_M
    is_long = has_moved & (count >= 4) & (len(loss) * min(chance, 1.0) ** (count - 1.0) < 0.01)
    is_habit = repeats.sum() >= max(5, 0.4 * len(loss), 3 * chance * len(loss)) and has_moved[count > 1].mean() > 0.5
    return repeats & (is_long | is_habit)[run]


def _far(plane: FloatArray) -> _Rows:
    """A few places that are many times as far from the middle as any other."""
    distinct = np.unique(plane, axis=0)
    middle = np.median(distinct, axis=0)
    outer = np.sort(np.linalg.norm(distinct - middle, axis=1))[max(3, int(0.8 * len(distinct)) - 1) :]
    beyond = outer[1:][(outer[1:] > _FAR_RATIO * outer[:-1]) & (outer[1:] > _FAR_M)]
    return np.linalg.norm(plane - middle, axis=1) >= beyond.min(initial=np.inf)


def _dips(loss: FloatArray, before_first: float) -> FloatArray:
    """How far each loss is under the median of the rows before it, and under that of the rows after."""
    padded = np.pad(loss, _NEIGHBOURS, constant_values=(before_first, np.inf))
    medians = np.median(sliding_window_view(padded, _NEIGHBOURS), axis=1)
    return np.minimum(medians[: len(loss)], medians[_NEIGHBOURS + 1 :]) - loss
