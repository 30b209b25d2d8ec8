"""The objectives of a schedule on the grid, as the integers that the solvers compare."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from paretoshop.instances.grid.tick_shop import TickSchedule, TickShop
from paretoshop.instances.schedule import Ints


def measure(shop: TickShop, schedule: TickSchedule, objectives: Sequence[str]) -> Ints:
    meter = _Meter(shop, schedule)
    return np.array([getattr(meter, name)() for name in objectives], dtype=np.int64)


def machine_sequences(shop: TickShop, schedule: TickSchedule) -> list[Ints]:
    """Each machine's operations, in order."""
    machine = shop.machine[schedule.mode]
    order = np.lexsort((schedule.rank, schedule.leave, schedule.start, machine))
    return np.split(order, np.bincount(machine, minlength=shop.machine_count).cumsum()[:-1])


class _Meter:
    """One method for each objective."""

    def __init__(self, shop: TickShop, schedule: TickSchedule) -> None:
        self.shop, self.schedule = shop, schedule
        self.machine = shop.machine[schedule.mode]
        self.completion = schedule.end[shop.last_operation]

    @cached_property
    def loads(self) -> Ints:
        loads = np.zeros(self.shop.machine_count, dtype=np.int64)
        np.add.at(loads, self.machine, self.shop.duration[self.schedule.mode])
        return loads

    @cached_property
    def lateness(self) -> Ints:
        return np.where(self.shop.has_due, np.maximum(self.completion - self.shop.due, 0), 0)

    def makespan(self) -> int:
        return int(self.completion.max())

    def total_workload(self) -> int:
        return int(self.loads.sum())

    def max_workload(self) -> int:
        return int(self.loads.max())

    def workload_balance(self) -> int:
        return len(self.loads) * int(self.loads @ self.loads) - self.total_workload() ** 2

    def weighted_tardiness(self) -> int:
        return int(self.shop.weight @ self.lateness)

    def tardy_jobs(self) -> int:
        return int(np.count_nonzero(self.lateness))

    def flow_time(self) -> int:
        return int((self.completion - self.shop.release).sum())

    def cost(self) -> int:
        return int(self.shop.material_cost.sum() + self.shop.cost[self.schedule.mode].sum())

    def quality_loss(self) -> int:
        shop, mode = self.shop, self.schedule.mode
        spent = np.concatenate([[0], shop.cost[mode].cumsum()])
        job_cost = spent[1:] + (shop.material_cost - spent[shop.first_operation[:-1]])[shop.job_of]
        return int(shop.defect_rate[mode] @ job_cost)

    def idle_energy(self) -> int:
        return sum(self._machine_draws(machine, _unpriced)[0] for machine in range(self.shop.machine_count))

    def energy(self) -> int:
        drawn = sum(
            sum(self._machine_draws(machine, _unpriced)) for machine in range(self.shop.machine_count)
        )
        return drawn + self._shop_draws(_unpriced)

    def energy_cost(self) -> int:
        prices = self.shop.prices
        drawn = sum(
            sum(self._machine_draws(machine, prices.in_open_time(calendar).total))
            for machine, calendar in enumerate(self.shop.calendars)
        )
        return drawn + self._shop_draws(prices.total)

    @cached_property
    def _sequences(self) -> list[Ints]:
        return machine_sequences(self.shop, self.schedule)

    def _machine_draws(self, machine: int, total: Callable[[Ints], Ints]) -> tuple[int, int]:
        """What a machine draws idle and at work, with spans of open time measured by `total`."""
        shop, sequence = self.shop, self._sequences[machine]
        calendar, window = shop.calendars[machine], shop.shop.idle_window
        mode, family, begun = (
            self.schedule.mode[sequence],
            shop.family[sequence],
            self.schedule.start[sequence],
        )
        if not calendar.always_open:
            begun = np.array([calendar.reading(start) for start in begun.tolist()], dtype=np.int64)
        changeover = np.zeros_like(begun)
        changeover[1:] = shop.changeover[machine, family[:-1], family[1:]]
        done = begun + shop.duration[mode]
        prepared, set_up, finished = total(np.array([begun - changeover, begun + shop.setup[mode], done]))

        first = begun[0] if len(sequence) and window == "first_to_last" else 0
        last = calendar.reading(self.makespan()) if window == "makespan" else done.max(initial=0)
        idle = np.diff(total(np.array([first, last])))[0] - (finished - prepared).sum()
        at_work = shop.setup_power[machine] * (set_up - prepared).sum() + shop.power[mode] @ (
            finished - set_up
        )
        return int(shop.idle_power[machine] * idle), int(at_work)

    def _shop_draws(self, total: Callable[[Ints], Ints]) -> int:
        shop, followed = self.shop, self.shop.followed
        leave = self.schedule.leave[followed]
        trips = total(leave + shop.trip[self.machine[followed], self.machine[followed + 1]]) - total(leave)
        return shop.transport_power * int(trips.sum()) + shop.auxiliary_power * int(
            total(self.completion.max())
        )


def _unpriced(times: Ints) -> Ints:
    return times
