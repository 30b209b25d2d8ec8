"""`memetic` as a whole. `solve` passes every schedule and value through the checker."""

from pathlib import Path

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered

from support.feasibility import has_schedule
from support.real_shops import real_problem
from support.shops import known_fronts, random_objectives, random_shop

FAULTS = Path(__file__).parents[1] / "data/faults"


@pytest.mark.slow
def test_any_shop_and_objectives_give_checked_points():
    solved = 0
    for seed in range(120):
        shop = random_shop(seed, jobs=(2, 6), operations=(1, 4), machines=(2, 4), real=seed % 2)
        result = ps.solve(shop, random_objectives(shop, seed), method="memetic", evaluations=2500, seed=seed)
        assert result.stats["evaluations"] == 2500
        assert result.bounds is None or (result.status == "infeasible" and not has_schedule(shop))
        assert result.points or shop.horizon is not None or not has_schedule(shop)
        solved += bool(result.points)
    assert solved > 100


SMALL = (
    "kacem-4x5 kacem-8x8 speeds-4x2 nanjing-4 flow-6x2x2 needs-delay night-tariff blocking one-place "
    "zero-time far-due-date decimals joules inner-point changeover-chain pause-overnight staffed-changeover"
)


@pytest.mark.parametrize(
    ("shop", "objectives", "points"), known_fronts(*SMALL.split()), ids=lambda v: getattr(v, "name", "")
)
@pytest.mark.slow
def test_it_finds_known_fronts_delays_included(shop, objectives, points):
    evaluations = 3_000_000 if shop.name == "needs-delay" else 2_000_000 if len(points) > 3 else 20_000
    result = ps.solve(shop, objectives, method="memetic", evaluations=evaluations)
    assert result.values == pytest.approx(np.array(points))
    assert (result.status, result.bounds, result.gap) == ("partial", None, None)


def test_an_operation_that_fits_in_no_shift_is_named():
    [(shop, _, _)] = known_fronts("too-long-for-a-shift")
    result = ps.solve(shop, method="memetic")
    assert result.status == "infeasible"
    assert 'job "A", operation 1 fits in no shift' in result.notes[0]


@pytest.mark.parametrize("case", ["workshop", "flow-8x2x3", "week"])
def test_a_seed_and_a_count_of_evaluations_fix_the_result_whatever_the_workers(case):
    options = {"method": "memetic", "evaluations": 6000}
    one, three = (ps.solve(case, seed=4, workers=workers, **options) for workers in (1, 3))
    assert [point.schedule for point in one.points] == [point.schedule for point in three.points]
    assert ps.solve(case, seed=5, **options).points != one.points


def test_a_limit_on_another_objective_is_kept_and_used():
    result = ps.solve("workshop", "cost", limits={"makespan": 72}, method="memetic", evaluations=100_000)
    assert result.values.tolist() == [[2157]]


def test_it_finds_its_way_into_tight_limits():
    limits = {"makespan": 14, "max_workload": 12}
    result = ps.solve("kacem-8x8", limits=limits, method="memetic", evaluations=100_000)
    assert result.values.tolist() == [[14, 12, 77]]


def test_it_meets_a_limit_that_takes_two_changes_of_machine_at_once():
    problem = real_problem(61630)
    options = {"limits": problem.limits, "method": "memetic", "evaluations": 300_000}
    [point] = ps.solve(ps.Shop(**problem.shop), problem.objectives, **options).points
    assert point.values == pytest.approx({"weighted_tardiness": 130866.56, "max_workload": 1202})


def test_work_moves_into_cheap_hours():
    shop = ps.Shop(
        tariff={"period": 24, "prices": [[0, 3], [10, 1], [14, 3]]},
        machines=[{"name": "Oven", "power": 2}],
        jobs=[{"name": name, "operations": [{"options": [{"machine": "Oven", "time": 2}]}]} for name in "AB"],
    )
    result = ps.solve(shop, ["makespan", "energy_cost"], method="memetic", evaluations=20_000)
    assert result.values.tolist() == [[4, 24], [11, 20], [12, 16], [13, 12], [14, 8]]


def test_a_warm_start_is_never_made_worse():
    seeds = ps.solve("nanjing", method="memetic", evaluations=50_000)
    result = ps.solve("nanjing", method="memetic", evaluations=500, seed=9, warm_start=seeds)
    assert covered(seeds.values, by=result.values).all()


@pytest.mark.parametrize(
    "name",
    ["no-room-20", "no-room-60", "no-room-tiny", "no-room-mixed", "one-buffer-refused", "loose-horizon"],
)
def test_a_feasible_shop_gets_a_schedule(name):
    objectives = ["weighted_tardiness", "energy_cost"] if name == "loose-horizon" else None
    evaluations = 30_000 if name == "loose-horizon" else 20
    assert ps.solve(FAULTS / f"{name}.json", objectives, method="memetic", evaluations=evaluations).points


@pytest.mark.slow
def test_the_punctual_end_is_near_its_optimum():
    result = ps.solve(FAULTS / "punctual-end.json", method="memetic", evaluations=4_000_000)
    assert result.values[0, 0] <= 1.05 * 203


def test_late_jobs_go_last_on_a_large_flow_shop():
    rng = np.random.default_rng(1)
    times = rng.integers(5, 21, (1000, 3))
    dues = times.sum(1) + rng.exponential(11000, 1000).astype(int)
    speeds = [{"speed": "0.6", "power": 4}, {"speed": "0.8", "power": 6}, {"speed": 1, "power": 10}]
    routes = [[{"options": [{"machine": f"M{k}", "time": int(row[k])}]} for k in range(3)] for row in times]
    shop = ps.Shop(
        machines=[{"name": f"M{k}", "speeds": speeds} for k in range(3)],
        jobs=[{"name": f"J{j}", "due": int(dues[j]), "operations": routes[j]} for j in range(1000)],
    )
    assert ps.solve(shop, "tardy_jobs", method="memetic", evaluations=2000).values[0, 0] <= 34
    assert ps.solve(shop, "energy", limits={"tardy_jobs": 100}, method="memetic", evaluations=200).points
