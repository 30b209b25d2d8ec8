"""The shared decoder and the compiled objectives, against the checker and the plain versions."""

import numpy as np
import pytest

from paretoshop.heuristics.engine.decode import decode
from paretoshop.heuristics.engine.layout import flatten, new_plan, schedule_of
from paretoshop.heuristics.engine.measure import measure, new_terms
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure as plain_measure

from support.shops import first_objectives, random_shop


@pytest.mark.parametrize("real", [False, True])
def test_any_order_decodes_to_a_feasible_schedule_with_the_right_values(real):
    rng, judged = np.random.default_rng(0), 0
    for seed in range(150):
        shop = random_shop(seed, jobs=(2, 6), operations=(1, 4), machines=(2, 4), real=real)
        names = first_objectives(shop)
        ticks = compile_shop(shop, names)
        flat, checker = flatten(ticks), Checker(shop)
        plan, values = new_plan(flat), np.zeros(len(names), dtype=np.int64)
        for attempt in range(4):
            order = np.argsort(np.argsort(rng.permutation(ticks.job_of), kind="stable"))
            plan.slots["not_before"] = rng.integers(0, 4, len(order)) * (attempt % 2)
            decoded = decode(flat, order, rng.integers(ticks.first_mode[:-1], ticks.first_mode[1:]), plan)
            assert decoded or real, "only changeovers and shifts can deadlock"
            if decoded and measure(flat, plan, new_terms(ticks, names), values) == 0:
                schedule = schedule_of(plan.slots)
                judgement = checker.judge(Converter(ticks).to_schedule(schedule))
                assert judgement.faults == (), seed
                assert (schedule.start >= plan.slots["not_before"]).all()
                assert values.tolist() == plain_measure(ticks, schedule, names).tolist(), seed
                assert list(map(ticks.value, names, values)) == pytest.approx(
                    [judgement.values[n] for n in names]
                )
                judged += 1
    assert judged > 250
