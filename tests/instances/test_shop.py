"""Exact numbers, and what the model refuses."""

import copy
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.numbers import exact, written

from support.sampler import SAMPLER
from support.shops import ROUGH, random_shop, rescaled

SHOP = {
    "format": "paretoshop-shop/1",
    "machines": [{"name": "Lathe"}, {"name": "Mill"}],
    "jobs": [{"name": "Shaft", "operations": [{"options": [{"machine": "Lathe", "time": 2}]}]}],
}
OPTION = ("jobs", 0, "operations", 0, "options", 0)
AT_OPTION = 'job "Shaft", operation 1, option 1'


def changed(path, **fields):
    place = document = copy.deepcopy(SHOP)
    for step in path:
        place = place[step]
    place.update(fields)
    return document


@pytest.mark.parametrize(
    ("given", "number"),
    [
        (0.1, Fraction(1, 10)),
        ("152 / 60", Fraction(38, 15)),
        (" 1e-3", Fraction(1, 1000)),
        (Decimal("2.50"), Fraction(5, 2)),
        (np.float32(0.1), Fraction(1, 10)),
        (np.int64(7), 7),
        (
            "0.1234567890123456789012345678901234567890e-15",
            Fraction(123456789012345678901234567890123456789, 10**54),
        ),
    ],
)
def test_numbers_are_exact_and_survive_json(given, number):
    assert exact(given) == number
    assert exact(json.loads(json.dumps(written(exact(given))))) == number


@pytest.mark.parametrize(
    "given",
    [True, None, [], float("nan"), float("inf"), Decimal("sNaN"), "1/0", "1,5", "1e999", "1e-999", 10**16],
)
def test_what_is_no_number(given):
    with pytest.raises(ps.InputError, match="number"):
        exact(given)


@pytest.mark.parametrize(
    ("path", "fields", "message"),
    [
        (OPTION, {"time": -1}, f"{AT_OPTION}, time: must not be negative, but is -1"),
        (OPTION, {"time": None}, f"{AT_OPTION}, time: is required"),
        (OPTION, {"time": float("nan")}, f"{AT_OPTION}, time: expected a number"),
        (OPTION, {"time": 2e9}, "is too long"),
        (OPTION, {"stup": 1}, f'{AT_OPTION}: unknown key "stup". Did you mean "setup"?'),
        (OPTION, {"machine": "lath"}, 'job "Shaft", operation 1: no machine "lath". Did you mean "Lathe"?'),
        (OPTION[:4], {"options": []}, 'job "Shaft", operation 1 has no options'),
        (OPTION[:4], {"pausable": "no"}, "pausable: must be true or false"),
        (OPTION[:2], {"operations": []}, 'job "Shaft" has no operations'),
        (OPTION[:2], {"name": ""}, "job 1, name: is empty"),
        (OPTION[:2], {"name": "\ud800"}, "is not valid Unicode text"),
        (("machines", 1), {"name": "Lathe"}, 'machine "Lathe" appears twice'),
        (("machines", 1), {"speeds": [{"speed": 0}]}, 'machine "Mill", speed 1, speed: must be above 0'),
        (("machines", 1), {"speeds": [{"speed": 1}, {"speed": "2/2"}]}, "the speed 1 appears twice"),
        (("machines", 1), {"speeds": [{"speed": 1}, {"speed": 1.0000001}]}, "is too close to 1"),
        (("machines", 1), {"shifts": {"period": 24, "open": [[30, 40]]}}, "does not fit in the period"),
        (("machines", 1), {"downtime": [[5, 2]]}, "ends before it begins"),
        ((), {"jobs": SHOP["jobs"] * 2}, 'job "Shaft" appears twice'),
        ((), {"jobs": []}, "at least one machine and one job"),
        ((), {"jobs": [{"operations": [0] * 1_000_001}]}, "the limit is 5,000 machines and 1,000,000"),
        ((), {"buffers": [{"machines": ["Mill"], "capacity": 1.5}]}, "must be a whole number"),
        ((), {"buffers": [{"machines": ["Mill"], "capacity": 1}] * 2}, 'machine "Mill" appears twice'),
        ((), {"transport": {"times": {"Mill": {"Saw": 1}}}}, 'transport: no machine "Saw"'),
        ((), {"tariff": {"prices": [[1, 2]]}}, "must hold from time 0"),
        ((), {"objectives": ["makespan", "enrgy"]}, 'Did you mean "energy"?'),
        ((), {"start": 20270315}, "expected a date and time"),
        ((), {"start": "2027-03-15T06:00Z"}, "no time zone"),
        ((), {"format": "paretoshop-shop/2", "robots": []}, "Upgrade paretoshop"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(path, fields, message):
    with pytest.raises(ps.InputError) as refusal:
        ps.Shop(**changed(path, **fields))
    assert message in str(refusal.value)


def test_null_means_left_out():
    assert ps.Shop(**changed(OPTION[:2], weight=None, due=None)) == ps.Shop(**SHOP)


def test_an_objective_names_the_fields_that_it_lacks():
    with pytest.raises(ps.InputError, match='"quality_loss" needs defect_rate'):
        ps.solve(ps.Shop(**SHOP), "quality_loss", method=SAMPLER)


@pytest.mark.parametrize("seed", range(10))
def test_a_shop_survives_json_and_pickle(seed):
    shop = rescaled(random_shop(seed), seed, ROUGH)
    assert ps.Shop.from_dict(json.loads(json.dumps(shop.to_dict()))) == shop
    assert pickle.loads(pickle.dumps(shop)).to_dict() == shop.to_dict()
