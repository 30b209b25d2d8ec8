"""One thread's timetable and other memory, with the engine's functions as its searches need them."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.archive import new_archive
from paretoshop.heuristics.engine.builder import decide, decide_like, fill, follow, load
from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import new_decisions
from paretoshop.heuristics.engine.records import NEVER
from paretoshop.heuristics.engine.rng import new_rng
from paretoshop.heuristics.engine.timetable import new_timetable, solution_of
from paretoshop.heuristics.engine.uses import POWER
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of
from paretoshop.instances.network.network import Solution
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Floats, Ints

_ARCHIVED_ROWS = 250_000  # solutions × operations in a thread's own archive
_ARCHIVED_SOLUTIONS = 4, 256
_BROKEN_RULE = 1e9  # the cost of a tick, so that any schedule that keeps the rules is better


class Measured(NamedTuple):
    """A solution with the values of all measured objectives. It may break a limit.

    `excess` is the time by which it passes latest starts, deadlines and the horizon.
    """

    values: Ints
    solution: Solution
    excess: int = 0

    def cost(self, goals: Scalarisation) -> float:
        return cost_of(goals, self.values) + self.excess * _BROKEN_RULE


class Workspace:
    """Building or measuring a solution overwrites the timetable."""

    def __init__(self, run: Run, graph: TaskGraph) -> None:
        self.run, self.network, self.graph = run, run.network, graph
        self.table, self.decisions = new_timetable(run.network, graph, run.measured), new_decisions(graph)
        count = run.network.operation_count
        room = int(np.clip(_ARCHIVED_ROWS // count, *_ARCHIVED_SOLUTIONS))
        self.archive = new_archive(
            run.archive.capacity, room, len(run.objectives), count, graph.vehicle_count > 0
        )
        self.power_cap = self.cap_under(run.ceiling)
        self.seed((0, 0))

    def cap_under(self, bounds: Ints | Floats) -> int:
        """The most power that these bounds on the measured objectives allow, or NEVER."""
        listed = map(self.network.terms.__getitem__, self.run.measured)
        caps = [
            int(bound) // terms[0][0] // self.network.peak_interval
            for terms, bound in zip(listed, bounds, strict=True)
            if bound < NEVER and [term for _, term in terms] == [PeakPower()]
        ]
        return min(caps, default=NEVER)

    def seed(self, seeds: tuple[int, int]) -> None:
        self.rng, self.kernel_rng = np.random.default_rng(seeds), new_rng(*seeds)

    def order_of(self, solution: Solution) -> Ints:
        return self.network.in_job_order(np.lexsort((solution.rank, solution.leave, solution.start)))

    def decoded(self, order: Ints, modes: Ints, not_before: Ints | int = 0) -> Solution | None:
        """Each operation as early as it can be after those before it, or else in the first gap."""
        decide(self.decisions, order, modes, not_before)
        return self.built(self.power_cap)

    def rebuilt(
        self, solution: Solution, cap: int | None = None, keeps_times: bool = False
    ) -> Solution | None:
        """The same for a solution's order, modes and vehicles. It may have ignored some rules."""
        decide_like(self.decisions, self.network, solution, keeps_times)
        return self.built(self.power_cap if cap is None else cap)

    def built(self, cap: int) -> Solution | None:
        """From the decisions. None if a job cannot get through in its modes."""
        self.set_cap(cap)
        is_built = follow(self.graph, self.table, self.decisions)
        return solution_of(self.graph, self.table) if is_built else self.filled(cap)

    def filled(self, cap: int) -> Solution | None:
        """The same, with each operation in the first gap."""
        self.set_cap(cap)
        is_built = not self.graph.is_permutation and fill(self.graph, self.table, self.decisions)
        return solution_of(self.graph, self.table) if is_built else None

    def set_cap(self, cap: int) -> None:
        """For a timetable that is about to be built."""
        self.table.profiles.resources["allowance"][POWER], self.table.preferred[:] = cap, 0

    def measured(self, solution: Solution) -> Measured:
        values = np.zeros(len(self.run.measured), np.int64)
        load(self.network, self.graph, self.table, solution)
        excess = evaluate(self.graph, self.table, values)
        return Measured(values, solution, excess)
