"""Answering the box search's questions with MILPs, without taking a solver's floats on trust."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.exact.milp.model import FormulationName, Model
from paretoshop.exact.milp.program import OutOfTimeError, Program, extent, terms_of, weighted
from paretoshop.exact.milp.solvers import HIGHS, largest_trusted, run_solver
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Network, Solution


class _Found(NamedTuple):
    value: int
    schedule: Solution


class _Attempt(NamedTuple):
    found: _Found | None
    bound: int
    finished: bool
    trusted: bool


@dataclass
class Milp:
    """Each question gets a model of its own, since its limits tighten the big-Ms."""

    network: Network
    formulation: FormulationName
    solver: str = HIGHS
    _unprovable: set[object] = field(default_factory=set)  # questions that more time cannot settle

    @property
    def beyond_precision(self) -> bool:
        return bool(self._unprovable)

    def solve(self, question: Subproblem, budget: Budget) -> SubproblemResult:
        """Break ties by the other objectives: a solution tends to sit right at its limits."""
        if _essence(question) in self._unprovable:
            return SubproblemResult()
        answer = self._minimise(question, budget)
        settled, latest = question, answer
        for name in question.then:
            if not latest.schedules or budget.spent:
                break
            best = latest.schedules[-1]
            reached = int(measure(self.network, best, [settled.minimise])[0])
            settled = Subproblem(name, settled.limits | {settled.minimise: reached}, best, seed=question.seed)
            latest = self._minimise(settled, budget)
            answer = replace(answer, schedules=answer.schedules + latest.schedules[-1:])
        return answer

    def _minimise(self, question: Subproblem, budget: Budget) -> SubproblemResult:
        """Solve with continuous times, and strictly if that solution does not survive rounding.

        Where the solver's bound stops short of a solution, ask for a better one until there is none.
        """
        name = question.minimise
        best = self._admitted(question, question.hint) if question.hint else None
        bound, strict = -NO_LIMIT if question.known else question.floors.get(name, -NO_LIMIT), False
        asked = replace(question, hint=None)
        if best:
            asked = replace(question, limits=question.limits | {name: best.value})
        while not budget.spent and bound < (best.value if best else NO_LIMIT):
            try:
                attempt = self._attempt(asked, budget, strict)
            except OutOfTimeError:
                break
            if attempt.trusted:
                bound = max(bound, min(attempt.bound, best.value if best else NO_LIMIT))
            best = attempt.found or best
            stuck = attempt.found is None and (strict or attempt.bound == NO_LIMIT)
            if stuck and attempt.finished and bound < (best.value if best else NO_LIMIT):
                self._unprovable.add(_essence(question))
            if stuck or not attempt.finished:
                break
            strict = strict or attempt.found is None
            if best:
                asked = replace(question, limits=question.limits | {name: best.value - 1}, hint=None)
        if best is None:
            return SubproblemResult((), bound, bound == NO_LIMIT)
        if bound > best.value:  # the solver contradicts a checked schedule
            return SubproblemResult((best.schedule,))
        return SubproblemResult((best.schedule,), bound, bound == best.value)

    def _attempt(self, question: Subproblem, budget: Budget, strict: bool) -> _Attempt:
        program, largest, began = Program(budget), largest_trusted(self.solver), time.perf_counter()
        model = Model(
            program, self.network, self.formulation, question.limits, hint=question.hint, whole_times=strict
        )
        for name, limit in question.limits.items():
            program.limit(name, model.objective(name), limit, 0 if strict else largest)
        objective = model.objective(question.minimise)
        terms = terms_of(objective)
        shrink = max([1, *(abs(factor) / largest for _, factor in terms)])
        program.problem.setObjective(weighted((variable, factor / shrink) for variable, factor in terms))

        if budget.remaining < (time.perf_counter() - began) / 2:
            raise OutOfTimeError  # handing the model over takes about that long, and cannot be stopped
        outcome = run_solver(self.solver, program, budget, question.seed)
        trusted = program.magnitude <= largest
        bound = NO_LIMIT if outcome.bound > 0 else -NO_LIMIT
        if math.isfinite(outcome.bound):
            low, high = extent(terms)
            doubt = 0.25 + 1e-9 * abs(outcome.bound) if shrink == 1 else shrink + 1e-6 * (high - low)
            bound = math.ceil(outcome.bound * shrink - doubt) + round(objective.constant)
        roundings = model.routing.roundings() if outcome.has_solution else []
        admitted = filter(None, (self._admitted(question, schedule) for schedule in roundings))
        return _Attempt(
            min(admitted, key=lambda found: found.value, default=None), bound, outcome.finished, trusted
        )

    def _admitted(self, question: Subproblem, schedule: Solution) -> _Found | None:
        """The schedule and its value, if it keeps the limits in integers and passes the checker."""
        value, *limited = measure(self.network, schedule, [question.minimise, *question.limits]).tolist()
        if any(reached > limit for reached, limit in zip(limited, question.limits.values(), strict=True)):
            return None
        if schedule.end.max() > self.network.horizon:
            return None
        feasible = self._checker.judge(self._converter.to_schedule(schedule)).feasible
        return _Found(value, schedule) if feasible else None

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self.network.shop)

    @cached_property
    def _converter(self) -> Converter:
        return Converter(self.network)


def _essence(question: Subproblem) -> object:
    return question.minimise, frozenset(question.limits.items())
