"""Tiny mixed shops, stretched to the numbers that users have.

Stretching every time alike keeps a schedule feasible. So brute force on the tiny shop gives schedules of the
stretched one, and any of them refutes a claim that it beats. The checker gives their values.
"""

import random
from dataclasses import replace
from itertools import islice

import numpy as np

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import by_assignment, delay_can_pay, terms_of

from support.brute_force import all_schedules
from support.mixed_shops import mixed_objectives
from support.oracle import Witness, undominated
from support.real_shops import Problem
from support.tiny_shops import tiny_mixed_shop

MOST_SCHEDULES = 150
TIMES = "time setup release due deadline latest_start min_wait max_wait start now horizon period open"
TIMES += " downtime overtime times changeovers max_time peak_interval"
RATES = "power idle_power setup_power empty_power auxiliary_power cost_rate weight earliness_weight"


def stretched_problem(seed, make=tiny_mixed_shop):
    """A problem with a short front, and the best of the stretched schedules."""
    rng, tiny = random.Random(seed), make(seed)
    unit, factor = rng.choice([("s", rng.randint(60, 4000)), ("min", rng.randint(2, 240))])
    if tiny.generation is not None:  # CP-SAT states that tick by tick
        factor = rng.randint(2, 6)
    fields = _stretched(tiny.to_dict(), factor, rng) | {"time_unit": unit}
    if rng.random() < 0.4:
        del fields["horizon"]
    shop = ps.Shop(**fields)
    main, *others = mixed_objectives(shop, seed)
    if any(delay_can_pay(shop, name) for name in (main, *others)):  # a start would slide along the front
        others = [
            name for name in others if all(by_assignment(shop, term) for _, term in terms_of(shop, name))
        ]
    objectives, network, checker, witnesses = (
        [main, *others],
        compile_shop(tiny, ["makespan"]),
        Checker(shop),
        [],
    )
    for columns in islice(all_schedules(network), MOST_SCHEDULES):
        small = Converter(network).to_schedule(Solution(*np.array(columns)))
        times = {key: getattr(small, key) * factor for key in ("start", "end", "leave")}
        trips = tuple(trip._replace(start=trip.start * factor) for trip in small.trips)
        schedule = replace(small, shop=shop, trips=trips, **times)
        judgement = checker.judge(schedule, objectives)
        assert judgement.feasible, judgement.faults
        witnesses.append(Witness(judgement.values, schedule.to_dicts()))
    return Problem(fields, objectives, {}), undominated(witnesses, lambda each: tuple(each.values.values()))


def _stretched(value, factor, rng, key=""):
    if key in TIMES.split():
        return _multiplied(value, factor)
    if key in RATES.split():
        return round(value * rng.uniform(0.5, 30), 3)
    if key == "prices":
        return [[time * factor, round(price * rng.uniform(0.5, 1.5), 5)] for time, price in value]
    if key in ("steps", "overrides"):
        return [[*_multiplied(times, factor), amount] for *times, amount in value]
    if isinstance(value, dict):
        return {name: _stretched(item, factor, rng, name) for name, item in value.items()}
    return [_stretched(item, factor, rng) for item in value] if isinstance(value, list) else value


def _multiplied(value, factor):
    if isinstance(value, dict):
        return {name: _multiplied(item, factor) for name, item in value.items()}
    return [_multiplied(item, factor) for item in value] if isinstance(value, list) else value * factor
