"""Turning cells into a shop's times, whatever unit or date they are written in."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.formats.tables.cells import Cell, Heading
from paretoshop.instances.formats.tables.durations import compound_seconds
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.units import SECONDS, WORKING_DAYS, rate_period, unit_name
from paretoshop.instances.wall_clock import WallClock

_STOPWATCH = re.compile(r"(\d{1,9}):([0-5]\d)")
_STOPWATCH_UNITS = {"hmm": "h", "hhmm": "h", "hmmss": "h", "hhmmss": "h", "mss": "min", "mmss": "min"}
_MOST_YEARS = 55  # Databases write 1900, 1970 or 9999 for no date.
_LAST_DAY = date(9999, 1, 1)  # that another can follow
_EXCEL_DAYS = range(40_000, 60_000)  # The years 2009 to 2064.


def stated_unit(cell: Cell) -> str | None:
    """The shop's unit nearest to the one that a cell or its header names."""
    name = "min" if rate_period(cell.unit) or cell.heading.key == "rate_time" else unit_name(cell.unit)
    if name in _STOPWATCH_UNITS or isinstance(cell.value, time | timedelta):
        return "min" if name not in ("h", "s") else name
    if name not in SECONDS and isinstance(cell.value, str):
        name = unit_name(re.sub(r".*\d", "", cell.value[:100]))
        if ":" in cell.value or (compound_seconds(cell.value) is not None and name not in ("h", "s")):
            name = "min"
    if name not in SECONDS:
        return "h" if name in WORKING_DAYS else None
    return "h" if SECONDS[name] >= 3600 else "min" if SECONDS[name] == 60 else "s"


@dataclass(frozen=True)
class Timescale:
    """A shop's time unit, the date of its time 0, and its time zone."""

    unit: str | None
    start: datetime | None
    zone: str | None = None
    unitless: dict[Heading, None] = field(default_factory=dict, compare=False, repr=False)
    """The columns in which a number without a unit was taken to be in the shop's."""
    _durations: dict[object, Fraction] = field(default_factory=dict, compare=False, repr=False)

    def duration(self, cell: Cell) -> Fraction:
        key = (cell.heading, cell.unit, type(cell.value), cell.value)
        if (length := self._durations.get(key)) is None:
            length = self._number(cell)
            if length < 0:
                raise cell.error(f"a time must not be negative, but is {cell.text}")
            self._durations[key] = length
        return length

    def instant(self, cell: Cell, *, end_of_day: bool = False) -> Fraction:
        """A date, or a time since the start. A date alone means the beginning or the end of its day."""
        moment = date_in(cell, self.unit is not None)
        if moment is None:
            if self.start is not None and cell.clock() is not None and not cell.heading.unit:
                raise cell.error(f"{cell.text} has no date. Write it as {self.start:%Y-%m-%d} {cell.text}")
            if not cell.blank and not cell.text[:1].isdigit() and not looks_numeric(cell.text):
                raise cell.error(
                    f'expected a date such as 2027-03-15 14:00, or a number, not "{cell.text:.40}"'
                )
            return self._number(cell)
        if self.start and abs(moment.year - self.start.year) > _MOST_YEARS:
            raise cell.error(f"the year {moment.year} may stand for no date. If so, clear the cell")
        if not isinstance(moment, datetime):
            return self.reached(moment_in(cell, timedelta(days=end_of_day)), cell)
        zone = moment.tzinfo or (cell.heading.zone if self.zone else None)
        return self.time_at(moment.replace(tzinfo=zone), cell)

    def time_at(self, moment: datetime, cell: Cell) -> Fraction:
        clock = WallClock(self.require_start(cell), self.zone)
        with cell.located():
            elapsed = clock.elapsed(moment)
        return self.span(elapsed, cell)

    def reached(self, moment: datetime, cell: Cell) -> Fraction:
        """Like `time_at`, but a time that the clock skips means the instant when it does."""
        return self.span(WallClock(self.require_start(cell), self.zone).reached(moment), cell)

    def span(self, length: timedelta, cell: Cell) -> Fraction:
        return self.from_seconds(Fraction(length // timedelta(microseconds=1), 10**6), cell)

    def require_start(self, cell: Cell) -> datetime:
        if self.start is None:
            where = "a row above the header" if cell.heading.sheet.delimiter else "a sheet named Settings"
            raise cell.error(
                f"dates and times of day need the start of the plan. Add {where} "
                'with the two cells "Start" and a date such as 2027-03-15 06:00, or give --start'
            )
        return self.start

    def _number(self, cell: Cell) -> Fraction:
        if (seconds := _stopwatch_seconds(cell)) is not None:
            return self.from_seconds(seconds, cell)
        value, unit, _ = cell.quantity()
        if not unit_name(unit or cell.unit):
            self.unitless.update({cell.heading: None} if value else {})
            return _within_limit(value, cell)
        is_german = re.search("zeit|dauer", cell.heading.written.lower())
        if unit_name(cell.heading.unit) == "std" and not is_german:
            raise cell.heading.cell.error(
                '"Std" could be hours or "standard". Write "(h)" or "(min)", here or in the map'
            )
        return self.from_seconds(value * cell.factor(unit, SECONDS), cell)

    def from_seconds(self, seconds: Fraction, cell: Cell) -> Fraction:
        if self.unit is None:
            raise cell.error(
                "this needs to know the unit of the processing times. "
                'Put it in their header, as in "Time (min)"'
            )
        return _within_limit(seconds / SECONDS[self.unit], cell)


def date_in(cell: Cell, dates_expected: bool) -> datetime | date | None:
    """The cell's date, also where a spreadsheet has left it as 20270315 or as its day number."""
    moment = cell.moment()
    if moment is not None or unit_name(cell.heading.unit) in SECONDS:
        return moment
    titled_date = cell.heading.words & {"date", "datum"}
    if not (titled_date or dates_expected) or not re.fullmatch(r"\d{5,8}([.,]\d*)?", cell.text):
        return None
    if re.fullmatch(r"20\d\d(0[1-9]|1[0-2])[0-3]\d", cell.text):
        return cell._replace(value=f"{cell.text[:4]}-{cell.text[4:6]}-{cell.text[6:]}").moment()
    if re.fullmatch(r"[2-5]\d(0[1-9]|1[0-2])[0-3]\d", cell.text):
        raise cell.error(
            f"{cell.text} could be a time or a date. Write it as a date, or put a unit in the header"
        )
    days = cell.number()
    if int(days) not in _EXCEL_DAYS:
        return None
    moment = cell.heading.sheet.epoch + timedelta(minutes=round(days * 1440))
    if not titled_date:
        raise cell.error(
            f"{cell.text} could be a time or a spreadsheet's number for {moment:%Y-%m-%d}. "
            "Write it as a date, or put a unit in the header"
        )
    return moment.date() if days.denominator == 1 else moment


def moment_in(cell: Cell, if_no_time: timedelta = timedelta(0)) -> datetime:
    """The date of a cell that must hold one."""
    if (moment := date_in(cell, True)) is None:
        raise cell.error(f'expected a date such as 2027-03-15 06:00, not "{cell.text:.40}"')
    return (
        moment
        if isinstance(moment, datetime)
        else datetime.combine(min(moment, _LAST_DAY), time()) + if_no_time
    )


def _stopwatch_seconds(cell: Cell) -> Fraction | None:
    """The length of a time written like 1:30:00 or 1 h 30."""
    length = cell.clock() if isinstance(cell.value, time) else cell.value
    if isinstance(length, timedelta):
        return Fraction(length // timedelta(milliseconds=1), 1000)
    if not isinstance(length, str):
        return None
    if not (match := _STOPWATCH.fullmatch(length)):
        return compound_seconds(length)
    name = unit_name(cell.unit)
    leading = "h" if SECONDS.get(name) == 3600 else _STOPWATCH_UNITS.get(name)
    if leading is None:
        raise cell.error(
            f'"{length}" could be hours and minutes, or minutes and seconds. Write it as h:mm:ss'
        )
    return SECONDS[leading] * (int(match[1]) + Fraction(int(match[2]), 60))


def _within_limit(length: Fraction, cell: Cell) -> Fraction:
    if abs(length.numerator) > LONGEST_TIME * length.denominator:
        raise cell.error(f"{cell.text:.40} is too far off: the limit is {LONGEST_TIME:.0e} time units")
    return length
