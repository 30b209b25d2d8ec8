"""The routes and modes that a shop leaves open, before any rounding."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from paretoshop.instances.jobs import Job, Operation
from paretoshop.instances.network.network import (
    NONE,
)
from paretoshop.instances.network.rounding import ints
from paretoshop.instances.numbers import ONE
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop

_TIMED_FIELDS = {"release", "latest_start", "min_wait", "max_wait", "planned", "after"}  # of an operation


class Modes:
    """Every (operation, option, speed). Large shops have few distinct kinds, which are worked out once."""

    def __init__(self, shop: Shop) -> None:
        self.owner, self.route_names, self.jobs, self.dropped = zip(*_open_routes(shop), strict=True)
        self.operations = [operation for job in self.jobs for operation in job.operations]
        index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
        has_loads, positions = shop.has_loads, dict[int, int]()
        self.kinds: list[tuple[int, int, Fraction, Fraction, Fraction, Fraction]] = []
        known: dict[tuple[int, ...], range] = {}
        chosen: list[int] = []
        first_mode = [0]
        # Few operations have limits of their own, and a large shop is spared more passes over the others.
        self.limited: list[tuple[int, Operation]] = []
        has_limits = not _TIMED_FIELDS.isdisjoint(shop.operation_fields)
        for number, operation in enumerate(self.operations):
            pin, repeats = None, shop.repeats_machines and operation.repeats_a_machine
            if has_limits and not _TIMED_FIELDS.isdisjoint(operation.model_fields_set):
                self.limited.append((number, operation))
                pin = operation.planned if operation.pinned else None
            for position, option in enumerate(operation.options):
                if pin and option.machine != pin.machine:
                    continue
                machine = index_of[option.machine]
                if has_loads and not shop.machines[machine].takes(operation, option):
                    continue
                # Equal numbers are nearly always one object, and hashing a fraction is slow.
                key = (machine, id(option.time), id(option.setup), id(option.power), id(option.defect_rate))
                if key not in known:
                    powers = shop.machines[machine].powers_by_speed(option)
                    known[key] = range(len(self.kinds), len(self.kinds) + len(powers))
                    for level, (speed, power) in enumerate(powers):
                        time = option.time if speed is ONE else option.time / speed
                        self.kinds.append((machine, level, option.setup, time, power, option.defect_rate))
                kinds = known[key]
                if pin and pin.speed and (speeds := shop.machines[machine].speeds):
                    kinds = kinds[[setting.speed for setting in speeds].index(pin.speed) :][:1]
                if repeats:
                    positions.update(dict.fromkeys(range(len(chosen), len(chosen) + len(kinds)), position))
                chosen.extend(kinds)
            first_mode.append(len(chosen))
        self.kind_of, self.first_mode = ints(chosen), ints(first_mode)
        self.option = np.full(len(chosen), NONE)
        self.option[list(positions)] = list(positions.values())
        self.machine, self.level, self.setup, self.time, self.power, self.defect_rate = zip(
            *self.kinds, strict=True
        )

    def spread(self, per_kind: Iterable[int] | Ints) -> Ints:
        return ints(per_kind)[self.kind_of]


def _open_routes(shop: Shop) -> Iterator[tuple[int, str | None, Job, int]]:
    """Each with its job's index, its name, and the planned operations on the others."""
    for owner, job in enumerate(shop.jobs):
        if not job.routes:
            yield owner, None, job, 0
            continue
        planned = {route.name: sum(bool(each.planned) for each in route.operations) for route in job.routes}
        for route in job.open_routes:
            yield owner, route.name, job.on_route(route), sum(planned.values()) - planned[route.name]
