"""The annealing on a rolling horizon, whose timetable lacks some jobs until it ends."""

import random

import numpy as np

import paretoshop as ps
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.search.annealing.rolling_horizon import RollingHorizon
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.construction import Construction
from paretoshop.heuristics.search.sampler import Sampler
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import ABSENT

from support.mixed_shops import mixed_objectives, mixed_shop
from support.plant_shops import plant_shop
from support.runs import new_run


def searched(kind, run, steps, slices):
    """From a first schedule, for the first objective. None if there is none."""
    space, sampler = Workspace(run, task_graph(run.network)), Sampler(run)
    if not (start := Construction(space).build(np.zeros(len(run.measured)), None)):
        return None
    sampler.survey(space.measured(start).values[None])
    operator = kind(space)
    operator.begin(start, sampler.end(0), 1.0)
    for turn in range(slices):
        operator.advance(steps // slices, turn / slices)
    return operator


def test_all_jobs_enter_under_every_rule_and_no_part_of_a_schedule_is_offered():
    tried, features = 0, set()
    for seed in range(60):
        draw = plant_shop if seed % 2 else mixed_shop
        shop = draw(seed, chance=0.3, strict=0.4, jobs=(8, 16), operations=(2, 3), machines=(3, 5))
        run = new_run(shop, list(dict.fromkeys(["makespan", *mixed_objectives(shop, seed)])))
        if shop.permutation or not (operator := searched(RollingHorizon, run, 1200, slices=1 + seed % 12)):
            continue
        best = operator.space.measured(operator.best())
        assert not operator.space.archive.members()[1]
        if not best.excess:
            assert Checker(shop).judge(Converter(run.network).to_schedule(best.solution)).feasible, seed
            tried, features = tried + 1, features | set(run.network.features)
    assert tried > 15
    assert features >= {"after", "buffers", "vehicles", "max_wait", "pinned", "loads", "routes", "drains"}


def tight_shop(seed, machines=12, rounds=40):
    """Each job's deadline is its end in a schedule where no machine idles for long."""
    rng, jobs, open_jobs = random.Random(seed), [], [[] for _ in range(machines)]
    for turn in range(rounds):
        for steps, machine in zip(open_jobs, rng.sample(range(machines), machines), strict=True):
            steps.append({"options": [{"machine": f"M{machine}", "time": rng.randint(32, 40)}]})
            if rng.random() < 0.2 or turn == rounds - 1:
                jobs.append({"name": f"J{len(jobs)}", "deadline": 40 * turn + 40, "operations": steps[:]})
                steps.clear()
    rng.shuffle(jobs)
    return ps.Shop(machines=[{"name": f"M{machine}"} for machine in range(machines)], jobs=jobs)


def test_it_comes_nearer_to_tight_deadlines_than_annealing_the_whole():
    run = new_run(tight_shop(1), ["makespan"])
    operators = [searched(kind, run, 100_000, slices=200) for kind in (RollingHorizon, Annealing)]
    rolling, whole = (each.space.measured(each.best()).excess for each in operators)
    assert rolling < whole / 2


def value_of(operator):
    return operator.space.measured(operator.best()).values[0]


def test_more_steps_lower_the_tardiness_of_an_overloaded_shop_with_buffers_and_shifts():
    shop = ps.generate(jobs=300, machines=20, operations=8, features="due,shifts,buffers")
    run = new_run(shop, ["weighted_tardiness"])
    brief, longer = (value_of(searched(RollingHorizon, run, steps, 50)) for steps in (50, 60_000))
    assert longer < 0.9 * brief
    assert longer < 0.93 * value_of(searched(Annealing, run, 60_000, 50))


def test_it_packs_jobs_that_can_hardly_wait_better_than_annealing_the_whole():
    fields = ps.generate(jobs=120, machines=15, operations=5).to_dict()
    for job in fields["jobs"]:
        for operation in job["operations"][1:]:
            operation["max_wait"] = 5
    run = new_run(ps.Shop.from_dict(fields), ["makespan"])
    rolling, whole = (value_of(searched(kind, run, 100_000, 100)) for kind in (RollingHorizon, Annealing))
    assert rolling < 0.97 * whole


def test_how_the_steps_are_split_makes_no_difference():
    run = new_run(ps.generate(jobs=60, machines=6, features="buffers"), ["makespan"])
    operators = [searched(RollingHorizon, run, 5000, 10) for _ in range(2)]
    operators[0].advance(1700, 0.92)
    for steps in (1, 699, 1000):
        operators[1].advance(steps, 0.92)
    assert np.array_equal(*(each.best().start for each in operators))


def test_a_job_that_changes_its_route_does_not_enter_again():
    shops = (
        plant_shop(seed, chance=0.3, strict=0, jobs=(14, 36), operations=(1, 3), machines=(3, 5))
        for seed in range(30)
    )
    runs = [new_run(shop, ["makespan"]) for shop in shops if shop.has_routes and not shop.permutation]
    operators = [each for run in runs if (each := searched(RollingHorizon, run, 6000, 3))]
    assert len(operators) > 3
    for operator in operators:
        network = operator.network
        is_taken = operator.best().mode[network.first_operation[:-1]] != ABSENT
        assert (np.bincount(network.owner, is_taken) == 1).all()


def test_due_dates_alone_do_not_put_a_small_shop_on_it():
    shop = ps.generate(jobs=64, machines=6, operations=3, features="due")
    networks = (new_run(shop, [name]).network for name in ("weighted_tardiness", "flow_time"))
    assert [RollingHorizon.applies(each, each.terms_in_use) for each in networks] == [False, True]
