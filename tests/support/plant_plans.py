"""Plans of shops with loads, skills, routes, sublots and tanks."""

import random
from functools import cache

import numpy as np

from paretoshop.heuristics.engine.builder import decide, fill, follow
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.insertion import new_decisions
from paretoshop.heuristics.engine.timetable import new_timetable, solution_of
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import ABSENT
from paretoshop.instances.network.routes import balanced_routes

from support.plant_shops import plant_shop


def random_plan(shop, seed):
    """With any routes and options, and some delays, so that loads form. None if it breaks a rule."""
    network, rng = compile_shop(shop, ["makespan"]), np.random.default_rng(seed)
    graph = task_graph(network)
    table, decisions = new_timetable(network, graph), new_decisions(graph)
    modes = rng.integers(network.first_mode[:-1], network.first_mode[1:])
    modes[~balanced_routes(network, 50 * rng.random(len(network.machine)))[network.job_of]] = ABSENT
    delays = rng.choice([0, 0, 2, 2], len(modes)) * int(1 / network.tick)
    decide(decisions, rng.permutation(len(graph.tasks)), modes, delays)
    if not (follow if shop.permutation else fill)(graph, table, decisions):
        return None
    if (solution := solution_of(graph, table)).leave.max() > network.horizon:
        return None
    plan = Converter(network).to_schedule(solution)
    return plan if Checker(shop).judge(plan, ()).feasible else None


@cache
def plant_plan(seed, prepared=lambda shop: shop):
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        chance = random.Random(attempt).choice([0.1, 0.3])
        shop = plant_shop(attempt, share=0.55, chance=chance, strict=0.2, jobs=(3, 6), operations=(1, 3))
        if plan := random_plan(prepared(shop.replace(horizon=None)), attempt):
            return plan
    raise AssertionError


def loads_of(schedule):
    """Each as the set of its members' jobs and operations."""
    furnaces, loads = {machine.name for machine in schedule.shop.machines if machine.load_capacity}, {}
    for row in schedule:
        if row.machine in furnaces:
            loads.setdefault((row.machine, round(row.start, 6)), set()).add(row[:2])
    return {frozenset(load) for load in loads.values()}
