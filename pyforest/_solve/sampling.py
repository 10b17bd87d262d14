"""Runs a link's random walks in batches, until their mean is known well enough."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch, memory
from pyforest._core.progress import progress_bar
from pyforest._core.units import DB_PER_E_FOLD, LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._native.layout import fortran_type
from pyforest._site.antenna import Placed
from pyforest._site.geometry import Geometry
from pyforest._site.site import Setting
from pyforest._solve.lighting import RAYS_ONLY, Lighting

_SCATTERINGS = 500
"""From each antenna, in a batch. The lattice that its walks start from gains with their number."""
_LIT_SCATTERINGS = 125
"""The same with the wave, whose links are wanted less exactly and sooner."""
_FEWEST_WALKS, _FIRST_WALKS, _MOST_WALKS = 4, 16, 4096
_TRIALS, _MOST_GROWTH = 3, 16
_TASK = 16
"""Batches in one call of the kernel: a few milliseconds, so that Ctrl-C gets through."""
_ROUND = 64
"""The most tasks whose results are held at once."""
_FEWEST_BATCHES, _MOST_BATCHES, _MOST_EXTRA_EFFORT, _SOONEST = 48, 120_000, 25, 8


@fortran_type("histograms")
class Histograms(NamedTuple):
    shortest_m: float
    bins_per_e_fold: float
    half_span: tuple[float, float]
    by_length: NDArray[Any]
    by_direction: NDArray[Any]


class Binning(NamedTuple):
    """The histograms to fill. One bin means none."""

    lengths: int = 1
    shortest_m: float = 1.0
    per_e_fold: float = 1.0
    directions: tuple[int, int] = (1, 1)
    """Of azimuth and elevation in the receiver's frame."""
    half_span: tuple[float, float] = (math.pi, math.pi / 2)

    @property
    def edges_ns(self) -> FloatArray:
        """Those of the bins of delay."""
        return np.r_[0, self.shortest_m * np.exp(np.arange(self.lengths) / self.per_e_fold)] / LIGHT_M_PER_NS

    def empty(self) -> Histograms:
        sums = np.zeros(self.lengths), np.zeros(self.directions[::-1])
        return Histograms(self.shortest_m, self.per_e_fold, self.half_span, *sums)


class Bounce(NamedTuple):
    """What a link's sweeps find, as a `Sampler` keeps one batch."""

    moments: FloatArray
    by_length: FloatArray
    by_direction: FloatArray


@fortran_type("deep_wood")
class DeepWood(NamedTuple):
    """How walks split on their way through it."""

    fading: float
    reach_m: float = math.inf
    power: float = math.inf


class Spread(NamedTuple):
    """What independent samples say of their mean."""

    mean: float
    error: float
    is_steady: bool
    """Whether enough samples share the variance for `error` to be believed, eq. (M-11)."""

    @classmethod
    def of(cls, samples: FloatArray) -> Spread:
        mean, error, is_steady = kernels.batch_spread(samples)
        return cls(mean, error, bool(is_steady))


class Sampler:
    """The batches so far. The nth is the same for one seed, however they are shared among threads."""

    def __init__(
        self,
        geometry: Geometry,
        tx: Placed,
        rx: Placed,
        seed: int | list[int],
        binning: Binning,
        coherent: float | None,
        lighting: Lighting = RAYS_ONLY,
        *,
        bounce: Bounce | None = None,
        deep: DeepWood | None = None,
        efforts: tuple[float, ...] = (1, 1),
    ) -> None:
        """Given `coherent`, walks that can add little to the total are thinned. Those carry the long delays.

        Every batch has the `bounce` added. Walks split on their way through a `deep` wood. `efforts` scale the
        walks from each antenna, and the receiver's may be 0.
        """
        self._bounce, self._deep = bounce or Bounce(*np.zeros((3, 1))), deep or DeepWood(0, 0, 0)
        self._lent, self._binning = (geometry, lighting), binning
        self._link = np.asarray(geometry), np.asarray(lighting), tx.packed, rx.packed
        self._random = np.random.PCG64(seed)
        self.moments = np.empty((0, 3))
        """A row a batch: the diffuse power, and its products with the excess length and with that squared."""
        self.by_length, self.by_direction = np.zeros(binning.lengths), np.zeros(binning.directions[::-1])
        self.cut_short = 0
        memory.require(memory.PER_KERNEL)
        self._walks, self._expected = [math.ceil(_FIRST_WALKS * min(effort, 1)) for effort in efforts], 0.0
        scatterings = _SCATTERINGS if lighting is RAYS_ONLY else _LIT_SCATTERINGS
        self._size_the_batches(coherent, scatterings * np.array(efforts))

    def run(
        self,
        shortfall: Callable[[FloatArray], float],
        most_batches: int,
        workers: int,
        label: str,
        *,
        is_brief: bool = False,
    ) -> bool:
        """Add batches until `shortfall`, the factor by which they seem too few, is at most 1. False if it never is."""
        wanted = _TASK if is_brief else _FEWEST_BATCHES
        with progress_bar(label) as advance:
            while True:
                parts = [self.moments]
                for done in range(len(self.moments), wanted, _TASK * _ROUND):
                    parts += self._round(min(math.ceil((wanted - done) / _TASK), _ROUND), workers)
                    advance(done, wanted)
                self.moments = np.concatenate(parts)
                factor, count = shortfall(self.moments), len(self.moments)
                if factor <= 1 or count >= most_batches:
                    return factor <= 1 and not self.cut_short
                # Aim past the mark, or runs would tend to stop just when their error happens to look small.
                wanted = min(math.ceil(count * min(1.2 * factor, 4)), most_batches)

    def run_to(self, tolerance_db: float, known: float, most_batches: int, label: str, *, is_brief: bool) -> Spread:
        """On one thread, until the sum of a `known` power and the walks' is within a tolerance, if it can be."""

        self.run(partial(shortfall_of, tolerance_db / DB_PER_E_FOLD, known), most_batches, 1, label, is_brief=is_brief)
        return Spread.of(self.moments[:, 0])

    def _round(self, tasks: int, workers: int) -> list[FloatArray]:
        states = list(self._random.random_raw((tasks, 4)).view(np.int64))
        results = batch.map_tasks(lambda state: self._call(state, _TASK, self._binning), states, workers)
        for _, _, cut_short, bins in results:
            self.by_length += bins.by_length + _TASK * self._bounce.by_length
            self.by_direction += bins.by_direction + _TASK * self._bounce.by_direction
            self.cut_short += cut_short
        return [moments + self._bounce.moments for moments, *_ in results]

    def _call(
        self, state: NDArray[np.int64], batches: int, binning: Binning
    ) -> tuple[FloatArray, NDArray[np.int32], int, Histograms]:
        arguments = *self._link, self._walks, self._expected, self._deep, state, batches, (bins := binning.empty())
        moments, scatterings, cut_short, code = kernels.link_batches(*arguments)
        status.check(code)
        return moments, scatterings, cut_short, bins

    def _size_the_batches(self, coherent: float | None, scatterings: FloatArray) -> None:
        """Trial batches, each sized by the last, find the power roughly and how many walks give enough scatterings."""
        for state in self._random.random_raw((_TRIALS, 4)).view(np.int64):
            moments, counts, *_ = self._call(state, 1, Binning())
            growth = np.minimum(scatterings / np.maximum(counts, 1), _MOST_GROWTH).tolist()
            sizes = (math.ceil(walks * factor) for walks, factor in zip(self._walks, growth, strict=True))
            self._walks = [size and min(max(size, _FEWEST_WALKS), _MOST_WALKS) for size in sizes]
            if coherent is not None:
                # The least estimate so far, since one that is too high would cut walks that matter.
                estimate = coherent + float(moments[0, 0] + self._bounce.moments[0])
                self._expected = min(self._expected or math.inf, estimate)


def shortfall_of(tolerance: float, known: float, moments: FloatArray) -> float:
    """For `Sampler.run`, where a `known` power and the walks' together are wanted to a relative tolerance."""
    mean, error, _ = Spread.of(moments[:, 0])
    return (error / (known + mean) / tolerance) ** 2 if known + mean else 0


def extra_effort(tolerance_db: float, usual_db: float) -> float:
    """The factor on the effort that is allowed. It grows for a tolerance under the usual, as the work needed does."""
    return min(max((usual_db / tolerance_db) ** 2, 1), _MOST_EXTRA_EFFORT)


def most_batches(setting: Setting) -> int:
    """The effort after which a link gives up. With the wave, a rough tolerance gives up sooner."""
    sooner = min(max(setting.tolerance_db / 0.1, 1) ** 2, _SOONEST) if setting.diffraction else 1
    return int(_MOST_BATCHES * extra_effort(setting.tolerance_db, usual_db=0.1) / sooner)
