"""How the parts of a search share its time.

Each subsolver earns credit, in core-seconds, at its current share, and takes a turn when it is in credit.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from paretoshop.fronts.run import Run

_SMALL_SHOP = 60  # operations; up to here a proof is likely, and may come before other solvers have loaded
_POLL_SECONDS = 0.005
_BACK_OFF = 1.5  # × the cost of a turn that timed out, since the next one is given more time
_NO_BACK_OFF_FROM = 1 / 3  # a larger share soon earns a turn back


def is_small(run: Run) -> bool:
    """Whether exact search should go first."""
    return run.network.operation_count <= _SMALL_SHOP


class Subsolver(ABC):
    """A part of a search. `delay` is the credit that it must earn before its first turn."""

    is_parallel = False

    def __init__(self, delay: float = 0.0) -> None:
        self.credit, self.back_off, self.last_turn = -delay, 0.0, 0.0

    @abstractmethod
    def share(self) -> float:
        """The part of all core time that it should have now, or 0 if it has nothing to do."""

    @abstractmethod
    def take_turn(self, threads: int) -> bool:
        """Returns whether the turn only timed out."""

    def shortfall(self, share: float) -> float:
        """The credit that it lacks for a turn."""
        return self.back_off * max(1 - share / _NO_BACK_OFF_FROM, 0) - self.credit


def share_time(
    run: Run,
    subsolvers: list[Subsolver],
    is_done: Callable[[], bool],
    reserve: Callable[[int], None] | None = None,
) -> None:
    """Give turns until the run's budget is spent or it `is_done`. A subsolver that fails is dropped.

    `reserve` takes so many threads from a search that runs meanwhile, and has the time that is left over.
    Without one, the subsolvers get all of the time, in proportion to their shares.
    """
    clock = run.budget.stopwatch
    credited = clock.elapsed
    while not run.budget.spent and not is_done():
        now, shares = clock.elapsed, {each: share for each in subsolvers if (share := each.share()) > 0}
        if not reserve and not shares:
            return
        waits = {each: each.shortfall(share) / share for each, share in shares.items()}
        earned = (now - credited) * run.workers if reserve else max(min(waits.values()), 0)
        credited = now
        for each, share in shares.items():
            each.credit += share * earned
        due = min((each for each in shares if waits[each] <= earned), key=lambda s: s.last_turn, default=None)
        threads = 0 if due is None else 1
        if due and due.is_parallel:
            threads = max(round(shares[due] * run.workers), 1) if reserve else run.workers
        if reserve:
            reserve(threads)
        if due is None:
            time.sleep(_POLL_SECONDS)
            continue
        try:
            timed_out = due.take_turn(threads)
        except Exception as error:
            (run.findings.note_failure if reserve else run.keep_front)(error)
            subsolvers.remove(due)
            continue
        due.last_turn = clock.elapsed
        cost = (due.last_turn - now) * (threads if reserve else 1)
        due.credit, due.back_off = due.credit - cost, _BACK_OFF * cost * timed_out
