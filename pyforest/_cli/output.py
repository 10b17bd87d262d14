"""Where a command's results go: standard output or files, in the format asked for."""

from __future__ import annotations

import argparse
import io
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pyforest._cli.options import Options
from pyforest._core.progress import clear_progress
from pyforest._files.writing.atomic import check_targets, write_files
from pyforest._files.writing.columns import Columns, as_csv, as_json, as_table, as_workbook
from pyforest._plots.canvas import picture_bytes, picture_format

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WRITERS = {"table": as_table, "csv": as_csv, "json": as_json}
_USUAL_FORMAT = "a table on a terminal, otherwise CSV, or JSON for a .json file"
REPORT_FORMATS = ("report", "csv", "json")
STANDARD_OUTPUT = Path("-")
_INPUT_OPTIONS = ("file", "forest", "start_file")
_NOT_TEXT = re.compile(
    r"\.(xls.?|ods|parquet|feather|mat|np[yz]|nc|h5|hdf5?|pkl|pickle|zip|gz|pdf|png|jpe?g|svg|tiff?)"
)


def add_output_arguments(
    parser: argparse.ArgumentParser, formats: tuple[str, ...] = tuple(_WRITERS), default: str = _USUAL_FORMAT
) -> Options:
    """Add --format, --out, --plot and --force."""
    add = Options(parser, "output")
    add("--format", f"default: {default}", choices=formats)
    add("--out", "a text file or .xlsx; default: -, standard output", "FILE", type=_file_or_standard_output)
    add("--plot", "draw a picture: .png, .svg, .pdf or .jpg", "FILE")
    add.switch("--force", "replace files that exist")
    return add


def check_outputs(arguments: argparse.Namespace, *others: Path | None, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a bad output name before the work starts. `inputs` are any beyond those that options name directly."""
    if arguments.plot is not None:
        picture_format(arguments.plot)
    texts = [path for path in (arguments.out, *others) if path is not None]
    for path in texts:
        is_workbook = path is arguments.out and chosen_format(arguments) == "xlsx"
        if path == STANDARD_OUTPUT:
            raise ValueError("only --out takes - for standard output; give the other outputs file names")
        if _NOT_TEXT.fullmatch(path.suffix.lower()) and not is_workbook:
            raise ValueError(f"{path} would hold text, which its name belies; end the name in .csv, .json or .txt")
    named = (getattr(arguments, name, None) for name in _INPUT_OPTIONS)
    check_paths(arguments, [*texts, *filter(None, [arguments.plot])], [*inputs, *named])


def check_paths(arguments: argparse.Namespace, outputs: list[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse those that are inputs, or that `write_outputs` would refuse."""
    check_not_inputs(outputs, inputs)
    check_targets(outputs, overwrite=arguments.force)


def write_outputs(arguments: argparse.Namespace, files: Mapping[Path, bytes]) -> None:
    """All of them, or none."""
    clear_progress(for_good=True)
    write_files(files, overwrite=arguments.force)


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that the command reads, under any of its names."""
    for output, source in itertools.product(outputs, filter(None, inputs)):
        if output.is_file() and source.is_file() and output.samefile(source):
            raise ValueError(
                f"{output} is an input of this command, which --force does not replace; choose another name"
            )


def _file_or_standard_output(text: str) -> Path | None:
    return None if text == "-" else Path(text)


def chosen_format(arguments: argparse.Namespace) -> str:
    """What --format says, or else what suits the destination."""
    if arguments.out is not None and arguments.out.suffix.lower() == ".xlsx" and arguments.format in (None, "csv"):
        return "xlsx"
    if arguments.format:
        return str(arguments.format)
    if arguments.out is not None:
        return "json" if arguments.out.suffix.lower() == ".json" else "csv"
    return "table" if sys.stdout.isatty() else "csv"


def wants_report(arguments: argparse.Namespace) -> bool:
    """For a command whose default is a report in words."""
    by_name = arguments.out is not None and arguments.out.suffix.lower() in (".csv", ".json", ".xlsx")
    return arguments.format == "report" or (arguments.format is None and not by_name)


def deliver(
    arguments: argparse.Namespace,
    result: Columns | str,
    draw: Callable[[], Figure] | None = None,
    others: Mapping[Path, bytes] | None = None,
) -> None:
    """Write the result, its picture if one was asked for, and any other files: all of them or none."""
    files, form, text = dict(others or {}), chosen_format(arguments), ""
    if form == "xlsx" and not isinstance(result, str):
        files[arguments.out] = as_workbook(result)
    else:
        text = result if isinstance(result, str) else _WRITERS[form](result)
    if arguments.plot is not None and draw is not None:
        files[arguments.plot] = picture_bytes(draw(), arguments.plot)
    if arguments.out is not None:
        files.setdefault(arguments.out, text.encode())
    write_outputs(arguments, files)
    if not isinstance(result, str):  # A report says this itself.
        sys.stderr.writelines(f"{sentence}\n" for sentence in getattr(arguments, "assumed", ()))
    if arguments.out is None:
        _write_out(text)


def print_report(lines: Iterable[str]) -> None:
    """A console may lack a name's letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding))


def _write_out(text: str) -> None:
    """Unbuffered text output would pass over a short write, as on a full disk."""
    if not isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        sys.stdout.write(text)
        return
    with open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False) as buffered:
        buffered.write(text)
