"""The method `cpsat`: the box search, with the relaxation and CP-SAT's neighbourhoods between its turns."""

from concurrent.futures import ThreadPoolExecutor

from paretoshop.exact.cpsat.formulation import CpSat, fits
from paretoshop.exact.cpsat.neighbourhoods import Neighbourhoods
from paretoshop.exact.dispatch import dispatch
from paretoshop.exact.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Method, Parameters, Run

_FIRST_TURN = 0.3  # seconds
_RELAXATION_SHARE = 0.25
_PATIENCE = 6  # neighbourhoods in a row that may fail, for each first turn's worth of time


def search(run: Run, _: Parameters) -> None:
    """A shop that is proved in the first turn pays for nothing else."""
    budget, whole = run.budget, fits(run.shop)
    boxes = BoxSearch(run, CpSat(run.shop, run.measured), merge=True)
    if not run.archive.front.schedules and (first := dispatch(run.shop, budget)):
        run.offer(first)
    if whole:
        boxes.advance(budget.part(budget.remaining / 2), run.workers, asking=_FIRST_TURN)
    if boxes.complete or budget.spent:
        return
    from paretoshop.exact.relaxation import Relaxation  # loads HiGHS and SciPy

    relaxation, turn = Relaxation(run), _FIRST_TURN
    improvers = [Neighbourhoods(run, stream) for stream in range(run.workers)]
    with ThreadPoolExecutor(run.workers, thread_name_prefix="paretoshop-neighbourhood") as pool:
        while not budget.spent and not boxes.complete:
            improving, patience = (
                budget.part(min(2 * turn, budget.remaining * 0.7 + 0.05)),
                turn / _FIRST_TURN,
            )
            for work in [pool.submit(_improve, each, improving, _PATIENCE * patience) for each in improvers]:
                work.result()
            relaxation.advance(budget.part(_RELAXATION_SHARE * turn))
            if whole or not run.archive.front.schedules:
                boxes.advance(budget, run.workers, asking=turn)
            turn = min(turn * 1.5, 1e6)


def _improve(neighbourhoods: Neighbourhoods, budget: Budget, patience: float) -> None:
    failures = 0
    while failures < patience and not budget.spent:
        failures = 0 if neighbourhoods.step(budget) else failures + 1


CPSAT = Method("cpsat", search, Parameters, proves=True)
