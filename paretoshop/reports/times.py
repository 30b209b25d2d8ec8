"""A shop's times as a planner reads and types them."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.tables.cells import Cell, Heading, Sheet
from paretoshop.instances.formats.tables.timescale import Timescale
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import date_at
from paretoshop.reports.wording import number

_FIRST_DATE, _LAST_DATE = datetime(1901, 1, 1), datetime(9000, 1, 1)  # what spreadsheets can hold
_MOMENT = re.compile(
    r'"[^"]*"|\b(at|by|until|which is|(?:horizon|deadline|latest start) of) (\d+(?:\.\d+)?(?:e[-+]\d+)?)'
)
_Date = datetime | date
Instant = _Date | float | str
Duration = timedelta | float | str


class Times:
    """It is `dated` if the shop has a start and a time unit, and its times up to `latest` have dates."""

    def __init__(self, shop: Shop, latest: float = 0) -> None:
        self.shop, self.unit_seconds, self.dated = shop, 3600 // shop.units_per_hour, False
        self.scale = Timescale(shop.time_unit, shop.start, shop.time_zone)
        if shop.start and shop.time_unit:
            times = [0, latest, *(float(job.due) for job in shop.jobs if job.due is not None)]
            first, last = ((edge - shop.start).total_seconds() for edge in (_FIRST_DATE, _LAST_DATE))
            self.dated = first <= min(times) * self.unit_seconds and max(times) * self.unit_seconds <= last

    def date(self, moment: float) -> datetime:
        return date_at(self.shop, moment)

    def due_date(self, moment: float) -> _Date:
        """Midnight is the end of the day before, which is how a date alone is read."""
        due = self.date(moment)
        return due.date() - timedelta(days=1) if due.time() == time() else due

    def moment(self, moment: float) -> str:
        return _spelt(self.date(moment)) if self.dated else self._amount(moment)

    def due(self, moment: float) -> str:
        return _spelt(self.due_date(moment)) if self.dated else self._amount(moment)

    def length(self, length: float) -> str:
        minutes = round(length * self.unit_seconds / 60)
        if not self.dated:
            return self._amount(length)
        if (seconds := length * self.unit_seconds) < 60:
            return f"{number(seconds, 3)} s" if seconds else self._amount(0)
        if minutes < 60:
            return f"{number(length * self.unit_seconds / 60, 4)} min"
        parts = {"d": minutes // 1440, "h": minutes // 60 % 24, "min": minutes % 60}
        return " ".join(f"{count} {unit}" for unit, count in parts.items() if count)

    def in_dates(self, fault: str) -> str:
        """The checker's words, with their moments as a dispatch list has them. Names in quotes stay."""

        def as_date(match: re.Match[str]) -> str:
            if not (match[1] and Times(self.shop, float(match[2])).dated):
                return match[0]
            return f"{match[1]} {self.date(float(match[2])).isoformat(' ').removesuffix(':00')}"

        return _MOMENT.sub(as_date, fault)

    def read_instant(self, name: str, given: Instant) -> Fraction:
        return _read(self.scale.instant, name, given)

    def read_duration(self, name: str, given: Duration) -> Fraction:
        return _read(self.scale.duration, name, given)

    def _amount(self, amount: float) -> str:
        return f"{number(amount)} {self.shop.time_unit or ''}".rstrip()


def _spelt(moment: datetime | date) -> str:
    day = f"{moment:%a} {moment.day} {moment:%b}"
    if not isinstance(moment, datetime):
        return f"{day}, end of day"
    return f"{day} {moment:%H:%M:%S}".removesuffix(":00")


def _read(read: Callable[[Cell], Fraction], name: str, given: Instant | Duration) -> Fraction:
    """An argument is spelt as a table's cell is."""
    value = given if isinstance(given, date | timedelta) else str(given).strip()
    cell = Cell(Heading(Sheet(name, "", {}), 0), 0, value or None)
    try:
        return read(cell)
    except InputError as error:
        raise InputError(str(error).replace(cell.place, name, 1)) from None
