"""A function of the user's as an objective or a constraint."""

import copy
import pickle

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.own_objectives import units_of, value_of
from paretoshop.methods import RULES

from support.cli import paretoshop

ALGORITHMS = sorted(set(ps.METHODS) - {"auto", "cpsat", "milp", "memetic", *RULES})


def busiest(schedule):
    return (
        ((schedule.start[:, None] <= schedule.start) & (schedule.start < schedule.end[:, None])).sum(0).max()
    )


def last_end(schedule):
    return schedule.end.max()


BUSY, END = ps.Objective("busy", busiest), ps.Objective("end", last_end)


@pytest.mark.parametrize("method", sorted(set(ALGORITHMS) - {"ga-hc"}))
def test_a_copy_of_a_built_in_objective_gives_the_same_run(method):
    ours, theirs = (
        ps.solve("flow-6x2x2", [first, "weighted_tardiness"], method=method, evaluations=250, seed=1)
        for first in (END, "makespan")
    )
    assert ours.values.tolist() == theirs.values.tolist()
    assert (ours.objectives, ours.status, ours.bounds) == (("end", "weighted_tardiness"), "partial", None)


@pytest.mark.parametrize(
    ("method", "objectives", "limits"),
    [("nsga2", "makespan", {BUSY: 2}), ("ga-hc", [BUSY, "makespan"], {"busy": 2})],
)
def test_a_limit_makes_it_a_constraint(method, objectives, limits):
    free, bound = (
        ps.solve("kacem-4x5", objectives, method=method, evaluations=600, limits=given)
        for given in (None, limits)
    )
    assert max(busiest(p.schedule) for p in bound.points) <= 2 < max(busiest(p.schedule) for p in free.points)


def test_its_result_is_stored_checked_compared_and_reported(tmp_path):
    signed = ps.Objective("a_b & c", lambda s: -1e12 / 3 * busiest(s))
    result = ps.solve(
        "kacem-4x5", ["total_workload", signed], method="vns", evaluations=200, limits={END: 40}
    )
    assert all(point.values[signed] == signed(point.schedule) for point in result.points)
    result.save(path := tmp_path / "front.json")
    again = pickle.loads(pickle.dumps(ps.read_result(path)))
    assert (again.values.tolist(), again.own_objectives) == (result.values.tolist(), ("a_b & c", "end"))
    for given in (result, path, result.points[0]):
        audit = ps.check("kacem-4x5", given)
        assert audit.ok
        assert audit.notes == ('"a_b & c" is a function of yours, so its value cannot be worked out again.',)
    for name in ("front.html", "front.xlsx", "front.csv", "front.png"):
        assert paretoshop("report", path, "--out", tmp_path / name)[0] == 0
    with pytest.raises(ps.InputError, match="a function of yours: pass it"):
        ps.verify("kacem-4x5", path)
    assert paretoshop("pick", path)[0] == 0
    assert ps.compare([path], reference=result).indicators["front"]["hypervolume_ratio"] == 1


@pytest.mark.parametrize("given", [{"method": "cpsat"}, {"method": "milp"}, {"exact_seconds": 1}])
def test_other_methods_refuse_it_by_name(given):
    with pytest.raises(ps.InputError, match='cannot take "busy"'):
        ps.solve("kacem-4x5", limits={BUSY: 3}, **{"method": "nsga2"} | given)


def test_mistakes_are_named(tmp_path):
    shop = ps.case("kacem-4x5")
    for misuse, message in [
        (lambda: ps.Objective("makespan", len), "built-in"),
        (lambda: ps.Objective("a,b", len), "no comma"),
        (lambda: ps.Objective("a", 3), "needs a function"),
        (lambda: ps.Encoding(shop, [BUSY, BUSY]), "appears twice"),
        (lambda: ps.Encoding(shop, BUSY, limits={ps.Objective("busy", len): 1}), "two objectives"),
        (lambda: ps.Encoding(shop, BUSY, limits={"bussy": 1}), "limits: no objective"),
        (lambda: ps.convert(shop, tmp_path / "m.lp", objectives=[BUSY]), '"busy" is a function of yours'),
        (
            lambda: ps.solve(shop, ps.Objective("x", lambda s: np.nan), method="sfla"),
            '"x" must return a finite',
        ),
    ]:
        with pytest.raises(ps.InputError, match=message):
            misuse()


def test_an_exception_in_it_reaches_the_caller():
    encoding = ps.Encoding(ps.case("kacem-4x5"), ps.Objective("broken", lambda s: 1 // 0))
    with pytest.raises(ZeroDivisionError):
        encoding.evaluate(encoding.random(3))


def test_a_copied_encoding_measures_its_own_schedules():
    encoding = ps.Encoding(ps.case("kacem-4x5"), [END, "makespan"])
    for twin in (copy.deepcopy(encoding), pickle.loads(pickle.dumps(encoding))):
        values = twin.evaluate(twin.random(9))
        assert (values[:, 0] == values[:, 1]).all()


def test_schedules_of_an_own_method_are_measured():
    def sample(shop):
        encoding = ps.Encoding(shop)
        return encoding.schedules(encoding.random(30))

    result = ps.solve("kacem-4x5", [BUSY, END], method=sample)
    assert result.values.tolist() == [[busiest(p.schedule), last_end(p.schedule)] for p in result.points]


def test_integers_keep_the_order_of_values_of_any_size():
    values = [-9e24, -1e7, -0.3, -1e-8, 0.0, 1e-8, 0.3, 0.30000001, 2.0**22, 1e12, 1e12 + 0.01, 9e24]
    units = [units_of(BUSY, value) for value in values]
    assert (np.diff(units) > 0).all()
    assert [value_of(None, BUSY, unit) for unit in units] == pytest.approx(values, rel=1e-15, abs=1e-9)
