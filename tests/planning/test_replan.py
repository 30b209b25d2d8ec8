"""Replanning: the rules one by one, and that no work is lost, doubled or put in the past."""

import csv
import random
from collections import Counter
from dataclasses import replace

import pytest

import paretoshop as ps
from paretoshop.bridge.warm_start import seed_archive
from paretoshop.fronts.conclusion import Reporter
from paretoshop.planning.availability import Hours
from paretoshop.planning.plans import labels

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, edited, monday, random_plans
from support.results import result_of


def replanned(shop, plan, now, objectives="start_deviation", **options):
    return ps.replan(shop, plan, objectives, now=now, **{"method": SEEDS_ONLY} | options)


def steps(result):
    return {(job.name, operation.id): operation for job in result.shop.jobs for operation in job.operations}


def rows(result):
    """By job and step: machine, start and end, in the plan that is shown."""
    jobs = {job.name: job for job in result.shop.jobs}
    return {
        (row.job, jobs[row.job].operations[row.operation - 1].id): (row.machine, row.start, row.end)
        for row in ps.pick(result).point.schedule
    }


def work(result, job, step):
    return [(option.machine, option.setup, option.time) for option in steps(result)[job, step].options]


def shares_done(plan, whole, until, finished):
    """By job and step: how much of its processing in the whole shop the plan gets done by then."""
    shop, found = plan.shop, Counter()
    for row in plan:
        job = next(job for job in shop.jobs if job.name == row.job)
        operation, label = job.operations[row.operation - 1], labels(job)[row.operation - 1]
        full = next(each for each in whole.jobs if each.name == row.job)
        option, original = (
            next(o for o in each.options if o.machine == row.machine)
            for each in (operation, full.operations[labels(full).index(label)])
        )
        hours = Hours(shop, next(machine for machine in shop.machines if machine.name == row.machine))
        processed = hours.working_time(min(row.end, until)) - hours.working_time(row.start) - option.setup
        if original.time:
            found[row.job, label] += max(processed, 0) * row.speed / original.time
        elif (row.job, label) not in finished:  # else it is only listed because it blocks its machine
            found[row.job, label] += row.start < until and row.end <= until
    return found


def with_breakdown(shop, machine, begins, ends):
    return edited(
        shop, lambda machines, _: machines[machine].setdefault("downtime", []).append([begins, ends])
    )


def replannable():
    return [
        plan
        for plan in random_plans()
        if not (plan.shop.transport and (plan.shop.transport.station or plan.shop.transport.vehicles))
    ]


def test_with_nothing_changed_nothing_moves():
    for seed, plan in enumerate(replannable()):
        now = random.Random(seed).randrange(int(2 * plan.shop.now), int(2 * plan.end.max())) / 2
        result = replanned(plan.shop, plan, now, "start_deviation,reassignments")
        assert result.values.tolist() == [[0, 0]], plan.shop.name
        assert "concessions" not in result.stats, plan.shop.name
        assert ps.diff(plan, result).machines == ()


@pytest.mark.parametrize("medium", ["json", "csv"])
@pytest.mark.slow
def test_five_replans_lose_and_double_nothing(tmp_path, medium):
    rounds = 0
    for seed, plan in enumerate(replannable()[medium == "csv" :: 2]):
        rng, shop, source, done, now = random.Random(seed), plan.shop, plan, Counter(), float(plan.shop.now)
        finished = set()
        for _ in range(5):
            if (now := now + rng.choice([0.5, 1, 2, 3])) >= plan.end.max():
                break
            shop = with_breakdown(shop, rng.choice(shop.machines).name, now, now + rng.choice([1, 4]))
            result = replanned(shop, source, now, "makespan")
            if not result.points:  # with no search, the old order of work may not fit the buffers
                assert shop.buffers or shop.resources or shop.permutation, shop.name
                break
            done.update(shares_done(plan, shop, now, finished))
            finished = {(e["job"], e["step"]) for e in result.stats["history"] if e["status"] == "done"}
            plan, rounds = result.points[0].schedule, rounds + 1
            assert ps.check(result.shop, result).ok
            assert plan.start.min() >= now == result.shop.now
            total, left = (
                [(job.name, label) for job in shop.jobs for label in labels(job)],
                shares_done(plan, shop, 1e4, finished),
            )
            assert {key: done[key] + left[key] for key in total} == pytest.approx(dict.fromkeys(total, 1)), (
                shop.name
            )
            result.save(source := tmp_path / f"plan.{medium}")
            source = tmp_path / "plan-dispatch.csv" if medium == "csv" else source
    assert rounds > 50


def test_running_work_goes_on_with_what_is_left():
    shop, plan = monday()
    result = replanned(shop, plan, "2027-03-15 06:04")
    assert (work(result, "A", "1"), steps(result)["A", "1"].pinned) == ([("Saw", 6, 110)], True)
    result = replanned(shop, plan, 150)
    assert (work(result, "A", "2"), work(result, "B", "1")) == ([("Mill", 0, 30)], [("Saw", 0, 90)])
    assert (result.shop.now, result.shop.machines[1].family) == (150, "steel")
    assert result.notes[:2] == (
        "Taken as done by Mon 15 Mar 08:30, 1 step: A (1).",
        'Taken as running: "A" step 2 on "Mill", with 30 min left.',
    )


def test_the_shops_own_times_and_start_count():
    shop, plan = monday()

    def change(machines, jobs):
        jobs["B"]["operations"][0]["options"][0]["time"] = 200
        del jobs["A"]

    result = replanned(edited(shop, change).replace(start="2027-03-15T08:15"), plan, "2027-03-15 08:30")
    assert rows(result)["B", "1"] == ("Saw", 15, 185)
    assert steps(result)["C", "1"].planned.start == 135
    assert "No longer in the shop, and so dropped: A." in result.notes


def test_an_export_without_the_finished_steps():
    shop, plan = monday()
    result = replanned(edited(shop, lambda _, jobs: jobs["A"]["operations"].pop(0)), plan, 150)
    assert rows(result)["A", "1"] == ("Mill", 150, 180)


def test_work_on_a_broken_machine_may_wait_or_move():
    shop, plan = monday()

    def change(machines, jobs):
        machines["Saw"]["downtime"] = [[65, 600]]
        jobs["A"]["operations"][0]["options"].append({"machine": "Saw 2", "time": 200, "setup": 15})

    result = replanned(edited(shop, change), plan, 65, None, method="cpsat", workers=1)
    assert work(result, "A", "1") == [("Saw", 0, 55), ("Saw 2", 15, 100)]
    assert (result.objectives, rows(result)["A", "1"]) == (
        ("weighted_tardiness", "start_deviation"),
        ("Saw 2", 65, 180),
    )


def test_a_changeover_under_way_is_completed():
    shop, plan = monday()
    result = replanned(shop, plan, 250)
    saw = result.shop.machines[1]
    assert (saw.family, saw.downtime, rows(result)["C", "1"][1]) == ("brass", ((250, 270),), 270)
    assert replanned(shop, result, 260).shop.machines[1].downtime == ((260, 270),)


def test_waits_and_trips_become_a_release_and_a_latest_start():
    shop, plan = monday(transport={"times": {"Saw": {"Mill": 20}}})
    shop = edited(shop, lambda _, jobs: jobs["A"]["operations"][1].update(min_wait=10, max_wait=45))
    status = [{"order": "A", "step": 2, "status": "Not started"}]
    step = steps(replanned(shop, plan, 125, status=status))["A", "2"]
    assert (step.release, step.latest_start, step.min_wait, step.max_wait) == (140, 165, 0, None)
    result = replanned(shop, plan, 170, status=status)
    assert result.notes[0] == 'The longest wait of "A" step 2 gives way by 5 min: it cannot hold.'
    assert steps(result)["A", "2"].latest_start == 170


def test_frozen_work_is_pinned_unless_it_cannot_hold():
    shop, plan = monday()
    result = replanned(shop, plan, 60, freeze="3 h 40")
    assert [key for key, step in steps(result).items() if not step.pinned] == [("C", "2")]
    result = replanned(
        edited(shop, lambda machines, _: machines["Mill"].update(downtime=[[100, 230]])), plan, 60, freeze=220
    )
    assert [key for key, step in steps(result).items() if not step.pinned] == [("A", "2"), ("C", "2")]
    assert result.notes[0] == 'The pin of "A" step 2 gives way by 3 h: it cannot hold.'


def test_deadlines_that_clash_give_way():
    shop, plan = monday()

    def change(machines, jobs):
        jobs["A"]["deadline"], jobs["B"]["deadline"], jobs["C"]["deadline"] = 170, 300, 300

    result = replanned(edited(shop, change), plan, 60, method="cpsat", workers=1)
    assert [job.deadline for job in result.shop.jobs] == [180, 300, 390]
    assert result.notes[:2] == (
        'The deadline of "C", Mon 15 Mar 11:00, gives way by 1 h 30 min: no plan was found that keeps it.',
        'The deadline of "A", Mon 15 Mar 08:50, gives way by 10 min: it cannot hold.',
    )


@pytest.mark.parametrize(
    ("status", "starts"),
    [
        ("A,1,Running,,45 min", {"A1": 150, "A2": 195, "B1": 195, "B2": 315, "C1": 345, "C2": 405}),
        ("A,1,Running,,,50%", {"A1": 150, "A2": 205, "B1": 205, "B2": 325, "C1": 355, "C2": 415}),
        ("A,1,,,,,30", {"A1": 150, "A2": 177.5, "B1": 177.5, "B2": 297.5, "C1": 327.5, "C2": 387.5}),
        ("B,1,done", {"A2": 150, "B2": 240, "C1": 270, "C2": 330}),
        ("B,,Cancelled", {"A2": 150, "C1": 270, "C2": 330}),
        ("B,,On hold,,,,,2027-03-15 10:00", {"A2": 150, "B1": 240, "B2": 330, "C1": 360, "C2": 420}),
        ("B,1,Not started", {"A2": 150, "B1": 150, "B2": 270, "C1": 300, "C2": 360}),
        ("C,2,Running,Mill,10", {"A2": 160, "B1": 150, "B2": 240, "C2": 150}),
    ],
)
def test_the_status_table(tmp_path, status, starts):
    shop, plan = monday()
    shop = edited(shop, lambda _, jobs: jobs["A"].update(info={"Quantity": "40"}))
    (tmp_path / "status.csv").write_text(
        f"Order,Step,Status,Machine,Time left,% done,Quantity done,Until\n{status}\n"
    )
    result = replanned(shop, plan, 150, status=tmp_path / "status.csv")
    assert {"".join(key): start for key, (_, start, _) in rows(result).items()} == starts


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (
            "A,1,Gone",
            "row 2, column C (Status): expected one of Open, Not started, Done, Running, On hold, Cancelled",
        ),
        ("A,7,Running", '"A" has the steps 1, 2, not 7'),
        ("A,,Running", "say which step is running"),
        ("A,1,On hold", "when the hold ends"),
        ("A,1,Running,Mill", 'say on which of its machines "A" step 1 is running: Saw'),
        ("A,1,Running\nB,1,Running", '"Saw" is also said to be running "A" step 1'),
        ("A,1,Not started\nA,2,Done", '"A" step 1 is not started, but a later step is begun'),
        ("A,1,Done\nA,1,Running", "also given in row 2"),
        ("A,,Done\nB,,Done\nC,,Cancelled", "nothing is left to plan at Mon 15 Mar 08:30"),
    ],
)
def test_a_status_that_cannot_be(tmp_path, status, words):
    (tmp_path / "status.csv").write_text(f"Order,Step,Status,Machine\n{status}\n")
    with pytest.raises(ps.InputError) as error:
        replanned(*monday(), 150, status=tmp_path / "status.csv")
    assert words in str(error.value)


def test_the_list_is_handed_back_as_the_status_table(tmp_path, monkeypatch):
    shop, plan = monday()
    monkeypatch.chdir(tmp_path)
    ps.write(shop, "shop.json")
    table = list(
        csv.DictReader(
            ps.report(result_of([plan], ["makespan"]), "plan.csv")[1].read_text("utf-8-sig").splitlines()
        )
    )
    next(row for row in table if (row["job"], row["operation"]) == ("B", "1")).update(
        {"status": "Running", "time left": "4 h"}
    )
    with open("floor.csv", "w", newline="") as file:
        csv.writer(file).writerows([table[0], *(row.values() for row in table)])
    outcome = paretoshop(
        "replan",
        "shop.json",
        "--from",
        "floor.csv",
        "--status",
        "floor.csv",
        "--now",
        "2027-03-15 08:30",
        "--method",
        "cpsat",
        "--workers",
        1,
        "--out",
        "new.xlsx",
    )
    assert outcome.status == 0
    assert "late orders" in outcome.out
    assert "Taken as done by Mon 15 Mar 08:30, 1 step: A (1)." in outcome.out
    assert [(each.order, each.shift) for each in ps.diff("floor.csv", "new.xlsx").orders] == [
        ("A", 0),
        ("B", 150),
        ("C", 150),
    ]


def test_an_objective_with_nothing_left_to_measure_is_zero():
    shop, plan = monday()
    result = replanned(edited(shop, lambda _, jobs: jobs["C"].pop("due")), plan, 310, None)
    assert (result.objectives, result.values.tolist()) == (
        ("weighted_tardiness", "start_deviation"),
        [[0, 0]],
    )
    assert ps.check(result.shop, result).ok


def test_ties_go_to_fewer_reassignments():
    shop, plan = monday()
    shop = edited(
        shop, lambda _, jobs: jobs["B"]["operations"][0]["options"].append({"machine": "Saw 2", "time": 120})
    )
    moved = ps.Schedule.from_rows(
        shop, [row._replace(machine="Saw 2") if row[:2] == ("B", 1) else row for row in plan]
    )

    def offer_moved(run, _):
        run.archive.__init__(len(run.objectives), 10)
        seed_archive(Reporter(run, {}), moved)

    result = replanned(shop, plan, 0, method=replace(SEEDS_ONLY, search=offer_moved))
    assert rows(result)["B", "1"] == ("Saw", 120, 240)


def test_what_cannot_be_replanned():
    shop, plan = monday()
    with pytest.raises(ps.InputError, match="station or vehicles"):
        replanned(shop.replace(transport={"vehicles": 1}), plan, 10)
    with pytest.raises(
        ps.InputError, match=r'^now: expected a date such as 2027-03-15 14:00, or a number, not "Tuesday"'
    ):
        replanned(shop, plan, "Tuesday")
    with pytest.raises(ps.InputError, match="before the shop's start, Mon 15 Mar 06:00"):
        replanned(shop, plan, "2027-03-14 06:00")


def test_displaced_work_goes_into_a_gap_so_that_the_rest_can_stay():
    shop, plan = monday()

    def change(machines, jobs):
        machines["Saw"]["downtime"] = [[0, 120]]
        jobs["A"]["operations"][0]["options"].append({"machine": "Saw 2", "time": 120})

    result = replanned(edited(shop, change), plan, 0)
    assert (result.values.tolist(), rows(result)["A", "1"]) == ([[0]], ("Saw 2", 0, 120))


def test_replanning_twice_at_one_moment_changes_nothing():
    shop, plan = monday()
    first = replanned(shop, plan, 280.07)
    for today in (shop, first.shop):
        assert replanned(today, first, 280.07).shop.jobs == first.shop.jobs
