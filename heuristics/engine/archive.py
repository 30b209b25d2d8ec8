"""A thread's own archive: the solutions that the run's archive does not cover, until they are handed over."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inlined, inner
from paretoshop.heuristics.engine.records import NONE, Records, records
from paretoshop.heuristics.engine.timetable import solution_fields
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints


class LocalArchive(NamedTuple):
    """The first `size` entries of `rows` are in use. Once it is full, a newcomer replaces some member."""

    known: Ints  # the first `known_count` rows are the values in the run's archive, in sorted order
    values: Ints
    solutions: Ints  # [row, field, operation]
    rows: Ints
    state: Records  # size, known_count, and `last_cover`: the known point that will likely cover the next too

    def reset(self, known: Ints) -> None:
        self.known[: len(known)], self.state[0] = known, (0, len(known), 0)

    def members(self) -> tuple[Ints, list[Solution]]:
        rows = self.rows[: self.state["size"][0]]
        return self.values[rows], [Solution(*self.solutions[row].copy()) for row in rows]


def new_archive(
    known: int = 0,
    room: int = 0,
    objective_count: int = 0,
    operation_count: int = 0,
    with_trips: bool = False,
) -> LocalArchive:
    """By default, one that keeps nothing."""
    return LocalArchive(
        np.zeros((known, objective_count), np.int64),
        np.zeros((room, objective_count), np.int64),
        np.zeros((room, len(solution_fields(with_trips)), operation_count), np.int64),
        np.arange(room),
        records(1, "size known_count last_cover"),
    )


@inner
def claim_row(archive: LocalArchive, values: Ints) -> int:
    """Enter a feasible solution's values, and return the row to store it in. NONE if they are covered."""
    state, rows, count = archive.state[0], archive.rows, archive.values.shape[1]
    if _is_known(archive, values):
        return NONE
    for member in range(state.size - 1, -1, -1):
        if _covers(archive.values[rows[member]], values, count):
            return NONE
        if _covers(values, archive.values[rows[member]], count):
            state.size -= 1
            rows[member], rows[state.size] = rows[state.size], rows[member]
    if len(rows) == 0:
        return NONE
    row: int = rows[state.size if state.size < len(rows) else (values[0] + values[count - 1]) % len(rows)]
    state.size = min(state.size + 1, len(rows))
    for objective in range(count):
        archive.values[row, objective] = values[objective]
    return row


@inlined
def _is_known(archive: LocalArchive, values: Ints) -> bool:
    """Only points that are no worse in the first objective can cover. With two, the last of those decides."""
    state, known, count = archive.state[0], archive.known, archive.values.shape[1]
    if state.known_count and _covers(known[state.last_cover], values, count):
        return True
    past, high = 0, state.known_count
    while past < high:
        middle = (past + high) // 2
        past, high = (middle + 1, high) if known[middle, 0] <= values[0] else (past, middle)
    for point in range(past - 1, max(past - 2, -1) if count == 2 else -1, -1):
        if _covers(known[point], values, count):
            state.last_cover = point
            return True
    return False


@inlined
def _covers(ours: Ints, theirs: Ints, count: int) -> bool:
    no_worse = True
    for objective in range(count):
        no_worse &= ours[objective] <= theirs[objective]
    return no_worse
