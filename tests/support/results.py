"""Results for tests of what is done with a front: built by hand, at random, or by tiny solves."""

from functools import cache

import numpy as np

import paretoshop as ps
from paretoshop.instances.checker import Checker

from support.shops import random_shop, rows_of, small_shop

AWKWARD_NAMES = [
    "</script><script>alert(1)</script>",
    "=1+1",
    "$x_",
    "$a_{$",
    "_[red]{{script}}",
    '"a";\x1b,b',
]


def result_of(schedules, objectives, **fields):
    """A result around feasible schedules, with the checker's values."""
    checker, points = Checker(schedules[0].shop), []
    for schedule in schedules:
        judgement = checker.judge(schedule)
        assert judgement.feasible, judgement.faults[0]
        points.append(ps.Point({name: judgement.values[name] for name in objectives}, False, schedule))
    fields = {"status": "partial"} | fields
    return ps.Result(shop=schedules[0].shop, objectives=tuple(objectives), points=tuple(points), **fields)


def result_with_values(objectives, rows, **fields):
    """For rules that look at values alone: every point holds the same schedule."""
    schedule = two_days().points[0].schedule
    points = tuple(ps.Point(dict(zip(objectives, row, strict=True)), False, schedule) for row in rows)
    fields = {"status": "partial"} | fields
    return ps.Result(shop=schedule.shop, objectives=tuple(objectives), points=points, **fields)


@cache
def two_days(start="2027-03-15T06:00"):
    """Three plans for a shop with a night, a changeover, a buffer, transport and a tariff.

    The lathe is open from 06:00 to 22:00. Power costs 0.30 until 14:00, and then 0.10.
    """

    def step(name, family, machine, time, setup=0):
        return {
            "name": name,
            "family": family,
            "options": [{"machine": machine, "time": time, "setup": setup}],
        }

    lathe = {"shifts": {"period": 1440, "open": [[0, 960]]}, "changeovers": {"steel": {"brass": 30}}}
    shop = ps.Shop(
        name="Two days",
        time_unit="min",
        start=start,
        auxiliary_power=1,
        tariff={"period": 1440, "prices": [[0, 0.3], [480, 0.1]]},
        transport={"power": 6, "times": {"Lathe": {"Mill": 10}}},
        buffers=[{"machines": ["Mill"], "capacity": 0}],
        machines=[
            {"name": "Lathe", "power": 60, "idle_power": 2, "setup_power": 6, **lathe},
            {"name": "Mill", "power": 30, "idle_power": 3},
        ],
        jobs=[
            {
                "name": "Shaft",
                "due": 400,
                "operations": [step("Turn", "steel", "Lathe", 120, 20), step("Key", None, "Mill", 60)],
            },
            {"name": "007", "due": 600, "weight": 2, "operations": [step("Bore", "brass", "Lathe", "721/3")]},
        ],
    )

    def plan(turn, blocked, bore, night=0):
        leave = turn + 140 + blocked
        rows = [
            ps.Row("Shaft", 1, "Lathe", 1, turn, turn + 140, leave),
            ps.Row("Shaft", 2, "Mill", 1, leave + 10, leave + 70, leave + 70),
            ps.Row("007", 1, "Lathe", 1, bore, bore + night + 721 / 3, bore + night + 721 / 3),
        ]
        return ps.Schedule.from_rows(shop, rows)

    plans = [plan(0, 0, 170), plan(190, 15, 480), plan(480, 0, 800, night=480)]
    return result_of(plans, ["weighted_tardiness", "energy_cost"], bounds=np.array([[0.0, 50.0]]), gap=0.5)


def in_sequence(names, time=5, **fields):
    """One plan in which a job of each name runs on a machine of that name, one after the other."""
    jobs = [
        {"name": n, "due": 1, "operations": [{"name": n, "options": [{"machine": n, "time": time}]}]}
        for n in names
    ]
    machines = [{"name": name, "power": 1} for name in names]
    shop = ps.Shop(name=names[0], source=names[0], machines=machines, jobs=jobs, **fields)
    length = float(shop.jobs[0].operations[0].options[0].time)
    rows = [
        ps.Row(n, 1, n, 1, at * length, (at + 1) * length, (at + 1) * length) for at, n in enumerate(names)
    ]
    return result_of([ps.Schedule.from_rows(shop, rows)], ["makespan"], notes=tuple(names))


@cache
def mixed_results():
    """Tiny shops that mix every feature, half of them with dates, and two with awkward fractions."""
    dated = {"time_unit": "min", "start": "2027-03-15T06:00"}
    shops = [random_shop(seed, jobs=(3, 4), operations=(2, 2)) for seed in range(16)]
    shops = [shop.replace(**dated) if seed % 2 else shop for seed, shop in enumerate(shops)]
    shops += [ps.case("speeds-4x2"), ps.case("speeds-4x2").replace(**dated)]
    solved = [ps.solve(shop, "makespan", method="cpsat", workers=1, time_limit=600) for shop in shops]
    return [result for result in solved if result.points]


def unrelated_plans(jobs, operations, machines, points):
    """Random feasible plans with nothing in common, which is the worst case for the size of a page."""
    rng = np.random.default_rng(1)
    first = rng.integers(machines, size=(jobs, operations, 1))
    options, times = (first + np.arange(3)) % machines, rng.integers(10, 240, (jobs, operations, 3))

    def operation(job, step):
        choices = zip(options[job, step].tolist(), times[job, step].tolist(), strict=True)
        return {
            "options": [{"machine": f"M{machine}", "time": time, "setup": 10} for machine, time in choices]
        }

    shop = ps.Shop(
        time_unit="min",
        start="2027-03-15T06:00",
        machines=[{"name": f"M{index}", "power": 5 + index, "idle_power": 1} for index in range(machines)],
        jobs=[
            {
                "name": f"WO-{job}",
                "due": 100 * job,
                "operations": [operation(job, step) for step in range(operations)],
            }
            for job in range(jobs)
        ],
    )
    each, columns = np.arange(points), []
    job_free, machine_free = np.zeros((points, jobs)), np.zeros((points, machines))
    for step in range(operations):
        for job in rng.random((jobs, points)).argsort(axis=0):
            choice = rng.integers(3, size=points)
            machine = options[job, step, choice]
            start = np.maximum(job_free[each, job], machine_free[each, machine])
            job_free[each, job] = machine_free[each, machine] = end = start + 10 + times[job, step, choice]
            columns.append([job, np.full(points, step), machine, np.ones(points), start, end, end])
    plans = np.array(columns).transpose(2, 1, 0)
    schedules = [ps.Schedule(shop, *plan[:3].astype(np.int64), *plan[3:]) for plan in plans]
    return result_of(schedules, ["makespan", "energy"])


@cache
def small_plant():
    """40 plans, in which "Ring" is turned ever later, as the price falls. The furnace is solidly booked
    until 10:00, and "Pin" waits for the crew from 06:00 to 07:00.
    """
    crew = {"needs": {"Crew": 1}, "setup": 10, "setup_needs": {"Crew": 1}}
    routes = {
        "Gear": [("Furnace", 120)],
        "Axle": [("Saw", 50, crew), ("Furnace", 120)],
        "Pin": [("Mill", 50, crew)],
        "Ring": [("Lathe", 60, {"family": "brass", "holds": {"Jig": 1}})],
    }
    titles = ("Customer", "Part", "Quantity", "Drawing", "Material", "Colour", "Batch", "Planner")
    info = {title: f"{title} 1" for title in titles}
    lathe = {"power": 700, "family": "steel", "changeovers": {"steel": {"brass": 15}}}
    machines = {"Furnace": {"power": 333}, "Lathe": lathe} | {f"Spare {n}": {} for n in range(20)}
    shop = small_shop(
        routes,
        machines=machines,
        jobs={name: {"due": 100 if name == "Axle" else 300, "info": info} for name in routes},
        name="Small plant",
        time_unit="min",
        start="2027-03-15T06:00",
        resources=[{"name": "Crew", "capacity": 1}, {"name": "Jig", "capacity": 1}],
        tariff={"prices": [[60 * hour, f"2/{hour + 3}"] for hour in range(60)]},
        sums={"bill": {"energy_cost": 1, "peak_power": 14}},
    )
    fixed = {"Gear": [(0, 120)], "Axle": [(0, 60), (120, 240)], "Pin": [(60, 120)]}
    plans = [rows_of(shop, Ring=[(start, start + 60)], **fixed) for start in range(240, 2640, 60)]
    return result_of([ps.Schedule.from_rows(shop, rows) for rows in plans], ["weighted_tardiness", "bill"])
