"""The objectives as this search tells them apart."""

from collections.abc import Sequence

import numpy as np

from paretoshop.instances.objectives import DEFINITIONS, OBJECTIVES, Energy, by_assignment
from paretoshop.instances.schedule import Ints

MAKESPAN, MAX_WORKLOAD, WORKLOAD_BALANCE, QUALITY_LOSS, IDLE_ENERGY, ENERGY, ENERGY_COST = map(
    OBJECTIVES.index,
    ["makespan", "max_workload", "workload_balance", "quality_loss", "idle_energy", "energy", "energy_cost"],
)
ENERGY_OBJECTIVES = frozenset(name for name, term in DEFINITIONS.items() if isinstance(term, Energy))
ASSIGNMENT_OBJECTIVES = frozenset(name for name, term in DEFINITIONS.items() if by_assignment(term))


def codes_of(objectives: Sequence[str]) -> Ints:
    return np.array([OBJECTIVES.index(name) for name in objectives], dtype=np.int64)
