"""Quality indicators of fronts. docs/studies.md defines each."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from paretoshop.fronts.dominance import covered, dominated, nondominated
from paretoshop.fronts.gap import hypervolumes, reference_point
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import located
from paretoshop.instances.numbers import exact
from paretoshop.instances.schedule import Floats

INDICATORS = (
    "points",
    "hypervolume",
    "hypervolume_ratio",
    "igd_plus",
    "epsilon",
    "exact_found",
    "di_r",
    "rho",
    "v_dis",
    "v_sp",
    "v_np",
    "igd",
    "gd",
    "normalised_hypervolume",
)
COVERAGE = "coverage"  # of two fronts, where the others score one
_NORMALISED_CORNER = 1.1
_LOWER_IS_BETTER = frozenset({"igd_plus", "epsilon", "di_r", "v_dis", "v_sp", "igd", "gd"})
Against = Literal["exact front", "bound", "best known", "given front", "union"]


@dataclass(frozen=True, eq=False)
class Front:
    """Distinct, non-dominated rows of values, and what else their source says."""

    values: Floats
    bounds: Floats | None = None
    population: int | None = None  # how many solutions the rows were chosen from

    @classmethod
    def of(cls, values: Floats, bounds: Floats | None = None, population: int | None = None) -> "Front":
        return cls(_best(values), None if bounds is None else _best(bounds), population)

    @property
    def complete(self) -> bool:
        return self.bounds is not None and bool(covered(self.bounds, by=self.values).all())

    @property
    def proven(self) -> Floats:
        if self.bounds is None:
            return self.values[:0]
        return self.values[~dominated(self.values, by=self.bounds)]


class ReferenceSet:
    """What some fronts of one shop are measured against. At least one of them has a point.

    With a reference and a fixed `corner` as the reference point, no front changes another's scale.
    A reference that is not finished stands for the best known points: bounds are no schedules, so a distance
    to them says nothing. Only `hypervolume_ratio` is then measured against the bounds, as a lower limit.
    """

    def __init__(
        self,
        fronts: Sequence[Front],
        reference: Front | None = None,
        corner: Floats | None = None,
        *,
        best_known: bool = False,
    ) -> None:
        """With `best_known`, that too is measured against the best points of all."""
        if reference and reference.bounds is not None and not len(reference.bounds):
            raise InputError("the reference says that no schedule exists, but the fronts have points")
        known = [*fronts, reference] if reference else fronts
        self._points = np.concatenate([front.values for front in known])
        self.union = _best(np.concatenate([front.values for front in fronts]))
        self.exact_points = _best(np.concatenate([front.proven for front in known]))
        self.against, self.reference_set = self._choose(fronts, reference, best_known)
        self._whole = self.reference_set  # what has a hypervolume ratio of 1
        if reference and reference.bounds is not None and self.against == "bound":
            self._whole = reference.bounds
        if reference and self.against == "given front":
            self.exact_points = reference.values
        self.reference_point = reference_point(self._points, self._whole) if corner is None else corner
        if not (self._whole < self.reference_point).all(axis=1).any():
            if corner is not None:
                raise InputError(
                    f"reference_point: no point of the {self.against} is better in every objective. "
                    "Give it in the objectives' own units. For a normalised 1.1, see normalised_hypervolume"
                )
            raise InputError("every point beats the reference's bounds: it belongs to another problem")
        self.ideal = self.reference_set.min(axis=0)
        if corner is not None:
            self._points = np.array([self.ideal, corner])
        self.span = _first_positive(
            np.ptp(self.reference_set, axis=0), abs(self._points - self.ideal).max(axis=0)
        )

    def _choose(
        self, fronts: Sequence[Front], reference: Front | None, best_known: bool
    ) -> tuple[Against, Floats]:
        if reference and reference.complete:
            return "exact front", reference.values
        if reference is None or best_known:
            if any(front.complete for front in fronts):
                return "exact front", _best(self._points)
            return "best known" if best_known else "union", _best(self._points)
        return (
            ("given front", reference.values) if reference.bounds is None else ("bound", _best(self._points))
        )

    def score(self, front: Front) -> dict[str, float | None]:
        """Every indicator. None stands for one that this front does not define."""
        values = front.values
        volume, full_volume = self._volumes(values)
        scores: dict[str, float | None] = dict.fromkeys(INDICATORS)
        scores |= {
            "points": len(values),
            "hypervolume": volume,
            "hypervolume_ratio": volume / full_volume,
            "exact_found": coverage(values, self.exact_points),
            "normalised_hypervolume": self._normalised_volume(values),
            "rho": coverage(values, self.union),
            "v_sp": spacing(values),
        }
        if front.population:
            scores["v_np"] = 100 * len(values) / max(front.population, len(values))
        return scores | self._distances(values) if len(values) else scores

    def describe(self, objectives: Sequence[str]) -> list[dict[str, Any]]:
        """A row for each objective: the values that are normalised to 0 and 1, and the reference point."""
        head = {"against": self.against, "size": len(self.reference_set)}
        columns = np.column_stack([self.ideal, self.ideal + self.span, self.reference_point]).tolist()
        return [
            head | {"objective": name, "zero_at": low, "one_at": high, "reference_point": corner}
            for name, (low, high, corner) in zip(objectives, columns, strict=True)
        ]

    def hypervolume_ratio(self, values: Floats) -> float:
        volume, full_volume = self._volumes(values)
        return volume / full_volume

    def _normalised_volume(self, values: Floats) -> float:
        corner = np.full(len(self.ideal), _NORMALISED_CORNER)
        return hypervolumes([(values - self.ideal) / self.span], corner)[0] / float(corner.prod())

    def _volumes(self, values: Floats) -> list[float]:
        return hypervolumes([values, self._whole], self.reference_point)

    def _distances(self, values: Floats) -> dict[str, float]:
        import moocore

        ours, theirs = (values - self.ideal) / self.span, (self.reference_set - self.ideal) / self.span
        if ours.shape[1] == 1:
            epsilon = float(ours.min() - theirs.min())
            igd_plus, igd, gd = max(epsilon, 0.0), abs(epsilon), abs(epsilon)
        else:
            epsilon = float(moocore.epsilon_additive(ours, ref=theirs))
            igd_plus, igd = float(moocore.igd_plus(ours, ref=theirs)), float(moocore.igd(ours, ref=theirs))
            gd = float(moocore.igd(theirs, ref=ours))
        from_ideal = (values - self._points.min(axis=0)) / _first_positive(np.ptp(self._points, axis=0))
        v_dis = float(np.linalg.norm(from_ideal, axis=1).mean())
        return {
            "igd_plus": igd_plus,
            "epsilon": epsilon,
            "di_r": 100 * igd,
            "v_dis": v_dis,
            "igd": igd,
            "gd": gd,
        }


def corner_from(given: Mapping[str, float | str] | Iterable[float], objectives: Sequence[str]) -> Floats:
    """A reference point, by name or in the order of the objectives."""
    with located("reference_point"):
        if isinstance(given, Mapping):
            for name in given.keys() - set(objectives):
                raise InputError(f'"{name}" is not one of the objectives.{suggestion(name, objectives)}')
            values = [given[name] for name in objectives if name in given]
        else:
            values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
        if len(values) != len(objectives):
            raise InputError(f"expected a value for each of {', '.join(objectives)}")
        return np.array([float(exact(value)) for value in values])


def is_minimised(indicator: str) -> bool:
    """A user's own indicator says so itself."""
    return getattr(indicator, "lower_is_better", indicator in _LOWER_IS_BETTER)


def indicator_label(indicator: str) -> str:
    return f"{indicator} ({'lower' if is_minimised(indicator) else 'higher'} is better)"


def coverage(values: Floats, others: Floats) -> float | None:
    """The share of `others` that some row of `values` matches or dominates (Zitzler and Thiele's C)."""
    return float(covered(others, by=values).mean()) if len(others) else None


def mean_coverage(ours: Sequence[Floats], theirs: Sequence[Floats]) -> float | None:
    """Over all pairs of one run of each. A run of theirs that has no points is left out."""
    if not (found := [values for values in theirs if len(values)]):
        return None
    points = np.concatenate(found)
    weights = np.concatenate([np.full(len(values), 1 / len(values)) for values in found])
    return float(np.mean([np.average(covered(points, by=values), weights=weights) for values in ours]))


def spacing(values: Floats) -> float | None:
    """Schott's spacing: the standard deviation of each point's city-block distance to its nearest."""
    from scipy.spatial import KDTree

    if len(values) < 2:
        return None
    nearest = KDTree(values).query(values, k=2, p=1)[0][:, 1]
    return math.sqrt(nearest.var(ddof=1))


def _best(values: Floats) -> Floats:
    return values[nondominated(values)]


def _first_positive(*choices: Floats) -> Floats:
    return np.select([choice > 0 for choice in choices], choices, default=1.0)
