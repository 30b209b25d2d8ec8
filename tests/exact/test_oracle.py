"""The oracle finds true optima, and refutes each kind of false claim."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import paretoshop as ps

from support import claims
from support.oracle import Oracle
from support.real_shops import Problem, real_problem
from support.shops import DATA, known_fronts, small_shop

TRAPS = ("blocking", "changeover-chain", "staffed-changeover", "night-tariff", "one-place", "joules")
# A slow machine is thrifty, and a far-off downtime has no bearing on that.
THRIFTY = {
    "machines": [{"name": "Fast", "power": 60, "downtime": [[900, 901]]}, {"name": "Slow", "power": 1}],
    "jobs": [
        {
            "name": "A",
            "operations": [{"options": [{"machine": "Fast", "time": 2}, {"machine": "Slow", "time": 12}]}],
        }
    ],
}


@pytest.mark.parametrize(("shop", "objectives", "points"), known_fronts(*TRAPS))
def test_it_finds_each_known_optimum(shop, objectives, points):
    for name, least in zip(objectives, np.min(points, axis=0), strict=True):
        [best] = Oracle(shop.to_dict(), [name]).front()
        assert float(best.values[name]) == pytest.approx(least)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("fine-prices", 73.878),
        ("large-bill", -26_039_130.195),
        ("short-horizon", 11),
        ("slow-and-thrifty", 12),
    ],
)
def test_it_finds_the_optima_that_the_first_release_denied(name, least):
    shop = ps.read(DATA / f"faults/{name}.json")
    [best] = Oracle(shop.to_dict(), shop.objectives).front()
    assert claims.vector(best, shop.objectives) == pytest.approx([least], abs=1e-3)


def test_it_finds_the_cheapest_second_of_a_year():
    prices = [[0, 0.31234], [20_000_003, -0.04321], [20_000_903, 0.29876]]
    shop = small_shop(
        {"A": [("M", 1000)]},
        machines={"M": {"power": 7.125}},
        time_unit="s",
        horizon=31_536_000,
        tariff={"prices": prices},
    )
    [best] = Oracle(shop.to_dict(), ["energy_cost"]).front()
    assert best.rows[0]["start"] == 20_000_003
    assert float(best.values["energy_cost"]) == pytest.approx(7.125 * (900 * -0.04321 + 100 * 0.29876) / 3600)


def test_the_checker_accepts_its_schedules_and_values():
    feasible = 0
    for problem in map(real_problem, range(100)):
        witnesses = claims.witnesses_for(problem, None)
        assert not list(claims.oracle_faults(problem, ps.Shop(**problem.shop), witnesses))
        feasible += bool(witnesses)
    assert feasible > 80


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("infeasible", {"status": "infeasible", "points": ()}),
        ("unknown", {"status": "unknown", "points": ()}),
        ("complete", {"status": "complete"}),
        ("bound", {"bounds": np.array([[13.0]])}),
        ("horizon", {"status": "complete", "horizon": 8}),
        ("proven", {"points": (SimpleNamespace(proven=True),)}),
    ],
)
def test_it_refutes_a_false_claim(kind, changes):
    problem = Problem(THRIFTY, ["energy"], {})
    modest = {"method": "cpsat", "status": "partial", "horizon": None, "bounds": np.array([[12.0]])}
    modest |= {"points": (SimpleNamespace(proven=False),), "values": np.array([[120.0]])}

    def kinds(result):
        found = claims.false_claims(
            problem, SimpleNamespace(**result), claims.witnesses_for(problem, result["horizon"])
        )
        return [kind for kind, _ in found]

    assert (kinds(modest), kinds(modest | changes)) == ([], [kind])


@pytest.mark.parametrize("wrong", ["impossible", "off_grid", "optimal"])
def test_it_refutes_a_false_verdict(wrong, monkeypatch):
    def verify(*arguments, verify=ps.verify, **settings):
        found = verify(*arguments, **settings)
        return replace(found, verdicts=[replace(verdict, verdict=wrong) for verdict in found.verdicts])

    monkeypatch.setattr(ps, "verify", verify)
    problem = Problem(THRIFTY, ["makespan"], {})
    assert list(claims.false_verdicts(problem, ps.Shop(**THRIFTY), claims.witnesses_for(problem, None), 10))
