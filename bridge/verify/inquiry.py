"""Spending the time: the whole front first, then each open claim in turn, and what is left on coverage."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from paretoshop.bridge.methods import method_named
from paretoshop.bridge.verify.claims import Claim
from paretoshop.bridge.verify.trial import Trial
from paretoshop.bridge.warm_start import on_grid
from paretoshop.exact.cpsat.formulation import CpSat, fits
from paretoshop.exact.search import BoxSearch
from paretoshop.exact.staircase import Staircase
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Progress, Reporter
from paretoshop.fronts.result import Point
from paretoshop.fronts.run import NO_LIMIT, Findings, Run
from paretoshop.instances.errors import InputError
from paretoshop.instances.grid.horizon import find_obstacle
from paretoshop.instances.grid.tick_shop import TickSchedule

# Up to this many operations, exact search goes first: it often settles all, with nothing to compile.
SMALL_SHOP = 60
FIRST_SECONDS = 1.0


class Inquiry:
    def __init__(self, reporter: Reporter, claims: list[Claim]) -> None:
        self._reporter, self._run = reporter, reporter.run
        self.trials = [Trial(reporter, claim) for claim in claims]
        self._solver = CpSat(self._run.shop, self._run.measured)
        self._current: tuple[Trial, Run] | None = None
        self._checked: dict[int, tuple[TickSchedule, Point]] = {}

    def conduct(self) -> None:
        run, budget = self._run, self._run.budget
        if obstacle := find_obstacle(run.shop):
            run.findings.notes.append(f"No schedule exists: {obstacle}.")
            run.findings.bounds = np.zeros((0, len(run.objectives)), dtype=np.int64)
        self._seed()
        whole = BoxSearch(run, self._solver, merge=True)
        seconds, modelled = min(FIRST_SECONDS, budget.remaining / 10), fits(run.shop)
        small = modelled and run.shop.operation_count <= SMALL_SHOP
        if small:
            whole.advance(budget.part(2 * seconds), run.workers, asking=seconds)
        heuristics = False
        for turn in count():
            pending = [trial for trial in self.review() if modelled or trial.reach is None]
            if budget.spent or not pending:
                break
            if (turn or not small) and any(trial.reach is None for trial in pending):
                heuristics = True
                self._search_widely(budget.part(min(2 * seconds, max(budget.remaining / 2, seconds))))
            if modelled:
                self._examine_each(budget.part(2 * seconds), 2 * seconds)
            seconds *= 2
        if not whole.complete and not budget.spent:
            self._search("auto" if heuristics else "cpsat", budget)

    def review(self) -> list[Trial]:
        """Bring every trial up to date, and return those that are still open."""
        for trial in self.trials:
            trial.review(self.true_point)
        return [trial for trial in self.trials if trial.open]

    def beat(self) -> None:
        """Call off the search for a claim as soon as it is decided."""
        if current := self._current:
            trial, run = current
            if trial.is_decided_by(run.archive.front, run.findings.bounds):
                run.budget.stop()

    def progress(self) -> Progress:
        run, settled = self._run, sum(not trial.open for trial in self.trials)
        activity = f"{settled:,} of {len(self.trials):,} claims settled   {run.findings.activity}".strip()
        values = self._reporter.floats(run.archive.front.values)
        return Progress(
            run.budget.stopwatch.elapsed, run.findings.counts["evaluations"], values, None, activity
        )

    def true_point(self, schedule: TickSchedule) -> Point:
        if id(schedule) not in self._checked:  # the entry keeps the schedule alive, and so its id unique
            self._checked[id(schedule)] = schedule, self._reporter.checked_point(schedule)
        return self._checked[id(schedule)][1]

    def _seed(self) -> None:
        for trial in self.trials:
            if trial.claim.own and not self._run.budget.spent:
                with suppress(InputError):
                    if ticks := on_grid(self._reporter, trial.claim.own.schedule):
                        self._run.offer(ticks)

    def _search(self, name: str, budget: Budget) -> None:
        method = method_named(name)
        method.search(replace(self._run, budget=budget), method.parameters())

    def _search_widely(self, budget: Budget) -> None:
        """Witnesses from the heuristic, and bounds from the assignment problem."""
        from paretoshop.exact.relaxation import Relaxation  # loads HiGHS and SciPy

        self._search("memetic", budget.part(0.8 * budget.remaining))
        if self.review():
            Relaxation(self._run).advance(budget)

    def _examine_each(self, budget: Budget, seconds_each: float) -> None:
        """Claims that have had least time go first, so that a hard one cannot starve the others."""
        for trial in sorted(self.trials, key=lambda trial: trial.seconds):
            if budget.spent:
                return
            began, part = budget.stopwatch.elapsed, budget.part(seconds_each)
            trial.review(self.true_point)
            if trial.open and trial.reach is None:
                self._search_below(trial, part.part())
                trial.review(self.true_point)
            if trial.open and trial.reach:
                trial.reach.advance(part)
            trial.seconds += budget.stopwatch.elapsed - began

    def _search_below(self, trial: Trial, budget: Budget) -> None:
        """Find the part of the front that reaches the claim, and add what that proves to the run's bounds."""
        run, findings = self._run, Findings()
        high = np.minimum(trial.high, run.ceiling[: len(run.objectives)])
        limits = {
            name: most for name, most in zip(run.objectives, high.tolist(), strict=True) if most < NO_LIMIT
        }
        findings.bounds = run.findings.bounds
        below = replace(run, budget=budget, limits=run.limits | limits, findings=findings)
        self._current = trial, below
        search = BoxSearch(below, self._solver, merge=True)
        search.advance(budget, run.workers)
        self._current = None
        trial.searched_out = search.complete and not run.shop.exact
        Staircase(run).exclude(high, findings.bounds)
