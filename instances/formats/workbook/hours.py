"""Windows of time that come round by weekday, or lie on a date."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import NamedTuple, TypeVar

from paretoshop.instances.formats.tables import Cell, Row, Timescale
from paretoshop.instances.formats.tables.timescale import date_in
from paretoshop.instances.formats.workbook.weekdays import (
    DAY,
    EVERY_DAY,
    WEEK,
    ends_of,
    offsets,
    since_monday,
    time_of_day,
)

Time = TypeVar("Time", timedelta, Fraction)
Span = tuple[Fraction, Fraction]
LAST_MINUTE = (DAY - timedelta(minutes=1), DAY - timedelta(seconds=1))


class Window(NamedTuple):
    days: list[int]
    opens: timedelta  # after the midnight that begins those days
    length: timedelta
    joins: bool = False  # whether it was lengthened to meet the next


def weekly_window(days: list[int], first: Cell, last: Cell) -> Window:
    opens, closes = map(time_of_day, ends_of(first, last))
    return Window(days, opens, (closes - opens) % DAY or DAY)


def until_midnight(window: Window, row: Row) -> Window:
    """For a window that ends at 23:59, where another opens at 00:00."""
    if window.opens + window.length not in LAST_MINUTE:
        return window
    row["to"].note("this is read as midnight, when the next shift begins")
    return window._replace(length=DAY - window.opens, joins=True)


def joined_at_midnight(spans: list[tuple[Row, Span]], scale: Timescale) -> list[Span]:
    """The same for dated rows."""
    beginnings, joined = {begins for _, (begins, _) in spans}, []
    for row, (begins, ends) in spans:
        last = ends_of(row["from"], row["to"])[1]
        moment = last.moment()
        clock = since_monday(moment) % DAY if isinstance(moment, datetime) else last.clock()
        if (
            scale.start
            and clock in LAST_MINUTE
            and (midnight := ends + scale.span(DAY - clock, last)) in beginnings
        ):
            last.note("this is read as midnight, when the next row begins")
            ends = midnight
        joined.append((begins, ends))
    return joined


def period_of(windows: Iterable[Window]) -> timedelta:
    return DAY if all(sorted(window.days) == EVERY_DAY for window in windows) else WEEK


def spans_in(window: Window, start: datetime, period: timedelta) -> list[tuple[timedelta, timedelta]]:
    """Where the window lies in a period that begins with the plan. One that wraps comes in two parts."""
    spans = []
    for begins in offsets(window.days, window.opens, start, period):
        spans.append((begins, min(begins + window.length, period)))
        if begins + window.length > period:
            spans.append((timedelta(0), begins + window.length - period))
    return spans


def day_of(row: Row) -> date | None:
    """The date under Date or Days."""
    cell = row["days"] if row["date"].void else row["date"]
    day = date_in(cell, False) if not cell.void else None
    if day is None and not row["date"].void:
        raise cell.error(f'expected a date such as 2027-03-15, not "{cell.text:.40}"')
    return day


def is_dated(row: Row) -> bool:
    return bool(day_of(row) or ends_of(row["from"], row["to"])[0].moment())


def dated_span(row: Row, scale: Timescale) -> tuple[Fraction, Fraction]:
    """From a day and two times of day, or from two dates. A date alone means the whole day."""
    first, last = ends_of(row["from"], row["to"])
    if first.moment() is None and (day := day_of(row)):
        hours = Window([], timedelta(0), DAY) if first.void and last.void else weekly_window([], first, last)
        return on_day(day, hours, scale, first)
    if last.void and (first.moment() is None or isinstance(first.moment(), datetime)):
        raise last.error("the end is missing. Only a whole day needs none")
    begins, ends = scale.instant(first), scale.instant(first if last.void else last, end_of_day=True)
    if ends < begins:
        raise last.error(f"this ends before it begins, at {first.text}")
    return begins, ends


def on_day(day: date, hours: Window, scale: Timescale, cell: Cell) -> tuple[Fraction, Fraction]:
    opens = datetime.combine(date(min(day.year, 9996), day.month, day.day), time()) + hours.opens
    return scale.reached(opens, cell), scale.reached(opens + hours.length, cell)


def without(spans: Iterable[tuple[Time, Time]], gaps: Iterable[tuple[Time, Time]]) -> list[tuple[Time, Time]]:
    """What is left of the spans, joined where they touch."""
    left: list[tuple[Time, Time]] = []
    for begins, ends in sorted(spans):
        if left and begins <= left[-1][1]:
            left[-1] = left[-1][0], max(ends, left[-1][1])
        else:
            left.append((begins, ends))
    for closes, opens in gaps:
        parts = (part for a, b in left for part in ((a, min(b, closes)), (max(a, opens), b)))
        left = [(begins, ends) for begins, ends in parts if begins < ends]
    return left
