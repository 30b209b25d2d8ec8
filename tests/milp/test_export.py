"""Exported files are solved by HiGHS alone, without PuLP."""

import highspy
import pytest

import paretoshop as ps
from paretoshop.exact.milp.export import export_model

from support.shops import DATA, first_objectives, known_fronts, random_shop


def solved(path):
    """The optimum and the variables' values, or None if the file is infeasible."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), values


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", ["nanjing-4", "needs-delay", "decimals", "far-due-date", "night-tariff"])
def test_a_file_has_the_known_optimum_in_the_shops_units(tmp_path, name, suffix):
    [(shop, objectives, points)] = known_fronts(name)
    path, (first, second) = tmp_path / f"model{suffix}", points[1]
    export_model(shop, path, objectives, {objectives[1]: second + 1e-8})
    optimum, values = solved(path)
    assert optimum == pytest.approx(first) == values[objectives[0]]
    assert values[objectives[1]] == pytest.approx(second, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_every_objective_exports(tmp_path, seed):
    shop = random_shop(seed, real=False)
    for number, objective in enumerate(first_objectives(shop)):
        export_model(shop, path := tmp_path / f"model.{['lp', 'mps'][(seed + number) % 2]}", objective)
        best = ps.solve(shop, objective, method="cpsat", time_limit=300, workers=1).values.item()
        assert solved(path)[0] == pytest.approx(
            best**2 if objective == "workload_balance" else best, abs=1e-5
        )


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("limit", "optimum"), [(8, 8), (7, None), (1, None), (-5, None)])
def test_limits_that_cannot_be_met_give_an_infeasible_file(tmp_path, suffix, limit, optimum):
    export_model(
        ps.read(DATA / "traps" / "one-place.json"), path := tmp_path / f"m{suffix}", None, {"makespan": limit}
    )
    solution = solved(path)
    assert (solution and round(solution[0], 5)) == optimum


@pytest.mark.parametrize(
    ("trap", "file", "limits", "message"),
    [
        ("pause-overnight", "model.lp", None, "shifts"),
        ("blocking", "model.txt", None, r"\.lp or \.mps"),
        ("blocking", "missing/model.mps", None, "cannot write"),
        ("blocking", "model.lp", {"makespam": 3}, 'limits: .*Did you mean "makespan"'),
        ("blocking", "model.lp", {"makespan": "soon"}, "limits: expected a number"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, trap, file, limits, message):
    with pytest.raises(ps.InputError, match=message):
        export_model(ps.read(DATA / "traps" / f"{trap}.json"), tmp_path / file, None, limits)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("row", "optimum"), [("x_j1o1_m2v1 = 1", 7), ("start_j1o1 >= 15", 18)])
def test_a_row_of_ones_own_meets_no_hidden_symmetry_cut_or_short_horizon(tmp_path, row, optimum):
    jobs = [
        {"name": f"J{time}", "operations": [{"options": [{"machine": m, "time": time} for m in "AB"]}]}
        for time in (3, 4, 5)
    ]
    export_model(ps.Shop(machines=[{"name": "A"}, {"name": "B"}], jobs=jobs), path := tmp_path / "m.lp")
    assert "horizon_24" in path.read_text()
    path.write_text(path.read_text().replace("Subject To\n", f"Subject To\nmine: {row}\n"))
    assert solved(path)[0] == pytest.approx(optimum)
