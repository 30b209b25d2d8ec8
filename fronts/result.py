"""What a solve returns."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from paretoshop import fronts
from paretoshop.fronts.gap import least_values
from paretoshop.instances.files import PathLike
from paretoshop.instances.frames import DataFrame, Records
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.instances.shop import Shop

Status = Literal["complete", "partial", "infeasible", "unknown"]


@dataclass(frozen=True)
class Point:
    """A checked `schedule` and its `values` by objective. It is `proven` if no schedule dominates it.

    `least` gives for each objective the lowest value that its result's bounds allow a schedule that is no
    worse in the others. It is None without bounds.
    """

    values: dict[str, float]
    proven: bool
    schedule: Schedule
    least: dict[str, float] | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        fields = {"values": self.values, "proven": self.proven, "schedule": self.schedule.to_dicts()}
        trips = [trip._asdict() for trip in self.schedule.trips]
        return fields | {"trips": trips} if trips else fields


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A Pareto front, and what is proved about it. docs/files.md has the details.

    Attributes:
        shop, objectives, limits, method, seed: What was solved, and how.
        horizon, tick: Claims hold for schedules that end by the horizon, and start at multiples of the tick.
        status: Whether the front is complete or partial or, with no points, the shop infeasible or unknown.
        gap, reference: The share of the bounds' hypervolume that the points lack, and its reference point.
        bounds: Every schedule is no better than one of these rows. None if nothing is proved.
        points: Sorted by their values.
        stats, notes: The run's seconds and counts, and its remarks.
        own_objectives: The names that stood for a function of the user's: an `Objective` or a `Constraint`.
        constraints: The names of the latter.
        seeds: The values that a seeded run started from, as points × objectives.
        from_file: Whether it was read, so that its claims are only the file's word.
        checksum: That file's, of its bounds and all that they are about.
    """

    shop: Shop
    objectives: tuple[str, ...]
    limits: dict[str, float] = field(default_factory=dict)
    horizon: float | None = None
    tick: Fraction | None = None
    method: str = ""
    seed: int | None = None
    status: Status
    gap: float | None = None
    reference: Floats | None = None
    bounds: Floats | None = None
    points: tuple[Point, ...]
    stats: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    own_objectives: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    seeds: Floats | None = None
    from_file: bool = False
    checksum: str | None = None

    def __post_init__(self) -> None:
        """`least` follows from the bounds, so it is worked out here, whoever changes them or the points."""
        rows = [None] * len(self.points) if self.bounds is None else least_values(self.values, self.bounds)
        named = [dict(zip(self.objectives, row, strict=True)) if row else None for row in rows]
        pairs = zip(self.points, named, strict=True)
        points = tuple(
            point if point.least == least else replace(point, least=least) for point, least in pairs
        )
        object.__setattr__(self, "points", points)

    @property
    def values(self) -> Floats:
        """Points × objectives."""
        rows = [[point.values[name] for name in self.objectives] for point in self.points]
        return np.array(rows, dtype=float).reshape(-1, len(self.objectives))

    @property
    def interrupted(self) -> bool:
        return bool(self.stats.get("interrupted"))

    def to_frame(self) -> DataFrame:
        """A row for each point: its objectives, and whether it is proven."""
        rows = Records(point.values | {"proven": point.proven} for point in self.points)
        return rows.to_frame([*self.objectives, "proven"])

    def save(self, path: PathLike) -> None:
        """Write the result to `path`, in the format that its extension names."""
        fronts.load_writers().save_result(self, path)

    def _repr_html_(self) -> str:
        return str(fronts.load_writers().notebook_view(self))

    def __repr__(self) -> str:
        status = self.status + " according to its file" * self.from_file
        return f"<Result: {len(self.points)} points of {', '.join(self.objectives)}, {status}>"
