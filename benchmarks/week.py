"""The bundled week: what heeding the tariff saves, and how little a replanning moves."""

from collections import Counter
from statistics import mean

from common import Bench, Outcome, Rows, Trial

import paretoshop as ps

NOW, HOUR = "2027-03-16 08:00", 60
BREAKDOWN = 6 * HOUR


def saving(trial: Trial) -> Outcome:
    """Our cheapest plan that is no later than the most punctual of those that minimise lateness and kWh."""
    ours, blind = trial.solve("week").values, trial.solve("week", ["weighted_tardiness", "energy"])
    theirs = ps.objective_values(blind.points[0].schedule)
    no_later = ours[ours[:, 0] <= float(theirs["weighted_tardiness"]) + 1e-6]
    return {"saving": float(1 - no_later[:, 1].min() / float(theirs["energy_cost"])) if len(no_later) else 0}


def disturbed(shop: ps.Shop, plan: ps.Schedule, now: float) -> ps.Shop:
    """The busiest machine breaks down. A rush order copies the longest route, and is due that evening."""
    load, jobs = Counter[str](), {job.name: job for job in shop.jobs}
    for row in plan:
        options = jobs[row.job].operations[row.operation - 1].options
        load[row.machine] += next(each.setup + each.time for each in options if each.machine == row.machine)
    [(busiest, _)] = load.most_common(1)
    machines = [
        m.replace(downtime=[*m.downtime, (now, now + BREAKDOWN)]) if m.name == busiest else m
        for m in shop.machines
    ]
    longest, weight = (
        max(shop.jobs, key=lambda job: len(job.operations)),
        max(job.weight for job in shop.jobs),
    )
    rush = longest.replace(name="Rush", release=now, due=now + 12 * HOUR, weight=3 * weight)
    return shop.replace(machines=machines, jobs=[*shop.jobs, rush])


def share_moved(schedule: ps.Schedule) -> float:
    jobs = {job.name: job for job in schedule.shop.jobs}
    plans = [(row.start, jobs[row.job].operations[row.operation - 1].planned) for row in schedule]
    return mean(float(abs(start - plan.start) > HOUR) for start, plan in plans if plan)


def replanning(trial: Trial) -> Outcome:
    shop = ps.case("week")
    plan = ps.pick(trial.solve(shop), best="weighted_tardiness").point.schedule
    now = ps.replan(shop, plan, now=NOW, time_limit=0.5).shop.now
    new = ps.replan(disturbed(shop, plan, now), plan, now=NOW, time_limit=trial.seconds, seed=trial.seed)
    return {
        "punctual": share_moved(ps.pick(new).point.schedule),
        "steadiest": share_moved(ps.pick(new, best="start_deviation").point.schedule),
    }


def week(bench: Bench) -> Rows:
    saved, moved = bench.runs("week/saving", saving, cost=2), bench.runs("week/replan", replanning, cost=2.2)
    yield "Saving", "Moved, punctual", "Moved, steadiest"
    columns = (saved, "saving"), (moved, "punctual"), (moved, "steadiest")
    yield [f"{mean(run[key] for run in runs):.0%}" if runs else "–" for runs, key in columns]
