"""The parts of exact search, and the share of the time that each deserves.

The solvers are slow to import, so each part loads its own on its first turn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from paretoshop.exact.bounds.scope import can_price, prices_peak
from paretoshop.exact.patterns.model import time_indexed
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.fronts.sharing import Subsolver, is_small
from paretoshop.instances.schedule import Ints

if TYPE_CHECKING:
    from paretoshop.exact.bounds.relaxation import Relaxation
    from paretoshop.exact.bounds.weighted_sums import WeightedSums
    from paretoshop.exact.cpsat.assignment import IntegerAssignment
    from paretoshop.exact.cpsat.lns import Neighbourhoods
    from paretoshop.exact.epsilon.search import BoxSearch, Gain
    from paretoshop.exact.learning.search import LearningSearch
    from paretoshop.exact.patterns.search import PatternSearch

_TURN_SECONDS = 0.25
_BUILT_PER_SECOND = 2000  # modes or operations of a CP-SAT model; a first turn waits until that is earned
_LEAST_SHARE = 0.03  # so that a part can still show that it has become useful


class Bounding(Subsolver):
    """The relaxations raise the bounds. `on_assignment` gets the modes of their solutions."""

    _EARLY_SHARE, _LATE_SHARE, _EARLY_TURNS = 0.2, 0.07, 5  # the first cuts bring most of the bound
    _TIGHT_SHARE = 0.35  # where the integer assignment keeps confirming the known points
    _DELAY_IF_SMALL, _DELAY = 0.15, 0.1  # about the time to import HiGHS

    def __init__(self, run: Run, on_assignment: Callable[[Ints], None] | None = None) -> None:
        delay = self._DELAY_IF_SMALL if is_small(run) else self._DELAY
        super().__init__(delay if on_assignment else 0)  # only a heuristic is worth waiting for
        self._run, self._on_assignment, self._share, self._turns = run, on_assignment, self._EARLY_SHARE, 0

    def share(self) -> float:
        return self._share

    def take_turn(self, threads: int) -> bool:
        self._turns += 1
        if not self._linear.complete:
            self._linear.advance(self._run.budget.part(_TURN_SECONDS))
            self._share = self._EARLY_SHARE if self._turns <= self._EARLY_TURNS else self._LATE_SHARE
        elif not self._integer.complete:
            gain = self._integer.advance(self._run.budget, start_within=_TURN_SECONDS)
            self._share = _LEAST_SHARE + self._TIGHT_SHARE * self._integer.tightness
            return gain.stalled
        else:
            self._share = 0.0
        return False

    @cached_property
    def _integer(self) -> IntegerAssignment:
        from paretoshop.exact.cpsat.assignment import IntegerAssignment

        return IntegerAssignment(self._run, self._on_assignment)

    @cached_property
    def _linear(self) -> Relaxation:
        from paretoshop.exact.bounds.relaxation import Relaxation

        return Relaxation(self._run, self._on_assignment)


class Pricing(Subsolver):
    """The Lagrangian relaxation, with less time while it raises no bound. `on_plan` gets its schedules."""

    _SHARE, _SHARE_WITH_PEAK = 0.1, 0.15  # the price of power takes more steps to settle
    _DELAY_IF_SMALL, _DELAY = 0.05, 0.03  # so that the first schedules give it the scale of the front

    def __init__(self, run: Run, on_plan: Callable[[Ints, Ints], None] | None = None) -> None:
        super().__init__(self._DELAY_IF_SMALL if is_small(run) else self._DELAY)
        self._run, self._on_plan, self._is_possible = run, on_plan, can_price(run.network, run.objectives)
        self._share = self._full_share = self._SHARE_WITH_PEAK if prices_peak(run.network) else self._SHARE

    def share(self) -> float:
        return self._share * self._is_possible

    def take_turn(self, threads: int) -> bool:
        sums, before = self._sums, self._run.findings.bounds
        sums.advance(self._run.budget.part(_TURN_SECONDS))
        is_in_vain = sums.has_begun and self._run.findings.bounds is before
        self._share = max(self._share / 2, _LEAST_SHARE) if is_in_vain else self._full_share
        self._is_possible = not sums.complete
        return False

    @cached_property
    def _sums(self) -> WeightedSums:
        from paretoshop.exact.bounds.weighted_sums import WeightedSums

        return WeightedSums(self._run, self._on_plan)


class Diving(Subsolver):
    """The time-indexed model, where it applies. It gets time while it finds points and closes makespans."""

    _SUCCESSFUL_SHARE, _PRODUCTIVE = 0.47, 0.25  # three turns without success end its being productive

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run, self._model, self._success = run, time_indexed(run), 1.0
        self._search: PatternSearch | None = None

    @property
    def is_productive(self) -> bool:
        """While it is, no other part of exact search would do as well with its time."""
        return self._model is not None and self._success >= self._PRODUCTIVE

    def share(self) -> float:
        return _LEAST_SHARE + self._SUCCESSFUL_SHARE * self._success if self._model else 0.0

    def take_turn(self, threads: int) -> bool:
        from paretoshop.exact.patterns.search import PatternSearch

        model, self._model = self._model, None  # so that a failure leaves it out
        assert model is not None
        search = self._search = self._search or PatternSearch(self._run, model)
        self._success += (min(search.advance(self._run.budget, _TURN_SECONDS), 1) - self._success) / 2
        self._model = None if search.is_exhausted else model
        return not self.is_productive


class Solver(ABC):
    """A search for the whole front, with the time that it has had and the proofs that it has given."""

    def __init__(self, run: Run, seconds_to_load: float = 0.0) -> None:
        self._run, self._seconds, self._proofs = run, seconds_to_load, 0

    @property
    def cost(self) -> float:
        """Turns for the cheaper solver share the time as the square roots of their proofs."""
        return self._seconds**2 / (self._proofs + 1)

    @cached_property
    def search(self) -> BoxSearch | LearningSearch:
        return self._load()

    def advance(self, budget: Budget, threads: int, start_within: float = inf) -> Gain:
        began, gain = (
            budget.stopwatch.elapsed,
            self.search.advance(budget, threads, start_within=start_within),
        )
        self._seconds += budget.stopwatch.elapsed - began
        self._proofs += gain.proofs
        return gain

    def is_possible(self) -> bool:
        return True

    @abstractmethod
    def _load(self) -> BoxSearch | LearningSearch: ...


class Branching(Solver):
    """For runs within `can_branch`."""

    def _load(self) -> BoxSearch:
        from paretoshop.exact.branching.formulation import BranchAndBound
        from paretoshop.exact.epsilon.search import BoxSearch

        formulation = BranchAndBound(self._run.network, self._run.measured)
        return BoxSearch(self._run, formulation, among=formulation.sums)


class _CpSat(Solver):
    def is_possible(self) -> bool:
        from paretoshop.exact.cpsat.formulation import fits, is_supported

        network = self._run.network
        return is_supported(network) and (not self._run.archive.front.schedules or fits(network))

    def _load(self) -> BoxSearch:
        from paretoshop.exact.cpsat.formulation import CpSat
        from paretoshop.exact.cpsat.linearization import is_decided_by_loads
        from paretoshop.exact.epsilon.search import BoxSearch

        run = self._run
        formulation = CpSat(run.network, run.measured)
        return BoxSearch(run, formulation, merge=True, until_timeout=is_decided_by_loads(run.network))


class Learning(Solver):
    """Clause learning. A model that it cannot take shows only when it is built."""

    _search: LearningSearch | None = None

    def is_possible(self) -> bool:
        from paretoshop.exact.learning.scope import can_learn

        return not self._search.has_given_up if self._search else can_learn(self._run.network)

    def _load(self) -> LearningSearch:
        from paretoshop.exact.learning.search import LearningSearch

        self._search = LearningSearch(self._run)
        return self._search


class Proving(Subsolver):
    """The search for a proof. It gets more time while it solves its subproblems, and as the front stagnates.

    Where it `may_learn`, clause learning takes the place of CP-SAT.
    """

    is_parallel = True
    _SUCCESS_IF_SMALL, _SUCCESS = 0.8, 0.15  # how likely the first turn is to bring a proof or a point
    _SUCCESSFUL_SHARE, _MOST_SHARE = 0.47, 0.95  # half of the time while all goes well, and never all of it
    _HOPELESS_POWER, _HOPEFUL_POWER = 3, 0.5  # of the stagnation: without success it must be deep to count
    _DELAY_IF_SMALL, _DELAY = 0.01, 0.2  # so that the heuristic's first points split the boxes
    _PAIRS_PER_SECOND = 2000  # of operations, that a heuristic tries before it has no more to give
    _TURN_PER_AGE = 0.05  # a turn ends with idle threads, so turns grow as the run does
    # Up to so many operations a proof mostly comes, after some timeouts. It gets half of the time at first,
    # and most once the heuristic has had these seconds. Its subproblems are long, and so are its turns.
    _WITHIN_REACH, _HEURISTIC_SECONDS, _TURN_PER_AGE_WITHIN_REACH = 36, 10.0, 0.15
    _SHARES_WITHIN_REACH = 0.5, 0.85  # between its turns the heuristic still works on the new points
    _HEURISTIC_SECONDS_IF_LEARNING = 3.0  # and then hardly any, since that search finds its own points
    _SECONDS_TO_LOAD = 0.5

    def __init__(self, run: Run, branching: Branching | None = None, *, may_learn: bool = False) -> None:
        self._cpsat, self._branching = _CpSat(run, self._SECONDS_TO_LOAD), branching
        self._learning = Learning(run, self._SECONDS_TO_LOAD) if may_learn else None
        self._patience = run.network.operation_count**2 / self._PAIRS_PER_SECOND / run.workers
        if is_small(run):
            super().__init__(self._DELAY_IF_SMALL * (1 + 2 * self._patience))
        else:
            super().__init__(self._DELAY + len(run.network.machine) / _BUILT_PER_SECOND)
        self._run, self._front, self._is_possible, self.is_complete = run, run.archive.front, True, False
        self._began = self._changed = run.budget.stopwatch.elapsed
        self._success = self._SUCCESS_IF_SMALL if is_small(run) else self._SUCCESS
        self._is_within_reach = run.network.operation_count <= self._WITHIN_REACH

    def share(self) -> float:
        earned = _LEAST_SHARE + self._SUCCESSFUL_SHARE * self._success**2
        if self._is_within_reach:
            earned = self._SHARES_WITHIN_REACH[self._age >= self._HEURISTIC_SECONDS]
            if self._learning and self._age >= self._HEURISTIC_SECONDS_IF_LEARNING:
                earned = self._MOST_SHARE
        power = self._HOPELESS_POWER + (self._HOPEFUL_POWER - self._HOPELESS_POWER) * self._success
        return float(min(max(earned, self._stagnation() ** power), self._MOST_SHARE)) * self._is_possible

    def take_turn(self, threads: int, seconds: float = _TURN_SECONDS) -> bool:
        if self._learning and not self._learning.is_possible():
            self._learning = None
        solvers: list[Solver | None] = [self._learning or self._cpsat, self._branching]
        solver = min(filter(None, solvers), key=lambda each: each.cost)
        if not solver.is_possible():
            self._is_possible = False
            return False
        per_age = (
            self._TURN_PER_AGE_WITHIN_REACH if self._is_within_reach and threads > 1 else self._TURN_PER_AGE
        )
        seconds = max(seconds, threads * self._age * per_age)
        gain = solver.advance(self._run.budget, threads, start_within=seconds)
        self._success += (min(gain.proofs + gain.points, 1) - self._success) / 2
        self.is_complete, self._is_possible = solver.search.complete, bool(gain.proofs or gain.timeouts)
        return gain.stalled

    @property
    def _age(self) -> float:
        return self._run.budget.stopwatch.elapsed - self._began

    def _stagnation(self) -> float:
        """0 while the front moves, and near 1 once it has stood still for long beside the time it moved."""
        now = self._run.budget.stopwatch.elapsed
        if self._front is not self._run.archive.front:
            self._front, self._changed = self._run.archive.front, now
        still = now - self._changed
        return still / (still + self._patience + (self._changed - self._began) / 4)


class Lns(Subsolver):
    """Large neighbourhood search. Its share follows its new points per second, beside a heuristic's."""

    _MOST_SHARE, _LEAST_SHARE = 0.5, 0.02
    _LEAST_SHARE_ALONE = 0.2  # with no heuristic, nothing else improves a large schedule
    _DELAY = 0.05

    def __init__(self, run: Run, heuristic_rate: Callable[[], float] | None = None) -> None:
        super().__init__(
            self._DELAY + run.network.operation_count / _BUILT_PER_SECOND if heuristic_rate else 0
        )
        self._run, self._heuristic_rate, self.is_parallel = run, heuristic_rate, heuristic_rate is None
        self._share = self._least_share = self._LEAST_SHARE if heuristic_rate else self._LEAST_SHARE_ALONE

    def share(self) -> float:
        return self._share if self._run.archive.front.schedules else 0.0

    def take_turn(self, threads: int) -> bool:
        if not self._searches:
            self._share = 0.0
            return False
        clock = self._run.budget.stopwatch
        began, turn = clock.elapsed, self._run.budget.part(_TURN_SECONDS * (2 if self.is_parallel else 0.5))

        def improve(search: Neighbourhoods) -> int:
            found = search.step(self._run.budget)
            while not turn.spent:
                found += search.step(self._run.budget)
            return found

        with ThreadPoolExecutor(threads, thread_name_prefix="paretoshop-lns") as pool:
            found = sum(pool.map(improve, self._searches))
        others = self._heuristic_rate() * (clock.elapsed - began) if self._heuristic_rate else 0
        deserved = found and self._MOST_SHARE * found / (found + others)
        self._share = max((self._share + deserved) / 2, self._least_share)
        return False

    @cached_property
    def _searches(self) -> list[Neighbourhoods]:
        from paretoshop.exact.cpsat.lns import Neighbourhoods, has_neighbourhoods

        streams = range(self._run.workers if self.is_parallel else 1)
        return [
            Neighbourhoods(self._run, stream) for stream in streams if has_neighbourhoods(self._run.network)
        ]
