"""Files of loss against depth and angle."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from pyforest._core.errors import FileFormatError
from pyforest._core.results import Tabular
from pyforest._core.units import METRES_PER_UNIT
from pyforest._core.validate import NON_NEGATIVE, FloatArray, Range, as_path
from pyforest._files.reading.reader import Dialect, find_body, load_table, valid_values
from pyforest._files.reading.selection import ANGLE_COLUMN, Quantity, request
from pyforest._files.reading.text import read_bytes
from pyforest._survey.field_log import is_field_log
from pyforest._survey.lookalikes import check_loss

_NOT_EXCESS = (
    "is not the excess loss over free space. From path loss, subtract 20 log10(4 pi distance / wavelength); "
    "from the level that the same link receives with no forest, subtract the received power, RSSI or RSRP. "
    "Put the result in a column named loss_db"
)
_FIELD_LOG = (
    "This looks like a field log: read_campaign reads those, and so does pyforest fit, given --frequency-ghz, "
    "--edge-m and, for a received level, --budget-db"
)
_OPEN_GROUND = dict.fromkeys(("distance", "length"), "may include open ground, so it may not be the depth of forest")
# Miles and inches in a file's notes are those of the journey and the trunks.
_DEPTH_UNITS = {unit: METRES_PER_UNIT[unit] for unit in ("m", "km", "cm", "mm", "ft", "yd")}
_LOSSES = Range(-998.0, 998.0, "between -998 and 998 dB")  # Loggers write -999 or 9999 for a missing value.

DEPTH_COLUMN = Quantity("depth", ("depth",), _DEPTH_UNITS, NON_NEGATIVE, doubtful=_OPEN_GROUND)
LOSS = Quantity("loss", ("loss",), {"dB": 1.0}, _LOSSES, refused={"path loss": _NOT_EXCESS, "power": _NOT_EXCESS})
WEIGHT = Quantity("weight", (), {}, NON_NEGATIVE)


class FieldLogError(FileFormatError):
    """The file is one for `read_campaign`."""


@dataclass(frozen=True, eq=False)
class Measurements(Tabular):
    """The rows of a file of measurements, in the file's order.

    Attributes
    ----------
    depth_m : numpy.ndarray
        Depth into the forest.
    loss_db : numpy.ndarray
        Loss in excess of free space.
    angle_deg : numpy.ndarray
        The antenna's angle from the source; zeros if the file has none.
    weight : numpy.ndarray or None
        The column that ``weight_column`` named.
    """

    depth_m: FloatArray
    loss_db: FloatArray
    angle_deg: FloatArray
    weight: FloatArray | None = None


def read_measurements(
    path: str | os.PathLike[str],
    *,
    depth_column: str | int | None = None,
    loss_column: str | int | None = None,
    angle_column: str | int | None = None,
    weight_column: str | int | None = None,
    depth_unit: str | None = None,
    angle_unit: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    skip_invalid: bool = False,
    marked_rows: str | None = None,
) -> Measurements:
    """Read depths, losses and angles from delimited text, JSON or an xlsx workbook.

    Most files need no option. Where one is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    path : str or os.PathLike
        The file.
    depth_column, loss_column, angle_column : str or int, optional
        A heading, or a column's number counted from 1. ``angle_column="none"`` reads no angles.
    weight_column : str or int, optional
        A column of weights for `fit`. None is read unless it is named.
    depth_unit : {"m", "km", "cm", "mm", "ft", "yd"}, optional
        The unit of a column whose heading gives none; metres by default.
    angle_unit : {"deg", "rad", "mrad"}, optional
        Likewise; degrees by default.
    delimiter : str, optional
        One character, ``"tab"``, or ``"space"`` for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then separate thousands.
    encoding : str, optional
        Any of Python's encodings. UTF-8, UTF-16 and Windows-1252 are recognised without it.
    sheet : str or int, optional
        A worksheet's title, or its tab's number counted from 1. In JSON, the key of a list of records.
    header_line : int, optional
        The line that names the columns, counted from 1. All above it is ignored.
    skip_invalid : bool
        Leave out rows with a missing or unreadable value, with a warning that counts them.
    marked_rows : {"read", "skip"}, optional
        What to do with lines that fit the table but start with a comment mark. By default they are reported.

    Raises
    ------
    FileFormatError
        If the content is unreadable or ambiguous, or holds path loss or received power in place of loss.
    LimitError
        If the file is past 20 MB or 100,000 rows.

    Warns
    -----
    ValidityWarning
        If lines that could be data are left out, or the losses look like received level, path loss or counts.
    """
    path = as_path(path)
    dialect = Dialect(delimiter, decimal, encoding, sheet, header_line, skip_invalid, marked_rows)
    requests = [
        request(DEPTH_COLUMN, depth_column, depth_unit),
        request(LOSS, loss_column),
        request(ANGLE_COLUMN, angle_column, angle_unit, required=False),
        request(WEIGHT, weight_column, required=False),
    ]
    content = read_bytes(path)
    try:
        body = find_body(load_table(content, path, dialect), requests, dialect)
    except FileFormatError as error:
        if is_field_log(content, path, dialect):
            raise FieldLogError(f"{error}. {_FIELD_LOG}") from None
        raise
    found = valid_values(body, dialect)
    angle_deg = found.get("angle", np.zeros_like(found["depth"]))
    check_loss(body, found["depth"], found["loss"], angle_deg)
    return Measurements(found["depth"], found["loss"], angle_deg, found.get("weight"))
