"""Table 2-2, the orchard's cross-sections, recomputed from the published fits."""

from __future__ import annotations

from statistics import fmean

from pyforest._forest.species import orchard_entries

# For 1, 3 and 8 trees, then the average.
_PRINTED = {
    "W": (0.92, 0.82, 0.76, 0.833),
    "α": (0.026, 0.155, 0.766, 0.316),
    "σt (1/m)": (0.24, 0.11, 0.1, 0.15),
    "σs (1/m)": (0.221, 0.09, 0.076, 0.125),
    "σA (1/m)": (0.019, 0.02, 0.023, 0.021),
}


def recomputed_table() -> dict[str, list[float]]:
    """Each quantity for 1, 3 and 8 trees, then its mean."""
    fits = [(e.forest.extinction_per_m, e.forest.albedo, e.forest.forward_fraction) for e in orchard_entries()]
    rows = [(w, alpha, total, w * total, (1 - w) * total) for total, w, alpha in fits]
    return {name: [*column, fmean(column)] for name, column in zip(_PRINTED, zip(*rows, strict=True), strict=True)}


def table_beside_printed() -> list[list[str]]:
    """Rows of text under a row of headings, with each printed value in brackets."""
    rows = [["", "1 tree", "3 trees", "8 trees", "mean"]]
    for name, values in recomputed_table().items():
        rows.append([name, *(f"{ours:.3f} ({its:g})" for ours, its in zip(values, _PRINTED[name], strict=True))])
    return rows
