"""The result of `calibrate`, its report and its file."""

from __future__ import annotations

import os
import textwrap
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyforest._calibrate.held_out import BLOCKS, CALIBRATED, DESCRIPTIONS
from pyforest._core.errors import warn
from pyforest._core.results import Record, Tabular
from pyforest._core.validate import FRACTION, FloatArray, as_path, flag, one_of, optional_scalar, real_scalar
from pyforest._files import formats
from pyforest._files.reading.saved import check_fields, parse_saved
from pyforest._files.reading.text import read_text
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.saved import calibration_bytes
from pyforest._forest.forest import Forest
from pyforest._forest.trees import POLARISATIONS
from pyforest._plots.calibration import draw_calibration, view_of
from pyforest._scene.chance import SPREAD, SPREAD_DB
from pyforest._scene.scene import Scene
from pyforest._site.antenna import Antenna
from pyforest._site.description import describe_soil_and_air, soil_and_air_from
from pyforest._site.ranges import LINK_FREQUENCY, OFFSET
from pyforest._site.soil import AVERAGE_SOIL, Soil
from pyforest._site.stand import checked_forest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Tabular):
    """The result of `calibrate`. It prints as a report.

    Attributes
    ----------
    scene : Scene
        With the fitted forests, which are `Forest`s. A measured path loss is this scene's plus `offset_db`.
    tx, frequency_ghz, diffraction, polarisation
        As they were given.
    extinction_scale : float
        The fitted extinction over that of the start.
    density : float or None
        The fitted density, if the first forest was `Trees`.
    offset_db : float
        What the link budget and the antennas lose beyond what was stated.
    intervals : dict
        The 95% limits of ``extinction_per_m``, ``albedo``, ``offset_db`` and any ``density``.
    undetermined : tuple of str
        Those with a side on which the search found no limit. That side is then 0, 1 or infinite.
    rms_db : float
        The error of the fit to its own places. Like the next, it leaves out the solver's sampling.
    held_out_rms_db : dict
        The error on ground that was held out, for ``"calibrated scene"``, ``"constant"``, ``"log-distance"``,
        ``"loss per metre"`` and ``"Weissberger"``.
    positions_m, path_loss_db, at_least : numpy.ndarray
        The survey, with any floor applied.
    modelled_db : numpy.ndarray
        The path loss at each place, with the offset. It is NaN at a place that was left out.
    block : numpy.ndarray of int
        The block of ground that each place was held out with, or -1.
    passes : int
        How many times the solver went over the places.
    cautions : tuple of str
        What to know before using the result.
    method : str or None
        The wave solver's. It is None for straight rays, and for a result of release 1.1.0.
    searched_places : int or None
        How many of the places were fitted, and scored when held out. It is None for a result of release 1.1.0.
    """

    scene: Scene
    tx: Antenna
    frequency_ghz: float
    diffraction: bool
    extinction_scale: float
    offset_db: float
    intervals: dict[str, tuple[float, float]]
    undetermined: tuple[str, ...]
    rms_db: float
    held_out_rms_db: dict[str, float]
    positions_m: FloatArray
    path_loss_db: FloatArray
    at_least: NDArray[np.bool_]
    modelled_db: FloatArray
    block: NDArray[np.intp]
    passes: int
    cautions: tuple[str, ...]
    polarisation: str = "vertical"
    density: float | None = None
    method: str | None = None
    searched_places: int | None = None

    @property
    def forest(self) -> Forest:
        """The scene's forest, or the first of several."""
        return self.scene._cached_site.forests[0]

    @property
    def spread_db(self) -> float:
        """The error on held-out ground, for `Coverage.chance`."""
        return float(np.clip(self.held_out_rms_db[CALIBRATED], SPREAD.low, SPREAD.high))

    @property
    def residual_db(self) -> FloatArray:
        """Measured less modelled. Where `at_least` is true, it is this or more."""
        return self.path_loss_db - self.modelled_db

    @property
    def winner(self) -> str:
        """The model with the least error on held-out ground."""
        return min(self.held_out_rms_db, key=self.held_out_rms_db.__getitem__)

    def _columns(self) -> dict[str, Any]:
        names = "path_loss_db", "at_least", "modelled_db", "residual_db", "block"
        places = dict(zip(("x_m", "y_m", "height_m"), self.positions_m.T, strict=True))
        return places | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<Calibration to {np.count_nonzero(self.block >= 0):,} places, {self.rms_db:.1f} dB RMS>"

    def __str__(self) -> str:
        used = self.block >= 0
        bounds = f', {self.at_least[used].sum():,} of them "at least"' * bool(self.at_least[used].any())
        lines = [f"Calibrated to {used.sum():,} places at {self.frequency_ghz:g} GHz{bounds}: {self.rms_db:.1f} dB RMS"]
        if self.searched_places and self.searched_places < used.sum():
            lines.append(f"The fit and the held-out errors are those of {self.searched_places:,} drawn at random.")
        lines += ["", f"{'':<20}{'value':>8}   95% interval"]
        for name, (low, high) in self.intervals.items():
            value = getattr(self if hasattr(self, name) else self.forest, name)
            form = ".1f" if name == "offset_db" else ".3g"
            span = "held" if low == high else f"{low:{form}} to {high:{form}}"
            lines.append(f"  {name:<18}{value:8{form}}   {span}{', undetermined' * (name in self.undetermined)}")
        lines += ["", f"Error on each of {BLOCKS} blocks of ground, when fitted to the others (dB RMS)"]
        lines += [f"  {name:<18}{self.held_out_rms_db[name]:8.1f}" for name in self._ranking()]
        sentences = [textwrap.fill(f"{text[0].upper()}{text[1:]}.", 88) for text in (self._verdict(), *self.cautions)]
        return "\n\n".join(["\n".join(lines), *sentences])

    def _ranking(self) -> list[str]:
        return sorted(self.held_out_rms_db, key=self.held_out_rms_db.__getitem__)

    def _verdict(self) -> str:
        first, second, *_ = self._ranking()
        other = second if first == CALIBRATED else CALIBRATED
        least, more = self.held_out_rms_db[first], self.held_out_rms_db[other]
        text = f"{DESCRIPTIONS[first]} wins on held-out ground: {least:.1f} dB against {more:.1f} for "
        text += DESCRIPTIONS[other]
        if more < least * (1 + _CLOSE):
            return f"{text}, which is too close to matter"
        return text if first == CALIBRATED else f"{text}, so a map from this scene is the worse guide to this survey"

    def plot(self) -> Figure:
        """Draw the residuals on the canopy, and the measured losses against the modelled."""
        used, mast, verdict = self.block >= 0, self.tx.position_m[:2], self._verdict()
        places = self.positions_m[used], self.path_loss_db[used], self.modelled_db[used], self.at_least[used]
        view = view_of(np.vstack([self.positions_m[used, :2], mast]))
        site = self.scene._cached_site.picture(view)
        return draw_calibration(*places, title=verdict[0].upper() + verdict[1:], mast_m=mast, view_m=view, **site)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the forest, the offset and what the fit assumed, for `read_calibration`. See `Forest.save`."""
        write_files({as_path(path): self._file()}, overwrite=flag("overwrite", overwrite))

    def _file(self) -> bytes:
        check_one_forest(self.scene)
        settings = {name: getattr(self, name) for name in ("frequency_ghz", "offset_db", "spread_db", "diffraction")}
        settings["base_fraction"] = getattr(self.scene._cached_site, "base_fraction", None)
        if self.method:
            settings |= {"method": self.method, "polarisation": self.polarisation, "soil": asdict(self.scene.soil)}
            settings |= describe_soil_and_air(self.scene.soil, self.scene.air_db_per_km)
        elif self.polarisation != "vertical":
            settings["polarisation"] = self.polarisation
        return calibration_bytes(settings, vars(self.forest))


def check_one_forest(scene: Scene) -> None:
    """Refuse a scene whose calibration would not go into a file."""
    if (count := len(scene._cached_site.forests)) > 1:
        raise ValueError(
            f"a calibration's file holds one forest, but the scene has {count}; in Python, keep the result's scene "
            "and offset_db"
        )


@dataclass(frozen=True)
class SavedCalibration(Record):
    """What `Calibration.save` keeps.

    Attributes
    ----------
    forest : Forest
        For the site's scene.
    offset_db : float
        Add it to that scene's path losses.
    frequency_ghz : float
        That of the survey.
    diffraction : bool
        Whether the fit used it.
    base_fraction : float or None
        That of the scene, if it was made from rasters.
    polarisation, soil, air_db_per_km
        As in the fit. Give them to the map and its scene.
    spread_db : float
        The fit's error on held-out ground, for `Coverage.chance`. A file that lacks it gives the usual 7.
    """

    forest: Forest
    offset_db: float
    frequency_ghz: float
    diffraction: bool
    base_fraction: float | None
    polarisation: str = "vertical"
    soil: Soil = AVERAGE_SOIL
    air_db_per_km: float | None = None
    spread_db: float = SPREAD_DB


def read_calibration(path: str | os.PathLike[str]) -> SavedCalibration:
    """Read a file that `Calibration.save` or ``pyforest calibrate --save`` wrote.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.

    Warns
    -----
    ValidityWarning
        If it was fitted with the diffraction of release 1.1.0.
    """
    stamp = formats.CALIBRATION_FORMAT, formats.CALIBRATION_VERSION
    return parse_saved(read_text(path), path, "a calibration", *stamp, lambda content: _calibration(content, path))


def _calibration(content: dict[str, Any], path: object) -> SavedCalibration:
    check_fields(
        "a calibration", content, formats.CALIBRATION_FIELDS, [*formats.ADDED_CALIBRATION_FIELDS, *formats.SOIL_AND_AIR]
    )
    check_fields(
        "a calibration's forest", content["forest"], formats.CALIBRATED_FOREST_FIELDS, formats.ADDED_FOREST_FIELDS
    )
    frequency, base = real_scalar("frequency_ghz", content["frequency_ghz"], LINK_FREQUENCY), content["base_fraction"]
    saved = SavedCalibration(
        checked_forest(Forest(**content["forest"], frequency_ghz=frequency)),
        real_scalar("offset_db", content["offset_db"], OFFSET),
        frequency,
        flag("diffraction", content["diffraction"]),
        optional_scalar("base_fraction", base, FRACTION),
        one_of("polarisation", content.get("polarisation", "vertical"), POLARISATIONS),
        **soil_and_air_from(content),
        spread_db=real_scalar("spread_db", content.get("spread_db", SPREAD_DB), SPREAD),
    )
    if "method" in content:
        one_of("method", content["method"], [formats.WAVE_METHOD])
    elif saved.diffraction:
        warn(
            f"{path} was fitted when the ground was a knife edge that did not reflect, so its forest and offset may "
            "not hold now; calibrate again from the survey"
        )
    return saved
