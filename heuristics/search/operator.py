"""What all local searches have in common: when they apply, and how a thread runs them."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import Term

EVERY_FEATURE = Support(
    "the memetic search",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)


class Operator(ABC):
    """A local search with its own memory, for one thread.

    It searches a relaxation of any shop to which it `applies`, without the features that are not in its
    `SUPPORT`. Its solutions are then rebuilt under all rules.
    `strength` is that of the perturbation: from 0, which only descends, to 1, which forgets the start.
    """

    SUPPORT: ClassVar[Support]
    anneals: ClassVar[bool] = True  # or else it may be stopped at any step, and suits a population
    steps_per_operation: ClassVar[float]  # past which several searches do better than a longer one
    steps_per_rebuild: ClassVar[int] = 0  # that take about ten times as long; 0 if it rebuilds by itself
    reserve: ClassVar[float] = 0  # of its seconds, that it ends before the run, if only its end is of use
    builds: ClassVar[bool] = False  # its `best` comes from the builder, and so keeps all rules

    def __init__(self, workspace: Workspace) -> None:
        self.space, self.network = workspace, workspace.network
        self.sees_all = True  # it measures every objective, and offers what it passes to the archive itself

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        """Whether it can minimise any scalarisation of these terms."""
        return True

    @classmethod
    def ignored(cls, network: Network) -> set[str]:
        """The features that its relaxation leaves out."""
        return set(network.features) - cls.SUPPORT.valid

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """Whether it can reach every schedule of its relaxation that matters."""
        return True

    @abstractmethod
    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None: ...

    @abstractmethod
    def advance(self, steps: int, progress: float) -> None:
        """`progress` runs from 0 to 1 over the whole search. Splitting the steps makes no difference."""

    @abstractmethod
    def best(self) -> Solution | None:
        """It may break the rules that are `ignored`."""

    def state(self) -> list[np.ndarray]:
        """The arrays to restore, if the search can be taken back."""
        return []

    def forget_best(self) -> float:
        """The current solution stands in for it until the next step. Returns its cost, in any unit."""
        return 0.0

    @property
    def is_improving(self) -> bool:
        """Whether the search should go on later from where it stopped."""
        return False

    def pursued(self, goals: Scalarisation) -> dict[Term, float]:
        """The terms that have a weight, each with the cost of one unit of it."""
        weights: dict[Term, float] = {}
        for name, weight in zip(self.space.run.measured, goals["weight"].tolist(), strict=True):
            if weight:
                for factor, term in self.network.terms[name]:
                    weights[term] = weights.get(term, 0) + weight * factor
        return weights


class Cooling(NamedTuple):
    """A geometric schedule. A weaker search begins part of the way down."""

    first: float
    last: float

    def at(self, strength: float, progress: float) -> float:
        return float(self.last * (self.first / self.last) ** (strength * (1 - progress)))
