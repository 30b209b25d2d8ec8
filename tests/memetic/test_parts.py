"""The parts that steer the memetic search."""

from itertools import pairwise

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered, nondominated
from paretoshop.fronts.jit import kernel
from paretoshop.heuristics.engine.archive import claim_row, new_archive
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.records import NONE
from paretoshop.heuristics.search.allocation import Allocation
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.extreme_points import ExtremePoint
from paretoshop.heuristics.search.projection import projected_order
from paretoshop.heuristics.search.sampler import Sampler
from paretoshop.heuristics.search.sweeps import Sweeps
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.heuristics.search.trade_offs import TradeOffs
from paretoshop.heuristics.search.worker import SearchRun, Worker
from paretoshop.heuristics.search.workspace import Measured, Workspace
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import measure

from support.runs import new_run


@kernel
def claimed_row(archive, values):
    return claim_row(archive, values)


def begun(kind, shop, objectives, strength=1.0):
    run = new_run(shop, objectives)
    start, sampler = dispatch(run.network), Sampler(run)
    sampler.survey(measure(run.network, start, objectives)[None])
    operator = kind(Workspace(run, task_graph(run.network)))
    operator.begin(start, sampler.end(0), strength)
    return operator, start


def one_machine(dues):
    step = [{"options": [{"machine": "M", "time": 10}]}]
    jobs = [{"name": f"J{job}", "due": due, "operations": step} for job, due in enumerate(dues)]
    return ps.Shop(machines=[{"name": "M"}], jobs=jobs)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_thread_stores_exactly_what_the_run_does_not_cover(count):
    rng = np.random.default_rng(count)
    points = rng.integers(5, 30, (60, count))
    known, archive = np.unique(points[nondominated(points)], axis=0), new_archive(60, 4, count, 1)
    trials = rng.integers(0, 20, (400, count))
    refused = []
    for trial in trials:
        archive.reset(known)
        refused.append(claimed_row(archive, trial) == NONE)
    assert refused == covered(trials, by=known).tolist()
    assert 0 < sum(refused) < len(trials)


def test_searches_start_from_the_point_that_stands_out_and_lead_away_from_it():
    sampler = Sampler(new_run(ps.case("nanjing"), ["makespan", "energy"]))
    values = np.column_stack([np.arange(0, 1010, 10), np.arange(1000, -10, -10)])
    values[50] -= 9
    sampler.survey(values)
    rng = np.random.default_rng(1)
    draws = [sampler.towards(rng, 0.2) for _ in range(200)]
    bounds = [goals["bound"][0] for row, goals in draws if row == 50]
    assert len(bounds) > 50
    assert min(bounds) < 400 < 600 < max(bounds)


def test_tabu_search_of_no_strength_shortens_a_schedule_and_keeps_its_modes():
    shop = ps.generate(jobs=15, machines=10, operations=10, seed=1)
    for strength in (0, 0.5):
        operator, start = begun(TabuSearch, shop, ["makespan"], strength)
        operator.advance(500, 0)
        assert operator.best().end.max() < start.end.max()
        assert (operator.best().mode == start.mode).all() == (strength == 0)


@pytest.mark.parametrize("cost", ["flow_time", "weighted_tardiness"])
def test_tabu_search_lowers_a_time_cost_that_it_is_given_and_values_it_truly(cost):
    shop, least = ps.generate(jobs=12, machines=6, operations=5, features="due", seed=1), []
    for weight in (0, 1):
        operator, best = begun(TabuSearch, shop, names := ["makespan", cost])
        for _ in range(20):
            operator.begin(best, Sampler(operator.space.run).weighted(np.array([1, weight])), 0.5)
            operator.advance(500, 0)
            best = operator.best()
        values, solutions = operator.space.archive.members()
        assert values.tolist() == [measure(operator.network, each, names).tolist() for each in solutions]
        least.append(values[:, 1].min())
    assert least[1] < 0.95 * least[0]


@pytest.mark.parametrize(("late", "weighted"), [(1, 1), (10, 0)])
def test_only_a_few_late_jobs_get_a_dynamic_weight_and_it_fades(late, weighted):
    operator, _ = begun(Annealing, one_machine([5] * late + [500] * (20 - late)), ["weighted_tardiness"])
    operator.advance(3000, 0.3)
    assert np.count_nonzero(operator._weights.weights["lateness"]) == weighted
    operator.advance(100, 0.9)
    assert not operator._weights.weights["lateness"].any()


def test_a_search_ends_once_it_is_needless():
    run = new_run(one_machine([50] * 20), ["weighted_tardiness"])
    answers = iter([False, True])
    search = SearchRun(
        Annealing, Sampler(run).end(0), steps=10**12, seconds=600, is_needless=lambda: next(answers)
    )
    reports = Worker(run, task_graph(run.network)).perform(search, 1, run.archive.front.values, Budget())
    assert [report.is_last for report in reports] == [False, False, True]


def test_a_sweep_goes_both_ways_and_on_only_while_it_beats_the_front():
    run = new_run(one_machine([50] * 120), ["makespan", "flow_time"], evaluations=10**6)
    start, values = (
        dispatch(run.network),
        np.column_stack([np.arange(0, 1010, 10), np.arange(1000, -10, -10)]),
    )
    run.archive.add(values, [start] * len(values))
    sweeps = Sweeps(Allocation(run), Annealing)
    assert sweeps.take() is None
    sweeps.start_from(Measured(np.array([480, 480]), start))
    (left, to_left), (right, to_right) = sweeps.take(), sweeps.take()
    assert (to_left.position, to_right.position) == pytest.approx((0.47, 0.53))
    sweeps.go_on(to_left, left, Measured(np.array([475, 535]), start))
    sweeps.go_on(to_right, right, Measured(np.array([525, 465]), start))
    further, onward = sweeps.take()
    assert onward.position == pytest.approx(0.56)
    assert sweeps.take() is None
    sweeps.go_on(onward, further, Measured(np.array([555, 345]), start))  # far ahead, so a longer stride
    assert sweeps.take()[1].position == pytest.approx(0.68)


def test_an_annealing_for_an_end_minds_no_other_objective_and_is_followed_inward():
    run = new_run(ps.generate("week", jobs=30), ["weighted_tardiness", "energy_cost"], evaluations=10**6)
    run.offer(start := dispatch(run.network))
    allocation = Allocation(run)
    allocation.observe(start)
    search, listener = ExtremePoint(allocation, 1, TradeOffs(allocation)).propose()
    assert (search.goals["weight"] > 0).tolist() == [False, True]
    worker = Worker(run, task_graph(run.network))
    listener(search, next(worker.perform(search, 1, run.archive.front.values, Budget())), search.steps)
    at_the_end, inward = (each.search.goals for each in allocation.follow_ups)
    assert np.isfinite(at_the_end["bound"]).tolist() == [False, True]
    assert inward["weight"].all()
    assert not inward["penalty"].any()


def chosen_for(shop, objective):
    run = new_run(shop, [objective])
    allocation = Allocation(run)
    allocation.observe(dispatch(run.network))
    return allocation.operators_for(run.network.terms_in_use)[0]


def test_a_special_search_is_chosen_by_what_binds():
    shop = ps.generate(jobs=15, machines=10, operations=10, seed=1)
    first, *others = shop.machines
    serviced = shop.replace(machines=[first.replace(downtime=[(20, 22)]), *others], now=1)
    in_shifts = shop.replace(
        machines=[m.replace(shifts={"period": 24, "open": [(0, 8)]}) for m in shop.machines]
    )
    assert [chosen_for(each, "makespan") for each in (shop, serviced, in_shifts)] == [
        TabuSearch,
        TabuSearch,
        Annealing,
    ]


def test_projections_find_the_order_of_a_shop_with_no_idle_time():
    rng, spans = np.random.default_rng(1), []
    for machine in range(30):
        edges = np.unique([0, *rng.integers(1, 10_000, 30), 10_000]).tolist()
        spans += [(start, end, machine) for start, end in pairwise(edges)]
    routes = []
    for span in sorted(spans):
        ready = [route for route in routes if route[-1][1] <= span[0] and route[-1][2] != span[2]]
        max(ready, key=lambda route: route[-1][1]).append(span) if ready else routes.append([span])
    steps = [[{"options": {f"M{k}": end - start}} for start, end, k in route] for route in routes]
    jobs = [{"name": f"J{job}", "operations": each} for job, each in enumerate(steps)]
    run = new_run(ps.Shop(machines=[{"name": f"M{k}"} for k in range(30)], jobs=jobs), ["makespan"])
    space, modes = Workspace(run, task_graph(run.network)), run.network.first_mode[:-1]
    assert space.decoded(projected_order(run.network, modes), modes).end.max() <= 10_500
    assert dispatch(run.network).end.max() > 12_000
