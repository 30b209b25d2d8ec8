"""Inputs that were once replanned wrongly, each with its right value."""

import shutil

import pytest

import paretoshop as ps
from paretoshop.planning.retiming import SequenceError

from support.cli import paretoshop
from support.shops import DATA

EXACT = {"method": "cpsat", "workers": 1}


@pytest.fixture(autouse=True)
def among_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / "faults/planning", tmp_path / "inputs"))


@pytest.mark.parametrize(
    ("shop", "now", "objective", "right"),
    [
        ("jig-twice.json", 500, "flow_time", 3180),
        ("setter-twice.json", 10, "flow_time", 190),
        ("nothing-due.json", 20, "weighted_tardiness", 0),
        ("status-in-list.csv", 120, "makespan", 240),
    ],
)
def test_the_best_value_and_that_every_file_opens_again(shop, now, objective, right):
    result = ps.replan(shop, f"{shop.split('.')[0]}.plan.csv", objective, now=now, **EXACT)
    assert (result.status, result.values.tolist()) == ("complete", [[right]])
    for name in ("new.json", "new.csv", "new.xlsx"):
        result.save(name)
    assert paretoshop("report", "new.json", "--out", "page.html").status == 0
    for plan in ("new.json", "new-dispatch.csv", "new.xlsx"):
        assert paretoshop("check", "new.json", plan).status == 0
        assert ps.replan(shop, plan, objective, now=now, **EXACT).values.tolist() == [[right]]


def test_only_the_wait_that_cannot_hold_gives_way_and_the_output_leads_with_it():
    command = "replan shelf-life.csv --from shelf-life.plan.csv --method cpsat --workers 1 --out new.json"
    said = paretoshop(*command.split(), "--now", "2027-03-16 07:00").out
    assert said.startswith('The longest wait of "Mayo" step 2 gives way by 8 h: it cannot hold.\n\n')
    rows = sorted(ps.pick("new.json").point.schedule)
    waits = {cook.job: fill.start - cook.end for cook, fill in zip(rows[::2], rows[1::2], strict=True)}
    assert waits["Mayo"] == 12
    assert max(waits["Aioli"], waits["Salsa"]) <= 4


@pytest.mark.filterwarnings("ignore:.*no objectives are set")
def test_a_moved_row_that_breaks_a_longest_wait_is_named():
    with pytest.raises(SequenceError, match='"PO-26089" step 50 would pass its longest wait'):
        ps.repair("repair-hang-shop.xlsx", "repair-hang-list.xlsx")


def test_a_step_whose_id_has_a_tab_is_known_again():
    ps.solve("step-id-tab.json", **EXACT).save("plan.xlsx")
    assert ps.replan("step-id-tab.json", "plan.xlsx", "makespan", now=30, **EXACT).values.tolist() == [[60]]


def test_a_list_with_a_semicolon_in_a_title_reads_back():
    ps.solve("info-semicolon.json", **EXACT).save("plan.csv")
    assert paretoshop("check", "info-semicolon.json", "plan-dispatch.csv").status == 0


def test_a_limit_is_named_as_it_was_stated():
    result = ps.replan("cap.json", "cap-plan.json", now=50, limits={"peak_power": 60}, **EXACT)
    assert "the limit of 60 on peak_power" in result.notes[-1]
