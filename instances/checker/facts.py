"""A shop's numbers as float arrays."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.schedule import Floats, Ints
from paretoshop.instances.shop import Shop


class ShopFacts:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self._machine_index = {machine.name: index for index, machine in enumerate(shop.machines)}
        self._read_jobs()
        self._read_options()
        self._read_machines()
        self._clocks: tuple[float, list[Clock]] = (-1.0, [])

    def _read_jobs(self) -> None:
        jobs = self.shop.jobs
        sizes = np.array([len(job.operations) for job in jobs])
        self.last: Ints = sizes.cumsum() - 1
        self.first: Ints = self.last + 1 - sizes
        self.job_of: Ints = np.repeat(np.arange(len(jobs)), sizes)
        self.followed: Ints = np.flatnonzero(self.job_of[1:] == self.job_of[:-1])
        self.release = _floats(job.release for job in jobs)
        self.due = np.array([np.inf if job.due is None else float(job.due) for job in jobs])
        self.weight = _floats(job.weight for job in jobs)
        self.material_cost = _floats(job.material_cost for job in jobs)
        self.pausable = np.array([operation.pausable for operation in self.shop.operations()])
        self.family = [operation.family for operation in self.shop.operations()]

    def _read_options(self) -> None:
        """Options are sorted by `option_key`, which is operation × machines + machine."""
        machines, index_of = self.shop.machines, self._machine_index
        by_key = {
            number * len(machines) + index_of[option.machine]: option
            for number, operation in enumerate(self.shop.operations())
            for option in operation.options
        }
        self.option_key = np.array(sorted(by_key))
        options = [by_key[key] for key in self.option_key.tolist()]
        self.time = _floats(option.time for option in options)
        self.setup = _floats(option.setup for option in options)
        self.defect_rate = _floats(option.defect_rate for option in options)
        self.power = _floats(
            machines[index_of[option.machine]].power if option.power is None else option.power
            for option in options
        )

    def _read_machines(self) -> None:
        shop, machines, index_of = self.shop, self.shop.machines, self._machine_index
        self.idle_power = _floats(machine.idle_power for machine in machines)
        self.setup_power = _floats(machine.power_in_setup for machine in machines)
        self.cost_rate = _floats(machine.cost_rate for machine in machines)
        self.has_speeds = np.array([bool(machine.speeds) for machine in machines])
        self.has_changeovers = any(machine.changeovers for machine in machines)

        self.speeds = np.full((len(machines), max(len(m.speeds) or 1 for m in machines)), np.inf)
        self.speed_power = np.zeros_like(self.speeds)
        self.speeds[:, 0] = 1
        for index, machine in enumerate(machines):
            for level, setting in enumerate(machine.speeds):
                self.speeds[index, level], self.speed_power[index, level] = setting.speed, setting.power

        self.trip = np.zeros((len(machines), len(machines)))
        for origin, trips in (shop.transport.times if shop.transport else {}).items():
            for destination, time in trips.items():
                self.trip[index_of[origin], index_of[destination]] = time

        self.buffer_of = np.full(len(machines), -1)
        for index, buffer in enumerate(shop.buffers):
            self.buffer_of[[index_of[name] for name in buffer.machines]] = index

        alike: dict[object, list[int]] = {}
        for index, machine in enumerate(machines):
            alike.setdefault((machine.shifts, machine.downtime), []).append(index)
        self._clock_owners = [machines[members[0]] for members in alike.values()]
        self.clock_of = np.zeros(len(machines), dtype=np.int64)
        for index, members in enumerate(alike.values()):
            self.clock_of[members] = index
        self.has_clocks = shop.tariff is not None or any(machine.closes for machine in machines)

    def clocks(self, until: float) -> list[Clock]:
        """The machines' distinct clocks, as `clock_of` numbers them, and then the wall clock."""
        reach, clocks = self._clocks
        if until >= reach:
            reach = 2 * max(until, 1)
            clocks = [Clock(owner, self.shop.tariff, reach) for owner in (*self._clock_owners, None)]
            self._clocks = reach, clocks
        return clocks


def _floats(numbers: Iterable[Fraction]) -> Floats:
    return np.array([number.numerator / number.denominator for number in numbers])
