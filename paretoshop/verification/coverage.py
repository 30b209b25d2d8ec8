"""How much of the true front, or of its bound, a claimed front covers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.gap import hypervolumes, reference_point
from paretoshop.verification.outcome import Verdict
from paretoshop.verification.trial import Trial


class Coverage(NamedTuple):
    coverage: float | None
    coverage_of_known: float | None
    front_complete: bool
    front_points: int
    matched_points: int


def coverage_of(reporter: Reporter, trials: Sequence[Trial], verdicts: Sequence[Verdict]) -> Coverage:
    """Points that no grid schedule reaches count for nothing, and optimal ones at their true values."""
    run = reporter.run
    bounds, front = run.findings.bounds if run.network.exact else None, run.archive.front.values
    matched = np.zeros(len(front), dtype=bool)
    counted = []
    for trial, each in zip(trials, verdicts, strict=True):
        if each.verdict != "dominated":
            matched |= ((trial.low <= front) & (front <= trial.high)).all(axis=1)
        if trial.reach is None:
            counted.append(each.witness.values if each.witness and each.verdict == "optimal" else each.values)
    complete = bounds is not None and bool(covered(bounds, by=front).all())
    if len(front) == 0:
        return Coverage(None, None, complete, 0, 0)

    claimed = np.array([list(values.values()) for values in counted]).reshape(-1, len(run.objectives))
    known = np.concatenate([claimed, reporter.floats(front)])
    lower = None if bounds is None else reporter.floats(bounds)
    reference = reference_point(known, lower)
    volume, of_all, *possible = hypervolumes([claimed, known, *([] if lower is None else [lower])], reference)
    of_bound = min(volume / possible[0], 1.0) if possible else None
    of_known = of_bound if complete else volume / of_all
    return Coverage(of_bound, of_known, complete, len(front), int(matched.sum()))
