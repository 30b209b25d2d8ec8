"""Crews, tools and fixtures: how many there are and when, and who needs them."""

import re
from datetime import datetime, timedelta
from fractions import Fraction

from paretoshop.instances.formats.tables import Cell, Row, Table, Timescale
from paretoshop.instances.formats.tables.cells import text_of
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import PIECES
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.draft import Draft, Fields, amount, settle
from paretoshop.instances.formats.workbook.hours import (
    Window,
    dated_span,
    is_dated,
    joined_at_midnight,
    period_of,
    spans_in,
    until_midnight,
    weekly_window,
)
from paretoshop.instances.formats.workbook.weekdays import DAY, weekdays

USES = ("needs", "setup_needs", "holds")
_AMOUNT = r"(?P<amount>\d+(?:[.,/]\d+)?)"
_COUNTED = [
    re.compile(rf"{_AMOUNT}\s*(?:[x×*]\s*|\s)(?P<name>.+)"),
    re.compile(rf"(?P<name>.+?)\s*(?:[:=×*(]|\sx)\s*{_AMOUNT}\)?"),
]


def read_resources(draft: Draft, table: Table) -> list[Fields]:
    rows_of: dict[str, list[Row]] = {}
    for row, cell in zip(table.rows, table.filled_down("resource"), strict=True):
        rows_of.setdefault(draft.resource_names.of(cell), []).append(row)
    return [_resource(draft, name, rows) for name, rows in rows_of.items()]


def _resource(draft: Draft, name: str, rows: list[Row]) -> Fields:
    """A row with no times gives the capacity wherever no other row does."""
    scale, fields = draft.scale, Fields()
    windows, steps, dated = [], [], []
    for row in rows:
        capacity = amount(row["capacity"], PIECES)
        if not row["period"].void or (row["to"].void and _is_counted(row, scale)):
            settle(
                fields, "period", None if row["period"].void else scale.duration(row["period"]), row["period"]
            )
            steps.append((scale.duration(row["from"]), capacity))
        elif is_dated(row) or _is_counted(row, scale):
            dated.append((row, capacity))
        elif row["from"].void and row["days"].void:
            settle(fields, "capacity", capacity, row["capacity"])
        else:
            scale.require_start(row["from"])
            days, all_day = weekdays(row["days"]), row["from"].void and row["to"].void
            hours = (
                Window(days, timedelta(0), DAY) if all_day else weekly_window(days, row["from"], row["to"])
            )
            windows.append((row, hours, capacity))
    joins = any(not hours.opens for _, hours, _ in windows)
    weekly = [(until_midnight(hours, row) if joins else hours, people) for row, hours, people in windows]
    spans = joined_at_midnight([(row, dated_span(row, scale)) for row, _ in dated], scale)
    overrides = [(*span, people) for span, (_, people) in zip(spans, dated, strict=True)]
    if steps and (weekly or "capacity" in fields):
        raise rows[0]["period"].error("a capacity goes either all by weekday or all by period")
    profile = fields.get("capacity", Fraction(0))
    if steps:
        profile = {"period": fields["period"], "steps": sorted(steps)}
    elif weekly:
        cell = rows[0]["from"]
        period, levels = weekly_levels(weekly, profile, scale.require_start(cell))
        profile = {"period": scale.span(period, cell), "steps": [(scale.span(t, cell), n) for t, n in levels]}
        draft.on_wall_clock.add(("resource", name))
    return {"name": name, "capacity": profile, "overrides": overrides or None}


def _is_counted(row: Row, scale: Timescale) -> bool:
    """Whether From is a time since the start. In a shop with dates, a bare number is an hour of the day."""
    cell = row["from"]
    if not (row["days"].void and row["date"].void and looks_numeric(cell.text)) or cell.clock() is not None:
        return False
    return bool(cell.unit) or scale.start is None or scale.unit is None


def weekly_levels(
    shifts: list[tuple[Window, Fraction]], otherwise: Fraction, start: datetime
) -> tuple[timedelta, list[tuple[timedelta, Fraction]]]:
    """The period and the steps of a capacity. Where shifts overlap, their people add up."""
    period = period_of([window for window, _ in shifts])
    spans = [(*span, people) for window, people in shifts for span in spans_in(window, start, period)]
    levels: list[tuple[timedelta, Fraction]] = []
    for moment in sorted({timedelta(0), *(end for span in spans for end in span[:2])} - {period}):
        present = [people for begins, ends, people in spans if begins <= moment < ends]
        level = sum(present, Fraction(0)) if present else otherwise
        if not levels or levels[-1][1] != level:
            levels.append((moment, level))
    return period, levels


def drop_unlisted_uses(draft: Draft, table: Table) -> None:
    """A column such as Tool is a remark, unless it is ours or names a shared resource."""
    for key in USES:
        heading = table.heading(key)
        is_ours = words_of(heading.title)[-1:] in (("needs",), ("holds",)) and any(draft.resource_names)
        if not is_ours and not any(draft.resource_names.find(text_of(value)) for value in heading.values):
            table.ignore(key)


def uses_in(draft: Draft, row: Row) -> Fields:
    """The row's Needs, Setup needs and Holds."""
    return {key: _amounts(draft, row[key]) for key in USES if row.table.has(key) and not row[key].void}


def _amounts(draft: Draft, cell: Cell) -> dict[str, Fraction]:
    """Such as "Operator", "2 x Operator, Crane" or "Operator: 0.5"."""
    names = draft.resource_names
    if known := names.find(cell.text):
        return {known: Fraction(1)}
    if cell.text.lower() == "none":
        return {}
    amounts: dict[str, Fraction] = {}
    for part in filter(None, map(str.strip, re.split(r"[;|\n]|(?<!\d),|,(?!\d)|\s(?:\+|and)\s", cell.text))):
        matches = (match for pattern in _COUNTED if (match := pattern.fullmatch(part)))
        counted = None if names.find(part) else next(matches, None)
        name = counted["name"] if counted else part
        name = names.find(name) or names.find(name.removesuffix("s")) or names.of(cell, name)
        count = amount(cell._replace(value=counted["amount"])) if counted else Fraction(1)
        amounts[name] = amounts.get(name, 0) + count
    return amounts
