"""Instant lower bounds on every objective, for shops of any size."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from paretoshop.exact.bounds.heads_tails import HeadsAndTails, Stage
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Flags, Ints

_MOST_STAGES = 200


def floors(network: Network, objectives: Sequence[str]) -> Ints:
    """No schedule is below these values."""
    known = LowerBounds(HeadsAndTails(network))
    return np.array([known.of(name) for name in objectives], dtype=np.int64)


class LowerBounds:
    def __init__(self, estimates: HeadsAndTails) -> None:
        self.estimates, self.network = estimates, estimates.network
        self.completion = estimates.earliest_end[self.network.last_operation]

    def of(self, objective: str) -> int:
        network = self.network
        match objective:
            case "makespan":
                return self.makespan
            case "max_workload":
                return max(int(self.estimates.shortest.max()), *map(self._mean_load, self._stages))
            case "flow_time":
                return int(
                    self._ranked_completions(np.ones_like(network.has_due)).sum() - network.release.sum()
                )
            case "weighted_tardiness":
                return self._weighted_tardiness()
            case "tardy_jobs":
                return int((network.has_due & (self.completion > network.due)).sum())
        least = [
            part.constant + int(network.least(part.per_mode).sum()) + part.per_makespan * self.makespan
            for part in self.estimates.linear(objective)
        ]
        return max(least) if objective == "energy_cost" else max([0, *least])

    @cached_property
    def makespan(self) -> int:
        return max(int(self.completion.max()), *map(self._stage_end, self._stages))

    @cached_property
    def _stages(self) -> list[Stage]:
        """The whole shop, and the busiest groups of machines."""
        whole = Stage(np.unique(self.network.machine), np.arange(self.network.operation_count))
        return [whole, *sorted(self.estimates.stages, key=self._mean_load, reverse=True)[:_MOST_STAGES]]

    @cached_property
    def _head(self) -> Ints:
        return self.network.least(self.estimates.head)

    def _mean_load(self, stage: Stage) -> int:
        return -(-int(self.estimates.shortest[stage.operations].sum()) // len(stage.machines))

    def _stage_end(self, stage: Stage) -> int:
        """Some machine of the stage works at least the mean load, between a head and a tail."""
        head, load = int(self._head[stage.operations].min()), self._mean_load(stage)
        calendars = {self.network.calendars[machine] for machine in stage.machines.tolist()}
        ends = [
            calendar.time_of(calendar.working_time(head) + load) if load else head for calendar in calendars
        ]
        end = min(self.network.horizon + 1 if end is None else end for end in ends)
        return end + int(self.estimates.tail[stage.operations].min())

    def _ranked_completions(self, jobs: Flags) -> Ints:
        """For each k, a time before which no k of these jobs can all be done."""
        network, ranked = self.network, np.sort(self.completion[jobs])
        for machines, operations in (self._stages[0], max(self._stages, key=self._stage_end)):
            work = np.zeros(network.job_count, dtype=np.int64)
            np.add.at(work, network.job_of[operations], self.estimates.shortest[operations])
            done = -(-np.sort(work[jobs]).cumsum() // len(machines))
            margin = self._head[operations].min() + self.estimates.tail[operations].min()
            ranked = np.maximum(ranked, np.where(done > 0, done + margin, 0))
        return ranked

    def _weighted_tardiness(self) -> int:
        """Each job's own lateness, and the lightest weight on the lateness that queueing adds."""
        network, jobs = self.network, self.network.has_due
        own = np.maximum(self.completion - network.due, 0)[jobs]
        queued = np.maximum(self._ranked_completions(jobs) - np.sort(network.due[jobs]), 0)
        added = max(int(queued.sum() - own.sum()), 0)
        return int(network.weight[jobs] @ own) + (added and added * int(network.weight[jobs].min()))
