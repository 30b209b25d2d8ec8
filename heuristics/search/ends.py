"""The search for one objective's best value, which is an end of the front or all that a run asks for."""

from dataclasses import replace

import numpy as np

from paretoshop.heuristics.search.operator import Member
from paretoshop.heuristics.search.planning import (
    FINISHING,
    REHEAT,
    SHORT_EPISODE,
    Plan,
    Planning,
    operators_for,
)
from paretoshop.heuristics.search.population import Population
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of, overrun_penalty
from paretoshop.heuristics.search.worker import Episode, Report
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import TimeCost

SIDE_WEIGHT = 0.01
_TIME_COST_PRIORITY = 3  # lateness is the hardest end to reach, and the one that planners use
_FIRST_LENGTH = 0.002  # of the budget
_GROWTH = 4  # of an annealing's length over all before it, so that the short ones cost little
_BROKEN_RULE = 1e9  # the cost of a tick, so that any schedule that keeps the rules is better
_ENOUGH_RESTARTS = 3  # annealings of full length, after which an end is in no hurry


class End:
    """Tabu search keeps a population. Annealing runs for longer each time, and last for all that is left."""

    def __init__(self, planning: Planning, objective: int) -> None:
        run, self._planning, self.objective = planning.run, planning, objective
        network, name = run.network, run.objectives[objective]
        terms = {term for each in (name, *run.limits) for _, term in network.terms[each]}
        self.is_time_cost = all(isinstance(term, TimeCost) for _, term in network.terms[name])
        self.priority = _TIME_COST_PRIORITY if self.is_time_cost else 1
        self.effort, self._longest, self._restarts = 0.0, 0.0, 0
        self._operators, self._population = operators_for(network, terms), Population(network)
        self._is_alone, self._best = len(run.objectives) == 1, list[Member]()
        first = self._operators[0]
        # Without a weight on the others, the search for a time cost can leave out their delays and sums.
        weighs_others = first.applies(network, network.terms_in_use) and not (
            first.anneals and self.is_time_cost
        )
        self._side_weight = SIDE_WEIGHT * weighs_others

    @property
    def is_in_a_hurry(self) -> bool:
        return self._operators[0].anneals and self._restarts < _ENOUGH_RESTARTS

    def propose(self, allowance: float) -> Plan:
        """`allowance` is the effort that each thread may give this end in all."""
        planning, operator = self._planning, self._operators[0]
        run, front = planning.run, planning.front()
        goals = planning.sampler.end(self.objective, self._side_weight)
        if front.schedules:
            # The archive may know better: from a warm start, the rest of the search or the exact side.
            row = int(front.values[:, self.objective].argmin())
            values = (
                measure(run.network, front.schedules[row], run.measured) if run.limits else front.values[row]
            )
            self.remember(Member(values, front.schedules[row]))
        if operator.anneals:
            episode = self._annealing(goals, allowance)
        else:
            parents = (member.solution for member in self._parents(goals))
            episode = planning.episode(operator, goals, 1.0, SHORT_EPISODE * planning.budget, *parents)
        leaning = np.where(
            np.arange(len(goals)) == self.objective, 1, (goals["penalty"] > 0) * planning.rng.random()
        )
        return Plan(replace(episode, leaning=leaning), self._hear)

    def remember(self, member: Member) -> None:
        goals = self._planning.sampler.end(self.objective, 1e-9)
        self._best = [min([member, *self._best], key=lambda each: self._cost(goals, each))]

    def _parents(self, goals: Scalarisation) -> tuple[Member, ...]:
        parents = self._population.parents(self._planning.rng, self._planning.progress)
        if self._best and (len(parents) == 2 or not self.effort):
            leader = self._cost(goals, self._best[0])
            if all(leader < self._cost(goals, member) for member in self._population.members):
                return tuple(self._best)
        return parents

    def _annealing(self, goals: Scalarisation, allowance: float) -> Episode:
        planning, spent = self._planning, self.effort / self._planning.threads
        available = min(planning.remaining, max(allowance - spent, SHORT_EPISODE * planning.budget / 2))
        length = max(_GROWTH * spent, _FIRST_LENGTH * planning.budget)
        length = available if (_GROWTH + 2) * length > available else length
        length *= (1 - FINISHING) ** (len(self._operators) - self._is_alone)
        heat, self._longest = 1.0 if length > self._longest / 3 else REHEAT, max(self._longest, length)
        return planning.episode(
            self._operators[0], goals, heat, length, *(each.solution for each in self._best)
        )

    def _hear(self, episode: Episode, report: Report, effort: float) -> None:
        planning, (first, *others) = self._planning, self._operators
        self.effort += effort
        if not report.is_last or not (best := report.best):
            return
        if not first.anneals:
            if report.is_improving:
                self._population.resume_later(best)
            else:
                self._population.admit(
                    best, lambda member: self._cost(episode.goals, member), planning.progress
                )
            return
        self.remember(best)
        self._restarts += (
            episode.operator is first and episode.heat == 1 and report.steps >= planning.full_steps(first)
        )
        if others and episode.operator is first:
            planning.finish(Plan(episode, self._hear), others[0], episode.goals, report)
        elif not self._is_alone:
            goals = planning.sampler.lexicographic(self.objective, best.values)
            planning.finish(Plan(episode, self._count), planning.general, goals, report)

    def _count(self, _: Episode, __: Report, effort: float) -> None:
        self.effort += effort

    def _cost(self, goals: Scalarisation, member: Member) -> float:
        horizon = self._planning.run.network.horizon
        overrun = max(int(member.solution.end.max()) - horizon, 0)
        return (
            cost_of(goals, member.values) + overrun * overrun_penalty(horizon) + member.excess * _BROKEN_RULE
        )
