"""Options that the commands of the dissertation's three programs share."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyforest._cli.options import Options
from pyforest._cli.output import add_output_arguments
from pyforest.thesis._capture import COSTS, SEARCHES
from pyforest.thesis._files import EIGENVALUE_NAME_FILE, OUTPUT_NAME_FILE, read_name


def terms(text: str) -> int | None:
    """A count of terms. argparse quotes this function's name in its errors."""
    return None if text == "all" else int(text)


# By the name of the Python argument, which also supplies the default.
_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "period": (float, "T", "the pulse period, in mean free times"),
    "depth": (float, "Z", "the depth, in mean free paths"),
    "albedo": (float, "W", "the share of extinction that is scattering, 0 to 1"),
    "alpha": (float, None, "the share of scattering in the forward lobe, 0 to 1"),
    "order": (int, "0|1", "the order of the narrow-lobe approximation"),
    "terms": (terms, None, "terms of the narrow-lobe series, or 'all' to converge"),
    "samples": (int, None, "samples over the two periods"),
    "lobe": (float, "RADIANS", "the scattering lobe's 1/e half-width"),
    "beam": (float, "RADIANS", "the antenna's 1/e half-width"),
    "harmonics": (int, None, "harmonics of the pulse train, counting the steady one"),
    "n": (int, None, "the odd number of intervals in the triangular basis"),
    "passes": (int, None, "passes of the search"),
    "candidates": (int, None, "draws for each parameter in a pass"),
    "shrink": (float, None, "the factor on the deviations after each pass"),
    "seed": (int, None, "the generator's first state, below 2**32"),
    "search": (str, None, "vary one parameter at a time, or all three"),
    "cost": (str, None, "the listing's cost, or the text's"),
}
_CHOICES = {"search": SEARCHES, "cost": COSTS}


def _parameters(program: Callable[..., object]) -> list[inspect.Parameter]:
    return [parameter for name, parameter in inspect.signature(program).parameters.items() if name in _OPTIONS]


def add_program_arguments(add: Options, program: Callable[..., object]) -> None:
    """Add an option for each plain argument of the program's function."""
    for parameter in _parameters(program):
        kind, value, meaning = _OPTIONS[parameter.name]
        usual = {"required": True} if parameter.default is parameter.empty else {"default": parameter.default}
        add(f"--{parameter.name}", meaning, value, type=kind, choices=_CHOICES.get(parameter.name), **usual)


def program_options(arguments: argparse.Namespace, program: Callable[..., object]) -> dict[str, Any]:
    """The values of those options, as keywords for the function."""
    return {parameter.name: getattr(arguments, parameter.name) for parameter in _parameters(program)}


def add_program_output(parser: argparse.ArgumentParser) -> Options:
    """Add the output options, with the 1989 form beside CSV."""
    return add_output_arguments(parser, ("csv", "1989"), "csv")


def settle_output(arguments: argparse.Namespace, name_file: str) -> None:
    """Fill in --format, and with --name-files take --out from the name file."""
    folder: Path | None = arguments.name_files
    if folder is not None:
        if arguments.out is not None:
            raise ValueError(f"--name-files takes the output's name from {name_file}, so leave out --out")
        arguments.out = read_name(folder / name_file)
    arguments.format = arguments.format or ("csv" if folder is None else "1989")


def name_files(arguments: argparse.Namespace) -> list[Path]:
    """The files that --name-files may read."""
    folder: Path | None = arguments.name_files
    return [folder / name for name in (EIGENVALUE_NAME_FILE, OUTPUT_NAME_FILE) if folder]


def case_title(arguments: argparse.Namespace) -> str:
    """The case in the dissertation's symbols."""
    symbols = {"period": "T'", "depth": "z'", "albedo": "W", "alpha": "α"}
    given = vars(arguments)
    return ", ".join(f"{symbol} = {given[name]:g}" for name, symbol in symbols.items() if name in given)
