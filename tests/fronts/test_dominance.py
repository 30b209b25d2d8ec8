"""Dominance, the archive and the gap."""

import numpy as np
import pytest

from paretoshop.fronts.archive import Archive
from paretoshop.fronts.dominance import clearly_nondominated, covered, dominated, nondominated, spread
from paretoshop.fronts.gap import hypervolume, optimality_gap, reference_point


def beats(a, b):
    return a != b and all(x <= y for x, y in zip(a, b, strict=True))


@pytest.mark.parametrize("objectives", [1, 2, 3, 5])
def test_dominance_equals_its_definition_beyond_float_precision(objectives):
    points, others = 2**60 + np.random.default_rng(objectives).integers(0, 5, (2, 40, objectives))
    ours, theirs = list(map(tuple, points.tolist())), list(map(tuple, others.tolist()))
    front = sorted({a for a in ours if not any(beats(b, a) for b in ours)})
    assert nondominated(points).tolist() == [ours.index(point) for point in front]
    assert dominated(points, by=others).tolist() == [any(beats(b, a) for b in theirs) for a in ours]
    assert covered(points, by=others).tolist() == [any(beats(b, a) or a == b for b in theirs) for a in ours]


def test_float_noise_is_no_gain():
    points = np.array([[1, 5 + 1e-10], [2, 5], [3, 4], [3 + 1e-12, 3]])
    assert clearly_nondominated(points) == [0, 3]


def test_thinning_keeps_the_extremes_and_spreads_evenly():
    line = np.column_stack([np.arange(101), 100 - np.arange(101)])
    assert spread(line, 5).tolist() == [0, 25, 50, 75, 100]


def test_the_archive_keeps_the_older_of_equals_and_its_extremes():
    archive = Archive(2, capacity=8)
    assert archive.add(np.array([[5, 95], [6, 96]]), ["old", "beaten"]) == 1
    assert archive.add(np.array([[5, 95]]), ["new"]) == 0
    assert archive.front.schedules == ("old",)
    archive.add(np.array([[x, 100 - x] for x in range(101)]), range(101))
    values = archive.front.values.tolist()
    assert len(values) <= 8 and (values[0], values[-1]) == ([0, 100], [100, 0])


def test_the_gap_is_the_share_of_hypervolume_missed():
    points, bounds = np.array([[2.0, 20], [12, 10]]), np.array([[2.0, 10]])
    reference = reference_point(points, bounds)
    assert reference.tolist() == [13, 21]
    assert hypervolume(points, reference) == 21
    assert optimality_gap(points, bounds, reference) == pytest.approx(1 - 21 / 121)
    assert reference_point(np.array([[4.0, 7]])).tolist() == [5, 8]


@pytest.mark.parametrize(("value", "bound", "gap"), [(10, 8, 0.2), (-8, -10, 0.2), (0, 0, 0), (1, -1, 2)])
def test_the_gap_of_one_objective_is_relative(value, bound, gap):
    assert optimality_gap(np.array([[value]]), np.array([[bound]]), np.array([99.0])) == pytest.approx(gap)


def test_thinning_keeps_a_match_for_every_seed():
    line = np.array([[step, 1000 - step] for step in range(1001)])
    seeds = line[500:505] + np.array([0, 1])
    archive = Archive(2, capacity=20)
    archive.add(seeds, [None] * len(seeds))
    archive.keep_as_seeds()
    archive.add(line, [None] * len(line))
    values = archive.front.values
    kept = values[archive.thinned(values, 7)]
    assert len(values) == 15
    assert covered(np.vstack([seeds, line[[0, -1]]]), by=kept).all()
