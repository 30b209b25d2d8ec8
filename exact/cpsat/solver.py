"""CP-SAT's settings, and a run of it that ends with its budget."""

import threading

from ortools.sat.python.cp_model import CpModel, CpSolver
from ortools.sat.python.cp_model_helper import CpSolverResponse

from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.formulation import Question
from paretoshop.fronts.budget import Budget

_BEAT = 0.02
TUNE = ""


def run_solver(model: CpModel, question: Question, budget: Budget, plan: Variables) -> CpSolverResponse:
    solver, finished = CpSolver(), threading.Event()
    settings = solver.parameters
    settings.catch_sigint_signal = False  # the default aborts the process on Ctrl-C
    settings.presolve_inclusion_work_limit = 0  # version 9.15 gives false proofs with large coefficients
    settings.absolute_gap_limit = 0  # the gap is a float, and is 0 too soon above 2^53
    settings.random_seed = question.seed % 2**31
    settings.num_workers = question.threads
    settings.fill_additional_solutions_in_response = True
    settings.merge_text_format(TUNE)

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
