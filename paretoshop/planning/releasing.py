"""Releasing the pins, waits and deadlines that the remaining work can no longer keep."""

from collections.abc import Mapping
from math import inf

from paretoshop.fronts.timing import MOST_QUICK_PASSES, Placement, SequenceError, Timing
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import quoted
from paretoshop.instances.shop import Shop
from paretoshop.planning.carrying import carried_drafts
from paretoshop.planning.plans import Placed
from paretoshop.reports.times import Times

Limit = tuple[int, str]  # an operation and its field, or the deadline of the job that it ends
_TITLES = {"pinned": "pin", "latest_start": "latest start", "max_wait": "longest wait"}


def release_impossible(shop: Shop, placed: Mapping[int, Placed], notes: list[str]) -> Shop:
    """Those that fail with the shop to the order itself, and pins that fail beside the earlier ones."""
    timing = Timing(shop)
    facts, ends, limits = timing.facts, timing.earliest_ends(), []
    for operation, previous in enumerate(timing.previous):
        ready = max(
            (
                ends[each] + timing.min_wait[operation] * (each == previous)
                for each in timing.predecessors(operation)
            ),
            default=0,
        )
        if (
            min(timing.alone(operation, mode, ready)[0] for mode in timing.modes(operation))
            > facts.latest_start[operation] + SLACK
        ):
            limits.append((operation, "latest_start"))
    limits += [
        (last, "deadline")
        for last, deadline in zip(facts.last.tolist(), facts.deadline, strict=True)
        if ends[last] > deadline + SLACK
    ]
    return _released(
        timing,
        [*limits, *((each, "pinned") for each in _broken_pins(timing, placed))],
        notes,
        "it can no longer hold",
    )


def release_broken(shop: Shop, placed: Mapping[int, Placed], notes: list[str]) -> Shop:
    """Those that the old plan's order of work breaks, for when no other order was found either."""
    timing = Timing(shop)
    facts, draft = timing.facts, next(carried_drafts(timing, placed))
    try:
        placement = timing.place(draft, MOST_QUICK_PASSES)
        if _broken(placement, "pinned"):
            raise SequenceError("a longest wait moves a pinned step")
    except SequenceError:
        try:
            placement = timing.first_pass(draft)
        except SequenceError:
            return shop
    limits = [(each, field) for field in ("pinned", "latest_start") for each in _broken(placement, field)]
    limits += [(each + 1, "max_wait") for each, _ in placement.long_waits()]
    limits += [
        (last, "deadline")
        for last, deadline in zip(facts.last.tolist(), facts.deadline, strict=True)
        if placement.end[last] > deadline + SLACK
    ]
    return _released(timing, limits, notes, "no plan was found that keeps it")


def _broken(placement: Placement, field: str) -> list[int]:
    facts = placement.facts
    latest = facts.latest_start if field == "latest_start" else facts.planned_start
    return [
        each
        for each, start in placement.start.items()
        if start > latest[each] + SLACK and (field != "pinned" or facts.pinned[each])
    ]


def _broken_pins(timing: Timing, placed: Mapping[int, Placed]) -> list[int]:
    """Only the pinned work is placed, with the steps and parts that it needs as early as they can be."""
    if not timing.facts.pinned.any():
        return []
    draft, broken = next(carried_drafts(timing, placed)), list[int]()
    while pins := {
        each: draft.not_before[each]
        for each in draft.order
        if timing.facts.pinned[each] and each not in broken
    }:
        needed, placement = timing.with_predecessors(pins), Placement(timing, draft)
        order = [each for each in draft.order if each in needed]
        for at, operation in enumerate(order):
            try:
                placement.append(operation, pins.get(operation, 0), 0)
            except SequenceError:
                broken.append(next(each for each in order[at:] if each in pins))
                break
            if placement.start[operation] > pins.get(operation, inf) + SLACK:
                broken.append(operation)
                break
        else:
            break
    return broken


def _released(timing: Timing, limits: list[Limit], notes: list[str], cause: str) -> Shop:
    shop, jobs, times = timing.shop, list(timing.shop.jobs), Times(timing.shop)
    for operation, field in limits:
        job, step = jobs[index := timing.job_of[operation]], timing.number(operation) - 1
        if field == "deadline":
            deadline = times.due(float(job.deadline or 0))
            notes.append(f"The deadline of {quoted(job.name)}, {deadline}, is released: {cause}.")
            jobs[index] = job.replace(deadline=None, due=job.deadline if job.due is None else job.due)
        else:
            notes.append(f"The {_TITLES[field]} of {timing.name(operation)} is released: {cause}.")
            operations = list(job.operations)
            operations[step] = operations[step].replace(**{field: None})
            jobs[index] = job.replace(operations=operations)
    return shop.replace(jobs=jobs) if limits else shop
