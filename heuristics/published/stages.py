"""Which shops each kind of encoding can describe. An algorithm supports what its encoding does."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NO_BUFFER, Network
from paretoshop.instances.schedule import Ints

OPERATIONS = Support(
    "an order of the operations, as the published algorithms decode it,",
    "horizon tariff transport buffers speeds shifts downtime changeovers release",
)
PERMUTATION = Support(
    "a permutation of the jobs",
    "horizon tariff transport buffers release",
    "speeds shifts downtime changeovers",
)


def flow_stages(shop: Network) -> Ints | str:
    """Each machine's stage, counted along the flow, or else why no permutation can describe the shop."""
    # A single speed, a calendar that never closes and changeovers of no time make no difference.
    matters = {"speeds": shop.speed_level.any(), "changeovers": shop.has_changeovers}
    matters |= dict.fromkeys(["shifts", "downtime"], shop.has_closed_time)
    if lacking := PERMUTATION.lacks(
        {name: at for name, at in shop.features.items() if matters.get(name, True)}
    ):
        return f"it has {', '.join(lacking)}"
    group = _groups(shop)
    if (shop.buffer_of != shop.buffer_of[group]).any():
        return "machines of one stage have different buffers"
    visited = group[shop.machine[shop.first_mode[:-1]]]
    flow = TopologicalSorter[int](dict.fromkeys(group.tolist(), ()))
    for before, after in np.unique([visited[shop.followed], visited[shop.followed + 1]], axis=1).T.tolist():
        flow.add(after, before)
    try:
        stage_of_group = {member: stage for stage, member in enumerate(flow.static_order())}
    except CycleError:
        return "it is no flow shop, as its jobs do not all pass through the stages in one direction"
    return np.array([stage_of_group[member] for member in group.tolist()])


def _groups(shop: Network) -> Ints:
    """Machines that share an operation or a buffer form a group, which is named by its first machine."""
    group, buffered = np.arange(shop.machine_count), np.flatnonzero(shop.buffer_of != NO_BUFFER)
    while True:
        merged, by_buffer = group.copy(), np.full(len(shop.capacity), shop.machine_count)
        np.minimum.at(merged, shop.machine, shop.least(group[shop.machine])[shop.operation_of])
        np.minimum.at(by_buffer, shop.buffer_of[buffered], merged[buffered])
        merged[buffered] = by_buffer[shop.buffer_of[buffered]]
        if (merged == group).all():
            return group
        group = merged[merged]
