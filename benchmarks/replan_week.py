"""Tuesday 08:00 in the bundled week: a rush order comes, and the busiest machine is down for six hours.

python benchmarks/replan_week.py [--seeds 3] [--seconds 10]
"""

import argparse
from collections import Counter

import paretoshop as ps

NOW, BREAKDOWN, HOUR = "2027-03-16 08:00", 6 * 60, 60


def disturbed(shop, plan, now):
    """The rush order copies the longest route, weighs three times the most, and is due that evening."""
    load, jobs = Counter(), {job.name: job for job in shop.jobs}
    for row in plan:
        option = next(
            o for o in jobs[row.job].operations[row.operation - 1].options if o.machine == row.machine
        )
        load[row.machine] += option.setup + option.time
    busiest = max(load, key=load.get)
    machines = [
        m.replace(downtime=[*m.downtime, (now, now + BREAKDOWN)]) if m.name == busiest else m
        for m in shop.machines
    ]
    longest, weight = (
        max(shop.jobs, key=lambda job: len(job.operations)),
        3 * max(job.weight for job in shop.jobs),
    )
    rush = longest.replace(name="Rush", release=now, due=now + 12 * HOUR, weight=weight)
    return shop.replace(machines=machines, jobs=[*shop.jobs, rush]), busiest


def share_moved(point):
    jobs = {job.name: job for job in point.schedule.shop.jobs}
    plans = [(row.start, jobs[row.job].operations[row.operation - 1].planned) for row in point.schedule]
    moved = [abs(start - plan.start) > HOUR for start, plan in plans if plan]
    return sum(moved) / len(moved)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=10)
    arguments, shop = parser.parse_args(), ps.case("week")
    print("| Seed | Down | Unchanged: deviation | Moved: steadiest | shown | Tardiness | afresh | Seconds |")
    print("|--:|---|--:|--:|--:|--:|--:|--:|")
    for seed in range(arguments.seeds):
        options = {"time_limit": arguments.seconds, "seed": seed}
        plan = ps.pick(ps.solve(shop, **options), best="weighted_tardiness").point.schedule
        same = ps.replan(shop, plan, now=NOW, time_limit=0.5)
        today, machine = disturbed(shop, plan, same.shop.now)
        new = ps.replan(today, plan, now=NOW, **options)
        afresh = ps.solve(new.shop, **options)
        cells = [
            seed,
            machine,
            f"{same.values[:, -1].min():g}",
            f"{share_moved(ps.pick(new, best='start_deviation').point):.0%}",
            f"{share_moved(ps.pick(new).point):.0%}",
            *(f"{result.values[:, 0].min():g}" for result in (new, afresh)),
            f"{new.stats['seconds']:.1f}",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
