"""What one local search minimises: a weight on each objective, and a penalty above an epsilon bound."""

import math

import numpy as np

from paretoshop.fronts.jit import inlined, kernel
from paretoshop.heuristics.engine.records import Records
from paretoshop.instances.schedule import Ints

# A record for each measured objective. `limit` is the run's own, in the objective's integers. All else
# refers to its level, which for an objective that is `squared` is the root of its integer.
Scalarisation = Records
GOAL = [
    ("weight", float),
    ("bound", float),
    ("penalty", float),
    ("limit", np.int64),
    ("squared", np.int64),
]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


@inlined
def level(goal: Records, value: int) -> float:
    return math.sqrt(value) if goal.squared else float(value)


@inlined
def charge(goal: Records, height: float) -> float:
    """What one objective's level adds to the cost."""
    amount: float = goal.weight * height + goal.penalty * max(height - goal.bound, 0.0)
    return amount


@kernel
def cost_of(goals: Scalarisation, values: Ints) -> float:
    cost = 0.0
    for index in range(len(goals)):
        cost += charge(goals[index], level(goals[index], values[index]))
    return cost


@inlined
def keeps_limits(goals: Scalarisation, values: Ints) -> bool:
    kept = True
    for index in range(len(goals)):
        kept &= values[index] <= goals[index].limit
    return kept


def overrun_penalty(horizon: int) -> float:
    """The cost of a tick past the horizon, which must outweigh what the overrun could gain."""
    return 100 / max(horizon, 1) + 0.01
