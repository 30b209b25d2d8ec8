"""The operators, on the papers' worked examples and against slow, obvious versions."""

import functools

import numba
import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.published import ga, genome as variation
from paretoshop.heuristics.published.encoding import Encoding
from paretoshop.heuristics.published.nsga2 import kinship


@functools.cache
def callable_copy(inlined):
    return numba.njit(inlined.py_func)


def genes(*numbers):
    return np.array(numbers, dtype=np.int32)


def memory(*shape):
    return np.zeros(shape, dtype=np.int64)


def doublets(jobs):
    return [(job, jobs[: place + 1].count(job)) for place, job in enumerate(jobs)]


def slow_keep_jobs(keeper, donor, kept):
    others = iter(job for job in donor if job not in kept)
    return [job if job in kept else next(others) for job in keeper]


def random_orders(seed, jobs=5):
    rng = np.random.default_rng(seed)
    string = np.arange(jobs, dtype=np.int32).repeat(rng.integers(1, 4, jobs))
    return rng, rng.permutation(string), rng.permutation(string)


def test_job_set_crossover_with_the_chromosome_and_sets_of_jiang_2014():
    first, second = genes(2, 1, 3, 1, 3, 2, 1, 2), genes(3, 2, 2, 3, 1, 1, 2, 1)
    sets, child = np.array([0, 1, 0, 1]), first.copy()  # J1 = {1, 3}
    callable_copy(variation.keep_jobs)(second, first, sets, True, child, memory(9))
    assert child.tolist() == [3, 2, 2, 3, 1, 1, 2, 1]
    callable_copy(variation.keep_jobs)(second, first, sets, False, child, memory(9))
    assert child.tolist() == [1, 2, 2, 3, 1, 3, 2, 1]


def test_job_set_crossover_equals_the_slow_one():
    for seed in range(50):
        rng, keeper, donor = random_orders(seed)
        sets, child = rng.integers(2, size=5), keeper.copy()
        callable_copy(variation.keep_jobs)(keeper, donor, sets, True, child, memory(len(child) + 1))
        assert child.tolist() == slow_keep_jobs(keeper, donor, np.flatnonzero(sets))


def test_mask_crossover_with_the_machines_and_mask_of_jiang_2014():
    one, other = genes(3, 1, 4, 3, 3, 4, 2, 5), genes(1, 2, 2, 5, 1, 3, 4, 1)
    mask = sum(bit << place for place, bit in enumerate([0, 1, 0, 1, 1, 0, 1, 0]))
    callable_copy(variation.exchange)(one, other, mask)
    assert (one.tolist(), other.tolist()) == ([3, 2, 4, 5, 1, 4, 4, 5], [1, 1, 2, 3, 3, 3, 2, 1])


def test_kinship_is_the_share_of_common_genes():
    mothers = np.array([[1, 2, 3, 4]] * 3)
    assert kinship(mothers, np.array([[1, 2, 3, 4], [1, 3, 2, 0], [4, 3, 2, 1]])).tolist() == [1, 0.25, 0]


def test_linear_order_crossover_on_the_permutation_of_jiang_2019():
    keeper, donor = genes(1, 4, 2, 5, 3, 6), genes(6, 5, 4, 3, 2, 1)
    child = keeper.copy()
    callable_copy(variation.keep_segment)(keeper, donor, 2, 3, child, memory(7), memory(7))
    assert child.tolist() == [6, 4, 2, 5, 3, 1]


def test_precedence_crossover_equals_the_deletion_of_doublets():
    for seed in range(50):
        rng, one, other = random_orders(seed)
        from_one, child = rng.integers(2, size=len(one)), one.copy()
        callable_copy(variation.merge_orders)(one, other, from_one, child, memory(5, 2))
        parents, expected = [doublets(other.tolist()), doublets(one.tolist())], []
        for side in from_one:
            expected.append(parents[side][0])
            for parent in parents:
                parent.remove(expected[-1])
        assert doublets(child.tolist()) == expected


def test_the_insertion_example_of_lei_2017_with_its_lost_doublet():
    string = genes(2, 1, 1, 3, 4, 4, 2, 1, 4, 3)
    callable_copy(variation.insert)(string, 2, 4)
    expected = [(2, 1), (1, 1), (3, 1), (4, 1), (1, 2), (4, 2), (2, 2), (1, 3), (4, 3), (3, 2)]
    assert doublets(string.tolist()) == expected
    callable_copy(variation.insert)(string, 4, 2)
    assert string.tolist() == [2, 1, 1, 3, 4, 4, 2, 1, 4, 3]


@pytest.mark.parametrize(("last", "expected"), [(3, [0, 3, 2, 1, 4]), (4, [0, 4, 3, 2, 1])])
def test_inversion(last, expected):
    string = genes(0, 1, 2, 3, 4)
    callable_copy(variation.invert)(string, 1, last)
    assert string.tolist() == expected


def test_postponing_takes_the_jobs_later_operations_along():
    string = genes(0, 1, 2, 1, 3, 1)
    callable_copy(ga.move_behind)(string, 1, 4)
    assert string.tolist() == [0, 2, 3, 1, 1, 1]


def test_the_b_string_of_motaghedi_2010_gives_its_list_of_operations():
    encoding = Encoding(ps.case("kacem-4x5"))
    genome = np.array([1, 2, 1, 3, 4, 2, 1, 3, 2, 4, 3, 3] + [1] * 12) - 1  # all on the first machine
    listed = [f"{row.job[1:]}{row.operation}" for row in encoding.schedules([genome])[0]]
    assert " ".join(listed) == "11 21 12 31 41 22 13 32 23 42 33 34"


def test_the_three_strings_of_lei_2017_figure_2():
    order, machines = [2, 1, 1, 3, 4, 4, 2, 1, 4, 3], [1, 2, 2, 1, 1, 2, 2, 1, 2, 1]
    speeds = [1, 2, 3, 1, 1, 3, 2, 3, 1, 2]
    encoding, genomes = Encoding(ps.case("speeds-4x2")), np.array([order + machines + speeds]) - 1
    rows = sorted(encoding.schedules(genomes)[0], key=lambda row: (row.job, row.operation))
    assert [int(row.machine[1:]) for row in rows] == machines
    assert [row.speed for row in rows] == [[1, 1.5, 2][level - 1] for level in speeds]
    loads = 2 + 3 + 3 + 3 / 2 + 6 / 1.5, 5 / 1.5 + 6 / 2 + 4 / 2 + 4 / 1.5 + 9
    balance = encoding.evaluate(genomes)[0, encoding.objectives.index("workload_balance")]
    assert balance == pytest.approx((loads[1] - loads[0]) / 2**0.5)


@pytest.mark.parametrize("two_point", [False, True])
def test_children_share_out_their_parents_choices(two_point):
    encoding = Encoding(ps.case("speeds-4x2"))
    mothers, fathers = encoding.random(200), encoding.random(200)
    mothers[:, 10:], fathers[:, 10:] = 0, 1
    children = encoding.cross(mothers, fathers, two_point=two_point)
    encoding.evaluate(children)  # refuses what is no genome
    assert (children[::2, 10:] + children[1::2, 10:] == 1).all()
    for string in encoding.machines, encoding.speeds:
        cuts = np.count_nonzero(np.diff(children[:, string]), axis=1)
        assert (cuts.max() == 2) if two_point else (4 < cuts.mean() < 5)
    assert (encoding.cross(mothers, fathers, 0) == np.stack([mothers, fathers], 1).reshape(400, -1)).all()


@pytest.mark.parametrize(("move", "string"), [("machine", "machines"), ("speed", "speeds")])
def test_a_mutation_changes_one_gene_of_its_string_at_its_rate(move, string):
    encoding = Encoding(ps.case("speeds-4x2"))
    genomes, rates = encoding.random(3000), np.repeat([0, 0.3, 1], 1000)
    changed = encoding.mutate(genomes, rates, moves=[move]) != genomes
    assert changed.sum() == changed[:, getattr(encoding, string)].sum()
    never, sometimes, always = changed.sum(axis=1).reshape(3, -1)
    assert not never.any() and 250 < sometimes.sum() < 350 and (always == 1).all()
