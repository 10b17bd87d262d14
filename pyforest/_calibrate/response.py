"""How the loss at each place of a site follows the forest's extinction and albedo, from a few passes of the solver.

The two coordinates are the logarithm of a scale on the extinction, and the root of the absorbed share, 1 - albedo.
The logarithm of the diffuse power over the albedo is nearly a parabola in the second, in thin forest and in thick.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyforest._core.units import DB_PER_E_FOLD, INDEX_EXCESS
from pyforest._core.validate import FloatArray, Numbers
from pyforest._fit.censored import Mask
from pyforest._forest.forest import Forest
from pyforest._site.ranges import EXTINCTION
from pyforest._site.site import AnySite
from pyforest._solve.places import Powers

LEVEL_STEP = math.log(1.8)
"""Between levels of extinction."""
ALBEDO_LIMITS = (0.1, 0.98)
ALBEDO_ROOTS = np.linspace(math.sqrt(1 - ALBEDO_LIMITS[1]), math.sqrt(1 - ALBEDO_LIMITS[0]), 4)
"""Each level takes a pass at each of these."""

_FINE_ROOTS = np.linspace(ALBEDO_ROOTS[0], ALBEDO_ROOTS[-1], 10)
_FAINTEST = 1e-25
_UNSEEN_SHARE = 1e-4
"""Of the coherent power. A diffuse power below this is raised to it, so that its logarithm is finite."""


def changed_site(site: AnySite, log_scale: float, root: float) -> AnySite:
    """The first forest takes the albedo of `root`, and the others' odds of scattering change by the same factor."""

    def odds(albedo: Numbers) -> float:
        held = float(np.clip(albedo, *ALBEDO_LIMITS))
        return held / (1 - held)

    def change(forest: Forest) -> Forest:
        new_odds = odds(forest.albedo) * odds(1 - root**2) / odds(site.forests[0].albedo)
        extinction = min(forest.extinction_per_m * math.exp(log_scale), EXTINCTION.high)
        excess = float(np.clip(forest.index_excess * math.exp(log_scale), INDEX_EXCESS.low, INDEX_EXCESS.high))
        albedo = min(new_odds / (1 + new_odds), ALBEDO_LIMITS[1])
        return forest.replace(extinction_per_m=extinction, albedo=albedo, index_excess=excess)

    return site.with_forests(change)


class ResponseSurface:
    """Passes on a grid that grows a level of extinction at a time, and smooth curves through them."""

    def __init__(self, solve: Callable[[float, float], Powers]) -> None:
        self._solve = solve
        self._levels: dict[int, FloatArray] = {}

    @property
    def levels(self) -> list[int]:
        return sorted(self._levels)

    def add_level(self, level: int) -> None:
        """Keep the coherent power, and then the diffuse power at each of `ALBEDO_ROOTS`."""
        passes = [self._solve(level * LEVEL_STEP, root) for root in ALBEDO_ROOTS]
        self._levels[level] = np.stack([passes[-1].coherent, *(powers.diffuse for powers in passes)])

    def is_reached(self) -> Mask:
        """The places where some pass found power."""
        return np.asarray(np.sum(list(self._levels.values()), axis=(0, 1)) > 0)

    def excess_db(self, places: Mask) -> Callable[[FloatArray], FloatArray]:
        """The excess loss at these places, as a function of the two coordinates."""
        from scipy.interpolate import CubicSpline, PchipInterpolator

        powers = np.stack([self._levels[level][:, places] for level in self.levels])
        coherent = np.maximum(powers[:, :1], _FAINTEST)
        diffuse = np.maximum(powers[:, 1:], _UNSEEN_SHARE * coherent) / (1 - ALBEDO_ROOTS[:, np.newaxis] ** 2)
        # These curves do not overshoot where a pass found too little power.
        fine = PchipInterpolator(ALBEDO_ROOTS, np.log(diffuse), axis=1)(_FINE_ROOTS)
        scales = LEVEL_STEP * np.array(self.levels)
        by_scale = PchipInterpolator(scales, np.concatenate([np.log(coherent), fine], axis=1))
        weights = CubicSpline(_FINE_ROOTS, np.eye(len(_FINE_ROOTS)))

        def excess(point: FloatArray) -> FloatArray:
            logs = by_scale(point[0])
            return -DB_PER_E_FOLD * np.logaddexp(logs[0], weights(point[1]) @ logs[1:] + math.log(1 - point[1] ** 2))

        return excess
