"""The wave at many places, from radials that they share, a wedge at a time: see docs/map-method.md."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._site.antenna import Placed
from pyforest._site.geometry import Geometry
from pyforest._solve.coherent import Cancel, Wave
from pyforest._solve.lighting import FINEST_COLUMN_M, LIT_BEYOND_M, Columns, Fan, march_fan
from pyforest._solve.mast_trees import MastTrees
from pyforest._solve.surroundings import onset_m, smooth_step

_TURN = 2**24
_STEP = np.float64(2 * math.pi / _TURN)
"""Radials are numbered in these steps, from the y axis."""
_RADIALS_IN_A_WEDGE, _FEWEST_WEDGES = 128, 8
_FARTHEST_APART_M, _LONGEST_STEP_M = 30.0, 30.0
_WALKED_ASIDE_M, _TABLE_ASIDE_M = ((35, 35), (100, 100)), ((30, 30), (65, 30), (110, 45))
"""How far to each side of a place the trees have a radial, and how far apart such radials lie."""
_INNER_M = 700.0
"""Nearer places have wedges of their own, whose short radials take the fine steps that the ground's fringes need."""
_BLOCK_M = 60.0
_TABLE_COLUMN_M, _MOST_COLUMNS = 15.0, 4000

Indices = NDArray[np.intp]


class Wedge(NamedTuple):
    """What the radials give some places."""

    coherent: FloatArray
    tropospheric: FloatArray
    diffuse: FloatArray
    """What comes straight from the trees about a low mast."""
    fan: Fan


class Radials(NamedTuple):
    """The radials that may be marched. Which of them serve a place depends on that place alone."""

    tx: Placed
    rx: Placed
    wave: Wave
    cell_m: float
    """A raster's, or 0."""
    is_lit: bool = False
    """Whether they keep their light in the trees."""
    has_table: bool = False
    """Whether a level wood's table reads that light, and not walks."""
    trees: MastTrees | None = None

    @classmethod
    def of(cls, tx: Placed, rx: Placed, wave: Wave, cell_m: float) -> Radials:
        return cls(tx, rx, wave._replace(fineness=0.5, longest_step_m=_LONGEST_STEP_M), cell_m)

    def wedges(self, places: FloatArray) -> list[Indices]:
        """The places in each wedge, in an order that keeps neighbours together."""
        range_m, number = self._polar(places)
        wedge = number // np.minimum(_RADIALS_IN_A_WEDGE * self._stride(range_m.max()), _TURN // _FEWEST_WEDGES)
        wedge = np.where(range_m < _INNER_M, number // (_TURN // _FEWEST_WEDGES) - _TURN, wedge)
        east, north = (places[:, :2] // _BLOCK_M).T
        order = np.lexsort((east * (1 - 2 * (north % 2)), north, wedge))
        return np.split(order, np.flatnonzero(np.diff(wedge[order])) + 1)

    def bearings(self, places: FloatArray) -> FloatArray:
        """Those of the radials that some places need."""
        return _STEP * self._chosen(*self._polar(places))[0].astype(np.float64)

    def solve(self, geometry: Geometry, places: FloatArray, heights_m: FloatArray, cancel: Cancel) -> Wedge:
        """For the places of one wedge."""
        range_m, number = self._polar(places)
        numbers, lengths_m, sides, shares = self._chosen(range_m, number)
        centre, bearings = float(number.mean()) * _STEP, _STEP * numbers.astype(np.float64)
        tracks, columns = np.column_stack([bearings - centre, lengths_m]), Columns()
        stops = sides.ravel(), np.tile(np.column_stack([range_m, heights_m]), (2, 1))
        if self.is_lit:
            finest_m = _TABLE_COLUMN_M if self.has_table else FINEST_COLUMN_M
            columns = Columns.about(range_m.min(), range_m.max(), max(finest_m, np.ptp(range_m) / _MOST_COLUMNS))

        def march(source: Placed) -> tuple[Fan, FloatArray]:
            fan, power = march_fan(geometry, source, centre, tracks, self.wave, columns, cancel, *stops, self.rx)
            return fan, np.sum(shares * np.sqrt(power).reshape(3, *sides.shape), axis=1) ** 2

        fan, (coherent, tropospheric, steep) = march(self.tx)
        status.check(
            kernels.string_fields(geometry, self.tx.packed, self.rx.packed, places, steep, self.wave, cancel, coherent)
        )
        if self.trees is None:
            return Wedge(coherent, tropospheric, np.zeros(len(places)), fan)
        scattered, (diffuse, *_) = march(self.trees.source)
        leaving = self.trees.leaving(geometry, bearings, columns.starts_m)
        gain = self.trees.gain(bearings[:, np.newaxis], leaving)
        fan.light[..., 1:] += scattered.light[..., 1:] * gain[..., np.newaxis].astype(np.float32)
        leaving = np.sum(
            shares * leaving[sides, ((range_m - columns.start_m) // columns.column_length_m).astype(np.intp)], 0
        )
        straight = (places[:, 2] - self.trees.source.position[2]) / np.maximum(range_m, 1)
        gain = self.trees.gain(number * _STEP, np.maximum(leaving, straight))
        return Wedge(coherent, tropospheric, diffuse * gain * smooth_step(range_m / onset_m(self.wave) - 1), fan)

    def _polar(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each place's range, and its bearing as a radial's number."""
        east, north = (places[:, :2] - self.tx.position[:2]).T
        return np.hypot(east, north), np.arctan2(east, north) / _STEP

    def _stride(self, range_m: FloatArray, apart_m: float | None = None) -> FloatArray:
        """A power of two. By default the radials are about half a Fresnel zone apart, or a raster's cell if more."""
        range_m = np.maximum(range_m, 1)
        detail_m = np.clip(np.sqrt(self.wave.wavelength_m * range_m) / 2, self.cell_m, _FARTHEST_APART_M)
        angle = np.minimum(detail_m / range_m, 1 / 8) if apart_m is None else np.minimum(apart_m / range_m, 1 / 2)
        return np.exp2(np.maximum(np.rint(np.log2(angle / _STEP)), 0))

    def _chosen(self, range_m: FloatArray, number: FloatArray) -> tuple[Indices, FloatArray, Indices, FloatArray]:
        """The radials' numbers and lengths; then, by side and place, which radial it reads, and with what share."""
        stride = self._stride(range_m)
        sides = stride * [np.floor(number / stride), np.ceil(number / stride)]
        wanted = [*sides]
        reach_m = range_m + (LIT_BEYOND_M if self.is_lit else np.clip(range_m / 100, 0.1, _LONGEST_STEP_M))
        for aside_m, apart_m in (_TABLE_ASIDE_M if self.has_table else _WALKED_ASIDE_M) * self.is_lit:
            coarse = self._stride(range_m, apart_m)
            turn = np.arctan2(aside_m, np.maximum(range_m - aside_m, 0)) / _STEP
            wanted += [np.rint((number + sense * turn) / coarse) * coarse for sense in (-1, 1)]
        numbers, radial = np.unique(np.concatenate(wanted).astype(np.intp), return_inverse=True)
        lengths_m = np.zeros(len(numbers))
        np.maximum.at(lengths_m, radial, np.tile(reach_m, len(wanted)))
        further = (number - sides[0]) / stride
        return numbers, lengths_m, radial[: sides.size].reshape(sides.shape), np.stack([1 - further, further])
