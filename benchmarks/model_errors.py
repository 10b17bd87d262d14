"""Print the tables of docs/models.md: how far each approximate model is from "exact"."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable

import numpy as np

from pyforest import Forest, ModelError, ValidityWarning, species_table

ALBEDO, FRACTION = np.array([[0.5], [0.75], [0.9], [0.95]]), np.array([0.2, 0.5, 0.8, 0.95])
DEPTHS = (3, 10, 20, 30)
MODELS = ("zero-order", "first-order", "p833")


def print_table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    lines = [list(headings)]
    for line in (*lines, ["---"] * len(lines[0]), *rows):
        print(f"| {' | '.join(line)} |")
    print()


def worst_error(model: str, lobe: float, beam: float, depth: float) -> str:
    """On axis, over the 16 forests."""
    converged = Forest(1, ALBEDO, FRACTION, lobe).loss_db(depth, beamwidth_deg=beam)
    try:
        loss = Forest(1, ALBEDO, FRACTION, lobe, model=model).loss_db(depth, beamwidth_deg=beam)
    except ModelError:
        return "negative"
    return f"{np.max(np.abs(loss - converged)):.2f}"


def error_map() -> None:
    widths = [*((lobe, 1.2) for lobe in (2, 6, 10, 15, 30, 60, 120)), (2, 10), (2, 20), (2, 45), (10, 20)]
    for model in MODELS:
        rows = ([f"{lobe}°", f"{beam}°", *(worst_error(model, lobe, beam, z) for z in DEPTHS)] for lobe, beam in widths)
        print(model)
        print_table(["Lobe", "Beam", *(f"Depth {depth}" for depth in DEPTHS)], rows)


def species_errors() -> None:
    cells: dict[str, list[str]] = {}
    gaps = []
    for entry in species_table():
        if entry.forest.model == "p833":
            forests = (entry.forest, dataclasses.replace(entry.forest, model="exact"))
            formula, converged = (float(forest.loss_db(40, beamwidth_deg=18)) for forest in forests)
            label = f"{entry.name}{'' if entry.in_leaf else ', bare'}"
            cells.setdefault(label, []).append(f"{entry.forest.frequency_ghz:g}: {formula:.1f} / {converged:.1f}")
            gaps.append(abs(formula - converged))
    print_table(["Species", 'GHz: `"p833"` / `"exact"`, in dB'], ([k, " · ".join(v)] for k, v in cells.items()))
    print(f"{np.sum(np.array(gaps) > 3)} of {len(gaps)} rows differ by over 3 dB, and the worst by {max(gaps):.1f} dB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ValidityWarning)
    error_map()
    species_errors()
