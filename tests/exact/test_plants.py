"""Loads, routes, sublots and own power in shops that are too large for brute force, and their bounds."""

import pytest

import paretoshop as ps
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.cpsat.lns import Neighbourhoods
from paretoshop.fronts.budget import Budget
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.objectives import available_objectives

from support.hints import assert_hint_holds
from support.plant_shops import plant_shop, with_routes
from support.runs import new_run
from support.shops import random_shop, small_shop

FURNACE = {"F": {"load_capacity": 2, "power": 3}}


def proved(shop, objectives, **options):
    result = ps.solve(shop, objectives, method="cpsat", time_limit=300, workers=1, **options)
    assert result.status in ("complete", "infeasible")
    return result


def least(shop, name):
    network = compile_shop(shop, [name])
    return network.value(name, LowerBounds(network).of(name))


def two_sites(jobs, **fields):
    def route(machine, *times):
        return {
            "name": machine,
            "operations": [{"options": [{"machine": machine, "time": t}]} for t in times],
        }

    return ps.Shop(
        machines=[{"name": "East"}, {"name": "West"}],
        jobs=[
            {"name": f"J{n}", "routes": [route("East", 2), route("West", 1, 3)], **fields}
            for n in range(jobs)
        ],
    )


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_a_dispatched_schedule_is_a_complete_hint(seed):
    shop = plant_shop(seed, share=0.6, chance=0.2, strict=0, jobs=(4, 4)).replace(horizon=24)
    network = compile_shop(shop, names := available_objectives(shop))
    assert_hint_holds(CpSat(network, names).model(Budget()), dispatch(network))


@pytest.mark.parametrize("seed", range(3))
def test_neighbourhoods_improve_schedules_with_routes(seed):
    shop = with_routes(random_shop(seed, jobs=(4, 4), real=False), seed).replace(buffers=None)
    run = new_run(shop, ["flow_time", "energy"])
    slowest = -run.network.duration
    run.offer(dispatch(run.network, slowest))
    neighbourhoods = Neighbourhoods(run)
    neighbourhoods._seconds = 60
    assert sum(neighbourhoods.step(Budget()) for _ in range(6))
    for solution in run.archive.front.schedules:
        assert Checker(shop).judge(Converter(run.network).to_schedule(solution)).faults == ()


def test_full_loads_bound_the_makespan_and_the_energy():
    shop = small_shop({name: [("F", 4)] for name in "ABCD"}, machines=FURNACE)
    assert [least(shop, name) for name in ("makespan", "energy", "total_workload")] == [8, 24, 8]


def test_sublots_shorten_the_bound_on_a_job():
    assert least(small_shop({"A": [("M1", 8), ("M2", 4, {"sublot": 0.25})]}), "makespan") == 9
    assert least(small_shop({"A": [("M1", 4), ("M2", 8, {"sublot": 0.25})]}), "makespan") == 9


def test_own_power_bounds_the_bill_from_both_sides():
    """Of 12 kWh, 2 can be own power at 1, and the rest costs 5. With ample own power, all costs 1."""
    shop = small_shop({"A": [("F", 4)]}, machines={"F": {"power": 3}}, tariff={"prices": [[0, 5]]}, feed_in=1)
    assert least(shop.replace(generation={"steps": [[0, 1], [2, 0]]}), "energy_cost") == 52
    assert least(shop.replace(generation=100), "energy_cost") == 12


def test_the_relaxation_shares_jobs_out_among_their_routes():
    run = new_run(two_sites(30), ["makespan"])
    Relaxation(run).advance(Budget())
    assert run.findings.bounds.item() == 40


def test_a_users_function_counts_along_the_route_taken():
    def first_end(schedule):
        return next(row.end for row in schedule if (row.job, row.operation) == ("J0", 1))

    soon = ps.Objective("first", first_end, lambda _, v: v.end("J0", 1))
    assert proved(two_sites(1), [soon, "makespan"]).values.tolist() == [[1, 4], [2, 2]]
    for literal in (lambda v: v.takes("J0", "West"), lambda v: v.runs_on("J0", 1, "West")):
        west = ps.Constraint(
            "west", lambda s: s.routes["J0"] == "West", lambda m, v, f=literal: m.add(f(v) == 1)
        )
        assert proved(two_sites(1), ["makespan"], constraints=[west]).values.item() == 4


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda _, v: v.end("J0", 2), "operations 1 to 1 on all of its routes, not 2"),
        (lambda _, v: v.takes("J0", "Wast"), 'no route .*"Wast".*"West"'),
    ],
)
def test_a_users_function_is_refused_what_a_route_lacks(model, message):
    with pytest.raises(ps.InputError, match=message):
        proved(two_sites(1), [ps.Objective("own", lambda _: 0, model)])


def test_a_clash_names_the_skills():
    shop = small_shop(
        {"A": [("M1", 2, {"needs": {"weld": 1}})], "B": [("M2", 2, {"needs": {"paint": 1}})]},
        jobs={name: {"deadline": 3} for name in "AB"},
        resources=[{"name": "Ann", "capacity": 1, "skills": ["weld", "paint"]}],
    )
    [note] = proved(shop, ["makespan"]).notes
    assert note.startswith("No schedule exists") and '"weld"' in note and '"paint"' in note


def test_own_power_in_too_many_ticks_is_left_to_auto():
    shop = small_shop({"A": [("F", 4)]}, machines=FURNACE, carbon=1, generation=1, horizon=10**6)
    with pytest.raises(ps.InputError, match="1,000,000 of them, and the limit is 20,000"):
        proved(shop, ["carbon"])
    result = ps.solve(shop, ["carbon"], evaluations=50, workers=1)
    assert result.values.item() == 8 and result.gap is not None
