"""First schedules for a shop with additions, by dispatching with the serial builder's steps."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.additions import Additions
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan, Records, records
from paretoshop.heuristics.engine.placement import (
    Builder,
    cancel_trip,
    carry,
    empty_shop,
    fit,
    place,
    ready_time,
)
from paretoshop.heuristics.search.construction import BARRED, Construction, sift_down, term_weights
from paretoshop.heuristics.search.operator import Workspace
from paretoshop.heuristics.search.scalarisation import log_uniform
from paretoshop.instances.network.evaluator import Evaluator
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Deviation, ModeSum, PeakPower, TimeCost
from paretoshop.instances.schedule import Flags, Floats, Ints

_PLAN_TERMS = {Deviation("planned"), ModeSum("reassignment")}
_DEADLINE_MARGIN = 0.1, 10  # by how many times its work a job is put ahead of its latest start
_URGENCY = 0.7, 4  # for how many mean operations the least urgent job gives way to the most urgent
_DRAWS, _DRAWN_SIZES = (
    12,
    range(100, 10_000),
)  # of rules for one objective, and the operations for which that pays
_MOST_WAITS = 24  # times that an operation gives way, which bounds the work where queues are long
_LOWER_PEAK = 0.35, 0.9  # a cap, as a share of the peak without one


class TaskConstruction(Construction):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network = workspace.network
        self._off_plan = _off_plan(network)
        self._latest = _latest_starts(
            network, np.minimum(network.latest_end, NEVER // 2), network.latest_start
        )
        self._tails = -_latest_starts(network, 0 * network.latest_end, NEVER)
        # A part is due when its product needs it.
        due = self._due.astype(np.int64)
        ends = _latest_starts(network, due[network.job_of], NEVER) + network.least(network.duration)
        self._due = ends[network.last_operation]

    def build(self, leaning: Floats, modes: Ints | None) -> Solution | None:
        """For one objective, the best of several rules: they differ by more than a short search can mend."""
        network, space = self._space.network, self._space
        is_drawn = modes is None and leaning.max() == 1 and network.operation_count in _DRAWN_SIZES
        drawn = [each for _ in range(_DRAWS if is_drawn else 1) if (each := self._draw(leaning, modes))]
        if len(drawn) < 2:
            return next(iter(drawn), None)

        def faults_and_value(solution: Solution) -> tuple[int, bool, int]:
            values, _, excess = space.measured(solution)
            overrun = max(int(solution.end.max()) - network.horizon, 0)
            return excess + overrun, bool((values > space.run.ceiling).any()), int(values[leaning.argmax()])

        return min(drawn, key=faults_and_value)

    def _draw(self, leaning: Floats, modes: Ints | None) -> Solution | None:
        """A run's first schedule keeps to the earlier plan, like those that lean towards it."""
        space, network, rng = self._space, self._space.network, self._space.rng
        weights = term_weights(space.run, leaning)
        tolls, rules = self._tolls(weights) + self._barred, records(network.operation_count, "lead low high")
        references = {term.reference for term in weights if isinstance(term, TimeCost) and term != MAKESPAN}
        lead = self._pace * rng.random(network.operation_count)
        if network.has_buffers or references:
            admitted = _parts_first(network, self._admissions(references))[network.job_of]
            lead = -self._pace * log_uniform(rng, *_URGENCY) * admitted / max(admitted.max(), 1)
            rules["low"] = admitted * rng.uniform(0, 0.5)
        else:
            lead += self._tails * log_uniform(rng, 0.05, 1.5)
            rules["low"] = -NEVER
        margin = self._job_work[network.job_of] * log_uniform(rng, *_DEADLINE_MARGIN)
        rules["lead"], rules["high"] = lead, np.maximum(self._latest - margin, network.earliest_start - lead)
        is_pinned, not_before = network.latest_start == network.earliest_start, 0 * network.planned_start
        rules["low"][is_pinned] = rules["high"][is_pinned] = network.earliest_start[is_pinned]
        keeps_plan = not _PLAN_TERMS.isdisjoint(weights)
        if modes is not None:
            tolls[modes] -= BARRED
        elif network.is_planned.any() and (keeps_plan or leaning[0] == 1):
            tolls += self._off_plan * BARRED / 2
            not_before = network.planned_start.clip(min=0)
            rules["low"] = rules["high"] if keeps_plan and leaning.max() == 1 else rules["low"]
            for field in ("low", "high"):
                rules[field][network.is_planned] = network.planned_start[network.is_planned]
        first = self._dispatched(rules, tolls, not_before, space.power_cap)
        if first and rng.random() * leaning.sum() < weights.get(PeakPower(), 0) and not not_before.any():
            cap = Evaluator(network, first).value(PeakPower()) * rng.uniform(*_LOWER_PEAK)
            lower = self._dispatched(rules, tolls, not_before, int(cap))
            return lower if lower and lower.end.max() <= network.horizon else first
        return first

    def _dispatched(self, rules: Records, tolls: Floats, not_before: Ints, cap: int) -> Solution | None:
        space, builder = self._space, self._space.builder
        builder.settings[0], builder.vehicles[:], builder.not_before[:] = (cap, 0), NONE, 0
        builder.not_before[builder.shift :: 1 << builder.shift] = not_before
        queue = space.rng.permutation(space.network.job_count)
        dispatch(space.shop, space.additions, space.plan, builder, queue, rules, tolls)
        return space.built()


def _off_plan(network: Network) -> Flags:
    """The modes on another machine or at another speed than planned."""
    off_plan, machines = network.reassigned.copy(), network.shop.machines
    for operation, record in enumerate(network.shop.operations()):
        for mode in network.modes_of(operation) if record.planned and record.planned.speed else ():
            speeds = machines[network.machine[mode]].speeds
            if speeds and record.planned:
                off_plan[mode] |= speeds[network.speed_level[mode]].speed != record.planned.speed
    return off_plan


def _latest_starts(network: Network, ends: Ints, starts: Ints | int) -> Ints:
    """With the shop to itself, if each operation is to end and start by these times."""
    shortest = network.least(network.duration)
    latest, work = np.minimum(starts, ends - shortest).tolist(), shortest.tolist()
    for before, after, lag in np.column_stack(network.arcs[:3])[::-1].tolist():
        latest[before] = min(latest[before], latest[after] - lag - work[before])
    return np.array(latest)


def _parts_first(network: Network, admitted: Ints) -> Ints:
    """A part is let in no later than its product, whose due date it has to meet."""
    links = ~network.arcs.on_route
    for part, product in network.job_of[np.column_stack(network.arcs[:2])[links][::-1]].tolist():
        admitted[part] = min(admitted[part], admitted[product])
    return admitted


@kernel
def dispatch(
    shop: FlatShop,
    additions: Additions,
    plan: Plan,
    builder: Builder,
    queue: Ints,
    rules: Records,
    tolls: Floats,
) -> None:
    """Fill the builder's `order` and `modes`: the first job takes the mode with the least end + toll.

    A job's turn is when it can start, less its operation's `lead`, but within `low` and `high`.
    `queue` holds all jobs, and is used as a heap. Blocking and the longest waits are left to the builder.
    """
    _dispatch(
        by_reference(shop),
        by_reference(additions),
        by_reference(plan),
        by_reference(builder),
        queue,
        rules,
        tolls,
    )


@inner
def _dispatch(
    shop: FlatShop,
    additions: Additions,
    plan: Plan,
    builder: Builder,
    queue: Ints,
    rules: Records,
    tolls: Floats,
) -> None:
    jobs, shift, count = plan.jobs, builder.shift, 0
    empty_shop(plan, builder)
    for index in range(len(jobs)):
        first = jobs[index].next = shop.jobs[index].first
        jobs[index].departure = _turn(rules[first], additions.operations[first].earliest_start)
    for index in range(len(jobs) - 1, -1, -1):
        sift_down(plan, queue, index)
    while count < len(builder.order):
        job = jobs[queue[0]]
        operation, facts, is_ready = job.next, additions.operations[job.next], True
        for part in additions.parts[facts.first_part : facts.past_part]:
            if jobs[shop.operations[part].job].next <= part:
                job.departure = max(job.departure, jobs[shop.operations[part].job].departure + 1)
                is_ready = False
        if is_ready:
            start = _choose_mode(shop, additions, plan, builder, operation, tolls)
            turn, note = _turn(rules[operation], start), builder.notes[operation]
            if turn > job.departure and note.tries < _MOST_WAITS:
                job.departure, note.tries, is_ready = turn, note.tries + 1, False
        if is_ready:
            start, end = _try(shop, additions, plan, builder, operation, builder.modes[operation])
            place(shop, additions, plan, builder, operation, start, end)
            for task in range(operation << shift, (operation + 1) << shift):
                builder.order[count], count = task, count + 1
            job.next, job.departure = operation + 1, 2 * NEVER
            if not shop.operations[operation].is_last:
                facts = additions.operations[job.next]
                job.departure = _turn(rules[job.next], max(end + facts.min_wait, facts.earliest_start))
                # With other jobs between steps that can hardly wait, the builder would go back too often.
                if facts.max_wait < end - start:
                    job.departure, builder.notes[job.next].tries = -2 * NEVER, _MOST_WAITS
        sift_down(plan, queue, signed(0))


@inlined
def _turn(rule: Records, ready: int) -> int:
    turn: int = min(max(ready - rule.lead, rule.low), rule.high)
    return turn


@inner
def _try(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int, mode: int
) -> tuple[int, int]:
    """The earliest start and end in a mode. The trip is booked."""
    slot = plan.slots[operation]
    slot.mode, slot.machine = mode, shop.modes[mode].machine
    if builder.shift:
        carry(shop, additions, plan, builder, operation)
    ready = ready_time(shop, additions, plan, builder, operation)
    not_before = builder.not_before[(operation << builder.shift) + builder.shift]
    return fit(shop, builder, operation, mode, max(ready, not_before))


@inlined
def _choose_mode(
    shop: FlatShop, additions: Additions, plan: Plan, builder: Builder, operation: int, tolls: Floats
) -> int:
    """Returns when the chosen one would start."""
    facts, slot, least, chosen_start = shop.operations[operation], plan.slots[operation], np.inf, 0
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        start, end = _try(shop, additions, plan, builder, operation, mode)
        if builder.shift:
            cancel_trip(plan, builder, operation)
        score, machine = end + tolls[mode], shop.machines[slot.machine]
        if not facts.is_first and plan.slots[operation - 1].machine == slot.machine:
            changeover, trip = builder.notes[operation].changeover, shop.trip[slot.machine, slot.machine]
            longest = trip if machine.buffered and not machine.place_count else NEVER
            score += 2 * BARRED * (changeover > min(longest, additions.operations[operation].max_wait))
        if score < least:
            least, chosen_start, builder.modes[operation] = score, start, mode
    return chosen_start
