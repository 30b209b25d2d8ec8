"""The epsilon-constraint search over boxes (Dächert and Klamroth 2015; Tamby and Vanderpooten 2021)."""

import math
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import numpy as np

from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.epsilon.boxes import GROWTH, Box, Boxes
from paretoshop.exact.epsilon.formulation import Formulation, Subproblem, SubproblemResult
from paretoshop.exact.epsilon.points import Points
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.schedule import Ints

_TRIES_PER_AXIS = 3  # timeouts, before another objective is minimised
_WIDTHS = (4, 32, 128)  # boxes in one subproblem: fewest, first and most
_NARROWING = 0.7  # of the width after a timeout; a proof doubles it
_FIRST_SECONDS, _MODES_PER_SECOND = 0.3, 1000  # a subproblem's first time limit grows with the model
_SECONDS_PER_AGE = 0.2  # of the run, once merging has failed: dozens of boxes would each time out in turn
# The least share of the volume at which a box is halved, and the most halvings. Merging undoes them,
# and with a solver that proves its subproblems at once, they only add more.
_HALVING, _LIGHT_HALVING = (0.02, 16), (0.15, 4)


@dataclass
class Gain:
    """What some time in the search has brought."""

    points: int = 0  # that no known point covered
    proofs: int = 0  # subproblems settled
    bounds: int = 0  # results that raised the bounds
    timeouts: int = 0

    @property
    def stalled(self) -> bool:
        return self.timeouts > 0 and not self.proofs and not self.points


@dataclass(frozen=True)
class _Probe:
    """How low can `axis` go at or below `high`, apart from what the `known` points cover?"""

    high: Ints
    axis: int
    known: Ints
    box: Box


class BoxSearch:
    """Finds points for the run's archive and raises its bounds, until they meet.

    It reads both afresh before each subproblem, so others may add to them meanwhile. With `merge`,
    neighbouring boxes share one subproblem, which suits a formulation that heeds `Subproblem.known`.
    With `until_timeout` they do so only until that has once taken too long. `among` names the only objectives
    that the formulation is to minimise.
    """

    def __init__(
        self,
        run: Run,
        formulation: Formulation,
        *,
        merge: bool = False,
        until_timeout: bool = False,
        points: Points | None = None,
        among: Collection[str] = (),
    ) -> None:
        self._run, self._formulation = run, formulation
        self._bound_set, self._points = LowerBoundSet(run), points or Points(run)
        self._boxes = Boxes(self._bound_set, run.ceiling[: len(run.objectives)])
        self._width = _WIDTHS[1] if merge else 0
        self._until_timeout = until_timeout
        self._first_seconds = _FIRST_SECONDS + len(run.network.machine) / _MODES_PER_SECOND
        self._halved_above, self._most_halvings = _LIGHT_HALVING if merge or among else _HALVING
        self._halved: set[bytes] = set()
        self._solves = 0
        self._axes = [axis for axis, name in enumerate(run.objectives) if name in among]

    @property
    def complete(self) -> bool:
        """Whether every point that the resolution calls for has been found."""
        return self._bound_set.is_covered_by(self._points.current())

    def advance(self, budget: Budget, threads: int = 1, *, start_within: float = math.inf) -> Gain:
        """Search until the budget is spent or nothing is left to ask.

        After `start_within` seconds no new subproblem starts, but those under way keep their time.
        """
        gain, running = Gain(), dict[Future[SubproblemResult], _Probe]()
        session = budget.part()
        opening, closing = session, session.part(start_within)
        with ThreadPoolExecutor(threads, thread_name_prefix="paretoshop-box") as pool:
            try:
                while True:
                    probes = self._next_probes(list(running.values()), threads, opening)
                    opening = closing  # the first subproblems start however short the time
                    for probe in probes:
                        subproblem = self._subproblem(probe, 1 if running else threads // len(probes))
                        allowed = session.part(self._seconds_for(probe.box))
                        running[pool.submit(self._formulation.solve, subproblem, allowed)] = probe
                    if not running:
                        return gain
                    for done in wait(running, return_when=FIRST_COMPLETED).done:
                        self._learn(running.pop(done), done.result(), gain, cut_short=session.spent)
            finally:
                session.stop()

    def _seconds_for(self, box: Box) -> float:
        least = _SECONDS_PER_AGE * self._run.budget.stopwatch.elapsed if self._width == 1 else 0.0
        return max(self._first_seconds * float(GROWTH**box.timeouts), least)

    def _next_probes(self, running: list[_Probe], threads: int, budget: Budget) -> list[_Probe]:
        probes: list[_Probe] = []
        while len(running) + len(probes) < threads and not budget.spent:
            points, busy = self._points.current(), [probe.high for probe in running + probes]
            box = self._boxes.largest(points, busy)
            if box is None:
                break
            axis, high = self._choose_axis(box, points)
            if high is None:
                width = min(self._width, -(-len(self._boxes) // threads)) if threads > 1 else self._width
                high = self._boxes.merged(box, points, busy, width)
            probes.append(_Probe(high, axis, points[(points <= high).all(axis=1)], box))
            self._solves += 1
        return probes

    def _choose_axis(self, box: Box, points: Ints) -> tuple[int, Ints | None]:
        """The objective to minimise, and the corner to do it under if the box is not to be merged.

        The finest objective is minimised, since limits on the coarse ones prune best. The others get
        their turn for the front's ends, and where that keeps stalling.
        """
        axes = np.argsort(-(np.ptp(points, axis=0) if len(points) > 1 else abs(box.low)), kind="stable")
        if self._axes:
            axes = axes[np.isin(axes, self._axes)]
        elif not self._width and self._solves < len(axes):
            return int(np.argsort(box.high, kind="stable")[0]), box.high
        tries = _TRIES_PER_AXIS * (1 + self._until_timeout)  # the linear relaxation needs the finest
        axis = int(axes[box.timeouts // tries % len(axes)])
        return axis, self._half(box, axis, points)

    def _half(self, box: Box, axis: int, points: Ints) -> Ints | None:
        """Cutting a large box in two, once, spreads the points of a search that is stopped early."""
        if (
            box.share < self._halved_above
            or not (self._solves and len(points))
            or box.high.tobytes() in self._halved
        ):
            return None
        if len(self._halved) == self._most_halvings or (self._width and box.timeouts):
            return None
        self._halved.add(box.high.tobytes())
        middle = np.minimum((box.low + np.minimum(box.high, points.max(axis=0))) // 2, box.high)
        middle[axis] = box.high[axis]
        return middle if len(self._bound_set.below(middle)) else None

    def _subproblem(self, probe: _Probe, threads: int) -> Subproblem:
        run, corners = self._run, self._bound_set.below(probe.high)
        bounds = corners[~covered(corners, by=probe.known)].min(axis=0, initial=NO_LIMIT)
        subproblem = Subproblem(
            minimise=run.objectives[probe.axis],
            limits=run.limits
            | {name: high for name, high in self._named(probe.high).items() if high < NO_LIMIT},
            lower_bounds=self._named(np.minimum(bounds, probe.high)),
            then=tuple(name for axis, name in enumerate(run.objectives) if axis != probe.axis),
            threads=threads,
            seed=run.seed + self._solves,
            known=tuple(map(self._named, probe.known)),
        )
        values, schedules = run.archive.front
        if not schedules:
            return subproblem
        excess = (np.maximum(values - probe.high, 0) / (np.ptp(values, axis=0) + 1)).sum(axis=1)
        return replace(subproblem, hint=schedules[np.lexsort((values[:, probe.axis], excess))[0]])

    def _learn(self, probe: _Probe, result: SubproblemResult, gain: Gain, cut_short: bool) -> None:
        gain.points += sum(map(self._points.offer, reversed(result.schedules)))
        empty = probe.high.copy()
        if result.bound < NO_LIMIT:
            empty[probe.axis] = min(empty[probe.axis], result.bound - 1)
        gain.bounds += self._bound_set.exclude(empty, spared=probe.known)
        gain.proofs += result.proved
        gain.timeouts += not result.proved
        self._run.findings.count("solves")
        if self._until_timeout and len(probe.known) and not result.proved and not cut_short:
            self._width = 1
        elif not result.proved and not cut_short:
            self._boxes.postpone(np.maximum(probe.high, probe.box.high), probe.box.timeouts + 1)
        if self._width > 1 and len(probe.known) and not cut_short:
            self._width = int(
                np.clip(self._width * (2 if result.proved else _NARROWING), _WIDTHS[0], _WIDTHS[2])
            )

    def _named(self, values: Ints) -> dict[str, int]:
        return dict(zip(self._run.objectives, values.tolist(), strict=True))
