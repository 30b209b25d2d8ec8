"""Whether a plan has room for more of a resource or a skill, with all else in it fixed."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker import Timeline
from paretoshop.instances.checker.profiles import pool_use, resource_use
from paretoshop.planning.availability import NOISE

_ROUNDING = 1e-9


class Use(NamedTuple):
    """Of one of the shop's `needed_names`.

    `offset` is the open time from the operation's start to this phase, or None for what it holds.
    """

    name: int
    amount: float
    begins: float
    ends: float
    offset: float | None


class _Pool:
    """Names that draw on the same people. Work can be shared out if no set of them needs more than it has."""

    def __init__(self, line: Timeline, names: list[int]) -> None:
        use = pool_use(line, names)
        self.names, self.times = names, use.times.tolist()
        sets = np.arange(1, 2 ** len(names))[:, None] >> np.arange(len(names)) & 1
        people = sets @ use.offers > 0
        # A set that can grow with no further person is implied by the larger one.
        is_closed = (~people @ use.offers.T == (sets == 0)).all(axis=1)
        self._sets, self._people, self._noise = sets[is_closed], people[is_closed], use.noise + _ROUNDING
        self._states, state_of = np.unique(
            np.vstack([use.needed, use.capacity]).T, axis=0, return_inverse=True
        )
        self._state_of, self._is_short = state_of.ravel().tolist(), cache(self._exceeds)

    def lacks(self, name: int, piece: int, more: Sequence[float]) -> bool:
        return self._is_short(name, self._state_of[piece], tuple(more))

    def _exceeds(self, name: int, state: int, more: tuple[float, ...]) -> bool:
        needed, capacity = np.split(self._states[state], [len(more)])
        excess = self._sets @ (needed + more) - self._people @ capacity
        return bool((excess * self._sets[:, self.names.index(name)] > self._noise).any())


class Shortages:
    def __init__(self, line: Timeline) -> None:
        self._line, self._free, self._pool = line, cache(self._free_capacity), cache(self._new_pool)
        self._pool_of = {name: at for at, pool in enumerate(line.facts.pools) for name in pool}

    def until(self, use: Use, uses: list[Use], own: list[Use]) -> float | None:
        """The end of the first shortage that one of a step's `uses` meets. Its present `own` do not count."""
        pool = self._pool(self._pool_of[use.name]) if use.name in self._pool_of else None
        (times, free), names = ((pool.times, []), pool.names) if pool else (self._free(use.name), [use.name])
        at_once = [
            each
            for each in uses
            if each[2:] == use[2:] or (each.offset is None and use.offset is not None and use.offset >= 0)
        ]
        needed, until = [sum(each.amount for each in at_once if each.name == name) for name in names], None
        since = min((each.begins for each in own), default=0)
        for piece in range(max(bisect_right(times, use.begins + NOISE) - 1, 0), len(times) - 1):
            if until is None and times[piece] >= use.ends - NOISE:
                break
            if times[piece + 1] - times[piece] <= NOISE:
                continue
            more, middle = needed, (times[piece] + times[piece + 1]) / 2
            if middle > since and (pool or free[piece] < needed[0] - _ROUNDING):
                more = [
                    amount - sum(o.amount for o in own if o.name == name and o.begins <= middle < o.ends)
                    for name, amount in zip(names, needed, strict=True)
                ]
            if pool.lacks(use.name, piece, more) if pool else free[piece] < more[0] - _ROUNDING:
                until = times[piece + 1]
            elif until is not None:
                break
        return until

    def _new_pool(self, number: int) -> _Pool:
        return _Pool(self._line, self._line.facts.pools[number])

    def _free_capacity(self, resource: int) -> tuple[list[float], list[float]]:
        use = resource_use(self._line, resource)
        return use.times.tolist(), (use.capacity - use.used + use.noise).tolist()
