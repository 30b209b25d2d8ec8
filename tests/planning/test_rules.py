"""The dispatching rules, and the saving against due-date order."""

import random
from math import exp

import pytest

import paretoshop as ps
from paretoshop.methods import RULES

from support.cli import paretoshop
from support.plans import monday, random_plans
from support.results import result_of
from support.shops import small_shop


def by_the_book(shop, rule):
    """Non-delay dispatching in a plain job shop. By job, the starts."""
    work = {
        job.name: [(each.options[0].machine, int(each.options[0].time)) for each in job.operations]
        for job in shop.jobs
    }
    ready, free, starts = {job.name: job.release for job in shop.jobs}, {}, {name: [] for name in work}
    mean = sum(time for route in work.values() for _, time in route) / shop.operation_count

    def key(job):
        (machine, time), left = work[job.name][0], sum(time for _, time in work[job.name])
        now = max(ready[job.name], free.get(machine, 0))
        urgency = job.weight / time * exp(-max(job.due - left - now, 0) / (2 * mean))
        return now, {"fifo": ready[job.name], "edd": job.due, "spt": time, "mwkr": -left, "atc": -urgency}[
            rule
        ]

    while jobs := [job for job in shop.jobs if work[job.name]]:
        job = min(jobs, key=key)
        starts[job.name].append(start := key(job)[0])
        machine, time = work[job.name].pop(0)
        ready[job.name] = free[machine] = start + time
    return [start for route in starts.values() for start in route]


@pytest.mark.parametrize("rule", RULES)
def test_in_a_job_shop_a_rule_is_the_textbooks(rule):
    for seed in range(8):
        rng = random.Random(seed)
        routes = {name: [(each, rng.randint(1, 99)) for each in rng.sample("MNO", 3)] for name in "ABCDEFG"}
        jobs = {
            name: {"release": rng.randint(0, 99), "due": rng.randint(99, 600), "weight": rng.randint(1, 5)}
            for name in routes
        }
        shop = small_shop(routes, jobs=jobs)
        [point] = ps.solve(shop, ["makespan", "weighted_tardiness"], method=rule).points
        assert [row.start for row in sorted(point.schedule)] == by_the_book(shop, rule)


def test_in_any_shop_a_rule_gives_a_schedule_or_says_what_it_breaks():
    found = 0
    for seed, plan in enumerate(random_plans()):
        result = ps.solve(plan.shop, "makespan", method=RULES[seed % len(RULES)])
        found += len(result.points)
        assert ps.check(plan.shop, result).ok if result.points else "breaks a deadline" in result.notes[0]
    assert found > 0.75 * len(random_plans())


def test_due_date_order_does_not_spare_a_changeover_and_diff_shows_the_saving(tmp_path):
    shop, plan = monday()
    jobs = [job.replace(due=due) for job, due in zip(shop.jobs, (240, 400, 390), strict=True)]
    machines = [machine.replace(power=60) for machine in shop.machines]
    plan = ps.Schedule.from_rows(shop.replace(jobs=jobs, machines=machines), plan)
    result_of([plan], ["makespan"]).save(path := tmp_path / "plan.json")
    # A, C and B: two changeovers of 30 minutes, and B ends at 420.
    baseline = ps.diff(path, path).baseline
    assert (baseline["makespan"], baseline["tardy_jobs"], baseline["peak_power"]) == (420, 1, 120)
    told = " ".join(paretoshop("diff", path, path).out.split())
    assert "old new due-date order saved" in told
    assert "makespan (min) 390 390 420 30 tardy_jobs 0 0 1 1 energy (kWh)" in told
