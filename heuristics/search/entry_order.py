"""Annealing on the order in which jobs enter a hybrid flow shop, whose stages serve them as they come.

A stage is a sorted list of its machines' jobs by their ends, so a step takes no branches, and a lane of the
processor simulates each of several trials. For the makespan, the order is that of a bottleneck stage: the
stages before it are scheduled backwards in time, so that it never waits for them.
"""

import heapq
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.fronts.jit.vectors import (
    LANES,
    Vector,
    aligned,
    gather,
    larger,
    load,
    save,
    smaller,
    spread,
    where_positive,
)
from paretoshop.heuristics.engine.records import Records, columns
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search import flow_line
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.evaluator import machine_sequences
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Energy, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints


class _Parameters(NamedTuple):
    # In mean durations; for a sum, times the mean rate.
    max_cooling: Cooling = Cooling(0.06, 0.01)
    sum_cooling: Cooling = Cooling(1.0, 0.05)
    smoothing: float = 0.8  # the weight of the machines' mean end beside their last, which alone is flat
    bottlenecks: float = 0.02  # stages within this share of the highest load are about as likely to be chosen
    swap: float = 0.7  # the chance that a move is one
    near: float = 0.25  # that it stays within the reach
    reach: int = 6
    at_an_end: float = 0.7  # that it takes one of the first or last jobs, on which the makespan hangs
    end_length: float = 0.2  # of the order
    reopen: float = 0.3  # that a trial switches a machine on at another time
    later_too: float = 0.3  # that the machines after it follow
    only_reopen: float = 0.7  # that it then moves no job


_PARAMETERS = _Parameters()
ONE, TWO, AT_ONE, AT_TWO, SHIFT = range(5)  # of a move: two positions, their new jobs, and the shift between
RELEASE, REFERENCE, RATE, STEP = range(4)
LAST_ENDS, ALL_ENDS, FIRST_STARTS, ALL_STARTS, TIME_COSTS = range(5)


class Line(NamedTuple):
    """Jobs count from 1, and 0 is none. A *key* is a time, shifted by `bits`, with a job in the lower bits.

    The stages run from the bottleneck to the last, and then, from `downstream` on, backwards to the first.
    """

    times: Ints  # [stage, job], shifted
    jobs: Ints  # [RELEASE to STEP, job]
    stages: (
        Records  # its machines from `first` to `past` in `state`; then, up to `end`, its buffer's last starts
    )
    state: Ints
    opens: Ints  # like `state`: when each machine is switched on, in each trial
    idle_costs: Floats  # like `state`: of a unit of time between that and its last end
    entries: Ints  # [position]: the key with which a job goes upstream
    moves: Ints
    totals: Ints
    trace: Ints  # [stage, job]: the starts in the first lane
    orders: Ints  # the current and the best
    openings: Ints  # likewise
    costs: Floats
    bits: int
    downstream: int
    mirror: int  # upstream, time runs back from here
    sums: bool
    is_makespan: bool
    idles: bool


class EntryOrderAnnealing(Operator):
    SUPPORT = flow_line.SUPPORT
    steps_per_operation, steps_per_rebuild, builds = 1500, 2000, True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        line = flow_line.flow_line(self.network)
        assert line is not None
        self.sees_all, self._flow = False, line

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        """One time cost, or idling, or both."""
        rest = {term for term in terms if not isinstance(term, Energy) or term.curve}
        idles = rest == terms or network.shop.idle_window == "first_to_last"
        is_timed = len(rest) == 1 and all(isinstance(term, TimeCost) for term in rest)
        only_idles = all(isinstance(term, Energy) and term.idle_only for term in terms) and not rest
        return (is_timed or only_idles) and idles and flow_line.flow_line(network) is not None

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        return False

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        network, flow, weights = self.network, self._flow, self.pursued(goals)
        term = next((term for term in weights if isinstance(term, TimeCost)), MAKESPAN)
        idling = sum(weight for other, weight in weights.items() if other != term)
        bits, (count, jobs) = network.job_count.bit_length(), flow.times.shape
        given = flow_line.scaled(network, flow, term, bits)
        is_free = term == MAKESPAN and not (idling or network.has_buffers or network.release.any())
        loads = given.times.sum(axis=1) / flow.sizes
        pivot = int((loads * self.space.rng.gumbel(1, _PARAMETERS.bottlenecks / 2, count)).argmax()) * is_free
        self._route, self._shift = [*range(pivot, count), *range(pivot - 1, -1, -1)], given.shift
        release = given.release + given.times[:pivot].sum(axis=0)

        sizes, places = flow.sizes[self._route], np.where(flow.places < jobs, flow.places, -1)[self._route]
        ends = (sizes + places.clip(min=0)).cumsum()
        firsts = ends - sizes - places.clip(min=0)
        opens, idle_costs = np.zeros(ends[-1], np.int64), np.zeros(ends[-1])
        if idling:
            sequences = machine_sequences(network, start)
            for first, stage in zip(firsts, self._route, strict=True):
                machines = network.machine[flow.modes[stage][0]]
                begins = sorted(start.start[sequences[m][:1]].sum() >> given.shift << bits for m in machines)
                opens[first : first + len(machines)] = begins
                per_tick = idling * network.idle_power[machines].mean() / max(weights.get(term, 0), 1e-12)
                idle_costs[first : first + len(machines)] = per_tick * 2**given.shift / given.worth
        table = np.array([release << bits, given.reference, given.rate, given.step])
        self._line = Line(
            times=np.pad(given.times[self._route] << bits, ((0, 0), (1, 0))).astype(np.int32, order="C"),
            jobs=np.pad(table, ((0, 0), (1, 0))).astype(np.int32, order="C"),
            stages=columns(
                first=firsts * LANES, past=(firsts + sizes) * LANES, end=ends * LANES, places=places
            ),
            state=aligned(ends[-1], LANES),
            opens=aligned(ends[-1], LANES),
            idle_costs=idle_costs,
            entries=aligned(jobs, LANES),
            moves=aligned(5, LANES),
            totals=aligned(5, LANES),
            trace=np.zeros((count, jobs + 1), np.int64),
            orders=np.tile(np.argsort(start.start[network.first_operation[:-1] + pivot]) + 1, (3, 1)),
            openings=np.tile(opens, (2, 1)),
            costs=np.full(2, np.inf),
            bits=bits,
            downstream=count - pivot,
            mirror=int(given.times[pivot].sum() // flow.sizes[pivot] + 2 * release.max() + given.times.max()),
            sums=term.join == "sum",
            is_makespan=term == MAKESPAN,
            idles=bool(idle_costs.any()),
        )
        self._cooling = _PARAMETERS.sum_cooling if term.join == "sum" else _PARAMETERS.max_cooling
        self._strength = strength
        self._unit = given.times.mean() * (given.rate.mean() + idle_costs.max() / 2) + given.step.mean() / 4

    def advance(self, steps: int, progress: float) -> None:
        anneal(
            self._line, self.space.kernel_rng, steps, self._unit * self._cooling.at(self._strength, progress)
        )

    def state(self) -> list[np.ndarray]:
        return [self._line.orders, self._line.openings, self._line.costs]

    def forget_best(self) -> float:
        orders, openings, costs = self.state()
        orders[1], openings[1], costs[1] = orders[0], openings[0], np.inf
        return float(costs[0])

    def best(self) -> Solution | None:
        line, flow = self._line, self._flow
        anneal(line, self.space.kernel_rng, 0, 0.0)
        starts, modes = np.zeros((2, *flow.times.shape), np.int64)
        for index, stage in enumerate(self._route):
            begun, first = (
                line.trace[index, 1:] >> line.bits << self._shift,
                line.stages["first"][index] // LANES,
            )
            opens = line.openings[1, first : first + flow.sizes[stage]] >> line.bits << self._shift
            machines = [(int(time), number) for number, time in enumerate(opens)]
            for job in np.argsort(begun, kind="stable").tolist():
                number = machines[0][1]
                heapq.heapreplace(machines, (begun[job] + flow.times[stage, job], number))
                modes[stage, job] = flow.modes[stage][job, number]
            starts[stage] = begun if index < line.downstream else -begun - flow.times[stage]
        times, stages = starts.T.ravel(), np.arange(starts.size) % len(starts)
        order = np.lexsort((times, stages) if line.downstream < len(starts) else (stages, times))
        return self.space.decoded(order, modes.T.ravel(), times if line.idles else 0)


@kernel
def anneal(line: Line, rng: Rng, steps: int, temperature: float) -> None:
    """Only the best of a step's trials may be accepted. With no steps, it traces the best order."""
    opens, costs, tracing = line.opens, line.costs, signed(steps == 0)
    order = line.orders[tracing]
    for _ in range(steps + tracing):
        for row in range(len(opens)):
            save(opens, row * LANES, line.openings[tracing, row])
        for lane in range(LANES):
            line.moves[ONE, lane] = line.moves[TWO, lane] = -1
            if not tracing:
                _draw_move(line, order, lane, rng)
        _simulate(by_reference(line), order, tracing)
        if tracing:
            return
        chosen, least, best, lowest = 0, np.inf, 0, np.inf
        for lane in range(LANES):
            cost, smoothed = _cost(line, lane)
            chosen, least = lane if smoothed < least else chosen, min(smoothed, least)
            best, lowest = lane if cost < lowest else best, min(cost, lowest)
        if lowest < costs[1]:
            costs[1] = lowest
            _adopt(line, best, signed(1))
        if least <= costs[0] + tolerated_rise(temperature, rng):
            costs[0] = least
            _adopt(line, chosen, signed(0))


@inlined
def _draw_move(line: Line, order: Ints, lane: int, rng: Rng) -> None:
    count, moves, opens = len(order), line.moves, line.opens
    if line.idles and uniform(rng) < _PARAMETERS.reopen:
        stage = line.stages[below(rng, len(line.stages))]
        first, past = stage.first // LANES, stage.past // LANES
        row, reach = (
            first + below(rng, past - first),
            2 + (line.times[0, order[0]] + line.times[0, order[-1]] >> line.bits),
        )
        step = int(reach ** uniform(rng)) * (2 * below(rng, 2) - 1) << line.bits
        for other in range(row, len(opens) if uniform(rng) < _PARAMETERS.later_too else row + 1):
            opens[other, lane] = max(opens[other, lane] + step * (line.idle_costs[other] > 0), 0)
        for row in range(first + 1, past):
            for lower in range(row, first, -1):
                low, high = opens[lower - 1, lane], opens[lower, lane]
                opens[lower - 1, lane], opens[lower, lane] = min(low, high), max(low, high)
        if uniform(rng) < _PARAMETERS.only_reopen:
            return
    if count == 1:
        return
    one = below(rng, count)
    if line.is_makespan and uniform(rng) < _PARAMETERS.at_an_end:
        one = int(uniform(rng) ** 2 * count * _PARAMETERS.end_length)
        one = one if uniform(rng) < 0.5 else count - 1 - one
    two = below(rng, count - 1)
    if uniform(rng) < _PARAMETERS.near:
        two = min(max(one + below(rng, 2 * _PARAMETERS.reach) - _PARAMETERS.reach, 0), count - 2)
    two += two >= one
    one, two = min(one, two), max(one, two)
    shift = 0 if uniform(rng) < _PARAMETERS.swap else 2 * below(rng, 2) - 1
    moves[ONE, lane], moves[TWO, lane], moves[SHIFT, lane] = one, two, shift
    moves[AT_ONE, lane], moves[AT_TWO, lane] = (
        order[one + 1 if shift > 0 else two],
        order[two - 1 if shift < 0 else one],
    )


@inlined
def _adopt(line: Line, lane: int, target: int) -> None:
    """Make a trial the current solution or the best."""
    order, spare, move = line.orders[target], line.orders[2], line.moves[:, lane]
    for position in range(len(order)):
        spare[position] = line.orders[0, position]
    for position in range(len(order)):
        order[position] = spare[position + move[SHIFT] * (move[ONE] < position < move[TWO])]
    if move[ONE] >= 0:
        order[move[ONE]], order[move[TWO]] = move[AT_ONE], move[AT_TWO]
    for row in range(len(line.opens)):
        line.openings[target, row] = line.opens[row, lane]


@inlined
def _cost(line: Line, lane: int) -> tuple[float, float]:
    """The true cost, and one with a slope where that is flat."""
    totals, cost = line.totals[:, lane], 0.0
    for row in range(len(line.opens) * line.idles):
        cost += line.idle_costs[row] * (
            (line.state[row, lane] >> line.bits) - (line.opens[row, lane] >> line.bits)
        )
    if not line.is_makespan:
        return cost + totals[TIME_COSTS], cost + totals[TIME_COSTS]
    last, first = line.stages[line.downstream - 1], line.stages[len(line.stages) - 1]
    mean = totals[ALL_ENDS] / (last.past - last.first) + totals[ALL_STARTS] / (first.past - first.first)
    makespan = totals[TIME_COSTS] + totals[FIRST_STARTS]
    return cost + makespan, cost + makespan + _PARAMETERS.smoothing * (LANES * mean - makespan)


@inner
def _simulate(line: Line, order: Ints, tracing: int) -> None:
    state, moves, count, mask = line.state, line.moves, len(order), (1 << line.bits) - 1
    for cell in range(0, state.size, LANES):
        save(state, cell, load(line.opens, cell))
    for row in range(len(line.totals)):
        save(line.totals, row * LANES, 0)
    one, two, shift = load(moves, ONE * LANES), load(moves, TWO * LANES), load(moves, SHIFT * LANES)
    for position in range(count):
        here, ahead, behind = (
            order[position],
            order[min(position + 1, count - 1)],
            order[max(position - 1, 0)],
        )
        between = where_positive(shift, ahead, where_positive(shift + 1, here, behind))
        past_one, to_two = spread(position) - one, two - position
        later = where_positive(to_two, between, where_positive(to_two + 1, load(moves, AT_TWO * LANES), here))
        job = where_positive(past_one, later, where_positive(past_one + 1, load(moves, AT_ONE * LANES), here))
        entering = gather(line.jobs, 0, job) | job
        start = larger(entering, load(state, 0)) & ~mask
        save(line.entries, position * LANES, (spread(line.mirror << line.bits) - start) | job)
        _push(line, signed(0), line.downstream, entering, tracing)
    _drain(line, signed(0), line.downstream, signed(LAST_ENDS), tracing)
    if line.downstream < len(line.stages):
        for position in range(count - 1, -1, -1):
            _push(line, line.downstream, len(line.stages), load(line.entries, position * LANES), tracing)
        _drain(line, line.downstream, len(line.stages), signed(FIRST_STARTS), tracing)


@inner
def _push(line: Line, first_stage: int, past_stage: int, arriving: Vector, tracing: int) -> None:
    """A job arrives at a stage. At it and each later one, the job that ends first moves on to make room."""
    state, mask, room = line.state, (1 << line.bits) - 1, spread(0)
    if past_stage == line.downstream:
        _count_cost(line, load(state, line.stages[past_stage - 1].first))
    for index in range(past_stage - 1, first_stage - 1, -1):
        stage = line.stages[np.uint64(index)]
        entering = arriving if index == first_stage else load(state, line.stages[np.uint64(index - 1)].first)
        job = entering & mask
        start = larger(larger(where_positive(job, entering, 0), load(state, stage.first)), room) & ~mask
        key = (start | job) + gather(line.times, index * line.times.shape[1], job)
        if tracing:
            save(line.moves, AT_ONE * LANES, start | job)
            line.trace[index, line.moves[AT_ONE, 0] & mask] = line.moves[AT_ONE, 0]
        for cell in range(stage.first, stage.past - LANES, LANES):
            other = load(state, cell + LANES)
            save(state, cell, smaller(key, other))
            key = larger(key, other)
        save(state, stage.past - LANES, key)
        # The entering job could leave its machine once the job so many places ahead of it had started.
        room = start if stage.places >= 0 else spread(0)
        for cell in range(stage.past, stage.end, LANES):
            earlier = load(state, cell)
            save(state, cell, room)
            room = earlier


@inlined
def _count_cost(line: Line, key: Vector) -> None:
    job, width, costs = key & (1 << line.bits) - 1, line.jobs.shape[1], load(line.totals, TIME_COSTS * LANES)
    cost = where_positive(job, key >> line.bits, 0)
    if not line.is_makespan:
        late = larger(cost - gather(line.jobs, REFERENCE * width, job), 0)
        cost = late * gather(line.jobs, RATE * width, job) + smaller(late, 1) * gather(
            line.jobs, STEP * width, job
        )
    save(line.totals, TIME_COSTS * LANES, costs + cost if line.sums else larger(costs, cost))


@inlined
def _drain(line: Line, first_stage: int, past_stage: int, row: int, tracing: int) -> None:
    """Let the jobs that are still on machines run through, and add up the last stage's ends."""
    state, last, total = line.state, line.stages[past_stage - 1], spread(0)
    for index in range(first_stage, past_stage - 1):
        for cell in range(line.stages[index].first, line.stages[index].past, LANES):
            _push(line, index + 1, past_stage, load(state, cell), tracing)
    origin = line.mirror * (first_stage > 0)
    for cell in range(last.first, last.past, LANES):
        total = total + ((load(state, cell) >> line.bits) - origin)
        if first_stage == 0:
            _count_cost(line, load(state, cell))
    save(line.totals, row * LANES, (load(state, last.past - LANES) >> line.bits) - origin)
    save(line.totals, (row + 1) * LANES, total)
