"""The network's fields for each rule of a shop."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import USES, Option
from paretoshop.instances.network.modes import Modes
from paretoshop.instances.network.network import (
    NEVER,
    NO_BUFFER,
    NONE,
)
from paretoshop.instances.network.rounding import MOST_UNITS, Rounding, ints
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import (
    ModeSum,
    QualityLoss,
    Term,
)
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop

MOST_CHANGEOVERS = 50_000_000
MOST_NEEDS = 10**9  # units of a resource, or of room in a load, for one mode
_MOST_SHARED_NEEDS = 10**5  # the same for skills and loads, of which kernels add up many in 32 bits
_MOST_EXACT_SHARES, _ROUNDED_SHARES = 16, 10**4  # units of size in a load; and parts of a unit of its cost


def window_fields(shop: Shop, modes: Modes, release: Ints, last: Ints, rounding: Rounding) -> dict[str, Any]:
    """When operations may run, what they wait for, and where they were planned."""
    tick, index_of = rounding.tick, {machine.name: index for index, machine in enumerate(shop.machines)}
    earliest = np.maximum(release, math.ceil(shop.now / tick))
    latest_start, latest_end, max_wait = np.full((3, len(release)), NEVER)
    min_wait, planned_start = np.zeros((2, len(release)), dtype=np.int64)
    is_planned, planned_machine = np.zeros(len(release), dtype=bool), np.full(len(release), NONE)
    lasts_of, links = defaultdict[str, list[int]](list), []
    for job, number in zip(modes.jobs, last.tolist(), strict=True):
        lasts_of[job.name].append(number)
        if job.deadline is not None:
            latest_end[number] = job.deadline // tick
    for number, each in modes.limited:
        earliest[number] = max(earliest[number], math.ceil(each.release / tick))
        min_wait[number] = math.ceil(each.min_wait / tick)
        if each.latest_start is not None:
            latest_start[number] = each.latest_start // tick
        if each.max_wait is not None:  # up, so that it still admits a trip of the same length
            max_wait[number] = math.ceil(each.max_wait / tick)
        if each.planned:
            is_planned[number], planned_machine[number] = True, index_of.get(each.planned.machine, NONE)
            pin = planned_start[number] = rounding.nearest(each.planned.start)
            if each.pinned:  # a coarse grid may have rounded its other limits past it
                latest_start[number] = min(latest_start[number] + rounding.coarse, pin)
                earliest[number] = max(earliest[number] - rounding.coarse, pin)
        links += [(end, number) for part in dict.fromkeys(each.after) for end in lasts_of[part]]
    counts = np.diff(modes.first_mode)
    elsewhere = modes.spread(modes.machine) != planned_machine.repeat(counts)
    return {
        "earliest_start": earliest,
        "latest_start": latest_start,
        "latest_end": latest_end,
        "min_wait": min_wait,
        "max_wait": max_wait,
        "is_planned": is_planned,
        "planned_start": planned_start,
        "reassigned": elsewhere & is_planned.repeat(counts),
        "part_links": np.array(links, dtype=np.int64).reshape(-1, 2),
    }


def fit_pins(modes: Modes, setup: Ints, duration: Ints, rounding: Rounding) -> None:
    """Round both ends of pinned work to the nearest tick, so that pins that touch do not come to overlap."""
    for number, each in modes.limited:
        if each.pinned and each.planned:
            for mode in range(*modes.first_mode[number : number + 2]):
                kind, start = modes.kind_of[mode], each.planned.start
                work = modes.setup[kind] + modes.time[kind]
                duration[mode] = max(rounding.nearest(start + work) - rounding.nearest(start), work > 0)
                setup[mode] = min(setup[mode], duration[mode])


def resource_fields(shop: Shop, options: list[Option], mode_count: int, rounding: Rounding) -> dict[str, Any]:
    """Needs that are too fine are rounded up."""
    listed: dict[str, list[tuple[int, int, Fraction]]] = {name: [] for name in shop.needed_names}
    for mode, option in enumerate(options):
        for kind, field in enumerate(USES):
            for name, amount in getattr(option, field).items():
                listed[name].append((kind, mode, amount))
    # Names that share people have one unit.
    units: dict[str, Fraction] = {}
    for pool in shop.skill_pools:
        amounts = (amount for name in pool for *_, amount in listed[name])
        units |= dict.fromkeys(pool, rounding.unit_for(amounts, _MOST_SHARED_NEEDS))
    uses = np.zeros((len(USES), len(listed), mode_count), dtype=np.int64)
    for index, (name, entries) in enumerate(listed.items()):
        distinct = {amount for *_, amount in entries}
        if name not in units:
            units[name] = rounding.unit_for(distinct, _MOST_SHARED_NEEDS if shop.has_loads else MOST_NEEDS)
        counts = {amount: math.ceil(amount / units[name]) for amount in distinct}
        for kind, mode, amount in entries:
            uses[kind, index, mode] = counts[amount]
    named = {"named_uses": uses, "name_units": tuple(units[name] for name in listed)}
    return dict(zip(USES, uses, strict=True)) | named | {"supply": (), "demands": ()}


def load_fields(shop: Shop, modes: Modes, options: list[Option], rounding: Rounding) -> dict[str, Any]:
    """Sizes that are too fine are rounded up, but each fits by itself."""
    recipe, size = np.zeros((2, len(modes.operations)), np.int64)
    capacity, max_time = np.zeros(len(shop.machines), np.int64), np.full(len(modes.option), NEVER)
    if shop.has_loads:
        unit = rounding.unit_for((each.size for each in modes.operations), MOST_NEEDS)
        numbers = {
            family: n for n, family in enumerate(dict.fromkeys(each.family for each in modes.operations))
        }
        recipe[:] = [numbers[each.family] for each in modes.operations]
        size[:] = [math.ceil(each.size / unit) for each in modes.operations]
        capacity[:] = [min((m.load_capacity or 0) // unit, int(size.sum())) for m in shop.machines]
        capacity[[bool(machine.load_capacity) for machine in shop.machines] & (capacity == 0)] = 1
        for mode, option in enumerate(options):
            if option.max_time is not None:
                max_time[mode] = max(option.max_time // rounding.tick, math.ceil(option.time / rounding.tick))
    return {"recipe": recipe, "size": size, "load_capacity": capacity, "max_time": max_time}


def hand_over_fields(shop: Shop, modes: Modes, setup: Ints, rounding: Rounding) -> dict[str, Any]:
    """Sublots and draining. A sublot's work is rounded up to whole ticks."""
    in_sublots, drains = np.zeros((2, len(modes.operations)), bool)
    first, last = np.zeros((2, len(setup)), np.int64)
    if "drains" in shop.operation_fields:
        drains[:] = [each.drains for each in modes.operations]
    if "sublot" in shop.operation_fields:
        for number, each in enumerate(modes.operations):
            if each.sublot:
                begins, middle, past = modes.first_mode[number - 1 : number + 2]
                ticks = rounding.up(each.sublot * modes.time[kind] for kind in modes.kind_of[begins:past])
                in_sublots[number], first[begins:middle] = (
                    True,
                    setup[begins:middle] + ticks[: middle - begins],
                )
                # On a coarse grid, the true work may end up to two ticks early.
                last[middle:past] = ticks[middle - begins :] + 2 * rounding.coarse
    return {"in_sublots": in_sublots, "drains": drains, "first_sublot": first, "last_sublot": last}


def buffer_numbers(shop: Shop) -> Ints:
    numbers = {name: number for number, buffer in enumerate(shop.buffers) for name in buffer.machines}
    return ints(numbers.get(machine.name, NO_BUFFER) for machine in shop.machines)


def trip_times(shop: Shop, buffer_of: Ints, rounding: Rounding) -> tuple[Ints, bool]:
    """Trip times, with the station last, and whether any was shortened.

    A job must reach a buffer exactly when the plan says. So a coarse grid shortens the trips to
    buffers, and adds a tick to every operation: the job then leaves early enough for the true trip.
    """
    index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
    index_of[(shop.transport and shop.transport.station) or ""] = len(index_of)
    trip, shortened = np.zeros((len(index_of), len(index_of)), dtype=np.int64), False
    buffered = np.append(buffer_of != NO_BUFFER, False)
    for origin, times in (shop.transport.times if shop.transport else {}).items():
        destinations = ints(index_of[name] for name in times)
        longer, shorter = rounding.up(times.values()), rounding.down(times.values())
        rounded = np.where(buffered[destinations] & (index_of[origin] < len(buffer_of)), shorter, longer)
        trip[index_of[origin], destinations] = rounded
        shortened |= bool((rounded < longer).any())
    return trip, shortened


def changeover_fields(
    shop: Shop, modes: Modes, is_priced: bool, rounding: Rounding
) -> tuple[dict[str, Any], Fraction]:
    """With each family as a number; and the unit of their costs."""
    is_needed = is_priced or any(machine.changeovers for machine in shop.machines)
    families = [operation.family for operation in modes.operations] if is_needed else []
    used = set(families)
    times, costs = (
        [
            (index, earlier, later, entry)
            for index, machine in enumerate(shop.machines if is_wanted else ())
            for earlier, row in getattr(machine, field).items()
            for later, entry in row.items()
            if entry and (earlier in used or earlier == machine.family) and later in used
        ]
        for field, is_wanted in (("changeovers", True), ("changeover_costs", is_priced))
    )
    names = dict.fromkeys(name for _, earlier, later, _ in times + costs for name in (earlier, later))
    number_of: dict[str | None, int] = {name: number for number, name in enumerate(names, 1)}
    if len(shop.machines) * len(names) ** 2 > MOST_CHANGEOVERS:
        raise InputError(
            f"machines × families² exceeds the limit of {MOST_CHANGEOVERS:,}. Merge similar families"
        )

    def table(entries: list[tuple[int, str, str, Fraction]], units: Ints, size: int) -> Ints:
        filled = np.zeros((len(shop.machines), size, size), dtype=np.int64)
        for (index, earlier, later, _), amount in zip(entries, units, strict=True):
            filled[index, number_of[earlier], number_of[later]] = amount
        return filled

    units, unit = rounding.whole([entry[3] for entry in costs], is_priced)
    return {
        "family": ints([number_of.get(name, 0) for name in families] or [0] * len(modes.operations)),
        "first_family": ints(number_of.get(machine.family, 0) for machine in shop.machines),
        "changeover": table(times, rounding.up(entry[3] for entry in times), len(names) + 1),
        "changeover_cost": table(costs, units, len(names) * is_priced + 1),
    }, unit


def cost_fields(
    shop: Shop, modes: Modes, terms: set[Term], duration: Ints, loads: dict[str, Any], rounding: Rounding
) -> tuple[dict[str, Any], Fraction]:
    """The costs of materials, modes and loads, and their common unit."""
    needed = bool(terms & {ModeSum("cost"), QualityLoss()})
    rates = [machine.cost_rate / shop.units_per_hour for machine in shop.machines]
    amounts = [job.material_cost for job in modes.jobs]
    amounts += [
        rate * rounding.tick * bool(m.load_capacity) for rate, m in zip(rates, shop.machines, strict=True)
    ]
    amounts += [(setup + time) * rates[m] if needed else ZERO for m, _, setup, time, _, _ in modes.kinds]
    units, unit = rounding.whole(amounts, needed)
    material, rate, by_kind = np.split(units, np.cumsum([len(modes.jobs), len(rates)]))
    machine, parts = modes.spread(modes.machine), 1
    cost = np.where(loads["load_capacity"][machine], rate[machine] * duration, modes.spread(by_kind))
    if QualityLoss() in terms and rate.any():  # members share a load's cost by size
        most = int(loads["load_capacity"][rate > 0].max())
        rounding.exact &= most <= _MOST_EXACT_SHARES
        parts = math.lcm(*range(1, most + 1)) if most <= _MOST_EXACT_SHARES else _ROUNDED_SHARES
        if float(max(material.max(), cost.max())) * parts > MOST_UNITS:
            raise OverflowError
    return {"material_cost": material * parts, "cost": cost * parts, "cost_rate": rate * parts}, unit / parts
