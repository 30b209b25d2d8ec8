"""`--method milp`: the box search, answered by a MILP solver through PuLP."""

from paretoshop.exact.dispatch import dispatch
from paretoshop.exact.formulation import Answer, Question
from paretoshop.exact.milp.formulation import Milp
from paretoshop.exact.milp.model import FormulationName, formulation_for
from paretoshop.exact.milp.solvers import HIGHS, solver_named
from paretoshop.exact.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Method, Parameters, Run

_MOST_REPEATS = 60


class MilpParameters(Parameters):
    formulation: FormulationName | None = None  # default: hfs-lb for a flow shop with buffers, else fjsp
    solver: str = HIGHS  # any that PuLP lists


def formulation_of(run: Run, parameters: MilpParameters) -> Milp:
    return Milp(
        run.shop, formulation_for(run.shop.shop, parameters.formulation), solver_named(parameters.solver)
    )


def search(run: Run, parameters: MilpParameters) -> None:
    milp, session = formulation_of(run, parameters), run.budget.part()
    boxes = BoxSearch(run, _UntilFutile(milp, session))
    if not run.archive.front.schedules and (first := dispatch(run.shop, session)):
        run.offer(first)
    boxes.advance(session, run.workers)
    if milp.beyond_precision and not boxes.complete:
        run.findings.notes.append(
            f"The model's numbers are too large for a proof in {milp.solver}'s floating-point arithmetic. "
            'The method "cpsat" computes in integers.'
        )


class _UntilFutile:
    """Ends the search once it only repeats questions that more time cannot settle."""

    def __init__(self, milp: Milp, session: Budget) -> None:
        self._milp, self._session, self._repeats = milp, session, 0

    def solve(self, question: Question, budget: Budget) -> Answer:
        self._repeats = self._repeats + 1 if self._milp.gave_up_on(question) else 0
        if self._repeats > _MOST_REPEATS:
            self._session.stop()
        return Answer() if self._repeats else self._milp.solve(question, budget)


MILP = Method("milp", search, MilpParameters, proves=True)
