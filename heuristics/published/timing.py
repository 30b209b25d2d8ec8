"""Delay genes: what they mean, and the moves that change them.

An operation's gene is a time before which it does not start, and 0 for no delay. Where a decoder has rules of
its own, as for who waits in a buffer or which vehicle comes, that cannot repeat every schedule. Further
strings can then state the rest: each leave time, vehicle, pick-up and rank of a trip, plus 1. A horizon
beyond 2³¹ ticks doubles the strings.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.builder import load
from paretoshop.heuristics.engine.calendars import latest_span
from paretoshop.heuristics.engine.earliest import latest_end_before, latest_leave
from paretoshop.heuristics.engine.graph import MAX_WAIT, TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions
from paretoshop.heuristics.engine.records import NEVER, NONE
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.heuristics.published.callback import call
from paretoshop.heuristics.published.genome import Genome
from paretoshop.heuristics.published.selection import sort_rows
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import joined, loads_of
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.network.routes import on_its_routes, routing_of
from paretoshop.instances.schedule import Ints

# The first two begin by dropping all delays.
CLEAR, RETIME, RIGHT_SHIFT, CLOSE_GAPS, RELEASE, SHIFT_ONE, SHIFT_MANY, MEET_PRICE = range(8)
_STATED = ("leave", "vehicle", "pickup", "trip_rank")
# Under these features the builder may not repeat a schedule.
_STATED_FOR = {"permutation", "unlimited", "after", "latest_start", "max_wait", "pinned"}
_STATED_FOR |= {"needs", "setup_needs", "holds", "loads", "drains"}
_BITS = 31  # of a gene


class Timing(NamedTuple):
    high_at: int  # where the genes of the times' higher bits begin, or 0
    price_changes: Ints  # of the tariff or the carbon
    stated: Ints  # the strings of the genome at hand, as rows
    follow_stated: Ints  # the address of a callback, or 0
    by_start: Ints  # working memory


def new_timing(network: Network) -> Timing:
    count, changes = network.operation_count, np.union1d(network.prices.starts[1:], network.carbon.starts[1:])
    strings = (
        5 if network.vehicles else 2 if network.has_buffers or _STATED_FOR & network.features.keys() else 1
    )
    high_at = count * strings * (network.horizon + 1 >= 2**_BITS)
    arrays = (np.zeros(shape, np.int64) for shape in ((strings, count), 1, count))
    return Timing(high_at, changes[changes <= network.horizon], *arrays)


def delay_genes(timing: Timing, starts: Ints, stated: Solution | None = None) -> Ints:
    strings = np.zeros_like(timing.stated)
    strings[0] = starts
    if stated:
        for row, field in zip(strings[1:], _STATED, strict=False):
            row[:] = getattr(stated, field) + 1
    times = strings.ravel()
    return np.concatenate([times % 2**_BITS, times >> _BITS]) if timing.high_at else times


def largest_delay_genes(network: Network) -> Ints:
    timing, latest = new_timing(network), network.horizon + 1
    by_string = [latest, latest, network.vehicles, latest, network.operation_count][: len(timing.stated)]
    largest = np.repeat(by_string, network.operation_count)
    return np.concatenate([largest.clip(max=2**_BITS - 1), largest >> _BITS]) if timing.high_at else largest


class StatedSchedule:
    """Puts the schedule that the genes state into the timetable, if the checker passes it."""

    def __init__(
        self, network: Network, timing: Timing, decisions: Decisions, built: tuple[TaskGraph, Timetable]
    ) -> None:
        self._network, self._strings, self._decisions, self._built = network, timing.stated, decisions, built

    def __call__(self) -> bool:
        network, starts = self._network, self._strings[0]
        order, modes = self._decisions.order[: len(starts)], self._decisions.modes[: len(starts)]
        order, rank = order[order != NONE], np.zeros_like(starts)
        rank[order] = np.arange(len(order))
        leaves, *trips = self._strings[1:] - 1
        solution = Solution(modes, starts, starts, leaves, rank, *trips)
        narrow, taken = on_its_routes(network, solution)
        taken = taken._replace(end=_ends(narrow, taken))
        if (taken.leave < taken.end).any():
            return False
        solution = routing_of(network, solution).widened(taken) if network.has_routes else taken
        if not self._checker.judge(self._converter.to_schedule(solution), ()).feasible:
            return False
        load(network, *self._built, solution)
        return True

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self._network.shop)

    @cached_property
    def _converter(self) -> Converter:
        return Converter(self._network)


def _ends(network: Network, solution: Solution) -> Ints:
    """NEVER where the calendar does not allow the start."""
    setup, work, pausable = network.setup[solution.mode], network.duration[solution.mode], network.pausable
    if network.has_loads:
        loads = loads_of(network, solution)
        work = joined(loads, setup, np.maximum) + joined(loads, work - setup, np.maximum)
    ends = np.full_like(work, NEVER)
    for operation, (mode, start) in enumerate(zip(solution.mode, solution.start.tolist(), strict=True)):
        span = network.calendars[network.machine[mode]].fit(start, int(work[operation]), pausable[operation])
        if span and span[0] == start:
            ends[operation] = span[1]
    return ends


def waiting(network: Network, solution: Solution) -> Ints:
    """The operations that start later than their job and their machine are ready."""
    if network.has_routes:
        routing = routing_of(network, solution)
        return routing.operations[waiting(routing.network, routing.narrowed(solution))]
    machine, ready = network.machine[solution.mode], network.earliest_start.copy()
    before, after = network.followed, network.following[network.followed]
    lag = np.maximum(network.trip[machine[before], machine[after]], network.min_wait[after])
    ready[after] = np.maximum(ready[after], solution.end[before] + lag)
    np.maximum.at(ready, network.part_links[:, 1], solution.end[network.part_links[:, 0]])
    order = np.lexsort((solution.rank, solution.leave, solution.start, machine))
    before, after = (ends[np.diff(machine[order]) == 0] for ends in (order[:-1], order[1:]))
    changeover = network.changeover[machine[after], network.family[before], network.family[after]]
    ready[after] = np.maximum(ready[after], solution.end[before] + changeover)
    return np.flatnonzero(solution.start > ready)


@inlined
def time_in(timing: Timing, genes: Genome, index: int) -> int:
    high = np.int64(genes[timing.high_at + index]) << _BITS if timing.high_at else 0
    return int(genes[index] + high)


@inlined
def follows_stated(timing: Timing, genes: Genome) -> bool:
    """Whether the genes state a whole, feasible schedule. The timetable then holds it."""
    strings, count = timing.stated.shape
    if not timing.follow_stated[0]:
        return False
    for operation in range(count):
        if time_in(timing, genes, count + operation) == 0:
            return False
    for index in range(strings * count):
        timing.stated[index // count, index % count] = time_in(timing, genes, index)
    return bool(call(timing.follow_stated[0]))


@inner
def change_delays(
    shop: TaskGraph, timing: Timing, table: Timetable, rng: Rng, genes: Genome, kind: int
) -> None:
    """Make a move on the genes, whose schedule is in the timetable. The decoder keeps it feasible."""
    nodes, count, makespan = table.nodes, shop.operation_count, 0
    for operation in range(count):
        makespan = max(makespan, nodes[operation].end)
    # Every order of magnitude is as likely.
    step = int(max(makespan, 1) ** uniform(rng)) * (2 * below(rng, 2) - 1)
    chosen = below(rng, count)
    while nodes[chosen].machine == NONE:  # on a route that is not taken
        chosen = below(rng, count)
    if kind == RELEASE or (kind == SHIFT_ONE and step < 0):
        chosen = _next_delayed(timing, table, genes, chosen, count)
    start, end = nodes[chosen].start, nodes[chosen].end
    if kind <= RIGHT_SHIFT:
        shift_right(shop, timing, table, genes, NONE, below(rng, 2))
    elif kind == CLOSE_GAPS:
        shift_right(shop, timing, table, genes, chosen, 0)
    elif kind == RELEASE:
        set_delay(shop, timing, genes, chosen, 0)
    elif kind == SHIFT_ONE:
        set_delay(shop, timing, genes, chosen, start + step)
    elif kind == SHIFT_MANY:
        side = below(rng, 3) - 1  # those before it, all, or those after it
        for operation in range(count):
            is_delayed = operation == chosen or time_in(timing, genes, operation) > 0
            if (
                is_delayed
                and nodes[operation].machine != NONE
                and (nodes[operation].start - start) * side >= 0
            ):
                set_delay(shop, timing, genes, operation, nodes[operation].start + step)
    else:
        changes, nearest = timing.price_changes, 0
        for index in range(len(changes)):
            if abs(changes[index] - start - step) < abs(changes[nearest] - start - step):
                nearest = index
        set_delay(shop, timing, genes, chosen, changes[nearest] - below(rng, 2) * (end - start))


@inlined
def _next_delayed(timing: Timing, table: Timetable, genes: Genome, first: int, count: int) -> int:
    for offset in range(count):
        operation = (first + offset) % count
        if time_in(timing, genes, operation) and table.nodes[operation].machine != NONE:
            return operation
    return first


@inner
def shift_right(
    shop: TaskGraph, timing: Timing, table: Timetable, genes: Genome, pivot: int, until_due: int
) -> None:
    """Close the gaps before each machine's last operation, or only those before `pivot` on its machine.

    In the first case no job ends later, or none later than it is due. In the second, later work gives way.
    A load of several stays, since a delay would split it. The decoder sees to all other rules.
    """
    nodes = table.nodes
    sort_rows(timing.by_start, nodes["start"], nodes["end"])
    for position in range(shop.operation_count - 1, -1, -1):
        operation = timing.by_start[position]
        node, facts = nodes[operation], shop.tasks[operation]
        if pivot != NONE and (node.machine != nodes[pivot].machine or node.start > nodes[pivot].start):
            continue
        if (
            node.machine == NONE
            or node.mate != operation
            or node.after >= len(shop.tasks)
            or operation == pivot
        ):
            continue
        latest = NEVER
        if pivot == NONE and facts.next == NONE:
            latest = shop.jobs[facts.job].due if until_due else node.end
        elif pivot == NONE:
            for index in range(facts.past_in, facts.past_out):
                arc, later = shop.arcs[index], nodes[shop.arcs[index].task]
                if arc.kind != MAX_WAIT and later.machine != NONE:
                    latest = min(latest, latest_end_before(shop, arc, node, later))
        latest = min(latest, latest_leave(shop, node.machine, node, nodes[node.after]))
        start = latest_span(shop, node.machine, node.work, facts.pausable, latest)[0]
        if start > node.start:
            node.start = start
            set_delay(shop, timing, genes, operation, start)


@inlined
def set_delay(shop: TaskGraph, timing: Timing, genes: Genome, operation: int, until: int) -> None:
    """What its other genes state belonged to the old start, and is dropped."""
    time, count = min(max(until, 0), shop.horizon), shop.operation_count
    for index in range(operation, len(genes), count):
        genes[index] = 0
    genes[operation] = time & (2**_BITS - 1)
    if timing.high_at:
        genes[timing.high_at + operation] = time >> _BITS
