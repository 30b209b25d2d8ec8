"""Weekdays and times of day, and where they fall in a period that begins with the plan."""

import re
from datetime import datetime, time, timedelta

from paretoshop.instances.formats.tables import Cell
from paretoshop.instances.formats.tables.dates import split_range
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.words import squeezed
from paretoshop.instances.formats.workbook.vocabulary import WEEKDAYS

DAY, WEEK = timedelta(days=1), timedelta(days=7)
EVERY_DAY = list(range(7))
_NAMES = list(WEEKDAYS)
_GROUPS = {
    **dict.fromkeys(["", "daily", "everyday", "all", "alldays"], EVERY_DAY),
    **dict.fromkeys(["weekday", "weekdays", "workdays"], EVERY_DAY[:5]),
    **dict.fromkeys(["weekend", "weekends"], EVERY_DAY[5:]),
    "none": [],
}


def weekdays(cell: Cell) -> list[int]:
    """The days of "Mon-Fri", "Sat, Sun" or "daily", with Monday as 0."""
    days: list[int] = []
    spans = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", cell.text[:200].lower().replace("every day", "daily"))
    for part in re.split(r"(?:[,;/&+\s]|\band\b)+", spans):
        if squeezed(part) in _GROUPS and (part or not spans):
            days += _GROUPS[squeezed(part)]
        elif part:
            first, _, last = part.partition("-")
            begins, ends = _weekday(first, cell), _weekday(last or first, cell)
            days += [(begins + later) % 7 for later in range((ends - begins) % 7 + 1)]
    return list(dict.fromkeys(days))


def weekdays_text(days: list[int]) -> str:
    names = [_NAMES[day][:3].capitalize() for day in sorted(days)]
    if len(days) in (0, 7):
        return "daily" if days else "none"
    return f"{names[0]}-{names[-1]}" if max(days) - min(days) == len(days) - 1 > 1 else ", ".join(names)


def ends_of(cell: Cell, other: Cell) -> tuple[Cell, Cell]:
    """From and To, which may both stand in the first cell."""
    if other.void and isinstance(cell.value, str) and (ends := split_range(cell.value)):
        return cell._replace(value=ends[0]), cell._replace(value=ends[1])
    return cell, other


def time_of_day(cell: Cell) -> timedelta:
    """06:30, 2 pm, or a whole hour such as 22."""
    clock = cell.clock()
    if clock is not None:
        return clock
    if cell.heading.key == "to" and re.fullmatch(r"he ?\d\d?", cell.text.lower()):
        cell = cell._replace(value=cell.text[2:].strip())  # The hour ending.
    if looks_numeric(cell.text) and (hour := cell.number()) in range(25):
        return timedelta(hours=int(hour))
    raise cell.error(f'expected a time of day such as 06:00, not "{cell.text:.40}"')


def since_monday(moment: datetime) -> timedelta:
    return moment - datetime.combine(moment, time()) + moment.weekday() * DAY


def offsets(days: list[int], clock: timedelta, start: datetime, period: timedelta) -> set[timedelta]:
    """How long after the start that time of day first comes round on each of the days."""
    return {(day * DAY + clock - since_monday(start)) % period for day in days}


def _weekday(name: str, cell: Cell) -> int:
    for day, full in enumerate(_NAMES):
        is_start = len(squeezed(name)) >= 2 and f"{full}s".startswith(squeezed(name))
        if is_start or squeezed(name) in WEEKDAYS[full].split(", "):
            return day
    raise cell.error(f'expected days such as "Mon-Fri", "Sat, Sun" or "daily", not "{cell.text:.40}"')
