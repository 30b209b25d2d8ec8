"""The objectives of a schedule on the grid, as the integers that the solvers compare."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Ints


def measure(network: Network, schedule: Solution, objectives: Sequence[str]) -> Ints:
    meter = _Meter(network, schedule)
    return np.array([getattr(meter, name)() for name in objectives], dtype=np.int64)


def machine_sequences(network: Network, schedule: Solution) -> list[Ints]:
    """Each machine's operations, in order."""
    machine = network.machine[schedule.mode]
    order = np.lexsort((schedule.rank, schedule.leave, schedule.start, machine))
    return np.split(order, np.bincount(machine, minlength=network.machine_count).cumsum()[:-1])


class _Meter:
    """One method for each objective."""

    def __init__(self, network: Network, schedule: Solution) -> None:
        self.network, self.schedule = network, schedule
        self.machine = network.machine[schedule.mode]
        self.completion = schedule.end[network.last_operation]

    @cached_property
    def loads(self) -> Ints:
        loads = np.zeros(self.network.machine_count, dtype=np.int64)
        np.add.at(loads, self.machine, self.network.duration[self.schedule.mode])
        return loads

    @cached_property
    def lateness(self) -> Ints:
        return np.where(self.network.has_due, np.maximum(self.completion - self.network.due, 0), 0)

    def makespan(self) -> int:
        return int(self.completion.max())

    def total_workload(self) -> int:
        return int(self.loads.sum())

    def max_workload(self) -> int:
        return int(self.loads.max())

    def workload_balance(self) -> int:
        return len(self.loads) * int(self.loads @ self.loads) - self.total_workload() ** 2

    def weighted_tardiness(self) -> int:
        return int(self.network.weight @ self.lateness)

    def tardy_jobs(self) -> int:
        return int(np.count_nonzero(self.lateness))

    def flow_time(self) -> int:
        return int((self.completion - self.network.release).sum())

    def cost(self) -> int:
        return int(self.network.material_cost.sum() + self.network.cost[self.schedule.mode].sum())

    def quality_loss(self) -> int:
        network, mode = self.network, self.schedule.mode
        spent = np.concatenate([[0], network.cost[mode].cumsum()])
        job_cost = spent[1:] + (network.material_cost - spent[network.first_operation[:-1]])[network.job_of]
        return int(network.defect_rate[mode] @ job_cost)

    def idle_energy(self) -> int:
        return sum(
            self._machine_draws(machine, _unpriced)[0] for machine in range(self.network.machine_count)
        )

    def energy(self) -> int:
        drawn = sum(
            sum(self._machine_draws(machine, _unpriced)) for machine in range(self.network.machine_count)
        )
        return drawn + self._shop_draws(_unpriced)

    def energy_cost(self) -> int:
        prices = self.network.prices
        drawn = sum(
            sum(self._machine_draws(machine, prices.in_open_time(calendar).total))
            for machine, calendar in enumerate(self.network.calendars)
        )
        return drawn + self._shop_draws(prices.total)

    @cached_property
    def _sequences(self) -> list[Ints]:
        return machine_sequences(self.network, self.schedule)

    def _machine_draws(self, machine: int, total: Callable[[Ints], Ints]) -> tuple[int, int]:
        """What a machine draws idle and at work, with spans of open time measured by `total`."""
        network, sequence = self.network, self._sequences[machine]
        calendar, window = network.calendars[machine], network.shop.idle_window
        mode, family, begun = (
            self.schedule.mode[sequence],
            network.family[sequence],
            self.schedule.start[sequence],
        )
        if not calendar.always_open:
            begun = np.array([calendar.reading(start) for start in begun.tolist()], dtype=np.int64)
        changeover = np.zeros_like(begun)
        changeover[1:] = network.changeover[machine, family[:-1], family[1:]]
        done = begun + network.duration[mode]
        prepared, set_up, finished = total(np.array([begun - changeover, begun + network.setup[mode], done]))

        first = begun[0] if len(sequence) and window == "first_to_last" else 0
        last = calendar.reading(self.makespan()) if window == "makespan" else done.max(initial=0)
        idle = np.diff(total(np.array([first, last])))[0] - (finished - prepared).sum()
        at_work = network.setup_power[machine] * (set_up - prepared).sum() + network.power[mode] @ (
            finished - set_up
        )
        return int(network.idle_power[machine] * idle), int(at_work)

    def _shop_draws(self, total: Callable[[Ints], Ints]) -> int:
        network, followed = self.network, self.network.followed
        leave = self.schedule.leave[followed]
        trips = total(leave + network.trip[self.machine[followed], self.machine[followed + 1]]) - total(leave)
        return network.transport_power * int(trips.sum()) + network.auxiliary_power * int(
            total(self.completion.max())
        )


def _unpriced(times: Ints) -> Ints:
    return times
