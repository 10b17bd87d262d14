"""Recompute the dissertation's figures, each as a picture and a CSV file of linear power.

With no NUMBER, all 37 are made, with an index.html that shows them and Table 2-2.
A file that already has the right content is left alone.
"""

from __future__ import annotations

import argparse
import errno
import os
import sys
from pathlib import Path

from pyforest._files.atomic import write_files
from pyforest._files.columns import as_csv
from pyforest._files.gallery import file_stem, index_page
from pyforest._plots.canvas import picture_bytes
from pyforest._progress import progress_bar
from pyforest.thesis._cases import figure_numbers
from pyforest.thesis._figures import NUMBERS_IN_WORDS, figure
from pyforest.thesis._orchard import table_beside_printed

EXAMPLE = "pyforest figures\npyforest figures 1-13 1-21 --out pulses"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", metavar="NUMBER", help=f"any of {NUMBERS_IN_WORDS}")
    parser.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="made if need be; default: figures"
    )
    parser.add_argument("--force", action="store_true", help="replace files whose content differs")


def run(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.out
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(folder))
    figures = [figure(number) for number in dict.fromkeys(arguments.numbers or figure_numbers())]

    files = {}
    with progress_bar("figures") as advance:
        for done, result in enumerate(figures, start=1):
            picture = folder / f"{file_stem(result.number)}.png"
            files[picture] = picture_bytes(result.plot(), picture)
            columns = {name: result.data[name] for name in result.data.dtype.names}
            files[picture.with_suffix(".csv")] = as_csv(columns).encode()
            advance(done, len(figures))
    index = folder / "index.html"
    if not arguments.numbers:
        files[index] = index_page(figures, table_beside_printed()).encode()

    changed = {path: content for path, content in files.items() if not _holds(path, content)}
    folder.mkdir(parents=True, exist_ok=True)
    write_files(changed, overwrite=arguments.force)
    summary = f"{len(changed)} files written to {folder}, {len(files) - len(changed)} already up to date"
    print(f"{summary}; open {index}" if index in files else summary, file=sys.stderr)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
