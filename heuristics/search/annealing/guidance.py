"""What the annealing pays for besides its objectives, to find a way where they are flat or rules are broken.

Where few jobs are late, the others drift up to their due dates. Moving a late job ahead then costs more than
it saves, until those that it displaces have found other room. A dynamic weight on the jobs that stay late
pays for that. Where many are late, the search must choose among them by their true weights.
"""

import math

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.evaluator import excess_of
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import Records
from paretoshop.heuristics.engine.timetable import Timetable
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Term, TimeCost

# For each operation: the cost of a tick that it ends after it is `due`, and the weight of one of excess.
WEIGHTS = np.dtype([("due", np.int64), ("lateness", float), ("excess", float)])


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
            overrun = max(new.end - state.deadline, 0) * (new.after >= count)
            overrun -= max(old.end - state.deadline, 0) * (old.after >= count)
            change += passed * weight.excess * state.penalty + later * weight.lateness
            change += overrun * state.overrun_weight + (new.end - old.end) * state.end_weight
            excess += passed
    state.new_excess = excess
    return change


class DynamicWeights:
    """For one search, in which the terms are `pursued` at these costs."""

    def __init__(
        self,
        network: Network,
        graph: TaskGraph,
        table: Timetable,
        pursued: dict[Term, float],
        is_bounded: bool,
    ) -> None:
        count = network.operation_count
        self._facts, self._nodes, self._period = graph.tasks[:count], table.nodes[:count], -1
        self._steps = 0
        self.weights, self.are_few_late = np.zeros(count, WEIGHTS), False
        self.weights["due"], self.weights["excess"] = network.due[network.job_of], 1
        self._rates, self._factors, self._jobs = np.zeros(count), np.zeros(count), network.job_count
        for term, weight in pursued.items():
            is_tardiness = isinstance(term, TimeCost) and term in (
                TimeCost("due"),
                TimeCost("due", weighted=True),
            )
            if isinstance(term, TimeCost) and is_tardiness and len(pursued) == 1 and not is_bounded:
                costs = network.time_costs(term)
                self._rates[costs.operation] = weight * costs.rate

    def update(self, progress: float, steps: int, excess: int) -> bool:
        """Returns whether any are in force."""
        period, weights = math.floor(progress * PARAMETERS.periods), self.weights
        is_due = period != self._period and steps >= self._steps + PARAMETERS.period_steps * len(weights)
        if is_due and (excess or self._rates.any()):
            start, end, self._period, self._steps = self._nodes["start"], self._nodes["end"], period, steps
            if excess:
                is_broken = (start > self._facts["latest_start"]) | (end > self._facts["latest_end"])
                relaxed = 1 + (weights["excess"] - 1) * PARAMETERS.weight_decay
                weights["excess"] = np.where(is_broken, weights["excess"] + PARAMETERS.excess_rise, relaxed)
            is_late = (end > weights["due"]) & (self._rates > 0)
            self.are_few_late |= bool(self._rates.any() and is_late.sum() <= PARAMETERS.few_late * self._jobs)
            if self.are_few_late:
                risen, decayed = (
                    self._factors + PARAMETERS.weight_rise,
                    self._factors * PARAMETERS.weight_decay,
                )
                self._factors = np.where(is_late, risen, decayed)
        if self.are_few_late:
            weights["lateness"] = self._factors * max(1 - progress / PARAMETERS.faded, 0) * self._rates
        return self.are_few_late and progress < PARAMETERS.faded
