"""A link's diffuse power, and how it is spread over delay and over direction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyforest._core.errors import ConvergenceWarning, warn
from pyforest._core.units import DB_PER_E_FOLD, LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray
from pyforest._native import kernels, status
from pyforest._signal.histogram import DelayHistogram
from pyforest._site.air import link_added_db
from pyforest._site.antenna import Placed, direction_of
from pyforest._site.site import Setting
from pyforest._solve.coherent import Wave
from pyforest._solve.level_woods import wood_tables
from pyforest._solve.lighting import LIT_BEFORE_M, link_lighting
from pyforest._solve.sampling import Binning, Bounce, DeepWood, Sampler, Spread, most_batches, shortfall_of
from pyforest._solve.surroundings import Surroundings

_UNSTEADY_MARGIN = 4
"""An error that is this far inside the tolerance may be believed though its own estimate is rough."""
_STRONG_DIRECT = 1e-4
_BY_RAYS, _BY_WAVE = (_UNSTEADY_MARGIN, 2000), (1.25, 48)
"""That margin, and the batches that must have looked for stronger scattered paths, unless the direct one is strong."""
_BRIEF_FROM_DB = 0.3
"""With the wave, a tolerance this rough may be met by one call of the kernel."""
_LEADING, _LESSER_EFFORT = 0.1, 0.25
"""Fewer walks leave an antenna that is clear of the trees, or whose direct path has this power."""
_WORTH_SPLITTING = 100
"""Times what may diffuse from a lit edge. A stronger link has no need of it."""
_UNCROSSED = 30
"""After so many e-folds, what crosses a wood is under the bound on the loss."""
_DEEP = 8
"""The optical depth between two antennas from which walks must split to cross it."""
_TABLE_WALKS = 1000
"""A link reads only the sums of a level wood's table, so it can be rough."""
_MOST_FROM_ONE_BATCH = 0.1
_ROUGH_UNDER = 2
"""With the wave, a link knows its diffuse power as well as the delays do, unless that is so many times the weaker."""
_DELAY_TOLERANCE = 0.025
_DELAYS = Binning(lengths=1200, shortest_m=3e-5, per_e_fold=50)
_ARRIVAL_TOLERANCE = 0.01
_MOST_ARRIVAL_BATCHES = 4000


class DiffusePower(NamedTuple):
    """The diffuse power, and one standard error of the total."""

    power: float
    error_db: float


def diffuse_power(setting: Setting, coherent: float, *, is_brief: bool = False) -> DiffusePower:
    """Sample until the total is known to the tolerance, or say that it could not be. A brief run may stop sooner."""
    if not setting.site.geometry.scatters:
        return DiffusePower(0.0, 0.0)

    def error_db(spread: Spread) -> float:
        return DB_PER_E_FOLD * spread.error / (coherent + spread.mean) if spread.error else 0.0

    def shortfall(moments: FloatArray) -> float:
        spread = Spread.of(moments[:, 0])
        factor = (error_db(spread) / setting.tolerance_db) ** 2
        if spread.is_steady:
            return factor
        margin, searched = _BY_WAVE if setting.diffraction else _BY_RAYS
        return max(min(factor * margin**2, 2), factor, searched / len(moments) * (coherent <= _STRONG_DIRECT))

    sampler = link_sampler(setting, Binning(), coherent)
    is_brief = is_brief or (setting.diffraction and setting.tolerance_db >= _BRIEF_FROM_DB)
    is_reached = sampler.run(shortfall, most_batches(setting), setting.workers, "link", is_brief=is_brief)
    powers = sampler.moments[:, 0]
    spread = Spread.of(powers)
    if is_reached and (spread.mean or coherent > _STRONG_DIRECT or setting.diffraction):
        return DiffusePower(spread.mean, error_db(spread))
    is_wild = sampler.cut_short or powers.max() >= _MOST_FROM_ONE_BATCH * len(powers) * (coherent + spread.mean)
    if is_wild or not spread.mean:
        outcome = (
            "the paths that carry it are too rare to sample, so the true loss may be far lower, and error_db is inf"
        )
    else:
        outcome = f"the error is about {error_db(spread):.2g} dB, and may be more; raise tolerance_db to stop sooner"
    warn(f"the diffuse power did not converge in {len(powers):,} batches of walks: {outcome}", ConvergenceWarning)
    return DiffusePower(spread.mean, math.inf if is_wild or not spread.mean else error_db(spread))


def link_sampler(
    setting: Setting, binning: Binning, coherent: float | None = None, rx: Placed | None = None
) -> Sampler:
    """A link's walks, lit by its wave, with its bounce. `rx` stands in for the receiver."""
    geometry, ends = setting.site.geometry, (setting.ends[0], rx or setting.ends[1])
    if not setting.diffraction:
        return Sampler(geometry, *ends, setting.seed, binning, coherent)
    trees = [Surroundings.of(geometry, end.position, Wave.of(setting)) for end in ends]
    (lighting, from_edges), bounce, deep, efforts = link_lighting(setting, ends, trees), None, None, np.ones(2)
    rule, depth = lighting.rule, setting.straight_line.depth[0]
    if rule.by_wave and depth > _DEEP:
        deep = DeepWood(max(near.fading for near in trees))
        if deep.fading * depth > _UNCROSSED or not rule.short:  # Then power diffuses only from a lit edge.
            deep = deep._replace(reach_m=LIT_BEFORE_M, power=_WORTH_SPLITTING * from_edges)
    if rule.by_treetops:  # A product needs lit vertices at both ends in one batch, and in a deep wood those are rare.
        depths = [near.treetop.antenna.position_m[2] / near.free_path_m for near in trees if near.treetop]
        efforts *= np.clip(depths, 1, _DEEP) ** 2
    if rule.flown < 1:
        if coherent is not None:
            efforts[[not near.among_trees or coherent > _LEADING for near in trees]] = _LESSER_EFFORT
        positions_m = np.stack([setting.tx.position_m, setting.rx.position_m])
        tables, chosen = wood_tables(setting.site, positions_m, rule, _TABLE_WALKS)
        bins, antennas = binning.empty(), (ends[0].packed, ends[1].packed)
        moments, code = kernels.link_bounce(geometry, rule, *antennas, tables[chosen], coherent or 0.0, bins)
        status.check(code)
        bounce = Bounce(
            *((1 - rule.flown) * rule.by_wave * part for part in (moments, bins.by_length, bins.by_direction))
        )
    return Sampler(
        geometry, *ends, setting.seed, binning, coherent, lighting, bounce=bounce, deep=deep, efforts=tuple(efforts)
    )


def delay_histogram(setting: Setting, log_coherent: float, diffuse: float, tropospheric: float) -> DelayHistogram:
    """Sample afresh, with every faint path, until the diffuse power and its mean and RMS delay are known to 2.5%.

    With the wave, echoes from far slopes are rare, so that is 5%, and up to 10% for a rough tolerance.
    The link's own `diffuse` is kept, unless the direct path is the stronger: then it may be rough, and K with it.
    """
    if diffuse <= tropospheric:
        log_diffuse = math.log(diffuse) if diffuse else -math.inf
        return DelayHistogram(log_coherent, log_diffuse, np.array([0.0, 1.0]), np.ones(1), 0.0, 0.0)

    tolerance = _DELAY_TOLERANCE * (min(max(8 * setting.tolerance_db, 2), 4) if setting.diffraction else 1)

    def shortfall(moments: FloatArray) -> float:
        if not (means := moments.mean(axis=0)).all():
            return math.inf
        power, delay, square = (moments / means).T
        spreads = Spread.of(power), Spread.of(delay - power), Spread.of((square - power) / 2)
        return max((s.error / tolerance) ** 2 * (1 if s.is_steady else _UNSTEADY_MARGIN) for s in spreads)

    sampler = link_sampler(setting, _DELAYS)
    if not sampler.run(shortfall, most_batches(setting), setting.workers, "delays"):
        warn("the delays did not converge: the late paths are too rare to sample well", ConvergenceWarning)
    power, length, square = sampler.moments.sum(axis=0).tolist()
    if not power:
        return DelayHistogram(log_coherent, math.log(diffuse), np.array([0.0, 1.0]), np.ones(1), math.inf, math.inf)
    if math.log(diffuse * (_ROUGH_UNDER if setting.diffraction else 1)) < log_coherent:
        diffuse = tropospheric + power / len(sampler.moments) * 0.1 ** (link_added_db(setting) / 10)
    used = int(np.flatnonzero(sampler.by_length)[-1]) + 1
    edges_ns = _DELAYS.edges_ns[: used + 1]
    mean, variance = length / power / LIGHT_M_PER_NS, max(square / power - (length / power) ** 2, 0) / LIGHT_M_PER_NS**2
    return DelayHistogram(log_coherent, math.log(diffuse), edges_ns, sampler.by_length[:used] / power, mean, variance)


class SkyPower(NamedTuple):
    """The diffuse power that an antenna takes from each of a grid of directions about its own axis."""

    azimuth: FloatArray
    elevation: FloatArray
    power: FloatArray
    """By elevation and azimuth."""
    directions: FloatArray
    """Their unit vectors, along a last axis."""


def arrivals(setting: Setting, probe: Placed, binning: Binning) -> SkyPower:
    """What reaches a probe that stands in for the receiver."""
    azimuth, elevation = (
        span * (2 * (np.arange(count) + 0.5) / count - 1)
        for count, span in zip(binning.directions, binning.half_span, strict=True)
    )
    across, rise = np.meshgrid(azimuth, elevation)
    directions = direction_of(90 - np.degrees(across), np.degrees(rise)) @ probe.frame
    if not setting.site.geometry.scatters:
        return SkyPower(azimuth, elevation, np.zeros_like(rise), directions)

    def shortfall(moments: FloatArray) -> float:
        wanted = shortfall_of(_ARRIVAL_TOLERANCE, 0.0, moments)
        return max(wanted, _MOST_ARRIVAL_BATCHES / 4 / len(moments))  # Each cell has only a share of the paths.

    sampler = link_sampler(setting, binning, rx=probe)
    sampler.run(shortfall, _MOST_ARRIVAL_BATCHES, setting.workers, "directions")
    return SkyPower(azimuth, elevation, sampler.by_direction / len(sampler.moments), directions)
