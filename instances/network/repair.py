"""Mending a schedule whose times were rounded to the grid, or kept apart by its rounding."""

import numpy as np

from paretoshop.instances.network.builder import Builder
from paretoshop.instances.network.compiler import compile_finely
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Schedule

_MOST_PASSES = 100  # blocking delays upstream work, which the next pass must allow for


def repair(network: Network, rounded: Solution) -> Solution | None:
    """Delay operations, in the order of their ranks, until each has the room that the grid gives it.

    No job waits longer in a buffer than before: it blocks its machine instead. Whether the buffers
    then hold is for the checker to say. None where the work no longer ends by the horizon.
    """
    order, machine = network.in_job_order(np.argsort(rounded.rank)), network.machine[rounded.mode]
    blockable = network.before_buffers(machine)
    ahead = network.following[blockable]
    between = np.maximum(
        rounded.start[ahead] - rounded.leave[blockable], network.trip[machine[blockable], machine[ahead]]
    )
    solution, held_until = rounded, np.zeros_like(rounded.leave)
    held_until[blockable] = rounded.leave[blockable]
    for _ in range(_MOST_PASSES):
        builder = Builder(network)
        for operation, mode in zip(order.tolist(), rounded.mode[order].tolist(), strict=True):
            if not (span := builder.earliest(operation, mode, int(solution.start[operation]))):
                return None
            builder.place(operation, mode, span)
            builder.leave[operation] = max(span[1], int(held_until[operation]))
        solution = builder.solution()
        held_until[blockable] = solution.start[ahead] - between
        if (held_until <= solution.leave).all():
            return solution
    return None


def tightened(network: Network, schedule: Schedule) -> Schedule | None:
    """The schedule without the gaps that a coarse grid leaves between its operations. It is not checked."""
    try:
        fine = compile_finely(network.shop, schedule.leave.max() + 1)
    except OverflowError:
        return None
    converter, slack = Converter(fine), int(network.rounding_slack * network.tick / fine.tick)
    given = converter.to_ticks(schedule)
    solution = repair(fine, given._replace(start=given.start - slack, leave=given.leave - slack))
    return solution and converter.to_schedule(solution)
