"""The time grid: ticks, calendars, horizons, and agreement with the independent checker."""

import random
from fractions import Fraction

import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.repair import repair
from paretoshop.instances.objectives import available_objectives

from support.sampler import random_ticks
from support.shops import FRACTIONAL, ROUGH, random_shop, rescaled, small_shop


@pytest.mark.parametrize(
    ("time", "machine", "fields", "tick"),
    [
        (6, {}, {}, 1),
        (0.1, {}, {"transport": {"times": {"M1": {"M1": "152/60"}}}}, "1/30"),
        (3, {"speeds": [{"speed": 1.3}, {"speed": 2}]}, {}, "1/26"),
        (1.5, {"speeds": [{"speed": 0.5}]}, {}, "1/2"),
        (1, {"downtime": [[0.25, 1]]}, {"tariff": {"prices": [[0, 1], ["1/3", 2]]}}, "1/12"),
    ],
)
def test_a_tick_makes_every_time_whole(time, machine, fields, tick):
    shop = compile_shop(small_shop({"A": [("M1", time)]}, machines={"M1": machine}, **fields), ["makespan"])
    assert (shop.tick, shop.exact) == (Fraction(tick), True)


def test_thousands_of_unrelated_fractions_get_a_coarse_grid():
    routes = {"A": [("M1", f"1/{10**30 + n}", {"power": f"1/{10**20 + n}"}) for n in range(2000)]}
    assert not compile_shop(small_shop(routes), ["makespan", "energy"]).exact


def test_a_calendar_unrolls_and_fits_work():
    machine = {"shifts": {"period": 10, "open": [[8, 2], [1, 3]]}, "downtime": [[9, 11]]}
    shop = small_shop({"A": [("M1", 1)]}, machines={"M1": machine}, horizon=21)
    (calendar,) = compile_shop(shop, ["makespan"]).calendars
    assert list(zip(calendar.opens, calendar.closes, strict=True)) == [(0, 3), (8, 9), (11, 13), (18, 21)]
    assert calendar.fit(2, 3, pausable=True) == (2, 12)
    assert calendar.fit(2, 3, pausable=False) == (18, 21)
    assert calendar.fit(3, 0, pausable=True) == (3, 3)
    assert calendar.fit(19, 3, pausable=True) is None


def test_a_period_in_the_wrong_unit_is_refused():
    machines = {"M1": {"shifts": {"period": 1, "open": [[0, 0.5]]}}}
    with pytest.raises(ps.InputError, match="Check its unit"):
        compile_shop(small_shop({"A": [("M1", 10**6)]}, machines=machines), ["makespan"])


def samples(factors):
    for seed in range(60):
        shop = rescaled(random_shop(seed, jobs=(2, 4), operations=(1, 3)), seed, factors)
        compiled, rng = compile_shop(shop, available_objectives(shop)), random.Random(seed)
        converter, checker = Converter(compiled), Checker(shop)
        for ticks in filter(None, (random_ticks(compiled, rng) for _ in range(4))):
            yield compiled, converter, ticks, checker.judge(converter.to_schedule(ticks))


@pytest.mark.parametrize("factors", [["1"], FRACTIONAL])
def test_the_grid_measures_what_the_checker_does(factors):
    found = list(samples(factors))
    assert len(found) > 100
    for shop, _, ticks, judgement in found:
        assert shop.exact and not judgement.faults
        for name, units in zip(shop.scale, measure(shop, ticks, list(shop.scale)), strict=True):
            assert shop.value(name, units) == pytest.approx(judgement.values[name], abs=1e-9), shop.shop


@pytest.mark.parametrize("factors", [ROUGH, ["1000000.3333333", "1000000/3", "999999.1"]])
def test_a_coarse_grid_gives_true_schedules_that_convert_back(factors):
    found = [sample for sample in samples(factors) if not sample[0].exact]
    assert len(found) > 100
    for shop, converter, ticks, judgement in found:
        assert not judgement.faults, shop.shop
        back = repair(shop, converter.to_ticks(converter.to_schedule(ticks)))
        assert [times.tolist() for times in back[:4]] == [times.tolist() for times in ticks[:4]]


@pytest.mark.parametrize(
    ("of_shop", "of_job", "of_last", "limits"),
    [
        ({"horizon": 2}, {}, {}, {}),
        ({}, {"deadline": 2}, {}, {}),
        ({}, {}, {"latest_start": 1}, {}),
        ({}, {"due": 2}, {}, {"tardy_jobs": 0}),
        ({}, {"due": 2}, {}, {"weighted_tardiness": 0}),
    ],
)
@pytest.mark.parametrize(("excess", "status"), [(0, "partial"), (Fraction(5, 10**6), "unknown")])
def test_a_rounded_grid_keeps_what_is_just_reachable(of_shop, of_job, of_last, limits, excess, status):
    steps = [
        {"options": [{"machine": "A", "time": t}]} for t in (0.1428571, Fraction("0.8571429") + excess, 1)
    ]
    steps[-1] |= of_last
    shop = ps.Shop(machines=[{"name": "A"}], jobs=[{"name": "J", "operations": steps} | of_job], **of_shop)
    result = ps.solve(shop, method="cpsat", limits=limits, workers=1, time_limit=60)
    assert (result.status, result.shop, result.horizon) == (status, shop, of_shop.get("horizon"))
    assert result.values.ravel().tolist() == pytest.approx([2] * (not excess))
    assert not result.points or ps.check(shop, result).ok
