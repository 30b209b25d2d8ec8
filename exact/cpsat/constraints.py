"""The rules of a feasible schedule, one function each."""

from itertools import combinations, pairwise, permutations

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import add_changeovers
from paretoshop.exact.cpsat.model import Expression, total
from paretoshop.exact.cpsat.permutation import add_permutation
from paretoshop.exact.cpsat.transport import add_transport
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.instances.network.network import NEVER, NO_BUFFER

Stay = tuple[IntVar, IntVar, IntVar]  # arrival, start, and whether it is in this buffer
_MOST_ORDERED = 30  # stays in a single place, for a flag on each pair


def add_rules(variables: Variables) -> None:
    """All but those of the loads, the resources and the pools, which `Loads`, `Profiles` and `Pool` add."""
    add_durations(variables)
    add_precedence(variables)
    add_windows(variables)
    add_transport(variables)
    add_sublots(variables)
    add_machines(variables)
    if variables.network.has_closed_time:
        add_calendars(variables)
    if variables.network.has_buffers:
        add_blocking(variables)
        add_buffers(variables)
    add_changeovers(variables)
    if variables.network.shop.permutation:
        add_permutation(variables)


def add_durations(variables: Variables) -> None:
    """Work takes its time, or longer if it pauses or joins a load."""
    for task in variables.tasks:
        done = task.start + task.work
        if task.may_pause or task.counts is not task.present:
            variables.model.require(task.end >= done)
        if not task.may_pause:
            variables.model.require(task.end == done, task.counts)


def add_precedence(variables: Variables) -> None:
    """An operation starts between the two lags after its predecessor ends."""
    for before, after, min_lag, max_lag, on_route in np.column_stack(variables.network.arcs).tolist():
        task, ended = variables.tasks[after], variables.tasks[before].end
        if not on_route or (min_lag and not variables.network.in_sublots[after]):  # else the trip implies it
            variables.model.require(task.start >= ended + min_lag, task.present)
        if max_lag != NEVER:
            variables.model.require(task.start <= ended + max_lag)


def add_sublots(variables: Variables) -> None:
    """The first sublot is done and has come before the start, and the last leaves work for after it comes."""
    model, network = variables.model, variables.network
    for operation in np.flatnonzero(network.in_sublots).tolist():
        before, after = variables.tasks[operation - 1 : operation + 1]
        wait = model.when(after.present, int(network.min_wait[operation]))
        lag = model.maximum([variables.trips[operation - 1, operation], wait])
        sent, arrived = model.define(after.start - lag, low=0), model.define(before.end + lag)
        for task, begins, ends, work in (
            (before, before.start, sent, before.chosen(network.first_sublot)),
            (after, arrived, after.end, after.chosen(network.last_sublot)),
        ):
            model.require(ends >= begins + work)
            for machine, here in task.on.items():
                if not network.calendars[machine].always_open:
                    worked = variables.working_time(machine, ends) - variables.working_time(machine, begins)
                    model.require(worked >= work, here)


def add_windows(variables: Variables) -> None:
    """Work starts by its latest start, and a job ends by its deadline."""
    model, network, tasks = variables.model, variables.network, variables.tasks
    for operation in np.flatnonzero(network.latest_start < NEVER).tolist():
        model.require(
            tasks[operation].start <= int(network.latest_start[operation]), tasks[operation].present
        )
    for operation in np.flatnonzero(network.latest_end < NEVER).tolist():
        model.require(tasks[operation].end <= int(network.latest_end[operation]))


def add_machines(variables: Variables) -> None:
    """A machine holds one job or load at a time, from its start until it leaves."""
    for machine, tasks in enumerate(variables.candidates):
        kept = variables.fragment.kept[machine]
        for before, after in pairwise(kept):
            variables.model.require(variables.tasks[after].start >= variables.tasks[before].leave)
        is_single = not variables.network.unlimited[machine] and machine not in variables.pooled
        if is_single and len(tasks) > max(len(kept), 1) and not variables.fragment.by_flags:
            variables.model.cp.add_no_overlap([variables.holding(t, machine, t.freed) for t in tasks])


def add_calendars(variables: Variables) -> None:
    """Work starts and ends in open time, and only open time counts towards it."""
    model, network = variables.model, variables.network
    for task in variables.tasks:
        earliest, latest = (
            variables.fragment.earliest[task.operation],
            variables.fragment.latest[task.operation],
        )
        for mode, used in task.uses.items():
            machine, work = int(network.machine[mode]), int(network.duration[mode])
            calendar = network.calendars[machine]
            windows = [
                (opens, closes)
                for opens, closes in zip(calendar.opens, calendar.closes, strict=True)
                if closes >= earliest and opens <= latest
            ]
            span: Expression = work
            conditions = [used]
            if machine in task.load_times:
                span, conditions = task.work, [used, task.counts]
            if work and not calendar.always_open and (task.may_pause or machine in task.load_times):
                model.confine(task.start, [(opens, closes - 1) for opens, closes in windows], used)
                model.confine(task.end, [(opens + 1, closes) for opens, closes in windows], used)
                model.require(
                    variables.working_time(machine, task.end)
                    == variables.working_time(machine, task.start) + span,
                    *conditions,
                )
            else:
                model.confine(task.start, [(opens, closes - work) for opens, closes in windows], used)
                model.require(task.end == task.start + span, *conditions)


def add_blocking(variables: Variables) -> None:
    """A job may stay on its machine after its work only if its next machine has a buffer."""
    for before, after in ((variables.tasks[a], variables.tasks[b]) for a, b in variables.trips):
        if before.leave is not before.end and not variables.network.drains[before.operation]:
            variables.model.require(before.leave >= before.end)
            for machine, there in after.on.items():
                if variables.network.buffer_of[machine] == NO_BUFFER:
                    variables.model.require(before.leave == before.end, there)


def add_buffers(variables: Variables) -> None:
    """From its arrival to its start a job takes a place, even if that is no time at all."""
    model, network, by_flags = variables.model, variables.network, variables.fragment.by_flags
    stays: list[dict[int, Stay]] = [{} for _ in network.capacity]
    for (before, after), trip in variables.trips.items():
        if network.drains[before]:
            continue
        task = variables.tasks[after]
        for buffer in {int(network.buffer_of[machine]) for machine in task.on} - {NO_BUFFER}:
            here = task.any_of(
                [mode for mode in task.uses if network.buffer_of[network.machine[mode]] == buffer]
            )
            stays[buffer][after] = model.define(variables.tasks[before].leave + trip), task.start, here
    for capacity, guests in zip(network.capacity.tolist(), stays, strict=True):
        if capacity == 0:
            for arrival, start, here in guests.values():
                model.require(start == arrival, here)
        elif capacity == 1 and (by_flags or (variables.fragment.whole and len(guests) <= _MOST_ORDERED)):
            _add_order(variables, guests)
        elif capacity == 1:
            model.cp.add_no_overlap(
                [variables.span(arrival, start, 0, here) for arrival, start, here in guests.values()]
            )
        elif capacity < min(len(guests), network.job_count):
            (_count_places if by_flags else _add_places)(variables, list(guests.values()), capacity)


def _add_order(variables: Variables, guests: dict[int, Stay]) -> None:
    """Of two jobs, one has left the place when the other arrives. Flags prove sooner than `no_overlap`."""
    model = variables.model
    for one, other in combinations(guests, 2):
        (arrival, start, here), (other_arrival, other_start, also_here) = guests[one], guests[other]
        is_first = model.flag(lambda hint, a, b: hint.of(a) <= hint.of(b), start, other_arrival)
        model.require(start <= other_arrival, is_first, here, also_here)
        model.require(other_start <= arrival, ~is_first, here, also_here)
        if here is also_here is model.true:
            variables.buffer_order |= {(one, other): is_first, (other, one): ~is_first}


def _count_places(variables: Variables, guests: list[Stay], capacity: int) -> None:
    """A job finds a place when it arrives. If it passes through, it is ahead of all who arrive with it."""
    model, pairs = variables.model, list(permutations(range(len(guests)), 2))
    gone = {(a, b): model.precedes(guests[a][1], guests[b][0]) for a, b in pairs}
    has_come = {(a, b): model.precedes(guests[a][0], guests[b][0]) for a, b in pairs}
    for guest, (_, _, here) in enumerate(guests):
        met = []
        for other in (other for other in range(len(guests)) if other != guest):
            ways = [gone[other, guest], gone[guest, other], ~has_come[other, guest], ~guests[other][2]]
            met.append(model.flag(lambda hint, ways: not any(map(hint.holds, ways)), ways))
            model.cp.add_bool_or([met[-1], *ways])
        model.require(total(met) < capacity, here)


def _add_places(variables: Variables, guests: list[Stay], capacity: int) -> None:
    """`cumulative` ignores empty intervals, so time is doubled: 2t is the instant t, and 2t + 1 what follows.

    A waiting job takes a whole place. One that passes straight through takes so small a share that all
    of them fit into one free place.
    """
    model, place = variables.model, len(guests)
    intervals, demands = [], []
    for stay in guests:
        arrival, start, here = stay
        waits = model.flag(lambda hint, a, s, h: hint.of(h) and hint.of(s) > hint.of(a), *stay)
        passes = model.define(here - waits, low=0)
        model.require(start == arrival, passes)
        intervals.append(variables.span(2 * arrival + 1, 2 * start, 1, waits))
        intervals.append(model.cp.new_optional_fixed_size_interval_var(2 * arrival, 1, passes, ""))
        demands += [place, 1]
    model.cp.add_cumulative(intervals, demands, capacity * place)
