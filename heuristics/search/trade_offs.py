"""The search between the ends of a front.

Long annealings push it on, sweeps spread their gains, and short searches fill it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.search.allocation import Allocation, Proposal
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.parameters import PARAMETERS, Size
from paretoshop.heuristics.search.scalarisation import Scalarisation, log_uniform
from paretoshop.heuristics.search.sweeps import Step, Sweeps
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.objectives import MAKESPAN, Energy, Workloads

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however many there are


class _Style(NamedTuple):
    """A kind of short search."""

    operator: type[Operator]
    size: Size
    is_bounded: bool  # one objective under bounds on the others, or else a weighted sum
    worth: float = 1.0  # of its gains


class TradeOffs:
    """Proposes the searches between the ends. Each style of short search gets effort by its gains."""

    def __init__(self, allocation: Allocation) -> None:
        network = allocation.run.network
        self._allocation, self._operators = allocation, allocation.operators_for(network.terms_in_use)
        self.effort, self._long_effort, self._long_count = 0.0, 0.0, 0
        self._styles, self._sweeps = self._list_styles(), Sweeps(allocation, self._operators[0])
        self._resequences = allocation.is_large and self._styles[0].operator is TabuSearch
        self._long_share = PARAMETERS.long_share
        if len(allocation.run.objectives) > 2:
            self._long_share = 0 if self._styles[0].worth > 1 else PARAMETERS.long_share_if_many
        self._gains, self._costs, self._tries = np.zeros((3, len(self._styles)))
        # The objective that shortening a critical path serves.
        terms = [network.terms[name][0][1] for name in allocation.run.objectives]
        served = [index for index, term in enumerate(terms) if term == MAKESPAN]
        self._tabu_main = next(
            iter(served or [i for i, term in enumerate(terms) if isinstance(term, Energy)]), None
        )

    def propose(self) -> Proposal:
        if taken := self._sweeps.take():
            return Proposal(taken[0], partial(self._hear_sweep, taken[1]))
        is_early = self._allocation.progress < PARAMETERS.long_phase
        if self._operators[0].anneals and is_early and self._long_effort < self._long_share * self.effort:
            return self._long_annealing()
        return self._short_search(self._choose_style())

    def brief_search(self, goals: Scalarisation) -> SearchRun:
        return self._allocation.short(self._styles[0].operator, goals, self._styles[0].size)

    def go_inward(self, search: SearchRun, report: Report) -> None:
        """From an end's best schedule to the knee, which is quicker than a new start there."""
        goals = self._allocation.sampler.weighted(np.ones(self._allocation.front().values.shape[1]))
        self._allocation.finish(Proposal(search, self._hear_long), Annealing, goals, report)

    def _long_annealing(self) -> Proposal:
        allocation, front, operator = self._allocation, self._allocation.front(), self._operators[0]
        self._long_count += 1
        position = self._long_count * _GOLDEN % 1
        row, goals = allocation.sampler.along(allocation.rng, position, PARAMETERS.long_reach)
        time = min(allocation.budget * allocation.progress, 1.5 * allocation.remaining)
        start, length = front.schedules[row], PARAMETERS.long_length * time
        search = allocation.search(operator, goals, PARAMETERS.long_strength, length, start)
        return Proposal(search, self._hear_long)

    def _short_search(self, index: int) -> Proposal:
        allocation, style, front = self._allocation, self._styles[index], self._allocation.front()
        rng, sampler, is_tabu = allocation.rng, allocation.sampler, not style.operator.anneals
        if is_tabu and rng.random() < PARAMETERS.weighted:
            row, goals = sampler.direction(rng)
        elif style.is_bounded:
            row, goals = sampler.near(rng, self._tabu_main if is_tabu else None)
        elif allocation.is_large:
            row, goals = sampler.towards(rng, log_uniform(rng, *PARAMETERS.spreading_reach))
        else:
            row, goals = sampler.along(rng, rng.random(), log_uniform(rng, *PARAMETERS.short_reach))
        is_child = is_tabu and rng.random() < PARAMETERS.recombined
        rows = [row, sampler.neighbour(rng, row)] if is_child else [row]
        search = allocation.short(style.operator, goals, style.size, *(front.schedules[row] for row in rows))
        return Proposal(search, partial(self._hear_short, index))

    def _hear_long(self, search: SearchRun, report: Report, effort: float) -> None:
        self.effort, self._long_effort = self.effort + effort, self._long_effort + effort
        if best := self._finished(Proposal(search, self._hear_long), report):
            self._sweeps.start_from(best)

    def _hear_sweep(self, step: Step, search: SearchRun, report: Report, effort: float) -> None:
        self.effort += effort
        if best := self._finished(Proposal(search, partial(self._hear_sweep, step)), report):
            self._sweeps.go_on(step, search, best)

    def _hear_short(self, index: int, search: SearchRun, report: Report, effort: float) -> None:
        self.effort += effort
        memory = np.exp(-effort / (PARAMETERS.memory * self._allocation.total + 1e-9))
        self._gains *= memory
        self._costs *= memory
        self._gains[index] += self._allocation.sampler.advance(report.values)
        self._costs[index] += max(effort, 1e-9)
        self._finished(Proposal(search, partial(self._hear_short, index)), report)

    def _finished(self, proposal: Proposal, report: Report) -> Measured | None:
        """The search's best, unless it goes on or another operator is to go on from there."""
        allocation, search = self._allocation, proposal.search
        if not report.is_last or not report.best:
            return None
        if len(self._operators) > 1 and search.operator is self._operators[0]:
            allocation.finish(
                proposal, self._operators[1], search.goals, report, strength=allocation.gentle_strength
            )
        elif self._resequences and search.operator is not TabuSearch:
            # An annealing chooses modes well, but tabu search finds a shorter sequence for them.
            shorter = allocation.short(
                TabuSearch, search.goals, PARAMETERS.resequencing, report.best.solution
            )
            allocation.follow_ups.append(proposal._replace(search=shorter))
        else:
            return report.best
        return None

    def _choose_style(self) -> int:
        """The one that is furthest behind its share, which follows its recent gain for its effort."""
        index = int(self._tries.argmin())
        if self._costs.all():
            rates = self._gains / self._costs * [style.worth for style in self._styles]
            rates /= max(rates.sum(), 1e-300)
            shares = PARAMETERS.least_share / len(rates) + (1 - PARAMETERS.least_share) * rates
            index = int((self._costs / shares).argmin())
        self._tries[index] += 1
        return index

    def _list_styles(self) -> list[_Style]:
        allocation, first = self._allocation, self._operators[0]
        network, terms = allocation.run.network, allocation.run.network.terms_in_use
        sizes = list(PARAMETERS.short_annealings)
        if network.has_buffers:
            sizes.append(sizes[0]._replace(strength=PARAMETERS.descent))
        annealings = [_Style(Annealing, size, is_bounded) for size in sizes for is_bounded in (False, True)]
        tabu = [_Style(TabuSearch, size, True) for size in PARAMETERS.short_tabu_searches]
        if not first.anneals:
            # Tabu search follows the critical path, which does nothing for the balance.
            return tabu + annealings if Workloads("squares") in terms or len(self._operators) > 1 else tabu
        if first is not Annealing:
            annealings.append(_Style(first, sizes[1], False))
        shortens = MAKESPAN in terms and allocation.suits(TabuSearch, {MAKESPAN})
        if shortens and TabuSearch.evaluates_all(network):
            return [style._replace(worth=PARAMETERS.tabu_worth) for style in tabu] + annealings
        # Each choice of routes has a shortest schedule of its own, which the front's end does not show.
        is_of_use = (shortens and network.has_routes) or allocation.suits(TabuSearch, terms)
        return tabu + annealings if is_of_use else annealings
