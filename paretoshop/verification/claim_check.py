"""What a run's schedules and bounds establish about each claim, and how much of the front they cover."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.archive import Front
from paretoshop.fronts.conclusion import Reporter, RoundingError
from paretoshop.fronts.dominance import Values, covered, dominated
from paretoshop.fronts.gap import hypervolumes, reference_point
from paretoshop.fronts.own_objectives import constraints_among
from paretoshop.fronts.result import Point
from paretoshop.instances.network.network import Solution
from paretoshop.instances.numbers import shown
from paretoshop.instances.schedule import Ints
from paretoshop.verification.attainability import Attainability, ceilings
from paretoshop.verification.claims import Claim, stored_noise
from paretoshop.verification.outcome import Verdict, VerdictName


class ClaimCheck:
    """`low` and `high` are the claim's strictest and most lenient readings in the grid's integers."""

    def __init__(self, reporter: Reporter, claim: Claim) -> None:
        self.claim, self._reporter, self._run = claim, reporter, reporter.run
        grid, negated = self._run.network, {name: -value for name, value in claim.strictest.items()}
        self.low = -np.array(list(ceilings(grid, negated).values()))
        self.high = np.array(list(ceilings(grid, claim.most_lenient).values()))
        self.attainability: Attainability | None = None  # set once no schedule on the grid reaches the claim
        self.searched_out = False  # on a rounded grid, where a finished search proves nothing
        self.seconds = 0.0
        self._witnessed: Verdict | None = None

    @property
    def open(self) -> bool:
        if self._witnessed:
            return False
        return not self.attainability.finished if self.attainability else not self.searched_out

    def is_decided_by(self, front: Front, bounds: Ints | None) -> bool:
        return self._run.network.exact and self._witness(front, bounds) is not None

    def review(self, true_point: Callable[[Solution], Point]) -> None:
        """Take in what the run has found since the last review."""
        if self._witnessed or self.attainability:
            return
        bounds, front = self._run.findings.bounds, self._run.archive.front
        if not self._run.network.exact:
            points = []
            for schedule in front.schedules:
                with suppress(RoundingError):
                    points.append(true_point(schedule))
            self._compare_true_values(points)
        elif found := self._witness(front, bounds):
            name, row = found
            proven = bounds is not None and not dominated(front.values[[row]], by=bounds)[0]
            exact = self._reporter.floats(front.values[[row]])[0].tolist()
            values = dict(zip(self._run.objectives, exact, strict=True))
            witness = Point(values, proven, true_point(front.schedules[row]).schedule)
            self._witnessed = self._verdict(name, witness)
        elif bounds is not None and not (bounds <= self.high).all(axis=1).any():
            self.attainability = Attainability(self._run, self.claim)

    def verdict(self) -> Verdict:
        grid, attainability = self._run.network, self.attainability
        if self._witnessed:
            return self._witnessed
        if not grid.exact:
            return self._verdict("undecided", None, "nothing is proved on a rounded grid")
        if attainability is None:
            return self._verdict("undecided", None, "the time ran out")
        if attainability.impossible:
            return self._verdict("impossible", None, "no schedule reaches it, whatever its start times")
        witness, scope = attainability.witness, " within the limits" * bool(self._run.limits)
        if constraints_among(self._run.limits):
            scope = " under your constraints"
        if not attainability.within_horizon:
            horizon = shown(grid.horizon * grid.tick)
            return self._verdict("undecided", witness, f"no schedule{scope} reaches it by time {horizon}")
        if not attainability.grid_matters:
            return self._verdict("undecided", witness, f"no schedule{scope} reaches it")
        limits = self._reporter.limits.items()
        if witness and all(witness.values.get(name, np.inf) <= limit + 1e-6 for name, limit in limits):
            return self._verdict("off_grid", witness, "a schedule between ticks reaches it")
        return self._verdict("off_grid", None, f"a schedule between ticks{scope} might reach it")

    def _witness(self, front: Front, bounds: Ints | None) -> tuple[VerdictName, int] | None:
        rows = np.flatnonzero((front.values <= self.high).all(axis=1))
        if len(rows) == 0:
            return None
        values = front.values[rows]
        matches = (values >= self.low).all(axis=1)
        if bounds is not None and len(proven := rows[matches][~dominated(values[matches], by=bounds)]):
            claimed = np.array(list(self.claim.values.values()), dtype=float)
            distance = abs(self._reporter.floats(front.values[proven]) - claimed) / np.maximum(
                abs(claimed), 1
            )
            return "optimal", int(proven[distance.sum(axis=1).argmin()])
        # The claim is beaten only when every reading of it that a schedule may have is beaten.
        readings = self.low[None] if bounds is None else np.maximum(bounds, self.low)
        readings = readings[(readings <= self.high).all(axis=1)]
        if matches.all() or not dominated(readings, by=values).all():
            return None
        return "dominated", int(rows[~matches][_clearest(values[~matches], self.low)])

    def _compare_true_values(self, points: list[Point]) -> None:
        """On a rounded grid the integers are not the values, so the checker's floats decide."""
        strictest, limits = self.claim.strictest, self._reporter.limits.items()
        points = [point for point in points if all(point.values[name] <= limit for name, limit in limits)]
        values = np.array([[p.values[name] for name in strictest] for p in points]).reshape(
            -1, len(strictest)
        )
        low = np.array(list(strictest.values()), dtype=float)
        noise = np.array([2 * stored_noise(value) for value in strictest.values()], dtype=float)
        rows = np.flatnonzero((values <= low + noise).all(axis=1) & (values < low - noise).any(axis=1))
        if len(rows):
            self._witnessed = self._verdict("dominated", points[rows[_clearest(values[rows], low)]])

    def _verdict(self, name: VerdictName, witness: Point | None = None, reason: str = "") -> Verdict:
        values = {str(objective): float(value) for objective, value in self.claim.values.items()}
        if witness:
            witness = Point({name: witness.values[name] for name in values}, witness.proven, witness.schedule)
        return Verdict(values, name, witness, reason)


def _clearest(witnesses: Values, low: Values) -> int:
    """The witness that exceeds the strictest reading least, and then gains most on it."""
    change = (witnesses - low.astype(float)) / np.maximum(abs(low), 1)
    return int(np.lexsort((change.sum(axis=1), change.clip(min=0).sum(axis=1)))[0])


class Coverage(NamedTuple):
    coverage: float | None
    coverage_of_known: float | None
    front_complete: bool
    front_points: int
    matched_points: int


def coverage_of(reporter: Reporter, checks: Sequence[ClaimCheck], verdicts: Sequence[Verdict]) -> Coverage:
    """Points that no grid schedule reaches count for nothing, and optimal ones at their true values."""
    run = reporter.run
    bounds, front = reporter.bounds(), run.archive.front.values
    matched = np.zeros(len(front), dtype=bool)
    counted = []
    for check, each in zip(checks, verdicts, strict=True):
        if each.verdict != "dominated":
            matched |= ((check.low <= front) & (front <= check.high)).all(axis=1)
        if check.attainability is None:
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
