"""What newcomers pass to our functions gives the expected answer or one clear error."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.studies.plan import read_plan

PLAN = {"shops": ["kacem-4x5"], "methods": ["nsga2"]}
POINTS = [(11, 34), (12, 32)]


@pytest.mark.parametrize("empty", [[], [[]], np.zeros((0, 0)), np.zeros((0, 2))])
def test_empty_fronts(empty):
    with pytest.raises(ps.InputError, match="none of the fronts has a point"):
        ps.compare({"a": empty})
    assert ps.compare({"a": empty, "b": POINTS}).indicators["a"]["points"] == 0


@pytest.mark.parametrize("front", [POINTS, np.array(POINTS), list(np.array(POINTS))])
def test_a_list_of_points_is_one_front(front):
    assert [scores["points"] for scores in ps.compare(front).indicators.values()] == [2]
    assert len(ps.compare([front, front]).indicators) == 2


@pytest.mark.parametrize("seeds", [np.arange(1, 3), list(np.arange(1, 3)), np.int64(2)])
def test_seeds_from_numpy(seeds):
    assert read_plan(PLAN | {"seeds": seeds}).seeds == (1, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda out: ps.study(["kacem-4x5"], out), "expected a plan"),
        (lambda out: ps.study(0, out), "expected a plan"),
        (lambda out: ps.study(PLAN, None), "expected the path of a study's folder"),
        (lambda out: ps.read_study(PLAN), "expected the path of a study's folder"),
        (lambda out: ps.study(PLAN, out, progress=True), "progress: expected a function"),
        (lambda out: ps.verify("kacem-4x5", POINTS, progress=True), "progress: expected a function"),
        (lambda out: ps.solve("kacem-4x5", progress=True), "progress: expected a function"),
        (lambda out: ps.solve("kacem-4x5", 2), "expected the names of objectives"),
        (lambda out: ps.study(PLAN, out, data=5), "no such folder"),
        (lambda out: ps.Job("a", []), "Job takes its fields by name: name, "),
    ],
)
def test_arguments_of_the_wrong_kind(call, message, tmp_path):
    with pytest.raises(ps.InputError, match=message):
        call(tmp_path)
