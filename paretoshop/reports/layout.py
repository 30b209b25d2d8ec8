"""A result's points, checked again and laid out in time for pages, figures and lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from numbers import Integral
from typing import Literal, Self

import numpy as np

from paretoshop.fronts.choice import knee
from paretoshop.fronts.result import Result
from paretoshop.instances.checker import Checker, Timeline
from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.reports.wording import counted, status_line

_NOISE = 1e-7  # inside the checker's slack
_FIRST_DATE, _LAST_DATE = datetime(1901, 1, 1), datetime(9000, 1, 1)  # what spreadsheets can hold


@dataclass(frozen=True)
class Layout:
    """A feasible schedule. The arrays run over the shop's operations, as those of `line` do."""

    line: Timeline
    values: dict[str, float]
    speed: Floats
    changeover_start: Floats
    setup_end: Floats

    @property
    def lateness(self) -> Floats:
        """For each job, how late it ends, or 0."""
        facts = self.line.facts
        excess = self.line.end[facts.last] - facts.due
        return np.where(excess > self.line.slack, excess, 0)

    @property
    def dispatch_order(self) -> Ints:
        """The operations machine by machine, each in the order of its work."""
        line = self.line
        return np.lexsort((line.row, line.leave.round(8), line.start.round(8), line.machine))


def index_of_point(point: int, count: int) -> int:
    """People count points from 1."""
    if not isinstance(point, Integral) or not 1 <= point <= count:
        raise InputError(
            f"there is no point {point}: the front has {counted(count, 'point')}, counted from 1"
        )
    return int(point) - 1


def chosen_index(result: Result, point: int | None = None) -> int:
    if point is not None:
        return index_of_point(point, len(result.points))
    return knee(result.values) if result.points else 0


def require_points(result: Result) -> None:
    if not result.points:
        raise InputError(f"the result has no point to choose. {status_line(result)}")


def lay_out_point(result: Result, index: int) -> Layout:
    require_points(result)
    with located(f"point {index + 1}"):
        return lay_out(Checker(result.shop), result.points[index].schedule)


def lay_out(checker: Checker, schedule: Schedule) -> Layout:
    """A result file can be edited, so nothing is drawn or handed out unchecked."""
    judgement = checker.judge(schedule)
    if judgement.faults:
        raise InputError(f"the schedule is not feasible: {judgement.faults[0]}")
    line = checker.timeline(schedule)
    changeover_start = after_open_time(line, -line.changeover, "latest")
    setup_end = np.minimum(after_open_time(line, line.setup, "earliest"), line.end)
    return Layout(line, judgement.values, schedule.speed[line.row], changeover_start, setup_end)


def after_open_time(line: Timeline, amounts: Floats, side: Literal["earliest", "latest"]) -> Floats:
    """When each operation's machine has been open for its amount since its start.

    A clock stands still while its machine is closed: `side` says which end of that pause is meant.
    """
    moments = line.start + amounts
    for members, clock in _by_clock(line):
        worked, target = clock.reading(clock.knots), clock.reading(line.start[members]) + amounts[members]
        piece = np.searchsorted(worked, target + (_NOISE if side == "latest" else -_NOISE)) - 1
        moments[members] = clock.knots[piece.clip(0)] + target - worked[piece.clip(0)]
    return np.where(amounts == 0, line.start, moments)


def closed_spans(clock: Clock, until: float) -> Floats:
    """Rows of (from, to) in which the clock's machine is closed, between 0 and `until`."""
    edges = np.flatnonzero(np.diff(~clock.open, prepend=False, append=False))
    spans = clock.knots[edges].reshape(-1, 2).clip(0, until)
    return np.asarray(spans[spans[:, 1] > spans[:, 0]])


def price_steps(wall: Clock, until: float) -> Floats:
    """Rows of (from, price) between 0 and `until`."""
    steps = np.column_stack([wall.knots[:-1], wall.price])
    steps = steps[(steps[:, 0] >= 0) & (steps[:, 0] <= until)]
    return np.asarray(steps[np.diff(steps[:, 1], prepend=np.inf) != 0])


def _by_clock(line: Timeline) -> Iterator[tuple[Ints, Clock]]:
    clock_of = line.facts.clock_of[line.machine]
    for index, clock in enumerate(line.clocks[:-1]):
        if not clock.open.all():
            yield np.flatnonzero(clock_of == index), clock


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
