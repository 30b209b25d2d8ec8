"""Iterated greedy on the order of the jobs, where each stage of a flow shop has one machine.

A few jobs are taken out, in a row or scattered, and each is put back at its best position. Where every job
can take any of several lines, as in a shop of several sites, that may be on another line.
"""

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
from paretoshop.heuristics.engine.records import NEVER, Records, columns, records
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search import flow_line
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.network.routes import Routing
from paretoshop.instances.objectives import MAKESPAN, Term, TimeCost
from paretoshop.instances.schedule import Ints


class _Parameters(NamedTuple):
    # In mean durations. For a sum, times the rates of the quarter of all jobs that a move typically delays.
    max_cooling: Cooling = Cooling(0.09, 0.02)
    sum_cooling: Cooling = Cooling(0.3, 0.04)
    fewest_removed: int = 2
    most_removed: int = 7
    in_a_row: float = 0.5  # the chance that the removed jobs are neighbours
    far: float = 0.15  # that a job is tried away from its old position, where not all are tried
    two_lines: float = 0.7  # that a step has two
    longest_line: float = 0.4  # that its first decides the makespan
    shorter_line: float = 0.5  # the weight of its makespan, beside the longer one's
    most_changing: int = 500  # jobs with changeovers, whose table grows with the square


_PARAMETERS = _Parameters()
CURRENT, TRIAL, BEST = range(3)


class Line(NamedTuple):
    """Tables run over [stage, position], so that many positions can be tried at once."""

    times: Ints  # [job, stage]
    blocks: Ints  # whether a job waits on this stage's machine for the next
    changeovers: Ints  # [from job, to job, stage], flat. The last job is none, and the last stage too
    heads: Ints  # when the jobs before a position have left each machine
    tails: Ints  # from a position's start on each machine to the end; positions count back from the last
    costs: Ints  # of the jobs before a position
    neighbours: Ints  # for each position, where its changeover to the job at hand begins, and that from it
    jobs: Records  # release, reference, rate, step
    fronts: Ints
    results: Ints
    lanes: Ints
    has_changeovers: bool


class Lines(NamedTuple):
    """The first six fields of `stacked` have a row for each line.

    A line's trial has its heads right up to `low`, and its tails from `high` on.
    """

    stacked: Line
    orders: Ints  # [CURRENT or TRIAL or BEST, line, position]
    states: Records  # the same two indices: the `size` of the order, its `cost`, `low` and `high`
    removed: Records  # job, and the `place` that it had
    is_makespan: bool


class PermutationSearch(Operator):
    SUPPORT = flow_line.SUPPORT
    steps_per_operation, steps_per_rebuild, builds = 2000, 1000, True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.sees_all, self._flows = False, flow_line.parallel_lines(self.network)
        self._changeovers = np.stack([_changeovers(self.network, *each) for each in self._flows])

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        term, *others = terms
        if others or not isinstance(term, TimeCost) or not (lines := flow_line.parallel_lines(network)):
            return False
        is_plain = term.join == "sum" or (term == MAKESPAN and not network.release.any())
        return is_plain and all(line.sizes.max() == 1 for _, line in lines)

    @classmethod
    def ignored(cls, network: Network) -> set[str]:
        """It knows only the buffers that have no places, and changeovers only for the makespan."""
        has_places = (network.capacity > 0) & (network.capacity < network.job_count)
        known = {"routes"} | ({"changeovers", "first_family"} if _knows_changeovers(network) else set())
        return (super().ignored(network) - known) | ({"places"} if has_places.any() else set())

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """With no room between the machines, no job can pass another."""
        return network.shop.permutation or all(
            not line.places[1:].any() and line.times.all() for _, line in flow_line.parallel_lines(network)
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        [term] = self.pursued(goals)
        assert isinstance(term, TimeCost)
        lines, (stages, count) = len(self._flows), self._flows[0][1].times.shape
        shift = max(flow_line.scaled(routing.network, flow, term).shift for routing, flow in self._flows)
        scaled = [
            flow_line.scaled(routing.network, flow, term, least_shift=shift) for routing, flow in self._flows
        ]
        given, (heads, tails) = scaled[0], aligned(2, lines, stages + 1, (count // LANES + 3) * LANES)
        stacked = Line(
            times=np.stack([np.ascontiguousarray(each.times.T) for each in scaled]),
            blocks=np.array([np.append(flow.places[1:] == 0, False) for _, flow in self._flows], np.int64),
            changeovers=self._changeovers >> shift,
            heads=heads,
            tails=tails,
            costs=np.zeros((lines, heads.shape[2]), np.int32),
            neighbours=aligned(2, heads.shape[2]),
            jobs=columns(release=given.release, reference=given.reference, rate=given.rate, step=given.step),
            fronts=aligned(stages + 1, LANES),
            results=aligned(heads.shape[2]),
            lanes=np.arange(LANES, dtype=np.int32),
            has_changeovers=self._changeovers.size > 0,
        )
        orders, states = (
            np.zeros((3, lines, count), np.int64),
            records(3 * lines, "size cost low high").reshape(3, -1),
        )
        for index, (routing, _) in enumerate(self._flows):
            firsts = routing.operations[::stages]
            jobs = np.flatnonzero(start.mode[firsts] != ABSENT)
            orders[:, index, : len(jobs)] = jobs[np.argsort(start.start[firsts[jobs]])]
            states["size"][:, index] = len(jobs)
        states["cost"] = NEVER
        self._lines = Lines(
            stacked, orders, states, records(_PARAMETERS.most_removed, "job place"), term == MAKESPAN
        )
        self._cooling = _PARAMETERS.sum_cooling if term.join == "sum" else _PARAMETERS.max_cooling
        self._strength, self._unit = strength, given.times.mean()
        if term.join == "sum":
            self._unit = self._unit * given.rate.sum() / (4 * lines) + given.step.mean()

    def advance(self, steps: int, progress: float) -> None:
        iterate(
            self._lines, self.space.kernel_rng, steps, self._unit * self._cooling.at(self._strength, progress)
        )

    def state(self) -> list[np.ndarray]:
        return [self._lines.orders, self._lines.states]

    def forget_best(self) -> float:
        orders, states = self.state()
        orders[BEST], states["size"][BEST], states["cost"][BEST] = (
            orders[CURRENT],
            states["size"][CURRENT],
            NEVER,
        )
        return float((max if self._lines.is_makespan else sum)(states["cost"][CURRENT]))

    def best(self) -> Solution | None:
        modes, order = np.full(self.network.operation_count, ABSENT), list[Ints]()
        for (routing, flow), jobs, size in zip(
            self._flows, self._lines.orders[BEST], self._lines.states["size"][BEST], strict=True
        ):
            own = routing.modes[np.hstack(flow.modes)]
            order.append(routing.operations.reshape(own.shape)[jobs[:size]].ravel())
            modes[order[-1]] = own[jobs[:size]].ravel()
        return self.space.decoded(np.concatenate(order), modes)


def _knows_changeovers(network: Network) -> bool:
    is_makespan = {term for term in network.terms_in_use if isinstance(term, TimeCost)} == {MAKESPAN}
    is_small = (
        network.job_count <= _PARAMETERS.most_changing
        and network.changeover.max() * network.job_count < 2**29
    )
    return bool(network.has_changeovers and is_makespan and is_small)


def _changeovers(whole: Network, routing: Routing, flow: flow_line.FlowLine) -> Ints:
    if not _knows_changeovers(whole):
        return np.zeros(0, np.int32)
    network = routing.network
    machines, families = (
        network.machine[np.hstack(flow.modes)[0]],
        network.family.reshape(network.job_count, -1),
    )
    before = np.vstack([families, network.first_family[machines]])
    table = network.changeover[machines, before[:, None], families[None]]
    return np.asarray(np.pad(table, ((0, 0), (0, 1), (0, 1))).astype(np.int32).ravel())


@kernel
def iterate(whole: Lines, rng: Rng, steps: int, temperature: float) -> None:
    """A step changes one line, or two that may then exchange jobs."""
    lines, states, count = by_reference(whole), whole.states, whole.states.shape[1]
    for index in range(count):
        if states[CURRENT, index].cost == NEVER:
            _copy(lines, CURRENT, TRIAL, index)
            states[CURRENT, index].cost = _cost(lines, index)
    for _ in range(steps):
        one = two = _draw_line(lines, rng)
        if count > 1 and uniform(rng) < _PARAMETERS.two_lines:
            two = (one + 1 + below(rng, count - 1)) % count
        threshold = _joint(lines, CURRENT, one, two) + tolerated_rise(temperature, rng)
        if _reinsert(lines, one, two, _remove(lines, one, two, rng), threshold, rng):
            _copy(lines, TRIAL, CURRENT, one)
            _copy(lines, TRIAL, CURRENT, two)
            if _total(lines, CURRENT) < _total(lines, BEST):
                for index in range(count):
                    _copy(lines, CURRENT, BEST, index)


@inlined
def _line(lines: Lines, index: int) -> Line:
    each = lines.stacked
    return Line(
        each.times[index],
        each.blocks[index],
        each.changeovers[index],
        each.heads[index],
        each.tails[index],
        each.costs[index],
        each.neighbours,
        each.jobs,
        each.fronts,
        each.results,
        each.lanes,
        each.has_changeovers,
    )


@inlined
def _draw_line(lines: Lines, rng: Rng) -> int:
    states = lines.states[CURRENT]
    if len(states) == 1:
        return 0
    chosen = below(rng, len(states))
    if lines.is_makespan and uniform(rng) < _PARAMETERS.longest_line:
        for index in range(len(states)):
            chosen = index if states[index].cost > states[chosen].cost else chosen
    return chosen


@inlined
def _joint(lines: Lines, kind: int, one: int, two: int) -> float:
    """The cost of two lines, or of one. Time that the shorter saves is room for the other's jobs."""
    first, second = lines.states[kind, one].cost, lines.states[kind, two].cost * (one != two)
    return float(
        max(first, second) + min(first, second) * (_PARAMETERS.shorter_line if lines.is_makespan else 1.0)
    )


@inlined
def _total(lines: Lines, kind: int) -> int:
    total = 0
    for state in lines.states[kind]:
        total = max(total, state.cost) if lines.is_makespan else min(total + state.cost, NEVER)
    return total


@inlined
def _copy(lines: Lines, source: int, target: int, index: int) -> None:
    old, new = lines.states[source, index], lines.states[target, index]
    new.size, new.cost, new.low, new.high = old.size, old.cost, 0, old.size
    for position in range(np.uint64(old.size)):
        lines.orders[target, index, position] = lines.orders[source, index, position]


@inner
def _cost(lines: Lines, index: int) -> int:
    """Of a line's trial."""
    line, state = _line(lines, index), lines.states[TRIAL, index]
    _update_heads(line, lines.orders[TRIAL, index], state.low, state.size)
    state.low = state.size
    return signed(
        line.heads[len(line.blocks) - 1, state.size] if lines.is_makespan else line.costs[state.size]
    )


@inlined
def _remove(lines: Lines, one: int, two: int, rng: Rng) -> int:
    """Begin the trials, and list the removed jobs in a random order. Returns how many."""
    wanted, listed = (
        _PARAMETERS.fewest_removed + below(rng, _PARAMETERS.most_removed - _PARAMETERS.fewest_removed + 1),
        0,
    )
    for side in range(1 + (one != two)):
        index = two if side else one
        _copy(lines, CURRENT, TRIAL, index)
        trial, state, removed = lines.orders[TRIAL, index], lines.states[TRIAL, index], lines.removed
        count = min(wanted - listed if side or one == two else (wanted + 1) // 2, state.size)
        position, in_a_row = below(rng, state.size - count + 1), uniform(rng) < _PARAMETERS.in_a_row
        for _ in range(count):
            position, other = position if in_a_row else below(rng, state.size), below(rng, listed + 1)
            removed[listed], listed = removed[other], listed + 1
            removed[other].job, removed[other].place = trial[position], position
            state.size = state.high = state.size - 1
            for later in range(position, state.size):
                trial[later] = trial[later + 1]
        if one != two:
            state.cost = _cost(lines, index)
    return listed


@inlined
def _reinsert(lines: Lines, one: int, two: int, count: int, threshold: float, rng: Rng) -> bool:
    """Each removed job where it costs least. False once the cost passes the threshold."""
    for turn in range(count):
        removed, least, chosen, position, cost = lines.removed[turn], np.inf, one, signed(0), signed(0)
        for side in range(1 + (one != two)):
            index = two if side else one
            state = lines.states[TRIAL, index]
            place, new = _best_place(lines, index, removed, rng)
            old, state.cost = state.cost, new
            joint, state.cost = _joint(lines, TRIAL, one, two), old
            if joint < least:
                least, chosen, position, cost = joint, index, place, new
        if least > threshold:
            return False
        trial, state = lines.orders[TRIAL, chosen], lines.states[TRIAL, chosen]
        for later in range(state.size, position, -1):
            trial[later] = trial[later - 1]
        trial[position], state.cost = removed.job, cost
        state.size, state.low, state.high = state.size + 1, min(state.low, position), position + 1
    return True


@inlined
def _best_place(lines: Lines, index: int, removed: Records, rng: Rng) -> tuple[int, int]:
    """A position in a line's trial, and the line's cost with the job there."""
    line, trial, state = _line(lines, index), lines.orders[TRIAL, index], lines.states[TRIAL, index]
    if lines.is_makespan:
        _update_heads(line, trial, state.low, state.size)
        _update_tails(line, trial, state.high, state.size)
        state.low, state.high = state.size, 0
        return _best_for_makespan(line, trial, removed.job, state.size, rng)
    centre = below(rng, state.size + 1) if uniform(rng) < _PARAMETERS.far else removed.place
    first = max(min(centre - below(rng, LANES), state.size + 1 - LANES), 0)
    _update_heads(line, trial, state.low, min(first + LANES, state.size))
    state.low = max(state.low, min(first + LANES, state.size))
    return _best_for_sum(line, trial, removed.job, first, state.size, rng)


@inlined
def _pair(line: Line, before: int, after: int) -> np.uint64:
    return np.uint64((before * (len(line.jobs) + 1) + after) * (len(line.blocks) + 1))


@inlined
def _changeover(line: Line, index: np.uint64) -> int:
    return signed(line.changeovers[index]) if line.has_changeovers else 0


@inlined
def _update_heads(line: Line, order: Ints, low: int, high: int) -> None:
    """Unsigned indices spare Numba its test for negative ones."""
    heads, one = line.heads, np.uint64(1)
    for position in range(low, high):
        job, here = np.uint64(order[position]), np.uint64(position)
        facts = line.jobs[job]
        pair = _pair(line, order[position - 1] if position else len(line.jobs), order[position])
        time = max(facts.release, heads[0, here] + _changeover(line, pair))
        for stage in range(np.uint64(len(line.blocks))):
            end = time + line.times[job, stage]
            time = max(end, heads[stage + one, here] + _changeover(line, pair + stage + one))
            heads[stage, here + one] = time if line.blocks[stage] else end
        late = max(time - facts.reference, 0)
        line.costs[here + one] = line.costs[here] + facts.rate * late + facts.step * (late > 0)


@inlined
def _update_tails(line: Line, order: Ints, high: int, size: int) -> None:
    tails, one = line.tails, np.uint64(1)
    for position in range(high - 1, -1, -1):
        job, here, time = np.uint64(order[position]), np.uint64(len(line.jobs) - size + position), signed(0)
        pair = _pair(line, order[position], order[position + 1] if position + 1 < size else len(line.jobs))
        for index in range(len(line.blocks) - 1, -1, -1):
            stage = np.uint64(index)
            following = tails[stage, here + one] + _changeover(line, pair + stage)
            time = max(time, following * (1 - line.blocks[stage])) + line.times[job, stage]
            if index and line.blocks[stage - one]:
                time = max(time, tails[stage - one, here + one] + _changeover(line, pair + stage - one))
            tails[stage, here] = time


@inlined
def _best_for_makespan(line: Line, order: Ints, job: int, size: int, rng: Rng) -> tuple[int, int]:
    """With heads and tails, all positions take one pass."""
    width, count, neighbours = line.heads.shape[1], len(line.jobs), line.neighbours
    if line.has_changeovers:
        for position in range(size + 1):
            neighbours[0, position] = _pair(line, order[position - 1] if position else count, job)
            neighbours[1, position] = _pair(line, job, order[position] if position < size else count)
    for first in range(0, size + 1, LANES):
        time, longest = load(line.heads, first), spread(0)
        if line.has_changeovers:
            time = time + gather(line.changeovers, 0, load(neighbours, first))
        for stage in range(len(line.blocks)):
            end, free = time + line.times[job, stage], load(line.heads, (stage + 1) * width + first)
            tails = load(line.tails, stage * width + count - size + first)
            if line.has_changeovers:
                free = free + gather(line.changeovers, stage + 1, load(neighbours, first))
                tails = tails + gather(line.changeovers, stage, load(neighbours, width + first))
            time = larger(end, free)
            longest = larger(longest, (time if line.blocks[stage] else end) + tails)
        save(line.results, first, longest)
    return _least(line.results, size + 1, rng)


@inlined
def _best_for_sum(line: Line, order: Ints, job: int, first: int, size: int, rng: Rng) -> tuple[int, int]:
    """The positions from `first` on, each in a lane of its own."""
    lanes = load(line.lanes, 0)
    for stage in range(len(line.blocks)):
        save(line.fronts, stage * LANES, load(line.heads, stage * line.heads.shape[1] + first))
    costs = load(line.costs, first) + _append(line, job, spread(1))
    for position in range(first, size):
        costs = costs + _append(line, order[position], spread(position + 1 - first) - lanes)
    save(line.results, 0, costs)
    lane, cost = _least(line.results, min(LANES, size + 1 - first), rng)
    return first + lane, cost


@inlined
def _append(line: Line, job: int, active: Vector) -> Vector:
    """Put a job at the end of the lanes in which `active` is positive, and return its cost there."""
    fronts, facts, times = line.fronts, line.jobs[np.uint64(job)], line.times[np.uint64(job)]
    free = load(fronts, 0)
    time = larger(free, facts.release)
    for stage in range(np.uint64(len(line.blocks))):
        end, ahead = time + times[stage], load(fronts, (signed(stage) + 1) * LANES)
        time = larger(end, ahead)
        save(fronts, signed(stage) * LANES, where_positive(active, time if line.blocks[stage] else end, free))
        free = ahead
    late = larger(time - facts.reference, 0)
    return where_positive(active, late * facts.rate + smaller(late, 1) * facts.step, 0)


@inlined
def _least(costs: Ints, count: int, rng: Rng) -> tuple[int, int]:
    """The place of the least cost, a random one among equals, and that cost."""
    least = NEVER
    for place in range(count):
        least = min(least, costs[place])
    place = below(rng, count)
    while costs[place] != least:
        place = place + 1 if place + 1 < count else 0
    return place, least
