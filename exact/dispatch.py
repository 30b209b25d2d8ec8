"""A first schedule for shops in which a solver would take long to find one."""

import heapq

import numpy as np

from paretoshop.fronts.budget import Budget
from paretoshop.instances.grid.tick_shop import NO_BUFFER, TickSchedule, TickShop


def dispatch(shop: TickShop, budget: Budget) -> TickSchedule | None:
    """Give the job that is ready first the mode that ends soonest. None if that misses the horizon.

    With buffers, jobs are placed whole and wait on their machines, so no place is ever held.
    """
    mode, start, end, leave, rank = (np.zeros(shop.operation_count, dtype=np.int64) for _ in range(5))
    last_on = [-1] * shop.machine_count
    whole_jobs, firsts = shop.has_buffers, set(shop.first_operation.tolist())
    queue = sorted(zip(shop.release.tolist(), shop.first_operation.tolist(), strict=False))

    def placement(option: int, operation: int) -> tuple[int, int, int] | None:
        machine = int(shop.machine[option])
        calendar, before = shop.calendars[machine], last_on[machine]
        ready = int(shop.release[shop.job_of[operation]])
        if operation not in firsts:
            ready = int(end[operation - 1] + shop.trip[shop.machine[mode[operation - 1]], machine])
        if before >= 0:
            ready = max(ready, int(leave[before]))
            if changeover := int(shop.changeover[machine, shop.family[before], shop.family[operation]]):
                changed = calendar.time_of(calendar.reading(int(leave[before])) + changeover)
                blocks_itself = before == operation - 1 and operation not in firsts
                if changed is None or (blocks_itself and shop.buffer_of[machine] != NO_BUFFER):
                    return None
                ready = max(ready, changed)
        span = calendar.fit(ready, int(shop.duration[option]), shop.pausable[operation])
        return span and (span[1], span[0], option)

    for turn in range(shop.operation_count):
        _, operation = heapq.heappop(queue)
        choices = [found for option in shop.modes_of(operation) if (found := placement(option, operation))]
        if not choices or budget.spent:
            return None
        end[operation], start[operation], mode[operation] = min(choices)
        machine = shop.machine[mode[operation]]
        leave[operation], rank[operation], last_on[machine] = end[operation], turn, operation
        if operation not in firsts and shop.buffer_of[machine] != NO_BUFFER:
            leave[operation - 1] = start[operation] - shop.trip[shop.machine[mode[operation - 1]], machine]
        if operation + 1 not in firsts:
            heapq.heappush(queue, (-1 if whole_jobs else int(end[operation]), operation + 1))
    return TickSchedule(mode, start, end, leave, rank)
