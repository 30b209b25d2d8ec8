"""Keeping what can be kept of a plan: after a planner's edits, or in a shop that has changed."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker.timeline import match_rows
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import NOISE
from paretoshop.planning.plans import Placed, Plan, listed_history, matched
from paretoshop.planning.timing import MOST_QUICK_PASSES, Draft, Mode, SequenceError, Timing
from paretoshop.reports.dispatch_reader import DispatchList
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted
from paretoshop.reports.writing import save_result

_MOST_TOLD = 10  # moves that are named one by one
_MOST_CARRIED = 10_000  # warm starts × operations that are timed anew, in about half a second


def repair(shop: ShopSource, dispatch_list: PathLike, *, out: PathLike | None = None) -> Result:
    """Work out the times for a list's machines and its rows' order on each machine.

    A start that can hold is kept, and a blank one means as early as possible. The answer has one point,
    and its notes say what moved. A sequence that cannot work raises an `InputError` that names it.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        dispatch_list: An .xlsx, .csv or .tsv file.
        out: A file for the result, in any of its formats.
    """
    if out is not None:
        require_output(out, inputs=[shop, dispatch_list])
    shop, listing = shop_from(shop), DispatchList(dispatch_list)
    given, timing = listing.schedule(shop, blank_starts=True), Timing(shop)
    try:
        drafts = _drafts_of_rows(timing, given)
        schedule = _least_moved(timing, drafts)
    except SequenceError as error:
        raise SequenceError(f"{dispatch_list}: {Times(shop).in_dates(str(error))}") from None
    names = tuple(name for name in shop.objectives if name in available_objectives(shop)) or ("makespan",)
    point = Point(timing.checker.judge(schedule, names).values, False, schedule)
    stats = {}
    if listing.closed or listing.table.has("begun") or listing.table.has("held"):
        stats["history"] = [
            event.model_dump(exclude_unset=True) for event in listed_history(listing, Times(shop).scale)
        ]
    notes = tuple(_moves(timing, drafts[0], schedule))
    result = Result(
        shop=shop,
        objectives=names,
        method="repair",
        status="partial",
        points=(point,),
        stats=stats,
        notes=notes,
    )
    if out is not None:
        save_result(result, out)
    return result


def _drafts_of_rows(timing: Timing, given: Schedule) -> list[Draft]:
    if faults := match_rows(timing.facts, replace(given, trips=()))[1]:
        raise SequenceError("; ".join(map(str, faults[:_MOST_TOLD])))
    operations = timing.operations_of(given)
    modes, starts, held, ahead, last_on = {}, {}, {}, {}, dict[str, int]()
    for operation, row in zip(operations, given, strict=True):
        mode = timing.mode(operation, row.machine, row.speed)
        assert mode
        modes[operation] = mode
        if not np.isnan(row.start):
            starts[operation] = row.start
        elif timing.facts.pinned[operation]:
            starts[operation] = float(timing.facts.planned_start[operation])
        if row.leave > row.end:
            held[operation] = row.leave
        if row.machine in last_on and not timing.facts.unlimited[mode.machine]:
            ahead[operation] = last_on[row.machine]
        last_on[row.machine] = operation
    order = timing.ordered({each: starts.get(each, inf) for each in operations}, ahead)
    first = timing.facts.first.tolist()
    trips = {
        first[timing.facts.job_index[t.job]] + t.operation - 1: (t.vehicle, t.start) for t in given.trips
    }
    drafts = [Draft(order, modes, starts, held, trips)]
    if len(starts) < len(order) and (timing.shop.resources or timing.facts.transport.vehicles):
        # Crews and vehicles go to the rows with a start, and then by who is ready first, or else most urgent.
        facts, ready = timing.facts, timing.first_pass(drafts[0], sharing=False).start
        last, limits = max(ready.values()) + 1, np.minimum(facts.deadline[facts.job_of], facts.latest_start)
        urgent = timing.with_predecessors(np.flatnonzero(limits < inf).tolist())
        for rush in (0, 1):
            priority = {
                each: starts.get(each, ready[each] + last * (2 - rush * (each in urgent))) for each in order
            }
            drafts.append(replace(drafts[0], order=timing.ordered(priority, ahead)))
    # The given times to leave may be what keeps the buffers from overflowing, or be out of date.
    return drafts + [replace(draft, held_until={}) for draft in drafts if held]


def _least_moved(timing: Timing, drafts: list[Draft]) -> Schedule:
    schedules, errors = [], []
    for draft in drafts:
        try:
            schedule = timing.place(draft).schedule()
            if faults := timing.checker.judge(schedule, ()).faults:
                raise SequenceError(f"the sequence cannot work: {'; '.join(map(str, faults[:_MOST_TOLD]))}")
            schedules.append(schedule)
        except SequenceError as error:
            errors.append(error)
    if not schedules:
        raise errors[-1]

    def movement(schedule: Schedule) -> tuple[float, float]:
        given = np.isin(timing.operations_of(schedule), list(drafts[0].not_before))
        return schedule.start[given].sum().round(6), schedule.start.sum().round(6)

    return min(schedules, key=movement)


def _moves(timing: Timing, draft: Draft, schedule: Schedule) -> Iterator[str]:
    times, starts = (
        Times(timing.shop, float(schedule.end.max())),
        dict(zip(timing.operations_of(schedule), schedule.start.tolist(), strict=True)),
    )
    moved = [each for each, start in draft.not_before.items() if starts[each] > start + 10 * NOISE]
    kept, blank = len(draft.not_before) - len(moved), len(starts) - len(draft.not_before)
    yield f"{counted(kept, 'start')} kept, {len(moved):,} moved later, {blank:,} filled in."
    for each in sorted(moved, key=starts.__getitem__)[:_MOST_TOLD]:
        was, now = times.moment(draft.not_before[each]), times.moment(starts[each])
        yield f"{timing.name(each)} on {draft.modes[each].option.machine} moves from {was} to {now}."


def carried_drafts(timing: Timing, placed: Mapping[int, Placed]) -> Iterator[Draft]:
    """The placed operations in their old order and no earlier. The others come last, and then first."""
    modes: dict[int, Mode] = {}
    for operation, old in placed.items():
        if mode := timing.mode(operation, old.machine, old.speed):
            modes[operation] = mode
    starts = {
        each: placed[each].start for each in sorted(modes, key=lambda at: (placed[at].leave, placed[at].row))
    }
    for operation in np.flatnonzero(timing.facts.pinned).tolist():
        plan = timing.operations[operation].planned
        assert plan
        speed = plan.speed or (modes[operation].speed if operation in modes else 1)
        modes[operation] = timing.mode(operation, plan.machine, float(speed)) or modes[operation]
        starts[operation] = float(plan.start)
    others = [each for each in range(len(timing.operations)) if each not in modes]
    for operation in others:
        modes[operation] = min(timing.modes(operation), key=lambda mode: timing.alone(operation, mode)[1])
    follows = {each for each in starts if each + 1 in modes and timing.previous[each + 1] == each}
    held = {
        each: placed[each].leave
        for each in follows & placed.keys()
        if timing.facts.buffer_of[modes[each + 1].machine] >= 0
    }
    soonest = timing.earliest_ends() if others else []
    needed = timing.with_predecessors(starts)
    for rush in (False, True)[: 1 + bool(others)]:
        priority = starts | {
            each: soonest[each] - modes[each].work if rush or each in needed else inf for each in others
        }
        draft = _around_pins(timing, Draft([], modes, starts, held), priority)
        yield draft
        if held:
            yield replace(draft, held_until={})


def _around_pins(timing: Timing, draft: Draft, priority: dict[int, float]) -> Draft:
    """Work that would push a pinned operation goes after it, unless that operation needs it."""
    pins = np.flatnonzero(timing.facts.pinned).tolist()
    needed, priority = timing.with_predecessors(pins), dict(priority)
    for _ in range(MOST_QUICK_PASSES if pins else 1):
        draft = replace(draft, order=timing.ordered(priority))
        try:
            start = timing.first_pass(draft).start if pins else {}
        except SequenceError:
            break
        if (
            pin := next(
                (at for at in start if timing.facts.pinned[at] and start[at] > draft.not_before[at] + NOISE),
                None,
            )
        ) is None:
            return draft
        ahead = draft.order[: draft.order.index(pin)]
        if not (
            movable := [
                at for at in ahead if at not in needed and draft.modes[at].machine == draft.modes[pin].machine
            ]
        ):
            break
        priority[movable[-1]] = np.nextafter(max(priority[at] for at in [*ahead, pin]), inf)
    order = timing.ordered(priority)
    return replace(draft, order=sorted(order, key=lambda each: each not in needed))


def carried_over(timing: Timing, placed: Mapping[int, Placed]) -> Iterator[Schedule]:
    """Feasible schedules that keep the placed operations' machines and order."""
    for draft in carried_drafts(timing, placed):
        with suppress(SequenceError):
            schedule = timing.place(draft, MOST_QUICK_PASSES).schedule()
            if timing.checker.judge(schedule, ()).feasible:
                yield schedule


def warm_starts(shop: Shop, given: WarmStart, notes: list[str]) -> list[Schedule]:
    """The schedules themselves where they fit the shop, and else what can be kept of them."""
    timing, schedules, starts, changed, lost = Timing(shop), schedules_of(given), [], 0, 0
    name = f"the warm start {given}" if isinstance(given, str | os.PathLike) else "the warm start"
    most = max(_MOST_CARRIED // shop.operation_count, 1)
    spread = set(np.linspace(0, len(schedules) - 1, min(most, len(schedules))).round().astype(int).tolist())
    for index, schedule in enumerate(schedules):
        with suppress(InputError):
            if timing.checker.judge(same := Schedule.from_rows(shop, schedule), ()).feasible:
                starts.append(same)
                continue
        if index in spread:
            placed = matched(Plan(schedule, ()), shop)
            if not any(timing.mode(each, old.machine, old.speed) for each, old in placed.items()):
                raise InputError(
                    f"{name} does not fit this shop: it has none of its operations on their machines"
                )
            carried = list(carried_over(timing, placed))
            starts, changed, lost = starts + carried, changed + bool(carried), lost + (not carried)
    if changed or lost:
        rest = f" {lost:,} could not be made to fit." * bool(lost)
        notes.append(f"The shop has changed, so {counted(changed, 'warm start')} got new times.{rest}")
    return starts
