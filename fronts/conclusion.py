"""From a run's integers to a result: every schedule checked, and no claim beyond the bounds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from paretoshop.fronts.archive import Front
from paretoshop.fronts.dominance import clearly_nondominated, covered, dominated, noise, nondominated, spread
from paretoshop.fronts.gap import optimality_gap, reference_point
from paretoshop.fronts.own_objectives import (
    LARGEST_WHOLE,
    constraints_among,
    own_among,
    value_of,
    without_constraints,
)
from paretoshop.fronts.result import Point, Result, Status
from paretoshop.fronts.run import Run
from paretoshop.instances.checker import Checker, Fault, Judgement
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.network.convert import ROUNDING_UP, Converter
from paretoshop.instances.network.horizon import horizon_for_limits, longer_horizon
from paretoshop.instances.network.infeasibility import infeasibility_on_grid, proved_infeasibility
from paretoshop.instances.network.leeway import EASED_RULES
from paretoshop.instances.network.network import Solution
from paretoshop.instances.network.repair import tightened
from paretoshop.instances.numbers import shown
from paretoshop.instances.price_range import unpriced_work
from paretoshop.instances.schedule import Floats, Ints, Schedule

TieBreaker = Callable[["Reporter", Sequence[Point]], list[Point]]


@dataclass(frozen=True)
class Progress:
    """A run's state at one moment.

    Attributes:
        seconds, evaluations: What it has spent so far.
        values: The front so far, as points × objectives.
        gap: As in a result, or None without bounds.
        activity: What the search is doing, in a few words.
    """

    seconds: float
    evaluations: int
    values: Floats
    gap: float | None
    activity: str


class SolverError(RuntimeError):
    """The checker contradicts a solver."""


class RoundingError(SolverError):
    """A schedule of a coarse grid for which we find no true times that keep every rule."""


class Reporter:
    """Turns a run's archive and bounds into its progress and its `Result`, in the user's units."""

    def __init__(self, run: Run, limits: dict[str, float]) -> None:
        self.limits, self.checker = limits, Checker(run.network.shop)
        self.deadline = run.budget.deadline  # the run's own is brought forward, to leave time for checks
        # Checked points within the limits. A rounded archive may drop them for ones that only seem to be.
        self.spare_points: tuple[Point, ...] = ()
        self._first_tick = run.network.tick
        self.start_over(run)

    def start_over(self, run: Run) -> None:
        self.converter, self.run = Converter(run.network), run

    def horizon_to_try(self) -> Fraction | None:
        """If no schedule ends by the chosen horizon, a longer one."""
        network, bounds = self.run.network, self.run.findings.bounds
        if bounds is None or len(bounds):
            return None
        needed = longer_horizon(network, self.run.limits)
        return needed * network.tick if needed is not None and needed > network.horizon else None

    def needs_half_ticks(self) -> bool:
        """Whether the grid has no schedule, though other times may.

        Work that starts within a tick before a break ends within a tick after it, which may be all that a
        longest wait allows. Moving all such times to the middle of their ticks keeps every rule.
        """
        network, bounds = self.run.network, self.bounds()
        may_straddle = "max_wait" in network.features and network.has_closed_time and network.pausable.any()
        is_empty = bounds is not None and not len(bounds) and network.tick == self._first_tick
        return bool(is_empty and may_straddle and not proved_infeasibility(network))

    def progress(self) -> Progress:
        run, bounds = self.run, self.bounds()
        values, gap = self.floats(run.archive.front.values), None
        if bounds is not None and len(values) and len(bounds):
            lower = self.floats(bounds)
            gap = optimality_gap(values, lower, reference_point(values, lower))
        evaluations = run.findings.counts["evaluations"]
        return Progress(run.budget.stopwatch.elapsed, evaluations, values, gap, run.findings.activity)

    def result(self, method: str, max_points: int, break_ties: TieBreaker | None = None) -> Result:
        run, shop = self.run, self.run.network
        # Bounds hold whenever they are read, so it does not matter if the search is still running.
        bounds, front = self.bounds(), run.archive.front
        notes, found = list[str](), len(front.values)
        if found > max_points:
            notes.append(f"The front of {found} points was thinned to {max_points}.")
            kept = run.archive.thinned(front.values, max_points)
            front = Front(front.values[kept], tuple(front.schedules[row] for row in kept))
        checked, faults = self._checked_points(front)
        self.confirm_own_models()
        if bounds is not None and not covered(front.values, by=bounds).all():
            faults.append(SolverError("a bug in paretoshop: a schedule beats a proved bound"))
        if faults:
            if not checked:
                raise faults[0]
            run.findings.note_failure(faults[0])
            notes.append("Only schedules that passed the checker are kept, and nothing is claimed.")
            bounds = None
        if bounds is not None:
            proven = ~dominated(front.values, by=bounds)
            checked = [replace(point, proven=bool(flag)) for point, flag in zip(checked, proven, strict=True)]
        points = _told_apart([*checked, *self.spare_points])
        if not shop.exact:
            points = tuple(points[row] for row in spread(_values_of(points), max_points))
            notes += self._notes_on_rounding(found, len(points))
        elif len(points) < len(checked):
            notes.append("Points that beat another by less than about 1e-8 were left out.")
        may_cut = shop.horizon_may_cut
        if bounds is not None and not len(bounds):
            needed = horizon_for_limits(shop, run.limits)
            may_cut = needed is None or needed > shop.horizon
            bounds = None if may_cut or self.needs_half_ticks() else bounds
        if may_cut and not (shop.has_own_functions and points and bounds is None):
            horizon = f"{shown(shop.stated_horizon or 0)} {shop.shop.time_unit or ''}".strip()
            notes.append(
                f"The shop has no horizon. Claims hold up to the chosen one, {horizon}, which may cut the "
                "front: give the shop a later horizon to look further."
                if shop.shop.horizon is None
                else f"The shop's horizon is too far off to search. Claims hold up to {horizon}."
            )
        notes += filter(None, [unpriced_work(shop.shop, [point.schedule for point in points])])

        status: Status = "partial" if points else "unknown"
        if bounds is not None and len(points) == found and covered(bounds, by=front.values).all():
            status = "complete" if points else "infeasible"
        tick = f"{shop.tick} {shop.shop.time_unit or ''}".rstrip()
        if status == "infeasible" and shop.has_own_functions and not proved_infeasibility(shop):
            notes.append(f"With functions of yours, that is proved for starts at multiples of {tick}.")
        if bounds is not None and "sublot" in shop.features and not proved_infeasibility(shop):
            notes.append(f"With sublots, claims hold for starts at multiples of {tick}.")
        if points and not faults and break_ties and not shop.has_own_functions:
            points = _told_apart(break_ties(self, points))
        lower = None if bounds is None else self.floats(bounds)
        gap = reference = None
        if points:
            values = _values_of(points)
            reference = reference_point(values, lower)
            if lower is not None:
                gap = 0.0 if status == "complete" else optimality_gap(values, lower, reference)
        return Result(
            shop=shop.shop,
            objectives=tuple(map(str, run.objectives)),
            limits=without_constraints(self.limits, run.measured),
            horizon=None if shop.stated_horizon is None else float(shop.stated_horizon),
            tick=shop.tick,
            method=method,
            seed=run.seed,
            status=status,
            gap=gap,
            reference=reference,
            bounds=lower,
            points=points,
            stats={"seconds": run.budget.stopwatch.elapsed, **run.findings.counts},
            notes=(*run.findings.notes, *notes, *shop.shop.origin.notes),
            own_objectives=tuple(map(str, own_among(run.measured))),
            constraints=tuple(map(str, constraints_among(run.measured))),
            seeds=self.floats(run.archive.seeds) if len(run.archive.seeds) else None,
        )

    def confirm_own_models(self) -> None:
        """A schedule that passes the user's functions and beats a bound was kept out by their models."""
        run, bounds = self.run, self.bounds()
        names = [quoted(own.name) for own in own_among(run.measured) if own.cpsat]
        if (
            names
            and bounds is not None
            and not (is_covered := covered(run.archive.front.values, by=bounds)).all()
        ):
            values = self.floats(run.archive.front.values[~is_covered])[0].tolist()
            raise InputError(
                f"the cpsat function of {' or '.join(names)} is stricter than its Python function: it rules "
                f"out the values {', '.join(map(shown, values))}, which a checked schedule has"
            )

    def floats(self, units: Ints) -> Floats:
        """Rows of integers as the values that users see."""
        values = np.empty(units.shape)
        for column, name in enumerate(self.run.objectives):
            distinct, position = np.unique(units[:, column], return_inverse=True)
            floats = [value_of(self.run.network, name, unit) for unit in distinct.tolist()]
            values[:, column] = np.array(floats)[position]
        return values

    def checked_point(self, ticks: Solution, proven: bool = False) -> Point:
        """A solver's schedule with the checker's value of every measured objective.

        On a coarse grid the true times can be placed in several ways, and one within the limits is preferred.
        """
        network, feasible, faults = self.run.network, list[Point](), list[Fault]()
        for schedule in self.placings(ticks):
            judgement = judged(self.checker, schedule, self.run.measured)
            faults += judgement.faults
            if judgement.feasible:
                feasible.append(
                    Point({str(name): judgement.values[name] for name in self.run.measured}, proven, schedule)
                )
                if self._keeps_limits(judgement.values):
                    return feasible[-1]
        if feasible:
            return feasible[0]
        is_late = all(fault.rule in EASED_RULES for fault in judgement.faults)
        if not network.exact_times and (is_late or not ROUNDING_UP.covers(network.features)):
            raise RoundingError(str(faults[0]))
        raise SolverError(f"a bug in paretoshop: a solver's schedule is infeasible: {faults[0]}")

    def keep_as_spare(self, checked: Point) -> bool:
        """For a run with rounded numbers. Returns whether the point keeps the limits."""
        if kept := self._confirmed(checked, []):
            self.spare_points = _told_apart([*self.spare_points, *kept])
        return bool(kept)

    def placings(self, ticks: Solution) -> Iterator[Schedule]:
        """The ways to give it true times. They are not checked."""
        yield (schedule := self.converter.to_schedule(ticks))
        if not self.run.network.exact_times:
            if closer := tightened(self.run.network, schedule):
                yield closer
            yield self.converter.to_schedule(ticks, flush_ends=True)

    def bounds(self) -> Ints | None:
        """Those that may be claimed: none from rounded numbers, or while an own objective has none."""
        bounds = self.run.findings.bounds
        if bounds is None or not self.run.network.exact:
            return None
        own = np.isin(self.run.objectives, own_among(self.run.objectives))
        return None if (bounds[:, own] <= -LARGEST_WHOLE).any() else bounds[nondominated(bounds)]

    def _checked_points(self, front: Front) -> tuple[list[Point], list[SolverError]]:
        """The points that the checker confirms, and the faults of our own that the others show."""
        points, faults = [], []
        for row, ticks in zip(self.floats(front.values).tolist(), front.schedules, strict=True):
            try:
                points += self._confirmed(self.checked_point(ticks), row)
            except RoundingError:
                continue
            except SolverError as fault:
                faults.append(fault)
        return points, faults

    def _confirmed(self, checked: Point, claimed: list[float]) -> list[Point]:
        """With rounded numbers, the true values decide the limits and the dominance."""
        if not self.run.network.exact:
            values = {str(name): checked.values[name] for name in self.run.objectives}
            return [replace(checked, values=values)] * self._keeps_limits(checked.values)
        values = dict(zip(map(str, self.run.objectives), claimed, strict=True))
        values |= {str(name): checked.values[name] for name in own_among(self.run.objectives)}
        for name, value in values.items():
            if not math.isclose(value, checked.values[name], rel_tol=1e-6, abs_tol=1e-4):
                raise SolverError(f"a bug in paretoshop: {name} is {checked.values[name]}, not {value}")
        return [replace(checked, values=values)]

    def _notes_on_rounding(self, found: int, kept: int) -> Iterator[str]:
        network, tick = self.run.network, self.run.network.tick
        cause = (
            "rates have too many digits for exact sums, so the search used rounded ones"
            if network.exact_times
            else f"times are too fine for an exact grid, so the search used rounded ones (tick {tick})"
        )
        yield f"The shop's {cause}. The schedules have the true durations and values, but nothing is proved."
        if found and not kept:
            yield "With the true numbers, each schedule found breaks a limit or a rule. Try fewer decimals."
        if not found and (obstacle := infeasibility_on_grid(network)):
            yield f"With the rounded numbers, {obstacle}."

    def _keeps_limits(self, values: dict[str, float]) -> bool:
        return all(values[name] <= limit + noise(limit) for name, limit in self.limits.items())


def judged(checker: Checker, schedule: Schedule, measured: Sequence[str]) -> Judgement:
    """With the values of the user's functions too."""
    own = own_among(measured)
    judgement = checker.judge(schedule, [name for name in measured if name not in own])
    judgement.values.update({name: name(schedule) for name in own if judgement.feasible})
    return judgement


def _values_of(points: Sequence[Point]) -> Floats:
    return np.array([list(point.values.values()) for point in points])


def _told_apart(points: list[Point]) -> tuple[Point, ...]:
    return tuple(points[row] for row in clearly_nondominated(_values_of(points)))
