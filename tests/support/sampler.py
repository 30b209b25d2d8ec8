"""Random feasible schedules on the grid, made without any solver, and a method that offers them."""

import random

import numpy as np

from paretoshop.fronts.run import Method, Parameters
from paretoshop.instances.network.network import Solution


def random_ticks(shop, rng, *, mind_buffers=True):
    """Random order, modes, delays and blocking. None if that runs past the horizon or overfills a buffer."""
    mode, start, end, leave, rank = np.zeros((5, shop.operation_count), dtype=np.int64)
    turns = rng.sample(shop.job_of.tolist(), shop.operation_count)
    if rng.random() < 0.2:
        turns.sort()
    pending, last_on = shop.first_operation[:-1].tolist(), {}
    for position, job in enumerate(turns):
        this, pending[job] = pending[job], pending[job] + 1
        mode[this], rank[this] = rng.choice(shop.modes_of(this)), position
        machine, first = shop.machine[mode[this]], this == shop.first_operation[job]
        trip = 0 if first else shop.trip[shop.machine[mode[this - 1]], machine]
        ready = shop.release[job] if first else leave[this - 1] + trip
        ready = max(ready, _free_from(shop, machine, last_on.get(machine), this, leave))
        delay = rng.choice([0, 0, 0, 1, 2])
        span = shop.calendars[machine].fit(
            int(ready) + delay, int(shop.duration[mode[this]]), shop.pausable[this]
        )
        if span is None:
            return None
        start[this], end[this], leave[this] = *span, span[1]
        may_block = not first and shop.buffer_of[machine] >= 0 and this - 1 in last_on.values()
        if may_block and rng.random() < 0.7 and not _changes_over(shop, machine, last_on.get(machine), this):
            leave[this - 1] = max(start[this] - trip - rng.choice([0, 0, 0, 1]), leave[this - 1])
        last_on[machine] = this
    ticks = Solution(mode, start, end, leave, rank)
    return None if mind_buffers and _overflows(shop, ticks) else ticks


def _changes_over(shop, machine, previous, this):
    return previous == this - 1 and shop.changeover[machine, shop.family[previous], shop.family[this]] > 0


def _free_from(shop, machine, previous, this, leave):
    if previous is None:
        return 0
    calendar, changeover = (
        shop.calendars[machine],
        shop.changeover[machine, shop.family[previous], shop.family[this]],
    )
    if not changeover:
        return leave[previous]
    return calendar.time_of(calendar.working_time(leave[previous]) + changeover) or shop.horizon + 1


def _overflows(shop, ticks):
    machine = shop.machine[ticks.mode]
    for buffer, capacity in enumerate(shop.capacity):
        stays = [
            (ticks.leave[before] + shop.trip[machine[before], machine[after]], ticks.start[after])
            for before, after in shop.consecutive_operations()
            if shop.buffer_of[machine[after]] == buffer
        ]
        for arrival, start in stays:
            waiting = sum(a <= arrival < b for a, b in stays)
            passing = (capacity > 0) + sum(a < arrival < b for a, b in stays)
            if (waiting if start > arrival else passing) > capacity:
                return True
    return False


def _sample(run, _):
    rng = random.Random(run.seed)
    while not run.budget.spent and run.findings.counts["evaluations"] != run.evaluations:
        run.findings.count("evaluations")
        if ticks := random_ticks(run.network, rng):
            run.offer(ticks)


SAMPLER = Method("sampler", _sample, Parameters)
