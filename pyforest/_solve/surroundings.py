"""What stands about an antenna, and so how the paths from it are shared out: eq. (M-12) of docs/scene-method.md."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._native.layout import fortran_type
from pyforest._site.antenna import Antenna, Placed, direction_of
from pyforest._site.geometry import Geometry, Medium
from pyforest._site.site import AnySite, Site
from pyforest._site.soil import Soil
from pyforest._solve.coherent import Wave

_SHORTEST_LONG_EDGE_M = 80.0
"""Rays are true over shorter edges, which are steep. The level wood's table must reach about twice as far."""
_FLOWN_RANGE_M, _FLOWN_ZONE_M = 500.0, 5.0
"""Rays find single trees while the Fresnel zone is this narrow. From twice this range they rarely meet a lit slope."""
_RINGS_M = np.array([0, 12, 25, 50, 75, 100, 125])
_RINGS = (_RINGS_M[:, np.newaxis, np.newaxis] * direction_of(np.arange(0, 360, 30), 0)).reshape(-1, 3)
_CLEAR_M = 2.0, 6.0
"""Between these heights over the trees, what they scatter ceases to matter beside the antenna's own wave."""
_FADED, _FARTHEST_DIFFUSED_M = 24.0, 1500.0
"""After so many e-folds through a wood, far more power comes over it."""
_FASTEST_FADING = 0.8
_OHMS = 376.7303
"""The impedance of free space."""


@fortran_type("edge_rule")
class EdgeRule(NamedTuple):
    """fortran/walks/edges.f90 describes the fields. The default leaves every edge to rays."""

    onset_m: float = math.inf
    wavenumber_per_m: float = 1.0
    least_height_m: float = 0.0
    by_wave: float = 0.0
    by_treetops: float = 0.0
    flown: float = 1.0
    short: float = 1.0
    mast_trees: float = 1.0
    seeks_treetops: bool = False

    @classmethod
    def of(cls, wave: Wave, soil: Soil) -> EdgeRule:
        relative = complex(soil.permittivity, _OHMS * soil.conductivity_s_per_m / wave.wavenumber_per_m)
        least_m = abs((relative if wave.is_vertical else 1) / (relative - 1) ** 0.5) / wave.wavenumber_per_m
        return cls(onset_m(wave), wave.wavenumber_per_m, least_m, by_wave=1, seeks_treetops=True)


def onset_m(wave: Wave) -> float:
    """An edge is long once its first Fresnel zone is a metre wide, if not before."""
    return max(_SHORTEST_LONG_EDGE_M, 1 / wave.wavelength_m)


class Surroundings(NamedTuple):
    """The trees within about 130 m of an antenna."""

    treetop: Placed | None
    """An isotropic antenna over it, at the height of the tallest."""
    among_trees: float
    """1 at or under their tops, and 0 well above them."""
    diffused_m: float
    """The range that paths with no long edge can reach."""
    fading: float = 0.0
    """The rate at which they fade, for each unit of optical depth, eq. (C-6)."""
    free_path_m: float = math.inf

    @classmethod
    def of(cls, geometry: Geometry, position: FloatArray, wave: Wave) -> Surroundings:
        feet = geometry.lifted(position * [1, 1, 0] + _RINGS)
        heights_m, forests = geometry.columns(feet[:, :2])
        if not (is_wooded := forests > 0).any():
            return cls(None, 0.0, 5 * onset_m(wave))
        place = np.array([*position[:2], heights_m.max()])
        # Further trees count for less of their height, so that a wood does not come into the count all at once.
        shares = np.minimum(1.5 - np.hypot(*_RINGS.T[:2]) / 100, 1)
        clearance_m = position[2] - (feet[:, 2] + shares * heights_m)[is_wooded].max()
        among = float(smooth_step((_CLEAR_M[1] - clearance_m) / (_CLEAR_M[1] - _CLEAR_M[0])))
        extinction, albedo, alpha, sharpness = (geometry.media[name][forests[is_wooded]] for name in Medium._fields[:4])
        # Diffusion in a layer that leaks at both faces, made a little slower, as a few free paths fade less than that.
        transport = 1 - albedo * alpha * sharpness / (sharpness + 0.5)
        leakage = math.pi / (extinction * heights_m[is_wooded] + 1.42 / transport)
        fading = np.minimum(0.85 * np.sqrt(3 * (1 - albedo) * transport + leakage**2), _FASTEST_FADING)
        through_m = among * min(_FADED / (float(np.median(fading * extinction)) + 1e-9), _FARTHEST_DIFFUSED_M)
        treetop = Placed(Antenna(place), geometry.lifted(place), place)
        rates = float(np.median(fading)), 1 / (float(np.median(extinction)) + 1e-9)
        return cls(treetop, among, max(5 * onset_m(wave), through_m), *rates)

    def short_share(self, range_m: Any) -> Any:
        """How much of those paths is kept at a range. They fade out where they no longer matter."""
        return smooth_step(5 - 5 * range_m / self.diffused_m)


def smooth_step(x: Any) -> Any:
    """0 up to 0, and 1 from 1."""
    x = np.clip(x, 0, 1)
    return x**2 * (3 - 2 * x)


def is_coarse(site: AnySite) -> bool:
    """Whether each of its cells is a patch of level wood, with no single crowns and no view out between the trunks."""
    return site.geometry.is_coarse and not site.geometry.base_fraction


def flown_share(site: AnySite, wave: Wave, range_m: Any) -> Any:
    """Of the paths with several long edges, the share that walks follow. The sweep has the rest."""
    if isinstance(site, Site) or is_coarse(site):
        return np.full_like(range_m, isinstance(site, Site), dtype=np.float64)
    # The sweep does not see under the crowns, and walks do.
    zone_range_m = math.inf if site.geometry.base_fraction else _FLOWN_ZONE_M**2 / wave.wavelength_m
    return smooth_step(2 - range_m / min(_FLOWN_RANGE_M, zone_range_m))
