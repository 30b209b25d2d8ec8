"""Each operator's own figures, against slow and obvious ways to get them."""

from itertools import pairwise, permutations

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.terms import PEAK
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.entry_order import EntryOrderAnnealing
from paretoshop.heuristics.search.list_annealing import ListAnnealing
from paretoshop.heuristics.search.no_wait import NoWaitSearch
from paretoshop.heuristics.search.permutation import BEST, PermutationSearch
from paretoshop.heuristics.search.reinsertion import JobReinsertion
from paretoshop.heuristics.search.sampler import Sampler
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.builder import Builder
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import machine_sequences, measure

from support.mixed_shops import mixed_objectives, mixed_shop
from support.plant_shops import plant_shop
from support.runs import new_run
from support.shops import random_shop

SIZES = {"jobs": (3, 6), "operations": (1, 4), "machines": (2, 4)}


def searched(kind, shop, objectives, steps=300):
    """The operator after some steps, or None if it does not apply."""
    run = new_run(shop, objectives)
    if kind.ignored(run.network) or not kind.applies(run.network, run.network.terms_in_use):
        return None
    if not (start := dispatch(run.network)):
        return None
    space, sampler = Workspace(run, task_graph(run.network)), Sampler(run)
    sampler.survey(measure(run.network, start, objectives)[None])
    operator = kind(space)
    operator.begin(start, sampler.weighted(np.ones(len(objectives))), 1.0)
    for progress in (0, 0.5, 1):
        operator.advance(steps, progress)
    return operator


def is_feasible(network, solution):
    return Checker(network.shop).judge(Converter(network).to_schedule(solution)).feasible


def assert_archive_is_true(operator, may_be_empty=False):
    values, solutions = operator.space.archive.members()
    assert solutions or may_be_empty
    for row, solution in zip(values.tolist(), solutions, strict=True):
        assert is_feasible(operator.network, solution), operator.network.shop.name
        assert row == measure(operator.network, solution, operator.space.run.objectives).tolist()


def flow_shop(seed, machines=1, capacity=None, jobs=6, no_wait=False):
    rng = np.random.default_rng(seed)
    stages = [[f"S{stage}M{number}" for number in range(machines)] for stage in range(3)]
    routes = [
        [
            {"options": [{"machine": name, "time": int(time)} for name in stage]}
            | ({"max_wait": 0} if no_wait and stage is not stages[0] else {})
            for stage, time in zip(stages, rng.integers(1, 30, 3), strict=True)
        ]
        for _ in range(jobs)
    ]
    return ps.Shop(
        machines=[{"name": name} for stage in stages for name in stage],
        buffers=[{"machines": stage, "capacity": capacity} for stage in stages[1:] if capacity is not None],
        jobs=[
            {"name": f"J{job}", "due": int(rng.integers(30, 90)), "weight": job % 3 + 1, "operations": route}
            for job, route in enumerate(routes)
        ],
    )


def test_the_annealing_keeps_every_rule_and_every_value_move_by_move():
    tried, features = 0, set()
    for seed in range(200):
        sizes = SIZES if seed % 5 else {"jobs": (10, 14), "operations": (3, 4), "machines": (3, 5)}
        shop = (plant_shop if seed % 7 < 3 else mixed_shop)(
            seed, chance=0.15 + seed % 3 * 0.2, strict=seed % 2 / 2, **sizes
        )
        if not (operator := searched(Annealing, shop, names := mixed_objectives(shop, seed))):
            continue
        assert_archive_is_true(operator, may_be_empty=True)
        if not operator._state["excess"][0]:
            assert is_feasible(operator.network, operator.best()), seed
            terms, true = operator._terms, measure(operator.network, operator.best(), names)
            kept = np.bincount(terms["objective"], terms["factor"] * terms["value"].astype(float))
            is_peak = np.bincount(terms["objective"], terms["kind"] >= PEAK) > 0
            assert kept[~is_peak] == pytest.approx(true[~is_peak], rel=1e-12), seed
            tried, features = tried + 1, features | set(operator.network.features)
    assert tried > 100
    assert features >= {"after", "buffers", "shifts", "vehicles", "max_wait", "pinned", "needs", "holds"}
    assert features >= {"loads", "routes", "skills", "sublot", "drains", "whole_changeovers"}


def test_tabu_search_keeps_the_routes_and_values_what_is_taken():
    tried, names = 0, ["makespan", "max_workload", "cost", "quality_loss"]
    for seed in range(250):
        shop = plant_shop(seed, share=0.3, chance=0, **SIZES).replace(buffers=(), horizon=None)
        if shop.has_routes and (operator := searched(TabuSearch, shop, names, steps=20)):
            assert_archive_is_true(operator)
            tried += 1
    assert tried > 3


def test_waiting_on_purpose_saves_idling_and_keeps_the_schedule_feasible():
    saved = 0
    for seed in range(60):
        shop = random_shop(seed, **SIZES).replace(idle_window="first_to_last")
        if operator := searched(Annealing, shop, ["makespan", "idle_energy"], steps=300):
            assert_archive_is_true(operator)
            best, space = operator.best(), operator.space
            early = space.decoded(space.order_of(best), best.mode)
            saved += bool(early) and space.measured(best).values[1] < space.measured(early).values[1]
    assert saved > 5


def test_the_graph_has_the_heads_and_tails_of_a_plain_pass():
    tried = 0
    for seed in range(60):
        shop = random_shop(seed, **SIZES).replace(buffers=(), horizon=None)
        if not (operator := searched(TabuSearch, shop, ["makespan", "max_workload", "cost"], steps=20)):
            continue
        assert_archive_is_true(operator)
        network, graph, builder, tried = (
            operator.network,
            operator._graph,
            Builder(operator.network),
            tried + 1,
        )
        for operation in graph.order.tolist():
            builder.place(
                operation, graph.modes[operation], builder.earliest(operation, graph.modes[operation])
            )
        solution, tails = builder.solution(), {}
        after = {a: b for line in machine_sequences(network, solution) for a, b in pairwise(line)}
        machine, family = network.machine[solution.mode], network.family
        for this in graph.order[::-1].tolist():
            onward = [0]
            if (following := network.following[this]) >= 0:
                onward.append(network.trip[machine[this], machine[following]] + tails[following])
            if this in after:
                onward.append(
                    network.changeover[machine[this], family[this], family[after[this]]] + tails[after[this]]
                )
            tails[this] = network.duration[solution.mode[this]] + max(onward)
        assert graph.nodes["end"][: len(machine)].tolist() == solution.end.tolist()
        assert graph.nodes["tail"][: len(machine)].tolist() == [tails[this] for this in range(len(machine))]
    assert tried > 20


@pytest.mark.parametrize("blocking", [False, True])
@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness", "tardy_jobs", "max_tardiness"])
def test_reinserted_jobs_cost_what_the_table_of_paths_says(objective, blocking):
    for seed in range(6):
        shop = ps.generate(
            jobs=7, operations=4, machines=4, flexibility=1 + seed % 2, features="due", seed=seed
        )
        shop = shop.replace(buffers=[{"machines": [m.name], "capacity": 0} for m in shop.machines] * blocking)
        operator = searched(JobReinsertion, shop, [objective], steps=30)
        assert is_feasible(operator.network, operator.best())
        assert operator._selections[2].sizes[1] == measure(operator.network, operator.best(), [objective])[0]


@pytest.mark.parametrize("capacity", [None, 0])
@pytest.mark.parametrize("objective", ["makespan", "flow_time", "weighted_tardiness", "tardy_jobs"])
def test_iterated_greedy_finds_the_best_of_all_permutations(objective, capacity):
    operator = searched(PermutationSearch, flow_shop(1, capacity=capacity), [objective])
    space, operations = operator.space, np.arange(18).reshape(6, 3)
    orders = (operations[list(jobs)].ravel() for jobs in permutations(range(6)))
    least = min(space.measured(space.decoded(order, operations.ravel())).values[0] for order in orders)
    assert operator._lines.states["cost"][BEST, 0] == space.measured(operator.best()).values[0] == least


@pytest.mark.parametrize(
    ("objective", "capacity"), [("makespan", None), ("flow_time", None), ("flow_time", 1)]
)
def test_the_lanes_simulate_what_the_decoder_builds(objective, capacity):
    for seed in range(5):
        operator = searched(EntryOrderAnnealing, flow_shop(seed, 2, capacity, jobs=12), [objective], steps=50)
        best = operator.best()
        assert is_feasible(operator.network, best)
        # The decoder may start some work earlier, and shares out the buffer places in its own way.
        assert operator.space.measured(best).values[0] == pytest.approx(operator._line.costs[1], rel=0.05)


def test_the_no_wait_tour_is_the_optimum():
    shop = flow_shop(2, no_wait=True)
    operator = searched(NoWaitSearch, shop, ["makespan"], steps=3000)
    assert is_feasible(operator.network, operator.best())
    assert operator.best().end.max() == ps.solve(shop, method="cpsat", time_limit=300).values[0, 0]


@pytest.mark.parametrize("capacity", [None, 0])
def test_iterated_greedy_minds_changeovers(capacity):
    rng, fields = np.random.default_rng(1), flow_shop(1, capacity=capacity).to_dict()
    names = [job["name"] for job in fields["jobs"]]
    for job in fields["jobs"]:
        for operation in job["operations"]:
            operation["family"] = job["name"]
    for machine in fields["machines"]:
        machine["changeovers"] = {a: {b: int(rng.integers(20)) for b in names if b != a} for a in names}
        machine["family"] = "J2"
    operator = searched(PermutationSearch, ps.Shop(**fields), ["makespan"])
    space, operations = operator.space, np.arange(18).reshape(6, 3)
    orders = (operations[list(jobs)].ravel() for jobs in permutations(range(6)))
    least = min(space.decoded(order, operations.ravel()).end.max() for order in orders)
    assert operator._lines.states["cost"][BEST, 0] == operator.best().end.max() == least


@pytest.mark.parametrize("seed", range(3))
def test_the_list_keeps_parts_before_their_products_in_both_directions(seed):
    rng = np.random.default_rng(seed)
    jobs = [
        {
            "name": f"J{job}",
            "operations": [
                {
                    "options": [{"machine": machine, "time": int(time), "needs": {"Crew": int(crew)}}],
                    "after": [f"J{part}" for part in range(job) if rng.random() < 0.12],
                }
                for machine, time, crew in zip(("Site", "M"), *rng.integers(1, 6, (2, 2)), strict=True)
            ],
        }
        for job in range(7)
    ]
    machines = [{"name": "Site", "unlimited": True}, {"name": "M"}]
    shop = ps.Shop(machines=machines, resources=[{"name": "Crew", "capacity": 7}], jobs=jobs)
    operator = searched(ListAnnealing, shop, ["makespan"], steps=20_000)
    assert is_feasible(operator.network, best := operator.best())
    optimum = ps.solve(shop, "makespan", method="cpsat", workers=1).values[0, 0]
    assert operator._search.state["best"][0] == best.end.max() == optimum
