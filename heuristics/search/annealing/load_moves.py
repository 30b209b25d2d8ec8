"""Moves of work between loads, and of whole loads."""

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.propagation import link, link_into, unlink
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.engine.sequences import fits_load
from paretoshop.heuristics.engine.timetable import Timetable, last_before
from paretoshop.heuristics.search.annealing.job_moves import task_at
from paretoshop.heuristics.search.annealing.moves import mode_on, time_to_try
from paretoshop.heuristics.search.annealing.parameters import PARAMETERS
from paretoshop.heuristics.search.annealing.placing import push_in
from paretoshop.instances.schedule import Floats


@inner
def _load_like(graph: TaskGraph, table: Timetable, state: Records, task: int, rng: Rng) -> int:
    """The leader of another load of a task's family, on one of its machines, or NONE."""
    nodes, facts = table.nodes, graph.tasks[task]
    machine = graph.modes[facts.first_mode + below(rng, facts.mode_count)].machine
    if not graph.machines[machine].load_capacity:
        return NONE
    leader, goes_on = task_at(table, machine, time_to_try(graph, table, state, task, rng) + 1), below(rng, 2)
    for _ in range(PARAMETERS.loads_tried):
        is_other = leader < graph.operation_count and leader != nodes[task].leader
        if is_other and graph.tasks[leader].recipe == facts.recipe:
            return leader
        leader = nodes[leader].after if goes_on else nodes[leader].before
    return NONE


@inlined
def _any_member(table: Timetable, leader: int, rng: Rng) -> int:
    chosen, member, seen = leader, signed(table.nodes[leader].mate), signed(1)
    while member != leader:
        seen += 1
        chosen, member = member if below(rng, seen) == 0 else chosen, signed(table.nodes[member].mate)
    return chosen


@inner
def change_load(
    graph: TaskGraph, table: Timetable, state: Records, task: int, penalties: Floats, rng: Rng
) -> bool:
    """A task joins another load. If that is full, a member makes way, and takes its place if it can."""
    node, leader = table.nodes[task], _load_like(graph, table, state, task, rng)
    if leader == NONE:
        return False
    mode, other = mode_on(graph, task, table.nodes[leader].machine, node.mode, rng), signed(NONE)
    if uniform(rng) < PARAMETERS.swaps_anyway or not fits_load(graph, table, task, mode, leader, other):
        other = _any_member(table, leader, rng)
        if not fits_load(graph, table, task, mode, leader, other):
            return False
    machine, mate, time = node.machine, signed(node.mate), node.start
    unlink(graph, table, task)
    link_into(graph, table, task, mode, leader)
    if other != NONE:
        unlink(graph, table, other)
        mode, leader = (
            mode_on(graph, other, machine, table.nodes[other].mode, rng),
            signed(table.nodes[mate].leader),
        )
        if mate != task and mode != NONE and fits_load(graph, table, other, mode, leader, signed(NONE)):
            link_into(graph, table, other, mode, leader)
        else:
            push_in(graph, table, other, time, 1.0, 0.0, penalties, rng)
    return True


@inner
def _take_load(graph: TaskGraph, table: Timetable, leader: int, size: int) -> int:
    """Unlink and stack its members. Returns the stack's size."""
    while True:
        member = signed(table.nodes[leader].mate)
        table.stack[size], size = member, size + 1
        unlink(graph, table, member)
        if member == leader:
            return size


@inner
def _put_load(
    graph: TaskGraph, table: Timetable, first: int, past: int, before: int, time: int, rng: Rng
) -> bool:
    """The tasks that are stacked there, as one load behind a node. False if they do not fit."""
    machine, leader = table.nodes[before].machine, table.stack[first]
    for place in range(first, past):
        task = table.stack[place]
        mode = mode_on(graph, task, machine, table.nodes[task].mode, rng)
        if mode == NONE or (task != leader and not fits_load(graph, table, task, mode, leader, signed(NONE))):
            return False
        if task == leader:
            link(graph, table, task, mode, before, time)
        else:
            link_into(graph, table, task, mode, leader)
    return True


@inner
def move_loads(
    graph: TaskGraph, table: Timetable, state: Records, task: int, two_loads: bool, rng: Rng
) -> bool:
    """A whole load goes to another place, or two take each other's."""
    nodes, facts, one = table.nodes, graph.tasks[task], signed(table.nodes[task].leader)
    machine = graph.modes[facts.first_mode + below(rng, facts.mode_count)].machine
    if not (graph.machines[machine].load_capacity and graph.machines[nodes[one].machine].load_capacity):
        return False
    time = time_to_try(graph, table, state, task, rng)
    two, own_before, begun = last_before(table, machine, time + 1), nodes[one].before, nodes[one].start
    if two in (one, own_before):
        two = nodes[one].after if below(rng, 2) else nodes[own_before].before
        time = nodes[two].end
    if two in (one, own_before):
        return False
    middle = _take_load(graph, table, one, signed(0))
    if not two_loads or two >= len(graph.tasks) or nodes[two].before == own_before:
        return _put_load(graph, table, signed(0), middle, two, time, rng)
    before, time, past = nodes[two].before, nodes[two].start, _take_load(graph, table, two, middle)
    is_put = _put_load(graph, table, signed(0), middle, before, time, rng)
    return is_put and _put_load(graph, table, middle, past, own_before, begun, rng)


@inner
def repack(
    graph: TaskGraph, table: Timetable, state: Records, task: int, penalties: Floats, rng: Rng
) -> bool:
    """Dissolve a task's load and perhaps others of its family, and find room for the longest work first."""
    nodes, stack = table.nodes, table.stack
    if not graph.machines[nodes[task].machine].load_capacity:
        return False
    size, time = signed(0), nodes[task].start
    for _ in range(below(rng, PARAMETERS.most_repacked)):
        leader = _load_like(graph, table, state, task, rng)
        if leader != NONE:
            time, size = min(time, nodes[leader].start), _take_load(graph, table, leader, size)
    size, noise = _take_load(graph, table, signed(nodes[task].leader), size), uniform(rng) ** 2
    while size:
        longest, most = 0, 0.0
        for place in range(size):
            length = graph.tasks[stack[place]].shortest * (1 + noise * uniform(rng))
            if length > most:
                longest, most = place, length
        member, size = stack[longest], size - 1
        stack[longest] = stack[size]
        push_in(
            graph, table, member, nodes[member].start if below(rng, 2) else time, 1.0, 0.0, penalties, rng
        )
    return True
