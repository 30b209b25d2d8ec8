"""Small changes to a schedule's sequences and starts, as drafts to be timed and judged."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from paretoshop.fronts.availability import NOISE
from paretoshop.fronts.timing import Draft, SequenceError, Timing
from paretoshop.instances.checker import Timeline

Move = Callable[[], Draft]


class Neighbours:
    """The moves from one feasible schedule. No operation changes its machine or speed.

    Attributes:
        delayed: The starts of the operations that could start earlier, but for the pinned ones.
    """

    def __init__(self, timing: Timing, line: Timeline, whole_setups: Collection[int] = ()) -> None:
        self.timing, self.line = timing, line
        self.draft = replace(timing.draft_of(line), whole_setups=whole_setups)
        starts = self.draft.not_before
        try:
            ready = timing.first_pass(self.draft, sharing=False).ready
        except SequenceError:
            ready = dict(starts)
        self.pins = {each: start for each, start in starts.items() if timing.facts.pinned[each]}
        self.delayed = {
            each: start
            for each, start in starts.items()
            if each not in self.pins
            and timing.alone(each, self.draft.modes[each], ready[each])[0] < start - 10 * NOISE
        }
        self.ready = {each: ready[each] for each in self.delayed}
        order = line.order[~line.facts.unlimited[line.machine[line.order]]].tolist()
        self.sequences: dict[int, list[int]] = {
            int(machine): list(group) for machine, group in groupby(order, line.machine.__getitem__)
        }
        self._due: list[float] = line.facts.due[line.facts.job_of].tolist()

    def earliest(self) -> Draft:
        return replace(self.draft, not_before=self.pins, held_until={}, trips={})

    def earlier(self, operation: int, others_follow: bool, start: float = 0) -> Draft:
        if not others_follow:
            return replace(self.draft, not_before={**self.draft.not_before, operation: start})
        kept = self.pins | self.delayed | {operation: start}
        return replace(self.draft, not_before=kept, held_until={}, trips={})

    def resequenced(self, changed: Mapping[int, list[int]]) -> Draft:
        """With these machines' sequences. A deliberate delay stays at its place in the sequence."""
        sequences, starts = {**self.sequences, **changed}, self.pins | self.delayed
        for machine, sequence in changed.items():
            for old, new in zip(self.sequences[machine], sequence, strict=True):
                if old != new and new not in self.pins:
                    starts[new] = self.delayed.get(old, 0)
        ahead = {after: before for sequence in sequences.values() for before, after in pairwise(sequence)}
        order = self.timing.ordered(self.draft.not_before, ahead)
        return replace(self.draft, order=order, not_before=starts, held_until={}, trips={})

    def merged_runs(self) -> Iterator[tuple[list[int], int, int]]:
        """Arguments for `regrouped` by which two runs of one family become one, at the place of either."""
        for sequence in self.sequences.values():
            last: dict[str | None, list[int]] = {}
            for family, group in groupby(sequence, self.timing.facts.family.__getitem__):
                run = list(group)
                if family in last and self.line.changeover[sequence].any():
                    yield run, last[family][-1], 1
                    yield last[family], run[0], 0
                last[family] = run

    def regrouped(self, run: list[int], neighbour: int, offset: int) -> Draft:
        """The run goes just before its neighbour or, with an offset of 1, just after it."""
        machine = self.draft.modes[neighbour].machine
        rest = [each for each in self.sequences[machine] if each not in run]
        place = rest.index(neighbour) + offset
        return self.resequenced({machine: [*rest[:place], *run, *rest[place:]]})

    def sorted_sequences(self) -> Iterator[Move]:
        """By due date, within families or across them: on all machines at once, and then on each."""
        for arrange in (self._by_family, self._by_due)[not self.timing.facts.has_changeovers :]:
            changed = {
                machine: new for machine, old in self.sequences.items() if (new := arrange(old)) != old
            }
            if len(changed) > 1:
                yield partial(self.resequenced, changed)
            yield from (partial(self.resequenced, {machine: new}) for machine, new in changed.items())

    def _by_due(self, sequence: list[int]) -> list[int]:
        return sorted(sequence, key=self._due.__getitem__)

    def _by_family(self, sequence: list[int]) -> list[int]:
        """First the family that the machine is set up for, and then each by its first due date."""
        machine = self.timing.shop.machines[self.draft.modes[sequence[0]].machine]
        runs: dict[str | None, list[int]] = {machine.family: []} if machine.family else {}
        for each in self._by_due(sequence):
            runs.setdefault(self.timing.facts.family[each], []).append(each)
        return [each for run in runs.values() for each in run]

    def due_swaps(self) -> Iterator[Move]:
        """Two jobs that follow each other against their due dates: wherever they do, or on one machine."""
        places: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for machine, sequence in self.sequences.items():
            for place, (first, second) in enumerate(pairwise(sequence)):
                if self._due[first] > self._due[second]:
                    jobs = self.timing.job_of[first], self.timing.job_of[second]
                    places.setdefault(jobs, []).append((machine, place))
        for spots in places.values():
            yield partial(self._swapped, spots)
            yield from (partial(self._swapped, [spot]) for spot in spots if len(spots) > 1)

    def _swapped(self, spots: list[tuple[int, int]]) -> Draft:
        changed = {machine: list(self.sequences[machine]) for machine, _ in spots}
        for machine, place in spots:
            changed[machine].insert(place, changed[machine].pop(place + 1))
        return self.resequenced(changed)
