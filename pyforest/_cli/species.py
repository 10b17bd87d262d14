"""List the tabulated forests, with the model that each was fitted under and its source."""

from __future__ import annotations

import argparse
import sys

from pyforest._cli.options import Options
from pyforest._cli.output import add_output_arguments, check_outputs, deliver
from pyforest._files.writing.columns import Columns
from pyforest._forest.forest import FOREST_PARAMETERS
from pyforest._forest.species import PROVENANCE, entries_named, species_near, species_table
from pyforest._plots.links import draw_species

EXAMPLE = """\
pyforest species
pyforest species --frequency-ghz 28
pyforest species "london plane" --format json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = Options(parser)
    add("name", "one species; default: all of them", "NAME", nargs="*")
    add("--frequency-ghz", "only rows within a factor of 1.5 of this")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    entries = entries_named(" ".join(arguments.name)) if arguments.name else species_table()
    if arguments.frequency_ghz is not None:
        entries = [entry for entry in species_near(arguments.frequency_ghz) if entry in entries]
        if not entries:
            raise ValueError(f"no such row is within a factor of 1.5 of {arguments.frequency_ghz:g} GHz")
    fields = ("frequency_ghz", *FOREST_PARAMETERS, "model")
    columns: Columns = {
        "species": [entry.name for entry in entries],
        "in_leaf": [entry.in_leaf for entry in entries],
        **{name: [getattr(entry.forest, name) for entry in entries] for name in fields},
        "source": [entry.source for entry in entries],
    }
    deliver(arguments, columns, lambda: draw_species(entries))
    print(PROVENANCE, file=sys.stderr)
