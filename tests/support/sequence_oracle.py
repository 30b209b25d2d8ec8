"""Schedules of the shops of `sparse_shops.py`, however late they end, with no code of the product.

It tries every choice of machines and every order of the operations, and delays work until all rules hold.
Every schedule that it gives is feasible. It may miss some: the trips take that order too, but for one that
may come last, and where delay pays it only tries a few delays.
"""

import random
from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise, permutations, product

from support.oracle import Witness

PERIODS_AHEAD = 400  # our own horizons for these shops are some 5 to 40 periods
MOST_PASSES = 40
DELAYS_TRIED = 6


class NeverError(Exception):
    """Some work finds no time."""


class Hours:
    def __init__(self, windows):
        self.opens, self.closes = [a for a, _ in windows], [b for _, b in windows]
        self.worked = [0, *accumulate(b - a for a, b in windows)]

    def working_time(self, time):
        window = bisect_right(self.opens, time) - 1
        return self.worked[window] + min(time, self.closes[window]) - self.opens[window] if window >= 0 else 0

    def after(self, time, work):
        if not work:
            return time
        worked = self.working_time(time) + work
        if (window := bisect_left(self.worked, worked) - 1) == len(self.opens):
            raise NeverError
        return self.opens[window] + worked - self.worked[window]

    def first_start(self, time, unbroken):
        first = bisect_left(self.closes, time)
        for window in range(first, min(first + 100, len(self.opens))):
            if (start := max(time, self.opens[window])) + unbroken <= self.closes[window]:
                return start
        raise NeverError


def hours_of(period, pattern, overtime, downtime, until):
    spans = [(base + a, base + b) for base in range(0, until, period) for a, b in pattern]
    spans += map(tuple, overtime)
    for begins, ends in downtime:
        spans = [part for a, b in spans for part in [(a, min(b, begins)), (max(a, ends), b)]]
    windows = []
    for a, b in sorted(span for span in spans if span[0] < span[1]):
        if windows and a <= windows[-1][1]:
            a, b = windows[-1][0], max(b, windows.pop()[1])
        windows.append((a, b))
    return Hours(windows)


class SequenceOracle:
    def __init__(self, shop):
        self.shop, self.machines = shop, {machine["name"]: machine for machine in shop["machines"]}
        self.steps = [(job, number) for job in shop["jobs"] for number in range(len(job["operations"]))]
        self.operations = [job["operations"][number] for job, number in self.steps]
        self.last = {job["name"]: o for o, (job, _) in enumerate(self.steps)}
        self.parts = [[self.last[name] for name in each.get("after", ())] for each in self.operations]
        self.transport = shop.get("transport", {})
        self.buffer_of = {name: buffer for buffer in shop.get("buffers", ()) for name in buffer["machines"]}
        self.period = max(m.get("shifts", {}).get("period", 30) for m in shop["machines"])
        until, self.hours = PERIODS_AHEAD * self.period, {}
        for name, machine in self.machines.items():
            shifts = machine.get("shifts", {"period": until, "open": [[0, until]]})
            exceptions = machine.get("overtime", ()), machine.get("downtime", ())
            self.hours[name] = hours_of(shifts["period"], shifts["open"], *exceptions, until)
        capacity = shop.get("resources", [{"capacity": 1}])[0]["capacity"]
        period, there = (until, until) if capacity == 1 else (capacity["period"], capacity["steps"][1][0])
        self.fixture = hours_of(period, [[0, there]], (), (), until)

    def trip(self, origin, target):
        return self.transport.get("times", {}).get(origin, {}).get(target, 0)

    def witnesses(self):
        """With the values of all objectives that these shops are given."""
        draw, count = random.Random(0), len(self.steps)
        slides = any("idle_power" in machine for machine in self.machines.values())
        before = [[*self.parts[o], *[o - 1] * bool(number)] for o, (_, number) in enumerate(self.steps)]
        orders = [
            order
            for order in permutations(range(count))
            if all(other in order[:place] for place, o in enumerate(order) for other in before[o])
        ]
        late_trips = [None, *(self.last.values() if "vehicles" in self.transport else ())]
        for options in product(*(operation["options"] for operation in self.operations)):
            buffered = [self.buffer_of.get(option["machine"], {}).get("capacity") for option in options]
            may_wait = [o for o in range(count) if buffered[o] and self.steps[o][1]]
            plans = (Plan(self, options, order, late) for order in orders for late in late_trips)
            distinct = {plan.sequences: plan for plan in plans}
            # One job at most waits in a buffer, which then cannot overflow unless another passes it.
            for plan, waiting in product(distinct.values(), [None, *may_wait]):
                for attempt in range(1 + DELAYS_TRIED * slides):
                    delays = [attempt and draw.choice([0, draw.randrange(2 * self.period)]) for _ in options]
                    if not plan.settle(delays, waiting) and not attempt:
                        break
                    if plan.holds:
                        yield plan.witness()


class Plan:
    """Machines and an order. `settle` gives it times."""

    def __init__(self, oracle, options, order, late_trip):
        self.oracle, self.options, self.order = oracle, options, order
        self.on = on = [option["machine"] for option in options]
        station, vehicles = oracle.transport.get("station"), oracle.transport.get("vehicles", 0)
        self.source = [on[o - 1] if number else station for o, (_, number) in enumerate(oracle.steps)]
        self.trip = list(map(oracle.trip, self.source, on))
        self.lines = {name: [o for o in order if on[o] == name] for name in oracle.machines}
        carried = [o for o in order if self.source[o] not in (None, on[o])]
        carried.sort(key=lambda o: o == late_trip)
        self.tours = [carried[vehicle::vehicles] for vehicle in range(vehicles)]
        holders = [o for o in order if "holds" in options[o]]
        self.sequences = tuple(map(tuple, [*self.lines.values(), *self.tours, holders]))
        self.ahead = {b: a for line in self.lines.values() for a, b in pairwise(line)}
        self.held_before = {b: a for a, b in pairwise(holders)}
        self.carried_before = {b: a for tour in self.tours for a, b in pairwise([None, *tour])}
        self.empty = {o: self._empty_drive(o, a) for o, a in self.carried_before.items()}
        self.changeover = [self._changeover(o) for o in range(len(on))]

    def _empty_drive(self, operation, before):
        place = self.oracle.transport.get("station") if before is None else self.on[before]
        return self.oracle.trip(place, self.source[operation]) * (place != self.source[operation])

    def _changeover(self, operation):
        machine, operations = self.oracle.machines[self.on[operation]], self.oracle.operations
        before = operations[self.ahead[operation]] if operation in self.ahead else machine
        table = machine.get("changeovers", {})
        return table.get(before.get("family"), {}).get(operations[operation].get("family"), 0)

    def settle(self, delays, waiting):
        """Returns whether the times came to rest. `holds` then says whether they keep the upper limits."""
        self.start, self.holds = list(delays), False
        self.end, self.leave, self.pickup = ([0] * len(delays) for _ in range(3))
        try:
            for _ in range(MOST_PASSES):
                before = self.start + self.leave + self.pickup
                for operation in self.order:
                    self._place(operation, waiting)
                if before == self.start + self.leave + self.pickup:
                    self.holds = self._keeps_limits(waiting)
                    return True
        except NeverError:
            pass
        return False

    def _place(self, o, waiting):
        """That may delay the job's previous operation, or keep the job there."""
        oracle, operation, (job, number) = self.oracle, self.oracle.operations[o], self.oracle.steps[o]
        self.pickup[o] = self.leave[o - 1] if number else job.get("release", 0)
        if o in self.carried_before:
            before = self.carried_before[o]
            free = 0 if before is None else self.pickup[before] + self.trip[before]
            self.pickup[o] = max(self.pickup[o], free + self.empty[o])
        freed = self.leave[self.ahead[o]] if o in self.ahead else 0
        ready = max(
            self.start[o],
            self.pickup[o] + self.trip[o],
            oracle.hours[self.on[o]].after(freed, self.changeover[o]),
            self.end[o - 1] + operation.get("min_wait", 0) if number else 0,
            self.leave[self.held_before[o]] if o in self.held_before else 0,
            *(self.end[part] for part in oracle.parts[o]),
        )
        self.start[o], self.end[o] = self._fit(o, ready, self.leave[o])
        self.leave[o] = max(self.leave[o], self.end[o])
        if number and self.start[o] > self.end[o - 1] + operation.get("max_wait", self.start[o]):
            while self.end[o - 1] + operation["max_wait"] < self.start[o]:
                self.start[o - 1], self.end[o - 1] = self._fit(o - 1, self.start[o - 1] + 1, 0)
        elif number and self.on[o] in oracle.buffer_of and o != waiting:
            self.leave[o - 1] = self.start[o] - self.trip[o]

    def _fit(self, o, ready, leave):
        hours, work = self.oracle.hours[self.on[o]], self.options[o]["time"]
        for _ in range(MOST_PASSES):
            start = hours.first_start(ready, min(work, 1) if self.oracle.operations[o]["pausable"] else work)
            end = hours.after(start, work)
            if "holds" not in self.options[o]:
                return start, end
            there = self.oracle.fixture
            if there.working_time(max(end, leave)) - there.working_time(start) == max(end, leave) - start:
                return start, end
            ready = there.first_start(start + 1, 1)
        raise NeverError

    def _keeps_limits(self, waiting):
        oracle, latest = self.oracle, max(self.end)
        if waiting is not None:
            buffer, arrival = oracle.buffer_of[self.on[waiting]], self.pickup[waiting] + self.trip[waiting]
            guests = [o for o, (_, n) in enumerate(oracle.steps) if n and self.on[o] in buffer["machines"]]
            if any(arrival < self.start[o] < self.start[waiting] for o in guests):
                return False
        return latest <= oracle.shop.get("horizon", latest) and all(
            self.end[oracle.last[job["name"]]] <= job.get("deadline", latest) for job in oracle.shop["jobs"]
        )

    def _energy(self):
        oracle, window = self.oracle, self.oracle.shop.get("idle_window")
        energy = oracle.transport.get("power", 0) * sum(self.trip)
        energy += oracle.transport.get("empty_power", 0) * sum(self.empty.values())
        for name, line in self.lines.items():
            machine, clock = oracle.machines[name], oracle.hours[name].working_time
            work = sum(self.options[o]["time"] for o in line)
            first = clock(self.start[line[0]]) - self.changeover[line[0]] if line else 0
            last = clock(max(self.end) if window == "makespan" else self.end[line[-1]] if line else 0)
            # A changeover draws the idle power.
            standing = last - first * (window == "first_to_last") - work
            energy += machine["power"] * work + machine.get("idle_power", 0) * standing
        return energy

    def witness(self):
        oracle = self.oracle
        done = [(job, self.end[oracle.last[job["name"]]]) for job in oracle.shop["jobs"]]
        values = {
            "makespan": max(self.end),
            "flow_time": sum(end - job.get("release", 0) for job, end in done),
            "weighted_tardiness": sum(max(end - job["due"], 0) for job, end in done),
            "cost": sum(
                oracle.machines[each["machine"]]["cost_rate"] * each["time"] for each in self.options
            ),
            "energy": self._energy(),
        }
        names = [{"job": job["name"], "operation": number + 1} for job, number in oracle.steps]
        rows = [
            names[o]
            | {"machine": self.on[o], "start": self.start[o], "end": self.end[o], "leave": self.leave[o]}
            for o in self.order
        ]
        trips = [
            names[o] | {"vehicle": vehicle, "start": self.pickup[o]}
            for vehicle, tour in enumerate(self.tours, 1)
            for o in tour
        ]
        return Witness(values, rows, trips)
