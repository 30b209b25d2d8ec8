"""`memetic`: local searches from the archive's schedules and their children, on all cores."""

import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.jit import compilation_excused
from paretoshop.heuristics.engine.layout import flatten
from paretoshop.heuristics.memetic.bench import Bench
from paretoshop.heuristics.memetic.planner import Planner
from paretoshop.heuristics.memetic.starts import Builder
from paretoshop.heuristics.memetic.tasks import Outcome, Task
from paretoshop.instances.network.features import FIRST_FEATURES, Support
from paretoshop.instances.schedule import Ints

SUPPORT = Support("the memetic search", FIRST_FEATURES, "additions")
_TASKS_IN_FLIGHT = 8
_RATE_MEMORY = 1.0  # seconds


class Memetic:
    """A search that any number of threads can lend time to."""

    def __init__(self, run: Run) -> None:
        SUPPORT.require(run.network.features)
        self._run, self._flat = run, flatten(run.network)
        self._builder = Builder(run.network, self._flat)
        self._planner, self._turn = Planner(run), threading.Lock()
        self._benches = threading.local()
        self.points_per_second = 0.0  # lately, for one thread

    def suggest(self, modes: Ints) -> None:
        self._planner.suggest(modes)

    def step(self, budget: Budget) -> bool:
        """Run one local search. Returns False if the run's evaluations are used up."""
        with self._turn:
            if self._planner.exhausted:
                return False
            task = self._planner.propose()
        outcome = self._perform(task, budget)
        with self._turn:
            entered = self._planner.absorb(task, outcome)
            weight = min(outcome.seconds / _RATE_MEMORY, 1)
            self.points_per_second += entered / _RATE_MEMORY - weight * self.points_per_second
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
        """Absorb outcomes in the order of their tasks, so that neither timing nor threads matter."""
        planner, budget = self._planner, self._run.budget
        pending: deque[tuple[Task, Future[Outcome]]] = deque()
        while True:
            while len(pending) < _TASKS_IN_FLIGHT and not planner.exhausted and not budget.spent:
                task = planner.propose()
                pending.append((task, pool.submit(self._perform, task, budget)))
            if not pending:
                return
            task, future = pending.popleft()
            planner.absorb(task, future.result())

    def _perform(self, task: Task, budget: Budget) -> Outcome:
        if not hasattr(self._benches, "own"):
            self._benches.own = Bench(self._run, self._flat, self._builder)
        bench: Bench = self._benches.own
        return bench.perform(task, budget)


def _search(run: Run, _: Parameters) -> None:
    with compilation_excused(run), ThreadPoolExecutor(run.workers) as pool:
        memetic = Memetic(run)
        memetic.step(run.budget)  # however short the time, there is a schedule
        if run.evaluations is not None:
            memetic.work_repeatably(pool)
        else:
            for future in [pool.submit(memetic.work, run.budget) for _ in range(run.workers)]:
                future.result()


MEMETIC = Method("memetic", _search, Parameters)
