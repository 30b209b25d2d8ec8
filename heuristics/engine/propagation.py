"""Changes to a timetable, which spread along arcs, machines and resources as far as they must.

A change can first spread with no regard for the cumulative resources, which is quick and shows most moves to
be bad. `begin_booking` then has the tasks that moved find their resources.
"""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import earliest_span, latest_span
from paretoshop.heuristics.engine.earliest import (
    changeover_between,
    latest_end_before,
    latest_leave,
    load_ready_time,
    ready_time,
    span_behind,
)
from paretoshop.heuristics.engine.evaluator import share_of
from paretoshop.heuristics.engine.graph import MAX_WAIT, TaskGraph
from paretoshop.heuristics.engine.profiles import give_back
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.resources import (
    arrival_time,
    book,
    buffer_for,
    clear_passage,
    fit,
    has_uses,
    keep_place,
    passage_time,
    unbook,
    wake_waiting,
)
from paretoshop.heuristics.engine.sequences import attach, detach, join
from paretoshop.heuristics.engine.timetable import (
    Timetable,
    enqueue,
    frees,
    mode_without_vehicle,
    touch,
)

# What becomes of a task that could start earlier than it does.
STAY, PULL_IF_HARMLESS, PULL_IF_TIGHT, PULL = range(4)


@inner
def unlink(graph: TaskGraph, table: Timetable, task: int) -> None:
    node, previous = table.nodes[task], graph.tasks[task].previous
    if table.status[0].books:
        wake_waiting(graph, table, node)
        unbook(table, task)
    detach(graph, table, task)
    enqueue(table, node.after)
    if graph.has_blocking and previous != NONE and table.nodes[previous].machine != NONE:
        _set_leave(graph, table, previous, table.nodes[previous].end)


@inner
def link(graph: TaskGraph, table: Timetable, task: int, mode: int, before: int, time: int) -> None:
    """Put an absent task behind a node, to start at this time or as soon after it as it can."""
    attach(graph, table, task, mode, before)
    retime(graph, table, task, time)


@inner
def link_into(graph: TaskGraph, table: Timetable, task: int, mode: int, leader: int) -> None:
    """Put an absent task into a load."""
    join(graph, table, task, mode, leader)
    enqueue_dependants(graph, table, task)


@inner
def retime(graph: TaskGraph, table: Timetable, task: int, time: int) -> None:
    node = touch(table, task)
    node.start, node.end = earliest_span(graph, node.machine, node.work, signed(node.pausable), max(time, 0))
    node.leave, node.blocker = node.end, NONE
    enqueue(table, task)
    enqueue_dependants(graph, table, task)


@inner
def enqueue_dependants(graph: TaskGraph, table: Timetable, task: int) -> None:
    facts, after = graph.tasks[np.uint64(task)], table.nodes[np.uint64(task)].after
    enqueue(table, after)
    if graph.has_switch_off:
        touch(table, after)  # its share has the gap between the two
    for index in range(facts.past_in, facts.past_out):
        enqueue(table, graph.arcs[np.uint64(index)].task)


@inner
def propagate(graph: TaskGraph, table: Timetable, rule: int, most_visits: int) -> bool:
    """Push what must start later, and pull what the rule allows. False if that takes too many visits.

    A cycle would take endlessly many, so it needs no test of its own.
    """
    status = table.status[0]
    while status.queued:
        if status.visits >= most_visits:
            return False
        status.queued, status.visits = status.queued - 1, status.visits + 1
        task = table.queue[np.uint64(status.queued)].task
        node = table.nodes[np.uint64(task)]
        node.queued = 0
        if node.leader != task:
            enqueue(table, signed(node.leader))
        elif node.machine != NONE:
            _visit(graph, table, task, node, rule)
    return True


@inlined
def _visit(graph: TaskGraph, table: Timetable, task: int, node: Records, rule: int) -> None:
    """Give a task or a load the times that all around it now allow."""
    books, is_load = table.status[0].books, node.mate != task
    ready = (
        load_ready_time(graph, table, task)[0] if is_load else ready_time(graph, table, task, node.mode)[0]
    )
    ready = max(ready, min(table.preferred[np.uint64(task)], node.start))
    start, end = span_behind(graph, table, task, node.machine, node.work, node.before, ready)
    is_tight = start >= node.start or rule == PULL or _may_pull(graph, table, task, rule, start, end)
    if start < node.start and (not is_tight or (node.blocker != NONE and not books)):
        start, end = node.start, node.end
        if graph.has_loads or graph.has_whole_changeovers:  # its work or its changeover may have changed
            start, end = _span_again(graph, table, task, start)
    if books and table.status[0].yields and buffer_for(graph, task, node.machine) != NONE:
        unbook(table, task)
        start, end = _span_again(
            graph, table, task, passage_time(table, graph.machines[node.machine].buffer, start)
        )
    if has_uses(graph, node.mode):
        touch(table, task)
        if books:
            start, end = _fit_again(graph, table, task, start)
    if is_tight != node.tight:
        touch(table, task).tight = is_tight
    if start != node.start or end != node.end:
        _move_to(graph, table, task, start, end)
    if is_load:
        _move_mates(graph, table, task)
    if graph.has_blocking:
        _take_over(graph, table, task)
    if books and (has_uses(graph, node.mode) or buffer_for(graph, task, node.machine) != NONE):
        touch(table, task)
        book(graph, table, task)
    if is_load and graph.has_blocking:
        _take_over_mates(graph, table, task)


@inner
def _span_again(graph: TaskGraph, table: Timetable, task: int, ready: int) -> tuple[int, int]:
    node = table.nodes[task]
    return span_behind(graph, table, task, node.machine, node.work, node.before, ready)


@inlined
def _move_to(graph: TaskGraph, table: Timetable, task: int, start: int, end: int) -> None:
    node = touch(table, task)
    if table.status[0].books:
        wake_waiting(graph, table, node)
    node.leave = max(node.leave, end) if node.leave > node.end else end
    node.start, node.end = start, end
    enqueue_dependants(graph, table, task)


@inner
def _move_mates(graph: TaskGraph, table: Timetable, leader: int) -> None:
    first, member = table.nodes[leader], signed(table.nodes[leader].mate)
    while member != leader:
        node = table.nodes[member]
        if node.start != first.start or node.end != first.end:
            _move_to(graph, table, member, first.start, first.end)
            enqueue(table, first.after)
        member = signed(node.mate)


@inner
def _take_over_mates(graph: TaskGraph, table: Timetable, leader: int) -> None:
    member = signed(table.nodes[leader].mate)
    while member != leader:
        _take_over(graph, table, member)
        if table.status[0].books and buffer_for(graph, member, table.nodes[member].machine) != NONE:
            book(graph, table, member)
        member = signed(table.nodes[member].mate)


@inlined
def _take_over(graph: TaskGraph, table: Timetable, task: int) -> None:
    """Let the job leave its previous machine: once that is drained, or as a buffer allows."""
    facts, node = graph.tasks[task], table.nodes[task]
    if facts.is_drained:
        if table.nodes[facts.previous].machine != NONE:
            _set_leave(graph, table, facts.previous, node.end)
    elif graph.machines[node.machine].places != NEVER:
        _enter_buffer(graph, table, task)


@inner
def _may_pull(graph: TaskGraph, table: Timetable, task: int, rule: int, start: int, end: int) -> bool:
    """A trip that needs no vehicle begins as soon as it can."""
    node, terms = table.nodes[task], table.terms.table
    if (rule == PULL_IF_TIGHT and node.tight) or (
        graph.vehicle_count and node.mode == mode_without_vehicle(graph)
    ):
        return True
    if rule == STAY:
        return False
    for index in range(len(terms)):
        if terms[index].delay_pays:
            earlier = share_of(graph, table, index, task, start, end)
            if earlier > share_of(graph, table, index, task, node.start, node.end):
                return False
    return True


@inner
def _fit_again(graph: TaskGraph, table: Timetable, task: int, ready: int) -> tuple[int, int]:
    node = table.nodes[task]
    unbook(table, task)
    if (
        ready > node.start
        and node.after < len(graph.tasks)
        and table.nodes[node.after].start < ready + node.work
    ):
        # The next on its machine must move too, and so holds nothing back.
        unbook(table, node.after)
        enqueue(table, node.after)
    changeover = changeover_between(graph, node.machine, table.nodes[node.before], node)
    stays = frees(graph, table, node)
    stays = stays if stays > node.end else signed(0)
    start, end, blocker = fit(graph, table, task, node.mode, changeover, ready, stays)
    facts, own = graph.tasks[task], graph.modes[node.mode]
    if blocker != NONE and table.status[0].substitutes and node.mate == task:
        for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
            how = graph.modes[mode]
            is_alike = how.machine == own.machine and how.speed_level == own.speed_level
            if is_alike and mode != node.mode and ready + how.duration < end:
                found = fit(graph, table, task, mode, changeover, ready, stays)
                if found[1] < end:
                    (start, end, blocker), before = found, node.before
                    detach(graph, table, task)
                    attach(graph, table, task, mode, before)
                    enqueue(table, task)  # when it is ready can depend on its work
    node.blocker = blocker
    return start, end


@inner
def _enter_buffer(graph: TaskGraph, table: Timetable, task: int) -> None:
    """The job leaves its previous machine as soon as there is a place in which it can wait for its start."""
    node, previous = touch(table, task), graph.tasks[task].previous
    if table.status[0].books:
        unbook(table, task)
    if previous == NONE or table.nodes[previous].machine == NONE:
        return
    earlier, buffer = table.nodes[previous], graph.machines[node.machine].buffer
    trip = graph.travel[earlier.machine, node.machine]
    if buffer != NONE and not table.status[0].books:
        leave = min(earlier.leave, node.start - trip)
    else:
        if buffer != NONE:
            clear_passage(table, buffer, node.start)
            if table.status[0].yields:
                keep_place(graph, table, task, buffer, earlier.end + trip)
        leave = arrival_time(graph, table, task, node.machine, node.start) - trip
    _set_leave(graph, table, previous, leave)


@inner
def _set_leave(graph: TaskGraph, table: Timetable, task: int, leave: int) -> None:
    node = table.nodes[task]
    if leave != node.leave:
        touch(table, task).leave = leave
        first = touch(table, signed(node.leader))
        enqueue(table, first.after)
        if graph.has_switch_off:
            touch(table, first.after)
        if has_uses(graph, first.mode):
            enqueue(table, first.index)


@inner
def begin_booking(graph: TaskGraph, table: Timetable) -> None:
    """Have the tasks that the move has changed so far, or that wait for a resource, find theirs anew."""
    table.status[0].books = True
    for place in range(table.status[0].logged - 1, -1, -1):
        was = table.log[place]
        if was.index >= graph.operation_count:
            continue
        node = table.nodes[was.index]
        has_moved = (node.start, node.leave, node.mode, node.machine) != (
            was.start,
            was.leave,
            was.mode,
            was.machine,
        )
        has_moved |= node.mate != was.index or was.mate != was.index
        if has_moved:
            unbook(table, was.index)
            wake_waiting(graph, table, was)
        may_differ = has_moved or node.blocker != NONE or was.blocker != NONE or node.before != was.before
        if (may_differ and has_uses(graph, node.mode)) or buffer_for(graph, was.index, node.machine) != NONE:
            enqueue(table, was.index)


@inlined
def undo(graph: TaskGraph, table: Timetable) -> None:
    status = table.status[0]
    for place in range(status.logged):
        table.nodes[np.uint64(table.log[place].index)] = table.log[place]
    if status.books:
        for place in range(status.logged):
            task = table.log[place].index
            if task < graph.operation_count and table.rebooked[task] == status.move:
                give_back(table.profiles, task)
                book(graph, table, task)


@inner
def make_room(graph: TaskGraph, table: Timetable, task: int, most_visits: int) -> bool:
    """Push a task's predecessors earlier, so that it can keep its start. False if they cannot go."""
    nodes, status, stack, size = table.nodes, table.status[0], table.stack, signed(1)
    stack[0] = task
    while size > 0:
        size, status.visits = size - 1, status.visits + 1
        node, facts = nodes[stack[size]], graph.tasks[stack[size]]
        if (
            node.start < max(facts.earliest_start, graph.modes[node.mode].release)
            or status.visits > most_visits
        ):
            return False
        node.tight = False
        size = _end_by(
            graph, table, node.before, latest_leave(graph, node.machine, nodes[node.before], node), size
        )
        for index in range(facts.first_in, facts.past_in):
            arc = graph.arcs[index]
            if arc.kind != MAX_WAIT and size != NONE and nodes[arc.task].machine != NONE:
                size = _end_by(
                    graph, table, arc.task, latest_end_before(graph, arc, nodes[arc.task], node), size
                )
    return size != NONE


@inner
def _end_by(graph: TaskGraph, table: Timetable, index: int, deadline: int, size: int) -> int:
    """Move a node earlier, if need be, and stack it. Returns the stack's size, or NONE if it cannot go."""
    if table.nodes[table.nodes[index].leader].end <= deadline:
        return size
    if index >= len(graph.tasks) or size == len(table.stack):
        return NONE
    index = signed(table.nodes[index].leader)
    node = touch(table, index)
    node.start, node.end = latest_span(graph, node.machine, node.work, signed(node.pausable), deadline)
    if node.start < 0:
        return NONE
    node.leave, node.blocker, table.stack[size] = node.end, NONE, index
    if not graph.is_reversible:
        enqueue(table, index)
        enqueue_dependants(graph, table, index)
    return size + 1
