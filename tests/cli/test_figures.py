import re
from pathlib import Path

import numpy as np
import pytest

from pyforest import thesis
from pyforest._plots.canvas import picture_bytes


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.long
def test_all_of_them(command):
    outcome = command("figures")
    assert (outcome.status, outcome.out) == (0, "")
    folder = Path("figures")
    pictures = {path.read_bytes() for path in folder.glob("fig-*.png")}
    assert (len(pictures), len(list(folder.glob("fig-*.csv"))), len(names(folder))) == (37, 37, 75)
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)

    page = (folder / "index.html").read_text(encoding="utf-8")
    assert sorted([*re.findall(r'(?:src|href)="(fig-[^"]+)"', page), "index.html"]) == names(folder)
    assert "T' = 10, z' = 30, W = 0.95, α = 0.8" in page
    assert "<td>0.252 (0.24)</td>" in page

    assert command("figures", "1-13").status == 0
    assert (folder / "index.html").read_text(encoding="utf-8") == page


def test_picking_by_number_and_every_digit_in_the_data(command):
    assert command("figures", "1-13", "1-13", "--out", "a/b").status == 0
    assert names("a/b") == ["fig-1-13.csv", "fig-1-13.png", "index.html"]
    written = np.genfromtxt("a/b/fig-1-13.csv", delimiter=",", names=True)
    assert written.dtype.names == ("time", "coherent", "forward", "background", "total")
    assert written.tolist() == thesis.figure("1-13").data.tolist()


def test_a_second_run_leaves_files_alone_and_an_edited_one_needs_force(command):
    command("figures", "1-3")
    picture, data = Path("figures/fig-1-3.png"), Path("figures/fig-1-3.csv")
    before, original = picture.stat(), data.read_text()
    assert "0 files written to figures, 2 already up to date" in command("figures", "1-3").err

    data.write_text(original.replace("time", "mine"))
    refused = command("figures", "2-1", "1-3")
    assert refused.status == 1
    assert "fig-1-3.csv: File exists; use --force" in refused.err
    assert data.read_text().startswith("mine")
    assert names("figures") == [data.name, picture.name, "index.html"]

    assert command("figures", "1-3", "--force").status == 0
    assert data.read_text() == original
    assert (picture.stat().st_ino, picture.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["1-3", "2-5"], "got '2-5'"),
        (["--out", "taken"], "taken: Not a directory"),
        (["1-3", "--out", "taken/below"], "Not a directory"),
        (["1-3", "--overlay", "1-3", "taken"], "one of 2-10, 2-11, 2-12"),
        (["2-11", "--overlay", "2-10", "taken"], "not among the figures"),
        (["2-10", "--overlay", "2-10", "absent.csv"], "absent.csv: No such file"),
        (["2-10", "--overlay", "2-10", "taken"], "taken"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(command, words, message):
    Path("taken").write_text("mine")
    outcome = command("figures", *words)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert message in outcome.err
    assert names(".") == ["taken"]


@pytest.mark.parametrize("text", ["-5 -42\n0 -19\n", "power_db;angle_deg\n-42;-5\n-19;0\n"])
def test_an_overlay_reaches_its_own_picture_only(command, text):
    name = "_<b>$x^$.csv"
    Path(name).write_text(text)
    assert command("figures", "2-10", "2-11", "--overlay", "2-10", name).status == 0
    overlaid = thesis.figure("2-10").plot(np.radians([-5, 0]), [-42, -19], label=name)
    for number, expected in [("2-10", overlaid), ("2-11", thesis.figure("2-11").plot())]:
        path = Path(f"figures/fig-{number}.png")
        assert path.read_bytes() == picture_bytes(expected, path)
    assert "twice" in command("figures", *["--overlay", "2-10", name] * 2).err
