"""Scores pyforest on measurements and exact solutions, and writes the tables and pictures of docs/evidence.md.

python benchmarks/evidence.py DATA_FOLDER

The page names the folder's files, and says whose they are. Longley-Rice needs `pip install itmlogic`.
"""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from evidence_links import HOLM_FILES, exact_tables, holm_tables, rms, table, walk_tables
from scipy.optimize import least_squares

from pyforest import FitResult, Forest, fit
from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import line_style, new_figure

DOCS = Path(__file__).parents[1] / "docs"
FITTED_ABOVE_DEG = 40.0
TRUSTED_ABOVE_DEG = 25.0
CANOPY_M = 20.0
"""Any thickness gives the same losses, as only the optical depth is fitted."""
LOBE_DEG = 60.0
HALF_POWER_DB = 10 * math.log10(2)

Law = Callable[[FloatArray], FloatArray]


def simple_laws(length: FloatArray, loss_db: FloatArray) -> dict[str, Law]:
    """The rivals, each fitted by least squares in dB to losses against the length of path in foliage."""
    slope = length @ loss_db / (length @ length)
    bounds = ([-np.inf, 0.01], np.inf)
    factor, power = least_squares(lambda p: p[0] * length ** p[1] - loss_db, [loss_db.mean(), 0.5], bounds=bounds).x
    return {
        "A constant": lambda path: np.full(len(path), loss_db.mean()),
        "Beer and Lambert's law": lambda path: slope * path,
        "A power law": lambda path: factor * path**power,
    }


@dataclass(frozen=True)
class Sky:
    """The loss under a canopy against a satellite's elevation, to an antenna that faces the zenith."""

    elevation_deg: FloatArray
    loss_db: FloatArray
    open_sky_db_hz: FloatArray

    @property
    def zenith_deg(self) -> FloatArray:
        return 90 - self.elevation_deg

    @property
    def is_fitted(self) -> np.ndarray:
        return self.elevation_deg > FITTED_ABOVE_DEG

    def beamwidth_deg(self) -> float:
        """That of the Gaussian beam nearest to the signal in the open."""
        return 2 * math.sqrt(-HALF_POWER_DB / np.polyfit(self.zenith_deg**2, self.open_sky_db_hz, 1)[0])

    def off_axis_db(self, beamwidth_deg: float) -> FloatArray:
        """The model's loss is against an antenna that faces the source, but the one in the open faces the zenith."""
        return HALF_POWER_DB * (2 * self.zenith_deg / beamwidth_deg) ** 2

    def modelled_db(self, forest: Forest, beamwidth_deg: float) -> FloatArray:
        aim = {"incidence_deg": self.zenith_deg, "angle_deg": -self.zenith_deg}
        loss = forest.loss_db(CANOPY_M, beamwidth_deg=beamwidth_deg, **aim)  # type: ignore[arg-type]
        return loss - self.off_axis_db(beamwidth_deg)

    def fit(self, beamwidth_deg: float) -> FitResult:
        zenith = self.zenith_deg[self.is_fitted]
        return fit(
            CANOPY_M,
            (self.loss_db + self.off_axis_db(beamwidth_deg))[self.is_fitted],
            beamwidth_deg=beamwidth_deg,
            incidence_deg=zenith,
            angle_deg=-zenith,
            thickness_m=CANOPY_M,
            fixed={"lobe_width_deg": LOBE_DEG},
            starts=4,
            progress=False,
        )

    def errors_db(self, modelled_db: FloatArray) -> list[float]:
        """Over the fitted elevations, the rest, and the higher of the rest."""
        parts = self.is_fitted, ~self.is_fitted, ~self.is_fitted & (self.elevation_deg > TRUSTED_ABOVE_DEG)
        return [rms((modelled_db - self.loss_db)[part]) for part in parts]


def gnss_tables(sky: Sky, picture: Path) -> dict[str, str]:
    width = sky.beamwidth_deg()
    slant = 1 / np.sin(np.radians(sky.elevation_deg))
    found = sky.fit(width)
    curves = {
        "Transport, measured antenna": sky.modelled_db(found.forest, width),
        "Transport, isotropic antenna": sky.modelled_db(sky.fit(math.inf).forest, math.inf),
    }
    curves |= {name: law(slant) for name, law in simple_laws(slant[sky.is_fitted], sky.loss_db[sky.is_fitted]).items()}
    scores = [
        [name, str(count), *(f"{error:.2f}" for error in sky.errors_db(curve))]
        for (name, curve), count in zip(curves.items(), (3, 3, 1, 1, 2), strict=True)
    ]
    draw(sky, curves, picture)

    lowest = sky.zenith_deg.argmax()
    zenith = sky.zenith_deg[lowest]
    ahead = found.predict(CANOPY_M, beamwidth_deg=width, incidence_deg=zenith, angle_deg=-zenith)
    low, high = np.array([ahead.low_db, ahead.high_db]) - sky.off_axis_db(width)[lowest]
    depths = " to ".join(f"{end * CANOPY_M:.1f}" for end in found.intervals["extinction_per_m"])
    return {
        "gnss": table(
            ["Model", "Fitted numbers", "Fitted: over 40°", "Predicted: under 40°", "25° to 40° only"], scores
        ),
        "intervals": f"The fit leaves the forest open. Its 95% intervals are {depths} for the optical depth, and "
        f"{low:.1f} to {high:.1f} dB for the loss at {90 - zenith:g}°.",
    }


def draw(sky: Sky, curves: Mapping[str, FloatArray], path: Path) -> None:
    figure = new_figure()
    (axes,) = figure.axes
    axes.axvspan(10, FITTED_ABOVE_DEG, color="0.93", zorder=0)
    for index, (name, curve) in enumerate(curves.items()):
        axes.plot(sky.elevation_deg, curve, label=name, **line_style(index))
    axes.plot(sky.elevation_deg, sky.loss_db, "o", color="black", markerfacecolor="white", label="Measured")
    for word, middle in (("predicted", 25), ("fitted", 65)):
        axes.text(middle, 0.4, word, ha="center")
    axes.set(xlim=(10, 90), ylim=(0, 13), xlabel="satellite's elevation (degrees)", ylabel="loss under the canopy (dB)")
    axes.set_title("Laegeren, 1.575 GHz. Data from gnssvod, © 2023 Vincent Humphrey", fontsize=11)
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER")
    folder = parser.parse_args().data
    gnss, page = folder / "gnss_laegeren.csv", DOCS / "evidence.md"
    for path in (gnss, *(folder / name for name in HOLM_FILES)):
        if not path.is_file():
            parser.error(f"there is no {path}")
    sky = Sky(*np.loadtxt(gnss, delimiter=",", skiprows=1, unpack=True))
    images = DOCS / "images"
    parts = holm_tables(folder, images / "evidence-holm.png") | exact_tables()
    parts |= walk_tables(images / "evidence-walk.png")
    parts |= gnss_tables(sky, images / "evidence-gnss.png")
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        text, count = re.subn(rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1\n{part}\n\n\2", text)
        if count != 1:
            raise SystemExit(f"{page} has no place marked <!-- {name} -->")
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
