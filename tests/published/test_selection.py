"""Ranking, archives, weights and criteria, against slow versions and the papers' figures."""

import itertools
import math

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.published.eomo import ewdd_order, selection_probabilities
from paretoshop.heuristics.published.ga import criterion_for, fitness_of
from paretoshop.heuristics.published.moead import (
    neighbourhoods,
    new_subproblems,
    replace_all_neighbours,
    weight_vectors,
)
from paretoshop.heuristics.published.selection import admit, best_first, new_bounded_archive, tournament
from paretoshop.heuristics.published.sfla import by_dealing, by_tournament
from paretoshop.instances.network.compiler import compile_shop


def beats(a, b):
    return all(a <= b) and any(a < b)


def slow_crowding(values, rows, normalise=True):
    distance = dict.fromkeys(rows, 0.0)
    for column in values.T:
        line = sorted(rows, key=lambda row: column[row])
        span = (column[line[-1]] - column[line[0]] if normalise else 1) or 1
        for before, row, after in zip(line, line[1:], line[2:], strict=False):
            distance[row] += (column[after] - column[before]) / span
        distance[line[0]] = distance[line[-1]] = math.inf
    return distance


@pytest.mark.parametrize(("objectives", "normalise"), list(itertools.product([2, 3, 5], [True, False])))
def test_best_first_equals_peeling_off_fronts(objectives, normalise):
    values = np.random.default_rng(objectives).integers(9, size=(60, objectives)) * 3.0 ** np.arange(
        objectives
    )
    left, expected = list(range(60)), []
    while left:
        front = [row for row in left if not any(beats(values[other], values[row]) for other in left)]
        distance = slow_crowding(values, front, normalise)
        expected += sorted(front, key=lambda row: -distance[row])
        left = [row for row in left if row not in front]
    assert best_first(values, normalise=normalise).tolist() == expected


def test_the_bounded_set_drops_the_dominated_and_then_the_most_crowded():
    rng, archive, members = np.random.default_rng(0), new_bounded_archive(6, 1, 2), []
    share = rng.random(300)
    values = np.column_stack([share, 1 - share + 0.2 * rng.random(300)])
    for row, point in enumerate(values):
        admit(archive, np.array([row], dtype=np.int32), point)
        if not any(beats(values[member], point) for member in members):
            members = [member for member in members if not beats(point, values[member])] + [row]
        if len(members) > 6:
            members.remove(min(members, key=slow_crowding(values, members).get))
        assert sorted(archive.genomes[: archive.size[0], 0]) == members


def test_tournaments_favour_the_fitter_within_each_group():
    winners = tournament(np.random.default_rng(0), np.array([[0, 1], [9, 8]]), 4000).reshape(2, -1)
    assert [set(row) for row in winners.tolist()] == [{0, 1}, {2, 3}]
    assert np.bincount(winners.ravel()) / 4000 == pytest.approx([0.75, 0.25, 0.25, 0.75], abs=0.03)


def test_memeplexes_are_dealt_from_the_population_or_won_from_the_archive_too():
    rng, values = np.random.default_rng(0), np.array([5, 4, 3, 2, 1, 0, -1.0]).repeat(2).reshape(-1, 2)
    assert by_dealing(rng, values, 6, 2).tolist() == [[5, 3, 1], [4, 2, 0]]
    members = np.array([by_tournament(rng, values, 6, 2) for _ in range(500)])
    assert members.shape == (500, 2, 3)
    assert np.bincount(members.ravel()) / 3000 == pytest.approx(np.arange(1, 14, 2) / 49, abs=0.03)


@pytest.mark.parametrize(("size", "objectives"), [(2, 2), (100, 2), (100, 3), (50, 4), (30, 12), (7, 1)])
def test_weights_add_up_and_neighbours_are_the_nearest(size, objectives):
    weights = weight_vectors(size, objectives)
    assert weights.sum(axis=1) == pytest.approx(np.ones(size), abs=2e-3)
    assert (weights.max(axis=0) == 1).all()
    apart, near = np.linalg.norm(weights[:, None] - weights, axis=2), neighbourhoods(weights, 5)
    assert near[:, 0].tolist() == list(range(size))
    assert np.take_along_axis(apart, near, 1) == pytest.approx(np.sort(apart)[:, :5])


@pytest.mark.parametrize(("tchebycheff", "combine"), [(True, max), (False, sum)])
def test_a_child_replaces_the_neighbours_that_it_suits(tchebycheff, combine):
    rng = np.random.default_rng(0)
    pool, bred_for = rng.random((40, 3)), rng.integers(12, size=28)
    names = np.arange(40, dtype=np.int32)[:, None]
    genomes, values, expected = names[:12].copy(), pool[:12].copy(), list(range(12))
    subproblems = new_subproblems(genomes, values, 4, tchebycheff=tchebycheff)
    subproblems.ideal[:], subproblems.span[:] = values.min(axis=0), [1, 2, 3]
    replace_all_neighbours(subproblems, bred_for, names[12:], pool[12:])
    for child, index in enumerate(bred_for, 12):
        gaps = (pool - pool[: child + 1].min(axis=0)) / [1, 2, 3]
        for near in subproblems.neighbours[index]:
            weights = subproblems.weights[near]
            if combine(weights * gaps[child]) <= combine(weights * gaps[expected[near]]):
                expected[near] = child
    assert genomes.ravel().tolist() == expected
    assert (values == pool[expected]).all()


@pytest.mark.parametrize(
    ("ideal", "point", "p", "expected"),
    [
        ((11, 7, 32), (13, 7, 33), 1, 0.2131),  # tables 5 to 8 of Motaghedi-larijani et al.
        ((11, 7, 32), (12, 8, 32), 1, 0.2338),
        ((14, 11, 73), (14, 12, 77), 1, 0.1457),
        ((7, 5, 41), (16, 16, 59), 1, 3.9247),
        ((11, 10, 91), (12, 10, 93), 1, 0.1129),
        ((10, 10), (13, 14), 2, 0.5),
        ((10, 10), (13, 14), math.inf, 0.4),
        ((0, -10), (2, -5), 1, 2.5),
    ],
)
def test_the_global_criterion(ideal, point, p, expected):
    fitness = fitness_of(criterion_for(np.array(ideal, float), float(p)), np.array([point], float))
    assert fitness[0] == pytest.approx(expected, abs=5e-5)


def test_ewdd_divides_the_due_date_by_the_weight():
    work = [{"options": [{"machine": "M", "time": 1}]}]
    facts = [(None, 1), (10, 1), (12, 2), (1, 0), (4, 0.5)]
    jobs = [{"name": f"J{n}", "due": d, "weight": w, "operations": work} for n, (d, w) in enumerate(facts)]
    shop = compile_shop(ps.Shop(machines=[{"name": "M"}], jobs=jobs), ["makespan"])
    assert ewdd_order(shop).tolist() == [2, 4, 1, 0, 3]


def test_subproblems_that_fed_the_archive_are_chosen_more_often():
    assert selection_probabilities([], 4).tolist() == [0.25] * 4
    chances = selection_probabilities([np.array([1, 1]), np.array([1, 3])], 4)
    assert chances == pytest.approx(np.array([0.002, 0.752, 0.002, 0.252]) / 1.008)
