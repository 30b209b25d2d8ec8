"""Mending a schedule whose times were rounded to the grid."""

import numpy as np

from paretoshop.instances.grid.tick_shop import TickSchedule, TickShop

_MOST_PASSES = 100


def settle(shop: TickShop, rounded: TickSchedule) -> TickSchedule | None:
    """Delay operations, in the order of their ranks, until each has the room that the grid gives it.

    No job waits longer in a buffer than before: it blocks its machine instead. Whether the buffers
    then hold is for the checker to say. None where the work no longer ends by the horizon.
    """
    mode, order = rounded.mode, _job_respecting_order(shop, rounded)
    start, end, leave = (times.copy() for times in (rounded.start, rounded.end, rounded.leave))
    machine = shop.machine[mode]
    blockable = shop.before_buffers(machine)
    between = np.maximum(
        start[blockable + 1] - leave[blockable], shop.trip[machine[blockable], machine[blockable + 1]]
    )
    held_until = np.zeros_like(leave)
    held_until[blockable] = leave[blockable]
    for _ in range(_MOST_PASSES):
        settled = TickSchedule(mode, start, end, leave, np.argsort(order))
        if not _delay_in_order(shop, settled, order, held_until.tolist()):
            return None
        held_until[blockable] = start[blockable + 1] - between
        if (held_until <= leave).all():
            return settled
    return None


def _job_respecting_order(shop: TickShop, schedule: TickSchedule) -> list[int]:
    """Rows may list a job's operations of zero time in any order."""
    order = np.argsort(schedule.rank)
    order[np.argsort(shop.job_of[order], kind="stable")] = np.arange(len(order))
    return list(order.tolist())


def _delay_in_order(shop: TickShop, plan: TickSchedule, order: list[int], held_until: list[int]) -> bool:
    machines, last_on = shop.machine[plan.mode].tolist(), dict[int, int]()
    for this in order:
        machine, job = machines[this], shop.job_of[this]
        calendar, ready = shop.calendars[machine], shop.release[job]
        if this > shop.first_operation[job]:
            ready = plan.leave[this - 1] + shop.trip[machines[this - 1], machine]
        free: int | None = 0
        if (previous := last_on.get(machine)) is not None:
            free = int(plan.leave[previous])
            if changeover := int(shop.changeover[machine, shop.family[previous], shop.family[this]]):
                free = calendar.time_of(calendar.reading(free) + changeover)
        work = int(shop.duration[plan.mode[this]])
        span = free is not None and calendar.fit(
            int(max(ready, free, plan.start[this])), work, shop.pausable[this]
        )
        if not span:
            return False
        plan.start[this], plan.end[this] = span
        plan.leave[this], last_on[machine] = max(span[1], held_until[this]), this
    return True
