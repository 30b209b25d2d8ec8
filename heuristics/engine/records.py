"""Tables that kernels can pass around cheaply."""

from typing import Any

import numpy as np

from paretoshop.instances.network.network import NEVER as NEVER, NONE as NONE

Records = Any  # a NumPy record array: kernels read `records[i].field`, Python reads `records["field"]`


def records(count: int, fields: str, narrow: str = "") -> Records:
    """Zeroed records of int64 fields, named in one text, and of `narrow` ones in 32 bits."""
    kinds = (fields, np.int64), (narrow, np.int32)
    return np.zeros(count, dtype=[(name, kind) for names, kind in kinds for name in names.split()])


def columns(**fields: Any) -> Records:
    """The first field gives the length. A number stands for a whole column."""
    table = records(len(next(iter(fields.values()))), " ".join(fields))
    for name, values in fields.items():
        table[name] = values
    return table


def extended(table: Records, count: int, **fields: Any) -> Records:
    """With so many more records, whose other fields are 0."""
    more = np.zeros(count, table.dtype)
    for name, values in fields.items():
        more[name] = values
    return np.concatenate([table, more])
