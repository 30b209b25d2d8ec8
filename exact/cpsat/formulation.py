"""CP-SAT as a formulation for the box search."""

import threading
from collections.abc import Sequence

import numpy as np

from paretoshop.exact.bounds.heads_tails import HeadsAndTails
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.fragment import Fragment
from paretoshop.exact.cpsat.model import OutOfTimeError
from paretoshop.exact.cpsat.problem import Problem
from paretoshop.exact.cpsat.styles import Styles
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.network import Network

_PATIENCE = 0.05
_MOST_VARIABLES = 300_000


class CpSat:
    """The whole shop, for questions about these objectives."""

    def __init__(self, network: Network, objectives: Sequence[str]) -> None:
        self.network, self.objectives = network, tuple(objectives)
        self._problem: Problem | None = None
        self._styles = Styles(self.objectives)
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[type["CpSat"], tuple[Network, tuple[str, ...]]]:
        return CpSat, (self.network, self.objectives)

    def solve(self, question: Subproblem, budget: Budget) -> SubproblemResult:
        try:
            return self.problem(budget).solve(question, budget, self._styles)
        except OutOfTimeError:
            return SubproblemResult()

    def problem(self, budget: Budget) -> Problem:
        """The model, which one thread builds while the others wait."""
        while not self._building.acquire(timeout=_PATIENCE):
            if budget.spent:
                raise OutOfTimeError
        try:
            if self._problem is None:
                estimates = HeadsAndTails(self.network)
                self._problem = Problem(
                    LowerBounds(estimates), self.objectives, Fragment.everything(estimates), budget
                )
            return self._problem
        finally:
            self._building.release()


def fits(network: Network) -> bool:
    """Whether the model of the whole shop is small enough to hold in memory and to get anywhere."""
    windows = max(len(calendar.opens) for calendar in network.calendars) + len(network.prices.starts) - 2
    arcs = (np.bincount(network.machine, minlength=network.machine_count) ** 2)[
        network.changeover.any(axis=(1, 2))
    ]
    return (
        len(network.machine) * 5 + network.operation_count * windows * 4 + int(arcs.sum()) <= _MOST_VARIABLES
    )
