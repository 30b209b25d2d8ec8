"""What keeps a comparison fair, and what a journal prints of it."""

import inspect
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from scipy.spatial.distance import cdist

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.reports.figures.study import attainment_surface, indistinct_groups
from paretoshop.studies.expansion import expand
from paretoshop.studies.plan import read_plan

from support.cli import paretoshop
from support.shops import DATA

REFERENCE, TWO = [(0, 10), (4, 4), (10, 0)], {"A": [(4, 4)], "B": [(0, 10), (10, 0)]}


def test_with_a_fixed_reference_point_a_poor_third_front_changes_nothing():
    alone, beside = (
        ps.compare(fronts, reference=REFERENCE, reference_point={"f2": 12, "f1": 11})
        for fronts in (TWO, TWO | {"poor": [(50, 50)]})
    )
    assert alone.indicators["A"]["hypervolume"] == 7 * 8
    assert all(beside.indicators[name] == scores for name, scores in alone.indicators.items())
    assert "poor: 1 of its points lie outside" in beside.notes[0]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"f1": 11}, "each of f1, f2"),
        ({"f3": 1}, '"f3" is not one'),
        ([0, 0], "no point"),
        ([1, "x"], "number"),
    ],
)
def test_a_wrong_reference_point_is_named(point, message):
    with pytest.raises(ps.InputError, match=f"reference_point: .*{message}"):
        ps.compare(TWO, reference_point=point)


def test_plain_igd_and_gd():
    front = [(1, 12), (5, 5)]
    scores, distances = (
        ps.compare([front], reference=REFERENCE).indicators["front"],
        cdist(front, REFERENCE) / 10,
    )
    assert (scores["igd"], scores["gd"]) == pytest.approx((distances.min(0).mean(), distances.min(1).mean()))


def test_columns_that_are_no_built_in_objective_are_compared(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("No.,Makespan,Noise (dB),CPU,Method\n1,10,80,3,GA\n2,12,70,4,GA\n")
    Path("b.csv").write_text("No.,noise,makespan\n1,75,12\n")
    with pytest.warns(ps.InputWarning, match='ignored the columns? "No."'):
        comparison = ps.compare(["a.csv", "b.csv"])
    assert (comparison.objectives, comparison.indicators["a"]["points"]) == (("makespan", "noise"), 2)
    Path("c.csv").write_text("f1,f2\n1,3\n2,1\n")
    assert paretoshop("compare", "c.csv", "--reference-point", "f1=3,f2=4", "--out", "c.json")[0] == 0
    assert json.loads(Path("c.json").read_text())["indicators"]["c"]["hypervolume"] == 4


def test_a_seeded_run_stands_beside_its_seeds(tmp_path):
    seeds = ps.solve("workshop", "makespan,cost", method="vns", evaluations=50)
    result = ps.solve("workshop", "makespan,cost", method="nsga2", warm_start=seeds, evaluations=900)
    result.save(tmp_path / "run.json")
    comparison = ps.compare({"run": tmp_path / "run.json", "start": seeds})
    volumes = [
        each["hypervolume"] for each in (*comparison.indicators.values(), *comparison.seeds_only.values())
    ]
    assert volumes[0] > volumes[1] == volumes[2]


def greedy(shop, objectives, seed):
    encoding = ps.Encoding(shop, objectives, seed=seed)
    genomes = encoding.random(3000)
    return encoding.schedules(genomes[ps.best_first(encoding.evaluate(genomes))[:10]])


def test_a_study_flags_unfair_runs_and_prints_a_journals_table(tmp_path):
    (tmp_path / "own.py").write_text(f"import paretoshop as ps\n{inspect.getsource(greedy)}")
    plan = {
        "shops": [
            {"shop": "kacem-4x5", "name": "[k]_4 & 50%"},
            {"shop": "speeds-4x2", "reference_point": [300, 50]},
        ],
        "objectives": ["makespan", "total_workload"],
        "methods": [
            f"{tmp_path}/own.py:greedy",
            {"method": "nsga2", "name": "*poor#", "evaluations": 2},
            {"method": "vns", "exact_seconds": 20, "seeds": 1},
        ],
        "control": "*poor#",
        "evaluations": 100,
        "seeds": 4,
        "indicators": ["hypervolume_ratio"],
        "figures": ["png"],
    }
    with pytest.warns(ps.InputWarning) as caught:
        study = ps.study(plan, tmp_path, workers=1)
    assert [str(each.message) for each in caught if each.category is ps.InputWarning] == list(study.notes)
    assert "seeds are too few" in study.notes[0]
    assert '"greedy" overspent its budget in 8' in study.notes[1]
    assert {(run["method"], run["evaluations"]) for run in study.tables["runs"] if run["over_budget"]} == {
        ("greedy", 3000)
    }
    assert [row["reference_point"] for row in study.tables["yardsticks"][2:]] == [300, 50]
    assert [(r["method"], r["hypervolume_ratio"]) for r in study.tables["seeds_only"]] == [
        ("vns, seeds only", 1)
    ] * 2
    lines = (tmp_path / "tables" / "journal.md").read_text(encoding="utf-8").splitlines()
    assert [cell.strip() for cell in lines[-1].split("|")[1:4]] == ["+/−/≈", "2/0/0", "control"]
    assert lines[-2].count("**1**") == 1
    figures = {path.stem.partition("_")[0] for path in tmp_path.glob("figures/*")}
    assert figures == {"attainment", "boxes", "convergence", "critical-difference"}
    if shutil.which("pdflatex"):
        inputs = "".join(f"\\input{{tables/{path.name}}}\n\n" for path in tmp_path.glob("tables/*.tex"))
        (tmp_path / "all.tex").write_text(
            f"\\documentclass{{article}}\\begin{{document}}{inputs}\\end{{document}}"
        )
        subprocess.run(
            ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, check=True, input="", text=True
        )


def test_a_resumed_study_warns_of_another_version(tmp_path):
    shutil.copytree(DATA / "version-1" / "study", tmp_path, dirs_exist_ok=True)
    record = json.loads((path := next(tmp_path.glob("runs/*/[!.]*.run"))).read_text())
    path.write_text(json.dumps(record | {"versions": {"paretoshop": "0.0.1"}}))
    with pytest.warns(ps.InputWarning) as caught:
        study = ps.study(tmp_path / "plan.toml", tmp_path)
    assert "holds runs of paretoshop version 0.0.1" in str(caught[0].message)
    assert "different versions" in study.notes[-1]


def test_a_changed_objective_or_pymoo_algorithm_gets_new_runs(tmp_path):
    def files(size=10, text="len(s)", method=None, **more):
        (tmp_path / "mine.py").write_text(f"def rows(s):\n    return {text}\n")
        plan = {"shops": ["kacem-4x5"], "methods": [method or NSGA2(pop_size=size)], "seeds": 1}
        manifest, runs, *_ = expand(
            read_plan(plan | {"limits": {"mine.py:rows": 12}} | more), tmp_path, tmp_path
        )
        assert next(iter(runs.values())).arguments["limits"].keys() == {"rows"}
        return manifest.runs[0].file

    assert files() == files()
    assert len({files(), files(size=11), files(text="len(s) - 1")}) == 3
    with pytest.raises(ps.InputError, match=r'milp on kacem-4x5: .* cannot take "rows"'):
        files(method="milp")
    with pytest.raises(ps.InputError, match=r'control: .*Did you mean "NSGA2"'):
        files(control="nsga-2")


@pytest.mark.parametrize("count", [1, 3, 5, 6])
def test_an_attainment_surface_covers_what_so_many_runs_cover(count):
    runs = [*np.random.default_rng(1).integers(12, size=(5, 4, 2)).astype(float), np.zeros((0, 2))]
    grid = np.indices((13, 13)).reshape(2, -1).T.astype(float)
    attained = sum(covered(grid, by=run) for run in runs) >= count
    assert (covered(grid, by=attainment_surface(runs, count)) == attained).all()


def test_bars_join_the_longest_runs_of_ranks_within_the_critical_difference():
    assert indistinct_groups([1.0, 1.5, 2.0, 2.9, 5.0], 1.0) == [(0, 2), (2, 3)]
