import math
from pathlib import Path

import numpy as np
import pytest

from pyforest import FileFormatError, LimitError
from pyforest.thesis._files import read_eigenvalues, read_name, read_scan, read_start
from pyforest.thesis._list_directed import indexed_record, record, values_in


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "FILE.DAT").write_bytes(text.encode(encoding))
        return tmp_path / "FILE.DAT"

    return write


def numbers(text):
    return [value.number for value in values_in(text, Path("FILE.DAT"))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" 1.5D+02, -.25d-1\n3.\t4Q0 +5e0,", [150, -0.025, 3, 4, 5]),
        ("0.15-102 0.5+100", [0.15e-102, 0.5e100]),
        ("(1.0,-2D0) ( 3 ,\n 4 ),(Infinity,0)", [1 - 2j, 3 + 4j, complex(math.inf, 0)]),
        ("2*0.5 2*(1,2)", [0.5, 0.5, 1 + 2j, 1 + 2j]),
        ("1 2 / the rest\n! a remark\n\u22123", [1, 2, -3]),
    ],
)
def test_list_directed_forms(text, expected):
    assert numbers(text) == expected


@pytest.mark.parametrize("text", ["1,,2", "3*", "0*1", "NaN", "(1,2", "(1 2)", "1.2.3", "1D", "2024-06", "1_0"])
def test_what_is_no_value_is_refused_with_its_line(text):
    with pytest.raises(FileFormatError, match="FILE.DAT, line 3"):
        numbers(f"\n7\n{text}")


def test_a_record_keeps_every_bit():
    values = [0.1, -1 / 3, 5e-324, 1.7e308, -math.inf, complex(math.inf, 0), complex(math.pi, -1e-200)]
    assert numbers(record(*values)) == values
    assert record(0.5, 1 - 2j) == " 5.0000000000000000D-01 (1.0000000000000000D+00,-2.0000000000000000D+00)\n"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (3.45, "  2 0.345000000000000E+01\n"),
        (-0.0123, "  2-0.123000000000000E-01\n"),
        (0.0, "  2 0.000000000000000E+00\n"),
        (1e-120, "  2 0.100000000000000-119\n"),
    ],
)
def test_the_log_format_is_i3_e22_15(value, expected):
    assert indexed_record(2, value) == expected


@pytest.mark.parametrize(
    "text",
    [
        "(0.5,0) (Infinity,0)\n(0.25,-1D-3)\n(1,2)\n",
        "harmonic,mode,real,imaginary\n0,1,0.5,0\n0,2,inf,0\n1,1,0.25,-0.001\n1,2,1,2\n",
        "Mode;Harmonic;Real;Imaginary\n1;0;0,5;0\n1;1;0,25;-0,001\n2;0;inf;0\n2;1;1;2\n",
    ],
)
def test_eigenvalues_in_either_form(file, text):
    roots = read_eigenvalues(file(text, "utf-16"), harmonics=2, n=3)
    assert roots.tolist() == [[0.5, complex(math.inf, 0)], [0.25 - 0.001j, 1 + 2j]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3*(1,0)", "need 4 eigenvalues, but there are only 3"),
        ("999999999*(1,0)", "there are more"),
        ("(1,0)\n2.0\n", "line 2: 2.0 is not a complex pair"),
        ("1 2\n3 4\n", "neither complex pairs nor the columns"),
        ("harmonic,mode,real,imaginary\n0,1,nan,0\n", "line 2: .*not a number; pyforest eigen"),
    ],
)
def test_bad_eigenvalue_files(file, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_eigenvalues(file(text), harmonics=2, n=3)


@pytest.mark.parametrize(
    "text",
    [
        " -1.5D0 -2.05D+01\n 2*0\n 9.0, -40.\n",
        "-1,5;-20,5\r\n0;0\r\n9;-40\r\n",
        "-1,5 -20,5\n0 0\n9 -40\n",
        "Scan of the orchard\n-1.5 -20.5\n0 0\n9 -40\n",
        "# power angle\n-20.5 -1.5\n0 0\n-40 9\n",
        "run,Received power (dB),Angle (°)\n1,-20.5,-1.5\n1,0,0\n1,-40,9\n",
        f"angle_rad,power_db\n{-math.pi / 120},-20.5\n0,0\n{math.pi / 20},-40\n",
    ],
)
def test_scans(file, text):
    angle, power_db = read_scan(file(text))
    assert angle == pytest.approx(np.array([-1.5, 0, 9]) * math.pi / 180)
    assert power_db.tolist() == [-20.5, 0, -40]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 -20\n2\n3 -22\n", "line 2"),
        ("1 -20\n200 -22\n", "line 2: .*between -180 and 180"),
        ("1 -20 7\n2 -21 7\n", "no header.*--angle-column.*--power-column"),
        ("angle,loss_db\n1,20\n", "changing its sign"),
        ("angle,power_dbm\n1,-80\n", "is in dBm"),
    ],
)
def test_bad_scans(file, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_scan(file(text))


@pytest.mark.parametrize("header", ["", "Run 7\nangle power\n"])
def test_a_scan_has_a_limit(file, header):
    assert len(read_scan(file(header + "1 -20\n" * 10_000))[0]) == 10_000
    with pytest.raises(LimitError, match="10,000"):
        read_scan(file(header + "1 -20\n" * 10_001))


def test_start_values(file):
    start, deviations = read_start(file("5.0D0, 2.5\n2*0.5\n0.25 0.125\n"))
    assert (start.tolist(), deviations.tolist()) == ([5, 0.5, 0.25], [2.5, 0.5, 0.125])
    with pytest.raises(FileFormatError, match="three lines"):
        read_start(file("5 0.5 0.5\n2.5 0.5 0.5\n"))


def test_a_name_file_names_a_file_beside_it(file, tmp_path):
    assert read_name(file("EIG95.DAT           \r\n")) == tmp_path / "EIG95.DAT"


@pytest.mark.parametrize("text", ["", "..", "../other", "/tmp/other", "one\ntwo"])
def test_a_name_file_names_nothing_elsewhere(file, text):
    with pytest.raises(FileFormatError, match="one file name"):
        read_name(file(text))
