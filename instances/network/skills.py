"""Skills as plain resources.

Work can be shared out just if no set of names needs more than all who could meet one of them (Hall's
condition). So each set is a resource, and only the few that no others imply are kept.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Ints

MOST_SETS = 2000
Rows = tuple[tuple[Fraction, ...], ...]


@lru_cache(maxsize=16)
def scarce_sets(offers: tuple[int, ...], states: Rows, most_needed: tuple[int, ...]) -> list[int]:
    """Sets are bit masks over the names, like what each person `offers`.

    A state has the people's capacities at some time. No more than `most_needed` of a name is in use at once.
    """
    sets, bits = np.arange(2 ** len(most_needed)), 1 << np.arange(len(most_needed))
    serves = sets[:, None] & np.array(offers) > 0
    sizes, kept = (sets[:, None] & bits > 0).sum(axis=1), np.zeros(len(sets), bool)
    # A set that can grow with no further person is implied by the larger one.
    is_closed = ~np.any(
        [(sets & bit == 0) & (serves[sets | bit] == serves).all(axis=1) for bit in bits], axis=0
    )
    by_size = [sets[sizes == size] for size in range(1, len(bits) + 1)]
    parts = _first_parts(sets, offers)
    for state in states:
        under = math.lcm(*(capacity.denominator for capacity in state))
        counts = [int(min(capacity, Fraction(sum(most_needed))) * under) for capacity in state]
        whole = np.array(counts, np.int64 if sum(counts) < 2**53 > under else object)
        supply, most = (serves @ whole // under).astype(float), np.zeros(len(sets))
        most[bits] = most_needed
        for members in by_size:
            implied = _least_by_splits(most, members, bits, parts[members])
            kept[members] |= is_closed[members] & (supply[members] < implied)
            most[members] = np.where(kept[members], np.minimum(implied, supply[members]), implied)
    if kept.sum() > MOST_SETS:
        raise InputError(
            f"resources: {kept.sum():,} sets of skills can run short, and the limit is {MOST_SETS:,}. "
            "Merge similar skills, or keep the people of each department to its own"
        )
    return list(sets[kept].tolist())


def _first_parts(sets: Ints, offers: tuple[int, ...]) -> Ints:
    """Of each set, the names that its people link with its first."""
    parts, before = sets & -sets, 0 * sets
    while (parts != before).any():
        before = parts.copy()
        for offer in set(offers):
            parts |= np.where(parts & offer, sets & offer, 0)
    return parts


def _least_by_splits(most: np.ndarray, sets: Ints, bits: Ints, parts: Ints) -> np.ndarray:
    """The most that the sets can need, given that of smaller ones. A single name keeps its own."""
    least = np.where(parts != sets, most[parts] + most[sets ^ parts], np.inf)
    for bit in bits.tolist():
        least = np.minimum(least, np.where(sets & bit, most[bit] + most[sets ^ bit], np.inf))
    return least
