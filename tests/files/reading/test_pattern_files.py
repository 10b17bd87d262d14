"""Antenna patterns as makers and users write them."""

import re

import numpy as np
import pytest
from patterns import WRITERS, panel_db, write_ant, write_msi, write_splat
from reference import DATA

from pyforest import Antenna, FileFormatError, Scene, ValidityWarning

HERE = np.array([0, 0, 500.0])


def read(path, **options):
    return Antenna.from_file(path, HERE, **options)


def loss_db(antenna, right_deg, up_deg):
    right, up = np.radians([right_deg, up_deg])
    other = Antenna(HERE + 100 * np.array([np.sin(right) * np.cos(up), np.cos(right) * np.cos(up), np.sin(up)]))
    return Scene([]).link(antenna, other, frequency_ghz=1, diffraction=False).loss_db


def edited(tmp_path, name, old, new, count=0):
    path = WRITERS[name](tmp_path / name)
    text, changes = re.subn(old, new, path.read_text(), count=count, flags=re.MULTILINE)
    assert changes
    path.write_bytes(text.encode())
    return path


def test_a_sector_with_its_gain_in_dbd():
    sector = read(DATA / "patterns" / "sector_dbd.msi")
    assert sector.gain_dbi == pytest.approx(15)
    assert (sector.beamwidth_deg, sector.vertical_beamwidth_deg) == pytest.approx((65, 10), abs=0.15)
    found = [loss_db(sector, *aim) for aim in ((10, -4), (42.5, -4), (-22.5, -4), (10, 1), (42.5, -9), (180, 50))]
    assert found == pytest.approx([0, 3, 3, 3, 6, 25], abs=0.02)


def test_angles_from_the_zenith_are_named_and_the_option_settles_it():
    path = DATA / "patterns" / "omni_zero_is_up.msi"
    with pytest.warns(ValidityWarning, match="line 365: .* read from the zenith; zero_is_up=True"):
        assert read(path) == read(path, zero_is_up=True) != read(path, zero_is_up=False)
    assert [loss_db(read(path, zero_is_up=True), 200, up) for up in (0, 6)] == pytest.approx([0, 3], abs=0.01)


def test_so_are_angles_from_the_horizon_in_radio_mobile(tmp_path):
    path = write_ant(tmp_path / "a.ant")
    usual, levels = read(path), np.loadtxt(path)
    np.savetxt(path, np.r_[levels[:360], np.roll(levels[360:], -90)])
    with pytest.warns(ValidityWarning, match="line 361: .* straight up"):
        read(path)
    assert read(path, zero_is_up=False) == usual


@pytest.mark.parametrize(
    ("line", "expected"),
    [("GAIN 8", 10.15), ("Gain\t8,5 dBd", 10.65), ("GAIN 8dBi", 8), ("GAIN (dBi) -1.5", -1.5), ("GAIN ", None)],
)
def test_the_gain(tmp_path, line, expected):
    assert read(write_msi(tmp_path / "a.pln", header=line + "\n")).gain_dbi == pytest.approx(expected)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        (r"\A", "\ufeff\n\n"),
        (r"\.", ","),
        ("[ \t]|$", ";"),
        ("[ \t]|$", ","),
        (r"(\S+)", r'"\1"'),
        ("$", " # a"),
    ],
)
def test_other_ways_to_save_it(tmp_path, name, old, new):
    clean = read(WRITERS[name](tmp_path / name))
    assert read(edited(tmp_path, name, old, new)) == clean


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("panel.msi", r"^(\d+) ", r"\1 -"),
        ("panel.msi", "^(3[0-5][0-9]) ", lambda found: f"{int(found[1]) - 360} "),
        ("panel.msi", "^VERTICAL", "360 0.48\nVERTICAL"),
        ("panel.msi", "AL 360$", "AL"),
        ("panel.msi", r"\Z", "COMMENT the end\n"),
        ("panel.az", "$", " ; 5 rows a sector"),
    ],
)
def test_other_ways_to_write_it(tmp_path, name, old, new):
    clean = read(WRITERS[name](tmp_path / name))
    assert read(edited(tmp_path, name, old, new)) == clean


def test_uneven_steps(tmp_path):
    path = edited(tmp_path, "panel.msi", r"^(1\d|2\d|[4-9])[1-46-9] .*\n| 360$", "")
    assert loss_db(read(path), 62.5, -6) == pytest.approx(panel_db(62.5, -6), abs=0.05)


def test_a_field_of_zero(tmp_path):
    antenna = read(edited(tmp_path, "panel.az", r"^(1[5-9]\d)\t.*", r"\1 0"))
    assert [loss_db(antenna, 170, -4), loss_db(antenna, 10, -4)] == pytest.approx([80, 0], abs=0.01)


def test_splat_mirrors_the_beam_above_its_last_elevation(tmp_path):
    path, down = write_splat(tmp_path / "yagi.el"), np.arange(-10, 91)
    np.savetxt(path, np.c_[down, 0.1 ** (0.6 * ((down - 3) / 50) ** 2)], header="0 0", comments="")
    assert loss_db(read(path), 10, 47) == pytest.approx(12, abs=0.05)


@pytest.mark.parametrize("count", [540, 541])
def test_radio_mobile_with_half_a_vertical_cut(tmp_path, count):
    path = write_ant(tmp_path / "a.ant")
    np.savetxt(path, np.loadtxt(path)[:count])
    assert loss_db(read(path), 30, -7) == pytest.approx(panel_db(30, -7), abs=0.05)


def test_a_missing_cut_is_named(tmp_path):
    write_splat(tmp_path / "a.az").with_suffix(".el").unlink()
    np.savetxt(tmp_path / "a.ant", np.loadtxt(write_ant(tmp_path / "a.ant"))[:360])
    for name, cause in (("a.az", r"a\.el is not beside it"), ("a.ant", "no vertical cut")):
        with pytest.warns(ValidityWarning, match=cause):
            assert loss_db(read(tmp_path / name), 50, 40) == pytest.approx(3, abs=0.02)


def test_levels_that_never_come_near_0_are_named(tmp_path):
    path = edited(tmp_path, "panel.msi", r"^(\d+) (.*)", lambda found: f"{found[1]} {float(found[2]) + 15:.2f}")
    with pytest.warns(ValidityWarning, match="no level is within 15.0 dB of 0"):
        assert loss_db(read(path), 180, 0) == pytest.approx(30, abs=0.02)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("panel.msi", "^7 .*", "7 n/a", "line 11: expected an angle .* and a level in dB, got '7 n/a'"),
        ("panel.msi", "^7 .*", "nan nan", "line 11: expected"),
        ("panel.msi", "^7 .*", "7", "line 11: expected"),
        ("panel.msi", "^7 .*", "7 1 2", "line 11: expected"),
        ("panel.msi", "^7 .*", "7 -9", "line 11: -9 dB differs in sign"),
        ("panel.msi", "^7 .*", "6 9", "line 11: the angle 6 has another level on line 10"),
        ("panel.msi", "^7 .*\n", "", "line 3: HORIZONTAL announces 360 rows, but 359 follow"),
        ("panel.msi", r"^VERT[\s\S]*", "", "line 363: the file ends with no VERTICAL cut"),
        ("panel.msi", "^VERTICAL", "HORIZONTAL", "line 364: this is a second HORIZONTAL"),
        ("panel.msi", "15 dBi", "high", "line 2: expected one gain"),
        ("panel.msi", r"[\s\S]*", "a b\n1 2\n", "line 1: this is not a pattern in a known format"),
        ("panel.ant", r"\A.*", "3", "line 1: expected a gain in dB of at most 0"),
        ("panel.ant", r"\A.*\n", "", "line 719: the file ends after 719 values"),
        ("panel.ant", r"[\s\S]*", "\n", "the file is empty"),
        ("panel.az", r"\A.*\n", "", "line 1: expected an angle"),
        ("panel.az", r"^7\t.*", "7 -3", "line 9: expected .* a field ratio from 0 to 1"),
        ("panel.az", r"^300[\s\S]*", "", "line 301: the angles run from 0 to 299"),
        ("panel.el", r"\A.*\n", "", "line 131: the elevations run from -9.5 to 90"),
        ("panel.el", r"^50[\s\S]*", "", "line 91: the elevations run from -10 to 49"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, name, old, new, message):
    with pytest.raises(FileFormatError, match=f"{name}[,:] {message}"):
        read(edited(tmp_path, name, old, new, count=1))


def test_an_option_that_cannot_apply_is_refused(tmp_path):
    with pytest.raises(ValueError, match="zero_is_up is for MSI and Radio Mobile"):
        read(write_splat(tmp_path / "a.az"), zero_is_up=True)
