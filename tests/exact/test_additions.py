"""Crews, vehicles, waits, loads, routes, own power and the other rules, alone and mixed."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.cpsat.formulation import CpSat, ShopModel
from paretoshop.exact.cpsat.lns import Neighbourhoods
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.features import FEATURES
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import available_objectives

from support.brute_force import all_schedules, brute_force
from support.feasibility import has_schedule
from support.hints import assert_hint_holds
from support.mixed_shops import mixed_objectives, mixed_shop, rule_fronts
from support.runs import new_run
from support.tiny_shops import tiny_mixed_shop, tiny_plant_shop

SHOPS = [
    (make, seed) for make, count in ((tiny_mixed_shop, 32), (tiny_plant_shop, 24)) for seed in range(count)
]


@pytest.mark.parametrize(
    ("shop", "objectives", "points"), rule_fronts(), ids=lambda each: getattr(each, "name", "")
)
def test_each_known_front_is_proved(shop, objectives, points):
    method = "auto" if len(shop.name) % 2 else "cpsat"
    result = ps.solve(shop, objectives, method=method, time_limit=60, workers=1)
    assert result.status == ("complete" if points else "infeasible")
    assert result.values.ravel() == pytest.approx(np.ravel(points))


def test_the_shops_cover_every_feature():
    shops = [make(seed) for make, seed in SHOPS]
    networks = [compile_shop(shop, available_objectives(shop)) for shop in shops]
    solvable = [network for network in networks if next(all_schedules(network), None)]
    assert {name for network in solvable for name in network.features} == set(FEATURES)


@pytest.mark.parametrize(("make", "seed"), SHOPS)
def test_the_front_and_all_bounds_agree_with_brute_force(make, seed):
    shop = make(seed)
    objectives = mixed_objectives(shop, seed)
    run = new_run(shop, objectives)
    front = np.array(brute_force(run.network, objectives), dtype=np.int64).reshape(-1, len(objectives))

    result = ps.solve(shop, objectives, method="cpsat" if seed % 4 else "auto", time_limit=300, workers=1)
    assert result.status == ("complete" if len(front) else "infeasible")
    assert result.values.tolist() == [list(map(run.network.value, objectives, point)) for point in front]
    Relaxation(run).advance(Budget())
    assert covered(front, by=run.findings.bounds).all()


@pytest.mark.parametrize(("make", "seed"), SHOPS)
def test_checker_evaluator_bounds_and_hints_agree_on_every_objective(make, seed):
    shop = make(seed)
    names = available_objectives(shop)
    network = compile_shop(shop, names)
    schedules = [Solution(*np.array(columns)) for columns in all_schedules(network)]
    problem, least = CpSat(network, names).model(Budget()), list(map(LowerBounds(network).of, names))
    for solution in schedules[:: len(schedules) // 3 + 1]:
        units, judgement = (
            measure(network, solution, names),
            Checker(shop).judge(Converter(network).to_schedule(solution), names),
        )
        assert judgement.faults == ()
        assert list(map(network.value, names, units)) == pytest.approx(
            list(judgement.values.values()), abs=1e-6
        )
        assert (units >= least).all()
        assert_hint_holds(problem, solution)


@pytest.mark.parametrize("seed", range(16))
def test_a_fragment_holds_its_own_schedule_and_only_feasible_ones(seed):
    shop = mixed_shop(seed, chance=0.5, strict=0, jobs=(4, 5), operations=(1, 3)).replace(horizon=150)
    run = new_run(shop, mixed_objectives(shop, seed, counts=(2,)))
    if (first := dispatch(run.network)) is None:
        assert not has_schedule(shop)
        return
    run.offer(first)
    neighbourhoods = Neighbourhoods(run)
    neighbourhoods._sizes = dict.fromkeys(neighbourhoods._sizes, 2.0)
    fragment = neighbourhoods._fragment(list(neighbourhoods._sizes)[seed % 3], first, {})
    assert_hint_holds(ShopModel(LowerBounds(run.network), run.measured, fragment, Budget()), first)
    neighbourhoods.step(Budget())
    for solution in (first, *run.archive.front.schedules):
        assert Checker(shop).judge(Converter(run.network).to_schedule(solution)).faults == ()
