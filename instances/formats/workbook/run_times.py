"""How long a step runs: for a piece, a batch or the order, at a rate, or for a supplier's lead time."""

import re
from datetime import timedelta
from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale
from paretoshop.instances.formats.tables.cells import Heading
from paretoshop.instances.formats.tables.timescale import stated_unit
from paretoshop.instances.formats.tables.units import (
    PIECES,
    SECONDS,
    WORKING_DAYS,
    is_per_piece,
    rate_period,
    unit_name,
)
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.draft import Days, Draft, Fields, amount
from paretoshop.instances.formats.workbook.hours import Window, spans_in, without
from paretoshop.instances.formats.workbook.weekdays import DAY, EVERY_DAY, WEEK
from paretoshop.instances.numbers import ZERO

_WHOLE_ORDER = {"total", "order", "batch", "lot"}


class Work(NamedTuple):
    quantity: Fraction | None
    share: Fraction | int = 1  # that is still to do


class RunTimes:
    """Works out a row's processing time from its time columns, units and quantities."""

    def __init__(
        self, table: Table, scale: Timescale, matrix: list[Heading], *, by_part: bool, has_quantities: bool
    ) -> None:
        self.table, self.scale = table, scale
        heading = matrix[0] if matrix else table.heading("time")
        words = set(words_of(heading.title))
        if not heading.values or words & {"total", "order"} or is_per_piece(heading.unit):
            table.ignore("batch")
        if not heading.values and not table.has("piece_time"):
            table.ignore("base_quantity")
        self.in_lots = table.has("batch") or table.has("base_quantity")
        if table.heading("batch").values:
            heading.cell.note(
                f'the times are read as those of one batch of "{table.heading("batch").written}"'
            )
        self.per_piece = is_per_piece(heading.unit)
        # The same time whatever the quantity, as in a furnace.
        self.is_fixed = by_part and not self.per_piece
        stated = self.per_piece or table.has("piece_time") or words & _WHOLE_ORDER
        if has_quantities and heading.values and not stated:
            self.per_piece, self.is_fixed = by_part, False
            reading, other = ("per piece", "per order") if by_part else ("per order", "per piece")
            if not self.in_lots:
                heading.cell.note(
                    f'the times are read as {reading}. Title the column "Time {other}" if that is meant'
                )
        self._keys = [key for key in ("time", "piece_time") if table.has(key)]
        self._told_of_lead_times = False
        # Where one cell alone gives the time, each of its values is read once.
        varies = self.per_piece or self.in_lots or heading.row_units or rate_period(heading.unit)
        is_alone = self._keys == ["time"] and not table.heading("lead_time").values
        self._plain_column = heading.column if is_alone and not varies else None
        self._known: dict[object, tuple[Cell, Fraction]] = {}

    def is_given(self, row: Row) -> bool:
        return any(not row[key].void for key in self._keys)

    def of(self, row: Row, work: Work) -> tuple[Cell, Fraction]:
        """The row's time, with a cell that gives it."""
        if self._plain_column is None or work.share != 1:
            return self._of(row, work)
        value = row.values.get(self._plain_column)
        if (known := self._known.get((type(value), value))) is None:
            known = self._known[type(value), value] = self._of(row, work)
        return known

    def _of(self, row: Row, work: Work) -> tuple[Cell, Fraction]:
        times = [(cell, self.in_cell(cell, row, work)) for key in self._keys if not (cell := row[key]).void]
        if len(times) > 1 and times[0][1] != times[1][1]:
            raise row["time"].error(
                f"{row['time'].text} is not the quantity times {row['piece_time'].text}. "
                "Fill in only one of the two"
            )
        if self.table.has("lead_time") and (lead_time := self._lead_time(row["lead_time"])):
            if not times or not times[0][1]:
                return row["lead_time"], lead_time
            if not self._told_of_lead_times:
                self._told_of_lead_times = True
                row["lead_time"].note(
                    "a lead time counts only in a row with no run time. "
                    "To add it, give the supplier a step of its own"
                )
        if not times:
            raise row[self._keys[0] if self._keys else "lead_time"].error("the time is missing")
        return times[0]

    def in_cell(self, cell: Cell, row: Row, work: Work) -> Fraction:
        unit = cell.unit
        if unit and (period := rate_period(unit)):
            if work.quantity is None:
                raise cell.heading.cell.error(f'the unit "{unit:.30}" needs a Quantity for each order')
            if not (rate := amount(cell._replace(heading=Heading(cell.heading.sheet, cell.heading.column)))):
                return rate
            return self.scale.from_seconds(period / rate, cell) * _pieces(cell, work)
        time = self._length(cell)
        if self.in_lots:
            if cell.heading.key == "time" and (batch := _size(row["batch"])):
                return time * ceil(_pieces(cell, work) / batch)
            if base := _size(row["base_quantity"]):
                return time * _pieces(cell, work) / base
        if cell.heading.key == "piece_time" or (unit and is_per_piece(unit)):
            return time * _pieces(cell, work)
        if self.per_piece and not (is_lead_time(cell) or "lot" in unit.lower()):
            return time * _pieces(cell, work)
        return time if work.share == 1 or self.is_fixed else time * work.share

    def _lead_time(self, cell: Cell) -> Fraction | None:
        if cell.void or cell.text == "0":
            return None
        if stated_unit(cell) is None:
            raise cell.error('a lead time needs a unit, as in "Lead time (days)" or "3 working days"')
        return self._length(cell)

    def _length(self, cell: Cell) -> Fraction:
        """A working day counts as 24 hours until the shifts are known."""
        if kind_of_days(cell) != "working":
            return self.scale.duration(cell)
        if (days := cell.quantity().value) < 0:
            raise cell.error(f"a time must not be negative, but is {cell.text}")
        return self.scale.from_seconds(days * SECONDS["day"], cell)


def _size(cell: Cell) -> Fraction | None:
    return None if cell.void else amount(cell, PIECES)


def _pieces(cell: Cell, work: Work) -> Fraction:
    if work.quantity is None:
        raise cell.error(
            'a time per piece needs a Quantity for each order. If it is for the whole order, title it "Time"'
        )
    return work.quantity if work.share == 1 else work.quantity * work.share


def is_lead_time(cell: Cell) -> bool:
    return kind_of_days(cell) in ("elapsed", "working")


def kind_of_days(cell: Cell) -> str | None:
    """Plain, elapsed or working for a time in days. A lead time is elapsed unless it says otherwise."""
    kind = _kind(cell.value if isinstance(cell.value, str) else "", cell.unit)
    return "elapsed" if cell.heading.key == "lead_time" and kind != "working" else kind


@lru_cache(maxsize=256)
def _kind(text: str, unit: str) -> str | None:
    name = unit_name(re.sub(r".*\d", "", text[:100])) or unit_name(unit)
    if name in WORKING_DAYS:
        return "working"
    if SECONDS.get(name, 0) < SECONDS["day"]:
        return None
    return "elapsed" if name.startswith(("elapsed", "calendar")) else "plain"


def settle_days(draft: Draft, uses: dict[str, int]) -> None:
    """Fit the times in days to their machines' shifts. `uses` counts each machine's options."""
    by_machine: dict[str, list[Days]] = {}
    for days in draft.in_days:
        by_machine.setdefault(days.option["machine"], []).append(days)
    for name, entries in by_machine.items():
        machine, first = draft.machine(name), {days.kind: days.cell for days in reversed(entries)}
        if "working" in first and "shifts" not in machine:
            if "elapsed" in first or len(entries) < uses[name]:
                raise first["working"].error(
                    f'working days need shifts. Give "{name}" a row on the Shifts sheet'
                )
            machine["shifts"] = _monday_to_friday(draft, name, first["working"])
        if "elapsed" in first and "shifts" in machine:
            raise first["elapsed"].error(
                f'elapsed time would pause outside the shifts of "{name}". '
                'Take it off the Shifts sheet, or write "working days"'
            )
        if "plain" in first and "shifts" in machine:
            first["plain"].note(
                f'a day is read as 24 hours of work, and "{name}" works only in its shifts. '
                'For a lead time, write "3 elapsed days" or "3 working days"'
            )
        for days in entries:
            if days.kind == "working":
                days.option["time"] *= _share_of_a_day(draft, name, days.cell)
        is_supplier = sum(days.cell.heading.key == "lead_time" for days in entries) == uses[name]
        if is_supplier and not any(
            key in machine for key in ("unlimited", "idle_power", "switch_off", "changeovers")
        ):
            machine["unlimited"] = True
            entries[0].cell.note(f'"{name}" has only lead times, so it takes any number of orders at once')


def _monday_to_friday(draft: Draft, name: str, cell: Cell) -> Fields:
    spans = without(
        spans_in(Window(EVERY_DAY[:5], timedelta(0), DAY), draft.scale.require_start(cell), WEEK), []
    )
    cell.note(f'"{name}" has no shifts, so its working days are Monday to Friday')
    draft.on_wall_clock.add(("machine", name))
    draft.working_days[name] = 5
    return {
        "period": draft.scale.span(WEEK, cell),
        "open": [tuple(draft.scale.span(t, cell) for t in s) for s in spans],
    }


def _share_of_a_day(draft: Draft, name: str, cell: Cell) -> Fraction:
    """The open time of an average working day."""
    shifts = draft.machine(name)["shifts"]
    if not draft.working_days.get(name):
        raise cell.error(f'working days need the shifts of "{name}" by weekday')
    period: Fraction = shifts["period"]
    parts = [part for a, b in shifts["open"] for part in ([(a, b)] if a < b else [(a, period), (ZERO, b)])]
    open_time: Fraction = sum((b - a for a, b in without(parts, [])), ZERO)
    return open_time / period * 7 / draft.working_days[name]
