"""A link at many heights of its receiver: the coherent part from a few marches, and the diffuse from a few heights."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.errors import ConvergenceWarning, held_warnings, warn
from pyforest._core.results import Tabular
from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FINITE, FloatArray, real_scalar, real_values
from pyforest._plots.height_scan import draw_height_scans
from pyforest._scene.link import faintest_power, foliage_and_ground, link_of
from pyforest._site.antenna import Placed
from pyforest._site.ranges import HEIGHT
from pyforest._site.site import Setting
from pyforest._solve.coherent import FAINTEST, Wave, march_link, unscattered
from pyforest._solve.diffuse import DiffusePower, diffuse_power
from pyforest._solve.height_fit import fitted_db
from pyforest._solve.surroundings import Surroundings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_MARCH = 0.05
"""The slopes from the transmitter that one march serves."""
_WIDEST_BEAM_SHARE = 0.05
_IN_FRONT_M = 100.0
_MOST_SAMPLES = 100
_LEAST_SHARE = 1e-6
_UNKNOWN_DB = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class HeightScan(Tabular):
    """The result of `Scene.height_scan`. Each array has an element for each height.

    Attributes
    ----------
    heights_m : numpy.ndarray
        The receiver's heights above the ground, ascending.
    path_loss_db, loss_db, coherent, diffuse : numpy.ndarray
        As in a `Link`.
    error_db : numpy.ndarray
        One standard error, from the sampling and from the interpolation between sampled heights. It is infinite
        where a link's is.
    """

    heights_m: FloatArray
    path_loss_db: FloatArray
    loss_db: FloatArray
    error_db: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    _treetop_m: float = field(compare=False)

    def lowest_m(self, path_loss_db: float) -> float | None:
        """The lowest of the heights with at most this path loss. A greater height can lie in a null, and lose more.

        Parameters
        ----------
        path_loss_db : float
            The most that the link can bear. A height whose error is infinite never counts.

        Returns
        -------
        float or None
            None if no height does.
        """
        is_met = (self.path_loss_db <= real_scalar("path_loss_db", path_loss_db, FINITE)) & np.isfinite(self.error_db)
        return float(self.heights_m[is_met][0]) if is_met.any() else None

    def plot(self) -> Figure:
        """Draw the path loss against the height."""
        return draw_height_scans(self.heights_m, {"": self.path_loss_db}, self._treetop_m)

    def __repr__(self) -> str:
        return f"<HeightScan of {len(self.heights_m):,} heights from {self.heights_m[0]:g} to {self.heights_m[-1]:g} m>"


def solve_height_scan(setting: Setting, heights_m: ArrayLike) -> HeightScan:
    """The setting's link, with its receiver at each height."""
    heights = np.unique(real_values("heights_m", heights_m, HEIGHT))
    if not heights.size:
        raise ValueError("heights_m is empty; give the receiver's heights, such as range(3, 26)")
    limits.check_limit("the number of heights", heights.size, limits.SCAN_POINTS)
    place = setting.rx.position_m[:2]
    settings = [replace(setting, rx=replace(setting.rx, position_m=np.array([*place, height]))) for height in heights]
    if math.isnan(foliage_and_ground(settings[0])[0]):
        unknown = np.full(len(heights), math.nan)
        return HeightScan(heights, unknown, unknown, unknown, unknown, unknown, 0.0)
    treetop_m = _tallest_in_front(setting)
    with held_warnings() as messages:
        if setting.diffraction:
            coherent, tropospheric = _marched(settings)
            log_coherent = np.log(np.maximum(coherent, sys.float_info.min))
        else:
            log_coherent, tropospheric = np.transpose([unscattered(one) for one in settings])
        coherent = np.maximum(np.exp(log_coherent) + tropospheric, faintest_power(setting))
        estimates = _diffuse(settings, heights, coherent, _lobes(settings), treetop_m)
        links = list(map(link_of, settings, log_coherent.tolist(), tropospheric.tolist(), estimates))
    for message in dict.fromkeys(messages):
        warn(f"at one height or more, {message}", ConvergenceWarning)
    columns = (np.array([getattr(link, name) for link in links]) for name in HeightScan.__match_args__[1:-1])
    return HeightScan(heights, *columns, treetop_m)  # type: ignore[call-arg, arg-type]


def _tallest_in_front(setting: Setting) -> float:
    """Of the trees on the last stretch of the path."""
    tx, rx = (end.position[:2] for end in setting.ends)
    shares = np.linspace(0, min(_IN_FRONT_M / setting.distance_m, 1), 100)
    return float(setting.site.geometry.treetops(rx + np.outer(shares, tx - rx)).max())


def _marched(settings: Sequence[Setting], source: Placed | None = None) -> FloatArray:
    """`march_link` at each receiver. A march suits a narrow fan of slopes, and one aim of the transmitter."""
    first, receivers = settings[0], [one.ends[1] for one in settings]
    is_turning = source is None and first.ends[0].elevation_deg != settings[-1].ends[0].elevation_deg
    beam = math.radians(first.tx._widths_deg[1]) if is_turning else math.inf
    slopes = np.array([rx.position[2] - receivers[0].position[2] for rx in receivers]) / first.distance_m
    march = slopes // min(_WIDEST_MARCH, _WIDEST_BEAM_SHARE * beam)
    power = np.empty((2, len(settings)))
    for members in (np.flatnonzero(march == number) for number in np.unique(march)):
        tx = source or settings[members[len(members) // 2]].ends[0]
        power[:, members] = march_link(first.site.geometry, tx, [receivers[i] for i in members], Wave.of(first))
    return power


def _lobes(settings: Sequence[Setting]) -> FloatArray | None:
    """The wave from the trees about the transmitter. What they scatter comes with its lobes and shadows."""
    first = settings[0]
    trees = Surroundings.of(first.site.geometry, first.ends[0].position, Wave.of(first))
    if not first.diffraction or not trees.among_trees:
        return None
    return np.maximum(_marched(settings, trees.treetop)[0], FAINTEST)


def _diffuse(
    settings: Sequence[Setting], heights: FloatArray, coherent: FloatArray, lobes: FloatArray | None, treetop_m: float
) -> list[DiffusePower]:
    """Sample the height whose total is least sure, until each is within the tolerance."""
    first = settings[0]
    if not first.site.geometry.scatters:
        return [DiffusePower(0.0, 0.0)] * len(heights)
    # Both ends; where the diffuse part can matter most; and in the open, clear of the null at the ground.
    starts = 0, len(heights) - 1, coherent.argmin(), 0 if treetop_m else np.abs(heights - 2 * heights[0]).argmin()
    known, samples = list(dict.fromkeys(map(int, starts))), list[tuple[float, ...]]()
    while True:
        nearest = np.abs(heights[:, np.newaxis] - heights[known]).argmin(axis=1)
        for index in known[len(samples) :]:
            # Samples are pooled, so each may be rougher than the tolerance.
            setting = replace(settings[index], seed=first.seed + len(samples), tolerance_db=2 * first.tolerance_db)
            samples.append(_sample(setting, float(np.quantile(coherent[nearest == nearest[index]], 0.25))))
        powers, level_db, noise_db = np.array(samples).T
        mean_db, spread_db = fitted_db(heights, known, level_db, np.minimum(noise_db, _UNKNOWN_DB), lobes, treetop_m)
        diffuse = 10 ** (mean_db / 10) * (powers[nearest] > 0)
        share = diffuse / np.maximum(coherent + diffuse, sys.float_info.min)
        # Half of what two standard errors would add, since a faint but unsure level can still matter.
        error_db = DB_PER_E_FOLD / 2 * np.log1p(share * np.expm1(2 * spread_db / DB_PER_E_FOLD))
        error_db[np.isinf(noise_db[nearest])] = math.inf
        doubt = np.where(np.isinf(error_db), 0, error_db)
        if doubt.max() <= first.tolerance_db:
            break
        if len(samples) == _MOST_SAMPLES:
            warn(f"the error is still up to {doubt.max():.2g} dB after {_MOST_SAMPLES} samples; see error_db")
            break
        known.append(int(doubt.argmax()))
    return list(map(DiffusePower, diffuse.tolist(), error_db.tolist()))


def _sample(setting: Setting, coherent: float) -> tuple[float, float, float]:
    """The diffuse power, its level in dB, and that level's own standard error."""
    power, error_db = diffuse_power(setting, coherent, is_brief=True)
    least = max(power, _LEAST_SHARE * max(coherent, FAINTEST))
    return power, 10 * math.log10(least), min(error_db * (1 + coherent / least), max(error_db, _UNKNOWN_DB))
