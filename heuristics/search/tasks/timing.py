"""A backward pass over a built schedule, which delays work where that pays and the resources allow it."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.additions import Additions, handover
from paretoshop.heuristics.engine.calendars import curve_at, latest_span, piece_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records
from paretoshop.heuristics.engine.placement import Builder, fit, use_resources

# `priced` is as in a term. Where the ends of jobs count, `keeps_ends` holds them and `keeps_due_dates` lets
# them move up to their due dates. With `ends_idling`, a machine's last operation gains nothing by a delay.
TIMING = np.dtype([(name, np.int64) for name in ("priced", "keeps_ends", "keeps_due_dates", "ends_idling")])
_PRICE_STEPS_TRIED = 12


@inner
def right_shift(
    shop: FlatShop,
    additions: Additions,
    plan: Plan,
    builder: Builder,
    timing: Records,
    until: int,
    slack: int,
) -> None:
    """Nothing moves to end after `until`, or a job by more than `slack` past what `timing` keeps."""
    slots, deadlines, shift = plan.slots, plan.scratch, builder.shift
    for operation in range(len(slots)):
        deadlines[operation] = min(until, additions.operations[operation].latest_end)
    for job in shop.jobs:
        kept = slots[job.last].end if timing.keeps_ends else job.due if timing.keeps_due_dates else NEVER
        deadlines[job.last] = min(deadlines[job.last], kept + slack)
    for position in range(len(builder.order) - 1, -1, -1):
        if builder.order[position] & shift != shift:
            continue
        operation = builder.order[position] >> shift
        slot, facts = slots[operation], additions.operations[operation]
        is_last = slot.after == NONE and slot.before != NONE and shop.machines[slot.machine].idle_power > 0
        if deadlines[operation] > slot.end and not (is_last and timing.ends_idling):
            _delay(shop, additions, plan, builder, operation, timing.priced)
        if slot.before != NONE:
            freed, machine = slot.start, shop.machines[slot.machine]
            if builder.notes[operation].changeover:
                prepared = working_time(shop, slot.machine, freed) - builder.notes[operation].changeover
                freed = curve_at(shop.curves, machine.inverse_curve, prepared)
            deadlines[slot.before] = min(deadlines[slot.before], freed)
        if not shop.operations[operation].is_first:
            leaves = slot.start - handover(shop, additions, plan, operation)[2]
            leaves = slot.pickup if shift and slot.vehicle != NONE else leaves
            deadlines[operation - 1] = min(deadlines[operation - 1], leaves, slot.start - facts.min_wait)
        for part in additions.parts[facts.first_part : facts.past_part]:
            deadlines[part] = min(deadlines[part], slot.start)


@inlined
def _delay(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int, priced: int
) -> None:
    slot, facts, deadline = plan.slots[operation], additions.operations[operation], plan.scratch[operation]
    latest = min(latest_span(shop, operation, slot.mode, deadline)[0], facts.latest_start)
    if facts.max_wait != NEVER:
        latest = min(latest, plan.slots[operation - 1].end + facts.max_wait)
    wanted = _cheapest(shop, slot, latest, priced) if priced and latest > slot.start else latest
    if wanted > slot.start:
        use_resources(shop, plan, builder, operation, signed(-1))
        start, end = fit(shop, builder, operation, slot.mode, wanted)
        if start <= latest and end <= deadline:
            slot.start, slot.end, slot.leave = start, end, end
        use_resources(shop, plan, builder, operation, signed(1))


@inlined
def _cheapest(shop: FlatShop, slot: Records, latest: int, priced: int) -> int:
    """The best of the present start, the latest one, and some that begin or end where a price changes."""
    curves, machine, work = shop.curves, shop.machines[slot.machine], shop.modes[slot.mode].duration
    curve = machine.bill_curve + priced - 1
    low, high = working_time(shop, slot.machine, slot.start), working_time(shop, slot.machine, latest)
    best, least = high, curve_at(curves, curve, high + work) - curve_at(curves, curve, high)
    first, last = piece_at(curves, curve, low), piece_at(curves, curve, high + work)
    for piece in range(last, first - 1, -1 - (last - first) // _PRICE_STEPS_TRIED):
        for edge in (curves.pieces[piece].start, curves.pieces[piece].start - work):
            begun = min(max(edge, low), high)
            bill = curve_at(curves, curve, begun + work) - curve_at(curves, curve, begun)
            if bill < least:
                best, least = begun, bill
    if curve_at(curves, curve, low + work) - curve_at(curves, curve, low) < least:
        best = low
    return latest if best == high else curve_at(curves, machine.inverse_curve, best) if best > low else NONE
