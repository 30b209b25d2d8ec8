"""Moves on what the serial builder is given: the list, modes, vehicles, release times and power cap."""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.additions import Additions
from paretoshop.heuristics.engine.calendars import curve_at, piece_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, WALL_BILL, FlatShop, Records
from paretoshop.heuristics.engine.placement import Builder
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.instances.schedule import Ints

UNTIL, SLACK = range(2)  # the arguments of the right shift, which is left out while the first is 0
# How often a move changes a release time, the right shift or the cap, and how much the latter may allow.
CHANCES = np.dtype([("release", float), ("right_shift", float), ("cap", float), ("most_power", np.int64)])


class Moves(NamedTuple):
    """`current` is the schedule that the moves start from."""

    current: Records  # start, end, machine, before, after, pickup, excess
    planned: Ints  # each operation's start, or 0
    shifts: Ints
    chances: Records
    timing: Records


@inner
def mutate(shop: FlatShop, additions: Additions, builder: Builder, moves: Moves, rng: Rng) -> None:
    chances, draw = moves.chances[0], uniform(rng)
    operation = _pressing_operation(shop, moves.current, rng)
    task = (operation << builder.shift) + builder.shift
    if uniform(rng) < chances.release:
        _change_release(shop, builder, moves, rng, operation)
        return
    if uniform(rng) < chances.right_shift:
        _change_right_shift(shop, moves, rng)
        return
    if uniform(rng) < chances.cap:
        cap, step = builder.settings[0].power_cap, _step(rng, chances.most_power // 2)
        cap = below(rng, chances.most_power) if cap == NEVER or draw < 0.2 else max(cap + step, 0)
        builder.settings[0].power_cap = NEVER if draw < 0.05 else cap
        return
    if builder.shift and uniform(rng) < 0.3:
        builder.vehicles[operation] = below(rng, additions.vehicles + 1) - 1
        task -= 1
        draw = 0.2 + 0.2 * draw if draw < 0.7 else NONE
    elif additions.is_permutation and draw < 0.55:
        task = (shop.jobs[shop.operations[operation].job].last << builder.shift) + builder.shift
    if draw < 0:
        return
    if draw < 0.1:
        _shift_job(shop, builder, rng, operation)
    elif draw < 0.2:
        _swap_jobs(shop, builder, rng, operation)
    elif draw < 0.4 or (draw < 0.6 and shop.operations[operation].mode_count == 1):
        _move(shop, builder, task, _position(builder, task) + _step(rng, len(builder.order)))
    elif draw < 0.6 or shop.operations[operation].mode_count == 1:
        _resequence(shop, builder, moves.current, rng, operation)
    else:
        _change_mode(shop, builder, moves.current, rng, operation)
    if uniform(rng) < 0.5:
        builder.vehicles[operation], builder.not_before[task] = NONE, moves.planned[operation] * below(rng, 2)


@inner
def _step(rng: Rng, reach: int) -> int:
    """Up or down, and as likely in any order of magnitude."""
    return int(math.pow(reach + 2, uniform(rng))) * (2 * below(rng, 2) - 1)


@inlined
def _pressing_operation(shop: FlatShop, current: Records, rng: Rng) -> int:
    """Any operation or, more often than by chance, one that holds up work that is late."""
    operation = below(rng, len(current))
    for _ in range(8 * below(rng, 2)):
        job = shop.jobs[below(rng, len(shop.jobs))]
        late = job.first + below(rng, job.last - job.first + 1)
        if current[late].excess or current[job.last].excess or current[job.last].end > job.due:
            before: int = current[late].before
            return late if before == NONE or uniform(rng) < 0.7 else before
    return operation


@inner
def _position(builder: Builder, task: int) -> int:
    position = 0
    while builder.order[position] != task:
        position += 1
    return position


@inner
def _move(shop: FlatShop, builder: Builder, task: int, target: int) -> None:
    """Put a task elsewhere in the list. The tasks of its job that it would pass come along."""
    order, position, job = builder.order, _position(builder, task), shop.operations[task >> builder.shift].job
    target = min(max(target, 0), len(order) - 1)
    step, kept, moved = 1 if target > position else -1, position, 0
    for at in range(position, target + step, step):
        if shop.operations[order[at] >> builder.shift].job == job:
            builder.stack[moved], moved = order[at], moved + 1
        else:
            order[kept], kept = order[at], kept + step
    for index in range(moved):
        order[kept + step * index] = builder.stack[index]


@inlined
def _resequence(shop: FlatShop, builder: Builder, current: Records, rng: Rng, operation: int) -> None:
    """Jump over one or a few neighbours on the machine, or let the last of them jump the other way."""
    passed, shift = operation, builder.shift
    earlier = current[operation].after == NONE or (current[operation].before != NONE and uniform(rng) < 0.6)
    while True:
        neighbour = current[passed].before if earlier else current[passed].after
        passed = passed if neighbour == NONE else neighbour
        if neighbour == NONE or uniform(rng) < 0.6:
            break
    if uniform(rng) < 0.3:
        operation, passed = passed, operation
    _move(shop, builder, (operation << shift) + shift, _position(builder, (passed << shift) + shift))


@inlined
def _change_mode(shop: FlatShop, builder: Builder, current: Records, rng: Rng, operation: int) -> None:
    """Sometimes an operation on the new machine, and near in the list, takes the old one."""
    facts, task, draw = shop.operations[operation], (operation << builder.shift) + builder.shift, uniform(rng)
    other = builder.modes[operation] - facts.first_mode + 1 + below(rng, facts.mode_count - 1)
    builder.modes[operation] = facts.first_mode + other % facts.mode_count
    machine, position = shop.modes[builder.modes[operation]].machine, _position(builder, task)
    if draw < 0.3:
        _move(shop, builder, task, position + _step(rng, 2 * len(shop.machines)))
    elif draw < 0.55 and machine != current[operation].machine:
        step = 2 * below(rng, 2) - 1
        for at in range(position, len(builder.order) if step > 0 else -1, step):
            other = builder.order[at] >> builder.shift
            if current[other].machine == machine:
                facts = shop.operations[other]
                for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
                    is_like = shop.modes[mode].speed_level <= shop.modes[builder.modes[other]].speed_level
                    if shop.modes[mode].machine == current[operation].machine and is_like:
                        builder.modes[other] = mode
                break


@inlined
def _shift_job(shop: FlatShop, builder: Builder, rng: Rng, operation: int) -> None:
    job, distance = shop.jobs[shop.operations[operation].job], 2 * _step(rng, len(builder.order) // 2)
    first, count = job.first << builder.shift, (job.last + 1 - job.first) << builder.shift
    for index in range(count):
        task = first + (index if distance < 0 else count - 1 - index)
        _move(shop, builder, task, _position(builder, task) + distance)
        builder.not_before[task] *= distance > 0


@inlined
def _swap_jobs(shop: FlatShop, builder: Builder, rng: Rng, operation: int) -> None:
    """Two jobs, mostly near in the list, take each other's places."""
    order, shift = builder.order, builder.shift
    near = _position(builder, operation << shift) + _step(rng, len(order))
    one = shop.jobs[shop.operations[operation].job]
    two = shop.jobs[shop.operations[order[min(max(near, 0), len(order) - 1)] >> shift].job]
    for step in range((min(one.last - one.first, two.last - two.first) + 1) << shift):
        a, b = (one.first << shift) + step, (two.first << shift) + step
        here, there = _position(builder, a), _position(builder, b)
        order[here], order[there] = b, a
        builder.not_before[a], builder.not_before[b] = builder.not_before[b], builder.not_before[a]


@inlined
def _change_right_shift(shop: FlatShop, moves: Moves, rng: Rng) -> None:
    makespan, draw = signed(0), uniform(rng)
    for job in shop.jobs:
        makespan = max(makespan, moves.current[job.last].end)
    if draw < 0.15:
        moves.shifts[UNTIL] = 0
    elif draw < 0.7 or not moves.shifts[UNTIL]:
        moves.shifts[UNTIL] = min(max(makespan + _step(rng, shop.horizon) * (draw > 0.3), 0), shop.horizon)
    else:
        moves.shifts[SLACK] = max(moves.shifts[SLACK] + _step(rng, makespan), 0)


@inner
def _change_release(shop: FlatShop, builder: Builder, moves: Moves, rng: Rng, operation: int) -> None:
    """Let go of some work, nudge it, or line it up with its plan, its due date, a price or other work."""
    current, shift, not_before, draw = moves.current, builder.shift, builder.not_before, uniform(rng)
    job, slot, task = (
        shop.jobs[shop.operations[operation].job],
        current[operation],
        (operation << shift) + shift,
    )
    start, work = slot.start, slot.end - slot.start
    if shift and uniform(rng) < 0.25:
        task, start, work = task - 1, slot.pickup, slot.start - slot.pickup
    if draw < 0.1:
        for member in range(job.first << shift, (job.last + 1) << shift):
            not_before[member] = moves.planned[member >> shift] * (member & shift == shift and draw < 0.05)
        return
    if draw < 0.2:
        _shift_releases(shop, builder, current, rng, start)
        return
    if draw < 0.3:
        start = 0
    elif draw < 0.6:
        start += _step(rng, 2 * work if draw < 0.5 else shop.horizon // 2)
    elif draw < 0.7 and moves.planned[operation]:
        start = moves.planned[operation]
    elif draw < 0.75 and job.due != NEVER:
        start += job.due - current[job.last].end
    elif draw < 0.88 and moves.timing[0].priced:
        curve = WALL_BILL + moves.timing[0].priced - 1
        piece = piece_at(shop.curves, curve, start) + below(rng, 6) - 1
        piece = min(
            max(piece, piece_at(shop.curves, curve, signed(0))), piece_at(shop.curves, curve, shop.horizon)
        )
        begun = working_time(shop, slot.machine, shop.curves.pieces[piece].start)
        begun -= shop.modes[builder.modes[operation]].duration * below(rng, 2)
        start = curve_at(shop.curves, shop.machines[slot.machine].inverse_curve, max(begun, 0))
    elif slot.after != NONE and uniform(rng) < 0.5:
        start = current[slot.after].start - work
    else:
        near = _position(builder, task) + _step(rng, len(shop.machines))
        other = current[builder.order[min(max(near, 0), len(builder.order) - 1)] >> shift]
        start = (other.end if uniform(rng) < 0.6 else other.start) - work * (uniform(rng) < 0.3)
    not_before[task] = min(max(start, 0), shop.horizon)
    for later in range(task + 1, (job.last + 1) << shift if uniform(rng) < 0.5 else 0):
        not_before[later] = 0


@inlined
def _shift_releases(shop: FlatShop, builder: Builder, current: Records, rng: Rng, time: int) -> None:
    """All work from some time on, or up to it, moves together."""
    step, side, shift = _step(rng, shop.horizon // 4), 2 * below(rng, 2) - 1, builder.shift
    for operation in range(len(current)):
        task, start = (operation << shift) + shift, current[operation].start
        if (start - time) * side >= 0 and (step > 0 or builder.not_before[task]):
            builder.not_before[task] = min(max(start + step, 0), shop.horizon)
