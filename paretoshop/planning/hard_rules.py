"""The hard rules that the past can put out of reach, and shops in which they give way."""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import quoted
from paretoshop.instances.jobs import Operation
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import simplest
from paretoshop.planning.remaining import Remaining, with_operations
from paretoshop.planning.timing import Timing, operations_of

EXCESS = "excess of the rules"
_TITLES = {"pinned": "pin", "latest_start": "latest start", "max_wait": "longest wait"}


class Rule(NamedTuple):
    """A field of an operation, of the job whose last route it ends, or of the shop."""

    field: Literal["horizon", "max_wait", "latest_start", "deadline", "pinned"]
    operation: int = 0


Excesses = dict[Rule, Fraction]  # by how much each broken rule is missed


def harm(excesses: Excesses) -> tuple[int, Fraction, int, Fraction]:
    """The less the better. A pin gives way before any other rule."""
    others = [amount for rule, amount in excesses.items() if rule.field != "pinned"]
    return len(others), sum(others, ZERO), len(excesses), sum(excesses.values(), ZERO)


class Rules:
    """Those of the remaining work. A wait after work that has not begun is none: that can be put off."""

    def __init__(self, remaining: Remaining) -> None:
        self.remaining, self.shop, self._operations = (
            remaining,
            remaining.shop,
            [*remaining.shop.operations()],
        )
        first = np.cumsum([0, *(len(job.operations) for job in self.shop.routed_jobs)]).tolist()
        spans = (range(*pair) for pair in pairwise(first))
        self._routes = [[next(spans) for _ in job.route_names] for job in self.shop.jobs]
        self._lasts = [routes[-1][-1] for routes in self._routes]
        self.all = dict(self._limits())

    def _limits(self) -> Iterator[tuple[Rule, Fraction]]:
        if self.shop.horizon is not None:
            yield Rule("horizon"), self.shop.horizon
        for job, last in zip(self.shop.jobs, self._lasts, strict=True):
            if job.deadline is not None:
                yield Rule("deadline", last), job.deadline
        for at, operation in enumerate(self._operations):
            if operation.max_wait is not None and at - 1 in self.remaining.running:
                yield Rule("max_wait", at), operation.max_wait
            if operation.latest_start is not None and at not in self.remaining.running:
                yield Rule("latest_start", at), operation.latest_start
            if operation.pinned and operation.planned and at not in self.remaining.running:
                yield Rule("pinned", at), operation.planned.start

    def excesses(self, schedule: Schedule) -> Excesses:
        row = self._rows(schedule)
        found = self._excesses(*self._times(schedule))
        for rule in self.all:
            if rule.field == "pinned" and (plan := self._operations[rule.operation].planned):
                there = schedule[row[rule.operation]]
                moved = abs(there.start - plan.start)
                is_other = (
                    there.machine != plan.machine or abs(there.speed - (plan.speed or there.speed)) > SLACK
                )
                if moved > SLACK or is_other:
                    found[rule] = simplest(moved)
        return found

    @cached_property
    def unavoidable(self) -> Excesses:
        """What each order misses even with the shop to itself."""
        operations = enumerate(self._operations)
        pins = {
            at: {"release": each.planned.start} for at, each in operations if each.pinned and each.planned
        }
        timing = Timing(self._changed({at: pins[at] for at in self.remaining.running & pins.keys()}, {}))
        starts, ends = np.array(timing.earliest_spans()).T
        for routes in (routes for routes in self._routes if len(routes) > 1):
            end, span = min(ends[route[-1]] for route in routes), slice(routes[0][0], routes[-1][-1] + 1)
            starts[span], ends[span] = 0, end
        found = self._excesses(starts.clip(max=10**9), ends.clip(max=10**9))
        return {
            rule: amount
            for rule, amount in found.items()
            if rule.field != "max_wait" or self._operations[rule.operation - 1].pinned
        }

    def _rows(self, schedule: Schedule) -> Ints:
        """Each operation's, or -1 on a route that is not taken."""
        rows = np.full(len(self._operations), -1)
        rows[operations_of(schedule)] = range(len(schedule))
        return rows

    def _times(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """An operation on a route that is not taken starts in time, and ends with its job."""
        row, ends = self._rows(schedule), np.zeros(len(self._routes))
        np.maximum.at(ends, schedule.job_index, schedule.end)
        with_job = np.repeat(ends, np.diff([-1, *self._lasts]))
        return np.where(row < 0, -np.inf, schedule.start[row]), np.where(row < 0, with_job, schedule.end[row])

    def _excesses(self, start: Floats, end: Floats) -> Excesses:
        found, makespan = {}, end.max()
        for rule, limit in self.all.items():
            at = rule.operation
            reached = {"horizon": makespan, "deadline": end[at], "max_wait": start[at] - end[at - 1]}
            if (value := reached.get(rule.field, start[at])) > limit + SLACK:
                found[rule] = simplest(value) - limit
        return found

    def to_minimise(self, dropped: Collection[Rule], seed: Schedule | None) -> Shop:
        """The shop without these rules, and with their excess as its objective.

        An early start counts too, which loses nothing where the step can be put off until its limit.
        """
        steps: dict[int, dict[str, Any]] = {
            at: {"planned": None}
            for at, each in enumerate(self._operations)
            if each.planned and not each.pinned
        }
        ends = self._times(seed)[1] if seed else None
        for rule in dropped:
            at, limit = rule.operation, self.all[rule]
            if rule.field in _TITLES:
                if rule.field == "max_wait":
                    limit += self.shop.now if ends is None else simplest(ends[at - 1])
                fields = steps.setdefault(at, {})
                fields[rule.field] = None
                if not self._operations[at].pinned or Rule("pinned", at) in dropped:
                    earlier = (fields.get("planned") or {"start": limit})["start"]
                    machine = self._operations[at].options[0].machine
                    fields["planned"] = {"machine": machine, "start": min(earlier, limit)}
        orders: dict[int, dict[str, Any]] = {last: {"due": None} for last in self._lasts}
        for rule in dropped:
            if rule.field == "deadline":
                orders[rule.operation] = {"deadline": None, "due": self.all[rule], "weight": 1}
        parts = {"horizon": "makespan", "deadline": "weighted_tardiness"}
        weights = {parts.get(rule.field, "start_deviation"): 1 for rule in dropped} or {"makespan": 1}
        horizon = None if Rule("horizon") in dropped else self.shop.horizon
        return self._changed(steps, orders, horizon=horizon, sums={EXCESS: weights}, objectives=[EXCESS])

    def relaxed(self, excesses: Excesses) -> Shop:
        """The shop whose rules give way by just so much. A deadline becomes the due date if there is none."""
        steps: dict[int, dict[str, Any]] = {}
        orders: dict[int, dict[str, Any]] = {}
        for rule, amount in sorted(excesses.items()):  # a pin comes last
            at, limit = rule.operation, self.all[rule]
            if rule.field == "deadline":
                due = self.remaining.steps[at].job.due
                orders[at] = {"deadline": limit + amount, "due": limit if due is None else due}
            elif rule.field == "pinned":
                operation, fields = self._operations[at], steps.setdefault(at, {})
                latest = fields.get("latest_start", operation.latest_start)
                fields["latest_start"] = limit + amount if latest is None else min(latest, limit + amount)
                fields |= {"pinned": None, "release": max(operation.release, limit - amount)}
            elif rule.field != "horizon":
                steps.setdefault(at, {})[rule.field] = limit + amount
        horizon = self.shop.horizon and self.shop.horizon + excesses.get(Rule("horizon"), ZERO)
        return self._changed(steps, orders, horizon=horizon) if excesses else self.shop

    def _changed(
        self, steps: Mapping[int, dict[str, Any]], orders: Mapping[int, dict[str, Any]], **fields: Any
    ) -> Shop:
        """With new fields for operations, and for the jobs that the `orders` end."""
        operations: list[Operation] = [
            each.replace(**steps[at]) if at in steps else each for at, each in enumerate(self._operations)
        ]
        jobs = [
            with_operations(job, [operations[e.start : e.stop] for e in routes], **orders.get(last, {}))
            for job, routes, last in zip(self.shop.jobs, self._routes, self._lasts, strict=True)
        ]
        return self.shop.replace(jobs=jobs, **fields)

    def told(self, excesses: Excesses, proved: Collection[Rule]) -> Iterator[str]:
        """A sentence for each rule that gives way, and for running work that cannot go on at once."""
        times = self.remaining.times
        for step, delay in self.remaining.under_way.delayed.items():
            pause = times.length(float(delay))
            yield f"{step.name} lacks a crew or tool, and cannot go on on {quoted(step.machine)} for {pause}."
        for name, time in self.remaining.under_way.overbooked.items():
            moment = times.moment(float(time))
            yield f"The work under way needs more of {quoted(name)} than there is at {moment}."
        for rule, amount in sorted(excesses.items(), key=lambda each: (each[0].field == "pinned", -each[1])):
            step, limit = self.remaining.steps[rule.operation], float(self.all[rule])
            if rule.field == "horizon":
                what = f"horizon, {times.moment(limit)},"
            elif rule.field == "deadline":
                what = f"deadline of {quoted(step.job.name)}, {times.due(limit)},"
            else:
                causes = self.remaining.causes if rule.field == "latest_start" else {}
                what = f"{causes.get(rule.operation, _TITLES[rule.field])} of {step.name}"
            how = f"by {times.length(float(amount))}" if amount else "in its machine or speed"
            cause = "it cannot hold" if rule in proved else "no plan was found that keeps it"
            yield f"The {what} gives way {how}: {cause}."
