"""The objectives, as data.

An objective is a weighted sum of terms, of which there are a few kinds. Solvers, bounds and the time grid
know the kinds and never the names, so an objective of a known kind is one line in `DEFINITIONS`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, assert_never

from paretoshop.instances.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from paretoshop.instances.shop import Shop


@dataclass(frozen=True)
class ModeSum:
    """A constant for each mode, summed over the chosen ones. An "own" one is the shop's amount `name`."""

    amount: Literal["workload", "cost", "reassignment", "own"]
    name: str = ""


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
class Deviation:
    """How far jobs end before their due dates, by weight; or how far operations start from their plan."""

    reference: Literal["due", "planned"]


@dataclass(frozen=True)
class Changeovers:
    """The changeover times between neighbours on the machines or, if `priced`, their costs."""

    priced: bool = False


@dataclass(frozen=True)
class Energy:
    """Power integrated over time, against a curve if one is named."""

    idle_only: bool = False
    curve: Literal["tariff", "carbon"] | None = None


@dataclass(frozen=True)
class OwnPower:
    """What the site's own power takes off the energy against this curve, as a negative amount."""

    curve: Literal["tariff", "carbon"]


@dataclass(frozen=True)
class PeakPower:
    """The most power that is bought at once, or on average in one of the meter's intervals."""


Term = ModeSum | Workloads | QualityLoss | TimeCost | Deviation | Changeovers | Energy | OwnPower | PeakPower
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
    "weighted_earliness": Deviation("due"),
    "peak_power": PeakPower(),
    "carbon": Energy(curve="carbon"),
    "start_deviation": Deviation("planned"),
    "reassignments": ModeSum("reassignment"),
}
OBJECTIVES = tuple(DEFINITIONS)
# A shop's own objectives may not take these names. They may take any later one, and then win.
_RESERVED = OBJECTIVES[: OBJECTIVES.index("reassignments") + 1]
_POWERS = ("power", "idle_power", "setup_power", "auxiliary_power")
# The literature's names for which the nearest spelling is another objective, or none.
_CURES = {
    "tardiness total_tardiness mean_tardiness average_tardiness total_weighted_tardiness twt": (
        'Use "weighted_tardiness": a job weighs 1 unless it says otherwise.'
    ),
    "earliness total_earliness mean_earliness total_weighted_earliness": (
        'Use "weighted_earliness": a job weighs 1 unless it says otherwise.'
    ),
    "total_completion_time completion_time total_flow_time total_flowtime mean_flow_time": (
        'Use "flow_time": the sum of the jobs\' ends, less their releases.'
    ),
    "cmax c_max max_completion_time": 'Use "makespan".',
    "total_energy energy_consumption total_energy_consumption tec": 'Use "energy".',
    "total_cost": 'Use "cost" for materials and machine time, or "energy_cost" for the tariff.',
    "total_energy_cost electricity_cost": 'Use "energy_cost".',
    "setup_time total_setup_time": 'Use "changeover_time".',
    "max_lateness lmax": 'Use "max_tardiness", which is the same wherever some job must be late.',
    "max_earliness max_flow_time weighted_flow_time weighted_completion_time weighted_tardy_jobs idle_time": (
        "Write it as an Objective of your own."
    ),
}
_COSTS = ("material_cost", "cost_rate")
_STAND_INS = {"empty_power": "power", "changeover_costs": "cost_rate"}  # an objective needs either


def terms_of(shop: Shop, objective: str) -> list[tuple[Fraction, Term]]:
    """An objective's terms, each with its weight."""
    parts = shop.sums.get(objective, {objective: Fraction(1)})
    return [(weight, term) for part, weight in parts.items() if weight for term in _terms(shop, part)]


def _terms(shop: Shop, name: str) -> list[Term]:
    term = ModeSum("own", name) if name in shop.amount_names else DEFINITIONS[name]
    if term == ModeSum("cost") and any(machine.changeover_costs for machine in shop.machines):
        return [term, Changeovers(priced=True)]
    if isinstance(term, Energy) and term.curve and shop.generation is not None:
        return [term, OwnPower(term.curve)]
    return [term]


def objectives_of(shop: Shop | None) -> tuple[str, ...]:
    """The built-in objectives, and then the shop's own."""
    return tuple(dict.fromkeys([*OBJECTIVES, *shop.amount_names, *shop.sums])) if shop else OBJECTIVES


def check_own_objectives(shop: Shop) -> None:
    """Refuse names in `amounts` and `sums` that would be ambiguous, and parts that cannot be added up."""
    for field, names in (("amounts", shop.amount_names), ("sums", tuple(shop.sums))):
        for name in names:
            if "," in name or "=" in name or name != name.strip():
                raise InputError(f'{field}: the name {quoted(name)} may hold no comma, "=" or outer space')
            if name in _RESERVED or (field == "sums" and name in shop.amount_names):
                raise InputError(f"{field}: {quoted(name)} is already an objective. Choose another name")
    parts = [name for name in objectives_of(shop) if name not in shop.sums and name != "workload_balance"]
    for name, weights in shop.sums.items():
        if not any(weights.values()):
            raise InputError(f"sums, {name}: give at least one objective a weight above 0")
        for part in weights:
            if part in shop.sums or part == "workload_balance":
                raise InputError(f'sums, {name}: "{part}" cannot be part of a sum')
            if part not in parts:
                raise InputError(f"sums, {name}: no objective {quoted(part)}.{_cure(part, parts)}")


def has_rates(term: Term) -> bool:
    """Whether it has powers, prices, costs or weights in it, and not only times and counts."""
    if isinstance(term, TimeCost):
        return term.weighted
    plain = ModeSum("workload"), ModeSum("reassignment"), Deviation("planned"), Changeovers()
    return not (isinstance(term, Workloads) or term in plain)


def by_assignment(shop: Shop, term: Term) -> bool:
    """Whether the choice of routes, machines and speeds alone decides the term."""
    if isinstance(term, ModeSum) and term.amount in ("reassignment", "own"):
        return True
    return isinstance(term, ModeSum | Workloads | QualityLoss) and not shop.has_loads


def is_regular(shop: Shop, term: Term) -> bool:
    """Whether starting work earlier, in the same modes and sequences, never makes the term worse."""
    match term:
        case ModeSum() | Workloads() | QualityLoss() | TimeCost() | Changeovers():
            return True
        case Deviation() | OwnPower() | PeakPower():
            return False
        case Energy():
            idling = [machine for machine in shop.machines if machine.idle_power]
            starts_late = shop.idle_window == "first_to_last" and idling
            return not (is_timed(shop, term) or starts_late or any(m.switch_off for m in idling))
    assert_never(term)


def is_timed(shop: Shop, term: Term) -> bool:
    """Whether the term weighs energy by a curve, other than one number for carbon, 0 or more."""
    if not isinstance(term, Energy) or term.curve is None:
        return isinstance(term, OwnPower)
    return term.curve == "tariff" or not (isinstance(shop.carbon, Fraction) and shop.carbon >= 0)


def delay_can_pay(shop: Shop, objective: str) -> bool:
    """Where it cannot, rounding every time of a schedule down to the grid makes the objective no worse."""
    return not all(is_regular(shop, term) for _, term in terms_of(shop, objective))


def listed_objectives(names: str | Iterable[str]) -> tuple[str, ...]:
    """Distinct names out of a list or a comma-separated text."""
    if not isinstance(names, Iterable):
        raise InputError(f"expected the names of objectives, not {quoted(names)}")
    refuse_weights(names)
    listed = tuple(str(name).strip() for name in (names.split(",") if isinstance(names, str) else names))
    if not listed:
        raise InputError("name at least one objective")
    for name in listed:
        if listed.count(name) > 1:
            raise InputError(f'the objective "{name}" appears twice')
    return listed


def refuse_weights(names: object) -> None:
    """A dict would pass for the list of its keys."""
    if isinstance(names, Mapping):
        raise InputError(
            "objectives: expected names, not weights. To minimise a weighted sum, solve "
            'shop.replace(sums={"total": weights}) for "total". To choose from a front, use pick'
        )


def known_objectives(names: str | Iterable[str], shop: Shop | None = None) -> tuple[str, ...]:
    """The same, once each is found to be built in or the shop's own."""
    for own in filter(callable, names if isinstance(names, list | tuple | dict) else [names]):
        if isinstance(own, str):  # an `Objective`
            raise InputError(f'"{own}" is a function of yours, which only solve, verify and studies take')
    listed, known = listed_objectives(names), objectives_of(shop)
    for name in listed:
        if name not in known:
            raise InputError(f"no objective {quoted(name)}.{_cure(name, known)}")
    return listed


def _cure(name: str, known: Iterable[str]) -> str:
    key = "_".join(name.lower().replace("-", " ").split())
    return next(
        (f" {cure}" for names, cure in _CURES.items() if key in names.split()), suggestion(name, known)
    )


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
    return tuple(
        name
        for name in objectives_of(shop)
        if all(given.intersection(group) for _, term in terms_of(shop, name) for group in _needs(term))
    )


def unit_of(objective: str, shop: Shop) -> str:
    """The unit of an objective's values, or "" where the shop does not say. A sum has that of its parts."""
    terms = terms_of(shop, objective) if shop.time_unit and objective in objectives_of(shop) else []
    units = {_unit(term, shop.time_unit or "") for _, term in terms}
    return units.pop() if len(units) == 1 and all(weight == 1 for weight, _ in terms) else ""


def _unit(term: Term, time_unit: str) -> str:
    match term:
        case ModeSum("workload") | Workloads() | TimeCost(shape="excess") | Deviation() | Changeovers(False):
            return time_unit
        case Energy(curve=None):
            return "kWh"
        case PeakPower():
            return "kW"
    return ""


def _needs(term: Term) -> list[tuple[str, ...]]:
    """A term needs at least one field out of each of these groups."""
    match term:
        case ModeSum("cost"):
            return [_COSTS]
        case QualityLoss():
            return [("defect_rate",), _COSTS]
        case TimeCost("due") | Deviation("due"):
            return [("due",)]
        case ModeSum("reassignment") | Deviation("planned"):
            return [("planned",)]
        case PeakPower():
            return [_POWERS]
        case Changeovers(priced=False):
            return [("changeovers",)]
        case Energy():
            powers = ("idle_power",) if term.idle_only else _POWERS
            return [(term.curve,), powers] if term.curve else [powers]
    return []


def _given_fields(shop: Shop) -> set[str]:
    speeds = [speed for machine in shop.machines for speed in machine.speeds]
    records = [
        shop,
        shop.transport,
        *shop.machines,
        *speeds,
        *shop.routed_jobs,
        *shop.operations(),
        *shop.options(),
    ]
    given = {field for record in records if record is not None for field in record.model_fields_set}
    return given | {field for other, field in _STAND_INS.items() if other in given}
