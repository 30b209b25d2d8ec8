"""`--method milp`: the box search, answered by a MILP solver through PuLP."""

from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.exact.milp.formulation import Milp
from paretoshop.exact.milp.model import FormulationName, formulation_for
from paretoshop.exact.milp.solvers import HIGHS, solver_named
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.instances.network.builder import dispatch


class MilpParameters(Parameters):
    formulation: FormulationName | None = None  # default: hfs-lb for a flow shop with buffers, else fjsp
    solver: str = HIGHS  # any that PuLP lists


def formulation_of(run: Run, parameters: MilpParameters) -> Milp:
    return Milp(
        run.network,
        formulation_for(run.network.shop, parameters.formulation),
        solver_named(parameters.solver),
    )


def search(run: Run, parameters: MilpParameters) -> None:
    milp = formulation_of(run, parameters)
    boxes = BoxSearch(run, milp)
    if not run.archive.front.schedules and (first := dispatch(run.network, stop=lambda: run.budget.spent)):
        run.offer(first)
    boxes.advance(run.budget, run.workers)
    if milp.beyond_precision and not boxes.complete:
        run.findings.notes.append(
            f"The model's numbers are too large for a proof in {milp.solver}'s floating-point arithmetic. "
            'The method "cpsat" computes in integers.'
        )


MILP = Method("milp", search, MilpParameters)
