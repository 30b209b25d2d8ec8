"""Tiny random shops with the numbers that users have: seconds, five-decimal prices, three-decimal powers.

A shop is a JSON object. To cover a new field, write a function that adds it, list that in `FEATURES`, and
teach `oracle.py` its rule.
"""

import random
from fractions import Fraction
from typing import NamedTuple

from support.oracle import Oracle

SECONDS = {"s": 1, "min": 60, "h": 3600}
HOUR, DAY = 3600, 86_400
OF_MODES = ["total_workload", "max_workload", "workload_balance", "cost", "quality_loss"]
OF_TIMES = ["makespan", "flow_time", "weighted_tardiness"]
# The horizon in days and the number of operations, which together decide the oracle's work under a tariff.
TARIFF_SIZES = [(365, 1), (30, 1), (2, 1), (1, 2), (2, 2), (1, 2)]


class Problem(NamedTuple):
    shop: dict
    objectives: list
    limits: dict


class Draw(random.Random):
    """Random numbers as people write them. Times are drawn in seconds, and given in the shop's unit."""

    def __init__(self, seed):
        super().__init__(seed)
        self.unit, self.step = self.choice(
            [("s", 1), ("s", 1), ("min", 60), ("min", 6), ("min", 1), ("h", 36)]
        )
        self.days = self.choice([1, 2, 7, 90])

    def time(self, least, most, step=None):
        step = step or self.step
        return self.in_unit(self.randint(-(-least // step), most // step) * step)

    def in_unit(self, seconds):
        return str(Fraction(seconds, SECONDS[self.unit]))

    def decimal(self, least, most, places):
        return round(self.uniform(least, most), places)

    def power(self):
        return self.decimal(0.05, self.choice([5, 60, 900]), 3)

    def some(self, items, chance=0.6):
        return [item for item in items if self.random() < chance] or [self.choice(items)]


def operations_of(shop):
    return [operation for job in shop["jobs"] for operation in job["operations"]]


def options_of(shop):
    return [option for operation in operations_of(shop) for option in operation["options"]]


def add_idle_power(shop, draw):
    shop["idle_window"] = draw.choice(["first_to_last", "first_to_last", "until_last", "makespan"])
    for machine in draw.some(shop["machines"], 0.8):
        machine["idle_power"] = draw.decimal(0.01, 9, 3)


def add_auxiliary_power(shop, draw):
    shop["auxiliary_power"] = draw.power()


def add_setups(shop, draw):
    for option in draw.some(options_of(shop)):
        option["setup"] = draw.time(60, HOUR)
    draw.choice(shop["machines"])["setup_power"] = draw.power()


def add_speeds(shop, draw):
    speeds = [1, draw.choice([0.25, 0.8, 1.2, 1.5, 2])]
    draw.choice(shop["machines"])["speeds"] = [{"speed": speed, "power": draw.power()} for speed in speeds]


def add_releases(shop, draw):
    for job in draw.some(shop["jobs"]):
        job["release"] = draw.time(0, draw.choice([HOUR, 10 * HOUR]))


def add_transport(shop, draw):
    names = [machine["name"] for machine in shop["machines"]]
    times = {a: {b: draw.time(0, HOUR // 2) for b in names if a != b} for a in names}
    shop["transport"] = {"power": draw.power(), "times": times}


def add_buffers(shop, draw):
    names = draw.some([machine["name"] for machine in shop["machines"]], 0.8)
    groups = draw.choice([[names], [[name] for name in names]])
    shop["buffers"] = [{"machines": group, "capacity": draw.choice([0, 0, 1])} for group in groups]


def add_changeovers(shop, draw):
    for operation in operations_of(shop):
        operation["family"] = draw.choice("XY")
    for machine in draw.some(shop["machines"], 0.8):
        machine["changeovers"] = {a: {b: draw.time(60, 2 * HOUR)} for a, b in ["XY", "YX"]}


def add_shifts(shop, draw):
    for machine in draw.some(shop["machines"]):
        window = draw.choice([(6, 14), (6, 22), (22, 6), (7.5, 16.25), (0, 8)])
        machine["shifts"] = {
            "period": draw.in_unit(DAY),
            "open": [[draw.in_unit(int(t * HOUR)) for t in window]],
        }
    forbid_pauses(shop, draw)


def add_downtime(shop, draw):
    begins = draw.choice([draw.randint(0, 8), draw.randint(0, 8), 24 * draw.randint(20, 300)]) * HOUR
    span = [draw.in_unit(begins), draw.in_unit(begins + draw.randint(1, 40) * 900)]
    draw.choice(shop["machines"])["downtime"] = [span]
    forbid_pauses(shop, draw)


def forbid_pauses(shop, draw):
    for operation in operations_of(shop):
        operation["pausable"] = draw.random() < 0.7


def add_horizon(shop, draw):
    shop["horizon"] = draw.in_unit(draw.choice([draw.days * DAY] * 3 + [draw.randint(4, 16) * HOUR]))


def add_tariff(shop, draw):
    changes = [0, *sorted(draw.sample(range(900, DAY, 900), draw.randint(1, 2)))]
    lowest, highest = draw.choice([(0.03, 0.6), (-0.15, 0.45), (-20, 180)])
    shop["tariff"] = {"prices": [[draw.in_unit(t), draw.decimal(lowest, highest, 5)] for t in changes]}
    if draw.random() < 0.7:
        shop["tariff"]["period"] = draw.in_unit(DAY)


def add_spreadsheet_times(shop, draw):
    """Thirds and sevenths to seven decimals, which no exact grid holds."""
    for option in draw.some(options_of(shop)):
        option["time"] = round(float(Fraction(option["time"]) / draw.choice([3, 7])), 7)


FEATURES = {
    add_idle_power: 0.5,
    add_auxiliary_power: 0.2,
    add_setups: 0.25,
    add_speeds: 0.2,
    add_releases: 0.3,
    add_transport: 0.3,
    add_buffers: 0.3,
    add_changeovers: 0.25,
    add_shifts: 0.25,
    add_downtime: 0.3,
    add_horizon: 0.35,
    add_spreadsheet_times: 0.02,
}


def plain_shop(draw, size):
    names = [f"M{number}" for number in range(1, draw.choice([1, 2, 2, 2, 3]) + 1)]
    longest = draw.choice([HOUR // 4, 3 * HOUR, 7 * HOUR])
    jobs = []
    for _ in range(size):
        if not jobs or draw.random() < 0.5:
            terms = {"weight": draw.decimal(0.1, 9, 2), "material_cost": draw.decimal(1, 900, 2)}
            jobs.append(
                {"name": f"J{len(jobs) + 1}", "due": draw.time(0, 3 * longest), **terms, "operations": []}
            )
        options = [
            {"machine": name, "time": draw.time(60, longest), "defect_rate": draw.decimal(0.001, 0.08, 3)}
            for name in draw.sample(names, min(draw.choice([1, 1, 2]), len(names)))
        ]
        jobs[-1]["operations"].append({"options": options})
    machines = [{"name": name, "power": draw.power(), "cost_rate": draw.decimal(9, 180, 2)} for name in names]
    return {"time_unit": draw.unit, "machines": machines, "jobs": jobs}


def real_problem(seed):
    """A shop, objectives with a short front, and now and then a limit at the edge of what is reachable."""
    draw = Draw(seed)
    features = [feature for feature, chance in FEATURES.items() if draw.random() < chance]
    main = draw.choice(["energy_cost", "energy_cost", "energy", "idle_energy", *OF_TIMES])
    size = draw.choice([2, 3, 3, 4])
    if main == "energy_cost":
        features += [add_tariff, *[add_horizon] * (draw.random() < 0.5)]
        draw.days, size = draw.choice(TARIFF_SIZES + [(1, 3)] * (add_shifts not in features))
    elif main not in OF_TIMES:
        features += [add_idle_power] * (main == "idle_energy")
        size = 2 if add_shifts in features else min(size, 3 if add_downtime in features else 4)
    shop = plain_shop(draw, size) | {"name": f"real-{seed}"}
    for feature in dict.fromkeys(features):
        feature(shop, draw)
    # Where delay pays, an objective of time beside the main one gives a point for every tick.
    slides = main == "energy_cost" or add_idle_power in features
    others = [*OF_MODES, "tardy_jobs"]
    if main in OF_TIMES or not slides:
        others += [name for name in [*OF_TIMES, *["energy"] * (not slides)] if name != main]
    objectives = [main, *draw.sample(others, draw.choice([0, 0, 1, 1, 2]))]
    return Problem(shop, objectives, random_limits(shop, draw, main) if draw.random() < 0.2 else {})


def random_limits(shop, draw, main):
    name = draw.choice(["makespan", "makespan", "total_workload", "tardy_jobs", main])
    # Without a horizon, negative prices can leave the bill with no least value.
    best = Oracle(shop, [name]).front() if name != "energy_cost" or "horizon" in shop else []
    share = draw.choice([1, 1, Fraction(999, 1000), Fraction(3, 2)])
    return {name: str(best[0].values[name] * share)} if best else {}
