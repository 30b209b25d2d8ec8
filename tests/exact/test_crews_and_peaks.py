"""Bounds from crews, power and idle machines: their values on plain shops, and their truth on random ones."""

import random

import pytest

import paretoshop as ps
from paretoshop.exact.bounds import ascent
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.bounds.weighted_sums import WeightedSums
from paretoshop.exact.cpsat.assignment import IntegerAssignment
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.compiler import compile_shop

from support.runs import new_run
from support.shops import small_shop


def instant(shop, name):
    network = compile_shop(shop, [name])
    return network.value(name, LowerBounds(network).of(name))


def priced(shop, name, monkeypatch):
    monkeypatch.setattr(ascent, "_LAST_STEPS", 200)
    sums = WeightedSums(run := new_run(shop, [name]))
    while not sums.complete:
        sums.advance(Budget())
    return run.network.value(name, run.findings.bounds.item())


def site(needs, capacity, time=4, **fields):
    routes = {f"J{at}": [(f"M{at}", time, {"needs": {"Crew": need}})] for at, need in enumerate(needs)}
    return small_shop(routes, resources=[{"name": "Crew", "capacity": capacity}], **fields)


def test_a_crew_bounds_the_makespan():
    assert instant(site([1] * 6, 2), "makespan") == 12
    assert instant(site([3, 3, 3, 1], 5), "makespan") == 12  # no two of the first three fit together
    assert instant(site([1] * 6, {"period": 10, "steps": [[0, 2], [4, 0]]}), "makespan") == 24
    fields = site([1] * 4, 2).to_dict()
    assembly = {"options": [{"machine": "M0", "time": 5}], "after": [job["name"] for job in fields["jobs"]]}
    fields["jobs"].append({"name": "Assembly", "operations": [assembly]})
    assert instant(ps.Shop(**fields), "makespan") == 13


def test_a_crew_has_a_price(monkeypatch):
    shop = site([1] * 4, 1)  # one after another, they end at 4, 8, 12 and 16
    assert instant(shop, "flow_time") == 16
    assert 36 <= priced(shop, "flow_time", monkeypatch) <= 40


def test_the_peak_is_at_least_one_operation_and_the_mean(monkeypatch):
    routes = {f"J{at}": [(f"M{at}", 4, {"power": 10})] for at in range(6)}
    shop = small_shop(routes, horizon=8, auxiliary_power=1)
    assert instant(shop, "peak_power") == 11
    assert 29 <= priced(shop, "peak_power", monkeypatch) <= 31


def test_a_machine_that_is_on_from_the_start_idles_until_a_job_arrives():
    routes = {"A": [("M1", 3), ("M2", 1)], "B": [("M1", 5), ("M2", 9)]}
    shop = small_shop(routes, machines={"M2": {"idle_power": 2}}, idle_window="until_last")
    assert instant(shop, "idle_energy") == 6


@pytest.mark.parametrize("seed", range(12))
def test_no_project_ends_before_its_bound(seed):
    draw, capacity = random.Random(seed), {"period": 9, "steps": [[0, 7], [6, 5]]} if seed % 2 else 7
    jobs = [
        {
            "name": f"J{at}",
            "release": draw.choice([0, 0, 3]),
            "operations": [
                {
                    "after": [f"J{other}" for other in range(at) if draw.random() < 0.2],
                    "options": [
                        {"machine": "Site", "time": draw.randint(0, 3), "setup": draw.randint(0, 1)}
                        | {kind: {"Crew": draw.randint(0, 6)} for kind in ("needs", "setup_needs")}
                    ],
                }
            ],
        }
        for at in range(8)
    ]
    resources = [{"name": "Crew", "capacity": capacity}]
    shop = ps.Shop(machines=[{"name": "Site", "unlimited": True}], jobs=jobs, resources=resources, horizon=60)
    solver = CpSat(compile_shop(shop, ["makespan"]), ["makespan"])
    solver._bounds.crews = []  # or the model would take the bound on trust
    assert instant(shop, "makespan") <= solver.solve(Subproblem("makespan"), Budget()).bound <= 60


def test_the_assignment_bound_takes_a_shop_whose_only_machine_is_unlimited():
    jobs = [
        {"name": f"J{n}", "operations": [{"options": [{"machine": "Site", "time": 3, "needs": {"Crew": 1}}]}]}
        for n in range(4)
    ]
    site, crew = {"name": "Site", "unlimited": True}, {"name": "Crew", "capacity": 2}
    run = new_run(ps.Shop(machines=[site], resources=[crew], jobs=jobs), ["makespan"])
    Relaxation(run).advance(Budget(10))
    IntegerAssignment(run).advance(Budget(10), start_within=10)
    assert run.findings.bounds.tolist() == [[6]]
