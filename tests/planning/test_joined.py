"""Replanned work, joined to the finished work, keeps the rules of the original shop."""

import os
import random

import pytest

import paretoshop as ps

from support.joining import Joined
from support.mixed_shops import mixed_shop
from support.plans import dispatched, edited
from support.plant_plans import plant_plan
from support.results import result_of

MAY_GIVE_WAY = {"deadline", "latest_start", "max_wait", "pinned", "horizon"}
FIRST, PAST = map(int, os.environ.get("JOINED_SEEDS", "0 30").split())


def with_no_vehicles(shop):
    transport = shop.transport and shop.transport.replace(vehicles=None, station=None, times={})
    if transport:
        machines = [machine.name for machine in shop.machines]
        times = {
            a: {b: t for b, t in shop.transport.times.get(a, {}).items() if b in machines} for a in machines
        }
        transport = transport.replace(times=times)
    return shop.replace(horizon=None, transport=transport, sums=None, objectives=["flow_time"])


def busy_plan(seed):
    """A shop with every feature that can be replanned, by a high chance, and its plan."""
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        shop = with_no_vehicles(mixed_shop(attempt, chance=0.5, strict=0.4, jobs=(3, 5), operations=(1, 3)))
        if (plan := dispatched(shop)) and ps.check(shop, plan).ok and plan.end.max() > shop.now + 2:
            return plan
    raise AssertionError


def disturbed(shop, joined, rng, now):
    """With a breakdown, or a rush order that wants the same machines and resources as another, or both."""
    kind = rng.choice(["breakdown", "rush", "both"])
    span, down = [now, now + rng.choice([1, 4])], rng.choice(shop.machines).name
    model = rng.choice(shop.to_dict()["jobs"])
    chain = model.get("routes", [model])[0]["operations"]
    steps = [{key: each.get(key) for key in ("options", "family", "size")} for each in chain]
    rush = {"name": f"Rush {now}", "release": now, "operations": steps}

    def change(machines, jobs):
        if kind != "rush":
            for machine in (machines[down], joined.machines[down]):
                machine["downtime"] = [*machine.get("downtime", []), span]
        if kind != "breakdown":
            jobs[rush["name"]] = rush
            joined.add_job(rush)

    return edited(shop, change)


@pytest.mark.parametrize("seed", sorted({*range(FIRST, PAST), 68, 246}))
@pytest.mark.slow
def test_the_whole_keeps_every_rule_but_those_said_to_give_way(seed, tmp_path):
    replan_three_times(busy_plan(seed), seed, tmp_path, method="cpsat", time_limit=2)


@pytest.mark.parametrize("seed", sorted({*range(FIRST, FIRST + (PAST - FIRST) // 5), 38}))
def test_so_it_does_with_loads_skills_routes_sublots_and_tanks(seed, tmp_path):
    replan_three_times(plant_plan(seed, with_no_vehicles), seed, tmp_path, method="memetic", evaluations=300)


def replan_three_times(plan, seed, tmp_path, **search):
    rng = random.Random(seed)
    shop, joined, now, conceded = plan.shop, Joined(plan), float(plan.shop.now), 0
    result, may_give_way = result_of([plan], ["flow_time"]), set(MAY_GIVE_WAY)
    for _ in range(3):
        if (now := now + rng.choice([0.5, 1, 2, 3])) >= result.points[0].schedule.end.max():
            break
        result.save(tmp_path / (medium := "plan.csv" if seed % 3 == 0 else "plan.json"))
        changeovers = joined.changeovers_begun(now)
        shop = disturbed(shop, joined, rng, now)
        source, freeze = tmp_path / medium.replace(".csv", "-dispatch.csv"), rng.choice([None, None, 2])
        result = ps.replan(shop, source, "flow_time", now=now, freeze=freeze, workers=1, **search)
        if "there is never enough of" in "".join(
            result.notes
        ):  # the breakdown took the only time with a crew
            break
        assert result.points, result.notes
        if any("unbuffered arrival" in note for note in result.notes):
            may_give_way.add("buffer")
        joined.go_on(result, result.points[0].schedule, changeovers)
        conceded += result.stats.get("concessions", 0)
        faults = joined.faults()
        assert [str(each) for each in faults if each.rule not in may_give_way] == []
        assert len(faults) <= conceded, faults
        assert not (shop.permutation and joined.overtakings())
