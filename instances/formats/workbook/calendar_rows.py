"""The rows of shifts, prices and capacities, in weekdays, clock times and dates wherever those are exact."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise

from paretoshop.instances.formats.tables import Cell, Heading, Sheet, Timescale
from paretoshop.instances.formats.tables.units import SECONDS
from paretoshop.instances.formats.workbook import hours
from paretoshop.instances.formats.workbook.calendars import doubtful_window, weekly_shifts
from paretoshop.instances.formats.workbook.hours import DAY, EVERY_DAY, LAST_MINUTE, WEEK, WEEKDAYS, Window
from paretoshop.instances.formats.workbook.prices import FOR_EVER
from paretoshop.instances.formats.workbook.resources import weekly_levels
from paretoshop.instances.plant import Profile, Resource, Shifts, Tariff, as_profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import WallClock

Entry = Mapping[str, object]
_MOST_DAYS = 18_000  # from the start, for a date that the reader will not take for a database's blank
_NOWHERE = Cell(Heading(Sheet("", "", {}), 0), 0, None)


class CalendarRows:
    def __init__(self, shop: Shop) -> None:
        self.scale = Timescale(shop.time_unit, shop.start, shop.time_zone)
        self.machines = {machine.name.lower() for machine in shop.machines}

    def moment(self, instant: Fraction, *, end_of_day: bool = False) -> datetime | date | Fraction:
        span, start = self._length(instant), self.scale.start
        if span is None or start is None or abs(span.days) > _MOST_DAYS or not 1970 < start.year < 9000:
            return instant
        moment = WallClock(start, self.scale.zone).local(span)
        if moment.fold:
            return instant  # As a date, it would mean the first run of the repeated hour.
        return moment.date() - timedelta(days=end_of_day) if moment.time() == time() else moment

    def spans(self, spans: Iterable[tuple[Fraction, Fraction]]) -> list[Entry]:
        return [self.span(*span) for span in spans]

    def span(self, begins: Fraction, ends: Fraction) -> Entry:
        first, last = self.moment(begins), self.moment(ends, end_of_day=True)
        could_be_midnight = isinstance(last, datetime) and hours.since_monday(last) % DAY in LAST_MINUTE
        return {"from": begins, "to": ends} if could_be_midnight else {"from": first, "to": last}

    def shifts(self, shifts: Shifts) -> Sequence[Entry]:
        spans = ((a, b - a + shifts.period * (b < a), Fraction(1)) for a, b in shifts.open)
        windows = [window for window, _ in self._windows(shifts.period, spans)]
        comes_back = windows and weekly_shifts(windows, self.scale, _NOWHERE) == shifts
        if comes_back and not doubtful_window(windows):
            return list(map(_hours, windows))
        counted: Sequence[tuple[object, object]] = shifts.open or [(None, None)]
        return [{"from": opens, "to": closes, "period": shifts.period} for opens, closes in counted]

    def capacity(self, resource: Resource) -> Sequence[Entry]:
        spans = sorted(resource.overrides)
        # As dates, rows that overlap would add up.
        overlap = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
        dated = [
            {"capacity": n, **({"from": a, "to": b} if overlap else self.span(a, b))}
            for a, b, n in resource.overrides
        ]
        if isinstance(profile := resource.capacity, Fraction):
            return [{"capacity": profile}, *dated]
        day, changes = 86400 / SECONDS[self.scale.unit or "s"], _changes(profile)
        parts = (
            (begins + days * day, min(day, ends - begins - days * day), people)
            for (begins, people), (ends, _) in pairwise(
                [*changes, (changes[0][0] + (profile.period or 0), day)]
            )
            for days in range(min(7, -((begins - ends) // day)) if people else 0)
        )
        if (shifts := self._windows(profile.period, parts)) and self.scale.start:
            period, levels = weekly_levels(shifts, Fraction(0), self.scale.start)
            steps = [(self._length(begins), people) for begins, people in profile.steps]
            if (period, levels) == (self._length(profile.period), steps):
                return [*({"capacity": people, **_hours(window)} for window, people in shifts), *dated]
        return [*({"capacity": n, "from": t, "period": profile.period} for t, n in profile.steps), *dated]

    def curve(self, given: Tariff | Profile | Fraction | None) -> Sequence[Entry]:
        if given is None or isinstance(given, Fraction):
            return []
        profile = as_profile(given)
        period = profile.period
        changes = self._windows(period, ((begins, Fraction(0), value) for begins, value in _changes(profile)))
        if changes and (cycle := hours.period_of([window for window, _ in changes])) == self._length(period):
            changes.sort(key=lambda change: (change[0].opens, change[1]))
            daily = {"days": None} if cycle == DAY else {}
            return [{**_hours(window), **daily, "to": None, "price": value} for window, value in changes]
        rows = [{"from": self.moment(begins), "price": value} for begins, value in profile.steps]
        if any(isinstance(row["from"], Fraction) for row in rows):
            return [{"from": begins, "price": value, "period": period} for begins, value in profile.steps]
        return (
            [{**row, "period": period} for row in rows]
            if period
            else [*rows[:-1], {**rows[-1], "to": FOR_EVER}]
        )

    def _windows(
        self, period: Fraction | None, spans: Iterable[tuple[Fraction, Fraction, Fraction]]
    ) -> list[tuple[Window, Fraction]]:
        """Beginnings, lengths and values, gathered by weekday. Empty unless a row can say each."""
        if (cycle := self._length(period)) not in (DAY, WEEK) or self.scale.start is None:
            return []
        days_of: dict[tuple[timedelta, timedelta, Fraction], list[int]] = {}
        for begins, length, value in spans:
            if (offset := self._length(begins)) is None or (lasts := self._length(length)) is None:
                return []
            day, opens = divmod((hours.since_monday(self.scale.start) + offset) % WEEK, DAY)
            if lasts > DAY or (lasts and (opens + lasts) % DAY in LAST_MINUTE):
                return []
            days_of.setdefault((opens, lasts, value), []).extend(EVERY_DAY if cycle == DAY else [day])
        return [(Window(sorted(set(days)), opens, lasts), n) for (opens, lasts, n), days in days_of.items()]

    def _length(self, length: Fraction | None) -> timedelta | None:
        """On the calendar, if the shop has one and the length is whole seconds."""
        if length is None or not (self.scale.unit and self.scale.start) or self.scale.start.microsecond:
            return None
        seconds = length * SECONDS[self.scale.unit]
        return timedelta(seconds=int(seconds)) if seconds.denominator == 1 else None


def _changes(profile: Profile) -> Sequence[tuple[Fraction, Fraction]]:
    """The steps, without a first one that only carries the last one over."""
    return profile.steps[len(profile.steps) > 1 and profile.steps[0][1] == profile.steps[-1][1] :]


def _hours(window: Window) -> Entry:
    names, days = [WEEKDAYS[day][:3].capitalize() for day in window.days], window.days
    text = f"{names[0]}-{names[-1]}" if days[-1] - days[0] == len(days) - 1 > 1 else ", ".join(names)
    opens, closes = ((datetime.min + edge % DAY).time() for edge in (window.opens, window.closes))
    is_whole_day = window.length == DAY and not window.opens
    return {
        "days": text if len(days) < 7 else "daily",
        "from": opens,
        "to": "24:00" if is_whole_day else closes,
    }
