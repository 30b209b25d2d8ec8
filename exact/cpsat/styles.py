"""Whether to solve with the linear relaxation or without. Either can be a hundred times faster.

It differs between shops, and even along one front: tight limits on time favour propagation alone.
"""

from collections import deque
from enum import IntEnum
from typing import NamedTuple

from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.run import NO_LIMIT

_REMEMBERED = 100
_FADING = 0.7  # of a trial's weight, with each that is nearer
_USUAL_SECONDS = 0.05
_CREDIT_FOR_A_BOUND = 0.5  # where a proof is worth 1


class Style(IntEnum):
    """CP-SAT's linearization level."""

    PROPAGATION = 0
    LINEAR = 2


class _Trial(NamedTuple):
    limits: dict[str, int]
    style: Style
    credit: float
    seconds: float


class Styles:
    """Picks the style with the most proofs for its time on similar questions."""

    def __init__(self, objectives: tuple[str, ...]) -> None:
        self._trials: deque[_Trial] = deque(maxlen=_REMEMBERED)
        # The largest workload is a matter of packing, which propagation cannot bound.
        self._order = sorted(Style, reverse="max_workload" in objectives or "energy_cost" in objectives)

    def best(self, question: Subproblem) -> Style:
        proofs, seconds = dict.fromkeys(Style, 0.4), dict.fromkeys(Style, _USUAL_SECONDS)
        trials = sorted(self._trials.copy(), key=lambda trial: _distance(trial.limits, question.limits))
        for rank, trial in enumerate(trials):
            proofs[trial.style] += _FADING**rank * trial.credit
            seconds[trial.style] += _FADING**rank * trial.seconds
        return max(self._order, key=lambda style: proofs[style] / seconds[style])

    def record(self, question: Subproblem, style: Style, answer: SubproblemResult, seconds: float) -> None:
        raised = answer.bound > question.floors.get(question.minimise, NO_LIMIT)
        credit = 1.0 if answer.proved else _CREDIT_FOR_A_BOUND * raised
        self._trials.appendleft(_Trial(question.limits, style, credit, seconds))


def _distance(one: dict[str, int], other: dict[str, int]) -> float:
    pairs = [(one.get(name, NO_LIMIT), other.get(name, NO_LIMIT)) for name in one | other]
    return sum(min(abs(a - b) / (abs(a) + abs(b) + 1), 0.2) for a, b in pairs)
