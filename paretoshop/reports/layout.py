"""A result's points, checked again and laid out in time for pages, figures and lists."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Literal

import numpy as np

from paretoshop.fronts.choice import cheapest, knee
from paretoshop.fronts.dominance import noise
from paretoshop.fronts.result import Result
from paretoshop.instances.checker import Checker, Timeline
from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.jobs import Operation
from paretoshop.instances.objectives import known_objectives, require_fields
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.reports.wording import LATENESS, counted, status_line

_NOISE = 1e-7  # inside the checker's slack


@dataclass(frozen=True)
class Layout:
    """A feasible schedule. The arrays run over the operations of its routes, as those of `line` do."""

    line: Timeline
    values: dict[str, float]
    speed: Floats
    changeover_start: Floats
    setup_end: Floats
    trips: dict[
        int, tuple[int, int, float]
    ]  # to an operation: the vehicle, the trip's turn in its tour, the start
    routes: Mapping[str, str]  # by job

    @cached_property
    def operations(self) -> list[Operation]:
        return [operation for job in self.line.facts.jobs for operation in job.operations]

    @cached_property
    def options(self) -> Ints:
        """The position of each option that is taken, from 1. It is 0 where the machine alone tells."""
        facts = self.line.facts
        if not facts.shop.repeats_machines:
            return np.zeros_like(self.line.option)
        repeats = [operation.repeats_a_machine for operation in self.operations]
        return np.where(repeats, self.line.option - facts.first_option[facts.listed] + 1, 0)

    @cached_property
    def loads(self) -> Ints:
        """The number of each operation's load, or 0. The shop's loads count from 1, in the order of time."""
        line, numbers = self.line, np.zeros_like(self.line.load)
        heads = np.flatnonzero(line.counts & (line.facts.load_capacity[line.machine] > 0))
        numbers[heads[np.lexsort((line.machine[heads], line.start[heads].round(8)))]] = range(
            1, len(heads) + 1
        )
        return numbers[line.load]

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
        # Only work of no time has an order that its times do not tell. Other ties go as the shop lists them.
        ties = np.where(line.work == 0, line.row, len(line.row))
        return np.lexsort((ties, line.leave[line.load].round(8), line.start.round(8), line.machine))

    @cached_property
    def members(self) -> dict[int, list[int]]:
        """The operations of each load, by its number."""
        members = defaultdict[int, list[int]](list)
        for operation in np.flatnonzero(self.loads).tolist():
            members[int(self.loads[operation])].append(operation)
        return dict(sorted(members.items()))


def index_of_point(point: int, count: int) -> int:
    """People count points from 1."""
    if not isinstance(point, Integral) or not 1 <= point <= count:
        raise InputError(
            f"there is no point {point}: the front has {counted(count, 'point')}, counted from 1"
        )
    return int(point) - 1


def chosen_index(result: Result, point: int | None = None, best: str | None = None) -> int:
    """The given point, the best in that objective or in the result's own choice, or else the default."""
    if point is not None:
        if best is not None:
            raise InputError("choose by one of best and point, not by both")
        return index_of_point(point, len(result.points))
    if best is not None and best not in result.objectives:
        require_fields(result.shop, known_objectives([best], result.shop))
    if len(result.points) < 2:
        return 0
    if name := best or result.stats.get("best"):
        return best_row(measures(result, str(name)), result.values, result.objectives)
    return default_row(result.values, result.objectives, tardiness_of(result))


def default_row(values: Floats, objectives: Sequence[str], tardiness: Floats | None) -> int:
    """The plan that everything shows unless told otherwise: the most punctual, or else the knee."""
    if tardiness is None:
        return knee(values)
    if lateness_objective(objectives) or "start_deviation" in objectives:
        return best_row(tardiness, values, objectives)
    rows = np.flatnonzero(tardiness <= tardiness.min() + SLACK)
    return int(rows[knee(values[rows])])


def lateness_objective(objectives: Iterable[str]) -> str | None:
    return next((name for name in objectives if name in LATENESS), None)


def tardiness_of(result: Result) -> Floats | None:
    """Each point's first objective of lateness, or else its weighted tardiness. None with no due dates."""
    if (lateness := lateness_of(result)) is None:
        return None
    if name := lateness_objective(result.objectives):
        return measures(result, name)
    return np.asarray(lateness @ np.array([float(job.weight) for job in result.shop.jobs]))


def why_chosen(result: Result, best: str | None = None) -> str:
    """The rule of `chosen_index`, where no point is given."""
    if name := best or result.stats.get("best"):
        return f"the best in {name}"
    return "the most punctual" if any(job.due is not None for job in result.shop.jobs) else "the knee"


def best_row(costs: Floats, values: Floats, objectives: Sequence[str]) -> int:
    """Of equally good plans, the one that moves least, and then the most balanced."""
    if "start_deviation" not in objectives:
        return cheapest(costs, values)
    # A job on another route has no planned starts to deviate from, so reassignments count first.
    for name in (name for name in ("reassignments", "start_deviation") if name in objectives):
        costs = np.where(costs <= costs.min() + noise(costs.min()), values[:, objectives.index(name)], np.inf)
    return cheapest(costs, values)


def measures(result: Result, objective: str) -> Floats:
    """Each point's value of any objective."""
    if objective in result.objectives:
        return result.values[:, result.objectives.index(objective)]
    checker, values = Checker(result.shop), []
    for number, point in enumerate(result.points, 1):
        with located(f"point {number}"):
            values.append(
                _judged(checker, point.schedule, known_objectives([objective], result.shop))[objective]
            )
    return np.array(values)


def lateness_of(result: Result) -> Floats | None:
    """Points × jobs: how late each ends, or 0. None where no job has a due date."""
    due = np.array([np.inf if job.due is None else float(job.due) for job in result.shop.jobs])
    if not result.points or not np.isfinite(due).any():
        return None
    ends = np.zeros((len(result.points), len(due)))
    for row, point in zip(ends, result.points, strict=True):
        np.maximum.at(row, point.schedule.job_index, point.schedule.end)
    return np.where(ends - due > SLACK, ends - due, 0)


def late_counts(result: Result) -> list[int]:
    """For each point, how many orders it makes late. Empty where no job has a due date."""
    return [] if (lateness := lateness_of(result)) is None else np.count_nonzero(lateness, axis=1).tolist()


def late_line(result: Result, index: int) -> str:
    """How many orders a point makes late, beside the fewest."""
    if not (counts := late_counts(result)):
        return ""
    orders = counted(sum(job.due is not None for job in result.shop.jobs), "order")
    line = f"It makes {counts[index]:,} of {orders} late." if counts[index] else "No order is late."
    if counts[index] > min(counts):
        return f"{line} Point {counts.index(min(counts)) + 1} makes the fewest late, {min(counts):,}."
    return line


def require_points(result: Result) -> None:
    if not result.points:
        raise InputError(f"the result has no point to choose. {status_line(result)}")


def lay_out_point(result: Result, index: int) -> Layout:
    require_points(result)
    with located(f"point {index + 1}"):
        return lay_out(Checker(result.shop), result.points[index].schedule)


def lay_out(checker: Checker, schedule: Schedule) -> Layout:
    """A result file can be edited, so nothing is drawn or handed out unchecked."""
    values, line = _judged(checker, schedule), checker.timeline(schedule)
    changeover_start = after_open_time(line, -line.changeover, "latest")
    setup_end = np.minimum(after_open_time(line, line.setup, "earliest"), line.end)
    trips, turns, facts = {}, Counter[int](), line.facts
    for job, step, vehicle, start in sorted(schedule.trips, key=lambda trip: round(trip.start, 8)):
        turns[vehicle] += 1
        trips[int(facts.first[facts.job_index[job]]) + step - 1] = vehicle, turns[vehicle], start
    return Layout(line, values, schedule.speed[line.row], changeover_start, setup_end, trips, schedule.routes)


def _judged(
    checker: Checker, schedule: Schedule, objectives: Iterable[str] | None = None
) -> dict[str, float]:
    judgement = checker.judge(schedule, objectives)
    if judgement.faults:
        raise InputError(f"the schedule is not feasible: {judgement.faults[0]}")
    return judgement.values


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


def charted_names(facts: ShopFacts) -> list[int]:
    """Of the shop's needed names: the resources with no skills, and what work asks of those with some."""
    plain = (index for index, resource in enumerate(facts.shop.resources) if not resource.skills)
    return [*plain, *(name for pool in facts.pools for name in pool)]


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
