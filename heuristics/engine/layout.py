"""The shop and a schedule as a few record arrays, which kernels can pass around cheaply."""

from typing import Any, NamedTuple

import numpy as np

from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.network.network import (
    NEVER as NEVER,
    NO_BUFFER,
    NONE as NONE,
    OPERATION_FIELDS,
    Network,
    Solution,
)
from paretoshop.instances.schedule import Ints

Records = Any  # a NumPy record array: kernels read `records[i].field`, Python reads `records["field"]`
Piece = tuple[int, int, int]  # start, slope, value at the start

FIRST_TO_LAST, UNTIL_LAST, UNTIL_MAKESPAN = range(3)
WALL_BILL = 0  # the curve of the tariff over wall-clock time. That of carbon follows each of the tariff's


def records(count: int, fields: str) -> Records:
    """Zeroed records of int64 fields, named in one text."""
    return np.zeros(count, dtype=[(name, np.int64) for name in fields.split()])


def columns(**fields: Any) -> Records:
    table = records(len(next(iter(fields.values()))), " ".join(fields))
    for name, values in fields.items():
        table[name] = values
    return table


class Curves(NamedTuple):
    """Piecewise linear functions. A table of buckets finds the piece for an argument at once."""

    heads: Records  # first_bucket, last_bucket, shift
    buckets: Ints
    pieces: Records  # start, slope, value


class FlatShop(NamedTuple):
    """A `Network` for kernels. `flatten` lists the fields of each table."""

    jobs: Records
    operations: Records
    modes: Records
    machines: Records
    trip: Ints
    changeover: Ints
    curves: Curves
    horizon: int
    idle_window: int
    auxiliary_power: int
    transport_power: int
    place_count: int
    has_buffers: bool
    has_transport: bool
    has_changeovers: bool


class Plan(NamedTuple):
    """A schedule under construction, with the decoders' working memory.

    `slots` runs over the operations. `before` and `after` are the neighbours on the machine, and
    `not_before` is a time before which the operation may not start. `resources` are the machines, then
    the buffer places. `order` lists the operations as they were started. Where there are vehicles,
    a slot also has the trip that leads to it, and the time of the `empty` drive before that.
    """

    slots: Records
    resources: Records
    jobs: Records
    order: Ints
    scratch: Ints


def new_plan(shop: FlatShop) -> Plan:
    count = len(shop.operations)
    return Plan(
        slots=records(
            count,
            "mode machine start end leave before after rank not_before place_before place_after wish "
            "vehicle pickup trip_rank empty",
        ),
        resources=records(
            len(shop.machines) + shop.place_count, "free last holder opens load begins ends busy"
        ),
        jobs=records(len(shop.jobs), "next holds ready target departure depth"),
        order=np.zeros(count, dtype=np.int64),
        scratch=np.zeros(count + len(shop.jobs), dtype=np.int64),
    )


def solution_fields(with_trips: bool) -> tuple[str, ...]:
    return Solution._fields if with_trips else OPERATION_FIELDS


def schedule_of(slots: Records, with_trips: bool = False) -> Solution:
    return Solution(*(slots[field].copy() for field in solution_fields(with_trips)))


def flatten(shop: Network) -> FlatShop:
    is_last = np.zeros(shop.operation_count, dtype=bool)
    is_last[shop.last_operation] = True
    places = np.minimum(shop.capacity, shop.job_count)
    first_place = shop.machine_count + np.concatenate([[0], places.cumsum()])
    weightings = shop.prices, shop.carbon
    curves = [_price_pieces(prices) for prices in weightings]
    first_curve: dict[Calendar, int] = {}
    for calendar in dict.fromkeys(shop.calendars):
        first_curve[calendar] = len(curves)
        curves += _clock_pieces(calendar, shop.horizon)
        curves += [_price_pieces(prices.in_open_time(calendar)) for prices in weightings]
    clock = np.array([first_curve[calendar] for calendar in shop.calendars])
    buffered = shop.buffer_of != NO_BUFFER
    return FlatShop(
        jobs=columns(
            first=shop.first_operation[:-1],
            last=shop.last_operation,
            release=shop.release,
            due=np.where(shop.has_due, shop.due, NEVER),
            weight=shop.weight,
            material_cost=shop.material_cost,
        ),
        operations=columns(
            job=shop.job_of,
            first_mode=shop.first_mode[:-1],
            mode_count=np.diff(shop.first_mode),
            family=shop.family,
            pausable=shop.pausable,
            is_first=np.roll(is_last, 1),
            is_last=is_last,
            shortest=shop.least(shop.duration),
        ),
        modes=columns(
            machine=shop.machine,
            duration=shop.duration,
            setup=shop.setup,
            power=shop.power,
            energy=shop.energy,
            cost=shop.cost,
            defect_rate=shop.defect_rate,
            speed_level=shop.speed_level,
            operation=shop.operation_of,
            workload=shop.workload,
        ),
        machines=columns(
            idle_power=shop.idle_power,
            setup_power=shop.setup_power,
            buffered=buffered,
            first_place=first_place[shop.buffer_of],
            place_count=np.append(places, 0)[shop.buffer_of],
            closes=[not calendar.always_open for calendar in shop.calendars],
            working_curve=clock,
            inverse_curve=clock + 1,
            bill_curve=clock + 2,
        ),
        trip=shop.trip,
        changeover=shop.changeover,
        curves=indexed(curves),
        horizon=int(shop.horizon),
        idle_window=("first_to_last", "until_last", "makespan").index(shop.shop.idle_window),
        auxiliary_power=shop.auxiliary_power,
        transport_power=shop.transport_power,
        place_count=int(places.sum()),
        has_buffers=shop.has_buffers,
        has_transport=shop.has_transport,
        has_changeovers=shop.has_changeovers,
    )


def _price_pieces(prices: Prices) -> list[Piece]:
    return list(zip(prices.starts.tolist(), prices.price.tolist(), prices.paid.tolist(), strict=True))


def _clock_pieces(calendar: Calendar, horizon: int) -> tuple[list[Piece], list[Piece]]:
    """Time to open time, and back. Past the horizon a machine stays open, so that overruns have a size."""
    readings, instants = [(-1, 0, 0)], []
    for window, (opens, closes) in enumerate(zip(calendar.opens, calendar.closes, strict=True)):
        readings += [(opens, 1, calendar.worked[window]), (closes, 0, calendar.worked[window + 1])]
        instants.append((calendar.worked[window], 1, opens))
    total = calendar.worked[-1]
    return [*readings, (horizon + 1, 1, total)], [*instants, (total, 1, horizon + 1)]


def indexed(curves: list[list[Piece]]) -> Curves:
    heads = records(len(curves), "first_bucket last_bucket shift")
    buckets, pieces, used = [], list[Piece](), 0
    for number, curve in enumerate(curves):
        starts = np.array([start for start, _, _ in curve])
        shift = int(starts[-1] // (4 * len(curve))).bit_length()
        edges = np.arange((starts[-1] >> shift) + 1) << shift
        buckets.append(len(pieces) + np.searchsorted(starts, edges, side="right") - 1)
        heads[number] = used, used + len(edges) - 1, shift
        used += len(edges)
        pieces += [*curve, (2 * NEVER, 0, 0)]
    start, slope, value = zip(*pieces, strict=True)
    return Curves(heads, np.concatenate(buckets), columns(start=start, slope=slope, value=value))
