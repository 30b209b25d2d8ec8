"""The objectives, as data.

An objective is a weighted sum of terms, of which there are a few kinds. Solvers, bounds and the time grid
know the kinds and never the names, so an objective of a known kind is one line in `DEFINITIONS`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, assert_never

from paretoshop.instances.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from paretoshop.instances.shop import Shop


@dataclass(frozen=True)
class ModeSum:
    """A constant for each mode, summed over the chosen ones."""

    amount: Literal["workload", "cost"]


@dataclass(frozen=True)
class Workloads:
    """The largest of the machines' workloads, or their squared deviations from the mean."""

    join: Literal["max", "squares"]


@dataclass(frozen=True)
class QualityLoss:
    """Each operation's defect rate × the cost of its job so far."""


@dataclass(frozen=True)
class TimeCost:
    """For each job, how far it ends past a reference time, or 1 for any such `step`."""

    reference: Literal["zero", "release", "due"]
    shape: Literal["excess", "step"] = "excess"
    weighted: bool = False
    join: Literal["sum", "max"] = "sum"


@dataclass(frozen=True)
class Changeovers:
    """The changeover times between neighbours on the machines."""


@dataclass(frozen=True)
class Energy:
    """Power integrated over time, against a curve if one is named."""

    idle_only: bool = False
    curve: Literal["tariff"] | None = None


Term = ModeSum | Workloads | QualityLoss | TimeCost | Changeovers | Energy
MAKESPAN = TimeCost("zero", join="max")

DEFINITIONS: dict[str, Term] = {
    "makespan": MAKESPAN,
    "total_workload": ModeSum("workload"),
    "max_workload": Workloads("max"),
    "workload_balance": Workloads("squares"),
    "weighted_tardiness": TimeCost("due", weighted=True),
    "tardy_jobs": TimeCost("due", "step"),
    "flow_time": TimeCost("release"),
    "cost": ModeSum("cost"),
    "quality_loss": QualityLoss(),
    "idle_energy": Energy(idle_only=True),
    "energy": Energy(),
    "energy_cost": Energy(curve="tariff"),
    "max_tardiness": TimeCost("due", join="max"),
    "changeover_time": Changeovers(),
}
OBJECTIVES = tuple(DEFINITIONS)
_POWERS = ("power", "idle_power", "setup_power", "auxiliary_power")
_COSTS = ("material_cost", "cost_rate")


def terms_of(shop: Shop, objective: str) -> list[tuple[Fraction, Term]]:
    """An objective's terms, each with its weight."""
    return [(Fraction(1), DEFINITIONS[objective])]


def by_assignment(term: Term) -> bool:
    """Whether the choice of machines and speeds alone decides the term."""
    return isinstance(term, ModeSum | Workloads | QualityLoss)


def is_regular(shop: Shop, term: Term) -> bool:
    """Whether starting work earlier, in the same modes and sequences, never makes the term worse."""
    match term:
        case ModeSum() | Workloads() | QualityLoss() | TimeCost() | Changeovers():
            return True
        case Energy():
            starts_late = shop.idle_window == "first_to_last" and any(m.idle_power for m in shop.machines)
            return term.curve is None and not starts_late
    assert_never(term)


def delay_can_pay(shop: Shop, objective: str) -> bool:
    """Where it cannot, rounding every time of a schedule down to the grid makes the objective no worse."""
    return not all(is_regular(shop, term) for _, term in terms_of(shop, objective))


def known_objectives(names: str | Iterable[str]) -> tuple[str, ...]:
    """Distinct, known names out of a list or a comma-separated text."""
    if not isinstance(names, Iterable):
        raise InputError(f"expected the names of objectives, not {quoted(names)}")
    listed = tuple(str(name).strip() for name in (names.split(",") if isinstance(names, str) else names))
    if not listed:
        raise InputError("name at least one objective")
    for name in listed:
        if name not in DEFINITIONS:
            raise InputError(f"no objective {quoted(name)}.{suggestion(name, OBJECTIVES)}")
        if listed.count(name) > 1:
            raise InputError(f'the objective "{name}" appears twice')
    return listed


def require_fields(shop: Shop, objectives: Iterable[str]) -> None:
    """Refuse an objective whose fields are all absent from the shop."""
    needs = [
        (name, group) for name in objectives for _, term in terms_of(shop, name) for group in _needs(term)
    ]
    given = _given_fields(shop) if needs else set()
    for name, group in needs:
        if given.isdisjoint(group):
            raise InputError(f'the objective "{name}" needs {" or ".join(group)}, and the shop gives none')


def available_objectives(shop: Shop) -> tuple[str, ...]:
    """The objectives whose fields the shop gives."""
    given = _given_fields(shop)
    return tuple(name for name, term in DEFINITIONS.items() if all(map(given.intersection, _needs(term))))


def unit_of(objective: str, shop: Shop) -> str:
    """The unit of an objective's values, or "" where the shop does not say."""
    match DEFINITIONS.get(objective) if shop.time_unit else None:
        case ModeSum("workload") | Workloads() | TimeCost(shape="excess") | Changeovers():
            return shop.time_unit or ""
        case Energy(curve=None):
            return "kWh"
    return ""


def _needs(term: Term) -> list[tuple[str, ...]]:
    """A term needs at least one field out of each of these groups."""
    match term:
        case ModeSum("cost"):
            return [_COSTS]
        case QualityLoss():
            return [("defect_rate",), _COSTS]
        case TimeCost("due"):
            return [("due",)]
        case Changeovers():
            return [("changeovers",)]
        case Energy():
            powers = ("idle_power",) if term.idle_only else _POWERS
            return [(term.curve,), powers] if term.curve else [powers]
    return []


def _given_fields(shop: Shop) -> set[str]:
    speeds = [speed for machine in shop.machines for speed in machine.speeds]
    records = [shop, shop.transport, *shop.machines, *speeds, *shop.jobs, *shop.options()]
    return {field for record in records if record is not None for field in record.model_fields_set}
