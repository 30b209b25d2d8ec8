"""Plans: what they expand to, and one clear error for each bad one."""

from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.studies.expansion import expand
from paretoshop.studies.plan import read_plan

from support.cli import paretoshop

GOOD = {"shops": '["kacem-4x5"]', "methods": '["nsga2"]'}


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("shops", "[", "not TOML"),
        ("shops", "[" * 5000, "nested too deeply"),
        ("shops", None, "shops: is required"),
        ("shops", "[]", "shops: has too few entries"),
        ("shops", '"kacem-4x5"', "shops: expected a list"),
        ("shops", "[3]", "shops, entry 1: expected a file"),
        ("shops", '[{ name = "x" }]', 'either "shop" or "generate"'),
        ("shops", '["kacem-4x6"]', 'Did you mean "kacem-4x5"'),
        ("shops", '["mk*.fjs"]', "give --data FOLDER"),
        ("shops", '["nanjing", "nanjing"]', 'two shops are called "nanjing"'),
        ("shops", '[{ generate = { kind = "flo" } }]', 'Did you mean "flow"'),
        ("shops", '[{ shop = "nanjing", reference = "none.csv" }]', "none.csv: cannot read"),
        ("shops", '[{ shop = "nanjing", parameters = { nsga = {} } }]', 'no method "nsga"'),
        ("methods", '["nsga"]', 'methods, entry 1: no method "nsga". Did you mean "nsga2"'),
        ("methods", "[7]", "expected a name or a function"),
        ("methods", '["vns", "vns"]', 'two methods are called "vns"'),
        ("methods", '[{ method = "ga", parameters = { populaton = 5 } }]', 'Did you mean "population"'),
        ("methods", '[{ method = "ga", factors = { mutation = [0.1, 7] } }]', "ga mutation=7 on kacem-4x5"),
        ("methods", '[{ method = "ga", factors = { mutation = [] } }]', "has too few entries"),
        ("methods", '[{ method = "ga", factors = { p = [1, 1] } }]', "a level appears twice"),
        ("methods", '[{ method = "ga", factors = { p = [1] }, parameters = { p = 1 } }]', "both a parameter"),
        ("methods", '[{ method = "ga", factors = { time_limit = [inf] } }]', "must be finite"),
        ("methods", '[{ method = "ga", design = "latin" }]', "design: must be"),
        ("methods", '[{ method = "ga", limits = { makespan = 9 } }]', "limits belong to the plan"),
        ("methods", '["none.py:f"]', "none.py: cannot read"),
        ("methods", '["own.py"]', "name the function too"),
        ("methods", '["own.py:serch"]', 'Did you mean "search"'),
        ("methods", '["own.py:odd"]', "must be called shop or search"),
        ("methods", '["own.py:search"]', "size: is required"),
        ("methods", '["broken.py:f"]', "cannot load broken.py: ZeroDivisionError"),
        ("methods", '["no_such_module:f"]', "cannot load no_such_module"),
        ("reference", '"cpsta"', 'reference: no method "cpsta"'),
        ("seeds", "0", "seeds: expected a count"),
        ("seeds", "[1, 1]", "a seed appears twice"),
        ("seeds", "[-1]", "seeds, entry 1"),
        ("seeds", "1_000_000_000", "seeds: expected a count"),
        ("seed", "1", 'Did you mean "seeds"'),
        ("objectives", '["energy"]', 'the objective "energy" needs power'),
        ("objectives", '"makespam"', 'Did you mean "makespan"'),
        ("indicators", '["r2"]', 'no indicator "r2"'),
        ("evaluations", "-5", "evaluations: must be greater than 0"),
        ("time_limit", "inf", "must be finite"),
        ("resolution", "{ cost = 1 }", "is not one of the objectives"),
        ("figures", '["bmp"]', "figures, entry 1"),
        ("format", '"paretoshop-plan/2"', "Upgrade paretoshop"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_plan_is_refused_before_anything_is_written(key, value, message, tmp_path):
    (tmp_path / "own.py").write_text("def search(shop, size): ...\ndef odd(x): ...")
    (tmp_path / "broken.py").write_text("1 / 0")
    plan = tmp_path / "plan.toml"
    plan.write_text("".join(f"{k} = {v}\n" for k, v in (GOOD | {key: value}).items() if v))
    status, _, error = paretoshop("study", plan, "--out", tmp_path / "out")
    assert status == 2
    assert message in error
    assert str(plan) in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("out", "", "cannot make this folder"),
        ("out/report.md", "my notes", "is no study"),
        ("out/study.json", '{"format": "paretoshop-study/2"}', "Upgrade paretoshop"),
        ("out/study.json", "[]", "paretoshop-study/1"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(file, content, message, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(content)
    with pytest.raises(ps.InputError, match=message):
        ps.study({"shops": ["kacem-4x5"], "methods": ["vns"]}, tmp_path / "out")
    assert (tmp_path / file).read_text() == content


def test_the_most_specific_setting_wins_and_a_budget_is_taken_whole(tmp_path):
    for name in ("b", "a"):
        ps.write(ps.case("kacem-4x5"), tmp_path / f"{name}.json")
    own = {"shop": "nanjing", "evaluations": 7, "parameters": {"ga": {"population": 8}}}
    plan = {
        "shops": [{"shop": "*.json", "speeds": True}, own],
        "methods": [
            {"method": "ga", "parameters": {"population": 4, "p": 2}},
            {"method": "vns", "time_limit": 3},
        ],
        "evaluations": 100,
        "seeds": [5],
    }
    tasks = expand(read_plan(plan), Path(), tmp_path).runs
    arguments = {(run.shop, run.method): task.arguments for run, task in tasks.items()}
    assert [shop for shop, _ in arguments][::2] == ["a", "b", "nanjing"]
    assert arguments["a", "ga"] == {
        "objectives": ["energy", "workload_balance"],
        "parameters": {"population": 4, "p": 2},
        "evaluations": 100,
        "workers": 1,
        "seed": 5,
    }
    assert arguments["nanjing", "ga"]["parameters"] == {"population": 8, "p": 2}
    assert arguments["nanjing", "ga"]["evaluations"] == 7
    assert arguments["nanjing", "vns"].keys() & {"evaluations", "time_limit"} == {"time_limit"}
