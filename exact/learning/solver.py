"""One thread's search of a program."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.exact.learning.analysis import Analysis
from paretoshop.exact.learning.program import Program
from paretoshop.exact.learning.state import (
    CONFLICTS,
    COUNTERS,
    EVENT_FIELDS,
    EVENTS,
    FRESH,
    LITERALS,
    STORED,
    VALUE,
    VIEW,
    VIEW_MASK,
    State,
)
from paretoshop.exact.learning.tree import Choices, Pace, explore
from paretoshop.instances.schedule import Ints

_MOST_EVENTS = 2**18  # on one path; it takes bounds that go round a cycle in tiny steps to reach this


class Lesson(NamedTuple):
    entries: Ints  # of the store
    conflicts: int


class Learner:
    """All that it learns follows from the program and the nogoods added, whatever was assumed."""

    def __init__(self, program: Program, objectives: Sequence[int], pace: Pace) -> None:
        self._program, self._pace = program, pace
        views, rows = len(program.bound), len(program.inequalities.limit)
        bound, events = np.array(program.bound), _zeros(views + _MOST_EVENTS, EVENT_FIELDS)
        events[:views, VIEW], events[:views, VALUE] = range(views), bound
        self._state = State(
            bound=bound,
            latest=np.arange(views),
            events=events,
            counters=_zeros(COUNTERS),
            store=_zeros(0),
            watched=_zeros(views, 2),
            watches=_zeros(0, 3),
            queue=_zeros(rows),
            is_queued=_zeros(rows),
        )
        self._state.counters[EVENTS] = views
        self._analysis = Analysis(
            causes=_zeros(views, 2),
            nogood=_zeros(views),
            in_nogood=_zeros(views),
            marked=_zeros(len(events)),
            per_level=_zeros(len(events)),
            activity=np.r_[np.zeros(views // 2), 1.0],
        )
        widths = -bound[::2] - bound[1::2]
        self._choices = Choices(
            assumed=_zeros(0),
            flags=np.flatnonzero(widths == 1),
            objectives=np.array([program.at_least(each, 0) & VIEW_MASK for each in objectives]),
            numbers=np.flatnonzero(widths > 1),
            guide=bound.copy(),
        )
        self.add(program.nogoods)

    @property
    def bound(self) -> Ints:
        return self._state.bound

    def add(self, nogoods: Iterable[Sequence[int]]) -> None:
        """They are kept for good, as if they had no levels."""
        entries: list[int] = []
        for nogood in nogoods:
            strongest = {each & VIEW_MASK: each for each in sorted(nogood)}
            entries += [len(strongest), 0, 0, *strongest.values()]
        self._store(np.array(entries, np.int64))

    def take(self, lesson: Lesson) -> None:
        """Nogoods age by the count of conflicts, so that catches up with the other learner's."""
        self._store(lesson.entries)
        self._state.counters[CONFLICTS] = max(self._state.counters[CONFLICTS], lesson.conflicts)

    def advance(self, assumed: Sequence[int], guide: Ints | None) -> int:
        """Search for a moment, near the solution with these bounds. Returns the status of `explore`."""
        self._reserve(self._pace.conflicts * (LITERALS + len(self.bound)))
        choices = self._choices._replace(assumed=np.array(assumed, np.int64))
        if guide is not None:
            choices = choices._replace(guide=guide)
        return explore(self._program.inequalities, self._state, self._analysis, choices, self._pace)

    def lesson(self) -> Lesson:
        """What the `advance` just made has learnt, if it left the search open."""
        counters = self._state.counters
        return Lesson(self._state.store[counters[FRESH] : counters[STORED]].copy(), int(counters[CONFLICTS]))

    def _store(self, entries: Ints) -> None:
        self._reserve(len(entries))
        counters = self._state.counters
        self._state.store[counters[STORED] : counters[STORED] + len(entries)] = entries
        counters[STORED] += len(entries)

    def _reserve(self, entries: int) -> None:
        """Room in the store, and for the watches of a full one."""
        store, needed = self._state.store, self._state.counters[STORED] + entries
        if needed > len(store):
            larger = _zeros(2 * needed)
            larger[: len(store)] = store
            watches = _zeros(len(larger) + self._pace.conflicts * len(self.bound), 3)
            self._state = self._state._replace(store=larger, watches=watches)


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)
