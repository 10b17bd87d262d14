"""The derived types that cross into Fortran are declared alike on both sides."""

import re
from pathlib import Path

import numpy as np
import pytest

import pyforest
from pyforest._native.layout import TYPES, table

SOURCE = "\n".join(path.read_text() for path in (Path(__file__).parents[2] / "fortran").glob("*/*.[fF]90"))
DECLARED = dict(re.findall(r"type, bind\(c\) :: (\w+)\n(.*?)end type", SOURCE, re.DOTALL))
KINDS = {"real(dp)": "f8", "integer(c_int)": "i4", "logical(c_bool)": "?", "type(c_ptr)": "uintp"}
CONSTANTS = {name: int(value) for name, value in re.findall(r"integer, parameter :: (\w+) = (\d+)  !!", SOURCE)}


def fortran_dtype(name):
    fields = []
    for line in DECLARED[name].splitlines():
        kind, _, names = (part.strip() for part in line.partition("!")[0].partition("::"))
        for field, bounds in re.findall(r"(\w+)(?:\((.*?)\))?(?: = [\w.]+)?(?:, |$)", names):
            low, high = (eval(bound, CONSTANTS) for bound in ("1", *bounds.split(":"))[-2:]) if bounds else (0, 0)
            fields.append((field, KINDS.get(kind) or fortran_dtype(kind[5:-1]), (high - low + 1,) * bool(bounds)))
    return np.dtype(fields, align=True)


def described(dtype):
    """Python's names end in their units."""
    if dtype.names is None:
        return dtype.shape, described(dtype.base) if dtype.shape else dtype.str
    return [(re.sub(r"(_s)?(_per)?_m$", "", n), dtype.fields[n][1], described(dtype[n])) for n in dtype.names]


@pytest.mark.parametrize("name", sorted(DECLARED.keys() - {"array"} | TYPES.keys()))
def test_both_sides_give_a_type_the_same_names_kinds_and_offsets(name):
    assert described(TYPES[name].dtype) == described(fortran_dtype(name))
    assert TYPES[name].dtype.itemsize == fortran_dtype(name).itemsize


def test_an_instance_gives_the_bytes_of_a_row_of_its_table():
    soil = pyforest.Soil(4, 0.25, 0.5)
    assert np.asarray(soil).tobytes() == table(pyforest.Soil, [4], 0.25, 0.5).tobytes() == np.r_[4, 0.25, 0.5].tobytes()


def test_a_kernel_is_never_lent_a_strided_array():
    with pytest.raises(TypeError, match="C-ordered"):
        np.asarray(TYPES["histograms"](1, 1, (1, 1), np.zeros(8)[::2], np.zeros((1, 1))))
