"""The rules of a feasible schedule, one function each."""

from collections.abc import Iterator

import numpy as np

from paretoshop.instances.checker.profiles import pool_use, resource_use, resources_in_doubt
from paretoshop.instances.checker.timeline import SLACK, Fault, Timeline
from paretoshop.instances.numbers import shown
from paretoshop.instances.schedule import Floats

_NOISE = 1e-11  # of a sum of sizes, as a share of it
_MOST_CELLS = 2**22  # sets of names × stretches of time that are compared at once


def work_takes_its_time(line: Timeline) -> Iterator[Fault]:
    begun, done = line.reading(line.machine, np.array([line.start, line.end]))
    for index in np.flatnonzero((abs(done - begun - line.work) > line.slack) | (line.end < line.start)):
        cause = f"takes {shown(line.work[index])} of open time, but has {shown(done[index] - begun[index])}"
        yield line.fault("duration", index, cause)


def work_starts_and_ends_in_open_time(line: Timeline) -> Iterator[Fault]:
    if not line.clocks:
        return
    start, end, slack = line.start, line.end, line.slack
    probes = np.array([start - slack, start, start + slack, end - slack, end])
    just_before, at_start, just_after, near_end, at_end = line.reading(line.machine, probes)
    inside = np.minimum(just_after - at_start, at_end - near_end)
    opened = np.where(line.work > slack, inside, just_after - just_before)
    for index in np.flatnonzero(opened <= 8 * np.spacing(abs(end) + 1)):
        yield line.fault("closed", index, "starts or ends while the machine is closed")
    unbroken = ~line.pausable | (line.work == 0)
    for index in np.flatnonzero(unbroken & (line.end - line.start > line.work + line.slack)):
        yield line.fault("pause", index, "may not pause")


def jobs_keep_to_release_and_horizon(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    for job in np.flatnonzero(line.start[facts.first] < facts.release - line.slack):
        yield line.fault(
            "release", facts.first[job], f"starts before its release at {shown(facts.release[job])}"
        )
    if (horizon := facts.shop.horizon) is not None:
        for index in np.flatnonzero(line.end > float(horizon) + line.slack):
            yield line.fault("horizon", index, f"ends after the horizon of {shown(horizon)}")


def work_keeps_to_its_own_times(line: Timeline) -> Iterator[Fault]:
    facts, start, slack = line.facts, line.start, line.slack
    for job in np.flatnonzero(line.end[facts.last] > facts.deadline + slack):
        yield line.fault(
            "deadline", facts.last[job], f"ends after its deadline of {shown(facts.deadline[job])}"
        )
    if facts.now:
        for index in np.flatnonzero(start < facts.now - slack):
            yield line.fault("now", index, f"starts before now, which is {shown(facts.now)}")
    for index in np.flatnonzero((start < facts.own_release - slack) & (facts.own_release > 0)):
        yield line.fault("release", index, f"starts before its release at {shown(facts.own_release[index])}")
    for index in np.flatnonzero(start > facts.latest_start + slack):
        yield line.fault(
            "latest_start", index, f"starts after its latest start of {shown(facts.latest_start[index])}"
        )


def pinned_work_stays(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    moved = (line.machine != facts.planned_machine) | (abs(line.start - facts.planned_start) > line.slack)
    for index in np.flatnonzero(facts.pinned & (moved | (abs(line.speed - facts.planned_speed) > SLACK))):
        place = f'"{facts.places[facts.planned_machine[index]]}" at {shown(facts.planned_start[index])}'
        speed = (
            "" if np.isnan(facts.planned_speed[index]) else f" and speed {shown(facts.planned_speed[index])}"
        )
        yield line.fault("pinned", index, f"is pinned to {place}{speed}")
    for job in dict.fromkeys(facts.left_pins):
        yield line.fault(
            "pinned", facts.first[facts.job_index[job]], "is on another route than the job's pin"
        )


def waits_keep_to_their_limits(line: Timeline) -> Iterator[Fault]:
    facts, after = line.facts, line.facts.followed + 1
    wait, least, most = line.start[after] - line.end[after - 1], facts.min_wait[after], facts.max_wait[after]
    for pair in np.flatnonzero((wait < least - line.slack) & (least > 0) & (facts.sublot[after] == 0)):
        yield line.fault(
            "min_wait", after[pair], f"must wait {shown(least[pair])}, but waits {shown(wait[pair])}"
        )
    for pair in np.flatnonzero(wait > most + line.slack):
        yield line.fault(
            "max_wait", after[pair], f"may wait {shown(most[pair])}, but waits {shown(wait[pair])}"
        )


def assemblies_wait_for_their_parts(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    done = line.end[facts.last[facts.part]]
    for link in np.flatnonzero(line.start[facts.assembly] < done - line.slack):
        cause = f'starts before "{facts.shop.jobs[facts.part[link]].name}" ends at {shown(done[link])}'
        yield line.fault("after", facts.assembly[link], cause)


def jobs_block_only_before_a_buffer(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    may_block = np.zeros(len(line.end), dtype=bool)
    may_block[facts.followed] = facts.buffer_of[line.machine[facts.followed + 1]] >= 0
    for index in np.flatnonzero(line.leave < line.end - line.slack):
        yield line.fault("leave", index, "leaves the machine before its work ends")
    for index in np.flatnonzero((line.leave > line.end + line.slack) & ~may_block & ~facts.drains):
        yield line.fault("blocking", index, "stays on the machine although no buffer lies ahead")


def draining_lasts_until_the_next_step_ends(line: Timeline) -> Iterator[Fault]:
    draining = np.flatnonzero(line.facts.drains)
    for index in draining[abs(line.leave[draining] - line.end[draining + 1]) > line.slack]:
        cause = f"must keep the machine until the next operation ends, at {shown(line.end[index + 1])}"
        yield line.fault("drains", index, cause)


def sublots_come_in_time(line: Timeline) -> Iterator[Fault]:
    facts, slack = line.facts, line.slack
    if not len(after := np.flatnonzero(facts.sublot)):
        return
    before, share, processing = after - 1, facts.sublot[after], line.work - line.setup
    lag = np.maximum(line.trip[before], facts.min_wait[after])
    sent, arrival = line.start[after] - lag, line.end[before] + lag
    done = line.reading(line.machine[before], sent) - line.marks[2, before]
    for index in after[(sent < line.start[before] - slack) | (done < share * processing[before] - slack)]:
        yield line.fault("sublot", index, "starts before its first sublot is there")
    left = line.marks[3, after] - line.reading(line.machine[after], arrival)
    for index in after[(line.end[after] < arrival - slack) | (left < share * processing[after] - slack)]:
        yield line.fault("sublot", index, "ends too soon after its last sublot has come")


def loads_hold_together(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    if not line.has_loads:
        return
    room, size = facts.load_capacity[line.machine], line.sum_in_load(facts.size)
    for index in np.flatnonzero(line.counts & (room > 0) & (size > room * (1 + _NOISE))):
        yield line.fault("load", index, f"is in a load of size {shown(size[index])}, of {shown(room[index])}")
    for index in np.flatnonzero(room):
        load, longest = line.load[index], facts.options[line.option[index]].max_time
        if facts.family[index] != facts.family[load]:
            other = facts.jobs[facts.job_of[load]].name
            yield line.fault("load", index, f'shares a load with "{other}", which is of another family')
        if longest is not None and (time := line.work[index] - line.setup[index]) > longest + line.slack:
            yield line.fault(
                "max_time", index, f"can stand {shown(longest)}, but its load takes {shown(time)}"
            )


def jobs_start_after_they_arrive(line: Timeline) -> Iterator[Fault]:
    followed, arrival = line.facts.followed, line.departure + line.trip
    followed = followed[line.facts.sublot[followed + 1] == 0]
    for index in followed[line.start[followed + 1] < arrival[followed] - line.slack]:
        cause = f"starts at {shown(line.start[index + 1])}, before the job arrives at {shown(arrival[index])}"
        yield line.fault("precedence", index + 1, cause)


def trips_have_a_job_and_a_vehicle(line: Timeline) -> Iterator[Fault]:
    facts, slack = line.facts, line.slack
    if not (facts.transport.station or facts.transport.vehicles):
        return
    trips = line.trips
    needed = (trips.source != trips.target) & bool(facts.transport.vehicles)
    for trip in np.flatnonzero(needed != (trips.vehicle > 0)):
        cause = "no vehicle takes the job there" if needed[trip] else "needs no vehicle, as the job is there"
        yield line.fault("trip", trips.operation[trip], cause)
    for trip in np.flatnonzero(trips.start < trips.ready - slack):
        cause = (
            f"is picked up at {shown(trips.start[trip])}, before it is ready at {shown(trips.ready[trip])}"
        )
        yield line.fault("trip", trips.operation[trip], cause)
    late = (trips.vehicle > 0) | (trips.source < 0)  # the others are judged by the rule of precedence
    for trip in np.flatnonzero(late & (line.start[trips.operation] < trips.end - slack)):
        cause = f"starts before the job arrives at {shown(trips.end[trip])}"
        yield line.fault("precedence", trips.operation[trip], cause)
    for trip in np.flatnonzero((trips.vehicle > 0) & (trips.empty_start < trips.vehicle_free - slack)):
        place, time = facts.places[trips.source[trip]], shown(trips.start[trip])
        cause = f'vehicle {trips.vehicle[trip]} cannot be at "{place}" by {time}'
        yield line.fault("vehicle", trips.operation[trip], cause)


def machines_hold_one_job(line: Timeline) -> Iterator[Fault]:
    facts, left, start = line.facts, line.leave[line.before], line.start[line.after]
    overlaps = start < left - line.slack
    for pair in np.flatnonzero(overlaps):
        holder = facts.shop.jobs[facts.job_of[line.before[pair]]].name
        cause = f'starts at {shown(start[pair])}, but "{holder}" holds the machine until {shown(left[pair])}'
        yield line.fault("overlap", line.after[pair], cause)
    if facts.has_changeovers:
        freed = np.full(len(line.start), facts.now)
        freed[line.after] = left
        short = line.marks[0] < line.reading(line.machine, freed) - line.slack
        is_whole = facts.whole_changeovers[line.machine]
        short |= is_whole & (
            line.marks[0] < line.reading(line.machine, line.start - line.changeover) - line.slack
        )
        for index in np.flatnonzero(short & (line.changeover > 0) & (line.start >= freed - line.slack)):
            when = "just before, with no pause" if is_whole[index] else "first"
            yield line.fault(
                "changeover", index, f"needs a changeover of {shown(line.changeover[index])} {when}"
            )


def machines_keep_one_order(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    if facts.shop.permutation:
        place = np.argsort(line.order)[facts.last][facts.job_of]  # on the last machine of the job's line
        for pair in np.flatnonzero(place[line.after] < place[line.before]):
            other = facts.shop.jobs[facts.job_of[line.before[pair]]].name
            cause = f'follows "{other}" here, but precedes it on the last machine'
            yield line.fault("permutation", line.after[pair], cause)


def resources_suffice(line: Timeline) -> Iterator[Fault]:
    for number in resources_in_doubt(line):
        resource, use = line.facts.shop.resources[number], resource_use(line, number)
        short = (use.used > use.capacity + use.noise) & (np.diff(use.times) > line.slack)
        for piece in np.flatnonzero(np.diff(short.astype(int), prepend=0) > 0):
            time, used, capacity = use.times[piece], shown(use.used[piece]), shown(use.capacity[piece])
            cause = f'needs "{resource.name}" at {shown(time)}, when {used} would be in use, of {capacity}'
            yield line.fault("resource", _last_user(line, [number], time), cause)


def skills_can_be_shared_out(line: Timeline) -> Iterator[Fault]:
    """By Hall's condition: no set of names needs more than all who could meet one of them."""
    for pool in line.facts.pools:
        use = pool_use(line, pool)
        sets = np.arange(1, 2 ** len(pool))[:, None] >> np.arange(len(pool)) & 1
        weights = np.hstack([sets, -1.0 * (sets @ use.offers > 0)])
        rows = np.ascontiguousarray(np.vstack([use.needed, use.capacity]).T)
        # As bytes, they sort far faster than number by number.
        _, distinct, state_of = np.unique(rows.view(f"V{8 * rows.shape[1]}"), True, True)
        states = rows[distinct].T
        parts = np.array_split(states, -(-len(sets) * states.shape[1] // _MOST_CELLS) or 1, axis=1)
        excess: Floats = np.concatenate([(weights @ part).max(axis=0) for part in parts])[state_of.ravel()]
        short = (excess > use.noise) & (np.diff(use.times) > line.slack)
        for piece in np.flatnonzero(np.diff(short.astype(int), prepend=0) > 0):
            worst = sets[(weights @ np.r_[use.needed[:, piece], use.capacity[:, piece]]).argmax()]
            names = [pool[index] for index in np.flatnonzero(worst * use.needed[:, piece])]
            listed = " or ".join(f'"{line.facts.shop.needed_names[name]}"' for name in names)
            time, used = use.times[piece], worst @ use.needed[:, piece]
            cause = (
                f"needs {listed} at {shown(time)}, when {shown(used)} would be in use, "
                f"of {shown(used - excess[piece])}"
            )
            yield line.fault("resource", _last_user(line, names, time), cause)


def _last_user(line: Timeline, names: list[int], time: float) -> int:
    """Of the work in hand that asks for one of these names."""
    users = np.flatnonzero(np.any([line.uses(name) for name in names], axis=(0, 1)))
    begun = line.phases[0, users]
    in_hand = (begun <= time + line.slack) & (line.leave[users] > time)
    return int(users[np.where(in_hand, begun, -np.inf).argmax()])


def buffers_do_not_overflow(line: Timeline) -> Iterator[Fault]:
    facts, slack = line.facts, line.slack
    for number, buffer in enumerate(facts.shop.buffers):
        guests = facts.followed[facts.buffer_of[line.machine[facts.followed + 1]] == number] + 1
        guests = guests[~facts.drains[guests - 1]]
        arrival, start = (line.leave + line.trip)[guests - 1], line.start[guests]
        waits = start - arrival > slack
        arrivals, starts = np.sort(arrival[waits]), np.sort(start[waits])
        gone = np.searchsorted(starts, arrival + slack, side="right")
        needed = np.searchsorted(arrivals, arrival + slack, side="right") - gone
        # A job that passes straight through needs a place that nobody holds across that instant.
        across = np.searchsorted(arrivals, arrival - slack) - gone
        needed = np.where(waits, needed, across + 1 if buffer.capacity else 0)
        for guest in np.flatnonzero(needed > buffer.capacity):
            cause = f"finds no place at {shown(arrival[guest])} in the buffer of capacity {buffer.capacity}"
            yield line.fault("buffer", guests[guest], cause)


RULES = (
    work_takes_its_time,
    work_starts_and_ends_in_open_time,
    jobs_keep_to_release_and_horizon,
    work_keeps_to_its_own_times,
    pinned_work_stays,
    waits_keep_to_their_limits,
    assemblies_wait_for_their_parts,
    jobs_block_only_before_a_buffer,
    draining_lasts_until_the_next_step_ends,
    jobs_start_after_they_arrive,
    sublots_come_in_time,
    trips_have_a_job_and_a_vehicle,
    machines_hold_one_job,
    loads_hold_together,
    machines_keep_one_order,
    resources_suffice,
    skills_can_be_shared_out,
    buffers_do_not_overflow,
)
