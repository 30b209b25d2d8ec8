"""The memetic search and the exact side at work on one archive.

The memetic search fills every core that the exact side does not borrow. Each exact activity earns
credit in core-seconds at its current share of the time, and takes a turn whenever it is in credit.
A question that timed out comes back with more time, so after a fruitless turn an activity saves up first.
"""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from paretoshop.bridge.subsolvers import Bounding, Pace, Proving, Repairing, Subsolver
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.jit import compilation_excused
from paretoshop.heuristics.memetic.method import Memetic

_NAP = 0.005
_SAMPLE = 16
_DEPOSIT = 1.5  # × the cost of a fruitless turn


class _Portfolio:
    def __init__(self, run: Run) -> None:
        self._run = run = replace(run, budget=run.budget.part())
        self._staircase = LowerBoundSet(run)
        self._memetic = Memetic(run)
        self._borrowed = 0
        self._returned = threading.Condition()

    def search(self) -> None:
        run = self._run
        self._memetic.step(run.budget)  # however short the time, there is a schedule
        with ThreadPoolExecutor(run.workers, thread_name_prefix="paretoshop-memetic") as pool:
            players = [pool.submit(self._play, seat) for seat in range(run.workers)]
            try:
                self._conduct()
            finally:
                run.budget.stop()
                self._borrow(0)
            for player in players:
                player.result()

    def _play(self, seat: int) -> None:
        budget = self._run.budget
        try:
            while not budget.spent and not self._is_proved() and self._memetic.step(budget):
                with self._returned:
                    self._returned.wait_for(lambda: seat >= self._borrowed)
        finally:
            budget.stop()

    def _conduct(self) -> None:
        run, clock = self._run, self._run.budget.stopwatch
        pace = Pace(run, self._memetic)
        activities: list[Subsolver] = [Bounding(pace), Proving(pace), Repairing(pace)]
        credited = clock.elapsed
        while not run.budget.spent and not any(activity.has_proved_the_front for activity in activities):
            now, shares = clock.elapsed, [activity.share() for activity in activities]
            for activity, share in zip(activities, shares, strict=True):
                activity.credit += share * (now - credited) * run.workers
            credited = now
            due = [(a, share) for a, share in zip(activities, shares, strict=True) if a.is_due(share)]
            if not due:
                self._borrow(0)
                time.sleep(_NAP)
                continue
            activity, share = min(due, key=lambda entry: entry[0].last_turn)
            threads = max(round(share * run.workers), 1) if activity.is_parallel else 1
            self._borrow(threads)
            try:
                stalled = activity.take_turn(threads)
            except Exception as error:
                run.findings.note_failure(error)
                activities.remove(activity)
                continue
            activity.last_turn = clock.elapsed
            cost = (activity.last_turn - now) * threads
            activity.credit -= cost
            activity.deposit = _DEPOSIT * cost * stalled

    def _borrow(self, threads: int) -> None:
        with self._returned:
            self._borrowed = threads
            self._returned.notify_all()

    def _is_proved(self) -> bool:
        corners, points = self._staircase.corners, self._run.archive.front.values
        sample = corners[:: len(corners) // _SAMPLE + 1]
        return bool(covered(sample, by=points).all() and covered(corners, by=points).all())


class _QuickHandovers:
    """While one thread builds a model in Python, the others would wait 5 ms after every kernel call.

    The setting is the process's, so the last of several runs to end restores it.
    """

    def __init__(self) -> None:
        self._lock, self._runs, self._usual = threading.Lock(), 0, 0.0

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._usual = sys.getswitchinterval()
                sys.setswitchinterval(min(self._usual, 0.0002))
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                sys.setswitchinterval(self._usual)


_quick_handovers = _QuickHandovers()


def conduct(run: Run) -> None:
    with compilation_excused(run), _quick_handovers:
        _Portfolio(run).search()
