"""The methods by name. Each is imported only when it is used, since the solvers are slow to load."""

from __future__ import annotations

import re
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Union

from paretoshop.instances.errors import InputError, suggestion

if TYPE_CHECKING:
    from paretoshop.fronts.run import AnyMethod

MethodSource = Union[str, "AnyMethod", Callable[..., Any]]

RULES = ("fifo", "edd", "spt", "mwkr", "atc")
# Each module holds its method under the name in capitals: "ga-hc" is GA_HC.
_MODULES = {
    "auto": "bridge.auto",
    "cpsat": "exact.cpsat.method",
    "milp": "exact.milp.method",
    "memetic": "bridge.own_functions",
    "nsga2": "heuristics.published.nsga2",
    "bvnsga2": "heuristics.published.nsga2",
    "moead": "heuristics.published.moead",
    "ga": "heuristics.published.ga",
    "ga-hc": "heuristics.published.ga",
    "sfla": "heuristics.published.sfla",
    "sfla1": "heuristics.published.sfla",
    "sfla2": "heuristics.published.sfla",
    "vns": "heuristics.published.sfla",
    "eomo": "heuristics.published.eomo",
    "spga2": "heuristics.published.eomo",
    **dict.fromkeys(RULES, "heuristics.search.rules"),
}
METHODS = tuple(_MODULES)
_EVALUATIONS = dict.fromkeys(("auto", "memetic"), "steps of a local search")
_EVALUATIONS |= dict.fromkeys(("cpsat", "milp"), "none")
_IN_PYMOO = (
    "nsga3",
    "unsga3",
    "rnsga2",
    "rnsga3",
    "spea2",
    "smsemoa",
    "rvea",
    "agemoea",
    "agemoea2",
    "ctaea",
)


def method_named(name: str) -> AnyMethod:
    if name not in _MODULES:
        raise InputError(f'no method "{name}".{_cure(name)}')
    method: AnyMethod = getattr(import_module(f"paretoshop.{_MODULES[name]}"), name.upper().replace("-", "_"))
    return method


def evaluation_of(source: MethodSource) -> str:
    """What a method counts as evaluations."""
    return _EVALUATIONS.get(source if isinstance(source, str) else "", "whole schedules")


def _cure(name: str) -> str:
    """The nearest spelling to "nsga3" is another algorithm."""
    plain = re.sub(r"[\W_]", "", name.lower()).replace("iii", "3").replace("ii", "2")
    if plain in _IN_PYMOO:
        return f" Pass pymoo's {plain.upper()}(...) as the method: see docs/extending.md."
    ours = {method.replace("-", ""): method for method in METHODS}
    return f' Did you mean "{ours[plain]}"?' if plain in ours else suggestion(name, METHODS)


def is_pymoo_algorithm(source: object) -> bool:
    """Without importing pymoo, which is optional."""
    return any(base.__module__ == "pymoo.core.algorithm" for base in type(source).__mro__)


def method_from(source: MethodSource) -> AnyMethod:
    """A method, its name, a user's own function, or an algorithm of pymoo's."""
    from paretoshop.fronts.run import Method
    from paretoshop.own_method import own_method

    if isinstance(source, str):
        return method_named(source)
    if isinstance(source, Method):
        return source
    if is_pymoo_algorithm(source):
        from paretoshop.pymoo import as_method

        return as_method(source)
    if not callable(source):
        raise InputError(f"method: expected a name or a function, not {source!r:.60}")
    return own_method(source)
