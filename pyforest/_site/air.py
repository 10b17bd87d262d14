"""Absorption by oxygen and water vapour: ITU-R P.676-10, Annex 2, at 1,013 hPa, 15 °C and 7.5 g of water in 1 m³."""

from __future__ import annotations

import math

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.validate import FloatArray, Numbers
from pyforest._site.site import AnySite, Setting

_HIGHEST_GHZ = 350
_SCALE_HEIGHT_M = 5000
"""Nearer that of oxygen than that of water vapour, which is lower."""
_VAPOUR_G_PER_M3 = 7.5
_OXYGEN_BAND = (54, 58, 60, 62, 64, 66), (2.192, 12.59, 15.0, 14.28, 6.819, 1.908)
"""Gigahertz, and decibels a kilometre."""
_VAPOUR_LINES = (
    (22.235, 3.98, 9.42, True),
    (183.31, 11.96, 11.14, False),
    (321.226, 0.081, 6.29, False),
    (325.153, 3.66, 9.22, False),
    (380, 25.37, 10, False),
    (448, 17.4, 10, False),
    (557, 844.6, 10, True),
    (752, 290, 10, True),
    (1780, 83307, 10, True),
)
"""Centre, strength, squared width, and whether the far wing is shaped.

The Annex stops at 350 GHz, and gives the lines above that no width. Here they have a typical one, to stay finite.
"""


def air_loss_db(site: AnySite, frequency_ghz: float, offset_m: FloatArray) -> Numbers:
    """What the site's air absorbs along vectors. The standard atmosphere thins above the lower end."""
    km = np.linalg.norm(offset_m, axis=-1) / 1000
    if site.air_db_per_km is not None:
        return site.air_db_per_km * km
    rise = np.maximum(np.abs(offset_m[..., 2]) / _SCALE_HEIGHT_M, 1e-12)
    return standard_db_per_km(frequency_ghz) * km * -np.expm1(-rise) / rise


def added_loss_db(site: AnySite, frequency_ghz: float, offset_m: FloatArray, diffraction: bool) -> Numbers:
    """What every part of the power loses alike: a calibration's offset, and but for straight rays the air's."""
    return site.offset_db + air_loss_db(site, frequency_ghz, offset_m) * diffraction


def link_added_db(setting: Setting) -> float:
    """That of a link."""
    tx, rx = setting.ends
    return float(added_loss_db(setting.site, setting.frequency_ghz, rx.position - tx.position, setting.diffraction))


def check_air(site: AnySite, frequency_ghz: float) -> None:
    """Warn where the standard atmosphere is past its model."""
    if site.air_db_per_km is None and frequency_ghz > _HIGHEST_GHZ:
        warn(
            f"the air's absorption is modelled up to {_HIGHEST_GHZ} GHz, so its "
            f"{standard_db_per_km(frequency_ghz):,.0f} dB a kilometre at {frequency_ghz:g} GHz may be far too low; "
            "give the scene air_db_per_km= (--air-db-per-km)"
        )


def standard_db_per_km(frequency_ghz: float) -> float:
    """At sea level."""
    f = frequency_ghz
    lines = sum(
        strength / ((f - centre) ** 2 + width) * (1 + is_shaped * ((f - centre) / (f + centre)) ** 2)
        for centre, strength, width, is_shaped in _VAPOUR_LINES
    )
    return _oxygen_db_per_km(f) + 1e-4 * _VAPOUR_G_PER_M3 * f**2 * lines


def _oxygen_db_per_km(f: float) -> float:
    if f <= 54:
        return float(1e-3 * f**2 * (7.2 / (f**2 + 0.34) + 0.62 / ((54 - f) ** 1.16 + 0.83)))
    if f <= 66:  # A parabola in the logarithm on each side of the band, and a line across its top
        nodes = slice(0, 3) if f <= 60 else slice(2, 4) if f <= 62 else slice(3, 6)
        ghz, rate = np.array(_OXYGEN_BAND)[:, nodes]
        return math.exp(np.polyfit(ghz - f, np.log(rate), len(ghz) - 1)[-1])
    line = 0.283 / ((f - 118.75) ** 2 + 2.91)
    if f <= 120:
        return float(1e-3 * f**2 * (3.02e-4 + line + 0.502 * (1 - 0.0163 * (f - 66)) / ((f - 66) ** 1.4346 + 1.15)))
    return float(1e-3 * f**2 * (3.02e-4 / (1 + 1.9e-5 * f**1.5) + line) - 0.00306)
