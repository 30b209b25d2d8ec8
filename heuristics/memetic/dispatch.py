"""Building a first schedule of any size in one pass."""

import numpy as np

from paretoshop.heuristics.engine.calendars import changed_over, earliest_span
from paretoshop.heuristics.engine.jit import inlined, kernel, signed
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan
from paretoshop.instances.schedule import Floats, Ints


@kernel
def dispatch(
    shop: FlatShop,
    plan: Plan,
    queue: Ints,
    lead: Ints,
    admitted: Ints,
    toll: Floats,
    order: Ints,
    modes: Ints,
) -> None:
    """Fill `order` and `modes`: the job that is ready first takes the mode with the least end + toll.

    No job counts as ready before it is `admitted`, and an operation jumps the queue by its `lead`.
    `queue` holds all jobs, and is used as a heap. Buffers are ignored.
    """
    jobs, count = plan.jobs, len(queue)
    for resource in plan.resources:
        resource.free, resource.last = 0, NONE
    for index in range(count):
        job = jobs[index]
        job.next, job.ready = shop.jobs[index].first, shop.jobs[index].release
        job.departure = max(job.ready, admitted[index]) - lead[job.next]
    for index in range(count - 1, -1, -1):
        _sift_down(plan, queue, index)
    for rank in range(len(order)):
        job = jobs[queue[0]]
        operation, facts = job.next, shop.operations[job.next]
        least, chosen, chosen_end = np.inf, NONE, 0
        for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
            machine = shop.modes[mode].machine
            resource = plan.resources[machine]
            trip = 0 if facts.is_first else shop.trip[shop.modes[modes[operation - 1]].machine, machine]
            ready = max(
                job.ready + trip, changed_over(shop, machine, resource.last, operation, resource.free)
            )
            end = earliest_span(shop, operation, mode, ready)[1]
            if end + toll[mode] < least or chosen == NONE:
                least, chosen, chosen_end = end + toll[mode], mode, end
        resource = plan.resources[shop.modes[chosen].machine]
        order[rank], modes[operation], resource.free, resource.last = operation, chosen, chosen_end, operation
        job.next, job.ready = operation + 1, chosen_end
        job.departure = NEVER if facts.is_last else max(chosen_end, admitted[facts.job]) - lead[job.next]
        _sift_down(plan, queue, signed(0))


@inlined
def _sift_down(plan: Plan, queue: Ints, top: int) -> None:
    job, parent = queue[top], top
    while 2 * parent + 1 < len(queue):
        left = 2 * parent + 1
        right = min(left + 1, len(queue) - 1)
        child = right if plan.jobs[queue[right]].departure < plan.jobs[queue[left]].departure else left
        if plan.jobs[job].departure <= plan.jobs[queue[child]].departure:
            break
        queue[parent] = queue[child]
        parent = child
    queue[parent] = job
