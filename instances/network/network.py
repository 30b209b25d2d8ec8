"""A compiled shop, and a schedule on its grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.schedule import Flags, Ints
from paretoshop.instances.shop import Shop

NO_BUFFER = -1


class Solution(NamedTuple):
    """Arrays over the operations, in ticks.

    `rank` breaks ties: a machine's sequence is sorted by start, then leave, then rank.
    """

    mode: Ints
    start: Ints
    end: Ints
    leave: Ints
    rank: Ints


@dataclass(frozen=True, eq=False)
class Network:
    """Operations are numbered job by job, and a mode is one (machine, speed) of one operation.

    Rates are whole numbers in units that `scale` accounts for. Those that no objective in
    `scale` needs are zero.
    """

    shop: Shop
    tick: Fraction
    exact: bool  # False where times or rates were rounded: then nothing is proved
    horizon: int  # every operation ends by then
    stated_horizon: Fraction | None  # set where the horizon may cut off optimal schedules
    scale: dict[str, Fraction]  # an objective's value per unit of its integer

    # Jobs. Job j has the operations first_operation[j] to first_operation[j + 1] - 1.
    first_operation: Ints
    release: Ints
    has_due: Flags
    due: Ints
    weight: Ints
    material_cost: Ints

    # Operations. Operation o has the modes first_mode[o] to first_mode[o + 1] - 1.
    job_of: Ints
    first_mode: Ints
    family: Ints  # 0 where no changeover depends on it
    pausable: Flags

    # Modes
    operation_of: Ints
    machine: Ints
    speed_level: Ints  # index into the machine's speeds
    setup: Ints
    duration: Ints  # setup and processing
    power: Ints  # in processing
    energy: Ints  # of setup and processing
    cost: Ints
    defect_rate: Ints

    # Machines
    idle_power: Ints
    setup_power: Ints
    buffer_of: Ints
    trip: Ints  # [from machine, to machine]
    changeover: Ints  # [machine, from family, to family]
    calendars: tuple[Calendar, ...]

    capacity: Ints  # of each buffer
    transport_power: int
    auxiliary_power: int
    prices: Prices

    @property
    def job_count(self) -> int:
        return len(self.release)

    @property
    def operation_count(self) -> int:
        return len(self.job_of)

    @property
    def machine_count(self) -> int:
        return len(self.idle_power)

    @property
    def last_operation(self) -> Ints:
        return self.first_operation[1:] - 1

    @property
    def followed(self) -> Ints:
        """The operations that have a next one in their job."""
        return np.flatnonzero(self.job_of[1:] == self.job_of[:-1])

    @property
    def has_buffers(self) -> bool:
        return bool((self.buffer_of != NO_BUFFER).any())

    @property
    def has_transport(self) -> bool:
        return bool(self.trip.any())

    @property
    def has_changeovers(self) -> bool:
        return bool(self.changeover.any())

    @property
    def has_closed_time(self) -> bool:
        return not all(calendar.always_open for calendar in self.calendars)

    def operations_of(self, job: int) -> range:
        return range(self.first_operation[job], self.first_operation[job + 1])

    def modes_of(self, operation: int) -> range:
        return range(self.first_mode[operation], self.first_mode[operation + 1])

    def consecutive_operations(self) -> Iterator[tuple[int, int]]:
        return ((before, before + 1) for before in self.followed.tolist())

    def modes_by_machine(self) -> list[Ints]:
        order = np.argsort(self.machine, kind="stable")
        return np.split(order, np.bincount(self.machine, minlength=self.machine_count).cumsum()[:-1])

    def operations_by_machines(self) -> dict[frozenset[int], list[int]]:
        """The operations, grouped by the machines that they choose among."""
        machines, edges = self.machine.tolist(), self.first_mode.tolist()
        groups: dict[frozenset[int], list[int]] = {}
        for operation, (first, end) in enumerate(pairwise(edges)):
            groups.setdefault(frozenset(machines[first:end]), []).append(operation)
        return groups

    def before_buffers(self, machine: Ints) -> Ints:
        """Given each operation's machine, those whose job goes on to a buffer. Only they may block."""
        followed = self.followed
        blockable: Ints = followed[self.buffer_of[machine[followed + 1]] != NO_BUFFER]
        return blockable

    def least(self, per_mode: Ints) -> Ints:
        """Each operation's smallest entry of an array over the modes."""
        return np.minimum.reduceat(per_mode, self.first_mode[:-1])

    def most(self, per_mode: Ints) -> Ints:
        return np.maximum.reduceat(per_mode, self.first_mode[:-1])

    def value(self, objective: str, units: int) -> float:
        """An objective's integer as the value that users see.

        The integer of `workload_balance` is m·ΣW² − (ΣW)², for m machines with workloads W.
        """
        scaled = float(int(units) * self.scale[objective])
        return math.sqrt(max(scaled, 0.0)) if objective == "workload_balance" else scaled

    def units(self, objective: str, value: Fraction) -> int:
        """The largest integer whose value is at most this one."""
        if objective == "workload_balance":
            value *= abs(value)
        return math.floor(value / self.scale[objective])
