"""`simulate` against closed forms, and against the plan itself."""

import json
from math import exp, log, log1p, sqrt
from statistics import NormalDist

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.plans import edited, monday, random_plans
from support.results import result_of
from support.shops import rows_of, small_shop

NORMAL, SIGMA = NormalDist(), sqrt(log1p(0.3**2))
SAMPLES = 4000  # a share then has a standard error of at most 0.008


def chance(factor):
    """That a time is at most so many times its mean."""
    return NORMAL.cdf(log(factor) / SIGMA + SIGMA / 2)


def simulated(shop, **times):
    plan = ps.Schedule.from_rows(shop, rows_of(shop, **times))
    return ps.simulate(plan, variation="30%", samples=SAMPLES)


def test_one_step_is_lognormal_with_its_setup_and_its_cost():
    machine = {"power": 2, "cost_rate": 3}
    shop = small_shop(
        {"A": [("M", 8, {"setup": 2, "defect_rate": 0.1})]},
        machines={"M": machine},
        jobs={"A": {"due": 11}},
        objectives=["cost", "total_workload", "quality_loss"],
    )
    found = simulated(shop, A=[(0, 10)])
    [order] = found.orders
    assert order.on_time == pytest.approx(chance(1.1), abs=0.025)
    assert order.end_p50 == pytest.approx(10 * exp(-(SIGMA**2) / 2), rel=0.02)
    assert order.end_p90 == pytest.approx(10 * exp(SIGMA * NORMAL.inv_cdf(0.9) - SIGMA**2 / 2), rel=0.025)
    assert found.values["makespan"].mean == pytest.approx(10, rel=0.015)
    assert found.values["tardy_jobs"].mean == pytest.approx(1 - order.on_time)
    for name in ("cost", "total_workload", "quality_loss", "energy"):
        spread = found.values[name]
        assert spread.p90 / spread.planned == pytest.approx(order.end_p90 / 10, rel=0.01), name


def test_the_factors_are_independent():
    shop = small_shop({"A": [("M", 10)], "B": [("N", 10)], "C": [("O", 0)]}, jobs={"C": {"due": 12}})
    shop = edited(shop, lambda _, jobs: jobs["C"]["operations"][0].update(after=["A", "B"]))
    found = simulated(shop, A=[(0, 10)], B=[(0, 10)], C=[(10, 10)])
    assert found.orders[2].on_time == pytest.approx(chance(1.2) ** 2, abs=0.025)


@pytest.mark.parametrize("shared", ["machine", "crew"])
def test_the_next_in_line_starts_no_sooner_than_planned_and_no_sooner_than_it_can(shared):
    needs = {"needs": {"Crew": 1}}
    routes = {"A": [("M", 10, needs)], "B": [("M" if shared == "machine" else "N", 5, needs)]}
    shop = small_shop(routes, resources=[{"name": "Crew", "capacity": 1}], jobs={"B": {"due": 16}})
    shop = edited(shop, lambda _, jobs: jobs["B"]["operations"][0].update(variation=0))
    found = simulated(shop, A=[(0, 10)], B=[(10, 15)])
    assert found.orders[1].on_time == pytest.approx(chance(1.1), abs=0.025)
    assert found.orders[1].end_p50 == 15
    assert found.values["makespan"].mean == pytest.approx(5 + 20 * NORMAL.cdf(SIGMA / 2), rel=0.01)


@pytest.mark.parametrize("pausable", [True, False])
def test_work_that_overruns_its_shift_ends_on_the_next_day(pausable):
    shifts = {"shifts": {"period": 24, "open": [[0, 8]]}}
    shop = small_shop({"A": [("M", 7)]}, machines={"M": shifts}, jobs={"A": {"due": 20}})
    shop = edited(shop, lambda _, jobs: jobs["A"]["operations"][0].update(pausable=pausable))
    [order] = simulated(shop, A=[(0, 7)]).orders
    assert order.on_time == pytest.approx(chance(8 / 7), abs=0.025)
    assert order.end_p90 == pytest.approx(16 + 7 * exp(SIGMA * NORMAL.inv_cdf(0.9) - SIGMA**2 / 2), rel=0.01)


def test_a_wait_or_a_deadline_that_breaks_is_counted_and_not_kept():
    shop = small_shop({"A": [("M", 10), ("N", 1)], "B": [("O", 10)]}, jobs={"B": {"deadline": 12}})
    shop = edited(shop, lambda _, jobs: jobs["A"]["operations"][1].update(max_wait=2))
    found = simulated(shop, A=[(0, 10), (10, 11)], B=[(0, 10)])
    assert [each.broken for each in found.orders] == pytest.approx([chance(0.8), 1 - chance(1.2)], abs=0.025)
    assert "A longest wait or a deadline breaks in" in found.notes[-1]


def test_with_no_variation_it_is_the_plan():
    for plan in random_plans():
        found = ps.simulate(plan, variation=0, samples=2)
        for order in found.orders:
            assert [order.end_p50, order.end_p90] == pytest.approx([order.planned_end] * 2), plan.shop.name
            assert order.on_time == (order.due is None or order.planned_end <= order.due)
            assert order.broken == 0
        for name, spread in found.values.items():
            assert spread.mean == pytest.approx(spread.planned), (plan.shop.name, name)


def test_with_variation_every_kind_of_shop_gets_through_and_a_seed_repeats():
    for plan in random_plans():
        found = ps.simulate(plan, variation=0.5, samples=20, seed=1)
        assert all(each.end_p50 <= each.end_p90 for each in found.orders)
    assert found.orders == ps.simulate(plan, variation=0.5, samples=20, seed=1).orders
    assert found.orders != ps.simulate(plan, variation=0.5, samples=20, seed=2).orders


def test_the_command_and_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop, plan = monday(variation=0)
    ps.write(shop, "shop.json")
    for name in ("plan.json", "plan.xlsx"):
        result_of([plan], ["weighted_tardiness"]).save(name)
    assert "3 of 3 orders are on time in 90% of 1,000 samples." in paretoshop("simulate", "plan.json").out
    for name in ("out.json", "out.xlsx", "out.csv"):
        command = f"simulate plan.xlsx --shop shop.json --variation 40% --samples 99 --out {name}"
        assert paretoshop(*command.split()).status == 0
    stored = json.loads((tmp_path / "out.json").read_text())
    assert stored["orders"][1].keys() >= {"job", "on_time", "end_p50", "end_p90"}
    assert 0 < stored["orders"][1]["on_time"] < 1
    assert stored["values"]["weighted_tardiness"]["p90"] > stored["values"]["weighted_tardiness"]["mean"] > 0
    for command, words in {
        "plan.json --variation 15": 'variation: expected a share up to 100%, such as 0.15 or "15%"',
        "plan.json --samples 0": "samples",
        "plan.xlsx": "a dispatch list holds no shop",
    }.items():
        outcome = paretoshop("simulate", *command.split())
        assert (outcome.status, words in outcome.err) == (2, True)
