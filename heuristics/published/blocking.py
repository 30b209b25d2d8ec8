"""Decoding where buffers are limited.

A job bound for a buffer keeps its machine, and then its buffer place, until someone needs it. Whoever
does pushes that job one step on, which may push another. Where the pushes form a ring, its jobs all
move at once, as the rules allow. Only changeovers or shifts can make a ring impossible.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import earliest_span
from paretoshop.heuristics.engine.earliest import after_work, changeover_between
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, columns, records
from paretoshop.heuristics.engine.timetable import Timetable, empty_machines, place
from paretoshop.instances.network.network import NO_BUFFER, Network
from paretoshop.instances.schedule import Ints

_ROUNDS_TO_SETTLE_A_RING = 12
_KNOWN = {
    "horizon",
    "tariff",
    "transport",
    "buffers",
    "speeds",
    "shifts",
    "downtime",
    "changeovers",
    "release",
}


class Blocking(NamedTuple):
    """The `resources` are the machines, and then the places of the buffers."""

    decisions: Decisions
    machines: Records
    resources: Records
    jobs: Records
    priorities: Ints  # each operation's position in the order
    chain: Ints  # of jobs, each in the way of the one before


def new_blocking(shop: Network, decisions: Decisions) -> Blocking | None:
    """None without buffers, or with a feature that only the builder knows."""
    if not shop.has_buffers or not shop.features.keys() <= _KNOWN:
        return None
    places = np.minimum(shop.capacity, shop.job_count)
    machines = columns(
        buffered=shop.buffer_of != NO_BUFFER,
        first_place=shop.machine_count + np.append(0, places.cumsum())[shop.buffer_of],
        place_count=np.append(places, 0)[shop.buffer_of],
    )
    resources = records(shop.machine_count + places.sum(), "free holder")
    jobs = records(shop.job_count, "next ready holds depth target departure")
    return Blocking(decisions, machines, resources, jobs, *np.zeros((2, shop.operation_count), np.int64))


@inner
def decode_with_buffers(shop: TaskGraph, table: Timetable, state: Blocking) -> bool:
    """Follow the order. If that deadlocks, let the jobs run through one by one."""
    order = state.decisions.order
    for position in range(len(order)):
        state.priorities[order[position]] = position
    for job_by_job in range(2):
        _empty_the_shop(shop, table, state)
        can_move = True
        for operation in order:
            job = shop.tasks[operation].job
            goal = shop.jobs[job].last if job_by_job else operation
            while can_move and state.jobs[job].next <= goal:
                can_move = _push(shop, table, state, job)
        if can_move:
            return True
    return False


@inlined
def _empty_the_shop(shop: TaskGraph, table: Timetable, state: Blocking) -> None:
    empty_machines(shop, table)
    for resource in state.resources:
        resource.free, resource.holder = 0, NONE
    for index in range(len(state.jobs)):
        job, facts = state.jobs[index], shop.jobs[index]
        job.next, job.ready, job.holds, job.depth = facts.first, facts.release, NONE, NONE


@inlined
def _machine_of(shop: TaskGraph, state: Blocking, operation: int) -> int:
    return signed(shop.modes[np.uint64(state.decisions.modes[np.uint64(operation)])].machine)


@inlined
def _push(shop: TaskGraph, table: Timetable, state: Blocking, pusher: int) -> bool:
    """Move the job, or those in its way, one step. False if they cannot move."""
    chain, jobs = state.chain, state.jobs
    depth, job = 0, pusher
    while job != NONE and jobs[job].depth == NONE:
        chain[depth], jobs[job].depth = job, depth
        depth += 1
        jobs[job].target = _next_resource(shop, state, job)
        job = state.resources[jobs[job].target].holder
    is_ring = job != NONE
    first = jobs[job].depth if is_ring else depth - 1
    for index in range(depth):
        jobs[chain[index]].depth, jobs[chain[index]].departure = NONE, jobs[chain[index]].ready

    for _ in range(_ROUNDS_TO_SETTLE_A_RING):
        settled = True
        for index in range(depth - 1, first - 1, -1):
            mover = jobs[chain[index]]
            target = state.resources[mover.target]
            departure = _departure(
                shop, table, state, chain[index], jobs[target.holder].departure if is_ring else target.free
            )
            settled &= departure == mover.departure or not is_ring
            mover.departure = departure
        if settled:
            for index in range(first, depth):
                _leave(shop, table, state, chain[index])
            for index in range(first, depth):
                _enter(shop, table, state, chain[index])
            return True
    return False


@inlined
def _next_resource(shop: TaskGraph, state: Blocking, job: int) -> int:
    """The job's next machine or, on the way there, the buffer place that suits it best."""
    mover = state.jobs[job]
    machine = _machine_of(shop, state, mover.next)
    buffer = state.machines[machine]
    if mover.holds == NONE or mover.holds >= len(shop.machines) or buffer.place_count == 0:
        return machine
    arrival = mover.ready + shop.travel[mover.holds, machine]
    best, least = NONE, 4 * NEVER
    for index in range(buffer.first_place, buffer.first_place + buffer.place_count):
        resource = state.resources[index]
        if resource.holder != NONE:
            regret = 2 * NEVER + state.priorities[state.jobs[resource.holder].next]
        else:
            regret = arrival - resource.free if resource.free <= arrival else NEVER + resource.free
        if regret < least:
            best, least = index, regret
    return best


@inlined
def _trip(shop: TaskGraph, table: Timetable, state: Blocking, job: int) -> int:
    """The trip that the job still has to make to its next operation."""
    mover = state.jobs[job]
    if shop.tasks[mover.next].previous == NONE or mover.holds >= len(shop.machines):
        return 0
    trip: int = shop.travel[table.nodes[mover.next - 1].machine, _machine_of(shop, state, mover.next)]
    return trip


@inlined
def _departure(shop: TaskGraph, table: Timetable, state: Blocking, job: int, target_free: int) -> int:
    """When the job must set out to enter its target as early as it can."""
    mover, trip = state.jobs[job], _trip(shop, table, state, job)
    entry: int = max(mover.ready + trip, target_free)
    if mover.target < len(shop.machines):
        nodes, operation, machine = table.nodes, mover.next, mover.target
        change = changeover_between(
            shop, machine, nodes[nodes[len(shop.tasks) + machine].before], nodes[operation]
        )
        entry = max(
            entry, state.decisions.not_before[operation], after_work(shop, machine, target_free, change)
        )
        work = shop.modes[state.decisions.modes[operation]].duration
        entry = earliest_span(shop, machine, work, shop.tasks[operation].pausable, entry)[0]
    return entry - trip


@inlined
def _leave(shop: TaskGraph, table: Timetable, state: Blocking, job: int) -> None:
    mover = state.jobs[job]
    mover.ready = mover.departure + _trip(shop, table, state, job)
    if mover.holds != NONE:
        resource = state.resources[mover.holds]
        resource.free, resource.holder = mover.departure, NONE
        if mover.holds < len(shop.machines):
            table.nodes[mover.next - 1].leave = mover.departure


@inlined
def _enter(shop: TaskGraph, table: Timetable, state: Blocking, job: int) -> None:
    mover = state.jobs[job]
    operation, target, resource = mover.next, mover.target, state.resources[mover.target]
    mover.holds, resource.holder = target, job
    if target >= len(shop.machines):
        return
    facts, mode = shop.tasks[operation], state.decisions.modes[operation]
    start, end = earliest_span(shop, target, shop.modes[mode].duration, facts.pausable, mover.ready)
    place(shop, table, operation, mode, table.nodes[len(shop.tasks) + target].before, start, end)
    mover.next, mover.ready = operation + 1, end
    if facts.next == NONE or not state.machines[_machine_of(shop, state, facts.next)].buffered:
        mover.holds, resource.holder, resource.free = NONE, NONE, end
