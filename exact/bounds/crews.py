"""What the scarcest resources say of the makespan, by energetic reasoning."""

from typing import NamedTuple

import numpy as np

from paretoshop.exact.bounds.heads_tails import HeadsAndTails, thresholds
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network
from paretoshop.instances.network.resources import Capacity
from paretoshop.instances.schedule import Ints

CREWS = Support(
    "the bounds from the time of resources",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_MOST_CREWS = 12  # the others hardly ever give a bound
_LARGEST_SUM = 2**58
_HEAD_LEVELS = 5
_MOST_SIZES = 12  # of needs, below which they count for nothing


class Crew(NamedTuple):
    """A resource, and what each mode takes of it. Its capacity is no more than all work together can use."""

    supply: Capacity
    in_setup: Ints
    in_processing: Ints

    def supplied(self, times: Ints) -> Ints:
        """The capacity, summed up to each time."""
        step = self.supply.starts.searchsorted(times, side="right") - 1
        return self._before[step] + (times - self.supply.starts[step]) * self.supply.amount[step]

    def time_of(self, supplied: Ints, never: int) -> Ints:
        """The first times by which these sums, above 0, are reached."""
        step = (before := self._before).searchsorted(supplied) - 1
        amount = self.supply.amount[step]
        return np.where(amount, self.supply.starts[step] - (before[step] - supplied) // amount.clip(1), never)

    def most_in(self, edges: Ints) -> Ints:
        """The highest capacity between each two of these times."""
        starts, amount = self.supply
        times = np.union1d(edges[:-1], starts[(edges[0] < starts) & (starts < edges[-1])])
        amounts = amount[starts.searchsorted(times, side="right") - 1]
        return np.maximum.reduceat(amounts, times.searchsorted(edges[:-1]))

    @property
    def _before(self) -> Ints:
        sums: Ints = np.r_[0, (np.diff(self.supply.starts) * self.supply.amount[:-1]).cumsum()]
        return sums


def scarcest_crews(network: Network) -> list[Crew]:
    """Those with the most work for their capacity."""
    if not (network.has_resources and CREWS.covers(network.features)):
        return []
    resource, mode = used = network.resource_uses
    work = (network.needs[used] + network.holds[used]) * network.duration[mode].astype(float)
    work += network.setup_needs[used] * network.setup[mode].astype(float)
    share = work / np.diff(network.first_mode)[network.operation_of[mode]]
    most = np.array([max(supply.amount.max(), 1) for supply in network.supply])
    loads, crews = np.bincount(resource, share, len(most)) / most, []
    span = network.horizon + int(network.most(network.duration).sum())
    for each in np.argsort(-loads, kind="stable")[: min(_MOST_CREWS, np.count_nonzero(loads))]:
        phases = [needs[each] + network.holds[each] for needs in (network.setup_needs, network.needs)]
        at_once = int(network.most(np.maximum(*phases)).sum())
        starts, amount = network.supply[each]
        if amount.min() < at_once and at_once * span < _LARGEST_SUM:
            crews.append(Crew(Capacity(starts, amount.clip(max=at_once)), *phases))
    return crews


def least_makespan(times: HeadsAndTails, crew: Crew) -> int:
    """The work that has at least some head and some tail needs so much of the crew between the two.

    A need that leaves room only for smaller ones than some size may count as the whole capacity, if those
    then count for nothing (a dual feasible function).
    """
    network, capacity = times.network, int(crew.supply.amount.max())
    sizes = [0]
    if len(crew.supply.amount) == 1:
        needs = np.unique(np.r_[crew.in_setup, crew.in_processing])
        sizes += np.unique(capacity + 1 - needs[(2 * needs > capacity) & (needs < capacity)]).tolist()

    def work(size: int) -> Ints:
        setup, processing = (
            np.where(need > capacity - size, capacity, need * (need >= size))
            for need in (crew.in_setup, crew.in_processing)
        )
        alone = setup * network.setup + processing * (network.duration - network.setup)
        return network.least(times.shared(alone)) * ~times.is_optional

    return max(_least_end(times, crew, work(size)) for size in sizes[:: len(sizes) // _MOST_SIZES + 1])


def _least_end(times: HeadsAndTails, crew: Crew, work: Ints) -> int:
    users, horizon = np.flatnonzero(work), times.network.horizon
    head, tail, work = times.earliest_start[users].clip(max=horizon), times.time_after[users], work[users]
    by_tail = np.argsort(-tail, kind="stable")
    orders = [np.argsort(-head, kind="stable")]
    orders += [by_tail[head[by_tail] >= least] for least in thresholds(head, _HEAD_LEVELS)]
    end = 0
    for order in orders:  # of which each beginning is a subset
        begun = crew.supplied(np.minimum.accumulate(head[order]))
        done = crew.time_of(begun + work[order].cumsum(), horizon + 1).clip(max=horizon + 1)
        end = max(end, int((done + np.minimum.accumulate(tail[order])).max(initial=0)))
    return end
