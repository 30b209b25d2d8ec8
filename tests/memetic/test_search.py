"""`memetic` as a whole. `solve` passes every schedule and value through the checker."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.fronts.gap import hypervolume, reference_point

from support.shops import known_fronts, random_objectives, random_shop


def test_any_shop_and_objectives_give_checked_points():
    solved = 0
    for seed in range(120):
        shop = random_shop(seed, jobs=(2, 6), operations=(1, 4), machines=(2, 4), real=seed % 2)
        result = ps.solve(shop, random_objectives(shop, seed), method="memetic", evaluations=2500, seed=seed)
        assert result.stats["evaluations"] == 2500
        assert result.bounds is None or result.status == "infeasible"
        assert (
            result.points or shop.horizon is not None or any(m.closes or m.changeovers for m in shop.machines)
        )
        solved += bool(result.points)
    assert solved > 100
