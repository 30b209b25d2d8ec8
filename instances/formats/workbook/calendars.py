"""Shifts with their breaks, overtime and downtime, and the times that are given in days."""

import re
from collections import Counter
from datetime import timedelta
from fractions import Fraction
from itertools import filterfalse, permutations

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Cell, Row, Timescale
from paretoshop.instances.formats.tables.cells import flag_of
from paretoshop.instances.formats.tables.words import folded, listed, words_of
from paretoshop.instances.formats.workbook import hours
from paretoshop.instances.formats.workbook.draft import Draft, Fields, settle
from paretoshop.instances.formats.workbook.hours import ALWAYS, DAY, EVERY_DAY, HOUR, Window, windows_of
from paretoshop.instances.formats.workbook.names import is_every_machine
from paretoshop.instances.formats.workbook.spans import repeated, shifts_with, shifts_without
from paretoshop.instances.plant import Shifts

_MOST_COMPARED = 30  # shifts of one machine, each with each
_BREAK = re.compile(
    r"(?!.*\b(before|after|pre|post|no|without|with|incl|until|to|from|vor|nach|ohne)\b)"
    r"(\w+ ){0,2}(break|breaks|lunch|lunchtime|\w*pause|meal)( time| \d+)?"
    r"|closed|rest( time)?|off|holiday|non ?working( time)?|downtime|unavailable"
)
_WORK = {"work", "working", "shift", "open", "production", "regular", "normal", "standard", "overtime"}
_WORK |= {"morning", "afternoon", "evening", "day", "night", "early", "late", "weekend"}


def read_calendars(draft: Draft) -> None:
    """A machine is open in all the rows that name it, and always if none does, except in its breaks."""
    shifts, breaks = _rows_by_machine(draft, "shifts"), _rows_by_machine(draft, "breaks")
    known: dict[tuple[Row, ...], Shifts] = {}
    for name in dict.fromkeys([*shifts, *breaks]):
        add_hours(draft.machine(name), shifts.get(name, []), breaks.get(name, []), draft, known)
    for kind in ("overtime", "downtime"):
        for name, rows in _rows_by_machine(draft, kind).items():
            _add_spans(draft.machine(name), kind, rows)
    _require_named_calendars(draft, shifts)
    _settle_days(draft, shifts)
    machines = (draft.machine(name) for name in draft.machine_names if name not in shifts)
    others = [quoted(m["name"]) for m in machines if not (m.get("shifts") or m.get("unlimited"))]
    if shifts and others:
        draft.tables["shifts"][0].sheet.note(
            f"no row names {listed(others)}, which will run day and night. "
            f'Add its shifts, or a row with "{ALWAYS}" as its days'
        )


def add_hours(
    fields: Fields, rows: list[Row], breaks: list[Row], draft: Draft, known: dict[tuple[Row, ...], Shifts]
) -> None:
    """Add to the shifts, overtime and downtime of a machine or a person. `known` spares repeated work."""
    closed, opened = [*filter(is_break, rows), *breaks], [*filterfalse(is_break, rows)]
    before = Shifts.from_dict(fields["shifts"]) if fields.get("shifts") else None
    if any(row.data["always"] for row in opened):
        fields["shifts"] = before = None
    elif opened:
        if (key := tuple(opened)) not in known:
            known[key] = _shifts(opened, draft)
        with opened[0]["from"].located():
            fields["shifts"] = before = shifts_with(before, known[key]) if before else known[key]
    if gaps := [window for _, window in windows_of(closed)]:
        with closed[0]["from"].located():
            fields["shifts"] = shifts_without(before, weekly_shifts(gaps, draft.scale, closed[0]["from"]))
    if counted := next((row for row in closed if "counted" in row.data), None):
        raise counted["period"].error("a break goes by weekday or by date")
    _add_spans(fields, "overtime", opened)
    _add_spans(fields, "downtime", closed)


def weekly_shifts(windows: list[Window], scale: Timescale, cell: Cell) -> Shifts:
    period, spans = hours.period_of(windows), []
    for window in windows:
        for opens in window.offsets(scale.require_start(cell), period):
            closes = opens + window.length
            closes -= period if closes > period > window.length else timedelta(0)
            spans.append((scale.span(opens, cell), scale.span(closes, cell)))
    shifts = Shifts(period=scale.span(period, cell), open=tuple(sorted(spans)))
    if any(window.joins for window in windows):
        return shifts.replace(open=repeated(shifts, Fraction(0), shifts.period))
    return shifts


def doubtful_window(windows: list[Window], *, are_named: bool = False) -> tuple[int, str] | None:
    """The position of a window that is more likely closed than open, and why."""
    windows = windows[:_MOST_COMPARED]
    for (at, inner), (_, outer) in permutations(enumerate(windows), 2):
        if outer.opens < inner.opens and inner.closes < outer.closes and set(inner.days) <= set(outer.days):
            return at, 'this lies within another shift. If it is closed, name it "Break". If not, delete it'
    edges = Counter(edge % DAY for each in windows for edge in (each.opens, each.closes))
    for at, each in enumerate(windows):
        if are_named and each.length <= HOUR and edges[each.opens % DAY] > 1 < edges[each.closes % DAY]:
            return at, 'this short row between two shifts could be a break. Name or map it "Break" or "Work"'
    return None


def _rows_by_machine(draft: Draft, kind: str) -> dict[str, list[Row]]:
    """Shifts for all machines leave out those where time elapses, as at a supplier."""
    elapsing = {name for name, found in draft.in_days.items() for _, days, _ in found if days == "elapsed"}
    rows_of: dict[str, list[Row]] = {}
    of_people = {folded(name) for row in draft.rows("operators") for name in row.data.get("roster", ())}
    for row in draft.rows(kind):
        if folded(text := row["machine"].text) in of_people and not draft.machine_names.find(text):
            continue
        names = draft.machine_names.about(row)
        draft.count(len(names) * (7 if row.data["weekly"] else 1), row["machine"])
        spared = elapsing if kind in ("shifts", "breaks") and is_every_machine(row["machine"]) else ()
        for name in names:
            if name not in spared:
                rows_of.setdefault(name, []).append(row)
    return rows_of


def _add_spans(machine: Fields, key: str, rows: list[Row]) -> None:
    if spans := [span for _, span in hours.spans_of(rows)]:
        machine.setdefault(key, []).extend(spans)


def is_break(row: Row) -> bool:
    """By its name or type, or by a yes under Break or a no under Working."""
    name, kind = (" ".join(words_of(row.table.sheet.our_title(row[key].text))) for key in ("shift", "kind"))
    if _BREAK.fullmatch(name) or _BREAK.fullmatch(kind):
        return True
    if kind and _WORK.isdisjoint(kind.split()):
        cell = row["kind"]
        raise cell.error(f'{quoted(cell.text)} could be open or closed time. Map it to "Work" or "Break"')
    return bool(flag_of(row["break"].text)) or row.data.get("working") is False


def _shifts(rows: list[Row], draft: Draft) -> Shifts:
    if any("counted" in row.data for row in rows):
        return _counted_shifts(rows)
    named = windows_of(rows)
    windows = [window for _, window in named]
    if not draft.is_first_format(rows[0].table):
        names = [row.table.sheet.our_title(row["shift"].text) for row, each in named if each.length <= HOUR]
        are_named = any(name and _WORK.isdisjoint(words_of(name)) for name in names)
        if doubt := doubtful_window(windows, are_named=are_named):
            raise named[doubt[0]][0]["from"].error(doubt[1])
        has_hours = any(each.length < DAY for each in windows)
        for row, each in named:
            if has_hours and not each.opens and not row["to"].void and row["from"].text == row["to"].text:
                raise row["to"].error("this could mean all day or not at all. Write 24:00, or delete the row")
    return weekly_shifts(windows, draft.scale, rows[0]["from"])


def _counted_shifts(rows: list[Row]) -> Shifts:
    """Windows counted from time 0, as the model has them."""
    shifts: Fields = {"open": []}
    for row in (row for row in rows if not row.data["dated"]):
        if "counted" not in row.data:
            raise row["period"].error("a machine's shifts go either all by weekday or all by period")
        period, *window = row.data["counted"]
        settle(shifts, "period", period, row["period"])
        with row["to"].located():
            if window != [None, None]:
                shifts["open"] += Shifts.from_dict({"period": period, "open": [window]}).open
    return Shifts.from_dict(shifts)


def _require_named_calendars(draft: Draft, shifts: dict[str, list[Row]]) -> None:
    for row in draft.rows("machines"):
        if "calendar" in row.data and not any(name in shifts for name in draft.machine_names.about(row)):
            raise row["calendar"].error(
                f"no row of Shifts names {quoted(row['calendar'].text)}. "
                f'Add its shifts, or a row with "{ALWAYS}" as its days'
            )


def _settle_days(draft: Draft, shifts: dict[str, list[Row]]) -> None:
    """Fit the times in days to their machines' shifts."""
    uses = Counter(option["machine"] for option in draft.options()) if draft.in_days else Counter()
    for name, entries in draft.in_days.items():
        machine, first = draft.machine(name), {days: cell for _, days, cell in reversed(entries)}
        week = [window for _, window in windows_of(list(filterfalse(is_break, shifts.get(name, ()))))]
        if "working" in first and not machine.get("shifts"):
            if "elapsed" in first or len(entries) < uses[name]:
                raise first["working"].error(
                    f'working days need shifts. Give "{name}" a row on the Shifts sheet'
                )
            week = [Window(EVERY_DAY[:5], timedelta(0), DAY, joins=True)]
            machine["shifts"] = weekly_shifts(week, draft.scale, first["working"])
            first["working"].note(f'"{name}" has no shifts, so its working days are Monday to Friday')
        if "elapsed" in first and machine.get("shifts"):
            raise first["elapsed"].error(
                f'elapsed time would pause outside the shifts of "{name}". '
                'Take it off the Shifts sheet, or write "working days"'
            )
        if "plain" in first and machine.get("shifts"):
            raise first["plain"].error(
                f'"{name}" works only in its shifts, so a day could mean several things. '
                'Write hours, "3 elapsed days" or "3 working days"'
            )
        if "working" in first:
            if not (working_days := len({day for window in week for day in window.days})):
                raise first["working"].error(f'working days need the shifts of "{name}" by weekday')
            period = machine["shifts"].period
            share = sum(b - a for a, b in repeated(machine["shifts"], Fraction(0), period)) / period
            for option in (option for option, days, _ in entries if days == "working"):
                option["time"] *= share * 7 / working_days
        is_supplier = sum(cell.heading.key == "lead_time" for _, _, cell in entries) == uses[name]
        if is_supplier and "unlimited" not in machine:
            if machine.get("idle_power") or "switch_off" in machine or machine.get("changeovers"):
                raise entries[0][2].error(
                    f'say under "Unlimited" whether "{name}" takes several orders at once'
                )
            machine["unlimited"] = True
            entries[0][2].note(f'"{name}" has only lead times, so it takes any number of orders at once')
