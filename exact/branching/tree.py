"""A depth-first search that chooses modes, and then orders the operations that overlap on a machine.

It branches where both branches have so far shrunk a node most.
"""

from typing import NamedTuple

from paretoshop.exact.branching.propagation import (
    CHOICES,
    DURATION,
    EARLIEST,
    LATEST,
    MACHINE,
    OPERATION,
    SORTED,
    Tables,
    line_up,
    propagate,
    remove,
)
from paretoshop.exact.branching.sums import MOST_MAKESPAN, REDUCED, Sums, bound_sum, measure_machines
from paretoshop.fronts.jit import inner, kernel, signed
from paretoshop.instances.schedule import Floats, Ints

# A row of `branches`. ONE mode is chosen and then removed, or it goes before the OTHER and then after it.
ONE, OTHER, TAKEN = range(3)
NO_MODE = -1
PAUSED, LEAF, EXHAUSTED = range(3)
_ROUNDS = 2  # of bounding a node and propagating what that shows
_TOP_LEVELS, _STEPS_AT_TOP, _STEPS = 3, 30, 3  # on the prices, which a node inherits
_LEAST_WEIGHT = 0.03  # of the latest outcome in a branch's mean
_LEAST_IMPACT = 0.01  # so that a branch that changes nothing does not hide the other's impact


class Tree(NamedTuple):
    """The path from the root, by depth. The root has one branch, which decides nothing."""

    nodes: Ints
    prices: Floats  # [depth, sum, machine]
    sizes: Floats
    branches: Ints
    depth: Ints  # one number
    impacts: Floats  # [choice, branch, (the mean share of a node that it has cut off, how often)]


@kernel
def explore(tables: Tables, sums: Sums, tree: Tree, count: int) -> int:
    """Visit up to so many nodes. At a LEAF, the earliest starts one level below `depth` are a schedule."""
    nodes, prices, sizes, branches, position, impacts = tree
    for _ in range(count):
        while branches[position[0], TAKEN] == 2:
            if position[0] == 0:
                return EXHAUSTED
            _set_order(tables, branches[position[0]], signed(2))
            position[0] -= 1
        depth = position[0]
        node, branch, taken = nodes[depth + 1], branches[depth], branches[depth, TAKEN]
        for row in range(node.shape[0]):
            for mode in range(node.shape[1]):
                node[row, mode] = nodes[depth, row, mode]
        for row in range(prices.shape[1]):
            for machine in range(prices.shape[2]):
                prices[depth + 1, row, machine] = prices[depth, row, machine]
        branch[TAKEN] += 1
        if depth:
            _apply(tables, node, branch, taken)
        steps = _STEPS_AT_TOP if depth < _TOP_LEVELS else _STEPS
        size = sizes[depth + 1] = _settle(tables, sums, node, prices[depth + 1], signed(steps))
        if depth:
            record = impacts[_choice(tables, branch[ONE], branch[OTHER]), taken]
            record[1] += 1
            record[0] += (max(1 - size / sizes[depth], 0.0) - record[0]) * max(1 / record[1], _LEAST_WEIGHT)
        if size:
            if not _choose(tables, sums, node, impacts, branches[depth + 1]):
                return LEAF
            position[0] += 1
    return PAUSED


@inner
def _apply(tables: Tables, node: Ints, branch: Ints, taken: int) -> None:
    operation = tables.modes[branch[ONE], OPERATION]
    if branch[OTHER] != NO_MODE:
        _set_order(tables, branch, taken)
        tables.pending[tables.modes[branch[ONE], MACHINE]] = True
        return
    for mode in range(tables.first_mode[operation], tables.first_mode[operation + 1]):
        if node[CHOICES, mode] and (mode == branch[ONE]) == (taken == 1):
            remove(tables, node, mode)


@inner
def _set_order(tables: Tables, branch: Ints, taken: int) -> None:
    """After both branches, the order is open again."""
    if branch[OTHER] != NO_MODE:
        one, other = tables.modes[branch[ONE], OPERATION], tables.modes[branch[OTHER], OPERATION]
        for side in range(2):
            tables.precedes[side, one, other] = taken == side
            tables.precedes[side, other, one] = taken == 1 - side


@inner
def _settle(tables: Tables, sums: Sums, node: Ints, prices: Floats, steps: int) -> float:
    """Propagate and bound. Returns a measure of what is left to search, which is 0 if nothing is."""
    size = 1.0
    for turn in range(_ROUNDS + 1):
        has_changed = turn == 0
        for is_pending in tables.pending:
            has_changed |= is_pending
        if not propagate(tables, node):
            return 0.0
        if not has_changed or turn == _ROUNDS:
            break
        makespan = measure_machines(tables, sums, node)
        if not 0 <= makespan <= sums.maxima[MOST_MAKESPAN]:
            return 0.0
        size = 1.0
        for row in range(len(prices) - 1, -1, -1):  # the first sum's reduced costs guide the search
            slack = bound_sum(tables, sums, node, row, prices[row], makespan, steps * (turn == 0))
            if slack < 0:
                return 0.0
            size *= slack + 1
    open_modes = 1
    for choices in node[CHOICES]:
        open_modes += choices > 1
    return size * open_modes


@inner
def _choose(tables: Tables, sums: Sums, node: Ints, impacts: Floats, branch: Ints) -> bool:
    """Write the node's branches, the more promising first. Returns False if it needs none."""
    modes, first_mode, reduced, best = tables.modes, tables.first_mode, sums.routes[REDUCED], 0.0
    branch[OTHER], branch[TAKEN] = NO_MODE, 0
    for operation in range(len(first_mode) - 1):
        cheapest = signed(NO_MODE)
        for mode in range(first_mode[operation], first_mode[operation + 1]):
            if node[CHOICES, mode] > 1 and (cheapest == NO_MODE or reduced[mode] < reduced[cheapest]):
                cheapest = mode
        if cheapest != NO_MODE and _score(impacts, cheapest) > best:
            best, branch[ONE] = _score(impacts, cheapest), cheapest
    for machine in range(0 if best else len(tables.first_on) - 1):
        count = line_up(tables, node, signed(EARLIEST), machine)
        for place in range(count):
            one = tables.line[SORTED, place]
            for other in tables.line[SORTED, place + 1 : count]:
                if node[EARLIEST, other] >= node[EARLIEST, one] + modes[one, DURATION]:
                    break
                fits = node[EARLIEST, one] + node[LATEST, other] <= node[EARLIEST, other] + node[LATEST, one]
                first, second = (one, other) if fits else (other, one)
                score = _score(impacts, _choice(tables, first, second))
                if score > best:
                    best, branch[ONE], branch[OTHER] = score, first, second
    return best > 0


@inner
def _choice(tables: Tables, one: int, other: int) -> int:
    """A branching's row of `impacts`: those of the modes, and then those of the pairs of operations."""
    if other == NO_MODE:
        return one
    modes, operations = tables.modes, len(tables.first_mode) - 1
    return signed(len(modes) + modes[one, OPERATION] * operations + modes[other, OPERATION])


@inner
def _score(impacts: Floats, choice: int) -> float:
    return float(max(impacts[choice, 0, 0], _LEAST_IMPACT) * max(impacts[choice, 1, 0], _LEAST_IMPACT))
