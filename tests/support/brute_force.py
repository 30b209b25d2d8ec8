"""The exact front of a tiny shop, by trying every route, mode, start, leave time, trip and order of work.

It shares no code with the solvers. It reads the compiled shop's numbers, and `measure` gives the values.
"""

from itertools import combinations, pairwise, permutations, product

import numpy as np

from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import NO_BUFFER, NONE, STATION, Solution
from paretoshop.instances.network.routes import Routing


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
    if not shop.has_routes:
        yield from _schedules(shop)
        return
    for routes in product(*map(range, shop.first_routes, shop.first_routes[1:])):
        routing = Routing(shop, np.isin(range(shop.job_count), routes))
        for columns in _schedules(routing.network):
            yield [column for column in routing.widened(Solution(*np.array(columns))) if len(column)]


def _schedules(shop):
    is_open = [
        [any(a <= tick < b for a, b in zip(c.opens, c.closes, strict=True)) for tick in range(shop.horizon)]
        for c in shop.calendars
    ]
    spans = [list(_spans(shop, mode, is_open)) for mode in range(len(shop.machine))]
    machine_of, last = shop.machine.tolist(), set(shop.last_operation.tolist())

    def extend(rows):
        operation = len(rows)
        if operation == shop.operation_count:
            if (
                _buffers_hold(shop, rows)
                and all(rows[a][2] <= rows[b][1] for a, b in shop.part_links)
                and (loads := _loads(shop, rows, is_open))
            ):
                for rank, changeovers in _orders(shop, rows, loads, is_open):
                    if _resources_suffice(shop, rows, loads, changeovers, is_open):
                        for trips in _trips(shop, rows):
                            yield (*zip(*rows, strict=True), rank, *trips)
            return
        first = operation == 0 or operation - 1 in last
        drained = not first and shop.drains[operation - 1]
        for mode in shop.modes_of(operation):
            machine, latest = machine_of[mode], shop.latest_start[operation]
            if first:
                ready = max(shop.release[shop.job_of[operation]], shop.now) + shop.from_station[machine]
            else:
                previous, _, ended, left = rows[-1]
                if left > ended and shop.buffer_of[machine] == NO_BUFFER and not drained:
                    continue
                trip = shop.trip[machine_of[previous], machine]
                ready = max((ended if drained else left) + trip, ended + shop.min_wait[operation])
                ready *= not shop.in_sublots[operation]
                latest = min(latest, ended + shop.max_wait[operation])
            ready = max(ready, shop.earliest_start[operation])
            stays = [(start, leave) for other, start, _, leave in rows if machine_of[other] == machine]
            stays *= not shop.unlimited[machine]
            may_block = operation not in last and (shop.has_buffers or shop.drains[operation])
            for start, end in spans[mode]:
                if not ready <= start <= latest or end > shop.latest_end[operation]:
                    continue
                if drained and end != left:
                    continue
                if shop.in_sublots[operation] and not _sublots_come(
                    shop, rows[-1], mode, start, end, is_open
                ):
                    continue
                others = [stay for stay in stays if not (shop.load_capacity[machine] and stay[0] == start)]
                for leave in range(end, shop.horizon + 1 if may_block else end + 1):
                    if all(leave <= begins or ends <= start for begins, ends in others):
                        yield from extend([*rows, (mode, start, end, leave)])

    return extend([])


def _spans(shop, mode, is_open):
    """Every (start, end) of a mode in an empty shop. In a load, it may take as long as any other."""
    machine, work = shop.machine[mode], int(shop.duration[mode])
    calendar = shop.calendars[machine]
    if work == 0:
        for opens, closes in zip(calendar.opens, calendar.closes, strict=True):
            yield from ((instant, instant) for instant in range(opens, closes + 1))
        return
    ticks = [tick for tick, usable in enumerate(is_open[machine]) if usable]
    here = shop.machine == machine
    longest = shop.setup[here].max() + (shop.duration - shop.setup)[here].max()
    for length in range(work, (longest if shop.load_capacity[machine] else work) + 1):
        for start, final in zip(ticks, ticks[length - 1 :], strict=False):
            if shop.pausable[shop.operation_of[mode]] or final + 1 - start == length:
                yield start, final + 1


def _sublots_come(shop, row, mode, start, end, is_open):
    earlier, began, ended, _ = row
    source, target = shop.machine[[earlier, mode]]
    lag = max(shop.trip[source, target], shop.min_wait[shop.operation_of[mode]])
    return (
        began + lag <= start
        and ended + lag <= end
        and sum(is_open[source][began : start - lag]) >= shop.first_sublot[earlier]
        and sum(is_open[target][ended + lag : end]) >= shop.last_sublot[mode]
    )


def _loads(shop, rows, is_open):
    """By the member that leaves last, the modes of each load, or None if one breaks a rule."""
    together, loads = {}, {}
    for operation, (mode, start, _, _) in enumerate(rows):
        machine = shop.machine[mode]
        together.setdefault((machine, start) if shop.load_capacity[machine] else operation, []).append(
            operation
        )
    for members in together.values():
        modes = loads[max(members, key=lambda each: rows[each][3])] = [rows[each][0] for each in members]
        machine, (_, start, end, _) = shop.machine[modes[0]], rows[members[0]]
        if room := shop.load_capacity[machine]:
            time = (shop.duration - shop.setup)[modes].max()
            if (
                len({(shop.recipe[each], rows[each][2]) for each in members}) > 1
                or shop.size[members].sum() > room
                or time > shop.max_time[modes].min()
                or sum(is_open[machine][start:end]) != shop.setup[modes].max() + time
            ):
                return None
    return loads


def _buffers_hold(shop, rows):
    for buffer, capacity in enumerate(shop.capacity):
        stays = []
        for before, after in shop.consecutive_operations():
            origin, target = shop.machine[rows[before][0]], shop.machine[rows[after][0]]
            if shop.buffer_of[target] == buffer and not shop.drains[before]:
                stays.append((rows[before][3] + shop.trip[origin, target], rows[after][1]))
        for arrival, start in stays:
            if start > arrival and sum(a <= arrival < b for a, b in stays) > capacity:
                return False
            if start == arrival and 0 < capacity <= sum(a < arrival < b for a, b in stays):
                return False
    return True


def _orders(shop, rows, loads, is_open):
    """Every order of the machines' work that leaves time for the changeovers: its ranks, and those times."""
    if not (
        shop.has_changeovers
        or "changeover_costs" in shop.features
        or shop.shop.permutation
        or (shop.off_gap < shop.horizon).any()
    ):
        yield range(len(rows)), [0] * len(rows)
        return

    def changeovers(machine, line):
        families = [shop.first_family[machine], *shop.family[list(line)]]
        return [shop.changeover[machine, a, b] for a, b in pairwise(families)]

    def fits(machine, line):
        freed = [shop.now, *(rows[operation][3] for operation in line)]
        return all(
            left <= (start := rows[operation][1])
            and sum(is_open[machine][max(left, (start - needed) * shop.whole_changeovers[machine]) : start])
            >= needed
            for left, operation, needed in zip(freed, line, changeovers(machine, line), strict=False)
        )

    lines = []
    for machine in range(shop.machine_count):
        here = [operation for operation, modes in loads.items() if shop.machine[modes[0]] == machine]
        lines.append(
            [here] if shop.unlimited[machine] else [o for o in permutations(here) if fits(machine, o)]
        )
    for choice in product(*lines):
        jobs = [shop.job_of[list(line)].tolist() for line in choice]
        if shop.shop.permutation and any(
            [job for job in a if job in b] != [job for job in b if job in a] for a, b in combinations(jobs, 2)
        ):
            continue
        listed = [operation for line in choice for operation in line]
        times = [time for machine, line in enumerate(choice) for time in changeovers(machine, line)]
        rank = [listed.index(operation) if operation in loads else 0 for operation in range(len(rows))]
        yield rank, [times[place] for place in rank]


def _resources_suffice(shop, rows, loads, changeovers, is_open):
    for resource, (starts, amounts) in enumerate(shop.supply):
        free = amounts[starts.searchsorted(range(shop.horizon), side="right") - 1]
        for operation, modes in loads.items():
            (mode, start, end, leave), setup = rows[operation], shop.setup[modes].max()
            needs, setup_needs, holds = shop.named_uses[:, shop.demands[resource].names][:, :, modes]
            ticks = np.flatnonzero(is_open[shop.machine[mode]][:end])
            begun = int((ticks < start).sum())
            free[ticks[begun - changeovers[operation] : begun + setup]] -= setup_needs.max(axis=1).sum()
            free[ticks[begun + setup :]] -= needs.max(axis=1).sum()
            free[start:leave] -= holds.sum()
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
