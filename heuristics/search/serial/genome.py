"""A solution for the annealer: order, modes and timing."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import NEVER, FlatShop, Plan
from paretoshop.heuristics.search.serial.timing import Timing, open_late, right_shift
from paretoshop.instances.network.evaluator import machine_sequences
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Ints

_OPENING_ROUNDS = 3


class Genome(NamedTuple):
    """Views on one array, `cells`, so that a genome is copied in a single loop.

    No operation starts before its time in `not_before`. `idle_limits` bound each machine's waiting between
    its first start and its last end: unlike a time, that still means the same after the order has changed.
    """

    cells: Ints
    order: Ints
    modes: Ints
    not_before: Ints
    idle_limits: Ints


def new_genome(network: Network) -> Genome:
    count = network.operation_count
    cells = np.zeros(3 * count + network.machine_count, dtype=np.int64)
    return Genome(cells, *np.split(cells, [count, 2 * count, 3 * count]))


def inherit_delays(
    network: Network, timing: Timing, rng: np.random.Generator, parent: Solution, genome: Genome
) -> None:
    """All, some or none of the parent's."""
    genome.not_before[:], genome.idle_limits[:], draw = 0, NEVER, rng.random()
    if timing.for_idling and draw < (0.2 if timing.for_prices else 0.4):
        genome.idle_limits[:] = _waiting_times(network, parent)
    elif timing.for_idling and draw < 0.7 and not timing.for_prices:
        genome.idle_limits[_waiting_times(network, parent) == 0] = 0
    if timing.for_prices:
        # Holding the ends of late jobs is enough: the right shift brings back most of the other delays.
        last = network.last_operation
        free_until = network.due if timing.keeps_due_dates and not timing.keeps_ends else 0
        held = last[(parent.end[last] > free_until) | (parent.end[last] == parent.end.max())]
        chosen = slice(None) if rng.random() < 0.3 else held
        genome.not_before[chosen] = parent.start[chosen]


def _waiting_times(network: Network, schedule: Solution) -> Ints:
    sequences = machine_sequences(network, schedule)
    return np.array([(schedule.start[ops[1:]] - schedule.end[ops[:-1]]).sum() for ops in sequences])


@inlined
def start_early(shop: FlatShop, genome: Genome, timing: Timing, plan: Plan) -> bool:
    """Decode a genome into the plan, with its release times but no other delay. False on a deadlock."""
    if timing.for_prices:
        for operation in range(len(genome.not_before)):
            plan.slots[operation].not_before = genome.not_before[operation]
    for resource in plan.resources:
        resource.opens = 0
    return decode(shop, genome.order, genome.modes, plan)


@inner
def add_delays(shop: FlatShop, genome: Genome, timing: Timing, plan: Plan) -> bool:
    """Finish what `start_early` began."""
    for repeats in range(_OPENING_ROUNDS):
        if repeats and not decode(shop, genome.order, genome.modes, plan):
            return False
        if timing.for_idling or timing.for_prices:
            right_shift(shop, plan, timing)
        if not timing.for_idling or not open_late(shop, plan, genome.idle_limits):
            break
    return True
