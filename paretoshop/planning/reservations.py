"""Setting crews, tools and people aside for work that the remaining shop does not state."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from paretoshop.instances.numbers import ZERO
from paretoshop.instances.plant import Resource
from paretoshop.instances.shop import Shop
from paretoshop.planning.availability import NOISE, Supply
from paretoshop.planning.plans import simplest

Need = tuple[str, Fraction]


class Reservation(NamedTuple):
    amounts: Mapping[str, Fraction]  # by resource or skill
    begins: Fraction
    ends: Fraction


def set_aside(
    shop: Shop,
    reservations: Iterable[Reservation],
    other_needs: Callable[[Fraction, Fraction], list[Need]],
    overbooked: dict[str, Fraction],
) -> list[Resource]:
    """The shop's resources with that much less. What falls short is `overbooked` from some time.

    A skill is taken from the people who can best be spared, given the `other_needs` between two times.
    """
    resources = {each.name: each for each in shop.resources}
    offers = {
        each.name: {each.name, *each.skills} for each in sorted(shop.resources, key=lambda r: len(r.skills))
    }
    todo = [(need, *each[1:]) for each in reservations for need in each.amounts.items() if need[1]]
    todo.sort(key=lambda each: each[0][0] not in resources)
    for at, ((name, amount), begins, ends) in enumerate(todo):
        concerned = [name] if name in resources else [each for each in offers if len(offers[each]) > 1]
        supplies = {each: Supply(shop, resources[each]) for each in concerned}
        while begins < ends:
            steps = {each: supply.capacity(float(begins) + NOISE) for each, supply in supplies.items()}
            free = {each: simplest(capacity) for each, (capacity, _) in steps.items()}
            change = min(change for _, change in steps.values())
            until, needs = ends if change >= ends else simplest(change), [(name, amount)]
            if name not in resources:
                needs += [need for need, first, past in todo[at + 1 :] if first < until and past > begins]
                needs += other_needs(begins, until)
            if sum((taken := _shared_out(needs, free, offers)[0]).values()) < amount:
                overbooked.setdefault(name, begins)
            for each, part in taken.items():
                less = begins, until, free[each] - part
                resources[each] = resources[each].replace(overrides=[*resources[each].overrides, less])
            begins = until
    return list(resources.values())


def _shared_out(
    needs: Sequence[Need], capacity: Mapping[str, Fraction], offers: Mapping[str, set[str]]
) -> list[dict[str, Fraction]]:
    """What each resource gives to each need. They are met in turn, and earlier ones change hands for that."""
    given, free = [dict[str, Fraction]() for _ in needs], dict(capacity)
    for first, (_, missing) in enumerate(needs):
        while missing:
            # Breadth first: each resource with the need that would take it, and the one that this gives up.
            came_from, queue = dict[str, tuple[int, str]](), deque([(first, "")])
            while queue:
                need, instead_of = queue.popleft()
                for each in free:
                    if each not in came_from and needs[need][0] in offers[each]:
                        came_from[each] = need, instead_of
                        queue += [(other, each) for other in range(first) if given[other].get(each)]
            if not (path := [each for each in came_from if free[each]][:1]):
                break
            while came_from[path[-1]][1]:
                path.append(came_from[path[-1]][1])
            handed = [came_from[each] for each in path[:-1]]
            amount = min(missing, free[path[0]], *(given[need][each] for need, each in handed))
            for each in path:
                shares = given[came_from[each][0]]
                shares[each] = shares.get(each, ZERO) + amount
            for need, each in handed:
                given[need][each] -= amount
            free[path[0]], missing = free[path[0]] - amount, missing - amount
    return [{each: amount for each, amount in shares.items() if amount} for shares in given]
