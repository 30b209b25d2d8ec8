"""What moved from one plan to the next: steps, orders, and the machines whose lists must be printed again."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from paretoshop.fronts.result import Result
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.planning.before import Before, OldStep, before_of
from paretoshop.planning.history import history_of
from paretoshop.planning.plans import Plan, labels

Kind = Literal["moved", "delayed", "sooner", "held", "new", "cancelled", "done", "dropped", "rerouted"]


class OrderChange(NamedTuple):
    """An `order`'s `due` date, its `old` and `new` end, and whether it `was_late` and `is_late`.

    An end is None where that plan lacks the order. One that was finished before a replanning keeps its end.
    """

    order: str
    due: float | None
    old: float | None
    new: float | None
    was_late: bool
    is_late: bool

    @property
    def shift(self) -> float | None:
        if self.old is None or self.new is None:
            return None
        return self.new - self.old if abs(self.new - self.old) > SLACK else 0


class StepChange(NamedTuple):
    """The fields of a plan that lacks the step are None.

    A step is `moved` to another machine, speed or start. If it is under way or keeps those, it is `delayed`
    or ends `sooner`. One that is gone was `cancelled`, `done` ahead of the plan, or `dropped` from the shop.
    All steps of an order that has changed its route are `rerouted`, the old and the new.
    """

    order: str
    step: str
    kind: Kind
    old_machine: str | None
    old_start: float | None
    old_end: float | None
    new_machine: str | None
    new_start: float | None
    new_end: float | None


class Changes(NamedTuple):
    """The `orders` of both plans, the `steps` that changed, and their `machines`."""

    orders: tuple[OrderChange, ...]
    steps: tuple[StepChange, ...]
    machines: tuple[str, ...]


def what_moved(result: Result, index: int) -> Changes | None:
    """For a point of a replanned or repaired result. None if the result keeps no plan from before."""
    plan = Plan(result.points[index].schedule, result.objectives, history_of(result))
    return changes(before, plan) if (before := before_of(result)) else None


def changes(before: Before, new: Plan) -> Changes:
    steps = tuple(_steps(before, new))
    touched = dict.fromkeys(name for each in steps for name in (each.old_machine, each.new_machine) if name)
    listed = dict.fromkeys([*(machine.name for machine in new.shop.machines), *touched])
    return Changes(tuple(_orders(before, new)), steps, tuple(name for name in listed if name in touched))


def now_of(plan: Plan) -> float:
    """A replanned list does not say, but has nothing before then."""
    return float(plan.schedule.start.min() if plan.listed and plan.history else plan.shop.now)


def _is_late(end: float | None, due: float | None) -> bool:
    return end is not None and due is not None and end > due + SLACK


def changed_routes(before: Before, new: Plan) -> dict[str, tuple[str, str]]:
    """By order, its old and its new route."""
    pairs = ((each.order, each.route, new.schedule.routes.get(each.order)) for each in before.orders)
    return {order: (old, taken) for order, old, taken in pairs if old and taken and old != taken}


def _orders(before: Before, new: Plan) -> Iterator[OrderChange]:
    ends, old, now = dict[str, float](), {each.order: each for each in before.orders}, now_of(new)
    for row in new.schedule:
        ends[row.job] = max(ends.get(row.job, row.end), row.end)
    for job in new.shop.jobs:
        was, due, end = old.pop(job.name, None), None if job.due is None else float(job.due), ends[job.name]
        was_late = was is not None and _is_late(was.end, was.due)
        yield OrderChange(job.name, due, was.end if was else None, end, was_late, _is_late(end, due))
    closed = (each for each in new.history if each.status in ("done", "cancelled"))
    finished = {each.job: each.time if each.status == "done" else None for each in closed}
    for name, due, end, _ in old.values():
        done = finished.get(name, end if end <= now + SLACK else None)
        yield OrderChange(name, due, end, done, _is_late(end, due), _is_late(done, due))


def _steps(before: Before, new: Plan) -> Iterator[StepChange]:
    """Work that was done by the new plan's `now` is no change, nor is the rest of what was running."""
    shop, now, old = new.shop, now_of(new), {each[:2]: each for each in before.steps}
    slack = shop.units_per_hour / 3600 if (before.is_rounded or new.listed) and shop.start else SLACK
    told = {(each.job, each.step, each.status) for each in new.history}
    steps, rerouted = {job.name: labels(job) for job in new.jobs}, changed_routes(before, new)
    for row in new.schedule:
        key = row.job, steps[row.job][row.operation - 1]
        kind: Kind = "new"
        was = old.pop(key, None)
        if row.job in rerouted:
            kind = "rerouted"
        elif was and was.end > was.start and (*key, "cancelled") in told:  # it only passes the machine now
            kind = "cancelled"
        elif was:
            keeps_start = abs(was.start - row.start) <= slack or (*key, "begun") in told
            is_there = was.machine == row.machine and abs(was.speed - row.speed) < SLACK
            later = row.end - max(was.end, now)
            if is_there and abs(later) <= slack and (keeps_start or was.start < now):
                continue
            kind = "moved" if not (is_there and keeps_start) else "delayed" if later > 0 else "sooner"
        is_held = (*key, "held") in told
        yield _change(*key, "held" if is_held else kind, was, (row.machine, row.start, row.end))
    begun = {job for job, _, status in told if status == "done"}
    for key, was in old.items():
        if (*key, "cancelled") in told:
            yield _change(*key, "cancelled", was)
        elif key[0] in rerouted:
            yield _change(*key, "rerouted", was)
        elif was.end > now + slack:
            yield _change(*key, "done" if key[0] in begun else "dropped", was)


def _change(
    order: str, step: str, kind: Kind, was: OldStep | None, row: tuple[str, float, float] | None = None
) -> StepChange:
    old = (was.machine, was.start, was.end) if was else (None, None, None)
    return StepChange(order, step, kind, *old, *row or (None, None, None))
