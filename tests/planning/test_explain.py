"""Each reason must be true of the schedule, and the parts must add up."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.planning.explaining import Explainer

from support.cli import paretoshop
from support.plans import dispatched, monday, random_plans
from support.results import result_of, two_days
from support.shops import rows_of, small_shop


def is_open(machine, time):
    def within(spans):
        return any(begins <= time < ends for begins, ends in spans)

    shifts = machine.shifts
    in_shift = not shifts or any(
        (time - a) % shifts.period < ((b - a) % shifts.period or shifts.period) for a, b in shifts.open
    )
    return (in_shift or within(machine.overtime)) and not within(machine.downtime)


def broken_rules(plan, row, start):
    """Those that break if this row alone starts then."""
    shop, rows = plan.shop, list(plan)
    machine = next(each for each in shop.machines if each.name == row.machine)
    work, end = sum(is_open(machine, t + 0.25) for t in np.arange(row.start, row.end, 0.5)) / 2, start
    while work > 0:
        work, end = work - is_open(machine, end + 0.25) / 2, end + 0.5
    rows[rows.index(row)] = row._replace(
        start=start, end=end, leave=max(end, row.leave * (row.leave > row.end))
    )
    return {fault.rule for fault in Checker(shop).judge(ps.Schedule.from_rows(shop, rows, plan.trips)).faults}


def is_true(plan, job, number, changeover, part, time):
    shop, operation = plan.shop, job.operations[number - 1]
    route = {row.operation: row for row in plan if row.job == job.name}
    row, previous = route[number], route.get(number - 1)
    machine = next(each for each in shop.machines if each.name == row.machine)
    others = [other for other in plan if other.machine == row.machine and other is not row and other != row]
    is_free = machine.unlimited or not any(
        other.leave > time and other.start <= row.start and other.leave <= row.start for other in others
    )
    trip = next((each for each in plan.trips if each[:2] == (job.name, number)), None)
    setup = next(option.setup for option in operation.options if option.machine == row.machine)
    worked = sum(is_open(machine, t + 0.125) for t in np.arange(row.start, time, 0.25)) / 4
    waits = is_open(machine, time) and time < row.start
    soonest, left = time - 0.25, changeover  # the start, were the changeover to begin now
    while left > 0 or not is_open(machine, soonest + 0.25):
        soonest, left = soonest + 0.5, left - is_open(machine, soonest + 0.25) / 2
    match part.kind:
        case "release":
            return time < max(job.release, operation.release)
        case "blocked":
            return previous.end < time < previous.leave
        case "vehicle":
            return time < trip.start and part.names == (str(trip.vehicle),)
        case "transport":
            begins = trip.start if trip else previous.leave if previous else max(job.release, shop.now)
            return (
                0
                < time - begins
                < shop.transport.times[previous.machine if previous else shop.transport.station][row.machine]
            )
        case "least wait":
            return time < previous.end + operation.min_wait
        case "part":
            return set(part.names) <= set(operation.after) and any(
                r.job in part.names and r.end > time for r in plan
            )
        case "closed" | "paused":
            return not is_open(machine, time) and (part.kind == "paused") == (time > row.start)
        case "queue":  # with the order, or with the changeover for it
            return waits and any(
                other.job in part.names and time < other.leave <= row.start for other in others
            )
        case "kept free":
            return (
                waits
                and not any(o.start < time < o.leave for o in others)
                and any(o.job in part.names and time < o.start <= row.start for o in others)
            )
        case "short shift":
            return (
                waits and is_free and not operation.pausable and "pause" in broken_rules(plan, row, soonest)
            )
        case "resource":
            return waits and is_free and bool({"resource", "pause"} & broken_rules(plan, row, soonest))
        case "delay":
            return waits and is_free
        case "changeover":
            return (
                waits
                and is_free
                and sum(is_open(machine, t + 0.125) for t in np.arange(time, row.start, 0.25)) / 4
                < changeover
            )
    return (
        is_open(machine, time) and row.start < time < row.end and (part.kind == "setup") == (worked < setup)
    )


def test_every_reason_is_true_and_the_parts_add_up():
    kinds = set()
    for plan in random_plans():
        explainer, line = Explainer(plan.shop, plan.shop.objectives), Checker(plan.shop).timeline(plan)
        changeovers = line.changeover.tolist()
        for index, (job, first) in enumerate(zip(plan.shop.jobs, line.facts.first, strict=True)):
            found = explainer.explain(plan, index)
            edges = [
                float(plan.shop.now),
                *(time for part in found.parts for time in (part.begins, part.ends)),
            ]
            assert edges[::2][:-1] == edges[1::2]
            assert (
                edges[-1] == pytest.approx(found.end) == max(row.end for row in plan if row.job == job.name)
            )
            assert found.alone <= found.end + 1e-9
            labels = [operation.id or str(number) for number, operation in enumerate(job.operations, 1)]
            for part in found.parts:
                kinds.add(part.kind)
                number = labels.index(part.step) + 1
                for time in (part.begins + 0.25, part.ends - 0.25):
                    assert is_true(plan, job, number, changeovers[first + number - 1], part, time), (
                        plan.shop.name,
                        job.name,
                        part,
                        time,
                    )
    assert len(kinds) == 16


def test_a_delay_is_told_with_what_it_saves():
    found = ps.explain(two_days(), "007", point=2)
    assert [(part.kind, part.ends) for part in found.parts[:4]] == [
        ("kept free", 190),
        ("queue", 345),
        ("delay", 450),
        ("changeover", 480),
    ]
    # Begun 105 min earlier, it would pay 0.20 more for 60 kW, but the lathe and the building would need less.
    saved = 105 * 0.2 - 105 / 60 * 2 * 0.3 - 105 / 60 * 0.1
    assert found.parts[2].text == f"deliberate delay, which saves {saved:.4g} in energy cost"


def test_an_order_that_is_late_whatever_the_plan():
    shop = small_shop({"A": [("M", 5), ("N", 5)], "B": [("M", 5)]}, jobs={"A": {"due": 8}, "B": {"due": 8}})
    plan = ps.Schedule.from_rows(shop, rows_of(shop, A=[(0, 5), (5, 10)], B=[(5, 10)]))
    assert (
        ps.explain(plan, "A").notes[1] == "Even with the shop to itself it would be late: done at 10 at best."
    )
    assert ps.explain(plan, "B").notes == ("B is done at 10. It is due 8: 2 late.",)


def test_the_command_speaks_in_dates_and_reads_a_list(tmp_path):
    _, plan = monday()
    result = result_of([plan], ["weighted_tardiness"])
    for name in ("plan.json", "plan.xlsx"):
        result.save(tmp_path / name)
    told = " ".join(paretoshop("explain", tmp_path / "plan.json", "c").out.split())
    assert "1 Mon 15 Mar 06:00 4 h Saw is busy with A, B Mon 15 Mar 10:00 30 min changeover on Saw" in told
    assert told.endswith("C is done at Mon 15 Mar 12:30. It is due Mon 15 Mar 16:00: 3 h 30 min to spare.")
    assert (
        " ".join(
            paretoshop("explain", tmp_path / "plan.xlsx", "C", "--shop", tmp_path / "plan.json").out.split()
        )
        == told
    )
    alone = ps.explain(tmp_path / "plan.xlsx", "C")
    assert [part.kind for part in alone.parts] == ["queue", "unknown", "processing", "processing"]
    assert 'no order "D"' in paretoshop("explain", tmp_path / "plan.json", "D").err


def test_a_shortened_name_must_mean_one_order():
    shop = small_shop({"P-1 Shaft": [("M", 1)], "P-1 Pump": [("M", 1)]})
    with pytest.raises(ps.InputError, match='could be the order "P-1 Shaft" or "P-1 Pump"'):
        ps.explain(dispatched(shop), "P-1")
