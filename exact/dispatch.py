"""A first schedule for shops in which a solver would take long to find one."""

import heapq

import numpy as np

from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.network import NO_BUFFER, Network, Solution


def dispatch(network: Network, budget: Budget) -> Solution | None:
    """Give the job that is ready first the mode that ends soonest. None if that misses the horizon.

    With buffers, jobs are placed whole and wait on their machines, so no place is ever held.
    """
    mode, start, end, leave, rank = (np.zeros(network.operation_count, dtype=np.int64) for _ in range(5))
    last_on = [-1] * network.machine_count
    whole_jobs, firsts = network.has_buffers, set(network.first_operation.tolist())
    queue = sorted(zip(network.release.tolist(), network.first_operation.tolist(), strict=False))

    def placement(option: int, operation: int) -> tuple[int, int, int] | None:
        machine = int(network.machine[option])
        calendar, before = network.calendars[machine], last_on[machine]
        ready = int(network.release[network.job_of[operation]])
        if operation not in firsts:
            ready = int(end[operation - 1] + network.trip[network.machine[mode[operation - 1]], machine])
        if before >= 0:
            ready = max(ready, int(leave[before]))
            if changeover := int(
                network.changeover[machine, network.family[before], network.family[operation]]
            ):
                changed = calendar.time_of(calendar.reading(int(leave[before])) + changeover)
                blocks_itself = before == operation - 1 and operation not in firsts
                if changed is None or (blocks_itself and network.buffer_of[machine] != NO_BUFFER):
                    return None
                ready = max(ready, changed)
        span = calendar.fit(ready, int(network.duration[option]), network.pausable[operation])
        return span and (span[1], span[0], option)

    for turn in range(network.operation_count):
        _, operation = heapq.heappop(queue)
        choices = [found for option in network.modes_of(operation) if (found := placement(option, operation))]
        if not choices or budget.spent:
            return None
        end[operation], start[operation], mode[operation] = min(choices)
        machine = network.machine[mode[operation]]
        leave[operation], rank[operation], last_on[machine] = end[operation], turn, operation
        if operation not in firsts and network.buffer_of[machine] != NO_BUFFER:
            leave[operation - 1] = (
                start[operation] - network.trip[network.machine[mode[operation - 1]], machine]
            )
        if operation + 1 not in firsts:
            heapq.heappush(queue, (-1 if whole_jobs else int(end[operation]), operation + 1))
    return Solution(mode, start, end, leave, rank)
