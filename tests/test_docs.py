"""Runs the `python` and `sh` blocks of each page in order, and compares any `output` block that follows one."""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from pyforest import ValidityWarning
from pyforest._cli import main

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+\.?\d*")
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if EXAMPLE.search(page.read_text())]
# Starting Python takes longer than most examples, so the shell hands each plain `pyforest` command to this process.
HAND_OVER = """
exec 9>&1
start=$PWD
pyforest() {
  if [[ $PWD != "$start" || ! /dev/fd/1 -ef /dev/fd/9 ]]; then command pyforest "$@"; return; fi
  local IFS=$'\\t' status
  echo "$*" >&"$COMMANDS"
  read -r status
  return "$status"
}
function ./run { pyforest "$@"; }
"""


def run_in_shell(code):
    reading, writing = os.pipe()
    words = ["bash", "-euo", "pipefail", "-c", f"COMMANDS={writing}{HAND_OVER}{code}"]
    with os.fdopen(reading) as commands, subprocess.Popen(words, stdin=subprocess.PIPE, pass_fds=[writing]) as shell:
        os.close(writing)
        for line in commands:
            try:
                status = main(line.rstrip("\n").split("\t"))
            except SystemExit as stop:
                status = stop.code
            sys.stdout.flush()
            os.write(shell.stdin.fileno(), b"%d\n" % status)
    assert shell.returncode == 0, code


def numbers(text):
    return [float(number) for number in NUMBER.findall(text)]


LONG = "calibration.md", "places.md"


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.long] * (page.name in LONG)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_the_examples(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    warnings.simplefilter("ignore", ValidityWarning)
    namespace, variables = {}, ""
    for example in EXAMPLE.finditer(page.read_text()):
        language, code, expected = example.groups()
        if language == "python":
            exec(code, namespace)
        else:
            run_in_shell(variables + code)
            variables += "".join(re.findall(r"(?m)^[A-Z]+=.*\n", code))
        printed = capfd.readouterr().out
        if expected is not None:
            # The last digit of a fit's interval can differ between machines.
            assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", expected).split()
            assert numbers(printed) == pytest.approx(numbers(expected), rel=2e-3)
