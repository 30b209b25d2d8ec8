"""What is free of each cumulative resource over time, and which task has booked the rest."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, columns, extended, records
from paretoshop.heuristics.engine.uses import POWER, Lanes, has_lanes, lane_resource
from paretoshop.instances.network.network import Network
from paretoshop.instances.network.resources import Capacity
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Ints

# A buffer's profile has the instant t at 2t, and the tick that follows it at 2t + 1. A job that waits takes a
# PLACE, and one that passes straight through takes 1: it needs a free place, but leaves it to the others.
PLACE = 2**24
_BUCKETS = 8, 8192  # of hints for a resource
_AMPLE = 2**30  # in a lane


class Profiles(NamedTuple):
    """Each resource has a linked list of `events` by time. What is `free` holds until the next one.

    An event is a change of supply, or one of a booking's two: the even one, where it begins, or the next,
    where it ends. A task's bookings are chained by `sibling`, and so are those that are not in use.
    Power counts down from 0, and its cap is the resource's `allowance`, which is NEVER while there is none.
    An event of the resource with lanes has its row of `slack` in place of what is `free`.
    """

    events: Records
    resources: Records  # allowance, most_needed, and the event that was `last_seen`
    hints: Ints  # [resource, bucket of time]: an event that was lately seen there
    bookings: Ints  # each task's first, or NONE
    state: Records  # the first `unused` booking; the `bucket_width`; the resource `with_lanes`
    slack: Lanes  # [event, lane]
    taken: Lanes  # [booking / 2, lane]
    demands: Lanes  # the graph's, with rows of this thread's own for loads


def new_profiles(network: Network, graph: TaskGraph) -> Profiles:
    """Past the horizon the supply is ample, so that all work fits."""
    standing = _standing_power(network)
    lanes, nothing = has_lanes(network), Capacity(np.array([0]), np.array([0]))
    shared = list(compress(network.supply, lanes))
    supplies = [_free_power(network, standing)]
    supplies += [nothing if is_lane else each for each, is_lane in zip(network.supply, lanes, strict=True)]
    lists = [_supply(each, max(network.horizon, int(each.starts[-1]) + 1)) for each in supplies]
    for size in network.capacity.clip(max=network.job_count).tolist():
        lists.append(_supply(Capacity(np.array([0]), np.array([PLACE * size])), 3 * NEVER))
    starts = np.unique(np.concatenate([[0], *(each.starts for each in shared)]))
    lists.append(_supply(Capacity(starts, 0 * starts), max(network.horizon, int(starts[-1]) + 1)))
    events, sizes = np.concatenate(lists), np.array([len(each) for each in lists])
    events["resource"], index = np.repeat(np.arange(len(lists)), sizes), np.arange(len(events))
    events["previous"], events["next"] = index - 1, index + 1
    first_unused = len(events) + len(events) % 2
    events = extended(events, len(events) % 2 + 2 * _most_bookings(network, graph), resource=NONE, task=NONE)
    events["sibling"] = np.arange(len(events)) + 2
    resources = columns(last_seen=sizes.cumsum() - sizes, allowance=0, most_needed=NEVER)
    # Work that passes the cap by itself runs alone.
    resources["allowance"][POWER] = NEVER
    resources["most_needed"][POWER] = network.generation.price.max() - standing.amount.max()
    hints = np.zeros((len(lists), np.clip(network.operation_count // 2, *_BUCKETS)), np.int64)
    state = columns(unused=[first_unused], bucket_width=1, with_lanes=lane_resource(network))
    slack, first = np.full((len(events), len(shared)), _AMPLE, np.int32), sizes[:-1].sum() + 1
    for lane, supply in enumerate(shared):
        amounts = supply.amount[supply.starts.searchsorted(starts, side="right") - 1]
        slack[first : first + len(starts), lane] = amounts.clip(max=_AMPLE)
    taken = np.zeros((len(events) // 2, len(shared)), np.int32)
    bookings = np.full(len(graph.tasks), NONE)
    return Profiles(events, resources, hints, bookings, state, slack, taken, graph.uses.demands.copy())


def _free_power(network: Network, standing: Capacity) -> Capacity:
    """Under a cap of 0."""
    starts = np.union1d(standing.starts, network.generation.starts)
    drawn = standing.amount[standing.starts.searchsorted(starts, side="right") - 1]
    return Capacity(starts, network.generation.at(starts) - drawn)


def _supply(capacity: Capacity, ample_from: int) -> Records:
    events = records(len(capacity.starts) + 3, "time free previous next resource task amount sibling")
    events["time"] = np.concatenate([[-1], capacity.starts, [ample_from, 4 * NEVER]])
    events["free"], events["task"] = np.concatenate([[NEVER], capacity.amount, [2 * NEVER] * 2]), NONE
    return events


def _standing_power(network: Network) -> Capacity:
    """What the building and all open machines would draw, if these stood idle."""
    if PeakPower() not in network.terms_in_use:
        return Capacity(np.array([0]), np.array([0]))
    idling = dict.fromkeys(network.calendars, 0)
    for calendar, power in zip(network.calendars, network.idle_power.tolist(), strict=True):
        idling[calendar] += power
    times = np.unique([0, *(time for each in idling for time in each.opens + each.closes)])
    drawn = np.full(len(times), network.auxiliary_power)
    for calendar, power in idling.items():
        drawn += power * calendar.is_open(times)
    return Capacity(times, drawn)


def _most_bookings(network: Network, graph: TaskGraph) -> int:
    """A use takes one for each window that it touches, and a buffer takes one."""
    uses = (graph.modes["past_use"] - graph.modes["first_use"])[: len(network.machine)]
    if uses.any():
        longest = network.duration + network.changeover.max(axis=(1, 2))[network.machine]
        for calendar, modes, in_loads in zip(
            network.calendars, network.modes_by_machine(), network.load_capacity, strict=True
        ):
            if in_loads and len(modes):
                longest[modes] = longest[modes].max() + network.setup[modes].max()
            if not calendar.always_open:
                shortest_first = np.sort(np.diff(calendar.worked)).cumsum()
                uses[modes] *= 2 + np.searchsorted(shortest_first, longest[modes], side="right")
    return int(network.most(uses).sum()) + network.operation_count * network.has_buffers


def highest_power(profiles: Profiles) -> int:
    """The lowest cap that the bookings keep."""
    events = profiles.events[profiles.events["resource"] == POWER]
    events = events[events["time"] < NEVER]
    return int(-events["free"][profiles.events["time"][events["next"]] > events["time"]].min())


@inner
def event_at(profiles: Profiles, resource: int, time: int) -> int:
    """The last event up to a time of 0 or more."""
    events, record = profiles.events, profiles.resources[resource]
    event: int = record.last_seen
    bucket = min(time // profiles.state[0].bucket_width, profiles.hints.shape[1] - 1)
    hint = events[np.uint64(profiles.hints[resource, bucket])]
    if hint.resource == resource and abs(hint.time - time) < abs(events[np.uint64(event)].time - time):
        event = profiles.hints[resource, bucket]
    while events[np.uint64(event)].time > time:
        event = events[np.uint64(event)].previous
    while events[np.uint64(events[np.uint64(event)].next)].time <= time:
        event = events[np.uint64(event)].next
    record.last_seen = profiles.hints[resource, bucket] = event
    return event


@inlined
def _is_short(profiles: Profiles, index: int, needed: int) -> bool:
    """Of several events at one time, the last counts."""
    event = profiles.events[np.uint64(index)]
    if event.resource != profiles.state[0].with_lanes and event.free >= needed:
        return False
    if profiles.events[np.uint64(event.next)].time == event.time:
        return False
    return event.resource != profiles.state[0].with_lanes or _lacks(
        profiles, index, needed, profiles.demands, needed
    )


@inner
def _lacks(profiles: Profiles, event: int, needed: int, among: Lanes, row: int) -> bool:
    """Whether a demand finds too little in any of the lanes that a row of `among` uses."""
    lacks = False
    for lane in range(np.uint64(profiles.slack.shape[1])):
        demand = profiles.demands[np.uint64(needed), lane]
        lacks |= (
            (profiles.slack[np.uint64(event), lane] < demand)
            & (demand > 0)
            & (among[np.uint64(row), lane] > 0)
        )
    return lacks


@inlined
def eases(profiles: Profiles, booking: int, shortage: int, needed: int) -> bool:
    """Whether giving a booking back would do anything for a shortage of its resource."""
    is_plain = profiles.events[booking].resource != profiles.state[0].with_lanes
    return is_plain or _lacks(profiles, shortage, needed, profiles.taken, booking // 2)


@inner
def first_shortage(profiles: Profiles, resource: int, begins: int, ends: int, needed: int) -> int:
    """The first event that leaves too little within a span, or NONE."""
    events, event = profiles.events, event_at(profiles, resource, begins)
    while begins < ends and events[np.uint64(event)].time < ends:
        if _is_short(profiles, event, needed):
            return event
        event = events[np.uint64(event)].next
    return NONE


@inlined
def recovery(profiles: Profiles, shortage: int, needed: int) -> int:
    """The event that ends a shortage."""
    events, event = profiles.events, shortage
    while events[events[event].next].time == events[event].time or _is_short(profiles, event, needed):
        event = events[event].next
    return event


@inlined
def free_since(profiles: Profiles, resource: int, begins: int, ends: int, needed: int) -> int:
    """The earliest time within a span from which enough is free until its end."""
    if begins >= ends:
        return begins
    events, event = profiles.events, event_at(profiles, resource, ends - 1)
    while not _is_short(profiles, event, needed):
        if events[event].time <= begins:
            return begins
        event = events[event].previous
    since: int = min(events[events[event].next].time, ends)
    return since


@inlined
def holder(profiles: Profiles, event: int, instant: int, since: int) -> int:
    """From an event back to the time `since`, the latest booking that lasts beyond an instant, or NONE."""
    events = profiles.events
    while events[event].time >= max(since, 0):
        if events[event].task != NONE and event % 2 == 0 and events[event + 1].time > instant:
            return event
        event = events[event].previous
    return NONE


@inner
def take(profiles: Profiles, resource: int, task: int, begins: int, ends: int, amount: int) -> None:
    if begins >= ends:
        return
    events, state = profiles.events, profiles.state[0]
    booking, event = state.unused, event_at(profiles, resource, begins)
    state.unused, events[booking].sibling = events[booking].sibling, profiles.bookings[task]
    profiles.bookings[task], events[booking].amount = booking, amount
    _insert(events, booking, event, begins, task)
    event = booking
    while True:
        events[np.uint64(event)].free -= amount
        if events[np.uint64(events[np.uint64(event)].next)].time > ends:
            break
        event = events[np.uint64(event)].next
    _insert(events, booking + 1, event, ends, task)
    events[booking + 1].free += amount
    if resource == state.with_lanes:
        _take_lanes(profiles, booking)


@inner
def _take_lanes(profiles: Profiles, booking: int) -> None:
    events, slack, lanes = profiles.events, profiles.slack, np.uint64(profiles.slack.shape[1])
    for lane in range(lanes):
        profiles.taken[np.uint64(booking // 2), lane] = profiles.demands[
            np.uint64(events[booking].amount), lane
        ]
    for edge in range(booking, booking + 2):
        for lane in range(lanes):
            slack[np.uint64(edge), lane] = slack[np.uint64(events[edge].previous), lane]
    _add_lanes(profiles, booking, signed(-1))


@inner
def _add_lanes(profiles: Profiles, booking: int, sign: int) -> None:
    event, taken, factor = booking, profiles.taken[np.uint64(booking // 2)], np.int32(sign)
    while event != booking + 1:
        slack = profiles.slack[np.uint64(event)]
        for lane in range(np.uint64(len(slack))):
            slack[lane] += factor * taken[lane]
        event = profiles.events[np.uint64(event)].next


@inner
def give_back(profiles: Profiles, task: int) -> None:
    """All that a task has booked."""
    events, state = profiles.events, profiles.state[0]
    while profiles.bookings[task] != NONE:
        event = booking = profiles.bookings[task]
        record, amount = events[booking], events[booking].amount
        while event != booking + 1:
            events[np.uint64(event)].free += amount
            event = events[np.uint64(event)].next
        if record.resource == state.with_lanes:
            _add_lanes(profiles, booking, signed(1))
        profiles.resources[record.resource].last_seen = record.previous
        for edge in range(booking, booking + 2):
            gone = events[edge]
            events[gone.previous].next, events[gone.next].previous, gone.resource = (
                gone.next,
                gone.previous,
                NONE,
            )
        profiles.bookings[task], record.sibling, state.unused = record.sibling, state.unused, booking


@inlined
def _insert(events: Records, new: int, behind: int, time: int, task: int) -> None:
    event, previous = events[np.uint64(new)], events[np.uint64(behind)]
    event.time, event.task, event.free, event.resource = time, task, previous.free, previous.resource
    event.previous, event.next = behind, previous.next
    events[np.uint64(previous.next)].previous = previous.next = new
