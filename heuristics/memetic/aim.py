"""What one local search tries to achieve: slopes on all objectives, and steeper ones above caps."""

import math

import numpy as np

from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.engine.layout import Records
from paretoshop.heuristics.memetic.codes import WORKLOAD_BALANCE
from paretoshop.instances.schedule import Floats, Ints

_FIELDS = [("code", np.int64), ("slope", float), ("cap", float), ("steep", float)]


def new_aim(codes: Ints, slopes: Floats, caps: Floats, steeps: Floats) -> Records:
    """A record for each measured objective. Slopes and caps refer to `levels`."""
    aim = np.zeros(len(codes), dtype=_FIELDS)
    aim["code"], aim["slope"], aim["cap"], aim["steep"] = codes, slopes, caps, steeps
    return aim


def levels(codes: Ints, values: Ints) -> Floats:
    """Integer values on the scale that users see: workload balance is stored as its square."""
    return np.where(codes == WORKLOAD_BALANCE, np.sqrt(np.maximum(values, 0)), values)


@inlined
def level(code: int, value: int) -> float:
    return math.sqrt(value) if code == WORKLOAD_BALANCE else float(value)


@inlined
def charge(goal: Records, height: float) -> float:
    """What one objective's level adds to the loss."""
    amount: float = goal.slope * height + goal.steep * max(height - goal.cap, 0.0)
    return amount


@kernel
def loss_of(aim: Records, values: Ints) -> float:
    loss = 0.0
    for index in range(len(aim)):
        loss += charge(aim[index], level(aim[index].code, values[index]))
    return loss
