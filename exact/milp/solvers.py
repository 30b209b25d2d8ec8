"""Running a PuLP solver, and reading what it really established."""

import inspect
import math
import time
from typing import Any, NamedTuple

import pulp

from paretoshop.exact.milp.program import Program
from paretoshop.fronts.budget import Budget
from paretoshop.instances.errors import InputError, suggestion

HIGHS = "HiGHS"
# Big-M models are settled by branching. Sub-MIPs, node cuts and restarts only slow that down.
_TUNING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}
# On the many intervals of a long tariff, probing takes the whole time and does not heed the limit.
_MOST_PROBED, _PROBING = 1000, 1 << 15  # columns, and the rule's bit


class SolverReport(NamedTuple):
    """`bound` leaves out the constant of the objective, and is infinite where nothing is feasible."""

    has_solution: bool = False
    finished: bool = False
    bound: float = -math.inf


def solver_named(name: str) -> str:
    """PuLP's spelling of an installed solver's name."""
    known = {known.lower(): known for known in pulp.listSolvers()}
    if name.lower() not in known:
        raise InputError(
            f'PuLP has no solver "{name}".{suggestion(name, pulp.listSolvers(onlyAvailable=True))}'
        )
    name = known[name.lower()]
    if not pulp.getSolver(name, msg=False).available():
        installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
        raise InputError(f'the solver "{name}" is not installed. Choose from: {installed}')
    return name


def largest_trusted(solver: str) -> int:
    """Beyond this magnitude, a solver's tolerance times a coefficient is no longer well below one unit."""
    return 10**7 if solver == HIGHS else 10**4


def run_solver(solver: str, program: Program, budget: Budget, seed: int) -> SolverReport:
    if solver != HIGHS:
        return _run_other(solver, program, budget)
    tolerance = min(max(0.1 / program.magnitude, 1e-8), 1e-6)
    highs = _StoppableHighs(budget, mip_feasibility_tolerance=tolerance, random_seed=seed % 2**31)
    try:
        program.problem.solve(highs)
    except OverflowError:
        return SolverReport(finished=True)
    return highs.outcome


class _StoppableHighs(pulp.HiGHS):  # type: ignore[misc]
    """PuLP 3.3 ignores warm starts for HiGHS and calls a timeout optimal, so HiGHS is asked directly."""

    def __init__(self, budget: Budget, **options: object) -> None:
        # Objectives are whole numbers, so a gap below 1 is closed.
        super().__init__(msg=False, gapRel=0, gapAbs=0.5, threads=1, **_TUNING, **options)
        self.budget, self.outcome = budget, SolverReport()

    def callSolver(self, lp: Any, **_: object) -> None:  # noqa: N802 (PuLP's name)
        import highspy

        highs = lp.solverModel
        if highs.getNumRow() < lp.numConstraints():  # PuLP does not notice when HiGHS refuses a row
            raise OverflowError
        start = {column: v.varValue for column, v in enumerate(lp.variables()) if v.varValue is not None}
        if start:
            highs.setSolution(len(start), list(start), list(start.values()))
        if highs.getNumCol() > _MOST_PROBED:
            highs.setOptionValue("presolve_rule_off", _PROBING)
        highs.setOptionValue("time_limit", self.budget.remaining)
        highs.cbMipInterrupt += lambda event: event.interrupt(self.budget.spent)
        if highs.run() == highspy.HighsStatus.kError:
            # The caller has run HiGHS in this thread with another thread count, which cannot change.
            highs.setOptionValue("threads", 0)
            highs.run()
        status, info, statuses = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):  # every variable is bounded
            self.outcome = SolverReport(False, True, math.inf)
        elif status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
            known = info.valid and info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound)
            self.outcome = SolverReport(
                found, status == statuses.kOptimal, info.mip_dual_bound if known else -math.inf
            )
        else:
            self.outcome = SolverReport(found, True)


def _run_other(name: str, program: Program, budget: Budget) -> SolverReport:
    """Some of PuLP's interfaces mislabel timeouts, so only "infeasible", well within the limit, counts."""
    problem, seconds = program.problem, budget.remaining
    wanted = {
        "timeLimit": None if math.isinf(seconds) else seconds,
        "gapRel": 0,
        "warmStart": any(variable.varValue is not None for variable in problem.variables()),
    }
    accepted = inspect.signature(type(pulp.getSolver(name, msg=False))).parameters
    solver = pulp.getSolver(name, msg=False, **{key: wanted[key] for key in wanted if key in accepted})
    began = time.perf_counter()
    try:
        reply = problem.solve(solver)
    except pulp.PulpSolverError as error:
        if budget.spent:
            return SolverReport()
        raise InputError(f'the solver "{name}" failed: {error}') from None
    finished = time.perf_counter() - began < 0.9 * seconds and not budget.spent
    status = int(getattr(reply, "status", reply))  # PuLP 4 replies with a record, PuLP 3 with the status
    if status == -1:
        return SolverReport(False, finished, math.inf if finished else -math.inf)
    return SolverReport(getattr(reply, "has_solution", status == 1), finished)
