"""The hours that a row names: by weekday, on a date, or counted from time 0."""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from typing import NamedTuple
from zoneinfo import ZoneInfo

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables import Cell, Heading, Row, Table, Timescale
from paretoshop.instances.formats.tables.cells import flag_of
from paretoshop.instances.formats.tables.dates import is_moment, split_range
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.timescale import date_in
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook.columns import SHEETS
from paretoshop.instances.formats.workbook.spans import Span, without
from paretoshop.instances.wall_clock import WallClock

HOUR, DAY, WEEK = timedelta(hours=1), timedelta(days=1), timedelta(days=7)
EVERY_DAY = list(range(7))
LAST_MINUTE = (DAY - timedelta(minutes=1), DAY - timedelta(seconds=1))
ALWAYS = "always"
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_DAYS = {
    **{f"{name}s"[:length]: [day] for day, name in enumerate(WEEKDAYS) for length in range(2, 11)},
    **dict.fromkeys(["daily", "everyday", "all", "alldays"], EVERY_DAY),
    **dict.fromkeys(["weekday", "weekdays", "workdays"], EVERY_DAY[:5]),
    **dict.fromkeys(["weekend", "weekends"], EVERY_DAY[5:]),
    "none": [],
}
for _day, _key in enumerate(WEEKDAYS):
    _DAYS |= dict.fromkeys(
        map(squeezed, SHEETS["shifts"].columns[_key].titles.split(",")), EVERY_DAY[_day : _day + 1]
    )
# No clock shows 7:5 or 7:75, so these are decimal hours. 7.25 may be either, and 0.25 a share of the day.
_DECIMAL_HOUR = re.compile(r"[1-9]\d?[.,](0|5|[6-9]\d|(?!\d\d0)\d{3,})")
_PROPER_NAME = re.compile(r"\b(?![HMSDY]+\b|ISO)[A-Z][A-Za-z]{2,}")  # but no format, as HH:MM is


class Window(NamedTuple):
    days: list[int]
    opens: timedelta  # after the midnight that begins those days
    length: timedelta
    joins: bool = False  # whether it was lengthened to meet the next

    @property
    def closes(self) -> timedelta:
        return self.opens + self.length

    def offsets(self, start: datetime, period: timedelta) -> set[timedelta]:
        """How long after the start it first opens on each of its days."""
        return {(day * DAY + self.opens - since_monday(start)) % period for day in self.days}


def read_hours(table: Table, kind: str, scale: Timescale) -> None:
    """Give each row its `weekly` windows and its `dated` spans, unless it counts within a period."""
    has_days = any(not row["days"].blank and not _day_of(row) for row in table.rows)
    for row in table.rows:
        first, days = row["from"], row["days"]
        row.data |= {"weekly": [], "dated": [], "always": squeezed(days.text) == ALWAYS}
        if row.data["always"] and kind == "shifts":
            continue
        if not row["period"].void or (kind == "resources" and row["to"].void and is_counted(row, scale)):
            if not days.void:
                raise days.error("a row has either days or a period. Leave one blank")
            cells = row["period"], row["from"], row["to"]
            row.data["counted"] = [None if cell.void else scale.duration(cell) for cell in cells]
        elif _day_of(row) or is_date(first) or (kind == "resources" and is_counted(row, scale)):
            row.data["dated"] = _dated(row, scale)
        elif kind in ("overtime", "downtime"):
            if not days.void:
                raise days.error(
                    f"{kind} needs a date. For hours in every week, use the Shifts or the Breaks"
                )
            row.data["dated"] = _dated(row, scale)
        elif kind != "resources" or not (first.void and days.void):
            if days.blank and has_days and not table.has(*WEEKDAYS):
                raise days.error(
                    'a blank could mean every day, or the same as above. Write "daily" or the days'
                )
            require_own_zone(first, scale)
            row.data["weekly"] = [part for each in _weekly(row, kind) for part in _between_breaks(each, row)]


def windows_of(rows: list[Row]) -> list[tuple[Row, Window]]:
    """The weekly windows of one machine or resource. 23:59 is midnight if another opens at 00:00."""
    windows = [(row, window) for row in rows for window in row.data["weekly"]]
    has_midnight = not all(window.opens for _, window in windows)
    for at, (row, each) in enumerate(windows):
        if has_midnight and each.closes in LAST_MINUTE:
            windows[at] = row, each._replace(length=DAY - each.opens, joins=True)
    return windows


def spans_of(rows: list[Row]) -> list[tuple[Row, Span]]:
    """The same for dated rows."""
    dated = [(row, a, b, midnight) for row in rows for a, b, midnight in row.data["dated"]]
    beginnings = {begins for _, begins, _, _ in dated}
    return [(row, (a, midnight if midnight in beginnings else b)) for row, a, b, midnight in dated]


def weekdays(cell: Cell) -> list[int]:
    """The days of "Mon-Fri", "Sat, Sun" or "daily", with Monday as 0."""
    days: list[int] = []
    text = cell.text[:200].lower().replace("every day", "daily") or "daily"
    text = re.sub(r"\s*(?:[-–—]|\bto\b|\bbis\b)\s*", "-", text)
    for part in filter(None, re.split(r"(?:[,;/&+\s]|\band\b)+", text)):
        match [_DAYS.get(squeezed(name)) for name in part.split("-")]:
            case [list(named)]:
                days += named
            case [[first], [last]]:
                days += [(first + later) % 7 for later in range((last - first) % 7 + 1)]
            case _:
                raise cell.error(
                    f'expected days such as "Mon-Fri", "Sat, Sun" or "daily", not {quoted(cell.text)}'
                )
    return list(dict.fromkeys(days))


def window_between(days: list[int], first: Cell, last: Cell) -> Window:
    opens, closes = map(time_of_day, ends_of(first, last))
    return Window(days, opens, (closes - opens) % DAY or DAY)


def ends_of(cell: Cell, other: Cell) -> tuple[Cell, Cell]:
    """From and To, which may both stand in the first cell."""
    if other.void and isinstance(cell.value, str) and (ends := split_range(cell.value)):
        return cell._replace(value=ends[0]), cell._replace(value=ends[1])
    return cell, other


def time_of_day(cell: Cell) -> timedelta:
    """06:30, 2 pm, or hours such as 22 and 7.5."""
    if (clock := cell.clock()) is not None:
        return clock
    if cell.heading.key == "to" and re.fullmatch(r"he ?\d\d?", cell.text.lower()):
        cell = cell._replace(value=cell.text[2:].strip())  # The hour ending.
    if looks_numeric(cell.text) and 0 <= (hour := cell.number()) <= 24:
        decimals = (_DECIMAL_HOUR.fullmatch(text) for each in cell.heading.neighbours for text in each.texts)
        is_quarter = hour > 1 and cell.text.endswith((".25", ",25")) and any(decimals)
        if hour.denominator == 1 or _DECIMAL_HOUR.fullmatch(cell.text) or is_quarter:
            return timedelta(minutes=round(60 * hour))
    raise cell.error(f"expected a time of day such as 06:00, not {quoted(cell.text)}")


def since_monday(moment: datetime) -> timedelta:
    return moment - datetime.combine(moment, time()) + moment.weekday() * DAY


def period_of(windows: list[Window]) -> timedelta:
    return DAY if windows and all(sorted(window.days) == EVERY_DAY for window in windows) else WEEK


def is_date(cell: Cell) -> bool:
    return isinstance(cell.value, date) or (isinstance(cell.value, str) and is_moment(cell.value))


def is_counted(row: Row, scale: Timescale) -> bool:
    """Whether From is a time since the start. In a shop with dates, a bare number is an hour of the day."""
    cell = row["from"]
    if not (row["days"].void and row["date"].void and looks_numeric(cell.text)) or cell.clock() is not None:
        return False
    return bool(cell.unit) or scale.start is None or scale.unit is None


def require_own_zone(cell: Cell, scale: Timescale) -> None:
    """What repeats every week does so on the shop's clock, and can follow no other."""
    start, zone = scale.require_start(cell), cell.heading.zone
    clock = WallClock(start, scale.zone)
    for moment in (start, start + 182 * DAY):
        if zone and scale.zone and clock.reached(moment) != clock.elapsed(moment.replace(tzinfo=zone)):
            raise cell.heading.cell.error(
                f"times that repeat must be in {scale.zone}, not in {zone}. Convert them"
            )


def settle_zones(table: Table, keys: Collection[str], scale: Timescale) -> None:
    """Of these columns of dates and times. One that names a zone does so for From and To alike."""
    span = [table.heading(key) for key in ("date", "from", "to") if table.has(key)]
    for heading in span:
        heading.zone = heading.zone or next(filter(None, (other.zone for other in span)), None)
    for heading in (each for each in (*span, *map(table.heading, [*keys, "actual end"])) if each.values):
        if heading.zone and not scale.zone:
            take_as_local({heading.zone}, heading.cell)
        if scale.zone and not heading.zone and unit_name(heading.unit) not in SECONDS:
            require_known_zones(heading, _PROPER_NAME.findall(heading.unit), scale.zone)


def take_as_local(zones: Collection[tzinfo], cell: Cell) -> None:
    """In a shop with no time zone to convert to, a stated one is taken for its own. UTC hardly ever is."""
    cure = "give --time-zone or the setting Time zone, such as Europe/Berlin"
    if all(zone == UTC for zone in zones):
        raise cell.error(f"these times are in UTC. To convert them, {cure}")
    cell.heading.cell.note(f"these times are taken to be the shop's local ones. If they are not, {cure}")


def require_known_zones(heading: Heading, names: Iterable[str], zone: str) -> None:
    """Of names that we cannot convert from, such as EST and Lisbon, only the shop's own will do."""
    seasons = (datetime(2027, month, 1, tzinfo=ZoneInfo(zone)).tzname() or "" for month in (1, 7))
    own = {"local", "time", "date", *words_of(" ".join([zone, *seasons]))}
    if name := next((name for name in names if not own.issuperset(words_of(name))), None):
        raise heading.cell.error(
            f"{quoted(name)} may be another time zone than {zone}. In the title of the times or with --map, "
            'name it as in "(UTC-5)" or "(America/New_York)", or write "(local)"'
        )


def _weekly(row: Row, kind: str) -> Iterator[Window]:
    """The hours may stand under From and To, in one cell, or under each weekday."""
    first, last = row["from"], row["to"]
    cells = {day: row[key] for day, key in enumerate(WEEKDAYS) if not row[key].void}
    if kind == "resources" and first.void and last.void:
        yield Window(weekdays(row["days"]), timedelta(0), DAY)
    elif not any(map(row.table.has, WEEKDAYS)) or not row["days"].blank:
        if days := weekdays(row["days"]):
            yield window_between(days, first, last)
    else:
        if ticked := [day for day, cell in cells.items() if flag_of(cell.text)]:
            yield window_between(ticked, first, last)
        for day, cell in cells.items():
            if flag_of(cell.text) is None and cell.text.lower() not in ("closed", "off"):
                yield from _ranges([day], cell)


def _ranges(days: list[int], cell: Cell) -> Iterator[Window]:
    for part in re.split(r"[,;/&+\n]|\band\b", cell.text):
        if not split_range(part):
            raise cell.error(f"expected yes, no or hours such as 06:00-14:00, not {quoted(cell.text)}")
        yield window_between(days, cell._replace(value=part.strip()), cell._replace(value=None))


def _between_breaks(shift: Window, row: Row) -> list[Window]:
    has_hours = not row["break"].void and flag_of(row["break"].text) is None
    breaks = list(_ranges([], row["break"])) if has_hours else []
    for first, last in ((row["break_from"], row["break_to"]), (row["break_2_from"], row["break_2_to"])):
        if first.text != last.text:  # Exports write 00:00 twice for no break.
            breaks.append(window_between([], first, last))
    openings = [shift.opens + (gap.opens - shift.opens) % DAY for gap in breaks]
    gaps = [(opens, opens + gap.length) for opens, gap in zip(openings, breaks, strict=True)]
    parts = without([(shift.opens, shift.closes)], gaps)
    return [shift._replace(opens=opens, length=closes - opens) for opens, closes in parts]


def _day_of(row: Row) -> date | None:
    """The date under Date or Days."""
    cell = row["days"] if row["date"].void else row["date"]
    day = None if cell.void else date_in(cell, False)
    if day is None and not row["date"].void:
        raise cell.error(f"expected a date such as 2027-03-15, not {quoted(cell.text)}")
    if day and cell.heading.key == "date" and re.search(r"[-,]|daily", row["days"].text):
        raise cell.error("a row holds either on this date or in every week. Clear the date or the days")
    return day


def _dated(row: Row, scale: Timescale) -> list[tuple[Fraction, Fraction, Fraction | None]]:
    """From a day and two times of day, or from two dates. A span has the midnight after its 23:59 too."""
    first, last = ends_of(row["from"], row["to"])
    day = None if is_date(first) else _day_of(row)
    if day and first.void and (is_date(last) or isinstance(day, datetime)):
        first, day = row["days" if row["date"].void else "date"], None
    if day is None:
        moment = date_in(first, scale.start is not None)
        if last.void and (moment is None or isinstance(moment, datetime)):
            raise last.error("the end is missing. Only a whole day needs none")
        begins, ends = scale.instant(first), scale.instant(first if last.void else last, end_of_day=True)
        if ends < begins:
            raise last.error(f"this ends before it begins, at {first.text}")
        moment = last.moment()
        clock = since_monday(moment) % DAY if isinstance(moment, datetime) else DAY
        return [(begins, ends, ends + scale.span(DAY - clock, last) if clock in LAST_MINUTE else None)]
    hours = Window([], timedelta(0), DAY) if first.void and last.void else window_between([], first, last)
    zone = (first.heading.zone or row["date"].heading.zone) if scale.zone else None
    midnight = datetime.combine(date(min(day.year, 9996), day.month, day.day), time(), zone)

    def at(clock: timedelta) -> Fraction:
        return scale.reached(midnight + clock, first)

    parts = _between_breaks(hours, row)
    return [
        (at(part.opens), at(part.closes), at(DAY) if part.closes in LAST_MINUTE else None) for part in parts
    ]
