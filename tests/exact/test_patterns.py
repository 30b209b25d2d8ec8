"""The time-indexed model, against brute force and against CP-SAT's own model of the shop."""

import random

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.patterns import search
from paretoshop.exact.patterns.model import time_indexed
from paretoshop.exact.patterns.search import PatternSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Reporter
from paretoshop.instances.objectives import available_objectives

from support.brute_force import brute_force
from support.runs import new_run
from support.shops import small_shop


def parallel_shop(seed, jobs, machines, horizon):
    """Machines and jobs come in few sorts, so that pools and kinds form."""
    rng = random.Random(seed)
    sorts = [
        {
            "power": rng.choice([1, 2.5, 7]),
            "setup_power": rng.randint(0, 3),
            "cost_rate": rng.randint(0, 2),
            "shifts": rng.choice([None, None, {"period": 5, "open": [[0, 4]]}]),
            "speeds": rng.choice(
                [None, None, None, [{"speed": 1, "power": 1}, {"speed": 0.5, "power": 0.3}]]
            ),
        }
        for _ in range(2)
    ]
    fleet = [{"name": f"M{number}", **rng.choice(sorts)} for number in range(machines)]

    def job():
        work = {"time": rng.randint(1, 3), "setup": rng.choice([0, 0, 1])}
        options = [{"machine": each["name"], **work} for each in fleet[rng.choice([0, 0, 0, 1]) :]]
        step = {
            "options": options,
            "pausable": rng.random() < 0.7,
            "latest_start": rng.choice([None] * 5 + [4]),
        }
        dates = {"release": rng.choice([0, 0, 2]), "due": rng.randint(1, 6), "material_cost": 1}
        return {"operations": [step], "deadline": rng.choice([None] * 5 + [horizon - 2]), **dates}

    kinds = [job() for _ in range(3)]
    return ps.Shop(
        machines=fleet,
        jobs=[{"name": f"J{number}", **rng.choice(kinds)} for number in range(jobs)],
        tariff={"prices": [[time, rng.choice([-0.1, 0.12345, 0.3, 0.5])] for time in range(horizon)]},
        horizon=horizon,
        now=rng.choice([0, 0, 1]),
        sums={"all": {"energy_cost": 3, "tardy_jobs": 1, "cost": 0.5, "flow_time": 0.1}},
    )


def objectives_for(seed):
    own = ["energy_cost", "all", "energy_cost", "weighted_tardiness", "energy"][seed % 5]
    return [["makespan", own], [own, "makespan"], [own]][seed % 3]


def searched(shop, objectives, **fields):
    run = new_run(shop, objectives, **fields)
    patterns = PatternSearch(run, time_indexed(run))
    patterns.advance(Budget(), start_within=np.inf)
    return run, Reporter(run, {}).result("auto", 1000)  # which checks every schedule


@pytest.mark.parametrize("seed", range(30))
def test_it_proves_the_front_that_brute_force_finds(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(search.Dive, "finish", lambda *_: None)  # the integer flow does it all
    run, result = searched(parallel_shop(seed, jobs=3, machines=2, horizon=7), objectives_for(seed))
    front = [list(point) for point in brute_force(run.network, run.objectives)]
    assert run.archive.front.values.tolist() == front
    assert result.status == ("complete" if front else "infeasible")


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_brute_force_where_options_repeat_a_machine(seed):
    fields = parallel_shop(seed, jobs=2, machines=2, horizon=7).to_dict()
    for options in (job["operations"][0]["options"] for job in fields["jobs"]):
        options += [option | {"time": 1, "setup": 2} for option in options]
    run, _ = searched(ps.Shop(**fields), objectives_for(seed))
    assert run.archive.front.values.tolist() == [
        list(each) for each in brute_force(run.network, run.objectives)
    ]


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_interval_model_on_pools_and_within_limits(seed):
    shop, objectives = parallel_shop(seed, jobs=4, machines=4, horizon=8), objectives_for(seed)
    limits = {"makespan": 7} if seed % 2 else {}
    _, result = searched(shop, objectives, limits=limits)
    other = ps.solve(shop, objectives, limits=limits, method="cpsat", time_limit=20, workers=1)
    assert (result.status, result.values.tolist()) == (other.status, other.values.tolist())


def test_auto_proves_a_front_that_is_beyond_the_interval_model():
    rng, names = random.Random(1), [f"M{number}" for number in range(8)]
    lengths = [rng.randint(1, 4) for _ in range(40)]
    shop = ps.Shop(
        machines=[{"name": name, "power": rng.randint(1, 3)} for name in names],
        jobs=[
            {"name": f"J{job}", "operations": [{"options": [{"machine": m, "time": time} for m in names]}]}
            for job, time in enumerate(lengths)
        ],
        tariff={"prices": [[time, rng.randint(1, 4)] for time in range(40)]},
        horizon=40,
    )
    result = ps.solve(shop, ["makespan", "energy_cost"], time_limit=60)
    assert result.status == "complete"
    assert result.values[0, 0] == -(-sum(lengths) // 8)


@pytest.mark.parametrize(
    ("routes", "machine", "objectives"),
    [
        ({"A": [("M", 1), ("M", 1)]}, {}, ["energy"]),
        ({"A": [("M", 0)]}, {}, ["energy"]),
        ({"A": [("M", 1)]}, {"idle_power": 1}, ["energy"]),
        ({"A": [("M", 1)]}, {}, ["energy", "flow_time"]),
        ({"A": [("M", 1)]}, {}, ["makespan"]),
        ({"A": [("M", 1)]}, {}, ["makespan", "max_workload"]),
        ({"A": [("M", 1, {"family": "X"})]}, {"changeovers": {"X": {"X": 1}}}, ["energy"]),
    ],
)
def test_it_does_not_apply_to_what_it_cannot_express(routes, machine, objectives):
    shop = small_shop(routes, machines={"M": {"power": 1} | machine})
    assert set(objectives) <= set(available_objectives(shop))
    assert time_indexed(new_run(shop, objectives)) is None
