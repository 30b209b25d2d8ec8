"""When each operation can run within a question's limits. These windows set every big-M."""

from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.network import Network


class Windows(NamedTuple):
    """Lists over the operations, in ticks."""

    earliest: list[int]  # start
    shortest: list[int]  # duration
    tail: list[int]  # the least time from leaving the machine to the end of the job
    latest: list[int]  # leave
    empty: bool  # some job cannot end in time, and its windows were widened to fit it


def time_windows(network: Network, limits: dict[str, int]) -> Windows:
    shortest = network.least(network.duration)
    step = shortest.copy()
    for before, after in network.consecutive_operations():
        step[before] += network.trip[
            np.ix_(network.machine[network.modes_of(before)], network.machine[network.modes_of(after)])
        ].min()
    passed = step.cumsum() - step
    earliest = passed + (network.release - passed[network.first_operation[:-1]])[network.job_of]
    soonest_end = (earliest + shortest)[network.last_operation]
    tail = soonest_end[network.job_of] - earliest - shortest
    deadline = np.array(_deadlines(network, limits, soonest_end.tolist()))
    latest = np.maximum(deadline, soonest_end)[network.job_of] - tail
    empty = bool((deadline < soonest_end).any())
    return Windows(earliest.tolist(), shortest.tolist(), tail.tolist(), latest.tolist(), empty)


def _deadlines(network: Network, limits: dict[str, int], soonest_end: list[int]) -> list[int]:
    """How late each job can end if all the others end as soon as they can."""
    common = min(network.horizon, limits.get("makespan", network.horizon))
    if "energy" in limits and network.auxiliary_power:
        spare = limits["energy"] - int(network.least(network.energy).sum())
        common = min(common, spare // network.auxiliary_power)
    deadlines = [common] * network.job_count
    if "flow_time" in limits:
        spare = limits["flow_time"] - sum(soonest_end) + int(network.release.sum())
        deadlines = [min(common, end + spare) for end in soonest_end]
    dues = [
        (job, int(network.due[job]), int(network.weight[job]))
        for job in np.flatnonzero(network.has_due).tolist()
    ]
    least_tardiness = sum(weight * max(soonest_end[job] - due, 0) for job, due, weight in dues)
    surely_late = sum(soonest_end[job] > due for job, due, _ in dues)
    for job, due, weight in dues:
        if "weighted_tardiness" in limits and weight:
            spare = limits["weighted_tardiness"] - least_tardiness
            deadlines[job] = min(deadlines[job], max(due, soonest_end[job]) + spare // weight)
        if limits.get("tardy_jobs") == surely_late and soonest_end[job] <= due:
            deadlines[job] = min(deadlines[job], due)
    return [max(deadline, -1) for deadline in deadlines]
