"""Field logs: a received level or a path loss, against a distance or a position."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.errors import FileFormatError, LimitError, held_warnings, warn
from pyforest._core.units import FREQUENCY
from pyforest._core.validate import as_path, describe, optional_scalar
from pyforest._files.reading.header import find_header
from pyforest._files.reading.headings import LOG_KINDS, is_reading
from pyforest._files.reading.reader import Dialect
from pyforest._files.reading.selection import request
from pyforest._files.reading.text import read_bytes
from pyforest._survey.campaign import Campaign
from pyforest._survey.doubtful_rows import DOUBTFUL, screen_rows
from pyforest._survey.log import checked_where, log_table, read_log
from pyforest._survey.log_cells import QUANTITIES
from pyforest._survey.log_columns import LogColumns
from pyforest._survey.log_levels import find_path_losses
from pyforest._survey.log_places import checked_positions, choose_sender, find_distances, settle_distance_unit
from pyforest._survey.receiver import Receiver

_FIELDS = {"path_loss": "path_loss_db", "at_least": "at_least", "distance": "distance_m", "sender": "sender"}
_FIELDS |= {end + axis: f"{end}{axis}_deg" for end in ("", "tx_") for axis in ("latitude", "longitude")}
_FIELDS |= {end + axis: f"{end}{axis}_m" for end in ("", "tx_") for axis in "xy"}


def read_campaign(
    path: str | os.PathLike[str],
    *,
    budget_db: float | None = None,
    tx_position: ArrayLike | None = None,
    tx_position_m: ArrayLike | None = None,
    distance_unit: str | None = None,
    frequency_ghz: float | None = None,
    sender: str | None = None,
    level_kind: str | None = None,
    add_snr: bool | None = None,
    floor_dbm: float | None = None,
    floor_loss_db: float | None = None,
    no_level: str | None = None,
    level_column: str | int | None = None,
    snr_column: str | int | None = None,
    sender_column: str | int | None = None,
    distance_column: str | int | None = None,
    latitude_column: str | int | None = None,
    longitude_column: str | int | None = None,
    tx_latitude_column: str | int | None = None,
    tx_longitude_column: str | int | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    tx_x_column: str | int | None = None,
    tx_y_column: str | int | None = None,
    first_key: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    skip_invalid: bool = False,
    marked_rows: str | None = None,
    where: Mapping[str | int, Any] | None = None,
) -> Campaign:
    """Read path losses and places from a field log: delimited text, xlsx, JSON, or lines of ``key: value``.

    Where a file is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    path : str or os.PathLike
        The file.
    budget_db : float, optional
        The transmit power in dBm plus both antennas' gains, less cable losses. Received levels need it.
    tx_position, tx_position_m : pair of float, optional
        The fixed end of the link, as (latitude, longitude) or as projected (x, y). It replaces any that is logged.
    distance_unit : str, optional
        The unit of a distance whose heading gives none. By default it is metres, if the losses allow that.
    frequency_ghz : float, optional
        Sharpens that test of the unit, and the test for a loss under free space.
    sender : str, optional
        Keep only this sender's rows.
    level_kind : {"level", "path-loss", "path-gain", "byte", "minus-level"}, optional
        What the readings are, whatever the heading says. The last two are levels in which 185, or 71, means -71 dBm.
    add_snr : bool, optional
        Whether to add a negative SNR to the level, as LoRa needs. By default it is added to an RSSI, with a warning.
    floor_dbm, floor_loss_db : float, optional
        The weakest level, or the greatest path loss, that the receiver measures. Readings there or past it mean
        "at least this loss". By default a floor is taken where readings pile up. An infinite one is none.
    no_level : {"lost", "skip"}, optional
        What a row with a place and no reading is. By default it is left out, with a warning.
    level_column, snr_column, sender_column, distance_column : str or int, optional
        A heading, or a column's number counted from 1. All columns but the level can be ``"none"``.
    latitude_column, longitude_column, x_column, y_column : str or int, optional
        Likewise, for the end that moves.
    tx_latitude_column, tx_longitude_column, tx_x_column, tx_y_column : str or int, optional
        Likewise, for the fixed end.
    first_key : str, optional
        In a log of ``key: value``, the key that starts each record.
    delimiter, decimal, encoding, sheet, header_line, skip_invalid, marked_rows
        As in `read_measurements`.
    where : dict, optional
        Keep only the rows with these values, as in ``{"isPacket": 1}``. A key is a heading or a column's number,
        and a value may be a list. ``{"doubtful": False}`` leaves out the rows that are reported as doubtful.

    Raises
    ------
    FileFormatError
        If the content is unreadable or ambiguous.
    LimitError
        If the file is past 400 MB or 2,000,000 rows, or a workbook is past 60 MB unpacked.

    Warns
    -----
    ValidityWarning
        For doubtful rows, and for each kind of row that is left out or changed unasked.
    """
    given = {name.removesuffix("_column"): value for name, value in locals().items() if name.endswith("_column")}
    units = {"distance": distance_unit}
    asked = {r: request(QUANTITIES[r], label, units.get(r), required=r == "level") for r, label in given.items()}
    path, picks = as_path(path), checked_where(where)
    dialect = Dialect(delimiter, decimal, encoding, sheet, header_line, skip_invalid, marked_rows)
    receiver = Receiver(budget_db, level_kind, add_snr, floor_dbm, floor_loss_db, no_level)
    tx = checked_positions(tx_position, tx_position_m)
    frequency = optional_scalar("frequency_ghz", frequency_ghz, FREQUENCY)
    for name, text in (("sender", sender), ("first_key", first_key)):
        if text is not None and not isinstance(text, str):
            raise ValueError(f"{name} must be text, got {describe(text)}")

    with held_warnings() as doubts:  # A file that is refused gives no warnings.
        table = log_table(read_bytes(path, limits.LOG_BYTES), path, dialect, level_column, first_key)
        header = find_header(table, [name for name in given.values() if isinstance(name, str)], header_line, LOG_KINDS)
        columns = LogColumns(table, header, asked, receiver, tx)
        doubtful = picks.pop(DOUBTFUL, None)
        log = read_log(columns, dialect, picks)
        choose_sender(log, sender, is_placed=bool(tx))
        is_measured = find_distances(log, tx, is_unit_known=columns.is_unit_known)
        find_path_losses(log, receiver, columns.level_kind, skip_invalid=skip_invalid)
        if "distance" in log and not is_measured and not columns.is_unit_known:
            settle_distance_unit(log, frequency)
        screen_rows(log, frequency, doubtful)
    for message in doubts:
        warn(message)
    arrays = {name: log[role] for role, name in _FIELDS.items() if role in log}
    return Campaign._of(arrays, log.left_out, tuple(log.notes))


def is_field_log(content: bytes, path: Path, dialect: Dialect) -> bool:
    """Whether a file's headings name a received level or a path loss, and no excess loss."""
    try:
        with held_warnings():
            header = find_header(log_table(content, path, dialect), (), dialect.header_line, LOG_KINDS)
    except (FileFormatError, LimitError):
        return False
    headings = header.headings if header else []
    return any(is_reading(h.text) for h in headings) and not any("loss" in h.kinds for h in headings)
