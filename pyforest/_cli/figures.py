"""Recompute the dissertation's figures, each as a picture and a CSV file of linear power.

With no NUMBER, all 37 are made. An index.html shows them and Table 2-2; a few do not replace it without --force.
A file that already has the right content is left alone.
"""

from __future__ import annotations

import argparse
import errno
import os
import sys
from pathlib import Path
from typing import Any

from pyforest._cli.options import Options
from pyforest._cli.output import STANDARD_OUTPUT, check_not_inputs, write_outputs
from pyforest._cli.reading import add_table_arguments, scan_from
from pyforest._core.progress import progress_bar
from pyforest._core.validate import as_path
from pyforest._files.writing.columns import as_csv
from pyforest._plots.canvas import picture_bytes
from pyforest.thesis._cases import figure_numbers
from pyforest.thesis._figures import NUMBERS_IN_WORDS, figure
from pyforest.thesis._gallery import file_stem, index_page
from pyforest.thesis._orchard import table_beside_printed

EXAMPLE = """\
pyforest figures
pyforest figures 1-13 1-21 --exact --out pulses
pyforest figures 2-10 --overlay 2-10 scan.csv --out mine"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = Options(parser)
    add("numbers", f"any of {NUMBERS_IN_WORDS}", "NUMBER", nargs="*")
    add("--out", "made if need be (default: figures)", "FOLDER", default=Path("figures"))
    add.switch("--exact", "lay the converged curve over each pulse figure")
    add.switch("--force", "replace files whose content differs")
    meaning = "lay your points over 2-10, 2-11 or 2-12, from a file as for `pyforest capture`; repeat it for another"
    add("--overlay", meaning, ("NUMBER", "FILE"), nargs=2, action="append", default=[])
    add_table_arguments(parser, {"angle": "an overlay's angles", "power": "an overlay's powers in dB"})


def run(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.out
    if folder == STANDARD_OUTPUT:
        raise ValueError("the figures are many files, so --out must name a folder")
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(folder))
    numbers = list(dict.fromkeys(arguments.numbers or figure_numbers()))
    figures = [figure(number, exact=arguments.exact) for number in numbers]
    overlays = _overlays(arguments, numbers)

    files = {}
    with progress_bar("figures") as advance:
        for done, result in enumerate(figures, start=1):
            picture = folder / f"{file_stem(result.number)}.png"
            files[picture] = picture_bytes(result.plot(**overlays.get(result.number, {})), picture)
            columns = {name: result.data[name] for name in result.data.dtype.names}
            files[picture.with_suffix(".csv")] = as_csv(columns).encode()
            advance(done, len(figures))
    index = folder / "index.html"
    if not arguments.numbers or arguments.force or not index.exists():
        files[index] = index_page(figures, table_beside_printed()).encode()

    changed = {path: content for path, content in files.items() if not _holds(path, content)}
    check_not_inputs(changed, [Path(name) for _, name in arguments.overlay])
    folder.mkdir(parents=True, exist_ok=True)
    write_outputs(arguments, changed)
    summary = f"{len(changed)} files written to {folder}, {len(files) - len(changed)} already up to date"
    print(f"{summary}; open {index}" if index in files else summary, file=sys.stderr)


def _overlays(arguments: argparse.Namespace, numbers: list[str]) -> dict[str, dict[str, Any]]:
    """The arguments of `ThesisFigure.plot`, for each figure that has an overlay."""
    fits = figure_numbers("fit")
    overlays: dict[str, dict[str, Any]] = {}
    for number, name in arguments.overlay:
        if number not in fits:
            raise ValueError(f"--overlay takes one of {', '.join(fits)} and then a file, got {number!r}")
        if number not in numbers:
            raise ValueError(f"--overlay names {number}, which is not among the figures asked for")
        if number in overlays:
            raise ValueError(f"--overlay names {number} twice")
        angle, power_db = scan_from(arguments, as_path(name))
        overlays[number] = {"angle": angle, "power_db": power_db, "label": Path(name).name}
    return overlays


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
