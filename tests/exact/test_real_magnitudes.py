"""A slice of benchmarks/soak.py: no claim on a shop with users' numbers is refuted by the oracle."""

import pytest

from support.claims import PLANTS, SPARSE, examine

SECONDS = 0.5
# The first release made a false claim or found no schedule on each of these.
ONCE_WRONG = [11, 21, 86, 243, 596, 702, 706, 768, 861, 959, 982, 1091, 1270]
ONCE_WRONG += [SPARSE + seed for seed in (85, 237, 430, 200_489)]


def test_the_milp_finds_the_one_cheap_hour_in_a_year_of_prices():
    assert examine(476, 30, "milp")["status"] == "complete"


def test_rounded_rates_do_not_ease_a_limit_on_time():
    record = examine(17761, 30, "cpsat")
    assert (record["status"], record["failures"]) == ("partial", {})


@pytest.mark.slow
def test_no_claim_is_false_and_most_fronts_are_proved():
    seeds = {*range(PLANTS - 5, PLANTS), *range(-12, 60), *range(SPARSE, SPARSE + 20), *ONCE_WRONG}
    records = [examine(seed, SECONDS) for seed in sorted(seeds)]
    assert [record for record in records if record["failures"]] == []
    assert sum(record["status"] == "complete" for record in records) > len(records) / 2


def test_the_milp_finds_a_first_schedule_within_a_tight_bill_and_a_year_of_prices():
    record = examine(46559, SECONDS, "milp")
    assert record["status"] != "unknown" and not record["failures"]
