"""Decides which columns of a field log hold the reading, the place and the radios' names."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from pyforest._core.errors import FileFormatError
from pyforest._core.units import METRES_PER_UNIT
from pyforest._files.reading.header import Header
from pyforest._files.reading.headings import GUESS, LEVEL, PATH_GAIN, PATH_LOSS, READINGS, RSSI_RANK, unit_named
from pyforest._files.reading.messages import option, warn_unused
from pyforest._files.reading.numerals import is_number, split_unit
from pyforest._files.reading.selection import NO_COLUMN, Column, Request, Selection, listed
from pyforest._files.reading.table import Table
from pyforest._survey.log_cells import GEOGRAPHIC, LABELS, PROJECTED, QUANTITIES
from pyforest._survey.receiver import Receiver


class LogColumns(Selection):
    """The columns that the user named, and those that the headings show. One that is not used refuses no file."""

    def __init__(
        self,
        table: Table,
        header: Header | None,
        asked: Mapping[str, Request],
        receiver: Receiver,
        tx: Mapping[str, float],
    ) -> None:
        super().__init__(table, header, list(asked.values()))
        self.asked, self.named = asked, {role for role, index in self.taken.items() if index is not None}
        self.notes: list[tuple[str, str]] = []
        self.by_role: dict[str, Column] = {}
        kinds = self._take_level(receiver)
        self.level_kind = receiver.level_kind or next((kind for kind in READINGS if kind in kinds), None)
        if self.level_kind is None and LEVEL in self.by_role["level"].heading.mentions:
            self.level_kind = LEVEL
        self._take_place(tx)
        is_added = receiver.add_snr or (receiver.add_snr is None and (kinds.get(LEVEL) == RSSI_RANK or self.has("snr")))
        if is_added and self.level_kind not in (PATH_LOSS, PATH_GAIN):
            self.take("snr", self.best("snr"))
            self._read("snr", "dB")
        for role in LABELS:
            self.take(role, self.best(role)[:1])
            self._read(role, "dBm", is_lenient=True)
        # In Meshtastic's JSON, "from" is the node and "sender" is the gateway, so every such column is kept.
        radios = [i for i, heading in enumerate(self.headings) if {"sender", "receiver"} & heading.kinds.keys()]
        radios = [] if "sender" in self.taken else [index for index in radios if index not in self.taken.values()]
        self.take("sender", self.best("sender")[:1])
        self.radios = [index for index in dict.fromkeys([self.taken.get("sender"), *radios]) if index is not None]

        widest = max(len(self.headings), *(len(row.cells) for row in table.rows))
        for role in sorted(self.named):
            if (role not in self.by_role and role != "sender") or (self.taken[role] or 0) >= widest:
                warn_unused(table.path, f"{role}_column", "there is no such column, or no need of it")
        distance = self.by_role.get("distance")
        if asked["distance"].unit and not (distance and distance.unit):
            warn_unused(table.path, "distance_unit", "no distance without a unit is read")
        self.is_unit_known = bool(distance and (asked["distance"].unit or not distance.unit or distance.heading.units))
        for index in self.best("angle")[:1]:
            self.notes.append(
                (f"{self.headings[index]} is not read", "a campaign is for antennas that face each other")
            )

    def has(self, *roles: str) -> bool:
        return all(self.taken.get(role) is not None for role in roles)

    def _read(self, role: str, unit: str = "", *, is_lenient: bool = False) -> None:
        if (index := self.taken.get(role)) is None:
            return
        quantity, heading = QUANTITIES[role], self.heading(index)
        if role.endswith(GEOGRAPHIC) and set(heading.units) - {"deg"}:
            raise self.fault(f"{heading} is in {'/'.join(heading.units)}, but a {role} must be in degrees")
        cells = (row.cell(index) for row in self.table.head if is_number(row.cell(index)))
        if quantity.units and (
            heading.units or {unit_named(split_unit(c)[1]) in METRES_PER_UNIT for c in cells} != {True}
        ):
            if (
                role != "distance"
                and not heading.units
                and self.asked["distance"].unit not in (None, "m")
                and not self.has("distance")
            ):
                raise self.fault(f"{option('distance_unit')} is not for coordinates; put the unit in their headings")
            unit = self.unit(self.asked[role], index) if role == "distance" or heading.units else "m"
        self.by_role[role] = Column(quantity, index, heading, unit, is_lenient=is_lenient)

    def _take_level(self, receiver: Receiver) -> Mapping[str, int]:
        """Gives the kinds of its heading."""
        if self.header is None and not self.taken and {len(r.cells) for r in self.table.head if r.is_data} == {2}:
            self.taken |= {"distance": 0, "level": 1}
            remedy = f"{option('distance_column')} and {option('level_column')} say so"
            self.notes.append(("column 1 is taken as the distance", remedy))
        self.take("level", (self.best(LEVEL) if receiver.budget_db is not None else []) or self.best(*READINGS))
        if self.header is None and not self.has("level"):
            numbers = f"{option('level_column')} and {option('distance_column')}, or those of the coordinates"
            raise self.fault(f"no header names the columns; give their numbers, from 1, with {numbers}")
        if (index := self.taken.get("level")) is None:
            cause = f"none of {listed(self.headings)} is known as a received level, a path loss or a path gain"
            for other in self.best("loss")[:1]:
                cause += f" ({self.headings[other]} may count packets, or be excess loss for read_measurements)"
            raise self.fault(f"{cause}; name one with {option('level_column')} and {option('level_kind')}")
        heading = self.heading(index)
        if "excess" in heading.mentions and "loss" in heading.kinds:
            raise self.fault(f"{heading} is the excess over free space; read_measurements takes that")
        if set(heading.units) - {"dB", "dBm", "dBW"} or "other scale" in heading.mentions:
            raise self.fault(f"{heading} is not in dB, dBm or dBW; convert it, or see {option('level_column')}")
        self._read("level", "dBW" if "dBW" in heading.units else "dBm")
        family = [LEVEL] if LEVEL in heading.kinds else [PATH_LOSS, PATH_GAIN]
        rivals = [
            other
            for at, other in enumerate(self.headings)
            if (any(other.kinds.get(kind, GUESS) < GUESS for kind in family) or other.mentions & {*family})
            and "noise" not in other.mentions
            and self.differ(at, index)
        ]
        if rivals and "level" not in self.named:
            text = f"{heading} is read, though {listed(rivals)} could also be the level"
            self.notes.append((text, f"choose with {option('level_column')}"))
        return heading.kinds

    def _take_place(self, tx: Mapping[str, float]) -> None:
        is_projected = "x" in tx or any(self.has(role) for role in ("x", "y", "tx_x", "tx_y"))
        systems = [PROJECTED, GEOGRAPHIC] if is_projected else [GEOGRAPHIC, PROJECTED]
        axes = next((axes for axes in systems if self._take_coordinates(axes)), ())
        for pair in ([end + axis for axis in axes] for end in ("", "tx_") for axes in systems):
            for one, other in (pair, pair[::-1]):
                if self.has(one) and not self.has(other):
                    raise self.fault(f"the {one} has no {other}; name it with {option(f'{other}_column')}")
        # Beside both ends' positions, a distance is only a check on them.
        is_check = bool(axes and (tx or self.has(f"tx_{axes[0]}")))
        self.take("distance", self.best("distance")[: 1 if is_check else None])
        with suppress(*[FileFormatError] * is_check):
            self._read("distance", is_lenient=is_check)
        for axis in axes:
            self._read(axis)
            self._read(f"tx_{axis}", is_lenient=bool(tx))
        if not axes and not self.has("distance"):
            names = f"none of {listed(self.headings)} is known as" if self.header else "no column is named as"
            options = f"{option('distance_column')}, or {option('latitude_column')} and {option('longitude_column')}"
            raise self.fault(f"{names} a distance or a pair of coordinates; give {options}")

    def _take_coordinates(self, axes: tuple[str, str]) -> bool:
        """The place is the receiver's where both ends are given. A gateway or a base stands for the transmitter."""
        unread = {end for end in ("", "tx_") if any(self.asked[end + axis].column == NO_COLUMN for axis in axes)}
        if "" in unread:
            return False
        free = {axis: self.best(axis) for axis in axes}
        found = {
            end: [[index for index in free[axis] if self.headings[index].end == end] for axis in axes]
            for end in ("rx", "", "tx", "base")
        }
        ends = [end for end, pair in found.items() if all(pair)]
        prefixes = [p for p in ("", "tx_") if p not in unread and not all(p + axis in self.taken for axis in axes)]
        if prefixes == ["tx_"]:
            ends = [end for end in ends if end in ("tx", "base")]
        elif prefixes == [""]:
            ends = [end for end in ends if end in ("rx", "")] or ends
        if prefixes and len(ends) > len(prefixes):
            self.take(prefixes[0] + axes[0], [found[end][0][0] for end in ends])
        for prefix, end in zip(prefixes, ends, strict=False):
            for axis, rivals in zip(axes, found[end], strict=True):
                self.take(prefix + axis, rivals)
        if self.has(axes[0]) != self.has(axes[1]):  # The user named one, and the heading shows the other.
            for at, axis in enumerate(axes):
                self.take(axis, found[""][at] + found["rx"][at])
        return self.has(*axes)
