"""The objectives as linear expressions. None is below its true value, and each can be brought down to it."""

from functools import cached_property

import numpy as np

from paretoshop.exact.milp.balance import workload_balance
from paretoshop.exact.milp.program import Linear, extent, terms_of, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.instances.schedule import Ints


class Objectives:
    """One property for each objective, which adds its variables when it is first read."""

    def __init__(self, routing: Routing, limits: dict[str, int]) -> None:
        self.routing, self.limits = routing, limits
        self.program, self.network, self.windows = routing.program, routing.network, routing.windows
        self.last: list[int] = self.network.last_operation.tolist()

    @cached_property
    def makespan(self) -> Linear:
        windows = self.windows
        makespan = self._time("last_end", max(map(self._soonest_end, self.last)), max(windows.latest))
        for operation in self.last:
            self.program.require(makespan >= self.routing.end[operation])
        for work in self.routing.work:
            for head in {windows.earliest[operation] for operation in work}:
                later = [operation for operation in work if windows.earliest[operation] >= head]
                tail = min(windows.tail[operation] for operation in later)
                self.program.require(makespan >= head + total(work[o] for o in later) + tail)
        return makespan

    @cached_property
    def total_workload(self) -> Linear:
        return total(self.routing.duration)

    @cached_property
    def max_workload(self) -> Linear:
        most = max(extent(terms_of(load))[1] for load in self.routing.load)
        heaviest = self.program.number("heaviest_load", max(self.windows.shortest), most, whole=True)
        for load in self.routing.load:
            self.program.require(heaviest >= load)
        return heaviest

    @cached_property
    def workload_balance(self) -> Linear:
        return workload_balance(self.routing, self.limits.get("workload_balance"))

    @cached_property
    def weighted_tardiness(self) -> Linear:
        terms = []
        for job, operation, due in self._jobs_at_risk():
            lateness = self.routing.end[operation] - due
            if self._soonest_end(operation) < due:
                tardiness = self._time(f"tardiness_j{job + 1}", 0, self.windows.latest[operation] - due)
                self.program.require(tardiness >= lateness)
                lateness = tardiness
            terms.append(int(self.network.weight[job]) * lateness)
        return total(terms)

    @cached_property
    def tardy_jobs(self) -> Linear:
        terms, hint = [], self.routing.hint
        for job, operation, due in self._jobs_at_risk():
            if self._soonest_end(operation) > due:
                terms.append(1)
                continue
            late = self.program.binary(f"late_j{job + 1}", hint and hint.end[operation] > due)
            room = self.windows.latest[operation] - due
            self.program.require(self.routing.end[operation] <= due + room * late)
            terms.append(late)
        return total(terms)

    @cached_property
    def flow_time(self) -> Linear:
        return total(self.routing.end[operation] for operation in self.last) - int(self.network.release.sum())

    @cached_property
    def cost(self) -> Linear:
        return int(self.network.material_cost.sum()) + self._summed(self.network.cost)

    @cached_property
    def quality_loss(self) -> Linear:
        network, routing = self.network, self.routing
        own_cost = network.material_cost[network.job_of[network.operation_of]] + network.cost
        terms = [self._summed(network.defect_rate * own_cost)]
        for operation, job in enumerate(network.job_of.tolist()):
            rates = routing.grouped(operation, network.defect_rate)
            for earlier in range(network.first_operation[job], operation):
                costs, name = routing.grouped(earlier, network.cost), routing.names[earlier]
                loss = {(cost, rate): cost * rate for cost in costs for rate in rates}
                terms.append(routing.product(f"loss_{name}_{routing.names[operation]}", costs, rates, loss))
        return total(terms)

    @cached_property
    def idle_energy(self) -> Linear:
        powers = self.network.idle_power.tolist()
        return total(power * self._idle_time(machine) for machine, power in enumerate(powers) if power)

    @cached_property
    def energy(self) -> Linear:
        """Setup and processing, idle, transport and auxiliary energy."""
        network = self.network
        transport = network.transport_power * total(self.routing.trip.values())
        auxiliary = network.auxiliary_power * self.makespan if network.auxiliary_power else 0
        return self._summed(network.energy) + self.idle_energy + transport + auxiliary

    def _idle_time(self, machine: int) -> Linear:
        routing, windows, window = self.routing, self.windows, self.network.shop.idle_window
        work, load, name = routing.work[machine], routing.load[machine], f"m{machine + 1}"
        if window == "makespan":
            return self.makespan - load
        if not work:
            return 0
        close = max(windows.latest[operation] for operation in work)
        idle, switched_on = self._time(f"idle_{name}", 0, close), 0
        if window == "first_to_last":
            switched_on = self._time(f"on_{name}", 0, close)
        switched_off = switched_on + load + idle
        for operation in work:
            here, earliest = routing.on[operation][machine], windows.earliest[operation]
            self.program.require(
                switched_off >= routing.end[operation] - windows.latest[operation] * (1 - here)
            )
            later = total(time for other, time in work.items() if windows.earliest[other] >= earliest)
            self.program.require(switched_off >= earliest * here + later)
            if window == "first_to_last":
                self.program.require(
                    switched_on <= routing.start[operation] + (close - earliest) * (1 - here)
                )
        return idle

    def _jobs_at_risk(self) -> list[tuple[int, int, int]]:
        """The job, its last operation and its due date, for each job that can be late."""
        jobs = np.flatnonzero(self.network.has_due).tolist()
        dues = [(job, self.last[job], int(self.network.due[job])) for job in jobs]
        return [(job, operation, due) for job, operation, due in dues if due < self.windows.latest[operation]]

    def _soonest_end(self, operation: int) -> int:
        return self.windows.earliest[operation] + self.windows.shortest[operation]

    def _summed(self, per_mode: Ints) -> Linear:
        return total(
            self.routing.chosen(operation, per_mode) for operation in range(self.network.operation_count)
        )

    def _time(self, name: str, low: int, high: int) -> Linear:
        return self.program.number(name, low, high, whole=self.routing.whole_times)
