"""Giving up a stated amount of an objective for a plan that is easier to work to."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

from paretoshop.fronts.budget import work_timer
from paretoshop.instances.checker import Checker
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.availability import NOISE
from paretoshop.planning.neighbours import Move, Neighbours, retiming_for
from paretoshop.planning.retiming import MOST_PASSES, Decisions, SequenceError
from paretoshop.reports.layout import Layout, lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted

_MOST_PLACED = 400_000  # trials × operations: some seconds, and the same answer on every machine
_LEAST_TRIALS = 30
_MOST_SECONDS = 4  # of work, since crews and waits can make a trial ten times as slow


class Untidiness(NamedTuple):
    """The first counts most."""

    broken_setups: int
    changeovers: int
    sum_of_starts: float


class _State(NamedTuple):
    layout: Layout
    schedule: Schedule
    untidiness: Untidiness


def tidied(schedule: Schedule, ceilings: Mapping[str, float]) -> tuple[Schedule, list[str]]:
    """A checked schedule whose values stay within the ceilings, and what was gained in words."""
    search = _Search(schedule, ceilings)
    first = search.state
    while search.improve():
        pass
    (setups, changeovers, _), line = search.state.untidiness, search.state.layout.line
    earlier = (first.layout.line.start - line.start).clip(min=0)
    saved, times = first.untidiness.changeovers - changeovers, Times(schedule.shop, line.makespan)
    sooner = int((earlier > line.slack).sum())
    gains = [
        f"{counted(first.untidiness.broken_setups - setups, 'setup')} no longer broken by closing"
        * (first.untidiness.broken_setups > setups),
        f"{counted(abs(saved), 'changeover')} {'fewer' if saved > 0 else 'more'}" * (saved != 0),
        f"{counted(sooner, 'step')} earlier, by up to {times.length(earlier.max())}"
        * bool(earlier.max() > line.slack),
    ]
    notes = [
        f"Tidied: {'; '.join(filter(None, gains))}."
        if any(gains)
        else "No tidier plan was found within the allowance."
    ]
    if search.trials <= 0 or search.is_cut_short:
        notes.append("The shop is large, so not every change was tried.")
    return search.state.schedule, notes


class _Search:
    """A descent that makes the changes with the best gain for their price first."""

    def __init__(self, schedule: Schedule, ceilings: Mapping[str, float]) -> None:
        self.timing, self.checker, self.ceilings = retiming_for(schedule), Checker(schedule.shop), ceilings
        self.trials = max(_MOST_PLACED // len(schedule), _LEAST_TRIALS)
        self._elapsed, self.is_cut_short = work_timer(), False
        self._accept(self._state(schedule))

    def improve(self) -> bool:
        before = self.state
        for moves in (self._setup_moves, self._changeover_moves, self._earliest_moves, self._start_moves):
            halfway = (self._elapsed() + _MOST_SECONDS) / 2  # the rest is for taking the offers
            offers = [
                (self._price(state), at, move)
                for at, move in enumerate(moves())
                if self.trials > len(self.near.delayed) // 2 and (state := self._try(move, halfway))
            ]
            for *_, move in sorted(offers):
                if state := self._try(move, _MOST_SECONDS):
                    self._accept(state)
        return self.state is not before

    def _state(self, schedule: Schedule) -> _State:
        layout = lay_out(self.checker, schedule)
        line = layout.line
        broken = int((line.counts & (layout.setup_end - line.start > line.setup + line.slack)).sum())
        return _State(
            layout, schedule, Untidiness(broken, int((line.changeover > 0).sum()), round(line.start.sum(), 5))
        )

    def _accept(self, state: _State) -> None:
        line, self.state = state.layout.line, state
        whole = state.layout.setup_end - line.start <= line.setup + line.slack
        self.near = Neighbours(
            self.timing, state.schedule, {at for at, flag in enumerate(whole.tolist()) if flag}
        )

    def _try(self, move: Move, deadline: float) -> _State | None:
        """The state that the move leads to, if that is tidier and within the ceilings."""
        if self._elapsed() > deadline:
            self.is_cut_short = True
            return None
        self.trials -= 1
        try:
            schedule = self.timing.schedule(move(), most_passes=MOST_PASSES)
        except SequenceError:
            return None
        judgement = self.checker.judge(schedule, self.ceilings)
        if judgement.faults or any(judgement.values[name] > most for name, most in self.ceilings.items()):
            return None
        return state if (state := self._state(schedule)).untidiness < self.state.untidiness else None

    def _price(self, state: _State) -> float:
        """The share of what is left of the allowance, for each unit of gain."""
        values = self.state.layout.values
        shares = (
            (state.layout.values[name] - values[name]) / max(most - values[name], NOISE)
            for name, most in self.ceilings.items()
        )
        return max(0, *shares) / next(
            a - b for a, b in zip(self.state.untidiness, state.untidiness, strict=True) if a != b
        )

    # A move is tried again after others were taken, so each looks `near` up when it is made.

    def _setup_moves(self) -> Iterator[Move]:
        def whole(operation: int) -> Decisions:
            return self.near.decisions._replace(whole_setups={*self.near.decisions.whole_setups, operation})

        decisions = self.near.decisions
        return (partial(whole, each) for each in decisions.order if each not in decisions.whole_setups)

    def _changeover_moves(self) -> Iterator[Move]:
        def regrouped(run: list[int], neighbour: int, offset: int) -> Decisions:
            return self.near.regrouped(run, neighbour, offset)

        return (partial(regrouped, *merger) for merger in self.near.merged_runs())

    def _earliest_moves(self) -> Iterator[Move]:
        if self.near.delayed:
            yield lambda: self.near.earliest()

    def _start_moves(self) -> Iterator[Move]:
        def earlier(operation: int, others_follow: bool) -> Decisions:
            return self.near.earlier(operation, others_follow)

        return (partial(earlier, each, follow) for each in self.near.delayed for follow in (True, False))
