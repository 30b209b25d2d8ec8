"""Who does what when. A schedule names nobody, so the list for each person is worked out afterwards."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from paretoshop.instances.checker import Timeline
from paretoshop.instances.checker.profiles import PoolUse, pool_use
from paretoshop.instances.plant import as_profile
from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import Layout
from paretoshop.reports.sharing import Sharing

_NOISE = 1e-9  # of the largest need. It is above the checker's, so that what that has passed can be met
_PHASES = ("changeover", "setup", "processing")


class Duty(NamedTuple):
    """From `begins` to `ends`, a `person` gives this `share` of their capacity to an operation.

    That is the `operation` of this number in `job`, on `machine`, or all of the `load` of this number. It
    asks for the `skill`, which may be the person's own name. `work` names the phases, or is "holding".
    """

    person: str
    begins: float
    ends: float
    machine: str
    job: str
    operation: int
    load: int | None
    skill: str
    share: float
    work: str


class Stint(NamedTuple):
    """A duty by indices: of a resource, of an operation in the timeline, and of one of the needed names."""

    person: int
    begins: float
    ends: float
    operation: int
    name: int
    share: float
    work: str


class _Task(NamedTuple):
    operation: int
    name: int  # its position in the pool
    holds: bool


def people_of(shop: Shop) -> list[int]:
    """The resources with skills. Where options repeat machines, also the single ones that work needs."""
    needed = {
        name
        for option in (shop.options() if shop.resources and shop.repeats_machines else ())
        for name in (*option.needs, *option.setup_needs)
    }
    return [
        index
        for index, each in enumerate(shop.resources)
        if each.skills
        or (each.name in needed and max(most for _, most in as_profile(each.capacity).steps) <= 1)
    ]


def duties_of(layout: Layout) -> list[Duty]:
    line, facts, shop = layout.line, layout.line.facts, layout.line.facts.shop
    return [
        Duty(
            shop.resources[person].name,
            begins,
            ends,
            shop.machines[line.machine[at]].name,
            shop.jobs[facts.job_of[at]].name,
            int(at - facts.first[facts.job_of[at]]) + 1,
            int(layout.loads[at]) or None,
            shop.needed_names[name],
            share,
            work,
        )
        for person, begins, ends, at, name, share, work in stints_of(line, people_of(shop))
    ]


def stints_of(line: Timeline, people: list[int]) -> list[Stint]:
    """Person by person, in the order of time."""
    alone = [[person] for person in people if not line.facts.shop.resources[person].skills]
    return sorted(stint for pool in [*line.facts.pools, *alone] for stint in _Pool(line, pool).stints())


class _Pool:
    """Time is cut into pieces in which nothing changes. Those that are only rounding are left out."""

    def __init__(self, line: Timeline, names: list[int]) -> None:
        use: PoolUse = pool_use(line, names)
        self.line, self.names, self.people = line, names, use.people
        kept = np.diff(use.times) > line.slack
        self.middles = ((use.times[:-1] + use.times[1:]) / 2)[kept]
        self.times: list[float] = [*use.times[:-1][kept].tolist(), float(use.times[-1])]
        self.machine, self.phases = line.machine.tolist(), line.phases.T.tolist()

        capacity = use.capacity[:, kept].clip(
            max=use.needed.sum(axis=0).max(initial=0)
        )  # keeps rounding small
        self.arrivals = np.diff(capacity, prepend=0, append=0)  # [person, piece]
        self.leavings = [np.flatnonzero(row < 0).tolist() for row in self.arrivals]
        self.versatility = use.offers.sum(axis=0).tolist()
        self.tasks, self.last_piece = list[_Task](), list[int]()
        self.needs: dict[int, list[tuple[int, float]]] = defaultdict(list)  # by piece, the tasks' changes
        self._read_needs()
        able = [np.flatnonzero(row).tolist() for row in use.offers]
        noise = _NOISE * use.needed.max(initial=0)
        self.sharing = Sharing([able[task.name] for task in self.tasks], len(use.people), noise)

    def _read_needs(self) -> None:
        line, clock_of = self.line, self.line.facts.clock_of[self.line.machine].tolist()
        edges = self.middles.searchsorted(np.vstack([line.phases, line.leave])).T.tolist()
        always = [0, len(self.middles)]
        # Of each clock, the pieces at which it opens and closes, in turn.
        turns = [
            np.flatnonzero(np.diff(each.open[each.piece(self.middles)], prepend=False, append=False)).tolist()
            for each in line.clocks
        ]
        for position, name in enumerate(self.names):
            uses = line.uses(name)
            for at in np.flatnonzero(uses.any(axis=0)).tolist():
                (needs, setup_needs, holds), hours = (
                    uses[:, at].tolist(),
                    turns[clock_of[at]] if turns else always,
                )
                prepared, start, set_up, end, leave = edges[at]
                self._add(
                    _Task(at, position, False), hours, (setup_needs, prepared, set_up), (needs, set_up, end)
                )
                self._add(_Task(at, position, True), always, (holds, start, leave))

    def _add(self, task: _Task, hours: list[int], *phases: tuple[float, int, int]) -> None:
        spans = [
            (amount, max(opens, begins), min(closes, ends))
            for amount, begins, ends in phases
            if amount
            for opens, closes in _open_spans(hours, begins, ends)
        ]
        for amount, begins, ends in spans:
            self.needs[begins].append((len(self.tasks), amount))
            self.needs[ends].append((len(self.tasks), -amount))
        if spans:
            self.tasks.append(task)
            self.last_piece.append(spans[-1][2])

    def stints(self) -> Iterator[Stint]:
        sharing, begun = self.sharing, dict[tuple[int, int], tuple[int, float]]()
        last_task = [-1] * len(self.people)
        arrivals = defaultdict[int, list[tuple[int, float]]](list)
        for person, piece in np.argwhere(self.arrivals).tolist():
            arrivals[piece].append((person, float(self.arrivals[person, piece])))

        def preference(task: int, person: int) -> tuple[float, ...]:
            """Who has it or had it last, stays longest, is busy already, was there, and can do least else."""
            leavings, last = self.leavings[person], last_task[person]
            stays = min(leavings[bisect_right(leavings, piece)], self.last_piece[task])
            was_there = last >= 0 and self._machine_of(last) == self._machine_of(task)
            is_known = last == task or task in sharing.shares[person]
            return not is_known, -stays, not sharing.shares[person], not was_there, self.versatility[person]

        for piece in sorted({*self.needs, *arrivals}):
            for task, amount in self.needs.get(piece, ()):
                sharing.add_need(task, amount)
            for person, amount in arrivals.get(piece, ()):
                sharing.spare[person] += amount
            sharing.mend(preference)
            for person, task in sorted(sharing.changed):
                share, (since, old) = sharing.shares[person].get(task, 0), begun.get((person, task), (0, 0))
                if abs(share - old) > sharing.noise:
                    if begun.pop((person, task), None):
                        yield self._stint(person, self.tasks[task], self.times[since], self.times[piece], old)
                    if share:
                        begun[person, task], last_task[person] = (piece, share), task
            sharing.changed.clear()

    def _machine_of(self, task: int) -> int:
        return int(self.machine[self.tasks[task].operation])

    def _stint(self, person: int, task: _Task, begins: float, ends: float, share: float) -> Stint:
        edges = self.phases[task.operation]
        met = (
            phase
            for phase, since, until in zip(_PHASES, edges, edges[1:], strict=False)
            if min(until, ends) - max(since, begins) > self.line.slack
        )
        work = "holding" if task.holds else ", ".join(met)
        return Stint(
            self.people[person], begins, ends, task.operation, self.names[task.name], round(share, 12), work
        )


def _open_spans(hours: list[int], begins: int, ends: int) -> Iterator[tuple[int, int]]:
    for at in range(bisect_right(hours, begins) // 2 * 2, len(hours) if begins < ends else 0, 2):
        if hours[at] >= ends:
            break
        yield hours[at], hours[at + 1]
