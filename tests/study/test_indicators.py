"""Indicators against values worked out on paper, and against slow, obvious versions."""

import itertools
import json
import math
import statistics

import numpy as np
import pytest

import paretoshop as ps

from support.cli import paretoshop

# Both objectives span 0 to 4 in the reference, and the union's worst values are 5 and 4.
REFERENCE = [(0, 4), (1, 2), (4, 0)]
FIRST = [(0, 4), (2, 2), (5, 0)]
SECOND = [(1, 3), (3, 2)]


def test_worked_example():
    compared = ps.compare({"a": FIRST, "b": SECOND}, reference=REFERENCE)
    assert compared.against == "given front"
    assert compared.normalisation == {"f1": (0, 4), "f2": (0, 4)}
    assert compared.reference_point == pytest.approx({"f1": 5.5, "f2": 4.4})
    volume = 2 * 0.4 + 3 * 2.4 + 0.5 * 4.4
    del compared.indicators["a"]["normalised_hypervolume"]  # it has an example of its own
    assert compared.indicators["a"] == pytest.approx(
        {
            "points": 3,
            "hypervolume": volume,
            "hypervolume_ratio": volume / (1 * 0.4 + 3 * 2.4 + 1.5 * 4.4),
            "igd_plus": (0 + 1 / 4 + 1 / 4) / 3,
            "epsilon": 1 / 4,
            "exact_found": 1 / 3,
            "di_r": (0 + 25 + 25) / 3,
            "rho": 3 / 4,  # the union keeps (0, 4), (1, 3), (2, 2) and (5, 0)
            "v_dis": (1 + math.hypot(2 / 5, 2 / 4) + 1) / 3,
            "v_sp": statistics.stdev([4, 4, 5]),
            "v_np": 100,
            "igd": (0 + 1 / 4 + 1 / 4) / 3,
            "gd": (0 + 1 / 4 + 1 / 4) / 3,
        }
    )
    second = compared.indicators["b"]
    assert second["igd_plus"] == pytest.approx((1 / 4 + 1 / 4 + 2 / 4) / 3)
    assert second["di_r"] == pytest.approx(25 * (math.sqrt(2) + 1 + math.sqrt(5)) / 3)
    assert (second["epsilon"], second["exact_found"], second["rho"], second["v_sp"]) == (0.5, 0, 0.25, 0)
    assert compared.coverage == {"a": {"a": 1, "b": 0.5}, "b": {"a": 0, "b": 1}}


def slow_hypervolume(points, corner):
    edges = [sorted({*column, end}) for column, end in zip(points.T, corner, strict=True)]
    cells = itertools.product(*map(itertools.pairwise, edges))
    return sum(
        math.prod(high - low for low, high in cell)
        for cell in cells
        if (points <= [low for low, _ in cell]).all(axis=1).any()
    )


def best_of(points):
    rows = {tuple(point) for point in points}
    return np.array([a for a in rows if not any(b != a and (np.array(b) <= a).all() for b in rows)])


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_against_the_union_as_the_definitions_say(count, seed):
    rng = np.random.default_rng(seed)
    given = [rng.random((7, count)) * 10 ** np.arange(count) for _ in range(2)]
    compared = ps.compare(dict(zip("ab", given, strict=True)))
    ours, union = best_of(given[0]), best_of(np.vstack(given))
    span = np.array([high - low for low, high in compared.normalisation.values()])
    if len(union) > 1:
        assert span == pytest.approx(np.ptp(union, axis=0))
    steps = [[(point - target) / span for point in ours] for target in union]
    expected = {
        "hypervolume": slow_hypervolume(ours, compared.reference_point.values()),
        "igd_plus": np.mean([min(math.hypot(*step.clip(min=0)) for step in row) for row in steps]),
        "epsilon": max(min(step.max() for step in row) for row in steps),
        "di_r": 100 * np.mean([min(math.hypot(*step) for step in row) for row in steps]),
        "rho": len(set(map(tuple, ours)) & set(map(tuple, union))) / len(union),
        "v_np": 100 * len(ours) / 7,
    }
    assert compared.against == "union"
    assert compared.indicators["a"]["exact_found"] is None
    assert {name: compared.indicators["a"][name] for name in expected} == pytest.approx(expected)


def result(points, bounds=None, shop="kacem-4x5", objectives=("makespan", "total_workload")):
    shop = ps.case(shop)
    nothing = ps.Schedule.from_rows(shop, [])
    return ps.Result(
        shop=shop,
        objectives=objectives,
        status="partial",
        bounds=None if bounds is None else np.array(bounds, dtype=float),
        points=tuple(ps.Point(dict(zip(objectives, point, strict=True)), False, nothing) for point in points),
    )


def test_a_complete_result_is_the_exact_front_and_a_partial_one_is_its_bound():
    exact = result(REFERENCE, REFERENCE)
    assert ps.compare([FIRST], reference=exact).against == "exact front"
    beside = ps.compare({"a": FIRST, "exact": exact})
    assert (beside.against, beside.indicators["a"]["exact_found"]) == ("exact front", 1 / 3)

    bounded = ps.compare({"a": FIRST}, reference=result(FIRST, [(0, 4), (1, 0)]))
    assert bounded.against == "bound"
    assert bounded.indicators["a"]["hypervolume_ratio"] == pytest.approx(10.2 / (0.4 + 4.5 * 4.4))
    assert bounded.indicators["a"]["exact_found"] == 1  # only (0, 4) is proven


def test_one_array_is_one_front():
    assert ps.compare(np.array(FIRST)) == ps.compare([FIRST]) == ps.compare(np.array([FIRST]))


def test_an_empty_front_has_no_volume_and_no_distance():
    scores = ps.compare({"a": FIRST, "none": result([])}).indicators["none"]
    assert (scores["hypervolume"], scores["rho"], scores["igd_plus"], scores["v_sp"]) == (0, 0, None, None)


def test_rounding_in_a_table_neither_wins_nor_loses(tmp_path):
    (tmp_path / "paper.csv").write_text("total_workload;Makespan\n2,33;1,67\n0,67;3,33\n")
    points = [(5 / 3, 7 / 3), (10 / 3, 2 / 3)]
    compared = ps.compare([tmp_path / "paper.csv"], reference=result(points, points))
    scores = compared.indicators["paper"]
    assert (scores["exact_found"], scores["hypervolume_ratio"], compared.notes) == (1, 1, ())


def test_points_beyond_a_proof_and_dominated_rows_are_noted():
    notes = ps.compare({"a": [(0, 3), (0, 3), (9, 9)]}, reference=result(REFERENCE, REFERENCE)).notes
    assert "left out 2 of 3 rows" in notes[0]
    assert "1 of its points lie beyond" in notes[1]


@pytest.mark.parametrize(
    ("fronts", "message"),
    [
        ([], "at least one front"),
        (None, "expected a result, a file"),
        ([result([])], "none of the fronts has a point"),
        ([[(1, math.nan)]], "finite numbers"),
        ([[(1, 2), (3,)]], "finite numbers"),
        ([FIRST, [(1, 2, 3)]], "a column for each"),
        ([result(FIRST), result(FIRST, shop="kacem-8x8")], "another shop"),
        ([result(FIRST), result(FIRST, objectives=("makespan", "flow_time"))], "has the objectives"),
        (["nowhere.csv"], "cannot read"),
    ],
)
def test_bad_fronts(fronts, message):
    with pytest.raises(ps.InputError, match=message):
        ps.compare(fronts)


def test_fronts_with_other_objectives_compare_on_those_they_share():
    fronts = {"a": result(FIRST), "b": result(SECOND, objectives=("makespan", "flow_time"))}
    assert ps.compare(fronts, objectives="makespan").coverage["a"]["b"] == 1


def test_the_command_states_its_yardstick_and_writes_each_format(tmp_path):
    for name, rows in {"a": FIRST, "=b": SECOND, "best": REFERENCE}.items():
        (tmp_path / f"{name}.csv").write_text("makespan,energy\n" + "".join(f"{x},{y}\n" for x, y in rows))
    command = ["compare", tmp_path / "a.csv", tmp_path / "=b.csv", "--reference", tmp_path / "best.csv"]
    for extension in ("json", "csv", "md", "tex"):
        status, out, _ = paretoshop(*command, "--out", tmp_path / f"out.{extension}")
        assert status == 0
    assert "against the given front" in out
    assert "5.5" in out
    assert json.loads((tmp_path / "out.json").read_text())["indicators"]["a"]["epsilon"] == 0.25
    assert "\n=b" not in (tmp_path / "out.csv").read_text()
    assert r"igd\_plus" in (tmp_path / "out.tex").read_text()
    assert paretoshop(*command, "--out", tmp_path / "out.png").status == 2
    assert paretoshop(*command, "--out", tmp_path / "a.csv").status == 2


def test_tables_alone_are_put_in_the_first_stated_units(tmp_path):
    (hours := tmp_path / "hours.csv").write_text("makespan (h),energy (kWh)\n2,5\n3,4\n")
    (minutes := tmp_path / "minutes.csv").write_text("makespan (min),energy (Wh)\n60,4500\n120,3000\n")
    comparison = ps.compare([hours, minutes])
    assert comparison.coverage["minutes"]["hours"] == 1
    assert comparison.normalisation["makespan"][0] == 1
