"""Checks that the points in points.json are the whole Pareto front of shop.json. Exits with 0 or 1.

    python check.py                 solves with highspy
    python check.py cbc {} solve    solves with this command, where {} stands for an .mps file

1. Each point's schedule keeps every rule and has its values, in exact fractions. No point beats another.
2. The values that no point matches or beats make up a few regions, which are worked out here.
3. Each region's .mps file is the MILP that is stated here, with the region as its limits.
4. The solver finds each of them infeasible.

So nothing is taken on trust but this file and the solver. The MILP has no symmetry cuts. Each of its
variables is declared with its value in a schedule, which shows that every schedule is a solution.
"""

import json
import math
import re
import subprocess
import sys
from bisect import bisect_right
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate, combinations, pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

# Any other field of a shop is refused, since it may change the rules.
FIELDS = """format name source objectives time_unit start horizon idle_window auxiliary_power machines jobs
    transport times buffers capacity tariff period prices known_until power idle_power setup_power cost_rate
    speeds speed release due weight material_cost operations options machine time setup defect_rate"""
UNUSED = "id info family pausable planned earliness_weight amounts sums carbon resources time_zone variation"
LARGEST_FACTOR, DIGIT, MOST_ROWS = 10**5, 1000, 600_000
HIGHS_OPTIONS = {"output_flag": False, "mip_feasibility_tolerance": 1e-8, "mip_pscost_minreliable": 1}
HIGHS_OPTIONS |= {"mip_allow_restart": False, "mip_allow_cut_separation_at_nodes": False}  # quicker
# The last word of CBC, SCIP and GLPK, or a line of your own script. A log calls subproblems infeasible too.
VERDICT = r"^(Problem is infeasible|Result - .* infeasible|SCIP Status.*\[infeasible\]|infeasible$"
VERDICT += r"|(LP|PROBLEM) HAS NO (PRIMAL|INTEGER) FEASIBLE)"
Json = Any
Number = int | Fraction
Region = tuple[Any, ...]  # each objective is below its entry, which may be infinite


class RefutedError(Exception):
    pass


def demand(holds: object, otherwise: str) -> None:
    if not holds:
        raise RefutedError(otherwise)


class Sum:
    """A linear expression, as a factor for each variable's number. Variable 0 is the constant 1."""

    def __init__(self, *parts: "Sum | Number", factors: dict[int, Number] | None = None) -> None:
        self.factors: dict[int, Number] = factors or {}
        for part in parts:
            for variable, factor in part.factors.items() if isinstance(part, Sum) else [(0, part)]:
                self.factors[variable] = self.factors.get(variable, 0) + factor

    def __add__(self, other: "Sum | Number") -> "Sum":
        return Sum(self, other)

    def __sub__(self, other: "Sum | Number") -> "Sum":
        return Sum(self, other * -1)

    def __mul__(self, by: Number) -> "Sum":
        return Sum(factors={variable: factor * by for variable, factor in self.factors.items() if by})


ONE = Sum(1)
Choice = dict[Any, Sum]  # 1 for the alternative that is taken, and 0 for the others


class Milp:
    """Variables from 0 to an upper bound, and rows that are at most 0. Big-Ms follow from the bounds."""

    def __init__(self) -> None:
        self.upper: list[Number] = [1]
        self.values: list[Number] = [1]  # in the given schedule
        self.rows: list[tuple[Sum, str]] = []

    def new(self, upper: Number, value: Number) -> Sum:
        """Each variable is a whole number, since times count in ticks."""
        self.upper.append(max(upper, 0))
        self.values.append(value)
        return Sum(factors={len(self.values) - 1: 1})

    def value(self, of: Sum) -> Number:
        return sum(factor * self.values[variable] for variable, factor in of.factors.items())

    def most(self, of: Sum) -> Number:
        return sum(factor * self.upper[v] for v, factor in of.factors.items() if factor > 0 or v == 0)

    def at_most(self, low: Sum, high: Sum | Number, rule: str = "", when: Sum = ONE) -> None:
        if (excess := self.most(low - high)) > 0:
            self.rows.append((low - high - (ONE - when) * excess, rule))
            demand(len(self.rows) <= MOST_ROWS, f"the MILP has more than {MOST_ROWS:,} rows")

    def equal(self, one: Sum, other: Sum, rule: str = "", when: Sum = ONE) -> None:
        self.at_most(one, other, rule, when)
        self.at_most(other, one, rule, when)

    def choice(self, alternatives: list[Any], taken: Any, rule: str = "") -> Choice:
        flags = {each: self.new(1, each == taken) for each in alternatives}
        self.equal(Sum(*flags.values()), ONE, rule)
        return flags

    def both(self, first: Choice, second: Choice) -> Choice:
        flags = {
            (a, b): self.new(1, self.value(first[a]) * self.value(second[b])) for a in first for b in second
        }
        for a in first:
            self.equal(Sum(*(flags[a, b] for b in second)), first[a])
        for b in second:
            self.equal(Sum(*(flags[a, b] for a in first)), second[b])
        return flags

    def piecewise(self, flag: Sum, of: Sum, knots: list[int], function: Callable[[int], Number]) -> Sum:
        """The function's value if the flag is 1, and else 0. It is linear from each knot to the next."""
        pieces, arguments, values = [], [], []
        for begins, ends in pairwise(knots):
            inside = self.value(flag) * (begins <= self.value(of) < ends)
            piece, past = self.new(1, inside), self.new(ends - 1 - begins, (self.value(of) - begins) * inside)
            self.at_most(past, piece * (ends - 1 - begins))
            pieces.append(piece)
            arguments.append(piece * begins + past)
            values.append(piece * function(begins) + past * (function(begins + 1) - function(begins)))
        self.equal(Sum(*pieces), flag)
        self.equal(Sum(*arguments), of, when=flag)
        return Sum(*values)

    def largest(self, amounts: list[tuple[Sum, Sum]], exactly: bool = False) -> Sum:
        """At least 0 and each amount whose flag is 1. Where a larger one could pay, it must be exact."""
        amounts = [(Sum(), ONE), *amounts]
        values = [self.value(amount) if self.value(flag) else -1 for amount, flag in amounts]
        result = self.new(max(self.most(amount) for amount, _ in amounts), max(values))
        chosen = self.choice(list(range(len(amounts))), values.index(max(values))) if exactly else {}
        for index, (amount, flag) in enumerate(amounts):
            self.at_most(amount, result, when=flag)
            if exactly:
                self.at_most(chosen[index], flag)
                self.at_most(result, amount, when=chosen[index])
        return result

    def square(self, amount: Sum, most: Number | None) -> Sum:
        """At least the square, as the size times each of its own binary digits."""
        size = self.largest([(amount, ONE), (amount * -1, ONE)])
        if most is not None:
            self.upper[-1] = min(self.upper[-1], math.isqrt(max(math.floor(most), 0)))
        bits = [self.new(1, int(self.value(size)) >> n & 1) for n in range(int(self.most(size)).bit_length())]
        self.equal(size, Sum(*(bit * 2**n for n, bit in enumerate(bits))))
        return Sum(*(self.largest([(size, bit)]) * 2**n for n, bit in enumerate(bits)))

    def limit(self, amount: Sum, bound: Number, strictly: bool) -> None:
        """With whole factors, "below" is "at most one less". Large ones are split as in long addition."""
        factors = {v: Fraction(factor) for v, factor in amount.factors.items() if v and factor}
        scale = math.lcm(*(factor.denominator for factor in factors.values()))
        unit = Fraction(math.gcd(*(int(factor * scale) for factor in factors.values())) or 1, scale)
        room = (bound - amount.factors.get(0, 0)) / unit
        whole = {v: int(f / unit) for v, f in factors.items()}
        most = math.ceil(room) - 1 if strictly else math.floor(room)
        digit = DIGIT if max(map(abs, whole.values()), default=0) > LARGEST_FACTOR else 0
        while digit and max(map(abs, whole.values())) > digit:
            units = Sum(factors={v: f % digit for v, f in whole.items()}) - most % digit
            carry = self.new(-(-self.most(units) // digit), -(-self.value(units) // digit))
            self.at_most(units, carry * digit)
            whole = {v: f // digit for v, f in whole.items()} | dict.fromkeys(carry.factors, 1)
            most //= digit
        self.at_most(Sum(factors=dict(whole)), most)

    def as_mps(self) -> str:
        columns: list[list[str]] = [[" x0 none 0"], *([f" x{v} none 0"] for v in range(1, len(self.upper)))]
        for number, (row, _) in enumerate(self.rows):
            demand(all(factor % 1 == 0 for factor in row.factors.values()), "a row is not in whole numbers")
            for variable, factor in row.factors.items():
                columns[variable] += [f" x{variable} r{number} {int(factor)}"] if factor else []
        lines = [
            "NAME region FREE",
            "ROWS",
            " N none",
            *(f" L r{n}" for n in range(len(self.rows))),
            "COLUMNS",
        ]
        lines += [
            " m 'MARKER' 'INTORG'",
            *(line for each in columns for line in each),
            " m 'MARKER' 'INTEND'",
        ]
        lines += [
            "RHS",
            "BOUNDS",
            " FX b x0 1",
            *(f" UP b x{v} {up}" for v, up in enumerate(self.upper) if v),
        ]
        return "\n".join([*lines, "ENDATA\n"])


def number(record: Json, key: str, default: Number = 0) -> Fraction:
    return Fraction(str(record.get(key, default)))


class Mode(NamedTuple):
    machine: str
    speed: Fraction
    setup: int
    duration: int  # with the setup
    power: Fraction
    defect_rate: Fraction


class Operation(NamedTuple):
    job: Json
    mode: Choice
    on: Choice  # of a machine
    start: Sum
    end: Sum
    leave: Sum


class Visit(NamedTuple):
    """A job's stay on a machine or in a buffer. `at` says which, where it has a choice."""

    job: str
    at: Choice
    enter: Sum
    exit: Sum


class Shop(Milp):
    """The rules of the shop, for schedules that end by a horizon, and its objectives."""

    def __init__(self, shop: Json, tick: Fraction, horizon: Number | None, schedule: list[Json]) -> None:
        super().__init__()
        self.shop, self.tick, self.machines = shop, tick, {each["name"]: each for each in shop["machines"]}
        self.hours = tick / {"s": 3600, "min": 60}.get(shop.get("time_unit"), 1)  # rates are by the hour
        self.horizon = self.enough_time() if horizon is None else horizon // tick
        self.routes: list[list[Operation]] = []
        self.trips: list[tuple[Sum, int, Sum]] = []  # whether it is made, its length and its start
        rows = {(row["job"], row["operation"]): row for row in schedule}
        count = sum(len(job["operations"]) for job in shop["jobs"])
        demand(not schedule or len(schedule) == len(rows) == count, "an operation is missing or repeated")
        waits: list[Visit] = []
        for job in shop["jobs"]:
            route = [
                self.operation(job, step, rows[job["name"], n] if schedule else {})
                for n, step in enumerate(job["operations"], 1)
            ]
            self.at_most(Sum(self.ticks(number(job, "release"))), route[0].start, "release")
            self.equal(route[-1].leave, route[-1].end, "leave")
            waits += [self.move(before, after) for before, after in pairwise(route)]
            self.routes.append(route)
        self.operations = [each for route in self.routes for each in route]
        stays = [Visit(each.job["name"], each.on, each.start, each.leave) for each in self.operations]
        self.share(stays, dict.fromkeys(self.machines, 1), "overlap")
        self.share(
            waits, {n: int(each["capacity"]) for n, each in enumerate(shop.get("buffers", []))}, "buffer"
        )
        self.loads = {
            name: Sum(
                *(x * m.duration for o in self.operations for m, x in o.mode.items() if m.machine == name)
            )
            for name in self.machines
        }

    def ticks(self, time: Number) -> int:
        demand(time % self.tick == 0, f"the time {time} is no multiple of the tick")
        return time // self.tick

    def enough_time(self) -> int:
        """After the last release, any time in which no job is worked on or travels can be cut out of a
        schedule. That keeps every rule and, without a tariff, worsens no objective. What is left ends by
        this time.
        """
        steps = [step for job in self.shop["jobs"] for step in job["operations"]]
        trip = max(self.trip(a, b) for a, b in product(self.machines, repeat=2))
        work = sum(max(mode.duration for mode in self.modes(step)) + trip for step in steps)
        return max(self.ticks(number(job, "release")) for job in self.shop["jobs"]) + work

    def trip(self, origin: str, destination: str) -> int:
        times = self.shop.get("transport", {}).get("times", {})
        return math.ceil(number(times.get(origin, {}), destination) / self.tick)

    def modes(self, step: Json) -> Iterator[Mode]:
        for option in step["options"]:
            machine, setup = self.machines[option["machine"]], self.ticks(number(option, "setup"))
            levels = [(number(level, "speed"), number(level, "power")) for level in machine.get("speeds", [])]
            for speed, power in levels or [(Fraction(1), number(option, "power", number(machine, "power")))]:
                duration = setup + self.ticks(number(option, "time") / speed)
                yield Mode(machine["name"], speed, setup, duration, power, number(option, "defect_rate"))

    def operation(self, job: Json, step: Json, row: Json) -> Operation:
        given = {key: round(number(row, key) / self.tick) for key in ("start", "end", "leave")}
        demand(
            all(abs(given[key] * self.tick - number(row, key)) < 1e-6 for key in given),
            "a time is off the grid",
        )
        modes = list(self.modes(step))
        taken = (m for m in modes if m.machine == row.get("machine") and abs(m.speed - row["speed"]) < 1e-6)
        mode = self.choice(modes, next(taken, None), "option")
        start, end, leave = (self.new(self.horizon, time) for time in given.values())
        self.equal(end, start + Sum(*(x * m.duration for m, x in mode.items())), "duration")
        self.at_most(end, leave, "leave")
        on = {m.machine: Sum(*(mode[other] for other in modes if other.machine == m.machine)) for m in modes}
        return Operation(job, mode, on, start, end, leave)

    def move(self, before: Operation, after: Operation) -> Visit:
        """A job waits from its arrival to its start. It blocks a machine only in front of a buffer."""
        arrival = before.leave
        if any(self.trip(a, b) for a in before.on for b in after.on):
            for (a, b), made in self.both(before.on, after.on).items():
                self.ticks(number(self.shop["transport"]["times"].get(a, {}), b))
                self.trips.append((made, self.trip(a, b), before.leave))
                arrival += made * self.trip(a, b)
        self.at_most(arrival, after.start, "precedence")
        buffers = {
            n: Sum(*behind)
            for n, buffer in enumerate(self.shop.get("buffers", []))
            if (behind := [x for machine, x in after.on.items() if machine in buffer["machines"]])
        }
        self.at_most(before.leave, before.end, "blocking", when=ONE - Sum(*buffers.values()))
        for n, comes in buffers.items():
            if not self.shop["buffers"][n]["capacity"]:
                self.at_most(after.start, arrival, "buffer", when=comes)
        return Visit(after.job["name"], buffers, arrival, after.start)

    def share(self, visits: list[Visit], places: dict[Any, int], rule: str) -> None:
        """Of any c + 1 jobs that use c places, some two are apart: one has left when the other enters."""
        apart: dict[tuple[int, int], Sum] = {}
        for where, count in places.items():
            users = [n for n, visit in enumerate(visits) if count and where in visit.at]
            demand(
                math.comb(len(users), count + 1) <= MOST_ROWS, f"the MILP has more than {MOST_ROWS:,} rows"
            )
            for group in combinations(users, count + 1):
                if len({visits[n].job for n in group}) > count:
                    for a, b in (pair for pair in combinations(group, 2) if pair not in apart):
                        apart[a, b] = self.apart(visits[a], visits[b], rule)
                    present = Sum(*(visits[n].at[where] for n in group))
                    self.at_most(
                        present - count, Sum(*(apart[pair] for pair in combinations(group, 2))), rule
                    )

    def apart(self, a: Visit, b: Visit, rule: str) -> Sum:
        ahead = self.new(1, self.value(a.exit) <= self.value(b.enter))
        behind = self.new(1, self.value(b.exit) <= self.value(a.enter) and not self.value(ahead))
        self.at_most(a.exit, b.enter, rule, when=ahead)
        self.at_most(b.exit, a.enter, rule, when=behind)
        self.at_most(ahead + behind, 1)
        return ahead + behind

    def objective(self, name: str, most: Number | None = None) -> Sum:
        """In the shop's units. That of workload_balance is its square."""
        ends, loads = [(route[-1].job, route[-1].end) for route in self.routes], list(self.loads.values())
        delays = [(job, end - self.ticks(number(job, "due"))) for job, end in ends if "due" in job]
        match name:
            case "makespan":
                return self.makespan() * self.tick
            case "flow_time":
                return Sum(*(end * self.tick - number(job, "release") for job, end in ends))
            case "total_workload":
                return Sum(*loads) * self.tick
            case "max_workload":
                return self.largest([(load, ONE) for load in loads]) * self.tick
            case "workload_balance":
                unit = self.tick**2 / len(loads)
                squares = (self.square(a - b, most and most / unit) for a, b in combinations(loads, 2))
                return Sum(*squares) * unit
            case "weighted_tardiness":
                return (
                    Sum(*(self.largest([(d, ONE)]) * number(j, "weight", 1) for j, d in delays)) * self.tick
                )
            case "max_tardiness":
                return self.largest([(delay, ONE) for _, delay in delays]) * self.tick
            case "tardy_jobs":
                late = [self.new(1, self.value(delay) > 0) for _, delay in delays]
                for flag, (_, delay) in zip(late, delays, strict=True):
                    self.at_most(delay, 0, when=ONE - flag)
                return Sum(*late)
            case "cost":
                work = (x * self.cost(m) for each in self.operations for m, x in each.mode.items())
                return Sum(*work, *(number(job, "material_cost") for job, _ in ends))
            case "quality_loss":
                return Sum(*(loss for route in self.routes for loss in self.losses(route)))
            case "idle_energy" | "energy" | "energy_cost":
                prices = self.prices() if name == "energy_cost" else [(0, Fraction(1))]
                return Sum(*self.draws(name == "idle_energy", prices)) * self.hours
        raise RefutedError(f'the objective "{name}" is not stated here')

    def makespan(self, exactly: bool = False) -> Sum:
        last = self.largest([(route[-1].end, ONE) for route in self.routes], exactly)
        for load in self.loads.values():
            self.at_most(load, last)
        return last

    def cost(self, mode: Mode) -> Fraction:
        return mode.duration * self.hours * number(self.machines[mode.machine], "cost_rate")

    def losses(self, route: list[Operation]) -> Iterator[Sum]:
        for n, each in enumerate(route):
            for m, x in each.mode.items():
                yield x * (m.defect_rate * (number(each.job, "material_cost") + self.cost(m)))
            for earlier in route[:n]:
                for (a, b), x in self.both(earlier.mode, each.mode).items():
                    yield x * (self.cost(a) * b.defect_rate)

    def prices(self) -> list[tuple[int, Fraction]]:
        tariff = self.shop["tariff"]
        steps = [(self.ticks(Fraction(str(time))), Fraction(str(price))) for time, price in tariff["prices"]]
        period = self.ticks(number(tariff, "period")) or self.horizon + 1
        repeated = ((cycle + t, price) for cycle in range(0, self.horizon + 1, period) for t, price in steps)
        return [step for step in repeated if step[0] <= self.horizon]

    def draws(self, idle_only: bool, prices: list[tuple[int, Fraction]]) -> Iterator[Sum]:
        """Power × time × price. A machine draws its idle power all through its window."""
        changes, lowest = [time for time, _ in prices], min(price for _, price in prices)
        totals: list[Number] = [
            0,
            *accumulate((ends - begins) * price for (begins, price), (ends, _) in pairwise(prices)),
        ]

        def paid(until: int) -> Number:
            step = bisect_right(changes, until) - 1
            return totals[step] + (until - changes[step]) * prices[step][1]

        def priced(flag: Sum, start: Sum, powers: list[tuple[int, Number]]) -> Sum:
            """Each entry is a time after the start, and by how much the power falls then."""
            if len(prices) == 1:
                return (
                    flag * sum(t * fall for t, fall in powers) + start * sum(f for _, f in powers)
                ) * lowest
            knots = {0, self.horizon + 1, *(max(time - t, 0) for time in changes for t, _ in powers)}
            return self.piecewise(
                flag, start, sorted(knots), lambda at: sum(paid(at + t) * f for t, f in powers)
            )

        window = self.shop.get("idle_window", "first_to_last")
        last = self.makespan(exactly := lowest < 0)
        for name, machine in self.machines.items():
            idle, here = number(machine, "idle_power"), [each for each in self.operations if name in each.on]
            if idle:
                ends = [(each.end, each.on[name]) for each in here]
                off = last if window == "makespan" else self.largest(ends, exactly)
                spans = [(off - each.start, each.on[name]) for each in here]
                length = self.largest(spans, exactly) if window == "first_to_last" else off
                self.at_most(self.loads[name], length)
                all_through = priced(ONE, off, [(0, 1)]) - priced(ONE, off - length, [(0, 1)])
                whole = math.lcm(*(price.denominator for _, price in prices))
                self.at_most(length * (lowest * whole), all_through * whole)  # implied, but helps the solver
                yield all_through * idle
            for start, m, x in ((each.start, m, x) for each in here for m, x in each.mode.items()):
                setup, work = (0, 0) if idle_only else (number(machine, "setup_power", idle), m.power)
                if m.machine == name:
                    yield priced(
                        x, start, [(0, idle - setup), (m.setup, setup - work), (m.duration, work - idle)]
                    )
        if not idle_only:
            yield priced(ONE, last, [(0, number(self.shop, "auxiliary_power"))])
            power = number(self.shop.get("transport", {}), "power")
            yield from (priced(x, at, [(0, -power), (ticks, power)]) for x, ticks, at in self.trips if ticks)


class Claim:
    """What points.json says about shop.json."""

    def __init__(self, shop: Json, claim: Json) -> None:
        self.shop, self.names, self.tick = shop, claim["objectives"], number(claim, "tick")
        self.limits = {name: number(claim["limits"], name) for name in claim["limits"]}
        measured, known = {*self.names, *self.limits}, {*FIELDS.split(), *UNUSED.split()}
        known |= set() if any("energy" in name for name in measured) else {"switch_off"}
        for field in set(self.fields(shop)) - known:
            raise RefutedError(f'the field "{field}" is not stated here')
        self.horizon = number(shop, "horizon") if "horizon" in shop else None
        self.needs_horizon = "energy_cost" in measured
        if self.needs_horizon and self.horizon is None:
            self.horizon = number(claim, "horizon")
        self.points = [self.values_of(point, n) for n, point in enumerate(claim["points"], 1)]
        for a, b in combinations(self.points, 2):
            demand(
                any(map(Fraction.__lt__, a, b)) and any(map(Fraction.__lt__, b, a)), "a point covers another"
            )

    def fields(self, record: Json) -> Iterator[str]:
        for key, value in record.items():
            yield key
            if key in FIELDS.split():
                for part in value if isinstance(value, list) else [value]:
                    yield from self.fields(part) if isinstance(part, dict) and key != "times" else []

    def values_of(self, point: Json, place: int) -> tuple[Fraction, ...]:
        ends = Fraction(max(row["leave"] for row in point["schedule"])) + self.tick
        model = Shop(self.shop, self.tick, ends if self.horizon is None else self.horizon, point["schedule"])
        values = {name: Fraction(model.value(model.objective(name))) for name in [*self.names, *self.limits]}
        inside = all(0 <= value <= upper for value, upper in zip(model.values, model.upper, strict=True))
        for rule in (rule for row, rule in model.rows if model.value(row) > 0):
            raise RefutedError(f"point {place} breaks the rule: {rule or 'of an objective'}")
        demand(inside, f"point {place} lies outside the horizon")
        for name in self.names:
            value = math.sqrt(values[name]) if name == "workload_balance" else values[name]
            claimed = point["values"][name]
            demand(
                math.isclose(value, claimed, rel_tol=1e-12, abs_tol=1e-9), f"point {place} has another {name}"
            )
        for name in self.limits:
            demand(values[name] <= self.limit(name), f"point {place} breaks the limit on {name}")
        return tuple(values[name] for name in self.names)

    def limit(self, name: str) -> Fraction:
        limit = self.limits[name]
        return limit * abs(limit) if name == "workload_balance" else limit

    def regions(self) -> list[Region]:
        """Whatever in a region a point does not match or beat is below that point in some objective."""
        regions: set[Region] = {(math.inf,) * len(self.names)}
        for point in self.points:
            cut = {region for region in regions if all(p < r for p, r in zip(point, region, strict=True))}
            parts = {
                (*region[:n], value, *region[n + 1 :]) for region in cut for n, value in enumerate(point)
            }
            regions = regions - cut | parts
            regions -= {a for a in parts for b in regions if a != b and a == tuple(map(min, a, b))}
        return sorted(regions)

    def model(self, region: Region) -> Shop:
        bounds = [(name, self.limit(name), False) for name in self.limits]
        bounds += [
            (name, most, True) for name, most in zip(self.names, region, strict=True) if most < math.inf
        ]
        ends: list[Any] = [max(most, 0) for name, most, _ in bounds if name == "makespan"]
        ends += [] if self.horizon is None else [self.horizon]
        ends += [] if self.needs_horizon else [Shop(self.shop, self.tick, None, []).horizon * self.tick]
        model = Shop(self.shop, self.tick, min(ends), [])
        for name, most, strictly in bounds:
            model.limit(model.objective(name, most), most, strictly)
        return model

    def __str__(self) -> str:
        claim = f"these {len(self.points)} points are the whole front of {', '.join(self.names)}"
        scope = [
            f"start at multiples of {self.tick}",
            *(f"have {k} at most {v}" for k, v in self.limits.items()),
        ]
        scope += [] if self.horizon is None else [f"end by {self.horizon}"]
        return f"{claim if self.points else 'there is none'}, among schedules that {' and '.join(scope)}"


def is_infeasible(path: Path, command: list[str]) -> bool:
    if command:
        words = [word.replace("{}", str(path)) for word in command]
        log = subprocess.run(words, capture_output=True, text=True, check=True).stdout
        return bool(re.search(VERDICT, log, re.MULTILINE))
    import highspy

    highs = highspy.Highs()
    for option, setting in HIGHS_OPTIONS.items():
        highs.setOptionValue(option, setting)
    demand(highs.readModel(str(path)) != highspy.HighsStatus.kError, f"HiGHS cannot read {path.name}")
    highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)


def check(folder: Path, command: list[str]) -> str:
    claim = Claim(*(json.loads((folder / name).read_bytes()) for name in ("shop.json", "points.json")))
    regions = {folder / f"region-{n}.mps": region for n, region in enumerate(claim.regions(), 1)}
    for path, region in regions.items():
        is_there = path.is_file() and path.read_text(encoding="utf-8") == claim.model(region).as_mps()
        demand(is_there, f"{path.name} is missing, or is not the model of a region that the points leave")
    for path, region in regions.items():
        below = ", ".join(
            f"{name} < {float(most):.12g}" for name, most in zip(claim.names, region, strict=True)
        )
        demand(is_infeasible(path, command), f"the solver does not find {path.name} infeasible: {below}")
        print(f"{path.name} is infeasible: {below}", flush=True)
    return str(claim)


if __name__ == "__main__":
    try:
        print(f"Confirmed: {check(Path(__file__).parent, sys.argv[1:])}.")
    except (RefutedError, OSError, ValueError, LookupError, ImportError, subprocess.SubprocessError) as error:
        sys.exit(f"NOT confirmed: {error if isinstance(error, RefutedError) else repr(error)}")
