"""The idle time that machines have between their first start and their last end, in any schedule.

A machine's idle window has a least length, and only so much work can fill it.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from paretoshop.exact.bounds.heads_tails import HeadsAndTails, Stage
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER, NO_BUFFER, NONE, Network
from paretoshop.instances.schedule import Ints

# Machines that close or switch off count as drawing nothing, and a trip holds any number of jobs.
IDLE_WINDOWS = Support(
    "the least idle windows",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
    invalid="loads",
)
_MOST_STEPS = 4  # along a line; a longer one holds so many jobs that it hardly binds
Amount = tuple[Ints, int]  # some machines, and the least that they have together


def least_idle_energy(bounds: HeadsAndTails, stages: list[Stage]) -> int:
    """From the times of these stages' operations, and from the buffers that follow them."""
    network = bounds.network
    rate = network.idle_power * (network.off_gap == NEVER) * [each.always_open for each in network.calendars]
    if not (rate.any() and IDLE_WINDOWS.covers(network.features)):
        return 0
    filled = network.duration + network.changeover.max(axis=(1, 2))[network.machine]
    modes, energies = network.modes_by_machine(), []
    for stage in stages:
        for machines, length in (*_by_times(bounds, stage), *_by_buffers(bounds, stage)):
            if length <= (bounds.shortest[stage.operations].sum() if machines is stage.machines else 0):
                continue  # without a pass over the modes
            listed = np.concatenate([modes[machine] for machine in machines])
            operations, place = np.unique(network.operation_of[listed], return_inverse=True)
            most = np.zeros_like(operations)
            np.maximum.at(most, place, filled[listed])
            energies.append((machines, int(rate[machines].min()) * max(length - int(most.sum()), 0)))
    return sum_apart(energies)


def sum_apart(amounts: Iterable[Amount]) -> int:
    """The sum of the largest amounts, of which no two share a machine."""
    counted, total = set[int](), 0
    for machines, amount in sorted(amounts, key=lambda each: -each[1]):
        if counted.isdisjoint(machines.tolist()):
            counted.update(machines.tolist())
            total += amount
    return total


def _by_times(bounds: HeadsAndTails, stage: Stage) -> Iterator[Amount]:
    """A single machine is on from the earliest deadline to the last release, and between a job's visits."""
    network, (machines, operations) = bounds.network, stage
    if len(machines) == 1:
        jobs, tail, shortest = (
            network.job_of[operations],
            bounds.tail[operations],
            bounds.shortest[operations],
        )
        deadline = network.latest_end[network.last_operation[jobs]]
        latest_start = np.minimum(network.latest_start[operations], deadline - tail - shortest)
        yield machines, int(bounds.earliest_end[operations].max() - latest_start.min())
        after_last_visit = np.full(network.job_count, NEVER)
        np.minimum.at(after_last_visit, jobs, tail)
        yield machines, int((shortest + tail - after_last_visit[jobs]).max())


def _by_buffers(bounds: HeadsAndTails, stage: Stage) -> Iterator[Amount]:
    """While one end of a line with buffers is off, the other can only work on the jobs that the line holds.

    An end is off once for each of its machines, apart from the time in which the other has nothing to do.
    """
    network, (first, begun) = bounds.network, stage
    line, last, reached = first, first, begun
    if not network.has_buffers:
        return
    for _ in range(_MOST_STEPS):
        goes_on = network.following[reached] != NONE
        begun, reached = begun[goes_on], network.following[reached[goes_on]]
        source, last = last, _machines_of(network, reached)
        has_limits = len(last) and (network.buffer_of[last] != NO_BUFFER).all()
        if not has_limits or np.isin(last, line).any() or network.trip[np.ix_(source, last)].any():
            return
        line = np.r_[line, last]
        held = len(line) + int(network.capacity[np.unique(network.buffer_of[line[len(first) :]])].sum())
        yield last, _while_on(bounds, begun, len(first), len(last) * (held - len(last)))
        yield first, _while_on(bounds, reached, len(last), len(first) * held)


def _machines_of(network: Network, operations: Ints) -> Ints:
    first = network.first_mode[operations]
    counts = network.first_mode[operations + 1] - first
    modes = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    return np.unique(network.machine[modes])


def _while_on(bounds: HeadsAndTails, operations: Ints, machines: int, spared: int) -> int:
    """The least time for this work on so many machines, apart from that of the `spared` longest jobs."""
    work = np.zeros(bounds.network.job_count, np.int64)
    np.add.at(work, bounds.network.job_of[operations], bounds.shortest[operations])
    return -(-int(np.sort(work)[::-1][spared:].sum()) // machines)
