"""Shifts with their breaks, overtime and downtime."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from itertools import permutations

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables import Cell, Row, Sheet, Table, Timescale, find_table
from paretoshop.instances.formats.tables.cells import Heading, flag_of, text_of
from paretoshop.instances.formats.tables.dates import split_range
from paretoshop.instances.formats.tables.words import listed, squeezed, words_of
from paretoshop.instances.formats.workbook.draft import Draft, Fields, require_table, settle
from paretoshop.instances.formats.workbook.hours import (
    Span,
    Window,
    dated_span,
    day_of,
    is_dated,
    joined_at_midnight,
    on_day,
    period_of,
    spans_in,
    until_midnight,
    weekly_window,
    without,
)
from paretoshop.instances.formats.workbook.names import is_every_machine
from paretoshop.instances.formats.workbook.vocabulary import DOWNTIME, SHIFTS, WEEKDAYS
from paretoshop.instances.formats.workbook.weekdays import DAY, EVERY_DAY, WEEK, offsets, weekdays
from paretoshop.instances.plant import Shifts

ALWAYS = "always"
_MOST_COMPARED = 30  # shifts of one machine, each with each
_LONGEST_BREAK = timedelta(hours=1)  # Hardly any shift is so short.
_BREAK_WORDS = {"break", "breaks", "lunch", "pause", "meal"}
_BREAK = re.compile(
    r"(?!.*\b(before|after|pre|post|no|without|with|incl|until|to|from|vor|nach|ohne)\b)"
    r"(\w+ ){0,2}(break|breaks|lunch|lunchtime|\w*pause|meal)( time| \d+)?"
    r"|closed|rest( time)?|off|holiday|non ?working( time)?|downtime|unavailable"
)


@dataclass
class _Hours:
    """What rows say of a machine's week and dates."""

    open: list[Window] = field(default_factory=list)
    breaks: list[Window] = field(default_factory=list)
    overtime: list[tuple[Fraction, Fraction]] = field(default_factory=list)
    downtime: list[tuple[Fraction, Fraction]] = field(default_factory=list)


def shifts_table(sheet: Sheet) -> Table:
    """The hours may stand under From and To, in one cell, or under each weekday."""
    table = find_table(sheet, SHIFTS, lambda keys: "from" in keys or len(keys & set(WEEKDAYS)) > 1)
    return table or require_table(sheet, SHIFTS, "from", "to")


def downtime_table(sheet: Sheet) -> Table:
    table = find_table(sheet, DOWNTIME, lambda keys: bool(keys & {"from", "date"}))
    if table and not table.has("from"):
        table.rename("date", "from")
    return table or require_table(sheet, DOWNTIME, "from")


def read_shifts(draft: Draft, table: Table | None, breaks: Table | None) -> None:
    """A machine is open in all the rows that name it, and always if none does, except in its breaks."""
    rows_of, closed = _rows_by_machine(draft, table) if table else {}, _closed_hours(draft, breaks)
    reader = _ShiftRows(table, draft.scale) if table else None
    for name in dict.fromkeys([*rows_of, *closed]):
        machine, rows = draft.machine(name), rows_of.get(name, [])
        is_always = any(squeezed(text_of(row["days"].value)) == ALWAYS for row in rows)
        if is_always and name not in closed:
            continue
        if not is_always and rows and not rows[0]["period"].void:
            machine["shifts"] = _by_period(rows, draft.scale)
            if name in closed:
                closed[name][1].note(f'"{name}" has its shifts by period, so these breaks are ignored for it')
            continue
        hours = reader.hours(rows) if reader and not is_always else _Hours()
        if name in closed:
            hours.breaks += closed[name][0].breaks
            hours.downtime += closed[name][0].downtime
        machine |= {key: spans for key in ("overtime", "downtime") if (spans := getattr(hours, key))}
        if hours.open or hours.breaks or not hours.downtime:
            machine["shifts"] = _by_weekday(hours, draft.scale, rows[0]["from"] if rows else closed[name][1])
            draft.on_wall_clock.add(("machine", name))
            draft.working_days[name] = len({day for shift in hours.open for day in shift.days})
    named = {*rows_of, *(days.option["machine"] for days in draft.in_days if days.kind != "plain")}
    others = [
        f'"{n}"' for n in draft.machine_names if n not in named and not draft.machine(n).get("unlimited")
    ]
    if table and rows_of and others:
        table.sheet.note(
            f"no row names {listed(others)}, which will run day and night. "
            f'Add its shifts, or a row with "{ALWAYS}" as its days'
        )


def _rows_by_machine(draft: Draft, table: Table) -> dict[str, list[Row]]:
    for heading in [*table.spare(), table.heading("label")]:
        groups = {draft.machine_names.find(text_of(value)) for value in heading.values}
        if not table.has("machine") and groups and groups <= draft.machine_names.groups.keys():
            table.ignore(heading.key or "")
            table.fields["machine"], heading.key = heading, "machine"  # It names the machines' calendars.
    elapsing = {days.option["machine"] for days in draft.in_days if days.kind == "elapsed"}
    rows_of: dict[str, list[Row]] = {}
    for row, cell, names in zip(
        table.rows, table.filled_down("machine"), draft.machine_names.by_row(table), strict=True
    ):
        draft.count(7 * len(names), cell)
        for name in names:
            if not (name in elapsing and is_every_machine(cell)):
                rows_of.setdefault(name, []).append(row)
    if any(not row["date"].void and re.search(r"[-,]|daily", row["days"].text) for row in table.rows):
        table.ignore("date")  # Beside several weekdays, it is no day of overtime.
    _refuse_blank_days(table)
    return rows_of


def _closed_hours(draft: Draft, table: Table | None) -> dict[str, tuple[_Hours, Cell]]:
    """Each machine's rows of a sheet of breaks, with the first one's cell. Such a sheet may be a remark."""
    if table is None or not table.rows:
        return {}
    try:
        rows_of, reader = _rows_by_machine(draft, table), _ShiftRows(table, draft.scale, closed=True)
        draft.scale.require_start(table.rows[0]["from"])
        return {name: (reader.hours(rows), rows[0]["from"]) for name, rows in rows_of.items()}
    except InputError as error:
        notify(f"{error}. So the sheet is ignored, though it may change the plan")
        return {}


def read_spans(draft: Draft, table: Table, key: str) -> None:
    """Downtime or overtime."""
    spans_of: dict[str, list[tuple[Row, Span]]] = {}
    for row, names in zip(table.rows, draft.machine_names.by_row(table), strict=True):
        draft.count(len(names), row["machine"])
        if not row["days"].void and not is_dated(row):
            raise row["days"].error("overtime needs a date. For hours in every week, add a row to the Shifts")
        span = dated_span(row, draft.scale)
        for name in names:
            spans_of.setdefault(name, []).append((row, span))
    for name, spans in spans_of.items():
        draft.machine(name).setdefault(key, []).extend(joined_at_midnight(spans, draft.scale))


class _ShiftRows:
    def __init__(self, table: Table, scale: Timescale, *, closed: bool = False) -> None:
        self.scale, self.closed = scale, closed
        self.day_columns = {day: key for day, key in enumerate(WEEKDAYS) if table.has(key)}
        self.break_columns = list(_break_columns(table))
        self.kinds = [h for h in [table.heading("label"), *table.spare()] if _tells_breaks(h)]
        for heading in self.kinds:
            heading.key = "label"

    def hours(self, rows: list[Row]) -> _Hours:
        for row in rows:
            if not row["period"].void:
                raise row["period"].error("a machine's shifts go either all by weekday or all by period")
        windows = {row: [] if row["from"].moment() else list(self._windows(row)) for row in rows}
        opens_at_midnight = any(not window.opens for each in windows.values() for window in each)
        hours, shifts = _Hours(), list[tuple[Row, Window]]()
        for row in rows:
            closed = self.closed or any(_is_break(row.under(heading)) for heading in self.kinds)
            day, dated = day_of(row), hours.downtime if closed else hours.overtime
            if row["from"].moment() or (day and not windows[row]):
                dated.append(dated_span(row, self.scale))
            for window in windows[row]:
                window = until_midnight(window, row) if opens_at_midnight else window
                for part in self._between_breaks(window, row):
                    if day:
                        dated.append(on_day(day, part, self.scale, row["from"]))
                    else:
                        (hours.breaks if closed else hours.open).append(part)
                        shifts += [(row, part)] * (not closed)
        _note_shifts_within_shifts(shifts[:_MOST_COMPARED])
        _note_doubtful_shifts(shifts[:_MOST_COMPARED])
        return hours

    def _windows(self, row: Row) -> Iterator[Window]:
        first, last = row["from"], row["to"]
        if day_of(row):
            if not (first.void and last.void):
                yield weekly_window([], first, last)
        elif not self.day_columns or not row["days"].blank:
            if days := weekdays(row["days"]):
                yield weekly_window(days, first, last)
        else:
            cells = {day: row[key] for day, key in self.day_columns.items() if not row[key].void}
            if ticked := [day for day, cell in cells.items() if flag_of(cell.text)]:
                yield weekly_window(ticked, first, last)
            for day, cell in cells.items():
                if flag_of(cell.text) is None and cell.text.lower() not in ("closed", "off"):
                    yield from _ranges([day], cell)

    def _between_breaks(self, shift: Window, row: Row) -> list[Window]:
        gaps = []
        for first, last in self.break_columns:
            begins, ends = row.under(first), row.under(last)
            if begins.void:
                continue
            if first is not last and begins.text == ends.text:
                continue  # Exports write 00:00 twice for no break.
            for gap in _ranges([], begins) if first is last else [weekly_window([], begins, ends)]:
                opens = shift.opens + (gap.opens - shift.opens) % DAY
                gaps.append((opens, opens + gap.length))
        parts = without([(shift.opens, shift.opens + shift.length)], gaps)
        return [shift._replace(opens=opens, length=closes - opens) for opens, closes in parts]


def _note_shifts_within_shifts(shifts: list[tuple[Row, Window]]) -> None:
    for (row, inner), (other, outer) in permutations(shifts, 2):
        lies_within = outer.opens < inner.opens and inner.opens + inner.length < outer.opens + outer.length
        if lies_within and set(inner.days) <= set(outer.days):
            row["from"].note(
                f'this lies within row {other.number}, and adds nothing. If it is closed, name it "Break"'
            )


def _note_doubtful_shifts(shifts: list[tuple[Row, Window]]) -> None:
    edges = Counter(edge % DAY for _, each in shifts for edge in (each.opens, each.opens + each.length))
    for row, shift in shifts:
        fills_a_gap = edges[shift.opens % DAY] > 1 < edges[(shift.opens + shift.length) % DAY]
        is_named = not row["label"].void or row.table.spare()
        if shift.length <= _LONGEST_BREAK and fills_a_gap and is_named:
            row["from"].note('this short row is read as working time. If it is closed, name it "Break"')
        is_blank = not shift.opens and not row["to"].void and row["from"].text == row["to"].text
        if is_blank and any(other.length < DAY for _, other in shifts):
            row["to"].note("this is read as open all day. If the day is closed, delete the row")


def _ranges(days: list[int], cell: Cell) -> Iterator[Window]:
    for part in re.split(r"[,;/&+\n]|\band\b", cell.text):
        if not split_range(part):
            raise cell.error(f'expected yes, no or hours such as 06:00-14:00, not "{cell.text:.40}"')
        yield weekly_window(days, cell._replace(value=part.strip()), cell._replace(value=None))


def _break_columns(table: Table) -> Iterator[tuple[Heading, Heading]]:
    """Where each break begins and ends. That is one column twice, if it holds both."""
    columns = [heading for heading in table.spare() if _BREAK_WORDS.intersection(_words(heading))]
    firsts = [h for h in columns if _words(h) & {"from", "start", "begin", "von", "beginn", "anfang"}]
    lasts = [h for h in columns if _words(h) & {"to", "end", "until", "bis", "ende"}]
    both = [(h, h) for h in columns if any(split_range(text_of(v).split(",")[0]) for v in h.values)]
    for first, last in [*zip(firsts, lasts, strict=False), *both]:
        first.key = last.key = "break"
        yield first, last


def _words(heading: Heading) -> set[str]:
    title = re.sub("(?i)^pausen", "pause ", heading.title)  # Pausenbeginn
    return {word.rstrip("0123456789") for word in words_of(title)}


def _tells_breaks(heading: Heading) -> bool:
    is_remark = _words(heading) & {"note", "notes", "comment", "comments", "remark", "remarks"}
    return not is_remark and any(_is_break(Cell(heading, 0, value)) for value in heading.values)


def _is_break(cell: Cell) -> bool:
    """A row is closed time by its name or kind, or by a yes under Break or a no under Working."""
    text, title = cell.heading.sheet.our_title(text_of(cell.value)), squeezed(cell.heading.title)
    if title in ("break", "isbreak"):
        return flag_of(text) is True
    if title in ("working", "isworking", "workingtime", "open"):
        return flag_of(text) is False
    return bool(_BREAK.fullmatch(" ".join(words_of(text))))


def _refuse_blank_days(table: Table) -> None:
    weekly = [row for row in table.rows if row["period"].void and not is_dated(row)]
    if any(not row["days"].blank for row in weekly) and not table.has("monday"):
        for row in weekly:
            if row["days"].blank:
                raise row["days"].error(
                    'a blank could mean every day, or the same as above. Write "daily" or the days'
                )


def _by_weekday(hours: _Hours, scale: Timescale, cell: Cell) -> Fields:
    shifts = hours.open or [Window(EVERY_DAY, timedelta(0), DAY)] * bool(hours.breaks)
    period = period_of(shifts + hours.breaks) if shifts else WEEK
    windows = []
    if hours.breaks or any(shift.joins for shift in shifts):
        start = scale.require_start(cell)
        opened, closed = (
            [s for w in each for s in spans_in(w, start, period)] for each in (shifts, hours.breaks)
        )
        windows = without(opened, closed)
    else:
        for shift in shifts:
            for begins in offsets(shift.days, shift.opens, scale.require_start(cell), period):
                wraps = begins + shift.length > period > shift.length
                windows.append((begins, begins + shift.length - period * wraps))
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
