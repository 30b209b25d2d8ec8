"""The part of a shop's schedules that a model covers."""

from dataclasses import dataclass

import numpy as np

from paretoshop.exact.estimates import Estimates
from paretoshop.instances.grid.measure import machine_sequences
from paretoshop.instances.grid.tick_shop import TickSchedule
from paretoshop.instances.schedule import Flags, Ints


@dataclass(frozen=True)
class Scope:
    allowed: Flags  # for each mode
    earliest: Ints  # each operation's start
    latest: Ints  # each operation's end
    kept: list[list[int]]  # for each machine, operations that stay on it in this order
    whole: bool

    @classmethod
    def everything(cls, estimates: Estimates) -> "Scope":
        shop = estimates.shop
        allowed = np.ones(len(shop.machine), dtype=bool)
        kept: list[list[int]] = [[] for _ in range(shop.machine_count)]
        return cls(allowed, shop.least(estimates.head), shop.horizon - estimates.tail, kept, whole=True)

    @classmethod
    def around(cls, estimates: Estimates, schedule: TickSchedule, free: Flags, reach: Ints) -> "Scope":
        """Only the free operations may change their mode or order. None moves further than its reach."""
        shop, widest = estimates.shop, cls.everything(estimates)
        allowed = free[shop.operation_of]
        allowed[schedule.mode] = True
        return cls(
            allowed,
            np.maximum(widest.earliest, schedule.start - reach),
            np.minimum(widest.latest, schedule.leave + reach),
            [sequence[~free[sequence]].tolist() for sequence in machine_sequences(shop, schedule)],
            whole=False,
        )
