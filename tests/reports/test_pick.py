import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.choice import distances_to_ideal, knee
from paretoshop.instances.cases import FOLDER
from paretoshop.instances.formats.tables import Page, write_workbook
from paretoshop.reports.ahp import priorities

from support.cli import paretoshop
from support.results import result_with_values, two_days

TWO = ["makespan", "energy"]
THREE = ["makespan", "cost", "energy"]


def claimed(name):
    header, *rows = (line.split(",") for line in (FOLDER / f"claims/{name}.csv").read_text().split())
    return result_with_values(header, np.array(rows, dtype=float).tolist())


def test_the_weights_of_jiang_2014_choose_row_1_not_row_29():
    weights = {"makespan": 0.5, "cost": 0.3, "quality_loss": 0.1, "energy": 0.1}
    choice = ps.pick(claimed("workshop"), weights=weights)
    assert (choice.number, round(choice.scores[0], 3)) == (1, 0.863)
    assert choice.scores[28] < choice.scores[0]


def test_the_ahp_example_of_yang_2020():
    front = claimed("nanjing")
    choice = ps.pick(front, ahp={"makespan": {"energy": "1/2"}, "energy": {"makespan": 2}})
    assert choice.weights == pytest.approx({"makespan": 1 / 3, "energy": 2 / 3})
    assert choice.point.values == {"makespan": 94.00, "energy": 97.71}
    assert (round(choice.scores.max(), 3), choice.consistency_ratio) == (0.770, 0)
    # The paper prints 0.860, because it normalises without its last point.
    shortened = result_with_values(TWO, front.values[:-1].tolist())
    assert round(ps.pick(shortened, ahp={"energy": {"makespan": 2}}).scores.max(), 3) == 0.860


def test_the_global_criterion_of_motaghedi_2010_table_6():
    rows = [[14, 12, 77], [15, 12, 75], [16, 11, 77], [15, 14, 73]]
    choice = ps.pick(result_with_values(THREE, rows), global_criterion=True)
    assert choice.number == 1
    # The table cuts the third score to 0.1976, and misprints the last: 1/14 + 3/11 is not 0.2857.
    assert choice.scores.round(4).tolist() == [0.1457, 0.1897, 0.1977, 0.3442]


def test_an_ideal_of_zero_or_below_still_gives_distances():
    assert distances_to_ideal(np.array([[0, -2.0, 5], [10, -4, 5]])).tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[0, 1000], [1, 300], [5, 200], [10, 0]], 1),
        ([[0, 10], [1, 9], [5, 5], [10, 0]], 2),  # straight
        ([[0, 10], [3, 9.5], [7, 7], [10, 0]], 2),  # bulging away from the ideal
        ([[14, 12, 77], [15, 12, 75], [16, 11, 77], [16, 13, 73]], 1),
        ([[3, 4]], 0),
        ([[3]], 0),
    ],
)
def test_the_knee(rows, expected):
    assert knee(np.array(rows, dtype=float)) == expected


def test_weights_are_shares_and_an_unnamed_objective_only_breaks_ties():
    front = result_with_values(THREE, [[1, 9, 9], [1, 10, 1], [5, 1, 5]])
    choice = ps.pick(front, weights={"Makespan (min)": 7})
    assert choice.weights == {"makespan": 1, "cost": 0, "energy": 0}
    assert choice.number == 2


def test_priorities_match_the_closed_form_for_three_objectives():
    # For three, the eigenvector is the rows' geometric means, and its value is 1 + c + 1/c.
    matrix = np.array([[1, 3, 7], [1 / 3, 1, 5], [1 / 7, 1 / 5, 1]])
    means, c = matrix.prod(axis=1) ** (1 / 3), (7 / 15) ** (1 / 3)
    weights, ratio = priorities(matrix)
    assert weights == pytest.approx(means / means.sum())
    assert ratio == pytest.approx((c + 1 / c - 2) / 2 / 0.58)


def test_circular_comparisons_are_warned_of():
    circle = {"makespan": {"cost": 5}, "cost": {"energy": 5}, "energy": {"makespan": 5}}
    with pytest.warns(UserWarning, match="consistency ratio is 2.76"):
        ps.pick(result_with_values(THREE, [[1, 2, 3]]), ahp=circle)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("full.csv", ",makespan,cost,energy\nmakespan,1,2,6\ncost,1/2,1,3\nenergy,0.17,0.33,1\n"),
        ("half.csv", "My view\n\nA over B;Energy;Cost;Makespan\nCost;3;;\nMakespan;6;2,0;-\n"),
        ("pairs.json", '{"makespan": {"cost": 2, "energy": 6}, "energy": {"cost": "1/3"}}'),
    ],
)
def test_comparison_files(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    choice = ps.pick(result_with_values(THREE, [[1, 2, 3]]), ahp=tmp_path / name)
    assert choice.weights == pytest.approx({"makespan": 0.6, "cost": 0.3, "energy": 0.1})
    assert choice.consistency_ratio == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",makespan,cost\nmakespan,1,2\ncost,2,1\n", "cost against makespan must be 0.5, not 2"),
        (",makespan,cost,energy\nmakespan,1,2,3\n", "cost and energy are not compared"),
        (",makespan,cost\nmakespan,1,0\n", "makespan against cost is 0"),
        (",makespan,cost\nmakespan,3,2\n", "against itself must be 1"),
        (",makespan,cost\nmakespan,1,much\n", r"row 2, column C \(cost\)"),
        (",makespan,cost\ncosts,1,2\n", 'row 2, column A: .* Did you mean "cost"'),
        (",makespan,cost,enrgy\nmakespan,1,2,3\n", 'Did you mean "energy"'),
        (",makespan,cost\nmakespan,1,2\nmakespan,1,3\n", "twice"),
        ("makespan,cost\n1,2\n0.5,1\n", 'row 2, column A: the result has no objective "1"'),
        (",makespan,cost\n", "no comparisons"),
        ("a,b\n1,2\n", "no header names the objectives"),
    ],
)
def test_bad_comparison_tables(tmp_path, text, message):
    (tmp_path / "ahp.csv").write_text(text)
    with pytest.raises(ps.InputError, match=f"ahp.csv.*{message}"):
        ps.pick(result_with_values(THREE, [[1, 2, 3]]), ahp=tmp_path / "ahp.csv")


def test_a_fraction_that_became_a_date_gets_its_cure(tmp_path):
    write_workbook(tmp_path / "ahp.xlsx", [Page("AHP", ["over", *TWO], [["makespan", 1, date(2027, 1, 3)]])])
    with pytest.raises(ps.InputError, match=r"row 2, column C.*=1/3"):
        ps.pick(result_with_values(TWO, [[1, 2]]), ahp=tmp_path / "ahp.xlsx")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": {"makespan": -1}}, "weights: makespan: must not be negative"),
        ({"weights": {"makespan": 0}}, "at least one must be above 0"),
        ({"weights": {"makespan": float("nan")}}, "expected a number"),
        ({"weights": {"enrgy": 1}}, 'Did you mean "energy"'),
        ({"weights": [0.5, 0.5]}, "weights: expected"),
        ({"ahp": [[1, 2], [0.5, 1]]}, "ahp: expected"),
        ({"weights": {"energy": 1}, "global_criterion": True}, "not by several"),
        ({"point": 0}, "there is no point 0"),
        ({"point": 3}, "the front has 2 points"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ps.InputError, match=message):
        ps.pick(result_with_values(TWO, [[1, 2], [2, 1]]), **arguments)


def test_an_empty_front_has_nothing_to_choose():
    with pytest.raises(ps.InputError, match=r"no point to choose\. It is proved"):
        ps.pick(result_with_values(TWO, [], status="infeasible"))


def test_one_point_of_a_complete_front_is_not_called_complete(tmp_path):
    rows = [[0, 10], [2, 2], [10, 0]]
    front = result_with_values(TWO, rows, status="complete", gap=0.0, bounds=np.array(rows, dtype=float))
    ps.pick(front, out=tmp_path / "one.json")
    one = ps.read_result(tmp_path / "one.json")
    assert (one.status, one.values.tolist(), one.bounds.tolist()) == ("partial", [[2, 2]], rows)
    assert one.reference.tolist() == [2.2, 2.2]
    other = ps.pick(result_with_values(TWO, rows, gap=0.1, bounds=np.zeros((1, 2)))).result
    assert other.gap == pytest.approx(1 - 0.2**2 / 2.2**2)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_days().save("front.json")
    Path("ahp.json").write_text('{"energy_cost": {"weighted_tardiness": 9}}')
    assert "point 2 of 3: the knee" in paretoshop("pick", "front.json", "--knee")[1]
    status, out, _ = paretoshop("pick", "front.json", "--ahp", "ahp.json", "--out", "one.json")
    assert (status, "point 3 of 3: weighted score 0.9" in out, "consistency ratio 0.000" in out) == (
        0,
        True,
        True,
    )
    assert len(json.loads(Path("one.json").read_text())["points"]) == 1
    assert paretoshop("pick", "front.json", "--weights", "weighted_tardiness=1", "--out", "plan.csv")[0] == 0
    assert ps.read_dispatch(two_days().shop, "plan-dispatch.csv")[0].start == 0
    assert paretoshop("pick", "front.json", "--weights", "energy_cost")[0] == 2


def test_a_report_is_a_table_of_all_its_objectives_and_names_the_file_with_the_plans(tmp_path):
    options = [{"machine": m, "time": t, "amounts": {"noise": n}} for m, t, n in [("A", 1, 5), ("B", 2, 1)]]
    jobs = [{"name": "J", "operations": [{"options": options}]}]
    shop = ps.Shop(machines=[{"name": "A"}, {"name": "B"}], jobs=jobs)
    result = ps.solve(shop, ["makespan", "noise"], method="cpsat", workers=1)
    for name in ("plan.xlsx", "plan.csv"):
        ps.pick(result, out=tmp_path / name)
        assert ps.pick(tmp_path / name, best="noise").point.values == {"makespan": 2, "noise": 1}
    for name, options in [
        ("plan.xlsx", {"out": tmp_path / "plan.html"}),
        ("plan.xlsx", {"best": "flow_time"}),
        ("plan-dispatch.csv", {}),
    ]:
        with pytest.raises(ps.InputError, match=r"Pick from the \.json file"):
            ps.pick(tmp_path / name, **options)
