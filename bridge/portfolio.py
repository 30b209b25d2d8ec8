"""The memetic search and the exact side at work on one archive.

The memetic search fills every core that an exact subsolver has not reserved.
"""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.branching.scope import can_branch
from paretoshop.exact.subsolvers import Bounding, Branching, Diving, Lns, Pricing, Proving
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import Run
from paretoshop.fronts.sharing import share_time
from paretoshop.heuristics.search.method import Memetic

_SWITCH_SECONDS = 0.0002  # about the time of one kernel call
_FIRST_TRY, _FIRST_TRY_SHARE = 0.5, 0.1  # seconds, and of the time limit


class _Portfolio:
    def __init__(self, run: Run, branching: Branching | None) -> None:
        self._branching = branching
        self._run = run = replace(run, budget=run.budget.part())
        self._bound_set = LowerBoundSet(run)
        self._memetic = Memetic(run)
        self._reserved = 0
        self._released = threading.Condition()

    def search(self) -> None:
        run, memetic = self._run, self._memetic
        memetic.start()
        with ThreadPoolExecutor(run.workers, thread_name_prefix="paretoshop-memetic") as pool:
            workers = [pool.submit(self._work, thread) for thread in range(run.workers)]
            try:
                self._share_time()
            finally:
                run.budget.stop()
                self._reserve(0)
            for worker in workers:
                worker.result()

    def _share_time(self) -> None:
        run, memetic, diving = self._run, self._memetic, Diving(self._run)
        share_time(run, [diving], lambda: not diving.is_productive or self._is_proved(), self._reserve)
        if self._is_proved():
            return
        bounding, pricing = Bounding(run, memetic.suggest), Pricing(run, memetic.suggest_start)
        proving, lns = (
            Proving(run, self._branching, may_learn=True),
            Lns(run, lambda: memetic.points_per_second),
        )
        share_time(run, [bounding, pricing, diving, proving, lns], lambda: proving.is_complete, self._reserve)

    def _work(self, thread: int) -> None:
        budget = self._run.budget
        try:
            while not budget.spent and not self._is_proved() and self._memetic.step(budget):
                with self._released:
                    self._released.wait_for(lambda: thread >= self._reserved)
        finally:
            budget.stop()

    def _reserve(self, threads: int) -> None:
        with self._released:
            self._reserved = threads
            self._released.notify_all()

    def _is_proved(self) -> bool:
        return self._bound_set.is_covered_by(self._run.archive.front.values)


class _ShortSwitchInterval:
    """While one thread builds a model in Python, the others would wait 5 ms after every kernel call.

    The setting is the process's, so the last of several runs to end restores it.
    """

    def __init__(self) -> None:
        self._lock, self._runs, self._usual = threading.Lock(), 0, 0.0

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._usual = sys.getswitchinterval()
                sys.setswitchinterval(min(self._usual, _SWITCH_SECONDS))
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                sys.setswitchinterval(self._usual)


_short_switch_interval = _ShortSwitchInterval()


def run_portfolio(run: Run) -> None:
    with compilation_excused(run), _short_switch_interval:
        branching = _try_branching(run) if can_branch(run) else None
        if not (branching and branching.search.complete):
            _Portfolio(run, branching).search()


def _try_branching(run: Run) -> Branching | None:
    """Alone at first, since it proves many small fronts sooner than the other parts load."""
    branching, seconds = Branching(run), min(_FIRST_TRY, _FIRST_TRY_SHARE * run.budget.remaining)
    try:
        branching.advance(run.budget.part(seconds), run.workers)
    except Exception as error:
        run.findings.note_failure(error)
        return None
    return branching
