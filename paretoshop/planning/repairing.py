"""`repair`: the times for a dispatch list that a planner has edited."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK, match_rows
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.schedule import Flags, Floats, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.before import before_in
from paretoshop.planning.building import Building
from paretoshop.planning.carrying import Carrying
from paretoshop.planning.choices import LoadEdits, route_edits, with_fitting_options
from paretoshop.planning.edits import Edits
from paretoshop.planning.plans import Plan, listed_history, matched
from paretoshop.planning.retiming import Decisions, Retiming, SequenceError, step_name
from paretoshop.planning.timing import Timing, operations_of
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
    rerouted, checker = route_edits(listing.table, shop), Checker(shop)
    as_listed = {job: old for job, (old, _) in rerouted.items()}
    given = listing.schedule(shop.on_routes(as_listed), blank_starts=True)
    given = with_fitting_options(replace(given, shop=shop, routes={**given.routes, **as_listed}))
    try:
        if faults := match_rows(checker.facts, replace(given, trips=()))[-1]:
            raise SequenceError("; ".join(map(str, faults[:_MOST_TOLD])))
        loads = LoadEdits(given, listing.table)
        kept = None if loads.splits else _as_it_is(checker, loads.schedule)
        edits = Edits(loads, _processing(listing, shop), is_valid=kept is not None)
        timed = kept or _least_moved(checker, edits, loads)
        schedule = _on_routes(checker, timed, {job: new for job, (_, new) in rerouted.items()})
    except SequenceError as error:
        raise SequenceError(f"{dispatch_list}: {Times(shop).in_dates(str(error))}") from None
    names = tuple(name for name in shop.objectives if name in available_objectives(shop)) or ("makespan",)
    point = Point(checker.judge(schedule, names).values, False, schedule)
    old = timed if kept and not (edits.moves or loads.changed) else _unedited(edits, given, timed)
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
        notes=(
            *_new_routes(rerouted, schedule),
            *_moves(edits, timed),
            *_new_loads(loads, timed),
            *shop.origin.notes,
        ),
    )
    if out is not None:
        save_result(result, out)
    return result


def _processing(listing: DispatchList, shop: Shop) -> Floats:
    """NaN where that column, which is only for reading, holds no length."""
    lengths, scale = np.full(len(listing.table.rows), np.nan), Times(shop).scale
    for at, row in enumerate(listing.table.rows):
        with suppress(InputError):
            lengths[at] = np.nan if row["processing"].void else scale.duration(row["processing"])
    return lengths


def _as_it_is(checker: Checker, given: Schedule) -> Schedule | None:
    """With the ends that follow from its starts, if that breaks no rule."""
    if np.isnan(given.start).any():
        return None
    end = true_ends(replace(given, end=given.start))
    leave, row = (
        np.where(given.leave > given.end, np.fmax(given.leave, end), end),
        np.argsort(operations_of(given)),
    )
    draining = np.flatnonzero(checker.facts.drains[operations_of(given)[row]])
    leave[row[draining]] = end[row[draining + 1]]
    schedule = replace(given, end=end, leave=leave)
    return schedule if checker.judge(schedule, ()).feasible else None


def _unedited(edits: Edits, written: Schedule, repaired: Schedule) -> Schedule:
    """The list as it was, as far as its cells tell. A row that has lost both times takes the new ones."""
    given, timing = edits.schedule, Timing(repaired.shop)
    machine, start, operations = given.machine_index.copy(), written.start.copy(), timing.operations_of(given)
    for row, (old, _) in edits.moves.items():
        machine[row] = timing.machine_index[old]
    for row in np.flatnonzero(np.isnan(start) & ~np.isnan(given.end)).tolist():
        if mode := timing.mode(operations[row], repaired.shop.machines[machine[row]].name, given.speed[row]):
            start[row] = timing.hours[mode.machine].before(given.end[row], mode.work)
    start = np.where(np.isfinite(start), start, _starts(given, repaired))
    end = true_ends(replace(given, machine_index=machine, start=start, end=start))
    end = np.where(np.isnan(given.end), end, given.end)
    leave = np.fmax(given.leave, end)
    return with_fitting_options(replace(given, machine_index=machine, start=start, end=end, leave=leave))


def _starts(given: Schedule, repaired: Schedule) -> Floats:
    """The new starts, by the rows of the list."""
    starts = np.empty(len(given))
    in_order = [np.lexsort((each.operation_index, each.job_index)) for each in (given, repaired)]
    starts[in_order[0]] = repaired.start[in_order[1]]
    return starts


def _least_moved(checker: Checker, edits: Edits, loads: LoadEdits) -> Schedule:
    retiming, schedules, errors = Building(edits.schedule), [], []
    has_start = ~np.isnan(retiming.by_operation(edits.schedule, edits.schedule.start))
    for decisions in (
        candidates := list(_candidates(retiming, edits, _loads(retiming, edits, loads), has_start))
    ):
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


def _loads(retiming: Retiming, edits: Edits, written: LoadEdits) -> list[list[int]]:
    """A step that only starts with a load, and does not fit into it, is taken to be one of its own."""
    operation_of, modes, loads = np.argsort(retiming.row).tolist(), np.array(retiming.wanted.modes), []
    for first, *others in edits.loads:
        loads.append(load := [operation_of[first]])
        for row in others:
            if not (cause := retiming.misfit([*load, operation_of[row]], modes)):
                load.append(operation_of[row])
            elif written.numbers[row] and written.numbers[row] == written.numbers[first]:
                names = retiming.name(operation_of[row]), retiming.name(load[0])
                raise SequenceError(f"{names[0]} cannot go into the load of {names[1]}: {cause}")
    return loads


def _candidates(
    retiming: Retiming, edits: Edits, loads: list[list[int]], has_start: Flags
) -> Iterator[Decisions]:
    """All keep the machines' sequences. They differ in who gets crews, vehicles and buffer places first."""
    network, wanted, operation_of = retiming.network, retiming.wanted, np.argsort(retiming.row).tolist()
    joining = {each for load in loads for each in load[1:]}  # they go where the first of their load stands
    sequences = (
        [operation_of[row] for row in rows if operation_of[row] not in joining] for rows in edits.sequences
    )
    ahead = {after: before for sequence in sequences for before, after in pairwise(sequence)}
    wanted = wanted._replace(loads=retiming.as_loads(loads, wanted.modes))
    order, work = (
        retiming.ordered(np.where(has_start, wanted.starts, np.inf), ahead, wanted.loads),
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
            orders.append(retiming.ordered(np.where(has_start, wanted.starts, priority), ahead, wanted.loads))
    for each_order in dict.fromkeys(map(tuple, orders)):
        yield wanted._replace(order=each_order)
        if wanted.leaves.any():  # they may be what keeps the buffers from overflowing, or be out of date
            yield wanted._replace(order=each_order, leaves=0 * wanted.leaves)


def _on_routes(checker: Checker, plan: Schedule, routes: dict[str, str]) -> Schedule:
    """These jobs' new steps go where they fit, so that the others move least."""
    if not routes:
        return plan
    taken = {**plan.routes, **routes}
    carrying = Carrying(plan.shop, matched(Plan(plan, ()), plan.shop, taken), routes=taken)
    judged = [(each, checker.judge(each, ()).faults) for each in carrying.schedules()]
    if not (feasible := [each for each, faults in judged if not faults]):
        cause = f": {judged[0][1][0]}" if judged else ""
        raise SequenceError(
            f"no times were found for {', '.join(map(quoted, routes))} on the new route{cause}"
        )

    def movement(schedule: Schedule) -> tuple[float, float]:
        return round(sum(row.start for row in schedule if row.job not in routes), 6), schedule.end.sum()

    return min(feasible, key=movement)


def _new_routes(rerouted: dict[str, tuple[str, str]], schedule: Schedule) -> Iterator[str]:
    times = Times(schedule.shop, float(schedule.end.max()))
    for job, (old, new) in rerouted.items():
        end = times.moment(max(row.end for row in schedule if row.job == job))
        yield f"{quoted(job)} moves from the route {old} to {new}, and is done at {end}."


def _new_loads(loads: LoadEdits, schedule: Schedule) -> Iterator[str]:
    given, jobs = loads.schedule, schedule.on_its_routes().shop.jobs
    starts, machine_of = _starts(given, schedule), {row[:2]: row.machine for row in schedule}
    if len(loads.changed) > _MOST_TOLD:
        return
    for at in sorted(loads.changed):
        key, name = given[at][:2], step_name(jobs[given.job_index[at]], given.operation_index[at])
        if machine_of[key] == given[at].machine:
            load = (row for row in schedule if (row.machine, row.start) == (machine_of[key], starts[at]))
            mates = listed([quoted(row.job) for row in load if row[:2] != key], _MOST_TOLD)
            yield f"{name} is in a load with {mates}." if mates else f"{name} is a load of its own."


def _moves(edits: Edits, schedule: Schedule) -> Iterator[str]:
    given, times = edits.schedule, Times(schedule.shop, float(schedule.end.max()))
    starts, jobs = _starts(given, schedule), schedule.on_its_routes().shop.jobs

    def name(row: int) -> str:
        return step_name(jobs[given.job_index[row]], given.operation_index[row])

    for row, (old, new) in list(edits.moves.items())[:_MOST_TOLD]:
        yield f"{name(row)} moves from {old} to {new}, where it starts at {times.moment(starts[row])}."
    for row, (own, other) in list(edits.strays.items())[:_MOST_TOLD]:
        yield f"{name(row)} is on {own}, as its row says, though that stands among the rows of {other}."
    if len(edits.borders) <= _MOST_TOLD:
        for row, (own, other) in edits.borders.items():
            yield (
                f"{name(row)} is on {own}, as its row says, where it starts at {times.moment(starts[row])}. "
                f"That row stands between those of {own} and {other}."
            )
    blank, moved = np.flatnonzero(np.isnan(given.start)), np.flatnonzero(starts > given.start + SLACK)
    kept = len(given) - len(blank) - len(moved)
    yield f"{counted(kept, 'start')} kept, {len(moved):,} moved later, {len(blank):,} filled in."
    if len(blank) <= _MOST_TOLD:
        for row in blank.tolist():
            if row not in edits.moves and row not in edits.borders:
                yield f"{name(row)} on {given[row].machine} starts at {times.moment(starts[row])}."
    for row in sorted(moved.tolist(), key=starts.__getitem__)[:_MOST_TOLD]:
        was, now = times.moment(given.start[row]), times.moment(starts[row])
        yield f"{name(row)} on {given[row].machine} moves from {was} to {now}."
