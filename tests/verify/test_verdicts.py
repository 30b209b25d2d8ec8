"""The five verdicts, on the papers' claims and on shops whose fronts are known."""

from pathlib import Path

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances import cases
from paretoshop.instances.checker import Checker
from paretoshop.verification.horizon import latest_end

from support.shops import DATA, known_fronts

CLAIMS = Path(cases.__file__).parent / "claims"


def trap(name):
    return ps.read(DATA / "traps" / f"{name}.json")


def one_job(time=2, **fields):
    job = {"name": "J", "due": 2, "operations": [{"options": [{"machine": "M", "time": time}]}]}
    return ps.Shop(**{"machines": [{"name": "M", "power": 1}], "jobs": [job]} | fields)


@pytest.fixture
def judge(tmp_path):
    def judge(shop, header, *rows, **options):
        (path := tmp_path / "claims.csv").write_text("\n".join([header, *rows]))
        return confirmed(ps.verify(shop, path, time_limit=300, workers=1, **options))

    return judge


def confirmed(verification):
    """The verdicts' names, once every witness has passed the checker with its stated values."""
    checker = Checker(verification.shop)
    for each in verification.verdicts:
        assert each.witness or each.verdict not in ("optimal", "dominated")
        if each.witness:
            judgement = checker.judge(each.witness.schedule)
            assert judgement.feasible
            assert each.witness.values == pytest.approx(
                {name: judgement.values[name] for name in each.values}
            )
    return [each.verdict for each in verification.verdicts]


def test_the_printed_kacem_front():
    verification = ps.verify("kacem-8x8", CLAIMS / "kacem-8x8.csv", time_limit=300)
    assert " ".join(name[0] for name in confirmed(verification)) == "d o d d o o i d i i"
    assert (verification.front_complete, verification.front_points, verification.matched_points) == (
        True,
        4,
        3,
    )


def test_every_printed_row_of_workshop_is_beaten():
    def until_settled(progress):
        if progress.activity.startswith("50 of 50"):
            raise KeyboardInterrupt  # the rest of the time would go to a front of thousands of points

    verification = ps.verify("workshop", CLAIMS / "workshop.csv", time_limit=300, progress=until_settled)
    assert confirmed(verification) == ["dominated"] * 50
    for each in verification.verdicts:
        assert all(each.witness.values[name] <= value for name, value in each.values.items())
    assert 0 < verification.coverage <= verification.coverage_of_known < 1


def test_decimals_stand_for_what_rounds_to_them_and_whole_numbers_are_exact(judge):
    expected = {  # the front is (1.25, 3) and (1.4, 2.94)
        "1.25,3": "optimal",
        "1.3,3": "optimal",
        "1.2,3": "optimal",
        "1.4,2.9": "optimal",
        "1.4000000000000001,2.9399999999999995": "optimal",
        "1.30,3": "dominated",
        "1.4,3": "dominated",
        "1.40,2.90": "impossible",
        "1,3": "impossible",
        "-1,1e14": "impossible",
    }
    assert judge(trap("decimals"), "makespan,energy", *expected) == list(expected.values())


def test_a_tolerance_replaces_the_rounding(judge):
    shop, header = trap("decimals"), "makespan,energy"
    assert judge(shop, header, "1,3", tolerance={"makespan": 0.25}) == ["optimal"]
    assert judge(shop, header, "1.2,3", "1.3,3", tolerance={"makespan": 0}) == ["impossible", "dominated"]
    assert judge(one_job("1/3"), "makespan", "0.3333333333333333", tolerance={"makespan": 0}) == ["optimal"]


def test_a_match_outranks_a_better_point_within_the_tolerance(judge):
    """(4, 8) matches, although (5, 4) is no worse than the lenient reading and far better in energy."""
    assert judge(trap("inner-point"), "makespan,energy", "4,8", tolerance={"makespan": 1}) == ["optimal"]
    assert judge(trap("inner-point"), "makespan,energy", "4,9", tolerance={"makespan": 1}) == ["dominated"]


def test_one_joule_in_billions_counts(judge):
    rows = ["4,3590000003", "4,3590000004", "4,3590000005"]
    assert judge(trap("joules"), "makespan,energy", *rows) == ["impossible", "optimal", "dominated"]


def test_balance_is_judged_as_a_square_root(judge):
    rows = ["148,2.83", "148,2.82", "150,1.42", "152,0.0", "152,-1"]
    verdicts = judge("speeds-4x2", "energy,workload_balance", *rows)
    assert verdicts == ["optimal", "impossible", "dominated", "optimal", "impossible"]


def test_a_point_between_ticks_is_off_grid_and_one_beyond_that_is_impossible(tmp_path):
    """An hour's work, due at 1, costs 3 in the first hour and 1 in the second: (t, 3 − 2t) is feasible."""
    job = {"name": "J", "due": 1, "operations": [{"options": [{"machine": "M", "time": 1}]}]}
    shop = one_job(jobs=[job], horizon=3, tariff={"prices": [[0, 3], [1, 1]]})
    points = [[0.5, 2], [0.5, 1.9], [0, 2], [1, 1]]
    verification = ps.verify(shop, points, objectives="weighted_tardiness,energy_cost", time_limit=300)
    assert confirmed(verification) == ["off_grid", "impossible", "impossible", "optimal"]
    assert verification.verdicts[0].witness.schedule[0].start == 0.5


def test_nothing_is_impossible_for_lying_past_a_chosen_horizon(judge):
    shop = one_job(tariff={"prices": [[0, 5]]}, machines=[{"name": "M", "power": 1, "downtime": [[3, 4]]}])
    assert judge(shop, "energy_cost", "10", "9") == ["optimal", "impossible"]
    # The cheap hours and the open ones first meet long after the horizon that the solver would choose.
    shop = one_job(
        1,
        tariff={"period": 7, "prices": [[0, 5], [6, 1]]},
        machines=[{"name": "M", "power": 1, "shifts": {"period": 8, "open": [[0, 1]]}}],
    )
    assert ps.solve(shop, "energy_cost", method="cpsat", time_limit=300).values.item() == 5
    assert judge(shop, "energy_cost", "1", "0.5") == ["undecided", "impossible"]
    assert judge(shop, "makespan,energy_cost", "49,1", "40,1") == ["optimal", "impossible"]


@pytest.mark.parametrize(
    ("reading", "end"),
    [
        ({"makespan": 9, "flow_time": 20}, 9),
        ({"flow_time": 7}, 7),
        ({"weighted_tardiness": 3}, 5),
        ({"tardy_jobs": 0}, 2),
        ({"tardy_jobs": 1, "cost": 4}, None),
        ({"energy": 3}, 90),
    ],
)
def test_when_a_claim_bounds_the_schedules_end(reading, end):
    assert latest_end(one_job(time_unit="min", auxiliary_power=2), reading) == end


def test_in_a_shop_without_any_schedule_all_is_impossible(judge):
    assert judge(trap("too-long-for-a-shift"), "makespan", "1000000") == ["impossible"]


def test_a_rounded_grid_gives_witnesses_but_no_proof(judge):
    verdicts = judge(one_job(0.3333333), "makespan", "0.1", "0.3333333", "0.34")
    assert verdicts == ["undecided", "undecided", "dominated"]


def test_no_verdict_is_guessed_when_the_time_is_short():
    [(shop, objectives, points)] = known_fronts("flow-8x2x3")
    verification = ps.verify(shop, points, objectives=objectives, time_limit=0.01)
    assert set(confirmed(verification)) <= {"optimal", "undecided"}
    assert not verification.front_complete


def test_coverage_is_the_share_of_the_hypervolume():
    """Against (5.3, 10.6) the front (2, 10), (4, 8), (5, 4) holds 1.2 + 2.6 + 1.98, and (4, 8) 1.3 × 2.6."""
    shop, objectives = trap("inner-point"), ["makespan", "energy"]
    verification = ps.verify(shop, [[4, 8], [1, 1]], objectives=objectives, time_limit=300)
    assert verification.coverage == verification.coverage_of_known == pytest.approx(3.38 / 5.78)
    whole = np.array([[2, 10], [4, 8], [5, 4]])
    assert ps.verify(shop, whole, objectives=objectives, time_limit=300).coverage == 1
