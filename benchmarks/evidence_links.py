"""The links of docs/evidence.md: a measured path, a walk into a wood, and exact solutions. Nothing is fitted."""

from __future__ import annotations

import itertools
import json
import statistics
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from standard_models import Profile, bullington_db, delta_bullington_db, longley_rice_db
from trees import HEIGHTS_M, POLARISATIONS, ROWS, SLOPES

from pyforest import Antenna, Scene, Soil, Stand, Trees, empirical
from pyforest._core.validate import FloatArray
from pyforest._plots.canvas import line_style, new_figure
from pyforest._scene.link import free_space_db

HOLM_FILES = "holm_terrain.csv", "holm_forest.csv", "holm_loss.csv"
HOLM_GHZ, HOLM_MAST_M = 1.5995, 22.9
WALK_DEPTHS_M = np.array([10, 25, 50, 100, 200, 400.0])
WALK_MASTS_M = list(itertools.product((10, 25, 50), (200, 2000)))
"""The height of each, and its distance from the wood."""
EXACT = Path(__file__).parents[1] / "tests" / "data" / "ground.json"
GROUNDS = {"plane waves": "Level ground", "creeping waves": "Smooth earth", "integral equation": "Hills"}


def rms(errors: FloatArray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(headings)
    return "\n".join(f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *rows))


def holm_tables(folder: Path, picture: Path) -> dict[str, str]:
    terrain, woods, points = (np.loadtxt(folder / name, delimiter=",", skiprows=1) for name in HOLM_FILES)
    _, gap, distance, height, measured = points.T

    def ground_and_trees(x: FloatArray) -> tuple[FloatArray, FloatArray]:
        tops = [top * ((start <= x) & (x < end)) for start, end, top in woods]
        return np.interp(x, *terrain.T), np.sum(tops, axis=0)

    x = np.unique(np.r_[terrain[:, 0], woods[:, :2].ravel(), distance.max() + 100])
    ground, trees = ground_and_trees(x)
    scene = Scene.from_profile(x, ground, tree_height_m=trees, forest=Trees("conifer", height_m=18))

    def ours(length: float, top: float) -> float:
        ends = Antenna((0, 0, HOLM_MAST_M)), Antenna((length, 0, top))
        return scene.link(*ends, frequency_ghz=HOLM_GHZ, polarisation="horizontal", tolerance_db=0.2).loss_db

    def paths(step_m: float) -> list[Profile]:
        steps = (np.linspace(0, length, round(length / step_m) + 1) for length in distance)
        ends = zip(steps, height, strict=True)
        return [Profile(x, *ground_and_trees(x), (HOLM_MAST_M, top), HOLM_GHZ, "horizontal") for x, top in ends]

    excess = {
        "pyforest": map(ours, distance, height),
        "P.1812, profile at 10 m steps": map(delta_bullington_db, paths(10)),
        "P.1812, profile at 30 m steps": map(delta_bullington_db, paths(30)),
        "Longley-Rice, trees as ground": map(longley_rice_db, paths(30)),
        "Longley-Rice, no trees": (longley_rice_db(replace(path, trees_m=0 * path.x_m)) for path in paths(30)),
    }
    curves = {name: np.fromiter(losses, float) + free_space_db(distance, HOLM_GHZ) for name, losses in excess.items()}
    places = {f"{metres:g} m behind": gap == metres for metres in np.unique(gap)}

    figure = new_figure(1, len(places), size=(9, 4.4))
    for axes, (place, here) in zip(figure.axes, places.items(), strict=True):
        axes.axhspan(0, woods[-1, 2], color="0.93", zorder=0)
        for index, (name, curve) in enumerate(curves.items()):
            axes.plot(curve[here], height[here], label=name, **line_style(index))
        axes.plot(measured[here], height[here], "o", color="black", markerfacecolor="white", label="Measured")
        axes.set(xlim=(110, 195), yticks=range(5, 30, 5), ylim=(5, 27))
        axes.set(xlabel="path loss (dB)", title=f"{place} the wood")
    figure.axes[0].set_ylabel("receiver's height (m); the trees are shaded")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("Data from Holm and co-workers (FOI, 2002), through mikelytaev/wave-propagation", fontsize=11)
    figure.savefig(picture)

    rows = [
        [name, f"{rms(error):.1f}", *(f"{rms(error[here]):.1f}" for here in places.values()), f"{error.mean():+.1f}"]
        for name, curve in curves.items()
        for error in [curve - measured]
    ]
    return {"holm": table(["Model", f"All {len(points)} points", *places, "Mean error"], rows)}


def walk_db(frequency_ghz: float, polarisations: list[str], height_m: float, distance_m: float) -> list[float]:
    """What the trees add to a link to 1.5 m above level ground, at each depth. A slant wave takes the mean of two."""
    top = HEIGHTS_M["petersburg"]
    scene = Scene([Stand.box(Trees("mixed", height_m=top), (0, 2000), (-1000, 1000), top)])

    def added_db(depth_m: float, polarisation: str) -> float:
        ends = Antenna((-distance_m, 0, height_m)), Antenna((depth_m, 0, 1.5))
        link = scene.link(*ends, frequency_ghz=frequency_ghz, polarisation=polarisation, tolerance_db=0.5)
        return link.loss_db - link.ground_loss_db

    return [statistics.mean(added_db(depth, name) for name in polarisations) for depth in WALK_DEPTHS_M]


def walk_tables(picture: Path) -> dict[str, str]:
    curves = [row for row in ROWS if (row["site"], row["quantity"]) == ("petersburg", "maximum_attenuation")]
    figure, errors, smooth = new_figure(1, len(curves), size=(10, 3.8)), [], np.linspace(0, WALK_DEPTHS_M[-1])
    for axes, row in zip(figure.axes, curves, strict=True):
        frequency = float(row["frequency_ghz"])
        polarisations = POLARISATIONS.get(row["polarisation"], ["vertical", "horizontal"])
        slope = SLOPES["petersburg", row["frequency_ghz"]]
        law = partial(empirical.maximum_attenuation, maximum_db=float(row["value"]), rate_db_per_m=slope)
        walks = np.array([walk_db(frequency, polarisations, *mast) for mast in WALK_MASTS_M])
        errors.append(walks - law(WALK_DEPTHS_M))
        axes.plot(smooth, law(smooth), "k", linewidth=3, label="P.833's curve")
        for index, ((height, distance), walk) in enumerate(zip(WALK_MASTS_M, walks, strict=True)):
            style = {"color": line_style(1 + index // 2)["color"], "linestyle": ("-", "--")[index % 2], "linewidth": 1}
            axes.plot(WALK_DEPTHS_M, walk, label=f"{height} m mast, {distance:,} m away", **style)
        axes.set(ylim=(-15, 60), xlabel="depth (m)", title=f"{1e3 * frequency:,.0f} MHz")
    figure.axes[0].set_ylabel("loss that the trees add (dB)")
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[1:] + handles[:1], labels[1:] + labels[:1], loc="outside lower center", ncols=4)
    figure.savefig(picture)

    by_mast = np.swapaxes(errors, 0, 1)
    rows = {"RMS error": [f"{rms(e):.1f}" for e in by_mast], "Mean error": [f"{e.mean():+.1f}" for e in by_mast]}
    masts = (f"{height}, {distance:,}" for height, distance in WALK_MASTS_M)
    return {"walk": table(["Mast's height and distance, m", *masts], ([name, *row] for name, row in rows.items()))}


def exact_errors_db(case: dict[str, Any], length_m: float, height_m: float, exact_db: float) -> FloatArray:
    x = np.linspace(0, length_m, round(length_m / 5) + 1)
    ground = sum((top * np.exp(-(((x - centre) / width) ** 2)) for centre, width, top in case["hills_m"]), 0 * x)
    path = Profile(x, ground, 0 * x, (case["tx_height_m"], height_m), case["frequency_ghz"], case["polarisation"])
    ends = Antenna((0, 0, path.heights_m[0])), Antenna((length_m, 0, height_m))
    scene = Scene.from_profile(x, ground, soil=Soil(**case["soil"]), air_db_per_km=0)
    ours = -10 * np.log10(scene.link(*ends, frequency_ghz=path.frequency_ghz, polarisation=path.polarisation).coherent)
    return np.array([ours, bullington_db(path), delta_bullington_db(path), longley_rice_db(path)]) - exact_db


def exact_tables() -> dict[str, str]:
    """Longley-Rice starts at 1 km, so nearer places are left out. So are soils other than the rivals' own."""
    cases = [case for case in json.loads(EXACT.read_text()) if not case["wood"] and case["soil"]["permittivity"] == 15]
    rows = []
    for method, name in GROUNDS.items():
        places = [(case, *place) for case in cases if case["method"] == method for place in case["places"]]
        errors = np.array([exact_errors_db(*place) for place in places if place[1] >= 1000])
        rows.append([name, str(len(errors)), *(f"{rms(e):.1f} ({abs(e).max():.1f})" for e in errors.T)])
    return {"exact": table(["Ground", "Places", "pyforest", "Bullington", "P.1812", "Longley-Rice"], rows)}
