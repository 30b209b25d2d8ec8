"""The search for one objective's best value, which is an end of the front or all that a run asks for."""

from dataclasses import replace
from functools import partial

import numpy as np

from paretoshop.heuristics.search.allocation import Allocation, Proposal
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.population import Population
from paretoshop.heuristics.search.race import Race, Trial
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.trade_offs import TradeOffs
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import TimeCost


class ExtremePoint:
    """Tabu search keeps a population. Annealing runs for longer each time, and last for all that is left."""

    def __init__(self, allocation: Allocation, objective: int, trade_offs: TradeOffs) -> None:
        run, self._allocation, self.objective = allocation.run, allocation, objective
        network, name = run.network, run.objectives[objective]
        terms = {term for each in (name, *run.limits) for _, term in network.terms[each]}
        self._is_time_cost = all(isinstance(term, TimeCost) for _, term in network.terms[name])
        self.share = PARAMETERS.time_cost_share if self._is_time_cost else PARAMETERS.other_share
        self.effort, self._longest, self._restarts = 0.0, 0.0, 0
        self._cool_left, self._trade_offs = PARAMETERS.cool_annealings, trade_offs
        self._under_way = 0.0  # the effort that its searches may still take
        self._is_alone, self._best = len(run.objectives) == 1, list[Measured]()
        self._operators, self._population = allocation.operators_for(terms), Population(network)
        self._finishing, self._race = PARAMETERS.finishing, None
        if self._is_time_cost:
            effort = PARAMETERS.race_share * allocation.total * (1 if self._is_alone else self.share)
            self._race = Race(allocation, terms, effort, self._note)
        elif (together := allocation.operators_for(network.terms_in_use))[0].anneals:
            self._operators = together  # as the others keep a weight, one that is made for them all may apply

    @property
    def _side_weight(self) -> float:
        """A front's range is unknown until its ends are found, so a real weight holds an annealing back."""
        first, network = self._operators[0], self._allocation.run.network
        if not first.applies(network, network.terms_in_use) or (first.anneals and self._is_time_cost):
            return 0
        if first is Annealing:
            return 0 if self._allocation.is_large else PARAMETERS.tie_weight
        return PARAMETERS.side_weight

    @property
    def used(self) -> float:
        """Of its share."""
        return (self.effort + self._under_way) / (self.share * self._allocation.total + 1e-9)

    @property
    def is_in_a_hurry(self) -> bool:
        if not self._operators[0].anneals:
            return self.used < PARAMETERS.population_first and not self._is_optimal()
        return self._restarts < PARAMETERS.enough_restarts and self.used < 1 - PARAMETERS.finishing

    def propose(self) -> Proposal:
        if self._race:
            self._consult_archive()
            goals = self._allocation.sampler.end(self.objective)
            if not (self._race.is_over or self._is_optimal()):
                return self._race.propose(goals, *self._best)
            self._follow(self._race.winner(goals), goals)
        allocation, operator = self._allocation, self._operators[0]
        run, front = allocation.run, allocation.front()
        goals = allocation.sampler.end(self.objective, self._side_weight)
        may_be_done, is_optimal = operator.anneals and not self._is_alone, self._is_optimal()
        self._consult_archive()
        if may_be_done and is_optimal:
            operator, may_be_done = Annealing, False
            goals = allocation.sampler.lexicographic(self.objective, self._best[0].values)
        if operator.anneals:
            search = self._annealing(operator, goals)
            is_stuck = not front.schedules and self._restarts >= PARAMETERS.enough_restarts
            if is_stuck and allocation.rng.random() < 0.5:
                # A limit's penalty is so steep that an annealing may never leave the modes that it has.
                modes = allocation.rng.integers(run.network.first_mode[:-1], run.network.first_mode[1:])
                search = replace(search, parents=(), modes=modes)
        else:
            parents = (member.solution for member in self._parents(goals))
            search = allocation.search(operator, goals, 1.0, allocation.short_effort, *parents)
        weights = np.where(
            np.arange(len(goals)) == self.objective, 1, (goals["penalty"] > 0) * allocation.rng.random()
        )
        planned = search.steps if run.evaluations else search.seconds
        self._under_way += planned
        search = replace(
            search,
            weights=weights,
            is_needless=self._is_optimal if may_be_done else None,
            is_urgent=may_be_done and self._is_time_cost,
        )
        return Proposal(search, partial(self._hear_proposed, planned))

    def remember(self, member: Measured) -> None:
        goals = self._allocation.sampler.end(self.objective, 1e-9)
        self._best = [min([member, *self._best], key=lambda each: each.cost(goals))]

    def _follow(self, winner: Trial, goals: Scalarisation) -> None:
        """The more the general search had to mend after a relaxation, the more effort it gets."""
        self._operators, self._race = winner.operators, None
        if (
            winner.operators[0].ignored(self._allocation.run.network)
            and winner.rebuilt
            and winner.best
            and winner.rebuilt.cost(goals) > PARAMETERS.much_lost * winner.best.cost(goals)
        ):
            self._finishing = PARAMETERS.long_finishing

    def _note(self, _: SearchRun, report: Report, effort: float) -> None:
        self.effort += effort
        if report.best:
            self.remember(report.best)

    def _parents(self, goals: Scalarisation) -> tuple[Measured, ...]:
        parents = self._population.parents(self._allocation.rng, self._allocation.progress)
        if self._best and (len(parents) == 2 or not self.effort):
            leader = self._best[0].cost(goals)
            if all(leader < member.cost(goals) for member in self._population.members):
                return tuple(self._best)
        return parents

    def _consult_archive(self) -> None:
        """It may know better: from a warm start, the rest of the search or the exact side."""
        run = self._allocation.run
        values, schedules = self._allocation.front()
        if schedules:
            row = int(values[:, self.objective].argmin())
            measured = measure(run.network, schedules[row], run.measured) if run.limits else values[row]
            self.remember(Measured(measured, schedules[row]))

    def _is_optimal(self) -> bool:
        """Then the effort goes to the other objectives, at this end. Any thread may ask."""
        run = self._allocation.run
        values, bounds = run.archive.front.values[:, self.objective], run.findings.bounds
        if bounds is None or not len(bounds):
            return self._is_time_cost and bool((values <= 0).any())
        return bool((values <= bounds[:, self.objective].min()).any())

    def _annealing(self, operator: type[Operator], goals: Scalarisation) -> SearchRun:
        """Alone, each thread has a chain of annealings. At an end of a front, one long chain does better."""
        allocation, budget = self._allocation, self._allocation.budget
        spent, available = self.effort / allocation.threads, allocation.remaining
        if not self._is_alone:
            left = (1 - self.used) * self.share * allocation.total
            spent = self.effort + self._under_way
            available = min(
                available, max(left, allocation.short_effort / 2), PARAMETERS.longest_chain * budget
            )
        length = max(PARAMETERS.growth * spent, PARAMETERS.first_length * budget)
        length = available if (PARAMETERS.growth + 2) * length > available else length
        length *= (1 - self._finishing if len(self._operators) > 1 else 1) * (
            1 if self._is_alone else 1 - PARAMETERS.finishing
        )
        self._longest = max(self._longest, length)
        strength = 1.0 if length > self._longest / 3 else PARAMETERS.reheat
        return allocation.search(operator, goals, strength, length, *(each.solution for each in self._best))

    def _hear_proposed(self, planned: float, search: SearchRun, report: Report, effort: float) -> None:
        taken = self._allocation.effort_of(report)
        self._under_way -= effort + (planned - taken) * report.is_last
        self._hear(search, report, effort)

    def _hear(self, search: SearchRun, report: Report, effort: float) -> None:
        allocation, (first, *others) = self._allocation, self._operators
        self.effort += effort
        if not report.is_last or not (best := report.best):
            return
        is_first = search.operator is first
        if first.anneals:
            self.remember(best)
            is_full = search.strength == 1 and report.steps >= allocation.full_steps(first)
            self._restarts += is_first and is_full
        if is_first and not first.anneals and report.is_improving:
            self._population.resume_later(best)
        elif is_first and others:
            allocation.finish(Proposal(search, self._hear), others[0], search.goals, report, self._finishing)
        elif not first.anneals:
            self._population.admit(best, lambda member: member.cost(search.goals), allocation.progress)
        elif self._may_go_on(search, report):
            self._cool_down(search.goals)
        elif not self._is_alone:
            if search.is_needless and search.is_needless():  # it may have stopped while it was hot
                self._consult_archive()
                report = replace(report, best=(best := self._best[0]))
            goals = allocation.sampler.lexicographic(self.objective, best.values)
            proposal = Proposal(search, self._note)
            allocation.finish(proposal, Annealing, goals, report, strength=allocation.gentle_strength)
            if first is Annealing and not self._is_time_cost and allocation.is_large:
                self._trade_offs.go_inward(search, report)

    def _cool_down(self, goals: Scalarisation) -> None:
        allocation, bounds = self._allocation, self._allocation.run.findings.bounds
        self._consult_archive()
        length, start = PARAMETERS.cool_length * allocation.budget, self._best[0].solution
        cool = allocation.search(self._operators[-1], goals, PARAMETERS.cool_strength, length, start)
        proposal = Proposal(replace(cool, is_needless=self._is_optimal, is_urgent=True), self._hear)
        may_be_punctual = bounds is None or bool((bounds[:, self.objective] <= 0).any())
        done = PARAMETERS.cool_annealings - self._cool_left
        chains = 2 if may_be_punctual and done == PARAMETERS.second_chain else 1
        allocation.follow_ups += [proposal] * chains
        self._cool_left -= chains if may_be_punctual else 2

    def _may_go_on(self, search: SearchRun, report: Report) -> bool:
        effort = self._allocation.effort_of(report)
        if search.operator is not self._operators[0]:  # it only finishes a longer search
            effort /= self._finishing
        is_long = effort > PARAMETERS.cool_length * self._allocation.budget
        is_long |= search.strength == PARAMETERS.cool_strength
        is_open = search.is_needless is not None and not search.is_needless()
        return report.is_improving and is_long and is_open and self._cool_left > 0
