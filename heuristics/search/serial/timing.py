"""Deliberate delays: starting everything early wastes idle energy and cheap hours."""

from collections.abc import Iterable
from typing import NamedTuple

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import (
    changeover_time,
    curve_at,
    earliest_span,
    latest_leave,
    latest_span,
    piece_at,
    working_time,
)
from paretoshop.heuristics.engine.layout import FIRST_TO_LAST, NEVER, NONE, UNTIL_MAKESPAN, FlatShop, Plan
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Energy, Term, TimeCost, is_regular
from paretoshop.instances.schedule import Ints

_PRICE_STEPS_TRIED = 8


class Timing(NamedTuple):
    """Why delay can pay, and what it must not spoil."""

    for_idling: bool
    for_prices: bool
    keeps_ends: bool
    keeps_due_dates: bool


def timing_for(network: Network, terms: Iterable[Term]) -> Timing:
    listed = list(terms)
    energies = [term for term in listed if isinstance(term, Energy)]
    references = {term.reference for term in listed if isinstance(term, TimeCost)}
    return Timing(
        for_idling=bool(energies) and not is_regular(network.shop, Energy()),
        for_prices=any(term.curve for term in energies),
        keeps_ends="release" in references,
        keeps_due_dates="due" in references,
    )


@inner
def right_shift(shop: FlatShop, plan: Plan, timing: Timing) -> None:
    """From the back, shift each operation within its slack to where it costs least, and late if in doubt."""
    slots, makespan = plan.slots, signed(0)
    for job in shop.jobs:
        makespan = max(makespan, slots[job.last].end)
    # A buffer place ties an operation to ones that started before it, which one sweep has yet to shift.
    for _ in range(2 if shop.place_count else 1):
        for rank in range(len(slots) - 1, -1, -1):
            operation = plan.order[rank]
            slot, machine = slots[operation], shop.machines[slots[operation].machine]
            ends_idling = machine.idle_power > 0 and slot.after == NONE and slot.before != NONE
            if ends_idling and not timing.for_prices:
                continue
            deadline = _deadline(shop, plan, timing, operation, makespan)
            if deadline <= slot.end:
                continue
            start, end = latest_span(shop, operation, slot.mode, deadline)
            if start > slot.start and timing.for_prices:
                start, end = earliest_span(
                    shop, operation, slot.mode, _cheapest(shop, plan, operation, start)
                )
            if start > slot.start:
                slot.start, slot.end, slot.leave = start, end, end
    if shop.has_buffers:
        _leave_when_there_is_room(shop, plan)


@inlined
def _deadline(shop: FlatShop, plan: Plan, timing: Timing, operation: int, makespan: int) -> int:
    slots, facts = plan.slots, shop.operations[operation]
    slot = slots[operation]
    deadline = min(makespan, _must_leave(shop, plan, operation))
    if not facts.is_last:
        deadline = min(deadline, slots[operation + 1].start - _trip_to(shop, plan, operation + 1))
    elif timing.keeps_ends:
        deadline = slot.end
    elif timing.keeps_due_dates:
        deadline = min(deadline, shop.jobs[facts.job].due)
    if facts.is_first or not shop.machines[slot.machine].buffered:
        return deadline

    # Meanwhile the job takes up its buffer place or, where there is none, its previous machine.
    latest_start = NEVER
    if slot.place_after != NONE:
        latest_start = min(slots[slot.place_after].start, _must_arrive(shop, plan, slot.place_after))
    elif shop.machines[slot.machine].place_count == 0:
        latest_start = _must_arrive(shop, plan, operation)
    if latest_start < deadline:
        start, end = earliest_span(shop, operation, slot.mode, latest_start)
        deadline = min(deadline, end if start == latest_start else latest_start)
    return deadline


@inlined
def _trip_to(shop: FlatShop, plan: Plan, operation: int) -> int:
    if not shop.has_transport:
        return 0
    trip: int = shop.trip[plan.slots[operation - 1].machine, plan.slots[operation].machine]
    return trip


@inlined
def _must_leave(shop: FlatShop, plan: Plan, operation: int) -> int:
    slot = plan.slots[operation]
    if slot.after == NONE:
        return NEVER
    return latest_leave(shop, slot.machine, operation, slot.after, plan.slots[slot.after].start)


@inlined
def _must_arrive(shop: FlatShop, plan: Plan, operation: int) -> int:
    return _must_leave(shop, plan, operation - 1) + _trip_to(shop, plan, operation)


@inlined
def _leave_when_there_is_room(shop: FlatShop, plan: Plan) -> None:
    slots = plan.slots
    for operation in range(1, len(slots)):
        slot, buffer = slots[operation], shop.machines[slots[operation].machine]
        if buffer.buffered and not shop.operations[operation].is_first:
            room = slot.start if buffer.place_count == 0 else 0
            if slot.place_before != NONE:
                room = slots[slot.place_before].start
            slots[operation - 1].leave = max(slots[operation - 1].end, room - _trip_to(shop, plan, operation))


@inlined
def _cheapest(shop: FlatShop, plan: Plan, operation: int, latest: int) -> int:
    """The best of the present start, the latest one, and those that begin or end where a price changes."""
    slot, curves = plan.slots[operation], shop.curves
    machine, work = shop.machines[slot.machine], shop.modes[slot.mode].duration
    low, high = working_time(shop, slot.machine, slot.start), working_time(shop, slot.machine, latest)
    best, least = latest, _bill(shop, plan, operation, high)
    piece = piece_at(curves, machine.bill_curve, high + work)
    for _ in range(_PRICE_STEPS_TRIED):
        change = curves.pieces[piece].start
        if change <= low:
            break
        for begun in (change, change - work):
            if low < begun < high:
                bill = _bill(shop, plan, operation, begun)
                if bill < least:
                    start = curve_at(curves, machine.inverse_curve, begun)
                    if earliest_span(shop, operation, slot.mode, start)[0] == start:
                        best, least = start, bill
        piece -= 1
    start_now: int = slot.start
    return start_now if _bill(shop, plan, operation, low) < least else best


@inlined
def _bill(shop: FlatShop, plan: Plan, operation: int, begun: int) -> int:
    """The part of the energy cost that depends on the working time at which an operation begins."""
    slot, curves = plan.slots[operation], shop.curves
    mode, machine = shop.modes[slot.mode], shop.machines[slot.machine]
    prepared = curve_at(
        curves, machine.bill_curve, begun - changeover_time(shop, slot.machine, slot.before, operation)
    )
    set_up = curve_at(curves, machine.bill_curve, begun + mode.setup)
    done = curve_at(curves, machine.bill_curve, begun + mode.duration)
    bill: int = machine.setup_power * (set_up - prepared) + mode.power * (done - set_up)
    if slot.after != NONE or shop.idle_window == UNTIL_MAKESPAN:
        bill -= machine.idle_power * done
    if slot.before != NONE or shop.idle_window != FIRST_TO_LAST:
        bill += machine.idle_power * prepared
    return bill


@inner
def note_waiting(shop: FlatShop, plan: Plan) -> None:
    """Leave in each machine's `begins` its first start, and in `busy` the gaps between its operations."""
    for machine in range(len(shop.machines)):
        plan.resources[machine].busy, plan.resources[machine].begins = 0, 0
    for slot in plan.slots:
        if slot.before == NONE:
            plan.resources[slot.machine].begins = slot.start
        else:
            plan.resources[slot.machine].busy += slot.start - plan.slots[slot.before].end


@inlined
def open_late(shop: FlatShop, plan: Plan, idle_limits: Ints) -> bool:
    """Switch on later each machine that waits more than its idle limit. Returns whether any does."""
    note_waiting(shop, plan)
    delayed = False
    for machine in range(len(idle_limits)):
        resource = plan.resources[machine]
        if resource.busy > idle_limits[machine]:
            resource.opens, delayed = resource.begins + resource.busy - idle_limits[machine], True
    return delayed
