"""What a `FlatShop` leaves out: windows, waits, parts, vehicles and more. Most kernels never load it."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Plan, Records, columns, solution_fields
from paretoshop.instances.network.evaluator import Evaluator
from paretoshop.instances.network.network import STATION, Network, Solution
from paretoshop.instances.schedule import Ints


class Additions(NamedTuple):
    """An operation waits for the operations in `parts[first_part:past_part]`. All else is as in `Network`."""

    operations: Records
    machines: Records
    parts: Ints
    travel: Ints
    empty_travel: Ints
    now: int
    vehicles: int
    empty_power: int
    has_station: bool
    has_trips: bool
    is_permutation: bool


def has_additions(network: Network) -> bool:
    """Whether the shop or its objectives need more than `decode` and `measure`."""
    flat = {
        "horizon",
        "tariff",
        "transport",
        "buffers",
        "speeds",
        "shifts",
        "downtime",
        "changeovers",
        "release",
    }
    return not flat.issuperset(network.features)


def flatten_additions(network: Network) -> Additions:
    part, assembly = network.part_links[np.argsort(network.part_links[:, 1], kind="stable")].T
    edges = np.searchsorted(assembly, np.arange(network.operation_count + 1))
    return Additions(
        operations=columns(
            earliest_start=network.earliest_start,
            latest_start=network.latest_start,
            latest_end=network.latest_end,
            min_wait=network.min_wait,
            max_wait=network.max_wait,
            job_ready=network.job_ready[network.job_of],
            first_part=edges[:-1],
            past_part=edges[1:],
        ),
        machines=columns(
            unlimited=network.unlimited,
            first_family=network.first_family,
            off_gap=network.off_gap,
            restart_energy=network.restart_energy,
        ),
        parts=np.array(part, np.int64),
        travel=np.array(network.travel, np.int64, order="C"),
        empty_travel=np.array(network.empty_travel, np.int64, order="C"),
        now=int(network.now),
        vehicles=int(network.vehicles),
        empty_power=int(network.empty_power),
        has_station=bool(network.has_station),
        has_trips=bool(network.travel.any() or network.vehicles),
        is_permutation=bool(network.shop.permutation),
    )


def load(network: Network, solution: Solution, plan: Plan) -> None:
    """Put into the slots all that is measured. Nothing comes `before` a job on an unlimited machine."""
    slots = plan.slots
    for field, column in zip(solution_fields(network.vehicles > 0), solution, strict=False):
        slots[field] = column
    slots["machine"] = machine = network.machine[solution.mode]
    if network.has_changeovers or "switch_off" in network.features:
        order = np.lexsort((solution.rank, solution.leave, solution.start, machine))
        is_first = (np.diff(machine[order], prepend=NONE) != 0) | network.unlimited[machine[order]]
        slots["before"][order] = np.where(is_first, NONE, np.roll(order, 1))
    if network.vehicles:
        sets_out, pickup, _ = Evaluator(network, solution).trips
        slots["empty"] = pickup - sets_out


@inlined
def changeover_before(shop: FlatShop, additions: Additions, machine: int, before: int, after: int) -> int:
    """With nothing `before`, the changeover is from the machine's first family."""
    if not shop.has_changeovers:
        return 0
    family = additions.machines[machine].first_family if before == NONE else shop.operations[before].family
    time: int = shop.changeover[machine, family, shop.operations[after].family]
    return time


@inlined
def handover(shop: FlatShop, additions: Additions, plan: Plan, operation: int) -> tuple[int, int, int]:
    """Where the job comes from, when it is ready there, and how long it travels to its slot's machine."""
    machine = plan.slots[operation].machine
    if shop.operations[operation].is_first:
        source = STATION if additions.has_station else machine
        return source, additions.operations[operation].job_ready, additions.travel[STATION, machine]
    previous = plan.slots[operation - 1]
    return previous.machine, previous.leave, additions.travel[previous.machine, machine]


@inlined
def trip_times(shop: FlatShop, additions: Additions, plan: Plan, operation: int) -> tuple[int, int, int]:
    """Of the trip that leads to an operation: the start of the empty drive, the pick-up and the arrival."""
    slot = plan.slots[operation]
    _, ready, length = handover(shop, additions, plan, operation)
    if additions.vehicles and slot.vehicle != NONE:
        return slot.pickup - slot.empty, slot.pickup, slot.pickup + length
    return ready, ready, ready + length
