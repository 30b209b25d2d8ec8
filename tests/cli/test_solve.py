"""`paretoshop solve`: what it prints, what it writes and how it ends."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop import methods
from paretoshop.cli.summary import aligned, progress_line, show_result
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.run import Method, Parameters

from support.cli import paretoshop
from support.sampler import SAMPLER
from support.shops import DATA, small_shop

PROOF = ["kacem-4x5", "--method", "cpsat", "--time-limit", "600"]


@pytest.fixture
def search_with(monkeypatch):
    def use(search):
        monkeypatch.setattr(methods, "method_named", lambda name: Method(name, search, Parameters))

    use(SAMPLER.search)
    return use


def saved(shop, folder):
    (folder / "shop.json").write_text(json.dumps(shop.to_dict()))
    return folder / "shop.json"


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def test_a_proved_front_is_shown_and_written(tmp_path):
    status, out, err = paretoshop("solve", *PROOF, "--out", tmp_path / "front.json")
    result = ps.read_result(tmp_path / "front.json")
    rows = [line.split() for line in out.splitlines() if line.endswith("yes")]
    assert (status, err) == (0, f"Wrote {tmp_path / 'front.json'}\n")
    assert [list(map(float, row[1:-1])) for row in rows] == result.values.tolist()
    assert "complete: the whole Pareto front, 4 points" in out


def test_a_proof_under_a_limit_says_so(tmp_path):
    out = paretoshop("solve", *PROOF, "--limit", "makespan=11", "--out", tmp_path / "front.json").out
    assert "complete: the whole Pareto front, 2 points within the limits" in out
    assert "proven optimal within the limits" in paretoshop("pick", tmp_path / "front.json").out


def test_a_workbook_becomes_a_page_in_one_command(tmp_path):
    orders, page = DATA / "tables/orders.xlsx", tmp_path / "plan.html"
    status, out, _ = paretoshop("solve", orders, "--method", "nsga2", "--evaluations", 300, "--out", page)
    assert status == 0 and "5 jobs" in out
    assert all(job.name in page.read_text("utf-8") for job in ps.read(DATA / "tables/orders.json").jobs)


def test_a_long_front_shows_a_dozen_points_with_units_and_names_stay_text(tmp_path, search_with):
    speeds = [
        {"speed": speed, "power": speed**2} for speed in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 24, 30, 40)
    ]
    shop = small_shop({"A": [("M1", 120)]}, machines={"M1": {"speeds": speeds}}, time_unit="min")
    path = saved(shop.replace(name="[red]x\x1b[2J"), tmp_path)
    status, out, _ = paretoshop("solve", path, "--objectives", "makespan,energy", "--evaluations", 500)
    assert status == 0 and out.startswith("[red]x") and "\x1b" not in out
    lines = [line.split() for line in out.splitlines()]
    assert ["point", "makespan", "(min)", "energy", "(kWh)"] in lines
    assert ["1", "3", "80"] in lines and ["14", "120", "2"] in lines and "12 of the 14 points" in out


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([11, 120], ["11", "120"]),
        ([151.533333, 99], ["151.53", "99.00"]),
        ([1000.001, 1000.002], ["1000.001", "1000.002"]),
        ([0.0000123456], ["0.000012346"]),
    ],
)
def test_a_column_tells_its_values_apart(values, texts):
    assert aligned(values) == texts


def test_an_unfinished_front_gives_each_best_value_and_its_bound_rounded_down(capsys):
    proved = ps.solve("kacem-4x5", ["makespan", "total_workload"], method="cpsat", time_limit=600)
    show_result(replace(proved, status="partial", gap=0.1, bounds=np.array([[9.9999999, 40], [12, 32]])))
    assert capsys.readouterr().out.splitlines()[-2:] == [
        "makespan: the best found is 11, and no plan is below 9.99999.",
        "total_workload: the best found is 32, and no plan is lower.",
    ]
    show_result(proved)
    assert "no plan" not in capsys.readouterr().out


def test_the_progress_line():
    values = ps.solve("kacem-4x5", method=SAMPLER, evaluations=1).values.repeat(3, axis=0)
    line = progress_line(ps.Progress(2.04, 1200, values, 0.03111, "proving"))
    assert line.split("   ") == ["  2.0 s", "3 points", "gap 3.12%", "1,200 schedules tried", "proving"]


def test_no_schedule_exists_or_none_is_found(search_with):
    status, out, _ = paretoshop("solve", DATA / "traps/too-long-for-a-shift.json", "--evaluations", 5)
    assert status == 1 and "fits in no shift" in out
    assert paretoshop("solve", "kacem-4x5", "--evaluations", 5, "--limit", "makespan=1").status == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--objectives makspan", 'Did you mean "makespan"?'),
        ("--objectives energy", "needs power"),
        ("--limit makespan", "--limit: expected NAME=VALUE"),
        ("--limit makespan=soon", "expected a number"),
        ("--limit makespan=9 --limit makespan=8", "appears twice"),
        ("--resolution cost=1", "not one of the objectives"),
        ("--set colour=red", 'unknown key "colour"'),
        ("--time-limit 0", "must be greater than 0"),
        ("--time-limit nan", "time_limit"),
        ("--workers 0", "workers"),
        ("--max-points -1", "max_points"),
        ("--seed x", "--seed"),
        ("--warm-start missing.json", "cannot read it"),
        ("--out missing/front.json", "there is no folder missing"),
        ("--out front.docx", "cannot write"),
    ],
)
def test_bad_usage_is_refused_before_the_search(search_with, arguments, message):
    search_with(lambda run, settings: pytest.fail("the search began"))
    status, out, err = paretoshop("solve", "kacem-4x5", *arguments.split())
    assert (status, out) == (2, "") and message in err


def test_a_full_disk_still_shows_the_front_and_keeps_the_old_file(tmp_path, search_with, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "front.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, out, err = paretoshop("solve", "kacem-4x5", "--evaluations", 9, "--out", tmp_path / "front.json")
    assert status == 2 and "partial" in out and "No space left" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_ctrl_c_in_the_search_keeps_the_front(tmp_path, search_with):
    def search(run, settings):
        SAMPLER.search(run, settings)
        press_ctrl_c()
        press_ctrl_c()
        while not run.budget.spent:
            time.sleep(0.01)

    search_with(search)
    status, out, _ = paretoshop("solve", "kacem-4x5", "--evaluations", 9, "--out", tmp_path / "front.json")
    result = ps.read_result(tmp_path / "front.json")
    assert status == 130 and "interrupted" in out and result.interrupted and result.points


@pytest.mark.parametrize(("owner", "stage"), [(Reporter, "result"), (os, "fsync")])
def test_ctrl_c_after_the_search_keeps_the_front(tmp_path, search_with, monkeypatch, owner, stage):
    original = getattr(owner, stage)
    monkeypatch.setattr(owner, stage, lambda *arguments: press_ctrl_c() or original(*arguments))
    assert (
        paretoshop("solve", "kacem-4x5", "--evaluations", 9, "--out", tmp_path / "front.json").status == 130
    )
    assert ps.read_result(tmp_path / "front.json").points
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_before_any_schedule_keeps_an_older_result(tmp_path, search_with):
    # Like a compilation, this search does not heed its budget.
    search_with(lambda run, settings: press_ctrl_c() or time.sleep(0.6))
    (tmp_path / "front.json").write_text("old")
    assert paretoshop("solve", "kacem-4x5", "--out", tmp_path / "front.json").status == 130
    assert (tmp_path / "front.json").read_text() == "old"


def test_ctrl_c_during_an_import_is_no_crash(monkeypatch):
    def interrupted_import(name):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr(methods, "method_named", interrupted_import)
    assert paretoshop("solve", "kacem-4x5") == (130, "", "")


def test_a_closed_pipe_changes_neither_file_nor_status(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["solve", *PROOF, "--out", "front.json"]
    done = subprocess.run(
        [sys.executable, "-m", "paretoshop", *arguments], cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"Wrote front.json\n")
    assert ps.read_result(tmp_path / "front.json").points


def test_a_parameter_for_a_method_that_has_none_is_told_so():
    with pytest.raises(
        ps.InputError, match=r'parameters of auto: unknown key "size"[.] There are none to set'
    ):
        ps.solve("kacem-4x5", parameters={"size": 1})
