"""A shop's elapsed times as local dates, and back. Only the dates follow the clock changes."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import Self
from zoneinfo import ZoneInfo

from paretoshop.instances.errors import InputError
from paretoshop.instances.shop import Shop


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


def date_at(shop: Shop, time: float | Fraction) -> datetime:
    """The local date of a `time` of the `shop`, to the nearest second."""
    clock = WallClock.of(shop)
    later = timedelta(seconds=float(time) * 3600 / shop.units_per_hour + 0.5)
    return clock.local(later).replace(microsecond=0)


def time_at(shop: Shop, date: datetime) -> Fraction:
    """The time of the `shop` at a `date`, which is local unless it has an offset."""
    microseconds = WallClock.of(shop).elapsed(date) // timedelta(microseconds=1)
    return Fraction(microseconds * shop.units_per_hour, 3600 * 10**6)
