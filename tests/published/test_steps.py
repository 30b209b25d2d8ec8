"""The algorithms' own kernels, one step at a time, against their papers' rules."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.heuristics.published import moead, sfla
from paretoshop.heuristics.published.encoding import move_codes
from paretoshop.heuristics.published.ga import Criterion, climb
from paretoshop.heuristics.published.moead import new_subproblems, rescale
from paretoshop.heuristics.published.search import KernelSearch
from paretoshop.heuristics.published.selection import dominates_rows as dominates, new_bounded_archive
from paretoshop.heuristics.published.sfla import new_trial

from support.runs import new_run


@pytest.fixture
def search():
    """On a shop that has all three strings."""
    shop = ps.generate("speeds", ps.case("kacem-4x5"))
    return KernelSearch(new_run(shop, ["energy", "workload_balance"], capacity=500))


def changed_strings(search, one, other):
    strings = search.order, search.machines, search.speeds
    return {number for number, string in enumerate(strings) if (one[string] != other[string]).any()}


def test_vns_takes_what_it_does_not_dominate_and_moves_on_after_a_failure(search):
    genome, trial, neighbourhood, seen = search.random(1)[0], new_trial(search, 2), 0, set()
    values = search.evaluate(genome[None])[0]
    for _ in range(300):
        before, had = genome.copy(), values.copy()
        current = np.array([neighbourhood])
        sfla._walk(search.evaluator, search.kernel_rng, trial, genome, values, current, 1)
        [following] = current
        tried = search.evaluate(trial.genome[None])[0]
        assert changed_strings(search, before, trial.genome) <= {neighbourhood}
        assert (genome == (before if dominates(had, tried) else trial.genome)).all()
        assert following == (0 if (values != had).any() else (neighbourhood + 1) % 3)
        seen.add((neighbourhood, following))
        neighbourhood = following
    assert seen == {(0, 0), (0, 1), (1, 0), (1, 2), (2, 0)}


@pytest.mark.parametrize("on_worst", [False, True])
@pytest.mark.parametrize(("string", "beta", "eta"), [(0, 1.0, 1.0), (1, 0.0, 1.0), (2, 0.0, 0.0)])
def test_the_best_or_worst_frog_leaps_and_then_tries_two_neighbourhoods(search, on_worst, string, beta, eta):
    trial, archive, attempts = new_trial(search, 2), new_bounded_archive(5, search.width, 2), set()
    for _ in range(150):
        before = search.random(6)
        had = search.evaluate(before)
        frogs = sfla._Frogs(
            before.copy(), had.copy(), np.zeros(6, np.int64), archive, on_worst, 0.5, beta, eta
        )
        spent = search.evaluations
        sfla._evolve(search.evaluator, search.kernel_rng, frogs, trial, np.arange(6), 1)
        spent = search.evaluations - spent
        attempts.add(spent)
        beaten = dominates(had[:, None], had).sum(axis=0)
        moved = np.flatnonzero((frogs.genomes != before).any(axis=1))
        assert len(moved) <= 1 and (beaten[moved] == (beaten.max() if on_worst else 0)).all()
        assert (frogs.values == search.evaluate(frogs.genomes)).all() and not dominates(
            had, frogs.values
        ).any()
        assert frogs.neighbourhoods.sum() == (spent == 3)
        if spent == 1:
            [frog] = moved
            assert changed_strings(search, before[frog], frogs.genomes[frog]) == {string}
            new = frogs.genomes[frog] != before[frog]
            assert string == 0 or (before[:, new] == frogs.genomes[frog, new]).all(axis=1).any()
    assert 3 in attempts and (1 in attempts or string == 0)


def test_moead_breeds_among_neighbours_and_replaces_those_that_the_child_suits(search):
    genomes, replaced = search.random(12), 0
    values = search.evaluate(genomes)
    subproblems = new_subproblems(genomes, values, 3, tchebycheff=True)
    rescale(subproblems, values)
    room = genomes[:2].copy(), np.zeros(2)
    variation = moead._Variation(1.0, 0.0, move_codes(search.moves), *room)
    for index, near in enumerate(subproblems.neighbours):
        expected, had = genomes.copy(), values.copy()
        moead._update(search.evaluator, search.kernel_rng, subproblems, variation, index, index + 1)
        child, scores = variation.children[0], search.evaluate(variation.children[:1])
        assert (expected[near] == child).any(axis=0)[search.order.stop :].all()
        new, old = (
            (subproblems.weights[near] * (rows - subproblems.ideal) / subproblems.span).max(axis=1)
            for rows in (scores, had[near])
        )
        expected[near[new <= old]] = child
        assert (genomes == expected).all() and (values == search.evaluate(genomes)).all()
        replaced += (new < old).sum()
    assert replaced


def test_a_climb_changes_only_the_sequence_and_never_for_the_worse():
    run = new_run(ps.case("kacem-8x8"), ["makespan"], capacity=500)
    search = KernelSearch(run)
    before = search.random(40)
    genomes, had = before.copy(), search.evaluate(before)
    values = climb(search, run, Criterion(np.zeros(1), np.ones(1), 1.0), genomes)
    assert (genomes[:, search.machines] == before[:, search.machines]).all()
    assert (values == search.evaluate(genomes)).all()
    assert (values <= had).all() and (values < had).mean() > 0.5
