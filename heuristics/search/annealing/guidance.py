"""What the annealing pays for besides its objectives, to find a way where they are flat or rules are broken.

Only a job's last operation has a due date, so the others get targets, and a slow mode costs the time that it
takes from other jobs.

Where few jobs are late, the others drift up to their due dates. Moving a late job ahead then costs more than
it saves, until those that it displaces have found other room. A dynamic weight on the jobs that stay late
pays for that. Where many are late, the search must choose among them by their true weights.
"""

import math

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.evaluator import excess_of
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Term, TimeCost
from paretoshop.instances.schedule import Ints

_TARDINESS = TimeCost("due"), TimeCost("due", weighted=True)
# For each operation: the costs of a tick that it ends after it is `due` and after its `target`, and the
# weight of a tick of excess.
WEIGHTS = np.dtype(
    [("due", np.int64), ("lateness", float), ("excess", float), ("target", np.int64), ("urgency", float)]
)


@inlined
def guidance(graph: TaskGraph, table: Timetable, state: Records, weights: Records) -> float:
    """By how much a move changes it. The state gets the `new_excess` over latest starts and ends."""
    change, excess, count = 0.0, state.excess, len(graph.tasks)
    for place in range(table.status[0].logged):
        old = table.log[place]
        if old.index < graph.operation_count:
            index = np.uint64(old.index)
            new, facts, weight = table.nodes[index], graph.tasks[index], weights[index]
            passed = excess_of(facts, new) - excess_of(facts, old)
            later = max(new.end - weight.due, 0) - max(old.end - weight.due, 0)
            leads, led = new.leader == old.index, old.leader == old.index  # a load counts once
            overrun = max(new.end - state.deadline, 0) * (leads & (new.after >= count))
            overrun -= max(old.end - state.deadline, 0) * (led & (old.after >= count))
            change += passed * weight.excess * state.penalty + later * weight.lateness
            overrun *= not graph.is_permutation or facts.next == NONE  # a line ends with its last machine
            change += overrun * state.overrun_weight + (new.end - old.end) * state.end_weight
            change += (new.work * leads - old.work * led) * state.work_weight
            change += (max(new.end - weight.target, 0) - max(old.end - weight.target, 0)) * weight.urgency
            excess += passed
        elif old.index >= count:
            overload = max(table.nodes[old.index].work - state.most_load, 0) - max(
                old.work - state.most_load, 0
            )
            change += overload * state.overload_weight
    state.new_excess = excess
    return change


class DynamicWeights:
    """For one search, in which the terms are `pursued` at these costs."""

    def __init__(
        self, network: Network, graph: TaskGraph, table: Timetable, pursued: dict[Term, float], targets: Ints
    ) -> None:
        count, self._job_of = network.operation_count, network.job_of
        self._facts, self._nodes, self._period, self._steps = graph.tasks[:count], table.nodes[:count], -1, 0
        self.weights, self.are_few_late = np.zeros(count, WEIGHTS), False
        self.weights["due"], self.weights["excess"] = network.due[network.job_of], 1
        self.weights["target"] = targets
        self._rates, self._factors = np.zeros((2, network.job_count))
        self.next_review = self._interval = max(PARAMETERS.review_sweeps * count, PARAMETERS.review_steps)
        self._lasts = network.last_operation
        for term, weight in pursued.items():
            if isinstance(term, TimeCost) and term in _TARDINESS and len(pursued) == 1:
                costs = network.time_costs(term)
                self._rates[network.job_of[costs.operation]] = weight * costs.rate
                self.weights["target"] -= int(PARAMETERS.margin * self._facts["shortest"].mean())

    def update(self, progress: float, state: Records) -> None:
        weights = self.weights
        if state["steps"] >= self.next_review:
            self.next_review += self._interval
            self._review(math.floor(progress * PARAMETERS.periods), state)
        if state["seeks_feasible"]:
            weights["urgency"] = (
                state["penalty"] * PARAMETERS.urgency_of_limits * weights["excess"][self._lasts][self._job_of]
            )
            state["work_weight"] = state["penalty"] * PARAMETERS.work_of_limits
        elif self._rates.any():
            rates = self._rates * max(1 - progress / PARAMETERS.faded, 0)
            weights["lateness"][self._lasts] = self._factors * rates
            weights["urgency"] = (PARAMETERS.urgency * (1 + self._factors) * rates)[self._job_of]
            state["work_weight"], state["has_dynamic_weights"] = (
                PARAMETERS.work * rates.mean(),
                self.are_few_late,
            )

    def _review(self, period: int, state: Records) -> None:
        start, end, weights = self._nodes["start"], self._nodes["end"], self.weights
        if state["excess"]:
            is_broken = (start > self._facts["latest_start"]) | (end > self._facts["latest_end"])
            relaxed = 1 + (weights["excess"] - 1) * PARAMETERS.excess_decay
            weights["excess"] = np.where(is_broken, weights["excess"] + PARAMETERS.excess_rise, relaxed)
        if period == self._period or state["steps"] < self._steps + PARAMETERS.period_steps * len(weights):
            return
        self._period, self._steps = period, int(state["steps"])
        is_late = (end > weights["due"])[self._lasts] & (self._rates > 0)
        self.are_few_late |= bool(self._rates.any() and is_late.mean() <= PARAMETERS.few_late)
        if self.are_few_late:
            risen, decayed = self._factors + PARAMETERS.weight_rise, self._factors * PARAMETERS.weight_decay
            self._factors = np.where(is_late, risen, decayed)
