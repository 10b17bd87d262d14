"""A tapped delay line: its mean powers, its gains against time, and the forms that simulators take."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._core.results import Tabular
from pyforest._core.validate import ComplexArray, FloatArray, Range, real_scalar, whole_number
from pyforest._signal.doppler import unit_fading

_POSITIVE = Range(1e-15, 1e15)
_DOPPLER = Range(0.0, 1e15)
_STEADY_K_DB = 200.0
"""Stands in for an infinite K factor."""


@dataclass(frozen=True, eq=False)
class Taps(Tabular):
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

    def realize(self, duration_s: float, *, rate_hz: float, doppler_hz: float, seed: int = 0) -> ComplexArray:
        """Each tap's complex gain against time. The mean of its squared magnitude is the tap's `power`.

        The direct path is steady, with phase zero. The diffuse parts are independent complex Gaussians, with the
        spectrum 1 - 1.72 x**2 + 0.785 x**4, where x is the frequency over `doppler_hz`, from -1 to 1.

        Parameters
        ----------
        duration_s, rate_hz : float
            The times are 0, 1 / `rate_hz`, and so on, short of `duration_s`.
        doppler_hz : float
            The greatest Doppler shift. The theory does not give it; IEEE 802.16's fixed links at 2.5 GHz have 0.15 to
            2.5 Hz. Zero gives one draw that does not change.
        seed : int
            One seed gives the same fading at any rate and for any duration.

        Returns
        -------
        numpy.ndarray
            Complex, with a row for each time and a column for each tap.
        """
        duration, rate = real_scalar("duration_s", duration_s, _POSITIVE), real_scalar("rate_hz", rate_hz, _POSITIVE)
        doppler, seed = real_scalar("doppler_hz", doppler_hz, _DOPPLER), whole_number("seed", seed, 0, 2**64)
        times, taps = math.ceil(duration * rate * (1 - 1e-12)), len(self.power)
        limits.check_limit("duration_s times rate_hz times the number of taps", times * taps, limits.BROADCAST_SIZE)
        cycles = duration * doppler * taps
        limits.check_limit("duration_s times doppler_hz times the number of taps", cycles, limits.BROADCAST_SIZE)
        gains = unit_fading(times, taps, doppler / rate, seed)
        gains *= np.sqrt(self.diffuse)
        gains += np.sqrt(self.coherent)
        return gains

    def to_sionna(
        self, duration_s: float, *, rate_hz: float, doppler_hz: float, seed: int = 0
    ) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
        """The gains of `realize`, as the ``a`` and ``tau`` of Sionna's ``cir_to_ofdm_channel``, in single precision.

        Returns
        -------
        a : numpy.ndarray
            Of shape [1, 1, 1, 1, 1, taps, times]. The gains include the loss.
        tau : numpy.ndarray
            The delays in seconds, of shape [1, 1, 1, taps].
        """
        self._require_power(float(np.finfo(np.float32).tiny))
        gains = self.realize(duration_s, rate_hz=rate_hz, doppler_hz=doppler_hz, seed=seed)
        a = np.ascontiguousarray(gains.T, dtype=np.complex64)
        return a.reshape(1, 1, 1, 1, 1, *a.shape), (1e-9 * self.delay_ns).astype(np.float32).reshape(1, 1, 1, -1)

    def to_matlab(self) -> dict[str, Any]:
        """The properties of MATLAB's ``nrTDLChannel`` for these taps, by name. Taps with no power are left out.

        The gains include the loss, and both of MATLAB's normalisations are turned off to keep it. There is one
        receive antenna, where MATLAB's default is two. MATLAB shifts the direct path by 0.7 of its greatest Doppler.
        """
        self._require_power(math.ulp(0.0))
        kept = self.power > 0
        fading: dict[str, Any] = {"FadingDistribution": "Rayleigh"}
        if self.coherent[0]:
            k_db = 10 * (math.log10(self.coherent[0]) - math.log10(self.diffuse[0])) if self.diffuse[0] else math.inf
            fading = {"FadingDistribution": "Rician", "KFactorFirstTap": min(k_db, _STEADY_K_DB)}
        return {
            "DelayProfile": "Custom",
            "PathDelays": 1e-9 * self.delay_ns[kept],
            "AveragePathGains": 10 * np.log10(self.power[kept]),
            **fading,
            "NumReceiveAntennas": 1.0,
            "NormalizePathGains": False,
            "NormalizeChannelOutputs": False,
        }

    def _require_power(self, least: float) -> None:
        if self.power.max() < least:
            raise ValueError(f"the strongest tap has a power of {self.power.max():g}, too little to export")
