"""A shop's elapsed times as local dates, and back; and where its daily and weekly patterns then fall."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from paretoshop.instances.errors import InputError
from paretoshop.instances.shop import Shop

_SECOND = timedelta(seconds=1)
_PROBE = 3 * 86400  # seconds; no zone has changed its clock twice in so short a time
_BLOCK = 128 * _PROBE  # is searched at once, and remembered
_YEARS_AHEAD = 30  # the days of the week fall on the same dates again after 28


@dataclass(frozen=True)
class WallClock:
    """The local date of time 0, and the name of its time zone. With no zone, the clock never changes."""

    start: datetime
    zone: str | None = None

    @classmethod
    def of(cls, shop: Shop) -> Self:
        if shop.start is None or shop.time_unit is None:
            raise InputError("dates need a shop with a start and a time unit")
        return cls(shop.start, shop.time_zone)

    def local(self, elapsed: timedelta) -> datetime:
        """The date so long after the start. Its `fold` is 1 in the second run of a repeated hour."""
        try:
            if self.zone is None:
                return self.start + elapsed
            return (self._in_utc(self.start) + elapsed).astimezone(ZoneInfo(self.zone)).replace(tzinfo=None)
        except OverflowError:
            raise InputError(f"{elapsed.days:,} days after {self.start} is off the calendar") from None

    def elapsed(self, moment: datetime) -> timedelta:
        """How long after the start a date lies. A repeated local time is the first, unless `fold` is 1."""
        if self.zone is None:
            if moment.tzinfo is not None:
                raise InputError(
                    f"{moment:%Y-%m-%d %H:%M %Z} has a time zone, but the shop has none. "
                    "Give --time-zone or the setting Time zone, or write the local time"
                )
            return moment - self.start
        if self.skips(moment):
            raise InputError(f"{moment:%Y-%m-%d %H:%M} does not exist in {self.zone}: the clock goes forward")
        return self._in_utc(moment) - self._in_utc(self.start)

    def reached(self, moment: datetime) -> timedelta:
        """When the clock first shows this time or a later one, which is how a shift's bounds are meant."""
        while self.skips(moment):
            moment = moment.replace(second=0, microsecond=0) + timedelta(minutes=1)
        return self.elapsed(moment)

    def skips(self, moment: datetime) -> bool:
        if self.zone is None or moment.tzinfo is not None:
            return False
        return self._in_utc(moment.replace(fold=0)) > self._in_utc(moment.replace(fold=1))

    def _in_utc(self, moment: datetime) -> datetime:
        try:
            return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(self.zone or "UTC")).astimezone(UTC)
        except OverflowError:
            raise InputError(f"{moment} is too far off") from None


class ClockChange(NamedTuple):
    """At `time`, the clock's lead over elapsed time goes from `before` to `after`. All in the shop's unit."""

    time: Fraction
    before: Fraction
    after: Fraction


def clock_changes(shop: Shop, until: Fraction | None = None) -> list[ClockChange]:
    """Those from time 0 to `until`. The default is the horizon, or else long enough to see every kind."""
    if shop.time_zone is None or shop.start is None or shop.time_unit is None:
        return []
    clock, unit = WallClock.of(shop), Fraction(shop.units_per_hour, 3600)
    if until is None:
        until = shop.now + _YEARS_AHEAD * 366 * 86400 * unit if shop.horizon is None else shop.horizon
    last = min(until // unit, (datetime.max - clock.start) // _SECOND - _PROBE)
    return [
        ClockChange(second * unit, before * unit, after * unit)
        for block in range(last // _BLOCK + 1)
        for second, before, after in _changes_in(clock, clock.start.fold, block)
        if second <= last
    ]


@lru_cache(maxsize=4096)
def _changes_in(clock: WallClock, _fold: int, block: int) -> list[tuple[int, int, int]]:
    """The start's fold is for the cache, since dates compare equal without it."""

    def lead(second: int) -> int:
        """0 before the start, so that a start in a skipped hour is a change at time 0."""
        return (clock.local(second * _SECOND) - clock.start) // _SECOND - second if second >= 0 else 0

    past = min((block + 1) * _BLOCK, (datetime.max - clock.start) // _SECOND - _PROBE // 2)
    probes = [(second, lead(second)) for second in range(block * _BLOCK - 1, past, _PROBE)]
    return [
        (early + bisect_left(range(early, late), True, key=lambda each: lead(each) == after), before, after)
        for (early, before), (late, after) in pairwise(probes)
        if before != after
    ]


def first_shown(readings: Iterable[Fraction], changes: Sequence[ClockChange]) -> list[Fraction]:
    """When the clock first shows each reading, or a later one. Readings count from the start's."""
    if not changes:
        return list(readings)
    last_before, times = [change.time + change.before for change in changes], []
    for reading in readings:
        if passed := bisect_right(last_before, reading):
            reading = max(changes[passed - 1].time, reading - changes[passed - 1].after)
        times.append(reading)
    return times


def pattern_times(shop: Shop, period: Fraction | None, readings: Sequence[Fraction]) -> list[Fraction]:
    """The elapsed times of some edges of a pattern with this period, which count from time 0 as written."""
    if not readings or not shop.on_wall_clock(period):
        return list(readings)
    return first_shown(readings, clock_changes(shop, max(readings) + 48 * shop.units_per_hour))


def patterns_move(shop: Shop) -> bool:
    """Whether a clock change is ever to move a pattern, which then does not repeat in elapsed time."""
    return bool(shop.wall_clock_patterns and clock_changes(shop))


def date_at(shop: Shop, time: float | Fraction) -> datetime:
    """The local date of a `time` of the `shop`, to the nearest second."""
    clock = WallClock.of(shop)
    later = timedelta(seconds=float(time) * 3600 / shop.units_per_hour + 0.5)
    return clock.local(later).replace(microsecond=0)


def time_at(shop: Shop, date: datetime) -> Fraction:
    """The time of the `shop` at a `date`, which is local unless it has an offset."""
    microseconds = WallClock.of(shop).elapsed(date) // timedelta(microseconds=1)
    return Fraction(microseconds * shop.units_per_hour, 3600 * 10**6)
