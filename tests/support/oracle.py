"""The best schedules of a tiny shop at any magnitude, from its JSON object and with no code of the product.

For given modes and machine sequences, the objectives are piecewise linear in the start times. Each is
therefore least where every operation is tied, directly or through others, to a fixed instant: a release,
a due date, a change of price, an opening or closing, or the horizon. The oracle tries all such schedules,
in whole numbers of its own ticks and units, so its cost does not grow with the size of the numbers.

Every schedule that it gives is feasible, so any of them refutes a claim that it beats. It misses the inner
points of a stretch of front along which a start slides, and optima under a limit on a sum of times.
Operations must take time.
"""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise, permutations, product
from typing import NamedTuple

ENERGIES = ("idle_energy", "energy", "energy_cost")
# Moving tied operations by a whole period changes the values linearly, so the best lie near a fixed instant.
PERIODS_NEAR = 2
PERIODS_AHEAD = 30  # of the last fixed instant: more than a tiny shop's work can fill


def exact(number):
    return Fraction(str(number))


class Witness(NamedTuple):
    values: dict  # exact, but for the square root in `workload_balance`
    rows: list
    trips: tuple = ()


class Mode(NamedTuple):
    machine: int
    speed: Fraction
    setup: int
    work: int  # with the setup
    power: int
    defect_rate: Fraction


class Mark(NamedTuple):
    """An instant that moves with an operation: `work` open ticks after its start, and then `lag` ticks."""

    operation: int
    work: int
    lag: int = 0


class Calendar:
    """Converts between instants and working time, which counts a machine's open ticks."""

    def __init__(self, windows, price_until):
        self.opens, self.closes = [a for a, _ in windows], [b for _, b in windows]
        self.worked = [0, *accumulate(b - a for a, b in windows)]
        self._price_until = price_until
        self._paid = [0, *accumulate(price_until(b) - price_until(a) for a, b in windows)]
        self.paid = cache(self.paid)

    def working_time(self, instant):
        window = bisect_right(self.opens, instant) - 1
        if window < 0:
            return 0
        return self.worked[window] + min(instant, self.closes[window]) - self.opens[window]

    def start_at(self, worked):
        window = bisect_right(self.worked, worked, hi=len(self.opens)) - 1
        return self.opens[window] + worked - self.worked[window]

    def end_at(self, worked):
        return self.start_at(worked - 1) + 1

    def unbroken_from(self, worked, work):
        """The first working time from this one at which the work needs no pause."""
        for window in range(max(bisect_right(self.worked, worked) - 1, 0), len(self.opens)):
            if (begins := max(worked, self.worked[window])) + work <= self.worked[window + 1]:
                return begins
        return self.worked[-1]

    def paid(self, worked):
        """The integral of the price over this much working time."""
        if not worked:
            return 0
        window = bisect_left(self.worked, worked) - 1
        until = self._price_until
        return self._paid[window] + until(self.end_at(worked)) - until(self.opens[window])


class Oracle:
    """`horizon` stands in for the shop's own, where a claim holds only within it."""

    def __init__(self, shop, objectives, limits=None, horizon=None):
        self.shop, self.machines, self.jobs = shop, shop["machines"], shop["jobs"]
        self.objectives = list(objectives)
        self.limits = {name: exact(limit) for name, limit in (limits or {}).items()}
        self.measured = list(dict.fromkeys([*objectives, *self.limits]))
        self.operations = [operation for job in self.jobs for operation in job["operations"]]
        ends = list(accumulate(len(job["operations"]) for job in self.jobs))
        self.routes = [range(a, b) for a, b in pairwise([0, *ends])]
        self.steps = [pair for route in self.routes for pair in pairwise(route)]
        self.per_unit = math.lcm(*(time.denominator for time in self._times()))
        self.per_hour = {"s": 3600, "min": 60}.get(shop.get("time_unit"), 1)
        self.per_power = math.lcm(*(exact(power).denominator for power in self._powers()))
        latest = [shop.get("horizon"), horizon, self.limits.get("makespan")]
        self.horizon = min((self.ticks(time) for time in latest if time is not None), default=math.inf)
        self.releases = [self.ticks(job.get("release", 0)) for job in self.jobs]
        self.dues = {j: self.ticks(job["due"]) for j, job in enumerate(self.jobs) if "due" in job}
        weights = [exact(job.get("weight", 1)) for job in self.jobs]
        self.per_weight = math.lcm(*(weight.denominator for weight in weights))
        self.weights = [int(weight * self.per_weight) for weight in weights]
        self.idle_power = [self.watts(machine.get("idle_power", 0)) for machine in self.machines]
        self.setup_power = [self.watts(m.get("setup_power", m.get("idle_power", 0))) for m in self.machines]
        self.trip_power = self.watts(shop.get("transport", {}).get("power", 0))
        self.auxiliary_power = self.watts(shop.get("auxiliary_power", 0))
        self.buffer_of = {
            number: buffer
            for buffer in shop.get("buffers", [])
            for number, machine in enumerate(self.machines)
            if machine["name"] in buffer["machines"]
        }
        self.is_priced = "energy_cost" in self.measured
        self.delay_pays = self.is_priced or (any(self.idle_power) and bool({*ENERGIES} & {*self.measured}))
        self._read_clock()

    def ticks(self, time):
        return math.floor(exact(time) * self.per_unit)

    def watts(self, power):
        return int(exact(power) * self.per_power)

    def front(self):
        """The schedules within the limits that no other one tried dominates, in order of their values."""
        found = []
        for modes in product(*map(self._modes, self.operations)):
            fixed = self._values_of_modes(modes)
            users = [
                [o for o, mode in enumerate(modes) if mode.machine == m] for m in range(len(self.machines))
            ]
            for sequences in product(*map(permutations, users)):
                if not any(
                    b in line[: line.index(a)] for line in sequences for a, b in self.steps if a in line
                ):
                    found += Timing(self, modes, sequences).best(fixed)
        return undominated(found, lambda witness: tuple(witness.values[name] for name in self.objectives))

    def _times(self):
        shop, tariff = self.shop, self.shop.get("tariff", {})
        times = [shop.get("horizon", 0), tariff.get("period", 0), *(t for t, _ in tariff.get("prices", []))]
        times += [job.get(key, 0) for job in self.jobs for key in ("release", "due")]
        tables = [
            shop.get("transport", {}).get("times", {}),
            *(m.get("changeovers", {}) for m in self.machines),
        ]
        times += [time for table in tables for row in table.values() for time in row.values()]
        for machine in self.machines:
            shifts = machine.get("shifts", {})
            times.append(shifts.get("period", 0))
            times += [
                time for span in [*shifts.get("open", []), *machine.get("downtime", [])] for time in span
            ]
        for operation in self.operations:
            for _, option, speed, _ in self._choices(operation):
                times += [option.get("setup", 0), exact(option["time"]) / speed]
        return map(exact, times)

    def _powers(self):
        yield from (self.shop.get("auxiliary_power", 0), self.shop.get("transport", {}).get("power", 0))
        yield from (machine.get(key, 0) for machine in self.machines for key in ("idle_power", "setup_power"))
        yield from (power for operation in self.operations for *_, power in self._choices(operation))

    def _choices(self, operation):
        for option, (number, machine) in product(operation["options"], enumerate(self.machines)):
            if machine["name"] == option["machine"]:
                plain = [{"speed": 1, "power": option.get("power", machine.get("power", 0))}]
                for setting in machine.get("speeds") or plain:
                    yield number, option, exact(setting["speed"]), setting.get("power", 0)

    def _modes(self, operation):
        for machine, option, speed, power in self._choices(operation):
            setup = self.ticks(option.get("setup", 0))
            work = setup + self.ticks(exact(option["time"]) / speed)
            yield Mode(machine, speed, setup, work, self.watts(power), exact(option.get("defect_rate", 0)))

    def _read_clock(self):
        """The calendars, the prices, and the instants at which either changes."""
        tariff = self.shop["tariff"] if self.is_priced else {"prices": [[0, 0]]}
        changes, period = [self.ticks(t) for t, _ in tariff["prices"]], self.ticks(tariff.get("period", 0))
        self.per_price = math.lcm(*(exact(price).denominator for _, price in tariff["prices"]))
        prices = [int(exact(price) * self.per_price) for _, price in tariff["prices"]]
        sums = [
            0,
            *accumulate(price * (b - a) for price, (a, b) in zip(prices, pairwise(changes), strict=False)),
        ]

        @cache
        def price_until(instant):
            if period and instant > period:
                return instant // period * price_until(period) + price_until(instant % period)
            step = bisect_right(changes, instant) - 1
            return sums[step] + prices[step] * (instant - changes[step])

        downtime = [[tuple(map(self.ticks, span)) for span in m.get("downtime", [])] for m in self.machines]
        fixed = {0, *self.releases, *(t for spans in downtime for span in spans for t in span)}
        fixed |= set() if period else {*changes}
        fixed = {t for t in {*fixed, self.horizon} if t <= self.horizon and t != math.inf}
        periods = [self.ticks(machine.get("shifts", {}).get("period", 0)) for machine in self.machines]
        near = PERIODS_NEAR * max(period, *periods)
        all_work = sum(map(self.ticks, self._times()))
        until = min(self.horizon, max(fixed) + PERIODS_AHEAD * (max(periods) or all_work))

        def nearby(instants):
            return {t for t in instants if 0 < t < until and any(abs(t - other) <= near for other in fixed)}

        rounds = range(0, until + 1, period) if period else [0]
        self.price_until = price_until
        self.price_changes = nearby(base + change for base in rounds for change in changes)
        self.calendars = [
            Calendar(self._windows(machine.get("shifts"), spans, until), price_until)
            for machine, spans in zip(self.machines, downtime, strict=True)
        ]
        self.breaks = [{c.working_time(t) for t in nearby(c.closes)} for c in self.calendars]

    def _windows(self, shifts, downtime, until):
        spans = [(0, until)]
        if shifts:
            period, pattern = (
                self.ticks(shifts["period"]),
                [tuple(map(self.ticks, w)) for w in shifts["open"]],
            )
            rounds = range(-period, until + 1, period)
            spans = sorted((base + a, base + b + period * (b < a)) for base in rounds for a, b in pattern)
        for begins, ends in [(-math.inf, 0), *downtime, (until, math.inf)]:
            parts = (part for a, b in spans for part in [(a, min(b, begins)), (max(a, ends), b)])
            spans = sorted((a, b) for a, b in parts if a < b)
        windows = []
        for a, b in spans:
            if windows and a <= windows[-1][1]:
                a, b = windows[-1][0], max(b, windows.pop()[1])
            windows.append((a, b))
        return windows

    def _values_of_modes(self, modes):
        loads = [0] * len(self.machines)
        cost = loss = 0
        for job, route in zip(self.jobs, self.routes, strict=True):
            spent = exact(job.get("material_cost", 0))
            for mode in (modes[operation] for operation in route):
                work = Fraction(mode.work, self.per_unit)
                loads[mode.machine] += work
                spent += work * exact(self.machines[mode.machine].get("cost_rate", 0)) / self.per_hour
                loss += spent * mode.defect_rate
            cost += spent
        mean = Fraction(sum(loads), len(loads))
        return {
            "total_workload": sum(loads),
            "max_workload": max(loads),
            "workload_balance": math.sqrt(sum((load - mean) ** 2 for load in loads)),
            "cost": cost,
            "quality_loss": loss,
        }

    def denominators(self):
        """What the whole numbers of `Timing.measure` are divided by."""
        energy = self.per_unit * self.per_power * self.per_hour
        return {
            "makespan": self.per_unit,
            "flow_time": self.per_unit,
            "weighted_tardiness": self.per_unit * self.per_weight,
            "tardy_jobs": 1,
            "idle_energy": energy,
            "energy": energy,
            "energy_cost": energy * self.per_price,
        }


class Timing:
    """The schedules with given modes and sequences. A schedule is the starts, in working time."""

    def __init__(self, oracle, modes, sequences):
        self.oracle, self.modes, self.sequences = oracle, modes, sequences
        self.calendar = [oracle.calendars[mode.machine] for mode in modes]
        self.follower = {a: b for line in sequences for a, b in pairwise(line)}
        self.changeover = [0] * len(modes)
        for a, b in self.follower.items():
            table = oracle.machines[modes[a].machine].get("changeovers", {})
            before, after = (oracle.operations[each].get("family") for each in (a, b))
            self.changeover[b] = oracle.ticks(table.get(before, {}).get(after, 0))
        names = [oracle.machines[mode.machine]["name"] for mode in modes]
        trips = oracle.shop.get("transport", {}).get("times", {})
        self.trip = {a: oracle.ticks(trips.get(names[a], {}).get(names[b], 0)) for a, b in oracle.steps}
        self.buffered = [
            (a, b, oracle.buffer_of[m])
            for a, b in oracle.steps
            if (m := modes[b].machine) in oracle.buffer_of
        ]
        self.release = {route[0]: time for route, time in zip(oracle.routes, oracle.releases, strict=True)}
        self.instant, self.fits = cache(self.instant), cache(self.fits)
        self.precedences = list(self._precedences())

    def end(self, operation, lag=0):
        return Mark(operation, self.modes[operation].work, lag)

    def freed_for(self, operation, lag=0):
        """When the job before it must have left its machine."""
        return Mark(operation, -self.changeover[operation], lag)

    def instant(self, mark, start):
        calendar = self.calendar[mark.operation]
        return (calendar.end_at if mark.work > 0 else calendar.start_at)(start + mark.work) + mark.lag

    def aligned(self, mark, instant):
        """The start that puts the mark at the instant."""
        return self.calendar[mark.operation].working_time(instant - mark.lag) - mark.work

    def fits(self, operation, start):
        calendar, work = self.calendar[operation], self.modes[operation].work
        return (
            self.changeover[operation] <= start <= calendar.worked[-1] - work
            and calendar.start_at(start) >= self.release.get(operation, 0)
            and self._unbroken(operation, start) == start
        )

    def _unbroken(self, operation, start):
        if self.oracle.operations[operation].get("pausable", True):
            return start
        return self.calendar[operation].unbroken_from(start, self.modes[operation].work)

    def _precedences(self):
        """Pairs of marks, of which the first may not be the later."""
        for a, b in self.oracle.steps:
            yield self.end(a, self.trip[a]), Mark(b, 0)
        for a, b in self.follower.items():
            yield self.end(a), self.freed_for(b)
        for a, b, buffer in self.buffered:
            if buffer["capacity"] == 0 and a in self.follower:
                yield Mark(b, 0, -self.trip[a]), self.freed_for(self.follower[a])

    def _ties(self):
        """Pairs of marks, of which the first may decide where the second lies."""
        ties = list(self.precedences)
        for (a, b, buffer), (_, other, its_buffer) in product(self.buffered, repeat=2):
            if buffer is its_buffer and buffer["capacity"] and b != other:
                ties += [(Mark(other, 0), Mark(b, 0))]
                ties += (
                    [(Mark(other, 0), self.freed_for(self.follower[a], self.trip[a]))]
                    if a in self.follower
                    else []
                )
        if self.oracle.is_priced:
            # A blocked job's trip can wait for a better price, and the last job to end sets the makespan.
            ties += [
                (Mark(b, 0, -self.trip[a]), self.freed_for(self.follower[a]))
                for a, b, _ in self.buffered
                if a in self.follower
            ]
            ties += [(self.end(a[-1]), self.end(b[-1])) for a, b in permutations(self.oracle.routes, 2)]
        return {*ties, *((b, a) for a, b in ties if self.oracle.delay_pays)}

    def _anchors(self, operation):
        """The starts that tie an operation to a fixed instant."""
        oracle, mode, start, end = self.oracle, self.modes[operation], Mark(operation, 0), self.end(operation)
        starts = set()
        if operation in self.release:
            starts.add(self._unbroken(operation, self.aligned(start, self.release[operation])))
        if not oracle.delay_pays:
            return starts
        dues = [due for job, due in oracle.dues.items() if oracle.routes[job][-1] == operation]
        is_due = {"weighted_tardiness", "tardy_jobs"} & {*oracle.measured}
        starts |= {self.aligned(end, t) for t in [*(dues if is_due else ()), oracle.horizon] if t != math.inf}
        marks = {start, end, Mark(operation, mode.setup), self.freed_for(operation)}
        for worked in oracle.breaks[mode.machine]:
            # A start jumps over the break after the last tick before it, and an end with the first after it.
            starts |= {worked - 1, worked - mode.work + 1, *(worked - mark.work for mark in marks)}
        if oracle.trip_power:
            marks |= {self.end(operation, self.trip.get(operation, 0))}
            marks |= {Mark(b, 0, -self.trip[a]) for a, b, _ in self.buffered if b == operation}
        return starts | {self.aligned(mark, t) for mark in marks for t in oracle.price_changes}

    def schedules(self):
        """Place the operations in every order, each at an anchor or tied to one that is placed."""
        count, instant = len(self.modes), self.instant
        anchors = [{s for s in self._anchors(o) if self.fits(o, s)} for o in range(count)]
        ties = self._ties()
        tied = [[(a, b) for a, b in ties if b.operation == o] for o in range(count)]
        bound = [
            [(a, b) for a, b in self.precedences if o in (a.operation, b.operation)] for o in range(count)
        ]
        partial = {(None,) * count}
        for _ in range(count):
            placed, partial = partial, set()
            for starts, operation in product(placed, range(count)):
                if starts[operation] is not None:
                    continue
                options = set(anchors[operation])
                for a, b in tied[operation]:
                    if starts[a.operation] is not None:
                        start = self._unbroken(operation, self.aligned(b, instant(a, starts[a.operation])))
                        options |= {start} if self.fits(operation, start) else set()
                for start in options:
                    new = (*starts[:operation], start, *starts[operation + 1 :])
                    if new not in partial and all(
                        None in (first := new[a.operation], second := new[b.operation])
                        or instant(a, first) <= instant(b, second)
                        for a, b in bound[operation]
                    ):
                        partial.add(new)
        return partial

    def leave_times(self, starts, begins, ends):
        """Each way to leave the machines that the buffers allow, and that can be the cheapest."""
        options = [[end] for end in ends]
        for a, b, buffer in self.buffered:
            latest = begins[b] - self.trip[a]
            if a in self.follower:
                latest = min(latest, self.instant(self.freed_for(self.follower[a]), starts[self.follower[a]]))
            times = {latest}
            if buffer["capacity"] and self.oracle.is_priced and self.oracle.trip_power:
                changes = self.oracle.price_changes
                times |= {ends[a], *changes, *(t - self.trip[a] for t in [*changes, *begins])}
            options[a] = [time for time in times if ends[a] <= time <= latest]
        return (leaves for leaves in product(*options) if self._buffers_hold(begins, leaves))

    def _buffers_hold(self, begins, leaves):
        stays = [(leaves[a] + self.trip[a], begins[b], buffer) for a, b, buffer in self.buffered]
        for arrival, start, buffer in stays:
            here = [(a, b) for a, b, other in stays if other is buffer]
            if start > arrival and sum(a <= arrival < b for a, b in here) > buffer["capacity"]:
                return False
            if start == arrival and 0 < buffer["capacity"] <= sum(a < arrival < b for a, b in here):
                return False
        return True

    def measure(self, name, starts, ends, leaves):
        oracle = self.oracle
        done = [ends[route[-1]] for route in oracle.routes]
        if name == "makespan":
            return max(done)
        if name == "flow_time":
            return sum(done) - sum(oracle.releases)
        if name == "tardy_jobs":
            return sum(done[job] > due for job, due in oracle.dues.items())
        if name == "weighted_tardiness":
            return sum(oracle.weights[job] * max(done[job] - due, 0) for job, due in oracle.dues.items())
        return self._energy(name, starts, max(done), leaves)

    def _energy(self, name, starts, makespan, leaves):
        oracle, total = self.oracle, 0
        window = oracle.shop.get("idle_window", "first_to_last")
        for machine, line in enumerate(self.sequences):
            calendar, idle = oracle.calendars[machine], oracle.idle_power[machine]
            worth = calendar.paid if name == "energy_cost" else int
            first = starts[line[0]] if line and window == "first_to_last" else 0
            last = starts[line[-1]] + self.modes[line[-1]].work if line else 0
            total += idle * (
                worth(calendar.working_time(makespan) if window == "makespan" else last) - worth(first)
            )
            for operation in line:
                mode, start = self.modes[operation], starts[operation]
                preparing = worth(start + mode.setup) - worth(start - self.changeover[operation])
                processing = worth(start + mode.work) - worth(start + mode.setup)
                total -= idle * (preparing + processing)
                if name != "idle_energy":
                    total += oracle.setup_power[machine] * preparing + mode.power * processing
        if name != "idle_energy":
            worth = oracle.price_until if name == "energy_cost" else int
            total += oracle.auxiliary_power * worth(makespan)
            total += oracle.trip_power * sum(
                worth(leaves[a] + t) - worth(leaves[a]) for a, t in self.trip.items()
            )
        return total

    def best(self, fixed):
        """The undominated witnesses within the limits. `fixed` has the values that the modes decide."""
        oracle, under = self.oracle, self.oracle.denominators()
        if any(fixed[name] > limit for name, limit in oracle.limits.items() if name in fixed):
            return []
        timed = [name for name in oracle.measured if name not in fixed]
        ceiling = {
            name: math.floor(limit * under[name]) for name, limit in oracle.limits.items() if name in timed
        }
        found = []
        for starts in sorted(self.schedules()):
            begins = [c.start_at(start) for c, start in zip(self.calendar, starts, strict=True)]
            ends = [
                c.end_at(s + mode.work) for c, s, mode in zip(self.calendar, starts, self.modes, strict=True)
            ]
            for leaves in self.leave_times(starts, begins, ends) if self.buffered else [ends]:
                units = {name: self.measure(name, starts, ends, leaves) for name in timed}
                if all(units[name] <= most for name, most in ceiling.items()):
                    found.append((units, begins, ends, leaves))
        minimised = [name for name in oracle.objectives if name in timed]
        return [
            Witness(fixed | {name: Fraction(units[name], under[name]) for name in timed}, self._rows(*times))
            for units, *times in undominated(found, lambda each: tuple(each[0][name] for name in minimised))
        ]

    def _rows(self, begins, ends, leaves):
        oracle = self.oracle
        return [
            {
                "job": job["name"],
                "operation": number,
                "machine": oracle.machines[self.modes[o].machine]["name"],
                "speed": float(self.modes[o].speed),
                "start": begins[o] / oracle.per_unit,
                "end": ends[o] / oracle.per_unit,
                "leave": leaves[o] / oracle.per_unit,
            }
            for job, route in zip(oracle.jobs, oracle.routes, strict=True)
            for number, o in enumerate(route, 1)
        ]


def undominated(items, values_of):
    kept = []
    for values, item in sorted(((values_of(item), item) for item in items), key=lambda pair: pair[0]):
        if not any(all(a <= b for a, b in zip(other, values, strict=True)) for other, _ in kept):
            kept.append((values, item))
    return [item for _, item in kept]
