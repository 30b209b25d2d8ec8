"""The model of pools against every schedule of tiny shops, and against the model with flags."""

import random
from itertools import islice

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.cpsat import formulation, pools
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Solution

from support.brute_force import all_schedules, brute_force
from support.hints import assert_hint_holds
from support.runs import new_run

PAIRS = [("weighted_tardiness", "idle_energy"), ("makespan", "energy"), ("flow_time", "idle_energy")]


def pooled_shop(seed, jobs, longest, horizon=None):
    """Two stages. Jobs may skip one, come back to one, or take a machine of another kind."""
    rng = random.Random(seed)
    stages = ["A1", "A2", "A3"], ["B1", "B2"][: rng.choice([1, 2])]
    machines = [{"name": "Other", "power": 1, "idle_power": 2}]
    for stage in stages:
        rates = {"power": rng.randint(1, 4), "idle_power": rng.randint(0, 3)}
        machines += [{"name": name} | rates for name in stage]

    def operation(stage):
        time = rng.randint(1, longest)
        options = [{"machine": name, "time": time} for name in stages[stage]]
        return {"options": options + [{"machine": "Other", "time": longest}] * (rng.random() < 0.2)}

    orders = [
        {
            "name": f"J{job}",
            "release": rng.choice([0, 0, 1, longest]),
            "due": rng.randint(1, 2 * longest),
            "weight": rng.randint(1, 3),
            "operations": list(map(operation, rng.choice([(0, 1), (0, 1), (0, 1), (1, 0), (0, 0), (0,)]))),
        }
        for job in range(jobs)
    ]
    trips = {a: dict.fromkeys(stages[1], 1) for a in stages[0]}
    return ps.Shop.from_dict(
        {
            "machines": machines,
            "jobs": orders,
            "horizon": horizon,
            "now": rng.choice([0, 0, 1]),
            "idle_window": rng.choice(["first_to_last", "first_to_last", "until_last", "makespan"]),
            "transport": {"power": 1, "times": trips} if rng.random() < 0.2 else None,
            "buffers": [
                {"machines": stage, "capacity": rng.choice([0, 1, 1, 2])}
                for stage in stages
                if rng.random() < 0.7
            ],
        }
    )


def proved_front(shop, objectives):
    run = new_run(shop, objectives)
    search = BoxSearch(run, CpSat(run.network, objectives), merge=True)
    search.advance(Budget())
    assert search.complete
    checker, converter = Checker(shop), Converter(run.network)
    assert all(checker.judge(converter.to_schedule(each)).feasible for each in run.archive.front.schedules)
    return sorted(map(tuple, run.archive.front.values.tolist()))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_pools_admit_every_schedule_and_give_the_front_of_brute_force(seed, monkeypatch):
    if seed % 4 == 0:
        monkeypatch.setattr(pools, "_MOST_CLAUSES", 0)
    objectives = PAIRS[seed % len(PAIRS)]
    for horizon in range(3, 9):
        shop = pooled_shop(seed, jobs=3, longest=2, horizon=horizon)
        network = new_run(shop, objectives).network
        if schedules := list(islice(all_schedules(network), 20_000)):
            break
    problem = CpSat(network, objectives).model(Budget())
    assert problem.variables.fragment.pools
    for columns in schedules[:: len(schedules) // 4 + 1]:
        assert_hint_holds(problem, Solution(*np.array(columns)))
    assert proved_front(shop, objectives) == brute_force(network, objectives)


@pytest.mark.parametrize("seed", range(12))
def test_pools_and_flags_give_the_same_front(seed, monkeypatch):
    shop, objectives = pooled_shop(seed, jobs=6, longest=9), PAIRS[seed % len(PAIRS)]
    with_pools = proved_front(shop, objectives)
    monkeypatch.setattr(formulation, "find_pools", lambda *_: [])
    monkeypatch.setattr("paretoshop.exact.cpsat.redundant._MOST_PAIRS", 0)
    monkeypatch.setattr("paretoshop.exact.cpsat.constraints._MOST_ORDERED", 0)
    assert proved_front(shop, objectives) == with_pools


@pytest.mark.parametrize("window", ["until_last", "first_to_last"])
@pytest.mark.parametrize("seed", range(4))
def test_single_boxes_with_first_and_last_work_give_the_front_of_the_plain_model(seed, window, monkeypatch):
    shop = pooled_shop(seed, jobs=4, longest=9).replace(idle_window=window)
    monkeypatch.setattr(formulation, "find_pools", lambda *_: [])
    run = new_run(shop, ("makespan", "energy"))
    search = BoxSearch(run, CpSat(run.network, run.objectives))
    search.advance(Budget())
    monkeypatch.setattr("paretoshop.exact.cpsat.redundant._MOST_CANDIDATES", 0)
    assert search.complete
    assert sorted(map(tuple, run.archive.front.values.tolist())) == proved_front(shop, run.objectives)


def test_the_last_job_may_block_a_machine_at_no_cost():
    """Both jobs end their first step at time 1, and one of them then waits for the oven."""
    either = [{"machine": name, "time": 1} for name in ("A1", "A2", "A3")]
    route = [{"options": either, "latest_start": 0}, {"options": [{"machine": "Oven", "time": 5}]}]
    shop = ps.Shop.from_dict(
        {
            "machines": [{"name": name, "idle_power": 1} for name in ("A1", "A2", "A3", "Oven")],
            "buffers": [{"machines": ["Oven"], "capacity": 0}],
            "jobs": [{"name": name, "operations": route} for name in "XY"],
        }
    )
    assert proved_front(shop, ("makespan", "idle_energy")) == [(11, 0)]
