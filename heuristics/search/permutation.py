"""Iterated greedy on the order of the jobs, where each stage of a flow shop has one machine.

A few jobs are taken out, in a row or scattered, and each is put back at its best position.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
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
from paretoshop.heuristics.engine.records import NEVER, Records, columns
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search import flow_line
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Term, TimeCost
from paretoshop.instances.schedule import Ints

# In mean durations. For a sum, times the rates of the quarter of all jobs that a move typically delays.
_COOLING = {
    "max": Cooling(0.09, 0.02),
    "sum": Cooling(0.3, 0.04),
}
_FEWEST_REMOVED, _MOST_REMOVED = (2, 7)
_IN_A_ROW = 0.5  # the chance that the removed jobs are neighbours
_FAR = 0.15  # the chance that a job is tried away from its old position, where not all are tried
_MOST_CHANGING = 500  # jobs with changeovers, whose table grows with the square
CURRENT, TRIAL, BEST, REMOVED, PLACES = range(5)


class Line(NamedTuple):
    """Tables run over [stage, position], so that many positions can be tried at once."""

    times: Ints  # [job, stage]
    blocks: Ints  # whether a job waits on this stage's machine for the next
    changeovers: Ints  # [from job, to job, stage], flat. The last job is none, and the last stage too
    neighbours: Ints  # for each position, where its changeover to the job at hand begins, and that from it
    jobs: Records  # release, reference, rate, step
    heads: Ints  # when the jobs before a position have left each machine
    tails: Ints  # from a position's start on each machine to the end; positions count back from the last
    costs: Ints  # of the jobs before a position
    fronts: Ints
    results: Ints
    lanes: Ints
    orders: Ints
    values: Ints  # the cost of each of the orders
    is_makespan: bool
    has_changeovers: bool


class PermutationSearch(Operator):
    SUPPORT = flow_line.SUPPORT
    steps_per_operation, steps_per_rebuild, builds = 2000, 1000, True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        line = flow_line.flow_line(self.network)
        assert line is not None
        self.sees_all, self._flow, network = False, line, self.network
        self._changeovers = np.zeros(0, np.int32)
        if _knows_changeovers(network):
            machines = network.machine[np.hstack(line.modes)[0]]
            families = network.family.reshape(network.job_count, -1)
            before = np.vstack([families, network.first_family[machines]])
            table = network.changeover[machines, before[:, None], families[None]]
            self._changeovers = np.pad(table, ((0, 0), (0, 1), (0, 1))).astype(np.int32).ravel()

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        term, *others = terms
        if others or not isinstance(term, TimeCost) or not (line := flow_line.flow_line(network)):
            return False
        is_plain = term.join == "sum" or (term == MAKESPAN and not network.release.any())
        return is_plain and line.sizes.max() == 1

    @classmethod
    def ignored(cls, network: Network) -> set[str]:
        """It knows only the buffers that have no places, and changeovers only for the makespan."""
        has_places = (network.capacity > 0) & (network.capacity < network.job_count)
        known = {"changeovers", "first_family"} if _knows_changeovers(network) else set()
        return (super().ignored(network) - known) | ({"places"} if has_places.any() else set())

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """With no room between the machines, no job can pass another."""
        line = flow_line.flow_line(network)
        return network.shop.permutation or (
            line is not None and not line.places[1:].any() and bool(line.times.all())
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        [term] = self.pursued(goals)
        assert isinstance(term, TimeCost)
        network, (stages, count) = self.network, self._flow.times.shape
        given = flow_line.scaled(network, self._flow, term)
        heads, tails = aligned(2, stages + 1, (count // LANES + 3) * LANES)
        self._line = Line(
            times=np.ascontiguousarray(given.times.T),
            blocks=np.append(self._flow.places[1:] == 0, False).astype(np.int64),
            changeovers=self._changeovers >> given.shift,
            neighbours=aligned(2, heads.shape[1]),
            jobs=columns(release=given.release, reference=given.reference, rate=given.rate, step=given.step),
            heads=heads,
            tails=tails,
            costs=np.zeros(heads.shape[1], np.int32),
            fronts=aligned(stages + 1, LANES),
            results=aligned(heads.shape[1]),
            lanes=np.arange(LANES, dtype=np.int32),
            orders=np.tile(np.argsort(start.start[network.first_operation[:-1]]), (5, 1)),
            values=np.full(3, NEVER),
            is_makespan=term == MAKESPAN,
            has_changeovers=len(self._changeovers) > 0,
        )
        self._cooling, self._strength, self._unit = _COOLING[term.join], strength, given.times.mean()
        if term.join == "sum":
            self._unit = self._unit * given.rate.sum() / 4 + given.step.mean()

    def advance(self, steps: int, progress: float) -> None:
        iterate(
            self._line, self.space.kernel_rng, steps, self._unit * self._cooling.at(self._strength, progress)
        )

    def state(self) -> list[np.ndarray]:
        return [self._line.orders, self._line.values]

    def forget_best(self) -> float:
        orders, values = self.state()
        orders[BEST], values[BEST] = orders[CURRENT], NEVER
        return float(values[CURRENT])

    def best(self) -> Solution | None:
        modes = np.hstack(self._flow.modes)
        order = np.arange(modes.size).reshape(modes.shape)[self._line.orders[BEST]]
        return self.space.decoded(order.ravel(), modes.ravel())


def _knows_changeovers(network: Network) -> bool:
    is_makespan = {term for term in network.terms_in_use if isinstance(term, TimeCost)} == {MAKESPAN}
    is_small = network.job_count <= _MOST_CHANGING and network.changeover.max() * network.job_count < 2**29
    return bool(network.has_changeovers and is_makespan and is_small)


@kernel
def iterate(line: Line, rng: Rng, steps: int, temperature: float) -> None:
    current, trial, values, count = line.orders[CURRENT], line.orders[TRIAL], line.values, len(line.jobs)
    for _ in range(steps):
        _copy(current, trial)
        removed = min(_FEWEST_REMOVED + below(rng, _MOST_REMOVED - _FEWEST_REMOVED + 1), count)
        _remove(line, removed, rng)
        threshold = values[CURRENT] + int(tolerated_rise(temperature, rng))
        size = high = count - removed
        low = cost = signed(0)
        for index in range(removed):
            job = line.orders[REMOVED, index]
            if line.is_makespan:
                _update_heads(line, trial, low, size)
                _update_tails(line, trial, high, size)
                position, cost = _best_for_makespan(line, trial, job, size, rng)
                low = position
            else:
                centre = below(rng, size + 1) if uniform(rng) < _FAR else line.orders[PLACES, index]
                first = max(min(centre - below(rng, LANES), size + 1 - LANES), 0)
                _update_heads(line, trial, low, min(first + LANES, size))
                position, cost = _best_for_sum(line, trial, job, first, size, rng)
                low = position
            if cost > threshold:
                break
            for later in range(size, position, -1):
                trial[later] = trial[later - 1]
            trial[position], size, high = job, size + 1, position + 1
        if size == count:
            values[CURRENT] = cost
            _copy(trial, current)
            if cost < values[BEST]:
                values[BEST] = cost
                _copy(trial, line.orders[BEST])


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def _remove(line: Line, count: int, rng: Rng) -> None:
    """List the removed jobs in a random order, and where they were."""
    trial, removed, places, size = (
        line.orders[TRIAL],
        line.orders[REMOVED],
        line.orders[PLACES],
        len(line.jobs),
    )
    position, in_a_row = below(rng, size - count + 1), uniform(rng) < _IN_A_ROW
    for index in range(count):
        position, other = position if in_a_row else below(rng, size), below(rng, index + 1)
        removed[index], places[index] = removed[other], places[other]
        removed[other], places[other], size = trial[position], position, size - 1
        for later in range(position, size):
            trial[later] = trial[later + 1]


@inlined
def _pair(line: Line, before: int, after: int) -> np.uint64:
    return np.uint64((before * (len(line.jobs) + 1) + after) * (len(line.blocks) + 1))


@inlined
def _changeover(line: Line, index: np.uint64) -> int:
    return signed(line.changeovers[index]) if line.has_changeovers else 0


@inner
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


@inner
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
