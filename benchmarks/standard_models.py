"""The planners' usual models, as the median loss in excess of free space over a profile at even steps.

Both take an earth of 4/3 radius. Longley-Rice needs `pip install itmlogic`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyforest._core.units import LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray

EARTH_M = 4 / 3 * 6371e3
PERMITTIVITY, CONDUCTIVITY_S_PER_M = 15.0, 0.005
P1812_PERMITTIVITY, P1812_S_PER_M = 22.0, 0.003
"""The Recommendation fixes its own soil for land."""


@dataclass(frozen=True)
class Profile:
    """It starts at x = 0. The antennas' heights are above the ground, and any trees at the two ends are ignored."""

    x_m: FloatArray
    ground_m: FloatArray
    trees_m: FloatArray
    heights_m: tuple[float, float]
    frequency_ghz: float
    polarisation: str

    @property
    def levels_m(self) -> FloatArray:
        return self.ground_m[[0, -1]] + self.heights_m

    def over_chord_m(self, elevation_m: FloatArray) -> FloatArray:
        """How far the inner points rise above the line between the antennas."""
        return (elevation_m - np.interp(self.x_m, self.x_m[[0, -1]], self.levels_m))[1:-1]


def longley_rice_db(path: Profile) -> float:
    """Point to point, in a continental temperate climate, with the trees as raised ground."""
    from itmlogic.preparatory_subroutines import qlrpfl, qlrps  # type: ignore[import-not-found, import-untyped, unused-ignore]
    from itmlogic.statistics.avar import avar  # type: ignore[import-not-found, import-untyped, unused-ignore]

    surface = path.ground_m + np.r_[0, path.trees_m[1:-1], 0]
    is_vertical = int(path.polarisation == "vertical")
    medium = qlrps.qlrps(1e3 * path.frequency_ghz, 0, 301, is_vertical, PERMITTIVITY, CONDUCTIVITY_S_PER_M)
    state = dict(zip(("wn", "gme", "ens", "zgnd"), medium, strict=True))
    state |= {"pfl": [len(surface) - 1, path.x_m[1], *surface], "hg": list(path.heights_m)}
    state |= {"klimx": 5, "mdvarx": 12, "lvar": 5, "kwx": 0}
    return float(avar(0, 0, 0, qlrpfl.qlrpfl(state))[0])


def bullington_db(path: Profile) -> float:
    """One knife edge where the two horizons cross, with the correction that ITU-R P.1812 adds."""
    length, near = path.x_m[-1], path.x_m[1:-1]
    far = length - near
    rise = path.over_chord_m(path.ground_m + path.trees_m) + near * far / (2 * EARTH_M)
    slopes = (rise / near).max(), (rise / far).max()
    angle = math.sqrt(slopes[0] * slopes[1]) if slopes[0] > 0 else (rise / np.sqrt(near * far)).max()
    v = angle * math.sqrt(2 * length * path.frequency_ghz / LIGHT_M_PER_NS)
    edge_db = 6.9 + 20 * math.log10(math.hypot(v - 0.1, 1) + v - 0.1) if v > -0.78 else 0.0
    return edge_db - math.expm1(-edge_db / 6) * (10 + 2e-5 * length)


def delta_bullington_db(path: Profile) -> float:
    """P.1812's diffraction: Bullington's loss, plus what that misses on a smooth earth fitted to the ground."""
    line = np.polyval(np.polyfit(path.x_m, path.ground_m, 1), path.x_m[[0, -1]])
    rise, near = path.over_chord_m(path.ground_m), path.x_m[1:-1]
    if rise.max() > 0:
        slopes = np.array([(rise / near).max(), (rise / (path.x_m[-1] - near)).max()])
        line -= rise.max() * slopes / slopes.sum()
    heights, level = path.levels_m - np.minimum(line, path.ground_m[[0, -1]]), np.zeros(len(path.x_m))
    smooth = replace(path, ground_m=level, trees_m=level, heights_m=tuple(heights))
    return bullington_db(path) + max(_smooth_earth_db(smooth) - bullington_db(smooth), 0)


def _smooth_earth_db(path: Profile) -> float:
    length, near = path.x_m[-1], path.x_m[1:-1]
    grazing_radius = (length / np.sqrt(path.heights_m).sum()) ** 2 / 2
    if grazing_radius >= EARTH_M:
        return _first_creeping_wave_db(path, EARTH_M)
    clearance = -path.over_chord_m(path.ground_m) - near * (length - near) / (2 * EARTH_M)
    zones = clearance / np.sqrt(near * (length - near) / length * LIGHT_M_PER_NS / path.frequency_ghz)
    return max(1 - zones.min() / 0.552, 0) * max(_first_creeping_wave_db(path, grazing_radius), 0)


def _first_creeping_wave_db(path: Profile, radius_m: float) -> float:
    f, radius_km, conduction = path.frequency_ghz, radius_m / 1e3, 18 * P1812_S_PER_M / path.frequency_ghz
    k = 0.036 * (radius_km * f) ** (-1 / 3) / math.sqrt(math.hypot(P1812_PERMITTIVITY - 1, conduction))
    k *= math.hypot(P1812_PERMITTIVITY, conduction) if path.polarisation == "vertical" else 1
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (f / radius_km**2) ** (1 / 3) * path.x_m[-1] / 1e3
    gain_db = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425
    for height in path.heights_m:
        b = 0.9575 * beta**2 * (f**2 / radius_km) ** (1 / 3) * height
        lift_db = 17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8 if b > 2 else 20 * math.log10(b + 0.1 * b**3)
        gain_db += max(lift_db, 2 + 20 * math.log10(k))
    return -gain_db
