"""Delay genes: what they mean, and the moves that change them.

An operation's gene is a time before which it does not start, and 0 for no delay. In a shop with buffers, a
second string holds a time before which it does not leave. A horizon beyond 2³¹ ticks doubles both strings.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.calendars import latest_leave, latest_span, span_after
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.published.genome import Genome
from paretoshop.heuristics.published.selection import sort_rows
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Ints

# The first two begin by dropping all delays.
CLEAR, RETIME, RIGHT_SHIFT, CLOSE_GAPS, RELEASE, SHIFT_ONE, SHIFT_MANY, MEET_PRICE = range(8)
_BITS = 31  # of a gene


class Timing(NamedTuple):
    high_at: int  # where the genes of the times' higher bits begin, or 0
    price_changes: Ints
    by_start: Ints  # working memory


def new_timing(network: Network) -> Timing:
    high_at = network.operation_count * (1 + network.has_buffers) * (network.horizon >> _BITS > 0)
    changes = network.prices.starts[1:]
    return Timing(high_at, changes[changes <= network.horizon], np.zeros(network.operation_count, np.int64))


def delay_genes(network: Network, starts: Ints, leaves: Ints) -> Ints:
    times = np.concatenate([starts, leaves]).clip(max=network.horizon)
    times = times if network.has_buffers else times[: len(starts)]
    return np.concatenate([times % 2**_BITS, times >> _BITS]) if network.horizon >> _BITS else times


def largest_delay_genes(network: Network) -> Ints:
    latest = np.full(network.operation_count, network.horizon)
    genes = delay_genes(network, latest, latest)
    if network.horizon >> _BITS:
        genes[: len(genes) // 2] = 2**_BITS - 1
    return genes


def waiting(network: Network, solution: Solution) -> Ints:
    """The operations that start later than their job and their machine are ready."""
    machine, ready = network.machine[solution.mode], network.earliest_start.copy()
    before, after = network.followed, network.following[network.followed]
    ready[after] = solution.end[before] + network.trip[machine[before], machine[after]]
    order = np.lexsort((solution.rank, solution.leave, solution.start, machine))
    before, after = (ends[np.diff(machine[order]) == 0] for ends in (order[:-1], order[1:]))
    changeover = network.changeover[machine[after], network.family[before], network.family[after]]
    ready[after] = np.maximum(ready[after], solution.end[before] + changeover)
    return np.flatnonzero(solution.start > ready)


@inlined
def time_in(timing: Timing, genes: Genome, index: int) -> int:
    high = np.int64(genes[timing.high_at + index]) << _BITS if timing.high_at else 0
    return int(genes[index] + high)


@inner
def place_as_stated(
    shop: FlatShop, timing: Timing, genes: Genome, order: Ints, modes: Ints, plan: Plan
) -> bool:
    """Let jobs block as their genes say. False if none says so, or if a buffer then overflows.

    The decoder for buffers has its own rule for who waits where, and so cannot repeat every schedule.
    """
    slots, count, stated = plan.slots, len(order), False
    for operation in range(count):
        stated |= time_in(timing, genes, count + operation) > 0
    if not stated:
        return False
    for resource in plan.resources:
        resource.free, resource.last = 0, NONE
    for rank in range(count):
        operation = order[rank]
        slot, facts = slots[operation], shop.operations[operation]
        slot.mode, slot.machine, slot.rank = modes[operation], shop.modes[modes[operation]].machine, rank
        machine, ready = plan.resources[slot.machine], max(_arrival(shop, plan, operation), slot.hold)
        slot.start, slot.end = span_after(shop, machine.last, machine.free, operation, slot.mode, ready)
        slot.leave, slot.before = slot.end, machine.last
        if not facts.is_last and shop.machines[shop.modes[modes[operation + 1]].machine].buffered:
            slot.leave = max(slot.end, time_in(timing, genes, count + operation))
        machine.free, machine.last = slot.leave, operation
    fits = True
    for operation in range(count):
        fits = fits and _finds_a_place(shop, plan, operation)
    return fits


@inlined
def _arrival(shop: FlatShop, plan: Plan, operation: int) -> int:
    facts, previous = shop.operations[operation], plan.slots[operation - 1]
    if facts.is_first:
        return int(shop.jobs[facts.job].release)
    return int(previous.leave + shop.trip[previous.machine, plan.slots[operation].machine])


@inlined
def _finds_a_place(shop: FlatShop, plan: Plan, operation: int) -> bool:
    slot, arrival = plan.slots[operation], _arrival(shop, plan, operation)
    buffer, waits, taken = shop.machines[slot.machine], slot.start > arrival, 0
    if shop.operations[operation].is_first or not buffer.buffered:
        return True
    if buffer.place_count == 0:
        return not waits
    for other in range(len(plan.slots)):
        machine = shop.machines[plan.slots[other].machine]
        same_buffer = machine.buffered and machine.first_place == buffer.first_place
        if same_buffer and other != operation and not shop.operations[other].is_first:
            # A job that only passes through goes ahead of those that arrive with it.
            taken += _arrival(shop, plan, other) < arrival + waits and arrival < plan.slots[other].start
    return bool(taken < buffer.place_count)


@inner
def change_delays(shop: FlatShop, timing: Timing, plan: Plan, rng: Rng, genes: Genome, kind: int) -> None:
    """Make a move on the genes, whose schedule is in the plan. The decoder keeps the outcome feasible."""
    slots, count, makespan = plan.slots, len(plan.slots), 0
    for slot in slots:
        makespan = max(makespan, slot.end)
    # Every order of magnitude is as likely.
    step = int(max(makespan, 1) ** uniform(rng)) * (2 * below(rng, 2) - 1)
    chosen = below(rng, count)
    if kind == RELEASE or (kind == SHIFT_ONE and step < 0):
        chosen = _next_delayed(timing, genes, chosen, count)
    start, end = slots[chosen].start, slots[chosen].end
    if kind <= RIGHT_SHIFT:
        _shift_right(shop, timing, plan, genes, NONE, below(rng, 2))
    elif kind == CLOSE_GAPS:
        _shift_right(shop, timing, plan, genes, chosen, 0)
    elif kind == RELEASE:
        _delay(shop, timing, genes, chosen, 0)
    elif kind == SHIFT_ONE:
        _delay(shop, timing, genes, chosen, start + step)
    elif kind == SHIFT_MANY:
        side = below(rng, 3) - 1  # those before it, all, or those after it
        for operation in range(count):
            is_delayed = operation == chosen or time_in(timing, genes, operation) > 0
            if is_delayed and (slots[operation].start - start) * side >= 0:
                _delay(shop, timing, genes, operation, slots[operation].start + step)
    else:
        changes, nearest = timing.price_changes, 0
        for index in range(len(changes)):
            if abs(changes[index] - start - step) < abs(changes[nearest] - start - step):
                nearest = index
        _delay(shop, timing, genes, chosen, changes[nearest] - below(rng, 2) * (end - start))


@inlined
def _next_delayed(timing: Timing, genes: Genome, first: int, count: int) -> int:
    for offset in range(count):
        if time_in(timing, genes, (first + offset) % count):
            return (first + offset) % count
    return first


@inner
def _shift_right(
    shop: FlatShop, timing: Timing, plan: Plan, genes: Genome, pivot: int, until_due: int
) -> None:
    """Close the gaps before each machine's last operation, or only those before `pivot` on its machine.

    In the first case no job ends later, or none later than it is due. In the second, later work gives way.
    """
    slots = plan.slots
    sort_rows(timing.by_start, slots["start"], slots["rank"])
    for resource in plan.resources:
        resource.last = NONE
    for position in range(len(slots) - 1, -1, -1):
        operation = timing.by_start[position]
        slot, facts = slots[operation], shop.operations[operation]
        if pivot != NONE and (slot.machine != slots[pivot].machine or slot.start > slots[pivot].start):
            continue
        after, plan.resources[slot.machine].last = plan.resources[slot.machine].last, operation
        if after == NONE:
            continue
        latest = NEVER
        if pivot == NONE and facts.is_last:
            latest = shop.jobs[facts.job].due if until_due else slot.end
        elif pivot == NONE:
            latest = slots[operation + 1].start - shop.trip[slot.machine, slots[operation + 1].machine]
        latest = min(latest, latest_leave(shop, slot.machine, operation, after, slots[after].start))
        start = latest_span(shop, operation, slot.mode, latest)[0]
        if start > slot.start:
            slot.start = start
            _delay(shop, timing, genes, operation, start)


@inlined
def _delay(shop: FlatShop, timing: Timing, genes: Genome, operation: int, until: int) -> None:
    """Its time to leave belonged to the old start, and is dropped."""
    time, count = min(max(until, 0), shop.horizon), len(shop.operations)
    for index in range(operation, len(genes), count):
        genes[index] = 0
    genes[operation] = time & (2**_BITS - 1)
    if timing.high_at:
        genes[timing.high_at + operation] = time >> _BITS
