"""CP-SAT's settings, and a run of it that ends with its budget."""

import threading

from ortools.sat.python.cp_model import CpModel, CpSolver
from ortools.sat.python.cp_model_helper import CpSolverResponse

from paretoshop.exact.cpsat.styles import Style
from paretoshop.fronts.budget import Budget

_BEAT = 0.02
_SOLUTIONS_KEPT = 8


def run_solver(model: CpModel, budget: Budget, style: Style, threads: int, seed: int) -> CpSolverResponse:
    solver, finished = CpSolver(), threading.Event()
    settings = solver.parameters
    settings.catch_sigint_signal = False  # the default aborts the process on Ctrl-C
    settings.presolve_inclusion_work_limit = 0  # version 9.15 gives false proofs with large coefficients
    settings.absolute_gap_limit = 0  # the gap is a float, and is 0 too soon above 2^53
    settings.random_seed = seed % 2**31
    settings.num_workers = threads
    settings.linearization_level = int(style)
    if threads > 1:
        settings.subsolvers.extend(["no_lp", "max_lp"])
        settings.num_full_subsolvers = 2
    # A front takes many short solves, which a thorough presolve would not repay.
    settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.max_presolve_iterations = 1
    settings.find_big_linear_overlap = settings.use_sat_inprocessing = settings.cp_model_use_sat_presolve = (
        False
    )
    # The solutions on the way to the best are often points of the front too.
    settings.fill_additional_solutions_in_response = True
    settings.solution_pool_size = _SOLUTIONS_KEPT

    def watch() -> None:
        # A stop that comes before the solver has started is lost, so it is repeated.
        while not finished.wait(_BEAT):
            if budget.spent:
                solver.stop_search()

    threading.Thread(target=watch, name="paretoshop-cpsat-watch", daemon=True).start()
    try:
        solver.solve(model)
    finally:
        finished.set()
    return solver.response_proto
