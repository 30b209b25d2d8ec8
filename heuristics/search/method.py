"""`memetic`: local searches from the archive's schedules and their children, on all cores."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.search.allocation import Proposal
from paretoshop.heuristics.search.control import Controller
from paretoshop.heuristics.search.operator import EVERY_FEATURE
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.worker import Report, Worker
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.schedule import Ints

_RATE_MEMORY = 1.0  # seconds


@dataclass
class _Slot:
    """The memory for one search, and the search that is under way in it."""

    worker: Worker
    proposal: Proposal | None = None
    reports: Iterator[Report] = field(default_factory=lambda: iter(()))

    def is_urgent(self) -> bool:
        return self.proposal is not None and self.proposal.search.is_urgent


class Memetic:
    """A search that any number of threads can lend time to."""

    def __init__(self, run: Run) -> None:
        self._run, self._graph = run, task_graph(run.network)
        self._controller, self._turn = Controller(run), threading.Lock()
        self._slots: list[_Slot] = []  # those that no thread is at work on, the last used last
        self.points_per_second = 0.0  # lately, for one thread

    def suggest(self, modes: Ints) -> None:
        """Queue a mode for each operation, such as a relaxation's, to be sequenced."""
        self._controller.suggest(modes, None)

    def suggest_start(self, modes: Ints, starts: Ints) -> None:
        """Queue a relaxed schedule, whose operations may overlap, to be repaired and improved."""
        self._controller.suggest(modes, starts)

    def start(self) -> None:
        """However short the time, find a schedule. The reference builder is slower, but cannot deadlock."""
        run = self._run
        self.step(run.budget)
        may_fail = run.network.has_buffers or run.network.has_upper_limits
        if may_fail and not run.archive.front.schedules and (first := dispatch(run.network)):
            run.offer(first)

    def step(self, budget: Budget) -> bool:
        """Go on with a search for a moment. Returns False if the evaluations are used up.

        While exact search has a thread, another takes over that thread's search if it is urgent.
        """
        began = budget.stopwatch.elapsed
        with self._turn:
            slot = max(reversed(self._slots), key=_Slot.is_urgent, default=None) or self._new_slot()
            self._slots = [other for other in self._slots if other is not slot]
            if slot.proposal is None:
                if self._controller.exhausted:
                    return False
                slot.proposal, number = self._controller.propose()
                slot.reports = slot.worker.perform(
                    slot.proposal.search, number, self._run.archive.front.values, budget
                )
        proposal, report = slot.proposal, next(slot.reports)
        slot.proposal, seconds = None if report.is_last else proposal, budget.stopwatch.elapsed - began
        with self._turn:
            self._slots.append(slot)
            entered = self._controller.absorb(
                proposal, report, report.evaluations if self._run.evaluations else seconds
            )
            self.points_per_second += (
                entered / _RATE_MEMORY - min(seconds / _RATE_MEMORY, 1) * self.points_per_second
            )
        return True

    def work(self, budget: Budget) -> None:
        """A failure calls off the budget, so that the other threads do not hide it."""
        try:
            while not budget.spent and self.step(budget):
                pass
        except BaseException:
            budget.stop()
            raise

    def work_repeatably(self, pool: ThreadPoolExecutor) -> None:
        """Absorb reports in the order of their searches, so that neither timing nor threads matter."""
        controller, run, in_flight = self._controller, self._run, PARAMETERS.searches_in_flight
        pending: deque[tuple[Proposal, Future[Report]]] = deque()

        def perform(proposal: Proposal, number: int, known: Ints) -> Report:
            with self._turn:
                slot = self._slots.pop() if self._slots else self._new_slot()
            report = next(slot.worker.perform(proposal.search, number, known, run.budget))
            with self._turn:
                self._slots.append(slot)
            return report

        while True:
            while len(pending) < in_flight and not controller.exhausted and not run.budget.spent:
                proposal, number = controller.propose()
                pending.append((proposal, pool.submit(perform, proposal, number, run.archive.front.values)))
            if not pending:
                return
            proposal, future = pending.popleft()
            controller.absorb(proposal, report := future.result(), report.evaluations)

    def _new_slot(self) -> _Slot:
        return _Slot(Worker(self._run, self._graph))


def _search(run: Run, _: Parameters) -> None:
    EVERY_FEATURE.require(run.network.features)
    with compilation_excused(run), ThreadPoolExecutor(run.workers) as pool:
        memetic = Memetic(run)
        memetic.start()
        if run.evaluations is not None:
            memetic.work_repeatably(pool)
        else:
            for future in [pool.submit(memetic.work, run.budget) for _ in range(run.workers)]:
                future.result()


MEMETIC = Method("memetic", _search, Parameters)
