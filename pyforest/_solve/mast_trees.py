"""The trees about a map's mast, as a second source at their top: eq. (C-10) of docs/map-method.md."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyforest._core import batch
from pyforest._core.validate import FloatArray
from pyforest._site.antenna import Antenna, Placed, direction_of
from pyforest._site.geometry import Geometry
from pyforest._site.site import AnySite, Site
from pyforest._solve.coherent import Wave
from pyforest._solve.lighting import Fan, Lighting, fan_towards
from pyforest._solve.method import Method
from pyforest._solve.sampling import Binning, Sampler
from pyforest._solve.surroundings import EdgeRule, Surroundings

_BEARINGS = np.linspace(-math.pi, math.pi, 24, endpoint=False)
_PROBE_ONSETS = 10
"""How far off the probes stand, so that the trees about the mast are all at about one distance."""
_OVER_HORIZON = np.array([0, 0.04, 0.15, 0.45])
"""The probes' slopes. The steeper a wave leaves, the deeper the trees that it comes from. One more is on the ground."""
_SHADOWED = 0.005
"""How far under the horizon that one must be, to be worth its walks."""
_OWN_TREES_M, _STEP_M, _LOWEST_M = 300.0, 60.0, 2.0
_MOST_BATCHES, _FAINTEST_GAIN = 192, 1e-12


class MastTrees(NamedTuple):
    """The source, and by bearing and probe the slope at which its wave leaves, and the logarithm of its gain."""

    source: Placed
    bearings: FloatArray
    slopes: FloatArray
    log_gains: FloatArray

    def leaving(self, geometry: Geometry, bearings: FloatArray, ranges_m: FloatArray) -> FloatArray:
        """By bearing and by each range, ascending: the slope at which its wave leaves for the treetops there."""
        steps_m, _, slopes = _slopes(geometry, self.source, bearings, ranges_m[-1])
        return slopes[:, np.minimum(np.searchsorted(steps_m, ranges_m), len(steps_m) - 1)]

    def gain(self, bearings: FloatArray, leaving: FloatArray) -> FloatArray:
        """For bearings and slopes that broadcast."""
        slopes, log_gains = (
            np.array([np.interp(bearings, self.bearings, probe, period=2 * math.pi) for probe in part.T])
            for part in (self.slopes, self.log_gains)
        )
        steps = zip(slopes[:-1], np.diff(slopes, axis=0), np.diff(log_gains, axis=0), strict=True)
        return np.exp(log_gains[0] + sum(rise * np.clip((leaving - low) / span, 0, 1) for low, span, rise in steps))


class _Prober(NamedTuple):
    geometry: Geometry
    tx: Placed
    trees: Surroundings
    source: Placed
    wave: Wave
    rule: EdgeRule
    method: Method

    def along(self, track: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
        """A row of the slopes and of the gains, for a bearing and a range."""
        (bearing, range_m), start = track, self.source.position
        foot = self.geometry.lifted(start * [1, 1, 0] + range_m * direction_of(math.degrees(bearing), 0))
        lowest_m = max(self.geometry.treetops(foot[np.newaxis, :2])[0], _LOWEST_M)
        _, every, leaving = _slopes(self.geometry, self.source, np.array([bearing]), range_m)
        level, low = (foot[2] + np.array([self.source.antenna.position_m[2], lowest_m]) - start[2]) / range_m
        slopes = max(every.max(), level, low) + _OVER_HORIZON
        gains = [self._gain(np.array([*foot[:2], start[2] + slope * range_m])) for slope in slopes]
        under = min(max(leaving[0, -1], low), slopes[0] - _SHADOWED)
        shaded = self._gain(foot + np.array([0, 0, lowest_m])) if under < slopes[0] - _SHADOWED else gains[0]
        return np.r_[under, slopes], np.r_[shaded, gains]

    def _gain(self, position: FloatArray) -> float:
        """What the trees send to a probe, over what the source sends.

        The probe has two heights, half a fringe of the ground's reflection apart, so no null inflates the gain. One
        that is found in a shadow serves only places as deep in it, and none is over 1.
        """
        range_m = math.dist(position, self.source.position)
        rise_m = range_m * min(self.wave.wavelength_m / (4 * self.source.antenna.position_m[2]), _OVER_HORIZON[1] / 2)
        probe, higher = (
            Placed(Antenna((0, 0, 1)), position + np.array([0, 0, up]), self.tx.position) for up in (0, rise_m)
        )
        (fan, direct), (other, more) = (
            fan_towards(self.geometry, at, self.trees, self.wave, np.zeros(1, dtype=np.int32)) for at in (probe, higher)
        )
        fan.light[..., 1:] = (fan.light[..., 1:] + other.light[..., 1:]) / 2
        lighting = Lighting(self.rule._replace(flown=0, short=0, by_treetops=1), direct=(Fan(), fan))
        sampler = Sampler(self.geometry, self.tx, probe, self.method.seed, Binning(), None, lighting, efforts=(1, 0))
        scattered = sampler.run_to(
            self.method.tolerance_db, 0.0, _MOST_BATCHES, "trees about the mast", is_brief=False
        ).mean
        return scattered / max((direct + more) / 2, scattered, _FAINTEST_GAIN)


def mast_trees(
    site: AnySite, tx: Placed, trees: Surroundings, wave: Wave, wanted: FloatArray, method: Method
) -> MastTrees:
    """Its gains are found about the `wanted` bearings."""
    assert trees.treetop is not None
    rule, headings = EdgeRule.of(wave, site.soil), direction_of(np.degrees(_BEARINGS), 0)[:, :2]
    ranges_m = np.full(len(_BEARINGS), _PROBE_ONSETS * rule.onset_m)
    if not isinstance(site, Site):  # A probe must stand on the site.
        edges = np.reshape(site.bounds_m, (2, 1, 2)) - tx.position[:2]
        ranges_m = np.minimum(ranges_m, 0.99 * (edges / (headings + 1e-12)).max(axis=0).min(axis=1))
    usable = np.flatnonzero(ranges_m >= min(3 * rule.onset_m, ranges_m.max()))
    after = np.searchsorted(_BEARINGS[usable], (wanted + math.pi) % (2 * math.pi) - math.pi)
    needed = usable[np.unique(np.r_[after - 1, after] % len(usable))]
    prober = _Prober(site.geometry, tx, trees, trees.treetop, wave, rule, method)
    tracks = list(zip(_BEARINGS[needed], ranges_m[needed], strict=True))
    slopes, gains = np.stack(batch.map_tasks(prober.along, tracks, method.workers), axis=1)
    return MastTrees(trees.treetop, _BEARINGS[needed], slopes, np.log(trees.among_trees * gains + _FAINTEST_GAIN))


def _slopes(
    geometry: Geometry, source: Placed, bearings: FloatArray, reach_m: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Ranges; then by bearing and range, the slope to the treetops, and that at which a wave leaves for them.

    It leaves for the highest so far, but for the mast's own trees: the source and the trees lie unlike behind those.
    """
    steps_m = _STEP_M * np.arange(1, max(reach_m / _STEP_M, 1) + 1)
    headings = direction_of(np.degrees(bearings), 0)[:, np.newaxis]
    points = source.position * [1, 1, 0] + steps_m[:, np.newaxis] * headings
    points[..., 2] = geometry.treetops(points[..., :2].reshape(-1, 2)).reshape(points.shape[:2])
    slopes = (geometry.lifted(points)[..., 2] - source.position[2]) / steps_m
    further = np.maximum.accumulate(np.where(steps_m > _OWN_TREES_M, slopes, -math.inf), axis=1)
    return steps_m, slopes, np.maximum(slopes, further)
