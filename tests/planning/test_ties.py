"""Of plans with equal values, `solve` gives no needless wait, then fewer changeovers, then due-date order."""

import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.planning.ties import with_ties_broken

from support.mixed_shops import mixed_objectives
from support.plans import random_plans
from support.results import result_of
from support.shops import DATA, rows_of, small_shop

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
METHODS = pytest.mark.parametrize("options", [{}, {"method": "memetic", "evaluations": 3000}], ids=str)


def starts(point):
    return [(row.job, row.start) for row in sorted(point.schedule, key=lambda row: row.start)]


def broken(shop, objectives, limits=None, **times):
    front = result_of([ps.Schedule.from_rows(shop, rows_of(shop, **times))], objectives)
    return with_ties_broken(front.points, limits or {}, 1)[0]


@METHODS
def test_a_step_that_draws_nothing_does_not_wait(options):
    (point,) = ps.solve(DATA / "faults/needless-delay.csv", workers=1, **options).points
    assert starts(point) == [("A", 0), ("A", 1), ("A", 96)]


@METHODS
def test_ties_go_to_fewer_changeovers_and_then_to_due_dates(options):
    (point,) = ps.solve(DATA / "faults/needless-changeovers.csv", workers=1, **options).points
    assert starts(point) == list(zip("ACEBDF", [0, 60, 120, 220, 280, 340], strict=True))


def test_work_waits_only_for_the_first_cheap_night():
    tariff = {"period": 24, "prices": [[0, 0.3], [18, 0.1]]}
    shop = small_shop({"A": [("M", 2, {"power": 5})]}, time_unit="h", tariff=tariff)
    assert starts(broken(shop, ["energy_cost"], A=[(69, 71)])) == [("A", 18)]


def test_jobs_in_one_order_on_all_machines_go_by_due_date():
    routes = {name: [("M", 1), ("N", 1)] for name in "AB"}
    shop = small_shop(routes, jobs={"A": {"due": 9}, "B": {"due": 8}}, permutation=True)
    point = broken(shop, ["makespan"], A=[(0, 1), (1, 2)], B=[(1, 2), (2, 3)])
    assert (starts(point)[0], starts(point)[-1]) == (("B", 0), ("A", 2))


def test_no_changeover_is_saved_by_making_an_order_late():
    routes = {name: [("M", 10, {"family": family})] for name, family in zip("ABC", "xyx", strict=True)}
    machines = {"M": {"changeovers": {"x": {"y": 5}, "y": {"x": 5}}}}
    shop = small_shop(routes, machines=machines, jobs={"A": {"due": 10}, "B": {"due": 25}})
    point = broken(shop, ["total_workload"], A=[(0, 10)], B=[(15, 25)], C=[(30, 40)])
    assert starts(point) == [("A", 0), ("B", 15), ("C", 30)]


def test_a_wait_that_keeps_a_limit_stays():
    shop = small_shop({"A": [("M", 2, {"power": 5})], "B": [("N", 2, {"power": 5})]})
    point = broken(shop, ["total_workload"], {"peak_power": 5}, A=[(0, 2)], B=[(2, 4)])
    assert starts(point) == [("A", 0), ("B", 2)]


def test_any_schedule_stays_feasible_and_no_worse_and_has_its_true_values():
    changed = 0
    for seed, plan in enumerate(random_plans()[::2]):
        (old,) = result_of([plan], names := mixed_objectives(plan.shop, seed)).points
        (new,) = with_ties_broken([old], {}, 0.03)
        assert Checker(plan.shop).judge(new.schedule, names).values == pytest.approx(new.values)
        assert all(new.values[name] <= old.values[name] for name in names)
        changed += new is not old
    assert changed > 5
