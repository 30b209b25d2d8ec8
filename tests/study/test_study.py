"""Whole studies: what they store, and what they survive."""

import csv
import inspect
import os
import pickle
import shutil
import signal
from functools import partial
from pathlib import Path

import psutil
import pytest

import paretoshop as ps
from paretoshop.cluster.isolation import call_isolated, dismiss

from support.cli import paretoshop
from support.studies import eventually, held_process, is_gone, numbers, start_paretoshop

VERSION_1 = Path(__file__).parents[1] / "data" / "version-1" / "study"


def test_a_run_is_the_solve_with_its_seed_scored_as_compare_does(undisturbed):
    rows = [row for row in undisturbed.tables["runs"] if row["shop"] == "kacem-4x5"]
    results = {row["file"]: ps.read_result(undisturbed.folder / row["file"]) for row in rows}
    direct = ps.solve("kacem-4x5", method="nsga2", evaluations=400, seed=3)
    assert undisturbed.result("kacem-4x5", "nsga2", 3).values.tolist() == direct.values.tolist()
    scores = ps.compare(results).indicators
    assert len(rows) == 6
    assert all(scores[row["file"]].items() <= row.items() for row in rows)
    assert {"name": "paretoshop", "version": ps.__version__} in undisturbed.tables["versions"]
    with open(undisturbed.folder / "tables" / "runs.csv") as file:
        assert [float(row["igd_plus"]) for row in csv.DictReader(file)][:6] == [r["igd_plus"] for r in rows]


def test_a_convergence_curve_rises_to_the_final_score(undisturbed):
    def of(table):
        return [r for r in undisturbed.tables[table] if (r["shop"], r["method"]) == ("kacem-4x5", "nsga2")]

    curve = [row["mean"] for row in of("convergence")]
    assert curve == sorted(curve)
    assert len(set(curve)) > 2
    assert (of("convergence")[-1]["spent"], curve[-1]) == (400, pytest.approx(of("summary")[0]["mean"]))


def stopped_by(blow, plan, out):
    (plan.parent / "hold").touch()
    with start_paretoshop("study", plan, "--out", out, "--workers", 1) as command:
        try:
            child = held_process(plan.parent)
            eventually(lambda: len(list(out.glob("runs/*/[!.]*.run"))) == 4)
            command.send_signal(blow)
            error = command.communicate(timeout=60)[1]
        finally:
            command.kill()
    eventually(lambda: is_gone(child), 20)
    return command.returncode, error


@pytest.mark.slow
def test_a_stopped_study_leaves_no_process_and_resumes_to_the_same_numbers(plan, undisturbed, tmp_path):
    assert stopped_by(signal.SIGKILL, plan, tmp_path)[0] == -signal.SIGKILL
    status, error = stopped_by(signal.SIGINT, plan, tmp_path)
    assert (status, stopped_by(signal.SIGTERM, plan, tmp_path)[0]) == (130, 143)
    assert "[4/12] runs are stored already" in error
    assert "the same command resumes" in error
    assert "Traceback" not in error
    assert ps.read_study(tmp_path).missing == 8

    seen = []
    resumed = ps.study(plan, tmp_path, workers=1, progress=seen.append)
    assert [state.done for state in seen] == list(range(4, 13))
    assert numbers(resumed) == numbers(undisturbed)


def test_a_child_that_nobody_dismisses_ends_with_all_that_it_started():
    def call(code):
        return pickle.loads(call_isolated("forgotten", pickle.dumps(partial(eval, code, {}))))

    child = psutil.Process(call("__import__('os').getpid()"))
    helper = psutil.Process(call("__import__('subprocess').Popen(['sleep', '600']).pid"))
    assert helper.ppid() == child.pid
    call("setattr(__import__('sys').modules['paretoshop.cluster.isolation'], '_IDLE_SECONDS', 0)")
    eventually(lambda: is_gone(child) and is_gone(helper), 20)
    dismiss("forgotten")


def serial(shop, seed, fault=None):
    """One operation after another, each on its first machine."""
    if seed == 2 and fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if seed == 2 and fault == "raise":
        raise KeyError("oops")
    print("A method may print.")
    rows, now = [], 0
    for job in shop.jobs:
        for number, operation in enumerate(job.operations, 1):
            option = operation.options[0]
            end = now + float(option.time)
            rows.append(
                {"job": job.name, "operation": number, "machine": option.machine, "start": now, "end": end}
            )
            now = 0 if seed == 2 and fault == "overlap" else end
    return [rows]


def test_a_failed_run_loses_no_other_and_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text("import os, signal\n" + inspect.getsource(serial))
    Path("plan.toml").write_text(
        'shops = ["kacem-4x5"]\nseeds = 3\nfigures = []\n[[methods]]\nmethod = "own.py:serial"\n'
        'factors = { fault = ["crash", "raise", "overlap"] }'
    )
    before = psutil.Process().children()
    status, _, error = paretoshop("study", "plan.toml", "--out", "out", "--workers", 1)
    assert status == 1
    assert "3 runs failed" in error
    assert psutil.Process().children() == before
    study = ps.read_study("out")
    assert [row["seed"] for row in study.tables["runs"]] == [1, 3] * 3
    causes = [row["error"] for row in study.tables["failures"]]
    assert causes[:2] == ["its process died (Killed)", "KeyError: 'oops'"]
    assert causes[2].startswith("serial, schedule 1: ")
    assert "Failed runs" in Path("out/report.md").read_text()

    def stop_at_once(progress):
        assert (progress.done, progress.total) == (6, 9)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ps.study("plan.toml", "out", progress=stop_at_once)


def test_a_changed_plan_reuses_only_the_runs_that_it_shares(plan, undisturbed, tmp_path):
    shutil.copytree(undisturbed.folder, tmp_path / "out")
    shutil.copytree(plan.parent, tmp_path / "plan")

    def stored(old="", new="", file="plan.toml"):
        def stop(progress):
            raise StopIteration(progress.done)

        original = (plan.parent / file).read_text()
        (tmp_path / "plan" / file).write_text(original.replace(old, new))
        with pytest.raises(StopIteration) as stopped:
            ps.study(tmp_path / "plan" / "plan.toml", tmp_path / "out", progress=stop)
        (tmp_path / "plan" / file).write_text(original)
        return stopped.value.value

    assert stored("seeds = 3", "seeds = [2, 3, 4]") == 8
    assert stored("evaluations = 400", "evaluations = 401") == 0
    assert stored('"nsga2"', '{ method = "nsga2", parameters = { population = 9 } }') == 6
    assert stored("+ 100", "+ 200", "methods.py") == 6
    assert stored() == 12
    next((tmp_path / "out").glob("runs/*/[!.]*.run")).write_text('{"arguments": {')
    assert stored() == 11


def test_functions_of_both_kinds_in_a_plan_from_python(tmp_path):
    size = 7

    def sample(search):
        while search.running:
            search.evaluate(search.random(size))

    def endless(shop, objectives, seed):
        encoding = ps.Encoding(shop, objectives, seed=seed)
        while True:
            yield from encoding.schedules(encoding.random(1))

    plan = {
        "name": "<b>_$x$_</b>",
        "shops": [ps.case("kacem-4x5").replace(name="../=1+1 $_$")],
        "methods": [sample, {"method": endless, "name": "_$a|b&$", "factors": {"evaluations": [5, 20]}}],
        "evaluations": 30,
        "seeds": 2,
        "indicators": ["hypervolume_ratio"],
        "figures": ["svg"],
    }
    study = ps.study(plan, tmp_path / "out", workers=1)
    assert [row["evaluations"] for row in study.tables["runs"]] == [30, 30, 5, 5, 20, 20]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert sorted(path.stem.partition("_")[0] for path in study.folder.glob("figures/*.svg")) == [
        "attainment",
        "boxes",
        "convergence",
        "effects",
    ]
    assert r"\_\$a\textbar{}b\&\$" in (study.folder / "tables" / "summary.tex").read_text()
    assert r"\$a\|b\&\$" in (study.folder / "tables" / "summary.md").read_text()
    assert "<b>" not in (study.folder / "report.md").read_text()


def test_a_version_1_folder_opens_and_resumes(tmp_path):
    study = ps.read_study(VERSION_1)
    assert (len(study.tables["runs"]), study.missing) == (4, 0)
    assert study.tables["yardsticks"][0]["against"] == "exact front"
    assert study.result("speeds-4x2", None).values[:, 0].tolist() == [148, 150, 152]
    shutil.copytree(VERSION_1, tmp_path / "copy")
    seen = []
    again = ps.study(VERSION_1 / "plan.toml", tmp_path / "copy", progress=seen.append)
    assert [(state.done, state.total) for state in seen] == [(5, 5)]
    assert again.tables == study.tables
