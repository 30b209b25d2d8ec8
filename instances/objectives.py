"""The objectives: their names, their units and the fields that they need."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from paretoshop.instances.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from paretoshop.instances.shop import Shop

_POWERS = ("power", "idle_power", "setup_power", "auxiliary_power")
_COSTS = ("material_cost", "cost_rate")

# An objective needs at least one field out of each of its groups.
_NEEDS: dict[str, tuple[tuple[str, ...], ...]] = {
    "makespan": (),
    "total_workload": (),
    "max_workload": (),
    "workload_balance": (),
    "weighted_tardiness": (("due",),),
    "tardy_jobs": (("due",),),
    "flow_time": (),
    "cost": (_COSTS,),
    "quality_loss": (("defect_rate",), _COSTS),
    "idle_energy": (("idle_power",),),
    "energy": (_POWERS,),
    "energy_cost": (("tariff",), _POWERS),
}
OBJECTIVES = tuple(_NEEDS)
ENERGY_OBJECTIVES = frozenset({"idle_energy", "energy", "energy_cost"})
WORKLOAD_OBJECTIVES = frozenset({"total_workload", "max_workload", "workload_balance"})
TIME_OBJECTIVES = frozenset({"makespan", "weighted_tardiness", "flow_time"}) | WORKLOAD_OBJECTIVES
# The choice of machines and speeds alone decides these.
ASSIGNMENT_OBJECTIVES = WORKLOAD_OBJECTIVES | {"cost", "quality_loss"}


def known_objectives(names: str | Iterable[str]) -> tuple[str, ...]:
    """Distinct, known names out of a list or a comma-separated text."""
    if not isinstance(names, Iterable):
        raise InputError(f"expected the names of objectives, not {quoted(names)}")
    listed = tuple(str(name).strip() for name in (names.split(",") if isinstance(names, str) else names))
    if not listed:
        raise InputError("name at least one objective")
    for name in listed:
        if name not in _NEEDS:
            raise InputError(f"no objective {quoted(name)}.{suggestion(name, OBJECTIVES)}")
        if listed.count(name) > 1:
            raise InputError(f'the objective "{name}" appears twice')
    return listed


def require_fields(shop: Shop, objectives: Iterable[str]) -> None:
    """Refuse an objective whose fields are all absent from the shop."""
    needs = [(name, group) for name in objectives for group in _NEEDS[name]]
    given = _given_fields(shop) if needs else set()
    for name, group in needs:
        if given.isdisjoint(group):
            raise InputError(f'the objective "{name}" needs {" or ".join(group)}, and the shop gives none')


def available_objectives(shop: Shop) -> tuple[str, ...]:
    """The objectives whose fields the shop gives."""
    given = _given_fields(shop)
    return tuple(name for name, groups in _NEEDS.items() if all(given.intersection(g) for g in groups))


def unit_of(objective: str, shop: Shop) -> str:
    """The unit of an objective's values, or "" where the shop does not say."""
    if shop.time_unit is None:
        return ""
    if objective in TIME_OBJECTIVES:
        return shop.time_unit
    return "kWh" if objective in ("energy", "idle_energy") else ""


def _given_fields(shop: Shop) -> set[str]:
    speeds = [speed for machine in shop.machines for speed in machine.speeds]
    records = [shop, shop.transport, *shop.machines, *speeds, *shop.jobs, *shop.options()]
    return {field for record in records if record is not None for field in record.model_fields_set}
