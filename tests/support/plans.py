"""Feasible plans without a solver, and a shop to replan."""

import csv
import os
import random
from functools import cache

import paretoshop as ps
from paretoshop.fronts.run import Method, Parameters
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.planning.retiming import Retiming, SequenceError

from support.mixed_shops import mixed_shop
from support.results import result_of
from support.shops import rows_of, small_shop

# A method that adds nothing to its warm starts.
SEEDS_ONLY = Method("seeds", lambda run, parameters: None, Parameters)


def dispatched(shop):
    network = compile_shop(shop, ["makespan"])
    return (solution := dispatch(network)) and Converter(network).to_schedule(solution)


@cache
def random_plans():
    """Plans of shops that mix every feature, with some steps delayed on purpose, and half of them dated."""
    plans = []
    for seed in range(int(os.environ.get("RANDOM_PLANS", 60))):
        shop, rng = mixed_shop(seed, strict=0.4, jobs=(3, 5), operations=(1, 3)), random.Random(seed)
        shop = shop.replace(
            horizon=None, **{"time_unit": "min", "start": "2027-03-15T06:00"} if seed % 2 else {}
        )
        if not (plan := dispatched(shop)):
            continue
        timing = Retiming(plan)
        order, starts = timing.ordered(timing.wanted.starts), timing.wanted.starts.copy()
        starts[order] += [rng.choice([0, 0, 0, 1, 4]) for _ in order]
        try:
            delayed = timing.schedule(timing.wanted._replace(order=order, starts=starts))
        except SequenceError:
            delayed = plan
        plans.append(delayed if Checker(shop).judge(delayed).feasible else plan)
    return plans


def monday(**fields):
    """A shop and its plan. From 06:00, the saw cuts A (10 + 110 min), B and C, and the mill follows."""
    routes = {
        "A": [("Saw", 110, {"setup": 10, "family": "steel"}), ("Mill", 60)],
        "B": [("Saw", 120, {"family": "steel"}), ("Mill", 60)],
        "C": [("Saw", 60, {"family": "brass"}), ("Mill", 60)],
    }
    machines = {"Saw": {"changeovers": {"steel": {"brass": 30}, "brass": {"steel": 30}}}, "Saw 2": {}}
    jobs = {"A": {"due": 240}, "B": {"due": 360}, "C": {"due": 600}}
    shop = small_shop(
        routes,
        machines=machines,
        jobs=jobs,
        time_unit="min",
        start="2027-03-15T06:00",
        objectives=["weighted_tardiness"],
        **fields,
    )
    times = {"A": [(0, 120), (120, 180)], "B": [(120, 240), (240, 300)], "C": [(270, 330), (330, 390)]}
    rows = [
        ps.Row(job, step, machine, 1, start, end, end)
        for job, spans in times.items()
        for step, (machine, (start, end)) in enumerate(zip(("Saw", "Mill"), spans, strict=True), 1)
    ]
    return shop, ps.Schedule.from_rows(shop, rows)


def edited(shop, edit):
    """A copy whose fields went through `edit(machines by name, jobs by name)`."""
    fields = shop.to_dict()
    machines, jobs = ({each["name"]: each for each in fields[key]} for key in ("machines", "jobs"))
    edit(machines, jobs)
    return ps.Shop(**fields | {"machines": list(machines.values()), "jobs": list(jobs.values())})


def crewed_assembly():
    """A result with a crew, a vehicle, a part, a power cap, and a machine that is off from 4 to 7."""
    routes = {
        "Part": [("M", 4, {"needs": {"Crew": 1}}), ("N", 2)],
        "Whole": [("M", 3, {"needs": {"Crew": 2}})],
    }
    machine = {"power": 5, "idle_power": 1, "switch_off": {"time": 1}}
    shop = small_shop(
        routes,
        machines={"M": machine},
        resources=[{"name": "Crew", "capacity": 2}],
        transport={"vehicles": 1, "times": {"M": {"N": 1}}},
    )
    shop = edited(shop, lambda _, jobs: jobs["Whole"]["operations"][0].update(after=["Part"]))
    plan = ps.Schedule.from_rows(
        shop, rows_of(shop, Part=[(0, 4), (5, 7)], Whole=[(7, 10)]), [ps.Trip("Part", 2, 1, 4)]
    )
    return result_of([plan], ["makespan"], limits={"peak_power": 6})


def listed(plan, folder, edit=None):
    """The plan's dispatch list, after `edit` has had its rows as dicts."""
    path = ps.report(result_of([plan], ["makespan"]), folder / "plan.csv")[1]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    rows = (edit and edit(rows)) or rows
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path
