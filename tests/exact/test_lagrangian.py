"""The Lagrangian relaxation against every schedule of tiny shops, and its kernel against a plain search."""

import random
from itertools import product

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.bounds import ascent
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.bounds.lagrangian import Dual, PricedShop
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.bounds.scope import LAGRANGIAN
from paretoshop.exact.bounds.weighted_sums import WeightedSums
from paretoshop.exact.subsolvers import Pricing
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import Run
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import available_objectives

from support.brute_force import all_schedules
from support.runs import new_run
from support.shops import random_shop, small_shop
from support.tiny_shops import tiny_mixed_shop, tiny_plant_shop, tiny_shop

TIMED = (
    "weighted_tardiness",
    "tardy_jobs",
    "flow_time",
    "idle_energy",
    "energy",
    "energy_cost",
    "peak_power",
)


@pytest.fixture(autouse=True)
def few_steps(monkeypatch):
    monkeypatch.setattr(ascent, "_LAST_STEPS", 40)


def bounded(run):
    sums = WeightedSums(run)
    while not sums.complete:
        sums.advance(Budget())
    return run.findings.bounds


@pytest.mark.parametrize("seed", range(26))
@pytest.mark.parametrize("make", [tiny_shop, tiny_mixed_shop, tiny_plant_shop])
@pytest.mark.slow
def test_no_schedule_beats_the_bound_at_any_prices_or_the_best_ones(make, seed):
    shop, rng = make(seed), np.random.default_rng(seed)
    names = [name for name in available_objectives(shop) if name != "workload_balance"]
    network = compile_shop(shop, names)
    schedules = [Solution(*np.array(each)) for each in all_schedules(network)]
    if not (schedules and LAGRANGIAN.covers(network.features)):
        return
    values = np.array([measure(network, schedule, names) for schedule in schedules])
    priced = PricedShop(LowerBounds(network), {})
    for weights in [*np.eye(len(names), dtype=int), *rng.integers(0, 4, (3, len(names)))]:
        timeline = priced.timeline(rng.integers(1, 6), rng.integers(1, 4))
        dual = Dual(priced, dict(zip(names, weights.tolist(), strict=True)), timeline)
        for size in (0, 3, 300):
            bound = dual.set_prices(rng.normal(0, size, dual.lowest.shape))
            assert bound + dual.place(np.arange(network.job_count)) <= (values @ weights).min()

    first = rng.choice([name for name in TIMED if name in names])
    objectives = tuple(str(name) for name in dict.fromkeys([first, *rng.permutation(names)[: seed % 3]]))
    run = Run(network, objectives, Archive(len(objectives), 10), Budget())
    run.offer(schedules[0])
    assert covered(values[:, list(map(names.index, objectives))], by=bounded(run)).all()

    for schedule in schedules:  # the best ones leave the narrowest windows
        run.offer(schedule)
    assert covered(values[:, list(map(names.index, objectives))], by=bounded(run)).all()


@pytest.mark.parametrize("seed", range(40))
def test_a_job_alone_gets_its_cheapest_modes_and_starts(seed):
    fields = random_shop(seed, jobs=(1, 1), operations=(3, 4)).to_dict()
    fields |= {
        "horizon": 70,
        "transport": None,
        "buffers": None,
        "auxiliary_power": 0,
        "idle_window": "makespan",
    }
    fields["tariff"] = {"period": 19, "prices": [[0, 3], [7, -1], [12, 5]]}
    fields["jobs"][0]["due"] = 25
    for machine in fields["machines"]:
        machine |= {"idle_power": 0, "changeovers": None, "speeds": None}
    rng = random.Random(seed)
    for option in (option for each in fields["jobs"][0]["operations"] for option in each["options"]):
        option |= {"time": rng.randint(1, 9), "setup": rng.choice([0, 0, 1, 4])}
    weights = {"weighted_tardiness": rng.randint(0, 9), "tardy_jobs": rng.randint(0, 40), "energy_cost": 1}
    network = compile_shop(ps.Shop.from_dict(fields), list(weights))
    priced = PricedShop(LowerBounds(network), {})
    timeline = priced.timeline(70, rng.randint(1, 12))
    dual = Dual(priced, weights, timeline)
    prices = np.random.default_rng(seed).integers(0, 30, dual.usage.shape)
    dual.set_prices(prices.astype(float))

    by_tick = np.repeat(prices, np.diff(timeline.edges), axis=1)
    tariff = np.diff(network.prices.total(np.arange(network.horizon + 1)))
    costs = {int(network.release[0]): 0}  # by the time at which the work so far ends
    for operation in range(network.operation_count):
        before, costs = costs, {}
        for place, start in product(
            range(*priced.first_mode[operation : operation + 2]), range(network.horizon)
        ):
            mode = priced.pools.modes[place]
            machine, setup = network.machine[mode], network.setup[mode]
            calendar = network.calendars[machine]
            span = calendar.fit(start, int(network.duration[mode]), network.pausable[operation])
            if (
                span
                and span[0] == start
                and (ready := [cost for end, cost in before.items() if end <= start])
            ):
                ticks = [t for t in range(*span) if calendar.working_time(t + 1) > calendar.working_time(t)]
                cost = min(ready) + by_tick[priced.pools.pool[place], ticks].sum()
                cost += network.setup_power[machine] * tariff[ticks[:setup]].sum()
                cost += network.power[mode] * tariff[ticks[setup:]].sum()
                costs[span[1]] = min(cost, costs.get(span[1], cost))
    rate, due = weights["weighted_tardiness"] * network.weight[0], network.due[0]
    totals = [c + (end > due) * (rate * (end - due) + weights["tardy_jobs"]) for end, c in costs.items()]
    priced.rows = priced.rows[:2].copy()  # so that they have to grow
    assert dual.place(np.arange(1)) == min(totals, default=None)


@pytest.mark.parametrize("unit", [1, 3600])
def test_prices_prove_the_queue_at_one_machine(unit, monkeypatch):
    monkeypatch.setattr(ascent, "_LAST_STEPS", 200)
    lengths, weights = [3, 5, 8, 2, 7, 4], [4, 1, 3, 1, 5, 2]
    routes = {f"J{job}": [("M", length * unit + 1)] for job, length in enumerate(lengths)}
    jobs = {f"J{job}": {"due": 0, "weight": weight} for job, weight in enumerate(weights)}
    run = new_run(small_shop(routes, jobs=jobs), ["weighted_tardiness"])
    run.offer(dispatch(run.network))
    order = sorted(range(6), key=lambda job: (lengths[job] * unit + 1) / weights[job])  # Smith's rule
    best = np.cumsum([lengths[job] * unit + 1 for job in order]) @ [weights[job] for job in order]
    assert LowerBounds(run.network).of("weighted_tardiness") < 0.7 * best
    assert 0.97 * best < run.network.value("weighted_tardiness", bounded(run).item()) <= best


def test_the_bound_counts_idle_time_that_cannot_be_avoided():
    shop = small_shop(
        {"A": [("Oven", 2), ("Rack", 10), ("Oven", 2)]}, machines={"Oven": {"idle_power": 3}}, horizon=14
    )
    run = new_run(shop, ["idle_energy"])
    run.offer(dispatch(run.network))
    assert 27 <= run.network.value("idle_energy", bounded(run).item()) <= 30


def test_a_known_schedule_narrows_the_windows():
    routes = {f"J{job}": [("M", length)] for job, length in enumerate([9, 9, 2])}
    shop = small_shop(routes, jobs={"J0": {"due": 9}, "J1": {"due": 17}, "J2": {"due": 20}})
    run = new_run(shop, ["weighted_tardiness"])
    sums, weights = WeightedSums(run), {"weighted_tardiness": 1}
    assert sums._windows(weights) is None
    start = np.array([0, 9, 18])
    end = start + run.network.duration
    run.offer(Solution(np.arange(3), start, end, end, np.arange(3)))
    assert sums._windows(weights).tolist() == np.minimum([10, 18, 21], run.network.horizon).tolist()
    assert bounded(run).item() == 1


def test_each_further_family_takes_a_changeover():
    routes = {f"J{job}": [("M", 1, {"family": family})] for job, family in enumerate("XYZXY")}
    times = {a: {b: 10 * (a != b) + (b == "Z") * (a != b) for b in "XYZ"} for a in "XYZ"}
    network = compile_shop(small_shop(routes, machines={"M": {"changeovers": times}}), ["changeover_time"])
    assert LowerBounds(network).of("changeover_time") == 20


@pytest.mark.parametrize("weights", [(3, 7, 0), (10**12, 1, 5), (0, 0, 4)])
def test_a_plane_excludes_nothing_on_it_and_most_of_what_is_below(weights):
    run = new_run(ps.case("kacem-4x5"), ["makespan", "max_workload", "total_workload"])
    bound_set = LowerBoundSet(run)
    steps = np.array(list(product(range(21), repeat=3)))
    grid = bound_set.corners[0] + steps
    level = int((bound_set.corners[0] + 10) @ weights)
    bound_set.exclude_below(np.array(weights), level, np.full(3, 20.0))
    left = covered(grid, by=bound_set.corners)
    assert left[grid @ weights >= level].all()
    assert left[grid @ weights < level].mean() < 0.35


def test_prices_get_less_time_while_they_raise_no_bound(monkeypatch):
    monkeypatch.setattr(WeightedSums, "has_begun", True)
    monkeypatch.setattr(WeightedSums, "advance", lambda sums, budget: None)
    run = new_run(ps.generate(jobs=5, machines=3, features="due"), ["weighted_tardiness"])
    pricing = Pricing(run)
    full = pricing.share()
    pricing.take_turn(1)
    assert pricing.share() == full / 2
    monkeypatch.setattr(
        WeightedSums, "advance", lambda sums, budget: LowerBoundSet(run).exclude(np.array([10**6]))
    )
    pricing.take_turn(1)
    assert pricing.share() == full
