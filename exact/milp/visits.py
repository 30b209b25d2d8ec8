"""Stays on machines and on buffer places, which are machines with no processing time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from paretoshop.exact.milp.program import Linear, Program, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.instances.network.network import Network, Solution

Resource = str  # "m3" is the third machine, "b1p2" the second place of the first buffer


@dataclass(frozen=True)
class Visit:
    """A job holds one of the resources in `on` (or none) from `enter` to `exit`."""

    name: str
    job: int
    operation: int  # the one that it does, or waits for
    previous: int  # the one before that, on the job's route
    on: dict[Resource, Linear]
    enter: Linear
    exit: Linear
    earliest: int  # enter
    shortest: int
    latest: int  # exit
    hinted_resource: Resource | None
    hinted_turn: tuple[int, ...] | None  # sorts the visits of one resource
    longest_trip: int = 0  # on the way to a buffer


def machine_visits(routing: Routing) -> list[Visit]:
    network, windows, hint = routing.network, routing.windows, routing.hint
    return [
        Visit(
            name,
            int(network.job_of[operation]),
            operation,
            int(network.previous[operation]),
            {f"m{machine + 1}": on for machine, on in routing.on[operation].items()},
            routing.start[operation],
            routing.leave[operation],
            windows.earliest[operation],
            windows.shortest[operation],
            windows.latest[operation],
            hint and f"m{network.machine[hint.mode[operation]] + 1}",
            hint and (int(hint.start[operation]), int(hint.leave[operation]), operation),
        )
        for operation, name in enumerate(routing.names)
    ]


def buffer_visits(routing: Routing, buffer: int, break_symmetry: bool) -> list[Visit]:
    """From its arrival to its start, a job takes one place. With no places, it starts on arrival."""
    program, network, windows = routing.program, routing.network, routing.windows
    guests = {
        operation: total(behind)
        for operation in routing.arrival
        if (behind := [on for m, on in routing.on[operation].items() if network.buffer_of[m] == buffer])
    }
    capacity = int(network.capacity[buffer])
    if capacity >= len({network.job_of[operation] for operation in guests}):
        return []
    places = [f"b{buffer + 1}p{place + 1}" for place in range(capacity)]
    stays = _hinted_stays(network, routing.hint, list(guests)) if routing.hint else {}
    taken = _hinted_places(network, routing.hint, stays, buffer, places) if routing.hint and places else {}
    visits = []
    for operation, comes in guests.items():
        name, arrival, start = routing.names[operation], routing.arrival[operation], routing.start[operation]
        earliest, latest = (
            windows.earliest[operation],
            windows.latest[operation] - windows.shortest[operation],
        )
        if not places:
            program.require(start <= arrival + (latest - earliest) * (1 - comes))
            continue
        hinted = taken.get(operation)
        on = {
            place: program.binary(f"z_{name}_{place}", routing.hint and hinted == place) for place in places
        }
        program.require(total(on.values()) == comes)
        job, turn = int(network.job_of[operation]), stays.get(operation)
        trip = int(
            network.trip[
                np.ix_(list(routing.on[network.previous[operation]]), list(routing.on[operation]))
            ].max()
        )
        times = arrival, start, earliest, 0, latest
        visits.append(
            Visit(
                f"{name}b{buffer + 1}",
                job,
                operation,
                int(network.previous[operation]),
                on,
                *times,
                hinted,
                turn,
                trip,
            )
        )
    if break_symmetry:
        use_in_order(program, visits, places)
    return visits


def use_in_order(program: Program, visits: list[Visit], alike: list[Resource]) -> None:
    """Of two interchangeable resources, the first has the visit that is listed first."""
    for first, second in pairwise(alike):
        candidates = [visit for visit in visits if first in visit.on]
        for number, visit in enumerate(candidates):
            program.require(visit.on[second] <= total(other.on[first] for other in candidates[:number]))


def _hinted_stays(network: Network, hint: Solution, guests: list[int]) -> dict[int, tuple[int, int, int]]:
    machine = network.machine[hint.mode]
    return {
        guest: (
            int(
                hint.leave[network.previous[guest]]
                + network.trip[machine[network.previous[guest]], machine[guest]]
            ),
            int(hint.start[guest]),
            guest,
        )
        for guest in guests
    }


def _hinted_places(
    network: Network,
    hint: Solution,
    stays: dict[int, tuple[int, int, int]],
    buffer: int,
    places: list[Resource],
) -> dict[int, Resource]:
    """Give each arrival the place that has been free longest, and name the places in order of use."""
    free, taken = [0] * len(places), {}
    for _, start, guest in sorted(stays.values()):
        if network.buffer_of[network.machine[hint.mode[guest]]] == buffer:
            taken[guest] = free.index(min(free))
            free[taken[guest]] = start
    names = dict(zip(dict.fromkeys(taken[guest] for guest in sorted(taken)), places, strict=False))
    return {guest: names[place] for guest, place in taken.items()}
