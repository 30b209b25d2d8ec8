"""Ties, tidying, warm starts, `explain` and `simulate` on random shops with all of a plant's rules."""

import os
from itertools import pairwise

import pytest

import paretoshop as ps
from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.result import Point
from paretoshop.instances.checker import Checker
from paretoshop.planning.building import Building
from paretoshop.planning.carrying import warm_starts
from paretoshop.planning.retiming import Retiming
from paretoshop.planning.tidying import tidied
from paretoshop.planning.ties import with_ties_broken

from support.plant_plans import loads_of, plant_plan

SEEDS = range(*map(int, os.environ.get("PLANT_SEEDS", "0 20").split()))


def assert_same_choices(new, old):
    assert (new.routes, new.options, loads_of(new)) == (old.routes, old.options, loads_of(old))
    assert new.shop is old.shop and Checker(old.shop).judge(new).feasible


@pytest.mark.parametrize("seed", SEEDS)
def test_both_builders_give_a_plan_back_as_it_is(seed):
    plan = plant_plan(seed)
    for timing in (Retiming(plan), Building(plan)):
        again = timing.schedule(timing.wanted._replace(order=timing.ordered(timing.wanted.starts)))
        assert_same_choices(again, plan)
        assert timing.by_operation(again, again.end) == pytest.approx(timing.by_operation(plan, plan.end))


@pytest.mark.parametrize("seed", SEEDS)
def test_ties_and_tidying_keep_routes_options_and_loads(seed):
    plan = plant_plan(seed)
    values = Checker(plan.shop).judge(plan, ["makespan", "energy"]).values
    [point] = with_ties_broken([Point(values, False, plan)], {}, 0.01)
    assert_same_choices(point.schedule, plan)
    assert_same_choices(tidied(plan, values)[0], plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_warm_start_keeps_its_choices_in_a_shop_that_opens_later(seed):
    plan = plant_plan(seed)
    shop = plan.shop.replace(now=plan.shop.now + 3)
    starts = warm_starts(shop, plan, [], Stopwatch())
    assert all(each.routes == plan.routes and Checker(shop).judge(each).feasible for each in starts)
    has_limits = shop.operation_fields & {"pinned", "latest_start"} or any(job.deadline for job in shop.jobs)
    assert has_limits or any((e.options, loads_of(e)) == (plan.options, loads_of(plan)) for e in starts)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_parts_of_an_order_fill_its_time(seed):
    plan = plant_plan(seed)
    for job in plan.shop.jobs:
        found = ps.explain(plan, job.name)
        assert found.end == max(row.end for row in plan if row.job == job.name) >= found.alone - 1e-6
        assert all(first.ends == second.begins for first, second in pairwise(found.parts))
        assert not found.parts or found.parts[-1].ends == pytest.approx(found.end)
        assert not [part.text for part in found.parts if part.text.endswith(("rule resource", "changeover"))]


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_variation_every_sample_is_the_plan(seed):
    plan = plant_plan(seed)
    names = ["cost", "quality_loss", "total_workload", "flow_time"]
    point = Point(Checker(plan.shop).judge(plan, names).values, False, plan)
    found = ps.simulate(point, variation=0, samples=2)
    assert [each.end_p90 for each in found.orders] == pytest.approx([e.planned_end for e in found.orders])
    for name, spread in found.values.items():
        assert spread.mean == pytest.approx(spread.planned, rel=1e-3, abs=1e-2), name
    assert all(each.end_p90 >= each.end_p50 for each in ps.simulate(point, variation=0.3, samples=5).orders)
