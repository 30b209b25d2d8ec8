"""`compare`: the quality of several fronts of one shop."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

from paretoshop.front_sources import FrontSource, GivenFront, aligned, read_fronts
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.indicators import Front, ReferenceSet, corner_from, coverage
from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import write_text
from paretoshop.instances.frames import DataFrame, Records, taking_frames
from paretoshop.instances.objectives import listed_objectives
from paretoshop.reports.text_tables import write_table

COMPARISON_FORMAT = "paretoshop-comparison/1"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What `compare` found. docs/studies.md defines the indicators.

    Attributes:
        objectives, against: Measured on these, against an exact front, a bound, a given front or the union.
        normalisation, reference_point: By objective: the values that become 0 and 1, and the box's corner.
        indicators: By front, then by indicator.
        coverage: `coverage[a][b]` is the share of b's points that a matches or dominates.
        notes: Remarks on the fronts.
        seeds_only: By seeded front, the indicators of the seeds that its run started from.
    """

    objectives: tuple[str, ...]
    against: str
    normalisation: dict[str, tuple[float, float]]
    reference_point: dict[str, float]
    indicators: dict[str, dict[str, float | None]]
    coverage: dict[str, dict[str, float | None]]
    notes: tuple[str, ...] = ()
    seeds_only: dict[str, dict[str, float | None]] = field(default_factory=dict)

    @property
    def with_seeds(self) -> dict[str, dict[str, float | None]]:
        return self.indicators | {f"{name}, seeds only": each for name, each in self.seeds_only.items()}

    def to_dict(self) -> dict[str, Any]:
        return {"format": COMPARISON_FORMAT, **vars(self)}

    def to_frame(self) -> DataFrame:
        """A row for each front, with its name as the index: its indicators, and what it covers."""
        return _rows(self).to_frame().set_index("front")

    def _repr_html_(self) -> str:
        return _rows(self).as_html(f"Against the {self.against}", *self.notes)


def _rows(comparison: Comparison) -> Records:
    return Records(
        {"front": name} | scores | {f"covers {b}": c for b, c in comparison.coverage.get(name, {}).items()}
        for name, scores in comparison.with_seeds.items()
    )


@taking_frames
def compare(
    fronts: Iterable[FrontSource] | Mapping[str, FrontSource],
    *,
    reference: FrontSource | None = None,
    objectives: str | Iterable[str] | None = None,
    reference_point: Mapping[str, float | str] | Iterable[float] | None = None,
) -> Comparison:
    """Score fronts of one shop.

    Args:
        fronts: Results, files, tables that name their objectives, or arrays. A mapping gives them names.
        reference: A front, or a partial result for its bound. The default is the best of all the fronts.
        objectives: Compare on these only. They also name an array's columns.
        reference_point: For the hypervolume. The default follows from the worst values of all the fronts.
    """
    sources = list(_named(fronts).items())
    wanted = () if objectives is None else listed_objectives(objectives)
    givens = read_fronts(sources if reference is None else [*sources, ("the reference", reference)], wanted)
    alone = len(sources) == 1
    parts = [
        part for given in givens[: len(sources)] for part in given.parts("" if alone else f"{given.name} ")
    ]
    givens, count = [*parts, *givens[len(sources) :]], len(parts)
    if shop := next((given.result.shop for given in givens if given.result), None):
        for given in givens:
            given.require_shop(shop)
    names = wanted or _objectives(givens)
    seeds = [
        replace(given, values=given.result.seeds, bounds=None).on(names)
        for given in givens[:count]
        if given.result and given.result.seeds is not None
    ]
    givens = [given.on(names) for given in givens]
    _require_points(givens[:count], givens[count:])
    everything = aligned([*givens, *seeds])
    compared, baselines = everything[: len(givens)], everything[len(givens) :]
    scored = {given.name: front for given, front in zip(givens[:count], compared, strict=False)}
    corner = None if reference_point is None else corner_from(reference_point, names)
    reference_set = ReferenceSet(compared[:count], None if reference is None else compared[-1], corner)
    scales = reference_set.describe(names)
    return Comparison(
        objectives=names,
        against=reference_set.against,
        normalisation={row["objective"]: (row["zero_at"], row["one_at"]) for row in scales},
        reference_point={row["objective"]: row["reference_point"] for row in scales},
        indicators={name: reference_set.score(front) for name, front in scored.items()},
        coverage={a: {b: coverage(scored[a].values, scored[b].values) for b in scored} for a in scored},
        notes=tuple(_notes(givens, compared, reference_set)),
        seeds_only={
            given.name: reference_set.score(front) for given, front in zip(seeds, baselines, strict=True)
        },
    )


def save_comparison(comparison: Comparison, path: Path) -> None:
    if path.suffix.lower() == ".json":
        write_text(path, json.dumps(comparison.to_dict(), indent=1) + "\n")
        return
    scales: dict[str, Any] = {"against": comparison.against}
    for name, (low, high) in comparison.normalisation.items():
        corner = comparison.reference_point[name]
        scales |= {f"{name} 0 at": low, f"{name} 1 at": high, f"{name} reference point": corner}
    write_table([row | scales for row in _rows(comparison)], path)


def _named(fronts: Iterable[FrontSource] | Mapping[str, FrontSource]) -> dict[str, FrontSource]:
    if isinstance(fronts, Mapping):
        named = {str(name): source for name, source in fronts.items()}
    else:
        sources = _listed(fronts)
        short = [_short_name(source) for source in sources]
        repeats, named = Counter(short), {}
        for number, (name, source) in enumerate(zip(short, sources, strict=True), 1):
            if repeats[name] > 1:
                is_new_path = isinstance(source, str | os.PathLike) and str(source) not in named
                name = str(source) if is_new_path else f"{name} {number}"
            named[name] = source
    if not named:
        raise InputError("give at least one front")
    return named


def _listed(fronts: Any) -> list[FrontSource]:
    """One array of points × objectives is one front, and not a front for each point."""
    if isinstance(fronts, str) or not isinstance(fronts, Iterable) or getattr(fronts, "ndim", 3) < 3:
        return [fronts]
    listed = list(fronts)
    is_one = listed and (_is_point(listed) or all(map(_is_point, listed)))
    return [listed] if is_one else listed


def _is_point(given: Any) -> bool:
    is_row = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    return is_row and len(given) > 0 and all(isinstance(value, Real) for value in given)


def _short_name(source: FrontSource) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    return source.method if isinstance(source, Result) and source.method else "front"


def _objectives(givens: list[GivenFront]) -> tuple[str, ...]:
    stated = [(given.name, given.objectives) for given in givens if given.objectives]
    if not stated:
        return tuple(f"f{number + 1}" for number in range(max(given.values.shape[1] for given in givens)))
    first, names = stated[0]
    for other, theirs in stated:
        if set(theirs) != set(names):
            raise InputError(
                f"{first} has the objectives {', '.join(names)}, but {other} has {', '.join(theirs)}. "
                "To compare on those that they share, name them as the objectives"
            )
    return names


def _require_points(fronts: list[GivenFront], references: list[GivenFront]) -> None:
    if not any(given.values.size for given in fronts):
        raise InputError("none of the fronts has a point")
    if any(not len(given.values) and given.bounds is None for given in references):
        raise InputError("the reference has neither points nor bounds")


def _notes(givens: list[GivenFront], fronts: list[Front], reference_set: ReferenceSet) -> Iterator[str]:
    corner = reference_set.reference_point
    if reference_set.against == "bound":
        yield (
            "The reference is not complete. hypervolume_ratio is the share of its bound: a lower limit. "
            "Distances are to the best known points."
        )
    for given, front in zip(givens, fronts, strict=True):
        if dropped := len(given.values) - len(front.values):
            yield f"{given.name}: left out {dropped} of {len(given.values)} rows, as repeated or dominated."
        if outside := int((front.values >= corner).any(axis=1).sum()):
            yield f"{given.name}: {outside} of its points lie outside the reference point, and add no volume."
        for other, proof in zip(givens, fronts, strict=True):
            if proof.bounds is not None and (beyond := int((~covered(front.values, by=proof.bounds)).sum())):
                yield (
                    f"{given.name}: {beyond} of its points lie beyond what {other.name} proves possible. "
                    "Use verify on them."
                )
                break
    if len({str(sorted(given.result.limits.items())) for given in givens if given.result}) > 1:
        yield "The results were found under different limits, and each one's proofs hold within its own."
