"""One thread's share of the search: it runs the searches that the controller hands out."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.search.construction import Construction
from paretoshop.heuristics.search.operator import Operator
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.population import recombine
from paretoshop.heuristics.search.relaxation import Rebuilding
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Measured, Workspace
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Floats, Ints


@dataclass(frozen=True)
class SearchRun:
    """One local search, which ends with its steps or its seconds.

    It starts at one parent or between two. With none, a schedule is dispatched by `weights` or with `modes`,
    in the order of `starts`, or by a `rule`. With no operator, that schedule is all. One that reports on
    the way also ends once it `is_needless`.
    """

    operator: type[Operator] | None
    goals: Scalarisation
    strength: float = 1.0
    steps: int = 1
    seconds: float = math.inf
    parents: tuple[Solution, ...] = ()
    weights: Floats | None = None
    modes: Ints | None = None
    starts: Ints | None = None
    rule: Callable[[Construction], Solution | None] | None = None
    is_needless: Callable[[], bool] | None = None
    is_urgent: bool = False  # the rest of the run waits for it


@dataclass(frozen=True)
class Report:
    """What a thread has found since its last. A search's last report has its best, by its own goals."""

    values: Ints
    solutions: list[Solution]
    evaluations: int
    is_last: bool
    best: Measured | None = None
    is_improving: bool = False
    steps: int = 0  # of the whole search, as are the seconds
    seconds: float = 0.0


class Worker:
    """Keeps each kind of operator that it has run, since their memory is large."""

    def __init__(self, run: Run, graph: TaskGraph) -> None:
        self._run, self._space = run, Workspace(run, graph)
        self._construction = Construction(self._space)
        self._operators: dict[type[Operator], Operator] = {}
        self._paces: dict[type[Operator], float] = {}  # steps a second

    def perform(self, search: SearchRun, number: int, known: Ints, budget: Budget) -> Iterator[Report]:
        """A search with a limit on its seconds also reports on the way, and then learns the run's front."""
        space, kind, clock = self._space, search.operator, budget.stopwatch
        space.seed((self._run.seed, number))
        space.archive.reset(known)
        if (start := self._start(search)) is None or kind is None:
            yield self._report(replace(search, operator=None), start, 1, is_last=True)
            return
        if kind not in self._operators:
            is_held = kind.steps_per_rebuild and kind.ignored(space.network)
            self._operators[kind] = Rebuilding(kind(space)) if is_held else kind(space)
        operator = self._operators[kind]
        operator.begin(start, search.goals, search.strength)
        began, done, reported = clock.elapsed, 0, 0
        next_report, stride = began + PARAMETERS.report_seconds, -(-search.steps // PARAMETERS.temperatures)
        while True:
            progress, seconds = done // stride * stride / search.steps, PARAMETERS.slice_seconds
            if search.seconds < math.inf:
                elapsed = clock.elapsed - began
                left = budget.remaining - kind.reserve * search.seconds
                length = max(min(search.seconds, elapsed + left), 1e-9)
                progress = max(progress, elapsed / length)
                seconds = min(seconds, max(length / PARAMETERS.temperatures, 1e-3))
            if done and (done >= search.steps or progress >= 1 or budget.spent):
                break
            # A search of so many steps must repeat exactly, so the slices must not move its temperatures.
            most = (
                stride - done % stride
                if search.seconds == math.inf
                else max(stride, int(1e-3 * self._paces.get(kind, 0)))
            )
            done += self._advance(kind, min(most, search.steps - done), seconds, min(progress, 1))
            if search.seconds < math.inf and (now := clock.elapsed) > next_report and not budget.spent:
                report = self._report(
                    search, None if operator.sees_all else operator.best(), done - reported, False
                )
                handed_over = clock.elapsed
                yield report
                began += clock.elapsed - handed_over  # while its thread is lent out, a search must not cool
                space.archive.reset(self._run.archive.front.values)
                pause = min(clock.elapsed - now, 0.01) / PARAMETERS.report_share
                reported, next_report = done, clock.elapsed + max(PARAMETERS.report_seconds, pause)
                if search.is_needless and search.is_needless():
                    break
        report = self._report(search, operator.best(), done - reported, is_last=True)
        yield replace(report, is_improving=operator.is_improving, steps=done, seconds=clock.elapsed - began)

    def _advance(self, kind: type[Operator], most: int, seconds: float, progress: float) -> int:
        pace, began = self._paces.get(kind, 0), time.perf_counter()
        steps = min(most, int(pace * seconds) + 1)
        self._operators[kind].advance(steps, progress)
        self._paces[kind] = min(steps / max(time.perf_counter() - began, 1e-6), 16 * steps / seconds + pace)
        return steps

    def _start(self, search: SearchRun) -> Solution | None:
        if len(search.parents) == 2:
            return recombine(self._space, *search.parents)
        if search.parents:
            return search.parents[0]
        if search.starts is not None and search.modes is not None:
            order = self._space.network.in_job_order(np.argsort(search.starts, kind="stable"))
            return self._space.decoded(order, search.modes, search.starts)
        if search.rule:
            return search.rule(self._construction)
        weights = np.zeros(len(search.goals)) if search.weights is None else search.weights
        return self._construction.build(weights, search.modes)

    def _report(self, search: SearchRun, best: Solution | None, evaluations: int, is_last: bool) -> Report:
        run, space, (values, solutions) = self._run, self._space, self._space.archive.members()
        found = [space.measured(best)] if best else []
        if search.operator and search.operator.ignored(run.network):
            found += [space.measured(each) for relaxed in solutions if (each := space.rebuilt(relaxed))]
            values, solutions = values[:0], []
        kept = [each for each in found if not each.excess and (each.values <= run.ceiling).all()]
        values = np.vstack([values, *(each.values[: values.shape[1]] for each in kept)])
        solutions += [each.solution for each in kept]
        return Report(values, solutions, evaluations, is_last, found[0] if best else None)
