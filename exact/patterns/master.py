"""The linear program over patterns: cover every kind's jobs at least cost, with the machines at hand.

It has a row for each kind and each group of machines, so a dense simplex method solves it in microseconds. A
dive solves dozens of them for each point of a front, and a call to HiGHS for each round of pricing would cost
ten times the round. No claim rests on its accuracy: bounds come from `shortest_paths`, in integers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretoshop.exact.patterns.model import Arc, TimeIndexed
from paretoshop.fronts.jit import inner, kernel, signed
from paretoshop.instances.schedule import Floats, Ints

POOL, UNTIL, COUNT = range(3)  # a group: so many machines of one pool, each free until a time
LAST_END, LENGTH, ARCS = (
    1,
    2,
    3,
)  # a pattern, after its POOL. Its arcs are end × tasks + task, the latest first
_NONE, _UNCOVERED = -1, -2  # in the basis, in place of a pattern
_PENALTY = 32  # × the dearest arc, for a job that is left out; and the unit of the program's costs
_PIVOT_TOLERANCE = 1e-7
_KEPT_PATTERNS, _MOST_ROUNDS = 300, 400
_ARCS_PER_CALL = 40_000_000  # about 50 ms
_PIVOTS_PER_ROUND = 20  # on average. This ends any cycling


class _Graph(NamedTuple):
    starts: Ints
    costs: Ints
    kind: Ints
    first_task: Ints
    distance: Ints  # [pool, time]
    reward: Ints  # of each task


class _Patterns(NamedTuple):
    paths: NDArray[np.int32]
    columns: Floats  # how often each holds each kind, and then its cost


class _Basis(NamedTuple):
    inverse: Floats
    members: Ints  # for each row, a pattern and its group
    values: Floats
    costs: Floats
    duals: Floats
    entering: Floats


class Share(NamedTuple):
    """So many machines of a group follow a pattern."""

    machines: float
    group: int
    pattern: int


class Master:
    """It keeps the latest patterns from one solve to the next."""

    def __init__(self, model: TimeIndexed) -> None:
        self._model, pools, tasks = model, len(model.pools.counts), len(model.kind)
        distance = np.zeros((pools, model.horizon + 1), dtype=np.int64)
        self._graph = _Graph(
            model.starts, model.costs, model.kind, model.first_task, distance, np.zeros(tasks, np.int64)
        )
        self._unit = float(_PENALTY * model.dearest * model.scale)
        self._room = pools * int(np.clip(_ARCS_PER_CALL // model.costs.size, 1, _MOST_ROUNDS))
        size = 2 * _KEPT_PATTERNS + self._room + model.network.machine_count
        paths = np.zeros((size, ARCS + model.longest_path), dtype=np.int32)
        self._patterns, self._count = _Patterns(paths, np.zeros((size, len(model.kinds) + 1))), 0
        self._basic = np.zeros(0, dtype=np.int64)
        self.prices = np.zeros(len(model.kinds), dtype=np.int64)  # of the kinds, in the last solve
        self.is_optimal = False

    def solve(self, demand: Ints, groups: Ints, tolerance: float) -> list[Share] | None:
        """None if some jobs are left out. The groups descend. `tolerance` is a share of the dearest arc."""
        if self._count > 2 * _KEPT_PATTERNS:
            kept = np.union1d(self._basic, np.arange(self._count - _KEPT_PATTERNS, self._count))
            for table in self._patterns:
                table[: len(kept)] = table[kept]
            self._count = len(kept)
        rows, room = len(demand) + len(groups), self._count + self._room
        members, costs = np.full((rows, 2), _NONE), np.zeros(rows)
        members[: len(demand), 0], costs[: len(demand)] = _UNCOVERED, 1
        values = np.concatenate([demand, groups[:, COUNT]], dtype=float)
        basis = _Basis(np.eye(rows), members, values, costs, np.zeros(rows), np.zeros(rows))
        self._count, self.is_optimal = _generate_columns(
            self._graph,
            self._patterns,
            self._count,
            room,
            basis,
            demand,
            groups,
            self._unit,
            tolerance / _PENALTY,
        )
        self.prices = np.rint(np.nan_to_num(basis.duals[: len(demand)]).clip(0, 1) * self._unit).astype(
            np.int64
        )
        self._basic = members[members[:, 0] >= 0, 0]
        shares = [
            Share(x, g, j) for x, (j, g) in zip(values.tolist(), members.tolist(), strict=True) if x > 1e-6
        ]
        return None if any(s.pattern == _UNCOVERED for s in shares) else [s for s in shares if s.pattern >= 0]

    def arcs(self, pattern: int) -> list[Arc]:
        """The latest first."""
        path = self._patterns.paths[pattern]
        return [divmod(arc, len(self._model.kind))[::-1] for arc in path[ARCS : ARCS + path[LENGTH]].tolist()]

    def counts(self, pattern: int) -> Floats:
        """How many jobs of each kind it holds."""
        return self._patterns.columns[pattern, :-1]

    def distances(self, prices: Ints) -> Ints:
        """[pool, time]: the least cost of a pattern that ends by then, if each job earns its kind's price."""
        self._graph.reward[:] = prices[self._model.kind]
        for pool in range(len(self._graph.distance)):
            shortest_paths(self._graph, pool, self._model.horizon)
        return self._graph.distance.copy()


@kernel
def shortest_paths(graph: _Graph, pool: int, until: int) -> None:
    distance, first, past = graph.distance[pool], graph.first_task[pool], graph.first_task[pool + 1]
    best = 0
    for end in range(1, until + 1):
        for task in range(np.uint64(first), np.uint64(past)):  # unsigned, to spare the test for wrapping
            start = np.uint64(graph.starts[end, task])
            best = min(best, distance[start] + graph.costs[end, task] - graph.reward[task])
        distance[end] = best


@kernel
def _generate_columns(
    graph: _Graph,
    patterns: _Patterns,
    count: int,
    room: int,
    basis: _Basis,
    demand: Ints,
    groups: Ints,
    unit: float,
    tolerance: float,
) -> tuple[int, bool]:
    """The primal simplex method. Returns the number of patterns, and whether no better one exists."""
    kinds, rows, duals, columns = len(demand), len(basis.values), basis.duals, patterns.columns
    for _ in range(_PIVOTS_PER_ROUND * (room - count + rows)):
        for row in range(rows):
            duals[row] = 0
        for member in range(rows):
            for row in range(rows):
                duals[row] += basis.costs[member] * basis.inverse[member, row]
        # A row's own variable is a surplus of its kind, or a machine left empty.
        least, own_row, pattern, group = -tolerance, signed(-1), signed(_NONE), signed(0)
        for row in range(rows):
            if row < kinds and not demand[row]:
                duals[row] = 0
            reduced = duals[row] if row < kinds else -duals[row]
            if reduced < least:
                least, own_row = reduced, row
        if own_row < 0:
            for candidate in range(count):
                cost = columns[candidate, kinds]
                for kind in range(kinds):
                    cost -= duals[kind] * columns[candidate, kind]
                pool, end = patterns.paths[candidate, POOL], patterns.paths[candidate, LAST_END]
                for each in range(len(groups)):
                    reduced = cost - duals[kinds + each]
                    if reduced < least and groups[each, POOL] == pool and end <= groups[each, UNTIL]:
                        least, pattern, group = reduced, candidate, each
        if own_row < 0 and pattern < 0:
            if count + len(groups) > room:
                return count, False
            grown = _price(graph, patterns, count, duals, groups, unit, 2 * tolerance)
            if grown == count:
                return count, True
            count = grown
            continue
        for member in range(rows):
            if own_row >= 0:
                entry = basis.inverse[member, own_row] * (-1 if own_row < kinds else 1)
            else:
                entry = basis.inverse[member, kinds + group]
                for kind in range(kinds):
                    entry += basis.inverse[member, kind] * columns[pattern, kind] * (demand[kind] > 0)
            basis.entering[member] = entry
        if not _pivot(basis, pattern, group, columns[pattern, kinds] if own_row < 0 else 0.0):
            break
    return count, False


@inner
def _price(
    graph: _Graph, patterns: _Patterns, count: int, duals: Floats, groups: Ints, unit: float, tolerance: float
) -> int:
    """Add each group's best pattern, if it would lower the cost. Returns the number of patterns."""
    kinds, tasks = patterns.columns.shape[1] - 1, len(graph.kind)
    for task in range(tasks):
        graph.reward[task] = int(min(max(duals[graph.kind[task]], 0.0), 1.0) * unit)
    for group in range(len(groups)):
        pool, time = groups[group, POOL], groups[group, UNTIL]
        if not group or pool != groups[group - 1, POOL]:
            shortest_paths(graph, pool, time)
        distance, path, column = graph.distance[pool], patterns.paths[count], patterns.columns[count]
        if distance[time] / unit - duals[kinds + group] >= -tolerance:
            continue
        for kind in range(kinds + 1):
            column[kind] = 0
        length = 0
        while distance[time]:
            if distance[time - 1] == distance[time]:
                time -= 1
                continue
            task = graph.first_task[pool]
            while (
                distance[graph.starts[time, task]] + graph.costs[time, task] - graph.reward[task]
                != distance[time]
            ):
                task += 1
            column[graph.kind[task]] += 1
            column[kinds] += graph.costs[time, task] / unit
            path[ARCS + length] = time * tasks + task
            length, time = length + 1, graph.starts[time, task]
        path[POOL], path[LAST_END], path[LENGTH] = pool, path[ARCS] // tasks, length
        count += length > 0
    return count


@inner
def _pivot(basis: _Basis, pattern: int, group: int, cost: float) -> bool:
    """Among rows that tie in the ratio test, the largest pivot leaves."""
    inverse, values, entering = basis.inverse, basis.values, basis.entering
    leaving, least = -1, np.inf
    for member in range(len(values)):
        if entering[member] > _PIVOT_TOLERANCE:
            ratio = (max(values[member], 0.0) + 1e-10) / entering[member]
            if ratio < least:
                leaving, least = member, ratio
    if leaving < 0:
        return False
    values[leaving] = max(values[leaving], 0.0) / entering[leaving]
    for row in range(len(values)):
        inverse[leaving, row] /= entering[leaving]
    for member in range(len(values)):
        if member != leaving and entering[member]:
            values[member] -= entering[member] * values[leaving]
            for row in range(len(values)):
                inverse[member, row] -= entering[member] * inverse[leaving, row]
    basis.members[leaving, 0], basis.members[leaving, 1], basis.costs[leaving] = pattern, group, cost
    return True
