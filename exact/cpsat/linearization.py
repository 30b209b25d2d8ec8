"""Whether to solve with the linear relaxation or without. Either can be a hundred times faster.

It differs between shops, and even along one front: tight limits on time favour propagation alone.
"""

from collections import deque
from enum import IntEnum
from typing import NamedTuple

from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import Energy, TimeCost, Workloads

_REMEMBERED = 100  # solves
_FADING = 0.7  # of a sample's weight, with each that is nearer
_PRIOR_PROOFS, _PRIOR_SECONDS = 0.4, 0.05  # so that each level is tried once the other is slow
_FAR = 0.2  # relative distance of two limits, beyond which all are equally unlike
_CREDIT_FOR_A_BOUND = 0.5  # where a proof is worth 1


class Linearization(IntEnum):
    """CP-SAT's linearization level."""

    PROPAGATION = 0
    LINEAR = 2


class _Sample(NamedTuple):
    limits: dict[str, int]
    level: Linearization
    credit: float
    seconds: float


class LinearizationChooser:
    """Picks the level with the most proofs for its time on similar subproblems."""

    def __init__(self, network: Network) -> None:
        self._samples: deque[_Sample] = deque(maxlen=_REMEMBERED)
        # Propagation alone bounds neither the largest workload nor a bill.
        needs_lp = Workloads("max") in network.terms_in_use or bool(
            network.prices.price.any() or network.carbon.price.any()
        )
        self._order = sorted(Linearization, reverse=needs_lp)
        if not needs_lp and is_decided_by_sequence(network):
            self._order = [Linearization.PROPAGATION]

    @property
    def has_choice(self) -> bool:
        return len(self._order) > 1

    def best(self, subproblem: Subproblem) -> Linearization:
        proofs, seconds = (
            dict.fromkeys(Linearization, _PRIOR_PROOFS),
            dict.fromkeys(Linearization, _PRIOR_SECONDS),
        )
        samples = sorted(self._samples.copy(), key=lambda sample: _distance(sample.limits, subproblem.limits))
        for rank, sample in enumerate(samples):
            proofs[sample.level] += _FADING**rank * sample.credit
            seconds[sample.level] += _FADING**rank * sample.seconds
        return max(self._order, key=lambda level: proofs[level] / seconds[level])

    def record(
        self, subproblem: Subproblem, level: Linearization, result: SubproblemResult, seconds: float
    ) -> None:
        raised = result.bound > subproblem.lower_bounds.get(subproblem.minimise, NO_LIMIT)
        credit = 1.0 if result.proved else _CREDIT_FOR_A_BOUND * raised
        self._samples.appendleft(_Sample(subproblem.limits, level, credit, seconds))


def is_decided_by_sequence(network: Network) -> bool:
    """Whether all objectives all but vanish in the linear relaxation, where operations may overlap."""
    return all(
        term.idle_only if isinstance(term, Energy) else isinstance(term, TimeCost) and term.reference == "due"
        for term in network.terms_in_use
    )


def _distance(one: dict[str, int], other: dict[str, int]) -> float:
    pairs = [(one.get(name, NO_LIMIT), other.get(name, NO_LIMIT)) for name in one | other]
    return sum(min(abs(a - b) / (abs(a) + abs(b) + 1), _FAR) for a, b in pairs)
