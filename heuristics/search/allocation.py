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
from paretoshop.heuristics.search.parameters import PARAMETERS, Size
from paretoshop.heuristics.search.permutation import PermutationSearch
from paretoshop.heuristics.search.reinsertion import JobReinsertion
from paretoshop.heuristics.search.sampler import Sampler
from paretoshop.heuristics.search.scalarisation import Scalarisation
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
        self.threads = PARAMETERS.searches_in_flight if run.evaluations else run.workers
        seconds = min(run.budget.remaining, PARAMETERS.longest_plan)
        self.budget = run.evaluations / self.threads if run.evaluations else seconds  # each thread's effort
        self.total, self.short_effort = self.budget * self.threads, PARAMETERS.short_search * self.budget
        # Then a good sequence is costly, and worth reusing. A smaller shop gains more from varied starts.
        self.is_large = network.operation_count > PARAMETERS.usual_size
        self.gentle_strength = PARAMETERS.descent if network.has_buffers else PARAMETERS.reheat
        self.given = 0  # steps
        self.follow_ups: list[Proposal] = []
        self._began = run.budget.stopwatch.elapsed
        self._surveyed: Front | None = None

    @property
    def progress(self) -> float:
        run = self.run
        spent = self.given / self.threads if run.evaluations else run.budget.stopwatch.elapsed - self._began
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
        if not (self._binding and ignored):
            return float(bool(ignored))
        return self._binding.share(ignored, counts_closed_time)

    def suits(self, operator: type[Operator], terms: set[Term]) -> bool:
        is_little_bound = self.ignored_share(operator) <= PARAMETERS.most_bound
        return operator in SPECIALISED and is_little_bound and operator.applies(self.run.network, terms)

    def operators_for(self, terms: set[Term]) -> list[type[Operator]]:
        """A special search that suits and, unless that reaches every schedule, the general one."""
        network = self.run.network
        # Energy without the makespan is mostly a matter of modes, where a long annealing beats tabu search.
        must_anneal = MAKESPAN not in terms and any(isinstance(term, Energy) for term in terms)
        suited = [each for each in SPECIALISED if each.anneals >= must_anneal and self.suits(each, terms)]
        if not suited:
            return [Annealing]
        least = min(map(self.ignored_share, suited))
        first = next(each for each in suited if self.ignored_share(each) <= least + PARAMETERS.little_more)
        # The best of many rebuilt schedules loses little, unless the shop is so small that all of it counts.
        is_sensitive = not self.is_large or (first.anneals and least > PARAMETERS.few_bound)
        may_lose = first.ignored(network) and is_sensitive
        return [first] if first.reaches_all(network) and not may_lose else [first, Annealing]

    def candidates_for(self, terms: set[Term]) -> list[list[type[Operator]]]:
        """All that are worth a trial."""
        network, chosen = self.run.network, self.operators_for(terms)
        if chosen[0] is not Annealing:
            # A sum over the jobs loses wherever a rule binds, and not only on one path.
            may_lose = MAKESPAN not in terms and self.ignored_share(chosen[0]) > PARAMETERS.little_more
            return [chosen, [Annealing]] if may_lose else [chosen]
        relaxed = [
            each
            for each in SPECIALISED
            if self.ignored_share(each, terms != {MAKESPAN}) <= PARAMETERS.most_bound_in_trial
            and each.applies(network, terms)
        ]
        general: list[type[Operator]] = [Annealing]
        return [*([each, *general] for each in relaxed[: PARAMETERS.most_relaxations]), general]

    def full_steps(self, operator: type[Operator]) -> int:
        """A small shop needs fewer steps for each operation to be annealed."""
        count, usual = self.run.network.operation_count, PARAMETERS.usual_size
        size = count * min(count / usual, 1) if operator.anneals else max(count, usual)
        return max(int(operator.steps_per_operation * size), PARAMETERS.fewest_steps)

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
        usual = operator.steps_per_operation * max(self.run.network.operation_count, PARAMETERS.usual_size)
        steps = min(self.full_steps(operator), max(int(share * usual), PARAMETERS.fewest_steps))
        if self.run.evaluations:
            steps, effort = int(min(steps, max(effort, PARAMETERS.fewest_steps))), math.inf
        return SearchRun(operator, goals, strength, steps, effort, parents)

    def short(self, kind: type[Operator], goals: Scalarisation, size: Size, *start: Solution) -> SearchRun:
        effort = size.effort * self.short_effort
        return self.search(kind, goals, size.strength, effort, *start, share=size.steps)

    def effort_of(self, report: Report) -> float:
        """Of a whole search, from its last report."""
        return report.steps if self.run.evaluations else report.seconds

    def finish(
        self,
        proposal: Proposal,
        operator: type[Operator],
        goals: Scalarisation,
        report: Report,
        share: float = PARAMETERS.finishing,
        strength: float = PARAMETERS.reheat,
    ) -> None:
        """Have an operator go on from a search's best, for a part of the effort that that took."""
        if report.best:
            effort = self.effort_of(report) * share / (1 - share)
            self.follow_ups.append(
                proposal._replace(search=self.search(operator, goals, strength, effort, report.best.solution))
            )
