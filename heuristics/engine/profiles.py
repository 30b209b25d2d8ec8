"""What is left of some capacities over time, while a schedule is built."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.layout import NEVER, NONE, Records, columns, records
from paretoshop.instances.network.resources import Capacity


class Profiles(NamedTuple):
    """Profile p is `steps[first:past]`, by `heads[p]`.

    Steps of the `supply` join it only once they are reached, so that few have to make way for a new one.
    """

    heads: Records  # first, past, first_supply, next_supply
    steps: Records  # time, free
    supply: Records  # time, free


def new_profiles(capacities: Sequence[Capacity], rooms: Sequence[int], ample_from: Sequence[int]) -> Profiles:
    """Profiles with room for so many more steps. Each ends in ample supply, so that all work fits."""
    heads = records(len(capacities), "first past first_supply next_supply")
    size, times, amounts = 0, list[int](), list[int]()
    for head, (starts, amount), room, end in zip(heads, capacities, rooms, ample_from, strict=True):
        head["first"], head["first_supply"] = size, len(times)
        times += [*starts.tolist(), max(end, int(starts[-1]) + 1), 4 * NEVER]
        amounts += [*amount.tolist(), 2 * NEVER, 0]
        size += len(starts) + room + 4
    return Profiles(heads, records(size, "time free"), columns(time=np.array(times), free=np.array(amounts)))


@inlined
def clear(profiles: Profiles) -> None:
    for head in profiles.heads:
        head.past, head.next_supply = head.first, head.first_supply


@inlined
def _step_at(profiles: Profiles, head: Records, time: int) -> int:
    steps = profiles.steps
    while head.past == head.first or steps[head.past - 1].time <= time:
        supply = profiles.supply[head.next_supply]
        steps[head.past].time, steps[head.past].free = supply.time, supply.free
        head.past, head.next_supply = head.past + 1, head.next_supply + 1
    step: int = head.past - 1
    while step - 16 >= head.first and steps[step - 16].time > time:
        step -= 16
    while steps[step].time > time:
        step -= 1
    return step


@inner
def shortage(profiles: Profiles, profile: int, begins: int, ends: int, amount: int) -> int:
    """The end of the last step that has less than this amount within a span, or NONE."""
    if begins >= ends:
        return NONE
    steps, step = profiles.steps, _step_at(profiles, profiles.heads[profile], ends - 1)
    while steps[step].free >= amount:
        if steps[step].time <= begins:
            return NONE
        step -= 1
    mended: int = steps[step + 1].time
    return mended


@inner
def take(profiles: Profiles, profile: int, begins: int, ends: int, amount: int) -> None:
    """A negative amount is given back."""
    if begins >= ends:
        return
    steps, head = profiles.steps, profiles.heads[profile]
    first = past = _step_at(profiles, head, ends)
    while steps[first].time > begins:
        first -= 1
    past = _split(steps, head, past, ends)
    moved = _split(steps, head, first, begins)
    first, past = moved, past + moved - first
    for step in range(first, past):
        steps[step].free -= amount
    _merge(steps, head, past)
    _merge(steps, head, first)


@inlined
def _split(steps: Records, head: Records, step: int, time: int) -> int:
    if steps[step].time == time:
        return step
    for later in range(head.past, step, -1):
        steps[later].time, steps[later].free = steps[later - 1].time, steps[later - 1].free
    steps[step + 1].time, head.past = time, head.past + 1
    return step + 1


@inlined
def _merge(steps: Records, head: Records, step: int) -> None:
    if step > head.first and steps[step - 1].free == steps[step].free:
        head.past -= 1
        for later in range(step, head.past):
            steps[later].time, steps[later].free = steps[later + 1].time, steps[later + 1].free
