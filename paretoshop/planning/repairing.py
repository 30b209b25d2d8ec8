"""`repair`: the times for a dispatch list that a planner has edited."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from paretoshop.fronts.availability import NOISE
from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.fronts.timing import Draft, SequenceError, Timing
from paretoshop.instances.checker.timeline import match_rows
from paretoshop.instances.files import PathLike
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.plans import listed_history
from paretoshop.reports.dispatch_reader import DispatchList
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted
from paretoshop.reports.writing import save_result

_MOST_TOLD = 10  # moves that are named one by one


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
