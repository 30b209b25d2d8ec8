"""The annealer's moves. They change modes and timing genes, and the keys by which the order is sorted."""

from typing import NamedTuple

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.calendars import curve_at, piece_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.search.serial.genome import Genome
from paretoshop.heuristics.search.serial.timing import Timing
from paretoshop.instances.schedule import Ints

KEY_STEP = 64  # between neighbours in the order, which leaves room to put operations between them


class Current(NamedTuple):
    """The schedule that the moves start from."""

    slots: Records  # start, end, machine, before, after, position
    waiting: Ints  # of each machine
    keys: Ints


@inner
def mutate(shop: FlatShop, current: Current, trial: Genome, timing: Timing, rng: Rng) -> None:
    operation = _pressing_operation(shop, current, timing, rng)
    draw = uniform(rng)
    if timing.for_prices and uniform(rng) < 0.2:
        _change_release(shop, current, trial, rng, below(rng, len(current.slots)))
    elif timing.for_idling and uniform(rng) < 0.12:
        _change_idle_limit(current, trial, rng, current.slots[operation].machine)
    elif draw < 0.1:
        _shift_job(shop, current, trial, rng, operation)
    elif draw < 0.18:
        _swap_jobs(shop, current, trial, rng, operation)
    elif draw < 0.45 or shop.operations[operation].mode_count == 1:
        _resequence(shop, current, rng, operation)
    else:
        _change_mode(shop, current, trial, rng, operation)
        if current.slots[operation].machine != shop.modes[trial.modes[operation]].machine:
            if draw < 0.6:
                _exchange(shop, current, trial, rng, operation)
            elif draw < 0.68:
                _exchange_tails(shop, current, trial, rng, operation)
            elif draw < 0.73:
                _bring_neighbour(shop, trial, rng, operation)
    if timing.for_prices and draw < 0.45 and uniform(rng) < 0.3:
        trial.not_before[operation] = trial.not_before[shop.jobs[shop.operations[operation].job].last] = 0


@inlined
def _pressing_operation(shop: FlatShop, current: Current, timing: Timing, rng: Rng) -> int:
    """Any operation, or one on the chain that holds up a late or the last job."""
    slots = current.slots
    if uniform(rng) < 0.6:
        return below(rng, len(slots))
    by_due_date = timing.keeps_due_dates or timing.keeps_ends
    operation, worst = NONE, -NEVER
    for _ in range(3 if by_due_date else len(shop.jobs)):
        job = shop.jobs[below(rng, len(shop.jobs))]
        urgency = int(slots[job.last].end > job.due) if by_due_date else slots[job.last].end
        if urgency > worst:
            operation, worst = job.last, urgency
    chosen, seen = operation, 1
    while operation != NONE:
        if below(rng, seen) == 0:
            chosen = operation
        before, seen = slots[operation].before, seen + 1
        if shop.operations[operation].is_first or (
            before != NONE and slots[before].end > slots[operation - 1].end
        ):
            operation = before
        else:
            operation -= 1
    return chosen


@inner
def _set_key(shop: FlatShop, keys: Ints, operation: int, key: int) -> None:
    """Move an operation in the order, and as much of its job as must come along."""
    job, keys[operation] = shop.jobs[shop.operations[operation].job], key
    for earlier in range(operation - 1, job.first - 1, -1):
        keys[earlier] = min(keys[earlier], keys[earlier + 1] - 1)
    for later in range(operation + 1, job.last + 1):
        keys[later] = max(keys[later], keys[later - 1] + 1)


@inner
def _mode_on(shop: FlatShop, operation: int, machine: int, like: int) -> int:
    """The operation's mode on a machine, at the speed level of `like` if it has that; else `like` itself."""
    facts, found = shop.operations[operation], like
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        if (
            shop.modes[mode].machine == machine
            and shop.modes[mode].speed_level <= shop.modes[like].speed_level
        ):
            found = mode
    return found


@inlined
def _resequence(shop: FlatShop, current: Current, rng: Rng, operation: int) -> None:
    """Jump over one or a few neighbours on the machine."""
    slots, passed = current.slots, operation
    earlier = slots[operation].after == NONE or (slots[operation].before != NONE and uniform(rng) < 0.55)
    while True:
        neighbour = slots[passed].before if earlier else slots[passed].after
        if neighbour == NONE:
            break
        passed = neighbour
        if uniform(rng) < 0.6:
            break
    _set_key(
        shop, current.keys, operation, current.keys[passed] + (-KEY_STEP // 2 if earlier else KEY_STEP // 2)
    )


@inlined
def _change_mode(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    facts, old = shop.operations[operation], trial.modes[operation]
    mode = (
        facts.first_mode + (old - facts.first_mode + 1 + below(rng, facts.mode_count - 1)) % facts.mode_count
    )
    next_speed = old + 2 * below(rng, 2) - 1
    is_own = facts.first_mode <= next_speed < facts.first_mode + facts.mode_count
    if is_own and shop.modes[next_speed].machine == shop.modes[old].machine and uniform(rng) < 0.4:
        trial.modes[operation] = next_speed
        return
    if shop.modes[mode].machine != shop.modes[old].machine and uniform(rng) < 0.7:
        mode = _mode_on(shop, operation, shop.modes[mode].machine, old)
    trial.modes[operation] = mode
    if uniform(rng) < 0.6:
        reach = KEY_STEP * 2 * len(shop.machines)
        low = current.keys[operation] - reach if facts.is_first else current.keys[operation - 1]
        high = current.keys[operation] + reach if facts.is_last else current.keys[operation + 1]
        _set_key(shop, current.keys, operation, low + below(rng, high - low))


@inlined
def _exchange(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    """Make room on the operation's new machine: one from there, mostly a near one, goes elsewhere."""
    slot, count = current.slots[operation], len(current.slots)
    target, step = shop.modes[trial.modes[operation]].machine, 2 * below(rng, 2) - 1
    is_near = uniform(rng) < 0.7
    position = slot.position if is_near else below(rng, count)
    while 0 <= position < count and current.slots[trial.order[position]].machine != target:
        position += step
    if not 0 <= position < count:
        return
    other = trial.order[position]
    mode, facts = _mode_on(shop, other, slot.machine, trial.modes[other]), shop.operations[other]
    if mode == trial.modes[other] or uniform(rng) < 0.2:
        mode = facts.first_mode + below(rng, facts.mode_count)
    trial.modes[other] = mode
    if is_near and uniform(rng) < 0.7:
        _set_key(shop, current.keys, operation, KEY_STEP * position)
        _set_key(shop, current.keys, other, KEY_STEP * slot.position)


@inlined
def _exchange_tails(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    """The operation's old and new machine swap all that follows it, or all that precedes it."""
    slot = current.slots[operation]
    target, later = shop.modes[trial.modes[operation]].machine, uniform(rng) < 0.5
    current.keys[operation] = KEY_STEP * slot.position
    for position in range(slot.position + 1 if later else 0, len(current.slots) if later else slot.position):
        other = trial.order[position]
        machine = current.slots[other].machine
        if machine in (slot.machine, target):
            trial.modes[other] = _mode_on(shop, other, slot.machine + target - machine, trial.modes[other])
    _set_key(shop, current.keys, operation, current.keys[operation])


@inlined
def _bring_neighbour(shop: FlatShop, trial: Genome, rng: Rng, operation: int) -> None:
    """The job's previous or next operation comes to the same machine, which saves a trip."""
    job, other = shop.jobs[shop.operations[operation].job], operation + 2 * below(rng, 2) - 1
    if job.first <= other <= job.last:
        trial.modes[other] = _mode_on(
            shop, other, shop.modes[trial.modes[operation]].machine, trial.modes[other]
        )


@inlined
def _shift_job(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    job = shop.jobs[shop.operations[operation].job]
    shift = int(KEY_STEP * len(current.slots) ** (0.3 + 0.7 * uniform(rng))) * (2 * below(rng, 2) - 1)
    reroutes = uniform(rng) < 0.3
    for member in range(job.first, job.last + 1):
        current.keys[member] += shift
        if reroutes and uniform(rng) < 0.5:
            facts = shop.operations[member]
            trial.modes[member] = facts.first_mode + below(rng, facts.mode_count)


@inlined
def _swap_jobs(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    """Two jobs, mostly near in time, take each other's places and, where they can, machines."""
    count, keys = len(current.slots), current.keys
    distance = int(count ** uniform(rng)) * (2 * below(rng, 2) - 1)
    partner = trial.order[min(max(current.slots[operation].position + distance, 0), count - 1)]
    one, two = shop.jobs[shop.operations[operation].job], shop.jobs[shop.operations[partner].job]
    shared, with_machines = min(one.last - one.first, two.last - two.first), uniform(rng) < 0.7
    for step in range(0 if uniform(rng) < 0.7 else below(rng, shared + 1), shared + 1):
        a, b = one.first + step, two.first + step
        key_a, key_b = KEY_STEP * current.slots[a].position, KEY_STEP * current.slots[b].position
        _set_key(shop, keys, a, key_b)
        _set_key(shop, keys, b, key_a)
        if with_machines:
            trial.modes[a] = _mode_on(shop, a, current.slots[b].machine, trial.modes[a])
            trial.modes[b] = _mode_on(shop, b, current.slots[a].machine, trial.modes[b])


@inlined
def _change_idle_limit(current: Current, trial: Genome, rng: Rng, machine: int) -> None:
    draw, waiting = uniform(rng), current.waiting[machine]
    step = int((waiting + current.slots[trial.order[-1]].end // 16 + 1) ** uniform(rng))
    if draw < 0.2:
        trial.idle_limits[machine] = 0 if trial.idle_limits[machine] else NEVER
    elif draw < 0.35:
        trial.idle_limits[machine] = NEVER
    else:
        trial.idle_limits[machine] = max(waiting - step, 0) if draw < 0.75 else waiting + step


@inlined
def _change_release(shop: FlatShop, current: Current, trial: Genome, rng: Rng, operation: int) -> None:
    """Let go of a job, nudge an operation, or begin or end it where a price changes."""
    job, draw = shop.jobs[shop.operations[operation].job], uniform(rng)
    if draw < 0.25:
        for member in range(job.first, job.last + 1):
            trial.not_before[member] = 0
        return
    if uniform(rng) < 0.3:
        operation = job.last
    slot, curves = current.slots[operation], shop.curves
    machine, work = shop.machines[slot.machine], shop.modes[trial.modes[operation]].duration
    begun = working_time(shop, slot.machine, slot.start)
    if draw < 0.55:
        begun += int((2 * work + 2) ** uniform(rng)) * (2 * below(rng, 2) - 1)
    else:
        piece, first = piece_at(curves, machine.bill_curve, begun), piece_at(curves, machine.bill_curve, 0)
        piece = min(max(piece + below(rng, 5) - 1, first), piece_at(curves, machine.bill_curve, NEVER))
        begun = curves.pieces[piece].start - work * below(rng, 2)
    trial.not_before[operation] = curve_at(curves, machine.inverse_curve, max(begun, 0))
    for later in range(operation + 1, job.last + 1):
        trial.not_before[later] = 0
