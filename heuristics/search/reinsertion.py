"""Iterated greedy on the disjunctive graph: take a few jobs out, and put each back where it costs least.

A job is put back by dynamic programming over its operations and their positions. The longest paths between
all other operations tell at once whether a position deadlocks, and what it delays.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.fronts.jit.vectors import LANES, aligned, larger, load, save, smaller, total
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, records
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import Term, TimeCost
from paretoshop.instances.schedule import Ints

NO_PATH = -(2**30)
_LONGEST = 2**28  # ticks; so that paths, and sums of them with NO_PATH, fit 32 bits


class _Parameters(NamedTuple):
    most_operations: int = 520  # the table of paths grows with the square
    # In mean durations × the mean rate. A sum over the jobs rises by more than their maximum does.
    sum_cooling: Cooling = Cooling(2.5, 0.2)
    max_cooling: Cooling = Cooling(0.35, 0.06)
    # Where few jobs are late, a sum rises by less. So it cools by their share, to this power.
    late_power: float = 0.7
    least_late: float = 0.15
    sum_removed: tuple[int, int] = 1, 3  # jobs, fewest and most
    max_removed: tuple[int, int] = 2, 4
    nearby: float = 0.7  # the chance that a further job is one from about the same time
    blink: float = 0.02  # that a position is passed over, without which jobs go back where they were


_PARAMETERS = _Parameters()
_LABEL = np.dtype(
    [(name, np.int64) for name in ["parent", "mode", "before", "after", "start", "end", "blocks", "cost"]]
    + [("key", float)]
)


class Selection(NamedTuple):
    """Views on `cells`, so that one loop copies it. `order` lists the operations by their starts."""

    cells: Ints
    mode: Ints
    start: Ints
    order: Ints
    sizes: Ints  # of `order`, and the cost


class Paths(NamedTuple):
    """`length[a, b]` leads from the start of the operation of rank a to that of rank b.

    The columns from `first_sink` on lead to the ends of the jobs, less their reference times. Where only the
    largest cost counts, all jobs share one.
    """

    length: Ints
    head: Ints
    nodes: Records  # by rank
    rank: Ints
    sequences: Ints  # [machine, position], as ranks
    counts: Ints
    first_sink: int


class Memory(NamedTuple):
    paths: Paths
    jobs: Records  # sink, reference
    rate: Ints
    step: Ints
    labels: Records
    lateness: Ints  # [label, sink]
    slots: Ints
    removed: Ints
    sinks: int


class JobReinsertion(Operator):
    SUPPORT = Support(
        "the reinsertion of jobs",
        valid="horizon tariff transport buffers speeds release",
        invalid="shifts downtime changeovers now permutation station vehicles unlimited overtime "
        "first_family switch_off deadline after own_release latest_start min_wait max_wait pinned needs "
        "setup_needs holds weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
        "repeated_options skills routes loads whole_changeovers sublot drains changeover_costs generation "
        "peak_interval peak_so_far",
    )
    steps_per_operation, steps_per_rebuild = 700, 60

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.sees_all, count = False, self.network.operation_count
        cells = np.zeros((3, 3 * count + 2), np.int64)
        self._selections = [Selection(row, *np.split(row, [count, 2 * count, 3 * count])) for row in cells]
        self._memories: dict[Term, Memory] = {}

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        """Blocking must come with no trips, which would let paths lead back in time."""
        term, *others = terms
        if others or not isinstance(term, TimeCost) or (network.has_transport and not network.capacity.all()):
            return False
        is_small = network.operation_count <= _PARAMETERS.most_operations
        return is_small and bool(network.duration.all()) and _rate_scale(network, term) > 0

    @classmethod
    def ignored(cls, network: Network) -> set[str]:
        """It knows only the buffers that have no places."""
        return super().ignored(network) | ({"places"} if network.capacity.any() else set())

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        [term] = self.pursued(goals)
        assert isinstance(term, TimeCost)
        if term not in self._memories:
            self._memories[term] = _new_memory(self.network, term)
        self._memory, self._strength = self._memories[term], strength
        each = (
            self._memory.rate[: self._memory.sinks] * self.network.duration.mean()
            + self._memory.step[: self._memory.sinks] / 10
        )
        self._unit = float(each.mean())
        self._cooling, self._removed = _PARAMETERS.max_cooling, _PARAMETERS.max_removed
        if term.join == "sum":
            costs = self.network.time_costs(term)
            late = (start.end[costs.operation] > costs.reference).sum() / self.network.job_count
            self._unit *= max(late, _PARAMETERS.least_late) ** _PARAMETERS.late_power
            self._cooling, self._removed = _PARAMETERS.sum_cooling, _PARAMETERS.sum_removed
        for selection in self._selections:
            selection.mode[:], selection.start[:], selection.order[:] = (
                start.mode,
                start.start,
                np.argsort(start.start),
            )
            selection.sizes[:] = len(start.mode), NEVER

    def advance(self, steps: int, progress: float) -> None:
        temperature = self._unit * self._cooling.at(self._strength, progress)
        (current, trial, best), (fewest, most) = self._selections, self._removed
        shop, rng = self.space.graph, self.space.kernel_rng
        iterate(shop, self._memory, current, trial, best, rng, steps, temperature, fewest, most)

    def state(self) -> list[np.ndarray]:
        return [selection.cells for selection in self._selections]

    def forget_best(self) -> float:
        current, _, best = self._selections
        best.cells[:], best.sizes[1] = current.cells, NEVER
        return float(current.sizes[1])

    def best(self) -> Solution | None:
        network, best = self.network, self._selections[2]
        end = best.start + network.duration[best.mode]
        leave, blocked = end.copy(), network.before_buffers(network.machine[best.mode])
        leave[blocked] = best.start[network.following[blocked]]
        return Solution(best.mode.copy(), best.start.copy(), end, leave, np.arange(len(end)))


def _rate_scale(network: Network, term: TimeCost) -> float:
    """What makes each job's cost fit 32 bits, or 0 if the times are too long for that."""
    costs = network.time_costs(term)
    longest = network.job_ready.max() + (network.most(network.duration) + network.trip.max()).sum()
    longest -= min(costs.reference.min(initial=0), 0)
    scale = min(4 * _LONGEST / longest / max(costs.rate.max(initial=0), 1), 1.0)
    return float(scale) if longest < _LONGEST / 16 else 0.0


def _new_memory(network: Network, term: TimeCost) -> Memory:
    count, costs = network.operation_count, network.time_costs(term)
    listed, sinks = network.job_of[costs.operation], 1 if term.join == "max" else network.job_count
    jobs = records(network.job_count, "sink reference")
    jobs["sink"], jobs["reference"] = np.arange(network.job_count) % sinks, _LONGEST
    jobs["reference"][listed] = costs.reference.clip(max=_LONGEST)
    first_sink, sink_width = (-(-size // LANES) * LANES for size in (count, sinks))
    rate, step = aligned(2, sink_width)
    rate[listed % sinks], step[listed % sinks] = np.ceil(costs.rate * _rate_scale(network, term)), costs.step
    longest = int(np.bincount(network.machine).max()) + 1
    paths = Paths(
        aligned(count + 1, first_sink + sink_width),
        aligned(first_sink + sink_width),
        records(count + 1, "duration next lag after freed leave leave_lag done"),
        np.zeros(count, np.int64),
        np.zeros((network.machine_count, longest + 1), np.int64),
        np.zeros(network.machine_count, np.int64),
        first_sink,
    )
    paths.length[:] = NO_PATH
    room = max(int(np.diff(network.first_mode[network.first_operation]).max()) * longest, count) + 2
    labels = np.zeros(room, _LABEL)
    slots, removed = np.zeros((2, longest + _PARAMETERS.max_removed[1]), np.int64)
    return Memory(paths, jobs, rate, step, labels, aligned(room, sink_width), slots, removed, sinks)


@kernel
def iterate(
    shop: TaskGraph,
    memory: Memory,
    current: Selection,
    trial: Selection,
    best: Selection,
    rng: Rng,
    steps: int,
    temperature: float,
    fewest: int,
    most: int,
) -> None:
    plant, state, changed = by_reference(shop), by_reference(memory), by_reference(trial)
    for _ in range(steps):
        _copy(current, trial)
        threshold = current.sizes[1] + int(tolerated_rise(temperature, rng))
        count = min(fewest + below(rng, most - fewest + 1), len(shop.jobs))
        _remove_jobs(plant, state, changed, count, rng)
        for job in memory.removed[:count]:
            _find_paths(plant, state, changed)
            label = _best_places(plant, state, job, threshold, rng)
            if label == NONE:
                break
            _insert(plant, state, changed, job, label)
        if trial.sizes[0] == len(trial.order):
            _copy(trial, current)
            if current.sizes[1] < best.sizes[1]:
                _copy(current, best)


@inlined
def _copy(source: Selection, target: Selection) -> None:
    for cell in range(len(source.cells)):
        target.cells[cell] = source.cells[cell]


@inner
def _remove_jobs(shop: TaskGraph, memory: Memory, trial: Selection, wanted: int, rng: Rng) -> None:
    """Jobs that are in the shop at about the same time, or any."""
    order, removed, size = trial.order, memory.removed, len(trial.order)
    centre, count, reach = below(rng, size), 0, shop.first_vehicle
    while count < wanted:
        rank = (
            centre + below(rng, 2 * reach + 1) - reach
            if uniform(rng) < _PARAMETERS.nearby
            else below(rng, size)
        )
        job, is_new = shop.tasks[order[min(max(rank, 0), size - 1)]].job, True
        for index in range(count):
            is_new &= removed[index] != job
        removed[count], count, reach = job, count + is_new, reach + 1
    for index in range(count):
        for operation in range(shop.jobs[removed[index]].first, shop.jobs[removed[index]].last + 1):
            trial.mode[operation] = NONE
    kept = 0
    for rank in range(size):
        order[kept] = order[rank]
        kept += trial.mode[order[rank]] != NONE
    trial.sizes[0] = kept


@inner
def _find_paths(shop: TaskGraph, memory: Memory, trial: Selection) -> None:
    paths, size, blank = memory.paths, trial.sizes[0], len(trial.order)
    nodes, length, head = paths.nodes, paths.length, paths.head
    for machine in range(len(paths.counts)):
        paths.counts[machine] = 0
    for rank in range(size):
        paths.rank[trial.order[rank]] = rank
    for rank in range(size):
        operation, node = trial.order[rank], nodes[rank]
        mode = shop.modes[trial.mode[operation]]
        node.duration, node.next, node.after, node.freed, node.done = (
            mode.duration,
            blank,
            blank,
            blank,
            False,
        )
        node.leave, node.leave_lag = rank, mode.duration
        following = shop.tasks[operation].next
        if following != NONE:
            ahead = shop.modes[trial.mode[following]].machine
            node.next, node.lag = paths.rank[following], mode.duration + shop.travel[mode.machine, ahead]
            if shop.machines[ahead].places == 0:
                node.leave, node.leave_lag = node.next, 0
        paths.sequences[mode.machine, paths.counts[mode.machine]] = rank
        paths.counts[mode.machine] += 1
    for machine in range(len(paths.counts)):
        sequence = paths.sequences[machine]
        sequence[paths.counts[machine]] = blank
        for position in range(1, paths.counts[machine]):
            before = nodes[sequence[position - 1]]
            if before.leave_lag:
                before.after = sequence[position]
            elif before.leave != sequence[position]:
                nodes[before.leave].freed = sequence[position]

    nodes[blank].done = True
    for rank in range(size - 1, -1, -1):
        # Jobs that start at one instant, each on the machine that the one before it leaves.
        count, node = 0, rank
        while not nodes[node].done:
            nodes[node].done, memory.labels[count].parent, count = True, node, count + 1
            node = nodes[node].freed
        is_ring = count > 0 and node == rank
        for index in range(count - 1, -1, -1):
            member = memory.labels[index].parent
            _fill_row(
                shop, memory, trial, member, blank if is_ring and index == count - 1 else nodes[member].freed
            )
        for index in range(1, count * is_ring):
            member = memory.labels[index].parent
            for column in range(_first_column(shop, member), len(head), LANES):
                save(length, member * len(head) + column, load(length, rank * len(head) + column))

    for column in range(0, len(head), LANES):
        save(head, column, NO_PATH if column < paths.first_sink else 0)
    for job in shop.jobs:
        if trial.mode[job.first] != NONE:
            _delay(shop, paths, paths.rank[job.first], job.release)


@inlined
def _first_column(shop: TaskGraph, rank: int) -> int:
    """No path leads back in time, and at most one operation starts on a machine at an instant."""
    return max(rank - shop.first_vehicle * shop.has_buffers, 0) & -LANES


@inlined
def _fill_row(shop: TaskGraph, memory: Memory, trial: Selection, rank: int, freed: int) -> None:
    paths, blank = memory.paths, len(trial.order)
    node, first = paths.nodes[rank], _first_column(shop, rank)
    other, other_lag = (node.after, node.duration) if freed == blank else (freed, 0)
    length, width, lag = paths.length, len(paths.head), node.lag
    row, one, two = rank * width, node.next * width, other * width
    for column in range(first, width, LANES):
        save(
            length,
            row + column,
            larger(load(length, one + column) + lag, load(length, two + column) + other_lag),
        )
    if freed != blank and node.after != blank:
        for column in range(first, width, LANES):
            longer = load(length, node.after * width + column) + node.duration
            save(length, row + column, larger(load(length, row + column), longer))
    length[rank, rank] = 0
    if node.next == blank:
        job = memory.jobs[shop.tasks[trial.order[rank]].job]
        sink = paths.first_sink + job.sink
        length[rank, sink] = max(length[rank, sink], node.duration - job.reference)


@inlined
def _delay(shop: TaskGraph, paths: Paths, rank: int, time: int) -> None:
    """Raise the heads for an operation that starts no sooner than this."""
    if paths.head[rank] < time:
        head, length = paths.head, paths.length
        for column in range(_first_column(shop, rank), len(head), LANES):
            save(head, column, larger(load(head, column), load(length, rank * len(head) + column) + time))


@inner
def _best_places(shop: TaskGraph, memory: Memory, job: int, threshold: int, rng: Rng) -> int:
    """The last label of the job's best insertion within the threshold, or NONE.

    A label places one operation. Of those that share an operation, a mode and a position, one is kept.
    """
    paths, labels, facts, own = memory.paths, memory.labels, shop.jobs[job], memory.jobs[job]
    labels[0].after, labels[0].before, labels[0].end = len(paths.rank), NONE, facts.release
    for sink in range(memory.lateness.shape[1]):
        memory.lateness[0, sink] = paths.head[paths.first_sink + sink]
    if memory.sinks == 1:
        # Most places would leave the maximum as it is. The longest path through the job tells them apart.
        if memory.rate[0] * signed(memory.lateness[0, 0]) > threshold:
            return NONE
        memory.lateness[0, 0] = 0
    remaining = -own.reference
    for operation in range(facts.first, facts.last + 1):
        remaining += shop.tasks[operation].shortest
    low, high, used = signed(0), signed(1), signed(1)
    for operation in range(facts.first, facts.last + 1):
        remaining, first_mode = (
            remaining - shop.tasks[operation].shortest,
            shop.tasks[operation].first_mode,
        )
        for mode in range(first_mode, first_mode + shop.tasks[operation].mode_count):
            used = _extend(shop, memory, operation, mode, low, high, used, remaining, threshold, rng)
        low, high = high, used
    chosen = NONE
    for label in range(low, high):
        if chosen == NONE or labels[label].key < labels[chosen].key:
            chosen = label
    return chosen


@inlined
def _extend(
    shop: TaskGraph,
    memory: Memory,
    operation: int,
    mode: int,
    low: int,
    high: int,
    used: int,
    remaining: int,
    threshold: int,
    rng: Rng,
) -> int:
    """Follow the labels from `low` to before `high` with a mode at each position. Returns their new count."""
    paths, labels, lateness, slots = memory.paths, memory.labels, memory.lateness, memory.slots
    nodes, length, spare, width = paths.nodes, paths.length, len(labels) - 1, lateness.shape[1]
    machine, duration, facts = (
        shop.modes[mode].machine,
        shop.modes[mode].duration,
        shop.tasks[operation],
    )
    sequence, count, sink = paths.sequences[machine], paths.counts[machine], memory.jobs[facts.job].sink
    blocks, may_block = (
        shop.machines[machine].places == 0 and facts.previous != NONE,
        shop.has_buffers and facts.next != NONE,
    )
    for place in range(count + 1):
        slots[place] = NEVER if uniform(rng) < _PARAMETERS.blink and threshold < NEVER else NONE
    position = 0
    for parent in range(low, high):
        previous = labels[parent]
        ready = previous.end + (shop.travel[shop.modes[previous.mode].machine, machine] if parent else 0)
        # Going ahead of what has left by then gains nothing.
        while position < count and _leave(paths, sequence[position]) <= ready:
            position += 1
        while position > 0 and _free(paths, labels, parent, sequence[position - 1]) > ready:
            position -= 1
        for place in range(position, count + 1):
            before, after, start = sequence[place - 1] if place else NONE, sequence[place], ready
            if place:
                if blocks and length[previous.after, nodes[before].leave] + nodes[before].leave_lag > 0:
                    break  # it would wait for a job that waits for it
                if length[after, nodes[before].leave] >= 0:
                    continue  # these two swap places
            if slots[place] == NEVER or _deadlocks(paths, labels, parent, after):
                continue
            if place > position:
                start = max(ready, _free(paths, labels, parent, before))
            end, cost = start + duration, 0
            if memory.rate[sink] * (end + remaining) > threshold:
                break
            kept = lateness[parent, sink]
            lateness[parent, sink] = max(kept, end + remaining)
            delayed, held = (
                after * length.shape[1] + paths.first_sink,
                previous.after * length.shape[1] + paths.first_sink,
            )
            for column in range(0, width, LANES):
                late = larger(load(lateness, parent * width + column), load(length, delayed + column) + end)
                if blocks:
                    late = larger(late, load(length, held + column) + start)
                save(lateness, spare * width + column, late)
                cost += total(late * load(memory.rate, column) + smaller(late, 1) * load(memory.step, column))
            lateness[parent, sink], key = kept, cost + end / _LONGEST
            if cost <= threshold and (slots[place] == NONE or key < labels[slots[place]].key):
                if slots[place] == NONE:
                    slots[place], used = used, used + 1
                label = labels[slots[place]]
                label.parent, label.mode, label.before, label.after = parent, mode, before, after
                label.start, label.end, label.cost, label.key, label.blocks = start, end, cost, key, blocks
                for column in range(0, width, LANES):
                    save(lateness, slots[place] * width + column, load(lateness, spare * width + column))
            if not may_block and (after == len(paths.rank) or paths.head[after] >= end):
                break  # it delays nothing here
    return used


@inlined
def _leave(paths: Paths, rank: int) -> int:
    time: int = paths.head[paths.nodes[rank].leave] + paths.nodes[rank].leave_lag
    return time


@inlined
def _free(paths: Paths, labels: Records, label: int, rank: int) -> int:
    """When an operation leaves its machine, once the job's operations up to this label are in."""
    node = paths.nodes[rank]
    time, held = signed(paths.head[node.leave]), signed(0)
    while label:
        time = max(time, max(labels[label].end, held) + paths.length[labels[label].after, node.leave])
        held, label = labels[label].start * labels[label].blocks, labels[label].parent
    return signed(time + node.leave_lag)


@inlined
def _deadlocks(paths: Paths, labels: Records, label: int, after: int) -> bool:
    """Whether an operation must start before one has left that the job has already waited for."""
    while label:
        before = labels[label].before
        if before != NONE and paths.length[after, paths.nodes[before].leave] >= 0:
            return True
        label = labels[label].parent
    return False


@inner
def _insert(shop: TaskGraph, memory: Memory, trial: Selection, job: int, label: int) -> None:
    paths, labels, order, start = memory.paths, memory.labels, trial.order, trial.start
    size, blank, held = trial.sizes[0], len(order), signed(0)
    trial.sizes[1] = labels[label].cost
    if memory.sinks == 1:
        trial.sizes[1] = max(labels[label].cost, memory.rate[0] * signed(paths.head[paths.first_sink]))
    first, last = shop.jobs[job].first, shop.jobs[job].last
    for operation in range(last, first - 1, -1):
        placed = labels[label]
        trial.mode[operation], start[operation] = placed.mode, placed.start
        order[size + operation - first] = operation
        if placed.after != blank:
            _delay(shop, paths, placed.after, max(placed.end, held))
        held, label = placed.start * placed.blocks, placed.parent
    for rank in range(size):
        start[order[rank]] = paths.head[rank]
    trial.sizes[0] = size + last - first + 1
    for rank in range(1, trial.sizes[0]):
        operation, at = order[rank], rank
        while at > 0 and start[order[at - 1]] > start[operation]:
            order[at], at = order[at - 1], at - 1
        order[at] = operation
