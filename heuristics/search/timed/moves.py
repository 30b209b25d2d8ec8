"""The moves on a timetable. Each returns whether it could be made, and leaves the rest to propagation."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import (
    changeover_time,
    curve_at,
    latest_leave,
    latest_span,
    piece_at,
    span_after,
    working_time,
)
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.search.timed.propagation import (
    Timetable,
    arrival,
    lag,
    last_before,
    link,
    make_room,
    retime,
    unlink,
)
from paretoshop.instances.schedule import Floats

RESEQUENCE, REASSIGN, EXCHANGE, EXCHANGE_RUNS, MOVE_JOB, EXCHANGE_JOBS, SHIFT = range(7)
MOVE_COUNT = 7
_MOST_PUSHED_EARLIER = 24  # a longer chain seldom finds room
_MODES_TRIED, _POSITIONS_TRIED = 6, 4  # for each operation of a job that is moved
_LONGEST_RUN = 4


@inner
def make_move(
    shop: FlatShop, table: Timetable, kind: int, operation: int, delays: bool, tolls: Floats, rng: Rng
) -> bool:
    """With `delays`, operations aim at a time. Without, each starts as early as it can in any case."""
    if kind == SHIFT:
        return _shift(shop, table, operation, rng)
    if kind == RESEQUENCE:
        return _resequence(shop, table, operation, delays, rng)
    if kind == REASSIGN:
        return _reassign(shop, table, operation, delays, rng)
    if kind in (MOVE_JOB, EXCHANGE_JOBS):
        return _move_jobs(shop, table, operation, kind == EXCHANGE_JOBS, tolls, rng)
    return _exchange(shop, table, operation, kind == EXCHANGE_RUNS, delays, rng)


@inner
def critical_operation(shop: FlatShop, table: Timetable, last: int, rng: Rng) -> int:
    """A random one on the chain of operations that hold up this one."""
    nodes, operation, chosen, seen = table.nodes, last, last, 0
    while operation != NONE and seen < len(shop.machines) * 8:
        node, seen = nodes[operation], seen + 1
        chosen = operation if below(rng, seen) == 0 else chosen
        if not node.tight:
            break
        window = table.windows[operation]
        if nodes[node.before].end > arrival(shop, table, operation, node.machine):
            operation = node.before if node.before < len(table.windows) else NONE
            continue
        operation = NONE if shop.operations[operation].is_first else operation - 1
        for index in range(window.first_part, window.past_part):
            operation = table.links[index] if nodes[table.links[index]].end == node.start else operation
    return chosen


@inlined
def _distance(rng: Rng, least: float, most: float) -> int:
    """Either way, and as likely small as large."""
    return int(least * (max(most, least) / least) ** uniform(rng)) * (2 * below(rng, 2) - 1)


@inlined
def _window(shop: FlatShop, table: Timetable, operation: int) -> tuple[int, int]:
    """Between these times an operation can go anywhere, without making a cycle through its own job."""
    facts, nodes, window = shop.operations[operation], table.nodes, table.windows[operation]
    low = max(window.earliest, 0 if facts.is_first else nodes[operation - 1].start + 1)
    high = (
        min(table.status[0].latest, 2 * table.status[0].makespan)
        if facts.is_last
        else nodes[operation + 1].end - 1
    )
    for index in range(window.first_part, window.past_part):
        low = max(low, nodes[table.links[index]].start + 1)
    for index in range(window.first_assembly, window.past_assembly):
        high = min(high, nodes[table.links[index]].end - 1)
    return low, max(min(high, window.latest_start), low)


@inlined
def _time_to_try(shop: FlatShop, table: Timetable, operation: int, rng: Rng) -> int:
    node = table.nodes[operation]
    low, high = _window(shop, table, operation)
    if uniform(rng) < 0.5:
        return low + below(rng, high - low + 1)
    time: int = node.start + _distance(rng, 1 + shop.modes[node.mode].duration / 4, high - low)
    return min(max(time, low), high)


@inlined
def _mode_on(shop: FlatShop, operation: int, machine: int, like: int) -> int:
    """The operation's mode on a machine, at the speed level of `like` if it has that. NONE if it has none."""
    facts, found = shop.operations[operation], NONE
    if facts.mode_count == len(shop.machines) and shop.modes[facts.first_mode + machine].machine == machine:
        return signed(facts.first_mode + machine)
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        if (
            shop.modes[mode].machine == machine
            and shop.modes[mode].speed_level <= shop.modes[like].speed_level
        ):
            found = mode
    return found


@inner
def _place(shop: FlatShop, table: Timetable, operation: int, mode: int, before: int, ends_by: int) -> bool:
    """Link an operation so that it ends by a time, and push its predecessors earlier for that."""
    start = latest_span(shop, operation, mode, ends_by)[0]
    link(shop, table, operation, mode, before, start)
    return start >= 0 and make_room(shop, table, operation, signed(_MOST_PUSHED_EARLIER))


@inlined
def _shift(shop: FlatShop, table: Timetable, operation: int, rng: Rng) -> bool:
    """Nudge an operation, put it against its successors, or begin or end it where a price changes."""
    nodes, curves, draw = table.nodes, shop.curves, uniform(rng)
    node = nodes[operation]
    machine, work = shop.machines[node.machine], shop.modes[node.mode].duration
    begun = working_time(shop, node.machine, node.start)
    curve, preferred = machine.bill_curve + table.status[0].curve, table.windows[operation].preferred
    first, last = piece_at(curves, curve, 0), piece_at(curves, curve, NEVER)
    if preferred and uniform(rng) < 0.4:
        time = preferred
    elif draw < 0.2:
        deadline = _window(shop, table, operation)[1]
        if not shop.operations[operation].is_last:
            deadline = nodes[operation + 1].start - lag(
                shop, table, operation + 1, nodes[operation + 1].machine
            )
        if node.after < len(table.windows):
            leave = latest_leave(shop, node.machine, operation, node.after, nodes[node.after].start)
            deadline = min(deadline, leave)
        time = latest_span(shop, operation, node.mode, deadline)[0]
    else:
        if draw < 0.6 or first == last:
            begun += _distance(rng, 1.0, 2 * work + 2 if draw < 0.9 else table.status[0].latest)
        else:
            piece = min(max(piece_at(curves, curve, begun) + below(rng, 4) - 1, first), last)
            begun = curves.pieces[piece].start - work * below(rng, 2)
        time = curve_at(curves, machine.inverse_curve, max(begun, 0))
    is_earlier = time < node.start
    if time == node.start:
        return False
    retime(shop, table, operation, time)
    node.tight = False
    return not is_earlier or make_room(shop, table, operation, signed(_MOST_PUSHED_EARLIER))


@inlined
def _resequence(shop: FlatShop, table: Timetable, operation: int, delays: bool, rng: Rng) -> bool:
    """Jump over one or a few neighbours on the machine."""
    nodes, count, passed = table.nodes, len(table.windows), operation
    low, high = _window(shop, table, operation)
    earlier = nodes[operation].after >= count or (nodes[operation].before < count and uniform(rng) < 0.55)
    while True:
        other = nodes[passed].before if earlier else nodes[passed].after
        if other >= count or (nodes[other].end < low if earlier else nodes[other].start > high):
            break
        passed = other
        if uniform(rng) < 0.55:
            break
    if passed == operation or (
        shop.operations[passed].job == shop.operations[operation].job
        and nodes[passed].end > nodes[passed].start
    ):
        return False
    mode = nodes[operation].mode
    unlink(shop, table, operation)
    if earlier:
        link(shop, table, operation, mode, nodes[passed].before, nodes[passed].start - 1 + delays)
        return True
    if delays and uniform(rng) < 0.7:
        return _place(shop, table, operation, mode, passed, nodes[passed].end)
    link(shop, table, operation, mode, passed, nodes[passed].start + 1)
    return True


@inlined
def _reassign(shop: FlatShop, table: Timetable, operation: int, delays: bool, rng: Rng) -> bool:
    """Another machine, speed or time."""
    nodes, facts = table.nodes, shop.operations[operation]
    node = nodes[operation]
    old, mode = node.mode, facts.first_mode + below(rng, facts.mode_count)
    step = old + 2 * below(rng, 2) - 1
    is_own = facts.first_mode <= step < facts.first_mode + facts.mode_count
    if is_own and shop.modes[step].machine == node.machine and uniform(rng) < 0.4:
        mode = step
    elif shop.modes[mode].machine != node.machine and uniform(rng) < 0.7:
        mode = _mode_on(shop, operation, shop.modes[mode].machine, old)
    machine, before, time = shop.modes[mode].machine, node.before, node.start
    stays = machine == node.machine and mode != old
    if not stays and (mode == old or uniform(rng) < 0.6):
        time = _time_to_try(shop, table, operation, rng)
    ended = node.end
    unlink(shop, table, operation)
    before = before if stays else last_before(shop, table, machine, time)
    after, draw = nodes[before].after, uniform(rng)
    if delays and draw < 0.35 and (stays or after < len(table.windows)):
        if not stays:
            ended = latest_leave(shop, machine, operation, after, nodes[after].start)
        return _place(shop, table, operation, mode, before, ended)
    link(
        shop,
        table,
        operation,
        mode,
        before,
        min(time, nodes[before].end) if delays and draw < 0.7 and not stays else time,
    )
    return True


@inlined
def _exchange(shop: FlatShop, table: Timetable, one: int, runs: bool, delays: bool, rng: Rng) -> bool:
    """Two operations take each other's places, or two runs of about one length on their machines do."""
    nodes, count, facts = table.nodes, len(table.windows), shop.operations[one]
    machine = shop.modes[facts.first_mode + below(rng, facts.mode_count)].machine
    two = last_before(shop, table, machine, _time_to_try(shop, table, one, rng) + 1)
    two = nodes[two].after if two >= count or uniform(rng) < 0.3 else two
    if two >= count or shop.operations[two].job == facts.job:
        return False
    members, home = table.new_shares[0], nodes[one].machine
    last_one, last_two, size = one, two, 2
    while runs and size < min(2 * _LONGEST_RUN, len(members) // 2):
        excess = nodes[last_one].end - nodes[one].start - nodes[last_two].end + nodes[two].start
        following = nodes[last_two if excess > 0 else last_one].after
        if (
            following >= count
            or following in (one, two)
            or (size > 2 and (excess == 0 or uniform(rng) < 0.2))
        ):
            break
        last_one, last_two, size = (
            last_one if excess > 0 else following,
            following if excess > 0 else last_two,
            size + 1,
        )
    if nodes[last_one].after == two or nodes[last_two].after == one:
        return False
    size, split = 0, 0
    for side in range(2):
        member, last, split = two if side else one, last_two if side else last_one, size
        shift = (nodes[one].start - nodes[two].start) * (2 * side - 1)
        while True:
            low, high = _window(shop, table, member)
            mode = _mode_on(shop, member, home if side else machine, nodes[member].mode)
            time = nodes[member].start + shift
            if mode == NONE or time > high or time + shop.modes[mode].duration < low:
                return False
            members[size], size = mode, size + 1
            if member == last:
                break
            member = nodes[member].after
    befores, begins = (nodes[two].before, nodes[one].before), (nodes[two].start, nodes[one].start)
    ends = nodes[last_two].end, nodes[last_one].end
    for index in range(size):
        first = index == 0 or index == split
        unlink(
            shop,
            table,
            (two if index else one) if first else nodes[shop.modes[members[index - 1]].operation].after,
        )
    for side in range(2):
        before, time = befores[side], begins[side]
        for index in range(split if side else 0, size if side else split):
            member = shop.modes[members[index]].operation
            link(shop, table, member, members[index], before, time)
            before, time = member, nodes[member].end if delays else time
    if delays:
        for side in range(2):
            last = last_two if side else last_one
            if nodes[last].end != ends[side] and uniform(rng) < 0.4:
                start = latest_span(shop, last, nodes[last].mode, ends[side])[0]
                retime(shop, table, last, start)
                if not make_room(shop, table, last, signed(_MOST_PUSHED_EARLIER)):
                    return False
    return True


@inlined
def _move_jobs(
    shop: FlatShop, table: Timetable, operation: int, two_jobs: bool, tolls: Floats, rng: Rng
) -> bool:
    """Take out a job, or the rest of it, and put it back from some time on. A second may take its time."""
    nodes, job = table.nodes, shop.jobs[shop.operations[operation].job]
    first = operation if uniform(rng) < 0.3 and not two_jobs else job.first
    begun, work = nodes[first].start, 1 + shop.modes[nodes[operation].mode].duration
    time = begun + _distance(rng, work / 2, max(table.status[0].makespan, 2 * work))
    time = 0 if uniform(rng) < 0.15 else min(time, table.status[0].latest)
    time = table.windows[first].preferred if table.windows[first].preferred and uniform(rng) < 0.3 else time
    other = job
    if two_jobs:
        found = last_before(shop, table, nodes[operation].machine, time + nodes[operation].start - begun)
        found = nodes[found].after if found >= len(table.windows) else found
        other = shop.jobs[shop.operations[found].job]
        if other.first == job.first:
            return False
        time = nodes[other.first].start
        for member in range(other.first, other.last + 1):
            unlink(shop, table, member)
    for member in range(first, job.last + 1):
        unlink(shop, table, member)
    for turn in range(1 + two_jobs):
        _insert_job(shop, table, other.first if turn else first, begun if turn else time, tolls, rng)
    return True


@inner
def _insert_job(shop: FlatShop, table: Timetable, first: int, time: int, tolls: Floats, rng: Rng) -> None:
    """Each operation goes where the sum of its end, its toll and the delay to its successor is least."""
    nodes, count = table.nodes, len(table.windows)
    delay_weight, toll_weight = 0.2 * 25 ** uniform(rng), 3 * uniform(rng) ** 2
    for operation in range(first, shop.jobs[shop.operations[first].job].last + 1):
        facts, least, chosen, chosen_before, chosen_start = shop.operations[operation], 1e300, NONE, NONE, 0
        for turn in range(min(facts.mode_count, _MODES_TRIED)):
            mode = facts.first_mode + turn
            if facts.mode_count > _MODES_TRIED:
                mode = facts.first_mode + below(rng, facts.mode_count) if turn else nodes[operation].mode
            machine = shop.modes[mode].machine
            ready = max(time, arrival(shop, table, operation, machine))
            before = last_before(shop, table, machine, ready + 1)
            if before < count and nodes[before].end > ready:
                before = nodes[before].before
            for _ in range(_POSITIONS_TRIED):
                earlier, after = before, nodes[before].after
                start, end = span_after(shop, earlier, nodes[before].end, operation, mode, ready)
                score = end + toll_weight * tolls[mode] + (end - start) * 0.3 * uniform(rng)
                score += changeover_time(shop, machine, earlier, operation)
                delay = 0
                if after < count:
                    change = changeover_time(shop, machine, operation, after)
                    delay = (
                        working_time(shop, machine, end)
                        + change
                        - working_time(shop, machine, nodes[after].start)
                    )
                    score += (
                        delay_weight * max(delay, 0) + change - changeover_time(shop, machine, earlier, after)
                    )
                if score < least:
                    least, chosen, chosen_before, chosen_start = score, mode, before, start
                if delay <= 0:
                    break
                before = after
        link(shop, table, operation, chosen, chosen_before, chosen_start)
