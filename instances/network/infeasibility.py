"""Plain reasons why a shop has no schedule, each naming an operation."""

import numpy as np

from paretoshop.instances.errors import quoted
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network
from paretoshop.instances.numbers import shown

SUPPORT = Support(
    "the plain reasons for infeasibility",
    "horizon tariff transport buffers speeds shifts downtime changeovers release",
    "additions",
)


def proved_infeasibility(network: Network) -> str | None:
    """Why no schedule can exist, with any start times, where that shows without a search."""
    return infeasibility_on_grid(network) if network.exact else None


def infeasibility_on_grid(network: Network) -> str | None:
    """The same for the compiled numbers. Where those are rounded, it proves nothing."""
    if not SUPPORT.covers(network.features):
        return None
    found = _no_shift(network) or _no_room_for_a_changeover(network)
    # A horizon that we chose has room for all the work.
    return found or (None if network.shop.horizon is None else _late_job(network) or _overload(network))


def _no_shift(network: Network) -> str | None:
    needed = np.where(network.pausable[network.operation_of], 1, np.maximum(network.duration, 1))
    shift = network.longest_shift[network.machine]
    if not len(misfits := np.flatnonzero(network.least(needed - shift) > 0)):
        return None
    cause = "they are never open"
    if in_shifts := [mode for mode in network.modes_of(misfits[0]) if shift[mode]]:
        mode = min(in_shifts, key=lambda mode: network.duration[mode] - shift[mode])
        cause = (
            f"it may not pause and takes {_time(network, network.duration[mode])} on "
            f"{_machine(network, network.machine[mode])}, "
            f"whose longest shift is {_time(network, shift[mode])}"
        )
    return f"{_place(network, misfits[0])} fits in no shift of its machines: {cause}"


def _no_room_for_a_changeover(network: Network) -> str | None:
    """With no place to wait, a job that stays on its machine starts again as soon as its trip allows."""
    # Work of zero time could come in between, and replace the changeover with two others.
    viable = viable_modes(network, lenient_on=network.machine[network.duration == 0])
    if not len(stuck := np.flatnonzero(~np.logical_or.reduceat(viable, network.first_mode[:-1]))):
        return None
    after = network.following[stuck[-1]]  # the last one is stuck by itself, and not for a later one's sake
    machine = network.machine[next(mode for mode in network.modes_of(after) if viable[mode])]
    return (
        f"{_place(network, after)} needs a changeover on {_machine(network, machine)} after the job's "
        "previous operation there, but the buffer of capacity 0 leaves the job no place to wait"
    )


def _late_job(network: Network) -> str | None:
    for job in range(network.job_count):
        ends = {-1: int(network.release[job])}
        for operation in network.operations_of(job):
            ready, ends = min(ends.values()), _earliest_ends(network, operation, ends)
            if not ends:
                work = _time(network, network.least(network.duration)[operation])
                pause = "" if network.pausable[operation] else " without a pause"
                return (
                    f"{_place(network, operation)} cannot end by {_horizon(network)}, even in an empty shop: "
                    f"the job is ready at {_time(network, ready)} at the earliest, "
                    f"and needs at least {work} of open time{pause}"
                )
    return None


def _overload(network: Network) -> str | None:
    """Operations that choose among the same machines need more time than those are open."""
    shortest = network.least(network.duration)
    for group, operations in network.operations_by_machines().items():
        work, room = shortest[operations].sum(), sum(network.calendars[m].worked[-1] for m in group)
        if work > room:
            names = " or ".join(_machine(network, machine) for machine in sorted(group))
            return (
                f"{len(operations):,} operations, such as {_place(network, operations[0])}, need at least "
                f"{_time(network, work)} on {names}, but there is only {_time(network, room)} of open time "
                f"before {_horizon(network)}"
            )
    return None


def _earliest_ends(network: Network, operation: int, previous_ends: dict[int, int]) -> dict[int, int]:
    """When an operation can end on each machine, given when the one before it can (-1: the release)."""
    ends: dict[int, int] = {}
    for mode in network.modes_of(operation):
        machine = int(network.machine[mode])
        ready = min(
            end + (origin >= 0) * int(network.trip[origin, machine]) for origin, end in previous_ends.items()
        )
        span = network.calendars[machine].fit(ready, int(network.duration[mode]), network.pausable[operation])
        if span:
            ends[machine] = min(span[1], ends.get(machine, span[1]))
    return ends


def _place(network: Network, operation: int) -> str:
    job = network.shop.jobs[network.job_of[operation]]
    index = operation - network.first_operation[network.job_of[operation]]
    name = job.operations[index].name
    return f'job "{job.name}", operation {index + 1}' + (f" ({quoted(name)})" if name else "")


def _machine(network: Network, machine: int) -> str:
    return f'"{network.shop.machines[machine].name}"'


def _time(network: Network, ticks: int) -> str:
    return f"{shown(int(ticks) * network.tick)} {network.shop.time_unit or ''}".rstrip()


def _horizon(network: Network) -> str:
    return f"the horizon of {_time(network, network.horizon)}"
