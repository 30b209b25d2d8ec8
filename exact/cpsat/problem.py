"""A built model, and how a question is put to it."""

import math
import time
from collections.abc import Sequence

import numpy as np
from ortools.sat.python.cp_model import INFEASIBLE, OPTIMAL, CpModel, IntVar

from paretoshop.exact.cpsat.changeovers import DEPOT
from paretoshop.exact.cpsat.constraints import add_rules
from paretoshop.exact.cpsat.model import Hint, Model
from paretoshop.exact.cpsat.objectives import add_objectives
from paretoshop.exact.cpsat.redundant import add_machine_loads, add_machine_order, add_open_time, add_stages
from paretoshop.exact.cpsat.scope import Scope
from paretoshop.exact.cpsat.solver import run_solver
from paretoshop.exact.cpsat.styles import Style, Styles
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.floors import Floors
from paretoshop.exact.formulation import NO_SCHEDULE, Answer, Question
from paretoshop.exact.twins import Twins
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.grid.tick_shop import TickSchedule
from paretoshop.instances.schedule import Ints

_LARGEST_OBJECTIVE = 2**46


class Problem:
    """Built once. Each question works on a copy, so several threads may ask at once."""

    def __init__(self, floors: Floors, objectives: tuple[str, ...], scope: Scope, budget: Budget) -> None:
        self.shop, self.model = floors.shop, Model(budget)
        plan = self.plan = Variables(self.model, floors, scope)
        add_rules(plan)
        self.objectives = add_objectives(plan, objectives)
        add_open_time(plan)
        self._twins = Twins(self.shop) if scope.whole else None
        if self._twins:
            add_machine_order(plan, self._twins)
            add_stages(plan)
            if "makespan" in objectives:
                add_machine_loads(plan)
        self._times = np.array([[t.start.index, t.end.index, t.leave.index] for t in plan.tasks]).T
        self._modes, self._flags = np.array([(mode, flag.index) for mode, flag in plan.uses.items()]).T

    def solve(self, question: Question, budget: Budget, styles: Styles) -> Answer:
        style, began = styles.best(question), time.thread_time()
        answer = self._solve(question, budget, style)
        if question.threads == 1:  # more threads run both styles
            styles.record(question, style, answer, time.thread_time() - began)
        return answer

    def _solve(self, question: Question, budget: Budget, style: Style) -> Answer:
        copy = self._restricted(question)
        if copy is None:
            return NO_SCHEDULE
        target = self.objectives[question.minimise].index
        weight, most_besides = _minimise(
            copy, target, [self.objectives[name].index for name in question.then]
        )
        if question.hint is not None:
            values = self.hint_values(question.hint)
            copy.proto.solution_hint.vars.extend(range(len(values)))
            copy.proto.solution_hint.values.extend(values)
        if budget.spent:
            return Answer()
        response = run_solver(copy, budget, style, question.threads, question.seed)
        if response.status == INFEASIBLE:
            return NO_SCHEDULE
        solutions = [np.array(list(found.values)) for found in response.additional_solutions]
        solutions.sort(key=lambda solution: -solution[target])
        solutions += [np.array(list(response.solution))] if len(response.solution) else []
        schedules = tuple(map(self._schedule, solutions))
        if response.status == OPTIMAL:
            return Answer(schedules, int(solutions[-1][target]), proved=True)
        # A solver that stops early leaves the bound at 0, and a large bound is a rounded float.
        reached = response.best_objective_bound
        if reached == 0 or not math.isfinite(reached):
            return Answer(schedules)
        bound = -((most_besides - math.ceil(reached - 1e-6 - 1e-14 * abs(reached))) // weight)
        return Answer(schedules, bound, proved=bool(solutions and solutions[-1][target] <= bound))

    def hint_values(self, schedule: TickSchedule) -> list[int]:
        """The value of every variable."""
        return self.model.values(Hint(self.shop, self._twins.in_order(schedule) if self._twins else schedule))

    def _restricted(self, question: Question) -> CpModel | None:
        """A copy of the model within the question's limits, or None if they leave nothing."""
        copy = CpModel()
        copy.proto.copy_from(self.model.cp.proto)
        for name, variable in self.objectives.items():
            domain = copy.proto.variables[variable.index].domain
            domain[0] = max(domain[0], question.floors.get(name, -NO_LIMIT))
            domain[1] = min(domain[1], question.limits.get(name, NO_LIMIT))
            if domain[0] > domain[1]:
                return None
        for point in question.known:
            _add_escape(copy, [(self.objectives[name], value) for name, value in point.items()])
        return copy

    def _schedule(self, solution: Ints) -> TickSchedule:
        start, end, leave = solution[self._times]
        rank = np.arange(len(start))
        for arcs in self.plan.successions.values():
            following = {a: b for (a, b), flag in arcs.items() if solution[flag.index]}
            operation, place = following[DEPOT], 0
            while operation != DEPOT:
                rank[operation] = place
                operation, place = following[operation], place + 1
        return TickSchedule(self._modes[solution[self._flags] == 1], start, end, leave, rank)


def _minimise(copy: CpModel, target: int, others: list[int]) -> tuple[int, int]:
    """The other variables break ties. Returns the target's weight, and the most that they can add."""
    least, most = ([copy.proto.variables[index].domain[end] for index in (target, *others)] for end in (0, 1))
    weight = sum(most[1:]) - sum(least[1:]) + 1
    if weight * max(most[0], -least[0], 1) > _LARGEST_OBJECTIVE:
        weight, others = 1, []
    copy.proto.objective.vars.extend([target, *others])
    copy.proto.objective.coeffs.extend([weight] + [1] * len(others))
    return weight, sum(most[1 : 1 + len(others)])


def _add_escape(copy: CpModel, point: Sequence[tuple[IntVar, int]]) -> None:
    """The schedule beats this point in some objective."""
    beats = [copy.new_bool_var("") for _ in point]
    for flag, (variable, value) in zip(beats, point, strict=True):
        own = copy.get_int_var_from_proto_index(variable.index)
        copy.add(own < value).only_enforce_if(flag)
        copy.add(own >= value).only_enforce_if(~flag)
    copy.add_bool_or(beats)
