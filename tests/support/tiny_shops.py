"""Random shops with few enough schedules to list them all."""

from functools import cache
from itertools import islice

import paretoshop as ps
from paretoshop.instances.network.compiler import compile_shop

from support.brute_force import all_schedules
from support.mixed_shops import mixed_shop
from support.plant_shops import plant_shop
from support.shops import random_shop

MOST_SCHEDULES = 600
MOST_MIXED_SCHEDULES = 150


@cache
def tiny_shop(seed):
    """An early horizon keeps the schedules few. It leaves some shops without any."""
    shop = random_shop(seed).to_dict()
    for horizon in (9, 7, 6, 5, 4, 3):
        tiny = ps.Shop.from_dict(shop | {"horizon": horizon})
        schedules = all_schedules(compile_shop(tiny, ["makespan"]))
        if next(islice(schedules, MOST_SCHEDULES, None), None) is None:
            break
    return tiny


@cache
def tiny_mixed_shop(seed):
    return with_few_schedules(mixed_shop(seed, chance=0.45, strict=seed % 3 / 2))


@cache
def tiny_plant_shop(seed):
    sizes = {"jobs": (2, 2), "operations": (2, 2)} if seed % 2 else {"jobs": (2, 3), "operations": (1, 2)}
    return with_few_schedules(plant_shop(seed, share=0.4, chance=seed % 5 / 10, strict=seed % 3 / 2, **sizes))


def with_few_schedules(shop):
    """The longest horizon that keeps the schedules few. Most shops then still have some."""
    for horizon in range(4, 11):
        schedules = all_schedules(compile_shop(shop.replace(horizon=horizon + 1), ["makespan"]))
        count = len(list(islice(schedules, MOST_MIXED_SCHEDULES + 1)))
        if count > MOST_MIXED_SCHEDULES or (not count and horizon == 7):  # to find none takes ever longer
            break
    return shop.replace(horizon=horizon)
