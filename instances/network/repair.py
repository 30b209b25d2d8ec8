"""Mending a schedule whose times were rounded to the grid."""

import numpy as np

from paretoshop.instances.network.network import Network, Solution

_MOST_PASSES = 100


def settle(network: Network, rounded: Solution) -> Solution | None:
    """Delay operations, in the order of their ranks, until each has the room that the grid gives it.

    No job waits longer in a buffer than before: it blocks its machine instead. Whether the buffers
    then hold is for the checker to say. None where the work no longer ends by the horizon.
    """
    mode, order = rounded.mode, _job_respecting_order(network, rounded)
    start, end, leave = (times.copy() for times in (rounded.start, rounded.end, rounded.leave))
    machine = network.machine[mode]
    blockable = network.before_buffers(machine)
    between = np.maximum(
        start[blockable + 1] - leave[blockable], network.trip[machine[blockable], machine[blockable + 1]]
    )
    held_until = np.zeros_like(leave)
    held_until[blockable] = leave[blockable]
    for _ in range(_MOST_PASSES):
        settled = Solution(mode, start, end, leave, np.argsort(order))
        if not _delay_in_order(network, settled, order, held_until.tolist()):
            return None
        held_until[blockable] = start[blockable + 1] - between
        if (held_until <= leave).all():
            return settled
    return None


def _job_respecting_order(network: Network, schedule: Solution) -> list[int]:
    """Rows may list a job's operations of zero time in any order."""
    order = np.argsort(schedule.rank)
    order[np.argsort(network.job_of[order], kind="stable")] = np.arange(len(order))
    return list(order.tolist())


def _delay_in_order(network: Network, plan: Solution, order: list[int], held_until: list[int]) -> bool:
    machines, last_on = network.machine[plan.mode].tolist(), dict[int, int]()
    for this in order:
        machine, job = machines[this], network.job_of[this]
        calendar, ready = network.calendars[machine], network.release[job]
        if this > network.first_operation[job]:
            ready = plan.leave[this - 1] + network.trip[machines[this - 1], machine]
        free: int | None = 0
        if (previous := last_on.get(machine)) is not None:
            free = int(plan.leave[previous])
            if changeover := int(network.changeover[machine, network.family[previous], network.family[this]]):
                free = calendar.time_of(calendar.reading(free) + changeover)
        work = int(network.duration[plan.mode[this]])
        span = free is not None and calendar.fit(
            int(max(ready, free, plan.start[this])), work, network.pausable[this]
        )
        if not span:
            return False
        plan.start[this], plan.end[this] = span
        plan.leave[this], last_on[machine] = max(span[1], held_until[this]), this
    return True
