"""Needs shared out among people, and kept so with few changes of hands as needs and capacities change."""

from collections import deque
from collections.abc import Callable, Sequence

Preference = Callable[[int, int], tuple[float, ...]]  # of a task for a person: the least is the best


class Sharing:
    """A flow from tasks to people. `able[task]` are those who can do it, and less than `noise` is nothing."""

    def __init__(self, able: Sequence[Sequence[int]], people: int, noise: float) -> None:
        self.able, self.noise = able, noise
        self.spare = [0.0] * people
        self.unmet: dict[int, float] = {}  # by task
        self.shares: list[dict[int, float]] = [{} for _ in range(people)]  # by person and task
        self.changed: set[tuple[int, int]] = set()  # the people and tasks whose shares were touched

    def add_need(self, task: int, amount: float) -> None:
        """A negative amount lowers it."""
        self.unmet[task] = self.unmet.get(task, 0) + amount

    def mend(self, preference: Preference) -> None:
        """Meet all needs within the capacities. Work changes hands only where there is no other way."""
        for task in [task for task, amount in self.unmet.items() if amount < -self.noise]:
            helpers = (person for person in self.able[task] if task in self.shares[person])
            for person in sorted(helpers, key=self.spare.__getitem__):
                self._move(person, task, -min(self.shares[person][task], -self.unmet[task]))
        for person, shares in enumerate(self.shares):
            while self.spare[person] < -self.noise and shares:
                task = next(reversed(shares))
                self._move(person, task, -min(shares[task], -self.spare[person]))
        # Work that few can do goes first, so that it need not take anybody away from other work.
        for task in sorted(self.unmet, key=lambda task: (len(self.able[task]), -self.unmet[task])):
            while self.unmet[task] > self.noise:
                self._augment(task, preference)
        self.unmet.clear()

    def _augment(self, first: int, preference: Preference) -> None:
        """Along a shortest path: each task takes a person from the next, and the last finds one free."""
        came_from: dict[int, tuple[int, int] | None] = {first: None}  # the task that takes this one's person
        queue = deque([first])
        while queue:
            task = queue.popleft()
            if free := [person for person in self.able[task] if self.spare[person] > self.noise]:
                break
            for person in self.able[task]:
                for other in self.shares[person]:
                    if other not in came_from:
                        came_from[other] = task, person
                        queue.append(other)
        else:
            raise AssertionError("the checker has passed needs that cannot be shared out")
        path, amount, last = [], self.unmet[first], task
        while link := came_from[task]:
            path.append((*link, task))
            amount, task = min(amount, self.shares[link[1]][task]), link[0]
        person = min(free, key=lambda each: (self.spare[each] < amount - self.noise, preference(last, each)))
        self._move(person, last, amount := min(amount, self.spare[person]))
        for taker, person, giver in path:
            self._move(person, giver, -amount)
            self._move(person, taker, amount)

    def _move(self, person: int, task: int, amount: float) -> None:
        share = self.shares[person].pop(task, 0) + amount
        if share > self.noise / 2:
            self.shares[person][task] = share
        self.spare[person] -= amount
        self.add_need(task, -amount)
        self.changed.add((person, task))
