"""When an operation can run with the shop to itself, at any times: a planner's need not lie on a grid."""

from collections.abc import Iterator
from functools import cache
from graphlib import TopologicalSorter
from itertools import accumulate
from math import inf
from typing import NamedTuple

from paretoshop.instances.network.network import NONE
from paretoshop.instances.plant import Transport
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import Hours, Span


class Mode(NamedTuple):
    machine: int
    speed: float
    work: float  # with the setup


class Timing:
    """Operations are numbered job by job, and the lists go by operation, except for `first` and `last`."""

    def __init__(self, shop: Shop) -> None:
        self.shop, self.operations = shop, list(shop.operations())
        self.first = [0, *accumulate(len(job.operations) for job in shop.jobs)]
        self.last = [first - 1 for first in self.first[1:]]
        self.job_of = [index for index, job in enumerate(shop.jobs) for _ in job.operations]
        self.previous = [NONE if at == self.first[job] else at - 1 for at, job in enumerate(self.job_of)]
        self.machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        shared = {machine.hours: machine for machine in shop.machines}
        hours = {key: Hours(shop, machine) for key, machine in shared.items()}
        self.hours = [hours[machine.hours] for machine in shop.machines]
        last_of = {job.name: last for job, last in zip(shop.jobs, self.last, strict=True)}
        self.parts = [[last_of[name] for name in each.after] for each in self.operations]
        self._job_ready = [float(max(job.release, shop.now)) for job in shop.jobs]
        self.release = [
            max(self._job_ready[job], float(each.release or 0))
            for job, each in zip(self.job_of, self.operations, strict=True)
        ]
        self.min_wait = [float(each.min_wait or 0) for each in self.operations]
        self._modes_on = cache(self._list_modes_on)  # the fractions are slow

    def predecessors(self, operation: int) -> list[int]:
        return [each for each in (self.previous[operation], *self.parts[operation]) if each != NONE]

    def operations_of(self, schedule: Schedule) -> list[int]:
        """Each row's operation."""
        rows = zip(schedule.job_index.tolist(), schedule.operation_index.tolist(), strict=True)
        return [self.first[job] + position for job, position in rows]

    def number(self, operation: int) -> int:
        """Within its job, counting from 1."""
        return operation - self.first[self.job_of[operation]] + 1

    def modes(self, operation: int) -> Iterator[Mode]:
        for option in self.operations[operation].options:
            yield from self._modes_on(operation, option.machine)

    def _list_modes_on(self, operation: int, name: str) -> list[Mode]:
        machine = self.machine_index.get(name, NONE)
        return [
            Mode(machine, float(speed), float(option.setup + option.time / speed))
            for option in self.operations[operation].options
            if option.machine == name
            for speed, _ in self.shop.machines[machine].powers_by_speed(option)
        ]

    def mode(self, operation: int, machine: str, speed: float) -> Mode | None:
        """That on this machine with the nearest speed, if the machine can do the operation."""
        return min(self._modes_on(operation, machine), key=lambda mode: abs(mode.speed - speed), default=None)

    def alone(self, operation: int, mode: Mode, ready: float = 0) -> Span:
        """The earliest start and end on a machine that has nothing else to do."""
        unbroken = 0 if self.operations[operation].pausable else mode.work
        return self.hours[mode.machine].fit(max(ready, self.release[operation]), mode.work, unbroken)

    def earliest_ends(self) -> list[float]:
        """For each operation, a lower bound on its end: that with the shop to itself."""
        transport, count = self.shop.transport or Transport(), len(self.operations)
        ends: dict[int, dict[str, float]] = {}  # by operation and machine
        for each in TopologicalSorter({at: self.predecessors(at) for at in range(count)}).static_order():
            ready = max((min(ends[part].values()) for part in self.parts[each]), default=0)
            origins = ends.get(
                self.previous[each], {transport.station or "": self._job_ready[self.job_of[each]]}
            )
            ends[each] = {}
            for mode in self.modes(each):
                name = self.shop.machines[mode.machine].name
                arrival = min(
                    end + max(float(transport.times.get(origin, {}).get(name, 0)), self.min_wait[each])
                    for origin, end in origins.items()
                )
                ends[each][name] = min(
                    self.alone(each, mode, max(ready, arrival))[1], ends[each].get(name, inf)
                )
        return [min(ends[each].values()) for each in range(count)]
