"""Annealing for the makespan where vehicles or crews are scarce, on a list that is quick to evaluate.

Each unit of a resource is a machine, and so is a vehicle, whose changeovers are its empty trips. Moves are
made at a position that sweeps along the list, so that only what follows it is evaluated.
"""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.fronts.jit.references import by_reference
from paretoshop.fronts.jit.vectors import LANES, larger, load, save, smaller, spread, total, where_positive
from paretoshop.heuristics.engine.builder import decide
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Term
from paretoshop.instances.schedule import Ints


class _Tuning(NamedTuple):
    """Times are in units of the mean time for an operation and a trip."""

    cooling: Cooling
    mean_share: float  # of the cost: when units and vehicles are free on average, as the makespan is flat
    margin: float  # a trial whose units and vehicles lag by more than this seldom catches up


class _Parameters(NamedTuple):
    # Where machines are the bottleneck, sparing the vehicles misleads. Keeping crews busy never does.
    with_vehicles: _Tuning = _Tuning(Cooling(0.07, 0.012), 0.03, 2)
    with_crews: _Tuning = _Tuning(Cooling(0.15, 0.015), 0.3, 1)
    most_units: int = 400  # of all resources and vehicles; the time for an operation grows with them
    reach: int = 2  # of a move along the list, in rounds of all jobs

    # Chances.
    changes_vehicles: float = 0.12
    one_trip: float = 0.3
    exchanges_tours: float = 0.8  # or else the trips go to any vehicle
    changes_mode: float = 0.55
    mode_first: float = 0.7  # before the entry moves
    makes_room: float = 0.36  # the next on that machine then changes too
    mode_alone: float = 0.64  # or no entry moves, which includes the last case
    exchange: float = 0.15  # of two entries
    exchange_for_mode: float = 0.5
    goes_later: float = 0.4
    job_follows: float = 0.5  # to the new machine
    stops_following: float = 0.4


_PARAMETERS = _Parameters()
_MODE = np.dtype(
    [(name, np.uint32) for name in ("job", "machine", "first_use", "past_use", "first_mode", "mode_count")]
    + [(name, np.uint32) for name in ("first_part", "past_part", "past_product", "is_limited")]
    + [(name, np.int64) for name in ("duration", "operation")]
)
_STATE = np.dtype(
    [(name, float) for name in ("cost", "mean_share", "margin", "mode_chance")]
    + [
        (name, np.int64)
        for name in ("position", "move", "makespan", "best", "is_mirrored", "best_is_mirrored")
    ]
)
_VEHICLE_BITS = 8  # an entry of the list is its mode, and in these bits its vehicle from 1, or 0 for any
_LONGEST = 2**30  # ticks, since the times have 32 bits
_ONE = np.uint64(1)


class Times(NamedTuple):
    """When each job, machine and unit is free, as views on `cells`. A resource's units are sorted."""

    cells: Ints
    jobs: Ints
    job_places: Ints
    machines: Ints
    vehicles: Ints
    vehicle_places: Ints
    units: Ints  # each resource's, and then a vector and a mode's need of units that are never free


class Search(NamedTuple):
    modes: Records
    uses: Records  # the resource's `first` unit and its `last`, and the `amount`
    links: Ints  # the operations that a mode's waits for, and then those that wait for it
    job_of: Ints
    done: Ints  # each operation's end
    moving: Ints  # for each job, the last move that took it along
    travel: Ints
    empty_travel: Ints
    at_start: Ints  # the cells of `Times`
    at_position: Ints
    times: Times
    entries: Ints
    kept: Ints  # the current list, while `entries` has a trial
    best: Ints
    ends: Ints  # by position, of the last evaluation
    loads: Ints  # [current or trial, position]: the sum of the times at which units and vehicles are free
    state: Records
    unit_count: int
    has_parts: bool
    has_station: bool
    has_trips: bool
    can_mirror: bool


def _units(network: Network) -> tuple[Ints, Ints]:
    """The capacities, and [resource, mode] the needs, in the largest units that divide the needs."""
    needs = network.needs * (network.duration > 0)
    unit = np.maximum(np.gcd.reduce(needs, axis=1), 1)
    supply = np.array([capacity.amount[0] for capacity in network.supply], np.int64)
    at_once = network.job_count if network.unlimited.any() else network.machine_count
    return np.minimum(supply, needs.max(axis=1) * at_once) // unit, needs // unit[:, None]


class ListAnnealing(Operator):
    SUPPORT = Support(
        "annealing for the makespan with vehicles or crews",
        valid="horizon tariff transport speeds release now station vehicles switch_off needs after "
        "unlimited weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
        "repeated_options",
        invalid="buffers shifts downtime changeovers permutation overtime first_family deadline own_release "
        "latest_start min_wait max_wait pinned setup_needs holds skills routes loads "
        "whole_changeovers sublot drains changeover_costs generation peak_interval peak_so_far",
    )
    steps_per_operation, steps_per_rebuild, builds = 60_000, 8000, True

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        if terms != {MAKESPAN}:
            return False
        capacities, needs = _units(network)
        steps = network.most(network.duration) + 2 * network.longest_trip
        return bool(
            network.job_ready.max() + steps.sum() < _LONGEST / 32
            and 0 < capacities.sum() + network.vehicles <= _PARAMETERS.most_units
            and all(len(capacity.amount) == 1 for capacity in network.supply)
            and (needs <= capacities[:, None]).all()
            and not (needs * network.setup).any()
        )

    @classmethod
    def reaches_all(cls, network: Network) -> bool:
        """A machine takes the jobs that one vehicle brings in the order of their trips."""
        return not network.vehicles

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network, count, self.sees_all = self.network, self.network.operation_count, False
        capacities, needs = _units(network)
        first_unit, (mode, resource) = (
            np.r_[0, (capacities + needs.max(axis=1, initial=0) + LANES).cumsum()],
            np.nonzero(needs.T),
        )
        uses = np.zeros(len(mode), [(name, np.int64) for name in ("first", "last", "amount")])
        uses["first"], uses["last"] = first_unit[resource], (first_unit[:-1] + capacities)[resource]
        uses["amount"] = needs[resource, mode]
        modes, operation = np.zeros(len(network.machine), _MODE), network.operation_of
        edges = np.searchsorted(mode, np.arange(len(modes) + 1))
        modes["job"], modes["machine"] = network.job_of[operation], network.machine
        modes["first_use"], modes["past_use"] = edges[:-1], edges[1:]
        modes["first_mode"] = network.first_mode[operation]
        modes["mode_count"] = np.diff(network.first_mode)[operation]
        modes["duration"], modes["operation"] = network.duration, operation
        modes["is_limited"], (part, product) = ~network.unlimited[network.machine], network.part_links.T
        group = np.concatenate([2 * product, 2 * part + 1])
        edges = np.searchsorted(np.sort(group), np.arange(2 * count + 1))
        for offset, field in enumerate(("first_part", "past_part", "past_product")):
            modes[field] = edges[2 * operation + offset]

        station, units = network.machine_count, np.full(first_unit[-1], _LONGEST)
        for first, capacity in zip(first_unit, capacities, strict=False):
            units[first : first + capacity] = 0
        parts: list[Ints | list[int]] = [network.job_ready, [station] * network.job_count, [0] * station]
        parts += [[network.now] * network.vehicles, [station] * network.vehicles, units]
        at_start = np.concatenate([np.array(part, np.int32) for part in parts])
        cells, has_trips = at_start.copy(), bool(network.travel.any() or network.vehicles)
        self._search = Search(
            modes,
            uses,
            np.concatenate([part, product])[np.argsort(group)],
            network.job_of,
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            workspace.graph.travel,
            workspace.graph.empty_travel,
            at_start,
            at_start.copy(),
            Times(cells, *np.split(cells, np.cumsum([len(part) for part in parts[:-1]]))),
            entries=np.zeros(count, np.int64),
            kept=np.zeros(count, np.int64),
            best=np.zeros(count, np.int64),
            ends=np.zeros(count, np.int64),
            loads=np.zeros((2, count + 1), np.int64),
            state=np.zeros(1, _STATE),
            unit_count=int(capacities.sum() + network.vehicles),
            has_parts=len(part) > 0,
            has_station=bool(network.has_station),
            has_trips=has_trips,
            can_mirror=not has_trips and not network.job_ready.any(),
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        network, search, self._strength = self.network, self._search, strength
        search.entries[:] = search.best[:] = start.mode[self.space.order_of(start)] << _VEHICLE_BITS
        pace = network.least(network.duration).mean() + network.travel.mean()
        tuning = _PARAMETERS.with_vehicles if network.vehicles else _PARAMETERS.with_crews
        self._cooling = Cooling(pace * tuning.cooling.first + 1e-9, pace * tuning.cooling.last + 1e-9)
        search.state[0] = 0
        state = search.state[0]
        state["mean_share"], state["margin"] = tuning.mean_share, tuning.margin * pace
        state["mode_chance"] = _PARAMETERS.changes_mode * (np.diff(network.first_mode) > 1).mean()
        state["position"], state["best"] = network.operation_count, NEVER

    def advance(self, steps: int, progress: float) -> None:
        anneal(self._search, self._cooling.at(self._strength, progress), self.space.kernel_rng, steps)

    def state(self) -> list[np.ndarray]:
        search = self._search
        return [search.entries, search.kept, search.best, search.at_position, search.loads, search.state]

    def forget_best(self) -> float:
        search, state = self._search, self._search.state[0]
        search.best[:], state["best"], state["best_is_mirrored"] = search.kept, NEVER, state["is_mirrored"]
        return float(state["cost"])

    def best(self) -> Solution | None:
        search, space = self._search, self.space
        time_best(search)
        chosen = search.modes[search.best >> _VEHICLE_BITS]
        order, (modes, starts) = chosen["operation"], np.zeros((2, len(chosen)), np.int64)
        modes[order], starts[order] = search.best >> _VEHICLE_BITS, search.ends - chosen["duration"]
        if search.state["best_is_mirrored"][0]:
            return self.space.decoded(order[np.argsort(search.ends, kind="stable")[::-1]], modes)
        decide(space.decisions, order, modes, starts)
        if self.network.vehicles:
            vehicles = search.best % 2**_VEHICLE_BITS
            space.decisions.modes[len(order) + order] = np.where(
                vehicles, len(search.modes) + vehicles - 1, NONE
            )
        return space.built(space.power_cap)


@kernel
def time_best(search: Search) -> None:
    """Leave the best list's times in `ends`. The search then begins a new sweep."""
    state, count = search.state[0], len(search.best)
    is_mirrored, state.is_mirrored = state.is_mirrored, state.best_is_mirrored
    _copy(search.at_start, search.times.cells)
    _evaluate(by_reference(search), search.best, signed(0), count, count, np.inf)
    state.is_mirrored, state.position = is_mirrored, count


@kernel
def anneal(whole: Search, temperature: float, rng: Rng, steps: int) -> None:
    search, state = by_reference(whole), whole.state[0]
    entries, kept, cells, count = whole.entries, whole.kept, whole.times.cells, len(whole.entries)
    for _ in range(steps):
        if state.position == count:
            _begin_sweep(search)
        first = state.position
        past = _mutate(search, first, rng)
        if past > first:
            rise = tolerated_rise(temperature, rng)
            _copy(whole.at_position, cells)
            cost = _evaluate(search, entries, first, count, past, (rise + state.margin) * whole.unit_count)
            if cost <= state.cost + rise:
                _accept(search, first, cost)
                _copy(entries[first:past], kept[first:past])
            else:
                _copy(kept[first:past], entries[first:past])
        _step_on(search)


@inlined
def _step_on(search: Search) -> None:
    """An entry keeps the vehicle that it got, or else any move would deal out all later trips anew."""
    times, entries, state = search.times, search.entries, search.state[0]
    position, first_vehicle = state.position, 2 * len(times.jobs) + len(times.machines)
    _copy(search.at_position, times.cells)
    _evaluate(search, entries, position, position + 1, len(entries), np.inf)
    for vehicle in range(len(times.vehicles)):
        if times.vehicles[vehicle] != search.at_position[first_vehicle + vehicle]:
            entries[position] = search.kept[position] = _any_vehicle(entries[position]) + vehicle + 1
    _copy(times.cells, search.at_position)
    state.position += 1


@inlined
def _any_vehicle(entry: int) -> int:
    return entry >> _VEHICLE_BITS << _VEHICLE_BITS


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for cell in range(len(source)):
        target[cell] = source[cell]


@inner
def _begin_sweep(search: Search) -> None:
    """Where time can run backwards, it turns round: each such pass closes gaps that the last one left."""
    entries, ends, count, state = search.entries, search.ends, len(search.entries), search.state[0]
    for turn in range(1 + search.can_mirror):
        if turn:
            for position in range(1, count):
                entry, end, at = entries[position], ends[position], position
                while at > 0 and ends[at - 1] > end:
                    entries[at], ends[at], at = entries[at - 1], ends[at - 1], at - 1
                entries[at], ends[at] = entry, end
            for position in range(count // 2):
                entries[position], entries[-1 - position] = entries[-1 - position], entries[position]
        state.is_mirrored ^= turn
        _copy(search.at_start, search.times.cells)
        _accept(search, signed(0), _evaluate(search, entries, signed(0), count, count, np.inf))
    _copy(search.at_start, search.at_position)
    _copy(entries, search.kept)
    state.position = 0


@inlined
def _accept(search: Search, first: int, cost: float) -> None:
    state = search.state[0]
    state.cost = cost
    _copy(search.loads[1, first + 1 :], search.loads[0, first + 1 :])
    if state.makespan < state.best:
        state.best, state.best_is_mirrored = state.makespan, state.is_mirrored
        _copy(search.entries, search.best)


@inner
def _evaluate(search: Search, entries: Ints, first: int, past: int, unchanged: int, most_lag: float) -> float:
    """Append some entries to `times`, and return the cost, if they are the last.

    From the position `unchanged` on, it gives up once the load lags too far behind the current list's.
    """
    times, modes, uses, ends, loads = search.times, search.modes, search.uses, search.ends, search.loads
    jobs, machines, units, has_trips = times.jobs, times.machines, times.units, search.has_trips
    busy = loads[0, first]
    for position in range(first, past):
        at = np.uint64(position)
        entry = np.uint64(entries[at])
        mode = modes[entry >> np.uint64(_VEHICLE_BITS)]
        start = jobs[mode.job]
        if has_trips:
            start, driven = _arrival(search, mode, start, signed(entry) & (2**_VEHICLE_BITS - 1))
            busy += driven
        start = max(start, machines[mode.machine])
        if search.has_parts:
            start = max(start, _parts_done(search, mode))
        for index in range(mode.first_use, mode.past_use):
            start = max(start, units[uses[index].first + uses[index].amount - _ONE])
        jobs[mode.job] = search.done[np.uint64(mode.operation)] = ends[at] = end = start + mode.duration
        machines[mode.machine] = end * mode.is_limited
        for index in range(mode.first_use, mode.past_use):
            busy += _take_units(units, uses[index], start, end)
        loads[1, at + _ONE] = busy
        if position >= unchanged and busy - loads[0, at + _ONE] > most_lag:
            return np.inf
    if past < len(entries):
        return np.inf
    state = search.state[0]
    state.makespan = makespan = _latest(jobs)
    cost: float = makespan + state.mean_share * (busy / search.unit_count - makespan)
    return cost


@inlined
def _latest(times: Ints) -> int:
    latest = 0
    for time in times:
        latest = max(latest, time)
    return latest


@inlined
def _take_units(units: Ints, use: Records, start: int, end: int) -> int:
    """Take those that were freed last before the start. Returns how much later they are now free."""
    later = spread(0)
    for unit in range(use.first, use.last, LANES):
        here, ahead = load(units, unit), load(units, unit + use.amount)
        now = where_positive(ahead - start, smaller(larger(here, end), ahead), here)
        save(units, unit, now)
        later = later + (now - here)
    return signed(total(later))


@inlined
def _parts_done(search: Search, mode: Records) -> int:
    """In the mirror, products come before their parts."""
    first, past, done = mode.first_part, mode.past_part, 0
    if search.state[0].is_mirrored:
        first, past = mode.past_part, mode.past_product
    for link in range(first, past):
        done = max(done, search.done[np.uint64(search.links[link])])
    return done


@inlined
def _arrival(search: Search, mode: Records, ready: int, wanted: int) -> tuple[int, int]:
    """Bring a job to its machine. Also returns how much later a vehicle is then free."""
    times = search.times
    source, free, places = np.uint64(times.job_places[mode.job]), times.vehicles, times.vehicle_places
    length, times.job_places[mode.job] = search.travel[source, mode.machine], mode.machine
    stays = source == mode.machine or (not search.has_station and signed(source) == len(times.machines))
    if stays or not len(free):
        return ready + length, 0
    pickup, shortest, chosen = NEVER, 0, np.uint64(0)
    for vehicle in range(np.uint64(max(wanted - 1, 0)), np.uint64(wanted if wanted else len(free))):
        empty = search.empty_travel[np.uint64(places[vehicle]), source]
        there = max(ready, free[vehicle] + empty)
        is_better = (there < pickup) | ((there == pickup) & (empty < shortest))
        pickup, shortest, chosen = (
            (there, empty, np.uint64(vehicle)) if is_better else (pickup, shortest, chosen)
        )
    later, free[chosen], places[chosen] = pickup + length - free[chosen], pickup + length, mode.machine
    return pickup + length, later


@inlined
def _mutate(search: Search, first: int, rng: Rng) -> int:
    """Change the list from this position on. Returns where the changes end."""
    entries, state, fleet, past = search.entries, search.state[0], len(search.times.vehicles), first
    if fleet > 1 and uniform(rng) < _PARAMETERS.changes_vehicles:
        return _change_vehicles(entries, first, fleet, rng)
    changes_mode = uniform(rng) < state.mode_chance
    reach = _PARAMETERS.reach * len(search.times.jobs) + 2
    other = min(first + int(math.pow(reach, uniform(rng))), len(entries) - 1)
    draw = uniform(rng)
    is_exchange = draw < (_PARAMETERS.exchange_for_mode if changes_mode else _PARAMETERS.exchange)
    if changes_mode and uniform(rng) < _PARAMETERS.mode_first:
        past, is_exchange = _change_machine(search, first, rng), False
        if past > first and draw < _PARAMETERS.makes_room:
            past = max(past, _change_machine(search, _next_on_machine(search, first, other), rng))
        if past > first and draw < _PARAMETERS.mode_alone:
            return past
    if other == first:
        return past
    if is_exchange:
        _move(search, other, first, signed(-1))
        _move(search, first + 1, other, signed(1))
    elif changes_mode or draw > 1 - _PARAMETERS.goes_later:
        _move(search, first, other, signed(1))
    else:
        _move(search, other, first, signed(-1))
    if changes_mode and past == first:
        past = _change_machine(search, first, rng)
    return max(past, other + 1)


@inlined
def _next_on_machine(search: Search, first: int, position: int) -> int:
    """From a position on, the next entry on the first one's machine, which may have to make room."""
    entries, modes = search.entries, search.modes
    machine = modes[entries[first] >> _VEHICLE_BITS].machine
    while position + 1 < len(entries) and modes[entries[position] >> _VEHICLE_BITS].machine != machine:
        position += 1
    return position


@inlined
def _change_vehicles(entries: Ints, first: int, fleet: int, rng: Rng) -> int:
    """Two vehicles exchange a part of their tours, or its trips go to whichever comes first."""
    draw, one = uniform(rng), entries[first] % 2**_VEHICLE_BITS or 1
    two = 1 + (one + below(rng, fleet - 1)) % fleet
    length = 1 if draw < _PARAMETERS.one_trip else int(math.pow(8 * len(entries), uniform(rng)))
    past = min(first + length, len(entries))
    for at in range(first, past):
        vehicle = entries[at] % 2**_VEHICLE_BITS
        other = two if vehicle == one else one if vehicle == two else vehicle
        entries[at] = _any_vehicle(entries[at]) + (other if draw < _PARAMETERS.exchanges_tours else 0)
    return past


@inner
def _move(search: Search, position: int, target: int, step: int) -> None:
    """The entries that it would pass come along, if they are of its job or linked with it by parts."""
    entries, modes, passed = search.entries, search.modes, search.ends
    job, kept, moved, state = modes[entries[position] >> _VEHICLE_BITS].job, position, 0, search.state[0]
    state.move += 1
    search.moving[job] = state.move
    for at in range(position, target + step, step):
        mode = modes[entries[at] >> _VEHICLE_BITS]
        if search.moving[mode.job] == state.move:
            for link in range(mode.first_part, mode.past_product):
                search.moving[search.job_of[search.links[link]]] = state.move
            passed[moved], moved = _any_vehicle(entries[at]), moved + 1
        else:
            entries[kept], kept = entries[at], kept + step
    for index in range(moved):
        entries[kept + step * index] = passed[index]


@inner
def _change_machine(search: Search, position: int, rng: Rng) -> int:
    """Another mode. The job's next operations may come to the same machine, which saves their trips."""
    entries, modes = search.entries, search.modes
    old = modes[entries[position] >> _VEHICLE_BITS]
    if old.mode_count == 1:
        return position
    step = (entries[position] >> _VEHICLE_BITS) - old.first_mode + 1 + below(rng, signed(old.mode_count) - 1)
    new, past = old.first_mode + step % old.mode_count, position + 1
    rival = old.first_mode + below(rng, signed(old.mode_count))
    if modes[rival].duration < modes[new].duration and modes[rival].machine != old.machine:
        new = rival
    entries[position] = new << _VEHICLE_BITS
    if not search.has_trips or uniform(rng) >= _PARAMETERS.job_follows:
        return past
    for at in range(position + 1, len(entries)):
        later = modes[entries[at] >> _VEHICLE_BITS]
        if later.job == old.job:
            for mode in range(signed(later.first_mode), signed(later.first_mode) + later.mode_count):
                if modes[mode].machine == modes[new].machine:
                    entries[at], past = mode << _VEHICLE_BITS, at + 1
            if past <= at or uniform(rng) < _PARAMETERS.stops_following:
                break
    return past
