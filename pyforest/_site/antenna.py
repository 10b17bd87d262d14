"""An antenna in a scene."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core.results import Record
from pyforest._core.units import ANGLE, HALF_WIDTH_PER_WIDTH, RADIANS_PER_DEGREE, SIDELOBE
from pyforest._core.validate import FloatArray, Range, as_path, describe, flag, optional_scalar, real_scalar
from pyforest._files.reading.patterns import read_pattern
from pyforest._native import kernels
from pyforest._native.layout import Vector, fortran_type
from pyforest._plots.antenna import draw_cuts
from pyforest._site.pattern import AzimuthCut, ElevationCut, Pattern
from pyforest._site.ranges import LEAST_RANGE_M, checked_point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = Range(0.5, math.inf, "at least 0.5 degrees in a scene, or inf")
_ELEVATION = Range(-90.0, 90.0, "between -90 and 90 degrees")


@dataclass(frozen=True, eq=False, init=False)
class Antenna(Record):
    """Where an antenna stands, its pattern, and its aim. With no aim it faces the other end of the link.

    The gain is 1 on the axis, and Gaussian in the angle from it, unless `from_file` gives it a maker's pattern. Every
    width is a full width at half power.

    Parameters
    ----------
    position_m : array_like
        Metres east, metres north, and height above the ground.
    beamwidth_deg : float
        From 0.5. The default is an isotropic antenna, and 360 means the same: no beam in azimuth.
    vertical_beamwidth_deg : float, optional
        With this, `beamwidth_deg` is the horizontal width. If that is ``inf`` the antenna is omnidirectional:
        it stands upright, and its aim only sets the elevation of its cone.
    sidelobe_db : float, optional
        The gain never falls further than this below its peak.
    target_m : array_like, optional
        A point to aim at, like `position_m`.
    azimuth_deg : float, optional
        Or a compass bearing to aim along: 0 is north, and 90 is east.
    elevation_deg : float
        The aim above the horizontal. With no `azimuth_deg`, any value but 0 tilts an antenna that is turned
        towards the other end.
    is_dipole : bool
        As `dipole` sets it.
    pattern : optional
        That of an antenna from `from_file`. The beamwidths are then the pattern's own, and the aim is its boresight's.
    """

    position_m: FloatArray
    beamwidth_deg: float = math.inf
    vertical_beamwidth_deg: float | None = None
    sidelobe_db: float | None = None
    target_m: FloatArray | None = None
    azimuth_deg: float | None = None
    elevation_deg: float = 0.0
    is_dipole: bool = False
    pattern: Pattern | None = None

    def __init__(
        self,
        position_m: ArrayLike,
        *,
        beamwidth_deg: float = math.inf,
        vertical_beamwidth_deg: float | None = None,
        sidelobe_db: float | None = None,
        target_m: ArrayLike | None = None,
        azimuth_deg: float | None = None,
        elevation_deg: float = 0,
        is_dipole: bool = False,
        pattern: Pattern | None = None,
    ) -> None:
        width_deg = real_scalar("beamwidth_deg", beamwidth_deg, _WIDTH)
        vars(self).update(
            position_m=checked_point("position_m", position_m),
            beamwidth_deg=math.inf if width_deg == 360 else width_deg,
            vertical_beamwidth_deg=optional_scalar("vertical_beamwidth_deg", vertical_beamwidth_deg, _WIDTH),
            sidelobe_db=optional_scalar("sidelobe_db", sidelobe_db, SIDELOBE),
            target_m=None if target_m is None else checked_point("target_m", target_m),
            azimuth_deg=optional_scalar("azimuth_deg", azimuth_deg, ANGLE),
            elevation_deg=real_scalar("elevation_deg", elevation_deg, _ELEVATION),
            is_dipole=flag("is_dipole", is_dipole),
            pattern=pattern,
        )
        if pattern is not None:
            if not isinstance(pattern, Pattern):
                raise ValueError(f"pattern must come from an antenna of Antenna.from_file, got {describe(pattern)}")
            across, upright = pattern.widths_deg
            is_own = np.allclose(self._widths_deg, (across, upright))
            if self.is_dipole or not (is_own or min(self._widths_deg) == math.inf):
                raise ValueError("a pattern has its own beamwidths, so it takes no others, and no is_dipole")
            vars(self).update(beamwidth_deg=across, vertical_beamwidth_deg=upright)
        if self.is_dipole and (min(self._widths_deg) < math.inf or self.elevation_deg or target_m is not None):
            raise ValueError("is_dipole gives an upright antenna its own pattern, so it takes no beamwidth or aim")
        if self.target_m is not None:
            if self.azimuth_deg is not None or self.elevation_deg:
                raise ValueError("give target_m, or azimuth_deg and elevation_deg, but not both")
            if math.dist(self.target_m, self.position_m) < LEAST_RANGE_M:
                raise ValueError("target_m is at position_m, so it gives no direction")
        self.__post_init__()

    @classmethod
    def dipole(cls, position_m: ArrayLike) -> Antenna:
        """A vertical half-wave dipole. Its gain is 1 at the horizon, where that of a real one is 2.15 dBi.

        Parameters
        ----------
        position_m : array_like
            Metres east, metres north, and height above the ground.
        """
        return cls(position_m, is_dipole=True)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        position_m: ArrayLike,
        *,
        azimuth_deg: float | None = 0,
        downtilt_deg: float = 0,
        zero_is_up: bool | None = None,
    ) -> Antenna:
        """An antenna with a maker's pattern. Its gain is 1 at the pattern's peak, where the real one has `gain_dbi`.

        Parameters
        ----------
        path : str or os.PathLike
            A file of MSI or Planet, Radio Mobile's ``.ant``, or either of SPLAT!'s ``.az`` and ``.el``.
        position_m : array_like
            Metres east, metres north, and height above the ground.
        azimuth_deg : float or None
            The compass bearing of its boresight. With None it faces the other end of the link.
        downtilt_deg : float
            The mechanical tilt, which lowers the front and raises the back. Electrical tilt is in the pattern already.
            A turn and a tilt in SPLAT!'s files are added to these two.
        zero_is_up : bool, optional
            Whether the vertical angles count from the zenith or from the horizon, if not as the format says.

        Raises
        ------
        FileFormatError
            If the file is not a whole pattern. The message names the line.
        """
        path, downtilt_deg = as_path(path), real_scalar("downtilt_deg", downtilt_deg, _ELEVATION)
        found = read_pattern(path, None if zero_is_up is None else flag("zero_is_up", zero_is_up))
        turn_deg, tilt_deg, bearing_deg = found.mounting_deg
        # A tilt towards another bearing than the boresight's is a pitch and a roll.
        right, ahead, up = direction_of(bearing_deg - turn_deg, 90 - tilt_deg).tolist() if tilt_deg else (0, 0, 1)
        pattern = Pattern(path.name, *found[:4], roll_deg=math.degrees(math.asin(right)))
        if azimuth_deg is not None:
            azimuth_deg = (real_scalar("azimuth_deg", azimuth_deg, ANGLE) + turn_deg) % 360
        elevation_deg = 0 - downtilt_deg - math.degrees(math.atan2(ahead, up))
        return cls(position_m, azimuth_deg=azimuth_deg, elevation_deg=elevation_deg, pattern=pattern)

    @property
    def gain_dbi(self) -> float | None:
        """The peak gain that its file states, if any. No loss includes it, so it belongs in the budget."""
        return None if self.pattern is None else self.pattern.gain_dbi

    def plot(self) -> Figure:
        """Draw the horizontal and the vertical cut through the peak, as the solvers take them, before it is aimed."""
        is_cone = self.pattern is None and self.beamwidth_deg == math.inf
        level = replace(self, target_m=None, azimuth_deg=0, elevation_deg=self.elevation_deg * is_cone)
        placed, angle = Placed(level, self.position_m, self.position_m), np.linspace(-180, 180, 3601)
        turn, rise = self._peak_deg if self.pattern else (0.0, level.elevation_deg)
        cuts = placed.gain(direction_of(angle, rise)), placed.gain(direction_of(turn, angle))
        name = self.pattern.name if self.pattern else "Dipole" if self.is_dipole else "Antenna"
        return draw_cuts(angle, *cuts, name, self.gain_dbi, self._widths_deg)

    @property
    def _needs_aim(self) -> bool:
        """Whether it has a beam that would turn to each receiver."""
        return self.beamwidth_deg < math.inf and self.target_m is None and self.azimuth_deg is None

    @property
    def _peak_deg(self) -> tuple[float, float]:
        """How far the peak lies to the right of the aim, and above it."""
        return (0.0, 0.0) if self.pattern is None else self.pattern.peak_deg

    @property
    def _widths_deg(self) -> tuple[float, float]:
        return self.beamwidth_deg, self.vertical_beamwidth_deg or self.beamwidth_deg


def checked_antenna(name: str, value: object) -> Antenna:
    """A caller's argument."""
    if not isinstance(value, Antenna):
        raise ValueError(f"{name} must be an Antenna, such as Antenna((0, 0, 10)), got {describe(value)}")
    return value


def direction_of(azimuth_deg: Any, elevation_deg: Any) -> FloatArray:
    """Unit vectors, along the last axis, for compass bearings and elevations."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)], -1)


def bearing_of(vector: FloatArray) -> tuple[float, float]:
    """The compass bearing and the elevation of a vector, in degrees."""
    east, north, up = vector.tolist()
    return math.degrees(math.atan2(east, north)) % 360, math.degrees(math.atan2(up, math.hypot(east, north)))


@fortran_type("antenna")
class _Packed(NamedTuple):
    position: Vector
    axis: Vector
    side: Vector
    up: Vector
    horizontal: float
    vertical: float
    tilt: float
    floor: float
    is_dipole: bool
    cuts_floor: float
    by_azimuth: AzimuthCut
    by_elevation: ElevationCut
    target: Vector
    follows: tuple[bool, bool]


class Placed:
    """An antenna with its aim settled, in the form that the kernels take. Heights here share one datum."""

    def __init__(self, antenna: Antenna, position: FloatArray, facing: FloatArray) -> None:
        """`facing` is its target, or else the other end of the link."""
        horizontal, vertical = (1 / (w * HALF_WIDTH_PER_WIDTH * RADIANS_PER_DEGREE) for w in antenna._widths_deg)
        is_upright = antenna.is_dipole or (horizontal == 0 and (vertical > 0 or antenna.pattern is not None))
        azimuth, elevation = bearing_of(facing - position)
        if antenna.azimuth_deg is not None:
            azimuth, elevation = antenna.azimuth_deg, antenna.elevation_deg
        elif antenna.elevation_deg or (is_upright and antenna.target_m is None):
            elevation = antenna.elevation_deg
        self.antenna, self.position, self.azimuth_deg, self.elevation_deg = antenna, position, azimuth, elevation
        turn, tilt = math.radians(azimuth), math.radians(elevation)
        pitch, tilt = (0.0, tilt) if is_upright and antenna.pattern is None else (tilt, 0.0)
        east, north, level, rise = math.sin(turn), math.cos(turn), math.cos(pitch), math.sin(pitch)
        self.frame = np.array(
            [(east * level, north * level, rise), (north, -east, 0), (-east * rise, -north * rise, level)]
        )
        """Rows of its axis, its right-hand side and its top."""
        floor = 0.0 if antenna.sidelobe_db is None else 0.1 ** (abs(antenna.sidelobe_db) / 10)
        cuts: tuple[Any, ...] = 0, 0, 0
        if (pattern := antenna.pattern) is not None:
            self.frame, cuts = pattern.frame @ self.frame, (max(pattern.floor, floor), pattern.around, pattern.upward)
            tilt, floor = math.radians(pattern.peak_deg[1]), max(pattern.spill, floor)
        beam = horizontal, vertical, tilt, floor, antenna.is_dipole
        self.is_isotropic = not (horizontal or vertical or antenna.is_dipole or pattern)
        turns = antenna.azimuth_deg is None and not self.is_isotropic and (horizontal > 0 or pattern is not None)
        self.facing, self.follows = facing, (turns, turns and not (antenna.elevation_deg or is_upright))
        """Whether it faces that in azimuth, and in elevation, when it stands for every receiver of a map."""
        self.packed = np.asarray(_Packed._make((position, *self.frame, *beam, *cuts, facing, self.follows)))

    def bearings_from(self, places: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The azimuth and the elevation of what it faces, from each of some places."""
        east, north, up = (self.facing - places).T
        return np.degrees(np.arctan2(east, north)), np.degrees(np.arctan2(up, np.hypot(east, north)))

    def gain_from(self, places: FloatArray) -> FloatArray:
        """Towards what it faces, if it were moved to each of some places."""
        pairs = zip(self.bearings_from(places), bearing_of(self.facing - self.position), self.follows, strict=True)
        return self.gain(direction_of(*(np.where(follows, here, there) for there, here, follows in pairs)))

    def gain(self, vectors: FloatArray) -> FloatArray:
        """The gain along vectors of any length, which lie along the last axis."""
        unit = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
        return kernels.antenna_gains(self.packed, unit.reshape(-1, 3)).reshape(unit.shape[:-1])


ISOTROPIC = Placed(Antenna((0, 0, 0)), np.zeros(3), np.array([0.0, 1.0, 0.0]))
