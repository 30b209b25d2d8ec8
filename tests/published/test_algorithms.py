"""What every published algorithm promises, and what sets each apart."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.heuristics.published import ga
from paretoshop.heuristics.published.search import KernelSearch

from support.cli import paretoshop
from support.feasibility import has_schedule
from support.flow_shops import random_flow_shop
from support.shops import known_fronts, random_objectives, random_shop

ON_ANY_SHOP = ["nsga2", "moead", "bvnsga2", "ga", "ga-hc", "sfla", "sfla1", "sfla2", "vns"]
ON_FLOW_SHOPS = ["eomo", "spga2"]
every_method = pytest.mark.parametrize("method", ON_ANY_SHOP + ON_FLOW_SHOPS)


@pytest.fixture
def populations(monkeypatch):
    """The genomes that the algorithm evaluates, call by call."""
    seen, evaluate = [], KernelSearch.evaluate
    monkeypatch.setattr(KernelSearch, "evaluate", lambda s, g: seen.append(g.copy()) or evaluate(s, g))
    return seen


def case_for(method):
    return ps.case("flow-8x2x3" if method in ON_FLOW_SHOPS else "nanjing")


@every_method
@pytest.mark.slow
def test_random_shops_give_checked_fronts_in_exactly_the_evaluations(method):
    """`solve` raises an error if a schedule or its values fail the checker."""
    solved = 0
    for seed in range(24):
        flows = method in ON_FLOW_SHOPS or seed % 4 == 0
        shop = random_flow_shop(seed) if flows else random_shop(seed, jobs=(1, 5), operations=(1, 3))
        evaluations = [1, 37, 401, 650][seed // 6]
        result = ps.solve(
            shop, random_objectives(shop, seed), method=method, evaluations=evaluations, seed=seed
        )
        assert (
            not has_schedule(shop)
            if result.status == "infeasible"
            else result.stats["evaluations"] == evaluations
        )
        solved += bool(result.points)
    assert solved >= 18


@every_method
def test_the_seed_decides_the_points_and_the_workers_do_not(method):
    shop = random_flow_shop(5, plain=True) if method in ON_FLOW_SHOPS else ps.case("nanjing")

    def schedules(seed, workers):
        result = ps.solve(shop, method=method, evaluations=1500, seed=seed, workers=workers)
        return [list(point.schedule) for point in result.points]

    assert schedules(1, 1) == schedules(1, 3) != schedules(2, 1)


def test_none_is_an_alias_of_another():
    shop = ps.generate("flow", jobs=15, stages=3, machines=2)
    settings = [(name, {}) for name in ON_ANY_SHOP + ON_FLOW_SHOPS]
    settings += [("moead", {"decomposition": "weighted_sum"}), ("nsga2", {"encoding": "operations"})]
    settings += [("ga", {"p": p, "ideal": [100, 500]}) for p in (1, 2, "inf")]
    fronts = {
        ps.solve(shop, method=name, parameters=parameters, evaluations=3000).values.tobytes()
        for name, parameters in settings
    }
    assert len(fronts) == len(settings)


@every_method
def test_a_limit_that_random_schedules_miss_is_reached(method):
    if method in ON_FLOW_SHOPS:
        shop, objective, limited = ps.generate("flow", jobs=15), "idle_energy", "weighted_tardiness"
    else:
        shop, objective, limited = ps.case("workshop"), "cost", "energy"
    encoding = ps.Encoding(shop, limited)
    limit = 0.97 * encoding.evaluate(encoding.random(8000)).min()
    result = ps.solve(shop, objective, method=method, limits={limited: limit}, evaluations=8000)
    assert ps.check(shop, result).schedules[0].values[limited] <= limit


@every_method
def test_a_seeded_run_is_never_worse_and_starts_from_its_seeds(method):
    shop = case_for(method)
    first = ps.solve(shop, method="nsga2", evaluations=5000, seed=3)
    second = ps.solve(shop, method=method, evaluations=300, warm_start=first)
    assert covered(first.values, by=second.values).all()


@every_method
def test_a_poor_seed_is_evaluated_first_and_then_left_behind(method, populations):
    shop = case_for(method)
    encoding = ps.Encoding(shop)
    seed = encoding.schedules(encoding.random(1))
    result = ps.solve(shop, method=method, evaluations=2000, warm_start=seed * 50)
    assert (populations[0][0] == encoding.encode(seed)[0]).all()
    assert len(np.unique(populations[0], axis=0)) >= 0.75 * len(populations[0])
    assert not covered(result.values, by=encoding.evaluate(encoding.encode(seed))).all()


@every_method
def test_exact_seconds_seed_the_population_and_the_result(method, populations):
    shop = ps.generate("flow", jobs=5, stages=2, machines=1)
    result = ps.solve(shop, "flow_time", method=method, evaluations=1, exact_seconds=600, workers=1)
    assert result.status == "complete"
    encoding = ps.Encoding(shop, kind="permutation" if populations[0].shape[1] == 5 else "operations")
    assert (populations[0][0] == encoding.encode([result.points[0].schedule])[0]).all()


@pytest.mark.parametrize("method", ["nsga2", "moead"])
def test_on_a_flow_shop_with_buffers_the_genomes_are_permutations(method, populations):
    ps.solve("flow-6x2x2", method=method, evaluations=1)
    assert (np.sort(populations[0]) == np.arange(6)).all()


def test_set_gives_the_same_typed_parameters_as_python(tmp_path):
    settings = ["--set", "population=12,p=inf", "--set", "ideal=11,7,32", "--set", "mutation=0.5"]
    paretoshop(
        "solve", "kacem-4x5", "--method", "ga", "--evaluations", 99, *settings, "--out", tmp_path / "a.json"
    )
    parameters = {"population": 12, "p": np.inf, "ideal": [11, 7, 32], "mutation": 0.5}
    typed = ps.solve("kacem-4x5", method="ga", evaluations=99, parameters=parameters)
    stored = ps.read_result(tmp_path / "a.json")
    assert (stored.stats["population"], stored.values.tolist()) == (12, typed.values.tolist())


@pytest.mark.parametrize("method", ["sfla", "vns"])
def test_moves_that_change_nothing_do_not_shut_out_the_others(method):
    assert ps.solve("workshop", "cost", method=method, evaluations=20_000).values.tolist() == [[2077]]


def test_exact_seeds_keep_their_delays():
    [(shop, objectives, points)] = known_fronts("needs-delay")
    exact = ps.solve(shop, objectives, method="cpsat", time_limit=600)
    assert len(ps.solve(shop, objectives, method="nsga2", evaluations=3000).points) < len(points)
    seeded = ps.solve(shop, objectives, method="nsga2", evaluations=3000, warm_start=exact)
    assert seeded.values == pytest.approx(np.array(points))


@every_method
def test_the_time_limit_ends_a_run(method):
    result = ps.solve(case_for(method), method=method, time_limit=0.05, evaluations=10**15)
    assert result.points and 0 < result.stats["evaluations"] < 10**8


@pytest.mark.parametrize("method", ["ga", "ga-hc"])
def test_the_compromise_of_motaghedi_2010_is_found(method):
    result = ps.solve("kacem-4x5", method=method, parameters={"ideal": [11, 7, 32]}, evaluations=150_000)
    assert [13, 7, 33] in result.values.tolist()


def test_bvnsga2_with_the_budget_of_jiang_2014_does_as_well_as_its_table():
    runs = [
        ps.solve("workshop", method="bvnsga2", evaluations=5050, seed=s, max_points=50) for s in range(1, 11)
    ]
    least = np.median([run.values.min(axis=0) for run in runs], axis=0)
    assert (least <= [86, 2120 * 1.025, 672.47 * 1.025, 2511 * 1.025]).all()


def test_nsga2_with_the_budget_and_the_runs_of_yang_2020_reaches_its_makespan():
    runs = (
        ps.solve("nanjing", method="nsga2", evaluations=25_100, seed=s, max_points=2) for s in range(1, 31)
    )
    assert any(run.values[0, 0] <= 94 for run in runs)


def test_hill_climbing_shortens_a_job_shop_sooner():
    shop, one = ps.generate(jobs=10, machines=6, operations=6, flexibility=1), {"generations": 1, "runs": 1}
    plain, climbed = (
        ps.solve(shop, "makespan", method=name, parameters=one, evaluations=10**6) for name in ("ga", "ga-hc")
    )
    assert plain.stats["evaluations"] == 200
    assert climbed.values[0, 0] < plain.values[0, 0]


def test_the_ideal_point_is_estimated_given_or_exact(monkeypatch):
    used, criterion_for = [], ga.criterion_for
    monkeypatch.setattr(ga, "criterion_for", lambda z, p: used.append(z.tolist()) or criterion_for(z, p))

    def ideal(source, **more):
        parameters = {"ideal": source, "runs": 1, "population": 200, "generations": 40}
        ps.solve("kacem-4x5", method="ga", parameters=parameters, evaluations=10**5, **more)
        return used[-1]

    assert ideal("10,6.5,30") == ideal([10, 6.5, 30]) == [10, 6.5, 30]
    assert ideal("estimate") == pytest.approx([11, 7, 32], abs=1)
    assert ideal("exact", exact_seconds=600) == [11, 7, 32]
    assert ideal("exact", warm_start=ps.solve("kacem-4x5", method="cpsat", time_limit=600)) == [11, 7, 32]


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("nsga2", {"population": 1}, "population"),
        ("nsga2", {"mutaton": 1}, 'Did you mean "mutation"'),
        ("nsga2", {"encoding": "permutation"}, "no flow shop"),
        ("eomo", {}, "no flow shop.*Use memetic"),
        ("spga2", {"subpopulations": 51}, "2 members for each"),
        ("moead", {"crossover": "2"}, "crossover"),
        ("sfla", {"memeplexes": 21}, "2 members for each"),
        ("sfla", {"beta": 0.9}, "beta must not exceed eta"),
        ("ga", {"p": 3}, "p: must be"),
        ("ga", {"ideal": "best"}, "a number for each objective"),
        ("ga", {"ideal": "1,2"}, "one number for each of"),
        ("ga", {"ideal": "exact"}, "needs exact seconds"),
    ],
)
def test_bad_parameters_are_named(method, parameters, message):
    with pytest.raises(ps.InputError, match=message):
        ps.solve("kacem-4x5", method=method, parameters=parameters, evaluations=10)


def test_the_example_of_an_own_algorithm_runs():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_algorithm.py"))
    result = ps.solve("workshop", "makespan", method=example["with_immigrants"], evaluations=6001)
    assert (result.method, result.stats["evaluations"]) == ("with_immigrants", 6001)
    assert result.values[0, 0] < 86
