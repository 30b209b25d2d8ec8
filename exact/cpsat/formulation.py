"""CP-SAT as a formulation for the box search."""

import threading
from collections.abc import Sequence

from paretoshop.exact.cpsat.model import OutOfTimeError
from paretoshop.exact.cpsat.problem import Problem
from paretoshop.exact.cpsat.scope import Scope
from paretoshop.exact.estimates import Estimates
from paretoshop.exact.floors import Floors
from paretoshop.exact.formulation import Answer, Question
from paretoshop.fronts.budget import Budget
from paretoshop.instances.grid.tick_shop import TickShop

_PATIENCE = 0.05


class CpSat:
    """The whole shop, for questions about these objectives."""

    def __init__(self, shop: TickShop, objectives: Sequence[str]) -> None:
        self.shop, self.objectives = shop, tuple(objectives)
        self._problem: Problem | None = None
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[type["CpSat"], tuple[TickShop, tuple[str, ...]]]:
        return CpSat, (self.shop, self.objectives)

    def solve(self, question: Question, budget: Budget) -> Answer:
        try:
            return self.problem(budget).solve(question, budget)
        except OutOfTimeError:
            return Answer()

    def problem(self, budget: Budget) -> Problem:
        """The model, which one thread builds while the others wait."""
        while not self._building.acquire(timeout=_PATIENCE):
            if budget.spent:
                raise OutOfTimeError
        try:
            if self._problem is None:
                estimates = Estimates(self.shop)
                self._problem = Problem(
                    Floors(estimates), self.objectives, Scope.everything(estimates), budget
                )
            return self._problem
        finally:
            self._building.release()
