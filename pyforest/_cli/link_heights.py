"""What `link` gives for a range of heights: a table, and the lowest height that works."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._cli.budget import goal, level_columns, needed_margin_db
from pyforest._cli.output import deliver, wants_report
from pyforest._core.validate import FloatArray
from pyforest._files.writing.columns import as_table, for_how_long
from pyforest._plots.height_scan import draw_height_scans
from pyforest._scene.height_scan import HeightScan

_SHOWN = ("path_loss_db", "received_dbm", "fade_margin_db", "margin_db", "chance")


def deliver_heights(
    arguments: argparse.Namespace, scans: Mapping[str, HeightScan], budget_db: float | None, antenna: str
) -> None:
    """`scans` are by season; a lone one has no name."""
    tables = {season: _columns(arguments, scan, budget_db) for season, scan in scans.items()}
    first = next(iter(scans.values()))
    if budget_db is None:
        quantity, curves = "path loss (dB)", {season: table["path_loss_db"] for season, table in tables.items()}
    else:
        quantity = f"received level{for_how_long(arguments.availability)} (dBm)"
        curves = {season: table["received_dbm"] - table.get("fade_margin_db", 0) for season, table in tables.items()}
    result: Any = {name: np.concatenate([t[name] for t in tables.values()]) for name in next(iter(tables.values()))}
    if len(scans) > 1:
        result = {"season": np.repeat(list(scans), len(first.heights_m))} | result
    picture = first.heights_m, curves, first._treetop_m, quantity, arguments.threshold_dbm, antenna
    result = _report(arguments, first.heights_m, tables) if wants_report(arguments) else result
    deliver(arguments, result, lambda: draw_height_scans(*picture))


def _columns(arguments: argparse.Namespace, scan: HeightScan, budget_db: float | None) -> dict[str, Any]:
    columns = {name.replace("heights", "height"): values for name, values in scan._columns().items()}
    return level_columns(arguments, budget_db, columns)


def _report(arguments: argparse.Namespace, heights_m: FloatArray, tables: Mapping[str, dict[str, Any]]) -> str:
    shown = {"height_m": heights_m}
    for season, table in tables.items():
        names = [name for name in _SHOWN if name in table and not (season and name == "chance")][-1 if season else 0 :]
        shown |= {f"{season.replace(' ', '_')}_{name}".lstrip("_"): table[name] for name in names}
    errors = np.array([table["error_db"] for table in tables.values()])
    lines = [*arguments.assumed, as_table(shown).rstrip()]
    if np.isnan(errors).all():
        return f"{lines[-1]}\nThe rasters have no data on the way.\n"
    if (is_sure := np.isfinite(errors)).any():
        lines.append(f"The standard error is at most {errors[is_sure].max():.1f} dB.")
    if not is_sure.all():
        unsure = ", ".join(f"{height:g}" for height in heights_m[~is_sure.all(axis=0)])
        lines.append(f"At {unsure} m the loss is only a bound or a rough guess, and does not count as enough.")
    if arguments.threshold_dbm is not None:
        is_met = is_sure & (np.array([table["margin_db"] for table in tables.values()]) >= needed_margin_db(arguments))
        verdicts = dict(zip(tables, is_met, strict=True))
        if len(tables) > 1:
            verdicts["all year"] = is_met.all(axis=0)
        for season, met in verdicts.items():
            verdict = _verdict(heights_m, met, goal(arguments))
            lines.append(f"{season.capitalize()}, {verdict}." if season else f"{verdict[0].upper()}{verdict[1:]}.")
    return "\n".join(lines) + "\n"


def _verdict(heights_m: FloatArray, is_met: NDArray[np.bool_], goal: str) -> str:
    if not is_met.any():
        return f"none of these heights gives {goal}"
    verdict = f"the lowest height that gives {goal} is {heights_m[is_met][0]:g} m"
    if not (gaps := heights_m[~is_met & (heights_m > heights_m[is_met][0])]).size:
        return verdict
    return f"{verdict}. Some greater heights do not, and the highest of those is {gaps[-1]:g} m"
