"""Write the golden results for the cases in cases.csv. It needs mpmath, and imports nothing from pyforest."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeAlias

import equations
import search
from equations import Number, Powers
from mpmath import mp

Case: TypeAlias = dict[str, str]
Columns: TypeAlias = dict[str, list[Number]]

SAMPLES_A_PERIOD = 100
REPLAYED_PASSES = 3


def forest(case: Case) -> tuple[Number, Number, Number]:
    return mp.mpf(case["depth"]), mp.mpf(case["albedo"]), mp.mpf(case["alpha"])


def power_columns(rows: list[Powers]) -> Columns:
    """The three powers, and their total without a negative narrow lobe."""
    coherent, forward, background = map(list, zip(*rows, strict=True))
    total = [c + max(f, 0) + b for c, f, b in rows]
    return {"coherent": coherent, "forward": forward, "background": background, "total": total}


def pulse(cases: list[Case]) -> Columns:
    """The first of the figure's two periods."""
    (case,) = cases
    period = mp.mpf(case["period"])
    harmonics = [equations.harmonic(eta, *forest(case), int(case["order"])) for eta in equations.etas(period)]
    coherent, forward, background = map(list, zip(*harmonics, strict=True))
    phases = [mp.mpf(i) / SAMPLES_A_PERIOD for i in range(SAMPLES_A_PERIOD)]
    sample = equations.synthesise
    rows = [(sample(coherent, at), sample(forward, at), sample(background, at)) for at in phases]
    return {"time": [period * phase for phase in phases]} | power_columns(rows)


def train(cases: list[Case]) -> Columns:
    columns = pulse(cases)
    return {"time": columns["time"], "power": columns["coherent"]}


def basis(cases: list[Case]) -> Columns:
    nodes = equations.NODES
    return {"mu": nodes} | {f"f_{n}": [equations.hat(n, mu) for mu in nodes] for n in range(len(nodes))}


def family(cases: list[Case]) -> Columns:
    angles = [mp.mpf(i) / 500 for i in range(-150, 151)]
    columns = {"angle_rad": angles}
    for case in cases:
        totals = [sum(equations.scan(*forest(case), angle)) for angle in angles]
        columns[f"{case['subject']}_{case[case['subject']]}"] = totals
    return columns


def scan(cases: list[Case]) -> Columns:
    (case,) = cases
    angles = [mp.radians(mp.mpf(i) / 10) for i in range(-150, 151)]
    return {"angle_rad": angles} | power_columns([equations.scan(*forest(case), angle) for angle in angles])


@cache
def history(truth: tuple[Number, ...], candidates: int) -> list[tuple[float, ...]]:
    """The first passes of a search for a forest, from its own scan at the 41 fitted angles."""
    angles = [mp.radians(mp.mpf(half_degrees) / 2) for half_degrees in (*range(10), *range(10, 31, 2))]

    def decibels(depth: Number, albedo: Number, alpha: Number) -> list[Number]:
        return [10 * mp.log10(sum(equations.scan(depth, albedo, alpha, angle))) for angle in angles]

    synthetic = decibels(*truth)

    def cost(trial: list[float]) -> float:
        squares = [(a - b) ** 2 for a, b in zip(synthetic, decibels(*map(mp.mpf, trial)), strict=True)]
        return float(squares[0] + 2 * sum(squares[1:]))  # Each angle but the first has a mirror image.

    return search.replay(cost, REPLAYED_PASSES, candidates)


def capture(cases: list[Case]) -> Columns:
    columns: Columns = {"passes": list(range(REPLAYED_PASSES + 1))}
    for case in cases:
        field = ("depth", "albedo", "alpha", "cost").index(case["subject"])
        rows = history(forest(case), int(case["candidates"]))
        columns[f"{case['subject']}_with_{case['candidates']}"] = [row[field] for row in rows]
    return columns


def eigenvalues(case: Case) -> Columns:
    """Harmonic by harmonic, in the order of the 1989 file. A scan has the steady harmonic alone."""
    etas = equations.etas(mp.mpf(case["period"])) if case["period"] else [mp.one]
    roots = [s for eta in etas for s in equations.eigenvalues(eta, *forest(case)[1:])]
    return {"real": [s.real for s in roots], "imaginary": [s.imag for s in roots]}


KINDS: dict[str, Callable[[list[Case]], Columns]] = {
    "train": train,
    "basis": basis,
    "pulse": pulse,
    "family": family,
    "capture": capture,
    "fit": scan,
    "check": scan,
}


def as_text(columns: Columns) -> str:
    """CSV with 17 significant digits."""
    rows = (",".join(f"{float(value):.17g}" for value in row) for row in zip(*columns.values(), strict=True))
    return "\n".join([",".join(columns), *rows]) + "\n"


def read_cases() -> dict[str, list[Case]]:
    """The rows of cases.csv, by name."""
    grouped: dict[str, list[Case]] = {}
    for case in csv.DictReader(Path(__file__).with_name("cases.csv").read_text().splitlines()):
        grouped.setdefault(case["name"], []).append(case)
    return grouped


def goldens(cases: list[Case]) -> Iterator[tuple[str, str]]:
    """The name and text of each file that one figure needs."""
    yield f"{cases[0]['name']}.csv", as_text(KINDS[cases[0]["kind"]](cases))
    for case in cases:
        if case["kind"] not in ("train", "basis"):
            timing = f"T{case['period']}" if case["period"] else "steady"
            yield (
                f"eigenvalues-{timing}-W{case['albedo']}-alpha{case['alpha']}.csv",
                as_text(eigenvalues(case)),
            )


def main() -> None:
    table = read_cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder to make")
    parser.add_argument("names", nargs="*", help="such as 1-21; default: every case")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(table):
        parser.error(f"cases.csv has no {', '.join(sorted(unknown))}")
    if arguments.out.exists():
        parser.error(f"{arguments.out} exists")
    files = {name: text for case in arguments.names or table for name, text in goldens(table[case])}
    arguments.out.mkdir(parents=True)
    for name, text in files.items():
        (arguments.out / name).write_text(text)


if __name__ == "__main__":
    main()
