"""A limit that can be kept gets a schedule, although the search has rounded the shop's rates."""

from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop

from support.claims import examine
from support.oracle import Oracle
from support.real_shops import real_problem

FURNACE = ps.Shop(
    time_unit="s",
    machines=[
        {"name": "Furnace", "power": 674.994, "idle_power": 8.985},
        {"name": "Saw", "power": 4.535, "idle_power": 2.104},
    ],
    jobs=[
        {
            "name": f"J{number}",
            "operations": [
                {"options": [{"machine": "Furnace", "time": 3804 + 7 * number}]},
                {"options": [{"machine": "Saw", "time": 1345 + number}]},
            ],
        }
        for number in range(3)
    ],
    horizon=86400,
    tariff={"prices": [[0, 178.49591], [36000, 17.99422]], "period": 86400},
)


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp"])
@pytest.mark.parametrize(("limit", "makespan"), [(100_000, 46740), (300_000, 40094)])
def test_the_shortest_plan_within_a_bill(method, limit, makespan):
    """Each second of delay lowers the bill, so the best plan lies right at the limit."""
    assert not compile_shop(FURNACE, ["energy_cost"]).exact
    result = ps.solve(FURNACE, "makespan", limits={"energy_cost": limit}, method=method, time_limit=60)
    assert result.values.tolist() == [[pytest.approx(makespan, abs=2)]]
    assert ps.check(FURNACE, result).schedules[0].values["energy_cost"] <= limit


def test_a_run_of_so_many_evaluations_keeps_the_true_limit():
    options = {"limits": {"energy_cost": 300_000}, "method": "memetic", "evaluations": 100_000}
    first, second = (ps.solve(FURNACE, "makespan", **options) for _ in range(2))
    assert first.values.tolist() == second.values.tolist() == [[pytest.approx(40094, rel=0.01)]]
    assert ps.check(FURNACE, first).schedules[0].values["energy_cost"] <= 300_000


def test_a_limit_below_the_least_bill_gives_nothing():
    result = ps.solve(FURNACE, "makespan", limits={"energy_cost": 30_000}, method="cpsat", time_limit=60)
    assert (result.status, result.points) == ("unknown", ())


@pytest.mark.parametrize("method", ["auto", "cpsat", "milp"])
def test_the_least_bill_is_a_limit_where_earnings_and_costs_nearly_cancel(method):
    record = examine(47893, 30, method)
    assert (record["status"], record["failures"], record["matched"]) == ("partial", {}, True)


def rounded_bills(seeds):
    for seed in seeds:
        shop, objectives, _ = real_problem(seed)
        has_bill = objectives[0] == "energy_cost" and "horizon" in shop
        if has_bill and not compile_shop(ps.Shop(**shop), ["energy_cost"]).exact:
            for cheapest in Oracle(shop, ["energy_cost"]).front():
                yield seed, ps.Shop(**shop), cheapest.values["energy_cost"]


def test_random_shops_get_a_plan_within_any_bill_that_one_has():
    found = list(rounded_bills(range(150)))
    assert len(found) >= 4
    for seed, shop, least in found:
        for room in (0, Fraction(1, 100)):
            limits = {"energy_cost": str(least + abs(least) * room)}
            assert ps.solve(shop, "makespan", limits=limits, method="cpsat", time_limit=60).points, (
                seed,
                room,
            )
