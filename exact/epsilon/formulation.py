"""What the box search asks of a solver. All values are the integers of a `Network`."""

from dataclasses import dataclass, field
from typing import Protocol

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.network.network import Solution


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


@dataclass(frozen=True)
class Subproblem:
    """How low can one objective go within upper limits on any of them, itself included?

    The other fields are advice, which a formulation may ignore.
    """

    minimise: str
    limits: dict[str, int] = field(default_factory=dict)  # inclusive
    hint: Solution | None = None  # feasible for the shop, but it may break the limits
    lower_bounds: dict[str, int] = field(
        default_factory=dict
    )  # already proved for schedules within the limits
    then: tuple[str, ...] = ()  # among equal schedules, prefer those that are low in these
    threads: int = 1
    seed: int = 0
    known: tuple[dict[str, int], ...] = ()  # a schedule that is no better than one of these may be left out


@dataclass(frozen=True)
class SubproblemResult:
    """No schedule within the limits has the minimised objective below `bound`.

    `proved` says that the subproblem is settled: the last schedule reaches the bound, or there is none
    and the bound is `NO_LIMIT`. `SubproblemResult()` claims nothing, and is what a timeout may always return.
    """

    schedules: tuple[Solution, ...] = ()  # feasible, the best last
    bound: int = -NO_LIMIT
    proved: bool = False


class Formulation(Protocol):
    """A model of one shop. It pickles, and builds its solver's model on first use."""

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        """Return soon after the budget is spent. Several threads may call this at once."""
        ...
