"""The exact front of a tiny shop, by trying every mode, start, leave time and order of simultaneous work.

It shares no code with the solvers. It reads the compiled shop's numbers, and `measure` gives the values.
"""

from itertools import pairwise, permutations, product

import numpy as np

from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import NO_BUFFER, Solution


class TooManySchedulesError(Exception):
    pass


def brute_force(shop, objectives, limits=None, most=None):
    """The sorted Pareto front of a `Network`, as tuples of integers. `most` caps the schedules tried."""
    limits = limits or {}
    names, found = [*objectives, *limits], set()
    schedules = []
    for count, schedule in enumerate(all_schedules(shop)):
        if count == most:
            raise TooManySchedulesError
        schedules.append(schedule)
    for schedule in schedules:
        values = measure(shop, Solution(*np.array(schedule)), names).tolist()
        if all(
            value <= limit for value, limit in zip(values[len(objectives) :], limits.values(), strict=True)
        ):
            found.add(tuple(values[: len(objectives)]))
    front = []
    for point in sorted(found):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in front):
            front.append(point)
    return front


def all_schedules(shop):
    """Every feasible schedule on the grid, as the columns (mode, start, end, leave, rank)."""
    is_open = [
        [any(a <= tick < b for a, b in zip(c.opens, c.closes, strict=True)) for tick in range(shop.horizon)]
        for c in shop.calendars
    ]
    spans = [list(_spans(shop, mode, is_open)) for mode in range(len(shop.machine))]
    machine_of, last = shop.machine.tolist(), set(shop.last_operation.tolist())

    def extend(rows):
        operation = len(rows)
        if operation == shop.operation_count:
            if _buffers_hold(shop, rows):
                for rank in _orders(shop, rows, is_open):
                    yield (*zip(*rows, strict=True), rank)
            return
        first = operation == 0 or operation - 1 in last
        for mode in shop.modes_of(operation):
            machine = machine_of[mode]
            if first:
                ready = shop.release[shop.job_of[operation]]
            else:
                previous, _, ended, left = rows[-1]
                if left > ended and shop.buffer_of[machine] == NO_BUFFER:
                    continue
                ready = left + shop.trip[machine_of[previous], machine]
            others = [(start, leave) for other, start, _, leave in rows if machine_of[other] == machine]
            may_block = operation not in last and shop.has_buffers
            for start, end in spans[mode]:
                for leave in range(end, shop.horizon + 1 if may_block else end + 1) if start >= ready else ():
                    if all(leave <= begins or ends <= start for begins, ends in others):
                        yield from extend([*rows, (mode, start, end, leave)])

    return extend([])


def _spans(shop, mode, is_open):
    """Every (start, end) of a mode in an empty shop."""
    machine, work = shop.machine[mode], int(shop.duration[mode])
    calendar = shop.calendars[machine]
    if work == 0:
        for opens, closes in zip(calendar.opens, calendar.closes, strict=True):
            yield from ((instant, instant) for instant in range(opens, closes + 1))
        return
    ticks = [tick for tick, usable in enumerate(is_open[machine]) if usable]
    for start, final in zip(ticks, ticks[work - 1 :], strict=False):
        if shop.pausable[shop.operation_of[mode]] or final + 1 - start == work:
            yield start, final + 1


def _buffers_hold(shop, rows):
    for buffer, capacity in enumerate(shop.capacity):
        stays = []
        for before, after in shop.consecutive_operations():
            origin, target = shop.machine[rows[before][0]], shop.machine[rows[after][0]]
            if shop.buffer_of[target] == buffer:
                stays.append((rows[before][3] + shop.trip[origin, target], rows[after][1]))
        for arrival, start in stays:
            if start > arrival and sum(a <= arrival < b for a, b in stays) > capacity:
                return False
            if start == arrival and 0 < capacity <= sum(a < arrival < b for a, b in stays):
                return False
    return True


def _orders(shop, rows, is_open):
    """The ranks of every order of the machines' work that leaves time for the changeovers."""
    if not shop.has_changeovers:
        yield range(len(rows))
        return

    def fits(machine, before, after):
        left, start = rows[before][3], rows[after][1]
        needed = shop.changeover[machine, shop.family[before], shop.family[after]]
        return left <= start and sum(is_open[machine][left:start]) >= needed

    lines = []
    for machine in range(shop.machine_count):
        here = [operation for operation, row in enumerate(rows) if shop.machine[row[0]] == machine]
        lines.append([line for line in permutations(here) if all(fits(machine, *p) for p in pairwise(line))])
    for choice in product(*lines):
        listed = [operation for line in choice for operation in line]
        yield [listed.index(operation) for operation in range(len(rows))]
