"""The directions from which a link's diffuse power reaches its receiver, and those in which it leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyforest._core.results import Tabular
from pyforest._core.validate import FloatArray
from pyforest._site.antenna import Antenna, Placed, bearing_of
from pyforest._site.site import Setting
from pyforest._solve import diffuse
from pyforest._solve.sampling import Binning

_SKY = Binning(directions=(120, 60))


@dataclass(frozen=True, eq=False, repr=False)
class Arrivals(Tabular):
    """The diffuse power by angle of arrival, from `Link.arrivals`. The receiver's own pattern is left out.

    Attributes
    ----------
    azimuth_deg : numpy.ndarray
        The middle of each 3 degree column, to the right of the transmitter as the receiver sees it.
    elevation_deg : numpy.ndarray
        The middle of each 3 degree row, above the horizontal.
    power : numpy.ndarray
        By row and column: what an isotropic antenna takes from that cell, relative to free space.
    departure_power : numpy.ndarray
        The same at the transmitter, with its pattern left out and the receiver's kept. Its azimuths are to the right
        of the receiver. It is None in a result that was pickled before release 1.3.0.
    """

    azimuth_deg: FloatArray
    elevation_deg: FloatArray
    power: FloatArray
    departure_power: FloatArray | None = None

    def _columns(self) -> dict[str, FloatArray]:
        azimuth, elevation = np.meshgrid(self.azimuth_deg, self.elevation_deg)
        columns = vars(self) | {"azimuth_deg": azimuth, "elevation_deg": elevation}
        return {name: values.ravel() for name, values in columns.items() if values is not None}

    def __repr__(self) -> str:
        return f"<Arrivals in {len(self.azimuth_deg)} by {len(self.elevation_deg)} directions>"


def level_probe(setting: Setting) -> Placed:
    """An isotropic antenna in the receiver's place, whose axis is level and towards the transmitter."""
    tx, rx = setting.ends
    bearing, _ = bearing_of(tx.position - rx.position)
    return Placed(Antenna(setting.rx.position_m, azimuth_deg=bearing), rx.position, tx.position)


def solve_arrivals(setting: Setting, added_db: float) -> Arrivals:
    """Sample the whole sky at each end. A link is reciprocal, so departures are the arrivals of its reverse."""
    both = setting, replace(setting, tx=setting.rx, rx=setting.tx)
    found, back = (diffuse.arrivals(one, level_probe(one), _SKY) for one in both)
    azimuth, elevation = (np.degrees(angle).round(9) for angle in (found.azimuth, found.elevation))
    return Arrivals(azimuth, elevation, *(sky.power * 0.1 ** (added_db / 10) for sky in (found, back)))
