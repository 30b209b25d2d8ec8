"""How a shop's values are put in cells, so that they read back exactly."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.tables.units import SECONDS
from paretoshop.instances.formats.workbook.clock_changes import weeks_to_unroll
from paretoshop.instances.formats.workbook.names import LIST_MARKS
from paretoshop.instances.formats.workbook.weekdays import DAY, WEEK
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import WallClock

Entry = Mapping[str, object]
_TIMES = {
    *(
        "Release",
        "Due",
        "Hard deadline",
        "Setup",
        "Time",
        "Time per order",
        "From",
        "To",
        "Period",
        "Horizon",
        "Now",
    ),
    *("Step release", "Latest start", "Min wait", "Max wait", "Planned start", "Switch-off time"),
}
_UNITS = {"Cost rate": "per h", "Price": "per kWh", "Carbon": "per kWh", "Restart energy": "kWh"}


def given(record: Record, **titles: str) -> dict[str, object]:
    """The fields that the record gives, under their column titles."""
    return {title: getattr(record, field) for field, title in titles.items() if record.gives(field)}


class Spelling:
    """Writes one shop's times and machines as cells, in its own time unit and calendar."""

    def __init__(self, shop: Shop) -> None:
        self.unit, self.start = shop.time_unit, shop.start
        self.zone, self.clock_changes = shop.time_zone, bool(weeks_to_unroll(shop))
        self.machines = [machine.name for machine in shop.machines]
        self._lowered = {name.lower() for name in self.machines}

    def page(
        self, name: str, titles: Sequence[str], entries: Sequence[Entry], *, keep: Sequence[str] = ()
    ) -> Page:
        """A page with those columns that hold something."""
        used = {title for entry in entries for title, value in entry.items() if value is not None}
        titles = [title for title in titles if title in used or title in keep]
        header = [self.titled(title, [entry.get(title) for entry in entries]) for title in titles]
        return Page(name, header, [[exact_cell(entry.get(title)) for title in titles] for entry in entries])

    def titled(self, title: str, values: Sequence[object]) -> str:
        """The title with the unit of its numbers."""
        if self.unit is None or not any(isinstance(value, Fraction) for value in values):
            return title
        if title in _TIMES:
            return f"{title} ({self.unit})"
        if title.lower().endswith("power") and ":" not in title:
            return f"{title} (kW)"
        return f"{title} ({_UNITS[title]})" if title in _UNITS else title

    def span(self, length: Fraction) -> timedelta | None:
        """The length on the calendar, if the shop has one and the length is whole seconds."""
        if self.unit is None or self.start is None or self.start.microsecond:
            return None
        seconds = length * SECONDS[self.unit]
        return timedelta(seconds=int(seconds)) if seconds.denominator == 1 else None

    def cycle(self, period: Fraction | None) -> timedelta | None:
        """A day or a week, if what repeats with this period keeps its times of day."""
        span = self.span(period) if period and not self.clock_changes else None
        return span if span in (DAY, WEEK) else None

    def moment(self, instant: Fraction, *, end_of_day: bool = False) -> datetime | date | Fraction:
        span = self.span(instant)
        if span is None or self.start is None or abs(span.days) > 20_000 or not 1970 < self.start.year < 9000:
            return instant
        moment = WallClock(self.start, self.zone).local(span)
        if moment.fold:
            return instant  # As a date, it would mean the first run of the repeated hour.
        return moment.date() - timedelta(days=end_of_day) if moment.time() == time() else moment

    def lists(self, names: Sequence[str], *, or_all: bool = False) -> list[str]:
        """The machines in one cell, or in a cell each where their names would not come apart again."""
        if or_all and len(names) == len(self.machines) > 1 and "all" not in self._lowered:
            return ["all"]
        joined = ", ".join(names)
        apart = not any(LIST_MARKS.search(name) for name in names) and joined.lower() not in self._lowered
        return [joined] if apart else list(names)


def exact_cell(value: object) -> object:
    """A spreadsheet keeps 15 digits and whole seconds. Anything finer goes in as text."""
    if isinstance(value, Fraction) and Fraction(f"{float(value):.15g}") != value:
        return str(value)
    return str(value) if isinstance(value, datetime) and value.microsecond else value
