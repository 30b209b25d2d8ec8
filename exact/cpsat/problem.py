"""A built model of a shop, or of a part of one."""

import time

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.asking import ask
from paretoshop.exact.cpsat.changeovers import DEPOT
from paretoshop.exact.cpsat.constraints import add_rules
from paretoshop.exact.cpsat.fragment import Fragment
from paretoshop.exact.cpsat.model import Hint, Model
from paretoshop.exact.cpsat.objectives import add_objectives
from paretoshop.exact.cpsat.redundant import add_machine_loads, add_machine_order, add_open_time, add_stages
from paretoshop.exact.cpsat.styles import Styles
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints


class Problem:
    """Built once, for any number of questions from any threads."""

    def __init__(
        self, floors: LowerBounds, objectives: tuple[str, ...], scope: Fragment, budget: Budget
    ) -> None:
        self.network, self.model = floors.network, Model(budget)
        plan = self.plan = Variables(self.model, floors, scope)
        add_rules(plan)
        self.objectives = add_objectives(plan, objectives)
        add_open_time(plan)
        self._twins = MachineSymmetry(self.network) if scope.whole else None
        if self._twins:
            add_machine_order(plan, self._twins)
            add_stages(plan)
            if "makespan" in objectives:
                add_machine_loads(plan)
        self._times = np.array([[t.start.index, t.end.index, t.leave.index] for t in plan.tasks]).T
        self._modes, self._flags = np.array([(mode, flag.index) for mode, flag in plan.uses.items()]).T

    def solve(self, question: Subproblem, budget: Budget, styles: Styles) -> SubproblemResult:
        style, began = styles.best(question), time.perf_counter()
        hint = () if question.hint is None else self.hint_values(question.hint)
        solutions, bound, proved = ask(
            self.model.cp, self.objectives, question, budget, style, self.model.magnitude, hint
        )
        answer = SubproblemResult(tuple(map(self._schedule, solutions)), bound, proved)
        if question.threads == 1:  # more threads run both styles
            styles.record(question, style, answer, time.perf_counter() - began)
        return answer

    def hint_values(self, schedule: Solution) -> list[int]:
        """The value of every variable."""
        return self.model.values(
            Hint(self.network, self._twins.in_order(schedule) if self._twins else schedule)
        )

    def _schedule(self, solution: Ints) -> Solution:
        start, end, leave = solution[self._times]
        rank = np.arange(len(start))
        for arcs in self.plan.successions.values():
            following = {a: b for (a, b), flag in arcs.items() if solution[flag.index]}
            operation, place = following[DEPOT], 0
            while operation != DEPOT:
                rank[operation] = place
                operation, place = following[operation], place + 1
        return Solution(self._modes[solution[self._flags] == 1], start, end, leave, rank)
