"""A date for a new order, and what differs between two plans."""

import json

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.plans import SEEDS_ONLY, edited, monday
from support.results import result_of


def with_rush_order(shop):
    steps = [{"family": "steel", "options": [{"machine": "Saw", "time": 100}]}]
    return edited(shop, lambda _, jobs: jobs.update(R={"name": "R 1", "due": 9999, "operations": steps}))


@pytest.mark.parametrize(("margin", "end", "moves"), [(None, 340, {"C": 100}), ("2 h", 460, {})])
def test_the_earliest_date_that_keeps_the_others(margin, end, moves):
    shop, plan = monday()
    found = ps.promise(with_rush_order(shop), plan, "R", now=60, margin=margin, method="cpsat", workers=1)
    assert (found.order, found.end, found.proven) == ("R 1", end, True)
    assert {each.order: each.shift for each in found.moves} == moves
    assert found.earlier[-1][0] == 220
    assert found.earlier[-1][1]["B"] == (100 if margin else 40)
    assert ps.check(found.result.shop, found.result).ok
    assert found.result.shop.jobs[-1].due == 9999


def test_an_order_with_no_due_date_is_free_and_a_promise_may_be_impossible(tmp_path, monkeypatch):
    shop, plan = monday()
    monkeypatch.chdir(tmp_path)
    result_of([plan], ["makespan"]).save("plan.json")
    command = [
        "promise",
        "shop.json",
        "--from",
        "plan.json",
        "--now",
        60,
        "--order",
        "R",
        "--method",
        "cpsat",
        "--workers",
        1,
    ]
    ps.write(edited(with_rush_order(shop), lambda _, jobs: jobs["B"].pop("due")), "shop.json")
    assert "R 1 can be done by Mon 15 Mar 09:40. No earlier date can keep" in paretoshop(*command).out
    ps.write(
        edited(with_rush_order(shop), lambda machines, _: machines["Mill"].update(downtime=[[60, 300]])),
        "shop.json",
    )
    outcome = paretoshop(*command)
    assert (outcome.status, "No plan exists that takes R 1" in outcome.out) == (3, True)


def test_two_versions_of_a_shop(tmp_path, monkeypatch):
    shop, plan = monday()
    monkeypatch.chdir(tmp_path)
    other = edited(with_rush_order(shop), lambda machines, _: machines["Mill"].update(downtime=[[0, 200]]))
    rows = [*plan, ps.Row("R 1", 1, "Saw", 1, 360, 460, 460)]
    later = {"A": 80, "B": 20, "C": 0}
    rows = [
        r._replace(start=r.start + later[r.job], end=r.end + later[r.job], leave=r.end + later[r.job])
        if r.machine == "Mill"
        else r
        for r in rows
    ]
    for name, schedule in (("old", plan), ("new", ps.Schedule.from_rows(other, rows))):
        for extension in ("json", "xlsx"):
            result_of([schedule], ["weighted_tardiness"]).save(f"{name}.{extension}")
    found = ps.diff("old.json", "new.json", out="diff.json")
    assert found.values == {"weighted_tardiness": (0, 20), "makespan": (390, 460), "tardy_jobs": (0, 1)}
    assert found.orders[0] == ("A", 240, 180, 260, False, True)
    assert json.loads((tmp_path / "diff.json").read_text())["machines"] == ["Mill", "Saw"]
    for old, new in (("json", "json"), ("xlsx", "json"), ("json", "xlsx"), ("xlsx", "xlsx")):
        told = " ".join(paretoshop("diff", f"old.{old}", f"new.{new}", "--out", "diff.csv").out.split())
        assert (
            "old plan: 0 orders Late in the new plan: 1 order, A The end changes for 3 of 4 orders." in told
        )
        assert "A Mon 15 Mar 10:00 Mon 15 Mar 09:00 Mon 15 Mar 10:20 1 h 20 min later, late" in told
        assert (
            "A,2027-03-15 10:00,2027-03-15 09:00,2027-03-15 10:20,80,no,yes"
            in (tmp_path / "diff.csv").read_text()
        )
    assert ps.diff("old.json", "old.xlsx").machines == ()


def test_a_replanned_list_does_not_pass_for_a_plan_of_the_whole_shop(tmp_path):
    shop, plan = monday()
    result_of([plan], ["makespan"]).save(old := tmp_path / "old.xlsx")
    (replanned := ps.replan(shop, plan, now=200, method=SEEDS_ONLY)).save(new := tmp_path / "new.xlsx")
    found = ps.diff(old, new, shop=shop)
    assert (found.values["makespan"], found.machines) == ((390, None), ())
    assert "only the work that a replanning left" in found.notes[0]
    with pytest.raises(ps.InputError, match="give the result of that replanning"):
        ps.repair(shop, new)
    assert ps.repair(replanned.shop, new).values.tolist() == [[0]]


@pytest.mark.parametrize("extension", ["json", "xlsx"])
def test_an_order_that_was_done_as_planned_is_no_change(tmp_path, extension):
    shop, plan = monday()
    status = [{"order": "C", "status": "Cancelled"}]
    ps.replan(shop, plan, now=200, status=status, method=SEEDS_ONLY).save(
        new := tmp_path / f"new.{extension}"
    )
    shifts = {each.order: each.shift for each in ps.diff(plan, new).orders}
    assert shifts == {"A": 0, "B": 0, "C": None}
