"""The gap-filling and the permutation decoder, against versions that try every tick."""

import itertools
import math
from collections import defaultdict

import pytest

import paretoshop as ps
from paretoshop.heuristics.published.encoding import Encoding
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop

from support.flow_shops import random_flow_shop
from support.shops import first_objectives, random_shop


def times_of(schedule):
    return {(row.job, row.operation): (row.machine, row.start, row.end, row.leave) for row in schedule}


def slow_gap_filling(shop, order, modes):
    """Each operation's start: the first tick at which it fits between those that are placed."""
    upcoming, lanes, spans = shop.first_operation.tolist(), defaultdict(list), {}

    def changed_over(machine, before, after, left):
        time = int(shop.changeover[machine, shop.family[before], shop.family[after]])
        return (shop.calendars[machine].fit(left, time, True) or (0, math.inf))[1] if time else left

    for job in order:
        operation, upcoming[job] = upcoming[job], upcoming[job] + 1
        machine, work = shop.machine[modes[operation]], int(shop.duration[modes[operation]])
        ready = shop.release[job]
        if operation > shop.first_operation[job]:
            ready = spans[operation - 1][1] + shop.trip[shop.machine[modes[operation - 1]], machine]
        lane = lanes[machine]
        for start in itertools.count(ready):
            if (span := shop.calendars[machine].fit(start, work, shop.pausable[operation])) is None:
                return None
            place = sum(spans[other][0] <= start for other in lane)
            if (
                span[0] == start
                and all(changed_over(machine, a, operation, spans[a][1]) <= start for a in lane[:place][-1:])
                and all(changed_over(machine, operation, b, span[1]) <= spans[b][0] for b in lane[place:][:1])
            ):
                break
        lane.insert(place, operation)
        spans[operation] = span
    return [spans[operation][0] for operation in sorted(spans)]


@pytest.mark.parametrize("real", [False, True])
def test_gap_filling_equals_trying_every_tick(real):
    compared = 0
    for seed in range(70):
        shop = random_shop(seed, jobs=(3, 7), operations=(2, 4), real=real).replace(buffers=[], horizon=None)
        encoding, ticks = Encoding(shop, seed=seed), compile_shop(shop, ["makespan"])
        for genome in encoding.random(3):
            if decoded := encoding._decoded(genome):
                assert decoded.start.tolist() == slow_gap_filling(ticks, genome[encoding.order], decoded.mode)
                compared += 1
    assert compared > 150


def slow_simulation(shop, permutation):
    """Algorithm 2 of Jiang and Zhang, which polls every time unit."""
    stages = [[option.machine for option in step.options] for step in shop.jobs[0].operations]
    capacity = {buffer.machines[0]: buffer.capacity for buffer in shop.buffers}
    holder, free_since, times = {}, dict.fromkeys(itertools.chain(*stages), 0), {}
    blocked, waiting = [[] for _ in stages], [[] for _ in stages]
    waiting[0] = [shop.jobs[job] for job in permutation]

    def leave(job, stage, now):
        row = times[job.name, stage + 1]
        row[3] = free_since[row[0]] = now
        del holder[row[0]]

    def move_one(stage, now):
        room, idle = capacity.get(stages[stage][0], math.inf), [m for m in stages[stage] if m not in holder]
        if blocked[stage] and (len(waiting[stage]) < room or (room == 0 and idle and not waiting[stage])):
            waiting[stage].append(blocked[stage].pop(0))
            leave(waiting[stage][-1], stage - 1, now)
        elif waiting[stage] and idle:
            job, machine = waiting[stage].pop(0), min(idle, key=free_since.get)
            holder[machine] = job, stage
            times[job.name, stage + 1] = [machine, now, now + job.operations[stage].options[0].time, None]
        else:
            return False
        return True

    for now in range(500):
        for machine in [None, *free_since]:
            job, stage = holder.get(machine, (None, None))
            if job and times[job.name, stage + 1][2] == now:
                if stage + 1 == len(stages):
                    leave(job, stage, now)
                else:
                    blocked[stage + 1].append(job)
            if machine in holder or job or now == 0:
                while any(move_one(stage, now) for stage in reversed(range(len(stages)))):
                    pass
    return {key: tuple(row) for key, row in times.items()}


def test_the_event_simulation_equals_polling():
    for seed in range(60):
        shop = random_flow_shop(seed, plain=True)
        encoding = Encoding(shop, "makespan", kind="permutation")  # with no energy to save, nothing shifts
        genomes = encoding.random(1)
        assert times_of(encoding.schedules(genomes)[0]) == slow_simulation(shop, genomes[0]), seed


def slow_post_shift(shop, times):
    """Move everything far right, and then left until each rule holds. Buffers have one place at most."""
    capacity = {name: buffer.capacity for buffer in shop.buffers for name in buffer.machines}
    keys = sorted(times, key=lambda key: times[key][1])
    following = {
        a: next((b for b in keys[n + 1 :] if times[b][0] == times[a][0]), None) for n, a in enumerate(keys)
    }
    start, leave = dict.fromkeys(keys, math.inf), dict.fromkeys(keys, math.inf)
    for _ in keys * 2:
        for (job, step), (machine, begun, end, left) in times.items():
            key, onward, after = (job, step), (job, step + 1), following[job, step]
            leave[key] = left + start[onward] - times[onward][1] if onward in times else left
            leave[key] = min(leave[key], start.get(after, math.inf))
            start[key] = min(start[key], leave[key] - (end - begun) if after else begun)
            if capacity.get(machine) == 0:
                start[key] = min(start[key], leave[job, step - 1])
            if capacity.get(machine) == 1:
                later = [other for other, at in keys if at == step and times[other, step - 1][3] > begun]
                start[key] = min([start[key], *(leave[other, step - 1] for other in later)])
    return start


def test_the_post_shift_equals_the_slow_one():
    compared = shifted = 0
    for seed in range(120):
        shop = random_flow_shop(seed, plain=True, capacities=(0, 1, None))
        early, late = (Encoding(shop, name, kind="permutation") for name in ("makespan", "idle_energy"))
        genomes = early.random(1)
        before, after = times_of(early.schedules(genomes)[0]), times_of(late.schedules(genomes)[0])
        # The slow version cannot tell in which order jobs pass through a buffer at one instant.
        starts = {(step, times[1]): job for (job, step), times in before.items()}
        places = {name for buffer in shop.buffers if buffer.capacity for name in buffer.machines}
        if not any(
            before[job, step + 1][0] in places and starts.get((step + 1, times[3]), job) != job
            for (job, step), times in before.items()
            if (job, step + 1) in before
        ):
            assert {key: times[1] for key, times in after.items()} == slow_post_shift(shop, before), seed
            compared, shifted = compared + 1, shifted + (after != before)
    assert compared > 50 and shifted > 10


def test_the_post_shift_saves_idle_energy_and_delays_no_job():
    saved = 0
    for seed in range(100):
        shop = random_flow_shop(seed, plain=seed % 3 == 0)
        early, late = (Encoding(shop, name, kind="permutation") for name in ("makespan", "idle_energy"))
        genomes, judge = early.random(4), Checker(shop).judge
        for before, after in zip(early.schedules(genomes), late.schedules(genomes), strict=True):
            before, after = judge(before).values, judge(after).values
            assert after["flow_time"] == before["flow_time"]
            assert after["idle_energy"] <= before["idle_energy"]
            saved += after["idle_energy"] < before["idle_energy"]
    assert saved > 30


def test_values_are_the_checkers_in_the_users_units():
    judged = 0
    for seed in range(60):
        shop = random_shop(seed, jobs=(2, 6), operations=(1, 4)) if seed % 4 else random_flow_shop(seed)
        names = first_objectives(shop)
        encoding, judge = Encoding(shop, names, seed=seed), Checker(shop).judge
        genomes = encoding.random(4)
        values = encoding.evaluate(genomes)
        feasible = encoding.excess(values) == 0
        for row, schedule in zip(values[feasible], encoding.schedules(genomes[feasible]), strict=True):
            assert row == pytest.approx([judge(schedule).values[name] for name in names], abs=1e-9)
            judged += 1
    assert judged > 150


def test_an_encoded_schedule_decodes_to_one_that_is_no_later():
    for name in "workshop", "nanjing", "speeds-4x2":
        encoding = Encoding(ps.case(name), "makespan,flow_time,total_workload")
        genomes = encoding.random(10)
        again = encoding.encode(encoding.schedules(genomes))
        assert (again[:, encoding.machines] == genomes[:, encoding.machines]).all()
        assert (encoding.evaluate(again) == encoding.evaluate(genomes)).all()


def test_a_permutation_is_the_default_only_where_a_flow_shop_has_buffers():
    shop = ps.case("flow-6x2x2")
    assert Encoding(shop).kind == "permutation"
    assert Encoding(shop.replace(buffers=[])).kind == "operations"
    assert Encoding(shop.replace(buffers=[{"machines": ["S2M1"], "capacity": 1}])).kind == "operations"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speeds": [{"speed": 1}, {"speed": 2}]}, "speeds"),
        ({"downtime": [[3, 5]]}, "downtime"),
    ],
)
def test_the_permutation_refuses_fields_by_name(change, cause):
    shop = ps.case("flow-6x2x2")
    shop = shop.replace(machines=[shop.machines[0].replace(**change), *shop.machines[1:]])
    with pytest.raises(ps.InputError, match=f"{cause}.*Use memetic"):
        ps.solve(shop, method="eomo", evaluations=10)
