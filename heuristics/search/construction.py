"""First schedules of any size in one pass, by dispatching rules that lean towards a scalarisation."""

from collections.abc import Collection

import numpy as np

from paretoshop.fronts.jit import inlined, kernel, signed
from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.calendars import changeover_time, span_after
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop, Plan
from paretoshop.heuristics.search.operator import Workspace
from paretoshop.heuristics.search.scalarisation import Scalarisation, log_uniform
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import MAKESPAN, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints

BARRED = 1e200  # the toll of a mode that leads nowhere


def term_weights(run: Run, leaning: Floats) -> dict[Term, float]:
    """Given a weight for each measured objective, that of each of their terms."""
    weights: dict[Term, float] = {}
    for name, weight in zip(run.measured, leaning.tolist(), strict=True):
        for _, term in run.network.terms[name] if weight else ():
            weights[term] = weights.get(term, 0) + weight
    return weights


def mode_tolls(run: Run, goals: Scalarisation) -> Floats:
    """How much dearer each mode is than its operation's cheapest, with a mean of one duration."""
    network, tolls = run.network, np.zeros(len(run.network.machine))
    for term in term_weights(run, goals["weight"] + goals["penalty"]):
        excess = network.mode_costs(term) - network.least(network.mode_costs(term))[network.operation_of]
        tolls += excess / max(excess.mean(), 1e-9)
    tolls *= network.duration.mean() / max(tolls.mean(), 1e-9)
    return tolls


class Construction:
    def __init__(self, workspace: Workspace) -> None:
        self._space, network = workspace, workspace.network
        shortest = network.least(network.duration)
        self._pace = max(float(shortest.mean()), 1.0)
        self._job_work = np.bincount(network.job_of, shortest)
        self._work_ahead = self._job_work.cumsum()[network.job_of] - shortest.cumsum() + shortest
        self._due = np.where(network.has_due, network.due, network.due.max() + self._job_work.max())
        self._barred = np.where(viable_modes(network), 0, BARRED)

    def build(self, leaning: Floats, modes: Ints | None) -> Solution | None:
        """`leaning` weighs the measured objectives. With none of them, the schedule is simply short."""
        space, network, rng = self._space, self._space.network, self._space.rng
        weights = term_weights(space.run, leaning)
        tolls = self._tolls(weights) + self._barred
        if modes is not None:
            tolls[modes] -= BARRED
        by_job = {
            term: weight
            for term, weight in weights.items()
            if isinstance(term, TimeCost) and term != MAKESPAN
        }
        lead, admitted = (
            self._pace * rng.random(network.operation_count),
            np.zeros(network.job_count, np.int64),
        )
        order, chosen = np.zeros((2, network.operation_count), np.int64)
        if any(term.shape == "step" for term in by_job) and rng.random() * leaning.sum() < sum(
            by_job.values()
        ):
            queue = np.argsort(np.where(network.has_due, network.due, NEVER), kind="stable")
            late_jobs_last(space.shop, space.plan, np.tile(queue, 2), tolls, order, chosen)
            return space.decoded(order, chosen)
        if network.has_buffers or rng.random() * leaning.sum() < 2 * sum(by_job.values()):
            admitted = self._admissions({term.reference for term in by_job})
        else:
            lead += self._work_ahead * log_uniform(rng, 0.05, 1.5)
        queue = rng.permutation(network.job_count)
        dispatch(space.shop, space.plan, queue, lead.astype(np.int64), admitted, tolls, order, chosen)
        return space.decoded(order, chosen)

    def _tolls(self, weights: dict[Term, float]) -> Floats:
        """What a mode costs beyond its end time, in ticks."""
        network = self._space.network
        tolls: Floats = network.duration.astype(float) * log_uniform(self._space.rng, 0.5, 6)
        costs = {term: per_mode for term in weights if (per_mode := network.mode_costs(term)).any()}
        hurry = sum(weight for term, weight in weights.items() if term not in costs) + 1e-9
        for term, per_mode in costs.items():
            excess = per_mode - network.least(per_mode)[network.operation_of]
            tolls += excess / max(excess.mean(), 1e-9) * self._pace * 4 * weights[term] / hurry
        return tolls

    def _admissions(self, references: Collection[str]) -> Ints:
        """Let the jobs in by urgency, about as fast as the shop can work them off."""
        network, work, rng = self._space.network, self._job_work, self._space.rng
        urgency = work * rng.lognormal(0, 0.1 if "release" in references else 1, len(work))
        if "due" in references:
            by_weight = work / np.maximum(network.weight, 1e-3) if network.weight.any() else work
            share, noise = rng.random() ** 2, rng.normal(0, log_uniform(rng, 0.02, 0.5), len(work))
            urgency = (
                (1 - share) * _standardised(self._due - work)
                + share * _standardised(np.log1p(by_weight))
                + noise
            )
        queue, admitted = np.argsort(urgency), np.empty(len(work), dtype=np.int64)
        open_share = np.mean([calendar.worked[-1] for calendar in network.calendars]) / max(
            network.horizon, 1
        )
        pace = rng.uniform(0.6, 1.5) / network.machine_count / max(open_share, 0.05)
        admitted[queue] = (work[queue].cumsum() - work[queue]) * pace
        return admitted


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))


@kernel
def dispatch(
    shop: FlatShop,
    plan: Plan,
    queue: Ints,
    lead: Ints,
    admitted: Ints,
    tolls: Floats,
    order: Ints,
    modes: Ints,
) -> None:
    """Fill `order` and `modes`: the job that is ready first takes the mode with the least end + toll.

    No job counts as ready before it is `admitted`, and an operation jumps the queue by its `lead`.
    `queue` holds all jobs, and is used as a heap. Blocking is ignored.
    """
    jobs, count = plan.jobs, len(queue)
    for resource in plan.resources:
        resource.free, resource.last = 0, NONE
    for index in range(count):
        job = jobs[index]
        job.next, job.ready = shop.jobs[index].first, shop.jobs[index].release
        job.departure = max(job.ready, admitted[index]) - lead[job.next]
    for index in range(count - 1, -1, -1):
        sift_down(plan, queue, index)
    for rank in range(len(order)):
        job = jobs[queue[0]]
        order[rank], facts = job.next, shop.operations[job.next]
        job.next, job.ready = job.next + 1, _append(shop, plan, job.next, job.ready, tolls, modes)
        job.departure = NEVER if facts.is_last else max(job.ready, admitted[facts.job]) - lead[job.next]
        sift_down(plan, queue, signed(0))


@kernel
def late_jobs_last(shop: FlatShop, plan: Plan, queue: Ints, tolls: Floats, order: Ints, modes: Ints) -> None:
    """Whole jobs in the order of the first half of `queue`. One that would be late goes to the back."""
    for resource in plan.resources:
        resource.free, resource.last = 0, NONE
    turn, queued, rank = 0, len(shop.jobs), 0
    while turn < queued:
        job = shop.jobs[queue[turn]]
        ready = job.release
        for operation in range(job.first, job.last + 1):
            ready = _append(shop, plan, operation, ready, tolls, modes)
            order[rank], rank = operation, rank + 1
        if ready > job.due and turn < len(shop.jobs):
            for operation in range(job.last, job.first - 1, -1):
                resource, slot = plan.resources[shop.modes[modes[operation]].machine], plan.slots[operation]
                resource.free, resource.last, rank = slot.start, slot.before, rank - 1
            queue[queued], queued = queue[turn], queued + 1
        turn += 1


@inlined
def _append(shop: FlatShop, plan: Plan, operation: int, ready: int, tolls: Floats, modes: Ints) -> int:
    """Give an operation its best mode, and return its end. Its slot keeps the machine's earlier state."""
    facts, least, chosen, chosen_end = shop.operations[operation], np.inf, NONE, 0
    origin = NONE if facts.is_first else shop.modes[modes[operation - 1]].machine
    for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
        machine = shop.modes[mode].machine
        resource, trip = plan.resources[machine], 0 if facts.is_first else shop.trip[origin, machine]
        end = span_after(shop, resource.last, resource.free, operation, mode, ready + trip)[1]
        score = end + tolls[mode]
        if machine == origin and shop.machines[machine].buffered and shop.machines[machine].place_count == 0:
            score += 2 * BARRED * (changeover_time(shop, machine, operation - 1, operation) > trip)
        if score < least:
            least, chosen, chosen_end = score, mode, end
    resource, slot = plan.resources[shop.modes[chosen].machine], plan.slots[operation]
    slot.start, slot.before = resource.free, resource.last
    modes[operation], resource.free, resource.last = chosen, chosen_end, operation
    return chosen_end


@inlined
def sift_down(plan: Plan, queue: Ints, top: int) -> None:
    job, parent = queue[top], top
    while 2 * parent + 1 < len(queue):
        left = 2 * parent + 1
        right = min(left + 1, len(queue) - 1)
        child = right if plan.jobs[queue[right]].departure < plan.jobs[queue[left]].departure else left
        if plan.jobs[job].departure <= plan.jobs[queue[child]].departure:
            break
        queue[parent] = queue[child]
        parent = child
    queue[parent] = job
