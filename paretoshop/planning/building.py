"""New times for a plan, from the compiled builder."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.jit import paused_in_compilation
from paretoshop.heuristics.engine.builder import decide, fill, follow
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.insertion import new_decisions
from paretoshop.heuristics.engine.timetable import new_timetable, solution_of
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.network import NEVER, NONE, Solution
from paretoshop.instances.schedule import Ints, Schedule
from paretoshop.planning.retiming import Decisions, NoRoomError, Retiming, SequenceError

_BARRED = 1e30  # the penalty of a mode that leads nowhere


class Building(Retiming):
    """The reference builder only takes what the task graph cannot state, and says why an order fails.

    The former are times to leave, whole setups, delays that depend on the earliest start, and jobs that are
    `waiting` in buffers. Compilation stops the `clock`.
    """

    def __init__(
        self,
        wanted: Schedule,
        fixed: Collection[int] = (),
        waiting: Mapping[int, float] | None = None,
        clock: Stopwatch | None = None,
    ) -> None:
        self._clock = clock or Stopwatch()
        super().__init__(wanted, fixed, waiting)

    def in_gaps(self, decisions: Decisions) -> Decisions:
        """Those that follow if the order only gives priorities, and nothing delays what is in, or a pin.

        A mode of NONE becomes the one that ends first, and work joins the loads that it is in time for.
        """
        if self.shop.permutation:
            network = self.network
            fastest = network.best_modes(~viable_modes(network), network.duration)
            modes = np.where(np.equal(decisions.modes, NONE), fastest, decisions.modes)
            return decisions._replace(modes=modes.tolist())
        if not (built := self.with_room(lambda: self._built(decisions, in_gaps=True))):
            raise SequenceError("some order cannot get through the shop")
        starts, leaves = np.array([built.start, built.leave]) * float(self.network.tick)
        order = np.lexsort((built.rank, built.leave, built.start))
        loads = self.loads_at(built.mode, starts)
        ordered = self.ordered(np.argsort(order).astype(float), loads=loads)
        blocks = (built.leave > built.end) & ~self.network.drains
        return Decisions(ordered, built.mode.tolist(), starts, leaves * blocks, loads=loads)

    def _compile(self) -> None:
        super()._compile()
        network = self.network
        waits = np.where(np.isin(network.previous, [*self.fixed]), NEVER, network.max_wait)
        latest = network.latest_start.copy()
        for pin in np.flatnonzero(network.earliest_start >= latest).tolist():
            mode, start = network.first_mode[pin], int(network.earliest_start[pin])
            calendar = network.calendars[network.machine[mode]]
            span = calendar.fit(start, int(network.duration[mode]), bool(network.pausable[pin]))
            if not span or span[0] > start:  # it cannot hold, and must not take the room of one that can
                latest[pin] = NEVER
        self._graph = task_graph(replace(network, max_wait=waits, latest_start=latest))
        self._table, self._decisions = new_timetable(network, self._graph), new_decisions(self._graph)
        self._decisions.mode_penalties[: len(network.machine)] = np.where(viable_modes(network), 0, _BARRED)

    def _settled(self, decisions: Decisions, seconds: float, most_passes: int | None) -> Solution:
        has_whole_setups = bool(decisions.whole_setups) and self.network.setup.any()
        is_plain = decisions.keeps_pickups and not (decisions.delay or has_whole_setups or self.waiting)
        built = None if not is_plain or decisions.leaves.any() else self._built(decisions, in_gaps=False)
        return built or super()._settled(decisions, seconds, most_passes)

    def _built(self, decisions: Decisions, in_gaps: bool) -> Solution | None:
        network, order = self.network, np.array(decisions.order)
        starts = np.array(self._in_ticks(decisions.starts))
        self.passes += 1
        if network.vehicles and not in_gaps:
            self._decide_with_trips(order, np.array(decisions.modes), starts)
        else:
            decide(self._decisions, order, np.array(decisions.modes), starts)
        if network.has_loads:
            self._decisions.loads[: len(order)] = np.arange(len(order))
            for load in decisions.loads:
                self._decisions.loads[list(load)] = load[0]
        with paused_in_compilation(self._clock):
            if not (fill if in_gaps else follow)(self._graph, self._table, self._decisions):
                return None
            built = solution_of(self._graph, self._table)
        if len(late := order[built.end[order] > network.horizon]):
            raise NoRoomError(self._no_room(int(late[0]), int(built.mode[late[0]])))
        return built

    def _decide_with_trips(self, order: Ints, modes: Ints, starts: Ints) -> None:
        """A trip keeps its vehicle and its time, and its turn as far as its job's steps allow."""
        network, given, place = self.network, self._ticks, np.argsort(order)
        driven = np.flatnonzero(given.vehicle != NONE)
        driven = driven[np.argsort(given.trip_rank[driven])]
        earliest = np.where(network.previous[driven] == NONE, 0, place[network.previous[driven]] + 1)
        turns = np.searchsorted(np.maximum.accumulate(starts[order]), given.pickup[driven])
        tasks = np.insert(order, turns.clip(earliest, place[driven]), network.operation_count + driven)
        decide(self._decisions, tasks, modes, starts)
        self._decisions.modes[network.operation_count + driven] = len(network.machine) + given.vehicle[driven]
        self._decisions.not_before[network.operation_count + driven] = given.pickup[driven]
