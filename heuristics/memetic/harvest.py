"""What a local search brings home: its best schedule, and all that the known front does not cover."""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inner
from paretoshop.heuristics.engine.layout import NONE
from paretoshop.instances.network.network import OPERATION_FIELDS, Solution
from paretoshop.instances.schedule import Floats, Ints

BEST = 0  # the row of the schedule that suits the aim best
MODE, START, END, LEAVE, RANK = range(5)
_MOST_CELLS = 250_000


class Harvest(NamedTuple):
    known: Ints  # the front when the search began
    ceiling: Ints
    values: Ints  # [row, measured objective]
    schedules: Ints  # [row, MODE to RANK, operation]
    taken: Ints  # whether a row after BEST is in use
    best_loss: Floats
    best_step: Ints
    last_cover: Ints  # the known point that covered the last offer, and will likely cover the next

    def emptied(self, known: Ints) -> "Harvest":
        self.taken[:], self.best_loss[0], self.best_step[0], self.last_cover[0] = 0, np.inf, 0, 0
        return self._replace(known=np.ascontiguousarray(known))

    def schedule(self, row: int) -> Solution:
        return Solution(*self.schedules[row].copy())


def new_harvest(operation_count: int, objective_count: int, ceiling: Ints, most_rows: int = 256) -> Harvest:
    rows = min(max(_MOST_CELLS // operation_count, 4), most_rows) if objective_count > 1 else 2
    return Harvest(
        known=np.zeros((0, objective_count), dtype=np.int64),
        ceiling=ceiling,
        values=np.zeros((rows, len(ceiling)), dtype=np.int64),
        schedules=np.zeros((rows, len(OPERATION_FIELDS), operation_count), dtype=np.int64),
        taken=np.zeros(rows, dtype=np.int64),
        best_loss=np.full(1, np.inf),
        best_step=np.zeros(1, dtype=np.int64),
        last_cover=np.zeros(1, dtype=np.int64),
    )


@inner
def claim_row(harvest: Harvest, values: Ints, step: int) -> int:
    """Enter new values, and return the row for their schedule; NONE if they are no news."""
    known, found, count = harvest.known, harvest.values, harvest.known.shape[1]
    for index in range(len(harvest.ceiling)):
        if values[index] > harvest.ceiling[index]:
            return NONE
    point = harvest.last_cover[0]
    for _ in range(len(known)):
        covers = True
        for index in range(count):
            covers &= known[point, index] <= values[index]
        if covers:
            harvest.last_cover[0] = point
            return NONE
        point = point + 1 if point + 1 < len(known) else 0
    free = NONE
    for row in range(len(found) - 1, BEST, -1):
        if harvest.taken[row]:
            covers = is_covered = True
            for index in range(count):
                covers &= found[row, index] <= values[index]
                is_covered &= values[index] <= found[row, index]
            if covers:
                return NONE
            harvest.taken[row] = not is_covered
        if not harvest.taken[row]:
            free = row
    if free == NONE:
        free = 1 + step % (len(found) - 1)
    harvest.taken[free] = True
    for index in range(len(harvest.ceiling)):
        found[free, index] = values[index]
    return free


@inner
def claim_best(harvest: Harvest, values: Ints, loss: float, step: int) -> bool:
    if loss >= harvest.best_loss[0]:
        return False
    harvest.best_loss[0], harvest.best_step[0] = loss, step
    for index in range(len(harvest.ceiling)):
        harvest.values[BEST, index] = values[index]
    return True
