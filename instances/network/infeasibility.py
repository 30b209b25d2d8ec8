"""Plain reasons why a shop has no schedule, each naming an operation."""

from collections.abc import Sequence

import numpy as np

from paretoshop.instances.errors import quoted
from paretoshop.instances.network.builder import Builder, Span, viable_modes
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER, NONE, STATION, Network
from paretoshop.instances.network.resources import Capacity
from paretoshop.instances.numbers import shown
from paretoshop.instances.plant import as_profile
from paretoshop.instances.schedule import Flags, Ints
from paretoshop.instances.wall_clock import patterns_move

ALONE = Support(
    "the reasons that lie in one operation",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far routes",
)
IN_TURN = Support(
    "the reasons that lie in a job's operations, one after another",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills loads whole_changeovers drains changeover_costs "
    "generation peak_interval peak_so_far",
    invalid="routes sublot",
)
TOGETHER = Support(
    "the reasons that lie in the work of a machine or a resource",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills whole_changeovers changeover_costs generation "
    "peak_interval peak_so_far",
    invalid="routes loads sublot drains",
)
_MOST_LISTED = 6  # names in one sentence


def proved_infeasibility(network: Network) -> str | None:
    """Why no schedule can exist, with any start times, where that shows without a search."""
    return infeasibility_on_grid(network) if network.exact else None


def infeasibility_on_grid(network: Network) -> str | None:
    """The same for the compiled numbers. Where those are rounded, it proves nothing."""
    reasons = [
        (ALONE, _no_shift),
        (TOGETHER, _no_room_for_a_changeover),
        (ALONE, _no_resource),
        (ALONE, _too_far),
    ]
    if network.shop.horizon is not None or network.has_upper_limits:  # nothing is owed to one that we chose
        reasons += [(IN_TURN, _late_job), (TOGETHER, _overload), (TOGETHER, _resource_overload)]
    found = (reason(network) for support, reason in reasons if support.covers(network.features))
    return next(filter(None, found), None)


def _required(network: Network) -> Flags:
    """The operations that no choice of routes avoids."""
    return ~network.is_optional[network.job_of]


def _no_shift(network: Network) -> str | None:
    needed = np.where(network.pausable[network.operation_of], 1, np.maximum(network.duration, 1))
    shift = network.longest_shift[network.machine]
    if not len(misfits := np.flatnonzero((network.least(needed - shift) > 0) & _required(network))):
        return None
    cause = "they are never open"
    if in_shifts := [mode for mode in network.modes_of(misfits[0]) if shift[mode]]:
        mode = min(in_shifts, key=lambda mode: network.duration[mode] - shift[mode])
        cause = (
            f"it may not pause and takes {time_of(network, network.duration[mode])} on "
            f"{_machine(network, network.machine[mode])}, "
            f"whose longest shift is {time_of(network, shift[mode])}"
        )
    return f"{place_of(network, misfits[0])} fits in no shift of its machines: {cause}"


def _no_room_for_a_changeover(network: Network) -> str | None:
    """With no place to wait, a job that stays on its machine starts again as soon as its trip allows."""
    # Work that fits into the trip could come in between, and replace the changeover with two others.
    fits_between = network.duration <= network.trip.diagonal()[network.machine]
    viable = viable_modes(network, lenient_on=network.machine[fits_between])
    if not len(stuck := np.flatnonzero(~np.logical_or.reduceat(viable, network.first_mode[:-1]))):
        return None
    after = network.following[stuck[-1]]  # the last one is stuck by itself, and not for a later one's sake
    machine = network.machine[next(mode for mode in network.modes_of(after) if viable[mode])]
    return (
        f"{place_of(network, after)} needs a changeover on {_machine(network, machine)} after the job's "
        "previous operation there, but the buffer of capacity 0 leaves the job no place to wait"
    )


def _no_resource(network: Network) -> str | None:
    """An operation finds no time with enough of its resources, though it has them to itself."""
    if not network.has_resources:
        return None
    resource, user = used = network.resource_uses
    least = np.array([supply.amount.min() for supply in network.supply], dtype=np.int64)
    is_scarce = (
        np.maximum(network.needs[used], network.setup_needs[used]) + network.holds[used] > least[resource]
    )
    if not is_scarce.any():
        return None
    may_lack = np.isin(np.arange(len(network.machine)), user[is_scarce])
    builder, viable = Builder(network), viable_modes(network, lenient_on=network.machine)
    for operation in np.flatnonzero(
        np.logical_and.reduceat(may_lack | ~viable, network.first_mode[:-1]) & _required(network)
    ).tolist():
        modes, ready = (
            [m for m in network.modes_of(operation) if viable[m]],
            int(network.earliest_start[operation]),
        )
        if any(builder.fit(mode, ready) for mode in modes):
            continue
        if modes and all(causes := [_too_little(network, mode) for mode in modes]):
            return f"{place_of(network, operation)} {causes[0]}"
        open_enough = [mode for mode in modes if _fit(network, mode, ready)]
        # Once all repeats, a start that does not fit in one cycle fits in none.
        is_settled = all(_fit(network, mode, network.repeats_by) for mode in modes)
        is_settled = is_settled and not patterns_move(network.shop)
        if open_enough and (is_settled or network.shop.horizon is not None):
            mode = open_enough[0]
            names = listed(
                [*dict.fromkeys(name_of(network, r) for r in resource[is_scarce & (user == mode)])]
            )
            before = "" if is_settled else f" before {_horizon(network)}"
            return (
                f"{place_of(network, operation)} takes {time_of(network, network.duration[mode])} on "
                f"{_machine(network, network.machine[mode])}, but there is never enough of {names} for so "
                f"long{before}. Work pauses only while its machine is closed: put breaks, such as meals, "
                "into the machine's shifts, or split the operation"
            )
    return None


def _too_little(network: Network, mode: int) -> str | None:
    option, has_setup, processes = (
        network.options[mode],
        network.setup[mode] > 0,
        network.duration[mode] > network.setup[mode],
    )
    if not (has_setup or processes):
        return None
    for name in network.shop.needed_names:
        phases = (
            option.setup_needs.get(name, 0) * bool(has_setup),
            option.needs.get(name, 0) * bool(processes),
        )
        needed = max(phases) + option.holds.get(name, 0)
        most = sum(
            max(each[-1] for each in (*as_profile(resource.capacity).steps, *resource.overrides))
            for resource in network.shop.resources
            if needed and (name == resource.name or name in resource.skills)
        )
        if needed > most:
            return (
                f"needs {shown(needed)} of {quoted(name)} on {_machine(network, network.machine[mode])}, but "
                f"there is never more than {shown(most)}. Raise the capacity, or lower the need"
            )
    return None


def _too_far(network: Network) -> str | None:
    for after in np.flatnonzero((network.max_wait < NEVER) & _required(network)).tolist():
        origins, targets = (network.machine[network.modes_of(each)] for each in (after - 1, after))
        if (trip := network.trip[np.ix_(origins, targets)].min()) > network.max_wait[after]:
            return (
                f"{place_of(network, after)} may wait {time_of(network, network.max_wait[after])} at most, "
                f"but the trip to it takes at least {time_of(network, trip)}, and counts as waiting"
            )
    return None


def _late_job(network: Network) -> str | None:
    """An operation is too late although its job and its parts have the shop to themselves."""
    builder, ends = Builder(network), dict[int, dict[int, int]]()  # of each operation, on each machine
    for operation in network.topological_order.tolist():
        parts = [(min(ends[part].values()), part) for part in network.parts.get(operation, ())]
        ready, latest_part = max([(int(network.earliest_start[operation]), NONE), *parts])
        spans, arrival = _earliest_spans(builder, operation, ready, ends.get(network.previous[operation]))
        in_time = [
            (machine, end) for machine, (start, end) in spans if start <= network.latest_start[operation]
        ]
        ends[operation] = {
            m: end for m, end in sorted(in_time, reverse=True) if end <= network.latest_end[operation]
        }
        if ends[operation]:
            continue
        waits = f", as it waits for {_job(network, latest_part)}" * (latest_part != NONE and ready == arrival)
        # A mode that passes a horizon of our own choosing may still start in time.
        is_cut = network.horizon_may_cut and len(spans) < len(network.modes_of(operation))
        if in_time or (spans and not is_cut):
            rule, verb = (deadline_of, "end") if in_time else (latest_start_of, "start")
            time = min(end for _, end in in_time) if in_time else min(span[0] for _, span in spans)
            return (
                f"{rule(network, operation)} cannot be kept, even in an empty shop: it cannot {verb} before "
                f"{time_of(network, time)}{waits}"
            )
        if network.shop.horizon is None:
            return None
        work = time_of(network, network.least(network.duration)[operation])
        pause = "" if network.pausable[operation] else " without a pause"
        return (
            f"{place_of(network, operation)} cannot end by {_horizon(network)}, even in an empty shop: "
            f"the job is ready at {time_of(network, arrival)} at the earliest{waits}, "
            f"and needs at least {work} of open time{pause}"
        )
    return None


def _earliest_spans(
    builder: Builder, operation: int, ready: int, previous_ends: dict[int, int] | None
) -> tuple[list[tuple[int, Span]], int]:
    """Each mode's machine and span, given when the previous operation can end; and when the job is ready."""
    network, spans = builder.network, []
    origins = previous_ends or {STATION: int(network.job_ready[network.job_of[operation]])}
    wait = int(network.min_wait[operation])
    for mode in network.modes_of(operation):
        machine = int(network.machine[mode])
        trips = network.trip[:, machine] if previous_ends else network.from_station[[machine]]
        arrival = min(end + max(int(trips[origin]), wait) for origin, end in origins.items())
        if span := builder.fit(mode, max(ready, arrival)):
            spans.append((machine, span))
    return spans, max(ready, min(origins.values()))


def _overload(network: Network) -> str | None:
    """Operations that choose among the same machines need more time than those are open."""
    shortest, (latest, owner) = network.least(network.duration), _latest_ends(network)
    for group, operations in network.operations_by_machines().items():
        calendars = [network.calendars[machine] for machine in group]
        if network.unlimited[list(group)].any():
            continue
        members = np.array(operations)[np.argsort(latest[operations], kind="stable")]
        room = sum(
            each.working_times(latest[members].clip(0, network.horizon)) - each.working_time(network.now)
            for each in calendars
        )
        work = shortest[members].cumsum()
        if due := _first_excess(network, members, latest, work > room):
            names = " or ".join(_machine(network, machine) for machine in sorted(group))
            needed, there = (time_of(network, each[len(due) - 1]) for each in (work, np.asarray(room)))
            return (
                f"{_work_due(network, due, owner)} need at least {needed} on {names}, but there is only "
                f"{there} of open time before {_limit(network, due, latest, owner)}"
            )
    return None


def _resource_overload(network: Network) -> str | None:
    """The work needs more of a resource, summed over time, than there is."""
    if not network.has_resources:
        return None
    (latest, owner), (resource, users) = _latest_ends(network), network.resource_uses
    edges, mode_counts = (
        resource.searchsorted(np.arange(len(network.supply) + 1)),
        np.diff(network.first_mode),
    )
    for number, supply in enumerate(network.supply):
        modes = users[edges[number] : edges[number + 1]]
        setup, duration = network.setup[modes].astype(object), network.duration[modes].astype(object)  # exact
        uses = network.setup_needs[number, modes] * setup + network.needs[number, modes] * (duration - setup)
        uses += network.holds[number, modes] * duration
        operations, first, counts = np.unique(
            network.operation_of[modes], return_index=True, return_counts=True
        )
        least = np.minimum.reduceat(uses, first) * (counts == mode_counts[operations])
        order = np.flatnonzero(least)[np.argsort(latest[operations[least > 0]], kind="stable")]
        members, work = operations[order], least[order].cumsum()
        supplied = _supplied(supply, np.r_[network.now, latest[members].clip(0, network.horizon)])
        room = supplied[1:] - supplied[0]
        if due := _first_excess(network, members, latest, work > room):
            unit = network.name_units[network.demands[number].names[0]] * network.tick
            needed, there = (
                f"{shown(total * unit)} {network.shop.time_unit or ''}".rstrip()
                for total in (work[len(due) - 1], room[len(due) - 1])
            )
            return (
                f"{name_of(network, number)} is short: {_work_due(network, due, owner)} "
                f"need at least {needed} of it, but there is only {there} before "
                f"{_limit(network, due, latest, owner)}"
            )
    return None


def _supplied(supply: Capacity, times: Ints) -> Ints:
    """The capacity summed up to each time, in Python's integers, which cannot overflow."""
    amount, step = supply.amount.astype(object), supply.starts.searchsorted(times, side="right") - 1
    before = np.r_[0, (np.diff(supply.starts) * amount[:-1]).cumsum()].astype(object)
    supplied: Ints = before[step] + (times - supply.starts[step]) * amount[step]
    return supplied


def _latest_ends(network: Network) -> tuple[Ints, Ints]:
    """When each operation must end, and the last operation of the job whose deadline says so, or NONE."""
    latest, shortest = network.latest_end.copy(), network.least(network.duration).tolist()
    owner = np.where(latest < NEVER, np.arange(len(latest)), NONE)
    if owner.max() != NONE:
        for before, after, min_lag, *_ in np.column_stack(network.arcs)[::-1].tolist():
            if owner[after] != NONE and (end := latest[after] - shortest[after] - min_lag) < latest[before]:
                latest[before], owner[before] = end, owner[after]
    beyond = latest > network.horizon
    latest[beyond], owner[beyond] = NEVER if network.shop.horizon is None else network.horizon, NONE
    return latest, owner


def _first_excess(network: Network, members: Ints, latest: Ints, exceeds: Flags) -> list[int]:
    """Of operations in the order of their latest ends, those up to the first end by which they do not fit."""
    ends = latest[members][exceeds & (latest[members] <= network.horizon)]
    return list(members[latest[members] <= ends[0]].tolist()) if len(ends) else []


def _work_due(network: Network, due: list[int], owner: Ints) -> str:
    if owner[due[-1]] == NONE:
        return f"{len(due):,} operations, such as {place_of(network, min(due))},"
    owners = [last for last in dict.fromkeys(owner[due].tolist()) if last != NONE]
    jobs = [f"{_job(network, last)} ({time_of(network, network.latest_end[last])})" for last in owners]
    return f"to keep the deadline{'s' * (len(jobs) > 1)} of {listed(jobs)}, {len(due):,} operations"


def _limit(network: Network, due: list[int], latest: Ints, owner: Ints) -> str:
    return _horizon(network) if owner[due[-1]] == NONE else time_of(network, latest[due[-1]])


def _fit(network: Network, mode: int, ready: int) -> Span | None:
    pausable = network.pausable[network.operation_of[mode]]
    return network.calendars[int(network.machine[mode])].fit(ready, int(network.duration[mode]), pausable)


def deadline_of(network: Network, last: int) -> str:
    return f"the deadline of job {_job(network, last)} ({time_of(network, network.latest_end[last])})"


def latest_start_of(network: Network, operation: int) -> str:
    job = network.job_of[operation]
    is_pinned = network.jobs[job].operations[operation - network.first_operation[job]].pinned
    time = network.latest_start[operation]
    kind = "pinned" if is_pinned and time == network.planned_start[operation] else "latest"
    return f"the {kind} start of {place_of(network, operation)} at {time_of(network, time)}"


def listed(items: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _job(network: Network, operation: int) -> str:
    return f'"{network.jobs[network.job_of[operation]].name}"'


def place_of(network: Network, operation: int) -> str:
    job = network.jobs[network.job_of[operation]]
    index = operation - network.first_operation[network.job_of[operation]]
    name = job.operations[index].name
    return f'job "{job.name}", operation {index + 1}' + (f" ({quoted(name)})" if name else "")


def name_of(network: Network, resource: int) -> str:
    """Such as '"turn" or "mill"'."""
    return " or ".join(quoted(network.shop.needed_names[name]) for name in network.demands[resource].names)


def _machine(network: Network, machine: int) -> str:
    return f'"{network.shop.machines[machine].name}"'


def time_of(network: Network, ticks: int) -> str:
    return f"{shown(int(ticks) * network.tick)} {network.shop.time_unit or ''}".rstrip()


def _horizon(network: Network) -> str:
    return f"the horizon of {time_of(network, network.horizon)}"
