"""Where local searches begin: at a dispatched schedule, at a parent, or between two parents."""

import numpy as np

from paretoshop.heuristics.engine.layout import FlatShop, Plan
from paretoshop.heuristics.memetic.codes import ENERGY_OBJECTIVES
from paretoshop.heuristics.memetic.dispatch import dispatch
from paretoshop.heuristics.memetic.genome import Genome, genome_of, new_genome, order_by, waiting_times
from paretoshop.heuristics.memetic.timing import Timing
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.schedule import Floats, Ints

_JOB_OBJECTIVES = ("weighted_tardiness", "tardy_jobs", "flow_time")


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


class Builder:
    """Dispatches schedules under random rules that lean towards given objectives."""

    def __init__(self, shop: Network, flat: FlatShop) -> None:
        self._shop, self._flat = shop, flat
        shortest = shop.least(shop.duration)
        self._pace = max(float(shortest.mean()), 1.0)
        self._job_work = np.bincount(shop.job_of, shortest)
        self._work_ahead = self._job_work.cumsum()[shop.job_of] - shortest.cumsum() + shortest

    def build(
        self, plan: Plan, rng: np.random.Generator, weights: dict[str, float], modes: Ints | None
    ) -> Genome:
        shop, genome = self._shop, new_genome(self._shop)
        toll = self._tolls(rng, weights)
        if modes is not None:
            toll = np.where(np.arange(len(toll)) == modes[shop.operation_of], 0, np.inf)
        by_job = rng.random() * sum(weights.values()) < 2 * sum(
            weights.get(name, 0) for name in _JOB_OBJECTIVES
        )
        lead = self._pace * rng.random(shop.operation_count)
        admitted = np.zeros(shop.job_count, dtype=np.int64)
        if by_job or shop.has_buffers:
            admitted = self._admissions(rng, weights)
        else:
            lead += self._work_ahead * log_uniform(rng, 0.05, 1.5)
        queue = rng.permutation(shop.job_count)
        dispatch(self._flat, plan, queue, lead.astype(np.int64), admitted, toll, genome.order, genome.modes)
        return genome

    def _tolls(self, rng: np.random.Generator, weights: dict[str, float]) -> Floats:
        """What a mode costs beyond its end time, in ticks."""
        shop = self._shop
        toll: Floats = shop.duration.astype(float) * log_uniform(rng, 0.5, 6)
        amounts = {"total_workload": shop.duration, "cost": shop.cost, "quality_loss": shop.defect_rate}
        amounts |= dict.fromkeys(ENERGY_OBJECTIVES - {"idle_energy"}, shop.energy)
        hurry = sum(weight for name, weight in weights.items() if name not in amounts) + 1e-9
        for name, weight in weights.items():
            if name in amounts:
                excess = amounts[name] - shop.least(amounts[name])[shop.operation_of]
                toll += excess / max(excess.mean(), 1e-9) * self._pace * 4 * weight / hurry
        return toll

    def _admissions(self, rng: np.random.Generator, weights: dict[str, float]) -> Ints:
        """Let the jobs in by urgency, about as fast as the shop can work them off."""
        shop, work = self._shop, self._job_work
        urgency = work * rng.lognormal(0, 0.1 if "flow_time" in weights else 1, len(work))
        if shop.has_due.any() and ("weighted_tardiness" in weights or "tardy_jobs" in weights):
            due = np.where(shop.has_due, shop.due, shop.horizon).astype(float)
            by_weight = work / np.maximum(shop.weight, 1e-3) if shop.weight.any() else work
            share = rng.random() ** 2
            noise = rng.normal(0, log_uniform(rng, 0.02, 0.5), len(work))
            urgency = (
                (1 - share) * _standardised(due - work) + share * _standardised(np.log1p(by_weight)) + noise
            )
        queue = np.argsort(urgency)
        admitted = np.empty(len(work), dtype=np.int64)
        open_share = np.mean([calendar.worked[-1] for calendar in shop.calendars]) / max(shop.horizon, 1)
        pace = rng.uniform(0.6, 1.5) / shop.machine_count / max(open_share, 0.05)
        admitted[queue] = (work[queue].cumsum() - work[queue]) * pace
        return admitted


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))


def inherit(shop: Network, timing: Timing, rng: np.random.Generator, parent: Solution) -> Genome:
    """The parent, with all, some or none of its delays."""
    genome, draw = genome_of(shop, parent), rng.random()
    if timing.for_idling and draw < (0.2 if timing.for_prices else 0.4):
        genome.allowances[:] = waiting_times(shop, parent)
    elif timing.for_idling and draw < 0.7 and not timing.for_prices:
        genome.allowances[waiting_times(shop, parent) == 0] = 0
    if timing.for_prices:
        # Holding the ends of late jobs is enough: postponing brings back most of the other delays.
        last = shop.last_operation
        free_until = shop.due if timing.keeps_due_dates and not timing.keeps_ends else 0
        held = last[(parent.end[last] > free_until) | (parent.end[last] == parent.end.max())]
        chosen = slice(None) if rng.random() < 0.3 else held
        genome.holds[chosen] = parent.start[chosen]
    return genome


def recombine(shop: Network, rng: np.random.Generator, mother: Solution, father: Solution) -> Genome:
    """A point on a path between the parents: every precedence that they share is kept."""
    genome, share = new_genome(shop), rng.uniform(0.3, 0.7)
    genome.order[:] = order_by(shop, mother.rank, (1 - share) * mother.start + share * father.start)
    genome.modes[:] = np.where(rng.random(shop.operation_count) < share, father.mode, mother.mode)
    return genome
