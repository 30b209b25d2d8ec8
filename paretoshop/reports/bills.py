"""A plan's money, in parts that add up to the objectives."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker.profiles import supply_profile
from paretoshop.instances.checker.values import changeover_costs
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import Layout
from paretoshop.reports.wording import MONEY, number, objective_title


class Charge(NamedTuple):
    title: str
    basis: str  # how the amount comes about
    amount: float


def billed(shop: Shop, objectives: Sequence[str]) -> list[str]:
    """The sums of money that are objectives, or else the first. Then money that none of them has."""
    available = available_objectives(shop)
    parts = {name: {part for part in weights if weights[part]} for name, weights in shop.sums.items()}
    sums = [name for name in parts if name in available and parts[name] & MONEY]
    sums = [name for name in sums if name in objectives] or sums[:1]
    alone = [name for name in available if name in MONEY and not any(name in parts[each] for each in sums)]
    return [*sums, *alone]


def bills_of(layout: Layout, names: Sequence[str]) -> dict[str, list[Charge]]:
    """Of those of the `billed` names that have several parts."""
    sums = layout.line.facts.shop.sums
    bills = {
        name: [
            charge
            for part, weight in sums.get(name, {name: 1}).items()
            if weight
            for charge in _weighted(layout, part, float(weight))
        ]
        for name in names
    }
    return {name: charges for name, charges in bills.items() if len(charges) > 1}


def _weighted(layout: Layout, name: str, weight: float) -> Iterator[Charge]:
    if name not in MONEY:
        title = "Demand charge" if name == "peak_power" else objective_title(name)
        basis = f"{_amount(layout, name, layout.values[name])} × {number(weight)}"
        yield Charge(title, basis, weight * layout.values[name])
        return
    for title, basis, amount in _energy(layout) if name == "energy_cost" else _costs(layout):
        factor = f"{number(amount)} × {number(weight)}" * (weight != 1)
        yield Charge(title, ": ".join(filter(None, (basis, factor))), weight * amount)


def _energy(layout: Layout) -> list[Charge]:
    line, total = layout.line, layout.values["energy_cost"]
    if line.facts.shop.generation is None:
        return [Charge("Energy cost", "", total)]
    times, _, own = supply_profile(line, saves_when_off=True)
    feed_in, own = line.facts.curve("feed_in", line.until), own / line.facts.shop.units_per_hour
    used, forgone = float(own @ np.diff(times)), float(own @ np.diff(feed_in.bill(feed_in.reading(times))))
    return [
        Charge(
            "Bought energy",
            f"{_amount(layout, 'energy', layout.values['energy'] - used)} at the tariff",
            total - forgone,
        ),
        Charge("Own power", f"{_amount(layout, 'energy', used)} at the feed-in price", forgone),
    ]


def _costs(layout: Layout) -> list[Charge]:
    line, facts = layout.line, layout.line.facts
    time = (line.work * line.counts) @ facts.cost_rate[line.machine] / facts.shop.units_per_hour
    amounts = {
        "Machine time": time,
        "Materials": facts.material_cost.sum(),
        "Changeover costs": changeover_costs(line).sum(),
    }
    return [Charge(title, "", float(amount)) for title, amount in amounts.items() if amount]


def _amount(layout: Layout, name: str, value: float) -> str:
    return f"{number(value, 5)} {unit_of(name, layout.line.facts.shop)}".rstrip()
