"""Genomes for jobs with several routes, and for operations with several options on one machine."""

from itertools import pairwise

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import paretoshop as ps
from paretoshop.methods import RULES

ALGORITHMS = sorted(set(ps.METHODS) - {"auto", "cpsat", "milp", "memetic", *RULES})


def make_or_buy(time=2, needs=None):
    """Buying takes one step, and making two. The options on B need not be neighbours."""
    on_b = [
        {"machine": "B", "time": 1, "needs": needs},
        {"machine": "A", "time": 4},
        {"machine": "B", "time": 3},
    ]
    routes = [
        {"name": "make", "operations": [{"options": {"A": time}}, {"options": on_b}]},
        {"name": "buy", "material_cost": 5, "operations": [{"options": {"C": 3}}]},
    ]
    return ps.Shop(
        objectives=["makespan", "cost"],
        machines=[{"name": name} for name in "ABC"],
        resources=[{"name": "Expert", "capacity": 1}],
        jobs=[
            *({"name": f"J{number}", "routes": routes} for number in range(4)),
            {"name": "Plain", "operations": [{"options": {"C": 1}}]},
        ],
    )


@pytest.mark.parametrize("time", [2, 2 + 1e-13 * np.pi], ids=["exact", "rounded"])
def test_a_genome_states_routes_and_options(time):
    encoding = ps.Encoding(make_or_buy(time))
    assert encoding.upper[encoding.routes].tolist() == [1, 1, 1, 1, 0]
    order, options, routes = [1, 0, 0, 1, 4, 2, 2, 3, 3], [0, 2, 0, 2, 0, 0, 0, 1, 0], [0, 1, 0, 1, 0]
    genomes = np.array([order + options + routes])
    [schedule], decoded = encoding.schedules(genomes), encoding.decode(genomes)
    assert schedule.routes == {"J0": "make", "J1": "buy", "J2": "make", "J3": "buy"}
    assert schedule.options == {("J0", 2): 3, ("J2", 2): 1}
    assert decoded.machine_index[0].tolist() == [0, 1, -1, -1, -1, 2, 0, 1, -1, -1, -1, 2, 2]
    ends = [2, 5, None, None, None, 3, 4, 6, None, None, None, 7, 4]
    assert decoded.end[0] == pytest.approx(np.array(ends, float), nan_ok=True, abs=1e-3)
    assert encoding.critical_paths(genomes)[0].tolist() == [5, 12, 11]
    assert encoding.schedules(encoding.encode([schedule])) == [schedule]


def test_crossover_and_mutation_vary_the_routes():
    encoding = ps.Encoding(make_or_buy())
    mothers, fathers = encoding.random(100), encoding.random(100)
    mothers[:, encoding.routes], fathers[:, encoding.routes] = 0, encoding.upper[encoding.routes]
    children = encoding.cross(mothers, fathers)[:, encoding.routes]
    assert len(np.unique(children, axis=0)) == 16
    assert (children[::2] + children[1::2] == fathers[:, encoding.routes]).all()
    changed = encoding.mutate(mothers)[:, encoding.routes]
    assert (changed.sum(axis=1) == 1).all() and changed[:, :4].any(axis=0).all()


@pytest.mark.parametrize("method", [*ALGORITHMS, NSGA2(pop_size=30)], ids=[*ALGORITHMS, "pymoo"])
@pytest.mark.slow
def test_each_algorithm_finds_the_front(method):
    """A second order that is bought keeps C busy until 7, and so gains nothing."""
    result = ps.solve(make_or_buy(needs={"Expert": 1}), method=method, evaluations=3000, seed=1)
    assert result.values.tolist() == [[7, 5], [9, 0]]


@pytest.mark.slow
def test_a_critical_path_goes_through_a_load():
    steps = [[{"options": {"A": time}}, {"options": {"Oven": 5}}] for time in (1, 3)]
    shop = ps.Shop(
        machines=[{"name": "A"}, {"name": "Oven", "load_capacity": 2}],
        jobs=[{"name": f"J{number}", "operations": each} for number, each in enumerate(steps)],
    )
    encoding, genomes = ps.Encoding(shop), [[0, 1, 1, 0]]
    [path], decoded = encoding.critical_paths(genomes), encoding.decode(genomes)
    assert decoded.values.item() == 9 and path[:2].tolist() == [0, 2]
    assert all(decoded.end[0, earlier] == decoded.start[0, later] for earlier, later in pairwise(path))


def test_aligned_machines_refuse_them_by_name():
    with pytest.raises(ps.InputError, match=r'routes \(job "J0"\), several options on one machine'):
        ps.Encoding(make_or_buy(), kind="aligned")


def test_a_study_takes_sites_from_a_file_and_from_the_generator(tmp_path):
    sizes = {"kind": "sites", "sites": 3, "jobs": 3, "operations": 2}
    ps.write(shop := ps.generate(**sizes), tmp_path / "sites.json")
    assert ps.read(tmp_path / "sites.json") == shop
    shops = [{"shop": str(tmp_path / "sites.json"), "name": "read"}, {"generate": sizes, "speeds": True}]
    plan = {"shops": shops, "methods": ["nsga2"], "seeds": 1, "evaluations": 200, "figures": []}
    tables = ps.study(plan, tmp_path / "out", workers=1).tables
    assert (len(tables["runs"]), len(tables["failures"])) == (2, 0)
