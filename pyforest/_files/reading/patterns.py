"""An antenna's two cuts, from a file of MSI/Planet, Radio Mobile or SPLAT!."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyforest._core import limits
from pyforest._core.errors import warn
from pyforest._core.units import DIPOLE_DBI
from pyforest._core.validate import FloatArray, Range, describe
from pyforest._files.reading.messages import fault, located
from pyforest._files.reading.numerals import plain_characters, value_of
from pyforest._files.reading.text import read_text, split_lines

_DEEPEST_DB = 80.0
"""The loss that stands for a field of 0, and for any greater loss."""
_ROUNDING_DB, _LIKE_LOBES_DB = 0.5, 6.0
_ANGLE = Range(-360, 360, "an angle from -360 to 360 degrees")
_TILT = Range(-90, 90, "an angle from -90 to 90 degrees")
_DECIBELS = Range(-1e4, 1e4, "a level in dB")
_RELATIVE = Range(-math.inf, _ROUNDING_DB, "a gain in dB of at most 0")
_FIELD = Range(0, 1.05, "a field ratio from 0 to 1")
_GAIN = Range(-50, 80, "one gain, in dBi or dBd")
_HEADING = re.compile(r"\W*(HORIZONTAL|VERTICAL)\W*(?:([0-9]{1,9})(?:[.,]0*)?)?\W*", re.IGNORECASE)

_Line = tuple[int, str]


class PatternFile(NamedTuple):
    """What a file says. A cut has rows of an angle in degrees, ascending, and the loss below its own peak in dB."""

    horizontal: FloatArray
    """Clockwise from boresight, from 0 to under 360."""
    vertical: FloatArray
    """By elevation, from -90 to 90 or further."""
    deepest_db: float
    gain_dbi: float | None = None
    mounting_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Its turn clockwise, its downtilt, and the bearing of that tilt."""


def read_pattern(path: Path, zero_is_up: bool | None = None) -> PatternFile:
    """SPLAT!'s files are known by their names, and the others by their content."""
    lines = _lines(path)
    if path.suffix.lower() in (".az", ".el"):
        if zero_is_up is not None:
            raise ValueError(f"zero_is_up is for MSI and Radio Mobile files, but {path} is one of SPLAT!")
        found = _splat(path)
    elif any(_HEADING.fullmatch(text) for _, text in lines):
        found = _msi(path, lines, zero_is_up)
    elif path.suffix.lower() == ".ant" or all(len(_cells(text, 1)) == 1 for _, text in lines):
        found = _radio_mobile(path, lines, zero_is_up)
    else:
        formats = "MSI or Planet, with a line HORIZONTAL 360; Radio Mobile's .ant; or SPLAT!'s .az and .el"
        raise fault(path, lines[0][0], f"this is not a pattern in a known format: {formats}")
    # A level cut misses the peak of a tilted beam. To add its loss to the other cut's would count the tilt twice.
    peaks = [float(cut[:, 1].min()) for cut in found[:2]]
    if min(peaks) > 3:
        warn(located(path, None, f"no level is within {min(peaks):.1f} dB of 0; the highest is taken as the peak"))
    horizontal, vertical = (cut - [0, peak] for cut, peak in zip(found[:2], peaks, strict=True))
    return found._replace(horizontal=horizontal, vertical=vertical, deepest_db=found.deepest_db - min(peaks))


def _msi(path: Path, lines: list[_Line], zero_is_up: bool | None) -> PatternFile:
    headings: dict[str, tuple[int, int]] = {}
    rows: dict[str, list[_Line]] = {}
    name, gain_dbi = "", None
    for line, text in lines:
        if heading := _HEADING.fullmatch(text):
            if (name := heading[1].upper()) in rows:
                raise fault(path, line, f"this is a second {name} cut; keep one pattern in a file")
            headings[name], rows[name] = (line, int(heading[2] or 0)), []
        elif name and (len(rows[name]) < headings[name][1] or not text[0].isalpha()):
            rows[name].append((line, text))
        elif gain := re.fullmatch(r"GAIN\b[\s:=;,]*(.+)", text, re.IGNORECASE):
            number = re.sub(r"(?i)[(\[]?dB[id]?[)\]]?[\s:=]*", " ", gain[1])
            gain_dbi = _numbers(path, (line, number), _GAIN)[0] + DIPOLE_DBI * ("dbi" not in text.lower())
    cuts = []
    for name in ("HORIZONTAL", "VERTICAL"):
        if not rows.get(name):
            raise fault(path, lines[-1][0], f"the file ends with no {name} cut")
        cuts.append(_table(path, rows[name], _ANGLE, _DECIBELS))
        line, count = headings[name]
        if count and len(rows[name]) - (np.ptp(cuts[-1][:, 0]) == 360) != count != len(rows[name]):
            raise fault(path, line, f"{name} announces {count} rows, but {len(rows[name])} follow")
    levels = np.concatenate(cuts)[:, 1]
    sign = 1 if levels.sum() >= 0 else -1  # Some makers write gains in place of losses.
    if (wrong := np.flatnonzero(sign * levels < -_ROUNDING_DB)).size:
        line = [*rows["HORIZONTAL"], *rows["VERTICAL"]][wrong[0]][0]
        raise fault(path, line, f"{levels[wrong[0]]:g} dB differs in sign from the rest; give losses below the peak")
    horizontal, vertical = (
        _circle(path, rows[name][-1][0], cut * [1, sign])
        for name, cut in zip(("HORIZONTAL", "VERTICAL"), cuts, strict=True)
    )
    front = _front(path, headings["VERTICAL"][0], vertical, False, zero_is_up)
    return PatternFile(horizontal, front, _deepest(horizontal, vertical), gain_dbi)


def _radio_mobile(path: Path, lines: list[_Line], zero_is_up: bool | None) -> PatternFile:
    loss = np.minimum([-_numbers(path, line, _RELATIVE)[0] for line in lines], _DEEPEST_DB)
    if len(loss) not in (360, 540, 541, 720):
        counts = "720, or in its older versions 360, 540 or 541"
        raise fault(path, lines[-1][0], f"the file ends after {len(loss)} values, but Radio Mobile's has {counts}")
    horizontal, vertical = (np.column_stack([np.arange(len(cut)), cut]) for cut in (loss[:360], loss[360:]))
    front = _front(path, lines[360][0], vertical, True, zero_is_up) if len(vertical) else _flat(path, "vertical")
    return PatternFile(horizontal, front, _deepest(horizontal, vertical))


def _splat(path: Path) -> PatternFile:
    around, upward = (path.with_suffix(end.upper() if path.suffix.isupper() else end) for end in (".az", ".el"))
    turn, tilt, bearing = 0.0, 0.0, 0.0
    if around.exists():
        (turn,), cut, last = _splat_cut(around, _ANGLE, _ANGLE)
        horizontal = _circle(around, last, cut)
    else:
        horizontal = _flat(path, "horizontal", around)[1:]
    if upward.exists():
        (tilt, bearing), cut, last = _splat_cut(upward, _TILT, _TILT, _ANGLE)
        down, loss = cut[np.unique(cut[:, 0], return_index=True)[1]].T
        if down[0] > -10 or down[-1] + np.diff(down).max(initial=0) < 90:
            cause = f"the elevations run from {down[0]:g} to {down[-1]:g}, but must cover -10 to 90 degrees"
            raise fault(upward, last, f"{cause}, after a first line with the tilt and its bearing")
        # The file stops 10 degrees up. Higher, the beam's lower side is mirrored, and joined on without a step.
        above = np.linspace(-90, down[0], 321)
        mirrored = np.interp(2 * down[loss == loss.min()].mean() - above, down, loss)
        mirrored += (loss[0] - mirrored[-1]) * np.clip(1 + (above - down[0]) / 5, 0, 1)
        rows = np.r_[np.c_[above, np.clip(mirrored, loss.min(), loss.max())][above < down[0]], np.c_[down, loss]]
        vertical = rows[::-1] * [-1, 1]
    else:
        vertical = _flat(path, "vertical", upward)
    return PatternFile(horizontal, vertical, _deepest(horizontal, vertical), None, (turn, tilt, bearing))


def _splat_cut(path: Path, angle: Range, *first: Range) -> tuple[list[float], FloatArray, int]:
    """The numbers on its first line, its angles and losses, and its last line."""
    lines = [(line, kept) for line, text in _lines(path) if (kept := re.sub(r"(^;|\s;|;\s*[^\W\d]).*", "", text))]
    if len(lines) < 2:
        raise fault(path, 1, "the file has no rows of an angle and a field ratio")
    mounting, cut = _numbers(path, lines[0], *first), _table(path, lines[1:], angle, _FIELD)
    if not cut[:, 1].any():
        raise fault(path, lines[-1][0], "the field is 0 in every direction")
    cut[:, 1] = -20 * np.log10(np.maximum(cut[:, 1], 0.1 ** (_DEEPEST_DB / 20)))
    return mounting, cut, lines[-1][0]


def _flat(path: Path, plane: str, missing: Path | None = None) -> FloatArray:
    cause = f"{missing.name} is not beside it" if missing else f"it has no {plane} cut"
    warn(located(path, None, f"{cause}, so the gain is taken as the same at every {plane} angle"))
    return np.array([[-90.0, 0.0], [90.0, 0.0]])


def _front(path: Path, line: int, cut: FloatArray, is_usually_up: bool, zero_is_up: bool | None) -> FloatArray:
    """A vertical circle by elevation, on the side that has the beam."""
    angle, loss = cut.T
    horizon = 90 * (is_usually_up if zero_is_up is None else zero_is_up)
    level_db = np.interp([horizon, horizon + 180], angle, loss, period=360).min() - loss.min()
    # The best level within 20 degrees of what this count takes for straight down, and for straight up
    poles = [
        loss[np.abs((angle - pole + 180) % 360 - 180) <= 20].min(initial=math.inf) - loss.min()
        for pole in (90 - horizon, 270 - horizon)
    ]
    if zero_is_up is None and level_db > 10:
        beam, zero = ("up", "horizon") if is_usually_up else ("down", "zenith")
        if max(poles) < _LIKE_LOBES_DB:
            horizon, cause = 90 - horizon, "the vertical cut would point straight down and up at once"
            warn(
                located(
                    path, line, f"{cause}, so it is read from the {zero}; zero_is_up={not is_usually_up} confirms it"
                )
            )
        elif poles[0] < 1:
            cause = f"the vertical cut points straight {beam}, and is {level_db:.0f} dB weaker at the horizon"
            remedy = f"if its angles count from the {zero}, give zero_is_up={not is_usually_up}"
            warn(located(path, line, f"{cause}; {remedy}, or else zero_is_up={is_usually_up}"))
    ahead, behind = ((turned + 180) % 360 - 180 for turned in (horizon - angle, angle - horizon - 180))
    least_ahead, least_behind = (loss[np.abs(side) <= 90].min(initial=math.inf) for side in (ahead, behind))
    elevation = behind if least_behind < least_ahead - 3 else ahead
    return np.column_stack([elevation, loss])[np.argsort(elevation)]


def _circle(path: Path, line: int, cut: FloatArray) -> FloatArray:
    """A cut from 0 to under 360 degrees. The gap that closes it must be no wider than its other steps."""
    listed = np.unique(cut[:, 0])
    if np.ptp(cut[:, 1]) and 360 - np.ptp(listed) > 1.5 * np.diff(listed).max(initial=0):
        raise fault(path, line, f"the angles run from {listed[0]:g} to {listed[-1]:g}, but must go round the circle")
    angle, first = np.unique(np.round(cut[:, 0] % 360, 6) % 360, return_index=True)
    return np.column_stack([angle, np.minimum(cut[first, 1], _DEEPEST_DB)])


def _deepest(*cuts: FloatArray) -> float:
    return float(np.concatenate(cuts)[:, 1].max())


def _table(path: Path, lines: list[_Line], angles: Range, levels: Range) -> FloatArray:
    rows, seen = [], dict[float, tuple[int, float]]()
    for line in lines:
        rows.append(_numbers(path, line, angles, levels))
        angle, level = rows[-1]
        if seen.setdefault(angle, (line[0], level))[1] != level:
            raise fault(path, line[0], f"the angle {angle:g} has another level on line {seen[angle][0]}")
    return np.array(rows)


def _numbers(path: Path, line: _Line, *allowed: Range) -> list[float]:
    cells = _cells(line[1], len(allowed))
    values = [value for cell in cells if (value := value_of(cell, "," if "," in cell else ".")) is not None]
    if len(cells) == len(values) == len(allowed) and all(
        kind.low <= value <= kind.high for kind, value in zip(allowed, values, strict=True)
    ):
        return values
    raise fault(path, line[0], f"expected {' and '.join(k.wording for k in allowed)}, got {describe(line[1].strip())}")


def _cells(text: str, count: int) -> list[str]:
    """A comma is a decimal mark, unless nothing else parts the numbers."""
    cells = [cell for part in re.split(r"[\s;|\"']+", text) if (cell := part.rstrip(","))]
    return cells[0].split(",") if len(cells) == 1 < count else cells


def _lines(path: Path) -> list[_Line]:
    """Those with more than a comment or a spreadsheet's empty cells."""
    every = enumerate(split_lines(plain_characters(read_text(path)), path, limits.LOG_ROWS), 1)
    lines = [(line, kept) for line, text in every if (kept := text.partition("#")[0].rstrip(' \t,;"').lstrip(' \t"'))]
    if not lines:
        raise fault(path, None, "the file is empty")
    return lines
