"""Deciding which episode to run next: a first schedule, a suggestion, an end of the front, or a trade-off."""

from collections import deque
from dataclasses import replace

import numpy as np

from paretoshop.fronts.run import Run
from paretoshop.heuristics.search.ends import SIDE_WEIGHT, End
from paretoshop.heuristics.search.planning import Plan, Planning
from paretoshop.heuristics.search.trade_offs import TradeOffs
from paretoshop.heuristics.search.worker import Episode, Report
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import by_assignment
from paretoshop.instances.schedule import Ints

_MIXTURES, _LARGE_SHOP = (
    (12, 3),
    20_000,
)  # first schedules beyond one for each objective; fewer on a large shop
# The ends come first, since the rest of the front is reached from them.
_EARLY_SHARE, _EARLY_PHASE, _USUAL_SHARE = 0.7, 0.35, 0.2
_SUGGESTIONS_KEPT = 512


class Controller:
    """Not thread-safe: callers take turns."""

    def __init__(self, run: Run) -> None:
        network = run.network
        self._run, self._planning, self._count = run, Planning(run), 0
        self._suggestions: deque[tuple[Ints, Ints | None]] = deque(maxlen=_SUGGESTIONS_KEPT)
        self._first = len(run.measured) + 1 + _MIXTURES[network.operation_count > _LARGE_SHOP]
        self._by_assignment = np.array(
            [all(by_assignment(term) for _, term in network.terms[name]) for name in run.objectives]
        )
        self._ends = [
            End(self._planning, index) for index in np.flatnonzero(~self._by_assignment).tolist() or [0]
        ]
        self._trade_offs = TradeOffs(self._planning)

    def suggest(self, modes: Ints, starts: Ints | None) -> None:
        self._suggestions.append((modes, starts))

    @property
    def exhausted(self) -> bool:
        return self._run.evaluations is not None and self._planning.given >= self._run.evaluations

    def propose(self) -> tuple[Plan, int]:
        """The next plan, and a number that seeds it."""
        planning, plan = self._planning, self._choose()
        if self._run.evaluations:
            steps = max(min(plan.episode.steps, self._run.evaluations - planning.given), 1)
            plan = plan._replace(episode=replace(plan.episode, steps=steps))
        self._count, planning.given = self._count + 1, planning.given + plan.episode.steps
        return plan, self._count

    def absorb(self, plan: Plan, report: Report, effort: float) -> int:
        """Returns how many points entered the archive."""
        run, planning = self._run, self._planning
        if not planning.front().schedules and report.best:
            planning.sampler.survey(report.best.values[None, : len(run.objectives)])
        if plan.listener:
            plan.listener(plan.episode, report, effort)
        elif report.best and report.is_last:
            for end in self._ends:
                end.remember(report.best)
        if run.evaluations:
            planning.given -= plan.episode.steps - report.evaluations
        run.findings.count("evaluations", report.evaluations)
        return run.archive.add(report.values, report.solutions)

    def _choose(self) -> Plan:
        planning, ends = self._planning, self._ends
        if self._count < self._first:
            return Plan(self._first_schedule())
        if planning.follow_ups:
            return planning.follow_ups.pop(0)
        if self._suggestions and planning.rng.random() < 0.5:
            return Plan(self._suggested(*self._suggestions.popleft()))
        end, spent = min(ends, key=lambda end: end.effort / end.priority), sum(end.effort for end in ends)
        if len(self._run.objectives) == 1:
            return end.propose(np.inf)
        is_early = planning.progress < _EARLY_PHASE and any(end.is_in_a_hurry for end in ends)
        share = _EARLY_SHARE if is_early else _USUAL_SHARE
        if planning.front().schedules and spent >= share * (spent + self._trade_offs.effort):
            return self._trade_offs.propose()
        return end.propose(
            _EARLY_SHARE * _EARLY_PHASE * planning.budget * end.priority / sum(each.priority for each in ends)
        )

    def _first_schedule(self) -> Episode:
        """One for each measured objective, one that is simply short, and then mixtures."""
        count, planning = len(self._run.measured), self._planning
        leaning = (
            np.eye(count + 1, count)[self._count]
            if self._count <= count
            else planning.rng.dirichlet(np.ones(count))
        )
        return Episode(None, planning.sampler.end(0), leaning=leaning)

    def _suggested(self, modes: Ints, starts: Ints | None) -> Episode:
        """Keep what the modes promise, and shorten the schedule. Or go on from a relaxed schedule."""
        run, sampler, front = self._run, self._planning.sampler, self._planning.front()
        goals = sampler.end(self._ends[0].objective, SIDE_WEIGHT)
        if front.schedules and starts is None:
            values = measure(run.network, front.schedules[0]._replace(mode=modes), run.objectives)
            goals = sampler.keeping(goals, values, self._by_assignment)
        elif front.schedules:
            goals = sampler.direction(self._planning.rng)[1]
        return replace(self._trade_offs.brief_episode(goals), modes=modes, starts=starts)
