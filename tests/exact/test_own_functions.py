"""Constraints and objectives that are the user's functions, against brute force."""

import random

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Solution

from support.brute_force import all_schedules
from support.mixed_shops import mixed_objectives
from support.oracle import undominated
from support.shops import small_shop
from support.tiny_shops import tiny_mixed_shop


def linear(shop, draw):
    """A random sum of times and choices, of either sign: for a schedule, and for CP-SAT's variables."""
    steps = [(job.name, n) for job in shop.jobs for n in range(1, len(job.operations) + 1)]
    parts = [(step, draw.choices([-1, 0, 1, 2], k=3), draw.choice(shop.machines).name) for step in steps]
    tick = float(compile_shop(shop, ["makespan"]).tick)

    def value(schedule):
        rows = {(row.job, row.operation): row for row in schedule}
        return sum(
            round((a * rows[step].start + b * rows[step].end) / tick) + c * (rows[step].machine == machine)
            for step, (a, b, c), machine in parts
        )

    def expression(_, v):
        return sum(
            a * v.start(*step) + b * v.end(*step) + c * v.runs_on(*step, machine)
            for step, (a, b, c), machine in parts
        )

    return value, expression


def listed(shop, names):
    """Every schedule on the grid with its values. The horizon is the shop's, whatever the objectives need."""
    network = ps.Encoding(shop, [*names, ps.Objective("any", len)])._shop
    assert network.horizon * network.tick == shop.horizon
    for columns in all_schedules(network):
        ticks = Solution(*np.array(columns))
        values = map(network.value, names, measure(network, ticks, names))
        yield Converter(network).to_schedule(ticks), list(values)


def front_of(vectors):
    return np.ravel(sorted({tuple(each) for each in undominated(vectors, list)}))


@pytest.mark.parametrize("seed", range(30))
def test_fronts_agree_with_brute_force(seed):
    shop, draw = tiny_mixed_shop(seed), random.Random(seed)
    names = list(mixed_objectives(shop, seed, counts=(1, 2)))
    (limited, limited_model), (own, own_model) = linear(shop, draw), linear(shop, draw)
    schedules = list(listed(shop, names))
    most = int(np.median([limited(schedule) for schedule, _ in schedules] or [0])) - (seed % 7 == 0) * 99
    rule = ps.Constraint(
        "rule", lambda s: limited(s) <= most, lambda model, v: model.add(limited_model(model, v) <= most)
    )
    extra = [ps.Objective("own", own, own_model)] * (seed % 2)
    expected = [values + [each(s) for each in extra] for s, values in schedules if rule.check(s)]
    method = "cpsat" if seed % 3 else "auto"
    result = ps.solve(shop, names + extra, constraints=[rule], method=method, time_limit=60, workers=1)
    assert result.status == ("complete" if expected else "infeasible")
    assert result.values.ravel() == pytest.approx(front_of(expected))
    assert all(rule.check(point.schedule) for point in result.points)


def identical_machines(count, **fields):
    names = [f"M{number}" for number in range(1, count + 1)]
    jobs = [
        {"name": name, "operations": [{"options": [{"machine": m, "time": time} for m in names]}]}
        for name, time in {"A": 3, "B": 2, "C": 1}.items()
    ]
    return ps.Shop(machines=[{"name": name} for name in names], jobs=jobs, **fields)


def only_on(machine, *jobs):
    def model(model, v):
        model.add_bool_and(v.runs_on(job, 1, machine) for job in jobs)

    return ps.Constraint("only", lambda s: all(r.machine == machine for r in s if r.job in jobs), model)


@pytest.mark.parametrize(("count", "other"), [(2, "flow_time"), (3, "flow_time"), (3, "max_workload")])
def test_identical_machines_are_told_apart(count, other):
    """Their order would put the longest job on the first machine, and a pool would name none."""
    shop, rule = identical_machines(count, horizon=6), only_on(f"M{count}", "A", "C")
    expected = [values for schedule, values in listed(shop, ["makespan", other]) if rule.check(schedule)]
    result = ps.solve(shop, ["makespan", other], constraints=[rule], time_limit=60, workers=1)
    assert (result.status, result.values.ravel().tolist()) == ("complete", front_of(expected).tolist())
    assert result.values[0, 0] == 4


def not_before(time):
    return ps.Constraint(
        "late", lambda s: s.start.min() >= time, lambda model, v: model.add(v.start("A", 1) >= time)
    )


def test_no_horizon_of_ours_is_taken_to_suffice():
    def solved(time, **fields):
        shop = small_shop({"A": [("M1", 2)]}, **fields)
        return ps.solve(shop, "makespan", constraints=[not_before(time)], method="cpsat", workers=1)

    assert (solved(90, horizon=100).status, solved(90, horizon=100).values.tolist()) == ("complete", [[92]])
    assert solved(99, horizon=100).status == "infeasible"
    assert solved(10).values.tolist() == [[12]]
    for far in (solved(5000), solved(5000, horizon=9000)):
        assert (far.status, far.bounds) == ("unknown", None)
        assert "Claims hold up to" in far.notes[-1]


def test_an_objective_may_bring_variables_of_its_own():
    shop = identical_machines(3)

    def model(model, v):
        used = [model.new_bool_var(machine.name) for machine in shop.machines]
        for flag, machine in zip(used, shop.machines, strict=True):
            for job in shop.jobs:
                model.add_implication(v.runs_on(job.name, 1, machine.name), flag)
        return sum(used)

    used = ps.Objective("used", lambda s: len(set(s.machine_index)), model)
    result = ps.solve(shop, ["makespan", used], workers=1, time_limit=60)
    assert (result.status, result.values.tolist()) == ("complete", [[3, 2], [6, 1]])
    assert ps.solve(shop, "makespan", limits={used: 1}, workers=1).values.tolist() == [[6]]
    found = ps.verify(shop, [[3, 2], [6, 2], [2, 3], [5, 1]], objectives=["makespan", used], workers=1)
    assert [each.verdict for each in found.verdicts] == ["optimal", "dominated", "impossible", "off_grid"]
    assert ps.verify(shop, result, objectives=["makespan", used], workers=1).counts["optimal"] == 2


@pytest.mark.parametrize("method", ["auto", "memetic", "nsga2"])
def test_without_a_model_it_is_kept_and_nothing_is_proved(method):
    rule = ps.Constraint("only", only_on("M3", "A", "C").check)
    result = ps.solve(identical_machines(3), "makespan", constraints=[rule], method=method, evaluations=600)
    assert (result.values.tolist(), result.status, result.bounds) == ([[4]], "partial", None)
    assert (result.stats["evaluations"], result.limits, result.constraints) == (600, {}, ("only",))


def test_a_result_is_stored_verified_and_seeds_a_search(tmp_path):
    shop, rules = identical_machines(3), [only_on("M3", "A", "C")]
    ps.solve(shop, "makespan", constraints=rules, workers=1).save(path := tmp_path / "front.json")
    assert ps.read_result(path).constraints == ("only",)
    assert "these were not checked: only" in ps.check(shop, path).notes[0]
    with pytest.raises(
        ps.InputError, match=r'"only" is a function of yours: pass it to verify, in constraints'
    ):
        ps.verify(shop, path)
    assert ps.verify(shop, path, constraints=rules, workers=1).counts["optimal"] == 1
    found = ps.verify(shop, [[4], [5], [3], [2]], objectives="makespan", constraints=rules, workers=1)
    assert [each.verdict for each in found.verdicts] == ["optimal", "dominated", "off_grid", "impossible"]

    arguments = {"constraints": rules, "method": "nsga2", "evaluations": 1}
    assert ps.solve(shop, "makespan", exact_seconds=30, **arguments).seeds.tolist() == [[4]]
    free = ps.solve(shop, "makespan", method="cpsat", workers=1)
    seeded = ps.solve(shop, "makespan", warm_start=free, constraints=rules, workers=1)
    assert (free.values.tolist(), seeded.values.tolist()) == ([[3]], [[4]])


def test_a_study_takes_constraints_from_a_file(tmp_path):
    (tmp_path / "rules.py").write_text(
        "import paretoshop as ps\n"
        "def model(model, v): model.add(v.start('A', 1) >= 2)\n"
        "late = ps.Constraint('late', lambda s: all(r.start >= 2 for r in s if r.job == 'A'), model)\n"
    )
    plan = {
        "shops": [identical_machines(2)],
        "objectives": ["makespan"],
        "constraints": [f"{tmp_path / 'rules.py'}:late"],
        "reference": "cpsat",
        "methods": [{"method": "nsga2", "warm_start": "reference", "parameters": {"timing": True}}],
        "evaluations": 20,
        "seeds": 1,
        "figures": [],
    }
    ps.study(plan, tmp_path / "study", workers=1)
    results = [ps.read_result(path) for path in tmp_path.rglob("*.json") if '"points"' in path.read_text()]
    assert [(each.values.tolist(), each.constraints) for each in results] == [([[5]], ("late",))] * 2


def test_disagreements_and_mistakes_are_named():
    shop, rule = identical_machines(2), only_on("M2", "A", "B")
    free = ps.solve(shop, "makespan", method="cpsat", workers=1)

    def solve(check=rule.check, model=rule.cpsat, objective="makespan", **more):
        rules = [ps.Constraint("rule", check, model)]
        ps.solve(shop, objective, **{"constraints": rules, "method": "cpsat", "workers": 1} | more)

    def own(value, model):
        return ps.Objective("own", lambda _: value, model)

    for arguments, message in [
        ({"model": lambda m, v: None}, '"rule" allows a schedule that its check refuses'),
        ({"objective": own(2, lambda m, v: 1)}, '"own" gives 1 where its Python function gives 2'),
        ({"objective": own(2, lambda m, v: 3)}, "stricter than its Python function"),
        ({"objective": own(0.5, lambda m, v: 1)}, "must be whole numbers"),
        ({"objective": own(1, lambda m, v: 0.5 * v.end("A", 1))}, "linear expression with whole factors"),
        ({"model": lambda m, v: v.start("A", 0)}, 'job "A" has the operations 1 to 1, not 0'),
        ({"model": lambda m, v: v.runs_on("A", 1, "M22")}, 'no machine "M22". Did you mean "M2"'),
        ({"model": lambda m, v: m.minimize(v.end("A", 1))}, "no objective"),
        ({"model": lambda m, v: 1 // 0, "warm_start": free}, '"rule": ZeroDivisionError'),
        ({"check": lambda s: None}, "must return True or False"),
        ({"model": None}, "Give it a cpsat function"),
        ({"method": "milp"}, 'cannot take "rule"'),
        ({"constraints": [rule, rule]}, "two constraints"),
        ({"constraints": [len]}, "expected a Constraint"),
        ({"limits": {"rule": 3}}, "both a constraint and a limit"),
    ]:
        with pytest.raises(ps.InputError, match=message):
            solve(**arguments)
