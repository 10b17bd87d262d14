"""The wideband channel of one link: its delay statistics and its taps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pyforest import _limits
from pyforest._errors import warn
from pyforest._models import delay
from pyforest._models.links import Links
from pyforest._models.spectrum import HIGHEST_FREQUENCY, Spectrum
from pyforest._models.taps import diffuse_profile
from pyforest._results import Record
from pyforest._units import DB_PER_E_FOLD, DURATION, LIGHT_M_PER_NS
from pyforest._validate import ComplexArray, FloatArray, Range, claimed_size, real_scalar, real_values

_FLOOR = Range(-1000.0, 1000.0)
_DIVERGENCE = "at albedo 1 in a half-space the delay profile has no end"


@dataclass(frozen=True, eq=False)
class Taps(Record):
    """A power-delay profile for a tapped delay line. Powers are linear, relative to no forest.

    Attributes
    ----------
    delay_ns : numpy.ndarray
        Each tap's delay after the direct path.
    coherent : numpy.ndarray
        The direct path's power. It is zero in every tap but the one at zero delay.
    diffuse : numpy.ndarray
        The mean power that fades.
    power : numpy.ndarray
        Their sum.
    dropped_power : float
        The power in the taps that ``floor_db`` removed.
    """

    delay_ns: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    power: FloatArray
    dropped_power: float


@dataclass(frozen=True, eq=False)
class Channel(Record):
    """The wideband channel of one link, from `Forest.channel`. Delays count from the direct path.

    Attributes
    ----------
    loss_db : float
        The loss in excess of free space.
    k_factor_db : float
        The coherent power over the diffuse: the Rician K factor. Infinite if nothing is scattered.
    mean_delay_ns, rms_delay_spread_ns : float
        The delay's power-weighted mean and standard deviation, the direct path included.
        Both are infinite at albedo 1 in a half-space.
    coherence_bandwidth_mhz : float
        The first offset at which the correlation's magnitude falls to 0.5. Infinite if it never does.
    """

    loss_db: float
    k_factor_db: float
    mean_delay_ns: float
    rms_delay_spread_ns: float
    coherence_bandwidth_mhz: float
    _spectrum: Spectrum = field(repr=False, compare=False)
    _collisions_per_ns: float = field(repr=False, compare=False)
    _diffuse_moments: delay.Moments = field(repr=False, compare=False)

    def correlation(self, offset_mhz: ArrayLike) -> complex | ComplexArray:
        """The frequency correlation: the power-weighted mean of exp(-j 2 pi f delay).

        Parameters
        ----------
        offset_mhz : array_like
            The gap f between two frequencies.

        Returns
        -------
        complex or numpy.ndarray
        """
        _limits.check_limit("the size of offset_mhz", claimed_size(offset_mhz), _limits.OFFSETS)
        per_mhz = 2e-3 * math.pi / self._collisions_per_ns
        widest = HIGHEST_FREQUENCY / per_mhz
        offset = np.asarray(real_values("offset_mhz", offset_mhz, Range(-widest, widest)))
        result = delay.correlation(self._spectrum, per_mhz * offset.ravel()).reshape(offset.shape)
        return result if result.ndim else complex(result)

    def taps(self, spacing_ns: float, *, floor_db: float | None = None) -> Taps:
        """The power-delay profile, each arrival shared between its two nearest taps.

        That keeps the mean delay at any spacing. The taps run until under 1e-7 of the power is left,
        and are scaled to sum to the received power.

        Parameters
        ----------
        spacing_ns : float
            The time between taps. One that needs over 1,000,000 taps is refused.
        floor_db : float, optional
            Drop each tap that is more than this far below the strongest. 30 and -30 mean the same.

        Returns
        -------
        Taps
        """
        spacing = real_scalar("spacing_ns", spacing_ns, DURATION)
        floor = 0.0 if floor_db is None else 10 ** (-abs(real_scalar("floor_db", floor_db, _FLOOR)) / 10)
        if math.isinf(self.mean_delay_ns):
            raise ValueError(f"there are no taps: {_DIVERGENCE}; use a lower albedo or a finite thickness_m")
        spectrum, share = self._spectrum, self._spectrum.diffuse_share
        profile = np.ones(1)
        if share:
            profile = diffuse_profile(spectrum, spacing * self._collisions_per_ns, self._diffuse_moments)
        direct = np.arange(len(profile)) == 0
        relative = share * profile + (1 - share) * direct
        kept = relative >= floor * relative.max()
        with np.errstate(under="ignore"):
            coherent, diffuse = (
                math.exp(spectrum.log_coherent) * direct,
                math.exp(spectrum.log_diffuse) * profile,
            )
        power = coherent + diffuse
        delay_ns = spacing * np.flatnonzero(kept).astype(np.float64)
        return Taps(delay_ns, coherent[kept], diffuse[kept], power[kept], float(power[~kept].sum()))


def solve_channel(link: Links) -> Channel:
    """The channel of one link under the exact model."""
    spectrum = Spectrum.of(link)
    share = spectrum.diffuse_share
    collisions_per_ns = float(link.extinction_per_m) * LIGHT_M_PER_NS if share else 1.0
    moments, mean, spread = delay.Moments(0.0, 0.0, 0), 0.0, 0.0
    if share and spectrum.tail_rate == 0:
        warn(f"the mean delay and the delay spread diverge, and are given as infinite: {_DIVERGENCE}")
        mean = spread = math.inf
    elif share:
        moments = delay.diffuse_moments(spectrum)
        mean = share * moments.mean
        spread = math.sqrt(share * (moments.variance + (1 - share) * moments.mean**2))
    return Channel(
        spectrum.loss_db,
        DB_PER_E_FOLD * (spectrum.log_coherent - spectrum.log_diffuse),
        mean / collisions_per_ns,
        spread / collisions_per_ns,
        delay.coherence_frequency(spectrum, spread) * collisions_per_ns / (2e-3 * math.pi),
        spectrum,
        collisions_per_ns,
        moments,
    )
