"""The insertion decoder: each operation takes the earliest idle gap on its machine that it fits in."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.calendars import changed_over, span_after
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records, records
from paretoshop.heuristics.published.genome import Flag
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints


class Gaps(NamedTuple):
    """Each machine's gaps lie in order of time, from `spans[first]` to before `spans[past]`.

    A gap lies between two operations. Those shorter than the machine's `shortest` work are forgotten.
    `lose_time` says that changeovers, closed time or delays make a gap hold less than its length.
    """

    timelines: Records
    spans: Records
    lose_time: bool


def new_gaps(shop: Network, has_delays: bool = False) -> Gaps:
    timelines = records(shop.machine_count, "first past shortest free last")
    # Each operation adds one gap at most. An empty span before them ends every backward search.
    room = np.bincount(shop.machine[shop.speed_level == 0], minlength=shop.machine_count) + 1
    timelines["first"], timelines["shortest"] = room.cumsum() - room + 1, NEVER
    np.minimum.at(timelines["shortest"], shop.machine, np.maximum(shop.duration, 1))
    spans = records(room.sum(), "begins ends before after")
    return Gaps(timelines, spans, shop.has_changeovers or shop.has_closed_time or has_delays)


@inner
def fill_gaps(shop: FlatShop, order: Ints, modes: Ints, plan: Plan, gaps: Gaps) -> None:
    """Like `decode`, for shops without buffers. An operation never delays one that is already placed."""
    for timeline in gaps.timelines:
        timeline.past, timeline.free, timeline.last = timeline.first, 0, NONE
    for job in range(len(shop.jobs)):
        plan.jobs[job].ready = shop.jobs[job].release
    # With a constant flag, the compiler strips the second copy of all that a plain shop does not need.
    if gaps.lose_time:
        _place_all(shop, order, modes, plan, gaps, np.bool_(True))
    else:
        _place_all(shop, order, modes, plan, gaps, np.bool_(False))


@inlined
def _place_all(shop: FlatShop, order: Ints, modes: Ints, plan: Plan, gaps: Gaps, lose_time: Flag) -> None:
    """Unsigned indices spare Numba its test for negative ones, which is costly in this loop."""
    slots, spans = plan.slots, gaps.spans
    for rank in range(len(order)):
        operation, unsigned = order[rank], np.uint64(order[rank])
        slot, facts, mode = slots[unsigned], shop.operations[unsigned], modes[unsigned]
        machine, work = shop.modes[np.uint64(mode)].machine, shop.modes[np.uint64(mode)].duration
        timeline, job = gaps.timelines[np.uint64(machine)], plan.jobs[np.uint64(facts.job)]
        ready = job.ready
        if shop.has_transport and not facts.is_first:
            ready += shop.trip[slots[operation - 1].machine, machine]
        if lose_time:
            ready = max(ready, slot.not_before)

        # Backwards, since few gaps end late enough.
        found, index, needed = NONE, timeline.past - 1, max(work, 1)
        while spans[np.uint64(index)].ends >= ready + needed:
            gap = spans[np.uint64(index)]
            fits = gap.ends - gap.begins >= needed
            if lose_time and fits:
                start, end = span_after(shop, gap.before, gap.begins, operation, mode, ready)
                fits = start < gap.ends and changed_over(shop, machine, operation, gap.after, end) <= gap.ends
            found, index = index if fits else found, index - 1

        if found == NONE:
            before, free = timeline.last, timeline.free
        else:
            before, free = spans[np.uint64(found)].before, spans[np.uint64(found)].begins
        start, end = max(ready, free), max(ready, free) + work
        if lose_time:
            start, end = span_after(shop, before, free, operation, mode, ready)
        if found == NONE:
            _write(spans[np.uint64(timeline.past)], free, start, before, operation)
            timeline.past += start - free >= timeline.shortest
            timeline.free, timeline.last = end, operation
        else:
            slots[np.uint64(spans[np.uint64(found)].after)].before = operation
            _split(spans, timeline, found, operation, start, end)
        slot.mode, slot.machine, slot.before, slot.rank = mode, machine, before, rank
        slot.start, slot.end, slot.leave, job.ready = start, end, end, end


@inlined
def _split(spans: Records, timeline: Records, index: int, operation: int, start: int, end: int) -> None:
    """Replace a gap by what the operation leaves of it on either side."""
    gap = spans[index]
    begins, ends, before, after = gap.begins, gap.ends, gap.before, gap.after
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
        _write(gap, begins, start, before, operation)
    if right:
        _write(spans[index + left], end, ends, operation, after)


@inlined
def _write(gap: Records, begins: int, ends: int, before: int, after: int) -> None:
    gap.begins, gap.ends, gap.before, gap.after = begins, ends, before, after
