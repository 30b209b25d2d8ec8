"""Deciding which search to run next: a first schedule, a suggestion, an end of the front, or a trade-off."""

from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np

from paretoshop.fronts.run import Run
from paretoshop.heuristics.search.allocation import Allocation, Proposal
from paretoshop.heuristics.search.construction import Construction
from paretoshop.heuristics.search.extreme_points import ExtremePoint
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.trade_offs import TradeOffs
from paretoshop.heuristics.search.worker import Report, SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import MAKESPAN
from paretoshop.instances.schedule import Ints


class Controller:
    """Not thread-safe: callers take turns."""

    def __init__(self, run: Run) -> None:
        network = run.network
        self._run, self._allocation, self._count = run, Allocation(run), 0
        self._suggestions: deque[tuple[Ints, Ints | None]] = deque(maxlen=PARAMETERS.suggestions_kept)
        mixtures = PARAMETERS.mixtures[network.operation_count > PARAMETERS.large_shop]
        self._first = len(run.measured) + 1 + mixtures
        self._projects = (
            MAKESPAN in network.terms_in_use
            and network.operation_count >= PARAMETERS.fewest_projected
            and not (network.has_routes or network.has_buffers or "max_wait" in network.features)
        )
        self._unheard: list[Measured] = []  # first and suggested schedules, for the ends

    # These two choose their operators by what binds, and so are made after the first schedules.
    @cached_property
    def _ends(self) -> list[ExtremePoint]:
        ends = [
            ExtremePoint(self._allocation, index, self._trade_offs)
            for index in np.flatnonzero(~self._allocation.sampler.by_assignment).tolist() or [0]
        ]
        excess = max(sum(end.share for end in ends) / PARAMETERS.most_share, 1)
        for end in ends:
            end.share /= excess
        return ends

    @cached_property
    def _trade_offs(self) -> TradeOffs:
        return TradeOffs(self._allocation)

    def suggest(self, modes: Ints, starts: Ints | None) -> None:
        self._suggestions.append((modes, starts))

    @property
    def exhausted(self) -> bool:
        return self._run.evaluations is not None and self._allocation.given >= self._run.evaluations

    def propose(self) -> tuple[Proposal, int]:
        """The next proposal, and a number that seeds it."""
        allocation, proposal = self._allocation, self._choose()
        if self._run.evaluations:
            steps = max(min(proposal.search.steps, self._run.evaluations - allocation.given), 1)
            proposal = proposal._replace(search=replace(proposal.search, steps=steps))
        self._count, allocation.given = self._count + 1, allocation.given + proposal.search.steps
        return proposal, self._count

    def absorb(self, proposal: Proposal, report: Report, effort: float) -> int:
        """Returns how many points entered the archive."""
        run, allocation = self._run, self._allocation
        if not allocation.front().schedules and report.best:
            allocation.sampler.survey(report.best.values[None, : len(run.objectives)])
        if proposal.listener:
            proposal.listener(proposal.search, report, effort)
        elif report.best and report.is_last:
            self._unheard.append(report.best)
            if (weights := proposal.search.weights) is not None and not weights.any():
                allocation.observe(report.best.solution)
        if run.evaluations:
            allocation.given -= proposal.search.steps - report.evaluations
        run.findings.count("evaluations", report.evaluations)
        return run.archive.add(report.values, report.solutions)

    def _choose(self) -> Proposal:
        has_time = (
            self._allocation.progress < PARAMETERS.first_share
            or self._count <= len(self._run.measured) + self._projects
        )
        if self._count < self._first and has_time:
            return Proposal(self._first_schedule())
        allocation, ends = self._allocation, self._ends
        while self._unheard:
            found = self._unheard.pop()
            for end in ends:
                end.remember(found)
        if allocation.follow_ups:
            return allocation.follow_ups.pop(0)
        if self._suggestions and allocation.rng.random() < 0.5:
            return Proposal(self._suggested(*self._suggestions.popleft()))
        if len(self._run.objectives) == 1:
            return ends[0].propose()
        hurried, spent = [end for end in ends if end.is_in_a_hurry], sum(end.effort for end in ends)
        share = PARAMETERS.early_share if hurried else PARAMETERS.usual_share
        if allocation.front().schedules and spent >= share * (spent + self._trade_offs.effort):
            return self._trade_offs.propose()
        return min(hurried or ends, key=lambda end: end.used).propose()

    def _first_schedule(self) -> SearchRun:
        """One for each measured objective, one that is simply short, and then mixtures."""
        count, allocation = len(self._run.measured), self._allocation
        if self._projects and self._count == count + 1:
            return SearchRun(None, allocation.sampler.end(0), rule=Construction.by_projection)
        weights = (
            np.eye(count + 1, count)[self._count]
            if self._count <= count
            else allocation.rng.dirichlet(np.ones(count))
        )
        return SearchRun(None, allocation.sampler.end(0), weights=weights)

    def _suggested(self, modes: Ints, starts: Ints | None) -> SearchRun:
        """Keep what the modes promise, and shorten the schedule. Or go on from a relaxed schedule."""
        run, sampler, front = self._run, self._allocation.sampler, self._allocation.front()
        goals = sampler.end(self._ends[0].objective, PARAMETERS.side_weight)
        if front.schedules and starts is None:
            values = measure(run.network, front.schedules[0]._replace(mode=modes), run.objectives)
            goals = sampler.keeping(goals, values, sampler.by_assignment)
        elif front.schedules:
            goals = sampler.direction(self._allocation.rng)[1]
        return replace(self._trade_offs.brief_search(goals), modes=modes, starts=starts)
