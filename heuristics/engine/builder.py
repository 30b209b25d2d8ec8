"""A serial builder for any shop: each task of a list starts as early as it can after those before it.

Where a job would wait too long or finds its buffer full, the builder goes back to the job's previous step,
and lets that end or leave later. If that does not settle, the job's steps are put together in the list.
"""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.additions import Additions
from paretoshop.heuristics.engine.calendars import curve_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan
from paretoshop.heuristics.engine.placement import (
    PLACE,
    Builder,
    cancel_trip,
    carry,
    empty_shop,
    fit,
    place,
    ready_time,
    remove,
)
from paretoshop.heuristics.engine.profiles import shortage, take
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Ints

DEADLOCK = NEVER
_TRIES_APART = 4  # for a job's steps with other jobs between them, which may delay each other for ever
_TRIES_TOGETHER = 100  # enough to pass many shifts and breaks in search of a place where the waits fit


def set_tasks(builder: Builder, order: Ints, modes: Ints, not_before: Ints | int = 0) -> None:
    """List these operations, each just after its trip, which takes the vehicle that comes first."""
    per_operation = 1 << builder.shift
    builder.order[:] = (per_operation * order[:, None] + np.arange(per_operation)).ravel()
    builder.modes[:], builder.vehicles[:], builder.not_before[:] = modes, NONE, 0
    builder.not_before[builder.shift :: per_operation] = not_before


def set_tasks_like(builder: Builder, network: Network, solution: Solution) -> None:
    """List the tasks as a solution has them, with its vehicles, and its times as `not_before`."""
    keys = np.array([solution.rank, solution.leave, solution.start])
    if network.vehicles:
        machine = network.machine[solution.mode]
        source = network.sources(machine)
        arrival = solution.pickup + network.travel[source, machine]
        trips = np.where(source == machine, keys, [solution.trip_rank, arrival, solution.pickup])
        keys, builder.vehicles[:] = np.stack([trips, keys], axis=2).reshape(3, -1), solution.vehicle
    builder.order[:], builder.modes[:], builder.not_before[:] = np.lexsort(keys), solution.mode, keys[-1]


@kernel
def build(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder) -> int:
    """Fill the plan's slots, and leave in `order` the tasks as they were placed. Any order will do.

    Returns the ticks by which latest starts, deadlines and longest waits are passed, or DEADLOCK if a job
    can get through no buffer. The horizon may be passed too.
    """
    return _build(by_reference(shop), by_reference(additions), by_reference(plan), by_reference(builder))


@inner
def _build(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder) -> int:
    slots, shift, position = plan.slots, builder.shift, signed(0)
    for operation in range(len(slots)):
        slots[operation].mode = builder.modes[operation]
        slots[operation].machine = shop.modes[builder.modes[operation]].machine
    _put_predecessors_first(shop, additions, plan, builder)
    empty_shop(plan, builder)
    while position < len(builder.order):
        task = builder.order[position]
        operation, builder.positions[task] = task >> shift, position
        slot, note, facts = slots[operation], builder.notes[operation], additions.operations[operation]
        if shift and not task & 1:
            carry(shop, additions, plan, builder, operation)
            slot.trip_rank, position = position, position + 1
            continue
        ready = max(ready_time(shop, additions, plan, builder, operation), note.delayed)
        if builder.settings[0].drops_needless and builder.not_before[task]:
            builder.not_before[task] *= (
                fit(shop, builder, operation, slot.mode, ready)[0] < builder.not_before[task]
            )
        start, end = fit(shop, builder, operation, slot.mode, max(ready, builder.not_before[task]))
        is_buffered = _is_buffered(shop, plan, operation)
        if start > facts.latest_start or facts.max_wait != NEVER or is_buffered:
            resumed = _mend(shop, additions, plan, builder, position, start)
            if resumed == DEADLOCK:
                return DEADLOCK
            if resumed != NONE:
                position = resumed
                continue
        place(shop, additions, plan, builder, operation, start, end)
        if is_buffered:
            _use_buffer(plan, builder, operation, signed(1))
        slot.rank, position = position, position + 1
        note.excess = max(start - facts.latest_start, 0) + max(end - facts.latest_end, 0)
        if facts.max_wait != NEVER:
            note.excess += max(start - slots[operation - 1].end - facts.max_wait, 0)
    excess = 0
    for note in builder.notes:
        excess += note.excess
    return excess


@inner
def _put_predecessors_first(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder) -> None:
    """A task pulls its job's earlier tasks and its parts ahead of it.

    In a permutation, jobs go whole, in the order of their last operations.
    """
    shift, stack, listed, count = builder.shift, builder.stack, builder.positions, 0
    for job in range(len(shop.jobs)):
        plan.jobs[job].next = shop.jobs[job].first << shift
    for wanted in builder.order:
        stack[0], depth = wanted, 0
        if additions.is_permutation and not (
            shop.operations[wanted >> shift].is_last and wanted & shift == shift
        ):
            continue
        while depth >= 0:
            job = shop.operations[stack[depth] >> shift].job
            task, last = plan.jobs[job].next, shop.jobs[job].last
            if task > stack[depth]:
                depth -= 1
                continue
            facts, missing = additions.operations[task >> shift], NONE
            past = additions.operations[last].past_part if additions.is_permutation else facts.past_part
            for link in range(
                facts.first_part, past if task & shift == shift or additions.is_permutation else 0
            ):
                part = (additions.parts[link] << shift) + shift
                if plan.jobs[shop.operations[part >> shift].job].next <= part:
                    missing = part
            if missing == NONE:
                listed[count], count, plan.jobs[job].next = task, count + 1, task + 1
            else:
                stack[depth + 1], depth = missing, depth + 1
    for position in range(count):
        builder.order[position] = listed[position]


@inner
def _mend(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, position: int, start: int
) -> int:
    """See whether the task may start then. If not, go back, and return the position to go on from."""
    shift, task = builder.shift, builder.order[position]
    operation = task >> shift
    facts, note = additions.operations[operation], builder.notes[operation]
    previous, earlier = plan.slots[operation - 1], builder.notes[operation - 1]
    latest, delayed, stays = facts.latest_start, 0, 0
    if facts.max_wait != NEVER and start > previous.end + facts.max_wait:
        delayed = _start_to_end_at(shop, plan, operation - 1, start - facts.max_wait)
        if delayed > min(additions.operations[operation - 1].latest_start, shop.horizon):
            latest, delayed = min(latest, previous.end + facts.max_wait), 0
    if start > latest and not note.is_advanced and not additions.is_permutation:
        note.is_advanced, target = 1, _first_obstacle(shop, additions, plan, builder, position, latest)
        if target < position:
            _go_back(shop, plan, builder, position, target)
            for later in range(position, target, -1):
                builder.order[later] = builder.order[later - 1]
            builder.order[target] = task
            return target
    if not delayed and _is_buffered(shop, plan, operation):
        machine = plan.slots[operation].machine
        buffer = builder.buffer_profiles[machine]
        room = min(
            shortage(builder.profiles, buffer, 2 * note.arrival + 1, 2 * start, signed(PLACE)) // 2, start
        )
        if max(room, note.arrival) == start and shop.machines[machine].place_count:
            full_until = shortage(builder.profiles, buffer, 2 * start, 2 * start + 1, signed(1))
            if full_until != NONE:
                note.delayed = (full_until + 1) // 2
                return position
        if room > note.arrival:
            stays = previous.leave + room - note.arrival
            is_unused = builder.first_use[previous.mode] == builder.first_use[previous.mode + 1]
            if previous.after == NONE and previous.machine != machine and is_unused:
                previous.leave = earlier.stays = stays
                note.arrival = room
                return NONE
    if not delayed and not stays:
        return NONE
    back = builder.positions[task - 1 - shift]
    is_together = position - back == 1 + shift
    if note.tries >= _TRIES_TOGETHER and is_together:
        return DEADLOCK if _is_buffered(shop, plan, operation) else NONE
    note.tries += 1
    if note.tries > _TRIES_APART and not is_together:
        return _put_together(shop, additions, plan, builder, position)
    _go_back(shop, plan, builder, position, back)
    earlier.delayed, earlier.stays = max(earlier.delayed, delayed), max(earlier.stays, stays)
    return int(back)


@inlined
def _start_to_end_at(shop: FlatShop, plan: Plan, operation: int, end: int) -> int:
    """A later start for a placed operation, before which it could not end as late as this."""
    slot = plan.slots[operation]
    work = shop.modes[slot.mode].duration
    begun = max(working_time(shop, slot.machine, end - 1) + 1 - work, 0)
    start = curve_at(shop.curves, shop.machines[slot.machine].inverse_curve, begun) if work else end
    later: int = max(start, slot.start + 1)
    return later


@inlined
def _first_obstacle(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, position: int, latest: int
) -> int:
    """The first position, past the task's predecessors, of work that may keep it from starting in time."""
    shift, task = builder.shift, builder.order[position]
    operation = task >> shift
    slot, facts, first = plan.slots[operation], additions.operations[operation], 0
    if shift or not shop.operations[operation].is_first:
        first = builder.positions[task - 1] + 1
    for link in range(facts.first_part, facts.past_part):
        first = max(first, plan.slots[additions.parts[link]].rank + 1)
    has_uses = builder.first_use[slot.mode] < builder.first_use[slot.mode + 1]
    prepared = working_time(shop, slot.machine, latest) - builder.notes[operation].changeover
    for at in range(first, position):
        other = plan.slots[builder.order[at] >> shift]
        competes = builder.order[at] & shift == shift and (has_uses or other.machine == slot.machine)
        if competes and (other.leave > latest or working_time(shop, slot.machine, other.leave) > prepared):
            return at
    return position


@inlined
def _put_together(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, position: int) -> int:
    """Move the steps that are tied to a task up to it, and forget the delays that were tried."""
    shift, order, task = builder.shift, builder.order, builder.order[position]
    first = task >> shift
    while additions.operations[first].max_wait != NEVER or _is_buffered(shop, plan, first):
        first -= 1
    first = (first << shift) + shift
    back = kept = builder.positions[first]
    _go_back(shop, plan, builder, position, back)
    for at in range(back, position + 1):
        note = builder.notes[order[at] >> shift]
        if order[at] & shift == shift:
            note.delayed = note.stays = note.tries = 0
        if not first <= order[at] <= task:
            order[kept], kept = order[at], kept + 1
    for at in range(kept, position + 1):
        order[at] = first + at - kept
    return int(back)


@inner
def _go_back(shop: FlatShop, plan: Plan, builder: Builder, position: int, target: int) -> None:
    for at in range(position - 1, target - 1, -1):
        operation = builder.order[at] >> builder.shift
        if builder.shift and not builder.order[at] & 1:
            cancel_trip(plan, builder, operation)
            continue
        if _is_buffered(shop, plan, operation):
            _use_buffer(plan, builder, operation, signed(-1))
        remove(shop, plan, builder, operation)


@inlined
def _is_buffered(shop: FlatShop, plan: Plan, operation: int) -> bool:
    return bool(
        shop.has_buffers
        and shop.machines[plan.slots[operation].machine].buffered
        and not shop.operations[operation].is_first
    )


@inlined
def _use_buffer(plan: Plan, builder: Builder, operation: int, sign: int) -> None:
    """A buffer's profile has the instant t at 2t, and the tick that follows it at 2t + 1."""
    slot, arrival = plan.slots[operation], builder.notes[operation].arrival
    waits = arrival < slot.start
    amount = PLACE if waits else 1
    buffer = builder.buffer_profiles[slot.machine]
    take(builder.profiles, buffer, 2 * arrival + waits, 2 * slot.start + 1 - waits, sign * amount)
