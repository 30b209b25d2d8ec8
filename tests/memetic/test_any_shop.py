"""`memetic` on shops with crews, vehicles, assemblies and the rest. `solve` checks every schedule."""

import random
from itertools import permutations, product

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.search import allocation
from paretoshop.heuristics.search.list_annealing import ListAnnealing
from paretoshop.heuristics.search.permutation import PermutationSearch
from paretoshop.heuristics.search.tabu.search import TabuSearch
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.objectives import MAKESPAN

from support.mixed_shops import mixed_objectives, mixed_shop, rule_fronts
from support.plant_shops import plant_shop


def memetic(shop, objectives=None, evaluations=20_000, **options):
    return ps.solve(shop, objectives, method="memetic", evaluations=evaluations, workers=1, **options)


@pytest.mark.parametrize(
    ("shop", "objectives", "points"), rule_fronts(), ids=lambda v: getattr(v, "name", "")
)
def test_it_finds_the_front_of_each_rule(shop, objectives, points):
    result = memetic(shop, objectives, 60_000 if len(points) > 2 else 10_000)
    assert result.values.ravel() == pytest.approx(np.ravel(points))


def test_any_mixture_of_features_gives_checked_points():
    solved = 0
    for seed in range(40):
        shop = mixed_shop(seed, chance=0.5, strict=0.3, jobs=(3, 8), operations=(1, 4), real=seed % 2)
        result = memetic(shop, mixed_objectives(shop, seed), 1000, seed=seed)
        assert all(ps.check(shop, point.schedule) for point in result.points)
        solved += bool(result.points)
    assert solved > 18


def test_any_mixture_with_loads_skills_and_routes_gives_checked_points():
    shops = [plant_shop(seed, chance=0.3, strict=0.2, jobs=(3, 6), operations=(1, 3)) for seed in range(24)]
    results = [
        memetic(shop, mixed_objectives(shop, seed), 1500, seed=seed) for seed, shop in enumerate(shops)
    ]
    assert all(ps.check(result.shop, result) for result in results if result.points)
    assert sum(bool(result.points) for result in results) > 15


def with_workers(seed, **sizes):
    rng, fields = random.Random(seed), ps.generate("flexible", seed=seed, **sizes).to_dict()
    fields["resources"] = [{"name": name, "capacity": 1} for name in "ABC"]
    for operation in (operation for job in fields["jobs"] for operation in job["operations"]):
        operation["options"] = [
            {
                "machine": option["machine"],
                "time": rng.randint(1, 9),
                "needs": {name: 1} if name != "-" else {},
            }
            for option in operation["options"]
            for name in rng.sample("AABBCC-", 2)
        ]
    return ps.Shop(**fields)


@pytest.mark.parametrize("seed", range(4))
def test_tabu_search_keeps_workers_apart_by_itself_and_reaches_the_proved_makespan(seed):
    shop = with_workers(seed, jobs=4, machines=4, operations=3)
    assert not TabuSearch.ignored(compile_shop(shop, ["makespan"]))
    proved = ps.solve(shop, "makespan", method="cpsat", workers=1)
    assert (proved.status, proved.values.tolist()) == ("complete", memetic(shop, "makespan").values.tolist())


def test_the_general_annealing_shares_out_scarce_workers_about_as_well_as_tabu_search(monkeypatch):
    shop = with_workers(1, jobs=12, machines=6, operations=5)
    by_tabu_search = memetic(shop, "makespan").values.item()
    monkeypatch.setattr(allocation, "SPECIALISED", ())
    assert memetic(shop, "makespan", 200_000).values.item() <= 1.06 * by_tabu_search


def test_a_line_idles_little_when_that_is_the_only_objective():
    """The general annealing alone stays above 300."""
    shop = ps.generate("flow", jobs=50, machines=3)
    assert memetic(shop, "idle_energy", 200_000).values.item() < 150


def test_a_site_stays_off_where_that_saves_its_idling():
    shop = ps.generate("sites", seed=1, jobs=10, sites=2)
    machines = [machine.replace(power=1, idle_power=1, speeds=()) for machine in shop.machines]
    jobs = [job.replace(release=2000) for job in shop.jobs]  # a machine that is used idles until then
    shop = shop.replace(machines=machines, jobs=jobs, idle_window="until_last")
    frugal = memetic(shop, ["energy", "makespan"], 40).points[0].schedule
    assert len(set(frugal.routes.values())) == 1


@pytest.mark.parametrize("objective", ["makespan", "flow_time"])
def test_iterated_greedy_and_the_annealing_share_the_jobs_out_among_unlike_lines(objective, monkeypatch):
    rng, sites = random.Random(1), ["East", "West", "North"]
    times = {(job, site): [rng.randint(1, 9) for _ in range(3)] for job in range(6) for site in sites}

    def route(job, site):
        steps = [{"options": {f"{site}{stage}": time}} for stage, time in enumerate(times[job, site])]
        return {"name": site, "operations": steps}

    def ends(site, jobs):
        free = [0] * 3
        for job in jobs:
            for stage, time in enumerate(times[job, site]):
                free[stage] = max(free[stage], free[stage - 1] if stage else 0) + time
            yield free[-1]

    join = max if objective == "makespan" else sum
    best = min(
        join(
            min(join([0, *ends(site, order)]) for order in permutations(j for j in range(6) if at[j] == site))
            for site in sites
        )
        for at in product(sites, repeat=6)
    )
    shop = ps.Shop(
        permutation=True,
        machines=[{"name": f"{site}{stage}"} for site in sites for stage in range(3)],
        jobs=[{"name": f"J{job}", "routes": [route(job, site) for site in sites]} for job in range(6)],
    )
    network = compile_shop(shop, [objective])
    assert PermutationSearch.applies(network, network.terms_in_use) and not PermutationSearch.ignored(network)
    assert memetic(shop, objective, 4000).values.tolist() == [[best]]
    monkeypatch.setattr(allocation, "SPECIALISED", ())
    assert memetic(shop, objective, 20_000).values.tolist() == [[best]]


def two_lines(jobs, changeover):
    rng, sites, families = random.Random(2), ["East", "West"], "abc"
    table = {a: {b: changeover * rng.randint(1, 9) for b in families if b != a} for a in families}

    def job(number):
        times, family = [rng.randint(1, 99) for _ in range(10)], rng.choice(families)
        routes = [
            {
                "name": site,
                "operations": [
                    {"family": family, "options": {f"{site}{at}": time}} for at, time in enumerate(times)
                ],
            }
            for site in sites
        ]
        return {"name": f"J{number}", "routes": routes}

    machines = [{"name": f"{site}{at}", "changeovers": table} for site in sites for at in range(10)]
    return ps.Shop(permutation=True, machines=machines, jobs=list(map(job, range(jobs))))


@pytest.mark.parametrize("changeover", [0, 5])
def test_the_annealing_alone_comes_near_iterated_greedy_on_long_lines(changeover, monkeypatch):
    shop = two_lines(50, changeover)
    special = memetic(shop, "makespan", 40_000).values.item()
    monkeypatch.setattr(allocation, "SPECIALISED", ())
    assert memetic(shop, "makespan", 40_000).values.item() < 1.02 * special


def test_the_annealing_alone_keeps_one_job_order_under_any_rule(monkeypatch):
    monkeypatch.setattr(allocation, "SPECIALISED", ())
    drawn = (
        draw(seed, chance=0.4, strict=0, jobs=(4, 8))
        for seed in range(150)
        for draw in (mixed_shop, plant_shop)
    )
    shops = [shop for shop in drawn if shop.permutation][:30]
    results = [memetic(shop, "makespan", 1500) for shop in shops]
    assert all(ps.check(result.shop, result) for result in results if result.points)
    assert sum(bool(result.points) for result in results) > 15


def test_the_first_schedule_is_the_earlier_plan_if_that_still_holds():
    shop = ps.generate("week", seed=2, jobs=20, features="all")
    old, fields = memetic(shop, "energy_cost", 300).points[0].schedule, shop.to_dict()
    jobs = {job["name"]: job for job in fields["jobs"]}
    for row in old:
        planned = {"machine": row.machine, "start": row.start}
        jobs[row.job]["operations"][row.operation - 1]["planned"] = planned
    result = memetic(ps.Shop(**fields), ["weighted_tardiness", "start_deviation", "reassignments"], 1)
    assert result.values[:, 1:].tolist() == [[0, 0]]


def test_the_first_schedule_keeps_under_a_power_cap():
    shop = ps.generate("week", seed=1, jobs=30, features="all")
    assert memetic(shop, ["makespan", "peak_power"], 1).values[0, 1] > 130
    assert memetic(shop, "makespan", 1, limits={"peak_power": 130}).points


def test_a_seed_and_a_count_of_evaluations_fix_the_result_whatever_the_workers():
    one, three = (ps.solve("pumps", method="memetic", evaluations=3000, workers=each) for each in (1, 3))
    assert [point.schedule for point in one.points] == [point.schedule for point in three.points]


@pytest.mark.parametrize("seed", range(8))
def test_the_annealing_for_crews_and_vehicles_reaches_the_proved_makespan(seed):
    rng, fields = random.Random(seed), ps.generate("flexible", seed=seed, jobs=3, machines=3).to_dict()
    places = [machine["name"] for machine in fields["machines"]] + ["Store"] * (seed % 4 == 1)
    if seed % 2:
        times = {a: {b: rng.randint(0, 9) for b in places if a != b} for a in places}
        fields["transport"] = {"times": times, "vehicles": 2, "station": "Store" if seed % 4 == 1 else None}
    if seed % 2 == 0 or seed > 4:
        fields["resources"] = [{"name": "Crew", "capacity": 1.75}, {"name": "Tool", "capacity": 1}]
        for job in fields["jobs"]:
            for option in (option for operation in job["operations"] for option in operation["options"]):
                option["needs"] = {"Crew": rng.choice([0.5, 1]), "Tool": int(rng.random() < 0.3)}
    shop = ps.Shop(**fields)
    assert ListAnnealing.applies(compile_shop(shop, ["makespan"]), {MAKESPAN})
    proved = ps.solve(shop, "makespan", method="cpsat", workers=1)
    assert (proved.status, proved.values.tolist()) == (
        "complete",
        memetic(shop, "makespan", 60_000).values.tolist(),
    )


def test_rules_that_the_optimum_keeps_do_not_hide_it():
    shop = ps.generate("flexible", seed=3, jobs=12, machines=6, operations=10)
    best = memetic(shop, "makespan", 100_000).points[0]
    ends = {row.job: row.end for row in sorted(best.schedule, key=lambda row: row.end)}
    first = min(ends, key=ends.get)
    jobs = [job.replace(deadline=ends[first] + 10) if job.name == first else job for job in shop.jobs]
    assert (
        memetic(shop.replace(jobs=jobs), "makespan", 100_000).values[0, 0] <= 1.04 * best.values["makespan"]
    )
