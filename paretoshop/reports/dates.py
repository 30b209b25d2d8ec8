"""A shop's times as wall-clock dates, and back."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from paretoshop.instances.shop import Shop

_FIRST_DATE, _LAST_DATE = datetime(1901, 1, 1), datetime(9000, 1, 1)  # what spreadsheets can hold


@dataclass(frozen=True)
class Dates:
    origin: datetime
    unit_seconds: int

    @classmethod
    def of(cls, shop: Shop, latest: float = 0) -> Self | None:
        """None unless the shop has a start and a time unit, and every time of interest has a date."""
        if shop.start is None or shop.time_unit is None:
            return None
        dates = cls(shop.start, 3600 // shop.units_per_hour)
        times = [0, latest, *(float(job.due) for job in shop.jobs if job.due is not None)]
        fits = dates.time(_FIRST_DATE) <= min(times) and max(times) <= dates.time(_LAST_DATE)
        return dates if fits else None

    def date(self, time: float) -> datetime:
        """To the nearest second."""
        return (self.origin + timedelta(seconds=time * self.unit_seconds + 0.5)).replace(microsecond=0)

    def time(self, date: datetime) -> float:
        return (date - self.origin).total_seconds() / self.unit_seconds
