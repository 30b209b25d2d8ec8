"""The rules of a feasible schedule, one function each."""

from collections.abc import Iterator

import numpy as np

from paretoshop.instances.checker.timeline import Fault, Timeline
from paretoshop.instances.numbers import shown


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
    unbroken = ~line.facts.pausable | (line.work == 0)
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


def jobs_block_only_before_a_buffer(line: Timeline) -> Iterator[Fault]:
    facts = line.facts
    may_block = np.zeros(len(line.end), dtype=bool)
    may_block[facts.followed] = facts.buffer_of[line.machine[facts.followed + 1]] >= 0
    for index in np.flatnonzero(line.leave < line.end - line.slack):
        yield line.fault("leave", index, "leaves the machine before its work ends")
    for index in np.flatnonzero((line.leave > line.end + line.slack) & ~may_block):
        yield line.fault("blocking", index, "stays on the machine although no buffer lies ahead")


def jobs_start_after_they_arrive(line: Timeline) -> Iterator[Fault]:
    followed, arrival = line.facts.followed, line.leave + line.trip
    for index in followed[line.start[followed + 1] < arrival[followed] - line.slack]:
        cause = f"starts at {shown(line.start[index + 1])}, before the job arrives at {shown(arrival[index])}"
        yield line.fault("precedence", index + 1, cause)


def machines_hold_one_job(line: Timeline) -> Iterator[Fault]:
    facts, left, start = line.facts, line.leave[line.before], line.start[line.after]
    overlaps = start < left - line.slack
    for pair in np.flatnonzero(overlaps):
        holder = facts.shop.jobs[facts.job_of[line.before[pair]]].name
        cause = f'starts at {shown(start[pair])}, but "{holder}" holds the machine until {shown(left[pair])}'
        yield line.fault("overlap", line.after[pair], cause)
    if facts.has_changeovers:
        freed, needed = line.reading(line.machine[line.after], np.array([left, start]))
        for index in line.after[~overlaps & (needed - freed < line.changeover[line.after] - line.slack)]:
            yield line.fault(
                "changeover", index, f"needs a changeover of {shown(line.changeover[index])} first"
            )


def buffers_do_not_overflow(line: Timeline) -> Iterator[Fault]:
    facts, slack = line.facts, line.slack
    for number, buffer in enumerate(facts.shop.buffers):
        guests = facts.followed[facts.buffer_of[line.machine[facts.followed + 1]] == number] + 1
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
    jobs_block_only_before_a_buffer,
    jobs_start_after_they_arrive,
    machines_hold_one_job,
    buffers_do_not_overflow,
)
