"""A schedule that is changed in place: operations are relinked, and the change spreads as far as it must.

Every node that a move touches is logged first, so that the move can be evaluated from the log, and undone.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import (
    changeover_time,
    curve_at,
    earliest_span,
    latest_leave,
    latest_span,
    span_after,
    working_time,
)
from paretoshop.heuristics.engine.layout import (
    FIRST_TO_LAST,
    NONE,
    UNTIL_LAST,
    UNTIL_MAKESPAN,
    WALL_BILL,
    FlatShop,
    Records,
    columns,
    records,
)
from paretoshop.heuristics.engine.measure import (
    CHANGEOVERS,
    END_DEVIATION,
    ENERGY,
    IDLE,
    LOAD_SUM,
    MODE_SUM,
    QUALITY,
    START_DEVIATION,
    TIME_MAX,
    TIME_SUM,
    Terms,
    time_cost,
)
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints

# What becomes of an operation that could start earlier than it does.
STAY, PULL_IF_HARMLESS, PULL_IF_TIGHT, PULL = range(4)
_BUCKETS = 64


class Timetable(NamedTuple):
    """`nodes` are the operations, and then a node for each machine that closes the ring of its sequence.

    A node is `tight` if it starts as early as it can. A machine's node holds its `load`. For each tick that
    an operation ends after it is `due`, the search pays its `surcharge`, which is part of no objective.
    """

    nodes: Records
    windows: Records  # of each operation. It is not pulled earlier than its `preferred` start
    links: Ints  # from operations to their parts, and to the assemblies that wait for them
    log: Records
    queue: Records  # time, node
    hints: Ints  # [machine, bucket of time]: an operation that was lately seen there
    status: Records
    terms: Terms
    rows: Ints  # [term, operation]: its row among the time costs, or NONE
    shares: Ints  # [term, operation]: what it adds to the term
    new_shares: Ints  # [term, place in the log]
    states: Records  # of each term: value, new_value, whether it is `pursued`, whether delay `pays`


def with_machine_nodes(network: Network, shop: FlatShop) -> FlatShop:
    """Each machine's node is an operation too, of the family that the machine is first set up for."""
    operations = np.append(shop.operations, np.zeros(network.machine_count, shop.operations.dtype))
    operations["family"][network.operation_count :] = network.first_family
    return shop._replace(operations=operations)


def new_timetable(network: Network, terms: Terms) -> Timetable:
    count = network.operation_count
    nodes = records(
        count + network.machine_count, "start end mode machine before after tight load index logged queued"
    )
    nodes["index"], nodes["end"] = np.arange(len(nodes)), network.now
    rows = np.full((len(terms.table), count), NONE)
    for row, term in zip(rows, terms.table, strict=True):
        listed = np.arange(term["first"], term["past"])
        row[terms.time_costs["operation"][listed]] = listed
    by_assembly, by_part = (network.part_links[np.argsort(network.part_links[:, side])] for side in (1, 0))
    parts = np.searchsorted(by_assembly[:, 1], np.arange(count + 1))
    assemblies = np.searchsorted(by_part[:, 0], np.arange(count + 1)) + len(by_assembly)
    windows = columns(
        earliest=network.earliest_start,
        latest_start=network.latest_start,
        latest_end=network.latest_end,
        min_wait=network.min_wait,
        preferred=np.zeros(count),
        due=network.due[network.job_of],
        surcharge=np.zeros(count),
        first_part=parts[:-1],
        past_part=parts[1:],
        first_assembly=assemblies[:-1],
        past_assembly=assemblies[1:],
    )
    status = records(
        1,
        "move logged queued visits makespan new_makespan overrun new_overrun "
        "broken new_broken surcharge new_surcharge deadline latest bucket_width now curve "
        "has_upper_limits has_surcharges",
    )
    status["now"], status["has_upper_limits"] = network.now, network.has_upper_limits
    return Timetable(
        nodes=nodes,
        windows=windows,
        links=np.concatenate([by_assembly[:, 0], by_part[:, 1]]).astype(np.int64),
        log=nodes.copy(),
        queue=records(len(nodes) + 1, "time node"),
        hints=np.zeros((network.machine_count, _BUCKETS), np.int64),
        status=status,
        terms=terms,
        rows=rows,
        shares=np.zeros((len(rows), count), np.int64),
        new_shares=np.zeros((len(rows), len(nodes)), np.int64),
        states=records(len(rows), "value new_value pursued pays"),
    )


@inlined
def touch(table: Timetable, index: int) -> Records:
    node, status = table.nodes[np.uint64(index)], table.status[0]
    if node.logged != status.move:
        table.log[np.uint64(status.logged)] = node
        node.logged, status.logged = status.move, status.logged + 1
    return node


@inlined
def undo(table: Timetable) -> None:
    status = table.status[0]
    for place in range(status.logged):
        table.nodes[np.uint64(table.log[place].index)] = table.log[place]
    for place in range(status.queued):
        table.nodes[table.queue[place].node].queued = False
    for place in range(status.logged):
        table.nodes[np.uint64(table.log[place].index)].queued = False


@inner
def unlink(shop: FlatShop, table: Timetable, operation: int) -> None:
    node = touch(table, operation)
    touch(table, node.before).after, touch(table, node.after).before = node.after, node.before
    touch(table, len(table.windows) + node.machine).load -= shop.modes[node.mode].duration
    enqueue(shop, table, node.after)
    node.machine = NONE


@inner
def link(shop: FlatShop, table: Timetable, operation: int, mode: int, before: int, time: int) -> None:
    """Put an operation behind a node, to start at this time or as soon after it as it can."""
    node, facts, after = touch(table, operation), shop.operations[operation], table.nodes[before].after
    if mode != node.mode:
        # The trip to it, and its job's quality loss, are counted at these.
        touch(table, operation if facts.is_first else operation - 1)
        touch(table, shop.jobs[facts.job].last)
    node.mode, node.machine, node.before, node.after = mode, shop.modes[mode].machine, before, after
    touch(table, before).after = touch(table, after).before = operation
    touch(table, len(table.windows) + node.machine).load += shop.modes[mode].duration
    retime(shop, table, operation, time)


@inner
def retime(shop: FlatShop, table: Timetable, operation: int, time: int) -> None:
    node = touch(table, operation)
    node.start, node.end = earliest_span(shop, operation, node.mode, max(time, 0))
    enqueue(shop, table, operation)
    _enqueue_successors(shop, table, operation)


@inner
def last_before(shop: FlatShop, table: Timetable, machine: int, time: int) -> int:
    """The last operation on a machine that starts before a time, or else the machine's own node."""
    nodes, count = table.nodes, len(table.windows)
    bucket = min(max(time, 0) // table.status[0].bucket_width, _BUCKETS - 1)
    found: int = table.hints[machine, bucket]
    found = found if nodes[found].machine == machine else count + machine
    while found < count and nodes[found].start >= time:
        found = nodes[found].before
    while nodes[found].after < count and nodes[nodes[found].after].start < time:
        found = nodes[found].after
    table.hints[machine, bucket] = found
    return found


@inlined
def enqueue(shop: FlatShop, table: Timetable, index: int) -> None:
    """By their starts, operations come up after their predecessors, and so mostly once."""
    node, queue, status = table.nodes[np.uint64(index)], table.queue, table.status[0]
    if index < len(table.windows) and not node.queued:
        node.queued, place = True, np.uint64(status.queued)
        status.queued += 1
        while place and queue[place - np.uint64(1)].time < node.start:
            queue[place] = queue[place - np.uint64(1)]
            place -= np.uint64(1)
        queue[place].time, queue[place].node = node.start, index


@inlined
def _enqueue_successors(shop: FlatShop, table: Timetable, operation: int) -> None:
    enqueue(shop, table, table.nodes[np.uint64(operation)].after)
    if not shop.operations[np.uint64(operation)].is_last:
        enqueue(shop, table, operation + 1)
        return
    window = table.windows[np.uint64(operation)]
    for place in range(window.first_assembly, window.past_assembly):
        enqueue(shop, table, table.links[place])


@inlined
def lag(shop: FlatShop, table: Timetable, operation: int, machine: int) -> int:
    """The least time from the end of the job's previous operation to this one's start on a machine."""
    trip = shop.trip[table.nodes[np.uint64(operation - 1)].machine, machine] if shop.has_transport else 0
    return signed(max(trip, table.windows[np.uint64(operation)].min_wait))


@inlined
def arrival(shop: FlatShop, table: Timetable, operation: int, machine: int) -> int:
    """When an operation is released, and its job and its parts are there."""
    window = table.windows[np.uint64(operation)]
    time: int = window.earliest
    if not shop.operations[np.uint64(operation)].is_first:
        time = max(time, table.nodes[np.uint64(operation - 1)].end + lag(shop, table, operation, machine))
    for place in range(window.first_part, window.past_part):
        time = max(time, table.nodes[table.links[place]].end)
    return time


@inner
def propagate(shop: FlatShop, table: Timetable, rule: int, most_visits: int) -> bool:
    """Push what must start later, and pull what the rule allows. False if that takes too many visits.

    A cycle would take endlessly many, so it needs no test of its own.
    """
    nodes, status = table.nodes, table.status[0]
    while status.queued:
        if status.visits >= most_visits:
            return False
        status.queued, status.visits = status.queued - 1, status.visits + 1
        operation = table.queue[np.uint64(status.queued)].node
        node = nodes[np.uint64(operation)]
        node.queued, ready = False, arrival(shop, table, operation, node.machine)
        ready = max(ready, min(table.windows[np.uint64(operation)].preferred, node.start))
        before, free = node.before, nodes[np.uint64(node.before)].end
        start, end = span_after(shop, before, free, operation, node.mode, ready)
        may_stay = start < node.start and rule != PULL and not (rule == PULL_IF_TIGHT and node.tight)
        if may_stay and (rule == STAY or _is_harmful(shop, table, operation, start, end)):
            if node.tight:
                touch(table, operation).tight = False
            continue
        if start != node.start or not node.tight:
            moved = start != node.start
            touch(table, operation)
            node.start, node.end, node.tight = start, end, True
            if moved:
                _enqueue_successors(shop, table, operation)
    return True


@inner
def make_room(shop: FlatShop, table: Timetable, operation: int, most_visits: int) -> bool:
    """Push an operation's predecessors earlier, so that it can keep its start. False if they cannot go."""
    nodes, status, stack, size = table.nodes, table.status[0], table.new_shares[0], 1
    stack[0] = operation
    while size:
        size, status.visits = size - 1, status.visits + 1
        operation = stack[size]
        node, window = nodes[operation], table.windows[operation]
        if node.start < window.earliest or status.visits > most_visits:
            return False
        node.tight = False
        for place in range(window.first_part - 2, window.past_part):
            earlier, deadline = node.before, node.start
            if place >= window.first_part:
                earlier = table.links[place]
            elif place == window.first_part - 2:
                deadline = latest_leave(shop, node.machine, earlier, operation, node.start)
            elif not shop.operations[operation].is_first:
                earlier, deadline = operation - 1, node.start - lag(shop, table, operation, node.machine)
            if nodes[earlier].end > deadline:
                if earlier >= len(table.windows) or size == len(stack):
                    return False
                other = touch(table, earlier)
                other.start, other.end = latest_span(shop, earlier, other.mode, deadline)
                stack[size], size = earlier, size + 1
    return True


@inlined
def _is_harmful(shop: FlatShop, table: Timetable, operation: int, start: int, end: int) -> bool:
    node, harmful = table.nodes[operation], False
    for term in range(len(table.states)):
        if table.states[term].pays:
            earlier = share_of(shop, table, term, operation, start, end)
            harmful |= earlier > share_of(shop, table, term, operation, node.start, node.end)
    return harmful


@inner
def share_of(shop: FlatShop, table: Timetable, index: int, operation: int, start: int, end: int) -> int:
    """What an operation adds to a term, if it runs at these times."""
    term, node = table.terms.table[np.uint64(index)], table.nodes[np.uint64(operation)]
    if term.kind == ENERGY or term.kind == IDLE:
        return _draw(shop, table, term, operation, start, end)
    if term.kind == TIME_SUM or term.kind == TIME_MAX:
        row = table.rows[np.uint64(index), np.uint64(operation)]
        return 0 if row == NONE else time_cost(table.terms.time_costs[np.uint64(row)], end)
    if term.kind == MODE_SUM or term.kind == LOAD_SUM:
        return signed(table.terms.mode_costs[term.first, node.mode])
    if term.kind == START_DEVIATION or term.kind == END_DEVIATION:
        row = table.rows[np.uint64(index), np.uint64(operation)]
        cost = table.terms.time_costs[max(row, 0)]
        late = (start if term.kind == START_DEVIATION else end) - cost.reference
        return 0 if row == NONE else signed(max(cost.rate * late, -cost.step * late))
    if term.kind == CHANGEOVERS:
        return changeover_time(shop, node.machine, node.before, operation)
    loss = 0
    if term.kind == QUALITY and shop.operations[operation].is_last:
        job = shop.jobs[shop.operations[operation].job]
        spent = job.material_cost
        for member in range(job.first, job.last + 1):
            spent += shop.modes[table.nodes[member].mode].cost
            loss += spent * shop.modes[table.nodes[member].mode].defect_rate
    return loss


@inlined
def _draw(shop: FlatShop, table: Timetable, term: Records, operation: int, start: int, end: int) -> int:
    """The operation's energy above idling, its machine's idle window if it is at an edge, and its trip."""
    node, curves, count = table.nodes[np.uint64(operation)], shop.curves, len(table.windows)
    mode, machine = shop.modes[np.uint64(node.mode)], shop.machines[np.uint64(node.machine)]
    begun = working_time(shop, node.machine, start)
    prepared = begun - changeover_time(shop, node.machine, node.before, operation)
    set_up, done = begun + mode.setup, begun + mode.duration
    curve, wall = machine.bill_curve + term.priced - 1, WALL_BILL + term.priced - 1
    if term.priced:
        paid = curve_at(curves, curve, max(prepared, 0))
        set_up = paid if set_up == prepared else curve_at(curves, curve, set_up)
        prepared, done = paid, curve_at(curves, curve, done)
    opens = node.before >= count and shop.idle_window == FIRST_TO_LAST
    closes = node.after >= count and shop.idle_window != UNTIL_MAKESPAN
    drawn: int = machine.idle_power * ((0 if opens else prepared) - (0 if closes else done))
    if node.before >= count and shop.idle_window == UNTIL_LAST:
        now = working_time(shop, node.machine, table.status[0].now)
        drawn -= signed(machine.idle_power * (curve_at(curves, curve, now) if term.priced else now))
    if term.kind == IDLE:
        return drawn
    drawn += signed(machine.setup_power * (set_up - prepared) + mode.power * (done - set_up))
    if shop.has_transport and not shop.operations[operation].is_last:
        trip = shop.trip[node.machine, table.nodes[operation + 1].machine]
        if term.priced:
            trip = curve_at(curves, wall, end + trip) - curve_at(curves, wall, end)
        drawn += signed(shop.transport_power * trip)
    return drawn
