"""Trips, and the tours of a limited number of vehicles."""

from collections.abc import Iterator
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.model import DEPOT, Expression, total, weighted
from paretoshop.exact.cpsat.variables import Leg, Variables
from paretoshop.instances.network.network import NONE, STATION


def add_transport(variables: Variables) -> None:
    """A job starts no sooner than it arrives, from its previous machine or from the station."""
    model, network, tasks = variables.model, variables.network, variables.tasks
    legs = {
        after: Leg(tasks[before].end if network.drains[before] else tasks[before].leave, trip)
        for (before, after), trip in variables.trips.items()
    }
    if network.has_station:
        from_station = network.from_station[network.machine]
        for first, ready in zip(network.first_operation.tolist(), network.job_ready.tolist(), strict=False):
            legs[first] = Leg(ready, tasks[first].chosen(from_station))
    variables.legs = _Fleet(variables, legs).legs if network.vehicles else legs
    for operation, leg in variables.legs.items():
        if not network.in_sublots[operation]:
            model.require(tasks[operation].start >= leg.pickup + leg.length, tasks[operation].present)


class _Fleet:
    """The vehicles are alike, so the tours have no numbers: they are routes from and to a depot."""

    def __init__(self, variables: Variables, unlimited: dict[int, Leg]) -> None:
        self._variables, self._model, self._network = variables, variables.model, variables.network
        self.legs, self._served = dict(unlimited), dict[int, IntVar]()
        for operation, leg in unlimited.items():
            self._add_trip(operation, leg)
        if self._served:
            self._add_tours()
            self._add_fleet_size()

    def _sources(self, operation: int) -> dict[int, IntVar]:
        previous = self._network.previous[operation]
        return {STATION: self._model.true} if previous == NONE else self._variables.tasks[previous].on

    def _add_trip(self, operation: int, leg: Leg) -> None:
        """A change of place takes a vehicle, from when the job is ready or later."""
        model, task, sources = self._model, self._variables.tasks[operation], self._sources(operation)
        shared = sources.keys() & task.on.keys()
        if shared and len(sources) == len(task.on) == 1:
            return
        served = model.flag(lambda hint: hint.solution.vehicle[operation] != NONE) if shared else task.present
        if shared:
            for machine, here in sources.items():
                model.require(served + task.on.get(machine, 0) == 1, here)
        earliest, latest = model.range_of(leg.pickup)[0], model.range_of(task.start - leg.length)[1]
        if task.present is not model.true:
            model.cp.add_implication(served, task.present)
            latest = max(earliest, latest)
        pickup = model.integer(
            earliest,
            latest,
            lambda hint: hint.trips[1][operation] if hint.of(served) else hint.of(leg.pickup),
        )
        longest = int(self._network.empty_travel[:, list(sources)].max())
        empty = model.integer(0, longest, lambda hint: hint.trips[1][operation] - hint.trips[0][operation])
        model.require(pickup >= leg.pickup)
        model.require(pickup - empty >= self._network.now)
        if served is not model.true:
            model.require(pickup == leg.pickup, ~served)
            model.require(empty == 0, ~served)
        self._served[operation], self.legs[operation] = served, Leg(pickup, leg.length, empty)

    def _add_tours(self) -> None:
        model, arcs = self._model, self._variables.tours
        for arc in self._possible_arcs():
            arcs[arc] = model.flag(lambda hint, pair: pair in hint.tour_arcs, arc)
            if arc[1] != DEPOT:
                self._add_empty_drive(*arc, arcs[arc])
        node = {DEPOT: 0} | {operation: number for number, operation in enumerate(self._served, 2)}
        unserved = [(node[operation], node[operation], ~flag) for operation, flag in self._served.items()]
        spare = [(0, 1, model.true), (1, 0, model.true)]  # so that there is a route even with no trips
        tours = [(node[a], node[b], flag) for (a, b), flag in arcs.items()]
        model.cp.add_multiple_circuit([*tours, *unserved, *spare])
        model.require(total(flag for (a, _), flag in arcs.items() if a == DEPOT) <= self._network.vehicles)

    def _add_empty_drive(self, before: int, after: int, follows: IntVar) -> None:
        """A vehicle drives from its last drop, or from the station, in the time just before its next trip."""
        model, network, leg = self._model, self._network, self.legs[after]
        drops = {STATION: model.true} if before == DEPOT else self._variables.tasks[before].on
        sources, drives = self._sources(after), list[Expression]()
        for drop, there in drops.items():
            times = [int(network.empty_travel[drop, source]) for source in sources]
            drives.append(
                min(times) + weighted(zip([t - min(times) for t in times], sources.values(), strict=True))
            )
            model.require(leg.empty == drives[-1], follows, there)
        if before != DEPOT:
            arrival = self.legs[before].pickup + self.legs[before].length
            least = min(model.range_of(drive)[0] for drive in drives)
            model.require(leg.pickup >= arrival + least, follows)
            if any(model.range_of(drive) != (least, least) for drive in drives):
                model.require(leg.pickup >= arrival + leg.empty, follows)

    def _possible_arcs(self) -> Iterator[tuple[int, int]]:
        kept = self._variables.fragment.tours
        fixed = {operation for tour in kept for operation in tour}
        for tour in filter(None, kept):
            yield from pairwise([DEPOT, *tour, DEPOT])
        for free in (operation for operation in self._served if operation not in fixed):
            yield from ((DEPOT, free), (free, DEPOT))
            for other in self._served:
                if other != free and self._may_precede(free, other):
                    yield free, other
                if other in fixed and self._may_precede(other, free):
                    yield other, free

    def _may_precede(self, before: int, after: int) -> bool:
        model, job_of = self._model, self._network.job_of
        if before > after and job_of[before] == job_of[after]:
            return model.range_of(self._variables.tasks[after].work)[0] == 0
        return model.range_of(self.legs[before].pickup)[0] <= model.range_of(self.legs[after].pickup)[1]

    def _add_fleet_size(self) -> None:
        """Redundant: no more vehicles are on the road than there are."""
        model, intervals = self._model, []
        for operation, served in self._served.items():
            pickup, length, empty = self.legs[operation]
            times = model.define(pickup - empty), model.define(empty + length), model.define(pickup + length)
            intervals.append(model.cp.new_optional_interval_var(*times, served, ""))
        model.cp.add_cumulative(intervals, [1] * len(intervals), self._network.vehicles)
