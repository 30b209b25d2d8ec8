"""Objectives and constraints that are functions of the user's, and their integers in a search."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, Self

import numpy as np

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import located
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.horizon import depends_on_time
from paretoshop.instances.network.network import Network
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import OBJECTIVES, known_objectives, objectives_of, refuse_weights
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop

Modeller = Callable[[Any, Any], Any]  # takes OR-Tools' `CpModel` and our variables
LARGEST_WHOLE = 2**53  # in either sign, of an objective with a model
LARGEST_VALUE = 1e25  # well below the values that mark infeasible genomes
# The bits of a positive float grow with it. With this added, they count steps of 2⁻³⁰ up to 2²², and
# relative steps beyond that, so no scale needs to be known beforehand.
_OFFSET = np.float64(2.0**22)
_MOST_ADDED_HORIZONS = 100  # the compiler leaves the objectives' integers room for 1,000


class Objective(str):
    """An objective of your own, to minimise or to limit. It stands wherever an objective's name does.

    Args:
        name: Its name in results and tables.
        function: Takes a `Schedule` and returns a number, always the same for the same schedule.
        cpsat: Takes a `CpModel` and the schedule's variables, and returns that number, which must be whole,
            as a linear expression. With it, fronts can be proved.
    """

    kind = "objective"
    function: Callable[[Schedule], float]
    cpsat: Modeller | None

    def __new__(cls, name: str, function: Callable[[Schedule], float], cpsat: Modeller | None = None) -> Self:
        if not isinstance(name, str) or not name or name != name.strip() or {",", "="} & set(name):
            raise InputError(f'the {cls.kind} needs a name with no comma, "=" or outer space: {quoted(name)}')
        if name in OBJECTIVES:
            raise InputError(f'"{name}" is a built-in objective. Give your {cls.kind} another name')
        if not callable(function):
            raise InputError(f'the {cls.kind} "{name}" needs a function, not {quoted(function)}')
        if cpsat is not None and not callable(cpsat):
            raise InputError(f'the {cls.kind} "{name}" needs a function as cpsat, not {quoted(cpsat)}')
        objective = super().__new__(cls, name)
        objective.function, objective.cpsat = function, cpsat
        return objective

    @property
    def name(self) -> str:
        return str(self)

    def __call__(self, schedule: Schedule) -> float:
        value: object = self.function(schedule)
        if not isinstance(value, Real | np.bool_) or not abs(float(value)) < LARGEST_VALUE:
            raise InputError(f'the objective "{self}" must return a finite number, not {quoted(value)}')
        if not self.cpsat:
            return float(value)
        whole = round(float(value))
        if abs(whole) >= LARGEST_WHOLE or not math.isclose(value, whole, rel_tol=1e-12, abs_tol=1e-6):
            raise InputError(
                f'the objective "{self}" has a cpsat function, so its values must be whole numbers below '
                f"2^53, not {float(value)!r}. Use another unit, such as ticks"
            )
        return float(whole)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.function, self.cpsat)


class Violation(Objective):
    """A constraint as the searches see it: 1 for a schedule that breaks it, under a limit of 0."""

    kind = "constraint"

    def __call__(self, schedule: Schedule) -> float:
        is_allowed: object = self.function(schedule)
        if not isinstance(is_allowed, bool | np.bool_):
            raise InputError(f'the constraint "{self}" must return True or False, not {quoted(is_allowed)}')
        return float(not is_allowed)


@dataclass(frozen=True)
class Constraint:
    """A rule of your own, which every schedule must keep.

    Args:
        name: Its name in results and messages.
        check: Takes a `Schedule` and returns whether it is allowed.
        cpsat: Takes a `CpModel` and the schedule's variables, and adds the same rule. With it, fronts can be
            proved.
    """

    name: str
    check: Callable[[Schedule], bool]
    cpsat: Modeller | None = None

    def __post_init__(self) -> None:
        Violation(self.name, self.check, self.cpsat)  # refuses bad arguments


def violations_of(constraints: Constraint | Iterable[Constraint] | None) -> list[Violation]:
    if isinstance(constraints, str | Mapping) or not isinstance(constraints, Iterable | None):
        listed: list[object] = [constraints]
    else:
        listed = list(constraints or ())
    found = list[Violation]()
    for each in listed:
        if not isinstance(each, Constraint):
            raise InputError(f"constraints: expected a Constraint(name, check), not {quoted(each)}")
        if each.name in found:
            raise InputError(f'two constraints are called "{each.name}"')
        found.append(Violation(each.name, each.check, each.cpsat))
    return found


def with_constraints(limits: Mapping[str, Any] | None, violations: list[Violation]) -> dict[str, Any]:
    if not isinstance(limits, Mapping | None):
        raise InputError("limits: expected a limit for each objective's name")
    for name in set(violations).intersection(limits or ()):
        raise InputError(f'"{name}" names both a constraint and a limit')
    return {**(limits or {}), **dict.fromkeys(violations, 0)}


def without_constraints(limits: Mapping[str, float], measured: Iterable[str]) -> dict[str, float]:
    constraints = constraints_among(measured)
    return {str(name): limit for name, limit in limits.items() if name not in constraints}


def constraints_among(names: Iterable[object]) -> list[Violation]:
    return [name for name in names if isinstance(name, Violation)]


def are_modelled(names: Iterable[object]) -> bool:
    """Whether CP-SAT can state all of them."""
    return all(own.cpsat for own in own_among(names))


def own_among(names: Iterable[object]) -> list[Objective]:
    return [name for name in names if isinstance(name, Objective)]


def resolved(
    shop: Shop, objectives: str | Iterable[str] | None, limits: Mapping[str, Any] | None = None
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The objectives and the limited ones, checked, with each `Objective` wherever its name stands."""
    refuse_weights(objectives)
    given = shop.objectives if objectives is None else objectives
    given = given.split(",") if isinstance(given, str) and not isinstance(given, Objective) else given
    if not isinstance(given, Iterable):
        raise InputError(f"expected the names of objectives, not {quoted(given)}")
    listed, limited = [given] if isinstance(given, Objective) else list(given), list(limits or ())
    own: dict[str, Objective] = {}
    for objective in own_among([*listed, *limited]):
        if own.setdefault(objective, objective).__reduce__() != objective.__reduce__():
            raise InputError(f'two objectives or constraints are called "{objective}"')
        if objective in objectives_of(shop):
            raise InputError(f'the shop has an objective "{objective}" already. Give yours another name')

    def checked(names: list[Any]) -> tuple[str, ...]:
        names = [str(name).strip() for name in names]
        if (built_in := [name for name in names if name not in own]) or not names:
            known_objectives(built_in, shop)
        if repeated := [name for name in own if names.count(name) > 1]:
            raise InputError(f'the objective "{repeated[0]}" appears twice')
        return tuple(own.get(name, name) for name in names)

    names = checked(listed)
    with located("limits"):
        return names, checked(limited) if limited else ()


def compile_for(shop: Shop, measured: Iterable[str], at_least: Fraction = ZERO, refine: int = 1) -> Network:
    """In this network, each `Objective` has no terms. Its integer is `units_of` its value.

    No horizon is known to be long enough for a function of the user's, but the shop's own.
    """
    names = list(measured)
    own = own_among(names)
    network = compile_shop(
        shop, [name for name in names if name not in own], at_least=at_least, refine=refine
    )
    if not own:
        return network
    network = with_room_to_wait(network, at_least)
    network = replace(network, terms=network.terms | {name.name: () for name in own})
    if shop.horizon is not None and network.horizon == shop.horizon // network.tick:
        return network
    return replace(network, stated_horizon=network.horizon * network.tick, horizon_may_cut=True)


def with_room_to_wait(network: Network, at_least: Fraction = ZERO) -> Network:
    """The compiler shortens a horizon to what the built-in objectives need. Other delays may pay too."""
    shop = network.shop
    if depends_on_time(network):
        return network  # calendars and prices are only known up to the horizon
    horizon = max(network.horizon + max(int(network.due.max()), network.horizon), at_least // network.tick)
    if shop.horizon is not None:
        horizon = shop.horizon // network.tick
    horizon = min(horizon, network.horizon * _MOST_ADDED_HORIZONS)
    always_open = Calendar([(0, horizon)], horizon)
    return replace(network, horizon=horizon, calendars=(always_open,) * network.machine_count)


def units_of(objective: Objective, value: float) -> int:
    if objective.cpsat:
        return math.floor(value)
    units = int((abs(value) + _OFFSET).view(np.int64) - _OFFSET.view(np.int64))
    return -units if value < 0 else units


def value_of(network: Network, objective: str, units: int) -> float:
    if not isinstance(objective, Objective):
        return network.value(objective, units)
    if objective.cpsat:
        return float(units)
    return math.copysign((abs(units) + _OFFSET.view(np.int64)).view(np.float64) - _OFFSET, units)


def limit_of(network: Network, objective: str, value: Fraction) -> int:
    if isinstance(objective, Objective):
        return units_of(objective, float(value))
    return network.limit(objective, value)
