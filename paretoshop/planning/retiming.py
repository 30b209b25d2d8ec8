"""New times for a plan, from the reference builder. The checker judges what comes out."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from math import ceil, inf
from typing import NamedTuple, TypeVar

import numpy as np

from paretoshop.fronts.budget import work_timer
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.jobs import Job
from paretoshop.instances.network.builder import Builder, Span
from paretoshop.instances.network.compiler import compile_finely, compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import vehicle_tours
from paretoshop.instances.network.network import NEVER, NO_BUFFER, NONE, Network, Solution
from paretoshop.instances.schedule import Floats, Ints, Schedule
from paretoshop.instances.shop import Shop

_LEAST_PASSES, MOST_PASSES = 3, 100  # waits and blocking delay earlier work, which takes another pass
_ROOM = 4  # the first horizon, as a multiple of the plan's likely length
_GROWTH, _MOST_GROWTHS = 8, 2  # of the horizon, while even the first pass finds no room
_TIMES = ("start", "end", "leave")
_MOST_NAMED = 3
_MOST_TRACED = 20  # waits for which the work in between is added up
_PASSES_TO_COMPILE = 3  # about as much work
Loads = Sequence[Sequence[int]]
Built = TypeVar("Built")


class SequenceError(InputError):
    """No times were found for these machines and sequences."""


class NoRoomError(SequenceError):
    """Within the horizon."""


class Decisions(NamedTuple):
    """What a schedule is built from. All but the `order` go by operation, and times are in the shop's unit.

    Attributes:
        order: The operations, each after those that its job and its machine take before it.
        modes: NONE stands for one that is yet to be chosen.
        starts, leaves: Nothing starts, or leaves its machine, before these.
        keeps_pickups: Whether no trip starts earlier than in the wanted schedule.
        whole_setups: The operations whose setup may not pause.
        delay: From an operation and its earliest start, when it is to start.
        loads: The members of each that has several. The first has the longest setup, and stands for all in
            `whole_setups` and `delay`. The others follow it directly in the order.
    """

    order: Sequence[int]
    modes: Sequence[int]
    starts: Floats
    leaves: Floats
    keeps_pickups: bool = True
    whole_setups: Collection[int] = ()
    delay: Callable[[int, float], float] | None = None
    loads: Loads = ()


class Retiming:
    """A shop on a time grid that holds the times of a wanted schedule.

    That has a row for each operation. It may lack a start, and name a machine that cannot do the work.
    Operations count along its routes, which stay.

    Attributes:
        shop: With those routes alone.
        wanted: Its decisions, with no order yet.
        fixed: The operations that are under way. They are not delayed to spare the next step a wait.
        waiting: For the first operations whose jobs are in a buffer or on their way there, the arrival.
        passes: Those made so far: a measure of work that is the same on every machine.
    """

    def __init__(
        self, wanted: Schedule, fixed: Collection[int] = (), waiting: Mapping[int, float] | None = None
    ) -> None:
        self.fixed, self.waiting = fixed, waiting or {}
        self._whole, self._routes, self.shop = wanted.shop, wanted.routes, wanted.on_its_routes().shop
        self._until = self._growths = self.passes = 0
        self.want(wanted)

    def want(self, wanted: Schedule) -> None:
        """Go on with another schedule of the shop, on the same grid if that holds it."""
        if wanted.routes != self._routes:
            self._routes, self.shop, self._until = wanted.routes, self._whole.on_routes(wanted.routes), 0
            self.passes += _PASSES_TO_COMPILE
            vars(self).pop("predecessors", None)
        times = {key: np.nan_to_num(getattr(wanted, key)) for key in _TIMES}
        self._given = replace(wanted, shop=self.shop, routes={}, **times)
        if not self._until or 2 * self._given.leave.max() > self._until or not self._holds(self.network):
            self._until = max(_ROOM * _likely_length(self._given), self._until)
            self._compile()
        network, self._ticks = self.network, self._converter.to_ticks(self._given)
        self.row: Ints = np.argsort(network.first_operation[wanted.job_index] + wanted.operation_index)
        modes = self._ticks.mode
        fits = (network.machine[modes] == wanted.machine_index[self.row]) | (np.diff(network.first_mode) == 1)
        leaves = np.where(wanted.leave > wanted.end, wanted.leave, 0)[self.row] * ~network.drains
        modes = np.where(fits, modes, NONE)
        loads = self.loads_at(modes, wanted.start[self.row])
        self.wanted = Decisions([], modes.tolist(), self._given.start[self.row], leaves, loads=loads)

    def loads_at(self, modes: Ints, starts: Floats) -> Loads:
        """Those of the operations that start together. What does not fit begins another."""
        network, found = self.network, dict[tuple[int, float], list[list[int]]]()
        is_in = (network.load_capacity[network.machine[modes]] > 0) & (modes != NONE) & ~np.isnan(starts)
        pins_first = np.argsort(network.latest_start[is_in], kind="stable")
        for each in np.flatnonzero(is_in)[pins_first].tolist():
            loads = found.setdefault((network.machine[modes[each]], round(starts[each], 7)), [])
            if load := next((load for load in loads if not self.misfit([*load, each], modes)), None):
                load.append(each)
            else:
                loads.append([each])
        return self.as_loads((load for loads in found.values() for load in loads), modes)

    def as_loads(self, groups: Iterable[Sequence[int]], modes: Sequence[int] | Ints) -> Loads:
        setup = self.network.setup
        return [sorted(group, key=lambda each: -setup[modes[each]]) for group in groups if len(group) > 1]

    def misfit(self, members: list[int], modes: Ints) -> str:
        """Why they cannot be one load, or nothing."""
        network, own = self.network, modes[members]
        if (network.recipe[members] != network.recipe[members[0]]).any():
            return "they are of different families"
        if network.size[members].sum() > network.load_capacity[network.machine[own[0]]]:
            return "they take too much room"
        if (network.duration[own] - network.setup[own]).max() > network.max_time[own].min():
            return "it takes longer than one of them can stand"
        return ""

    def _compile(self) -> None:
        # An objective may name an amount that only other routes have.
        shop = with_room_until(self.shop, self._until, objectives=None, sums=None)
        network = compile_shop(shop, ["makespan"])
        if not (network.exact_times and self._holds(network)):
            network = compile_finely(shop, self._until)
        self.network: Network = network
        # On the fine grid, the ticks are as good as the true times.
        self._converter = Converter(replace(network, shop=self.shop, exact=True))

    def _holds(self, network: Network) -> bool:
        given = np.r_[self._given.start, self._given.leave, [trip.start for trip in self._given.trips]]
        ticks = given / float(network.tick)
        return bool((abs(ticks - ticks.round()) * float(network.tick) <= 1e-7).all())

    @cached_property
    def predecessors(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in range(self.network.operation_count)]
        for before, after in np.column_stack(self.network.arcs[:2]).tolist():
            found[after].append(before)
        return found

    def with_predecessors(self, operations: Iterable[int]) -> set[int]:
        """These, and all the steps and parts that they need."""
        found, fresh = set[int](), set(operations)
        while fresh:
            found |= fresh
            fresh = {other for each in fresh for other in self.predecessors[each]} - found
        return found

    def work(self, modes: Sequence[int]) -> Floats:
        """Each operation's setup and processing time, or its least where it has no mode."""
        network = self.network
        ticks = np.where(np.equal(modes, NONE), network.least(network.duration), network.duration[modes])
        return ticks * float(network.tick)

    def by_operation(self, schedule: Schedule, column: Floats) -> Floats:
        """One of a schedule's columns in the order of the operations."""
        return column[np.argsort(self.network.first_operation[schedule.job_index] + schedule.operation_index)]

    def name(self, operation: int) -> str:
        job = self.network.job_of[operation]
        return step_name(self.shop.jobs[job], operation - self.network.first_operation[job])

    def ordered(
        self, priority: Floats, ahead: Mapping[int, int] | None = None, loads: Loads | None = None
    ) -> list[int]:
        """The operations by priority and row, but each after its predecessors and the one `ahead` of it.

        The `loads`, by default the wanted ones, go as their first members do.
        """
        graph = {each: [*before] for each, before in enumerate(self.predecessors)}
        members = {load[0]: load for load in (self.wanted.loads if loads is None else loads)}
        first = {each: load[0] for load in members.values() for each in load}
        draining = set(np.flatnonzero(self.network.drains).tolist())
        for operation, other in (ahead or {}).items():
            if first.get(operation, operation) != (other := first.get(other, other)):
                drained = (each + 1 for each in members.get(other, [other]) if each in draining)
                graph[operation] += [other, *(each for each in drained if each != operation)]
        for leader, load in members.items():
            graph[leader] = [before for each in load for before in graph.pop(each)]
        if members:
            graph = {each: [first.get(other, other) for other in before] for each, before in graph.items()}
        sorter, keys = TopologicalSorter(graph), self._keys(priority)
        try:
            sorter.prepare()
        except CycleError as error:
            top = int(np.argmin(self.row[error.args[1]]))  # as the rows have it
            steps = [*error.args[1][top:-1], *error.args[1][: top + 1]]
            names = ("the load of " * (each in members) + self.name(each) for each in steps)
            circle = ", which comes before ".join(names)
            raise SequenceError(f"the sequence cannot work: {circle.replace(', which', '', 1)}") from None
        order, ready = list[int](), sorted(keys[each] for each in sorter.get_ready())
        while ready:
            operation = heappop(ready)[-1]
            order += members.get(operation, [operation])
            sorter.done(operation)
            for each in sorter.get_ready():
                heappush(ready, keys[each])
        return order

    def earliest_starts(self, decisions: Decisions) -> Floats:
        """When each operation could start if it needed no resource, and all others kept their starts."""
        found, count = decisions.starts.copy(), len(decisions.order)

        def record(operation: int, earliest: float) -> float:
            found[operation] = earliest
            return float(decisions.starts[operation])

        builder, leaves = Builder(replace(self.network, supply=())), self._in_ticks(decisions.leaves)
        self._pass(builder, decisions._replace(delay=record), list(decisions.modes), [0] * count, leaves, [])
        return found

    def schedule(
        self, decisions: Decisions, seconds: float = inf, most_passes: int | None = None
    ) -> Schedule:
        """Every operation as early as the decisions allow. Deadlines, pins and the like are not looked at.

        It gives up on waits and buffers that have not settled after about so many seconds of work. With
        `most_passes`, it also gives up after those, or if the schedule would be several times as long.
        """
        settle = partial(self._settled, decisions, seconds, most_passes)
        solution = settle() if most_passes else self.with_room(settle)
        return replace(self._converter.to_schedule(solution), shop=self._whole, routes=self._routes)

    def with_room(self, build: Callable[[], Built]) -> Built:
        """The horizon grows while there is no room within it."""
        while True:
            try:
                return build()
            except NoRoomError as error:
                if self._growths == _MOST_GROWTHS:
                    raise
                self._until, self._growths = _GROWTH * self._until, self._growths + 1
                try:
                    self._compile()
                except InputError:  # too many shifts
                    raise error from None
                self._ticks = self._converter.to_ticks(self._given)

    def _settled(self, decisions: Decisions, seconds: float, most_passes: int | None) -> Solution:
        order, modes, elapsed = decisions.order, list(decisions.modes), work_timer()
        starts, leaves = self._in_ticks(decisions.starts), self._in_ticks(decisions.leaves)
        place, known = np.argsort(order).tolist(), list[Span]()
        late, held = self._pass(builder := Builder(self.network), decisions, modes, starts, leaves, known)
        for count in range(1, MOST_PASSES + 3 * len(order)):
            delays, holds = self._long_waits(builder) | late, dict(self._overflows(builder)) | held
            if not (pushed := sorted({*delays, *holds}, key=place.__getitem__)):
                return builder.solution()
            if count & (count - 1) == 0 and not (decisions.loads or self.network.in_sublots.any()):
                self._refuse_long_chains(builder, order, place, [each for each in pushed if each in delays])
            if count == most_passes or (count >= _LEAST_PASSES and elapsed() > seconds):
                break
            for times, later in ((starts, delays), (leaves, holds)):
                for operation, time in later.items():
                    times[operation] = time
            known = [(builder.start[each], builder.end[each]) for each in order[: place[pushed[0]]]]
            try:
                builder = Builder(self.network)
                late, held = self._pass(builder, decisions, modes, starts, leaves, known)
            except NoRoomError:
                break
        names = ", ".join(map(self.name, pushed[:_MOST_NAMED]))
        cause = "no place to wait for the next step" if holds else "too long a wait for the next step"
        raise SequenceError(f"no times were found for this sequence: {names} would always have {cause}")

    def _pass(
        self,
        builder: Builder,
        decisions: Decisions,
        modes: list[int],
        starts: list[int],
        leaves: list[int],
        known: list[Span],
    ) -> tuple[dict[int, int], dict[int, int]]:
        """Returns later starts for work that blocks with what another needs, and later times to leave for
        work that drains for longer than others were told. The first spans are `known`."""
        network, given, late, held = self.network, self._ticks, dict[int, int](), dict[int, int]()
        self.passes += 1
        tours, placed = [deque(tour.tolist()) for tour in vehicle_tours(network, given)], {NONE}
        loads, draining = {load[0]: load for load in decisions.loads}, {*np.flatnonzero(network.drains)}
        last_on = dict[int, Sequence[int]]()
        for position, operation in enumerate(decisions.order):
            if operation in placed:
                continue
            members, mode = loads.get(operation) or [operation], modes[operation]
            if tours:
                for each in members:
                    tour = tours[given.vehicle[each]] if given.vehicle[each] != NONE else None
                    while tour and builder.vehicle[each] == NONE:
                        served = tour.popleft()
                        # Otherwise it takes the first vehicle to come.
                        if network.previous[served] in placed and served not in placed:
                            machine = network.machine[modes[served]]
                            pickup = given.pickup[served] if decisions.keeps_pickups else 0
                            builder.carry(served, machine, given.vehicle[served], pickup)
            span, start = known[position] if position < len(known) else None, starts[operation]
            if len(members) > 1:
                own, span = [modes[each] for each in members], None
                start = max(*(starts[each] for each in members), *map(builder.ready, members, own))
            if not (span := span or self._span(builder, decisions, operation, mode, start)):
                raise NoRoomError(self._no_room(operation, mode))
            if len(members) == 1:
                builder.place(operation, mode, span)
            elif not builder.place_load(members, own, span[0]):
                raise NoRoomError(self._no_room(operation, mode))
            if draining:
                last_on[network.machine[mode]] = members
            for each in members:
                placed.add(each)
                end, leave = builder.end[each], min(leaves[each], network.horizon)
                is_blocked = leave > end and self._may_block(each, modes)
                if is_blocked and not builder.block(each, leave) and each not in self.fixed:
                    late[each] = builder.start_for_end(each, leave)
                if (tank := each - 1) in draining:
                    machine, is_longer = network.machine[modes[tank]], end > builder.leave[tank]
                    is_free = tank in last_on[machine] or network.unlimited[machine]
                    if not is_longer:
                        builder.leave[tank] = end
                    elif not (builder.block(tank, end) and is_free):
                        held[tank] = end
        return late, held

    def _span(
        self, builder: Builder, decisions: Decisions, operation: int, mode: int, start: int
    ) -> Span | None:
        network, span = self.network, builder.earliest(operation, mode, start)
        if span and decisions.delay:
            tick = float(network.tick)
            if (later := round(decisions.delay(operation, span[0] * tick) / tick)) > span[0]:
                span = builder.earliest(operation, mode, later)
        while span and operation in decisions.whole_setups and network.setup[mode]:
            whole = network.calendars[network.machine[mode]].fit(span[0], int(network.setup[mode]), False)
            if whole and whole[0] == span[0]:
                break
            span = whole and builder.earliest(operation, mode, whole[0])
        return span

    def _may_block(self, operation: int, modes: list[int]) -> bool:
        network = self.network
        if (after := network.following[operation]) == NONE:
            return False
        return bool(
            network.drains[operation] or network.buffer_of[network.machine[modes[after]]] != NO_BUFFER
        )

    def _long_waits(self, builder: Builder) -> dict[int, int]:
        """Later starts for the operations whose jobs then wait too long."""
        network, delays = self.network, dict[int, int]()
        for after in np.flatnonzero(network.max_wait < NEVER)[::-1].tolist():
            before = int(network.previous[after])
            end = delays.get(after, builder.start[after]) - int(network.max_wait[after])
            if end > builder.end[before] and before not in self.fixed:
                delays[before] = builder.start_for_end(before, end)
        return delays

    def _overflows(self, builder: Builder) -> Iterator[tuple[int, int]]:
        """The operations whose jobs find no place in a buffer, each with a later time to leave."""
        network, start = self.network, builder.start
        if not network.has_buffers:
            return
        machine = network.machine[builder.mode]
        for buffer, capacity in enumerate(network.capacity.tolist()):
            here = np.flatnonzero(network.buffer_of[machine] == buffer).tolist()
            trips = {
                each: builder.trip(each, machine[each])
                for each in here
                if network.previous[each] != NONE and not network.drains[each - 1]
            }
            arrivals = [(builder.leave[each - 1] + trip, start[each], each) for each, trip in trips.items()]
            arrivals += [
                (round(self.waiting[each] / network.tick), start[each], each)
                for each in here
                if capacity and each in self.waiting
            ]
            present: list[int] = []
            for arrival, _, guest in sorted(arrivals):
                present = sorted((each for each in present if start[each] > arrival), key=start.__getitem__)
                movable = [each for each in present if each in trips]
                if not capacity and start[guest] > arrival:
                    yield guest - 1, start[guest] - trips[guest]
                elif capacity and len(present) >= capacity:
                    if guest in trips and (start[present[0]] <= start[guest] or not movable):
                        yield guest - 1, start[present.pop(0)] - trips[guest]
                    elif movable:
                        # A job that goes before all those in the buffer cannot wait for one of their places.
                        yield movable[-1] - 1, start[guest] - trips[movable[-1]]
                        break
                present.append(guest)

    def _refuse_long_chains(
        self, builder: Builder, order: Sequence[int], place: list[int], delayed: list[int]
    ) -> None:
        """No delay helps where the work between two steps takes longer than their job may wait."""
        network, machine = self.network, self.network.machine[builder.mode].tolist()
        work = network.duration[builder.mode].tolist()
        for before in delayed[:_MOST_TRACED]:
            after = int(network.following[before])
            if after == NONE or network.max_wait[after] == NEVER:
                continue
            ends, cause, last_on = {before: 0}, dict[int, int](), {machine[before]: before}
            for each in order[place[before] + 1 : place[after] + 1]:
                ahead = [] if network.unlimited[machine[each]] else [last_on.get(machine[each], NONE)]
                if reached := [other for other in (*self.predecessors[each], *ahead) if other in ends]:
                    cause[each] = max(reached, key=ends.__getitem__)
                    ends[each], last_on[machine[each]] = ends[cause[each]] + work[each], each
            if ends[after] - work[after] > network.max_wait[after] + network.rounding_slack:
                chain = [cause[after]]
                while cause[chain[0]] != before:
                    chain.insert(0, cause[chain[0]])
                names = ", ".join(map(self.name, chain[:_MOST_NAMED]))
                more = f" and {len(chain) - _MOST_NAMED} more" if len(chain) > _MOST_NAMED else ""
                raise SequenceError(
                    f"the sequence cannot work: {self.name(after)} would pass its longest wait, as it "
                    f"must also wait for {names}{more}, which must follow {self.name(before)}"
                )

    def _no_room(self, operation: int, mode: int) -> str:
        network = self.network
        where = f' on "{self.shop.machines[network.machine[mode]].name}"'
        lacking = ", or its crews and tools," if network.has_resources else ""
        return f"{self.name(operation)} never finds enough open time{lacking}{where}"

    def _keys(self, priority: Floats) -> list[tuple[float, float, int, int]]:
        """Of two that start together, work of no time goes first."""
        columns = (
            priority.round(7),
            np.sign(self.work(self.wanted.modes)),
            self.row,
            np.arange(len(priority)),
        )
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _in_ticks(self, times: Floats) -> list[int]:
        ticks: list[int] = np.rint(times / float(self.network.tick)).astype(np.int64).tolist()
        return ticks


def with_room_until(shop: Shop, until: int, **changes: object) -> Shop:
    """With this horizon. A shop in which nothing ever closes would get the least that its makespan needs."""
    first, *others = shop.machines
    first = first.replace(downtime=[*first.downtime, (until + 1, until + 2)])
    return shop.replace(horizon=until, machines=[first, *others], **changes)


def _likely_length(wanted: Schedule) -> int:
    shop = wanted.shop
    edges = [shop.now, wanted.leave.max(), wanted.start.max(), *(job.release for job in shop.jobs)]
    routes = [
        sum(float(each.options[0].time) + float(each.options[0].setup) for each in job.operations)
        for job in shop.jobs
    ]
    cycle = max((machine.shifts.period for machine in shop.machines if machine.shifts), default=0)
    return ceil(max(edges) + max(*routes, sum(routes) / len(shop.machines)) + cycle + 1)


def step_name(job: Job, position: int) -> str:
    return f"{quoted(job.name)} step {job.operations[position].id or position + 1}"
