"""What a researcher's own moves need of a genome: its times, its critical path and its right shift."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.calendars import earliest_span
from paretoshop.heuristics.engine.earliest import load_ready_time, span_behind
from paretoshop.heuristics.engine.evaluator import total_excess
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NONE, Records
from paretoshop.heuristics.engine.timetable import MODE, Timetable, store
from paretoshop.heuristics.published.evaluation import DEADLOCKED, Evaluator, decode, evaluate
from paretoshop.heuristics.published.genome import Genomes, copy
from paretoshop.heuristics.published.timing import set_delay, shift_right
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import ABSENT, Solution
from paretoshop.instances.network.routes import on_its_routes
from paretoshop.instances.schedule import Flags, Floats, Ints


class Decoded(NamedTuple):
    """The schedules of some genomes, unchecked.

    Attributes:
        values: As `evaluate` gives them.
        machine_index, speed, start, end, leave: Genomes × operations, job by job and route by route as
            in the shop. A route that is not taken has -1 and NaN, and so has a genome that deadlocks or that
            the budget no longer covers.
    """

    values: Floats
    machine_index: Ints
    speed: Floats
    start: Floats
    end: Floats
    leave: Floats


def as_decoded(converter: Converter, values: Floats, solutions: Ints) -> Decoded:
    """From genomes × fields × operations, in ticks."""
    lacking = (solutions[:, MODE] == ABSENT) | (values[:, :1] >= DEADLOCKED)
    if converter.network.exact or not converter.network.has_routes:
        machine, *times = converter.to_columns(solutions)
    else:  # true times are worked out from an operation's neighbours
        machine, times = np.zeros(lacking.shape, np.int64), list(np.zeros((4, *lacking.shape)))
        for row in np.flatnonzero(~lacking.all(axis=1)):
            network, solution = on_its_routes(converter.network, Solution(*solutions[row]))
            taken = Converter(network).to_columns(np.array([solution[: solutions.shape[1]]]))
            for column, part in zip([machine, *times], taken, strict=True):
                column[row, ~lacking[row]] = part[0]
    machine[lacking] = NONE
    for column in times:
        column[lacking] = np.nan
    return Decoded(values, machine, *times)


@kernel
def decode_all(evaluator: Evaluator, genomes: Genomes, values: Floats, solutions: Ints) -> None:
    graph, table = by_reference(evaluator.graph), by_reference(evaluator.table)
    for row in range(len(genomes)):
        evaluate(evaluator, genomes[row], values[row])
        if values[row, 0] < DEADLOCKED:
            store(graph, table, solutions[row])


@kernel
def trace_all(whole_evaluator: Evaluator, genomes: Genomes, paths: Ints, lengths: Ints, seen: Flags) -> None:
    """Each path runs backwards from the operation that ends last, and leaves out the vehicles' trips."""
    evaluator = by_reference(whole_evaluator)
    graph, table = evaluator.graph, evaluator.table
    for row in range(len(genomes)):
        if not decode(evaluator, genomes[row]):
            continue
        task = signed(0)
        for other in range(len(seen)):
            seen[other] = False
            node = table.nodes[other]
            if other < graph.operation_count and node.machine != NONE and node.end >= table.nodes[task].end:
                task = other
        while task != NONE:
            seen[task] = True
            if task < graph.operation_count:
                paths[row, lengths[row]] = task
                lengths[row] += 1
            task = _holding_up(graph, table, task, seen)


@inner
def _holding_up(graph: TaskGraph, table: Timetable, task: int, seen: Flags) -> int:
    """The task that keeps this one from starting earlier. NONE where a release or a delay does."""
    node = table.nodes[table.nodes[task].leader]
    if node.before < len(graph.tasks) and (
        span_behind(graph, table, task, node.machine, node.work, node.before, signed(0))[0] >= node.start
    ):
        before = table.nodes[node.before]
        cause = signed(node.before) if before.leave == before.end else _unblocking(graph, table, node.before)
        if cause != NONE and not seen[cause]:
            return cause
    ready, cause = load_ready_time(graph, table, task)
    if _cannot_start_earlier(graph, node, task, ready):
        return signed(NONE if cause == NONE or seen[cause] else cause)
    for other in range(graph.operation_count):
        rival = table.nodes[other]
        is_rival = (
            rival.machine != NONE
            and rival.end <= node.start
            and _share_a_resource(graph, node.mode, rival.mode)
        )
        if is_rival and not seen[other] and _cannot_start_earlier(graph, node, task, rival.end):
            return other
    return signed(NONE)


@inlined
def _cannot_start_earlier(graph: TaskGraph, node: Records, task: int, ready: int) -> bool:
    start = earliest_span(graph, node.machine, node.work, graph.tasks[task].pausable, ready)[0]
    return bool(start >= node.start)


@inlined
def _share_a_resource(graph: TaskGraph, one: int, other: int) -> bool:
    for ours in range(graph.modes[one].first_use, graph.modes[one].past_use):
        for theirs in range(graph.modes[other].first_use, graph.modes[other].past_use):
            if graph.uses.rows[ours].resource == graph.uses.rows[theirs].resource:
                return True
    return False


@inlined
def _unblocking(graph: TaskGraph, table: Timetable, blocked: int) -> int:
    """A blocked job leaves when it can go on, or when another's start frees a place in its buffer."""
    node, onward = table.nodes[blocked], signed(graph.tasks[blocked].next)
    target = table.nodes[onward].machine
    arrival, buffer = node.leave + graph.travel[node.machine, target], graph.machines[target].buffer
    if buffer != NONE and table.nodes[onward].start > arrival:
        for other in range(graph.operation_count):
            rival = table.nodes[other]
            if (
                rival.machine != NONE
                and rival.start == arrival
                and graph.machines[rival.machine].buffer == buffer
            ):
                return other
        return signed(NONE)
    return onward


@kernel
def shift_all(whole_evaluator: Evaluator, genomes: Genomes, shifted: Genomes, before: Records) -> None:
    """`shifted` comes as a copy of the genomes, and each row stays so unless its shift does no harm."""
    evaluator = by_reference(whole_evaluator)
    graph, table, timing = evaluator.graph, evaluator.table, evaluator.timing
    for row in range(len(genomes)):
        if not decode(evaluator, genomes[row]):
            continue
        excess, genes = total_excess(graph, table), shifted[row, evaluator.coding.delays_at :]
        for operation in range(len(before)):
            before[operation].end = table.nodes[operation].end
        shift_right(graph, timing, table, genes, signed(NONE), signed(0))
        for operation in range(len(before)):
            before[operation].target = table.nodes[operation].start
        is_built = decode(evaluator, shifted[row])
        if not (is_built and _is_on_target(table, before)):
            # The decoder has put other work into the gaps that opened, so all work states its start.
            for operation in range(len(before)):
                set_delay(graph, timing, genes, operation, before[operation].target)
            is_built = decode(evaluator, shifted[row])
        if not is_built or _ends_later(graph, table, before) or total_excess(graph, table) > excess:
            copy(genomes[row], shifted[row])


@inlined
def _is_on_target(table: Timetable, before: Records) -> bool:
    is_on_target = True
    for operation in range(len(before)):
        is_on_target &= table.nodes[operation].start == before[operation].target
    return is_on_target


@inlined
def _ends_later(graph: TaskGraph, table: Timetable, before: Records) -> bool:
    is_later = False
    for job in graph.jobs:
        is_later |= table.nodes[job.last].end > before[job.last].end
    return is_later
