"""The exact front of a tiny shop, by trying every mode, start, leave time, trip and order of work.

It shares no code with the solvers. It reads the compiled shop's numbers, and `measure` gives the values.
"""

from itertools import pairwise, permutations, product

import numpy as np

from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import NO_BUFFER, NONE, STATION, Solution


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
    """Every feasible schedule on the grid, as the columns of a `Solution`."""
    is_open = [
        [any(a <= tick < b for a, b in zip(c.opens, c.closes, strict=True)) for tick in range(shop.horizon)]
        for c in shop.calendars
    ]
    spans = [list(_spans(shop, mode, is_open)) for mode in range(len(shop.machine))]
    machine_of, last = shop.machine.tolist(), set(shop.last_operation.tolist())

    def extend(rows):
        operation = len(rows)
        if operation == shop.operation_count:
            if _buffers_hold(shop, rows) and all(rows[a][2] <= rows[b][1] for a, b in shop.part_links):
                for rank, changeovers in _orders(shop, rows, is_open):
                    if _resources_suffice(shop, rows, changeovers, is_open):
                        for trips in _trips(shop, rows):
                            yield (*zip(*rows, strict=True), rank, *trips)
            return
        first = operation == 0 or operation - 1 in last
        for mode in shop.modes_of(operation):
            machine, latest = machine_of[mode], shop.latest_start[operation]
            if first:
                ready = max(shop.release[shop.job_of[operation]], shop.now) + shop.from_station[machine]
            else:
                previous, _, ended, left = rows[-1]
                if left > ended and shop.buffer_of[machine] == NO_BUFFER:
                    continue
                ready = max(left + shop.trip[machine_of[previous], machine], ended + shop.min_wait[operation])
                latest = min(latest, ended + shop.max_wait[operation])
            ready = max(ready, shop.earliest_start[operation])
            others = [(start, leave) for other, start, _, leave in rows if machine_of[other] == machine]
            others *= not shop.unlimited[machine]
            may_block = operation not in last and shop.has_buffers
            for start, end in spans[mode]:
                if not ready <= start <= latest or end > shop.latest_end[operation]:
                    continue
                for leave in range(end, shop.horizon + 1 if may_block else end + 1):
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
    """Every order of the machines' work that leaves time for the changeovers: its ranks, and those times."""
    if not (shop.has_changeovers or shop.shop.permutation or (shop.off_gap < shop.horizon).any()):
        yield range(len(rows)), [0] * len(rows)
        return

    def changeovers(machine, line):
        families = [shop.first_family[machine], *shop.family[list(line)]]
        return [shop.changeover[machine, a, b] for a, b in pairwise(families)]

    def fits(machine, line):
        freed = [shop.now, *(rows[operation][3] for operation in line)]
        return all(
            left <= rows[operation][1] and sum(is_open[machine][left : rows[operation][1]]) >= needed
            for left, operation, needed in zip(freed, line, changeovers(machine, line), strict=False)
        )

    lines = []
    for machine in range(shop.machine_count):
        here = [operation for operation, row in enumerate(rows) if shop.machine[row[0]] == machine]
        lines.append(
            [here] if shop.unlimited[machine] else [o for o in permutations(here) if fits(machine, o)]
        )
    for choice in product(*lines):
        jobs = [shop.job_of[list(line)].tolist() for line in choice]
        common = jobs[shop.machine[-1]]
        if shop.shop.permutation and any(line != [job for job in common if job in line] for line in jobs):
            continue
        listed = [operation for line in choice for operation in line]
        times = [time for machine, line in enumerate(choice) for time in changeovers(machine, line)]
        rank = [listed.index(operation) for operation in range(len(rows))]
        yield rank, [times[place] for place in rank]


def _resources_suffice(shop, rows, changeovers, is_open):
    for resource, (starts, amounts) in enumerate(shop.supply):
        free = amounts[starts.searchsorted(range(shop.horizon), side="right") - 1]
        for (mode, start, end, leave), changeover in zip(rows, changeovers, strict=True):
            ticks = np.flatnonzero(is_open[shop.machine[mode]][:end])
            begun = int((ticks < start).sum())
            free[ticks[begun - changeover : begun + shop.setup[mode]]] -= shop.setup_needs[resource, mode]
            free[ticks[begun + shop.setup[mode] :]] -= shop.needs[resource, mode]
            free[start:leave] -= shop.holds[resource, mode]
        if (free < 0).any():
            return False
    return True


def _trips(shop, rows):
    """Every way to make the trips, as the columns (vehicle, pickup, trip_rank); or none without vehicles."""
    if not shop.vehicles:
        yield ()
        return
    moves = {}
    for operation, (mode, start, _, _) in enumerate(rows):
        previous, target = shop.previous[operation], shop.machine[mode]
        if previous != NONE:
            source, ready = shop.machine[rows[previous][0]], rows[previous][3]
        else:
            source = STATION if shop.has_station else target
            ready = max(shop.release[shop.job_of[operation]], shop.now)
        if source != target:
            moves[operation] = source, target, range(ready, start - shop.travel[source, target] + 1)

    def extend(made, vehicle, place, free):
        """One vehicle's whole tour comes before the next one's."""
        if len(made) == len(moves):
            yield zip(*(made.get(operation, (NONE, 0, 0)) for operation in range(len(rows))), strict=True)
            return
        for operation in moves.keys() - made.keys():
            source, target, pickups = moves[operation]
            for pickup in pickups:
                if pickup >= free + (place != source) * shop.travel[place, source]:
                    trip, arrival = (
                        {operation: (vehicle, pickup, len(made))},
                        pickup + shop.travel[source, target],
                    )
                    yield from extend(made | trip, vehicle, target, arrival)
        if place != STATION and vehicle + 1 < shop.vehicles:
            yield from extend(made, vehicle + 1, STATION, shop.now)

    yield from extend({}, 0, STATION, shop.now)
