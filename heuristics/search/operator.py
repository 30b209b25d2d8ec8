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
from paretoshop.heuristics.engine.builder import DEADLOCK, build, set_tasks
from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import NEVER, FlatShop, Records, new_plan, schedule_of
from paretoshop.heuristics.engine.measure import measure, new_terms
from paretoshop.heuristics.engine.measure_any import Events, measure_any, new_events
from paretoshop.heuristics.engine.placement import Builder, new_builder
from paretoshop.heuristics.engine.rng import Rng, new_rng, uniform
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import PeakPower, Term
from paretoshop.instances.schedule import Floats, Ints

_ARCHIVED_ROWS = 250_000  # solutions × operations in a thread's own archive
_ARCHIVED_SOLUTIONS = 4, 256
_FULL_SIZE, _LEAST_POWER = 100, 0.4  # operations; below, the acceptance is raised to a power down to this


class Member(NamedTuple):
    """A solution with the values of all measured objectives. It may break a limit or the horizon.

    `excess` is the time by which it passes latest starts, deadlines and longest waits.
    """

    values: Ints
    solution: Solution
    excess: int = 0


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

    @cached_property
    def builder(self) -> Builder:
        return new_builder(self.network)

    @cached_property
    def power_cap(self) -> int:
        return self.cap_under(self.run.ceiling)

    def cap_under(self, bounds: Ints | Floats) -> int:
        """The most power that these bounds on the measured objectives allow, or NEVER."""
        caps = [
            int(bound) // terms[0][0]
            for terms, bound in zip(
                map(self.network.terms.__getitem__, self.run.measured), bounds, strict=True
            )
            if bound < NEVER and [term for _, term in terms] == [PeakPower()]
        ]
        return min(caps, default=NEVER)

    def seed(self, seeds: tuple[int, int]) -> None:
        self.rng, self.kernel_rng = np.random.default_rng(seeds), new_rng(*seeds)

    def order_of(self, solution: Solution) -> Ints:
        return self.network.in_job_order(np.lexsort((solution.rank, solution.leave, solution.start)))

    def decoded(self, order: Ints, modes: Ints, not_before: Ints | int = 0) -> Solution | None:
        """Each operation as early as it can be after those before it. None if the buffers deadlock."""
        if self.has_additions:
            set_tasks(self.builder, order, modes, not_before)
            self.builder.settings[0] = self.power_cap, False
            return self.built()
        self.plan.slots["not_before"], self.plan.resources["opens"] = not_before, 0
        return schedule_of(self.plan.slots) if decode(self.shop, order, modes, self.plan) else None

    def built(self) -> Solution | None:
        """From what the builder has been given. It may break upper limits."""
        if build(self.shop, self.additions, self.plan, self.builder) == DEADLOCK:
            return None
        return schedule_of(self.plan.slots, self.network.vehicles > 0)

    def measured(self, solution: Solution) -> Member:
        values = np.zeros(len(self.run.measured), np.int64)
        load(self.network, solution, self.plan)
        if self.has_additions:
            measure_any(self.shop, self.additions, self.plan, self.terms, self.events, values)
        else:
            measure(self.shop, self.plan, self.terms, values)
        return Member(values, solution, _excess(self.network, solution))


def _excess(network: Network, solution: Solution) -> int:
    if not network.has_upper_limits:
        return 0
    waits = solution.start - solution.end[network.previous]
    past = solution.start - network.latest_start, solution.end - network.latest_end, waits - network.max_wait
    return int(np.maximum(past, 0).sum())


class Operator(ABC):
    """A local search with its own memory, for one thread.

    `strength` is that of the perturbation: from 0, which only descends, to 1, which forgets the start.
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
    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None: ...

    @abstractmethod
    def advance(self, steps: int, progress: float) -> None:
        """`progress` runs from 0 to 1 over the whole search. Splitting the steps makes no difference."""

    @abstractmethod
    def best(self) -> Solution | None: ...

    @property
    def is_improving(self) -> bool:
        """Whether the search should go on later from where it stopped."""
        return False

    def for_size(self, acceptance: float) -> float:
        """A small shop has so few moves that more of them must be accepted for it to get anywhere."""
        size = min(self.network.operation_count / _FULL_SIZE, 1)
        return float(acceptance ** (_LEAST_POWER + (1 - _LEAST_POWER) * size))

    def pursued(self, goals: Scalarisation) -> dict[Term, float]:
        """The terms that have a weight, each with the cost of one unit of it."""
        weights: dict[Term, float] = {}
        for name, weight in zip(self.space.run.measured, goals["weight"].tolist(), strict=True):
            for factor, term in self.network.terms[name] if weight else ():
                weights[term] = weights.get(term, 0) + weight * factor
        return weights


@dataclass(frozen=True)
class Cooling:
    """A geometric schedule. A weaker search begins part of the way down."""

    first: float
    last: float

    def at(self, strength: float, progress: float) -> float:
        return float(self.last * (self.first / self.last) ** (strength * (1 - progress)))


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
