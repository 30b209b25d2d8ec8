"""pymoo's own algorithms on our problem and operators."""

import copy

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import paretoshop as ps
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
