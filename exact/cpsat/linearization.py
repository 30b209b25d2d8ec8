"""Whether to solve with the linear relaxation or without. Either can be a hundred times faster.

It differs between shops, and even along one front: tight limits on time favour propagation alone.
"""

from collections import deque
from enum import IntEnum
from typing import NamedTuple

from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum, TimeCost, Workloads

_REMEMBERED = 100  # solves
_FADING = 0.7  # of a sample's weight, with each that is nearer
_PRIOR_PROOFS, _PRIOR_SECONDS = 0.4, 0.05  # so that each level is tried once the other is slow
_FAR = 0.2  # relative distance of two limits, beyond which all are equally unlike
_CREDIT_FOR_A_BOUND = 0.5  # where a proof is worth 1


class Linearization(IntEnum):
    """CP-SAT's linearization level."""

    PROPAGATION = 0
    PLAIN_LINEAR = 1  # of the constraints that hold without a condition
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
        is_priced = bool(network.prices.price.any() or network.carbon.price.any())
        has_largest_load = Workloads("max") in network.terms_in_use
        self._is_by_loads, self.by_sequence = is_decided_by_loads(network), is_decided_by_sequence(network)
        # The model has its own cuts on loads, and CP-SAT's cost more time than they save.
        self.cuts = is_priced or not (has_largest_load or self._is_by_loads)
        if is_priced or has_largest_load:
            self._order = [Linearization.LINEAR, Linearization.PROPAGATION]
        elif self.by_sequence:
            self._order = [Linearization.PROPAGATION]
        elif self._is_by_loads:
            self._order = [Linearization.PROPAGATION, Linearization.PLAIN_LINEAR]
        else:
            self._order = [Linearization.PROPAGATION, Linearization.LINEAR]

    @property
    def highest(self) -> Linearization:
        return max(self._order)

    def best(self, subproblem: Subproblem) -> Linearization:
        if self._is_by_loads and subproblem.lower_bounds:  # a box; a neighbourhood has no bounds
            return Linearization.PROPAGATION if subproblem.known else self.highest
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


def is_decided_by_loads(network: Network) -> bool:
    """Whether energy is traded against the makespan, and machine loads with heads and tails bound both.

    The linear relaxation is then tight for one box, and blunt for several at once.
    """
    others = {term for term in network.terms_in_use if not isinstance(term, ModeSum)}
    return len(network.machine) > network.operation_count and others == {MAKESPAN, Energy()}


def _distance(one: dict[str, int], other: dict[str, int]) -> float:
    pairs = [(one.get(name, NO_LIMIT), other.get(name, NO_LIMIT)) for name in one | other]
    return sum(min(abs(a - b) / (abs(a) + abs(b) + 1), _FAR) for a, b in pairs)
