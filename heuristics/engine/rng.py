"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014) on a one-element array."""

import math

import numpy as np
from numpy.typing import NDArray

from paretoshop.fronts.jit import inlined

Rng = NDArray[np.uint64]


def new_rng(*seeds: int) -> Rng:
    """A stream that depends on all of these non-negative numbers."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(rng: Rng) -> float:
    """A number from 0 up to, but without, 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Rng, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return int(uniform(rng) * count)


@inlined
def tolerated_rise(temperature: float, rng: Rng) -> float:
    """An annealing draws it before it evaluates a move, which can then be given up once it is passed."""
    return -temperature * math.log(1 - uniform(rng))
