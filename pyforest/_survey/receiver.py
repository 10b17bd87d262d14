"""What the user says of the radio that wrote a field log."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pyforest._core.plausible import BUDGET
from pyforest._core.validate import Range, flag, one_of, optional_scalar
from pyforest._files.reading.headings import READINGS

BYTE, MINUS_LEVEL = "byte", "minus-level"
LEVEL_KINDS = (*READINGS, BYTE, MINUS_LEVEL)
NO_LEVEL = ("lost", "skip")

_BUDGET = replace(BUDGET, low=-200.0, wording="the transmit power in dBm plus both gains, between -200 and 200")
_FLOOR = Range(-math.inf, 0.0, "negative, or -inf for none")
_FLOOR_LOSS = Range(0.0, math.inf, "positive, or inf for none")


@dataclass(frozen=True)
class Receiver:
    """The fields are options of `read_campaign`."""

    budget_db: float | None
    level_kind: str | None
    add_snr: bool | None
    floor_dbm: float | None
    floor_loss_db: float | None
    no_level: str | None

    def __post_init__(self) -> None:
        for name, allowed in (("budget_db", _BUDGET), ("floor_dbm", _FLOOR), ("floor_loss_db", _FLOOR_LOSS)):
            vars(self)[name] = optional_scalar(name, vars(self)[name], allowed)
        for name, choices in (("level_kind", LEVEL_KINDS), ("no_level", NO_LEVEL)):
            if vars(self)[name] is not None:
                one_of(name, vars(self)[name], choices)
        if self.add_snr is not None:
            vars(self)["add_snr"] = flag("add_snr", self.add_snr)
        if self.floor_dbm is not None and self.floor_loss_db is not None:
            raise ValueError("give the floor once: floor_dbm for received levels, or floor_loss_db")
