"""Of schedules with equal values: no needless wait, then fewer changeovers, then due-date order.

This is a descent after the search, with a fixed amount of work. It finishes on small shops. On large ones it
reaches only the points that are most likely to be shown, and may leave ties even there.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.choice import cheapest, knee
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import noise
from paretoshop.fronts.result import Point
from paretoshop.instances.checker import Checker, Timeline
from paretoshop.instances.errors import InputError
from paretoshop.instances.objectives import Deviation, Energy, delay_can_pay, terms_of
from paretoshop.planning.availability import NOISE
from paretoshop.planning.neighbours import Move, Neighbours, retiming_for
from paretoshop.planning.retiming import MOST_PASSES, Retiming, SequenceError

# What it takes to time and judge a schedule. Work is counted, not timed, so that a run can repeat exactly.
_SECONDS_PER_PASS, _SECONDS_PER_OPERATION = 3e-4, 2e-5
_LEAST_PASSES = 3  # to find the waits, to try once, and to find those that are left
_SHARE = 0.01  # of the time limit, which ties get even if the search has used it all
_LEAST_SECONDS, _MOST_SECONDS = 0.03, 1.0
_COUNTED_SECONDS = 0.1  # in a run that must repeat exactly, and so cannot ask the clock
_KEPT_TOO = ("makespan", "weighted_tardiness", "tardy_jobs")  # no tidy list is worth a later end or order


class _Rank(NamedTuple):
    """Waits come last here, since a move that ends one changes no sequence and is always taken."""

    changeovers: int
    pairs_against_due_dates: int
    sum_of_starts: float


def break_ties(reporter: Reporter, points: Sequence[Point]) -> list[Point]:
    """In the time that a run has left."""
    clock, deadline = reporter.run.budget.stopwatch, reporter.deadline
    if reporter.run.evaluations:
        return with_ties_broken(points, reporter.limits, _COUNTED_SECONDS, clock=clock)
    seconds = min(max(deadline - clock.elapsed, deadline * _SHARE, _LEAST_SECONDS), _MOST_SECONDS)
    # The work is only estimated, so the clock has the last word.
    latest = max(deadline, clock.elapsed + seconds)
    return with_ties_broken(points, reporter.limits, seconds, lambda: clock.elapsed > latest, clock)


def with_ties_broken(
    points: Sequence[Point],
    limits: Mapping[str, float],
    seconds: float,
    is_late: Callable[[], bool] = lambda: False,
    clock: Stopwatch | None = None,
) -> list[Point]:
    """The points with checked schedules that are no worse, after about so much work or once it `is_late`."""
    points, shop = list(points), points[0].schedule.shop
    passes = int(seconds / (_SECONDS_PER_PASS + _SECONDS_PER_OPERATION * len(points[0].schedule)))
    if passes < _LEAST_PASSES:
        return points
    longest, checker = (
        max((point.schedule for point in points), key=lambda each: each.leave.max()),
        Checker(shop),
    )
    try:
        timing = retiming_for(longest, clock)
    except InputError:  # too many shifts
        return points
    values = np.array([list(point.values.values()) for point in points])
    ends = [cheapest(column, values) for column in values.T]
    shown = dict.fromkeys([ends[0], knee(values), *ends])
    rows = list(shown | dict.fromkeys(range(len(points))))
    turns = [(row, False) for row in shown if len(rows) > 1] + [(row, True) for row in rows]
    for row, resequences in turns:
        if (left := passes - timing.passes) < _LEAST_PASSES or is_late():
            break
        share = left if (row, resequences) == turns[-1] else max(left // 2, _LEAST_PASSES)
        with suppress(InputError):  # other routes may take too many shifts
            points[row] = _Descent(timing, checker, points[row], limits, share).finished(resequences, is_late)
    return points


class _Descent:
    def __init__(
        self, timing: Retiming, checker: Checker, point: Point, limits: Mapping[str, float], passes: int
    ) -> None:
        self.timing, self.point, self.last_pass = timing, point, timing.passes + passes
        self.checker, names = checker, [*point.values, *limits]
        shop = point.schedule.shop
        terms = [term for name in names for _, term in terms_of(shop, name)]
        self.curves = {term.curve for term in terms if isinstance(term, Energy) and term.curve}
        self.keeps_plan = Deviation("planned") in terms
        self.delay_can_pay = any(delay_can_pay(shop, name) for name in names)
        self.limits = dict(limits)
        self.ceilings: dict[str, float] = {}
        self._move_to(checker.timeline(point.schedule))

    def finished(self, resequences: bool, is_late: Callable[[], bool]) -> Point:
        while self._descend(self._waits, is_late) | (resequences and self._descend(self._sequences, is_late)):
            pass
        return self.point

    def _descend(self, moves: Callable[[], Iterator[Move]], is_late: Callable[[], bool]) -> bool:
        """After a gain it goes on from the same place among the moves, as those before it just failed."""
        before, failures = self.point, 0
        while self.timing.passes < self.last_pass and not is_late():
            if not (move := next(islice(moves(), failures, None), None)):
                break
            failures += not self._take(move)
        return self.point is not before

    def _move_to(self, line: Timeline) -> None:
        self.near = Neighbours(self.timing, self.point.schedule)
        self.line, self.rank = line, _rank(line)
        self.wanted = {
            each: start
            for each, ready in self.near.ready.items()
            if (start := self._useful_delay(each, ready)) < self.near.delayed[each] - 10 * NOISE
        }

    def _waits(self) -> Iterator[Move]:
        if self.wanted:
            yield lambda: self.near.earliest()._replace(delay=self._useful_delay)
            if self.delay_can_pay:
                yield from (partial(self.near.earlier, each, False, at) for each, at in self.wanted.items())
            else:
                yield self.near.without_delays

    def _sequences(self) -> Iterator[Move]:
        yield from self.near.sorted_sequences()
        yield from (partial(self.near.regrouped, *merger) for merger in self.near.merged_runs())
        yield from self.near.due_swaps()

    def _useful_delay(self, operation: int, ready: float) -> float:
        """The first start from `ready` on that is as near the plan and as cheap as the present one."""
        line, facts = self.line, self.line.facts
        present, machine = float(line.start[operation]), line.machine[operation]
        if self.keeps_plan and operation in facts.planned:
            ready = max(ready, min(present, float(facts.planned_start[operation])))
        if ready >= present or not self.curves:
            return ready
        operation = int(line.load[operation])
        idle, setup, work = facts.idle_power[machine], line.setup[operation], line.work[operation]
        if idle and self.timing.shop.idle_window == "first_to_last" and operation in line.opening:
            return present
        marks = np.array([-line.changeover[operation], setup, work])
        powers = np.array([facts.setup_power[machine], line.power[operation]]) - idle
        clocks = [facts.clocks(line.until, curve)[facts.clock_of[machine]] for curve in self.curves]
        first, last = clocks[0].reading(np.array([ready, present]))
        # The bill is linear between the starts at which some phase meets a change of price.
        changes = np.concatenate([clock.reading(clock.knots) for clock in clocks])
        starts = np.unique(np.append(changes[:, None] - marks, [first, last]).clip(first, last))
        bills = np.array([np.diff(clock.bill(starts[:, None] + marks)) @ powers for clock in clocks])
        start = starts[(bills <= bills[:, -1:] + noise(bills[:, -1:])).all(axis=0).argmax()]
        return present if start == last else ready if start == first else float(clocks[0].time_of(start))

    def _take(self, move: Move) -> bool:
        timing, point = self.timing, self.point
        try:
            most_passes = min(MOST_PASSES, max(self.last_pass - timing.passes, 1))
            schedule = timing.schedule(move(), most_passes=most_passes)
        except SequenceError:
            timing.passes += 1
            return False
        if not _rank(line := self.checker.timeline(schedule)) < self.rank:
            return False
        if not self.ceilings:
            kept = self.checker.judge(point.schedule, [*point.values, *_KEPT_TOO]).values
            self.ceilings = self.limits | kept
        judgement = self.checker.judge(schedule, self.ceilings)
        values = judgement.values
        if judgement.faults or any(values[name] > most + noise(most) for name, most in self.ceilings.items()):
            return False
        gains = {
            name: values[name]
            for name in point.values
            if values[name] + noise(values[name]) < self.ceilings[name]
        }
        if gains and point.proven:
            return False
        self.point, self.ceilings = Point(point.values | gains, point.proven, schedule), self.ceilings | gains
        self._move_to(line)
        return True


def _rank(line: Timeline) -> _Rank:
    facts, against = line.facts, 0
    if np.isfinite(facts.due).any():
        order = line.order[(line.counts & ~facts.unlimited[line.machine])[line.order]]
        first_due = -line.most_in_load(-facts.due[facts.job_of])
        for due in np.split(first_due[order], np.flatnonzero(np.diff(line.machine[order])) + 1):
            against += int(np.triu(due[:, None] > due).sum())
    return _Rank(int((line.changeover > 0).sum()), against, round(float(line.start.sum()), 5))
