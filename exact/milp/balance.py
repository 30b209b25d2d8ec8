"""The workload balance m·ΣW² − (ΣW)², which is the sum of (W − W′)² over all pairs of machines."""

import math
from itertools import combinations

import numpy as np

from paretoshop.exact.milp.program import Linear, Program, extent, terms_of, total
from paretoshop.exact.milp.routing import Routing

EVERY_SECANT_UP_TO = 32


def workload_balance(routing: Routing, limit: int | None) -> Linear:
    network, hint, program = routing.network, routing.hint, routing.program
    hinted = hint and np.bincount(
        network.machine[hint.mode], network.duration[hint.mode], network.machine_count
    )
    squares = []
    for a, b in combinations(range(network.machine_count), 2):
        difference = routing.load[a] - routing.load[b]
        widest = max(map(abs, extent(terms_of(difference))))
        if limit is not None:
            # The other machines add least where their loads lie halfway between these two.
            widest = min(widest, math.isqrt(2 * max(limit, 0) // network.machine_count))
        size = None if hinted is None else int(abs(hinted[a] - hinted[b]))
        squares.append(_square(program, f"m{a + 1}m{b + 1}", difference, widest, size))
    return total(squares)


def _square(program: Program, name: str, difference: Linear, widest: int, hint: int | None) -> Linear:
    """A variable that is at least the square of a whole number, and can equal it."""
    size = program.number(f"distance_{name}", 0, widest)
    square = program.number(f"square_{name}", 0, widest**2, whole=widest**2 < 2**30)
    program.require(size >= difference)
    program.require(size >= -difference)
    at = 0
    while at < widest:
        program.require(square >= (2 * at + 1) * size - at * (at + 1))  # tight at `at` and `at + 1`
        at = at + 1 if at < EVERY_SECANT_UP_TO else at * 5 // 4
    if widest > EVERY_SECANT_UP_TO:
        program.require(square >= _times_own_bits(program, name, size, widest, hint))
    return square


def _times_own_bits(program: Program, name: str, size: Linear, widest: int, hint: int | None) -> Linear:
    """Between the secants, the square is the sum of the number times each of its binary digits."""
    digits, parts = [], []
    for place in range(widest.bit_length()):
        bit = program.binary(f"bit_{name}_{place}", None if hint is None else bool(hint >> place & 1))
        part = program.number(f"part_{name}_{place}", 0, widest)
        program.require(part >= size - widest * (1 - bit))
        digits.append(2**place * bit)
        parts.append(2**place * part)
    program.require(size == total(digits))
    return total(parts)
