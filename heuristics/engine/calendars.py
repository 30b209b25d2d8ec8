"""Fitting work into open time. A machine's *working time* is the open time that it has had so far."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.curves import Curves, curve_at, piece_at
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records


@inlined
def working_time(graph: TaskGraph, machine: int, time: int) -> int:
    clock = graph.machines[np.uint64(machine)]
    return _reading(graph.curves, clock.working_curve, time) if clock.closes else time


@inlined
def open_tick(graph: TaskGraph, machine: int, worked: int) -> int:
    """The open tick that follows this much working time."""
    clock = graph.machines[np.uint64(machine)]
    return _reading(graph.curves, clock.inverse_curve, worked) if clock.closes else worked


@inlined
def open_stretch(graph: TaskGraph, machine: int, begun: int, done: int) -> tuple[int, int]:
    """The first unbroken part of a span of working time, on the wall clock."""
    clock = graph.machines[np.uint64(machine)]
    if not clock.closes:
        return begun, done
    pieces, piece = graph.curves.pieces, piece_at(graph.curves, clock.inverse_curve, begun)
    closed = pieces[piece].value - pieces[piece].start
    return begun + closed, min(done, pieces[piece + 1].start) + closed


@inlined
def earliest_span(graph: TaskGraph, machine: int, work: int, pausable: int, ready: int) -> tuple[int, int]:
    """The earliest start and end from `ready` on."""
    clock = graph.machines[np.uint64(machine)]
    if not clock.closes:
        return ready, ready + work
    return _earliest_in_shifts(graph.curves, clock, ready, work, pausable)


@inlined
def latest_span(graph: TaskGraph, machine: int, work: int, pausable: int, deadline: int) -> tuple[int, int]:
    """The latest start and end up to `deadline`. The start is negative if there is none."""
    clock = graph.machines[np.uint64(machine)]
    if not clock.closes:
        return deadline - work, deadline
    return _latest_in_shifts(graph.curves, clock, deadline, work, pausable)


@inner
def start_to_end_from(graph: TaskGraph, machine: int, work: int, end: int) -> int:
    """A time before which work cannot start, if it is to end no sooner than this."""
    if end <= 0 or work == 0:
        return end
    return open_tick(graph, machine, max(working_time(graph, machine, end - 1) + 1 - work, 0))


@inner
def _reading(curves: Curves, curve: int, argument: int) -> int:
    return curve_at(curves, curve, max(argument, 0))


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
