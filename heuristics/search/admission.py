"""When jobs must, and when they should, be let into the shop."""

from collections.abc import Iterable

import numpy as np

from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.objectives import MAKESPAN, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints

_BATCHES = 200  # in which jobs are ranked, since ranking them anew for each would take quadratic time
_FLOW_FACTOR = 2  # a job's usual time in the shop, over its work


def job_work(network: Network) -> Floats:
    return np.asarray(np.bincount(network.job_of, network.least(network.duration)), float)


def expected_work(network: Network) -> Floats:
    """Each route's share of its work, since a job takes only one."""
    return np.asarray(job_work(network) / np.diff(network.first_routes)[network.owner])


def in_turn(network: Network, queue: Ints, span: float) -> Floats:
    """When each job enters, if the shop works them off in this order like one machine, within a span."""
    lengths, admitted = _lengths(network, span)[queue], np.empty(len(queue))
    admitted[queue] = network.now + lengths.cumsum() - lengths
    return admitted


def job_cost_among(terms: Iterable[Term]) -> TimeCost | None:
    """The first that counts each job's end, which the makespan does not."""
    return next((term for term in terms if isinstance(term, TimeCost) and term != MAKESPAN), None)


def by_apparent_cost(
    network: Network, term: TimeCost, span: float, look_ahead: float, noise: Floats | float = 0
) -> Ints:
    """The order on that one machine by the apparent tardiness cost. `look_ahead` is a share of the span.

    While all jobs can be on time, that is the order of their slack. Late ones go by weight for work.
    """
    work, lengths = job_work(network), _lengths(network, span)
    due = _job_due_dates(network) if term.reference == "due" else network.release
    latest = np.maximum(due - _FLOW_FACTOR * work, network.job_ready)
    if term.join == "max":
        return np.argsort(latest + noise * look_ahead * span)
    ranks = noise + np.log(work.clip(min=1e-9) / (network.weight.clip(min=1e-9) if term.weighted else 1))
    queue, size, time = np.arange(len(work)), -(-len(work) // _BATCHES), float(network.now)
    for first in range(0, len(queue), size):
        left = queue[first:]
        left[:] = left[np.argsort(ranks[left] + (latest[left] - time).clip(min=0) / (look_ahead * span))]
        time += lengths[left[:size]].sum()
    return queue


def _lengths(network: Network, span: float) -> Floats:
    shares = expected_work(network)
    return np.asarray(shares * span / max(shares.sum(), 1))


def operation_due_dates(network: Network, counts_due: bool = True) -> Ints:
    """When each must end, with the shop to itself, to pass no due date, deadline or latest start."""
    ends = np.where(network.has_due & counts_due, network.due, NEVER // 2)[network.job_of]
    ends = ends.clip(max=network.latest_end)
    return latest_starts(network, ends, network.latest_start) + network.least(network.duration)


def latest_starts(network: Network, ends: Ints, starts: Ints | int) -> Ints:
    """With the shop to itself, if each operation is to end and start by these times."""
    shortest = network.least(network.duration)
    latest, work = np.minimum(starts, ends - shortest).tolist(), shortest.tolist()
    for before, after, lag in zip(*(column[::-1].tolist() for column in network.arcs[:3]), strict=True):
        latest[before] = min(latest[before], latest[after] - lag - work[before])
    return np.array(latest)


def _job_due_dates(network: Network) -> Ints:
    """A job with none comes after all others, and a part is due when its product needs it."""
    due = np.where(network.has_due, network.due, network.due.max() + int(job_work(network).max()))
    if not len(network.part_links):
        return due
    ends = latest_starts(network, due[network.job_of], NEVER) + network.least(network.duration)
    return np.asarray(ends[network.last_operation])


def parts_first(network: Network, admitted: Floats) -> Floats:
    """A part is let in before its product, whose due date it has to meet."""
    links = ~network.arcs.on_route
    for part, product in network.job_of[np.column_stack(network.arcs[:2])[links][::-1]].tolist():
        admitted[part] = min(admitted[part], admitted[product] - 1)
    return admitted
