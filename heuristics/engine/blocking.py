"""Decoding where buffers are limited.

A job bound for a buffer keeps its machine, and then its buffer place, until someone needs it. Whoever
does pushes that job one step on, which may push another. Where the pushes form a ring, its jobs all
move at once, as the rules allow. Only changeovers or shifts can make a ring impossible.
"""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import changed_over, earliest_span
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan
from paretoshop.instances.schedule import Ints

_ROUNDS_TO_SETTLE_A_RING = 12


@inner
def decode_with_buffers(shop: FlatShop, order: Ints, plan: Plan) -> bool:
    """Follow the order. If that deadlocks, let the jobs run through one by one."""
    for position in range(len(order)):
        plan.slots[order[position]].wish = position
    for job_by_job in range(2):
        _empty_the_shop(shop, plan)
        started = signed(0)
        for operation in order:
            job = shop.operations[operation].job
            goal = shop.jobs[job].last if job_by_job else operation
            while started != NONE and plan.jobs[job].next <= goal:
                started = _push(shop, plan, job, started)
        if started != NONE:
            return True
    return False


@inlined
def _empty_the_shop(shop: FlatShop, plan: Plan) -> None:
    for resource in plan.resources:
        resource.free, resource.last, resource.holder = resource.opens, NONE, NONE
    for index in range(len(plan.jobs)):
        job = plan.jobs[index]
        job.next, job.ready, job.holds, job.depth = (
            shop.jobs[index].first,
            shop.jobs[index].release,
            NONE,
            NONE,
        )
    for slot in plan.slots:
        slot.after, slot.place_before, slot.place_after = NONE, NONE, NONE


@inlined
def _push(shop: FlatShop, plan: Plan, pusher: int, started: int) -> int:
    """Move the job, or those in its way, one step. Returns the count of started operations, or NONE."""
    chain, jobs = plan.scratch, plan.jobs
    depth, job = 0, pusher
    while job != NONE and jobs[job].depth == NONE:
        chain[depth], jobs[job].depth = job, depth
        depth += 1
        jobs[job].target = _next_resource(shop, plan, job)
        job = plan.resources[jobs[job].target].holder
    is_ring = job != NONE
    first = jobs[job].depth if is_ring else depth - 1
    for index in range(depth):
        jobs[chain[index]].depth, jobs[chain[index]].departure = NONE, jobs[chain[index]].ready

    for _ in range(_ROUNDS_TO_SETTLE_A_RING):
        settled = True
        for index in range(depth - 1, first - 1, -1):
            mover = jobs[chain[index]]
            target = plan.resources[mover.target]
            departure = _departure(
                shop, plan, chain[index], jobs[target.holder].departure if is_ring else target.free
            )
            settled &= departure == mover.departure or not is_ring
            mover.departure = departure
        if settled:
            for index in range(first, depth):
                _leave(shop, plan, chain[index])
            for index in range(first, depth):
                started = _enter(shop, plan, chain[index], started)
            return started
    return NONE


@inlined
def _next_resource(shop: FlatShop, plan: Plan, job: int) -> int:
    """The job's next machine or, on the way there, the buffer place that suits it best."""
    mover = plan.jobs[job]
    machine: int = plan.slots[mover.next].machine
    buffer = shop.machines[machine]
    if mover.holds == NONE or mover.holds >= len(shop.machines) or buffer.place_count == 0:
        return machine
    arrival = mover.ready + shop.trip[mover.holds, machine]
    best, least = NONE, 4 * NEVER
    for place in range(buffer.first_place, buffer.first_place + buffer.place_count):
        resource = plan.resources[place]
        if resource.holder != NONE:
            regret = 2 * NEVER + plan.slots[plan.jobs[resource.holder].next].wish
        else:
            regret = arrival - resource.free if resource.free <= arrival else NEVER + resource.free
        if regret < least:
            best, least = place, regret
    return best


@inlined
def _trip(shop: FlatShop, plan: Plan, job: int) -> int:
    """The trip that the job still has to make to its next operation."""
    mover = plan.jobs[job]
    if shop.operations[mover.next].is_first or mover.holds >= len(shop.machines):
        return 0
    trip: int = shop.trip[plan.slots[mover.next - 1].machine, plan.slots[mover.next].machine]
    return trip


@inlined
def _departure(shop: FlatShop, plan: Plan, job: int, target_free: int) -> int:
    """When the job must set out to enter its target as early as it can."""
    mover, trip = plan.jobs[job], _trip(shop, plan, job)
    entry: int = max(mover.ready + trip, target_free)
    if mover.target < len(shop.machines):
        slot, last = plan.slots[mover.next], plan.resources[mover.target].last
        entry = max(entry, slot.not_before, changed_over(shop, mover.target, last, mover.next, target_free))
        entry = earliest_span(shop, mover.next, slot.mode, entry)[0]
    return entry - trip


@inlined
def _leave(shop: FlatShop, plan: Plan, job: int) -> None:
    mover = plan.jobs[job]
    mover.ready = mover.departure + _trip(shop, plan, job)
    if mover.holds != NONE:
        resource = plan.resources[mover.holds]
        resource.free, resource.holder = mover.departure, NONE
        if mover.holds < len(shop.machines):
            plan.slots[mover.next - 1].leave = mover.departure


@inlined
def _enter(shop: FlatShop, plan: Plan, job: int, started: int) -> int:
    mover = plan.jobs[job]
    operation, resource = mover.next, plan.resources[mover.target]
    slot, previous = plan.slots[operation], resource.last
    mover.holds, resource.holder, resource.last = mover.target, job, operation
    if mover.target >= len(shop.machines):
        slot.place_before = previous
        if previous != NONE:
            plan.slots[previous].place_after = operation
        return started

    slot.start, slot.end = earliest_span(shop, operation, slot.mode, mover.ready)
    slot.leave, slot.before, slot.rank, plan.order[started] = slot.end, previous, started, operation
    if previous != NONE:
        plan.slots[previous].after = operation
    mover.next, mover.ready = operation + 1, slot.end
    if shop.operations[operation].is_last or not shop.machines[plan.slots[operation + 1].machine].buffered:
        mover.holds, resource.holder, resource.free = NONE, NONE, slot.end
    return started + 1
