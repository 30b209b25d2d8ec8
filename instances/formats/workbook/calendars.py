"""Shifts and downtime."""

from datetime import datetime
from fractions import Fraction

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables import Row, Table, Timescale
from paretoshop.instances.formats.workbook.draft import Draft, Fields, settle
from paretoshop.instances.formats.workbook.weekdays import (
    DAY,
    EVERY_DAY,
    WEEK,
    offsets,
    time_of_day,
    weekdays,
)
from paretoshop.instances.shop import Shifts


def read_shifts(draft: Draft, table: Table) -> None:
    """A machine is open in all the rows that name it, and always if none does."""
    rows_of: dict[str, list[Row]] = {}
    for row, names in zip(table.rows, draft.machine_names.by_row(table), strict=True):
        draft.count(7 * len(names), row["machine"])
        for name in names:
            rows_of.setdefault(name, []).append(row)
    _refuse_blank_days(table)
    for name, rows in rows_of.items():
        periodic = not rows[0]["period"].void
        draft.machine(name)["shifts"] = (_by_period if periodic else _by_weekday)(rows, draft.scale)


def read_downtime(draft: Draft, table: Table) -> None:
    for row, names in zip(table.rows, draft.machine_names.by_row(table), strict=True):
        draft.count(len(names), row["machine"])
        first, last = row["from"], row["to"]
        if last.void and (first.moment() is None or isinstance(first.moment(), datetime)):
            raise last.error("the end is missing. Only a whole day needs none")
        begins = draft.scale.instant(first)
        ends = draft.scale.instant(first if last.void else last, end_of_day=True)
        if ends < begins:
            raise last.error(f"the downtime ends before it begins, at {first.text}")
        for name in names:
            draft.machine(name).setdefault("downtime", []).append((begins, ends))


def _refuse_blank_days(table: Table) -> None:
    weekly = [row for row in table.rows if row["period"].void]
    if any(not row["days"].blank for row in weekly):
        for row in weekly:
            if row["days"].blank:
                raise row["days"].error(
                    'a blank could mean every day, or the same as above. Write "daily" or the days'
                )


def _by_weekday(rows: list[Row], scale: Timescale) -> Fields:
    days_of = {row: weekdays(row["days"]) for row in rows}
    period = DAY if all(sorted(days) == EVERY_DAY for days in days_of.values()) else WEEK
    windows = []
    for row, days in days_of.items():
        if not row["period"].void:
            raise row["period"].error("a machine's shifts go either all by weekday or all by period")
        if not days:
            continue
        opens, closes = time_of_day(row["from"]), time_of_day(row["to"])
        length = (closes - opens) % DAY or DAY
        for begins in offsets(days, opens, scale.require_start(row["from"]), period):
            wraps = begins + length > period > length
            windows.append((begins, begins + length - period * wraps))
    cell = rows[0]["from"]
    return {
        "period": scale.span(period, cell),
        "open": [(scale.span(begins, cell), scale.span(ends, cell)) for begins, ends in sorted(windows)],
    }


def _by_period(rows: list[Row], scale: Timescale) -> Fields:
    """Windows counted from time 0, as the model has them."""
    shifts: Fields = {"open": []}
    for row in rows:
        settle(shifts, "period", scale.duration(row["period"]), row["period"])
        if not row["days"].void:
            raise row["days"].error("a shift has either days or a period. Leave one blank")
        windows: list[tuple[Fraction, Fraction]] = []
        if not (row["from"].void and row["to"].void):
            windows.append((scale.duration(row["from"]), scale.duration(row["to"])))
        try:
            shifts["open"] += Shifts.from_dict({"period": shifts["period"], "open": windows}).open
        except InputError as error:
            raise row["to"].error(str(error)) from None
    return shifts
