"""The dissertation's eigenvalue program: the roots of eq. (1-52) at each harmonic of a pulse train.

CSV has the columns harmonic, mode, real and imaginary. The 1989 form has one complex pair a line.
`pyforest power --eigenvalues` reads either.
"""

from __future__ import annotations

import argparse

import numpy as np
from numpy.typing import ArrayLike

from pyforest import thesis
from pyforest._cli import programs
from pyforest._cli.options import Options
from pyforest._cli.output import check_outputs, deliver
from pyforest._core.validate import ComplexArray
from pyforest._files.writing.columns import Columns
from pyforest._plots.eigenvalues import draw_eigenvalues
from pyforest.thesis._files import EIGENVALUE_COLUMNS, EIGENVALUE_NAME_FILE
from pyforest.thesis._records import eigenvalue_records

EXAMPLE = "pyforest eigen --period 2 --albedo 0.95 --alpha 0.8 --out roots.csv --plot roots.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_program_arguments(Options(parser), thesis.eigenvalues)
    meaning = f"as in 1989, write to the file that {EIGENVALUE_NAME_FILE} in this folder names"
    programs.add_program_output(parser)("--name-files", meaning, "FOLDER")


def run(arguments: argparse.Namespace) -> None:
    programs.settle_output(arguments, EIGENVALUE_NAME_FILE)
    check_outputs(arguments, inputs=programs.name_files(arguments))
    roots = thesis.eigenvalues(**programs.program_options(arguments, thesis.eigenvalues))
    result = eigenvalue_records(roots) if arguments.format == "1989" else _columns(roots)
    deliver(arguments, result, lambda: draw_eigenvalues(roots, programs.case_title(arguments)))


def _columns(roots: ComplexArray) -> Columns:
    harmonic, mode = np.indices(roots.shape)
    columns: list[ArrayLike] = [harmonic, mode + 1, roots.real, roots.imag]
    return {name: np.ravel(column) for name, column in zip(EIGENVALUE_COLUMNS, columns, strict=True)}
