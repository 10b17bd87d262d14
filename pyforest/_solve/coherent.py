"""The coherent power: by the march over the ground, or along a straight ray."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyforest._core import batch, memory
from pyforest._core.units import LIGHT_M_PER_NS
from pyforest._core.validate import FloatArray, Numbers
from pyforest._native import kernels, status
from pyforest._native.layout import fortran_type
from pyforest._site.antenna import Placed
from pyforest._site.geometry import Geometry
from pyforest._site.site import Setting

RESOLVED_DB = 100.0
"""The greatest loss, before the air's, that the march tells from its own noise."""
FAINTEST = 0.1 ** (RESOLVED_DB / 10)

Cancel = NDArray[np.int32]
"""A flag that ends a kernel early."""


@fortran_type("wave_options")
class Wave(NamedTuple):
    """How to march."""

    wavenumber_per_m: float
    is_vertical: bool
    fineness: float = 1.0
    """Twice this halves every step."""
    longest_step_m: float = math.inf

    @classmethod
    def at(cls, frequency_ghz: float, polarisation: str) -> Wave:
        return cls(2 * math.pi / (LIGHT_M_PER_NS / frequency_ghz), polarisation == "vertical")

    @classmethod
    def of(cls, setting: Setting) -> Wave:
        return cls.at(setting.frequency_ghz, setting.polarisation)

    @property
    def wavelength_m(self) -> float:
        return 2 * math.pi / self.wavenumber_per_m


def straight_log_power(geometry: Geometry, tx: Placed, places: FloatArray, rx_gain: Numbers) -> FloatArray:
    """Eq. (M-1), for a receiver at each row of `places`. It is NaN over a place with no data."""
    depth, _, ground_db = geometry.straight_lines(tx.position, places)
    log_gains = np.log(tx.gain(places - tx.position)) + np.log(rx_gain)
    return np.minimum(log_gains, 0) - depth - ground_db


def march_link(
    geometry: Geometry, tx: Placed, receivers: Sequence[Placed], wave: Wave, bare: bool = False
) -> FloatArray:
    """Rows of the coherent and the tropospheric power, at receivers that stand one above another, lowest first.

    `bare` takes the trees away.
    """
    cancel, packed = np.zeros(1, dtype=np.int32), np.concatenate([rx.packed for rx in receivers])

    def solve(_: None) -> tuple[FloatArray, FloatArray, int]:
        memory.require(memory.PER_KERNEL)
        return kernels.link_fields(geometry, tx.packed, packed, wave, bare, cancel, len(receivers))

    [(power, scattered, code)] = batch.map_tasks(solve, [None], 1, cancel=lambda: cancel.fill(1))
    status.check(code)
    return np.stack([power, scattered])


def march_noise(setting: Setting) -> float:
    """The power that rounding may leave in a shadow, from a comparison with Fock's series."""
    return float(FAINTEST * (setting.distance_m / Wave.of(setting).wavelength_m / 1e6) ** 3)


def unscattered(setting: Setting, *, bare: bool = False) -> tuple[float, float]:
    """The logarithm of the coherent power, and the troposphere's power, before the air's loss."""
    geometry, (tx, rx) = setting.site.geometry, setting.ends
    if not setting.diffraction:
        return float(
            straight_log_power(geometry, tx, rx.position[np.newaxis], rx.gain(tx.position - rx.position))[0]
        ), 0.0
    coherent, tropospheric = march_link(geometry, tx, [rx], Wave.of(setting), bare)[:, 0].tolist()
    return math.log(max(coherent, sys.float_info.min)), tropospheric
