"""The method `cpsat`: the box search, with the relaxation and CP-SAT's neighbourhoods between its turns."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TYPE_CHECKING

from paretoshop.exact.cpsat.formulation import CpSat, fits
from paretoshop.exact.cpsat.lns import Neighbourhoods
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.instances.network.builder import dispatch

if TYPE_CHECKING:
    from paretoshop.exact.bounds.relaxation import Relaxation
    from paretoshop.exact.cpsat.packing import Packing

_QUICKLY_PROVED = 60  # operations
_FIRST_TURN = 0.3  # seconds
_HEAD_START = 2.0  # of the box search, in a shop that may be proved quickly
_TURN_GROWTH = 1.5
_LONGEST_TURN = 60.0
_FAILURES_PER_SECOND = 15  # of a turn: so many neighbourhoods in a row may bring nothing


def search(run: Run, _: Parameters) -> None:
    """While every question is answered, the box search has the time to itself."""
    budget, turn = run.budget, _FIRST_TURN
    boxes = BoxSearch(run, CpSat(run.network, run.measured), merge=True)
    support, is_small_enough, is_stalling = _Support(run), fits(run.network), True
    # A poor first schedule only misleads the solver, so it is kept for when there is no other.
    spare = None if run.archive.front.schedules else dispatch(run.network, stop=lambda: budget.spent)
    if run.network.operation_count <= _QUICKLY_PROVED:
        boxes.advance(budget, run.workers, asking=min(_HEAD_START, budget.remaining / 5))
    if spare and not boxes.complete:
        run.offer(spare)
    while not budget.spent and not boxes.complete:
        if is_stalling:
            support.take_turn(turn)
            turn = min(turn * _TURN_GROWTH, _LONGEST_TURN)
        if not budget.spent and (is_small_enough or not run.archive.front.schedules):
            gain = boxes.advance(budget, run.workers, asking=turn)
            if not gain.proofs and not gain.timeouts:
                return  # nothing is left that the solver can answer
            is_stalling = gain.timeouts > 0
        else:
            is_stalling = True


class _Support:
    """Better points and bounds, for where questions about the whole shop take long."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def take_turn(self, seconds: float) -> None:
        run = self._run
        self._relaxation.advance(run.budget.part(seconds * (1 + run.network.operation_count / 500)))
        if self._relaxation.complete and not self._packing.complete:
            self._packing.advance(run.budget, asking=seconds * self._packing.tightness)
        improving = run.budget.part(seconds * (2 + run.network.operation_count / 25))
        with ThreadPoolExecutor(run.workers, thread_name_prefix="paretoshop-neighbourhood") as pool:
            patience = _FAILURES_PER_SECOND * seconds
            for work in [pool.submit(_improve, each, improving, patience) for each in self._neighbourhoods]:
                work.result()

    @cached_property
    def _relaxation(self) -> "Relaxation":
        from paretoshop.exact.bounds.relaxation import Relaxation  # loads HiGHS and SciPy

        return Relaxation(self._run)

    @cached_property
    def _packing(self) -> "Packing":
        from paretoshop.exact.cpsat.packing import Packing

        return Packing(self._run)

    @cached_property
    def _neighbourhoods(self) -> list[Neighbourhoods]:
        return [Neighbourhoods(self._run, stream) for stream in range(self._run.workers)]


def _improve(neighbourhoods: Neighbourhoods, budget: Budget, patience: float) -> None:
    failures = 0
    while failures < patience and not budget.spent:
        failures = 0 if neighbourhoods.step(budget) else failures + 1


CPSAT = Method("cpsat", search, Parameters)
