"""The public toolkit guards its kernels, and travels to other processes."""

import pickle

import cloudpickle
import numpy as np
import pytest

import paretoshop as ps
from paretoshop.methods import method_from


@pytest.fixture
def encoding():
    return ps.Encoding(ps.case("kacem-4x5"))


@pytest.mark.parametrize(("column", "gene"), [(0, -1), (0, 4), (0, 1), (12, 5), (23, -1), (23, 2**32)])
def test_a_wrong_gene_never_reaches_a_kernel(encoding, column, gene):
    genomes = np.array([[0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3] + [0] * 12] * 2)
    genomes[1, column] = gene
    for use in encoding.evaluate, encoding.mutate, encoding.schedules, lambda g: encoding.cross(g, g):
        with pytest.raises(ps.InputError, match="row 1 is no genome"):
            use(genomes)


@pytest.mark.parametrize("genomes", [np.zeros(24, int), np.zeros((1, 23), int), np.zeros((1, 24)), [[1], []]])
def test_a_wrong_array_is_refused(encoding, genomes):
    with pytest.raises(ps.InputError, match="rows of 24 whole numbers"):
        encoding.evaluate(genomes)


def test_other_wrong_arguments_are_named(encoding):
    genomes, other = encoding.random(3), ps.Encoding(ps.case("kacem-8x8"))
    for misuse, message in [
        (lambda: encoding.cross(genomes, genomes[:2]), "as many fathers"),
        (lambda: encoding.mutate(genomes, np.ones(2)), "one for each genome"),
        (lambda: encoding.mutate(genomes, moves=["swop"]), 'Did you mean "swap"'),
        (lambda: encoding.random(10**9), "a population for this shop"),
        (lambda: encoding.encode(other.schedules(other.random(1))), "job|machine"),
        (lambda: ps.Encoding(encoding.shop, kind="jobs"), "Choose from"),
        (lambda: ps.best_first([[1, np.nan]]), "finite"),
    ]:
        with pytest.raises(ps.InputError, match=message):
            misuse()


def test_any_layout_of_the_array_gives_the_same_values(encoding):
    genomes = encoding.random(6)
    values = encoding.evaluate(genomes)
    assert (encoding.evaluate(np.asfortranarray(genomes)) == values).all()
    assert (encoding.evaluate(genomes.astype(np.uint8)[::-1]) == values[::-1]).all()
    assert (encoding.evaluate(genomes.tolist()) == values).all()
    assert encoding.evaluate(genomes[:0]).shape == (0, 3)


def test_a_copy_goes_on_like_the_original(encoding):
    encoding.schedules(encoding.random(1))
    twin = pickle.loads(pickle.dumps(encoding))
    ours, theirs = (e.evaluate(e.mutate(e.random(5))) for e in (encoding, twin))
    assert (ours == theirs).all()


def test_missing_the_horizon_loses_to_any_feasible_schedule_and_to_a_nearer_miss():
    shop = ps.case("kacem-4x5")
    free, tight = ps.Encoding(shop, "makespan"), ps.Encoding(shop.replace(horizon=25), "makespan")
    genomes = free.random(50)
    makespans, values = free.evaluate(genomes)[:, 0], tight.evaluate(genomes)
    assert tight.excess(values) == pytest.approx(np.maximum(makespans / 25 - 1, 0))
    assert ps.best_first(values).tolist() == np.argsort(makespans, kind="stable").tolist()
    with pytest.raises(ps.InputError, match="within the horizon"):
        tight.schedules(genomes)


def test_a_function_of_a_search_has_parameters_and_travels_with_them():
    def sample(search, size, seed, rounds=2):
        for _ in range(rounds):
            search.evaluate(search.random(size + seed))

    method = method_from(sample)
    method, settings = pickle.loads(cloudpickle.dumps((method, method.parameters(size=7))))
    result = ps.solve("kacem-4x5", method=method, parameters=settings, evaluations=99, seed=3)
    assert (result.method, result.stats["evaluations"]) == ("sample", 20)
    with pytest.raises(ps.InputError, match="size: is required"):
        ps.solve("kacem-4x5", method=sample)
