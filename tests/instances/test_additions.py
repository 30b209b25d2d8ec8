"""The fields, rules and causes of crews, vehicles, assemblies, waits and plans, on worked examples."""

import pickle

import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.profiles import power_profile, resource_use
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.dispatch import dispatch, under_power_cap
from paretoshop.instances.network.evaluator import measure

from support.mixed_shops import mixed_shop, roughened
from support.shops import DATA, rows_of, small_shop

CREW = {"resources": [{"name": "Crew", "capacity": 1}]}
NEEDS = {"needs": {"Crew": 1}}
ONE_STEP, TWO_STEPS = {"A": [("M1", 2)]}, {"A": [("M1", 2), ("M2", 2)]}
TRIPS = {"power": 3, "times": {"M1": {"M2": 1}, "M2": {"M1": 2}}}
PIN = {"planned": {"machine": "M1", "start": 1}, "pinned": True}


def first(more):
    return {"A": [("M1", 2, more)]}


def second(more):
    return {"A": [("M1", 2), ("M2", 2, more)]}


@pytest.mark.parametrize(
    ("routes", "fields", "message"),
    [
        (first({"needs": {"Crow": 1}}), CREW, 'operation 1, needs: no resource "Crow". Did you mean "Crew"'),
        (
            ONE_STEP,
            {"resources": [{"name": "Crew", "capacity": -1}]},
            'resource "Crew": the capacity must not',
        ),
        (ONE_STEP, {"carbon": {"steps": [[1, 2]]}}, "carbon: the first step must hold from time 0"),
        (first({"max_wait": 0}), {}, "there is none. Use release and latest_start"),
        (second({"min_wait": 2, "max_wait": 1}), {}, "operation 2: max_wait, 1, is below min_wait, 2"),
        (first({"pinned": True}), {}, "pinned needs planned"),
        (second(PIN), {}, 'pinned to "M1", which is not among its options'),
        (first({"after": ["B"]}), {}, 'operation 1, after: no job "B"'),
        (
            {
                "A": [("M1", 1, {"after": ["B"]})],
                "B": [("M1", 1, {"after": ["C"]})],
                "C": [("M1", 1, {"after": ["A"]})],
            },
            {},
            '"A" waits for "B", which waits for "C", which waits for "A"',
        ),
        ({"A": [("M1", 1, {"id": "10"})] * 2}, {}, 'the id "10" appears twice'),
        (ONE_STEP, {"machines": {"M1": {"unlimited": True, "idle_power": 1}}}, "can have no idle_power"),
        (ONE_STEP, {"transport": {"station": "M1"}}, 'the station "M1" is a machine'),
        (ONE_STEP, {"transport": {"vehicles": 0}}, "vehicles must be 1 or more"),
        (
            ONE_STEP,
            {"transport": {"vehicles": 1}, "buffers": [{"machines": ["M1"], "capacity": 1}]},
            "with buffers",
        ),
        (TWO_STEPS | {"B": [("M1", 1)]}, {"permutation": True}, 'job "B" is no tail of that of job "A"'),
        (first({"amounts": {"energy": 1}}), {}, '"energy" is already an objective'),
        (ONE_STEP, {"sums": {"a,b": {"makespan": 1}}}, "may hold no comma"),
        (ONE_STEP, {"sums": {"mix": {"workload_balance": 1}}}, "cannot be part of a sum"),
        (ONE_STEP, {"time_zone": "Europe/Berlim"}, 'Did you mean "Europe/Berlin"'),
    ],
)
def test_a_bad_field_is_named_with_its_cause(routes, fields, message):
    with pytest.raises(ps.InputError, match=message):
        small_shop(routes, **fields)


def test_a_mixed_shop_survives_its_file_and_a_pickle():
    for shop in map(mixed_shop, range(20)):
        assert ps.Shop.from_dict(shop.to_dict()) == pickle.loads(pickle.dumps(shop)) == shop


@pytest.mark.parametrize(
    ("rule", "routes", "fields", "good", "bad"),
    [
        ("now", ONE_STEP, {"now": 1}, [(1, 3)], [(0, 2)]),
        ("deadline", ONE_STEP, {"jobs": {"A": {"deadline": 3}}}, [(1, 3)], [(2, 4)]),
        ("release", first({"release": 1}), {}, [(1, 3)], [(0, 2)]),
        ("latest_start", first({"latest_start": 1}), {}, [(1, 3)], [(2, 4)]),
        ("pinned", first(PIN), {}, [(1, 3)], [(0, 2)]),
        ("min_wait", second({"min_wait": 1}), {}, [(0, 2), (3, 5)], [(0, 2), (2, 4)]),
        ("max_wait", second({"max_wait": 0}), {}, [(0, 2), (2, 4)], [(0, 2), (3, 5)]),
        (
            "precedence",
            ONE_STEP,
            {"transport": {"station": "S", "times": {"S": {"M1": 1}}}},
            [(1, 3)],
            [(0, 2)],
        ),
        ("after", first({"after": ["B"]}) | {"B": [("M2", 2)]}, {}, [(2, 4)], [(1, 3)]),
        ("resource", first(NEEDS) | {"B": [("M2", 2, NEEDS)]}, CREW, [(2, 4)], [(1, 3)]),
        (
            "changeover",
            first({"family": "Y"}),
            {"machines": {"M1": {"family": "X", "changeovers": {"X": {"Y": 1}}}}},
            [(1, 3)],
            [(0, 2)],
        ),
    ],
)
def test_a_broken_rule_is_named(rule, routes, fields, good, bad):
    shop, others = small_shop(routes, **fields), {"B": [(0, 2)]} if "B" in routes else {}
    audit = ps.check(shop, [rows_of(shop, A=times, **others) for times in (good, bad)])
    assert [[fault.rule for fault in each.faults] for each in audit.schedules] == [[], [rule]]


def test_a_permutation_keeps_one_order():
    shop = small_shop(TWO_STEPS | {"B": TWO_STEPS["A"]}, permutation=True)
    [checked] = ps.check(shop, rows_of(shop, A=[(0, 2), (6, 8)], B=[(2, 4), (4, 6)])).schedules
    assert [fault.rule for fault in checked.faults] == ["permutation"]


def test_trips_go_through_files_checks_and_warm_starts(tmp_path):
    shop = small_shop(TWO_STEPS | {"B": TWO_STEPS["A"]}, transport=TRIPS | {"vehicles": 1})
    ps.solve(shop, method="cpsat", workers=1).save(tmp_path / "plan.json")
    [point] = ps.read_result(tmp_path / "plan.json").points
    assert [(trip.vehicle, trip.start) for trip in point.schedule.trips] == [(1, 2), (1, 5)]
    assert ps.check(shop, tmp_path / "plan.json").schedules[0].values["energy"] == 3 * (1 + 2 + 1)
    again = ps.solve(shop, method=lambda shop: [], warm_start=tmp_path / "plan.json")
    assert again.points[0].schedule.trips == point.schedule.trips

    def rules(trips):
        return [
            fault.rule for fault in ps.check(shop, point.to_dict() | {"trips": trips}).schedules[0].faults
        ]

    early, late = point.to_dict()["trips"]
    assert (rules([early]), rules([early, late | {"start": 4}])) == (["trip"], ["vehicle"])
    assert rules([early, late | {"vehicle": 2}]) == ["trip"]


def test_the_timeline_shows_crews_power_and_switching_off():
    machine = {"power": 5, "idle_power": 1, "downtime": [[1, 2]], "switch_off": {"time": 3, "energy": 2}}
    shop = small_shop(first(NEEDS) | {"B": [("M1", 1)]}, machines={"M1": machine}, **CREW)
    schedule = ps.Schedule.from_rows(shop, rows_of(shop, A=[(0, 3)], B=[(7, 8)]))
    line = Checker(shop).timeline(schedule)
    use, (times, power) = resource_use(line, 0), power_profile(line)
    assert (use.times.tolist(), use.used.tolist()) == ([0, 1, 2, 3, 8], [1, 0, 1, 0])
    assert (times.tolist(), power.tolist()) == ([0, 1, 2, 3, 7, 8], [5, 0, 5, 1, 5])
    assert [column.tolist() for column in line.off_gaps()] == [[0], [3], [7]]
    assert Checker(shop).judge(schedule).values["idle_energy"] == 2


def test_own_objectives_stand_wherever_a_name_does(tmp_path):
    shop = ps.read(DATA / "rules/noise.json").replace(sums={"both": {"noise": 2, "makespan": 1}})
    result = ps.solve(shop, ["makespan", "noise"], limits={"both": 13}, method="cpsat", workers=1)
    assert result.values.tolist() == [[7, 3], [9, 1.5]]
    result.save(tmp_path / "front.json")
    (tmp_path / "claim.csv").write_text("makespan,noise\n7,3\n")
    assert ps.check(shop, tmp_path / "front.json").ok
    assert ps.pick(tmp_path / "front.json", weights={"noise": 1}).point.values["noise"] == 1.5
    assert ps.compare([result, tmp_path / "claim.csv"], objectives="noise").objectives == ("noise",)
    assert ps.verify(shop, tmp_path / "claim.csv", workers=1).verdicts[0].verdict == "optimal"


def cause(shop, **options):
    result = ps.solve(shop, method="cpsat", workers=1, **options)
    assert result.status == "infeasible"
    return result.notes[0].removeprefix("No schedule exists: ")


@pytest.mark.parametrize("horizon", [120, None])
def test_a_crew_at_lunch_gets_its_cause_and_cure(horizon):
    found = cause(ps.read(DATA / "faults/crew-lunch.json").replace(horizon=horizon))
    assert found.startswith(
        'job "A", operation 1 takes 9 h on "Lathe", but there is never enough of "Turners"'
    )
    assert "put breaks, such as meals, into the machine's shifts" in found


DEADLINES = {"A": {"deadline": 3}, "B": {"deadline": 3}}


@pytest.mark.parametrize(
    ("routes", "fields", "words"),
    [
        (first({"needs": {"Crew": 2}}), CREW, 'needs 2 of "Crew" on "M1", but there is never more than 1'),
        (second({"max_wait": 0}), {"transport": TRIPS}, "the trip to it takes at least 1"),
        (first({"after": ["B"]}) | {"B": [("M2", 2)]}, {"jobs": DEADLINES}, 'before 4, as it waits for "B"'),
        (
            {name: [("M1", 2)] for name in "ABC"},
            {"jobs": DEADLINES},
            'deadlines of "A" (3) and "B" (3), 2 op',
        ),
        (first(NEEDS) | {"B": [("M2", 2, NEEDS)]}, CREW | {"horizon": 3}, '"Crew" is short: 2 operations'),
        (
            first(PIN | NEEDS) | {"B": [("M2", 2, NEEDS)], "C": [("M2", 1, {"latest_start": 9})]},
            CREW | {"jobs": {"B": {"deadline": 4}}},
            'no plan keeps to the pinned start of job "A", operation 1 at 1, the deadline of job "B" (4) and '
            'the capacity of "Crew" at once',
        ),
        (
            TWO_STEPS | {"B": TWO_STEPS["A"]},
            {"transport": TRIPS | {"vehicles": 1}, "horizon": 7},
            "no plan keeps to the limit of 1 vehicle within the horizon of 7",
        ),
    ],
)
def test_a_shop_with_no_schedule_gets_its_cause(routes, fields, words):
    assert words in cause(small_shop(routes, **fields))


def test_a_limit_is_named_among_the_rules_that_clash():
    machines = {"M1": {"power": 4}, "M2": {"power": 3}}
    shop = small_shop(ONE_STEP | {"B": [("M2", 2)]}, machines=machines, jobs=DEADLINES)
    assert cause(shop, limits={"peak_power": 5}).endswith('"B" (3) and the limit of 5 on peak_power at once.')


def test_a_chosen_horizon_waits_for_a_crew_that_comes_late():
    shop = small_shop(first(NEEDS), resources=[{"name": "Crew", "capacity": {"steps": [[0, 0], [500, 1]]}}])
    result = ps.solve(shop, method="cpsat", workers=1)
    assert (result.status, result.values.tolist()) == ("complete", [[502]])


def test_no_wait_and_pins_hold_on_a_coarse_grid():
    pin = {"pinned": True, "planned": {"machine": "M3", "start": 0.1234567}}
    routes = {name: [("M1", 0.3333333), ("M2", 0.7142857, {"max_wait": 0})] for name in "AB"}
    result = ps.solve(small_shop(routes | {"C": [("M3", 1, pin)]}), method="cpsat", workers=1)
    assert result.values.item() == pytest.approx(0.3333333 + 2 * 0.7142857, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_a_coarse_grid_gives_checked_schedules(seed):
    shop = roughened(mixed_shop(seed, chance=0.5, strict=0).replace(horizon=None), seed)
    result = ps.solve(shop, method="cpsat", workers=1)
    assert result.points
    assert ps.check(shop, result).ok


def test_the_week_with_all_features_is_a_week_and_has_a_plan():
    shop = ps.generate("week", jobs=125, features="all")
    network = compile_shop(shop, ["peak_power"])
    assert {"needs", "setup_needs", "after", "changeovers", "shifts"} <= network.features.keys()
    assert (len(shop.machines), len(shop.tariff.prices)) == (24, 168)
    assert max(job.due or 0 for job in shop.jobs) < 7 * 1440
    cap = network.units("peak_power", 350)
    free, capped = dispatch(network), dispatch(under_power_cap(network, {"peak_power": cap}))
    assert measure(network, capped, ["peak_power"]) <= cap < measure(network, free, ["peak_power"])
    assert Checker(shop).judge(Converter(network).to_schedule(capped)).feasible


def test_a_rounded_sum_keeps_all_of_its_parts():
    tariff = {"prices": [[0, 150.12345], [40_000, 50.54321]]}
    machines = {"M1": {"power": 500.123}, "M2": {"power": 77.777}}
    sums = {"bill": {"energy_cost": 1, "peak_power": 12.5}}
    routes = {"A": [("M1", 25_000)], "B": [("M2", 15_000)]}
    shop = small_shop(routes, machines=machines, tariff=tariff, sums=sums, time_unit="s", horizon=80_000)
    network = compile_shop(shop, ["bill"])
    [units] = measure(network, plan := dispatch(network), ["bill"])
    true = Checker(shop).judge(Converter(network).to_schedule(plan)).values["bill"]
    assert not network.exact
    assert network.value("bill", units) == pytest.approx(true, rel=1e-4)


def test_a_copy_with_other_jobs_has_their_features():
    plain, waiting = small_shop(TWO_STEPS), small_shop(second({"min_wait": 3}))
    copy = plain.model_copy(update={"jobs": waiting.jobs})
    network = pickle.loads(pickle.dumps(compile_shop(copy, ["makespan"])))
    assert dispatch(network).end.max() == 7
