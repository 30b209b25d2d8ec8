"""The gap-filling decoder: each operation takes the earliest idle time on its machine that it fits in."""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.kernels.calendars import changed_over, earliest_span
from paretoshop.heuristics.kernels.jit import inlined, inner
from paretoshop.heuristics.kernels.layout import NEVER, NONE, FlatShop, Plan, Records, records
from paretoshop.instances.grid.tick_shop import TickShop
from paretoshop.instances.schedule import Ints


class Gaps(NamedTuple):
    """Each machine's lane holds its gaps in order of time, from `spans[first]` to before `spans[past]`.

    A gap lies between two operations. Those shorter than the machine's `shortest` work are forgotten.
    """

    lanes: Records
    spans: Records


def new_gaps(shop: TickShop) -> Gaps:
    lanes = records(shop.machine_count, "first past shortest free last")
    # Each operation adds one gap at most, and one more span is written before it is known to be needed.
    room = np.bincount(shop.machine[shop.speed_level == 0], minlength=shop.machine_count) + 1
    lanes["first"], lanes["shortest"] = room.cumsum() - room, NEVER
    np.minimum.at(lanes["shortest"], shop.machine, np.maximum(shop.duration, 1))
    return Gaps(lanes, records(room.sum(), "begins ends before after"))


@inner
def fill_gaps(shop: FlatShop, order: Ints, modes: Ints, plan: Plan, gaps: Gaps) -> None:
    """Like `decode`, for shops without buffers. An operation never delays one that is already placed."""
    slots, spans = plan.slots, gaps.spans
    for lane in gaps.lanes:
        lane.past, lane.free, lane.last = lane.first, 0, NONE
    for rank in range(len(order)):
        operation = order[rank]
        slot, facts, mode = slots[operation], shop.operations[operation], modes[operation]
        machine = shop.modes[mode].machine
        lane = gaps.lanes[machine]
        if facts.is_first:
            ready = shop.jobs[facts.job].release
        else:
            ready = slots[operation - 1].end
            if shop.has_transport:
                ready += shop.trip[slots[operation - 1].machine, machine]

        found = _earliest_gap(shop, spans, lane, operation, mode, ready)
        if found == NONE:
            before = lane.last
            start, end = _span_after(shop, before, lane.free, operation, mode, ready)
            _write(spans[lane.past], lane.free, start, before, operation)
            lane.past += start - lane.free >= lane.shortest
            lane.free, lane.last = end, operation
        else:
            before = spans[found].before
            start, end = _span_after(shop, before, spans[found].begins, operation, mode, ready)
            slots[spans[found].after].before = operation
            _split(spans, lane, found, operation, start, end)
        slot.mode, slot.machine, slot.before, slot.rank = mode, machine, before, rank
        slot.start, slot.end, slot.leave = start, end, end


@inlined
def _earliest_gap(
    shop: FlatShop, spans: Records, lane: Records, operation: int, mode: int, ready: int
) -> int:
    """Searches backwards, since few gaps end late enough."""
    machine, work = shop.modes[mode].machine, max(shop.modes[mode].duration, 1)
    plain = not (shop.has_changeovers or shop.machines[machine].closes)
    found, index = NONE, lane.past - 1
    while index >= lane.first and spans[index].ends >= ready + work:
        gap = spans[index]
        fits = gap.ends - gap.begins >= work
        if not plain and fits:
            start, end = _span_after(shop, gap.before, gap.begins, operation, mode, ready)
            fits = start < gap.ends and changed_over(shop, machine, operation, gap.after, end) <= gap.ends
        found = index if fits else found
        index -= 1
    return found


@inlined
def _span_after(
    shop: FlatShop, before: int, free: int, operation: int, mode: int, ready: int
) -> tuple[int, int]:
    prepared = changed_over(shop, shop.modes[mode].machine, before, operation, free)
    return earliest_span(shop, operation, mode, max(ready, prepared))


@inlined
def _split(spans: Records, lane: Records, index: int, operation: int, start: int, end: int) -> None:
    """Replace a gap by what the operation leaves of it on either side."""
    begins, ends, before, after = (
        spans[index].begins,
        spans[index].ends,
        spans[index].before,
        spans[index].after,
    )
    left, right = start - begins >= lane.shortest, ends - end >= lane.shortest
    if left and right:
        for later in range(lane.past, index + 1, -1):
            spans[later] = spans[later - 1]
        lane.past += 1
    elif not (left or right):
        lane.past -= 1
        for later in range(index, lane.past):
            spans[later] = spans[later + 1]
    if left:
        _write(spans[index], begins, start, before, operation)
    if right:
        _write(spans[index + left], end, ends, operation, after)


@inlined
def _write(gap: Records, begins: int, ends: int, before: int, after: int) -> None:
    gap.begins, gap.ends, gap.before, gap.after = begins, ends, before, after
