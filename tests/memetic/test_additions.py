"""The kernels for any shop, held against the reference evaluator and the checker."""

import numpy as np

import paretoshop as ps
from paretoshop.heuristics.engine.additions import flatten_additions, load
from paretoshop.heuristics.engine.builder import DEADLOCK, build, set_tasks_like
from paretoshop.heuristics.engine.layout import NEVER, flatten, new_plan, schedule_of
from paretoshop.heuristics.engine.measure import new_terms
from paretoshop.heuristics.engine.measure_any import measure_any, new_events
from paretoshop.heuristics.engine.placement import new_builder
from paretoshop.instances.network.builder import keeps_upper_limits
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.objectives import available_objectives

from support.mixed_shops import mixed_shop

SEEDS = range(80)


def test_any_list_gives_a_schedule_that_the_checker_and_the_reference_evaluator_agree_with():
    feasible = 0
    for seed in SEEDS:
        shop = mixed_shop(seed, chance=0.5, strict=seed % 3 / 2, jobs=(2, 5), operations=(1, 3))
        network = compile_shop(shop, names := list(available_objectives(shop)))
        flat, additions, builder = flatten(network), flatten_additions(network), new_builder(network)
        plan, terms, events = new_plan(flat), new_terms(network, names), new_events(network)
        rng, values = np.random.default_rng(seed), np.zeros(len(names), np.int64)
        for trial in range(4):
            rng.shuffle(builder.order)
            builder.modes[:] = rng.integers(network.first_mode[:-1], network.first_mode[1:])
            builder.vehicles[:] = rng.integers(-1, network.vehicles, network.operation_count)
            builder.not_before[:] = rng.integers(0, 3 * trial + 1, len(builder.order))
            builder.settings["power_cap"] = NEVER if trial % 2 else rng.integers(network.power.sum() + 1)
            excess = build(flat, additions, plan, builder)
            if excess == DEADLOCK or measure_any(flat, additions, plan, terms, events, values):
                continue
            solution = schedule_of(plan.slots, network.vehicles > 0)
            assert values.tolist() == measure(network, solution, names).tolist(), (seed, names)
            assert keeps_upper_limits(network, solution) == (excess == 0), seed
            if not excess:
                assert ps.check(shop, Converter(network).to_schedule(solution)).ok, seed
                feasible += 1
                load(network, solution, loaded := new_plan(flat))
                measure_any(flat, additions, loaded, terms, events, again := 0 * values)
                assert (again == values).all(), seed
                if not network.has_buffers:
                    set_tasks_like(builder, network, solution)
                    builder.settings["power_cap"] = NEVER
                    assert build(flat, additions, plan, builder) == 0, seed
                    assert (plan.slots["start"] == solution.start).all(), seed
    assert feasible > len(SEEDS)
