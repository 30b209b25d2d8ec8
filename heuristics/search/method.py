"""`memetic`: local searches from the archive's schedules and their children, on all cores."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.search.allocation import SEARCHES_IN_FLIGHT, Proposal
from paretoshop.heuristics.search.control import Controller
from paretoshop.heuristics.search.operator import EVERY_FEATURE
from paretoshop.heuristics.search.worker import Report, Worker
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.schedule import Ints

_RATE_MEMORY = 1.0  # seconds


class Memetic:
    """A search that any number of threads can lend time to."""

    def __init__(self, run: Run) -> None:
        self._run, self._graph = run, task_graph(run.network)
        self._controller, self._turn = Controller(run), threading.Lock()
        self._threads = threading.local()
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
        """Go on with this thread's search for a moment. Returns False if the evaluations are used up."""
        own, began = self._threads, budget.stopwatch.elapsed
        if getattr(own, "proposal", None) is None:
            with self._turn:
                if self._controller.exhausted:
                    return False
                own.proposal, number = self._controller.propose()
            own.reports = self._perform(own.proposal, number, self._run.archive.front.values, budget)
        proposal, own.proposal = own.proposal, None
        report = next(own.reports)
        own.proposal, seconds = None if report.is_last else proposal, budget.stopwatch.elapsed - began
        with self._turn:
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
        controller, run = self._controller, self._run
        pending: deque[tuple[Proposal, Future[Report]]] = deque()

        def perform(proposal: Proposal, number: int, known: Ints) -> Report:
            return next(self._perform(proposal, number, known, run.budget))

        while True:
            while len(pending) < SEARCHES_IN_FLIGHT and not controller.exhausted and not run.budget.spent:
                proposal, number = controller.propose()
                pending.append((proposal, pool.submit(perform, proposal, number, run.archive.front.values)))
            if not pending:
                return
            proposal, future = pending.popleft()
            controller.absorb(proposal, report := future.result(), report.evaluations)

    def _perform(self, proposal: Proposal, number: int, known: Ints, budget: Budget) -> Iterator[Report]:
        if not hasattr(self._threads, "worker"):
            self._threads.worker = Worker(self._run, self._graph)
        worker: Worker = self._threads.worker
        return worker.perform(proposal.search, number, known, budget)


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
