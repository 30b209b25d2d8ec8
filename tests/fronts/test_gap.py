"""The gap never suggests that a partial front is whole."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.cli.summary import _claim, percent
from paretoshop.fronts import gap
from paretoshop.reports.wording import status_line


def test_room_outside_the_reference_box_is_put_in_words():
    front = ps.solve("kacem-4x5", method="cpsat", workers=1)
    assert not gap.has_room_outside(front.values, front.bounds)
    alone = [ps.pick(front, point=number + 1).result for number in range(len(front.points))]
    assert any(result.gap == 0 for result in alone)
    for result in alone:
        for text in (_claim(result), status_line(result)):
            assert "may lie outside" in text
            assert "0.00%" not in text
            assert " 0%" not in text
    assert percent(1e-15) == "0.01%"


def test_an_exact_volume_is_never_set_against_an_estimate(monkeypatch):
    rays = np.random.default_rng(0).random((40, 5))
    bounds = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    points = bounds[:-1]
    reference = gap.reference_point(points, bounds)
    exact = gap.optimality_gap(points, bounds, reference)
    monkeypatch.setattr(gap, "_MOST_EXACT_STEPS", 39**3)  # only the bounds are too many
    assert gap.optimality_gap(points, bounds, reference) == pytest.approx(exact, rel=0.3)
    assert gap.optimality_gap(points, bounds, reference) != exact > 0
