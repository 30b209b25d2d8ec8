"""Spending the time: the whole front first, then each open claim in turn, and what is left on coverage."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import numpy as np

from paretoshop.bridge.warm_start import on_grid
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.cpsat.formulation import CpSat, fits
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Progress, Reporter
from paretoshop.fronts.result import Point
from paretoshop.fronts.run import NO_LIMIT, Findings, Run
from paretoshop.instances.network.infeasibility import proved_infeasibility
from paretoshop.instances.network.network import Solution
from paretoshop.methods import method_named
from paretoshop.verification.claims import Claim
from paretoshop.verification.trial import Trial

# For a few claims on a small shop exact search goes first: it often settles all, with nothing to compile.
SMALL_SHOP = 60  # operations
FEW_CLAIMS = 12
FIRST_SECONDS = 1.0


class Inquiry:
    def __init__(self, reporter: Reporter, claims: list[Claim]) -> None:
        self._reporter, self._run = reporter, reporter.run
        self.trials = [Trial(reporter, claim) for claim in claims]
        self._solver = CpSat(self._run.network, self._run.measured)
        self._current: tuple[Trial, Run] | None = None
        self._checked: dict[int, tuple[Solution, Point]] = {}

    def conduct(self) -> None:
        run, budget = self._run, self._run.budget
        if obstacle := proved_infeasibility(run.network):
            run.findings.notes.append(f"No schedule exists: {obstacle}.")
            run.findings.bounds = np.zeros((0, len(run.objectives)), dtype=np.int64)
        self._seed()
        whole = BoxSearch(run, self._solver, merge=True)
        seconds, modelled = min(FIRST_SECONDS, budget.remaining / 10), fits(run.network)
        small, compiled = modelled and run.network.operation_count <= SMALL_SHOP, False
        if small:
            whole.advance(budget.part(1.5 * seconds), run.workers, asking=seconds)
        for turn in count():
            pending = [trial for trial in self.review() if modelled or trial.reach is None]
            if budget.spent or not pending:
                break
            if sum(trial.reach is None for trial in pending) > (FEW_CLAIMS if small and turn == 0 else 0):
                compiled = True
                self._search_widely(budget.part(min((1 if small else 3) * seconds, budget.remaining / 3)))
                self._each(
                    self._aim_heuristic, budget.part(min(3 * seconds, budget.remaining / 2)), seconds / 4
                )
            if modelled:
                self._each(self._search_exactly, budget.part(2 * seconds), seconds)
            seconds *= 2
        if not whole.complete and not budget.spent:
            _search("auto" if compiled else "cpsat", run)

    def review(self) -> list[Trial]:
        """Bring every trial up to date, and return those that are still open."""
        for trial in self.trials:
            trial.review(self._true_point)
        return [trial for trial in self.trials if trial.open]

    def beat(self) -> None:
        """Call off the search for a claim as soon as it is decided."""
        if current := self._current:
            trial, run = current
            if trial.is_decided_by(run.archive.front, run.findings.bounds):
                run.budget.stop()

    def progress(self) -> Progress:
        run, settled = self._run, sum(not trial.open for trial in self.trials)
        doing = (self._current or (None, run))[1].findings.activity
        activity = f"{settled:,} of {len(self.trials):,} claims settled   {doing}".strip()
        values, evaluations = (
            self._reporter.floats(run.archive.front.values),
            run.findings.counts["evaluations"],
        )
        return Progress(run.budget.stopwatch.elapsed, evaluations, values, None, activity)

    def _true_point(self, schedule: Solution) -> Point:
        if id(schedule) not in self._checked:  # the entry keeps the schedule alive, and so its id unique
            self._checked[id(schedule)] = schedule, self._reporter.checked_point(schedule)
        return self._checked[id(schedule)][1]

    def _seed(self) -> None:
        for own in (trial.claim.own for trial in self.trials):
            if own and not self._run.budget.spent and (ticks := on_grid(self._reporter, own.schedule)):
                self._run.offer(ticks)

    def _search_widely(self, budget: Budget) -> None:
        """Witnesses from the heuristic, and bounds from the assignment problem."""
        from paretoshop.exact.bounds.relaxation import Relaxation  # loads HiGHS and SciPy

        _search("memetic", replace(self._run, budget=budget.part(0.8 * budget.remaining)))
        if self.review():
            Relaxation(self._run).advance(budget)

    def _each(self, examine: Callable[[Trial, Budget], None], budget: Budget, seconds_each: float) -> None:
        """Claims that have had least time go first, so that a hard one cannot starve the others."""
        for trial in sorted(self.trials, key=lambda trial: trial.seconds):
            if budget.spent:
                return
            trial.review(self._true_point)
            if trial.open:
                began = budget.stopwatch.elapsed
                examine(trial, budget.part(seconds_each))
                trial.seconds += budget.stopwatch.elapsed - began

    def _aim_heuristic(self, trial: Trial, budget: Budget) -> None:
        if trial.reach:
            return
        values, schedules = self._run.archive.front
        archive = Archive(len(trial.high), self._run.archive.capacity)
        inside = np.flatnonzero((values <= trial.high).all(axis=1))
        archive.add(values[inside], [schedules[row] for row in inside])
        with self._below(trial, budget, archive) as below:
            _search("memetic", below)
        self._run.archive.add(*archive.front)

    def _search_exactly(self, trial: Trial, budget: Budget) -> None:
        """Find the part of the front that reaches the claim, and add what that proves to the run's bounds."""
        run = self._run
        if trial.reach is None:
            with self._below(trial, budget, run.archive) as below:
                search = BoxSearch(below, self._solver, merge=True)
                search.advance(below.budget, run.workers)
            trial.searched_out = search.complete and not run.network.exact
            LowerBoundSet(run).exclude(below.ceiling[: len(run.objectives)], below.findings.bounds)
            trial.review(self._true_point)
        if trial.reach:
            trial.reach.advance(budget)

    @contextmanager
    def _below(self, trial: Trial, budget: Budget, archive: Archive) -> Iterator[Run]:
        """A run that has the claim as its limits, and that `beat` watches."""
        run, findings = self._run, Findings()
        findings.bounds = run.findings.bounds
        high = np.minimum(trial.high, run.ceiling[: len(run.objectives)]).tolist()
        limits = {name: most for name, most in zip(run.objectives, high, strict=True) if most < NO_LIMIT}
        below = replace(
            run, archive=archive, budget=budget.part(), limits=run.limits | limits, findings=findings
        )
        self._current = trial, below
        yield below
        self._current = None
        run.findings.count("evaluations", findings.counts["evaluations"])


def _search(name: str, run: Run) -> None:
    method = method_named(name)
    method.search(run, method.parameters())
