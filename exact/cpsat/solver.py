"""CP-SAT's settings, and a run of it that ends with its budget even if the solver does not listen."""

from ortools.sat.python.cp_model import CpModel
from ortools.sat.python.cp_model_helper import CpSolverResponse, SatParameters

from paretoshop.exact.cpsat.process import ProcessSolve, ThreadSolve
from paretoshop.fronts.budget import Budget

# From here on a product of two numbers can pass 2^63, and the presolve of 9.15 gives false proofs.
LARGE_NUMBER = 2**31
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.25  # for a solver to stop, before it is given up
_SOLUTIONS_KEPT = 8  # those on the way to the best are often points of the front too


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
    if threads > 1:
        settings.subsolvers.extend(["no_lp", "max_lp"])
        settings.num_full_subsolvers = 2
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
