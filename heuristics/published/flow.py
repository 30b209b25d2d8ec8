"""The permutation decoder of Jiang and Zhang (2019): a shop's stages, an event simulation, a right shift."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, records
from paretoshop.heuristics.engine.timetable import Timetable, empty_machines, place
from paretoshop.heuristics.published.genome import Genome
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NO_BUFFER, Network
from paretoshop.instances.schedule import Ints

OPERATIONS = Support(
    "an order of the operations, as the published algorithms decode it,",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
PERMUTATION = Support(
    "a permutation of the jobs",
    valid="horizon tariff transport buffers release",
    invalid="speeds shifts downtime changeovers now permutation station vehicles unlimited overtime "
    "first_family switch_off deadline after own_release latest_start min_wait max_wait pinned needs "
    "setup_needs holds weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
    "repeated_options skills routes loads whole_changeovers sublot drains changeover_costs generation "
    "peak_interval peak_so_far",
)


def flow_stages(shop: Network) -> Ints | str:
    """Each machine's stage, counted along the flow, or else why no permutation can describe the shop."""
    # A single speed, a calendar that never closes and changeovers of no time make no difference.
    matters = {"speeds": shop.speed_level.any(), "changeovers": shop.has_changeovers}
    matters |= dict.fromkeys(["shifts", "downtime"], shop.has_closed_time)
    if lacking := PERMUTATION.lacks(
        {name: at for name, at in shop.features.items() if matters.get(name, True)}
    ):
        return f"it has {', '.join(lacking)}"
    group = _groups(shop)
    if (shop.buffer_of != shop.buffer_of[group]).any():
        return "machines of one stage have different buffers"
    visited = group[shop.machine[shop.first_mode[:-1]]]
    flow = TopologicalSorter[int](dict.fromkeys(group.tolist(), ()))
    for before, after in np.unique([visited[shop.followed], visited[shop.followed + 1]], axis=1).T.tolist():
        flow.add(after, before)
    try:
        stage_of_group = {member: stage for stage, member in enumerate(flow.static_order())}
    except CycleError:
        return "it is no flow shop, as its jobs do not all pass through the stages in one direction"
    return np.array([stage_of_group[member] for member in group.tolist()])


def _groups(shop: Network) -> Ints:
    """Machines that share an operation or a buffer form a group, which is named by its first machine."""
    group, buffered = np.arange(shop.machine_count), np.flatnonzero(shop.buffer_of != NO_BUFFER)
    while True:
        merged, by_buffer = group.copy(), np.full(len(shop.capacity), shop.machine_count)
        np.minimum.at(merged, shop.machine, shop.least(group[shop.machine])[shop.operation_of])
        np.minimum.at(by_buffer, shop.buffer_of[buffered], merged[buffered])
        merged[buffered] = by_buffer[shop.buffer_of[buffered]]
        if (merged == group).all():
            return group
        group = merged[merged]


class Line(NamedTuple):
    """A flow shop's stages, in the order of the flow, and the simulation's state.

    A stage's `queue` runs from `head` to before `tail`. Those before `admitted` wait for a machine, and
    the others block their previous machines. `released` lists who gave up a buffer place, in order.
    `events` lists what happened: an operation where it started, and its complement where it left.
    """

    stages: Records
    stations: Records  # one for each machine
    visits: Records  # one for each operation
    queue: Ints
    released: Ints
    events: Ints


def new_line(shop: Network, stage_of: Ints) -> Line:
    """`stage_of` gives each machine's stage. The machines of a stage share one buffer, or have none."""
    count = shop.operation_count
    stages = records(stage_of.max() + 1, "capacity first head admitted tail entered exited idle changed")
    stations = records(shop.machine_count, "stage holder due awaits free")
    visits = records(count, "stage successor delay")
    stations["stage"], visits["stage"] = stage_of, stage_of[shop.machine[shop.first_mode[:-1]]]
    stages["capacity"][stage_of] = np.append(shop.capacity, NEVER)[shop.buffer_of]
    sizes = np.bincount(visits["stage"], minlength=len(stages))
    stages["first"] = sizes.cumsum() - sizes
    return Line(stages, stations, visits, *(np.zeros(size, np.int64) for size in (count, count, 2 * count)))


@inner
def simulate(shop: TaskGraph, permutation: Genome, table: Timetable, line: Line) -> None:
    """Algorithm 2. Jobs enter in this order, and every later stage serves them as they come."""
    empty_machines(shop, table)
    _open(shop, permutation, line)
    now = logged = line.stages[0].entered  # 0, but as a literal it would compile the callees twice
    while True:
        for index in range(len(line.stages) - 1, -1, -1):
            if line.stages[index].changed:
                logged = _serve(shop, table, line, line.stages[index], now, logged)
        machine, now = NONE, NEVER
        for index in range(len(line.stations)):
            due = line.stations[index].due
            machine, now = index if due < now else machine, min(due, now)
        if machine == NONE:
            return
        station = line.stations[machine]
        operation = station.holder
        if station.awaits:
            station.awaits, station.due = False, table.nodes[operation].end
            _release_place(line, line.stages[station.stage], operation)
        elif shop.tasks[operation].next == NONE:
            logged = _leave(table, line, operation, now, logged)
        else:
            station.due = NEVER
            _enqueue(line, operation + 1)


@inner
def post_shift(shop: TaskGraph, table: Timetable, line: Line) -> None:
    """Algorithm 3. Work moves right as far as the later stages allow, and keeps its waits in the buffers.

    The last operation of each job and of each machine stays. Undoing the events from the last to the
    first settles everything that an operation must make way for before that operation itself.
    """
    nodes, visits = table.nodes, line.visits
    for index in range(len(line.events) - 1, -1, -1):
        event = line.events[index]
        operation = max(event, ~event)
        node, visit, facts = nodes[operation], visits[operation], shop.tasks[operation]
        if event < 0:
            if facts.next != NONE:
                latest = NEVER if node.after >= len(shop.tasks) else nodes[node.after].start
                node.leave = min(node.leave + visits[operation + 1].delay, latest)
            continue
        delay = 0 if node.after >= len(shop.tasks) else node.leave - node.end
        if visit.successor != NONE:
            delay = min(delay, nodes[visit.successor - 1].leave - node.start)
        if line.stages[visit.stage].capacity == 0 and facts.previous != NONE:
            blocked = nodes[operation - 1]
            if blocked.after < len(shop.tasks):
                delay = min(delay, nodes[blocked.after].start - blocked.leave)
        visit.delay, node.start, node.end = delay, node.start + delay, node.end + delay
        if facts.next != NONE and line.stages[visits[operation + 1].stage].capacity == NEVER:
            node.leave = node.end


@inlined
def _open(shop: TaskGraph, permutation: Genome, line: Line) -> None:
    for stage in line.stages:
        stage.head = stage.tail = stage.first
        stage.entered = stage.exited = stage.idle = 0
    for station in line.stations:
        station.holder, station.due, station.awaits, station.free = NONE, NEVER, False, 0
        line.stages[station.stage].idle += 1
    for position in range(len(shop.jobs)):
        _enqueue(line, shop.jobs[permutation[position]].first)
    for stage in line.stages:
        stage.admitted = stage.tail


@inlined
def _enqueue(line: Line, operation: int) -> None:
    visit = line.visits[operation]
    stage = line.stages[visit.stage]
    line.queue[stage.tail], visit.successor = operation, NONE
    stage.tail, stage.changed = stage.tail + 1, True


@inlined
def _serve(shop: TaskGraph, table: Timetable, line: Line, stage: Records, now: int, logged: int) -> int:
    """Move jobs into the stage's buffer and on to its machines, until none can move."""
    queue, position = line.queue, stage.head
    while True:
        if stage.capacity == 0:
            stage.admitted = stage.tail
        while stage.admitted < stage.tail and stage.entered - stage.exited < stage.capacity:
            operation = queue[stage.admitted]
            if stage.entered >= stage.capacity:
                line.visits[line.released[stage.first + stage.entered - stage.capacity]].successor = operation
            stage.admitted, stage.entered = stage.admitted + 1, stage.entered + 1
            logged = _leave(table, line, operation - 1, now, logged)
        if stage.idle == 0 or position == stage.admitted:
            stage.changed = False
            return logged
        operation = queue[position]
        mode = _first_available(shop, line, operation)
        if mode != NONE:
            for earlier in range(position, stage.head, -1):
                queue[earlier] = queue[earlier - 1]
            stage.head += 1
            logged = _start(shop, table, line, operation, mode, now, logged)
        position += 1


@inlined
def _first_available(shop: TaskGraph, line: Line, operation: int) -> int:
    """The operation's mode on the machine that has been free the longest, or NONE."""
    facts, best, since = shop.tasks[operation], NONE, NEVER
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        free = line.stations[shop.modes[mode].machine].free
        best, since = mode if free < since else best, min(free, since)
    return best


@inlined
def _start(
    shop: TaskGraph, table: Timetable, line: Line, operation: int, mode: int, now: int, logged: int
) -> int:
    """The job takes the machine now, and starts once it is there. Until then it keeps its buffer place."""
    node, facts, machine = table.nodes[operation], shop.tasks[operation], shop.modes[mode].machine
    station = line.stations[machine]
    stage, arrival = line.stages[station.stage], shop.jobs[facts.job].release
    if facts.previous != NONE:
        if stage.capacity == 0:
            logged = _leave(table, line, operation - 1, now, logged)
        arrival = table.nodes[operation - 1].leave + shop.travel[table.nodes[operation - 1].machine, machine]
    start, last = max(now, arrival), table.nodes[len(shop.tasks) + machine].before
    place(shop, table, operation, mode, last, start, start + shop.modes[mode].duration)
    station.holder, station.due, station.free = operation, node.end, NEVER
    stage.idle -= 1
    if stage.capacity > 0 and facts.previous != NONE:
        if node.start > now:
            station.awaits, station.due = True, node.start
        else:
            _release_place(line, stage, operation)
    line.events[logged] = operation
    return logged + 1


@inlined
def _release_place(line: Line, stage: Records, operation: int) -> None:
    line.released[stage.first + stage.exited] = operation
    stage.exited, stage.changed = stage.exited + 1, True


@inlined
def _leave(table: Timetable, line: Line, operation: int, now: int, logged: int) -> int:
    node = table.nodes[operation]
    station = line.stations[node.machine]
    stage = line.stages[station.stage]
    node.leave, station.holder, station.due, station.free = now, NONE, NEVER, now
    stage.idle, stage.changed = stage.idle + 1, True
    line.events[logged] = ~operation
    return logged + 1
