"""Putting a question to a CP-SAT model that has a variable for each objective."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import INFEASIBLE, MODEL_INVALID, OPTIMAL, CpModel, IntVar

from paretoshop.exact.cpsat.solver import LARGE_NUMBER, run_solver, settings_for
from paretoshop.exact.cpsat.styles import Style
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.schedule import Ints

_LARGEST_OBJECTIVE = 2**46


class Reply(NamedTuple):
    """An `SubproblemResult` with the values of all variables in place of schedules."""

    solutions: Sequence[Ints] = ()
    bound: int = -NO_LIMIT
    proved: bool = False


_NO_SOLUTION = Reply((), NO_LIMIT, proved=True)


def ask(
    model: CpModel,
    objectives: dict[str, IntVar],
    question: Subproblem,
    budget: Budget,
    style: Style,
    magnitude: int,
    hint: Sequence[int] = (),
) -> Reply:
    """The question works on a copy, so several threads may ask at once.

    `magnitude` is the largest value that a variable of the model can take.
    """
    copy = _restricted(model, objectives, question)
    if copy is None:
        return _NO_SOLUTION
    target = objectives[question.minimise].index
    weight, most_besides, largest = _minimise(
        copy, target, [objectives[name].index for name in question.then]
    )
    if hint:
        copy.proto.solution_hint.vars.extend(range(len(hint)))
        copy.proto.solution_hint.values.extend(hint)
    if budget.spent:
        return Reply()
    settings = settings_for(int(style), question.threads, question.seed, max(magnitude, largest))
    response = run_solver(copy, settings, budget, isolated=magnitude >= LARGE_NUMBER)
    if response.status == MODEL_INVALID:
        # No error: the other searches' front is still worth returning.
        warnings.warn(
            f"a bug in paretoshop: CP-SAT refused a model: {response.solution_info:.200}", stacklevel=1
        )
    if response.status == INFEASIBLE:
        return _NO_SOLUTION
    solutions = [np.array(list(found.values)) for found in response.additional_solutions]
    solutions.sort(key=lambda solution: -solution[target])
    solutions += [np.array(list(response.solution))] if len(response.solution) else []
    if response.status == OPTIMAL:
        return Reply(solutions, int(solutions[-1][target]), proved=True)
    # A solver that stops early leaves the bound at 0, and a large bound is a rounded float.
    reached = response.best_objective_bound
    if reached == 0 or not math.isfinite(reached):
        return Reply(solutions)
    bound = -((most_besides - math.ceil(reached - 1e-6 - 1e-14 * abs(reached))) // weight)
    return Reply(solutions, bound, proved=bool(solutions and solutions[-1][target] <= bound))


def _restricted(model: CpModel, objectives: dict[str, IntVar], question: Subproblem) -> CpModel | None:
    """A copy of the model within the question's limits, or None if they leave nothing."""
    copy = CpModel()
    copy.proto.copy_from(model.proto)
    for name, variable in objectives.items():
        domain = copy.proto.variables[variable.index].domain
        domain[0] = max(domain[0], question.floors.get(name, -NO_LIMIT))
        domain[1] = min(domain[1], question.limits.get(name, NO_LIMIT))
        if domain[0] > domain[1]:
            return None
    for point in question.known:
        _add_escape(copy, [(objectives[name], value) for name, value in point.items()])
    return copy


def _minimise(copy: CpModel, target: int, others: list[int]) -> tuple[int, int, int]:
    """The other variables break ties. Returns the target's weight, their largest sum, and the total's."""
    least, most = ([copy.proto.variables[index].domain[end] for index in (target, *others)] for end in (0, 1))
    weight = sum(most[1:]) - sum(least[1:]) + 1
    if weight * max(most[0], -least[0], 1) > _LARGEST_OBJECTIVE:
        weight, others = 1, []
    copy.proto.objective.vars.extend([target, *others])
    copy.proto.objective.coeffs.extend([weight] + [1] * len(others))
    besides = sum(most[1 : 1 + len(others)])
    return weight, besides, weight * max(most[0], -least[0]) + abs(besides)


def _add_escape(copy: CpModel, point: Sequence[tuple[IntVar, int]]) -> None:
    """The schedule beats this point in some objective."""
    beats = [copy.new_bool_var("") for _ in point]
    for flag, (variable, value) in zip(beats, point, strict=True):
        own = copy.get_int_var_from_proto_index(variable.index)
        copy.add(own < value).only_enforce_if(flag)
        copy.add(own >= value).only_enforce_if(~flag)
    copy.add_bool_or(beats)
