"""Which operation of a timetable to move."""

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.layout import NEVER, NONE, FlatShop
from paretoshop.heuristics.engine.measure import TIME_SUM
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.search.timed.moves import critical_operation
from paretoshop.heuristics.search.timed.propagation import Timetable

_JOBS_COMPARED = 64  # when one is drawn by its cost
_NEAR_LATE_WORK, _OPERATIONS_COMPARED = 0.8, 12  # of the other moves, while few jobs are late


@inlined
def draw_operation(shop: FlatShop, table: Timetable, critical: int, rng: Rng) -> int:
    is_near = table.status[0].has_surcharges != 0 and critical == 0 and uniform(rng) < _NEAR_LATE_WORK
    if not critical and not is_near:
        return below(rng, len(table.windows))
    operation = _pressing_operation(shop, table, rng)
    return _operation_near(table, operation, rng) if is_near else operation


@inlined
def _pressing_operation(shop: FlatShop, table: Timetable, rng: Rng) -> int:
    """One that holds up a job, which is drawn by what its end costs. Or else one that ends late."""
    last, worst, jobs = NONE, -1, len(shop.jobs)
    for term in range(len(table.states)):
        if table.terms.table[term].kind == TIME_SUM:
            job, total = below(rng, jobs), 0.0
            for _ in range(min(jobs, _JOBS_COMPARED)):
                job = job + 1 if job + 1 < jobs else 0
                share = table.shares[term, shop.jobs[job].last]
                if share:
                    total += share
                    last = shop.jobs[job].last if uniform(rng) * total < share else last
            if last != NONE:
                return critical_operation(shop, table, last, rng)
    for _ in range(6):
        operation = shop.jobs[below(rng, jobs)].last
        if table.nodes[operation].end > worst:
            last, worst = operation, table.nodes[operation].end
    for machine in range(len(table.windows), len(table.nodes) * (uniform(rng) < 0.5)):
        operation = table.nodes[machine].before
        if table.nodes[operation].end > worst:
            last, worst = operation, table.nodes[operation].end
    return critical_operation(shop, table, last, rng)


@inlined
def _operation_near(table: Timetable, operation: int, rng: Rng) -> int:
    """On any machine, at about the same time. Moving it may make room."""
    time, nearest, least = table.nodes[operation].start, operation, NEVER
    for _ in range(_OPERATIONS_COMPARED):
        other = below(rng, len(table.windows))
        distance = abs(table.nodes[other].start - time)
        if distance < least:
            nearest, least = other, distance
    return nearest
