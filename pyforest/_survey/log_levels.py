"""From the readings of a field log to path losses, and which of them mean "at least this"."""

from __future__ import annotations

import math

import numpy as np

from pyforest._core.validate import FloatArray
from pyforest._files.reading.body import INVALID_REMEDY
from pyforest._files.reading.headings import LEVEL, PATH_GAIN, PATH_LOSS, RSSI_RANK
from pyforest._files.reading.messages import option
from pyforest._survey.log import UNREADABLE, Log
from pyforest._survey.log_cells import LOST_PACKET
from pyforest._survey.receiver import BYTE, LEVEL_KINDS, MINUS_LEVEL, Receiver

_STRONGEST_DBM = 30.0
_WEAKEST_DBM = -200.0
_GREATEST_LOSS_DB = 400.0
_WRAPPED = (96, 127)  # -160 to -129 dBm
_NEAR_WRAP_DBM = -110.0
_CODES = (0, -999, 999, -9999, 9999, -32768, 32767, 65535, 2**31 - 1, -(2**31))
"""What loggers write for no reading."""
_ALL_LOST = "every packet was lost, so there is no level to read"
_SNR_REMEDY = (
    "RadioLib's SX127x driver, and so Meshtastic on those radios, has added a negative SNR already. "
    "Give add_snr=False (--no-add-snr) for such a log, or add_snr=True (--add-snr) for a raw RSSI"
)


def find_path_losses(log: Log, receiver: Receiver, kind: str | None, *, skip_invalid: bool) -> None:
    """Add "path_loss" and "at_least" to the log. `kind` is None if only the values can say what they are."""
    log["level"][np.isin(log["level"], _CODES)] = math.nan
    if receiver.no_level == "lost":
        log["level"][np.isnan(log["level"])] = LOST_PACKET
    remedy = f"give {option('no_level')} as 'lost' if they are lost packets, or as 'skip'"
    log.leave_out(np.isnan(log["level"]), "no level", None if receiver.no_level else remedy)
    column, read = log.columns["level"], np.isfinite(log["level"])
    subject = str(column.heading) if column.heading.text else f"column {column.index + 1}"
    if not read.any():
        raise log.fault(_ALL_LOST)
    if kind is None and np.median(log["level"][read]) > -20:
        raise log.fault(f"nothing says what {subject} holds; give {option('level_kind')} as one of {LEVEL_KINDS}")
    if kind is None:
        log.note(f"{subject} is taken as a received level in dBm", f"{option('level_kind')} says what it is")

    if kind in (PATH_LOSS, PATH_GAIN):
        what, loss = kind.replace("-", " "), log["level"] * (1 if kind == PATH_LOSS else -1)
        for name in ("budget_db", "floor_dbm", "add_snr"):
            if vars(receiver)[name] is not None and vars(receiver)[name] is not False:
                cause = f"{subject} is a {what}, so {option(name)} does not apply"
                raise log.fault(f"{cause}; leave it out, or see {option('level_kind')} and {option('floor_loss_db')}")
        wrong = (loss < 0) | (loss > _GREATEST_LOSS_DB)
    else:
        _make_dbm(log, kind, subject)
        if receiver.budget_db is None:
            cause = f"{subject} is a received level; to turn it into path loss, give {option('budget_db')}"
            raise log.fault(f"{cause}: the transmit power in dBm plus both antennas' gains, less cable losses")
        what, wrong = "received level", (log["level"] > _STRONGEST_DBM) | (log["level"] <= _WEAKEST_DBM)
        loss = receiver.budget_db - log["level"] - _added_snr(log, receiver.add_snr)
    log["path_loss"] = np.where(np.isfinite(log["level"]), loss, math.inf)
    if (wrong := wrong & np.isfinite(log["level"])).any():
        cause = f"{log['level'][wrong][0]:g} is not a {what} (see {option('level_kind')})"
        if not skip_invalid:
            raise log.fault(f"{cause}; {INVALID_REMEDY}", wrong)
        log.leave_out(wrong, UNREADABLE, cause)
    _check_settings(log, has_budget=receiver.budget_db is not None)
    _mark_floor(log, receiver)


def _make_dbm(log: Log, kind: str | None, subject: str) -> None:
    level, column = log["level"], log.columns["level"]
    read = np.isfinite(level)
    wrapped = (level >= _WRAPPED[0]) & (level <= _WRAPPED[1]) & (level == np.round(level))
    if kind == MINUS_LEVEL:
        level[read] *= -1
    elif kind == BYTE:
        level[level > 0] -= 256
    elif level[read].min() >= 0:
        kinds = f"{MINUS_LEVEL!r} if the minus was dropped, {BYTE!r} if 185 means -71, or {PATH_LOSS!r}"
        raise log.fault(f"{subject} is never negative, so it is not in dBm; give {option('level_kind')} as {kinds}")
    elif wrapped.any() and level[read].min() <= _NEAR_WRAP_DBM:  # Far from the wrap, 127 is no level at all.
        example, setting = f"{level[wrapped][0]:g} is {level[wrapped][0] - 256:g} dBm", option("level_kind")
        if column.heading.kinds.get(LEVEL, RSSI_RANK) == RSSI_RANK:
            text = f"{wrapped.sum():,} of the levels wrapped round a signed byte: {example}"
            log.note(text, f"{setting} as {BYTE!r} confirms that")
            level[wrapped] -= 256
        else:  # Only a packet radio's RSSI is a signed byte.
            log.leave_out(wrapped, "a code for an unknown level", f"give {setting} as {BYTE!r} if {example}")
    log["level"] += 30 * (column.unit == "dBW")


def _added_snr(log: Log, wanted: bool | None) -> FloatArray | float:
    """Below the noise, a LoRa radio's RSSI is that of the noise: section 5.5.5 of Semtech's SX1276 data sheet."""
    if wanted and "snr" not in log:
        raise log.fault(f"no column is known as the SNR; name it with {option('snr_column')}")
    if "snr" not in log or not (below := (log["snr"] < 0) & np.isfinite(log["level"])).any():
        return 0.0
    snr, level = log["snr"][below], log["level"][below]
    is_in_doubt = not wanted and log.columns["level"].heading.kinds.get(LEVEL) == RSSI_RANK
    if is_in_doubt and len(snr) >= 5 and np.ptp(snr) >= 3 and (slope := np.polyfit(snr, level, 1)[0]) > 0.6:
        raise log.fault(f"below the noise the level falls {slope:.2f} dB for each dB of SNR; {_SNR_REMEDY}")
    text = f"the SNR is added to {below.sum():,} of the levels, as LoRa needs below the noise"
    log.note(text, None if wanted else _SNR_REMEDY)
    return np.where(below, log["snr"], 0)


def _check_settings(log: Log, *, has_budget: bool) -> None:
    """One budget and one frequency hold for all rows. Hopping within a band is under 1 dB of free-space loss."""
    powers, bands = (log.arrays.get(role, np.zeros(0)) for role in ("tx_power", "frequency"))
    if has_budget and len(powers := np.unique(powers[np.isfinite(powers)])) > 1:
        text = f"the transmit power runs from {powers[0]:g} to {powers[-1]:g}, but one budget is used for all rows"
        log.note(text, f"choose one with {option('where')}")
    if len(bands := np.unique(bands[bands > 0])) and bands[-1] > 1.1 * bands[0]:
        log.note(f"the frequency runs from {bands[0]:g} to {bands[-1]:g}", f"choose one band with {option('where')}")


def _mark_floor(log: Log, receiver: Receiver) -> None:
    """A lost packet was weaker than the floor, and so than the weakest that arrived."""
    loss, budget_db, floor_db = log["path_loss"], receiver.budget_db, receiver.floor_loss_db
    if budget_db is not None and receiver.floor_dbm is not None:
        floor_db = budget_db - receiver.floor_dbm
    if (lost := np.isinf(loss)).all():
        raise log.fault(_ALL_LOST)
    values, counts = np.unique(loss[~lost], return_counts=True)
    setting, none = (option("floor_loss_db"), "inf") if budget_db is None else (option("floor_dbm"), "-inf (none)")
    weakest = f"{values[-1]:g} dB" if budget_db is None else f"{budget_db - values[-1]:g} dBm"
    # Readings pile up on the floor: too many for chance, and at several places.
    is_piled = len(values) >= 4 and counts[-1] >= max(5, 3 * counts[-4:-1].max())
    if floor_db is None and is_piled and len(np.unique(log.places()[loss == values[-1]], axis=0)) >= 3:
        floor_db, text = (
            values[-1],
            f"{counts[-1]:,} readings stop at {weakest}, which is taken as the receiver's floor",
        )
        log.note(text, f"{setting} gives the floor, or is {none} if there is none")
    if floor_db is None or math.isinf(floor_db):
        if lost.any():
            text = f"lost packets ({lost.sum():,}) count as weaker than the weakest reading, {weakest}"
            log.note(text, f"{setting} gives the receiver's floor" if floor_db is None else None)
        log["at_least"], log["path_loss"] = lost, np.minimum(loss, values[-1])
    elif (loss >= floor_db).all():
        raise log.fault(f"every reading is at or past the floor; check {setting}")
    else:
        log["at_least"], log["path_loss"] = loss >= floor_db, np.minimum(loss, floor_db)
