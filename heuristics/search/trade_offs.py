"""The search between the ends of a front.

Long annealings push it on, sweeps spread their gains, and short searches fill it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.search.allocation import DESCENT, REHEAT, SHORT_SEARCH, Allocation, Proposal
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.guided_front import GuidedFront
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation, log_uniform
from paretoshop.heuristics.search.sweeps import Step, Sweeps
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.objectives import MAKESPAN, Energy, Workloads

_LONG_SHARE, _LONG_PHASE = 0.5, 0.8  # of the effort, and of the run; after that the front is only filled
_LONG_SHARE_IF_MANY = 0.15  # with more objectives, one place is less of the front
_GUIDED_SHARE = 0.7  # of the effort, where tabu search can guide most objectives
_LONG_LENGTH = 0.2  # of the time so far, and of the time left
_LONG_STRENGTH, _LONG_REACH = 0.85, 0.25  # the latter as a share of the front, over which its slope is taken
_SHORT_REACH, _SPREADING_REACH = (0.01, 0.2), (0.03, 0.2)
_RESEQUENCING = 0.1  # of a full tabu search's steps
# The strength, and the share of a full search's steps.
_SHORT_ANNEALINGS, _SHORT_TABU_SEARCHES = ((0.25, 0.0007), (0.6, 0.006)), ((0.5, 0.03), (0.5, 0.17))
_ON_EDGES = (0.5, 0.001), (0.7, 0.004)
_WEIGHTED, _RECOMBINED = 0.25, 0.25  # of the tabu searches
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however many there are
_MEMORY, _LEAST_SHARE = (
    0.97,
    0.3,
)  # of the styles' gains; and of an even split, for a style that gains nothing


class _Style(NamedTuple):
    """A kind of short search."""

    operator: type[Operator]
    strength: float
    share: float
    is_bounded: bool  # one objective under bounds on the others, or else a weighted sum
    is_on_edge: bool = False


class TradeOffs:
    """Proposes the searches between the ends. Each style of short search gets effort by its gains."""

    def __init__(self, allocation: Allocation) -> None:
        network = allocation.run.network
        self._allocation, self._operators = allocation, allocation.operators_for(network.terms_in_use)
        self.effort, self._long_effort, self._long_count = 0.0, 0.0, 0
        self._styles, self._sweeps = self._list_styles(), Sweeps(allocation, self._operators[0])
        self._resequences = allocation.is_large and any(
            style.operator is TabuSearch for style in self._styles
        )
        self._guided, self._guided_effort = (
            GuidedFront(allocation) if GuidedFront.suits(allocation) else None,
            0.0,
        )
        self._gains, self._costs, self._tries = np.zeros((3, len(self._styles)))
        # The objective that shortening a critical path serves.
        terms = [network.terms[name][0][1] for name in allocation.run.objectives]
        served = [index for index, term in enumerate(terms) if term == MAKESPAN]
        self._tabu_main = next(
            iter(served or [i for i, term in enumerate(terms) if isinstance(term, Energy)]), None
        )

    def propose(self) -> Proposal:
        is_due = self._guided_effort < _GUIDED_SHARE * self.effort
        if self._guided and is_due and (search := self._guided.search()):
            return Proposal(search, self._hear_guided)
        if taken := self._sweeps.take():
            return Proposal(taken[0], partial(self._hear_sweep, taken[1]))
        share = _LONG_SHARE if len(self._allocation.run.objectives) == 2 else _LONG_SHARE_IF_MANY
        is_early = self._allocation.progress < _LONG_PHASE
        if self.anneals and is_early and self._long_effort < share * self.effort:
            return self._long_annealing()
        return self._short_search(self._choose_style())

    @property
    def anneals(self) -> bool:
        return self._operators[0].anneals

    def brief_search(self, goals: Scalarisation) -> SearchRun:
        style = self._styles[0]
        effort = SHORT_SEARCH * self._allocation.budget / 2
        return self._allocation.search(style.operator, goals, style.strength, effort, share=style.share)

    def _long_annealing(self) -> Proposal:
        allocation, front = self._allocation, self._allocation.front()
        self._long_count += 1
        row, goals = allocation.sampler.along(allocation.rng, self._long_count * _GOLDEN % 1, _LONG_REACH)
        length = _LONG_LENGTH * min(allocation.budget * allocation.progress, 1.5 * allocation.remaining)
        search = allocation.search(self._operators[0], goals, _LONG_STRENGTH, length, front.schedules[row])
        return Proposal(search, self._hear_long)

    def _short_search(self, index: int) -> Proposal:
        allocation, style, front = self._allocation, self._styles[index], self._allocation.front()
        rng, sampler, is_tabu = allocation.rng, allocation.sampler, not style.operator.anneals
        if style.is_on_edge:
            row, goals = sampler.on_an_edge(rng, front.values)
        elif is_tabu and rng.random() < _WEIGHTED:
            row, goals = sampler.direction(rng)
        elif style.is_bounded:
            row, goals = sampler.near(rng, self._tabu_main if is_tabu else None)
        elif allocation.is_large:
            row, goals = sampler.towards(rng, log_uniform(rng, *_SPREADING_REACH))
        else:
            row, goals = sampler.along(rng, rng.random(), log_uniform(rng, *_SHORT_REACH))
        rows = [row, sampler.neighbour(rng, row)] if is_tabu and rng.random() < _RECOMBINED else [row]
        parents, effort = (front.schedules[row] for row in rows), SHORT_SEARCH * allocation.budget / 2
        search = allocation.search(style.operator, goals, style.strength, effort, *parents, share=style.share)
        return Proposal(search, partial(self._hear_short, index))

    def _hear_long(self, search: SearchRun, report: Report, effort: float) -> None:
        self.effort, self._long_effort = self.effort + effort, self._long_effort + effort
        if best := self._finished(Proposal(search, self._hear_long), report):
            self._sweeps.start_from(best)

    def _hear_guided(self, _: SearchRun, __: Report, effort: float) -> None:
        self.effort, self._guided_effort = self.effort + effort, self._guided_effort + effort

    def _hear_sweep(self, step: Step, search: SearchRun, report: Report, effort: float) -> None:
        self.effort += effort
        if best := self._finished(Proposal(search, partial(self._hear_sweep, step)), report):
            self._sweeps.go_on(step, search, best)

    def _hear_short(self, index: int, search: SearchRun, report: Report, effort: float) -> None:
        self.effort += effort
        self._gains *= _MEMORY
        self._costs *= _MEMORY
        self._gains[index] += self._allocation.sampler.advance(report.values)
        self._costs[index] += max(effort, 1e-9)
        self._finished(Proposal(search, partial(self._hear_short, index)), report)

    def _finished(self, proposal: Proposal, report: Report) -> Measured | None:
        """The search's best, unless it goes on or another operator is to go on from there."""
        allocation, search = self._allocation, proposal.search
        if not report.is_last or not report.best:
            return None
        if len(self._operators) > 1 and search.operator is self._operators[0]:
            strength = DESCENT if allocation.run.network.has_buffers else REHEAT
            allocation.finish(proposal, self._operators[1], search.goals, report, strength=strength)
        elif self._resequences and search.operator is not TabuSearch:
            # An annealing chooses modes well, but tabu search finds a shorter sequence for them.
            effort, best = SHORT_SEARCH * allocation.budget, report.best.solution
            shorter = allocation.search(TabuSearch, search.goals, 0, effort, best, share=_RESEQUENCING)
            allocation.follow_ups.append(proposal._replace(search=shorter))
        else:
            return report.best
        return None

    def _choose_style(self) -> int:
        """The one that is furthest behind its share, which follows its recent gain for its effort."""
        index = int(self._tries.argmin())
        if self._costs.all():
            rates = self._gains / self._costs
            shares = _LEAST_SHARE / len(rates) + (1 - _LEAST_SHARE) * rates / max(rates.sum(), 1e-300)
            index = int((self._costs / shares).argmin())
        self._tries[index] += 1
        return index

    def _list_styles(self) -> list[_Style]:
        terms, first = self._allocation.run.network.terms_in_use, self._operators[0]
        annealings = [
            _Style(Annealing, strength, share, is_bounded)
            for strength, share in _SHORT_ANNEALINGS
            for is_bounded in (False, True)
        ]
        if self._allocation.run.network.has_buffers:
            annealings += [
                _Style(Annealing, DESCENT, _SHORT_ANNEALINGS[0][1], each) for each in (False, True)
            ]
        if len(self._allocation.run.objectives) > 2:
            annealings += [_Style(Annealing, strength, share, True, True) for strength, share in _ON_EDGES]
        tabu = [_Style(TabuSearch, strength, share, True) for strength, share in _SHORT_TABU_SEARCHES]
        if first.anneals:
            own = [_Style(first, *_SHORT_ANNEALINGS[1], False)] * (first is not Annealing)
            # Each choice of routes has a shortest schedule of its own, which the front's end does not show.
            shortens = self._allocation.run.network.has_routes and MAKESPAN in terms
            return (
                tabu * self._allocation.suits(TabuSearch, {MAKESPAN} if shortens else terms)
                + annealings
                + own
            )
        # Tabu search follows the critical path, which does nothing for the balance.
        return tabu + annealings * (Workloads("squares") in terms or len(self._operators) > 1)
