"""What the parts of the controller share: the budget, the front so far, and how searches are sized.

*Effort* is seconds or, in a run that must repeat exactly, evaluations.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.archive import Front
from paretoshop.fronts.run import Run
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.binding import Binding
from paretoshop.heuristics.search.entry_order import EntryOrderAnnealing
from paretoshop.heuristics.search.list_annealing import ListAnnealing
from paretoshop.heuristics.search.no_wait import NoWaitSearch
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.permutation import PermutationSearch
from paretoshop.heuristics.search.reinsertion import JobReinsertion
from paretoshop.heuristics.search.scalarisation import Sampler, Scalarisation
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import MAKESPAN, Energy, Term

# From the most specialised on. Each wins on the shops that it knows, as docs/benchmarks.md shows.
SPECIALISED: tuple[type[Operator], ...] = (
    NoWaitSearch,
    PermutationSearch,
    EntryOrderAnnealing,
    TabuSearch,
    JobReinsertion,
    ListAnnealing,
)
_MOST_BOUND = 0.15  # the share of the operations that the rules which a relaxation ignores may bind
_MOST_BOUND_IN_TRIAL, _MOST_RELAXATIONS = 0.4, 2
_FEW_BOUND = 0.1
_LITTLE_MORE = 0.05  # a share by which a more specialised search may ignore more

SEARCHES_IN_FLIGHT = 4  # in a run that must repeat, whatever its threads
SHORT_SEARCH = 0.04  # of the budget, at the most
FINISHING = 0.2  # of an annealing's effort, for the operator that goes on from its best
REHEAT = 0.45  # enough to change a good schedule, and too little to lose it
DESCENT = 0.04  # where jobs block each other, any more heat soon loses a good schedule
_LONGEST_PLAN = 3600.0  # seconds; a longer run is planned an hour at a time
_FEWEST_STEPS = 100
_USUAL_SIZE = 100  # operations, for which the operators state their steps


Listener = Callable[[SearchRun, Report, float], None]


class Proposal(NamedTuple):
    """A search, and who hears of its reports and their effort."""

    search: SearchRun
    listener: Listener | None = None


class Allocation:
    """How much effort there is, how much is spent, and what a search gets."""

    def __init__(self, run: Run) -> None:
        network = run.network
        self.run, self.rng, self.sampler = run, np.random.default_rng(run.seed), Sampler(run)
        self._binding: Binding | None = None
        self.threads = SEARCHES_IN_FLIGHT if run.evaluations else run.workers
        # The effort that each thread has.
        self.budget = (
            run.evaluations / self.threads if run.evaluations else min(run.budget.remaining, _LONGEST_PLAN)
        )
        # Then a good sequence is costly, and worth reusing. A smaller shop gains more from varied starts.
        self.is_large = network.operation_count > _USUAL_SIZE
        self.given = 0  # steps
        self.follow_ups: list[Proposal] = []
        self._began = run.budget.stopwatch.elapsed
        self._surveyed: Front | None = None

    @property
    def progress(self) -> float:
        spent = (
            self.given / self.threads
            if self.run.evaluations
            else self.run.budget.stopwatch.elapsed - self._began
        )
        return spent / max(self.budget, 1e-9) % 1

    @property
    def remaining(self) -> float:
        return self.budget * (1 - self.progress)

    def front(self) -> Front:
        front = self.run.archive.front
        if front is not self._surveyed and len(front.values):
            self.sampler.survey(front.values)
        self._surveyed = front
        return front

    def observe(self, solution: Solution) -> None:
        """The first schedule that is simply short shows which rules bind."""
        if self._binding is None:
            self._binding = Binding(self.run.network, solution, is_capped=bool(self.run.limits))

    def ignored_share(self, operator: type[Operator], counts_closed_time: bool = True) -> float:
        """Of the operations that are bound by rules which its relaxation leaves out."""
        ignored = operator.ignored(self.run.network)
        return (
            self._binding.share(ignored, counts_closed_time)
            if self._binding and ignored
            else float(bool(ignored))
        )

    def suits(self, operator: type[Operator], terms: set[Term]) -> bool:
        return self.ignored_share(operator) <= _MOST_BOUND and operator.applies(self.run.network, terms)

    def operators_for(self, terms: set[Term]) -> list[type[Operator]]:
        """A special search that suits and, unless that reaches every schedule, the general one."""
        network = self.run.network
        # Energy without the makespan is mostly a matter of modes, where a long annealing beats tabu search.
        must_anneal = MAKESPAN not in terms and any(isinstance(term, Energy) for term in terms)
        suited = [each for each in SPECIALISED if each.anneals >= must_anneal and self.suits(each, terms)]
        if not suited:
            return [Annealing]
        least = min(map(self.ignored_share, suited))
        first = next(each for each in suited if self.ignored_share(each) <= least + _LITTLE_MORE)
        # The best of many rebuilt schedules loses little, unless the shop is so small that all of it counts.
        may_lose = first.ignored(network) and (not self.is_large or (first.anneals and least > _FEW_BOUND))
        return [first] if first.reaches_all(network) and not may_lose else [first, Annealing]

    def candidates_for(self, terms: set[Term]) -> list[list[type[Operator]]]:
        """Those or, where no special search suits, all that are worth a trial."""
        network, chosen = self.run.network, self.operators_for(terms)
        if chosen[0] is not Annealing:
            return [chosen]
        relaxed = [
            each
            for each in SPECIALISED
            if self.ignored_share(each, terms != {MAKESPAN}) <= _MOST_BOUND_IN_TRIAL
            and each.applies(network, terms)
        ]
        general: list[type[Operator]] = [Annealing]
        return [*([each, *general] for each in relaxed[:_MOST_RELAXATIONS]), general]

    def full_steps(self, operator: type[Operator]) -> int:
        """A small shop needs fewer steps for each operation to be annealed."""
        count = self.run.network.operation_count
        size = count * min(count / _USUAL_SIZE, 1) if operator.anneals else max(count, _USUAL_SIZE)
        return max(int(operator.steps_per_operation * size), _FEWEST_STEPS)

    def search(
        self,
        operator: type[Operator],
        goals: Scalarisation,
        strength: float,
        effort: float,
        *parents: Solution,
        share: float = 1,
    ) -> SearchRun:
        """It ends with this effort, or with this share of the operator's full steps."""
        usual = operator.steps_per_operation * max(self.run.network.operation_count, _USUAL_SIZE)
        steps = min(self.full_steps(operator), max(int(share * usual), _FEWEST_STEPS))
        if self.run.evaluations:
            return SearchRun(
                operator, goals, strength, int(min(steps, max(effort, _FEWEST_STEPS))), math.inf, parents
            )
        return SearchRun(operator, goals, strength, steps, effort, parents)

    def effort_of(self, report: Report) -> float:
        """Of a whole search, from its last report."""
        return report.steps if self.run.evaluations else report.seconds

    def finish(
        self,
        proposal: Proposal,
        operator: type[Operator],
        goals: Scalarisation,
        report: Report,
        share: float = FINISHING,
        strength: float = REHEAT,
    ) -> None:
        """Have an operator go on from a search's best, for a part of the effort that that took."""
        if report.best:
            effort = self.effort_of(report) * share / (1 - share)
            self.follow_ups.append(
                proposal._replace(search=self.search(operator, goals, strength, effort, report.best.solution))
            )
