"""Solving a subproblem on a CP-SAT model that has a variable for each objective."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import INFEASIBLE, MODEL_INVALID, OPTIMAL, CpModel, IntVar
from ortools.sat.python.cp_model_helper import CpSolverResponse, SatParameters

from paretoshop.exact.cpsat.linearization import Linearization
from paretoshop.exact.cpsat.process import ProcessSolve, ThreadSolve
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.schedule import Ints

_LARGEST_OBJECTIVE = 2**46  # with ties broken; its bound, a float, is then still exact
# From here on a product of two numbers can pass 2^63, and the presolve of 9.15 gives false proofs.
LARGE_NUMBER = 2**31
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.25  # for a solver to stop, before it is given up
_SOLUTIONS_KEPT = 8  # those on the way to the best are often points of the front too
_SECOND_SUBSOLVER = dict(zip(Linearization, ["quick_restart_no_lp", "default_lp", "max_lp"], strict=True))


class RawResult(NamedTuple):
    """A `SubproblemResult` with the values of all variables in place of schedules."""

    solutions: Sequence[Ints] = ()
    bound: int = -NO_LIMIT
    proved: bool = False


_NO_SOLUTION = RawResult((), NO_LIMIT, proved=True)


def solve_subproblem(
    model: CpModel,
    objectives: dict[str, IntVar],
    subproblem: Subproblem,
    budget: Budget,
    level: Linearization,
    magnitude: int,
    hint: Sequence[int] = (),
    highest: Linearization = Linearization.LINEAR,
    cuts: bool = True,
    by_sequence: bool = False,
) -> RawResult:
    """The subproblem works on a copy, so several threads may solve at once.

    `magnitude` is the largest value that a variable of the model can take. Several threads run no linear
    relaxation and the `highest` side by side. `by_sequence` says that the order of the work decides it all.
    """
    copy = _restricted(model, objectives, subproblem)
    if copy is None:
        return _NO_SOLUTION
    target = objectives[subproblem.minimise].index
    weight, most_besides, largest = _minimise(
        copy, target, [objectives[name].index for name in subproblem.then]
    )
    if hint:
        copy.proto.solution_hint.vars.extend(range(len(hint)))
        copy.proto.solution_hint.values.extend(hint)
    if budget.spent:
        return RawResult()
    settings = settings_for(int(level), subproblem.threads, subproblem.seed, max(magnitude, largest))
    if not cuts:
        settings.cut_level = 0
    if by_sequence and max(magnitude, largest) < LARGE_NUMBER:
        settings.new_linear_propagation = False  # the older propagator is quicker on flags for precedences
    if subproblem.threads > 1:
        settings.subsolvers.extend(["no_lp", _SECOND_SUBSOLVER[highest]])
        settings.num_full_subsolvers = 2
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
        return RawResult(solutions, int(solutions[-1][target]), proved=True)
    # A solver that stops early leaves the bound at 0, and a large bound is a rounded float.
    reached = response.best_objective_bound
    if reached == 0 or not math.isfinite(reached):
        return RawResult(solutions)
    bound = -((most_besides - math.ceil(reached - 1e-6 - 1e-14 * abs(reached))) // weight)
    return RawResult(solutions, bound, proved=bool(solutions and solutions[-1][target] <= bound))


def _restricted(model: CpModel, objectives: dict[str, IntVar], subproblem: Subproblem) -> CpModel | None:
    """A copy of the model within the subproblem's limits, or None if they leave nothing."""
    copy = CpModel()
    copy.proto.copy_from(model.proto)
    for name, variable in objectives.items():
        domain = copy.proto.variables[variable.index].domain
        domain[0] = max(domain[0], subproblem.lower_bounds.get(name, -NO_LIMIT))
        domain[1] = min(domain[1], subproblem.limits.get(name, NO_LIMIT))
        if domain[0] > domain[1]:
            return None
    for point in subproblem.known:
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


def settings_for(linearization: int, threads: int, seed: int, largest: int) -> SatParameters:
    """The settings for a model whose variables and objective stay within ±`largest`."""
    settings = SatParameters()
    settings.catch_sigint_signal = False  # the default aborts the process on Ctrl-C
    if largest >= LARGE_NUMBER:
        settings.cp_model_presolve = False
        settings.cut_level, settings.add_lp_constraints_lazily = 0, False  # cuts only slow such proofs
    settings.presolve_inclusion_work_limit = 0  # this step fails first as coefficients grow
    settings.absolute_gap_limit = 0  # the gap is a float, and is 0 too soon above 2^53
    settings.random_seed = seed % 2**31
    settings.num_workers = threads
    settings.linearization_level = linearization
    if linearization == Linearization.PLAIN_LINEAR:
        # Following the relaxation's start times lowers an idle time by one tick with each solution.
        settings.exploit_all_lp_solution = settings.exploit_integer_lp_solution = False
    # A front takes many short solves, which a thorough presolve would not repay.
    settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.max_presolve_iterations = 1
    settings.find_big_linear_overlap = False
    settings.use_sat_inprocessing = settings.cp_model_use_sat_presolve = False
    settings.fill_additional_solutions_in_response = True
    settings.solution_pool_size = _SOLUTIONS_KEPT
    return settings


def run_solver(model: CpModel, settings: SatParameters, budget: Budget, isolated: bool) -> CpSolverResponse:
    """The solver's response, or an empty one, with the status UNKNOWN, if it had to be given up.

    CP-SAT looks at neither the clock nor a stop while it propagates. Around a cycle of constraints it
    may move bounds by one unit at a time, and it stores each step. Large numbers allow billions of
    steps, so such a model is `isolated` in a process that can be killed.
    """
    solve = (ProcessSolve if isolated else ThreadSolve)(model.proto, settings)
    patience = _GRACE_SECONDS
    try:
        while not solve.finished.wait(_POLL_SECONDS) and patience > 0 and not solve.is_out_of_memory():
            if budget.spent:
                solve.stop()  # a stop that comes before the solver has started is lost, so it is repeated
                patience -= _POLL_SECONDS
    finally:
        response = solve.close()
    return response
