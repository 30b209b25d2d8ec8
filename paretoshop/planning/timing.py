"""When an operation can run with the shop to itself, at any times: a planner's need not lie on a grid."""

from collections.abc import Iterator
from functools import cache
from graphlib import TopologicalSorter
from itertools import accumulate
from math import inf
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.network import NONE
from paretoshop.instances.plant import Transport
from paretoshop.instances.schedule import Ints, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import Hours, Span


class Mode(NamedTuple):
    machine: int
    speed: float
    work: float  # with the setup
    setup: float
    option: int  # its position, from 1


def operations_of(schedule: Schedule) -> Ints:
    """Each row's place among the shop's operations on all routes."""
    shop = schedule.shop
    first = np.cumsum([0, *(len(job.operations) for job in shop.routed_jobs)])
    if shop.has_routes:
        routes = [(job.name, name) for job in shop.jobs for name in job.route_names]
        first_of = dict(zip(routes, first.tolist(), strict=False))
        first = np.array([first_of[job.name, schedule.routes.get(job.name)] for job in shop.jobs])
    return np.asarray(first[schedule.job_index] + schedule.operation_index)


class Timing:
    """Each route counts as a job, and operations are numbered job by job.

    The lists go by operation, except for `first` and `last`. `lasts` has those of each order's routes.
    """

    def __init__(self, shop: Shop) -> None:
        self.shop, self.operations = shop, list(shop.operations())
        self.jobs = jobs = shop.routed_jobs
        self.first = [0, *accumulate(len(job.operations) for job in jobs)]
        self.last = [first - 1 for first in self.first[1:]]
        self.job_of = [index for index, job in enumerate(jobs) for _ in job.operations]
        self.previous = [NONE if at == self.first[job] else at - 1 for at, job in enumerate(self.job_of)]
        self.machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        shared = {machine.hours: machine for machine in shop.machines}
        hours = {key: Hours(shop, machine) for key, machine in shared.items()}
        self.hours = [hours[machine.hours] for machine in shop.machines]
        self.lasts: dict[str, list[int]] = {job.name: [] for job in shop.jobs}
        for job, last in zip(jobs, self.last, strict=True):
            self.lasts[job.name].append(last)
        self._job_ready = [float(max(job.release, shop.now)) for job in jobs]
        self.release = [
            max(self._job_ready[job], float(each.release or 0))
            for job, each in zip(self.job_of, self.operations, strict=True)
        ]
        self.min_wait = [float(each.min_wait or 0) for each in self.operations]
        self._modes_on = cache(self._list_modes_on)  # the fractions are slow

    def operations_of(self, schedule: Schedule) -> list[int]:
        """Each row's operation."""
        return list(operations_of(schedule).tolist())

    def modes(self, operation: int) -> Iterator[Mode]:
        for machine in dict.fromkeys(option.machine for option in self.operations[operation].options):
            yield from self._modes_on(operation, machine)

    def _list_modes_on(self, operation: int, name: str) -> list[Mode]:
        machine = self.machine_index.get(name, NONE)
        return [
            Mode(machine, float(speed), float(option.setup + option.time / speed), float(option.setup), at)
            for at, option in enumerate(self.operations[operation].options, 1)
            if option.machine == name
            for speed, _ in self.shop.machines[machine].powers_by_speed(option)
        ]

    def mode(self, operation: int, machine: str, speed: float, option: int | None = None) -> Mode | None:
        """That on this machine with the nearest speed, if the machine can do the operation."""
        modes = self._modes_on(operation, machine)
        return min(modes, key=lambda mode: (mode.option != option, abs(mode.speed - speed)), default=None)

    def alone(self, operation: int, mode: Mode, ready: float = 0) -> Span:
        """The earliest start and end on a machine that has nothing else to do."""
        unbroken = 0 if self.operations[operation].pausable else mode.work
        return self.hours[mode.machine].fit(max(ready, self.release[operation]), mode.work, unbroken)

    def earliest_spans(self) -> list[Span]:
        """For each operation, lower bounds on its start and its end: those with the shop to itself."""
        transport, found = self.shop.transport or Transport(), [(inf, inf)] * len(self.operations)
        graph = {
            at: [*(last for part in each.after for last in self.lasts[part]), *{self.previous[at]} - {NONE}]
            for at, each in enumerate(self.operations)
        }
        # By operation and machine: when the next step's first sublot can be done, and when all can.
        done: dict[int, dict[str, Span]] = {}
        for each in TopologicalSorter(graph).static_order():
            operation, released = self.operations[each], self._job_ready[self.job_of[each]]
            parts = (min(found[last][1] for last in self.lasts[part]) for part in operation.after)
            ready, done[each] = max(parts, default=0), {}
            origins = done.get(self.previous[each], {transport.station or "": (released, released)})
            passed_on = self.operations[(each + 1) % len(self.operations)].sublot
            for mode in self.modes(each):
                name, hours = self.shop.machines[mode.machine].name, self.hours[mode.machine]
                first = last = inf
                for origin, (sent, ended) in origins.items():
                    lag = max(float(transport.times.get(origin, {}).get(name, 0)), self.min_wait[each])
                    first, last = min(first, sent + lag), min(last, ended + lag)
                start, end = self.alone(each, mode, max(ready, first))
                if operation.sublot and end < inf:
                    end = max(end, hours.after(last, float(operation.sublot) * (mode.work - mode.setup)))
                sent = end
                if passed_on and end < inf:
                    sent = hours.after(start, mode.setup + float(passed_on) * (mode.work - mode.setup))
                best = done[each].get(name, (inf, inf))
                done[each][name] = min(sent, best[0]), min(end, best[1])
                found[each] = min(start, found[each][0]), min(end, found[each][1])
        return found
