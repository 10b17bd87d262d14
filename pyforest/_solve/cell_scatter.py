"""The diffuse power at the places of one tile or wedge: see docs/map-method.md."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._site.antenna import Placed
from pyforest._site.geometry import Geometry
from pyforest._solve.coherent import Cancel
from pyforest._solve.isotropic_source import NO_SOURCE, IsotropicSource
from pyforest._solve.lighting import Fan, Lighting
from pyforest._solve.sampling import Binning, DeepWood, Sampler, Spread, extra_effort
from pyforest._solve.surroundings import EdgeRule

METHOD_ERROR_DB = 2.0
"""The standard error of what the wave brings to a cell's diffuse power, beside sampling's. It is measured on links."""
_MOST_BATCHES, _MOST_TWO_WAY_BATCHES = 800, 2000
_FEW_MISSED, _MORE_EFFORT = 50, 8
"""If no more than one cell in so many misses the tolerance, those start again, which costs the map little."""
_BURIED_DEPTH = 2
"""The optical depth, on the mast's half of the way, from which walks from a cell alone miss the paths that count."""
_MOST_DIFFUSED = 600
"""Times eq. (C-6)'s estimate. Under that, what diffuses through a wood is not a twentieth of a place's power."""


class Cells(NamedTuple):
    """A tile of places, or with the wave a wedge of them. Each array has a row for each."""

    number: NDArray[np.intp]
    places: FloatArray
    heights_m: FloatArray
    shares: FloatArray
    """An `EdgeRule`'s `flown` and `short`."""
    tables: NDArray[np.intp]
    """Which level wood's it has, for an isotropic antenna and for the receiver."""

    def only(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Cells:
        return Cells(*(part[chosen] for part in self))  # type: ignore[arg-type]


class Scatter(NamedTuple):
    """A part of the diffuse power at each place."""

    power: FloatArray
    error: FloatArray
    largest: FloatArray
    """What one batch of walks brought."""


class CellScatter(NamedTuple):
    """What every task needs. Each method takes the power that the places are `known` to have already."""

    geometry: Geometry
    tx: Placed
    rx: Placed
    tolerance_db: float
    seed: int
    source: IsotropicSource
    rule: EdgeRule
    fading: float = 0.0
    """That of the wood that the mast stands in, or 0."""
    tables: NDArray[np.float32] | None = None
    """Of level woods, the mast's last; None if no place has a sweep."""
    has_table: bool = False
    """Whether they stand for the walks that the wave lights."""

    def by_wave(self, cells: Cells, fan: Fan, known: FloatArray, cancel: Cancel) -> Scatter:
        """The paths with a long edge: the near trees' power, and the bounce."""
        lighting, power = Lighting(self.rule, direct=(fan, Fan())), np.zeros(len(known))
        if self.tables is not None and (swept := cells.shares[:, 0] < 1).any():
            woods = self.tables, np.vstack([[len(self.tables) - 1] * 2, cells.tables[swept]]), self.has_table
            places = self.tx.packed, self.rx.packed, cells.places[swept], known[swept], cells.shares[swept]
            power[swept], code = kernels.canopy_cells(self.geometry, lighting, *places, *woods, cancel)
            status.check(code)
        if self.has_table:
            return Scatter(power, 0 * power, 0 * power)
        walked = self._gather(cells, lighting, NO_SOURCE, known + power, cancel)
        return walked._replace(power=walked.power + power)

    def by_rays(self, cells: Cells, known: FloatArray, cancel: Cancel) -> Scatter:
        """The paths with no long edge, which without the wave are all paths."""
        found, short = np.zeros((3, len(known))), cells.shares[:, 1]
        is_buried = (short > 0) & (self.fading > 0)
        if is_buried.any():
            mast, places = self.tx.position, cells.places[is_buried]
            near, whole = (self.geometry.straight_rays(mast, to) % 1e30 for to in ((places + mast) / 2, places))
            diffused = _MOST_DIFFUSED * np.exp(-self.fading * whole)
            is_buried[is_buried] = (near > _BURIED_DEPTH) & (diffused > known[is_buried])
        if (chosen := (short > 0) & ~is_buried).any():
            found[:, chosen] = self._gather(cells.only(chosen), Lighting(self.rule), self.source, known[chosen], cancel)
        for i in np.flatnonzero(is_buried):
            if not cancel[0]:
                found[:2, i] = self._from_both_ends(cells.places[i], int(cells.number[i]), known[i])[:2]
        return Scatter(*(short * found))

    def _gather(
        self,
        cells: Cells,
        lighting: Lighting,
        source: IsotropicSource,
        known: FloatArray,
        cancel: Cancel,
        effort: int = 1,
    ) -> Scatter:
        """By walks from each place, as fortran/walks/gather.f90 takes them."""
        most_batches = effort * _MOST_BATCHES * extra_effort(self.tolerance_db, usual_db=0.5)
        tolerance, stream = self.tolerance_db / DB_PER_E_FOLD, 2 + (lighting.direct[0].light.size > 0)
        if self.rule.by_wave:
            most_batches /= min(max(self.tolerance_db / 0.5, 1) ** 3, 8)
        states = np.random.PCG64([self.seed, stream, int(cells.number[0])]).random_raw((len(known), 4)).view(np.int64)
        places = self.tx.packed, self.rx.packed, cells.places, known, cells.shares, states
        arguments = self.geometry, lighting, source.grid, source.emitted, *places, tolerance, int(most_batches), cancel
        power, error, largest_share, code = kernels.gather_cells(*arguments)
        status.check(code)
        found, missed = np.stack([power, error, largest_share * (known + power)]), error > tolerance * (known + power)
        if self.rule.by_wave and 0 < _FEW_MISSED * missed.sum() <= len(missed):
            found[:, missed] = self._gather(cells.only(missed), lighting, source, known[missed], cancel, _MORE_EFFORT)
        return Scatter(*found)

    def _from_both_ends(self, place: FloatArray, number: int, known: float) -> Spread:
        """By a link's walks."""
        lighting = Lighting(self.rule._replace(by_treetops=1, flown=0, short=1))
        rx = Placed(self.rx.antenna, place, self.tx.position)
        sampler = Sampler(
            self.geometry, self.tx, rx, [self.seed, 4, number], Binning(), known, lighting, deep=DeepWood(self.fading)
        )
        return sampler.run_to(self.tolerance_db, known, _MOST_TWO_WAY_BATCHES, "cell", is_brief=True)
