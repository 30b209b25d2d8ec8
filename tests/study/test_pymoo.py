"""pymoo's own algorithms on our problem and operators."""

import copy
from functools import partial

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import paretoshop as ps
from paretoshop.fronts.dominance import nondominated
from paretoshop.pymoo import ShopProblem, ShopSampling

from support.shops import random_objectives, random_shop


def evolve(problem, seed=1, algorithm=NSGA2, **more):
    return minimize(problem, algorithm(pop_size=12, **problem.operators()), ("n_gen", 4), seed=seed, **more)


@pytest.mark.parametrize("seed", range(12))
def test_its_values_are_those_of_feasible_schedules_on_any_shop(seed):
    shop = random_shop(seed, jobs=(3, 4), operations=(2, 3))
    problem = ShopProblem(shop, random_objectives(shop, seed, counts=(2, 3)))
    outcome = evolve(problem)
    if outcome.X is None:
        assert shop.horizon is not None
        assert (outcome.pop.get("G") > 0).all()
    for schedule, values in zip(
        problem.schedules(outcome.X), [] if outcome.X is None else outcome.F, strict=True
    ):
        [checked] = ps.check(shop, schedule).schedules
        assert [checked.values[name] for name in problem.objectives] == pytest.approx(values)


@pytest.mark.parametrize("case", ["workshop", "flow-6x2x2"])
def test_pymoos_seed_decides_the_run(case):
    problem = ShopProblem(case)
    first = evolve(problem).pop.get("X")
    assert np.array_equal(first, evolve(copy.deepcopy(problem), save_history=True).pop.get("X"))
    assert not np.array_equal(first, evolve(problem, seed=2).pop.get("X"))


def test_one_objective():
    problem = ShopProblem("kacem-4x5", "makespan")
    outcome = evolve(problem, algorithm=GA)
    assert problem.schedules(outcome.X)[0].end.max() == outcome.F[0]


def test_exact_seeds_enter_the_first_population_with_their_values():
    exact, problem = ps.solve("kacem-4x5", method="cpsat", time_limit=120), ShopProblem("kacem-4x5")
    genomes = ShopSampling(exact).do(problem, 20).get("X")
    assert problem.evaluate(genomes)[:4].tolist() == exact.values.tolist()
    assert len(np.unique(genomes, axis=0)) == 20


def test_pymoos_default_operators_get_a_clear_error():
    with pytest.raises(ps.InputError, match=r"operators\(\)"):
        minimize(ShopProblem("kacem-4x5"), NSGA2(pop_size=4), ("n_gen", 1))


DIRECTIONS = np.linspace([0, 1], [1, 0], 12)
ALGORITHMS = {
    "MOEAD": partial(MOEAD, DIRECTIONS, n_neighbors=4),
    "NSGA2": partial(NSGA2, pop_size=12),
    "NSGA3": partial(NSGA3, DIRECTIONS),
    "SPEA2": partial(SPEA2, pop_size=12),
    "SMSEMOA": partial(SMSEMOA, pop_size=12),
    "RVEA": partial(RVEA, DIRECTIONS),
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_algorithm_takes_a_horizon_and_limits(name):
    shop, limits = ps.case("kacem-4x5").replace(horizon=30), {"max_workload": 18}
    problem = ShopProblem(shop, "makespan,total_workload", limits=limits, timing=True)
    assert 0 < (problem.evaluate(problem.encoding.random(50))[1] > 0).mean() < 1
    outcome = minimize(problem, ALGORITHMS[name](**problem.operators()), ("n_gen", 6), seed=1)
    feasible = outcome.CV[:, 0] == 0  # RVEA returns its whole population
    audit = ps.check(shop, problem.schedules(outcome.X[feasible]))
    assert feasible.any()
    for checked, values in zip(audit.schedules, outcome.F[feasible], strict=True):
        assert [checked.values[name] for name in problem.objectives] == values.tolist()
        assert checked.values["max_workload"] <= 18


@pytest.mark.parametrize("name", ALGORITHMS)
def test_as_a_method_it_keeps_the_budget_and_archives_all_that_it_evaluates(name):
    seen, algorithm = [], ALGORITHMS[name]()
    ends = ps.Objective("ends", lambda s: seen.append((s.end.max(), s.end.sum())) or s.end.sum())
    solve = partial(ps.solve, "workshop", ["makespan", ends], method=algorithm, evaluations=55, seed=2)
    result = solve()
    evaluated = np.array(seen)
    assert (result.method, result.stats["evaluations"], len(set(seen)) > 30) == (name, 55, True)
    assert result.values.tolist() == evaluated[nondominated(evaluated)].tolist() == solve().values.tolist()


def test_programs_may_still_remove_the_test_for_duplicates():
    operators = ShopProblem("kacem-4x5").operators()
    assert type(operators.pop("eliminate_duplicates")) is type(operators["eliminate_duplicates"])
    del operators["eliminate_duplicates"]
    assert list(operators) == ["sampling", "crossover", "mutation"]
