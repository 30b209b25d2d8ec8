"""Small changes to a schedule's sequences and starts, as decisions to be timed and judged."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from paretoshop.fronts.budget import Stopwatch
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.availability import NOISE
from paretoshop.planning.retiming import Decisions, Retiming, SequenceError

Move = Callable[[], Decisions]
_FEWEST_COMPILED = 60  # operations; a smaller shop may be done before the compiled builder could be loaded


def retiming_for(schedule: Schedule, clock: Stopwatch | None = None) -> Retiming:
    if len(schedule) < _FEWEST_COMPILED:
        return Retiming(schedule)
    from paretoshop.planning.building import Building  # loads Numba

    return Building(schedule, clock=clock)


class Neighbours:
    """The moves from one feasible schedule, which the `retiming` then wants. No operation changes its mode.

    A load stays whole, and its first member stands for it.

    Attributes:
        delayed: The starts of the operations that could start earlier, but for the pinned ones.
        ready: Their earliest starts.
    """

    def __init__(self, retiming: Retiming, schedule: Schedule, whole_setups: Collection[int] = ()) -> None:
        retiming.want(schedule)
        self._retiming, network, wanted = retiming, retiming.network, retiming.wanted
        self.decisions = wanted._replace(order=retiming.ordered(wanted.starts), whole_setups=whole_setups)
        try:
            ready = retiming.earliest_starts(self.decisions._replace(whole_setups=()))
        except SequenceError:
            ready = wanted.starts
        is_pinned = network.earliest_start == network.latest_start
        due = np.where(network.has_due, network.due, NEVER)[network.job_of]
        self._leads = np.ones(len(due), bool)
        for first, *others in wanted.loads:
            is_pinned[first], due[first] = is_pinned[[first, *others]].any(), due[[first, *others]].min()
            self._leads[others] = False
        self._pins = np.where(is_pinned, wanted.starts, 0)
        waits = ((ready < wanted.starts - 10 * NOISE) & ~is_pinned).tolist()
        self.delayed = {each: float(wanted.starts[each]) for each in self.decisions.order if waits[each]}
        self.ready = {each: float(ready[each]) for each in self.delayed}
        self._machine: list[int] = network.machine[wanted.modes].tolist()
        self.sequences: dict[int, list[int]] = {}
        for each in sorted(self.decisions.order, key=self._machine.__getitem__):
            if self._leads[each] and not network.unlimited[self._machine[each]]:
                self.sequences.setdefault(self._machine[each], []).append(each)
        self._due: list[int] = due.tolist()
        self._family = [operation.family for operation in retiming.shop.operations()]

    def earliest(self, not_before: Mapping[int, float] | None = None) -> Decisions:
        """Nothing waits, but for these starts and the pins."""
        starts = self._pins.copy()
        for operation, start in (not_before or {}).items():
            starts[operation] = max(start, starts[operation])
        return self.decisions._replace(starts=starts, leaves=0 * starts, keeps_pickups=False)

    def without_delays(self) -> Decisions:
        """Blocking and trips stay."""
        return self.decisions._replace(starts=self._pins)

    def earlier(self, operation: int, others_follow: bool, start: float = 0) -> Decisions:
        if others_follow:
            return self.earliest(self.delayed | {operation: start})
        starts = self.decisions.starts * self._leads
        starts[operation] = start
        return self.decisions._replace(starts=starts)

    def resequenced(self, changed: Mapping[int, list[int]]) -> Decisions:
        """With these machines' sequences. A deliberate delay stays at its place in the sequence."""
        sequences, starts = {**self.sequences, **changed}, dict(self.delayed)
        for machine, sequence in changed.items():
            for old, new in zip(self.sequences[machine], sequence, strict=True):
                if old != new and not self._pins[new]:
                    starts[new] = self.delayed.get(old, 0)
        ahead = {after: before for sequence in sequences.values() for before, after in pairwise(sequence)}
        return self.earliest(starts)._replace(order=self._retiming.ordered(self.decisions.starts, ahead))

    def merged_runs(self) -> Iterator[tuple[list[int], int, int]]:
        """Arguments for `regrouped` by which two runs of one family become one, at the place of either."""
        network = self._retiming.network
        for machine, sequence in self.sequences.items():
            families = np.r_[network.first_family[machine], network.family[sequence]]
            if not network.changeover[machine, families[:-1], families[1:]].any():
                continue
            last: dict[str | None, list[int]] = {}
            for family, group in groupby(sequence, self._family.__getitem__):
                run = list(group)
                if family in last:
                    yield run, last[family][-1], 1
                    yield last[family], run[0], 0
                last[family] = run

    def regrouped(self, run: list[int], neighbour: int, offset: int) -> Decisions:
        """The run goes just before its neighbour or, with an offset of 1, just after it."""
        machine = self._machine[neighbour]
        rest = [each for each in self.sequences[machine] if each not in run]
        place = rest.index(neighbour) + offset
        return self.resequenced({machine: [*rest[:place], *run, *rest[place:]]})

    def sorted_sequences(self) -> Iterator[Move]:
        """By due date, within families or across them: on all machines at once, and then on each."""
        for arrange in (self._by_family, self._by_due)[not self._retiming.network.has_changeovers :]:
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
        machine = self._retiming.shop.machines[self._machine[sequence[0]]]
        runs: dict[str | None, list[int]] = {machine.family: []} if machine.family else {}
        for each in self._by_due(sequence):
            runs.setdefault(self._family[each], []).append(each)
        return [each for run in runs.values() for each in run]

    def due_swaps(self) -> Iterator[Move]:
        """Two jobs that follow each other against their due dates: wherever they do, or on one machine."""
        places: dict[tuple[int, int], list[tuple[int, int]]] = {}
        job_of = self._retiming.network.job_of.tolist()
        for machine, sequence in self.sequences.items():
            for place, (first, second) in enumerate(pairwise(sequence)):
                if self._due[first] > self._due[second]:
                    jobs = job_of[first], job_of[second]
                    places.setdefault(jobs, []).append((machine, place))
        for spots in places.values():
            yield partial(self._swapped, spots)
            yield from (partial(self._swapped, [spot]) for spot in spots if len(spots) > 1)

    def _swapped(self, spots: list[tuple[int, int]]) -> Decisions:
        changed = {machine: list(self.sequences[machine]) for machine, _ in spots}
        for machine, place in spots:
            changed[machine].insert(place, changed[machine].pop(place + 1))
        return self.resequenced(changed)
