"""From a layer's stored numbers to metres and classes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.projection import parsed_crs
from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import FloatArray
from pyforest._files.reading.messages import fault, located, option
from pyforest._files.reading.raster_doubts import GLAD_CODES, GROUND_M, WALL_M, WORLDCOVER, walled_off
from pyforest._files.reading.raster_file import RasterFile, holds

HEIGHT_UNITS = ("m", "cm", "dm", "ft")
CANOPY_KINDS = ("heights", "glad", "eth", "worldcover")

_FILLERS = (-999.0, -9999.0, -99999.0, -999999.0, -32767.0, -32768.0)
_ENORMOUS = 1e9
_BANK_M, _CLIFF_M = 20.0, 200.0
_CODES: dict[str, Mapping[int, float]] = {"glad": GLAD_CODES, "eth": {255: 0.0}}
_TREES_AND_MANGROVES = (10, 95)


@dataclass
class Decoder:
    """Turns one layer's stored numbers into values, and notes what it meets."""

    units: Mapping[Path, float]
    nodata: float | None = None
    """The caller's mark for no data, beside each file's own."""
    fillers: Sequence[float] = _FILLERS
    is_land: bool = False
    """The caller's mark may then be meant for the canopy, and be a true elevation here."""
    floor_m: float = -math.inf
    codes: Mapping[int, float] = field(default_factory=dict)
    """Stored numbers that stand for other values."""
    is_classes: bool = False
    """Numbers with no order, so that none is a spike. If there are `codes`, they are the only ones allowed."""
    guessed: set[float] = field(default_factory=set)
    """Numbers that were taken to mean no data, though nobody said so."""
    spikes: dict[float, str] = field(default_factory=dict)
    """Stored numbers far from their neighbours, with a place of each."""
    has_zeros: bool = False
    nearest_zero: float = math.inf
    """The least magnitude of any other value."""

    def __call__(self, file: RasterFile, stored: Any, marked: Any, start: tuple[int, int]) -> FloatArray:
        named = holds(stored, self.nodata)
        spared = self.is_land and file.nodata is not None and GROUND_M[0] <= (self.nodata or 0) <= GROUND_M[1]
        marked = marked | (named & (not spared)) | np.isnan(stored)
        with np.errstate(invalid="ignore"):
            values = stored.astype(np.float64)
        fillers = list(self.fillers)
        if stored.dtype.kind in "iu" and fillers and self.is_unsaid(file):
            fillers.append(np.iinfo(stored.dtype).max)
        filled = (np.isin(values, fillers) | (np.abs(values) > _ENORMOUS)) & ~marked
        self.guessed.update(np.unique(values[filled])[:3].tolist())
        values[marked | filled] = np.nan
        if self.is_classes and self.codes and (others := np.setdiff1d(stored[~(marked | filled)], [*self.codes])).size:
            cause = f"{others[0]:g} is no class of WorldCover; for a raster of heights, leave out"
            raise fault(file.path, None, f"{cause} {option('canopy_kind')}")
        values = (values * file.scale + file.offset) * self.units.get(file.path, 1.0)
        for code, meaning in self.codes.items():
            values[(stored == code) & ~named] = meaning
        is_zero = values == 0
        self.has_zeros |= file.offset == 0 and bool(is_zero.any())
        self.nearest_zero = float(np.fmin.reduce(np.abs(values[~is_zero]), initial=self.nearest_zero))
        values[values < self.floor_m] = self.floor_m
        if not self.is_classes:
            # Zeros are the sea, a gap between crowns, or the matter of `zero_is_filler`.
            doubtful = walled_off(values.astype(np.float32)) & ~is_zero
            values[doubtful & named] = np.nan
            for cell in np.flatnonzero(doubtful & ~named)[:100].tolist():
                row, column = np.add(start, divmod(cell, stored.shape[1]))
                where = f"row {row:,}, column {column:,} of {file.path.name}"
                self.spikes.setdefault(float(stored.flat[cell]), where)
        return values

    def is_unsaid(self, file: RasterFile) -> bool:
        """Whether neither a file nor the caller names a value for no data."""
        return file.nodata is None and self.nodata is None

    def zero_is_filler(self, files: Sequence[RasterFile]) -> bool:
        """Whether there are zeros, and nothing else near sea level. It takes more to doubt a declared value."""
        gap_m = _BANK_M if all(map(self.is_unsaid, files)) else _CLIFF_M
        return self.has_zeros and self.floor_m == -math.inf and gap_m < self.nearest_zero < math.inf

    def report(self, name: str) -> None:
        """Say which numbers were taken for no data, and which may be."""
        if self.guessed:
            numbers = " and ".join(f"{number:g}" for number in sorted(self.guessed)[:3])
            cause = f"{numbers} is taken to mean no data, though the file does not say so"
            warn(f"{name}: {cause}; {option('nodata')} confirms it")
        if self.spikes:
            cells = "; ".join(f"{number:.9g} at {where}" for number, where in list(self.spikes.items())[:3])
            cause = f"some cells are over {WALL_M:g} m above or below all that surrounds them ({cells})"
            warn(f"{name}: {cause}. If such a number is a code or a fault, give it as {option('nodata')}")


def canopy_decoder(
    files: Sequence[RasterFile], kind: str, tree_height_m: float, height_unit: str | None, nodata: float | None
) -> Decoder:
    """The caller's unit and no-data value hold, whatever the files say."""
    if kind == "worldcover":
        heights = {code: tree_height_m * (code in _TREES_AND_MANGROVES) for code in WORLDCOVER}
        return Decoder({}, nodata, codes={0: math.nan, **heights}, is_classes=True)
    units = {file.path: _unit_m(file, height_unit, "height_unit") for file in files}
    return Decoder(units, nodata, (*_FILLERS, 9999.0), codes=_CODES.get(kind, {}))


def ground_decoder(
    files: Sequence[RasterFile],
    ground_unit: str | None,
    height_unit: str | None,
    nodata: float | None,
    sea_level_m: float | None,
) -> Decoder:
    """A file laid out in feet that names no unit shares the canopy's, if that is metres or feet."""
    units = {}
    for file in files:
        unit = ground_unit
        if unit is None and file.unit_m is None:
            if _is_in_feet(file) and height_unit in ("m", "ft"):
                unit = height_unit
            elif height_unit == "ft":
                cause = f"the canopy is in feet, but this ground is taken as metres; {option('ground_unit')} settles it"
                warn(located(file.path, None, cause))
        units[file.path] = _unit_m(file, unit, "ground_unit")
    return Decoder(units, nodata, is_land=True, floor_m=-math.inf if sea_level_m is None else sea_level_m)


def _is_in_feet(file: RasterFile) -> bool:
    return file.crs is not None and abs(parsed_crs(file.crs).axis_info[0].unit_conversion_factor - 0.3048) < 1e-4


def _unit_m(file: RasterFile, unit: str | None, name: str) -> float:
    if unit is not None:
        if file.unit_m is not None and not math.isclose(file.unit_m, METRES_PER_UNIT[unit], rel_tol=1e-4):
            warn(located(file.path, None, f"it gives its unit as {file.unit_m:g} m; {option(name)} overrides that"))
        return METRES_PER_UNIT[unit]
    if file.unit_m is None and _is_in_feet(file):
        cause = "its coordinates are in feet, and it does not say whether its heights are"
        raise fault(file.path, None, f'{cause}; give {option(name)} as "ft" or "m"')
    if file.unit_m is None and file.unit:
        cause = f"its unit, {file.unit!r}, is no known length, and is taken as metres; {option(name)} settles it"
        warn(located(file.path, None, cause))
    return file.unit_m or 1.0
