"""A batch of links through forests, as every model takes it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyforest._core import batch, limits
from pyforest._core.units import HALF_WIDTH_PER_WIDTH, LIGHT_M_PER_NS, RADIANS_PER_DEGREE
from pyforest._core.validate import FloatArray, Numbers, largest

OPEN_AIR_CLEARANCE = 3.0
"""A Gaussian beam is 39 dB down here, which is below the sidelobes of most real antennas."""
HIGHEST_FREQUENCY = 1e12
"""In normalised time. Above this, rounding takes the phase."""


def normalised_frequency(radians_per_ns: FloatArray, collisions_per_ns: float) -> FloatArray:
    """Angular frequencies in normalised time. With next to no extinction nothing is scattered, whatever they are."""
    return np.minimum(radians_per_ns / collisions_per_ns, HIGHEST_FREQUENCY)


class Links(NamedTuple):
    """Checked values in an engineer's units. They broadcast together."""

    extinction_per_m: Numbers
    albedo: Numbers
    forward_fraction: Numbers
    lobe_width_deg: Numbers
    thickness_m: Numbers
    depth_m: Numbers
    beamwidth_deg: Numbers
    angle_deg: Numbers
    incidence_deg: Numbers
    sidelobe_db: Numbers = math.inf

    @property
    def collisions_per_ns(self) -> float:
        """Normalised time over nanoseconds, for one forest. It is kept above zero, to be divided by."""
        return max(float(self.extinction_per_m) * LIGHT_M_PER_NS, 1e-100)

    def normalised(self, half_width_per_degree: float) -> tuple[Numbers, ...]:
        """Optical depth, albedo, alpha, then lobe, beam, angle and incidence in radians."""
        extinction, albedo, fraction, lobe, _, depth, beam, angle, incidence, _ = self
        turns = round(angle / 360) if isinstance(angle, float) else np.rint(angle / 360)
        return (
            extinction * depth,
            albedo,
            fraction,
            lobe * half_width_per_degree,
            beam * half_width_per_degree,
            (angle - 360.0 * turns) * RADIANS_PER_DEGREE,
            incidence * RADIANS_PER_DEGREE,
        )

    def clearance(self) -> Numbers:
        """By how many of its half-widths a beam with no sidelobes misses both the source and the stand.

        It is zero or less unless the antenna is outside the stand, or on a face, and looks away from it.
        """
        from_source, from_normal = (
            np.abs((turn + 180) % 360 - 180) for turn in (self.angle_deg, self.angle_deg + self.incidence_deg)
        )
        outwards = np.where(self.depth_m <= 0, 1, np.where(self.depth_m >= self.thickness_m, -1, 0))
        clear_deg = np.minimum(outwards * (90 - from_normal), from_source) * np.isinf(self.sidelobe_db)
        return clear_deg / (self.beamwidth_deg * HALF_WIDTH_PER_WIDTH)

    def deepest(self, shape: tuple[int, ...]) -> float:
        """A bound on the optical depths. Any that is past the limit is refused."""
        if 0 in shape:
            return 0.0
        bound = largest(self.extinction_per_m) * largest(self.depth_m)
        if bound <= limits.OPTICAL_DEPTH:
            return bound
        values = self.extinction_per_m, self.depth_m, self.thickness_m
        for extinction, depth, thickness in np.nditer(values, ["external_loop", "buffered"], buffersize=batch.CHUNK):
            within = largest(extinction * np.minimum(depth, thickness))
            limits.check_limit("the optical depth, extinction_per_m times depth_m,", within, limits.OPTICAL_DEPTH)
        return limits.OPTICAL_DEPTH
