"""Numbers that go into papers, each against its right value."""

import inspect
import json
import os
import pickle
import signal
import sys
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest
from ortools.sat.python.cp_model import CpModel
from scipy import stats

import paretoshop as ps
from paretoshop.cluster.isolation import call_isolated, dismiss
from paretoshop.exact.cpsat import process
from paretoshop.exact.cpsat.solver import settings_for
from paretoshop.studies.analysis import too_few_shops
from paretoshop.studies.statistics import rank_sum

from support.studies import eventually, is_gone

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
NAMES = ["makespan", "total_workload"]


@pytest.fixture(scope="module")
def exact():
    return ps.solve("kacem-4x5", method="cpsat", workers=1, time_limit=300)


def test_a_dataframes_columns_are_matched_by_name(exact):
    frame = pd.DataFrame(exact.values, columns=exact.objectives).iloc[:, ::-1]
    assert ps.verify(exact.shop, frame, workers=1, time_limit=300).counts["optimal"] == len(exact.points)
    corner = frame.max() + 1
    for given in (frame, frame.set_index("makespan")):
        compared = ps.compare({"a": given}, reference=exact, reference_point=corner)
        assert (compared.indicators["a"]["igd_plus"], compared.reference_point) == (0, corner.to_dict())
    assert ps.pick(frame).point.values == ps.pick(exact).point.values


@pytest.mark.parametrize(
    "call",
    [
        lambda weights, _: ps.solve("kacem-4x5", weights),
        lambda weights, _: ps.Encoding(ps.case("kacem-4x5"), weights),
        lambda weights, _: ps.verify("kacem-4x5", [[11, 32]], objectives=weights),
        lambda weights, _: ps.compare([[11, 32]], objectives=weights),
        lambda weights, out: ps.convert("kacem-4x5", out / "m.lp", weights),
        lambda weights, out: ps.study({"shops": ["pumps"], "methods": ["ga"], "objectives": weights}, out),
    ],
)
def test_weights_are_never_taken_for_their_keys(call, tmp_path):
    with pytest.raises(ps.InputError, match=r"not weights.*sums"):
        call({"makespan": 1000, "total_workload": 0}, tmp_path)


def test_a_convergence_curve_has_the_values_of_shorter_runs(exact, tmp_path):
    corner = [40, 60, 90]
    plan = {
        "shops": ["kacem-4x5"],
        "methods": ["sfla", "nsga2"],
        "seeds": 1,
        "evaluations": 3000,
        "figures": [],
    }
    exact.save(tmp_path / "exact.json")
    study = ps.study(
        plan | {"reference": tmp_path / "exact.json", "reference_point": corner}, tmp_path, workers=1
    )
    for method in plan["methods"]:
        curve = {row["spent"]: row["mean"] for row in study.tables["convergence"] if row["method"] == method}
        for spent in (60, 120, 180, 900):
            short = ps.solve("kacem-4x5", method=method, evaluations=spent, seed=1)
            scores = ps.compare([short], reference=exact, reference_point=corner).indicators[method]
            assert curve[spent] == pytest.approx(scores["hypervolume_ratio"]) != 0


def test_an_unfinished_reference_gives_way_to_the_best_known_points(exact, tmp_path):
    exact.save(tmp_path / "kacem-4x5.json")
    document = json.loads((tmp_path / "kacem-4x5.json").read_text())
    (tmp_path / "short.json").write_text(json.dumps(document | {"status": "partial", "bounds": [[1, 1, 1]]}))
    plan = {"shops": ["kacem-4x5"], "methods": ["nsga2"], "seeds": 2, "evaluations": 200, "figures": []}
    proved, unproved = (
        ps.study(plan | {"reference": tmp_path / name}, tmp_path / "out", workers=1)
        for name in ("{shop}.json", "short.json")
    )
    for name in ("igd", "hypervolume_ratio"):
        assert [run[name] for run in unproved.tables["runs"]] == [run[name] for run in proved.tables["runs"]]
    assert (proved.notes, "not a proved front on kacem-4x5" in unproved.notes[0]) == ((), True)
    assert r"kacem-4x5 $\dagger$" in (tmp_path / "out/tables/journal.tex").read_text(encoding="utf-8")
    assert ps.compare([exact.values], reference=tmp_path / "short.json").indicators["front"]["igd"] == 0


def test_exact_seeds_are_found_once_and_reused(tmp_path):
    shop = {"generate": {"jobs": 12, "machines": 5, "operations": 4}, "objectives": NAMES}
    methods = [{"method": name, "exact_seconds": 0.3} for name in ("nsga2", "vns")]
    plan = {"shops": [shop], "methods": methods, "evaluations": 200, "figures": []}
    first = ps.study(plan | {"seeds": 1}, tmp_path, workers=1)
    [stored] = tmp_path.glob("runs/*/exact_seeds*.json")
    seeds = ps.read_result(stored).values.tolist()
    for record in tmp_path.glob("runs/*/nsga2*.run"):
        record.unlink()
    again = ps.study(plan | {"seeds": 2}, tmp_path, workers=1)
    name = again.tables["runs"][0]["shop"]
    results = [again.result(name, run["method"], run["seed"]) for run in again.tables["runs"]]
    assert [result.seeds.tolist() for result in results] == [seeds] * 4
    repeated = ps.solve(results[0].shop, NAMES, method="nsga2", evaluations=200, seed=1, warm_start=stored)
    assert repeated.values.tolist() == results[0].values.tolist()
    assert any(stored.name in note for note in first.notes) == (ps.read_result(stored).status == "partial")


def test_a_plans_warm_start_is_the_reference_a_file_or_none(exact, tmp_path):
    few = ps.solve("kacem-4x5", method="vns", evaluations=5)
    few.save(tmp_path / "few.json")
    methods = [
        "nsga2",
        {"method": "nsga2", "name": "file", "warm_start": str(tmp_path / "few.json")},
        {"method": "nsga2", "name": "cold", "warm_start": False},
    ]
    plan = {"shops": ["kacem-4x5"], "methods": methods, "seeds": 1, "evaluations": 50, "figures": []}
    plan |= {"warm_start": "reference", "reference": {"method": "cpsat", "time_limit": 300}}
    study = ps.study(plan, tmp_path, workers=1)
    warm, file, cold = (study.result("kacem-4x5", name, 1).seeds for name in ("nsga2", "file", "cold"))
    assert (warm.tolist(), file.tolist(), cold) == (exact.values.tolist(), few.values.tolist(), None)
    with pytest.raises(ps.InputError, match="warm_start: the plan names no reference"):
        ps.study(plan | {"reference": None}, tmp_path)
    with pytest.raises(ps.InputError, match="warm_start: it is a front of another shop"):
        ps.study(plan | {"shops": ["kacem-8x8"]}, tmp_path)


@pytest.mark.parametrize(("shops", "methods", "needed"), [(5, 2, 6), (6, 2, None), (6, 3, 7), (7, 3, None)])
def test_a_warning_where_no_signed_rank_test_can_reject(shops, methods, needed):
    remark = too_few_shops([{"shop": s, "method": m} for s in range(shops) for m in range(methods)])
    assert f"takes {needed} shops" in remark if needed else remark is None


def test_rank_sum_tests_with_ties_are_exact():
    assert rank_sum(np.ones(3), np.full(3, 0.9)).p == pytest.approx(0.1)
    assert rank_sum(np.ones(5), np.array([1, 0.9, 0.9, 0.9, 0.9])).p == pytest.approx(12 / 252)
    # All four runs that miss the optimum fall into one sample.
    expected = 2 * stats.hypergeom.pmf(4, 400, 4, 200)
    assert rank_sum(np.ones(200), np.r_[np.ones(196), 0.1, 0.2, 0.3, 0.4]).p == pytest.approx(expected)
    rng = np.random.default_rng(1)
    for _ in range(10):
        first, second = (rng.integers(4, size=rng.integers(2, 7)).astype(float) for _ in range(2))
        counted = stats.mannwhitneyu(first, second, method=stats.PermutationMethod())
        assert rank_sum(first, second) == pytest.approx(tuple(counted))


def test_a_files_claims_are_shown_as_its_word(exact, tmp_path):
    poor = ps.solve("kacem-4x5", method="nsga2", evaluations=20)
    poor.save(file := tmp_path / "forged.json")
    assert ps.check(poor.shop, file).notes == ()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"status": "complete"}))
    forged = ps.read_result(file)
    for given in (file, forged, exact.points[0]):
        assert "claims of optimality were not" in ps.check(poor.shop, given).notes[-1]
    assert "according to its file" in repr(forged)
    assert "not verified" in forged._repr_html_()
    [verdict] = ps.verify(poor.shop, [[1, 1, 1]], workers=1, time_limit=300).verdicts
    assert (verdict.verdict, verdict.reason[:22]) == ("impossible", "no schedule reaches it")


def test_a_console_ctrl_c_does_not_cut_a_childs_run_short():
    def call(work):
        return pickle.loads(call_isolated("console", pickle.dumps(work)))

    try:
        child = call(os.getpid)
        call(partial(signal.raise_signal, signal.SIGINT))
        assert call(os.getpid) == child
    finally:
        dismiss("console")


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands in for Windows' launcher")
def test_the_memory_guard_sees_past_a_launcher(tmp_path, monkeypatch):
    (launcher := tmp_path / "python").write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(process, "_MEMORY_PER_THREAD", 20 << 20)
    monkeypatch.setattr(process.ProcessSolve, "_idle", process.queue.SimpleQueue())
    model = CpModel()
    model.new_int_var(0, 1, "")
    solve = process.ProcessSolve(model.proto, settings_for(0, 1, 0, 1))
    solve.finished.wait()
    [solver], fires = psutil.Process(solve._child.pid).children(), solve.is_out_of_memory()
    solve._reply = None  # as if it were still searching
    solve.close()
    assert fires
    eventually(partial(is_gone, solver), 20)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: ps.solve("workshop", "total_tardiness"), 'Use "weighted_tardiness"'),
        (lambda: ps.solve("workshop", "Total completion time"), 'Use "flow_time"'),
        (lambda: ps.solve("workshop", method="nsga3"), r"pymoo's NSGA3\("),
        (lambda: ps.solve("workshop", method="NSGA-II"), 'Did you mean "nsga2"'),
        (lambda: ps.solve("workshop", method="nsga2", timing=True), 'parameters={"timing": True}'),
        (lambda: ps.solve("workshop", timelimit=1), 'Did you mean "time_limit"'),
        (lambda: ps.Option(machine=ps.Machine(name="M"), time=3), r"not a Machine. Give its \.name"),
        (lambda: ps.compare([[11, 32]], reference_point=[1.1, 1.1]), "normalised_hypervolume"),
    ],
)
def test_a_message_names_the_cure(call, cure):
    with pytest.raises(ps.InputError, match=cure):
        call()


def test_help_shows_a_records_fields_plainly():
    assert str(inspect.signature(ps.Planned)) == "(*, machine, start, speed=None)"


def test_normalised_hypervolume():
    scores = ps.compare({"a": [(5, 30)]}, reference=[(0, 40), (10, 20)]).indicators["a"]
    assert scores["normalised_hypervolume"] == pytest.approx(0.6 * 0.6 / 1.21)
