"""Giving up a stated amount of an objective for a plan that is easier to work to."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

from paretoshop.instances.schedule import Schedule
from paretoshop.planning.availability import NOISE
from paretoshop.planning.timing import MOST_QUICK_PASSES, Draft, SequenceError, Timing
from paretoshop.reports.layout import Layout, lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted

_MOST_PLACED = 400_000  # trials × operations: some seconds, and the same answer on every machine
_LEAST_TRIALS = 30


class Untidiness(NamedTuple):
    """The first counts most."""

    broken_setups: int
    changeovers: int
    sum_of_starts: float


class _State(NamedTuple):
    layout: Layout
    schedule: Schedule
    untidiness: Untidiness


Move = Callable[[], Draft]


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
    return search.state.schedule, notes + ["The shop is large, so not every change was tried."] * (
        search.trials <= 0
    )


class _Search:
    """A descent that makes the changes with the best gain for their price first."""

    def __init__(self, schedule: Schedule, ceilings: Mapping[str, float]) -> None:
        self.timing, self.ceilings = Timing(schedule.shop), ceilings
        self.trials = max(_MOST_PLACED // len(schedule), _LEAST_TRIALS)
        self._accept(self._state(schedule))

    def improve(self) -> bool:
        before = self.state
        for moves in (self._setup_moves, self._changeover_moves, self._earliest_moves, self._start_moves):
            offers = [
                (self._price(state), at, move)
                for at, move in enumerate(moves())
                if self.trials > len(self.delayed) // 2 and (state := self._try(move))
            ]
            for *_, move in sorted(offers):
                if state := self._try(move):
                    self._accept(state)
        return self.state is not before

    def _state(self, schedule: Schedule) -> _State:
        layout = lay_out(self.timing.checker, schedule)
        line = layout.line
        broken = int((layout.setup_end - line.start > line.setup + line.slack).sum())
        return _State(
            layout, schedule, Untidiness(broken, int((line.changeover > 0).sum()), round(line.start.sum(), 5))
        )

    def _accept(self, state: _State) -> None:
        line, timing, self.state = state.layout.line, self.timing, state
        whole = state.layout.setup_end - line.start <= line.setup + line.slack
        self.draft = replace(
            timing.draft_of(line), whole_setups={at for at, flag in enumerate(whole.tolist()) if flag}
        )
        starts = self.draft.not_before
        try:
            ready = timing.place(self.draft, MOST_QUICK_PASSES).ready
        except SequenceError:
            ready = dict(starts)
        self.pins = {each: start for each, start in starts.items() if timing.facts.pinned[each]}
        self.delayed = {
            each: start
            for each, start in starts.items()
            if each not in self.pins
            and timing.alone(each, self.draft.modes[each], ready[each])[0] < start - 10 * NOISE
        }

    def _try(self, move: Move) -> _State | None:
        """The state that the move leads to, if that is tidier and within the ceilings."""
        self.trials -= 1
        try:
            schedule = self.timing.place(move(), MOST_QUICK_PASSES).schedule()
        except SequenceError:
            return None
        judgement = self.timing.checker.judge(schedule, self.ceilings)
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

    def _setup_moves(self) -> Iterator[Move]:
        def whole(operation: int) -> Draft:
            return replace(self.draft, whole_setups={*self.draft.whole_setups, operation})

        return (partial(whole, each) for each in self.draft.order if each not in self.draft.whole_setups)

    def _earliest_moves(self) -> Iterator[Move]:
        if self.delayed:
            yield lambda: replace(self.draft, not_before=self.pins, held_until={}, trips={})

    def _start_moves(self) -> Iterator[Move]:
        def earlier(operation: int, others_follow: bool) -> Draft:
            if not others_follow:
                return replace(self.draft, not_before={**self.draft.not_before, operation: 0})
            kept = self.pins | self.delayed | {operation: 0}
            return replace(self.draft, not_before=kept, held_until={}, trips={})

        return (partial(earlier, each, follow) for each in list(self.delayed) for follow in (True, False))

    def _sequences(self) -> dict[int, list[int]]:
        line = self.state.layout.line
        order = line.order[~line.facts.unlimited[line.machine[line.order]]].tolist()
        return {int(machine): list(group) for machine, group in groupby(order, line.machine.__getitem__)}

    def _changeover_moves(self) -> Iterator[Move]:
        """Two runs of one family on a machine become one, at the place of either."""
        for sequence in self._sequences().values() if self.state.untidiness.changeovers else ():
            last: dict[str | None, list[int]] = {}
            for family, group in groupby(sequence, self.timing.facts.family.__getitem__):
                run = list(group)
                if family in last:
                    yield partial(self._regrouped, run, last[family][-1], 1)
                    yield partial(self._regrouped, last[family], run[0], 0)
                last[family] = run

    def _regrouped(self, run: list[int], neighbour: int, offset: int) -> Draft:
        sequences, machine = self._sequences(), self.draft.modes[neighbour].machine
        rest = [each for each in sequences[machine] if each not in run]
        place = rest.index(neighbour) + offset
        old, sequences[machine] = sequences[machine], [*rest[:place], *run, *rest[place:]]
        ahead = {after: before for sequence in sequences.values() for before, after in pairwise(sequence)}
        moved = {each: 0.0 for each, other in zip(old, sequences[machine], strict=True) if each != other}
        order = self.timing.ordered(self.draft.not_before, ahead)
        return replace(
            self.draft, order=order, not_before=self.delayed | moved | self.pins, held_until={}, trips={}
        )
