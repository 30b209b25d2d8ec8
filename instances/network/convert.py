"""Schedules from the grid to the user's time unit, and back."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from operator import eq

import numpy as np

from paretoshop.instances.network.calendars import open_spans
from paretoshop.instances.network.evaluator import joined, loads_of
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NONE, STATION, Network, Solution
from paretoshop.instances.network.routes import Routing, routing_of
from paretoshop.instances.schedule import Floats, Ints, Schedule, Trip

# Work that ends early within its ticks can wait too long, leave a pin or shift the use of a resource.
ROUNDING_UP = Support(
    "the argument that true times fit in their ticks",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
    "repeated_options routes changeover_costs generation peak_interval peak_so_far",
    invalid="max_wait pinned needs setup_needs holds skills loads whole_changeovers sublot drains",
)


class Converter:
    def __init__(self, network: Network) -> None:
        self.network = network
        speeds = [[float(setting.speed) for setting in m.speeds] or [1.0] for m in network.shop.machines]
        offsets = np.cumsum([0, *map(len, speeds)])
        self._speed = np.concatenate(speeds)[offsets[network.machine] + network.speed_level]

    def _on(self, routing: Routing) -> "Converter":
        converter = Converter(routing.network)
        if not self.network.exact:  # these take long, and are worked out once
            converter._true_times = self._true_times[:, routing.modes]
            converter._true_trips, converter._true_calendars = self._true_trips, self._true_calendars
        return converter

    def to_schedule(self, ticks: Solution, flush_ends: bool = False) -> Schedule:
        """On a coarse grid, true work starts on its tick, or else with `flush_ends` ends on its last."""
        network = self.network
        if network.has_routes:
            routing = routing_of(network, ticks)
            return self._on(routing).to_schedule(routing.narrowed(ticks), flush_ends)
        start, end, leave = self._times(ticks, flush_ends)
        rows = np.lexsort((ticks.rank, ticks.leave, ticks.start))
        job, mode = network.job_of[rows], ticks.mode[rows]
        position = rows - network.first_operation[job]
        columns = (self._speed[mode], start[rows], end[rows], leave[rows])
        names = (each.name for each in network.jobs)
        routes = dict(zip(names, network.route_names, strict=True)) if network.shop.has_routes else {}
        named = np.flatnonzero(network.option[mode] != NONE)
        return Schedule(
            network.shop,
            job,
            position,
            network.machine[mode],
            *columns,
            trips=self._trips(ticks),
            routes={name: route for name, route in routes.items() if route},
            options={
                (network.jobs[index].name, number + 1): option + 1
                for index, number, option in np.array([job, position, network.option[mode]]).T[named].tolist()
            },
        )

    def to_columns(self, solutions: Ints) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """From schedules × fields × operations: their machines, speeds, starts, ends and leave times."""
        every = Solution(*solutions.swapaxes(0, 1))
        if self.network.exact or not len(solutions):
            start, end, leave = map(self._time, (every.start, every.end, every.leave))
        else:
            start, end, leave = np.stack([self._times(Solution(*each)) for each in solutions], axis=1)
        return self.network.machine[every.mode], self._speed[every.mode], start, end, leave

    def _times(self, ticks: Solution, flush_ends: bool = False) -> tuple[Floats, Floats, Floats]:
        if self.network.exact:
            return self._time(ticks.start), self._time(ticks.end), self._time(ticks.leave)
        start = self._true_starts(ticks, flush_ends)
        return start, *self._true_ends(ticks, start)

    def to_ticks(self, schedule: Schedule) -> Solution:
        """The nearest times on the grid for a feasible schedule. They need not be feasible themselves."""
        network = self.network
        if network.has_routes:
            named = (schedule.routes.get(job.name) for job in network.jobs)
            routing = Routing(network, np.array([*map(eq, named, network.route_names)]))
            return routing.widened(self._on(routing).to_ticks(schedule))
        row = np.argsort(network.first_operation[schedule.job_index] + schedule.operation_index)
        same_machine = network.machine == schedule.machine_index[row][network.operation_of]
        if schedule.options:
            option = np.array([schedule.options.get(each[:2], 0) for each in schedule])[row][
                network.operation_of
            ]
            same_machine &= (option == 0) | (network.option == NONE) | (network.option == option - 1)
        distance = np.where(
            same_machine, abs(self._speed - schedule.speed[row][network.operation_of]), np.inf
        )
        mode = network.best_modes(distance)
        # Rounding every time the same way keeps whole durations and the order of events.
        start, end, leave = (
            self._floor(times[row]) for times in (schedule.start, schedule.end, schedule.leave)
        )
        if not network.exact:
            blocked, route = self._trips_to_buffers(network.machine[mode])
            leave[blocked] = (
                self._floor(schedule.leave[row][blocked] + self._true_trips[route]) - network.trip[route]
            )
        order = np.lexsort((row, schedule.leave[row].round(8), schedule.start[row].round(8)))
        solution = Solution(mode, start, end, leave, np.argsort(order))
        return self._with_trips(solution, schedule.trips) if network.vehicles else solution

    def _trips(self, ticks: Solution) -> tuple[Trip, ...]:
        network = self.network
        if not network.vehicles:
            return ()
        served = np.flatnonzero(ticks.vehicle != NONE)
        served = served[np.lexsort((ticks.trip_rank[served], ticks.pickup[served]))]
        job = network.job_of[served]
        columns = (
            served - network.first_operation[job] + 1,
            ticks.vehicle[served] + 1,
            self._time(ticks.pickup[served]),
        )
        names = [network.shop.jobs[index].name for index in job.tolist()]
        return tuple(map(Trip, names, *(column.tolist() for column in columns)))

    def _with_trips(self, solution: Solution, trips: tuple[Trip, ...]) -> Solution:
        network = self.network
        first = dict(
            zip((job.name for job in network.shop.jobs), network.first_operation.tolist(), strict=False)
        )
        served = np.array([first[trip.job] + trip.operation - 1 for trip in trips], dtype=np.int64)
        start, machine = np.array([trip.start for trip in trips]), network.machine[solution.mode]
        vehicle, pickup, rank = np.full_like(machine, NONE), 0 * machine, 0 * machine
        numbers = np.array([trip.vehicle - 1 for trip in trips], dtype=np.int64)
        # The network has no more vehicles than operations.
        fits = numbers.max(initial=0) < network.vehicles
        vehicle[served] = numbers if fits else np.unique(numbers, return_inverse=True)[1]
        length = network.travel[network.sources(machine), machine][served]
        pickup[served], rank[served] = self._floor(start), np.argsort(np.lexsort((length, start.round(8))))
        return solution._replace(vehicle=vehicle, pickup=pickup, trip_rank=rank)

    def _floor(self, times: Floats) -> Ints:
        """A time that is a rounding error short of a tick is on it."""
        tick = float(self.network.tick)
        return np.floor(times / tick + min(max(1e-3, 1e-6 / tick), 0.25)).astype(np.int64)

    def _trips_to_buffers(self, machine: Ints) -> tuple[Ints, tuple[Ints, Ints]]:
        """The operations that have a buffer ahead, and the machines that their jobs go from and to."""
        blocked = self.network.before_buffers(machine)
        return blocked, (machine[blocked], machine[self.network.following[blocked]])

    def _time(self, ticks: Ints) -> Floats:
        return ticks * float(self.network.tick.numerator) / self.network.tick.denominator

    def _true_starts(self, ticks: Solution, flush_ends: bool) -> Floats:
        """Pins keep their own. A rounded setup ends on its tick, where processing needs a resource."""
        network, mode = self.network, ticks.mode
        start = self._time(ticks.start)
        if flush_ends:
            start += (self._time(network.duration[mode]) - self._true_times[1][mode]).clip(min=0)
        elif network.has_resources:
            spare = self._time(network.setup[mode]) - self._true_times[0][mode]
            start += spare.clip(min=0) * network.needs[:, mode].any(axis=0)
        if network.has_loads:
            start = np.where(network.load_capacity[network.machine[mode]], self._time(ticks.start), start)
        pinned, times = self._pins
        start[pinned] = times
        if network.has_loads and pinned:  # the others in a load start with its pin
            load, with_pins = loads_of(network, ticks), np.full(len(start), np.nan)
            with_pins[load[pinned]] = times
            start = np.where(np.isnan(with_pins[load]), start, with_pins[load])
        return start

    def _true_ends(self, ticks: Solution, start: Floats) -> tuple[Floats, Floats]:
        """The ends and leave times that the true durations and trips give for these starts."""
        network, machine = self.network, self.network.machine[ticks.mode]
        setup, work = self._true_times[:, ticks.mode]
        if network.has_loads:
            load = loads_of(network, ticks)
            work = joined(load, setup, np.maximum) + joined(load, work - setup, np.maximum)
        end = start + work
        for index, (opens, worked) in self._true_calendars.items():
            here = np.flatnonzero(machine == index)
            noise = 64 * np.spacing(self._time(ticks.end[here]) + 1)
            first = (np.searchsorted(opens, start[here] + noise) - 1).clip(min=0)
            done = worked[first] + start[here] - opens[first] + work[here]
            last = np.searchsorted(worked, done - noise) - 1
            end[here] = np.where(last > first, opens[last] + done - worked[last], end[here])
        # Even work that is too short for a float to show must not look like none.
        end = np.where(work > 0, np.maximum(end, np.nextafter(start, np.inf)), end)
        leave = np.where(network.drains, end[network.following], end)
        blocked, route = self._trips_to_buffers(machine)
        arrival = self._time(ticks.leave[blocked] + network.trip[route])
        leave[blocked] = np.maximum(arrival - self._true_trips[route], end[blocked])
        return end, leave

    @cached_property
    def _pins(self) -> tuple[list[int], list[float]]:
        listed = enumerate(self.network.operations() if "pinned" in self.network.features else ())
        pins = {index: float(each.planned.start) for index, each in listed if each.pinned and each.planned}
        return list(pins), list(pins.values())

    @cached_property
    def _true_times(self) -> Floats:
        """Two rows: each mode's setup, and all of its work."""
        setup, time = np.array([(float(each.setup), float(each.time)) for each in self.network.options]).T
        return np.array([setup, setup + time / self._speed])

    @cached_property
    def _true_trips(self) -> Floats:
        shop = self.network.shop
        index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
        trips = np.zeros((len(index_of) + 1, len(index_of) + 1))
        for origin, times in (shop.transport.times if shop.transport else {}).items():
            trips[index_of.get(origin, STATION), [index_of.get(name, STATION) for name in times]] = list(
                times.values()
            )
        return trips

    @cached_property
    def _true_calendars(self) -> dict[int, tuple[Floats, Floats]]:
        """For each machine that closes: when its windows open, and the open time before each."""
        until, calendars = Fraction(self.network.horizon + 1) * self.network.tick, {}
        for index, machine in enumerate(self.network.shop.machines):
            if machine.closes:
                spans = open_spans(self.network.shop, machine, until)
                worked = [0, *accumulate(closes - opens for opens, closes in spans)][:-1]
                calendars[index] = np.array([opens for opens, _ in spans], float), np.array(worked, float)
        return calendars
