"""How a search on the longest path lowers the jobs' time costs as well.

Each job gets a delivery time that follows its last operation, so a shorter longest path brings every job's
end forward. Jobs with slack take delivery time over from the critical ones, while the weighted mean stays.
"""

import numpy as np

from paretoshop.fronts.jit import inlined
from paretoshop.heuristics.engine.records import Records
from paretoshop.heuristics.search.tabu.graph import Graph, lengths_of, update_times

_DELIVERY = np.dtype(
    [("operation", np.int64), ("reference", np.int64), ("share", float), ("first", float), ("time", float)]
)


def new_deliveries(
    graph: Graph, costs: Records, rng: np.random.Generator, scale: tuple[float, float]
) -> Records:
    """For the time costs of one of the objectives. At a scale of 1, every job that has a cost is critical."""
    if not len(costs):
        return np.zeros(0, _DELIVERY)
    costs, ends = costs[costs["objective"] == rng.choice(costs["objective"])], graph.nodes["end"]
    deliveries, rates = np.zeros(len(costs), _DELIVERY), costs["rate"] + costs["step"]
    deliveries["operation"], deliveries["reference"] = costs["operation"], costs["reference"]
    deliveries["share"] = rates / max(rates.sum(), 1)
    before_last = ends.max() - np.maximum(ends[costs["operation"]], costs["reference"])
    deliveries["first"] = deliveries["time"] = before_last.clip(min=0) * rng.uniform(*scale)
    return deliveries


@inlined
def share_slack(graph: Graph, deliveries: Records, drift: float) -> None:
    """No job is asked to end before its `reference`, where its cost begins."""
    nodes, longest, excess = graph.nodes, lengths_of(graph)[1], 0.0
    for job in deliveries:
        job.time += drift * (longest - max(nodes[job.operation].end, job.reference) - job.time)
        excess += job.share * (job.time - job.first)
    for job in deliveries:
        job.time = max(min(job.time - excess, longest - job.reference), 0.0)
        nodes[nodes[job.operation].next].tail = int(job.time + 0.5)
    update_times(graph, len(graph.order), len(graph.order) - 1)
