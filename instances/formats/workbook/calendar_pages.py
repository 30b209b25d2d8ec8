"""The pages of shifts, prices and capacities, in weekdays and clock times wherever those say the same."""

from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import TypeVar

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.workbook.calendars import ALWAYS
from paretoshop.instances.formats.workbook.hours import LAST_MINUTE, Window
from paretoshop.instances.formats.workbook.resources import weekly_levels
from paretoshop.instances.formats.workbook.spelling import Entry, Spelling
from paretoshop.instances.formats.workbook.weekdays import DAY, EVERY_DAY, WEEK, since_monday, weekdays_text
from paretoshop.instances.plant import Machine, Profile, Shifts, Tariff, as_profile
from paretoshop.instances.shop import Shop

_Key = TypeVar("_Key", bound=Hashable)


def machines_alike(
    shop: Shop, spelling: Spelling, feature: Callable[[Machine], _Key]
) -> list[tuple[str, _Key]]:
    """Each value of a feature, with the cell that names the machines that have it."""
    groups: dict[_Key, list[str]] = {}
    for machine in shop.machines:
        if value := feature(machine):
            groups.setdefault(value, []).append(machine.name)
    return [(cell, value) for value, names in groups.items() for cell in spelling.lists(names, or_all=True)]


def shifts_page(shop: Shop, spelling: Spelling) -> Page:
    entries = [
        {"Machines": machines, **entry}
        for machines, shifts in machines_alike(shop, spelling, lambda machine: machine.shifts)
        if shifts
        for entry in _by_weekday(shifts, spelling) or _by_period(shifts)
    ]
    if always := [m.name for m in shop.machines if entries and not (m.shifts or m.unlimited)]:
        entries += [{"Machines": names, "Days": ALWAYS} for names in spelling.lists(always)]
    return spelling.page("Shifts", ["Machines", "Days", "From", "To", "Period"], entries, keep=["From", "To"])


def spans_page(shop: Shop, spelling: Spelling, field: str) -> Page:
    """Downtime or overtime."""
    entries = [
        {"Machines": machines, **_span(begins, ends, spelling)}
        for machines, spans in machines_alike(shop, spelling, lambda machine: getattr(machine, field))
        for begins, ends in spans
    ]
    return spelling.page(field.capitalize(), ["Machines", "From", "To"], entries)


def curve_page(name: str, title: str, curve: Tariff | Profile | Fraction | None, spelling: Spelling) -> Page:
    """The tariff or carbon, whose values stand under the `title`."""
    titles = ["Days", "From", title, "Period"]
    if curve is None or isinstance(curve, Fraction):
        return Page(name, titles, [])
    profile = as_profile(curve)
    if entries := _values_by_clock(profile, title, spelling):
        return spelling.page(name, titles, entries)
    dated = [{"From": spelling.moment(begins), title: value} for begins, value in profile.steps]
    if profile.period is None and not any(isinstance(entry["From"], Fraction) for entry in dated):
        return spelling.page(name, titles, dated)
    counted = [{"From": begins, title: value, "Period": profile.period} for begins, value in profile.steps]
    return spelling.page(name, titles, counted, keep=["Period"])


def resources_page(shop: Shop, spelling: Spelling) -> Page:
    entries: list[Entry] = []
    for resource in shop.resources:
        capacity, rows = resource.capacity, list[Entry]()
        if isinstance(capacity, Fraction):
            rows = [{"Capacity": capacity}]
        elif not (rows := _people_by_weekday(capacity, spelling)):
            rows = [
                {"Capacity": n, "From": begins, "Period": capacity.period} for begins, n in capacity.steps
            ]
        rows += [{"Capacity": n, **_span(begins, ends, spelling)} for begins, ends, n in resource.overrides]
        entries += [{"Resource": resource.name, **row} for row in rows]
    return spelling.page(
        "Shared resources", ["Resource", "Capacity", "Days", "From", "To", "Period"], entries
    )


def _span(begins: Fraction, ends: Fraction, spelling: Spelling) -> Entry:
    last = spelling.moment(ends, end_of_day=True)
    if isinstance(last, datetime) and _since_midnight(last.time()) in LAST_MINUTE:
        return {"From": begins, "To": ends}  # As a date, it might be read as midnight.
    return {"From": spelling.moment(begins), "To": last}


def _people_by_weekday(capacity: Profile, spelling: Spelling) -> list[Entry]:
    """Empty unless these rows would read back as the very same steps."""
    period = spelling.cycle(capacity.period)
    levels = [(span, n) for begins, n in capacity.steps if (span := spelling.span(begins)) is not None]
    if period is None or spelling.start is None or len(levels) < len(capacity.steps):
        return []
    days_of: dict[tuple[time, time, Fraction], list[int]] = {}
    changes = levels[len(levels) > 1 and levels[0][1] == levels[-1][1] :]
    for (begins, people), (ends, _) in pairwise([*changes, (changes[0][0] + period, Fraction(0))]):
        while people and begins < ends:
            (day, first), (_, last) = (_on_calendar(t, spelling) for t in (begins, min(ends, begins + DAY)))
            days_of.setdefault((first, last, people), []).extend(EVERY_DAY if period == DAY else [day])
            begins += DAY
    shifts = [
        (
            Window(
                days, _since_midnight(first), (_since_midnight(last) - _since_midnight(first)) % DAY or DAY
            ),
            n,
        )
        for (first, last, n), days in days_of.items()
    ]
    if any(window.opens + window.length in LAST_MINUTE for window, _ in shifts):
        return []
    if weekly_levels(shifts, Fraction(0), spelling.start) != (period, levels):
        return []
    return [
        {"Capacity": people, "Days": weekdays_text(days), "From": first, "To": last}
        for (first, last, people), days in days_of.items()
    ]


def _since_midnight(clock: time) -> timedelta:
    return datetime.combine(datetime.min, clock) - datetime.min


def _by_period(shifts: Shifts) -> list[Entry]:
    windows: Sequence[tuple[object, object]] = shifts.open or [(None, None)]
    return [{"From": opens, "To": closes, "Period": shifts.period} for opens, closes in windows]


def _by_weekday(shifts: Shifts, spelling: Spelling) -> list[Entry]:
    """Empty unless these rows would read back as the very same windows."""
    period = spelling.cycle(shifts.period)
    if period is None or list(shifts.open) != sorted(set(shifts.open)):
        return []
    days_of: dict[tuple[time, time], list[int]] = {}
    for opens, closes in shifts.open:
        begins, length = (
            spelling.span(opens),
            spelling.span(closes - opens + shifts.period * (closes < opens)),
        )
        if begins is None or not length or length > DAY or closes > shifts.period or opens == shifts.period:
            return []
        if closes == 0:
            return []
        (day, first), (_, last) = _on_calendar(begins, spelling), _on_calendar(begins + length, spelling)
        if _since_midnight(last) in LAST_MINUTE:
            return []
        days_of.setdefault((first, last), []).extend(EVERY_DAY if period == DAY else [day])
    if period == WEEK and all(len(days) == 7 for days in days_of.values()):
        return []
    return [
        {"Days": weekdays_text(days), "From": first, "To": last} for (first, last), days in days_of.items()
    ]


def _values_by_clock(profile: Profile, title: str, spelling: Spelling) -> list[Entry]:
    period = spelling.cycle(profile.period)
    carried_over = len(profile.steps) > 1 and profile.steps[0][1] == profile.steps[-1][1]
    days_of: dict[tuple[time, Fraction], list[int]] = {}
    for instant, price in profile.steps[carried_over:]:
        begins = spelling.span(instant)
        if begins is None or period is None:
            return []
        day, clock = _on_calendar(begins, spelling)
        days_of.setdefault((clock, price), []).append(day)
    if period == WEEK and all(len(days) == 7 for days in days_of.values()):
        return []
    return [
        {"Days": weekdays_text(days) if period == WEEK else None, "From": clock, title: price}
        for (clock, price), days in sorted(days_of.items())
    ]


def _on_calendar(offset: timedelta, spelling: Spelling) -> tuple[int, time]:
    """The weekday and the time of day."""
    assert spelling.start is not None
    day, clock = divmod((since_monday(spelling.start) + offset) % WEEK, DAY)
    return day, (datetime.min + clock).time()
