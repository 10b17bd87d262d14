"""The dissertation's power program: two periods of the pulse train received on axis, eq. (1-72).

CSV has the time, then linear powers relative to the mean with no forest, then the total in dB.
The 1989 form has the time and the total in dB. The peak is reported on standard error.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from pyforest import thesis
from pyforest._cli import programs
from pyforest._cli.options import Options
from pyforest._cli.output import check_outputs, deliver
from pyforest._core.validate import ComplexArray
from pyforest._plots.canvas import decibels
from pyforest._plots.pulse import draw_thesis_pulse
from pyforest.thesis._arguments import checked_theory, harmonic_frequencies
from pyforest.thesis._files import EIGENVALUE_NAME_FILE, OUTPUT_NAME_FILE, read_eigenvalues, read_name
from pyforest.thesis._records import PART_FILES, part_records, power_records

EXAMPLE = "pyforest power --period 2 --depth 30 --albedo 0.95 --alpha 0.8 --out pulse.csv --plot pulse.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    programs.add_program_arguments(add := Options(parser), thesis.pulse_power)
    source = add.one_of()
    source("--eigenvalues", "a file from pyforest eigen (default: compute them)", "FILE")
    meaning = f"as in 1989, read the file that {EIGENVALUE_NAME_FILE} in this folder names"
    source("--name-files", f"{meaning}, and write the one that {OUTPUT_NAME_FILE} names, with the parts", "FOLDER")
    meaning = f"write the coherent, narrow-lobe and background powers here, as {', '.join(PART_FILES)}"
    programs.add_program_output(parser)("--parts", meaning, "FOLDER")


def run(arguments: argparse.Namespace) -> None:
    programs.settle_output(arguments, OUTPUT_NAME_FILE)
    folder: Path | None = arguments.parts or arguments.name_files
    named = arguments.name_files
    source = arguments.eigenvalues if named is None else read_name(named / EIGENVALUE_NAME_FILE)
    inputs = [source, *programs.name_files(arguments)]
    check_outputs(arguments, *(folder / name for name in PART_FILES if folder), inputs=inputs)
    options = programs.program_options(arguments, thesis.pulse_power)
    pulse = thesis.pulse_power(**options, eigenvalues=_given_roots(arguments, source))

    powers = {name: getattr(pulse, name) for name in ("coherent", "forward", "background", "total")}
    total_db = decibels(pulse.total)
    columns = {"time": pulse.time, **powers, "total_db": total_db}
    deliver(
        arguments,
        power_records(pulse.time, pulse.total) if arguments.format == "1989" else columns,
        lambda: draw_thesis_pulse(pulse.time, powers, programs.case_title(arguments)),
        {folder / name: text.encode() for name, text in part_records(pulse).items()} if folder else None,
    )
    print(f"peak of the total: {total_db.max():.2f} dB", file=sys.stderr)


def _given_roots(arguments: argparse.Namespace, path: Path | None) -> ComplexArray | None:
    if path is None:
        return None
    harmonics = len(harmonic_frequencies(arguments.period, arguments.harmonics))
    return read_eigenvalues(path, harmonics=harmonics, n=checked_theory(arguments.n).n)
