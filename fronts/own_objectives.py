"""Objectives that are functions of the user's, and their place among the integers of a search."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any, Self

import numpy as np

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import located
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.network import Network
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import OBJECTIVES, known_objectives, objectives_of, refuse_weights
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop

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
    """

    function: Callable[[Schedule], float]

    def __new__(cls, name: str, function: Callable[[Schedule], float]) -> Self:
        if not isinstance(name, str) or not name or name != name.strip() or {",", "="} & set(name):
            raise InputError(f'an objective needs a name with no comma, "=" or outer space: {quoted(name)}')
        if name in OBJECTIVES:
            raise InputError(f'"{name}" is a built-in objective. Give yours another name')
        if not callable(function):
            raise InputError(f'the objective "{name}" needs a function, not {quoted(function)}')
        objective = super().__new__(cls, name)
        objective.function = function
        return objective

    @property
    def name(self) -> str:
        return str(self)

    def __call__(self, schedule: Schedule) -> float:
        value: object = self.function(schedule)
        if not isinstance(value, Real | np.bool_) or not abs(float(value)) < LARGEST_VALUE:
            raise InputError(f'the objective "{self}" must return a finite number, not {quoted(value)}')
        return float(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.name, self.function)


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
        if own.setdefault(objective, objective).function != objective.function:
            raise InputError(f'two objectives are called "{objective}"')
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
    """In this network, each `Objective` has no terms. Its integer is `units_of` its value."""
    names = list(measured)
    own = own_among(names)
    network = compile_shop(
        shop, [name for name in names if name not in own], at_least=at_least, refine=refine
    )
    if not own:
        return network
    terms = network.terms | {name.name: () for name in own}
    return replace(with_room_to_wait(network), terms=terms)


def with_room_to_wait(network: Network) -> Network:
    """The compiler shortens a horizon to what the built-in objectives need. Other delays may pay too."""
    shop = network.shop
    if shop.tariff or shop.carbon is not None or shop.resources or any(m.closes for m in shop.machines):
        return network  # these are only known up to the horizon
    horizon = network.horizon + max(int(network.due.max()), network.horizon)
    if shop.horizon is not None:
        horizon = shop.horizon // network.tick
    horizon = min(horizon, network.horizon * _MOST_ADDED_HORIZONS)
    always_open = Calendar([(0, horizon)], horizon)
    return replace(network, horizon=horizon, calendars=(always_open,) * network.machine_count)


def units_of(value: float) -> int:
    units = int((abs(value) + _OFFSET).view(np.int64) - _OFFSET.view(np.int64))
    return -units if value < 0 else units


def value_of(network: Network, objective: str, units: int) -> float:
    if not isinstance(objective, Objective):
        return network.value(objective, units)
    return math.copysign((abs(units) + _OFFSET.view(np.int64)).view(np.float64) - _OFFSET, units)


def limit_of(network: Network, objective: str, value: Fraction) -> int:
    return units_of(float(value)) if isinstance(objective, Objective) else network.limit(objective, value)
