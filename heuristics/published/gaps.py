"""The gap-filling decoder: each operation takes the earliest idle time on its machine that it fits in."""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.calendars import changed_over, span_after
from paretoshop.heuristics.engine.jit import inlined, inner
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records, records
from paretoshop.heuristics.published.strings import Flag
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints


class Gaps(NamedTuple):
    """Each machine's lane holds its gaps in order of time, from `spans[first]` to before `spans[past]`.

    A gap lies between two operations. Those shorter than the machine's `shortest` work are forgotten.
    On an `intricate` shop, changeovers or closed time make a gap hold less than its length.
    """

    lanes: Records
    spans: Records
    intricate: bool


def new_gaps(shop: Network) -> Gaps:
    lanes = records(shop.machine_count, "first past shortest free last")
    # Each operation adds one gap at most. An empty span before them ends every backward search.
    room = np.bincount(shop.machine[shop.speed_level == 0], minlength=shop.machine_count) + 1
    lanes["first"], lanes["shortest"] = room.cumsum() - room + 1, NEVER
    np.minimum.at(lanes["shortest"], shop.machine, np.maximum(shop.duration, 1))
    spans = records(room.sum(), "begins ends before after")
    return Gaps(lanes, spans, shop.has_changeovers or shop.has_closed_time)


@inner
def fill_gaps(shop: FlatShop, order: Ints, modes: Ints, plan: Plan, gaps: Gaps) -> None:
    """Like `decode`, for shops without buffers. An operation never delays one that is already placed."""
    for lane in gaps.lanes:
        lane.past, lane.free, lane.last = lane.first, 0, NONE
    for job in range(len(shop.jobs)):
        plan.jobs[job].ready = shop.jobs[job].release
    # With a constant flag, the compiler strips the second copy of all that a plain shop does not need.
    if gaps.intricate:
        _place_all(shop, order, modes, plan, gaps, np.bool_(True))
    else:
        _place_all(shop, order, modes, plan, gaps, np.bool_(False))


@inlined
def _place_all(shop: FlatShop, order: Ints, modes: Ints, plan: Plan, gaps: Gaps, intricate: Flag) -> None:
    """Unsigned indices spare Numba its test for negative ones, which is costly in this loop."""
    slots, spans = plan.slots, gaps.spans
    for rank in range(len(order)):
        operation, unsigned = order[rank], np.uint64(order[rank])
        slot, facts, mode = slots[unsigned], shop.operations[unsigned], modes[unsigned]
        machine, work = shop.modes[np.uint64(mode)].machine, shop.modes[np.uint64(mode)].duration
        lane, job = gaps.lanes[np.uint64(machine)], plan.jobs[np.uint64(facts.job)]
        ready = job.ready
        if shop.has_transport and not facts.is_first:
            ready += shop.trip[slots[operation - 1].machine, machine]

        # Backwards, since few gaps end late enough.
        found, index, needed = NONE, lane.past - 1, max(work, 1)
        while spans[np.uint64(index)].ends >= ready + needed:
            gap = spans[np.uint64(index)]
            fits = gap.ends - gap.begins >= needed
            if intricate and fits:
                start, end = span_after(shop, gap.before, gap.begins, operation, mode, ready)
                fits = start < gap.ends and changed_over(shop, machine, operation, gap.after, end) <= gap.ends
            found, index = index if fits else found, index - 1

        if found == NONE:
            before, free = lane.last, lane.free
        else:
            before, free = spans[np.uint64(found)].before, spans[np.uint64(found)].begins
        start, end = max(ready, free), max(ready, free) + work
        if intricate:
            start, end = span_after(shop, before, free, operation, mode, ready)
        if found == NONE:
            _write(spans[np.uint64(lane.past)], free, start, before, operation)
            lane.past, lane.free, lane.last = lane.past + (start - free >= lane.shortest), end, operation
        else:
            slots[np.uint64(spans[np.uint64(found)].after)].before = operation
            _split(spans, lane, found, operation, start, end)
        slot.mode, slot.machine, slot.before, slot.rank = mode, machine, before, rank
        slot.start, slot.end, slot.leave, job.ready = start, end, end, end


@inlined
def _split(spans: Records, lane: Records, index: int, operation: int, start: int, end: int) -> None:
    """Replace a gap by what the operation leaves of it on either side."""
    gap = spans[index]
    begins, ends, before, after = gap.begins, gap.ends, gap.before, gap.after
    left, right = start - begins >= lane.shortest, ends - end >= lane.shortest
    if left and right:
        for later in range(lane.past, index + 1, -1):
            spans[np.uint64(later)] = spans[np.uint64(later - 1)]
        lane.past += 1
    elif not (left or right):
        lane.past -= 1
        for later in range(index, lane.past):
            spans[np.uint64(later)] = spans[np.uint64(later + 1)]
    if left:
        _write(gap, begins, start, before, operation)
    if right:
        _write(spans[index + left], end, ends, operation, after)


@inlined
def _write(gap: Records, begins: int, ends: int, before: int, after: int) -> None:
    gap.begins, gap.ends, gap.before, gap.after = begins, ends, before, after
