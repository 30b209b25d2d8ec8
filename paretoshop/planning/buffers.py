"""The jobs that already wait in a buffer when a replanning begins."""

from collections.abc import Mapping

import numpy as np

from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.timing import operations_of


def overfills(schedule: Schedule, waiting: Mapping[int, float]) -> bool:
    """Whether a feasible schedule lacks a place in a buffer, once the jobs that are `waiting` there count.

    Operations count along all routes.
    """
    if not waiting:
        return False
    shop, index_of = schedule.shop, {each.name: at for at, each in enumerate(schedule.shop.machines)}
    row = np.lexsort((schedule.operation_index, schedule.job_index))
    machine, start, names = schedule.machine_index[row], schedule.start[row], list(index_of)
    arrival, times = np.full(len(row), np.nan), shop.transport.times if shop.transport else {}
    for each in np.flatnonzero(schedule.operation_index[row]).tolist():
        trip = times.get(names[machine[each - 1]], {}).get(names[machine[each]], 0)
        arrival[each] = schedule.leave[row[each - 1]] + float(trip)
    if "drains" in shop.operation_fields:
        drains = [each.drains for each in schedule.on_its_routes().shop.operations()]
        arrival[np.flatnonzero(drains) + 1] = np.nan
    arrival[operations_of(schedule)[row].searchsorted(list(waiting))] = list(waiting.values())
    for buffer in shop.buffers:
        here = np.isin(machine, [index_of[name] for name in buffer.machines]) & ~np.isnan(arrival)
        comes, goes = arrival[here], start[here]
        waits = goes > comes + SLACK
        for time, stays in zip(comes.clip(min=float(shop.now)), waits, strict=True):
            # One that passes straight through needs a place that nobody holds across that instant.
            is_in = waits & (comes < time + (SLACK if stays else -SLACK)) & (goes > time + SLACK)
            if is_in.sum() + (not stays and buffer.capacity > 0) > buffer.capacity:
                return True
    return False
