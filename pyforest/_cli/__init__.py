"""The ``pyforest`` command.

Each subcommand is the module of its name, with a docstring, an `EXAMPLE`, `add_arguments` and `run`.
One with many options also has a short `USAGE`.
"""

from __future__ import annotations

import argparse
import errno
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import pyforest
from pyforest import _native
from pyforest._core.progress import activity, clear_progress

_GROUPS = {
    "the 1989 dissertation": {
        "eigen": "its eigenvalue program",
        "power": "its pulse power program",
        "capture": "its capturing technique",
        "figures": "its computed figures",
        "verify": "compare this installation with the golden results",
    },
    "links and maps over real ground": {
        "terrain": "download the terrain and the trees about a place",
        "link": "whether a link works, how tall its mast must be, and its channel",
        "links": "which of many places are served, or which masts of a mesh hear each other",
        "coverage": "a map of the loss, from files of terrain and trees",
        "calibrate": "fit a site to a field log, and score it on held-out ground",
    },
    "a uniform slab of forest": {
        "loss": "loss against depth",
        "scan": "loss against the antenna's angle",
        "pulse": "the shape of a received pulse",
        "channel": "delay spread, coherence bandwidth and taps",
        "fit": "forest parameters from a file of measurements",
        "species": "the tabulated forests",
    },
}
COMMANDS = {name: summary for group in _GROUPS.values() for name, summary in group.items()}

_USAGE_ERROR, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e-3 and -30:30:5 are values, not options.

    def _print_message(self, message: str, file: Any = None) -> None:
        """Unlike argparse's own, this lets a failed write be reported."""
        stream = file or sys.stderr
        stream.write(message)
        stream.flush()

    def error(self, message: str) -> NoReturn:
        self.exit(_USAGE_ERROR, _one_line(f"{self.prog}: error: {message} (see {self.prog} --help)"))


def _parser(chosen: str | None) -> _Parser:
    listing = "".join(
        f"\n\n{title}:" + "".join(f"\n  {name:<11}{summary}" for name, summary in group.items())
        for title, group in _GROUPS.items()
    )
    parser = _Parser(
        prog="pyforest",
        description=f"How radio waves cross a forest.{listing}",
        epilog='example:\n  pyforest loss --species "london plane" --frequency-ghz 37 --beamwidth-deg 18 --depth-m 40',
    )
    version = f"pyforest {pyforest.__version__} ({_native.LEVEL} kernels)"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True, help="one of those above")
    for name in COMMANDS:
        if name != chosen:
            commands.add_parser(name)
            continue
        module = importlib.import_module(f"{__name__}.{name}")
        example = "".join(f"\n  {line}" for line in module.EXAMPLE.splitlines())
        usage = getattr(module, "USAGE", None)
        command = commands.add_parser(name, usage=usage, description=module.__doc__, epilog=f"example:{example}")
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Any failure is one line on standard error."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "It is closed")
        arguments = _parser(words[0] if words else None).parse_args(words)
        with warnings.catch_warnings(), activity(arguments.command):
            warnings.simplefilter("default", pyforest.ValidityWarning)
            warnings.showwarning = lambda message, *_, **__: _report(f"warning: {message}")
            status: int = arguments.run(arguments) or 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        _report("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return _CLOSED_PIPE
    except OSError as error:
        if error.filename is None:
            _drop_output()
        hint = "; use --force to replace it" if isinstance(error, FileExistsError) else ""
        _report(f"error: {error.filename or 'standard output'}: {error.strerror or error}{hint}")
    except (ValueError, ImportError) as error:
        _report(f"error: {error}")
    except MemoryError:
        _report("error: there is not enough memory for a request of this size")
    else:
        return status
    return 1


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text) + "\n"


def _report(message: str) -> None:
    clear_progress()
    sys.stderr.write(_one_line(f"pyforest: {message}"))


def _drop_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
