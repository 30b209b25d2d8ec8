"""The reference evaluator: a solution's objectives, as the integers that the solvers compare."""

from collections.abc import Sequence
from functools import cached_property
from typing import assert_never

import numpy as np

from paretoshop.instances.network.calendars import Prices
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import (
    Changeovers,
    Energy,
    ModeSum,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
)
from paretoshop.instances.schedule import Ints


def measure(network: Network, solution: Solution, objectives: Sequence[str]) -> Ints:
    value = _Evaluator(network, solution).value
    sums = [sum(factor * value(term) for factor, term in network.terms[name]) for name in objectives]
    return np.array(sums, dtype=np.int64)


def machine_sequences(network: Network, schedule: Solution) -> list[Ints]:
    """Each machine's operations, in order."""
    machine = network.machine[schedule.mode]
    order = np.lexsort((schedule.rank, schedule.leave, schedule.start, machine))
    return np.split(order, np.bincount(machine, minlength=network.machine_count).cumsum()[:-1])


class _Evaluator:
    def __init__(self, network: Network, solution: Solution) -> None:
        self.network, self.solution = network, solution
        self.machine = network.machine[solution.mode]

    def value(self, term: Term) -> int:
        network, mode = self.network, self.solution.mode
        match term:
            case ModeSum():
                return network.constant(term) + int(network.mode_costs(term)[mode].sum())
            case Workloads():
                loads = np.zeros(network.machine_count, dtype=np.int64)
                np.add.at(loads, self.machine, network.duration[mode])
                if term.join == "max":
                    return int(loads.max())
                return len(loads) * int(loads @ loads) - int(loads.sum()) ** 2
            case QualityLoss():
                spent = np.concatenate([[0], network.cost[mode].cumsum()])
                before_job = spent[network.first_operation[:-1]] - network.material_cost
                return int(network.defect_rate[mode] @ (spent[1:] - before_job[network.job_of]))
            case TimeCost():
                costs = network.time_costs(term)
                each = costs.at(self.solution.end[costs.operation])
                return int(each.sum() if term.join == "sum" else each.max(initial=0))
            case Changeovers():
                return int(self._changeovers.sum())
            case Energy():
                curve = network.curve(term)
                draws = [self._machine_draws(machine, curve) for machine in range(network.machine_count)]
                idle, at_work = map(sum, zip(*draws, strict=True))
                return int(idle if term.idle_only else idle + at_work + self._shop_draws(curve))
        assert_never(term)

    @cached_property
    def _sequences(self) -> list[Ints]:
        return machine_sequences(self.network, self.solution)

    @cached_property
    def _changeovers(self) -> Ints:
        """The changeover before each operation."""
        times = np.zeros_like(self.machine)
        for machine, sequence in enumerate(self._sequences):
            family = self.network.family[sequence]
            times[sequence[1:]] = self.network.changeover[machine, family[:-1], family[1:]]
        return times

    def _machine_draws(self, machine: int, curve: Prices) -> tuple[int, int]:
        """What a machine draws idle and at work. All times here are its working time."""
        network, sequence = self.network, self._sequences[machine]
        calendar, window = network.calendars[machine], network.shop.idle_window
        mode, begun = self.solution.mode[sequence], self.solution.start[sequence]
        if not calendar.always_open:
            begun = np.array([calendar.working_time(start) for start in begun.tolist()], dtype=np.int64)
            curve = curve.in_open_time(calendar)
        done = begun + network.duration[mode]
        marks = [begun - self._changeovers[sequence], begun + network.setup[mode], done]
        prepared, set_up, finished = curve.total(np.array(marks))

        first = begun[0] if len(sequence) and window == "first_to_last" else 0
        last = calendar.working_time(self.solution.end.max()) if window == "makespan" else done.max(initial=0)
        idle = np.diff(curve.total(np.array([first, last])))[0] - (finished - prepared).sum()
        preparing = network.setup_power[machine] * (set_up - prepared).sum()
        return int(network.idle_power[machine] * idle), int(
            preparing + network.power[mode] @ (finished - set_up)
        )

    def _shop_draws(self, curve: Prices) -> int:
        network, before = self.network, self.network.followed
        leave = self.solution.leave[before]
        arrival = leave + network.trip[self.machine[before], self.machine[network.following[before]]]
        moving = int((curve.total(arrival) - curve.total(leave)).sum())
        return network.transport_power * moving + network.auxiliary_power * int(
            curve.total(self.solution.end.max())
        )
