"""A population that pursues one objective, and is kept diverse until time runs short."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.timetable import MODE, START
from paretoshop.heuristics.search.workspace import Measured, Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.schedule import Ints

_MOST_MEMBERS = 24
_FOUNDING_SHARE = 0.1  # of the budget; so the population's size suits the shop and the time
_SPACING = 0.5  # at the outset, as a share of the founders' mean distance
_BLEND = 0.3, 0.7  # the father's share in a child
_NEW_ROUTES = 1.5  # that are drawn for a child, on average


def recombine(space: Workspace, mother: Solution, father: Solution) -> Solution:
    """A point on a path between the parents: every precedence that they share is kept."""
    share, fallback = space.rng.uniform(*_BLEND), mother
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
    for route in rng.choice(np.flatnonzero(network.is_optional), rng.poisson(_NEW_ROUTES)).tolist():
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
        if self._size is None and count >= 2 and (progress > _FOUNDING_SHARE or count >= _MOST_MEMBERS):
            self._size = count
            self._first_spacing = (
                _SPACING * np.mean([self._distances(entry) for entry in self._entries]).item()
            )
        if self._size is None:
            return ()
        return tuple(self._entries[index].member for index in rng.permutation(count)[:2])

    def resume_later(self, member: Measured) -> None:
        self._unfinished.append(member)

    def admit(self, member: Measured, cost: Callable[[Measured], float], progress: float) -> bool:
        """A newcomer competes with the members near it or, if there are none, with the worst."""
        entry = _Entry(member, self._genes(member))
        if self._size is None:
            self._entries.append(entry)
            return False
        costs, own = np.array([cost(other.member) for other in self._entries]), cost(member)
        near = self._distances(entry) <= self._first_spacing * (1 - progress)
        if near.any():
            if own > costs[near].min():
                return False
            self._entries = [other for other, is_near in zip(self._entries, near, strict=True) if not is_near]
            improves = own < costs[near].min()
        elif len(self._entries) >= self._size:
            if own > costs.max():
                return False
            del self._entries[costs.argmax()]
            improves = own < costs.max()
        else:
            improves = own < costs.max()
        self._entries.append(entry)
        return bool(improves)

    def _genes(self, member: Measured) -> Ints:
        """Each operation's mode, and its predecessor on the machine."""
        schedule = member.solution
        order = np.lexsort((schedule.rank, schedule.start, self._network.machine[schedule.mode]))
        before = np.empty_like(order)
        before[order] = np.roll(order, 1)
        return np.concatenate([schedule.mode, before])

    def _distances(self, entry: _Entry) -> Ints:
        return np.array([np.count_nonzero(other.genes != entry.genes) for other in self._entries])
