"""A solution for the annealer: order, modes and timing."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.jit import inlined, inner
from paretoshop.heuristics.engine.layout import NEVER, FlatShop, Plan
from paretoshop.heuristics.memetic.timing import Timing, open_late, postpone
from paretoshop.instances.network.evaluator import machine_sequences
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Floats, Ints

_OPENING_ROUNDS = 3


class Genome(NamedTuple):
    """Views on one array, `cells`, so that a genome is copied in a single loop.

    `holds` are times before which operations may not start. `allowances` limit each machine's
    waiting between its first start and its last end: unlike a time, that still means the same after
    the order has changed. `jobs` is the order of entry, from which a flow line's order and modes can
    be simulated.
    """

    cells: Ints
    order: Ints
    modes: Ints
    holds: Ints
    allowances: Ints
    jobs: Ints


def new_genome(shop: Network) -> Genome:
    sizes = np.cumsum([*[shop.operation_count] * 3, shop.machine_count, shop.job_count]).tolist()
    cells = np.zeros(sizes[-1], dtype=np.int64)
    genome = Genome(cells, *(cells[low:high] for low, high in pairwise([0, *sizes])))
    genome.allowances[:] = NEVER
    return genome


def order_by(shop: Network, *keys: Ints | Floats) -> Ints:
    """The operations sorted by the keys, the last key first, with each job's own order restored."""
    order = np.empty(shop.operation_count, dtype=np.int64)
    order[np.argsort(shop.job_of[np.lexsort(keys)], kind="stable")] = np.arange(len(order))
    return order


def genome_of(shop: Network, schedule: Solution) -> Genome:
    """The schedule's order and modes, without its delays."""
    genome = new_genome(shop)
    genome.order[:], genome.modes[:] = (
        order_by(shop, schedule.rank, schedule.leave, schedule.start),
        schedule.mode,
    )
    return genome


def waiting_times(shop: Network, schedule: Solution) -> Ints:
    sequences = machine_sequences(shop, schedule)
    return np.array([(schedule.start[ops[1:]] - schedule.end[ops[:-1]]).sum() for ops in sequences])


@inlined
def start_early(shop: FlatShop, genome: Genome, timing: Timing, plan: Plan) -> bool:
    """Decode a genome into the plan, with its holds but no other delay. Returns False on a deadlock."""
    if timing.for_prices:
        for operation in range(len(genome.holds)):
            plan.slots[operation].hold = genome.holds[operation]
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
            postpone(shop, plan, timing)
        if not timing.for_idling or not open_late(shop, plan, genome.allowances):
            break
    return True
