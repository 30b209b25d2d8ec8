"""A network with one route for each job, which is all that a solution's times and values depend on."""

from dataclasses import replace
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np

from paretoshop.instances.network.network import ABSENT, NONE, Network, Solution
from paretoshop.instances.schedule import Flags, Floats, Ints

_BY_JOB = "owner release has_due due weight earliness_weight material_cost dropped"
_BY_OPERATION = (
    "earliest_start latest_start latest_end min_wait max_wait is_planned planned_start family pausable "
    "recipe size in_sublots drains"
)
_BY_MODE = (
    "machine option speed_level setup duration power energy cost defect_rate reassigned max_time "
    "first_sublot last_sublot needs setup_needs holds named_uses"
)


class Routing:
    """The `network` of the routes that are `taken`. `operations` and `modes` index the whole one."""

    def __init__(self, whole: Network, taken: Flags) -> None:
        kept = taken[whole.job_of]
        self._count = whole.operation_count
        self.operations, self.modes = np.flatnonzero(kept), np.flatnonzero(kept[whole.operation_of])
        fields = {
            name: getattr(whole, name)[..., rows]
            for names, rows in ((_BY_JOB, taken), (_BY_OPERATION, kept), (_BY_MODE, self.modes))
            for name in names.split()
        }
        number = np.append(kept.cumsum() - 1, NONE)
        self.network = replace(
            whole,
            **fields,
            jobs=tuple(compress(whole.jobs, taken)),
            route_names=tuple(compress(whole.route_names, taken)),
            first_operation=np.r_[0, np.diff(whole.first_operation)[taken].cumsum()],
            job_of=whole.owner[whole.job_of[kept]],
            previous=number[whole.previous[kept]],
            following=number[whole.following[kept]],
            first_mode=np.r_[0, np.diff(whole.first_mode)[kept].cumsum()],
            operation_of=number[whole.operation_of[self.modes]],
            amounts={name: amounts[self.modes] for name, amounts in whole.amounts.items()},
            part_links=number[whole.part_links[kept[whole.part_links].all(axis=1)]],
        )

    def narrowed(self, solution: Solution) -> Solution:
        kept = Solution(*(field[self.operations] if len(field) else field for field in solution))
        return kept._replace(mode=self.modes.searchsorted(kept.mode))

    def widened(self, solution: Solution) -> Solution:
        fields = np.zeros((sum(len(field) > 0 for field in solution), self._count), np.int64)
        fields[:, self.operations] = solution[: len(fields)]
        whole = Solution(*fields)
        whole.mode[:], whole.vehicle[:] = ABSENT, NONE
        whole.mode[self.operations] = self.modes[solution.mode]
        if len(whole.vehicle):
            whole.vehicle[self.operations] = solution.vehicle
        return whole


# One solution is measured, converted and inspected in turn, and its neighbours mostly share its routes.
_LATEST: WeakKeyDictionary[Network, tuple[Flags, Routing]] = WeakKeyDictionary()


def routing_of(network: Network, solution: Solution) -> Routing:
    taken, latest = solution.mode[network.last_operation] != ABSENT, _LATEST.get(network)
    if latest is None or not np.array_equal(latest[0], taken):
        latest = _LATEST[network] = taken, Routing(network, taken)
    return latest[1]


def on_its_routes(network: Network, solution: Solution) -> tuple[Network, Solution]:
    if not network.has_routes:
        return network, solution
    routing = routing_of(network, solution)
    return routing.network, routing.narrowed(solution)


def balanced_routes(network: Network, prices: Floats | Ints, order: Ints | None = None) -> Flags:
    """Each job in turn takes the route that can end first, behind the work that its machines have so far.

    A route is that much later as the least `prices` of its operations' modes add up to. The `order` is of
    the shop's jobs, by default the longest first.
    """
    prices = prices + np.where(_lacks_resources(network), np.inf, 0)
    first_mode, edges = network.first_mode[network.first_operation], network.first_routes
    work = np.add.reduceat(network.least(network.duration), network.first_operation[:-1])
    length = work + np.add.reduceat(
        np.minimum.reduceat(prices, network.first_mode[:-1]), network.first_operation[:-1]
    )
    shares = network.workload / np.diff(network.first_mode)[network.operation_of]
    taken = ~network.is_optional
    loads = np.bincount(
        network.machine, shares * taken[network.job_of[network.operation_of]], network.machine_count
    )
    order = np.argsort(-work[edges[:-1]], kind="stable") if order is None else order
    for job in order[np.diff(edges)[order] > 1].tolist():
        spans = {route: slice(*first_mode[route : route + 2]) for route in range(edges[job], edges[job + 1])}
        route = min(spans, key=lambda each: loads[network.machine[spans[each]]].max() + length[each])
        np.add.at(loads, network.machine[spans[route]], shares[spans[route]])
        taken[route] = True
    return taken


def _lacks_resources(network: Network) -> Flags:
    """The modes whose processing needs more of one than there ever is."""
    (resource, mode), lacks = network.resource_uses, np.zeros(len(network.machine), bool)
    most = np.array([supply.amount.max() for supply in network.supply], np.int64)
    is_short = network.needs[resource, mode] + network.holds[resource, mode] > most[resource]
    lacks[mode[is_short]] = True
    return lacks & (network.duration > network.setup)
