"""The method `auto`. It loads only the solvers that a shop turns out to need."""

import sys

from paretoshop.bridge.own_functions import search_and_prove
from paretoshop.exact.branching.scope import can_branch
from paretoshop.fronts.run import Method, Parameters, Run

_TINY_SHOP = 16  # operations; a proof takes less time than loading the kernels
_FIRST_TRY = 0.5  # seconds


def _search(run: Run, _: Parameters) -> None:
    if run.network.has_own_functions:
        search_and_prove(run)
        return
    try:
        if (
            run.network.operation_count <= _TINY_SHOP
            and not _can_branch_at_once(run)
            and _is_proved_at_once(run)
        ):
            return
    except Exception as error:
        run.findings.note_failure(error)
    from paretoshop.bridge.portfolio import run_portfolio

    run_portfolio(run)


def _can_branch_at_once(run: Run) -> bool:
    """Once an earlier solve has loaded its kernel, branch and bound is quicker than CP-SAT."""
    return "paretoshop.exact.branching.tree" in sys.modules and can_branch(run)


def _is_proved_at_once(run: Run) -> bool:
    from paretoshop.exact.cpsat.formulation import CpSat, fits
    from paretoshop.exact.epsilon.search import BoxSearch

    if not fits(run.network):
        return False
    boxes = BoxSearch(run, CpSat(run.network, run.measured), merge=True)
    boxes.advance(run.budget.part(min(_FIRST_TRY, run.budget.remaining / 5)), run.workers)
    return boxes.complete


AUTO = Method("auto", _search, Parameters, takes_own_objectives=True)
