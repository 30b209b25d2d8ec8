"""The operation-based encoding on shops with resources, vehicles, assemblies, loads and routes."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.dominance import covered

from support.mixed_shops import mixed_objectives, mixed_shop, rule_fronts
from support.plant_shops import plant_shop

FRONTS = [entry for entry in rule_fronts() if entry[2]]


@pytest.mark.parametrize("seed", range(70))
@pytest.mark.slow
def test_values_are_the_checkers_and_survive_the_encoding(seed):
    shop = mixed_shop(seed, strict=0.5) if seed < 30 else plant_shop(seed, chance=seed % 3 / 6)
    kind = "auto" if seed % 3 or seed >= 30 else "aligned"
    encoding = ps.Encoding(shop, mixed_objectives(shop, seed), timing=True, kind=kind)
    genomes = encoding.mutate(encoding.cross(encoding.random(15), encoding.random(15)))
    genomes[::3] = encoding.right_shift(genomes[::3])
    values = encoding.evaluate(genomes)
    feasible = encoding.excess(values) == 0
    schedules = encoding.schedules(genomes[feasible])
    for checked, row in zip(ps.check(shop, schedules).schedules, values[feasible], strict=True):
        assert [checked.values[name] for name in encoding.objectives] == pytest.approx(row)
    assert encoding.evaluate(encoding.encode(schedules)) == pytest.approx(values[feasible])


@pytest.mark.parametrize(("shop", "objectives", "points"), FRONTS, ids=[shop.name for shop, _, _ in FRONTS])
def test_exact_seeds_keep_their_values_and_a_search_finds_schedules(shop, objectives, points):
    exact = ps.solve(shop, objectives, method="cpsat", time_limit=120, workers=1)
    encoding = ps.Encoding(shop, objectives, timing=True)
    genomes = encoding.encode(point.schedule for point in exact.points)
    assert encoding.evaluate(genomes) == pytest.approx(np.array(points), abs=1e-6)
    assert ps.check(shop, encoding.schedules(genomes)).ok
    found = ps.solve(shop, objectives, method="nsga2", parameters={"timing": True}, evaluations=1000)
    assert found.points
    assert covered(found.values + 1e-6, by=np.array(points)).all()


def test_a_permutation_refuses_them_by_name():
    with pytest.raises(ps.InputError, match=r"cannot describe this shop: it has .*needs"):
        ps.solve("pumps", method="eomo")
