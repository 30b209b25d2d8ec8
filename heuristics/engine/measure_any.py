"""The objectives of a plan for any shop. It is apart from `measure`, which plain shops compile alone."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.heuristics.engine.additions import Additions, changeover_before, trip_times
from paretoshop.heuristics.engine.calendars import curve_at, piece_at, working_time
from paretoshop.heuristics.engine.layout import (
    FIRST_TO_LAST,
    NEVER,
    NONE,
    UNTIL_MAKESPAN,
    WALL_BILL,
    FlatShop,
    Plan,
    Records,
    columns,
    records,
)
from paretoshop.heuristics.engine.measure import (
    CHANGEOVERS,
    ENERGY,
    IDLE,
    PEAK,
    START_DEVIATION,
    Terms,
    measure,
)
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Ints

_MOST_CHANGES = 7  # of power, for one operation: four on its machine and three of its trip


class Events(NamedTuple):
    """Working memory for the peak. Machines with one calendar form a group, and the last never closes."""

    changes: Records  # time, group, power
    order: Ints  # two rows, for merging
    edges: Records  # time, group, opens (1 or -1), in order of time
    groups: Records  # power, is_open
    group_of: Ints


def new_events(network: Network) -> Events:
    is_measured = PeakPower() in network.terms_in_use
    groups = {calendar: group for group, calendar in enumerate(dict.fromkeys(network.calendars))}
    edges = [
        (time, group, opens)
        for calendar, group in (groups.items() if is_measured else ())
        for opens, times in ((1, calendar.opens), (-1, calendar.closes))
        for time in times
    ]
    time, group, opens = zip(*sorted(edges), (2 * NEVER, 0, 0), strict=True)
    room = is_measured * (_MOST_CHANGES * network.operation_count + 2 * network.machine_count + 3)
    return Events(
        records(room, "time group power"),
        np.zeros((2, room), np.int64),
        columns(time=time, group=group, opens=opens),
        records(len(groups) + 1, "power is_open"),
        np.array([groups[calendar] for calendar in network.calendars], np.int64),
    )


@kernel
def measure_any(
    shop: FlatShop, additions: Additions, plan: Plan, terms: Terms, events: Events, values: Ints
) -> int:
    """Like `measure`. It also reads the trips, and `before` where machines are switched off."""
    slots, makespan = plan.slots, signed(0)
    for job in shop.jobs:
        makespan = max(makespan, slots[job.last].end)
    for term in terms.table:
        values[term.objective] = 0
    for row in range(len(terms.table)):
        term, value = terms.table[row], 0
        so_far = values[term.objective]
        if term.kind < CHANGEOVERS:
            measure(shop, plan, Terms(terms.table[row : row + 1], terms.time_costs, terms.mode_costs), values)
            values[term.objective] += so_far
        elif term.kind == CHANGEOVERS:
            for operation in range(len(slots)):
                slot = slots[operation]
                value += changeover_before(shop, additions, slot.machine, slot.before, operation)
        elif term.kind <= ENERGY:
            idle, rest = _machine_draws(shop, additions, plan, makespan, term.priced)
            value = idle
            if term.kind != IDLE:
                value += rest + _shop_draws(shop, additions, plan, makespan, term.priced)
        elif term.kind == PEAK:
            value = _peak(events, _list_changes(shop, additions, plan, makespan, events))
        else:
            for cost in terms.time_costs[term.first : term.past]:
                slot = slots[cost.operation]
                late = (slot.start if term.kind == START_DEVIATION else slot.end) - cost.reference
                value += max(cost.rate * late, -cost.step * late)
        values[term.objective] += term.factor * value
    return max(makespan - shop.horizon, 0)


@inlined
def _weighted(shop: FlatShop, tariff_curve: int, priced: int, time: int) -> int:
    """The time, or the sum of the prices or the carbon until then."""
    return curve_at(shop.curves, tariff_curve + priced - 1, time) if priced else time


@inlined
def _marks(shop: FlatShop, additions: Additions, plan: Plan, operation: int) -> tuple[int, int, int, int]:
    """The working times at which changeover, setup and processing begin and the work ends."""
    slot = plan.slots[operation]
    mode, begun = shop.modes[slot.mode], working_time(shop, slot.machine, slot.start)
    prepared = begun - changeover_before(shop, additions, slot.machine, slot.before, operation)
    return prepared, begun, begun + mode.setup, begun + mode.duration


@inner
def _idle_windows(shop: FlatShop, additions: Additions, plan: Plan, makespan: int) -> None:
    """Leave each machine's idle window in its `begins` and `ends`, in working time."""
    for machine in range(len(shop.machines)):
        plan.resources[machine].begins, plan.resources[machine].ends = NEVER, additions.now
    for slot in plan.slots:
        window = plan.resources[slot.machine]
        window.begins, window.ends = min(window.begins, slot.start), max(window.ends, slot.end)
    for machine in range(len(shop.machines)):
        window = plan.resources[machine]
        first = min(window.begins, window.ends) if shop.idle_window == FIRST_TO_LAST else additions.now
        last = makespan if shop.idle_window == UNTIL_MAKESPAN else window.ends
        window.begins, window.ends = working_time(shop, machine, first), working_time(shop, machine, last)


@inner
def _machine_draws(
    shop: FlatShop, additions: Additions, plan: Plan, makespan: int, priced: int
) -> tuple[int, int]:
    """What the machines draw idle and at work."""
    _idle_windows(shop, additions, plan, makespan)
    idle = at_work = 0
    for index in range(len(shop.machines)):
        machine, window = shop.machines[index], plan.resources[index]
        first = _weighted(shop, machine.bill_curve, priced, window.begins)
        idle += machine.idle_power * (_weighted(shop, machine.bill_curve, priced, window.ends) - first)
    for operation in range(len(plan.slots)):
        slot = plan.slots[operation]
        machine, switch = shop.machines[slot.machine], additions.machines[slot.machine]
        prepared, begun, set_up, done = _marks(shop, additions, plan, operation)
        idles_until = max(prepared, plan.resources[slot.machine].begins)
        if switch.off_gap != NEVER and slot.before != NONE:
            freed = working_time(shop, slot.machine, plan.slots[slot.before].leave)
            if prepared - freed >= switch.off_gap:
                back = (
                    curve_at(shop.curves, machine.inverse_curve, prepared) if prepared < begun else slot.start
                )
                price = shop.curves.pieces[piece_at(shop.curves, WALL_BILL + max(priced - 1, 0), back)].slope
                idle, idles_until = idle + switch.restart_energy * (price if priced else 1), freed
        is_apart = idles_until != prepared
        prepared = _weighted(shop, machine.bill_curve, priced, prepared)
        idles_until = _weighted(shop, machine.bill_curve, priced, idles_until) if is_apart else prepared
        set_up = _weighted(shop, machine.bill_curve, priced, set_up)
        done = _weighted(shop, machine.bill_curve, priced, done)
        idle -= machine.idle_power * (done - idles_until)
        at_work += machine.setup_power * (set_up - prepared) + shop.modes[slot.mode].power * (done - set_up)
    return idle, at_work


@inlined
def _shop_draws(shop: FlatShop, additions: Additions, plan: Plan, makespan: int, priced: int) -> int:
    """The building's and the trips'."""
    wall = signed(WALL_BILL)
    drawn = shop.auxiliary_power * (
        _weighted(shop, wall, priced, makespan) - _weighted(shop, wall, priced, additions.now)
    )
    for operation in range(len(plan.slots) if additions.has_trips else 0):
        sets_out, pickup, arrival = trip_times(shop, additions, plan, operation)
        pickup = _weighted(shop, wall, priced, pickup)
        drawn += additions.empty_power * (pickup - _weighted(shop, wall, priced, sets_out))
        drawn += shop.transport_power * (_weighted(shop, wall, priced, arrival) - pickup)
    return drawn


@inner
def _list_changes(shop: FlatShop, additions: Additions, plan: Plan, makespan: int, events: Events) -> int:
    """Every change of power, but for machines that open or close. Returns how many there are."""
    _idle_windows(shop, additions, plan, makespan)
    changes, wall = events.changes, len(events.groups) - 1
    count = _note(changes, signed(0), additions.now, wall, shop.auxiliary_power)
    count = _note(changes, count, makespan, wall, -shop.auxiliary_power)
    for index in range(len(shop.machines)):
        machine, window = shop.machines[index], plan.resources[index]
        for time, power in ((window.begins, machine.idle_power), (window.ends, -machine.idle_power)):
            time = curve_at(shop.curves, machine.inverse_curve, time)
            count = _note(changes, count, time, events.group_of[index], power)
    for operation in range(len(plan.slots)):
        slot = plan.slots[operation]
        machine, drawn = shop.machines[slot.machine], shop.modes[slot.mode].power
        prepared, _, set_up, done = _marks(shop, additions, plan, operation)
        preparing = machine.setup_power if prepared < set_up else drawn
        idles_until = max(prepared, plan.resources[slot.machine].begins)
        early = machine.idle_power * (prepared < idles_until)  # a first changeover, before the idle window
        for time, power in (
            (prepared, preparing - machine.idle_power + early),
            (idles_until, -early),
            (set_up, drawn - preparing),
            (done, machine.idle_power - drawn),
        ):
            if power:
                time = curve_at(shop.curves, machine.inverse_curve, time) if machine.closes else time
                count = _note(changes, count, time, events.group_of[slot.machine], power)
        if additions.has_trips:
            sets_out, pickup, arrival = trip_times(shop, additions, plan, operation)
            empty, loaded = (
                additions.empty_power * (sets_out < pickup),
                shop.transport_power * (pickup < arrival),
            )
            for time, power in ((sets_out, empty), (pickup, loaded - empty), (arrival, -loaded)):
                count = _note(changes, count, time, wall, power)
    return count


@inlined
def _note(changes: Records, count: int, time: int, group: int, power: int) -> int:
    changes[count].time, changes[count].group, changes[count].power = time, group, power
    return count + (power != 0)


@inner
def _peak(events: Events, count: int) -> int:
    changes, order = events.changes, events.order[_sort(events, count)]
    for group in events.groups:
        group.power = group.is_open = 0
    events.groups[len(events.groups) - 1].is_open = 1
    peak = total = passed = edge = 0
    while passed < count:
        time = min(changes[order[passed]].time, events.edges[edge].time)
        while events.edges[edge].time == time:
            group, opens = events.groups[events.edges[edge].group], events.edges[edge].opens
            group.is_open, total, edge = group.is_open + opens, total + opens * group.power, edge + 1
        while passed < count and changes[order[passed]].time == time:
            group, power = events.groups[changes[order[passed]].group], changes[order[passed]].power
            group.power, total, passed = group.power + power, total + power * group.is_open, passed + 1
        peak = max(peak, total)
    return peak


@inlined
def _sort(events: Events, count: int) -> int:
    """A merge sort by time, since NumPy's sorts allocate. Returns the row of `order` that has the result."""
    changes, row, width = events.changes, 0, 1
    for index in range(count):
        events.order[0, index] = index
    while width < count:
        source, target = events.order[row], events.order[1 - row]
        for first in range(0, count, 2 * width):
            middle, past = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            while left < middle and right < past:
                is_right = changes[source[right]].time < changes[source[left]].time
                target[left + right - middle] = source[right if is_right else left]
                left, right = left + 1 - is_right, right + is_right
            rest = left if left < middle else right
            for place in range(left + right - middle, past):
                target[place], rest = source[rest], rest + 1
        row, width = 1 - row, 2 * width
    return row
