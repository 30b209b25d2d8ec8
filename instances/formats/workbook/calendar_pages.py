"""The pages of shifts, downtime and prices, in weekdays and clock times wherever those say the same."""

from collections.abc import Callable, Hashable, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import TypeVar

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.workbook.spelling import Entry, Spelling
from paretoshop.instances.formats.workbook.weekdays import DAY, EVERY_DAY, WEEK, since_monday, weekdays_text
from paretoshop.instances.shop import Machine, Shifts, Shop, Tariff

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
    return spelling.page("Shifts", ["Machines", "Days", "From", "To", "Period"], entries, keep=["From", "To"])


def downtime_page(shop: Shop, spelling: Spelling) -> Page:
    entries = [
        {"Machines": machines, "From": spelling.moment(begins), "To": spelling.moment(ends, end_of_day=True)}
        for machines, spans in machines_alike(shop, spelling, lambda machine: machine.downtime)
        for begins, ends in spans
    ]
    return spelling.page("Downtime", ["Machines", "From", "To"], entries)


def tariff_page(shop: Shop, spelling: Spelling) -> Page:
    titles, tariff = ["Days", "From", "Price", "Period"], shop.tariff
    if tariff is None:
        return Page("Tariff", titles, [])
    if entries := _prices_by_clock(tariff, spelling):
        return spelling.page("Tariff", titles, entries)
    dated = [{"From": spelling.moment(begins), "Price": price} for begins, price in tariff.prices]
    if tariff.period is None and not any(isinstance(entry["From"], Fraction) for entry in dated):
        return spelling.page("Tariff", titles, dated)
    counted = [{"From": begins, "Price": price, "Period": tariff.period} for begins, price in tariff.prices]
    return spelling.page("Tariff", titles, counted, keep=["Period"])


def _by_period(shifts: Shifts) -> list[Entry]:
    windows: Sequence[tuple[object, object]] = shifts.open or [(None, None)]
    return [{"From": opens, "To": closes, "Period": shifts.period} for opens, closes in windows]


def _by_weekday(shifts: Shifts, spelling: Spelling) -> list[Entry]:
    """Empty unless these rows would read back as the very same windows."""
    period = spelling.span(shifts.period)
    if period not in (DAY, WEEK) or list(shifts.open) != sorted(set(shifts.open)):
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
        days_of.setdefault((first, last), []).extend(EVERY_DAY if period == DAY else [day])
    if period == WEEK and all(len(days) == 7 for days in days_of.values()):
        return []
    return [
        {"Days": weekdays_text(days), "From": first, "To": last} for (first, last), days in days_of.items()
    ]


def _prices_by_clock(tariff: Tariff, spelling: Spelling) -> list[Entry]:
    period = spelling.span(tariff.period) if tariff.period else None
    carried_over = len(tariff.prices) > 1 and tariff.prices[0][1] == tariff.prices[-1][1]
    days_of: dict[tuple[time, Fraction], list[int]] = {}
    for instant, price in tariff.prices[carried_over:]:
        begins = spelling.span(instant)
        if begins is None or period not in (DAY, WEEK):
            return []
        day, clock = _on_calendar(begins, spelling)
        days_of.setdefault((clock, price), []).append(day)
    if period == WEEK and all(len(days) == 7 for days in days_of.values()):
        return []
    return [
        {"Days": weekdays_text(days) if period == WEEK else None, "From": clock, "Price": price}
        for (clock, price), days in sorted(days_of.items())
    ]


def _on_calendar(offset: timedelta, spelling: Spelling) -> tuple[int, time]:
    """The weekday and the time of day."""
    assert spelling.start is not None
    day, clock = divmod((since_monday(spelling.start) + offset) % WEEK, DAY)
    return day, (datetime.min + clock).time()
