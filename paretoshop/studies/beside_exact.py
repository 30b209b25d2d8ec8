"""The table of exact against heuristic: what each method reaches of a proved front or its bound, and when."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from paretoshop.fronts.indicators import Front, ReferenceSet, coverage

REFERENCE_ROW = "(reference)"


class TimedFront(NamedTuple):
    method: str
    front: Front
    seconds: float | None


def beside_exact(
    runs: Sequence[TimedFront], reference_set: ReferenceSet, objectives: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """A row of means for each method. The `gap` is the share of the hypervolume that a run lacks."""
    methods = defaultdict[str, list[TimedFront]](list)
    for run in runs:
        methods[run.method].append(run)
    for method, own in methods.items():
        fronts = [run.front.values for run in own]
        least = [values.min(axis=0).tolist() for values in fronts if len(values)]
        yield {
            "against": reference_set.against,
            "method": method,
            "runs": len(own),
            "proved": sum(run.front.complete for run in own),
            "points": fmean(map(len, fronts)),
            "exact_found": _mean([coverage(values, reference_set.exact_points) for values in fronts]),
            "gap": 1 - fmean(map(reference_set.hypervolume_ratio, fronts)),
            "seconds": _mean([run.seconds for run in own]),
        } | {f"least {name}": _mean([row[n] for row in least]) for n, name in enumerate(objectives)}


def _mean(numbers: Sequence[float | None]) -> float | None:
    known = [number for number in numbers if number is not None]
    return fmean(known) if known else None
