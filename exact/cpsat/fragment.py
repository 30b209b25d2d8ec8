"""The part of a shop's schedules that a model covers."""

from dataclasses import dataclass

import numpy as np

from paretoshop.exact.bounds.heads_tails import HeadsAndTails
from paretoshop.instances.network.evaluator import machine_sequences
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Flags, Ints


@dataclass(frozen=True)
class Fragment:
    allowed: Flags  # for each mode
    earliest: Ints  # each operation's start
    latest: Ints  # each operation's end
    kept: list[list[int]]  # for each machine, operations that stay on it in this order
    whole: bool

    @classmethod
    def everything(cls, estimates: HeadsAndTails) -> "Fragment":
        network = estimates.network
        allowed = np.ones(len(network.machine), dtype=bool)
        kept: list[list[int]] = [[] for _ in range(network.machine_count)]
        return cls(allowed, network.least(estimates.head), network.horizon - estimates.tail, kept, whole=True)

    @classmethod
    def around(cls, estimates: HeadsAndTails, schedule: Solution, free: Flags, reach: Ints) -> "Fragment":
        """Only the free operations may change their mode or order. None moves further than its reach."""
        network, widest = estimates.network, cls.everything(estimates)
        allowed = free[network.operation_of]
        allowed[schedule.mode] = True
        return cls(
            allowed,
            np.maximum(widest.earliest, schedule.start - reach),
            np.minimum(widest.latest, schedule.leave + reach),
            [sequence[~free[sequence]].tolist() for sequence in machine_sequences(network, schedule)],
            whole=False,
        )
