"""The serial builder's memory, and its steps: appending one trip or operation, and taking it back."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.additions import Additions, changeover_before, handover
from paretoshop.heuristics.engine.calendars import curve_at, earliest_span, piece_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records, columns, records
from paretoshop.heuristics.engine.profiles import Profiles, clear, new_profiles, shortage, take
from paretoshop.instances.network.network import NO_BUFFER, STATION, Network
from paretoshop.instances.network.resources import Capacity
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Ints

POWER = 0  # the first profile. Those of the resources follow, and then those of the buffers
PLACE = 2**24  # units in a buffer's profile. A job that passes straight through takes only 1


class Builder(NamedTuple):
    """The caller fills the first five fields. The rest is the builder's own.

    A *task* is an operation or, where there are vehicles, the trip to it: then operation o has the trip
    2o and the work 2o + 1. So a task's operation is `task >> shift`, and a job's tasks are consecutive.
    """

    order: Ints  # all tasks
    modes: Ints
    not_before: Ints  # for each task
    vehicles: Ints  # for each operation, or NONE for the one that comes first
    settings: Records  # power_cap (NEVER for none); drops_needless, to clear `not_before` where it is idle
    shift: int
    notes: Records  # for each operation
    positions: Ints  # of the tasks in `order`
    stack: Ints
    last_trips: Ints  # of each vehicle
    first_use: Ints  # a mode's rows of `uses`
    uses: Records  # profile, setup_needs, needs, holds
    profiles: Profiles
    buffer_profiles: Ints  # for each machine, or NONE
    standing_power: int  # the most that is drawn with no work in hand


def new_builder(network: Network) -> Builder:
    count, shift = network.operation_count, int(network.vehicles > 0)
    standing = _standing_power(network)
    idle = network.idle_power[network.machine]
    above_idle = np.maximum([network.setup_power[network.machine] - idle, network.power - idle, 0 * idle], 0)
    above_idle *= PeakPower() in network.terms_in_use
    resources = np.array([network.setup_needs, network.needs, network.holds], np.int64)
    amounts = np.concatenate([above_idle[:, None], resources.reshape(3, -1, len(idle))], axis=1)
    mode, profile = np.nonzero(amounts.any(axis=0).T)
    setup_needs, needs, holds = amounts[:, profile, mode]

    # A profile changes only where a phase of some work begins or ends, or a machine opens or closes.
    edges = sum(2 * len(calendar.opens) + 1 for calendar in set(network.calendars))
    users = np.bincount(profile, minlength=amounts.shape[1]).clip(max=count)
    guests = np.bincount(network.buffer_of[network.machine] + 1, minlength=len(network.capacity) + 1)[1:]
    places = [Capacity(np.array([0]), np.array([PLACE * min(size, count)])) for size in network.capacity]
    capacities = [standing._replace(amount=-standing.amount), *network.supply, *places]
    rooms = [*np.where(users, 5 * users + edges, 0), *(2 * guests)]
    ample_from = [network.horizon] * len(users) + [2 * NEVER] * len(places)
    return Builder(
        order=np.arange(count << shift),
        modes=network.first_mode[:-1].astype(np.int64),
        not_before=np.zeros(count << shift, np.int64),
        vehicles=np.full(count, NONE),
        settings=columns(power_cap=[NEVER], drops_needless=[0]),
        shift=shift,
        notes=records(count, "delayed stays tries is_advanced changeover arrival trip_before excess"),
        positions=np.zeros(count << shift, np.int64),
        stack=np.zeros((count << shift) + network.job_count + 1, np.int64),
        last_trips=np.zeros(network.vehicles, np.int64),
        first_use=np.searchsorted(mode, np.arange(len(idle) + 1)),
        uses=columns(profile=profile, setup_needs=setup_needs, needs=needs, holds=holds),
        profiles=new_profiles(capacities, rooms, ample_from),
        buffer_profiles=np.where(network.buffer_of == NO_BUFFER, NONE, len(users) + network.buffer_of),
        standing_power=int(standing.amount.max()),
    )


def _standing_power(network: Network) -> Capacity:
    """What the building and all open machines would draw, if these stood idle."""
    idling = dict.fromkeys(network.calendars if PeakPower() in network.terms_in_use else (), 0)
    for calendar, power in zip(network.calendars, network.idle_power.tolist(), strict=True) if idling else ():
        idling[calendar] += power
    times = np.unique([0, *(time for each in idling for time in each.opens + each.closes)])
    drawn = np.full(len(times), network.auxiliary_power)
    for calendar, power in idling.items():
        drawn += power * calendar.is_open(times)
    return Capacity(times, drawn)


@inlined
def empty_shop(plan: Plan, builder: Builder) -> None:
    clear(builder.profiles)
    for machine in plan.resources:
        machine.last = NONE
    for vehicle in range(len(builder.last_trips)):
        builder.last_trips[vehicle] = NONE
    for note in builder.notes:
        note.delayed = note.stays = note.tries = note.is_advanced = 0


@inner
def carry(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int) -> None:
    """Append the trip that leads to an operation to a vehicle's tour, if the job changes places."""
    slot, note, wanted = plan.slots[operation], builder.notes[operation], builder.vehicles[operation]
    source, ready, length = handover(shop, additions, plan, operation)
    slot.vehicle, slot.pickup, slot.empty = NONE, ready, 0
    if source != slot.machine:
        slot.pickup = 4 * NEVER
        for vehicle in range(max(wanted, 0), additions.vehicles if wanted == NONE else wanted + 1):
            last = builder.last_trips[vehicle]
            empty = additions.empty_travel[STATION if last == NONE else plan.slots[last].machine, source]
            pickup = max(ready, (additions.now if last == NONE else builder.notes[last].arrival) + empty)
            if pickup < slot.pickup or (pickup == slot.pickup and empty < slot.empty):
                slot.vehicle, slot.pickup, slot.empty = vehicle, pickup, empty
        note.trip_before, builder.last_trips[slot.vehicle] = builder.last_trips[slot.vehicle], operation
    if builder.settings[0].drops_needless and builder.not_before[2 * operation] <= slot.pickup:
        builder.not_before[2 * operation] = 0
    if source != slot.machine:
        slot.pickup = max(slot.pickup, builder.not_before[2 * operation])
    note.arrival = slot.pickup + length


@inlined
def cancel_trip(plan: Plan, builder: Builder, operation: int) -> None:
    if plan.slots[operation].vehicle != NONE:
        builder.last_trips[plan.slots[operation].vehicle] = builder.notes[operation].trip_before


@inlined
def ready_time(shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int) -> int:
    """When the job, its parts and its slot's machine are ready. Notes the arrival and the changeover."""
    slots, facts, note = plan.slots, additions.operations[operation], builder.notes[operation]
    machine = slots[operation].machine
    if not additions.vehicles:
        _, leaves, length = handover(shop, additions, plan, operation)
        note.arrival = leaves + length
    ready: int = max(note.arrival, facts.earliest_start)
    if facts.min_wait:
        ready = max(ready, slots[operation - 1].end + facts.min_wait)
    for link in range(facts.first_part, facts.past_part):
        ready = max(ready, slots[additions.parts[link]].end)
    last = plan.resources[machine].last
    free = additions.now if last == NONE else slots[last].leave
    note.changeover = changeover_before(shop, additions, machine, last, operation)
    if note.changeover:
        free = time_of(shop, machine, working_time(shop, machine, free) + note.changeover)
    return max(ready, free)


@inlined
def time_of(shop: FlatShop, machine: int, worked: int) -> int:
    """The first time by which a machine has had this much open time, above 0."""
    clock = shop.machines[machine]
    return curve_at(shop.curves, clock.inverse_curve, worked - 1) + 1 if clock.closes else worked


@inner
def fit(shop: FlatShop, builder: Builder, operation: int, mode: int, ready: int) -> tuple[int, int]:
    """The earliest start and end from `ready` on, in open time and with enough of every resource."""
    note, facts, cap = builder.notes[operation], shop.modes[mode], builder.settings[0].power_cap
    first, past = builder.first_use[mode], builder.first_use[mode + 1]
    while True:
        start, end = earliest_span(shop, operation, mode, ready)
        ready, begun = NONE, working_time(shop, facts.machine, start) if first < past else 0
        for index in range(first, past):
            use = builder.uses[index]
            if use.profile == POWER and cap == NEVER:
                continue
            if use.holds:
                ready = shortage(builder.profiles, use.profile, start, max(end, note.stays), use.holds)
            for offset, until, amount in (
                (facts.setup, facts.duration, use.needs + use.holds),
                (signed(0), facts.setup, use.setup_needs + use.holds),
                (-note.changeover, signed(0), use.setup_needs),
            ):
                if amount and offset < until and ready == NONE:
                    # Work that passes the cap by itself runs alone.
                    needed = min(amount - cap, -builder.standing_power) if use.profile == POWER else amount
                    mended = _open_shortage(
                        shop, builder, facts.machine, use.profile, begun + offset, begun + until, needed
                    )
                    if mended != NONE:
                        ready = time_of(shop, facts.machine, mended - offset)
            if ready != NONE:
                break
        if ready == NONE:
            return start, end


@inlined
def _open_shortage(
    shop: FlatShop, builder: Builder, machine: int, profile: int, begun: int, done: int, amount: int
) -> int:
    """`shortage` in a machine's working time."""
    while begun < done:
        opens, closes = _open_stretch(shop, machine, begun, done)
        mended = shortage(builder.profiles, profile, opens, closes, amount)
        if mended != NONE:
            return working_time(shop, machine, mended)
        begun += closes - opens
    return NONE


@inlined
def _open_stretch(shop: FlatShop, machine: int, begun: int, done: int) -> tuple[int, int]:
    """The first unbroken part of a span of working time, on the wall clock."""
    if not shop.machines[machine].closes:
        return begun, done
    pieces = shop.curves.pieces
    piece = piece_at(shop.curves, shop.machines[machine].inverse_curve, begun)
    lag = pieces[piece].value - pieces[piece].start
    return begun + lag, min(done, pieces[piece + 1].start) + lag


@inner
def use_resources(shop: FlatShop, plan: Plan, builder: Builder, operation: int, sign: int) -> None:
    """Take what an operation needs where its slot has it or, with a `sign` of -1, give that back."""
    slot = plan.slots[operation]
    facts, begun = shop.modes[slot.mode], working_time(shop, slot.machine, slot.start)
    prepared = begun - builder.notes[operation].changeover
    for index in range(builder.first_use[slot.mode], builder.first_use[slot.mode + 1]):
        use = builder.uses[index]
        if use.profile == POWER and builder.settings[0].power_cap == NEVER:
            continue
        if use.holds:
            take(builder.profiles, use.profile, slot.start, slot.leave, sign * use.holds)
        set_up = prepared if use.setup_needs == use.needs else begun + facts.setup
        for since, until, amount in (
            (prepared, set_up, use.setup_needs),
            (set_up, begun + facts.duration, use.needs),
        ):
            while amount and since < until:
                opens, closes = _open_stretch(shop, slot.machine, since, until)
                take(builder.profiles, use.profile, opens, closes, sign * amount)
                since += closes - opens


@inlined
def place(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int, start: int, end: int
) -> None:
    slot = plan.slots[operation]
    machine = plan.resources[slot.machine]
    slot.start, slot.end, slot.leave = start, end, max(end, builder.notes[operation].stays)
    slot.before, slot.after = machine.last, NONE
    if machine.last != NONE:
        plan.slots[machine.last].after = operation
    if not additions.machines[slot.machine].unlimited:
        machine.last = operation
    if builder.first_use[slot.mode] < builder.first_use[slot.mode + 1]:
        use_resources(shop, plan, builder, operation, signed(1))


@inlined
def remove(shop: FlatShop, plan: Plan, builder: Builder, operation: int) -> None:
    """Take back the operation that was placed last."""
    slot = plan.slots[operation]
    plan.resources[slot.machine].last = slot.before
    if slot.before != NONE:
        plan.slots[slot.before].after = NONE
    use_resources(shop, plan, builder, operation, signed(-1))
