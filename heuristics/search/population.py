"""A population that pursues one objective, and is kept diverse until time runs short."""

from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.timetable import MODE, START
from paretoshop.heuristics.search.parameters import PARAMETERS
from paretoshop.heuristics.search.workspace import Measured, Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.schedule import Ints


def recombine(space: Workspace, mother: Solution, father: Solution) -> Solution:
    """A point on a path between the parents: every precedence that they share is kept."""
    share, fallback = space.rng.uniform(*PARAMETERS.blend), mother
    if space.network.has_routes:
        mother, father = _on_common_routes(space, mother, father, share)
    order = np.lexsort((mother.rank, (1 - share) * mother.start + share * father.start))
    modes = np.where(space.rng.random(len(order)) < share, father.mode, mother.mode)
    return space.decoded(space.network.in_job_order(order), modes) or fallback


def _on_common_routes(
    space: Workspace, mother: Solution, father: Solution, share: float
) -> tuple[Solution, Solution]:
    """A job for which they differ follows one of them. A few jobs take a new route, at about their times."""
    network, rng = space.network, space.rng
    owner = network.owner[network.job_of]
    differs = np.bincount(owner, (mother.mode == ABSENT) != (father.mode == ABSENT)) > 0
    follows_father = (rng.random(len(differs)) < share)[owner]
    modes, starts = (np.array([mother[field], father[field]]) for field in (MODE, START))
    for both in (modes, starts):
        both[:] = np.where(differs[owner], np.where(follows_father, both[1], both[0]), both)
    fastest = network.best_modes(network.duration)
    for route in rng.choice(np.flatnonzero(network.is_optional), rng.poisson(PARAMETERS.new_routes)).tolist():
        old, new = (
            np.flatnonzero((owner == network.owner[route]) & (modes[0] != ABSENT)),
            network.operations_of(route),
        )
        if old[0] != new[0]:
            starts[:, new] = starts[:, old[np.arange(len(new)) * len(old) // len(new)]]
            modes[:, old], modes[:, new] = ABSENT, fastest[new]
    return mother._replace(mode=modes[0], start=starts[0]), father._replace(mode=modes[1], start=starts[1])


class _Entry(NamedTuple):
    member: Measured
    genes: Ints


class Population:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._entries: list[_Entry] = []
        self._unfinished: list[Measured] = []
        self._size: int | None = None
        self._first_spacing = 0.0

    @property
    def members(self) -> list[Measured]:
        return [entry.member for entry in self._entries] + self._unfinished

    def parents(self, rng: np.random.Generator, progress: float) -> tuple[Measured, ...]:
        """A search to carry on, nobody while the population is being founded, or else a couple."""
        if self._unfinished:
            return (self._unfinished.pop(),)
        count = len(self._entries)
        if (
            self._size is None
            and count >= 2
            and (progress > PARAMETERS.founding_share or count >= PARAMETERS.most_members)
        ):
            self._size = count
            self._first_spacing = (
                PARAMETERS.spacing * np.mean([self._distances(entry) for entry in self._entries]).item()
            )
        if self._size is None:
            return ()
        return tuple(self._entries[index].member for index in rng.permutation(count)[:2])

    def resume_later(self, member: Measured) -> None:
        self._unfinished.append(member)

    def admit(self, member: Measured, cost: Callable[[Measured], float], progress: float) -> None:
        """A newcomer competes with the members near it or, if there are none, with the worst."""
        entry = _Entry(member, self._genes(member))
        if self._size is not None:
            costs = np.array([cost(other.member) for other in self._entries])
            rivals = self._distances(entry) <= self._first_spacing * (1 - progress)
            if not rivals.any() and len(self._entries) >= self._size:
                rivals[costs.argmax()] = True
            if (costs[rivals] < cost(member)).any():
                return
            self._entries = list(compress(self._entries, ~rivals))
        self._entries.append(entry)

    def _genes(self, member: Measured) -> Ints:
        """Each operation's mode, and its predecessor on the machine."""
        schedule = member.solution
        order = np.lexsort((schedule.rank, schedule.start, self._network.machine[schedule.mode]))
        before = np.empty_like(order)
        before[order] = np.roll(order, 1)
        return np.concatenate([schedule.mode, before])

    def _distances(self, entry: _Entry) -> Ints:
        return np.array([np.count_nonzero(other.genes != entry.genes) for other in self._entries])
