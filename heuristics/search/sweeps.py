"""Carrying a good schedule along a front of two objectives, in short annealings.

A long annealing improves only one place of the front. Its sequence mostly suits the places beside it too.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.search.allocation import Allocation
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.scalarisation import cost_of
from paretoshop.heuristics.search.worker import SearchRun
from paretoshop.heuristics.search.workspace import Measured
from paretoshop.instances.network.network import Solution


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
            for stride in (-PARAMETERS.strides[0], PARAMETERS.strides[0]):
                self._queue(best.solution, position, stride)

    def take(self) -> tuple[SearchRun, Step] | None:
        allocation, schedules = self._allocation, self._allocation.front().schedules
        if not self._applies or len(schedules) < 2:
            return None
        if (period := int(allocation.progress / PARAMETERS.ends_every)) != self._period:
            self._period = period
            self._queue(schedules[0], 0, PARAMETERS.strides[0])
            self._queue(schedules[-1], 1, -PARAMETERS.strides[0])
        if not self._waiting:
            return None
        step = self._waiting.popleft()
        goals = allocation.sampler.at(allocation.rng, step.position, PARAMETERS.sweep_reach)
        search = allocation.short(self._operator, goals, PARAMETERS.sweep, step.start)
        return search, step._replace(to_beat=float(allocation.sampler.costs(goals).min()))

    def go_on(self, step: Step, search: SearchRun, best: Measured) -> None:
        if (gain := step.to_beat - cost_of(search.goals, best.values)) > 0:
            stride = np.clip(PARAMETERS.stride_per_gain * gain, *PARAMETERS.strides)
            self._queue(best.solution, step.position, math.copysign(stride, step.stride))

    def _queue(self, start: Solution, position: float, stride: float) -> None:
        if 0 < position + stride < 1:
            self._waiting.append(Step(start, position + stride, stride))
