"""Runs the `python` and `sh` blocks of each page in order, and compares any `output` block that follows one."""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from pyforest import ValidityWarning

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+\.?\d*")
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if EXAMPLE.search(page.read_text())]


def numbers(text):
    return [float(number) for number in NUMBER.findall(text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    warnings.simplefilter("ignore", ValidityWarning)
    namespace = {}
    for example in EXAMPLE.finditer(page.read_text()):
        language, code, expected = example.groups()
        if language == "python":
            exec(code, namespace)
        else:
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
        printed = capfd.readouterr().out
        if expected is not None:
            # The last digit of a fit's interval can differ between machines.
            assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", expected).split()
            assert numbers(printed) == pytest.approx(numbers(expected), rel=2e-3)
