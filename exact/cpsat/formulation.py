"""CP-SAT as a formulation for the box search."""

import threading
from collections.abc import Sequence

import numpy as np

from paretoshop.exact.cpsat.model import OutOfTimeError
from paretoshop.exact.cpsat.problem import Problem
from paretoshop.exact.cpsat.scope import Scope
from paretoshop.exact.cpsat.styles import Styles
from paretoshop.exact.estimates import Estimates
from paretoshop.exact.floors import Floors
from paretoshop.exact.formulation import Answer, Question
from paretoshop.fronts.budget import Budget
from paretoshop.instances.grid.tick_shop import TickShop

_PATIENCE = 0.05
_MOST_VARIABLES = 300_000


class CpSat:
    """The whole shop, for questions about these objectives."""

    def __init__(self, shop: TickShop, objectives: Sequence[str]) -> None:
        self.shop, self.objectives = shop, tuple(objectives)
        self._problem: Problem | None = None
        self._styles = Styles(self.objectives)
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[type["CpSat"], tuple[TickShop, tuple[str, ...]]]:
        return CpSat, (self.shop, self.objectives)

    def solve(self, question: Question, budget: Budget) -> Answer:
        try:
            return self.problem(budget).solve(question, budget, self._styles)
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


def fits(shop: TickShop) -> bool:
    """Whether the model of the whole shop is small enough to hold in memory and to get anywhere."""
    windows = max(len(calendar.opens) for calendar in shop.calendars) + len(shop.prices.starts) - 2
    arcs = (np.bincount(shop.machine, minlength=shop.machine_count) ** 2)[shop.changeover.any(axis=(1, 2))]
    return len(shop.machine) * 5 + shop.operation_count * windows * 4 + int(arcs.sum()) <= _MOST_VARIABLES
