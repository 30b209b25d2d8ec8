"""The epsilon-constraint search over boxes (Dächert and Klamroth 2015; Tamby and Vanderpooten 2021)."""

import math
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from paretoshop.exact.boxes import GROWTH, Box, Boxes
from paretoshop.exact.formulation import Answer, Formulation, Question
from paretoshop.exact.staircase import Staircase
from paretoshop.fronts.archive import Front
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.grid.tick_shop import TickSchedule
from paretoshop.instances.schedule import Ints

_BEAT = 0.05


@dataclass(frozen=True)
class _Probe:
    """One question: how low can `axis` go at or below `high`?"""

    box: Box
    high: Ints
    axis: int
    budget: Budget


class BoxSearch:
    def __init__(self, run: Run, formulation: Formulation) -> None:
        self._run, self._formulation = run, formulation
        self._staircase = Staircase(run)
        self._boxes = Boxes(self._staircase, run.ceiling[: len(run.objectives)])
        self._first_seconds = 0.5 + len(run.shop.machine) / 1000
        self._asked = 0

    @property
    def complete(self) -> bool:
        return bool(covered(self._staircase.corners, by=self._coarsened(self._run.archive.front)).all())

    def advance(self, budget: Budget, threads: int = 1) -> None:
        session, running = budget.part(), dict[Future[Answer], _Probe]()
        with ThreadPoolExecutor(threads, thread_name_prefix="paretoshop-box") as pool:
            try:
                while True:
                    while len(running) < threads and not session.spent:
                        probe = self._next(session, list(running.values()))
                        if probe is None:
                            break
                        running[pool.submit(self._formulation.solve, self._question(probe), probe.budget)] = (
                            probe
                        )
                    if not running:
                        return
                    for done in wait(running, _BEAT, FIRST_COMPLETED).done:
                        self._learn(running.pop(done), done.result(), session)
            finally:
                session.stop()

    def _next(self, session: Budget, running: list[_Probe]) -> _Probe | None:
        box = self._boxes.largest(self._coarsened(self._run.archive.front), [probe.high for probe in running])
        if box is None:
            return None
        axis = (len(box.high) - 1 + box.timeouts) % len(box.high)
        return _Probe(box, box.high, axis, session.part(self._first_seconds * GROWTH**box.timeouts))

    def _question(self, probe: _Probe) -> Question:
        run, self._asked = self._run, self._asked + 1
        limits = {
            name: high
            for name, high in zip(run.objectives, probe.high.tolist(), strict=True)
            if high < NO_LIMIT
        }
        return Question(
            minimise=run.objectives[probe.axis],
            limits=run.limits | limits,
            hint=self._hint(probe),
            floors=dict(zip(run.objectives, probe.box.low.tolist(), strict=True)),
            seed=run.seed + self._asked,
        )

    def _hint(self, probe: _Probe) -> TickSchedule | None:
        values, schedules = self._run.archive.front
        if not schedules:
            return None
        excess = np.maximum(values - probe.high, 0) / (np.ptp(values, axis=0) + 1)
        return schedules[int(excess.sum(axis=1).argmin())]

    def _learn(self, probe: _Probe, answer: Answer, session: Budget) -> None:
        for schedule in answer.schedules:
            self._run.offer(schedule)
        self._run.findings.count("solves")
        empty = probe.high.copy()
        if answer.bound < NO_LIMIT:
            empty[probe.axis] = min(empty[probe.axis], answer.bound - 1)
        self._staircase.exclude(empty)
        if not answer.proved and not session.spent:
            self._boxes.postpone(probe.high, probe.box.timeouts + 1)

    def _coarsened(self, front: Front) -> Ints:
        return front.values
