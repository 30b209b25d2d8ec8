"""Narrowing the time windows of a node's modes, along the jobs and on the machines.

Each rule is stated once for earliest starts. With time reversed, on the other `side`, it gives latest ends.
"""

from typing import NamedTuple

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.instances.schedule import Flags, Ints

# The rows of a node, over the modes. A mode's window holds if it is chosen, and its latest end is negated.
# CHOICES counts the modes that its operation has left: 1 if it is chosen, and 0 once it is removed.
EARLIEST, LATEST, CHOICES = range(3)
OPERATION, JOB, MACHINE, DURATION, TAIL = range(5)  # a row of the table of modes
SORTED, CHOSEN, RAISED = range(3)  # the rows of `line`
NEVER = 2**60


class Tables(NamedTuple):
    """The shop, and three arrays that belong to one search."""

    modes: Ints
    first_mode: Ints
    first_operation: Ints
    by_machine: Ints  # the modes; those of machine m begin at first_on[m]
    first_on: Ints
    trip: Ints  # [side, from machine, to machine]
    precedes: Flags  # [side, operation, operation], as the branches have decided
    pending: Flags  # the machines and then the jobs whose windows have changed
    line: Ints  # room for the modes of one machine, or of two operations in turn


@inner
def propagate(tables: Tables, node: Ints) -> bool:
    """Narrow the windows until no rule changes one. Returns False if the node has no schedule."""
    pending, machines = tables.pending, len(tables.first_on) - 1
    place = len(pending) - 1
    while place >= 0:
        if not pending[place]:
            place -= 1
            continue
        pending[place] = False
        for side in range(2):
            if place >= machines:
                if not _follow_job(tables, node, side, place - machines):
                    return False
            elif not _separate(tables, node, side, place):
                return False
        place = len(pending) - 1  # jobs go first, as they are cheaper
    return True


@inner
def remove(tables: Tables, node: Ints, mode: int) -> bool:
    """Returns False if that was its operation's last mode."""
    operation, left = tables.modes[mode, OPERATION], signed(node[CHOICES, mode] - 1)
    node[CHOICES, mode] = 0
    tables.pending[len(tables.first_on) - 1 + tables.modes[mode, JOB]] = True
    for other in range(tables.first_mode[operation], tables.first_mode[operation + 1]):
        if node[CHOICES, other]:
            node[CHOICES, other] = left
            tables.pending[tables.modes[other, MACHINE]] |= left == 1
    return left > 0


@inlined
def narrow(tables: Tables, node: Ints, side: int, mode: int, time: int) -> bool:
    """The mode starts no sooner. Returns as `remove` does."""
    if time <= node[side, mode]:
        return True
    if time + tables.modes[mode, DURATION] + node[1 - side, mode] > 0:
        return remove(tables, node, mode)
    node[side, mode] = time
    tables.pending[tables.modes[mode, MACHINE]] = True
    tables.pending[len(tables.first_on) - 1 + tables.modes[mode, JOB]] = True
    return True


@inner
def line_up(tables: Tables, node: Ints, side: int, machine: int) -> int:
    """Sort the machine's remaining modes by their earliest starts into `line`, and return how many."""
    line, count = tables.line, 0
    for mode in tables.by_machine[tables.first_on[machine] : tables.first_on[machine + 1]]:
        if node[CHOICES, mode]:
            place = count
            while place and node[side, line[SORTED, place - 1]] > node[side, mode]:
                line[SORTED, place] = line[SORTED, place - 1]
                place -= 1
            line[SORTED, place] = mode
            count += 1
    return count


@inner
def _follow_job(tables: Tables, node: Ints, side: int, job: int) -> bool:
    """A mode starts no sooner than the job can arrive from some mode of the operation before."""
    modes, first_mode, line, count = tables.modes, tables.first_mode, tables.line, 0
    first, past = tables.first_operation[job], tables.first_operation[job + 1]
    for step in range(past - first):
        operation, before, count = past - 1 - step if side else first + step, line[step & 1, :count], 0
        for mode in range(first_mode[operation], first_mode[operation + 1]):
            if node[CHOICES, mode] and step:
                arrival = signed(NEVER)
                for other in before:
                    trip = tables.trip[side, modes[other, MACHINE], modes[mode, MACHINE]]
                    arrival = min(arrival, node[side, other] + modes[other, DURATION] + trip)
                if not narrow(tables, node, side, mode, arrival):
                    return False
            line[~step & 1, count] = mode
            count += node[CHOICES, mode] > 0
    return True


@inner
def _separate(tables: Tables, node: Ints, side: int, machine: int) -> bool:
    """Each mode waits for the chosen ones that must come first, by precedences and by edge finding."""
    modes, line, count, chosen = tables.modes, tables.line, line_up(tables, node, side, machine), 0
    for mode in line[SORTED, :count]:
        line[CHOSEN, chosen] = mode
        chosen += node[CHOICES, mode] == 1
    for place in range(count):
        mode, done = line[SORTED, place], -NEVER
        end = node[side, mode] + modes[mode, DURATION]
        for other in line[CHOSEN, :chosen]:
            cannot_follow = other != mode and end + modes[other, DURATION] + node[1 - side, other] > 0
            if cannot_follow or tables.precedes[side, modes[other, OPERATION], modes[mode, OPERATION]]:
                done = max(done, node[side, other]) + modes[other, DURATION]
        line[RAISED, place] = done
    for last in line[CHOSEN, :chosen]:
        # The set is the chosen modes that end by the deadline. One that does not fit in comes after them all.
        deadline, done, work = -node[1 - side, last], -NEVER, 0
        for other in line[CHOSEN, :chosen]:
            if -node[1 - side, other] <= deadline:
                done = max(done, node[side, other]) + modes[other, DURATION]
                work += modes[other, DURATION]
        if done > deadline:
            return False
        busy_until = -NEVER
        for place in range(count):
            mode = line[SORTED, place]
            if node[CHOICES, mode] == 1 and -node[1 - side, mode] <= deadline:
                busy_until = max(busy_until, node[side, mode] + work)
                work -= modes[mode, DURATION]
            elif max(busy_until, node[side, mode] + work) + modes[mode, DURATION] > deadline:
                line[RAISED, place] = max(line[RAISED, place], done)
    for place in range(count):  # noqa: SIM110 (Numba has no generator expressions)
        if not narrow(tables, node, side, line[SORTED, place], line[RAISED, place]):
            return False
    return True
