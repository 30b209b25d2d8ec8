"""`repair`: the times for a dispatch list that a planner has edited."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK, match_rows
from paretoshop.instances.files import PathLike
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.schedule import Flags, Floats, Schedule
from paretoshop.planning.before import before_in
from paretoshop.planning.building import Building
from paretoshop.planning.edits import Edits
from paretoshop.planning.plans import Plan, listed_history
from paretoshop.planning.retiming import Decisions, Retiming, SequenceError, step_name
from paretoshop.planning.timing import Timing
from paretoshop.reports.dispatch_reader import DispatchList, true_ends
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted
from paretoshop.reports.writing import save_result

_MOST_TOLD = 10  # moves that are named one by one
_SETTLING_SECONDS = 4  # for waits and buffers, in all


def repair(shop: ShopSource, dispatch_list: PathLike, *, out: PathLike | None = None) -> Result:
    """Work out the times for a list that a planner has edited. A list that breaks no rule stays as it is.

    A start that can hold is kept, and a blank one means as early as possible. The answer has one point,
    and its notes say what moved. A sequence that cannot work raises an `InputError` that names it.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        dispatch_list: An .xlsx, .csv or .tsv file.
        out: A file for the result, in any of its formats.
    """
    if out is not None:
        require_output(out, inputs=[shop, dispatch_list])
    shop = shop_from(shop)
    listing = DispatchList(dispatch_list, shop)
    given, checker = listing.schedule(shop, blank_starts=True), Checker(shop)
    try:
        if faults := match_rows(checker.facts, replace(given, trips=()))[-1]:
            raise SequenceError("; ".join(map(str, faults[:_MOST_TOLD])))
        kept = _as_it_is(checker, given)
        edits = Edits(given, is_valid=kept is not None)
        schedule = kept or _least_moved(checker, edits)
    except SequenceError as error:
        raise SequenceError(f"{dispatch_list}: {Times(shop).in_dates(str(error))}") from None
    names = tuple(name for name in shop.objectives if name in available_objectives(shop)) or ("makespan",)
    point = Point(checker.judge(schedule, names).values, False, schedule)
    old = schedule if kept and not edits.moves else _unedited(edits, schedule)
    stats = before_in(shop, Plan(old, names), checker.judge(old, names).values).to_stats()
    if listing.closed or any(map(listing.table.has, ("begun", "held", "ready at"))):
        stats["history"] = [
            event.model_dump(exclude_unset=True) for event in listed_history(listing, Times(shop).scale)
        ]
    result = Result(
        shop=shop,
        objectives=names,
        method="repair",
        status="partial",
        points=(point,),
        stats=stats,
        notes=(*_moves(edits, schedule), *shop.origin.notes),
    )
    if out is not None:
        save_result(result, out)
    return result


def _as_it_is(checker: Checker, given: Schedule) -> Schedule | None:
    """With the ends that follow from its starts, if that breaks no rule."""
    if np.isnan(given.start).any():
        return None
    end = true_ends(replace(given, end=given.start))
    schedule = replace(
        given, end=end, leave=np.where(given.leave > given.end, np.fmax(given.leave, end), end)
    )
    return schedule if checker.judge(schedule, ()).feasible else None


def _unedited(edits: Edits, repaired: Schedule) -> Schedule:
    """The list as it was, as far as its cells tell. A row that has lost both times takes the new ones."""
    given, timing = edits.schedule, Timing(repaired.shop)
    machine, start, operations = given.machine_index.copy(), given.start.copy(), timing.operations_of(given)
    for row, (old, _) in edits.moves.items():
        machine[row] = timing.machine_index[old]
    for row in np.flatnonzero(np.isnan(start) & ~np.isnan(given.end)).tolist():
        if mode := timing.mode(operations[row], repaired.shop.machines[machine[row]].name, given.speed[row]):
            start[row] = timing.hours[mode.machine].before(given.end[row], mode.work)
    start = np.where(np.isfinite(start), start, _starts(given, repaired))
    end = true_ends(replace(given, machine_index=machine, start=start, end=start))
    end = np.where(np.isnan(given.end), end, given.end)
    return replace(given, machine_index=machine, start=start, end=end, leave=np.fmax(given.leave, end))


def _starts(given: Schedule, repaired: Schedule) -> Floats:
    """The new starts, by the rows of the list."""
    starts = np.empty(len(given))
    in_order = [np.lexsort((each.operation_index, each.job_index)) for each in (given, repaired)]
    starts[in_order[0]] = repaired.start[in_order[1]]
    return starts


def _least_moved(checker: Checker, edits: Edits) -> Schedule:
    retiming, schedules, errors = Building(edits.schedule), [], []
    has_start = ~np.isnan(retiming.by_operation(edits.schedule, edits.schedule.start))
    for decisions in (candidates := list(_candidates(retiming, edits, has_start))):
        try:
            schedule = retiming.schedule(decisions, _SETTLING_SECONDS / len(candidates))
            if faults := checker.judge(schedule, ()).faults:
                raise SequenceError(f"the sequence cannot work: {'; '.join(map(str, faults[:_MOST_TOLD]))}")
            schedules.append(schedule)
        except SequenceError as error:
            errors.append(error)
    if not schedules:
        raise errors[-1]

    def movement(schedule: Schedule) -> tuple[float, float]:
        return retiming.by_operation(schedule, schedule.start)[has_start].sum().round(
            6
        ), schedule.start.sum().round(6)

    return min(schedules, key=movement)


def _candidates(retiming: Retiming, edits: Edits, has_start: Flags) -> Iterator[Decisions]:
    """All keep the machines' sequences. They differ in who gets crews, vehicles and buffer places first."""
    network, wanted, operation_of = retiming.network, retiming.wanted, np.argsort(retiming.row).tolist()
    ahead = {
        operation_of[after]: operation_of[before]
        for rows in edits.sequences
        for before, after in pairwise(rows)
    }
    order, work = (
        retiming.ordered(np.where(has_start, wanted.starts, np.inf), ahead),
        retiming.work(wanted.modes),
    )
    orders = [order]
    if not has_start.all() and (network.has_resources or network.vehicles):
        ready = np.maximum(wanted.starts, network.earliest_start * float(network.tick))
        for each in order:
            before = [*retiming.predecessors[each], *([ahead[each]] if each in ahead else [])]
            ready[each] = max([ready[each], *(ready[other] + work[other] for other in before)])
        limited = np.flatnonzero(np.minimum(network.latest_start, network.latest_end) < NEVER).tolist()
        is_urgent, last = (
            np.isin(range(len(order)), list(retiming.with_predecessors(limited))),
            ready.max() + 1,
        )
        # After the rows with a start: by who is ready first, or else most urgent.
        for priority in (ready + last, ready + last * (2 - is_urgent)):
            orders.append(retiming.ordered(np.where(has_start, wanted.starts, priority), ahead))
    for each_order in dict.fromkeys(map(tuple, orders)):
        yield wanted._replace(order=each_order)
        if wanted.leaves.any():  # they may be what keeps the buffers from overflowing, or be out of date
            yield wanted._replace(order=each_order, leaves=0 * wanted.leaves)


def _moves(edits: Edits, schedule: Schedule) -> Iterator[str]:
    given, shop, times = edits.schedule, schedule.shop, Times(schedule.shop, float(schedule.end.max()))
    starts = _starts(given, schedule)

    def name(row: int) -> str:
        return step_name(shop.jobs[given.job_index[row]], given.operation_index[row])

    for row, (old, new) in list(edits.moves.items())[:_MOST_TOLD]:
        yield f"{name(row)} moves from {old} to {new}, where it starts at {times.moment(starts[row])}."
    for row, (own, other) in list(edits.strays.items())[:_MOST_TOLD]:
        yield f"{name(row)} is on {own}, as its row says, though that stands among the rows of {other}."
    blank, moved = np.flatnonzero(np.isnan(given.start)), np.flatnonzero(starts > given.start + SLACK)
    kept = len(given) - len(blank) - len(moved)
    yield f"{counted(kept, 'start')} kept, {len(moved):,} moved later, {len(blank):,} filled in."
    for row in blank.tolist() if len(blank) <= _MOST_TOLD else ():
        if row not in edits.moves:
            yield f"{name(row)} on {given[row].machine} starts at {times.moment(starts[row])}."
    for row in sorted(moved.tolist(), key=starts.__getitem__)[:_MOST_TOLD]:
        was, now = times.moment(given.start[row]), times.moment(starts[row])
        yield f"{name(row)} on {given[row].machine} moves from {was} to {now}."
