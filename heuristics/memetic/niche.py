"""A population that pursues one objective, and is kept diverse until time runs short."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.memetic.tasks import Member
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints

MOST_MEMBERS = 24
FOUNDING_SHARE = 0.1  # of the budget; so the population's size suits the shop and the time
SPACING = 0.5  # at the outset, as a share of the founders' mean distance


class _Entry(NamedTuple):
    member: Member
    genes: Ints


class Niche:
    def __init__(self, shop: Network) -> None:
        self._shop = shop
        self._entries: list[_Entry] = []
        self._unfinished: list[Member] = []
        self._size: int | None = None
        self._first_spacing = 0.0

    @property
    def members(self) -> list[Member]:
        return [entry.member for entry in self._entries] + self._unfinished

    def parents(self, rng: np.random.Generator, progress: float) -> tuple[Member, ...]:
        """A search to carry on, nobody while the population is being founded, or else a couple."""
        if self._unfinished:
            return (self._unfinished.pop(),)
        count = len(self._entries)
        if self._size is None and count >= 2 and (progress > FOUNDING_SHARE or count >= MOST_MEMBERS):
            self._size = count
            self._first_spacing = (
                SPACING * np.mean([self._distances(entry) for entry in self._entries]).item()
            )
        if self._size is None:
            return ()
        return tuple(self._entries[index].member for index in rng.permutation(count)[:2])

    def resume_later(self, member: Member) -> None:
        self._unfinished.append(member)

    def admit(self, member: Member, loss: Callable[[Member], float], progress: float) -> bool:
        """A newcomer competes with the members near it or, if there are none, with the worst."""
        entry = _Entry(member, self._genes(member))
        if self._size is None:
            self._entries.append(entry)
            return False
        losses, own = np.array([loss(other.member) for other in self._entries]), loss(member)
        near = self._distances(entry) <= self._first_spacing * (1 - progress)
        if near.any():
            if own > losses[near].min():
                return False
            self._entries = [other for other, is_near in zip(self._entries, near, strict=True) if not is_near]
            improves = own < losses[near].min()
        elif len(self._entries) >= self._size:
            if own > losses.max():
                return False
            del self._entries[losses.argmax()]
            improves = own < losses.max()
        else:
            improves = own < losses.max()
        self._entries.append(entry)
        return bool(improves)

    def _genes(self, member: Member) -> Ints:
        """Each operation's mode, and its predecessor on the machine."""
        schedule = member.schedule
        order = np.lexsort((schedule.rank, schedule.start, self._shop.machine[schedule.mode]))
        before = np.empty_like(order)
        before[order] = np.roll(order, 1)
        return np.concatenate([schedule.mode, before])

    def _distances(self, entry: _Entry) -> Ints:
        return np.array([np.count_nonzero(other.genes != entry.genes) for other in self._entries])
