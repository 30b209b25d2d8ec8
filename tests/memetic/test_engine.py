"""The builder and the evaluator, held against the plain references and the checker."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.engine.builder import decide, decide_like, fill, follow, load
from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.insertion import new_decisions
from paretoshop.heuristics.engine.records import NEVER, NONE
from paretoshop.heuristics.engine.timetable import new_timetable, solution_of
from paretoshop.heuristics.engine.uses import POWER
from paretoshop.instances.network.builder import Builder, keeps_upper_limits
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import ABSENT
from paretoshop.instances.network.routes import balanced_routes
from paretoshop.instances.objectives import available_objectives

from support.mixed_shops import mixed_shop
from support.plant_shops import plant_shop
from support.shops import random_shop

SEEDS = range(180)


def any_modes(network, rng):
    modes = rng.integers(network.first_mode[:-1], network.first_mode[1:])
    taken = balanced_routes(network, 50 * rng.random(len(network.machine)))
    return np.where(taken[network.job_of], modes, ABSENT)


def any_shop(seed):
    if seed >= 100:
        return plant_shop(seed, chance=0.3, strict=seed % 3 / 4, jobs=(2, 5), operations=(1, 3))
    if seed % 3 == 0:
        return random_shop(seed, jobs=(2, 6), operations=(1, 4), machines=(2, 4), real=seed % 2)
    return mixed_shop(seed, chance=0.5, strict=seed // 3 % 3 / 2, jobs=(2, 5), operations=(1, 3))


@pytest.mark.parametrize("build", [follow, fill])
def test_any_decisions_give_a_schedule_that_the_checker_and_the_reference_evaluator_agree_with(build):
    feasible = 0
    for seed in SEEDS:
        shop = any_shop(seed)
        if shop.permutation and build is fill:
            continue
        network = compile_shop(shop, names := list(available_objectives(shop)))
        graph, rng, values = task_graph(network), np.random.default_rng(seed), np.zeros(len(names), np.int64)
        table, decisions = new_timetable(network, graph, names), new_decisions(graph)
        for trial in range(4):
            modes = any_modes(network, rng)
            modes[(rng.random(len(modes)) < 0.3) & (modes != ABSENT) & (build is fill)] = NONE
            not_before = rng.integers(0, 3 * trial + 1, len(modes)) * (modes != ABSENT)
            decide(decisions, rng.permutation(len(graph.tasks)), modes, not_before)
            decisions.loads[:] = 0 if trial == 2 else NONE
            cap = NEVER if trial % 2 else rng.integers(network.power.sum() + 1)
            table.profiles.resources["allowance"][POWER] = cap
            if not build(graph, table, decisions):
                assert graph.has_ties or graph.has_loads, seed
                continue
            excess, solution = evaluate(graph, table, values), solution_of(graph, table)
            assert (solution.start >= not_before).all(), seed
            if solution.end.max() > network.horizon:
                assert excess, seed
                continue
            assert values.tolist() == measure(network, solution, names).tolist(), (seed, names)
            assert keeps_upper_limits(network, solution) == (excess == 0), seed
            if excess:
                continue
            assert ps.check(shop, Converter(network).to_schedule(solution)).ok, seed
            feasible += 1
            load(network, graph, table, solution)
            assert evaluate(graph, table, again := 0 * values) == 0
            assert (again == values).all(), seed
            if not network.has_buffers:
                decide_like(decisions, network, solution, keeps_times=True)
                table.profiles.resources["allowance"][POWER] = NEVER
                assert follow(graph, table, decisions), seed
                assert (solution_of(graph, table).start == solution.start).all(), seed
    assert feasible > len(SEEDS)


def test_following_an_order_gives_the_starts_of_the_reference_builder():
    compared = 0
    for seed in SEEDS:
        network = compile_shop(any_shop(seed), ["makespan"])
        graph, rng, reference = task_graph(network), np.random.default_rng(seed), Builder(network)
        if graph.has_ties or graph.has_loads or graph.has_routes:
            continue
        table, decisions = new_timetable(network, graph), new_decisions(graph)
        modes = rng.integers(network.first_mode[:-1], network.first_mode[1:])
        decide(decisions, rng.permutation(len(modes)), modes)
        assert follow(graph, table, decisions)
        for operation in decisions.order.tolist():
            if not (span := reference.earliest(operation, modes[operation])):
                break
            reference.place(operation, modes[operation], span)
            assert span == table.nodes[["start", "end"]][operation].item(), seed
            compared += 1
    assert compared > 100
