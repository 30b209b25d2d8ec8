"""The insertion decoder: each operation takes the earliest idle gap on its machine that it fits in.

Where only its job and its machine hold an operation back, a list of gaps is much faster than the builder.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.earliest import after_work, changeover_between, ready_time, span_behind
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, records
from paretoshop.heuristics.engine.timetable import Timetable, empty_machines, place
from paretoshop.heuristics.published.genome import Flag
from paretoshop.instances.network.network import ABSENT, Network


class Gaps(NamedTuple):
    """Each machine's gaps lie in order of time, from `spans[first]` to before `spans[past]`.

    A gap follows the node `before`. Those shorter than the machine's `shortest` work are forgotten.
    `lose_time` says that changeovers, closed time, waits or delays make a gap hold less than its length.
    """

    timelines: Records
    spans: Records
    lose_time: bool


def new_gaps(shop: Network, graph: TaskGraph, has_delays: bool) -> Gaps | None:
    """None if the shop needs the builder."""
    has_order = graph.is_permutation or len(shop.part_links) or (shop.latest_start < NEVER).any()
    has_more = graph.has_loads or graph.has_whole_changeovers or shop.in_sublots.any()
    if graph.has_ties or has_more or shop.has_resources or shop.unlimited.any() or has_order:
        return None
    timelines = records(shop.machine_count, "first past shortest")
    # Each operation adds one gap at most. An empty span before them ends every backward search.
    room = np.bincount(shop.machine[shop.speed_level == 0], minlength=shop.machine_count) + 1
    timelines["first"], timelines["shortest"] = room.cumsum() - room + 1, NEVER
    np.minimum.at(timelines["shortest"], shop.machine, np.maximum(shop.duration, 1))
    has_waits = has_delays or graph.has_station or bool(shop.min_wait.any())
    spans = records(room.sum(), "begins ends before")
    return Gaps(timelines, spans, shop.has_changeovers or shop.has_closed_time or has_waits)


@inner
def decode_into_gaps(graph: TaskGraph, table: Timetable, decisions: Decisions, gaps: Gaps) -> None:
    """An operation never delays one that is already placed."""
    empty_machines(graph, table)
    for timeline in gaps.timelines:
        timeline.past = timeline.first
    if graph.has_routes:
        for operation in range(graph.operation_count):
            if decisions.modes[operation] == ABSENT:
                node = table.nodes[operation]
                node.machine, node.start, node.end, node.leave, node.work = NONE, 0, 0, 0, 0
    # With a constant flag, the compiler strips the second copy of all that a plain shop does not need.
    if gaps.lose_time:
        _place_all(graph, table, decisions, gaps, np.bool_(True))
    else:
        _place_all(graph, table, decisions, gaps, np.bool_(False))


@inlined
def _place_all(graph: TaskGraph, table: Timetable, decisions: Decisions, gaps: Gaps, lose_time: Flag) -> None:
    """Unsigned indices spare Numba its test for negative ones, which is costly in this loop."""
    nodes, spans, tasks, modes = table.nodes, gaps.spans, graph.tasks, decisions.modes
    for operation in decisions.order:
        if operation == NONE:
            break
        unsigned = np.uint64(operation)
        facts, mode = tasks[unsigned], modes[unsigned]
        machine, work = graph.modes[np.uint64(mode)].machine, graph.modes[np.uint64(mode)].duration
        timeline, ready = gaps.timelines[np.uint64(machine)], facts.earliest_start
        if lose_time:
            ready = max(ready_time(graph, table, operation, mode)[0], decisions.not_before[unsigned])
        elif facts.previous != NONE:
            previous = nodes[np.uint64(facts.previous)]
            ready = max(
                ready, previous.end + (graph.travel[previous.machine, machine] if graph.has_transport else 0)
            )

        # Backwards, since few gaps end late enough.
        found, index, needed = NONE, timeline.past - 1, max(work, 1)
        while spans[np.uint64(index)].ends >= ready + needed:
            gap = spans[np.uint64(index)]
            fits = gap.ends - gap.begins >= needed
            if lose_time and fits:
                start, end = span_behind(graph, table, operation, machine, work, gap.before, ready)
                change = changeover_between(graph, machine, nodes[unsigned], nodes[nodes[gap.before].after])
                fits = start < gap.ends and after_work(graph, machine, end, change) <= gap.ends
            found, index = index if fits else found, index - 1

        before = (
            nodes[np.uint64(len(tasks) + machine)].before if found == NONE else spans[np.uint64(found)].before
        )
        free = nodes[np.uint64(before)].end
        start, end = max(ready, free), max(ready, free) + work
        if lose_time:
            start, end = span_behind(graph, table, operation, machine, work, before, ready)
        if found == NONE:
            _write(spans[np.uint64(timeline.past)], free, start, before)
            timeline.past += start - free >= timeline.shortest
        else:
            _split(spans, timeline, found, operation, start, end)
        place(graph, table, operation, mode, before, start, end)


@inlined
def _split(spans: Records, timeline: Records, index: int, operation: int, start: int, end: int) -> None:
    """Replace a gap by what the operation leaves of it on either side."""
    gap = spans[index]
    begins, ends, before = gap.begins, gap.ends, gap.before
    left, right = start - begins >= timeline.shortest, ends - end >= timeline.shortest
    if left and right:
        for later in range(timeline.past, index + 1, -1):
            spans[np.uint64(later)] = spans[np.uint64(later - 1)]
        timeline.past += 1
    elif not (left or right):
        timeline.past -= 1
        for later in range(index, timeline.past):
            spans[np.uint64(later)] = spans[np.uint64(later + 1)]
    if left:
        _write(gap, begins, start, before)
    if right:
        _write(spans[index + left], end, ends, operation)


@inlined
def _write(gap: Records, begins: int, ends: int, before: int) -> None:
    gap.begins, gap.ends, gap.before = begins, ends, before
