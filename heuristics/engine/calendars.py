"""Fitting work into open time. A machine's *working time* is the open time that it has had so far."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.layout import NONE, Curves, FlatShop, Records


@inlined
def piece_at(curves: Curves, curve: int, argument: int) -> int:
    head = curves.heads[curve]
    piece: int = curves.buckets[min(head.first_bucket + (argument >> head.shift), head.last_bucket)]
    while curves.pieces[piece + 1].start <= argument:
        piece += 1
    return piece


@inlined
def curve_at(curves: Curves, curve: int, argument: int) -> int:
    piece = curves.pieces[piece_at(curves, curve, argument)]
    value: int = piece.value + (argument - piece.start) * piece.slope
    return value


@inlined
def working_time(shop: FlatShop, machine: int, time: int) -> int:
    clock = shop.machines[machine]
    return curve_at(shop.curves, clock.working_curve, time) if clock.closes else time


@inlined
def earliest_span(shop: FlatShop, operation: int, mode: int, ready: int) -> tuple[int, int]:
    """The earliest start and end from `ready` on."""
    work, clock = shop.modes[mode].duration, shop.machines[shop.modes[mode].machine]
    if not clock.closes:
        return ready, ready + work
    return _earliest_in_shifts(shop.curves, clock, ready, work, shop.operations[operation].pausable)


@inlined
def latest_span(shop: FlatShop, operation: int, mode: int, deadline: int) -> tuple[int, int]:
    """The latest start and end up to `deadline`. The start is negative if there is none."""
    work, clock = shop.modes[mode].duration, shop.machines[shop.modes[mode].machine]
    if not clock.closes:
        return deadline - work, deadline
    return _latest_in_shifts(shop.curves, clock, deadline, work, shop.operations[operation].pausable)


@inlined
def changeover_time(shop: FlatShop, machine: int, before: int, after: int) -> int:
    if not shop.has_changeovers or before == NONE or after == NONE:
        return 0
    time: int = shop.changeover[machine, shop.operations[before].family, shop.operations[after].family]
    return time


@inlined
def changed_over(shop: FlatShop, machine: int, before: int, after: int, free: int) -> int:
    """When a machine that `before` left at `free` is ready for `after`."""
    time, clock = changeover_time(shop, machine, before, after), shop.machines[machine]
    if time == 0 or not clock.closes:
        return free + time
    return _earliest_in_shifts(shop.curves, clock, free, time, signed(True))[1]


@inlined
def span_after(
    shop: FlatShop, before: int, free: int, operation: int, mode: int, ready: int
) -> tuple[int, int]:
    """The rule of the earliest start: the job is `ready`, and `before` left the machine at `free`."""
    prepared = changed_over(shop, shop.modes[mode].machine, before, operation, free)
    return earliest_span(shop, operation, mode, max(ready, prepared))


@inlined
def latest_leave(shop: FlatShop, machine: int, before: int, after: int, start: int) -> int:
    """When `before` must have left the machine, if `after` is to begin at `start`."""
    time, clock = changeover_time(shop, machine, before, after), shop.machines[machine]
    if time == 0 or not clock.closes:
        return start - time
    return _latest_in_shifts(shop.curves, clock, start, time, signed(True))[0]


@inner
def _earliest_in_shifts(
    curves: Curves, clock: Records, ready: int, work: int, pausable: int
) -> tuple[int, int]:
    if work == 0:
        piece = piece_at(curves, clock.working_curve, ready)
        if curves.pieces[piece].slope == 0 and curves.pieces[piece].start != ready:
            ready = curves.pieces[piece + 1].start
        return ready, ready
    begun = curve_at(curves, clock.working_curve, ready)
    while True:
        start = curve_at(curves, clock.inverse_curve, begun)
        end = curve_at(curves, clock.inverse_curve, begun + work - 1) + 1
        if pausable or end - start == work:
            return start, end
        begun = curves.pieces[piece_at(curves, clock.inverse_curve, begun) + 1].start


@inner
def _latest_in_shifts(
    curves: Curves, clock: Records, deadline: int, work: int, pausable: int
) -> tuple[int, int]:
    if deadline < 0:
        return NONE, NONE
    if work == 0:
        piece = curves.pieces[piece_at(curves, clock.working_curve, deadline)]
        time = deadline if piece.slope else piece.start
        return time, time
    done = curve_at(curves, clock.working_curve, deadline)
    while done >= work:
        start = curve_at(curves, clock.inverse_curve, done - work)
        end = curve_at(curves, clock.inverse_curve, done - 1) + 1
        if pausable or end - start == work:
            return start, end
        done = curves.pieces[piece_at(curves, clock.inverse_curve, done - 1)].start
    return NONE, NONE
