"""Which combinations of the factors' levels a study runs."""

import math
from collections.abc import Sequence
from itertools import count, product

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Ints

_FIELD_SIZES = (2, 3, 4, 5, 7)
_TIMES_IN_GF4 = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
MOST_COMBINATIONS = 10_000


def full_design(level_counts: Sequence[int]) -> list[tuple[int, ...]]:
    if math.prod(level_counts) > MOST_COMBINATIONS:
        raise InputError(f'more than {MOST_COMBINATIONS:,} combinations. Use design = "taguchi"')
    return list(product(*map(range, level_counts)))


def taguchi_design(level_counts: Sequence[int]) -> list[tuple[int, ...]]:
    """The smallest orthogonal array of the series L4, L8, L16…, L9, L27…, L16, L25 or L49.

    A factor with fewer levels than the array repeats its first ones (Taguchi's dummy levels), which
    keeps the main effects independent of each other.
    """
    if max(level_counts, default=0) > _FIELD_SIZES[-1]:
        raise InputError(f"a Taguchi design takes at most {_FIELD_SIZES[-1]} levels for a factor")
    size = next(size for size in _FIELD_SIZES if size >= max(level_counts, default=0))
    digits = next(n for n in count(1) if (size**n - 1) // (size - 1) >= len(level_counts))
    if size**digits >= math.prod(level_counts):
        return full_design(level_counts)
    rows = np.array(list(product(range(size), repeat=digits)))
    # Rao and Hamming: one column for each direction of the vector space. The axes come first.
    # With 1 as its last digit, a direction's levels first appear in the order that the plan lists them.
    directions = [row for row in rows if row.any() and row[row > 0][-1] == 1]
    directions.sort(key=lambda row: (np.count_nonzero(row) > 1, -np.count_nonzero(row), (-row).tolist()))
    columns = [_dot(rows, row, size) % levels for row, levels in zip(directions, level_counts, strict=False)]
    return list(map(tuple, np.column_stack(columns).tolist()))


def _dot(rows: Ints, direction: Ints, size: int) -> Ints:
    """Inner products in the finite field of this size."""
    products: Ints = (
        np.bitwise_xor.reduce(_TIMES_IN_GF4[rows, direction], axis=1)
        if size == 4
        else rows @ direction % size
    )
    return products
