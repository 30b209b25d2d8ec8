"""Spending the time: the whole front first, then each open claim in turn, and what is left on coverage."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from paretoshop.bridge.warm_start import on_grid
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.cpsat.formulation import CpSat, fits
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Progress, Reporter
from paretoshop.fronts.own_objectives import are_modelled
from paretoshop.fronts.result import Point
from paretoshop.fronts.run import NO_LIMIT, Findings, Run
from paretoshop.fronts.sharing import Subsolver, is_small, share_time
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.infeasibility import proved_infeasibility
from paretoshop.instances.network.network import Solution
from paretoshop.methods import method_named
from paretoshop.verification.claim_check import ClaimCheck
from paretoshop.verification.claims import Claim

_FEW_CLAIMS = 12  # on a small shop, exact search often settles so many with no kernels to compile
_FIRST_SECONDS = 1.0
_EXACT_SHARE, _HEURISTIC_SHARE = 0.3, 0.7  # most claims are settled by a witness, which needs no proof


class _Doubling(Subsolver):
    """A search whose turns double in length, since each one starts afresh."""

    def __init__(
        self, search: Callable[[float], None], share: Callable[[], float], first: float, delay: float
    ) -> None:
        super().__init__(delay)
        self._search, self._share, self._seconds = search, share, first

    def share(self) -> float:
        return self._share()

    def take_turn(self, threads: int) -> bool:
        self._search(self._seconds)
        self._seconds *= 2
        return False


class Verifier:
    """Searches until every claim's check is settled, or the budget is spent."""

    def __init__(self, reporter: Reporter, claims: list[Claim]) -> None:
        self._reporter, self._run = reporter, reporter.run
        self.checks = [ClaimCheck(reporter, claim) for claim in claims]
        self._solver = CpSat(self._run.network, self._run.measured)
        self._current: tuple[ClaimCheck, Run] | None = None
        self._checked: dict[int, tuple[Solution, Point]] = {}

    def search(self) -> None:
        run, budget = self._run, self._run.budget
        if obstacle := proved_infeasibility(run.network):
            run.findings.notes.append(f"No schedule exists: {obstacle}.")
            run.findings.bounds = np.zeros((0, len(run.objectives)), dtype=np.int64)
        self._seed()
        whole = BoxSearch(run, self._solver, merge=True)
        seconds = min(_FIRST_SECONDS, budget.remaining / 10)
        has_model = fits(run.network)  # though perhaps not of the user's functions
        modelled = has_model and are_modelled(run.measured)
        if exact_first := modelled and is_small(run):
            whole.advance(budget.part(1.5 * seconds), run.workers, start_within=seconds)
        exact_first &= self._count_on_grid() <= _FEW_CLAIMS
        heuristic = _Doubling(
            self._search_heuristically,
            lambda: _HEURISTIC_SHARE * bool(self._count_on_grid()),
            seconds,
            seconds / 10 * exact_first,
        )
        exact = _Doubling(
            lambda turn: self._each(self._search_exactly, budget.part(2 * turn), turn),
            lambda: (
                _EXACT_SHARE * (modelled or (has_model and any(each.attainability for each in self.review())))
            ),
            seconds,
            0,
        )
        share_time(run, [heuristic, exact], lambda: not self.review())
        if not whole.complete and not budget.spent:
            _search("auto" if heuristic.last_turn or not modelled else "cpsat", run)

    def review(self) -> list[ClaimCheck]:
        """Bring every check up to date, and return those that are still open."""
        for check in self.checks:
            check.review(self._true_point)
        return [check for check in self.checks if check.open]

    def beat(self) -> None:
        """Call off the search for a claim as soon as it is decided."""
        if current := self._current:
            check, run = current
            if check.is_decided_by(run.archive.front, run.findings.bounds):
                run.budget.stop()

    def progress(self) -> Progress:
        run, settled = self._run, sum(not check.open for check in self.checks)
        doing = (self._current or (None, run))[1].findings.activity
        activity = f"{settled:,} of {len(self.checks):,} claims settled   {doing}".strip()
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
        for own in (check.claim.own for check in self.checks):
            if own and not self._run.budget.spent and (ticks := on_grid(self._reporter, own.schedule)):
                self._run.offer(ticks)

    def _count_on_grid(self) -> int:
        """The open claims that a schedule on the grid may yet reach."""
        return sum(check.attainability is None for check in self.review())

    def _search_heuristically(self, seconds: float) -> None:
        """Witnesses from the heuristic and bounds from the relaxation, and then each claim as a limit."""
        from paretoshop.exact.bounds.relaxation import Relaxation  # loads HiGHS and SciPy

        run = self._run
        budget = run.budget.part(min((1 if is_small(run) else 3) * seconds, run.budget.remaining / 3))
        _search("memetic", replace(run, budget=budget.part(0.8 * budget.remaining)))
        if self.review():
            Relaxation(run).advance(budget)
        self._each(
            self._search_below_claim, run.budget.part(min(3 * seconds, run.budget.remaining / 2)), seconds / 4
        )

    def _each(
        self, examine: Callable[[ClaimCheck, Budget], None], budget: Budget, seconds_each: float
    ) -> None:
        """Claims that have had least time go first, so that a hard one cannot starve the others."""
        for check in sorted(self.checks, key=lambda check: check.seconds):
            if budget.spent:
                return
            check.review(self._true_point)
            if check.open:
                began = budget.stopwatch.elapsed
                examine(check, budget.part(seconds_each))
                check.seconds += budget.stopwatch.elapsed - began

    def _search_below_claim(self, check: ClaimCheck, budget: Budget) -> None:
        if check.attainability:
            return
        values, schedules = self._run.archive.front
        archive = Archive(len(check.high), self._run.archive.capacity)
        inside = np.flatnonzero((values <= check.high).all(axis=1))
        archive.add(values[inside], [schedules[row] for row in inside])
        with self._below(check, budget, archive) as below:
            _search("memetic", below)
        self._run.archive.add(*archive.front)

    def _search_exactly(self, check: ClaimCheck, budget: Budget) -> None:
        """Find the part of the front that reaches the claim, and add what that proves to the run's bounds."""
        run = self._run
        if check.attainability is None and are_modelled(run.measured):
            with self._below(check, budget, run.archive) as below:
                search = BoxSearch(below, self._solver, merge=True)
                search.advance(below.budget, run.workers)
            check.searched_out = search.complete and not run.network.exact
            LowerBoundSet(run).exclude(below.ceiling[: len(run.objectives)], below.findings.bounds)
            check.review(self._true_point)
        if check.attainability:
            check.attainability.advance(budget)

    @contextmanager
    def _below(self, check: ClaimCheck, budget: Budget, archive: Archive) -> Iterator[Run]:
        """A run that has the claim as its limits, and that `beat` watches."""
        run, findings = self._run, Findings()
        findings.bounds = run.findings.bounds
        high = np.minimum(check.high, run.ceiling[: len(run.objectives)]).tolist()
        limits = {name: most for name, most in zip(run.objectives, high, strict=True) if most < NO_LIMIT}
        below = replace(
            run, archive=archive, budget=budget.part(), limits=run.limits | limits, findings=findings
        )
        self._current = check, below
        yield below
        self._current = None
        run.findings.count("evaluations", findings.counts["evaluations"])


def _search(name: str, run: Run) -> None:
    method = method_named(name)
    try:
        method.search(run, method.parameters())
    except InputError:  # a heuristic may refuse a feature, and exact search then goes on alone
        if run.network.has_own_functions:
            raise
