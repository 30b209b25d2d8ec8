"""What journals print: the C-metric, own indicators, outside runs, and exact against heuristic."""

import json
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.io import savemat

import paretoshop as ps
from paretoshop.reports.figures.study import study_figures

pytestmark = pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
NAMES = ["makespan", "total_workload"]
FRONT = [[11, 32]]
THEIRS = [[[12, 34], [13, 33]], [[12, 33]], [[14, 32], [12, 35]], [[13, 34]]]
OURS = [[[11, 32]], [[11, 33], [12, 32]], [[11, 34]], [[11, 32]]]


def plan_with(**more):
    methods = [{"name": "a", "runs": {"kacem-4x5": OURS}}, {"name": "b", "runs": {"kacem-4x5": THEIRS}}]
    return {"shops": ["kacem-4x5"], "objectives": NAMES, "methods": methods, "figures": []} | more


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    path = tmp_path_factory.mktemp("exact") / "exact.json"
    ps.solve("kacem-4x5", NAMES, method="cpsat", workers=1, time_limit=300).save(path)
    assert ps.read_result(path).values.tolist() == FRONT
    return path


def test_outside_runs_get_the_statistics_of_our_own(exact, tmp_path):
    for number, front in zip((1, 2, 9, 10), THEIRS, strict=True):
        savemat(tmp_path / f"NSGAIII_kacem-4x5_{number}.mat", {"objs": np.array(front)})
    rows = [f"{run},{work},{end}" for run, front in enumerate(OURS, 1) for end, work in front]
    (tmp_path / "mine.csv").write_text("\n".join(["run,total_workload,makespan", *rows]))
    (tmp_path / "plan.toml").write_text(f"""
        shops = ["kacem-4x5"]
        objectives = {NAMES}
        methods = [{{ name = "PlatEMO", runs = "NSGAIII_{{shop}}_*.mat" }},
                   {{ name = "mine", runs = "mine.csv" }}]
        reference = '{exact}'
        reference_point = [15, 36]
        indicators = ["hypervolume"]
        figures = []
    """)
    study = ps.study(tmp_path / "plan.toml", tmp_path / "out")
    assert [run["hypervolume"] for run in study.tables["runs"]] == [8, 9, 6, 4, 16, 15, 8, 16]
    assert study.tables["runs"][3]["file"] == "NSGAIII_kacem-4x5_10.mat"
    counted = stats.mannwhitneyu([8, 9, 6, 4], [16, 15, 8, 16], method=stats.PermutationMethod())
    assert study.tables["journal"][1]["p_holm"] == pytest.approx(counted.pvalue)
    assert sum("Neither its schedules" in note for note in study.notes) == 2
    with pytest.raises(ps.InputError, match="has no schedules"):
        study.result("kacem-4x5", "mine", 1)
    savemat(tmp_path / "NSGAIII_kacem-4x5_1.mat", {"objs": np.array([[10, 32], [16, 30]])})
    assert ps.read_study(tmp_path / "out").tables == study.tables
    again = ps.study(tmp_path / "plan.toml", tmp_path / "out")
    assert '2 points of "PlatEMO" lie beyond what is proved' in again.notes[0]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"runs": "x*.mat"}, 'take a "name"'),
        ({"name": "x", "runs": "x*.mat", "seeds": 3}, "and nothing else"),
        ({"name": "x", "runs": "x*.mat", "method": "ga"}, 'either "method" or "runs"'),
        ({"name": "x", "runs": "{shop}*.mat"}, r'x on kacem-4x5: runs: no file "kacem-4x5\*.mat"'),
        ({"name": "x", "runs": {"other": OURS}}, 'no entry for "kacem-4x5"'),
        ({"name": "x", "runs": [[[1, 2, 3]]]}, "run 1: expected a column for each of makespan"),
        (
            {"name": "x", "runs": [pd.DataFrame({"algorithm": ["a", "b"], NAMES[0]: 20, NAMES[1]: 40})]},
            "several algorithms",
        ),
    ],
)
def test_outside_runs_that_cannot_be_taken(entry, message, tmp_path):
    with pytest.raises(ps.InputError, match=message):
        ps.study(plan_with(methods=[entry]), tmp_path)


def test_the_c_metric_is_the_mean_over_all_pairs_of_runs(tmp_path):
    def share(ours, theirs):
        return np.mean([any(a <= c and b <= d for a, b in ours) for c, d in theirs])

    study = ps.study(plan_with(indicators=["coverage"]), tmp_path)
    [row] = study.tables["coverage"]
    assert row["C(A, B)"] == pytest.approx(np.mean([share(*pair) for pair in product(OURS, THEIRS)]))
    assert (row["A"], 0 < row["C(A, B)"] < 1, row["C(B, A)"]) == ("a", True, 0)
    assert "C(A, B)" in (tmp_path / "tables/coverage.tex").read_text()


def test_own_indicators_have_a_direction_and_are_stored(exact, tmp_path):
    def distance(values, reference):
        return abs(values - reference).sum(axis=1).min()

    (tmp_path / "mine.py").write_text("def first(values):\n    return values[0, 0]\n")
    longest = ps.Indicator("longest", lambda values: values[:, 0].max(), lower_is_better=False)
    indicators = [distance, longest, f"{tmp_path}/mine.py:first"]
    ps.study(plan_with(indicators=indicators, reference=exact), tmp_path)
    study = pickle.loads(pickle.dumps(ps.read_study(tmp_path)))
    assert [run["distance"] for run in study.tables["runs"]] == [0, 1, 2, 0, 3, 2, 3, 4]
    best = {row["indicator"]: row["method"] for row in study.tables["journal"] if row["best"]}
    assert best == {"distance": "a", "longest": "b", "first": "a"}
    assert "longest (higher is better)" in (tmp_path / "tables/journal.md").read_text(encoding="utf-8")
    for function, message in [(lambda v: v, "finite number"), (lambda v: 1 / 0, "ZeroDivisionError")]:
        with pytest.raises(ps.InputError, match=message):
            ps.study(plan_with(indicators=[function]), tmp_path)
    with pytest.raises(ps.InputError, match='column "igd" already'):
        ps.Indicator("igd", distance)


def test_exact_against_heuristic(exact, tmp_path):
    plan = plan_with(reference=exact, reference_point=[15, 36])
    table = ps.study(plan, tmp_path).to_frame("exact").set_index("method")
    assert table["gap"].to_dict() == {"(reference)": 0, "a": 1 - 55 / 64, "b": 1 - 27 / 64}
    assert table["exact_found"].tolist() == [1, 0.5, 0]
    assert table["proved"].tolist() == [1, 0, 0]
    assert table["least makespan"].tolist() == [11, 11, 12.25]
    assert table["seconds"].iloc[0] == ps.read_result(exact).stats["seconds"]
    unfinished = json.loads(exact.read_text()) | {"status": "partial", "bounds": [[7, 32]]}
    (tmp_path / "short.json").write_text(json.dumps(unfinished))
    first = ps.study(plan | {"reference": tmp_path / "short.json"}, tmp_path).tables["exact"][0]
    assert (first["against"], first["proved"], first["gap"]) == ("bound", 0, 0.5)
    assert ps.study(plan_with(), tmp_path).tables["exact"] == []


def test_a_reference_must_share_the_plans_constraints(exact, tmp_path):
    with pytest.raises(ps.InputError, match=r"constraints \[\], but the plan has \['mine'\]"):
        ps.study(plan_with(reference=exact, constraints=[ps.Constraint("mine", bool)]), tmp_path)


def test_each_shop_has_a_plot_with_its_reference_and_lines_that_need_no_colour(exact, tmp_path):
    shops = [{"shop": "kacem-4x5", "name": name} for name in ("a/b", "A?b")]
    methods = [{"name": f"m{number}", "runs": THEIRS} for number in range(10)]
    study = ps.study(plan_with(shops=shops, methods=methods, reference=exact, indicators=["igd"]), tmp_path)
    plots = {name.lower(): figure for name, figure in study_figures(study) if name.startswith("attainment")}
    assert len(plots) == 2
    *lines, reference = plots.popitem()[1].axes[0].lines
    assert reference.get_xydata().tolist() == FRONT
    assert len({(line.get_linestyle(), line.get_marker()) for line in lines[1::2]}) == 10


def test_a_warning_where_unlike_evaluations_are_ranked(tmp_path):
    def notes(*methods):
        plan = plan_with(methods=list(methods), evaluations=50, seeds=1)
        return [note for note in ps.study(plan, tmp_path, workers=1).notes if "not alike" in note]

    assert notes("nsga2", "vns", {"method": "cpsat", "time_limit": 1}) == []
    [note] = notes("nsga2", "cpsat")
    assert '"nsga2" counts whole schedules, and "cpsat" counts none' in note
