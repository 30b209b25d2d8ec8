"""Deciding which episode to run next, and learning from the last.

*Effort* is seconds or, in a run that must repeat exactly, evaluations.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.archive import Front
from paretoshop.fronts.run import Run
from paretoshop.heuristics.search.entry_order import EntryOrderAnnealing
from paretoshop.heuristics.search.operator import Member, Operator
from paretoshop.heuristics.search.permutation import PermutationSearch
from paretoshop.heuristics.search.population import Population
from paretoshop.heuristics.search.reinsertion import JobReinsertion
from paretoshop.heuristics.search.scalarisation import Sampler, Scalarisation, cost_of, overrun_penalty
from paretoshop.heuristics.search.serial.annealing import SerialAnnealing
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.timed.annealing import TimedAnnealing
from paretoshop.heuristics.search.worker import Episode, Report
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import Energy, Term, TimeCost, Workloads, by_assignment, is_regular
from paretoshop.instances.schedule import Ints

# From the most specialised to the most general. The first that applies is used.
OPERATORS: tuple[type[Operator], ...] = (
    PermutationSearch,
    EntryOrderAnnealing,
    TabuSearch,
    JobReinsertion,
    TimedAnnealing,
    SerialAnnealing,
)
EPISODES_IN_FLIGHT = 4  # in a run that must repeat, whatever its threads

_MIXTURES, _LARGE_SHOP = (
    (12, 3),
    20_000,
)  # first schedules beyond one for each objective; fewer on a large shop
_LONGEST_PLAN = 3600.0  # seconds; a longer run is planned an hour at a time
_FIRST_LENGTH = 0.002  # of the budget
_GROWTH = 4  # of an annealing's length over all before it, so that the short ones cost little
_SHORT_EPISODE = 0.04  # of the budget, at the most
_FINISHING = 0.2  # of an annealing's effort, for the operator that goes on from its best
_REHEAT = 0.45
# The ends come first, since the rest of the front is reached from them.
_ENDS_SHARE, _ENDS_PHASE, _LATER_ENDS_SHARE = 0.65, 0.4, 0.08
_TIME_COST_PRIORITY = 3  # lateness is the hardest end to reach, and the one that planners use
_ENOUGH_RESTARTS = 3  # full-length annealings, after which an end is in no hurry
_SIDE_WEIGHT = 0.01
_LONG_SHARE, _LONG_PHASE = (
    0.55,
    0.8,
)  # of the effort across the front, and until when
_RECOMBINED = 0.25  # of the tabu searches across the front
_SHORT_ANNEALINGS = (0.3, 0.002), (0.7, 0.01)  # the heat, and the share of a full annealing's steps
_MOST_DECODED = 150  # operations; beyond, decoding a whole schedule for each move is too slow to compete
_GOLDEN = (5**0.5 - 1) / 2


class _Style(NamedTuple):
    """A kind of short episode across the front."""

    operator: type[Operator]
    heat: float
    steps_per_operation: float
    is_bounded: bool  # or else a weighted sum


class Plan(NamedTuple):
    """An episode, and what the controller needs to know when it reports."""

    episode: Episode
    number: int
    end: "_End | None" = None
    style: int | None = None
    is_long: bool = False
    finishers: tuple[type[Operator], ...] = ()


@dataclass
class _End:
    """The search for one objective's best value."""

    objective: int
    operators: list[type[Operator]]
    priority: float
    population: Population
    effort: float = 0.0
    longest: float = 0.0
    restarts: int = 0
    members: list[Member] = field(default_factory=list)


class _Bandit:
    """Shares effort among options by what each has lately gained for it."""

    _MEMORY, _LEAST_SHARE = 0.97, 0.3  # the latter of an even split

    def __init__(self, count: int) -> None:
        self._gains, self._costs, self._tries = np.zeros((3, count))

    def choose(self) -> int:
        option = int(self._tries.argmin())
        if self._costs.all():
            rates = self._gains / self._costs
            shares = self._LEAST_SHARE / len(rates) + (1 - self._LEAST_SHARE) * rates / max(
                rates.sum(), 1e-300
            )
            option = int((self._costs / shares).argmin())
        self._tries[option] += 1
        return option

    def record(self, option: int, gain: float, cost: float) -> None:
        self._gains *= self._MEMORY
        self._costs *= self._MEMORY
        self._gains[option] += gain
        self._costs[option] += max(cost, 1e-9)


def operators_for(run: Run, terms: set[Term]) -> list[type[Operator]]:
    """The first that applies, and as many more as it takes to reach every schedule."""
    chain: list[type[Operator]] = []
    for operator in OPERATORS:
        if operator.applies(run.network, terms) and not (chain and not operator.reaches_all(run.network)):
            chain.append(operator)
            if operator.reaches_all(run.network):
                break
    return chain


class Controller:
    """Not thread-safe: callers take turns."""

    def __init__(self, run: Run) -> None:
        network = run.network
        self._run, self._rng, self._sampler = run, np.random.default_rng(run.seed), Sampler(run)
        self._began, self._given, self._count = run.budget.stopwatch.elapsed, 0, 0
        self._budget = float(run.evaluations or min(run.budget.remaining, _LONGEST_PLAN))
        # A budget of evaluations is shared by the threads, and one of seconds is each thread's own.
        self._threads = EPISODES_IN_FLIGHT if run.evaluations else run.workers
        self._surveyed: Front | None = None
        self._waiting: deque[Plan] = deque()
        self._suggestions: deque[tuple[Ints, Ints | None]] = deque(maxlen=512)
        self._first = len(run.measured) + 1 + _MIXTURES[network.operation_count > _LARGE_SHOP]
        self._effort = self._long_effort = 0.0
        self._long_count = 0

        terms = {name: {term for _, term in network.terms[name]} for name in run.measured}
        limited = {term for name in run.limits for term in terms[name] if (name,) != run.objectives}
        timed = [
            index for index, name in enumerate(run.objectives) if not all(map(by_assignment, terms[name]))
        ]
        self._ends = []
        for index in timed or [0]:
            own = terms[run.objectives[index]]
            priority = _TIME_COST_PRIORITY if all(isinstance(term, TimeCost) for term in own) else 1
            self._ends.append(_End(index, operators_for(run, own | limited), priority, Population(network)))
        self._across = operators_for(run, network.terms_in_use)
        self._general = next(each for each in OPERATORS[-2:] if each.applies(network, network.terms_in_use))
        self._styles = self._short_styles()
        self._bandit = _Bandit(len(self._styles))

    def suggest(self, modes: Ints, starts: Ints | None) -> None:
        self._suggestions.append((modes, starts))

    @property
    def exhausted(self) -> bool:
        return self._run.evaluations is not None and self._given >= self._run.evaluations

    def propose(self) -> Plan:
        front, end = self._survey(), min(self._ends, key=lambda end: end.effort / end.priority)
        if self._count < self._first:
            plan = Plan(self._first_schedule(), 0)
        elif self._waiting:
            plan = self._waiting.popleft()
        elif self._suggestions and self._rng.random() < 0.5:
            plan = Plan(self._sequence(*self._suggestions.popleft()), 0)
        elif len(self._run.objectives) == 1 or not front.schedules or self._ends_are_behind():
            plan = self._at_end(end, front)
        elif (
            self._across[0].anneals
            and self._progress < _LONG_PHASE
            and self._long_effort < _LONG_SHARE * self._front_effort
        ):
            plan = self._long_annealing(front)
        else:
            plan = self._short_search(front)
        if self._run.evaluations:
            steps = max(min(plan.episode.steps, self._run.evaluations - self._given), 1)
            plan = plan._replace(episode=replace(plan.episode, steps=steps))
        self._count, self._given = self._count + 1, self._given + plan.episode.steps
        return plan._replace(number=self._count)

    def absorb(self, plan: Plan, report: Report, effort: float) -> int:
        """Returns how many points entered the archive."""
        run, episode, end = self._run, plan.episode, plan.end
        self._survey()
        gain = self._sampler.advance(report.values) if plan.style is not None else 0.0
        entered = run.archive.add(report.values, report.solutions)
        run.findings.count("evaluations", report.evaluations)
        self._effort, self._long_effort = self._effort + effort, self._long_effort + effort * plan.is_long
        if plan.style is not None:
            self._bandit.record(plan.style, gain, effort)
        if end:
            end.effort += effort
        if run.evaluations:
            self._given -= episode.steps - report.evaluations
        if report.best:
            if not run.archive.front.schedules:
                self._sampler.survey(report.best.values[None, : len(run.objectives)])
            if report.is_last:
                self._conclude(plan, report, report.best)
        return entered

    def _conclude(self, plan: Plan, report: Report, best: Member) -> None:
        episode, end = plan.episode, plan.end
        if plan.finishers:
            operator, *rest = plan.finishers
            goals, length = episode.goals, self._length_of(episode) * _FINISHING / (1 - _FINISHING)
            if end and operator is self._general and len(self._run.objectives) > 1 and not rest:
                goals = self._sampler.lexicographic(end.objective, best.values)
            finish = self._episode(operator, goals, _REHEAT, length, (best.solution,))
            self._waiting.append(plan._replace(episode=finish, finishers=tuple(rest)))
        if not end or episode.operator is None:
            for each in self._ends:
                self._remember(each, best)
        elif episode.operator.anneals or episode.operator is not end.operators[0]:
            end.restarts += episode.heat == 1 and report.steps >= self._most_steps(episode.operator)
            self._remember(end, best)
        elif report.is_improving:
            end.population.resume_later(best)
        else:
            end.population.admit(best, lambda member: self._cost(episode.goals, member), self._progress)

    def _remember(self, end: _End, member: Member) -> None:
        goals = self._sampler.end(end.objective)
        end.members = [min([member, *end.members], key=lambda each: self._cost(goals, each))]

    def _first_schedule(self) -> Episode:
        """One for each measured objective, one that is simply short, and then mixtures."""
        count = len(self._run.measured)
        leaning = (
            np.eye(count + 1, count)[self._count]
            if self._count <= count
            else self._rng.dirichlet(np.ones(count))
        )
        return Episode(None, self._sampler.end(0), leaning=leaning)

    def _sequence(self, modes: Ints, starts: Ints | None) -> Episode:
        """Keep what the modes promise, and shorten the schedule. Or go on from a relaxed schedule."""
        run, front, style = self._run, self._survey(), self._styles[0]
        goals = self._sampler.end(self._ends[0].objective, _SIDE_WEIGHT)
        if starts is not None and len(run.objectives) > 1 and front.schedules:
            goals = self._sampler.direction(self._rng)[1]
        elif starts is None and front.schedules:
            like = front.schedules[0]._replace(mode=modes)
            values = measure(run.network, like, run.objectives)
            fixed = [
                all(by_assignment(term) for _, term in run.network.terms[name]) for name in run.objectives
            ]
            goals = self._sampler.keeping(goals, values, np.array(fixed))
        episode = self._short_episode(style, goals, ())
        return replace(episode, modes=modes, starts=starts, heat=0.0 if starts is not None else episode.heat)

    def _at_end(self, end: _End, front: Front) -> Plan:
        run, operator = self._run, end.operators[0]
        sees_all = operator is self._across[0] and not operator.anneals
        goals = self._sampler.end(end.objective, _SIDE_WEIGHT * sees_all)
        if front.schedules:
            # The archive may know better: from a warm start, the rest of the search or the exact side.
            self._remember(end, self._member(front, int(front.values[:, end.objective].argmin())))
        leaning = np.where(
            np.arange(len(goals)) == end.objective, 1, (goals["penalty"] > 0) * self._rng.random()
        )
        if not operator.anneals:
            parents = end.population.parents(self._rng, self._progress)
            if end.members and (len(parents) == 2 or not end.effort):
                leader, rivals = self._cost(goals, end.members[0]), end.population.members
                parents = (
                    (end.members[0],) if all(leader < self._cost(goals, each) for each in rivals) else parents
                )
            solutions = tuple(member.solution for member in parents)
            episode = self._episode(operator, goals, 1.0, _SHORT_EPISODE * self._budget, solutions)
            return Plan(replace(episode, leaning=leaning), 0, end)

        finishers = tuple(end.operators[1:])
        if len(run.objectives) > 1:
            finishers += (self._general,)
        available = self._remaining / (self._threads if run.evaluations else 1)
        if len(run.objectives) > 1 and front.schedules:
            share = end.priority / sum(each.priority for each in self._ends)
            available = min(
                available / 3,
                max(
                    _ENDS_SHARE
                    * _ENDS_PHASE
                    * self._budget
                    * share
                    / (self._threads if run.evaluations else 1)
                    - end.effort / self._threads,
                    _SHORT_EPISODE * self._budget / 2,
                ),
            )
        length = max(_GROWTH * end.effort / self._threads, _FIRST_LENGTH * self._budget)
        length = available if (_GROWTH + 2) * length > available else length
        length *= (1 - _FINISHING) ** len(finishers)
        heat, end.longest = 1.0 if length > end.longest / 3 else _REHEAT, max(end.longest, length)
        episode = self._episode(
            operator, goals, heat, length, tuple(member.solution for member in end.members)
        )
        return Plan(replace(episode, leaning=leaning), 0, end, finishers=finishers)

    def _long_annealing(self, front: Front) -> Plan:
        """Weighted sums, spread evenly along a front of two objectives, for longer as the run goes on."""
        self._long_count += 1
        share = self._long_count * _GOLDEN % 1
        weights = np.array([share, 1 - share]) ** 2 if len(self._run.objectives) == 2 else None
        row, goals = self._sampler.direction(self._rng, weights)
        length = (
            min(self._budget * self._progress * 0.3, self._remaining * 0.3) + _FIRST_LENGTH * self._budget
        )
        episode = self._episode(self._across[0], goals, 0.9, length, (front.schedules[row],))
        return Plan(episode, 0, is_long=True, finishers=tuple(self._across[1:]))

    def _short_search(self, front: Front) -> Plan:
        index, rng, sampler = self._bandit.choose(), self._rng, self._sampler
        style, main = self._styles[index], None
        if not style.operator.anneals:
            main = self._ends[0].objective if self._ends[0].priority > 1 or len(self._ends) == 1 else None
        if not style.operator.anneals and rng.random() < _RECOMBINED:
            row, goals = sampler.direction(rng)
        else:
            row, goals = sampler.near(rng, main) if style.is_bounded else sampler.tangent(rng)
        rows = (
            [row, sampler.neighbour(rng, row)]
            if not style.operator.anneals and rng.random() < _RECOMBINED
            else [row]
        )
        finishers = () if style.operator.reaches_all(self._run.network) else (self._general,)
        return Plan(
            self._short_episode(style, goals, tuple(front.schedules[row] for row in rows)),
            0,
            style=index,
            finishers=finishers,
        )

    def _short_styles(self) -> list[_Style]:
        first, general = self._across[0], self._general
        network, kinds = self._run.network, [general]
        # After a change of sequence, the delays that save idling must be worked out anew, as decoding does.
        idles = any(
            isinstance(term, Energy) and not term.curve and not is_regular(network.shop, term)
            for term in network.terms_in_use
        )
        if idles and general is not SerialAnnealing and network.operation_count <= _MOST_DECODED:
            kinds += [SerialAnnealing] * SerialAnnealing.applies(network, network.terms_in_use)
        annealing = [
            _Style(kind, heat, share * kind.steps_per_operation, is_bounded)
            for kind in kinds
            for heat, share in _SHORT_ANNEALINGS
            for is_bounded in (True, False)
        ]
        if first.anneals:
            return annealing + [_Style(first, 0.6, 30, False)] * (first is not general)
        tabu = [_Style(first, 0.5, steps, True) for steps in (2, 10)]
        # Tabu search follows the critical path, which does nothing for the balance.
        return tabu + annealing * (Workloads("squares") in self._run.network.terms_in_use)

    def _short_episode(self, style: _Style, goals: Scalarisation, parents: tuple[Solution, ...]) -> Episode:
        episode = self._episode(style.operator, goals, style.heat, _SHORT_EPISODE * self._budget / 2, parents)
        return replace(episode, steps=min(episode.steps, int(style.steps_per_operation * self._size)))

    def _episode(
        self,
        operator: type[Operator],
        goals: Scalarisation,
        heat: float,
        length: float,
        parents: tuple[Solution, ...],
    ) -> Episode:
        steps = self._most_steps(operator)
        if self._run.evaluations:
            return Episode(operator, goals, heat, int(min(steps, max(length, 100))), math.inf, parents)
        return Episode(operator, goals, heat, steps, length, parents)

    def _most_steps(self, operator: type[Operator]) -> int:
        return int(
            operator.steps_per_operation
            * (
                self._size
                if not operator.anneals
                else self._run.network.operation_count * min(self._run.network.operation_count / 100, 1)
            )
        )

    @property
    def _size(self) -> int:
        return max(self._run.network.operation_count, 100)

    def _length_of(self, episode: Episode) -> float:
        return episode.steps if self._run.evaluations else episode.seconds

    def _ends_are_behind(self) -> bool:
        in_a_hurry = self._progress < _ENDS_PHASE and any(
            end.restarts < _ENOUGH_RESTARTS for end in self._ends
        )
        share = _ENDS_SHARE if in_a_hurry else _ENDS_SHARE * _ENDS_PHASE + _LATER_ENDS_SHARE * self._progress
        if not self._across[0].anneals:
            share = 0.2
        return self._effort - self._front_effort < share * self._effort

    @property
    def _front_effort(self) -> float:
        return self._effort - sum(end.effort for end in self._ends)

    @property
    def _progress(self) -> float:
        spent = self._given if self._run.evaluations else self._run.budget.stopwatch.elapsed - self._began
        return spent / self._budget % 1

    @property
    def _remaining(self) -> float:
        return self._budget * (1 - self._progress)

    def _survey(self) -> Front:
        front = self._run.archive.front
        if front is not self._surveyed and len(front.values):
            self._sampler.survey(front.values)
        self._surveyed = front
        return front

    def _member(self, front: Front, row: int) -> Member:
        run, solution = self._run, front.schedules[row]
        return Member(
            measure(run.network, solution, run.measured) if run.limits else front.values[row], solution
        )

    def _cost(self, goals: Scalarisation, member: Member) -> float:
        horizon = self._run.network.horizon
        overrun = max(int(member.solution.end.max()) - horizon, 0)
        return cost_of(goals, member.values) + overrun * overrun_penalty(horizon)
