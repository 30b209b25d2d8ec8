"""What moved: the same from two files as from what a replanned or repaired result keeps."""

import csv

import pytest

import paretoshop as ps
from paretoshop.planning.before import before_of
from paretoshop.planning.changes import what_moved

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, edited, monday
from support.results import result_of


@pytest.mark.parametrize("medium", ["json", "xlsx"])
def test_delayed_cancelled_held_and_new_work_and_the_lists_to_print(tmp_path, medium):
    shop, plan = monday()
    result_of([plan], ["makespan"]).save(old := tmp_path / f"old.{medium}")

    def change(machines, jobs):
        machines["Mill"]["downtime"] = [[150, 150 + 3 * 1440]]
        jobs["R"] = {"name": "R", "operations": [{"options": [{"machine": "Saw 2", "time": 10}]}]}

    status = [{"order": "B", "status": "Cancelled"}, {"order": "C", "until": "2027-03-15 12:00"}]
    result = ps.replan(edited(shop, change), old, now=150, status=status, method=SEEDS_ONLY)
    result.save(new := tmp_path / "new.json")
    moved, found = what_moved(ps.read_result(new), 0), ps.diff(old, new)
    assert moved == (found.orders, found.steps, found.machines)
    assert {each.order + each.step: each.kind for each in moved.steps} == {
        "A2": "delayed",
        "B1": "cancelled",
        "B2": "cancelled",
        "C1": "held",
        "C2": "moved",
        "R1": "new",
    }
    assert (moved.orders[0].order, moved.orders[0].shift) == ("A", 3 * 1440)
    assert set(moved.machines) == {"Saw", "Saw 2", "Mill"}
    told = paretoshop("diff", old, new, "--out", tmp_path / "diff.xlsx").out
    assert "Delayed where it is: A step 2 by 3 d\nOn hold: C\nNew work: R\nCancelled: B\n" in told


def test_only_the_list_of_the_broken_machine_is_printed_again():
    shop, plan = monday()
    broken = edited(shop, lambda machines, _: machines["Mill"].update(downtime=[[150, 160]]))
    moved = what_moved(ps.replan(broken, plan, now=150, method=SEEDS_ONLY), 0)
    assert (moved.steps, moved.machines) == (
        (("A", "2", "delayed", "Mill", 120, 180, "Mill", 160, 190),),
        ("Mill",),
    )


def test_a_repaired_plan_has_a_before_and_an_after(tmp_path):
    shop, plan = monday()
    path = ps.report(result_of([plan], ["makespan"]), tmp_path / "plan.csv")[1]
    assert what_moved(ps.repair(shop, path), 0).steps == ()
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    last = next(row for row in rows if (row["job"], row["machine"]) == ("C", "Saw"))
    rows.remove(last)
    rows.insert([row["machine"] for row in rows].index("Saw"), last | {"start": ""})
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    result = ps.repair(shop, path)
    assert (before_of(result).values, result.points[0].values) == (
        {"weighted_tardiness": 0},
        {"weighted_tardiness": 60},
    )
    assert what_moved(result, 0) == (
        *(getattr(ps.diff(plan, result), key) for key in ("orders", "steps", "machines")),
    )
