"""From the linear program to a schedule: fix what it is surest of, and solve it again for the rest."""

import numpy as np

from paretoshop.exact.patterns.master import Master, Share
from paretoshop.exact.patterns.model import Arc, TimeIndexed
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.network import Solution

_TOLERANCE = 3e-4  # of the dearest arc. The last rounds of pricing gain less than the rounding loses
_FEW = 1e-4  # machines or jobs: the program's rounding
_PIECES = 4  # of a pattern that is fixed bit by bit
_NOISE = 0.3  # in the choice of a pattern, so that two dives differ


class Dive:
    """Patterns are fixed from their ends. The last `careful` machines get only a few jobs at a time."""

    def __init__(self, model: TimeIndexed, master: Master, makespan: int, careful: int) -> None:
        self._model, self._master, self._careful = model, master, careful
        self._demand, self._kind = model.demand.copy(), model.kind.tolist()
        self._patterns: list[list[Arc]] = []
        # For each (pool, until), what each of its machines does after that time.
        self._groups = {
            (pool, makespan): [list[Arc]() for _ in machines]
            for pool, machines in enumerate(model.pools.machines)
        }

    def solve(self, tolerance: float = _TOLERANCE) -> list[Share] | None:
        self._groups = {
            key: self._groups[key] for key in sorted(self._groups, reverse=True) if self._groups[key]
        }
        groups = np.array([(*key, len(machines)) for key, machines in self._groups.items()], dtype=np.int64)
        return self._master.solve(self._demand, groups.reshape(-1, 3), tolerance)

    def finish(self, shares: list[Share] | None, rng: np.random.Generator, budget: Budget) -> Solution | None:
        """Go on from a solution of the program. None if the jobs that are left no longer fit."""
        while shares and not budget.spent:
            keys, left = list(self._groups), sum(map(len, self._groups.values()))
            planned, whole = shares, _whole(shares)
            if len(whole) < sum(share.machines for share in shares) - _FEW:
                shares = self._unreserved(shares) if left > self._careful else shares
                whole = _whole(shares)[: max(left - self._careful, 0)]
            for share in whole:
                self._fix(keys[share.group], self._master.arcs(share.pattern), is_all=True)
            if not whole:
                share = max(shares, key=lambda each: each.machines * (1 + _NOISE * rng.random()))
                arcs = self._master.arcs(share.pattern)
                count = self._planned(arcs, [each for each in planned if each.group == share.group])
                count = count if left > self._careful else min(count, len(arcs) // _PIECES + 1)
                self._fix(keys[share.group], arcs[:count], is_all=count == len(arcs) and left > self._careful)
            if not self._demand.any():
                unfinished = [pattern for machines in self._groups.values() for pattern in machines]
                return self._model.schedule(self._patterns + unfinished)
            shares = self.solve()
        return None

    def _unreserved(self, shares: list[Share]) -> list[Share]:
        """The emptiest machines are kept for the end, since they can take whatever jobs are left."""
        kept, reserve = [], min(self._careful, sum(share.machines for share in shares) / 2)
        for share in sorted(shares, key=lambda each: self._master.counts(each.pattern) @ self._model.lengths):
            if share.machines > reserve:
                kept.append(share._replace(machines=share.machines - reserve))
            reserve = max(reserve - share.machines, 0)
        return kept[::-1]

    def _planned(self, arcs: list[Arc], shares: list[Share]) -> int:
        """How many of these arcs take no more of any kind than the program gives their whole group.

        It mixes extreme patterns, such as all short jobs and all long ones, of which neither will do alone.
        """
        room = np.sum([each.machines * self._master.counts(each.pattern) for each in shares], axis=0).tolist()
        for count, (task, _) in enumerate(arcs):
            room[self._kind[task]] -= 1
            if count and room[self._kind[task]] < -_FEW:
                return count
        return len(arcs)

    def _fix(self, key: tuple[int, int], arcs: list[Arc], is_all: bool) -> None:
        pattern = self._groups[key].pop()
        for task, end in arcs:
            if self._demand[self._kind[task]]:
                self._demand[self._kind[task]] -= 1
                pattern.append((task, end))
        if is_all:
            self._patterns.append(pattern)
        else:
            task, end = arcs[-1]
            self._groups.setdefault((key[0], int(self._model.starts[end, task])), []).append(pattern)


def _whole(shares: list[Share]) -> list[Share]:
    """One for each whole machine."""
    return [share for share in shares for _ in range(int(share.machines + _FEW))]
