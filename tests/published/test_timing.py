"""Delay genes lose nothing, and aligned machine strings follow their operations."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Solution
from paretoshop.methods import RULES

from support.brute_force import all_schedules
from support.milp_shops import random_flow_shop
from support.shops import known_fronts, random_objectives, random_shop, small_shop

ALGORITHMS = sorted(set(ps.METHODS) - {"auto", "cpsat", "milp", "memetic", *RULES})
pytestmark = pytest.mark.filterwarnings("error::paretoshop.InputWarning")


def true_values(encoding, schedules):
    audit = ps.check(encoding.shop, schedules)
    return np.array([[checked.values[name] for name in encoding.objectives] for checked in audit.schedules])


@pytest.fixture(scope="module")
def exact():
    return ps.solve("flow-6x2x2", method="cpsat", time_limit=120, workers=1)


def test_exact_seeds_keep_their_values_with_timing_and_draw_a_warning_without(exact):
    schedules, timed = [point.schedule for point in exact.points], ps.Encoding(exact.shop, timing=True)
    assert timed.evaluate(timed.encode(schedules)) == pytest.approx(exact.values)
    with pytest.warns(ps.InputWarning, match="9 of 9 seeds lose their values.*timing=true"):
        ps.Encoding(exact.shop).encode(schedules)
    with pytest.warns(ps.InputWarning, match="timing=true"):
        ps.solve(exact.shop, method="nsga2", warm_start=exact, evaluations=100)


def test_a_search_sees_its_seeds_own_values(exact):
    seen = []

    def look(search):
        seen.append(search.evaluate(search.population(20))[:9])

    ps.solve(exact.shop, method=look, parameters={"timing": "true"}, warm_start=exact, evaluations=20)
    ps.solve(exact.shop, method=ps.algorithm(look, timing=True), warm_start=exact, evaluations=20)
    assert np.array(seen) == pytest.approx(np.array([exact.values] * 2))


@pytest.mark.parametrize("seed", range(30))
def test_any_schedule_keeps_its_values(seed):
    shop = random_shop(seed, jobs=(3, 3)) if seed % 2 else random_flow_shop(seed)
    objectives = [*random_objectives(shop, seed), ps.Objective("held", lambda s: (s.leave - s.start).sum())]
    encoding = ps.Encoding(shop, objectives, timing=True, kind="aligned" if seed % 3 == 0 else "auto")
    # Wild genes give all sorts of waits, and state schedules that the checker must turn down.
    genomes = encoding.mutate(encoding.cross(encoding.random(30), encoding.random(30)))
    wild = genomes[::2, encoding.delays]
    wild[:] = encoding.rng.integers(encoding.upper[encoding.delays] // 3 + 1, size=wild.shape)
    values = encoding.evaluate(genomes)
    feasible = encoding.excess(values) == 0
    schedules = encoding.schedules(genomes[feasible])
    assert encoding.evaluate(encoding.encode(schedules)) == pytest.approx(values[feasible])


def test_every_way_through_a_buffer_is_kept():
    shop = small_shop(
        {"X": [("A", 1), ("C", 1)], "Y": [("B", 1), ("C", 1)], "Z": [("A", 1)]},
        buffers=[{"machines": ["C"], "capacity": 1}],
        transport={"power": 1, "times": {"A": {"C": 2}}},
        tariff={"prices": [[0, 5], [2, 1], [3, 3]]},
        horizon=5,
    )
    encoding, network = ps.Encoding(shop, "energy_cost,flow_time", timing=True), compile_shop(shop, [])
    schedules = [
        Converter(network).to_schedule(Solution(*map(np.array, each))) for each in all_schedules(network)
    ]
    assert any((schedule.leave > schedule.end).any() for schedule in schedules)
    assert encoding.evaluate(encoding.encode(schedules)) == pytest.approx(true_values(encoding, schedules))


def test_times_beyond_a_genes_range():
    shop = small_shop({"X": [("A", "30000.00001")], "Y": [("A", 20000)]})
    encoding = ps.Encoding(shop, "makespan", timing=True)
    rows = [
        row._replace(**{key: getattr(row, key) + 25000 for key in ("start", "end", "leave")})
        for row in encoding.schedules(np.array([[0, 1, 0, 0, 0, 0]]))[0]
    ]
    genomes = encoding.encode([ps.Schedule.from_rows(shop, rows)])
    assert encoding.evaluate(genomes).item() == pytest.approx(75000.00001, abs=1e-7)
    assert len(np.unique(encoding.evaluate(encoding.mutate(genomes.repeat(50, axis=0))))) > 5


@pytest.mark.parametrize("method", ALGORITHMS)
def test_each_algorithm_finds_delays_that_pay(method):
    [(shop, objectives, points)] = known_fronts("night-tariff")
    early = ps.Encoding(shop, objectives)
    found = ps.solve(shop, objectives, method=method, parameters={"timing": True}, evaluations=1500).values
    assert covered(found + 1e-9, by=np.array(points)).all()
    assert not covered(found, by=early.evaluate(early.random(500))).all()


def test_a_permutation_refuses_timing():
    with pytest.raises(ps.InputError, match="no place for delays"):
        ps.Encoding(ps.case("flow-6x2x2"), kind="permutation", timing=True)


def test_aligned_machines_stand_beside_their_operations():
    encoding = ps.Encoding(ps.case("nanjing"), kind="aligned", seed=1)
    parents = encoding.random(20)
    children = encoding.mutate(encoding.cross(parents[:10], parents[10:]), moves=["machine"])
    for genome, schedule in zip(children, encoding.schedules(children), strict=True):
        by_operation = schedule.machine_index[np.lexsort((schedule.operation_index, schedule.job_index))]
        assert (
            genome[encoding.machines][genome[encoding.order].argsort(kind="stable")] == by_operation
        ).all()
    for move in ("insert", "swap", "invert"):
        mutants = encoding.mutate(parents, moves=[move])
        pairs = [np.sort(g[:, encoding.order] * 100 + g[:, encoding.machines]) for g in (parents, mutants)]
        assert (pairs[0] == pairs[1]).all()
        assert len(encoding.schedules(mutants)) == 20


def test_only_the_speeds_cross_between_two_points():
    encoding = ps.Encoding(ps.generate("speeds", ps.case("kacem-4x5")))
    mothers = encoding.random(40)
    mothers[:, encoding.order.stop :] = 0
    fathers = mothers.copy()
    fathers[:, encoding.order.stop :] = 1
    children = encoding.cross(mothers, fathers, two_point="speeds")
    cuts = [
        abs(np.diff(children[:, part])).sum(axis=1).max() for part in (encoding.speeds, encoding.machines)
    ]
    assert cuts[0] == 2 < cuts[1]
