"""Identical machines can trade all their work, so a solver need search only one of those schedules."""

import numpy as np

from paretoshop.instances.grid.tick_shop import TickSchedule, TickShop


class Twins:
    """In each group of identical machines, the first operations, by number, ascend."""

    def __init__(self, shop: TickShop) -> None:
        self._shop = shop
        self._modes = shop.modes_by_machine()
        alike: dict[object, list[list[int]]] = {}
        for machine in range(shop.machine_count):
            groups = alike.setdefault(self._signature(machine), [])
            group = next((group for group in groups if self._same_trips(group[0], machine)), None)
            if group is None:
                groups.append([machine])
            else:
                group.append(machine)
        self.groups = [group for groups in alike.values() for group in groups if len(group) > 1]

    def in_order(self, schedule: TickSchedule) -> TickSchedule:
        """The equivalent schedule that keeps this order."""
        shop = self._shop
        first = np.full(shop.machine_count, shop.operation_count)
        np.minimum.at(first, shop.machine[schedule.mode], np.arange(shop.operation_count))
        renamed = np.arange(len(shop.machine))
        for group in self.groups:
            for old, new in zip(sorted(group, key=first.__getitem__), group, strict=True):
                renamed[self._modes[old]] = self._modes[new]
        return schedule._replace(mode=renamed[schedule.mode])

    def _signature(self, machine: int) -> object:
        shop, modes = self._shop, self._modes[machine]
        per_mode = (shop.operation_of, shop.setup, shop.duration, shop.power, shop.cost, shop.defect_rate)
        per_machine = (shop.idle_power, shop.setup_power, shop.buffer_of, shop.changeover)
        return (
            shop.calendars[machine],
            *(column[modes].tobytes() for column in per_mode),
            *(column[machine].tobytes() for column in per_machine),
        )

    def _same_trips(self, one: int, other: int) -> bool:
        trip, swapped = self._shop.trip, np.arange(self._shop.machine_count)
        swapped[[one, other]] = other, one
        return bool(
            (trip[one] == trip[other, swapped]).all() and (trip[:, one] == trip[swapped, other]).all()
        )
