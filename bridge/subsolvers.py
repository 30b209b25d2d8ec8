"""What the exact side does for `auto`, and how much of the time each activity deserves.

The solvers are slow to import, so each activity loads its own on its first turn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

from paretoshop.fronts.run import Run
from paretoshop.heuristics.memetic.method import Memetic

if TYPE_CHECKING:
    from paretoshop.exact.bounds.relaxation import Relaxation
    from paretoshop.exact.cpsat.lns import Neighbourhoods
    from paretoshop.exact.cpsat.packing import Packing
    from paretoshop.exact.epsilon.search import BoxSearch

_TURN = 0.25  # seconds
_SMALL_SHOP = 60  # operations; a proof may come before the relaxation has even loaded


class Pace:
    """How the front is coming along."""

    def __init__(self, run: Run, memetic: Memetic) -> None:
        self.run, self.memetic = run, memetic
        self._began = self._changed = run.budget.stopwatch.elapsed
        self._front = run.archive.front
        # About how long the memetic search may go without news and still have some to come.
        self.patience = run.network.operation_count**2 / 2000 / run.workers

    @property
    def age(self) -> float:
        return self.run.budget.stopwatch.elapsed - self._began

    def settledness(self) -> float:
        """0 while the front is moving, and near 1 once it has stood still for long."""
        now = self.run.budget.stopwatch.elapsed
        if self._front is not self.run.archive.front:
            self._front, self._changed = self.run.archive.front, now
        still = now - self._changed
        return still / (still + self.patience + (self._changed - self._began) / 4)


class Subsolver(ABC):
    is_parallel = False
    has_proved_the_front = False

    def __init__(self, pace: Pace, entry_price: float) -> None:
        self.pace, self.run = pace, pace.run
        self.credit, self.deposit, self.last_turn = -entry_price, 0.0, 0.0

    def is_due(self, share: float) -> bool:
        """A large share is soon earned back, and needs no deposit."""
        return share > 0 and self.credit > self.deposit * max(1 - 3 * share, 0)

    @abstractmethod
    def share(self) -> float:
        """The part of all core time that it should have now."""

    @abstractmethod
    def take_turn(self, threads: int) -> bool:
        """Returns whether it stalled: all of its questions timed out."""


class Bounding(Subsolver):
    """The relaxations raise the bounds, and their assignments seed the memetic search."""

    def __init__(self, pace: Pace) -> None:
        super().__init__(pace, 0.15 if pace.run.network.operation_count <= _SMALL_SHOP else 0.1)
        self._share, self._turns = 0.2, 0

    def share(self) -> float:
        return self._share

    def take_turn(self, threads: int) -> bool:
        self._turns += 1
        if not self._relaxation.complete:
            self._relaxation.advance(self.run.budget.part(_TURN))
            self._share = 0.2 if self._turns * _TURN < 1.5 else 0.07
        elif not self._packing.complete:
            gain = self._packing.advance(self.run.budget, asking=_TURN)
            self._share = 0.03 + 0.35 * self._packing.tightness
            return gain.stalled
        else:
            self._share = 0.0
        return False

    @cached_property
    def _packing(self) -> Packing:
        from paretoshop.exact.cpsat.packing import Packing

        return Packing(self.run, self.pace.memetic.suggest)

    @cached_property
    def _relaxation(self) -> Relaxation:
        from paretoshop.exact.bounds.relaxation import Relaxation

        return Relaxation(self.run, self.pace.memetic.suggest)


class Proving(Subsolver):
    """The box search. It gets more time while its questions are answered, and as the front settles."""

    is_parallel = True

    def __init__(self, pace: Pace) -> None:
        network = pace.run.network
        is_small = network.operation_count <= _SMALL_SHOP
        super().__init__(pace, 0.01 + pace.patience / 50 if is_small else 0.2 + len(network.machine) / 2000)
        self._success, self._is_possible = 0.8 if is_small else 0.15, True

    def share(self) -> float:
        share = max(0.03 + 0.47 * self._success**2, self.pace.settledness() ** (3 - 2.5 * self._success))
        return min(share, 0.95) * self._is_possible

    def take_turn(self, threads: int) -> bool:
        from paretoshop.exact.cpsat.formulation import fits

        if self.run.archive.front.schedules and not fits(self.run.network):
            self._is_possible = False
            return False
        # A turn ends with idle threads, so turns grow as the run does.
        gain = self._boxes.advance(self.run.budget, threads, asking=max(_TURN, threads * self.pace.age / 20))
        self._success += (min(gain.proofs + gain.points, 1) - self._success) / 2
        self.has_proved_the_front = self._boxes.complete
        return gain.stalled

    @cached_property
    def _boxes(self) -> BoxSearch:
        from paretoshop.exact.cpsat.formulation import CpSat
        from paretoshop.exact.epsilon.search import BoxSearch

        return BoxSearch(self.run, CpSat(self.run.network, self.run.measured), merge=True)


class Repairing(Subsolver):
    """CP-SAT re-optimises parts of the archive's schedules. Its share follows its yield of new points."""

    def __init__(self, pace: Pace) -> None:
        super().__init__(pace, 0.05 + pace.run.network.operation_count / 2000)
        self._share = self._least_share = 0.02

    def share(self) -> float:
        return self._share

    def take_turn(self, threads: int) -> bool:
        clock, memetic, neighbourhoods = self.run.budget.stopwatch, self.pace.memetic, self._neighbourhoods
        began, found = clock.elapsed, 0
        while clock.elapsed < began + _TURN / 2 and not self.run.budget.spent:
            found += neighbourhoods.step(self.run.budget)
        own_rate = found / max(clock.elapsed - began, 1e-3)
        deserved = 0.5 * own_rate / (own_rate + memetic.points_per_second + 1e-9)
        self._share = max((self._share + deserved) / 2, self._least_share)
        return False

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        from paretoshop.exact.cpsat.lns import Neighbourhoods

        return Neighbourhoods(self.run)
