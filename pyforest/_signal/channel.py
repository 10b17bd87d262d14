"""The wideband channel of one link: its delay statistics and its taps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.cells import Cells, checked
from pyforest._core.errors import warn
from pyforest._core.results import Record
from pyforest._core.units import DB_PER_E_FOLD, DURATION
from pyforest._core.validate import ComplexArray, FloatArray, Numbers, Range, claimed_size, real_scalar, whole_number
from pyforest._signal.correlation import coherence_frequency, correlation
from pyforest._signal.delay_line import short_profile
from pyforest._signal.response import DelayResponse
from pyforest._signal.rice import AVAILABILITY, rice_margin_db
from pyforest._signal.taps import Taps as Taps  # Pickles from 1.0.0 look for it here.
from pyforest._signal.wideband import wideband_margin_db

_FLOOR = Range(-1000.0, 1000.0)
_SPREAD_TOLERANCE = 0.1
_LINE_TOLERANCE = 0.01
_WIDEBAND_MARGINS = 1000
_MOST_FREE_TAPS = 1000
_RADIANS_PER_NS_PER_MHZ = 2e-3 * math.pi


def _coherence_bandwidth_mhz(channel: Channel) -> float:
    return coherence_frequency(channel._response, channel.rms_delay_spread_ns) / _RADIANS_PER_NS_PER_MHZ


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
        It costs far more than the rest, so it is worked out when it is first read.
    """

    loss_db: float
    k_factor_db: float
    mean_delay_ns: float
    rms_delay_spread_ns: float
    coherence_bandwidth_mhz: float = field(init=False, default=cached_property(_coherence_bandwidth_mhz))  # type: ignore[assignment]
    _response: DelayResponse = field(repr=False, compare=False, kw_only=True)

    def correlation(self, offset_mhz: ArrayLike, *, labelled: bool = False) -> complex | ComplexArray:
        """The frequency correlation: the power-weighted mean of exp(-j 2 pi f delay).

        Parameters
        ----------
        offset_mhz : array_like
            The gap f between two frequencies.
        labelled : bool
            As in `Forest.loss_db`.
        """
        limits.check_limit("the size of offset_mhz", claimed_size(offset_mhz), limits.OFFSETS)
        widest = self._response.highest_frequency / _RADIANS_PER_NS_PER_MHZ
        cells = Cells({"offset_mhz": checked("offset_mhz", offset_mhz, Range(-widest, widest))}, labelled)
        frequency = _RADIANS_PER_NS_PER_MHZ * np.ravel(cells.values["offset_mhz"])
        return cells.result(correlation(self._response, frequency).reshape(cells.shape))

    def fade_margin_db(
        self, availability: ArrayLike, *, bandwidth_mhz: ArrayLike = 0, labelled: bool = False
    ) -> Numbers:
        """How far below the mean power lies the level that is exceeded for a share of the time.

        Parameters
        ----------
        availability : array_like
            That share, such as 0.999. It broadcasts with `bandwidth_mhz`.
        bandwidth_mhz : array_like
            The width of a flat spectrum, whose total power is the level. Zero is one tone, which follows Rice's
            distribution. One call takes up to 1,000 margins with a bandwidth.
        labelled : bool
            As in `Forest.loss_db`.

        Warns
        -----
        ConvergenceWarning
            If the band is too wide to resolve. The margin is then on the safe side.
        """
        widths = Range(0.0, min(self._response.highest_frequency / _RADIANS_PER_NS_PER_MHZ, 1e5), "", "is it in hertz?")
        given = {"availability": checked("availability", availability, AVAILABILITY)}
        cells = Cells(given | {"bandwidth_mhz": checked("bandwidth_mhz", bandwidth_mhz, widths)}, labelled)
        shares, bandwidths = (np.broadcast_to(value, cells.shape).ravel() for value in cells.values.values())
        limits.check_limit(
            "the number of margins with a bandwidth", int(np.count_nonzero(bandwidths)), _WIDEBAND_MARGINS
        )
        self._require_power()
        margin = rice_margin_db(10 ** min(self.k_factor_db / 10, 300), shares)
        if not self._response.diffuse_share:
            margin[:] = 0
        else:
            for width in np.unique(bandwidths[bandwidths > 0]).tolist():
                alike = bandwidths == width
                margin[alike] = wideband_margin_db(self._response, _RADIANS_PER_NS_PER_MHZ * width, shares[alike])
        return cells.result(margin.reshape(cells.shape))

    def tdl(self, max_taps: int = 24) -> Taps:
        """A short delay line with the channel's power, K factor, mean delay and RMS spread.

        The taps lie at free delays, and the direct path is in the first, at zero.

        Parameters
        ----------
        max_taps : int
            Up to 1,000. Two taps keep those four figures. More follow the frequency correlation further out.

        Warns
        -----
        ValidityWarning
            If the mean delay or the spread is more than 1% out, as with a single tap.
        """
        count, response = whole_number("max_taps", max_taps, 1, _MOST_FREE_TAPS), self._response
        self._require_power()
        delay_ns, profile, share = np.zeros(1), np.ones(1), response.diffuse_share
        if math.isinf(self.rms_delay_spread_ns):
            raise ValueError(
                "there are no taps: the delay spread is infinite, as at albedo 1 in a half-space; "
                "use a lower albedo or a finite thickness_m"
            )
        if share and count > 1:
            delay_ns, profile = short_profile(response, self.rms_delay_spread_ns, count)
        relative, coherent, diffuse = _tap_powers(response, profile)
        kept = float(delay_ns @ relative), _rms_spread(delay_ns, relative)
        wanted = self.mean_delay_ns, self.rms_delay_spread_ns
        if not np.allclose(kept, wanted, rtol=_LINE_TOLERANCE, atol=0):
            warn(
                f"these taps have a mean delay of {kept[0]:.3g} ns and an RMS spread of {kept[1]:.3g} ns, where the "
                f"channel has {wanted[0]:.3g} and {wanted[1]:.3g} ns{'; allow two taps or more' * (count == 1)}"
            )
        return Taps(delay_ns, coherent, diffuse, coherent + diffuse, 0.0)

    def _require_power(self) -> None:
        if math.isnan(self.k_factor_db):
            raise ValueError("no power arrives over this link, so it has no fading")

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

        Warns
        -----
        ValidityWarning
            If `floor_db` changes the RMS delay spread by more than a tenth.
        """
        spacing = real_scalar("spacing_ns", spacing_ns, DURATION)
        floor = 0.0 if floor_db is None else 10 ** (-abs(real_scalar("floor_db", floor_db, _FLOOR)) / 10)
        response, share = self._response, self._response.diffuse_share
        profile = response.tap_shares(spacing) if share else np.ones(1)
        relative, coherent, diffuse = _tap_powers(response, profile)
        kept = relative >= floor * relative.max()
        power, delay_ns = coherent + diffuse, spacing * np.arange(len(profile), dtype=np.float64)
        whole, left = (_rms_spread(delay_ns, weights) for weights in (relative, relative * kept))
        if abs(left - whole) > _SPREAD_TOLERANCE * whole:
            warn(
                f"floor_db drops a weak, late tail, which changes the RMS delay spread "
                f"from {whole:.3g} to {left:.3g} ns; use a deeper floor, or a wider spacing_ns"
            )
        return Taps(delay_ns[kept], coherent[kept], diffuse[kept], power[kept], float(power[~kept].sum()))


def _tap_powers(response: DelayResponse, profile: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each tap's share of the whole, then its coherent and its diffuse power."""
    direct, share = np.arange(len(profile)) == 0, response.diffuse_share
    with np.errstate(under="ignore"):
        coherent, diffuse = math.exp(response.log_coherent) * direct, math.exp(response.log_diffuse) * profile
    return share * profile + (1 - share) * direct, coherent, diffuse


def _rms_spread(delay_ns: FloatArray, power: FloatArray) -> float:
    return math.sqrt(np.average((delay_ns - np.average(delay_ns, weights=power)) ** 2, weights=power))


def channel_of(response: DelayResponse) -> Channel:
    """The channel that has this delay response."""
    share = response.diffuse_share
    mean, variance = response.delay_moments() if share else (0.0, 0.0)
    spread = math.sqrt(share * (variance + (1 - share) * mean**2)) if mean < math.inf else mean
    loss_db = 0 - DB_PER_E_FOLD * float(np.logaddexp(response.log_coherent, response.log_diffuse))
    k_factor_db = DB_PER_E_FOLD * (response.log_coherent - response.log_diffuse)
    return Channel(loss_db, k_factor_db, share * mean, spread, _response=response)
