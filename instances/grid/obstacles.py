"""Plain reasons why a shop has no schedule, each naming an operation."""

import math

from paretoshop.instances.errors import quoted
from paretoshop.instances.grid.calendars import shift_spans
from paretoshop.instances.grid.tick_shop import NO_BUFFER, TickShop
from paretoshop.instances.numbers import shown


def find_obstacle(shop: TickShop) -> str | None:
    """Why no schedule can exist, with any start times, where that shows without a search."""
    return obstacle_on_grid(shop) if shop.exact else None


def obstacle_on_grid(shop: TickShop) -> str | None:
    """The same for the compiled numbers. Where those are rounded, it proves nothing."""
    found = _no_shift(shop) or _no_room_for_a_changeover(shop)
    # A horizon that we chose has room for all the work.
    return found or (None if shop.shop.horizon is None else _late_job(shop) or _overload(shop))


def operation_without_shift(shop: TickShop) -> int | None:
    """The first operation that no shift of any of its machines can hold."""
    if not any(machine.shifts for machine in shop.shop.machines):
        return None
    longest = [_longest_shift(shop, machine) for machine in range(shop.machine_count)]
    for operation in range(shop.operation_count):
        if not any(
            longest[shop.machine[mode]] >= (1 if shop.pausable[operation] else max(shop.duration[mode], 1))
            for mode in shop.modes_of(operation)
        ):
            return operation
    return None


def _no_shift(shop: TickShop) -> str | None:
    if (operation := operation_without_shift(shop)) is None:
        return None
    shifts = {mode: int(_longest_shift(shop, shop.machine[mode])) for mode in shop.modes_of(operation)}
    cause = "they are never open"
    if in_shifts := [mode for mode, length in shifts.items() if length]:
        mode = min(in_shifts, key=lambda mode: shop.duration[mode] - shifts[mode])
        cause = (
            f"it may not pause and takes {_time(shop, shop.duration[mode])} on "
            f"{_machine(shop, shop.machine[mode])}, whose longest shift is {_time(shop, shifts[mode])}"
        )
    return f"{_place(shop, operation)} fits in no shift of its machines: {cause}"


def _no_room_for_a_changeover(shop: TickShop) -> str | None:
    """With no place to wait, a job that stays on its machine starts again the moment that it leaves."""
    if shop.capacity.all() or not shop.has_changeovers:
        return None
    first, last = shop.least(shop.machine), shop.most(shop.machine)
    # Work of zero time could come in between, and replace the changeover with two others.
    instant = set(shop.machine[shop.duration == 0].tolist())
    for before, after in shop.consecutive_operations():
        machine = int(first[before])
        if not machine == last[before] == first[after] == last[after] or machine in instant:
            continue
        buffer = shop.buffer_of[machine]
        may_wait = buffer == NO_BUFFER or shop.capacity[buffer] or shop.trip[machine, machine]
        if not may_wait and shop.changeover[machine, shop.family[before], shop.family[after]]:
            return (
                f"{_place(shop, after)} needs a changeover on {_machine(shop, machine)} after the job's "
                "previous operation there, but the buffer of capacity 0 leaves the job no place to wait"
            )
    return None


def _late_job(shop: TickShop) -> str | None:
    for job in range(shop.job_count):
        ends = {-1: int(shop.release[job])}
        for operation in shop.operations_of(job):
            ready, ends = min(ends.values()), _earliest_ends(shop, operation, ends)
            if not ends:
                work = _time(shop, shop.least(shop.duration)[operation])
                pause = "" if shop.pausable[operation] else " without a pause"
                return (
                    f"{_place(shop, operation)} cannot end by {_horizon(shop)}, even in an empty shop: "
                    f"the job is ready at {_time(shop, ready)} at the earliest, "
                    f"and needs at least {work} of open time{pause}"
                )
    return None


def _overload(shop: TickShop) -> str | None:
    """Operations that choose among the same machines need more time than those are open."""
    shortest = shop.least(shop.duration)
    for group, operations in shop.operations_by_machines().items():
        work, room = shortest[operations].sum(), sum(shop.calendars[m].worked[-1] for m in group)
        if work > room:
            names = " or ".join(_machine(shop, machine) for machine in sorted(group))
            return (
                f"{len(operations):,} operations, such as {_place(shop, operations[0])}, need at least "
                f"{_time(shop, work)} on {names}, but there is only {_time(shop, room)} of open time "
                f"before {_horizon(shop)}"
            )
    return None


def _earliest_ends(shop: TickShop, operation: int, previous_ends: dict[int, int]) -> dict[int, int]:
    """When an operation can end on each machine, given when the one before it can (-1: the release)."""
    ends: dict[int, int] = {}
    for mode in shop.modes_of(operation):
        machine = int(shop.machine[mode])
        ready = min(
            end + (origin >= 0) * int(shop.trip[origin, machine]) for origin, end in previous_ends.items()
        )
        span = shop.calendars[machine].fit(ready, int(shop.duration[mode]), shop.pausable[operation])
        if span:
            ends[machine] = min(span[1], ends.get(machine, span[1]))
    return ends


def _longest_shift(shop: TickShop, machine: int) -> float:
    shifts = shop.shop.machines[machine].shifts
    if shifts is None:
        return math.inf
    spans = shift_spans(shifts, 2 * shifts.period)
    if any(closes - opens >= shifts.period for opens, closes in spans):
        return math.inf
    lengths = (closes // shop.tick - math.ceil(opens / shop.tick) for opens, closes in spans)
    return max([0, *lengths])


def _place(shop: TickShop, operation: int) -> str:
    job = shop.shop.jobs[shop.job_of[operation]]
    index = operation - shop.first_operation[shop.job_of[operation]]
    name = job.operations[index].name
    return f'job "{job.name}", operation {index + 1}' + (f" ({quoted(name)})" if name else "")


def _machine(shop: TickShop, machine: int) -> str:
    return f'"{shop.shop.machines[machine].name}"'


def _time(shop: TickShop, ticks: int) -> str:
    return f"{shown(int(ticks) * shop.tick)} {shop.shop.time_unit or ''}".rstrip()


def _horizon(shop: TickShop) -> str:
    return f"the horizon of {_time(shop, shop.horizon)}"
