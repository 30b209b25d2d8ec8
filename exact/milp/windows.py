"""When each operation can run within a question's limits. These windows set every big-M."""

from typing import NamedTuple

import numpy as np

from paretoshop.instances.grid.tick_shop import TickShop


class Windows(NamedTuple):
    """Lists over the operations, in ticks."""

    earliest: list[int]  # start
    shortest: list[int]  # duration
    tail: list[int]  # the least time from leaving the machine to the end of the job
    latest: list[int]  # leave
    empty: bool  # some job cannot end in time, and its windows were widened to fit it


def time_windows(shop: TickShop, limits: dict[str, int]) -> Windows:
    shortest = shop.least(shop.duration)
    step = shortest.copy()
    for before, after in shop.consecutive_operations():
        step[before] += shop.trip[
            np.ix_(shop.machine[shop.modes_of(before)], shop.machine[shop.modes_of(after)])
        ].min()
    passed = step.cumsum() - step
    earliest = passed + (shop.release - passed[shop.first_operation[:-1]])[shop.job_of]
    soonest_end = (earliest + shortest)[shop.last_operation]
    tail = soonest_end[shop.job_of] - earliest - shortest
    deadline = np.array(_deadlines(shop, limits, soonest_end.tolist()))
    latest = np.maximum(deadline, soonest_end)[shop.job_of] - tail
    empty = bool((deadline < soonest_end).any())
    return Windows(earliest.tolist(), shortest.tolist(), tail.tolist(), latest.tolist(), empty)


def _deadlines(shop: TickShop, limits: dict[str, int], soonest_end: list[int]) -> list[int]:
    """How late each job can end if all the others end as soon as they can."""
    common = min(shop.horizon, limits.get("makespan", shop.horizon))
    if "energy" in limits and shop.auxiliary_power:
        spare = limits["energy"] - int(shop.least(shop.energy).sum())
        common = min(common, spare // shop.auxiliary_power)
    deadlines = [common] * shop.job_count
    if "flow_time" in limits:
        spare = limits["flow_time"] - sum(soonest_end) + int(shop.release.sum())
        deadlines = [min(common, end + spare) for end in soonest_end]
    dues = [(job, int(shop.due[job]), int(shop.weight[job])) for job in np.flatnonzero(shop.has_due).tolist()]
    least_tardiness = sum(weight * max(soonest_end[job] - due, 0) for job, due, weight in dues)
    surely_late = sum(soonest_end[job] > due for job, due, _ in dues)
    for job, due, weight in dues:
        if "weighted_tardiness" in limits and weight:
            spare = limits["weighted_tardiness"] - least_tardiness
            deadlines[job] = min(deadlines[job], max(due, soonest_end[job]) + spare // weight)
        if limits.get("tardy_jobs") == surely_late and soonest_end[job] <= due:
            deadlines[job] = min(deadlines[job], due)
    return [max(deadline, -1) for deadline in deadlines]
