"""Lists that are edited and repaired, and warm starts in a shop that has changed."""

import random

import pytest

import paretoshop as ps
from paretoshop.planning.retiming import SequenceError

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, edited, listed, monday, random_plans
from support.shops import DATA, small_shop


def sequences(plan):
    rows = sorted(plan, key=lambda row: (row.start, row.leave))
    limited = [machine.name for machine in plan.shop.machines if not machine.unlimited]
    return {name: [row[:2] for row in rows if row.machine == name] for name in limited}


def without_times(rows):
    return [
        {
            key: "" if key.split(" (")[0] in ("start", "end", "leave", "pickup") else cell
            for key, cell in row.items()
        }
        for row in rows
    ]


def test_an_unedited_list_reads_back_and_keeps_every_start(tmp_path):
    plans = random_plans()
    assert any(plan.trips for plan in plans)
    for plan in plans:
        path = listed(plan, tmp_path)
        read = ps.read_dispatch(plan.shop, path)
        assert (sorted(read), sorted(read.trips)) == (sorted(plan), sorted(plan.trips))
        assert ps.check(plan.shop, read).ok
        assert [row[:6] for row in sorted(ps.repair(plan.shop, path).points[0].schedule)] == [
            row[:6] for row in sorted(plan)
        ]


def test_blank_starts_keep_the_order_of_the_rows(tmp_path):
    refused = 0
    for plan in random_plans():
        try:
            repaired = ps.repair(plan.shop, listed(plan, tmp_path, without_times)).points[0].schedule
        except SequenceError:
            refused += 1
            continue
        assert ps.check(plan.shop, repaired).ok
        assert sequences(repaired) == sequences(plan)
        if not plan.shop.resources and not plan.shop.buffers and not plan.trips:
            assert all(
                ours.start <= theirs.start + 1e-6
                for ours, theirs in zip(sorted(repaired), sorted(plan), strict=True)
            )
    assert refused == 0


def test_one_job_is_moved_and_the_rest_follow(tmp_path):
    shop, plan = monday()

    def c_first(rows):
        rows.sort(key=lambda row: row["job"] != "C")
        rows[0]["start"] = rows[1]["start"] = ""

    ps.write(shop, tmp_path / "shop.json")
    outcome = paretoshop(
        "repair", tmp_path / "shop.json", listed(plan, tmp_path, c_first), "--out", tmp_path / "new.xlsx"
    )
    assert "0 starts kept, 4 moved later, 2 filled in." in outcome.out
    assert '"A" step 1 on Saw moves from Mon 15 Mar 06:00 to Mon 15 Mar 07:30.' in outcome.out
    assert "It makes 2 of 3 orders late." in outcome.out
    assert [row.start for row in sorted(ps.read_dispatch(shop, tmp_path / "new.xlsx"))] == [
        90,
        210,
        210,
        330,
        0,
        60,
    ]


def two_saws():
    """Either saw can cut B. The second has D until 120, and E from 300."""
    shop, plan = monday()

    def change(machines, jobs):
        jobs["B"]["operations"][0]["options"].append({"machine": "Saw 2", "time": 120})
        for name in "DE":
            jobs[name] = {"name": name, "operations": [{"options": [{"machine": "Saw 2", "time": 120}]}]}

    rows = [
        ps.Row(name, 1, "Saw 2", 1, start, start + 120, start + 120) for name, start in (("D", 0), ("E", 300))
    ]
    return ps.Schedule.from_rows(edited(shop, change), [*plan, *rows])


@pytest.mark.parametrize(
    ("way", "cleared"), [("cell", "end"), ("row", "start"), ("both", "start"), ("both", "end")]
)
def test_a_job_goes_to_another_machine_by_its_cell_or_by_its_row(tmp_path, way, cleared):
    plan = two_saws()

    def move(rows):
        row = next(each for each in rows if (each["job"], each["machine"]) == ("B", "Saw"))
        if way != "row":
            row["machine"] = "Saw 2"
        if way != "cell":
            rows.remove(row)
            rows.insert([each["job"] for each in rows].index("E"), row)
        row[cleared] = ""

    result = ps.repair(plan.shop, listed(plan, tmp_path, move))
    expected = [row._replace(machine="Saw 2") if row[:2] == ("B", 1) else row for row in plan]
    assert sorted(result.points[0].schedule) == sorted(expected)
    if way != "both":  # else the list shows no trace of the old machine, as both take as long
        assert result.notes[0] == '"B" step 1 moves from Saw to Saw 2, where it starts at Mon 15 Mar 08:00.'


@pytest.mark.parametrize(
    ("time", "cell", "cleared", "told"),
    [
        (50, "Saw 2", "end", "moves from Saw to Saw 2, where it starts at Mon 15 Mar 10:30."),
        (50, "Saw 2", "start", "moves from Saw to Saw 2, where it starts at Mon 15 Mar 10:30."),
        (60, "Saw 2", "start", "moves from Saw to Saw 2, where it starts at Mon 15 Mar 10:30."),
        (60, "Saw 2", "end", "is on Saw 2, as its row says, where it starts at Mon 15 Mar 10:30. That row"),
        (50, "Saw", "start", "is on Saw, as its row says, where it starts at Mon 15 Mar 10:30. That row"),
    ],
)
def test_a_row_between_two_blocks_is_named(tmp_path, time, cell, cleared, told):
    def change(machines, jobs):
        machines["Mill"] = machines.pop("Mill")  # so that the saws' blocks meet at C
        jobs["C"]["release"] = 270
        jobs["C"]["operations"][0]["options"].append({"machine": "Saw 2", "time": time})

    def move(rows):
        row = next(each for each in rows if (each["job"], each["machine"]) == ("C", "Saw"))
        assert rows[rows.index(row) + 1]["machine"] == "Saw 2"
        row |= {"machine": cell, cleared: ""}

    plan = ps.Schedule.from_rows(edited(two_saws().shop, change), two_saws())
    result = ps.repair(plan.shop, listed(plan, tmp_path, move))
    assert result.notes[0].startswith(f'"C" step 1 {told}')


def test_a_valid_list_stays_as_it_is_in_any_order_of_rows(tmp_path):
    for seed, plan in enumerate([two_saws(), *random_plans()[:20]]):
        path = listed(plan, tmp_path, lambda rows, seed=seed: random.Random(seed).sample(rows, len(rows)))
        if ps.check(plan.shop, ps.read_dispatch(plan.shop, path)).ok:  # work of no time goes by its row
            assert sorted(ps.repair(plan.shop, path).points[0].schedule) == sorted(plan)


@pytest.mark.parametrize(
    ("fields", "rows", "words"),
    [
        (
            {},
            "M,B,2 M,A,1 N,A,2 N,B,1",
            'cannot work: "B" step 2 comes before "A" step 1, which comes before "A" step 2',
        ),
        ({"jobs": {"B": {"deadline": 9}}}, "M,A,1 M,B,2 N,A,2 N,B,1", "ends after its deadline of 9"),
        ({}, "M,A,1 M,B,2 N,A,2", 'job "B", operation 1: appears 0 times'),
        (
            {"buffers": [{"machines": ["N"], "capacity": 0}]},
            "M,A,1 M,C,1 M,B,2 N,B,1 N,C,2 N,A,2",
            "no place to wait",
        ),
    ],
)
def test_a_sequence_that_cannot_work_is_named(tmp_path, fields, rows, words):
    routes = {"A": [("M", 3), ("N", 3)], "B": [("N", 3), ("M", 3)]} | (
        {"C": [("M", 3), ("N", 3)]} if "C" in rows else {}
    )
    ps.write(small_shop(routes, **fields), tmp_path / "shop.json")
    (tmp_path / "list.csv").write_text(
        "machine,job,operation,start\n" + "".join(f"{row},\n" for row in rows.split())
    )
    outcome = paretoshop("repair", tmp_path / "shop.json", tmp_path / "list.csv")
    assert (outcome.status, outcome.out) == (1, "")
    assert words in outcome.err


def test_a_warm_start_carries_over_to_a_changed_shop():
    shop, plan = monday()

    def change(machines, jobs):
        jobs["D"] = jobs.pop("B") | {"name": "D"}
        jobs["A"]["operations"][0]["options"][0]["time"] = 300

    result = ps.solve(edited(shop, change), "makespan", method=SEEDS_ONLY, warm_start=plan)
    assert result.notes == ("The shop has changed, so 1 warm start got new times.",)
    assert [job for job, _ in sequences(result.points[0].schedule)["Saw"] if job != "D"] == ["A", "C"]


def test_check_tells_every_fault_of_a_list_in_dates():
    shop = DATA / "faults/files/check-shop.csv"
    overlap = 'starts at 2027-03-24 06:30, but "A" holds the machine until 2027-03-24 07:00'
    told = paretoshop("check", shop, DATA / "faults/files/check-overlap.csv").out
    assert overlap in told
    assert "starts at 2027-03-24 06:10, before the job arrives at 2027-03-24 07:00" in told
    told = paretoshop("check", shop, DATA / "faults/files/check-missing.csv").out
    assert overlap in told
    assert "appears 0 times" in told
