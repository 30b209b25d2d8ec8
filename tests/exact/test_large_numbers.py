"""Users' magnitudes: seconds, five-decimal prices and nine-decimal powers."""

import threading

import psutil
import pytest
from ortools.sat.python import cp_model

import paretoshop as ps
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.cpsat import process
from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.cpsat.solver import run_solver, settings_for
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered

from support.runs import new_run
from support.shops import DATA


def shop_named(name):
    return ps.read(DATA / "faults" / f"{name}.json")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("name", "bill"),
    [
        ("fine-prices", 73.878069),
        ("fine-prices-seconds", 82.1 * (4152 * 0.39337 + 21600 * 0.06502) / 3600),
        ("large-bill", -0.065 * 400002 * 2003 / 2),
        ("runaway", 28.399 * (18000 * 0.16592 + 6715 * 0.31901) / 3600),
    ],
)
def test_the_least_bill_is_proved(name, bill, workers):
    result = ps.solve(shop_named(name), method="cpsat", workers=workers, time_limit=60)
    assert result.status == "complete"
    assert result.values.item() == pytest.approx(bill)


def test_verify_knows_the_least_bill():
    verdicts = ps.verify(
        shop_named("fine-prices"), [[73.88], [73.0]], tolerance={"energy_cost": 0.005}
    ).verdicts
    assert [each.verdict for each in verdicts] == ["optimal", "impossible"]


def test_only_the_objective_is_an_amount_of_money():
    network = new_run(shop_named("runaway"), ["energy_cost"]).network
    model = CpSat(network, ["energy_cost"]).model(Budget()).model.cp
    assert sum(max(variable.domain) > 2 * network.horizon for variable in model.proto.variables) == 1


def test_large_coefficients_give_a_front_and_a_bound_that_meets_its_end():
    shop, objectives = shop_named("large-coefficients"), ["makespan", "energy"]
    result = ps.solve(shop, objectives, method="cpsat", workers=1, time_limit=60)
    assert result.status == "complete"
    assert result.values[0].tolist() == pytest.approx([36490, 586174.883551])
    run = new_run(shop, objectives)
    Relaxation(run).advance(Budget())
    assert run.findings.counts["relaxations"] > 0
    least = run.network.value("energy", run.findings.bounds[:, 1].min())
    assert least == pytest.approx(result.values[:, 1].min())


@pytest.mark.parametrize("name", ["export-thirds", "export-floats"])
def test_a_model_that_solvers_get_wrong_is_not_exported(tmp_path, name):
    with pytest.raises(ps.InputError, match="Round the shop's times"):
        ps.convert(shop_named(name), tmp_path / "model.lp", objectives="energy")
    assert not list(tmp_path.iterdir())


def endless_model():
    """No solver rules out a sum of three cubes in a test's time."""
    model = cp_model.CpModel()
    cubes = [model.new_int_var(-(10**15), 10**15, "") for _ in range(3)]
    for cube in cubes:
        model.add_multiplication_equality(cube, [model.new_int_var(-(10**5), 10**5, "")] * 3)
    model.add(sum(cubes) == 114)
    return model


@pytest.mark.parametrize("fault", ["ignores the stop", "takes too much memory"])
def test_a_solver_that_does_not_listen_is_killed(monkeypatch, fault):
    children = []
    monkeypatch.setattr(process.ProcessSolve, "stop", lambda solve: None)
    close = process.ProcessSolve.close
    monkeypatch.setattr(process.ProcessSolve, "close", lambda s: children.append(s._child.pid) or close(s))
    if fault == "takes too much memory":
        monkeypatch.setattr(process, "_MEMORY_PER_THREAD", 0)
    budget = Budget(0.1) if fault == "ignores the stop" else Budget()
    assert run_solver(endless_model(), settings_for(0, 1, 0, 10**15), budget, True).status == cp_model.UNKNOWN
    assert not psutil.pid_exists(children[0])


def test_a_thread_that_does_not_listen_is_left_behind(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(process.ThreadSolve, "_solve", lambda *_: released.wait())
    response = run_solver(cp_model.CpModel(), settings_for(0, 1, 0, 1), Budget(0.01), False)
    released.set()
    assert response.status == cp_model.UNKNOWN


def test_the_assignment_bound_allows_for_prices_that_cancel():
    run = new_run(ps.read(DATA / "faults/lp-margin.json"), ["workload_balance", "idle_energy"])
    Relaxation(run).advance(Budget(0.3))
    BoxSearch(run, CpSat(run.network, run.measured), merge=True).advance(Budget())
    energies = [run.network.value("idle_energy", units) for units in run.archive.front.values[:, 1]]
    assert energies == [112_428_450, 108_975_105, 0]
    assert covered(run.archive.front.values, by=run.findings.bounds).all()
