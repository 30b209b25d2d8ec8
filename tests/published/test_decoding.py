"""`decode`, `critical_paths` and `right_shift`, against the checked schedules."""

from itertools import pairwise

import numpy as np
import pytest

import paretoshop as ps

from support.mixed_shops import mixed_shop
from support.shops import random_shop, rescaled

COLUMNS = ("machine_index", "speed", "start", "end", "leave")


def some_shops():
    yield from map(ps.case, ("nanjing", "speeds-4x2", "flow-6x2x2", "pumps"))
    yield from (random_shop(seed, jobs=(3, 5), operations=(2, 3)) for seed in range(40))
    yield from (mixed_shop(seed, jobs=(3, 4)) for seed in range(40))
    yield from (rescaled(random_shop(seed), seed, [0.3333333, 1]) for seed in range(5))


def feasible(encoding, genomes):
    return genomes[encoding.evaluate(genomes)[:, 0] < 1e30]


def test_decode_gives_the_columns_of_the_checked_schedules():
    compared = 0
    for shop in some_shops():
        encoding = ps.Encoding(shop, "makespan,flow_time")
        genomes = feasible(encoding, encoding.random(4))
        decoded = encoding.decode(genomes)
        assert decoded.values.tolist() == encoding.evaluate(genomes).tolist()
        for row, schedule in enumerate(encoding.schedules(genomes)):
            order, compared = np.lexsort((schedule.operation_index, schedule.job_index)), compared + 1
            for name in COLUMNS:
                assert getattr(decoded, name)[row].tolist() == getattr(schedule, name)[order].tolist()
    assert compared > 150


def test_decode_spends_the_budget_and_feeds_the_front():
    def sample(search):
        genomes = search.random(50)
        search.critical_paths(genomes)
        seen.append(search.decode(genomes))

    seen = []
    result = ps.solve("kacem-4x5", "makespan", method=sample, evaluations=30)
    assert result.stats["evaluations"] == 30
    assert result.values.tolist() == [[seen[0].end[:30].max(axis=1).min()]]
    assert np.isnan(seen[0].start[30:]).all() and (seen[0].machine_index[30:] == -1).all()


@pytest.mark.parametrize("name", ["kacem-8x8", "speeds-4x2"])
def test_a_critical_path_fills_the_makespan(name):
    encoding = ps.Encoding(ps.case(name), "makespan")
    job = np.array([number for number, job in enumerate(encoding.shop.jobs) for _ in job.operations])
    genomes = encoding.random(50)
    rows = zip(encoding.critical_paths(genomes), *encoding.decode(genomes), strict=True)
    for path, [makespan], machine, _, start, end, _ in rows:
        assert [*start[path], makespan] == pytest.approx([0, *end[path]])
        assert all(machine[a] == machine[b] or (job[a], a + 1) == (job[b], b) for a, b in pairwise(path))


def shop_of(*routes, **more):
    jobs = [{"name": f"J{number}", "operations": route} for number, route in enumerate(routes)]
    return ps.Shop(machines=[{"name": name, "idle_power": 1} for name in "ABC"], jobs=jobs, **more)


def on(machine, time, **more):
    return {"options": [{"machine": machine, "time": time, **more}]}


CREW = {"needs": {"crew": 1}}


@pytest.mark.parametrize(
    ("shop", "order", "path"),
    [
        (
            shop_of([on("A", 3, **CREW)], [on("B", 2, **CREW)], resources=[{"name": "crew", "capacity": 1}]),
            [0, 1],
            [0, 1],
        ),
        (
            shop_of(
                [on("B", 5)],
                [on("A", 1), on("B", 1)],
                [on("A", 4)],
                buffers=[{"machines": ["B"], "capacity": 0}],
            ),
            [0, 1, 1, 2],
            [0, 2, 3],
        ),
        (
            shop_of(
                [on("A", 1), on("B", 1)], [on("C", 3)], transport={"vehicles": 1, "times": {"A": {"B": 4}}}
            ),
            [0, 0, 1],
            [0, 1],
        ),
        (shop_of([on("A", 1)], [on("A", 1) | {"release": 5}]), [0, 1], [1]),
    ],
    ids=["crew", "blocking", "vehicle", "release"],
)
def test_a_critical_path_follows_what_holds_work_up(shop, order, path):
    assert ps.Encoding(shop, "makespan", kind="operations").critical_paths([order])[0].tolist() == path


def test_every_critical_path_leads_to_the_last_end():
    for shop in some_shops():
        encoding = ps.Encoding(shop, "makespan")
        genomes = feasible(encoding, encoding.random(4))
        for path, end in zip(encoding.critical_paths(genomes), encoding.decode(genomes).end, strict=True):
            assert len(set(path)) == len(path) and end[path[-1]] == pytest.approx(end.max(), abs=1e-2)


def test_a_right_shift_closes_a_gap_as_far_as_the_job_allows():
    shop = shop_of(
        [on("A", 1), on("C", 1) | {"min_wait": 2}], [on("B", 6), on("A", 1)], [on("C", 5) | {"release": 1}]
    )
    encoding = ps.Encoding(shop, "makespan,idle_energy", timing=True)
    genome = np.zeros((1, encoding.width), int)
    genome[0, encoding.order] = [2, 0, 0, 1, 1]
    shifted = encoding.decode(encoding.right_shift(genome))
    assert (encoding.evaluate(genome).tolist(), shifted.values.tolist()) == ([[7, 5]], [[7, 2]])
    assert shifted.start.tolist() == [[3, 6, 0, 6, 1]]
    with pytest.raises(ps.InputError, match="turn on timing"):
        ps.Encoding(shop).right_shift(genome[:, :5])


def test_a_right_shift_keeps_the_rules_and_ends_no_job_later():
    gains = 0
    for shop in some_shops():
        encoding = ps.Encoding(shop, "idle_energy", timing=True)
        genomes = feasible(encoding, encoding.random(6))
        shifted, last = (
            encoding.right_shift(genomes),
            np.cumsum([len(job.operations) for job in shop.jobs]) - 1,
        )
        before, after = encoding.decode(genomes), encoding.decode(shifted)
        assert len(encoding.schedules(shifted)) == len(genomes)
        assert (after.end[:, last] <= before.end[:, last]).all()
        gains += (after.values < before.values).sum()
    assert gains > 30
