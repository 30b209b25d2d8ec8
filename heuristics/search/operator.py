"""What all local searches have in common: when they apply, and how a thread runs them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.additions import Additions, flatten_additions, has_additions, load
from paretoshop.heuristics.engine.archive import new_archive
from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import FlatShop, Records, new_plan, schedule_of
from paretoshop.heuristics.engine.measure import measure, new_terms
from paretoshop.heuristics.engine.measure_any import Events, measure_any, new_events
from paretoshop.heuristics.engine.rng import Rng, new_rng, uniform
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import Term
from paretoshop.instances.schedule import Ints

_ARCHIVED_ROWS = 250_000  # solutions × operations in a thread's own archive
_ARCHIVED_SOLUTIONS = 4, 256


class Member(NamedTuple):
    """A solution with the values of all measured objectives. It may break a limit or the horizon."""

    values: Ints
    solution: Solution


class Workspace:
    """One thread's memory, which its operators share."""

    def __init__(self, run: Run, shop: FlatShop) -> None:
        self.run, self.network, self.shop = run, run.network, shop
        self.plan, self.terms = new_plan(shop), new_terms(run.network, run.measured)
        count = run.network.operation_count
        room = int(np.clip(_ARCHIVED_ROWS // count, *_ARCHIVED_SOLUTIONS))
        self.archive = new_archive(
            run.archive.capacity, room, len(run.objectives), count, run.network.vehicles > 0
        )
        self.has_additions = has_additions(run.network)
        self.seed((0, 0))

    @cached_property
    def additions(self) -> Additions:
        return flatten_additions(self.network)

    @cached_property
    def events(self) -> Events:
        return new_events(self.network)

    def seed(self, seeds: tuple[int, int]) -> None:
        self.rng, self.kernel_rng = np.random.default_rng(seeds), new_rng(*seeds)

    def order_of(self, solution: Solution) -> Ints:
        return self.network.in_job_order(np.lexsort((solution.rank, solution.leave, solution.start)))

    def decoded(self, order: Ints, modes: Ints, not_before: Ints | int = 0) -> Solution | None:
        """Each operation as early as it can be after those before it. None if the buffers deadlock."""
        self.plan.slots["hold"], self.plan.resources["opens"] = not_before, 0
        return schedule_of(self.plan.slots) if decode(self.shop, order, modes, self.plan) else None

    def measured(self, solution: Solution) -> Member:
        values = np.zeros(len(self.run.measured), np.int64)
        load(self.network, solution, self.plan)
        if self.has_additions:
            measure_any(self.shop, self.additions, self.plan, self.terms, self.events, values)
        else:
            measure(self.shop, self.plan, self.terms, values)
        return Member(values, solution)


class Operator(ABC):
    """A local search with its own memory, for one thread.

    `heat` is how far a search may stray from its start: from 0, which only descends, to 1, which forgets it.
    """

    SUPPORT: ClassVar[Support]
    anneals: ClassVar[bool] = True  # or else it may be stopped at any step, and suits a population
    steps_per_operation: ClassVar[float]  # past which several searches do better than a longer one

    def __init__(self, workspace: Workspace) -> None:
        self.space, self.network = workspace, workspace.network
        self.sees_all = True  # it measures every objective, and offers what it passes to the archive itself

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        """Whether it can minimise any scalarisation of these terms."""
        return cls.SUPPORT.covers(network.features)

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """Whether it can reach every schedule that matters. If not, another goes on from its best."""
        return True

    @abstractmethod
    def begin(self, start: Solution, goals: Scalarisation, heat: float) -> None: ...

    @abstractmethod
    def advance(self, steps: int, progress: float) -> None:
        """`progress` runs from 0 to 1 over the whole search. Splitting the steps makes no difference."""

    @abstractmethod
    def best(self) -> Solution | None: ...

    @property
    def is_improving(self) -> bool:
        """Whether the search should go on later from where it stopped."""
        return False

    def pursued(self, goals: Scalarisation) -> dict[Term, float]:
        """The terms that have a weight, each with the cost of one unit of it."""
        weights: dict[Term, float] = {}
        for name, weight in zip(self.space.run.measured, goals["weight"].tolist(), strict=True):
            for factor, term in self.network.terms[name] if weight else ():
                weights[term] = weights.get(term, 0) + weight * factor
        return weights


@dataclass(frozen=True)
class Cooling:
    """A geometric schedule. With less heat it begins part of the way down."""

    first: float
    last: float

    def at(self, heat: float, progress: float) -> float:
        return float(self.last * (self.first / self.last) ** (heat * (1 - progress)))


# The temperature follows the share of worse moves that are to be accepted, so it needs no unit.
THERMOSTAT = np.dtype([("temperature", float), ("acceptance", float)])
_RESPONSE = 0.03  # of the temperature to one accepted move


@inlined
def tolerated_rise(temperature: float, rng: Rng) -> float:
    """Drawn before a move is evaluated, so that the evaluation can be given up once it is passed."""
    return -temperature * math.log(1 - uniform(rng))


@inlined
def adjust(thermostat: Records, accepted: bool | np.bool_) -> None:
    """After a move that would raise the cost."""
    thermostat.temperature *= 1 + _RESPONSE * (thermostat.acceptance - accepted)
