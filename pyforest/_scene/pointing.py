"""Where a receiver should look."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._scene.arrivals import level_probe
from pyforest._scene.link import solve_link
from pyforest._site.antenna import Antenna, Placed, bearing_of, direction_of
from pyforest._site.site import Setting
from pyforest._solve.coherent import Wave, march_link, unscattered
from pyforest._solve.diffuse import SkyPower, arrivals
from pyforest._solve.sampling import Binning

_WHOLE_SKY = Binning(directions=(180, 90))
_FINEST_FROM_SKY_DEG = 16.0
"""A beam this wide covers enough of the sky's 2 degree cells to find their peak."""
_ZOOM = 4
_SPAN = 1.7
_ZOOMED_CELLS = (48, 48)
_CANDIDATES = 40
_WIDEST_TILT_DEG = 40.0


def best_receiver(setting: Setting) -> Antenna:
    """Find the peak of the arriving power, ever more finely, and set it against facing the transmitter."""
    given = setting.rx
    if given.is_dipole or min(given._widths_deg) == math.inf:
        return given
    tx, rx = setting.ends
    if math.isnan(setting.straight_line.depth[0]):
        raise ValueError("this link crosses a place where the rasters have no data, so it has no best aim")
    towards = bearing_of(tx.position - rx.position)
    probe, binning, least_deg = level_probe(setting), _WHOLE_SKY, _FINEST_FROM_SKY_DEG
    while least_deg > min(given._widths_deg) / 2 and given.beamwidth_deg < math.inf:
        across, upright = (max(width, least_deg) for width in given._widths_deg)
        blurred = replace(given, beamwidth_deg=across, vertical_beamwidth_deg=upright, pattern=None)
        aim = _peak(blurred, arrivals(setting, probe, binning), probe, 0.0, towards)
        # The next probe is a beam about that peak, wide enough to hold the receiver's own.
        span_deg = min(_SPAN * max(across, upright), 90)
        probe = _aimed(Antenna(given.position_m, beamwidth_deg=span_deg), rx.position, aim)
        binning = Binning(directions=_ZOOMED_CELLS, half_span=(math.radians(span_deg),) * 2)
        least_deg /= _ZOOM
    facing = _turned(setting, towards)
    direct = math.exp(unscattered(replace(setting, rx=facing))[0])
    aim = _peak(given, arrivals(setting, probe, binning), probe, direct, towards)
    choices = [facing, _turned(setting, aim)]
    if setting.diffraction:
        choices.append(_towards_diffracted(setting, towards))
    return min(choices, key=lambda choice: solve_link(replace(setting, rx=choice)).loss_db)


def _towards_diffracted(setting: Setting, towards: tuple[float, float]) -> Antenna:
    """The receiver, tilted to where the coherent power comes from. That may be the top of a stand or a hill."""
    (tx, rx), wave = setting.ends, Wave.of(setting)

    def best_of(elevations_deg: FloatArray) -> float:
        tilted = [_aimed(setting.rx, rx.position, (towards[0], elevation)) for elevation in elevations_deg]
        return float(elevations_deg[march_link(setting.site.geometry, tx, tilted, wave).sum(axis=0).argmax()])

    # Steps of one beamwidth cannot miss a peak.
    width = min(setting.rx._widths_deg[1], _WIDEST_TILT_DEG / 4)
    best = best_of(towards[1] + np.arange(-_WIDEST_TILT_DEG / 2, _WIDEST_TILT_DEG, width))
    return _turned(setting, (towards[0], best_of(best + width * np.linspace(-1, 1, 41))))


def _turned(setting: Setting, aim: tuple[float, float]) -> Antenna:
    """The receiver, with a compass bearing in place of one from the y axis."""
    position = setting.rx.position_m
    return _aimed(setting.rx, position, (aim[0] - setting.site.north_deg(position), aim[1])).antenna


def _aimed(antenna: Antenna, position: FloatArray, aim: tuple[float, float]) -> Placed:
    """With its peak along `aim`. That of a pattern may lie off the boresight."""
    azimuth, elevation = np.subtract(aim, antenna._peak_deg).tolist()
    turned = replace(antenna, target_m=None, azimuth_deg=azimuth % 360, elevation_deg=min(max(elevation, -90), 90))
    return Placed(turned, position, position)


def _peak(
    antenna: Antenna, found: SkyPower, probe: Placed, direct: float, towards: tuple[float, float]
) -> tuple[float, float]:
    """The aim at which an antenna takes most from these arrivals and from the direct path."""
    from scipy.ndimage import gaussian_filter
    from scipy.optimize import minimize

    lit = found.power > 0
    directions = np.vstack([found.directions[lit], direction_of(*towards)])
    power = np.r_[found.power[lit] / probe.gain(found.directions[lit]), direct]
    if not power.any():
        return towards

    def loss(aim: FloatArray) -> float:
        return -math.log(power @ _aimed(antenna, probe.position, (aim[0], aim[1])).gain(directions))

    # The strongest cells start the search, after enough smoothing that no lone path leads it.
    strongest = np.argsort(gaussian_filter(found.power, 1.5), axis=None)[::-1][: 10 * _CANDIDATES : 10]
    starts = np.array([towards, *map(bearing_of, found.directions.reshape(-1, 3)[strongest])])
    start, step = min(starts, key=loss), min(*antenna._widths_deg, 40) / 4
    options = {"initial_simplex": start + step * np.array([[0, 0], [1, 0], [0, 1]]), "xatol": step / 50, "fatol": 1e-4}
    azimuth, elevation = minimize(loss, start, method="Nelder-Mead", options=options).x.tolist()
    return azimuth, elevation
