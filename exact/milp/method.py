"""The method `milp`: the box search over MILPs, without taking a solver's floats on trust."""

import math
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from paretoshop.exact.epsilon.formulation import OutOfTimeError, Subproblem, SubproblemResult
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.exact.milp.model import FormulationName, MilpModel, formulation_for
from paretoshop.exact.milp.program import Program, extent, terms_of, weighted
from paretoshop.exact.milp.routing import keeps_rules
from paretoshop.exact.milp.solvers import HIGHS, largest_trusted, run_solver, solver_named
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT, Method, Parameters, Run
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Network, Solution

_MANY_PRICES, _GROWTH = 20, 4  # within the horizon; and the factor from one short horizon to the next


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
    """Each subproblem gets a model of its own, since its limits tighten the big-Ms."""

    network: Network
    formulation: FormulationName
    solver: str = HIGHS
    _unprovable: set[object] = field(default_factory=set)  # subproblems that more time cannot settle

    @property
    def beyond_precision(self) -> bool:
        return bool(self._unprovable)

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        """Break ties by the other objectives: a solution tends to sit right at its limits."""
        if _essence(subproblem) in self._unprovable:
            return SubproblemResult()
        result = self._minimise(subproblem, budget)
        settled, latest = subproblem, result
        for name in subproblem.then:
            if not latest.schedules or budget.spent:
                break
            best = latest.schedules[-1]
            reached = int(measure(self.network, best, [settled.minimise])[0])
            settled = Subproblem(
                name, settled.limits | {settled.minimise: reached}, best, seed=subproblem.seed
            )
            latest = self._minimise(settled, budget)
            result = replace(result, schedules=result.schedules + latest.schedules[-1:])
        return result

    def _minimise(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        """Solve with continuous times, and strictly if that solution does not survive rounding.

        Where the solver's bound stops short of a solution, ask for a better one until there is none.
        """
        name = subproblem.minimise
        best = self._admitted(subproblem, subproblem.hint) if subproblem.hint else None
        bound, strict = -NO_LIMIT if subproblem.known else subproblem.lower_bounds.get(name, -NO_LIMIT), False
        asked = replace(subproblem, hint=None)
        if best:
            asked = replace(subproblem, limits=subproblem.limits | {name: best.value})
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
                self._unprovable.add(_essence(subproblem))
            if stuck or not attempt.finished:
                break
            strict = strict or attempt.found is None
            if best:
                asked = replace(subproblem, limits=subproblem.limits | {name: best.value - 1}, hint=None)
        if best is None:
            return SubproblemResult((), bound, bound == NO_LIMIT)
        if bound > best.value:  # the solver contradicts a checked schedule
            return SubproblemResult((best.schedule,))
        return SubproblemResult((best.schedule,), bound, bound == best.value)

    def _attempt(self, subproblem: Subproblem, budget: Budget, strict: bool) -> _Attempt:
        program, largest, began = Program(budget), largest_trusted(self.solver), time.perf_counter()
        model = MilpModel(
            program,
            self.network,
            self.formulation,
            subproblem.limits,
            hint=subproblem.hint,
            whole_times=strict,
        )
        for name, limit in subproblem.limits.items():
            program.limit(name, model.objective(name), limit, 0 if strict else largest)
        objective = model.objective(subproblem.minimise)
        terms = terms_of(objective)
        shrink = max([1, *(abs(factor) / largest for _, factor in terms)])
        program.problem.setObjective(weighted((variable, factor / shrink) for variable, factor in terms))

        if budget.remaining < (time.perf_counter() - began) / 2:
            raise OutOfTimeError  # handing the model over takes about that long, and cannot be stopped
        outcome = run_solver(self.solver, program, budget, subproblem.seed)
        trusted = program.magnitude <= largest
        bound = NO_LIMIT if outcome.bound > 0 else -NO_LIMIT
        if math.isfinite(outcome.bound):
            low, high = extent(terms)
            doubt = 0.25 + 1e-9 * abs(outcome.bound) if shrink == 1 else shrink + 1e-6 * (high - low)
            bound = math.ceil(outcome.bound * shrink - doubt) + round(objective.constant)
        roundings = model.routing.roundings() if outcome.has_solution else []
        admitted = filter(None, (self._admitted(subproblem, schedule) for schedule in roundings))
        return _Attempt(
            min(admitted, key=lambda found: found.value, default=None), bound, outcome.finished, trusted
        )

    def _admitted(self, subproblem: Subproblem, schedule: Solution) -> _Found | None:
        """The schedule and its value, if it keeps the limits and the rules in integers."""
        value, *limited = measure(self.network, schedule, [subproblem.minimise, *subproblem.limits]).tolist()
        if any(reached > limit for reached, limit in zip(limited, subproblem.limits.values(), strict=True)):
            return None
        return _Found(value, schedule) if keeps_rules(self.network, schedule) else None


def _essence(subproblem: Subproblem) -> object:
    return subproblem.minimise, frozenset(subproblem.limits.items())


class MilpParameters(Parameters):
    formulation: FormulationName | None = None  # default: hfs-lb for a flow shop with buffers, else fjsp
    solver: str = HIGHS  # any that PuLP lists


def formulation_of(run: Run, parameters: MilpParameters) -> Milp:
    return Milp(
        run.network,
        formulation_for(run.network.shop, parameters.formulation, run.measured),
        solver_named(parameters.solver),
    )


def _find_first(run: Run, milp: Milp) -> None:
    """By dispatching or, if that breaks a limit, within short horizons: each price in one costs binaries."""
    network, budget = run.network, run.budget.part(run.budget.remaining / 2)
    first = dispatch(network, stop=lambda: run.budget.spent)
    if not first or run.offer(first) is not None or len(network.prices.starts) < _MANY_PRICES:
        return
    horizon = _GROWTH * max(int(first.end.max()), 1)
    while horizon < network.horizon / 2 and not run.archive.front.schedules and not budget.spent:
        shorter = replace(milp, network=replace(network, horizon=horizon), _unprovable=set())
        for schedule in shorter.solve(Subproblem(run.objectives[0], run.limits), budget).schedules:
            run.offer(schedule)
        horizon *= _GROWTH


def search(run: Run, parameters: MilpParameters) -> None:
    milp = formulation_of(run, parameters)
    boxes = BoxSearch(run, milp)
    if not run.archive.front.schedules:
        _find_first(run, milp)
    boxes.advance(run.budget, run.workers)
    if milp.beyond_precision and not boxes.complete:
        run.findings.notes.append(
            f"The model's numbers are too large for a proof in {milp.solver}'s floating-point arithmetic. "
            'The method "cpsat" computes in integers.'
        )


MILP = Method("milp", search, MilpParameters)
