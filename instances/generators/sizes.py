"""The largest shop that a generator will start on."""

from paretoshop.instances.errors import InputError
from paretoshop.instances.shop import MOST_MACHINES, MOST_OPERATIONS

MOST_OPTIONS = 3 * MOST_OPERATIONS


def require_size(*, machines: int, operations: int, flexibility: int) -> None:
    if machines > MOST_MACHINES or operations > MOST_OPERATIONS or operations * flexibility > MOST_OPTIONS:
        raise InputError(
            f"{operations:,} operations on {machines:,} machines are too many: the limit is "
            f"{MOST_MACHINES:,} machines and {MOST_OPERATIONS:,} operations "
            f"with {MOST_OPTIONS:,} options in all"
        )
