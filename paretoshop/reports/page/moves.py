"""What moved since the plan before, as `diff` finds it. moves.js is the reader."""

from typing import Any, get_args

from paretoshop.fronts.result import Result
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.before import Before, OldStep, before_of
from paretoshop.planning.changes import Kind, changes
from paretoshop.planning.history import history_of
from paretoshop.planning.plans import Plan, labels
from paretoshop.reports.wording import printable

_KINDS = ("", *get_args(Kind))


def moves_of(result: Result) -> dict[str, Any] | None:
    """For each point, a digit for each operation's kind of change. The rest holds for all points."""
    shop, stored, history = result.shop, before_of(result), history_of(result)
    if not (before := stored or _planned(result.points[0].schedule)).steps and not stored:
        return None
    keys, points = [(job.name, label) for job in shop.routed_jobs for label in labels(job)], []
    for point in result.points:
        found = changes(stored or _planned(point.schedule), Plan(point.schedule, result.objectives, history))
        digits = {(each.order, each.step): str(_KINDS.index(each.kind)) for each in found.steps}
        kinds = "".join(digits.get(key, "0") for key in keys)
        points.append({"kinds": kinds, "machines": list(map(printable, found.machines))})
    old = {each[:2]: [printable(each.machine), each.start, each.end] for each in before.steps}
    jobs = {job.name: index for index, job in enumerate(shop.jobs)}
    return {
        "kinds": _KINDS,
        "points": points,
        "was": [old.get(key) for key in keys],
        "gone": [
            [each.kind, printable(each.order)]
            for each in found.steps
            if each.new_machine is None and each.kind != "rerouted"
        ],
        "orders": stored
        and [
            {"job": jobs[each.order], "end": each.old, "wasLate": each.was_late}
            for each in found.orders
            if each.order in jobs and each.old is not None
        ],
        "values": before.values,
    }


def _planned(schedule: Schedule) -> Before:
    """What a shop's `planned` tells of the plan before. It has no ends, so those count as unchanged."""
    jobs, steps = {job.name: (job, labels(job)) for job in schedule.on_its_routes().shop.jobs}, []
    for row in schedule:
        job, names = jobs[row.job]
        if plan := job.operations[row.operation - 1].planned:
            name = names[row.operation - 1]
            steps.append(OldStep(row.job, name, plan.machine, row.speed, float(plan.start), row.end))
    return Before(steps=steps, orders=())
