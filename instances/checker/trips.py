"""A schedule's trips: those that it lists for its vehicles, and those that begin once the job is ready."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.errors import quoted
from paretoshop.instances.schedule import Floats, Ints, Schedule, Trip

STATION = -1


class Trips(NamedTuple):
    """Arrays over the loaded trips, in the order of the operations that they lead to.

    Places are indices into `ShopFacts.places`. Before its trip, a vehicle drives empty from `empty_source`,
    beginning at `empty_start`.
    """

    operation: Ints
    source: Ints
    target: Ints
    vehicle: Ints  # counts from 1, and is 0 for none
    ready: Floats  # the job
    start: Floats
    end: Floats
    vehicle_free: Floats
    empty_source: Ints
    empty_start: Floats


def stray_trips(facts: ShopFacts, schedule: Schedule) -> Iterator[tuple[Trip, str]]:
    """The listed trips that can belong to no schedule of the shop, each with the cause."""
    seen, fleet = set(), facts.transport.vehicles or 0
    for trip in schedule.trips:
        job = facts.job_index.get(trip.job)
        if job is None or not 1 <= trip.operation <= len(facts.jobs[job].operations):
            yield trip, f"a trip leads to it, but the shop has no such operation of {quoted(trip.job)}"
        elif not 1 <= trip.vehicle <= fleet:
            yield trip, f"the shop has no vehicle {trip.vehicle}"
        elif trip.operation == 1 and not facts.transport.station:
            yield trip, "a trip leads to it, but the shop has no station"
        elif trip[:2] in seen:
            yield trip, "two trips lead to it"
        seen.add(trip[:2])


def read_trips(facts: ShopFacts, machine: Ints, leave: Floats, listed: Sequence[Trip]) -> Trips:
    has_station = facts.transport.station is not None
    source, ready = np.roll(machine, 1), np.roll(leave, 1)
    source[facts.first], ready[facts.first] = STATION, np.maximum(facts.release, facts.now)
    vehicle, start = np.zeros_like(machine), ready.copy()
    free, empty_source = np.full(len(machine), facts.now), source.copy()

    served = np.array(
        [facts.first[facts.job_index[trip.job]] + trip.operation - 1 for trip in listed], np.int64
    )
    vehicle[served], start[served] = [trip.vehicle for trip in listed], [trip.start for trip in listed]
    end = start + facts.trip[source, machine]
    tours = served[np.lexsort((end[served].round(8), start[served].round(8), vehicle[served]))]
    if has_station:
        empty_source[tours] = STATION
    same = vehicle[tours[1:]] == vehicle[tours[:-1]]
    before, after = tours[:-1][same], tours[1:][same]
    free[after], empty_source[after] = end[before], machine[before]
    empty_start = start - facts.trip[empty_source, source] * (empty_source != source)

    made = np.arange(len(machine)) if has_station else facts.followed + 1
    columns = (source, machine, vehicle, ready, start, end, free, empty_source, empty_start)
    return Trips._make([made, *(column[made] for column in columns)])
