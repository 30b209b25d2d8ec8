"""The task graph: all that the kernels know of a shop.

The tasks are the operations and then, where there are vehicles, the trip to each. A vehicle is a machine
whose changeovers are its empty drives. `now` is a release, and the horizon and deadlines are latest ends.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.curves import Curves, clock_pieces, new_curves, price_pieces
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, columns, extended
from paretoshop.heuristics.engine.uses import Uses, new_uses
from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.network.network import NO_BUFFER, STATION, Network
from paretoshop.instances.objectives import OwnPower
from paretoshop.instances.schedule import Ints

# The kinds of arc. A task starts no sooner than the `lag` after the end of a PART, of the previous operation
# on its ROUTE (or the travel time, if that is longer), or of a TRIP, which also waits for its job. By a
# MAX_WAIT it ends no sooner than the `lag` before the other starts. With SUBLOTS, the lag of a route
# counts for the first and the last of them.
PART, ROUTE, SUBLOTS, TRIP, MAX_WAIT = range(5)
FIRST_TO_LAST, UNTIL_LAST, UNTIL_MAKESPAN = range(3)
# Curves over wall-clock time: the price that a draw can expect, with the site's own power; that of what is
# bought; and what own power earns. That of carbon follows each of the tariff's.
WALL_BILL, TRUE_BILL, FEED_IN = 0, 2, 4
_BUSY_SHARE = 0.6  # of the machines, when the usual draw is estimated


class TaskGraph(NamedTuple):
    """A task depends on `arcs[first_in:past_in]`, and the tasks of `arcs[past_in:past_out]` depend on it.

    Of the `route_count` jobs from a job's `first_route` on, one is taken, and the others' tasks are absent.
    A mode is a machine, a duration and the rows `first_use` to `past_use` of the `uses`. The machines are
    the shop's, then the vehicles from `first_vehicle` on, and last one for the trips that need no vehicle.
    """

    jobs: Records
    tasks: Records
    arcs: Records  # task, kind, lag
    modes: Records
    uses: Uses
    machines: Records
    travel: Ints  # [from, to], where the last place is the STATION
    empty_travel: Ints
    changeover: Ints  # [machine, from family, to family]
    changeover_cost: Ints
    curves: Curves
    operation_count: int
    first_vehicle: int
    vehicle_count: int
    now: int
    horizon: int
    idle_window: int
    auxiliary_power: int
    transport_power: int
    peak_interval: int
    has_routes: bool
    has_repeated_options: bool
    has_loads: bool
    has_whole_changeovers: bool
    has_station: bool
    has_transport: bool
    has_changeovers: bool
    has_buffers: bool
    has_blocking: bool  # a job can keep its machine past its end: for a buffer, or while it drains
    has_switch_off: bool
    has_ties: bool  # a task's times can bind the one before it: by a longest wait, blocking or a trip
    is_reversible: bool  # pushing tasks earlier, arc by arc, keeps every rule
    is_permutation: bool


def task_graph(network: Network) -> TaskGraph:
    tasks, uses = _tasks(network), new_uses(network)
    has_blocking, has_switch_off = (
        network.has_buffers or bool(network.drains.any()),
        bool((network.off_gap != NEVER).any()),
    )
    has_ties = has_blocking or network.vehicles > 0 or bool((network.max_wait != NEVER).any())
    has_whole_changeovers = network.has_changeovers and bool(network.whole_changeovers.any())
    arcs = _arcs(network, tasks)
    machines, curves = _machines(network)
    return TaskGraph(
        jobs=columns(
            first=network.first_operation[:-1],
            last=network.last_operation,
            release=network.job_ready,
            due=np.where(network.has_due, network.due, NEVER),
            material_cost=network.material_cost,
            first_route=network.first_routes[network.owner],
            route_count=np.diff(network.first_routes)[network.owner],
        ),
        tasks=tasks,
        arcs=arcs,
        modes=_modes(network, uses),
        uses=uses,
        machines=machines,
        travel=np.array(network.travel, np.int64, order="C"),
        empty_travel=np.array(network.empty_travel, np.int64, order="C"),
        changeover=network.changeover,
        changeover_cost=network.changeover_cost,
        curves=curves,
        operation_count=network.operation_count,
        first_vehicle=network.machine_count,
        vehicle_count=int(network.vehicles),
        now=int(network.now),
        horizon=int(network.horizon),
        idle_window=("first_to_last", "until_last", "makespan").index(network.shop.idle_window),
        auxiliary_power=int(network.auxiliary_power),
        transport_power=int(network.transport_power),
        peak_interval=int(network.peak_interval),
        has_routes=network.has_routes,
        has_repeated_options="repeated_options" in network.features,
        has_loads=network.has_loads,
        has_whole_changeovers=has_whole_changeovers,
        has_station=bool(network.has_station),
        has_transport=bool(network.travel.any()),
        has_changeovers=network.has_changeovers or network.vehicles > 0,
        has_buffers=network.has_buffers,
        has_blocking=has_blocking,
        has_switch_off=has_switch_off,
        has_ties=has_ties,
        is_reversible=not (
            has_ties
            or has_switch_off
            or has_whole_changeovers
            or network.has_loads
            or network.in_sublots.any()
        ),
        is_permutation=bool(network.shop.permutation),
    )


def _tasks(network: Network) -> Records:
    """A trip lies between the operations `previous` and `next`. All trips share the vehicles' modes.

    A task that `has_every_machine` has one mode on each, in their order.
    """
    count, index = network.operation_count, np.arange(network.operation_count)
    is_last = network.following == NONE
    out_of_turn = (
        np.arange(len(network.machine)) - network.first_mode[network.operation_of] != network.machine
    )
    operations = columns(
        job=network.job_of,
        previous=network.previous,
        next=network.following,
        trip=count + index if network.vehicles else NONE,
        first_mode=network.first_mode[:-1],
        mode_count=np.diff(network.first_mode),
        has_every_machine=(np.diff(network.first_mode) == network.machine_count)
        & (network.most(out_of_turn) == 0),
        family=network.family,
        pausable=network.pausable,
        shortest=network.least(network.duration),
        earliest_start=network.earliest_start,
        latest_start=network.latest_start,
        latest_end=np.where(is_last, network.latest_end.clip(max=network.horizon), network.latest_end),
        max_wait=network.max_wait,
        recipe=network.recipe,
        size=network.size,
        is_drained=network.drains[network.previous],  # the previous operation drains into it
        first_in=0,
        past_in=0,
        past_out=0,
    )
    if not network.vehicles:
        return operations
    return extended(
        operations,
        count,
        job=network.job_of,
        previous=network.previous,
        next=index,
        trip=NONE,
        first_mode=len(network.machine),
        mode_count=network.vehicles,
        earliest_start=network.job_ready[network.job_of],
        latest_start=NEVER,
        latest_end=NEVER,
        max_wait=NEVER,
    )


def _arcs(network: Network, tasks: Records) -> Records:
    """Each arc stands with both of its tasks, in the order of the kinds. Their ranges go into `tasks`."""
    before, after, min_lag, max_lag, on_route = network.arcs
    is_limited, trips = max_lag != NEVER, np.arange(network.operation_count, len(tasks))
    along = np.where(network.in_sublots[after], SUBLOTS, ROUTE)
    onward = trips[tasks["previous"][trips] != NONE]
    arcs = np.concatenate(
        [
            columns(source=before, target=after, kind=np.where(on_route, along, PART), lag=min_lag),
            columns(source=tasks["previous"][onward], target=onward, kind=TRIP, lag=0),
            columns(source=trips, target=tasks["next"][trips], kind=TRIP, lag=0),
            columns(
                source=after[is_limited], target=before[is_limited], kind=MAX_WAIT, lag=max_lag[is_limited]
            ),
        ]
    )
    group, kind = np.concatenate([2 * arcs["target"], 2 * arcs["source"] + 1]), np.tile(arcs["kind"], 2)
    order = np.lexsort((kind, group))
    edges = np.searchsorted(group[order], np.arange(2 * len(tasks) + 1))
    tasks["first_in"], tasks["past_in"], tasks["past_out"] = edges[:-1:2], edges[1::2], edges[2::2]
    other = np.concatenate([arcs["source"], arcs["target"]])
    return columns(task=other[order], kind=kind[order], lag=np.tile(arcs["lag"], 2)[order])


def _modes(network: Network, uses: Uses) -> Records:
    is_first = network.previous[network.operation_of] == NONE
    delivered = (
        network.job_ready[network.job_of[network.operation_of]] + network.from_station[network.machine]
    )
    own = columns(
        machine=network.machine,
        duration=network.duration,
        setup=network.setup,
        power=network.power,
        release=delivered * is_first,
        first_use=uses.first[:-1],
        past_use=uses.first[1:],
        cost=network.cost,
        defect_rate=network.defect_rate,
        speed_level=network.speed_level,
        max_time=network.max_time,
        first_sublot=network.first_sublot,
        last_sublot=network.last_sublot,
    )
    carriers = network.machine_count + np.arange(_carrier_count(network))
    return extended(own, len(carriers), machine=carriers, power=network.transport_power)


def _carrier_count(network: Network) -> int:
    return network.vehicles + 1 if network.vehicles else 0


def _expected_prices(network: Network, term: OwnPower) -> Prices:
    """The more of the usual draw that own power covers, the likelier it is to cover a further one."""
    bought = network.curve(term)
    if term not in network.terms_in_use:
        return bought
    busy = _BUSY_SHARE * min(network.machine_count, len(network.shop.jobs))
    usual = max(busy, 1) * network.power.mean() + network.auxiliary_power + 1e-9
    starts = np.unique(np.r_[bought.starts, network.generation.starts, network.feed_in.starts])
    covered = (network.generation.at(starts) / usual).clip(max=1) ** 2
    saved = bought.at(starts) - network.feed_in.at(starts) * (term.curve == "tariff")
    return Prices(starts.tolist(), (bought.at(starts) - np.rint(covered * saved)).tolist())


def _machines(network: Network) -> tuple[Records, Curves]:
    """`places` is the size of a machine's buffer. If that is above 0, the `buffer` is a resource."""
    weightings = [_expected_prices(network, OwnPower(curve)) for curve in ("tariff", "carbon")]
    on_the_wall = *weightings, network.prices, network.carbon, network.feed_in, Prices([0], [0])
    always_open = Calendar([(0, network.horizon)], network.horizon)
    calendars = [*network.calendars, *[always_open] * _carrier_count(network)]
    curves, first_curve = [price_pieces(prices) for prices in on_the_wall], dict[Calendar, int]()
    for calendar in dict.fromkeys(calendars):
        first_curve[calendar] = len(curves)
        curves += clock_pieces(calendar, network.horizon)
        curves += [price_pieces(prices.in_open_time(calendar)) for prices in weightings]
    has_places = (network.buffer_of != NO_BUFFER) & (network.places > 0)
    own = columns(
        closes=[not calendar.always_open for calendar in network.calendars],
        unlimited=network.unlimited,
        places=network.places,
        buffer=np.where(has_places, 1 + len(network.supply) + network.buffer_of, NONE),
        first_family=network.first_family,
        idle_power=network.idle_power,
        setup_power=network.setup_power,
        off_gap=network.off_gap,
        restart_energy=network.restart_energy,
        load_capacity=network.load_capacity,
        cost_rate=network.cost_rate,
        whole_changeovers=network.whole_changeovers,
        working_curve=0,
        inverse_curve=0,
        bill_curve=0,
    )
    machines = extended(
        own,
        _carrier_count(network),
        unlimited=np.arange(_carrier_count(network)) == network.vehicles,
        places=NEVER,
        buffer=NONE,
        first_family=STATION,
        setup_power=network.empty_power,
        off_gap=NEVER,
    )
    for offset, field in enumerate(("working_curve", "inverse_curve", "bill_curve")):
        machines[field] = [first_curve[calendar] + offset for calendar in calendars]
    return machines, new_curves(curves)
