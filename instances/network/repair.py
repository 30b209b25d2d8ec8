"""Mending a schedule whose times were rounded to the grid, or kept apart by its rounding."""

from collections import defaultdict, deque

import numpy as np

from paretoshop.instances.network.builder import Builder
from paretoshop.instances.network.compiler import compile_finely
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import loads_of, vehicle_tours
from paretoshop.instances.network.network import NEVER, NONE, Network, Solution
from paretoshop.instances.network.routes import routing_of
from paretoshop.instances.schedule import Ints, Schedule

_MOST_PASSES = 100  # blocking delays upstream work, which the next pass must allow for


def repair(network: Network, rounded: Solution) -> Solution | None:
    """Delay operations, in the order of their ranks, until each has the room that the grid gives it.

    No job waits longer in a buffer than before: it blocks its machine instead. Whether the buffers
    and the latest starts then hold is for the checker to say. None if the work passes the horizon.
    """
    if network.has_routes:
        routing = routing_of(network, rounded)
        found = repair(routing.network, routing.narrowed(rounded))
        return found and routing.widened(found)
    order, machine = _precedence_order(network, rounded.rank), network.machine[rounded.mode]
    blockable = network.before_buffers(machine)
    ahead = network.following[blockable]
    between = np.maximum(
        rounded.start[ahead] - rounded.leave[blockable], network.trip[machine[blockable], machine[ahead]]
    )
    held_until = np.zeros_like(rounded.leave)
    held_until[blockable] = rounded.leave[blockable]
    draining, load, members = np.flatnonzero(network.drains), loads_of(network, rounded), defaultdict(list)
    for operation in order:
        members[load[operation]].append(operation)
    not_before, bounded = rounded.start, np.flatnonzero(network.max_wait < NEVER)[::-1].tolist()
    for _ in range(_MOST_PASSES + len(bounded)):
        builder, tours = Builder(network), [deque(tour.tolist()) for tour in vehicle_tours(network, rounded)]
        placed = {NONE}
        for operation, mode in zip(order, rounded.mode[order].tolist(), strict=True):
            tour = tours[rounded.vehicle[operation]] if tours and rounded.vehicle[operation] != NONE else None
            while tour and builder.vehicle[operation] == NONE:
                served = tour.popleft()
                if network.previous[served] in placed:  # otherwise it takes the first vehicle to come
                    builder.carry(served, machine[served], rounded.vehicle[served], rounded.pickup[served])
            if operation != (together := members[load[operation]])[-1]:
                continue
            if len(together) > 1:
                if not builder.place_load(
                    together, rounded.mode[together].tolist(), int(not_before[together].max())
                ):
                    return None
            elif span := builder.earliest(operation, mode, int(not_before[operation])):
                builder.place(operation, mode, span)
            else:
                return None
            for each in together:
                builder.block(each, min(max(builder.end[each], int(held_until[each])), network.horizon))
            placed.update(together)
        solution = builder.solution()
        not_before = solution.start.copy()
        for after in bounded:
            if (end := int(not_before[after] - network.max_wait[after])) > solution.end[after - 1]:
                not_before[after - 1] = builder.start_for_end(after - 1, end)
        held_until[blockable] = solution.start[ahead] - between
        held_until[draining] = solution.end[network.following[draining]]
        if (held_until <= solution.leave).all() and (not_before == solution.start).all():
            solution.leave[draining] = held_until[draining]
            return solution
    return None


def _precedence_order(network: Network, rank: Ints) -> list[int]:
    """The operations by rank, but none before its predecessors."""
    place = np.argsort(network.in_job_order(np.argsort(rank))).tolist()
    for before, after in zip(network.arcs.before.tolist(), network.arcs.after.tolist(), strict=True):
        place[after] = max(place[after], place[before])
    return sorted(network.topological_order.tolist(), key=place.__getitem__)


def tightened(network: Network, schedule: Schedule) -> Schedule | None:
    """The schedule without the gaps that a coarse grid leaves between its operations. It is not checked."""
    try:
        fine = compile_finely(network.shop.replace(horizon=None), schedule.leave.max() + 1)
    except OverflowError:
        return None
    converter, slack = Converter(fine), int(network.rounding_slack * network.tick / fine.tick)
    given = converter.to_ticks(schedule)
    solution = repair(
        fine,
        given._replace(start=given.start - slack, leave=given.leave - slack, pickup=given.pickup - slack),
    )
    return solution and converter.to_schedule(solution)
