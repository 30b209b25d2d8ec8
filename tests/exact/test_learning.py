"""Clause learning, against enumeration, brute force and CP-SAT."""

import itertools
import random

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.cpsat.model import Model, weighted
from paretoshop.exact.learning import solver
from paretoshop.exact.learning.program import Program
from paretoshop.exact.learning.scope import LEARNING, UnreadableError, can_learn
from paretoshop.exact.learning.search import LearningSearch, Tuning
from paretoshop.exact.learning.solver import Learner
from paretoshop.exact.learning.tree import EXHAUSTED, SOLVED, Pace
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import covered

from support.brute_force import brute_force
from support.flow_shops import random_flow_shop
from support.hints import assert_hint_holds
from support.runs import new_run
from support.sequence_shops import sequence_objectives, tiny_sequence_shop

# So that tiny searches restart, share and forget.
HASTY = Pace(conflicts=3, core_levels=1, memory=6, longer_memory=0.3)
SEEDS = range(30)


def learnt(shop, objectives, threads=1, **fields):
    run = new_run(shop, objectives, **fields)
    assert can_learn(run.network)
    search = LearningSearch(run, Tuning(HASTY))
    search.advance(Budget(), threads)
    assert search.complete
    return run, Reporter(run, {}).result("auto", 1000)  # which checks every schedule


def random_model(seed):
    """A model, its variables, and a function that says whether some values keep its rules."""
    rng, model, rules = random.Random(seed), Model(Budget()), []
    numbers = [model.integer(low := rng.randint(-3, 3), low + rng.randint(1, 4), int) for _ in range(4)]
    flags = [model.flag(int) for _ in range(4)]
    variables = numbers + flags
    for _ in range(rng.randint(3, 9)):
        chosen = rng.sample(range(8), rng.choice([1, 2, 2, 2, 3, 4]))
        factors = np.zeros(8, int)
        factors[chosen] = rng.choices([-1, -1, 1, 1, 2, -3], k=len(chosen))
        when = {place: rng.random() < 0.5 for place in rng.sample(range(4, 8), rng.choice([0, 1, 1, 2]))}
        left, is_equation = weighted(zip(factors, variables, strict=True)), rng.random() < 0.25
        limit = rng.randint(*model.range_of(left))
        conditions = [variables[place] if value else ~variables[place] for place, value in when.items()]
        model.require(left == limit if is_equation else left <= limit, *conditions)
        rules.append((factors, limit, is_equation, when))

    def keeps(values):
        return all(
            any(values[place] != value for place, value in when.items())
            or (factors @ values == limit if is_equation else factors @ values <= limit)
            for factors, limit, is_equation, when in rules
        )

    return model, variables, keeps


@pytest.mark.parametrize("seed", SEEDS)
def test_it_finds_the_minimal_solutions_of_any_linear_model(seed):
    model, variables, keeps = random_model(seed)
    ranges = [range(low, high + 1) for low, high in map(model.range_of, variables)]
    solutions = np.array(list(filter(keeps, itertools.product(*ranges)))).reshape(-1, 8)
    program, indices, found = Program(model), [each.index for each in variables], []
    learner = Learner(program, indices[:1], HASTY)
    while (status := learner.advance([], None)) != EXHAUSTED:
        if status == SOLVED:
            found.append(values := program.values(learner.bound)[indices])
            assert keeps(values)
            learner.add([list(map(program.at_least, indices[1:], values[1:].tolist()))])
    assert covered(solutions[:, 1:], by=np.array(found, int).reshape(-1, 8)[:, 1:]).all()


def test_it_refuses_a_constraint_that_it_cannot_read():
    model = Model(Budget())
    model.square(model.integer(0, 9, int))
    with pytest.raises(UnreadableError):
        Program(model)


def test_the_shops_cover_every_feature_that_it_takes():
    runs = [new_run(shop := tiny_sequence_shop(seed), sequence_objectives(shop, seed)) for seed in SEEDS]
    assert {name for run in runs for name in run.network.features} == LEARNING.valid


@pytest.mark.parametrize("seed", SEEDS)
def test_it_proves_the_front_of_brute_force(seed):
    shop = tiny_sequence_shop(seed)
    run, result = learnt(shop, objectives := sequence_objectives(shop, seed), threads=1 + seed % 2)
    front = brute_force(run.network, objectives)
    assert result.status == ("complete" if front else "infeasible")
    assert result.values.tolist() == [list(map(run.network.value, objectives, point)) for point in front]


def small_flow_shop(seed):
    shop = random_flow_shop(seed, plain=seed % 2, capacities=(0, 1, 2, 2, 3, None))
    return shop.replace(jobs=shop.jobs[:5])


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_cpsat_on_flow_shops(seed):
    shop = small_flow_shop(seed)
    run, result = learnt(shop, shop.objectives, threads=2)
    other = ps.solve(shop, method="cpsat", time_limit=300, workers=1)
    assert (result.status, result.values.tolist()) == ("complete", other.values.tolist())
    search = LearningSearch(run)
    search.advance(Budget())
    assert_hint_holds(search.model, run.archive.front.schedules[0])


@pytest.mark.parametrize("capacity", [1, 2, 3])
def test_a_buffer_holds_just_its_capacity(capacity):
    """Four jobs could leave the first machine before the second is free; only so is the fifth on time."""
    jobs = [{"name": "Hold", "due": 9, "weight": 99, "operations": [{"options": {"B": 9}}]}]
    jobs += [
        {"name": n, "operations": [{"options": {"A": 1}, "latest_start": 8}, {"options": {"B": 1}}]}
        for n in "WXY"
    ]
    jobs += [{"name": "Z", "release": 3, "due": 4, "operations": [{"options": {"A": 1}}]}]
    shop = ps.Shop(
        machines=[{"name": "A"}, {"name": "B"}],
        jobs=jobs,
        buffers=[{"machines": ["B"], "capacity": capacity}],
    )
    _, result = learnt(shop, ["weighted_tardiness"])
    other = ps.solve(shop, ["weighted_tardiness"], method="cpsat", workers=1)
    assert result.values.tolist() == other.values.tolist()


def test_limits_and_a_resolution_hold():
    shop = ps.case("flow-6x2x2")
    run, _ = learnt(shop, shop.objectives)
    front = np.array(sorted(run.archive.front.values.tolist()))
    tardiness, idle = front[len(front) // 2].tolist()
    limited, _ = learnt(shop, ["idle_energy"], limits={"weighted_tardiness": tardiness})
    assert limited.archive.front.values.tolist() == [[idle]]
    coarse, result = learnt(shop, shop.objectives, resolution={"idle_energy": 15})
    assert result.status == "partial"
    assert covered(front, by=coarse.findings.bounds).all()


def test_auto_proves_by_it_and_turns_to_cpsat_when_it_gives_up(monkeypatch):
    shop, searches = ps.generate("flow", jobs=6, seed=1), []
    advance = LearningSearch.advance

    def noted(self, *arguments, **options):
        searches.append(self)
        return advance(self, *arguments, **options)

    monkeypatch.setattr(LearningSearch, "advance", noted)
    result = ps.solve(shop, time_limit=300, workers=1)
    assert (result.status, searches[-1].has_given_up) == ("complete", False)
    monkeypatch.setattr(solver, "_MOST_EVENTS", 50)
    other = ps.solve(shop, time_limit=300, workers=1)
    assert (other.status, searches[-1].has_given_up) == ("complete", True)
    assert other.values.tolist() == result.values.tolist()


@pytest.mark.parametrize(
    ("shop", "objectives"),
    [
        (ps.case("flow-6x2x2"), ["makespan", "idle_energy"]),
        (ps.generate("flow", jobs=40, seed=1), ["weighted_tardiness"]),
    ],
)
def test_it_leaves_alone_other_objectives_and_large_shops(shop, objectives):
    assert not can_learn(new_run(shop, objectives).network)
