"""`auto` and `memetic` for runs with objectives or constraints that are the user's functions.

The local searches cannot call Python. They find seeds without those functions, and NSGA-II goes on with them.
"""

from dataclasses import replace

from paretoshop.fronts.archive import Archive
from paretoshop.fronts.own_objectives import are_modelled, own_among
from paretoshop.fronts.run import Findings, Method, Parameters, Run

_SEEDING_SHARE = 0.25  # of the heuristics' time and evaluations
_FIRST_TRY, _FIRST_TRY_SHARE = 3.0, 0.25  # of exact search: seconds, and of the time limit
_HEURISTIC_SHARE = 0.4  # of the time left, where a proof may follow


def search_and_prove(run: Run) -> None:
    from paretoshop.exact.bounds.bound_set import LowerBoundSet
    from paretoshop.exact.cpsat.formulation import fits
    from paretoshop.exact.cpsat.method import CPSAT

    if not (are_modelled(run.measured) and fits(run.network)):
        _search(run, Parameters())
        return
    first = run.budget.part(min(_FIRST_TRY, _FIRST_TRY_SHARE * run.budget.remaining))
    CPSAT.search(replace(run, budget=first), Parameters())
    if LowerBoundSet(run).is_covered_by(run.archive.front.values):
        return
    if run.evaluations:
        _search(run, Parameters())
        return
    _search(replace(run, budget=run.budget.part(_HEURISTIC_SHARE * run.budget.remaining)), Parameters())
    CPSAT.search(run, Parameters())


def _search(run: Run, settings: Parameters) -> None:
    from paretoshop.heuristics.search.method import MEMETIC as LOCAL_SEARCHES

    if not (own := own_among(run.measured)):
        LOCAL_SEARCHES.search(run, settings)
        return
    from paretoshop.heuristics.published.nsga2 import NSGA2, Nsga2Parameters

    left = run.evaluations
    if (objectives := tuple(name for name in run.objectives if name not in own)) and (not left or left > 3):
        relaxed = replace(
            run,
            objectives=objectives,
            limits={name: limit for name, limit in run.limits.items() if name not in own},
            archive=Archive(len(objectives), run.archive.capacity),
            budget=run.budget.part(_SEEDING_SHARE * run.budget.remaining),
            evaluations=left and int(_SEEDING_SHARE * left),
            findings=Findings(),
        )
        LOCAL_SEARCHES.search(relaxed, settings)
        run.findings.count("evaluations", spent := relaxed.findings.counts["evaluations"])
        left = left and max(left - spent, 1)
        for schedule in relaxed.archive.front.schedules:
            run.offer(schedule)
    NSGA2.search(replace(run, evaluations=left), Nsga2Parameters(timing=True))


MEMETIC = Method("memetic", _search, Parameters, takes_own_objectives=True)
