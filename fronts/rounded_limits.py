"""Limits in a search with rounded numbers, where a schedule may seem to keep one that it truly breaks.

The search begins with limits that are a little wide. Where its schedules then break the true ones, it starts
again with tighter limits. Where it finds none, it minimises the limited objectives themselves.
"""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from paretoshop.fronts.archive import Archive
from paretoshop.fronts.conclusion import Reporter, SolverError
from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.run import Findings, Run
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Solution

_SAMPLE = 8  # schedules of the archive that are checked at a time
_TOLERATED = 0.25  # of a sample may break a limit: a limit on an objective only cuts off the front's edge
_MOST_ROUNDS = 8
_MARGIN_GROWTH = 4  # from round to round, since the error differs from one schedule to another
_LEAST_ROUND = 0.1  # of the time left. An exact search of a small shop ends by itself before that
_LAST_RESTART = 0.25  # the time left, as a share of that spent
_LEAST_VALUES_SHARE = 0.8  # of the time left, since the objectives are searched after that
_CHECKING_SHARE = 0.03  # of the time


class RoundedLimits:
    """`search` runs in the search's thread, and `poll` in another."""

    def __init__(self, reporter: Reporter, limits: Mapping[str, Fraction]) -> None:
        self._reporter, self._budget = reporter, reporter.run.budget
        own = own_among(reporter.run.measured)  # those are computed from true times
        self._limits = {name: limit for name, limit in limits.items() if name not in own}
        self._kept: list[Solution] = []  # the latest that truly keep the limits
        self._next_poll = math.inf
        self._lock = threading.Lock()

    def search(self, search: Callable[[Run], None]) -> None:
        """Search the reporter's run, and then others in its place, as often as the limits call for."""
        reporter, first = self._reporter, self._reporter.run
        if first.network.exact or not self._limits:
            search(first)
            return
        self._kept, run = [], first
        for round_ in range(_MOST_ROUNDS):
            self._search_watched(run, search)
            excesses = self._review(run)
            # A run of so many evaluations has spent them, and gets more only if it would return nothing.
            if not excesses or self._budget.spent or (run.evaluations and self._kept):
                break
            limits = dict(run.limits)
            for name, value, excess in excesses:
                limits[name] = min(limits[name], value - excess * _MARGIN_GROWTH**round_)
            run = self._again(run, limits)
        if not self._kept and not self._budget.spent and (limits := self._least_values(first, search)):
            self._search_watched(self._again(run, first.limits | limits), search)
        if not reporter.run.archive.front.schedules:
            reporter.start_over(first)  # which shows why there are none, if there are no spare points either

    def poll(self) -> None:
        """End a round early whose schedules break the true limits, while there is time for another."""
        clock, run = self._budget.stopwatch, self._reporter.run
        if (began := clock.elapsed) < self._next_poll:
            return
        has_time = self._budget.remaining > _LAST_RESTART * began
        if self._review(run) and (has_time or not self._kept) and run.budget is not self._budget:
            run.budget.stop()
        self._next_poll = max(self._next_poll, began + (clock.elapsed - began) / _CHECKING_SHARE)

    def _search_watched(self, run: Run, search: Callable[[Run], None]) -> None:
        self._reporter.start_over(run := replace(run, budget=self._budget.part()))
        self._next_poll = math.inf
        if not run.evaluations:
            self._next_poll = self._budget.stopwatch.elapsed + _LEAST_ROUND * self._budget.remaining
        search(run)
        self._next_poll = math.inf

    def _review(self, run: Run) -> list[tuple[str, int, int]]:
        """Keep a sample's schedules that are truly within the limits.

        If too many are not, returns each broken limit's name, the rounded value, and the true excess.
        """
        network, schedules = run.network, run.archive.front.schedules
        sample, kept, excesses = schedules[:: -(-len(schedules) // _SAMPLE) or 1], [], []
        with self._lock:
            for schedule in sample:
                try:
                    point = self._reporter.checked_point(schedule)
                except SolverError:  # the result deals with it
                    continue
                if self._reporter.keep_as_spare(point):
                    kept.append(schedule)
                    continue
                values = measure(network, schedule, list(self._limits)).tolist()
                for (name, limit), value in zip(self._limits.items(), values, strict=True):
                    if point.values[name] > limit:
                        true = network.units(name, Fraction(point.values[name]))
                        excesses.append((name, value, max(true - network.units(name, limit), 1)))
            self._kept = kept or self._kept
        return excesses if len(sample) - len(kept) > _TOLERATED * len(sample) else []

    def _again(self, run: Run, limits: dict[str, int]) -> Run:
        again = _afresh(run, run.objectives, limits)
        for schedule in (*self._kept, *run.archive.front.schedules):
            again.offer(schedule)
        return again

    def _least_values(self, run: Run, search: Callable[[Run], None]) -> dict[str, int]:
        """Search for the least values of the limited objectives. Returns rounded limits that admit them."""
        network = run.network
        names = [
            name for name, limit in self._limits.items() if run.limits[name] > network.units(name, limit)
        ]
        if not names or run.findings.bounds is None or run.evaluations:  # a heuristic would do no better
            return {}
        least = _afresh(run, tuple(names), {n: most for n, most in run.limits.items() if n not in names})
        search(replace(least, budget=self._budget.part(_LEAST_VALUES_SHARE * self._budget.remaining)))
        self._review(least)
        if not self._kept:
            return {}
        values = measure(network, self._kept[0], names).tolist()
        return {name: max(value, run.limits[name]) for name, value in zip(names, values, strict=True)}


def _afresh(run: Run, objectives: tuple[str, ...], limits: dict[str, int]) -> Run:
    """What was proved under other limits no longer holds."""
    findings = Findings()
    findings.counts = run.findings.counts
    archive = Archive(len(objectives), run.archive.capacity)
    return replace(run, objectives=objectives, archive=archive, limits=limits, findings=findings)
