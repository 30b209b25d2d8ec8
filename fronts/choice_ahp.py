"""Weights from pairwise comparisons: the analytic hierarchy process (AHP) of Saaty."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.numbers import shown
from paretoshop.instances.schedule import Floats

ACCEPTABLE_RATIO = 0.1
LARGEST_COMPARISON = 1000
# The mean consistency index of random comparisons, for 3 to 12 objectives.
_RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48)
_ROUNDING = 0.05  # 0.13 passes as the reciprocal of 8

Comparisons = Mapping[tuple[str, str], float]


def comparison_matrix(names: Sequence[str], given: Comparisons) -> Floats:
    """The full matrix, where `given[a, b]` says how many times as much a matters as b."""
    for (first, second), ratio in given.items():
        if not 1 / LARGEST_COMPARISON <= ratio <= LARGEST_COMPARISON:
            raise InputError(f"{first} against {second} is {shown(ratio)}: the usual scale is 1/9 to 9")
        if first == second and ratio != 1:
            raise InputError(f"{first} against itself must be 1, not {shown(ratio)}")
    matrix = np.ones((len(names), len(names)))
    for (row, first), (column, second) in combinations(enumerate(names), 2):
        matrix[row, column] = _ratio(first, second, given)
        matrix[column, row] = 1 / matrix[row, column]
    return matrix


def priorities(matrix: Floats) -> tuple[Floats, float]:
    """The principal eigenvector as weights that sum to 1, and the consistency ratio."""
    eigenvalues, eigenvectors = np.linalg.eig(matrix)
    principal, size = eigenvalues.real.argmax(), len(matrix)
    weights = eigenvectors[:, principal].real / eigenvectors[:, principal].real.sum()
    if size <= 2:
        return weights, 0.0
    index = max(float(eigenvalues.real[principal]) - size, 0) / (size - 1)
    return weights, round(index / _RANDOM_INDEX[size - 3], 12)


def _ratio(first: str, second: str, given: Comparisons) -> float:
    forward, backward = given.get((first, second)), given.get((second, first))
    if forward is None:
        if backward is None:
            raise InputError(f"{first} and {second} are not compared")
        return 1 / backward
    if backward is None:
        return forward
    if abs(forward * backward - 1) > _ROUNDING:
        raise InputError(
            f"{first} against {second} is {shown(forward)}, so {second} against {first} must be "
            f"{1 / forward:.3g}, not {shown(backward)}. One of the two is enough"
        )
    # The entry below 1 is the one that may be rounded.
    return forward if forward >= backward else 1 / backward
