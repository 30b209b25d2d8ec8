"""Carrying a good schedule along a front of two objectives, in short annealings.

A long annealing improves only one place of the front. Its sequence mostly suits the places beside it too.
"""

from collections import deque
from typing import NamedTuple

from paretoshop.heuristics.search.allocation import SHORT_SEARCH, Allocation
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.scalarisation import cost_of
from paretoshop.heuristics.search.worker import SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.network.network import Solution

_STRIDE, _REACH = 0.03, 0.15  # shares of the front: of one step, and over which its slope is taken
_STRENGTH, _SHARE = 0.35, 0.003  # the latter of a full search's steps
_ENDS_EVERY = 0.3  # of the run


class Step(NamedTuple):
    """From a schedule to a position on the front. It succeeds if it ends below the cost `to_beat`."""

    start: Solution
    position: float
    stride: float
    to_beat: float = 0.0


class Sweeps:
    """Each goes on for as long as it beats the front. They also start from the ends, now and then."""

    def __init__(self, allocation: Allocation, operator: type[Operator]) -> None:
        self._allocation, self._operator = allocation, operator
        self._applies = allocation.is_large and operator.anneals and len(allocation.run.objectives) == 2
        self._waiting, self._period = deque[Step](), 0

    def start_from(self, best: Measured) -> None:
        if self._applies and len(self._allocation.front().values) > 1:
            position = self._allocation.sampler.position_of(best.values)
            for stride in (-_STRIDE, _STRIDE):
                self._queue(best.solution, position, stride)

    def take(self) -> tuple[SearchRun, Step] | None:
        allocation, schedules = self._allocation, self._allocation.front().schedules
        if not self._applies or len(schedules) < 2:
            return None
        if (period := int(allocation.progress / _ENDS_EVERY)) != self._period:
            self._period = period
            self._queue(schedules[0], 0, _STRIDE)
            self._queue(schedules[-1], 1, -_STRIDE)
        if not self._waiting:
            return None
        step, effort = self._waiting.popleft(), SHORT_SEARCH * allocation.budget
        goals = allocation.sampler.at(allocation.rng, step.position, _REACH)
        search = allocation.search(self._operator, goals, _STRENGTH, effort, step.start, share=_SHARE)
        return search, step._replace(to_beat=float(allocation.sampler.costs(goals).min()))

    def go_on(self, step: Step, search: SearchRun, best: Measured) -> None:
        if cost_of(search.goals, best.values) < step.to_beat:
            self._queue(best.solution, step.position, step.stride)

    def _queue(self, start: Solution, position: float, stride: float) -> None:
        if 0 < position + stride < 1:
            self._waiting.append(Step(start, position + stride, stride))
