"""The task graph: all that the kernels know of a shop.

The tasks are the operations and then, where there are vehicles, the trip to each. A vehicle is a machine
whose changeovers are its empty drives. `now` is a release, and the horizon and deadlines are latest ends.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.curves import Curves, clock_pieces, new_curves, price_pieces
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, columns, extended
from paretoshop.instances.network.calendars import Calendar
from paretoshop.instances.network.network import NO_BUFFER, STATION, Network
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Ints

# The kinds of arc. A task starts no sooner than the `lag` after the end of a PART, of the previous operation
# on its ROUTE (or the travel time, if that is longer), or of a TRIP, which also waits for its job. By a
# MAX_WAIT it ends no sooner than the `lag` before the other starts.
PART, ROUTE, TRIP, MAX_WAIT = range(4)
FIRST_TO_LAST, UNTIL_LAST, UNTIL_MAKESPAN = range(3)
WALL_BILL = 0  # the curve of the tariff over wall-clock time. That of carbon follows each of the tariff's
POWER = 0  # the first cumulative resource. The shop's own follow, and then the buffers


class TaskGraph(NamedTuple):
    """A task depends on `arcs[first_in:past_in]`, and the tasks of `arcs[past_in:past_out]` depend on it.

    A mode is a machine, a duration and `uses[first_use:past_use]` of cumulative resources. The machines are
    the shop's, then the vehicles from `first_vehicle` on, and last one for the trips that need no vehicle.
    """

    jobs: Records
    tasks: Records
    arcs: Records  # task, kind, lag
    modes: Records
    uses: Records
    machines: Records
    travel: Ints  # [from, to], where the last place is the STATION
    empty_travel: Ints
    changeover: Ints  # [machine, from family, to family]
    curves: Curves
    operation_count: int
    first_vehicle: int
    vehicle_count: int
    now: int
    horizon: int
    idle_window: int
    auxiliary_power: int
    transport_power: int
    has_station: bool
    has_transport: bool
    has_changeovers: bool
    has_buffers: bool
    has_switch_off: bool
    has_ties: bool  # a task's times can bind the one before it: by a longest wait, a buffer or a trip
    is_permutation: bool


def task_graph(network: Network) -> TaskGraph:
    tasks, (first_use, uses) = _tasks(network), _uses(network)
    arcs = _arcs(network, tasks)
    machines, curves = _machines(network)
    return TaskGraph(
        jobs=columns(
            first=network.first_operation[:-1],
            last=network.last_operation,
            release=network.job_ready,
            due=np.where(network.has_due, network.due, NEVER),
            material_cost=network.material_cost,
        ),
        tasks=tasks,
        arcs=arcs,
        modes=_modes(network, first_use),
        uses=uses,
        machines=machines,
        travel=np.array(network.travel, np.int64, order="C"),
        empty_travel=np.array(network.empty_travel, np.int64, order="C"),
        changeover=network.changeover,
        curves=curves,
        operation_count=network.operation_count,
        first_vehicle=network.machine_count,
        vehicle_count=int(network.vehicles),
        now=int(network.now),
        horizon=int(network.horizon),
        idle_window=("first_to_last", "until_last", "makespan").index(network.shop.idle_window),
        auxiliary_power=int(network.auxiliary_power),
        transport_power=int(network.transport_power),
        has_station=bool(network.has_station),
        has_transport=bool(network.travel.any()),
        has_changeovers=network.has_changeovers or network.vehicles > 0,
        has_buffers=network.has_buffers,
        has_switch_off=bool((network.off_gap != NEVER).any()),
        has_ties=network.has_buffers or network.vehicles > 0 or bool((network.max_wait != NEVER).any()),
        is_permutation=bool(network.shop.permutation),
    )


def _tasks(network: Network) -> Records:
    """A trip lies between the operations `previous` and `next`. All trips share the vehicles' modes."""
    count, index = network.operation_count, np.arange(network.operation_count)
    is_last = network.following == NONE
    operations = columns(
        job=network.job_of,
        previous=network.previous,
        next=network.following,
        trip=count + index if network.vehicles else NONE,
        first_mode=network.first_mode[:-1],
        mode_count=np.diff(network.first_mode),
        family=network.family,
        pausable=network.pausable,
        shortest=network.least(network.duration),
        earliest_start=network.earliest_start,
        latest_start=network.latest_start,
        latest_end=np.where(is_last, network.latest_end.clip(max=network.horizon), network.latest_end),
        max_wait=network.max_wait,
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
    onward = trips[tasks["previous"][trips] != NONE]
    arcs = np.concatenate(
        [
            columns(source=before, target=after, kind=np.where(on_route, ROUTE, PART), lag=min_lag),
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


def _modes(network: Network, first_use: Ints) -> Records:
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
        first_use=first_use[:-1],
        past_use=first_use[1:],
        cost=network.cost,
        defect_rate=network.defect_rate,
        speed_level=network.speed_level,
    )
    carriers = network.machine_count + np.arange(_carrier_count(network))
    return extended(own, len(carriers), machine=carriers, power=network.transport_power)


def _carrier_count(network: Network) -> int:
    return network.vehicles + 1 if network.vehicles else 0


def _uses(network: Network) -> tuple[Ints, Records]:
    """Where each mode's rows begin, and the rows.

    A row takes an `amount` of a resource from the working time `begins` to `ends`, counted from the start,
    and perhaps `in_changeover` too. It is `needed` together with what the mode holds of that resource.
    A row that `is_held` lasts from the start to the leave time. Of power, work uses what it adds to idling.
    """
    used, idle = network.resource_uses, network.idle_power[network.machine]
    powered = np.arange(len(idle) * (PeakPower() in network.terms_in_use))
    resource, mode = np.r_[0 * powered, used[0] + 1], np.r_[powered, used[1]]
    setup_needs, needs, holds = (
        np.r_[(power - idle).clip(min=0)[powered], amounts[used]]
        for power, amounts in (
            (network.setup_power[network.machine], network.setup_needs),
            (network.power, network.needs),
            (idle, network.holds),
        )
    )
    setup, work, zero = network.setup[mode], network.duration[mode], 0 * mode
    is_even, rows = (setup_needs == needs) & (holds == 0), []
    for amount, begins, ends, in_changeover, is_held in (
        (holds, zero, work, False, True),
        (needs * is_even, zero, work, True, False),
        (setup_needs * ~is_even * network.has_changeovers, zero, zero, True, False),
        (setup_needs * ~is_even * (setup > 0), zero, setup, False, False),
        (needs * ~is_even, setup, work, False, False),
    ):
        row = columns(
            mode=mode,
            resource=resource,
            amount=amount,
            needed=amount + (0 if is_held or in_changeover else holds),
            begins=begins,
            ends=ends,
            in_changeover=in_changeover,
            is_held=is_held,
        )
        rows.append(row[amount > 0])
    uses = np.concatenate(rows)
    uses = uses[np.lexsort((uses["resource"], uses["mode"]))]
    return np.searchsorted(uses["mode"], np.arange(len(idle) + 1)), uses


def _machines(network: Network) -> tuple[Records, Curves]:
    """`places` is the size of a machine's buffer. If that is above 0, the `buffer` is a resource."""
    weightings, always_open = (
        (network.prices, network.carbon),
        Calendar([(0, network.horizon)], network.horizon),
    )
    calendars = [*network.calendars, *[always_open] * _carrier_count(network)]
    curves, first_curve = [price_pieces(prices) for prices in weightings], dict[Calendar, int]()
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
