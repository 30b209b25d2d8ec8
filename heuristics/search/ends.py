"""The search for one objective's best value, which is an end of the front or all that a run asks for."""

from dataclasses import replace
from functools import partial

import numpy as np

from paretoshop.heuristics.search.allocation import (
    FINISHING,
    REHEAT,
    SHORT_EPISODE,
    Allocation,
    Proposal,
    operators_for,
)
from paretoshop.heuristics.search.operator import Member, Operator
from paretoshop.heuristics.search.population import Population
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, overrun_penalty
from paretoshop.heuristics.search.worker import Episode, Report
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import TimeCost

SIDE_WEIGHT = 0.01
# Of all effort, for the annealings of a front's ends. Lateness is the hardest, and the one that planners use.
_TIME_COST_SHARE, _OTHER_SHARE = 0.22, 0.14
_LONGEST_CHAIN = 0.3  # of the budget, at an end of a front, so that the rest of it can start from there
_FIRST_LENGTH = 0.002  # of the budget
_GROWTH = 4  # of an annealing's length over all before it, so that the short ones cost little
_BROKEN_RULE = 1e9  # the cost of a tick, so that any schedule that keeps the rules is better
_ENOUGH_RESTARTS = 3  # annealings of full length, after which an end is in no hurry
# After a long annealing that leaves few jobs late, cool ones go on, each for a share of the budget.
_COOL_ANNEALINGS, _COOL_STRENGTH, _COOL_LENGTH = 3, 0.2, 0.1
# A front of fewer points says nothing about the other objectives' range, so their weight is this much lower.
_FEW_POINTS, _UNKNOWN_RANGE = 3, 1e-5


class End:
    """Tabu search keeps a population. Annealing runs for longer each time, and last for all that is left."""

    def __init__(self, allocation: Allocation, objective: int) -> None:
        run, self._allocation, self.objective = allocation.run, allocation, objective
        network, name = run.network, run.objectives[objective]
        terms = {term for each in (name, *run.limits) for _, term in network.terms[each]}
        self._is_time_cost = all(isinstance(term, TimeCost) for _, term in network.terms[name])
        self.share = _TIME_COST_SHARE if self._is_time_cost else _OTHER_SHARE
        self.effort, self._longest, self._restarts = 0.0, 0.0, 0
        self._cool_left = _COOL_ANNEALINGS
        self._under_way = 0.0  # the effort that its episodes may still take
        self._operators, self._population = operators_for(network, terms), Population(network)
        if not self._is_time_cost and (together := operators_for(network, network.terms_in_use))[0].anneals:
            self._operators = together  # as the others keep a weight, one that is made for them all may apply
        self._is_alone, self._best = len(run.objectives) == 1, list[Member]()
        first = self._operators[0]
        # Without a weight on the others, the search for a time cost can leave out their delays and sums.
        weighs_others = first.applies(network, network.terms_in_use) and not (
            first.anneals and self._is_time_cost
        )
        self._side_weight = SIDE_WEIGHT * weighs_others

    @property
    def used(self) -> float:
        """Of its share."""
        allocation = self._allocation
        return (self.effort + self._under_way) / (self.share * allocation.budget * allocation.threads + 1e-9)

    @property
    def is_in_a_hurry(self) -> bool:
        return self._operators[0].anneals and self._restarts < _ENOUGH_RESTARTS and self.used < 1 - FINISHING

    def propose(self) -> Proposal:
        allocation, operator = self._allocation, self._operators[0]
        run, front = allocation.run, allocation.front()
        knows_range = len(front.values) >= _FEW_POINTS or not operator.anneals
        goals = allocation.sampler.end(
            self.objective, self._side_weight * (1 if knows_range else _UNKNOWN_RANGE)
        )
        may_be_done, is_optimal = operator.anneals and not self._is_alone, self._is_optimal()
        self._consult_archive()
        if may_be_done and is_optimal:
            operator, may_be_done = allocation.general, False
            goals = allocation.sampler.lexicographic(self.objective, self._best[0].values)
        if operator.anneals:
            episode = self._annealing(operator, goals)
            if not front.schedules and self._restarts >= _ENOUGH_RESTARTS and allocation.rng.random() < 0.5:
                # A limit's penalty is so steep that an annealing may never leave the modes that it has.
                modes = allocation.rng.integers(run.network.first_mode[:-1], run.network.first_mode[1:])
                episode = replace(episode, parents=(), modes=modes)
        else:
            parents = (member.solution for member in self._parents(goals))
            episode = allocation.episode(operator, goals, 1.0, SHORT_EPISODE * allocation.budget, *parents)
        leaning = np.where(
            np.arange(len(goals)) == self.objective, 1, (goals["penalty"] > 0) * allocation.rng.random()
        )
        planned = episode.steps if run.evaluations else episode.seconds
        self._under_way += planned
        episode = replace(episode, leaning=leaning, is_needless=self._is_optimal if may_be_done else None)
        return Proposal(episode, partial(self._hear_proposed, planned))

    def remember(self, member: Member) -> None:
        goals = self._allocation.sampler.end(self.objective, 1e-9)
        self._best = [min([member, *self._best], key=lambda each: self._cost(goals, each))]

    def _parents(self, goals: Scalarisation) -> tuple[Member, ...]:
        parents = self._population.parents(self._allocation.rng, self._allocation.progress)
        if self._best and (len(parents) == 2 or not self.effort):
            leader = self._cost(goals, self._best[0])
            if all(leader < self._cost(goals, member) for member in self._population.members):
                return tuple(self._best)
        return parents

    def _consult_archive(self) -> None:
        """It may know better: from a warm start, the rest of the search or the exact side."""
        run = self._allocation.run
        values, schedules = self._allocation.front()
        if schedules:
            row = int(values[:, self.objective].argmin())
            measured = measure(run.network, schedules[row], run.measured) if run.limits else values[row]
            self.remember(Member(measured, schedules[row]))

    def _is_optimal(self) -> bool:
        """Then the effort goes to the other objectives, at this end. Any thread may ask."""
        run = self._allocation.run
        values, bounds = run.archive.front.values[:, self.objective], run.findings.bounds
        if bounds is None or not len(bounds):
            return self._is_time_cost and bool((values <= 0).any())
        return bool((values <= bounds[:, self.objective].min()).any())

    def _annealing(self, operator: type[Operator], goals: Scalarisation) -> Episode:
        """Alone, each thread has a chain of annealings. At an end of a front, one long chain does better."""
        allocation, budget = self._allocation, self._allocation.budget
        spent, available = self.effort / allocation.threads, allocation.remaining
        if not self._is_alone:
            left = (1 - self.used) * self.share * budget * allocation.threads
            spent = self.effort + self._under_way
            available = min(available, max(left, SHORT_EPISODE * budget / 2), _LONGEST_CHAIN * budget)
        length = max(_GROWTH * spent, _FIRST_LENGTH * budget)
        length = available if (_GROWTH + 2) * length > available else length
        length *= (1 - FINISHING) ** (len(self._operators) - self._is_alone)
        strength, self._longest = 1.0 if length > self._longest / 3 else REHEAT, max(self._longest, length)
        return allocation.episode(operator, goals, strength, length, *(each.solution for each in self._best))

    def _hear_proposed(self, planned: float, episode: Episode, report: Report, effort: float) -> None:
        taken = self._allocation.effort_of(report)
        self._under_way -= effort + (planned - taken) * report.is_last
        self._hear(episode, report, effort)

    def _hear(self, episode: Episode, report: Report, effort: float) -> None:
        allocation, (first, *others) = self._allocation, self._operators
        self.effort += effort
        if not report.is_last or not (best := report.best):
            return
        if not first.anneals:
            if report.is_improving:
                self._population.resume_later(best)
            else:
                self._population.admit(
                    best, lambda member: self._cost(episode.goals, member), allocation.progress
                )
            return
        self.remember(best)
        self._restarts += (
            episode.operator is first
            and episode.strength == 1
            and report.steps >= allocation.full_steps(first)
        )
        if others and episode.operator is first:
            allocation.finish(Proposal(episode, self._hear), others[0], episode.goals, report)
        elif self._may_go_on(episode, report):
            self._cool_left -= 1
            self._consult_archive()
            length, start = _COOL_LENGTH * allocation.budget, self._best[0].solution
            cool = allocation.episode(first, episode.goals, _COOL_STRENGTH, length, start)
            allocation.follow_ups.append(Proposal(replace(cool, is_needless=self._is_optimal), self._hear))
        elif not self._is_alone:
            if episode.is_needless and episode.is_needless():  # it may have stopped while it was hot
                self._consult_archive()
                report = replace(report, best=(best := self._best[0]))
            goals = allocation.sampler.lexicographic(self.objective, best.values)
            allocation.finish(Proposal(episode, self._count), allocation.general, goals, report)

    def _may_go_on(self, episode: Episode, report: Report) -> bool:
        allocation = self._allocation
        taken = allocation.effort_of(report)
        is_long = episode.strength == _COOL_STRENGTH or taken > _COOL_LENGTH * allocation.budget
        is_open = episode.is_needless is not None and not episode.is_needless()
        return report.is_improving and is_long and is_open and self._cool_left > 0

    def _count(self, _: Episode, __: Report, effort: float) -> None:
        self.effort += effort

    def _cost(self, goals: Scalarisation, member: Member) -> float:
        horizon = self._allocation.run.network.horizon
        overrun = max(int(member.solution.end.max()) - horizon, 0)
        return (
            cost_of(goals, member.values) + overrun * overrun_penalty(horizon) + member.excess * _BROKEN_RULE
        )
