"""Machines that can trade all their work without changing anything."""

import numpy as np

from paretoshop.instances.grid.tick_shop import TickSchedule, TickShop


def twin_machines(shop: TickShop) -> list[list[int]]:
    table = np.column_stack([shop.operation_of, shop.duration, shop.energy, shop.cost, shop.defect_rate])
    alike: dict[tuple[bytes, int, int], list[list[int]]] = {}
    for machine in np.unique(shop.machine).tolist():
        traits = table[shop.machine == machine].tobytes(), shop.idle_power[machine], shop.buffer_of[machine]
        groups = alike.setdefault(traits, [])
        if group := next((group for group in groups if _same_trips(shop, group[0], machine)), None):
            group.append(machine)
        else:
            groups.append([machine])
    return [group for groups in alike.values() for group in groups if len(group) > 1]


def in_order_of_use(shop: TickShop, schedule: TickSchedule, twins: list[list[int]]) -> TickSchedule:
    """The same schedule with twins renamed, so that the first has the operation that is listed first."""
    renamed = np.arange(len(shop.machine))
    used = shop.machine[schedule.mode].tolist()
    for group in twins:
        for old, new in zip(dict.fromkeys(m for m in used if m in group), group, strict=False):
            renamed[shop.machine == old] = np.flatnonzero(shop.machine == new)
    return schedule._replace(mode=renamed[schedule.mode])


def _same_trips(shop: TickShop, a: int, b: int) -> bool:
    swapped = np.arange(shop.machine_count)
    swapped[[a, b]] = b, a
    trip = shop.trip
    return bool((trip[a] == trip[b, swapped]).all() and (trip[:, a] == trip[swapped, b]).all())
