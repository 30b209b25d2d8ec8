"""The population of a decomposition: one solution for each weight vector."""

from typing import NamedTuple

from paretoshop.heuristics.engine.jit import inlined, kernel
from paretoshop.heuristics.published.strings import Genome, Genomes, copy
from paretoshop.instances.schedule import Floats, Ints


class Subproblems(NamedTuple):
    weights: Floats
    neighbours: Ints
    ideal: Floats
    span: Floats  # the unit in which each objective is weighed
    tchebycheff: bool  # or else weighted sums


@inlined
def scalarised(subproblems: Subproblems, index: int, values: Floats) -> float:
    total = largest = 0.0
    for objective in range(len(values)):
        distance = (values[objective] - subproblems.ideal[objective]) / subproblems.span[objective]
        term = subproblems.weights[index, objective] * distance
        total, largest = total + term, max(largest, term)
    return largest if subproblems.tchebycheff else total


@kernel
def replace_neighbours(
    subproblems: Subproblems,
    index: int,
    child: Genome,
    scores: Floats,
    genomes: Genomes,
    values: Floats,
    origins: Ints,
) -> None:
    """The child of a subproblem replaces each neighbour's solution that is no better for that neighbour."""
    for objective in range(len(scores)):
        subproblems.ideal[objective] = min(subproblems.ideal[objective], scores[objective])
    for neighbour in subproblems.neighbours[index]:
        if scalarised(subproblems, neighbour, scores) <= scalarised(
            subproblems, neighbour, values[neighbour]
        ):
            copy(child, genomes[neighbour])
            copy(scores, values[neighbour])
            origins[neighbour] = index


@kernel
def replace_all_neighbours(
    subproblems: Subproblems,
    indices: Ints,
    children: Genomes,
    scores: Floats,
    genomes: Genomes,
    values: Floats,
    origins: Ints,
) -> None:
    for row in range(len(children)):
        replace_neighbours(subproblems, indices[row], children[row], scores[row], genomes, values, origins)
