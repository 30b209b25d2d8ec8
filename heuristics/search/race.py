"""Short trials that show which searches suit a shop, and from which start.

A relaxation is quick, but may lose more to the rules that it ignores than it gains. And a first schedule's
value says little about where a search from it ends.
"""

from dataclasses import dataclass, replace
from functools import partial

from paretoshop.heuristics.search.allocation import Allocation, Listener, Proposal
from paretoshop.heuristics.search.annealing.rolling_horizon import RollingHorizon
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.objectives import Term


@dataclass
class Trial:
    operators: list[type[Operator]]
    rebuilt: Measured | None = None  # the first operator's best
    best: Measured | None = None


class Race:
    """The trials share some effort. The `listener` hears of all their reports."""

    def __init__(self, allocation: Allocation, terms: set[Term], effort: float, listener: Listener) -> None:
        network, candidates = allocation.run.network, allocation.candidates_for(terms)
        if [Annealing] in candidates and RollingHorizon.applies(network, terms):
            if network.operation_count > PARAMETERS.large_shop:  # annealing the whole gains next to nothing
                candidates[-1] = [RollingHorizon]
            else:
                candidates.append([RollingHorizon, Annealing])
        self._trials = [Trial(each) for each in candidates]
        self._allocation, self._listener, self._effort = allocation, listener, effort / len(self._trials)
        self._begun = self._ended = 0 if len(self._trials) > 1 else 1

    @property
    def is_over(self) -> bool:
        return self._ended >= len(self._trials)

    def winner(self, goals: Scalarisation) -> Trial:
        return min(self._trials, key=lambda trial: trial.best.cost(goals) if trial.best else float("inf"))

    def propose(self, goals: Scalarisation, *start: Measured) -> Proposal:
        """A thread that comes while the last trials are under way goes on with the leader."""
        is_new, effort = self._begun < len(self._trials), self._effort
        trial = self._trials[self._begun] if is_new else Trial(self.winner(goals).operators)
        self._begun += 1
        effort *= (1 - PARAMETERS.race_finishing if len(trial.operators) > 1 else 1) * (1 if is_new else 0.5)
        first, parents = trial.operators[0], [each.solution for each in start]
        strength = PARAMETERS.race_strength if first.anneals else 1
        search = self._allocation.search(first, goals, strength, effort, *parents)
        return Proposal(replace(search, is_urgent=True), partial(self._hear, trial, is_new))

    def _hear(self, trial: Trial, counts: bool, search: SearchRun, report: Report, effort: float) -> None:
        self._listener(search, report, effort)
        if report.is_last and report.best and search.operator is not trial.operators[-1]:
            trial.rebuilt, proposal = report.best, Proposal(search, partial(self._hear, trial, counts))
            self._allocation.finish(
                proposal, trial.operators[-1], search.goals, report, PARAMETERS.race_finishing
            )
        elif report.is_last:
            found = [each for each in (trial.rebuilt, report.best) if each]
            trial.best = min(found, key=lambda each: each.cost(search.goals), default=None)
            self._ended += counts
